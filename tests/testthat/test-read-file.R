names <- c("Ann Lee", "Zo\u00e9", "007", "1.10", "NA", "O'Neil", "Bo", "Cy")
A <- `dimnames<-`(planted(8, matrix(0.6))$A, list(names, names))
pairs <- cells_where(A == 1 & upper.tri(A))

joined <- function(cells, sep) {
  cells[] <- if (sep == " ") paste0("\"", cells, "\"") else cells
  apply(cells, 1, paste, collapse = sep)
}

edge_lines <- function(sep, header = c("from", "to")) {
  joined(rbind(header, matrix(names[pairs], ncol = 2)), sep)
}

matrix_lines <- function(sep) joined(rbind(c("", names), cbind(names, A)), sep)

expect_file <- function(path, expected = A, ...) {
  found <- as.matrix(expect_silent(suppressMessages(partialNetwork(path, ...))))
  expect_equal(found[rownames(expected), colnames(expected)], expected)
  expect_identical(dim(found), dim(expected))
}

test_that("edge lists and matrices are read whatever their separator, encoding and margins", {
  for (sep in c(",", ";", "\t", " ")) {
    for (lines in list(edge_lines(sep), edge_lines(sep, NULL), matrix_lines(sep))) {
      expect_file(saved(lines))
      expect_file(saved(c(paste0("\ufeff", lines[1]), lines[-1]), eol = "\r\n"))
      expect_file(saved(lines, eol = "\r"))
      expect_file(saved(c("# made in 2020, by hand", lines[1:3], "% more", "", lines[-(1:3)])))
      expect_file(saved(c("Contacts", "", lines, strrep(sep, 3))))
      expect_file(saved(paste0(lines, sep)))
      expect_file(saved(lines, open = gzfile))
      for (encoding in c("UTF-16", "UTF-16LE", "UTF-16BE", "CP1252")) {
        expect_file(saved(lines, encoding))
      }
    }
  }
})

test_that("titles as wide as the table, and other headers, are told from its rows", {
  expect_file(saved(c("Friends, spring 2020", edge_lines(","))))
  expect_file(saved(c("Date:,2020,,,,,,,", matrix_lines(","))))
  expect_file(saved(c(edge_lines(",")[1:4], edge_lines(",")[-(2:4)])))
  for (header in list(paste("Person", 1:2), c("V1", "V2"), c("Source", "Target"), c("x", "y"))) {
    expect_file(saved(edge_lines(",", header)))
  }
  expect_warning(network <- partialNetwork(saved(edge_lines(",", c("Wer", "Wen")))), "as a header")
  expect_setequal(network$nodeNames, names)
  numbered <- `dimnames<-`(A, rep(list(as.character(1:8)), 2))
  expect_file(saved(c("A title, too", "wer,wen", joined(pairs, ","))), numbered)
  expect_file(saved(c("id,1,2,3,4,5,6,7,8", joined(cbind(1:8, A), ","))), numbered)
  expect_same_network(saved(apply(A, 1, paste, collapse = "  ")), unname(A))
  path <- withr::local_tempfile()
  for (write in c(write.table, write.csv, write.csv2)) {
    write(numbered, path)
    expect_file(path, numbered)
    write(data.frame(from = pairs[, 1], to = pairs[, 2]), path)
    expect_file(path, numbered)
  }
})

test_that("common headers need no further word, and titles are told from names by their form", {
  ends <- cbind(c("Rosa", "Rosa", "Salix", "Salix", "Viola"), rep_len(c("Apis", "Osmia"), 5))
  web <- unclass(table(ends[, 1], ends[, 2], dnn = NULL))
  for (header in c("from,to", "src,dst", "node1,node2", "plant,pollinator", "wer,wen")) {
    for (counted in c(FALSE, TRUE)) {
      rows <- paste0(joined(ends, ","), if (counted) ",2")
      path <- saved(c(paste0(header, if (counted) ",count"), rows))
      expect_file(path, web * (1 + counted), twoMode = TRUE)
    }
  }
  path <- saved(c("Acer,Bombus", joined(ends, ",")))
  expect_warning(partialNetwork(path, twoMode = TRUE), "could be a header or a row")
  path <- saved(c("plant,pollinator", "acer,bombus", "rosa,apis", "salix,osmia", "rosa,osmia"))
  expect_error(partialNetwork(path, twoMode = TRUE), class = "varsbm_input_error")
  rows <- \(ends) nrow(as.matrix(partialNetwork(path, twoMode = TRUE, ends = ends)))
  expect_identical(c(rows(c("plant", "pollinator")), rows(c("V1", "V2"))), 3:4)
})

