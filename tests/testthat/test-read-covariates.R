# Six towns, with the distances between them as a matrix and as a table of ordered pairs.
towns <- function(directed = FALSE, names = paste0("n", 1:6)) {
  set.seed(1)
  km <- unname(as.matrix(dist(runif(6)))) + directed * upper.tri(diag(6))
  A <- adjacency(names, c(1, 2, 3, 4, 1), c(2, 3, 4, 5, 6), directed = directed)
  cells <- cells_where(pair_cells(km, directed))
  table <- data.frame(from = names[cells[, 1]], to = names[cells[, 2]], km = km[cells])
  list(A = A, network = partialNetwork(A, directed = directed), km = km, table = table)
}

saved_table <- function(table, write = utils::write.csv, ..., frame = parent.frame()) {
  path <- withr::local_tempfile(.local_envir = frame)
  write(table, path, ...)
  path
}

test_that("a table of pairs is matched by name or number, in any order, and from a file", {
  for (names in list(paste0("n", 1:6), 1:6, as.character(c(101, 7, 30, 4, 55, 2)))) {
    for (directed in c(FALSE, TRUE)) {
      case <- towns(directed, names)
      table <- case$table[sample(nrow(case$table)), ]
      if (!directed) {
        table[1:5, 1:2] <- table[1:5, 2:1]
      }
      forms <- list(
        table, table[3:1], stats::setNames(table, c("exporter", "importer", "km")), list(table),
        saved_table(table), saved_table(table, utils::write.csv2, row.names = FALSE)
      )
      for (form in forms) {
        expect_equal(expect_silent(read_covariates(form, case$network)), list(km = case$km))
      }
    }
  }
  expect_named(read_covariates(list(far = table, 1:6), case$network), c("far", "covariate2"))
})

test_that("a table of pairs gives the slope of glm()", {
  set.seed(1)
  trade <- subset(expand.grid(from = letters, to = letters, stringsAsFactors = FALSE), from != to)
  trade$km <- runif(nrow(trade))
  trade$flow <- rpois(nrow(trade), exp(2 - trade$km))
  flows <- partialNetwork(trade, value = "flow", directed = TRUE)
  fit <- fit_quietly(flows, 1, "poisson", FALSE, covariates = trade[c("from", "to", "km")])
  expect_equal(fit$slopes, coef(glm(flow ~ km, poisson, trade))["km"], tolerance = 0.01)
})

test_that("a table of pairs can have two modes, categories and other nodes", {
  web <- matrix(c(1, 0, 1, 1, 0, NA), 2, dimnames = list(c("a", "b"), c("x", "y", "z")))
  web <- partialNetwork(web, twoMode = TRUE)
  table <- expand.grid(bee = c("x", "y", "z"), plant = c("a", "b"))
  table$soil <- c("clay", "sand", "peat", "sand", "clay", "unseen")
  expected <- list(soilpeat = rbind(c(0, 0, 1), c(0, 0, NA)))
  expected$soilsand <- rbind(c(0, 1, 0), c(1, 0, NA))
  expect_identical(read_covariates(table, web), expected)
  expect_refusal(read_covariates(list(data.frame()), web), "2 rows and 3 columns", "argument")
  more <- rbind(table, data.frame(bee = "w", plant = "a", soil = "ice"))
  expect_message(expect_identical(read_covariates(more, web), expected), "1 pairs")
  case <- towns(TRUE)
  remarks <- transform(case$table, km = paste("remark", seq_along(km)))
  expect_refusal(read_covariates(remarks, case$network), "30 categories", "limit")
})