test_that("a code page is guessed aloud", {
  expect_message(partialNetwork(saved(edge_lines(","), "CP1252")), "ISO-8859-1.*Zo\u00e9")
  towns <- c("\u6771\u4eac", "\u5927\u962a", "\u540d\u53e4\u5c4b", "\u3055\u3044\u305f\u307e")
  path <- saved(c("from,to", paste0(towns, ",", towns[c(2:4, 1)])), "CP932")
  expect_message(network <- partialNetwork(path), "Shift_JIS.*save the file as UTF-8")
  expect_setequal(network$nodeNames, towns)
  path <- saved(c("1,2", "2,3", "3,Zo\u00e9"), "latin1")
  expect_refusal(partialNetwork(path), "could not be guessed.*`encoding`")
  expect_identical(partialNetwork(path, encoding = "latin1")$nodeNames, c(1:3, "Zo\u00e9"))
})

test_that("ids stay text until they are safe as numbers, in short files and long ones", {
  for (rows in c(3, 2000)) {
    filler <- paste0(100 + seq_len(rows), ",", 101 + seq_len(rows))
    for (ids in list(
      c("007", "08"),
      c("1.1", "1.10"),
      paste0("90000000000000001", 1:2),
      c("NA", "T"),
      c("+4412", "0x1A"),
      c("2310009E13", "Inf"),
      c("2020-01-02", "1e")
    )) {
      path <- saved(c("from,to", filler, paste0(ids, ",", 101)))
      if (rows > 100 && !all(grepl("^[0-9]+$", ids))) {
        expect_warning(network <- partialNetwork(path), paste("Line", rows + 2, ".*a node called"))
      } else {
        network <- partialNetwork(path)
      }
      expect_setequal(network$nodeNames, c(ids, 100 + seq_len(rows + 1)))
    }
    path <- saved(c(filler, "# the end, at last", "5,6"))
    expect_equal(partialNetwork(path)$nbEdges, rows + 1)
    expect_refusal(partialNetwork(saved(c(filler, "5,6,7", "6,7"))), paste("Line", rows + 1))
  }
  tags <- c("from,to", "#a,#b", "#b,ann", "# a comment", "bo,#a")
  expect_setequal(partialNetwork(saved(tags))$nodeNames, c("#a", "#b", "ann", "bo"))
})

test_that("SNAP's and KONECT's files say what they hold", {
  rows <- c("1\t2", "2\t3", "3\t1", "2\t1")
  snap <- function(kind, rows) {
    header <- c(paste("#", kind, "graph: a.txt"), "# Nodes: 3 Edges: 4", "# FromNodeId\tToNodeId")
    expect_silent(partialNetwork(saved(c(header, rows))))
  }
  expect_identical(
    snap("Directed", rows)[c("directed", "nbEdges")],
    list(directed = TRUE, nbEdges = 4)
  )
  expect_false(snap("Directed", c(rows, "3\t2", "1\t3"))$directed)
  expect_false(snap("Undirected", rows)$directed)
  konect <- function(kind, rows) {
    unname(as.matrix(expect_silent(partialNetwork(saved(c(kind, "% 3 3 3", rows))))))
  }
  expect_equal(konect("% asym unweighted", rows), rbind(c(0, 1, 0), c(1, 0, 1), c(1, 0, 0)))
  expect_equal(
    konect("% bip posweighted", c("1 1\t2 1200000000", "1 2  3 1200000001 ", "2 2 1 1200000002")),
    rbind(2:3, 0:1)
  )
})

test_that("a file that cannot be read gets an error that names the cause", {
  expect_refusal(partialNetwork("100%s {x}.csv"), "\"100%s \\{x\\}.csv\".*no such file")
  expect_refusal(partialNetwork(saved(character())), "empty")
  expect_refusal(partialNetwork(saved(c("a", "b"))), "too few columns")
  expect_refusal(partialNetwork(saved(append(edge_lines(","), "Lee, Ann,Bo", 3))), "Line 4.*quotes")
  expect_refusal(partialNetwork(saved(append(edge_lines(","), "Bo,", 3))), "lacks a node")
  expect_refusal(partialNetwork(saved(c(matrix_lines(","), "Total,1,2,3,4,5,6,7,8"))), "totals")
  expect_refusal(partialNetwork(saved(c("from;to;n", "a;b;1,200", "b;c;3"))), "thousands")
  expect_warning(partialNetwork(saved(c(edge_lines(","), "Source: a survey"))), "note below")
  expect_refusal(partialNetwork(saved_bytes(serialize(A, NULL))), "Line 2.*not text")
})