test_that("the faults of a table of pairs are named, and the advice works", {
  for (directed in c(FALSE, TRUE)) {
    case <- towns(directed)
    x <- case$table[case$table$from != "n6" & case$table$to != "n6", ]
    error <- expect_refusal(read_covariates(x, case$network), "list the pair \\(\"n6\", \"n1\"\\)")
    advised <- eval(str2lang(sub(".* as (partialNetwork.*)\\.$", "\\1", conditionMessage(error))))
    expected <- replace(case$km, pmax(row(case$km), col(case$km)) == 6, 0)
    expect_equal(read_covariates(advised, case$network), list(covariate = expected))
    again <- rbind(case$table, transform(case$table[1, ], km = 9))
    expect_refusal(read_covariates(again, case$network), "\"n1\".* and 9: keep one", "input")
    case$table$km[1] <- NA
    expect_refusal(read_covariates(case$table, case$network), "km` is NA at \\(\"n2\", \"n1\"\\)")
  }
  case <- towns(names = 1:6)
  unclear <- data.frame(a = case$table$from, b = case$table$to, c = rep(1:3, 5))
  expect_refusal(read_covariates(unclear, case$network), "\"from\" and \"to\"", "input")
})

test_that("a network is a covariate in every form, with 0 for the pairs that it does not list", {
  skip_if_not_installed("igraph")
  skip_if_not_installed("network")
  case <- towns()
  edges <- data.frame(from = c("n4", "n2", "n2"), to = c("n2", "n1", "n5"))
  graph <- igraph::graph_from_data_frame(edges, FALSE)
  net <- network::network(edges, directed = FALSE)
  forms <- list(
    edges, unname(as.matrix(edges)), partialNetwork(edges), graph, net, network::as.edgelist(net),
    saved_table(edges, row.names = FALSE), saved_table(graph, igraph::write_graph, "gml")
  )
  expected <- list(kin = adjacency(1:6, c(4, 2, 2), c(2, 1, 5)))
  for (form in forms) {
    expect_identical(expect_silent(read_covariates(list(kin = form), case$network)), expected)
  }
  expect_identical(read_covariates(graph, case$network, gaps = TRUE)[[1]][3, 1], NA_real_)
  sent <- adjacency(1:6, c(4, 2, 2), c(2, 1, 5), directed = TRUE)
  expect_identical(read_covariates(edges, towns(TRUE)$network)[[1]], sent)
})

test_that("a file can hold a matrix or a table of nodes", {
  for (names in list(paste("town", 1:6), as.character(6:1))) {
    case <- towns(names = names)
    km <- `dimnames<-`(case$km, list(names, names))[6:1, 6:1]
    path <- saved_table(km)
    for (form in list(path, utils::read.csv(path), saved_table(km, utils::write.csv2))) {
      expect_equal(read_covariates(form, case$network), list(covariate = case$km))
    }
    nodes <- data.frame(id = names, age = c(3, 1, 2, 2, 5, 4), team = c("a", "b"))
    expected <- list(age = nodes$age, team = factor(nodes$team))
    expect_identical(read_covariates(saved_table(nodes[6:1, ]), case$network), expected)
  }
  units <- saved(c("id,age,pay", ",years,EUR", paste(names, 21:26, 31:36, sep = ",")))
  expect_refusal(read_covariates(units, case$network), "remove any units", "input")
  small <- data.frame(age = c(6:2, 2), grade = 1:2)
  expect_named(read_covariates(small, towns(names = 1:6)$network), names(small))
})