test_that("first rows are told from headers, and doubtful rows get a word", {
  nodes <- function(...) expect_silent(partialNetwork(saved(c(...))))$nodeNames
  for (header in c("x,y", "s,t")) {
    expect_identical(nodes(header, "1,2", "2,3", "3,4"), as.character(1:4))
  }
  told <- function(..., na = NULL) {
    expect_message(network <- partialNetwork(saved(c(...)), na = na), "taken for the values")
    network$nodeNames
  }
  expect_identical(told("s,t,w", "1,2,1", "2,3,2", "3,4,1", "4,1,1"), as.character(1:4))
  expect_identical(nodes(",0,1", "0,1,2", "1,2,3", "2,3,4", "3,4,1"), as.character(1:4))
  expect_identical(nodes("0,1", "a,b", "b,c", "c,d"), letters[1:4])
  expect_identical(told("a,b,?", "c,d,1", "d,e,0", "e,c,1", na = "?"), letters[1:5])
  expect_identical(nodes("from,to", "1.0,2.0", "2.0,3.0", "3.0,1.0"), as.character(1:3))
  expect_identical(
    nodes("person,friend,weight,year", paste0(1:4, ",", c(2:4, 1), ",2,2020")),
    as.character(1:4)
  )
  read <- function(...) partialNetwork(saved(c(...)))
  expect_refusal(read("a b", "b c 2", "c d 3", "d a 1"), "Line 1 .*has 2 fields")
  expect_refusal(read("from,to", "1,2", "2,NA", "3,1"), "called NA")
  expect_refusal(
    read("ego,alter1,alter2", "1,2,3", "2,3,4", "3,4,1", "4,1,5"),
    "one row for each pair"
  )
  sif <- saved(c("tf1 pd g1", "tf1 pd g2", "tf2 pd g3", "tf2 pd g4"))
  expect_identical(followed(sif, "error")$nodeNames, c(paste0("g", 1:4), "tf1", "tf2"))
  expect_refusal(read("from,to", "\"a,b", "b,c", "\"c,d", "d,e"), "quote")
  expect_refusal(read("Title", "", "from;to", ""), "no pair")
  expect_refusal(read("from,to", "#rstats,bo", "bo,cy", "cy,di"), "Line 2 .*comment or a row")
  expect_identical(read("from,to", "\"#rstats\",bo", "bo,cy", "cy,di")$nbEdges, 3)
  expect_identical(read("from,to", "# rstats,bo", "bo,cy", "cy,di")$nbEdges, 2)
  expect_warning(read("from,to", "a,b", "b,c", "Source: a survey, 2020"), "may be a note")
  expect_warning(read("from,to", "a,b # old", "b,c", "c,a"), "two nodes")
})

test_that("a blank row of a matrix is a node that was not observed", {
  for (node in c(1, 5, 8)) {
    survey <- `diag<-`(replace(A, row(A) == node, NA), 0)
    cells <- replace(survey, row(A) == node, "")
    expect_same_network(saved(joined(cells, ",")), unname(survey), directed = TRUE)
    expect_file(
      saved(joined(rbind(c("", names), cbind(names, cells)), ",")),
      survey,
      directed = TRUE
    )
  }
})

test_that("tables of two modes are told from lists, however narrow", {
  web <- matrix(
    c(0, 2, 1, 1, 3, 0, 1, 5, 1, 4, 0, 0),
    4,
    dimnames = list(c(12, 5, 7, 9), 2019:2021)
  )
  insects <- `rownames<-`(web, c("bee", "fly", "ant", "bug"))
  lines <- function(web, corner) {
    joined(rbind(c(corner, colnames(web)), cbind(rownames(web), web)), ",")
  }
  expect_file(saved(lines(insects, "species")), insects)
  sites <- `colnames<-`(insects[, 1:2], c("wet", "dry"))
  expect_file(saved(lines(sites, "")), sites)
  expect_file(saved(lines(sites, "species")), sites, twoMode = TRUE)
  expect_refusal(partialNetwork(sites), "`ends = FALSE`")
  expect_same_network(sites, sites, ends = FALSE)
  expect_same_network(sites, sites, twoMode = TRUE)
  events <- `colnames<-`(1 * (web > 0), c("e1", "e2", "e3"))
  expect_file(saved(lines(events, "id")), events, twoMode = TRUE)
  ratings <- saved(c("user,item,rating,timestamp", paste0(c("1,1,5,", "1,2,3,", "2,1,4,"), 1e9L)))
  found <- partialNetwork(ratings, twoMode = TRUE, missing = "unlisted")
  expect_equal(unname(as.matrix(found)), rbind(c(5, 3), c(4, NA)))
})

test_that("a table that starts at B2 reads as one that starts at A1", {
  numbered <- `dimnames<-`(A, rep(list(as.character(1:8)), 2))
  at_b2 <- function(lines) c(gsub("[^,]", "", paste0(",", lines[1])), paste0(",", lines))
  for (lines in list(edge_lines(","), edge_lines(",", NULL), matrix_lines(","))) {
    expect_file(saved(at_b2(lines)))
  }
  expect_file(saved(at_b2(joined(rbind(c("", 1:8), cbind(1:8, A)), ","))), numbered)
  triangle <- adjacency(c("1", "2", "3"), 1:3, c(2, 3, 1), c(0.5, 4, 2))
  expect_file(saved(at_b2(c("1,2,0.5", "2,3,4", "3,1,2"))), triangle)
})

test_that("the first row of a symmetric matrix is not its header", {
  D <- unname(as.matrix(dist(c(0, 5, 3, 9, 14))))
  expect_same_network(saved(joined(D, ",")), D)
})