test_that("what a covariate holds where nothing is observed is kept if ordinary, and else NA", {
  case <- towns()
  A <- case$A
  A[1, 2] <- A[2, 1] <- A[6, ] <- A[, 6] <- NA
  network <- partialNetwork(A)
  hidden <- unname(is.na(A) & pair_cells(A, TRUE))
  gapped <- replace(case$km, hidden, NA)
  read <- function(x, on = network, ...) read_covariates(list(x = x), on, ...)$x
  expect_identical(read(replace(case$km, hidden, 999)), replace(case$km, hidden, 999))
  for (fill in c(NA, NaN, Inf, -1e300)) {
    for (gaps in c(FALSE, TRUE)) {
      expect_identical(read(replace(case$km, hidden, fill), gaps = gaps), gapped)
      expect_identical(read(c(1:5, fill), gaps = gaps), c(1:5, NA_real_))
    }
    expect_refusal(read(c(fill, 1:5)), "at \"n1\"", "input")
    layers <- partialNetwork(list(a = A, b = case$A))
    expect_refusal(read(replace(case$km, hidden, fill), layers), "at \\(\"n2\", \"n1\"\\)", "input")
  }
  expect_identical(read(replace(case$km, 2, 1e90)), replace(case$km, c(2, 7), NA))
  expect_refusal(read(replace(case$km, c(2, 7, 3), c(1e90, 1e90, 5))), "not symmetric", "input")
  expect_identical(read(c(letters[1:5], NA)), factor(c(letters[1:5], NA)))
  listed <- !is.na(A[as.matrix(case$table[1:2])])
  expect_identical(read(case$table[listed, ]), gapped)
  expect_equal(read(transform(case$table, km = ifelse(listed, km, "?"))), gapped)

  filled <- function(x, ...) check_covariates(list(x), network, ...)[[1]]
  average <- mean(case$km[!hidden & pair_cells(A)])
  expect_equal(filled(gapped, everywhere = FALSE), replace(case$km, hidden, average))
  expect_identical(filled(c(1:5, NA), everywhere = FALSE), c(1:5, 3))
  expect_refusal(filled(gapped), "is NA at", "input")
})

test_that("numbers that are written with marks never become categories", {
  written <- list(
    c("1,250.5", " 980", "-2,000"), c("1.250,5", "980", "-2.000"), c("1250,5", "980,0", "-2000"),
    c("$1,250.50", "$980", "-$2,000"), c("1\u00a0250,5 \u20ac", "980 \u20ac", "\u22122 000 \u20ac"),
    c("1'250.5", "980", "2'000-"), c("1,250.50", "980", "(2,000)")
  )
  for (text in written) {
    expect_identical(as_measures(c(text, "", NA), "x"), c(1250.5, 980, -2000, NA, NA))
    expect_identical(as_measures(factor(text), "x"), c(1250.5, 980, -2000))
  }
  expect_identical(as_measures(c("1,250,000", "2,000"), "x"), c(1250000, 2000))
  for (text in list(c("1,250", "980"), c("1.250", "980"))) {
    expect_refusal(as_measures(text, "x"), "as 1.2500 or as 1250,", "input")
  }
  expect_identical(as_measures(c("1.2500", "980"), "x"), c(1.25, 980))
  expect_refusal(as_measures(c("$5", "$6", "\u20ac7"), "x"), "7\" among numbers", "input")
  expect_refusal(as_measures(c("5", "6"), "x"), "factor\\(\\)", "input")
  expect_warning(as_measures(c("North", "south", "north."), "x"), "\"North\", \"north.\"")
  for (kinds in list(factor(c("a", "A")), factor(c(2, 1.5)), cut(1:4, 2), factor(c("NA", "EU")))) {
    expect_identical(expect_silent(as_measures(kinds, "x")), kinds)
  }
})

test_that("a dist that is too large is refused before it becomes a matrix", {
  network <- towns()$network
  huge <- structure(0, Size = 200000L, class = "dist")
  expect_refusal(read_covariates(huge, network), "`covariates`.*maxDenseNodes", "limit")
  expect_refusal(read_attributes(huge, network), "`attributes`.*maxDenseNodes", "limit")
  withr::local_options(varsbm.maxDenseNodes = 1e6)
  expect_refusal(read_covariates(huge, network), "memory", "limit")
  expect_refusal(read_attributes(huge, network), "memory", "limit")
})

test_that("a table of nodes with two rows of titles is refused, but not one with a further node", {
  network <- partialNetwork(data.frame(from = c("ann", "bob", "cy"), to = c("bob", "cy", "dee")))
  rows <- c("ann,31,red", "bob,42.5,blue", "cy,27,red", "dee,55,blue")
  read <- function(...) {
    path <- withr::local_tempfile(lines = c(..., rows), fileext = ".csv")
    read_attributes(path, network)$col$titles
  }
  expect_refusal(read("Details,Values,", "name,age,team"), "two rows of titles", "input")
  expect_message(titles <- read("name,age,team", "zed,20,red"), "not in the network")
  expect_identical(titles, c("age", "team"))
})
