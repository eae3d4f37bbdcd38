# Pajek's networks (.net) and projects (.paj). igraph 1.3.5 refuses nearly every project, and a
# damaged file can make it end R.

pajek_links <- c("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
pajek_objects <- c("*network", "*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
# What can follow the ends of an edge that has no value: how it is drawn, or when it exists.
pajek_options <- "^(?i:[wcpsal]|ap|l[prca]|lphi|fos|font|[hak][12])$|^\\["

pajek_source <- function(file) {
  tokens <- tokens_of(file$text, "(?m)^[ \\t]*%.*(*SKIP)(*F)|\"[^\"\\n]*\"|[^ \\t\\n]+")
  rows <- token_rows(tokens)
  starred <- startsWith(tokens$text[rows$first], "*")
  sections <- pajek_sections(file, tokens, some_tokens(rows, starred))
  rows$section <- cumsum(starred)
  rows <- some_tokens(rows, !starred & rows$section > 0)
  loose <- rows$line[sections$word[rows$section] == "*network"]
  refuse_lines(file, loose, "comes before its network's *Vertices")
  links <- some_tokens(rows, sections$word[rows$section] %in% pajek_links)
  # A line can name its own relation, as in "2: 1 5".
  own <- endsWith(tokens$text[links$first], ":")
  links$relation <- sections$relation[links$section]
  links$relation[own] <- sub(":$", "", tokens$text[links$first[own]])
  links[c("first", "width")] <- list(links$first + own, links$width - own)
  choices <- pajek_choices(file, sections, links)
  chosen <- chosen_network(file, choices$label, "networks or relations")
  file <- chosen$file
  network <- choices$network[chosen$index]
  links <- some_tokens(
    links,
    sections$network[links$section] == network & links$relation == choices$relation[chosen$index]
  )
  nodes <- pajek_nodes(file, tokens, some_tokens(rows, rows$section == network), sections, network)
  used <- unique(links$section)
  for (line in sections$line[used][sections$word[used] == "*matrix"]) {
    refuse_lines(file, line[length(used) > 1], "starts a matrix among other edges: keep either")
    cells <- some_tokens(tokens, sequence(links$width, links$first))
    return(pajek_matrix_source(file, cells, nodes))
  }
  parts <- lapply(used, function(section) {
    rows <- some_tokens(links, links$section == section)
    pajek_edges(file, tokens, rows, sections$word[section], nodes$count)
  })
  joined <- function(part) unlist(lapply(parts, `[[`, part))
  edges <- sapply(c("from", "to", "directed"), joined, simplify = FALSE)
  edges$directed <- c(edges$directed, if (length(edges$from) == 0) FALSE)
  edges$attributes <- listed_weights(joined("weight"))
  graph_source(file, nodes, edges, joined("line"))
}

# For each line with a star: its `word`, `fields`, `relation` and `title`, and the `network` that it
# is part of, known by the section of its vertices.
pajek_sections <- function(file, tokens, rows) {
  word <- tolower(tokens$text[rows$first])
  fields <- Map(function(at, width) tokens$text[at + seq_len(width - 1)], rows$first, rows$width)
  rest <- vapply(fields, function(text) paste(unquoted(text), collapse = " "), "")
  unknown <- !word %in% c("*vertices", pajek_links, pajek_objects)
  refuse_lines(file, rows$line[unknown], "starts the unknown section ", excerpt(word[unknown]))
  before <- c("", word)[seq_along(word)]
  starts <- word == "*vertices" & !before %in% pajek_objects[-1]
  network <- cummax(ifelse(word == "*vertices" | word %in% pajek_objects, seq_along(word), 0))
  astray <- word %in% pajek_links & !c(FALSE, starts)[network + 1]
  refuse_lines(file, rows$line[astray], "starts edges that follow no network's *Vertices")
  bare <- (starts | word == "*network") & !c(word[-1], "") %in% c(pajek_links, "*vertices")
  refuse_lines(file, rows$line[bare], "starts a network that is cut: no *Arcs or *Edges follow")
  refuse_lines(file, if (!any(starts)) NA, "holds no network")
  title <- sub("^: *[0-9]+ *", "", rest)
  title[starts] <- ifelse(before == "*network", c("", rest), "")[starts]
  relation <- sub("^(: *([0-9]+))?.*", "\\2", rest)
  list(
    word = word, fields = fields, line = rows$line, network = network, starts = starts,
    relation = relation, title = title
  )
}

# Each relation of each network, with a label for it.
pajek_choices <- function(file, sections, links) {
  counts <- tabulate(links$section, length(sections$word))
  stated <- plain_numbers(ifelse(sections$word %in% pajek_links[1:2], sections$title, NA))
  short <- which(stated > counts & sections$relation == "")
  refuse_lines(
    file, sections$line[short], "announces ", stated[short[1]], " edges, but ", counts[short[1]],
    " follow"
  )
  empty <- sections$word == "*matrix" & counts == 0
  refuse_lines(file, sections$line[empty], "starts a matrix that has no rows")
  networks <- which(sections$starts)
  found <- split(links$relation, factor(sections$network[links$section], networks))
  found <- lapply(found, function(relations) if (length(relations) > 0) unique(relations) else "")
  network <- rep(networks, lengths(found))
  relation <- unlist(found, use.names = FALSE)
  titled <- which(nzchar(sections$relation) & nzchar(sections$title))
  keys <- paste(sections$network, sections$relation)[titled]
  label <- sections$title[titled][match(paste(network, relation), keys)]
  label <- filled_from(label, relation)
  if (length(networks) > 1) {
    several <- rep(lengths(found) > 1, lengths(found))
    label <- trimws(paste(sections$title[network], ifelse(several, label, "")))
  }
  list(network = network, relation = relation, label = label)
}

pajek_nodes <- function(file, tokens, rows, sections, network) {
  line <- sections$line[network]
  fields <- sections$fields[[network]]
  sizes <- file_sizes(file, fields[cumsum(startsWith(fields, "%")) == 0], line)
  refuse_lines(file, line[length(sizes) > 2 | any(sizes > sizes[1])], "has impossible sizes")
  numbers <- file_positions(file, row_field(tokens, rows, 1), sizes[1], rows$line)
  refuse_lines(file, rows$line[duplicated(numbers)], "describes a node for the second time")
  labels <- replace(rep(NA_character_, sizes[1]), numbers, row_field(tokens, rows, 2))
  list(
    count = sizes[1],
    attributes = list(label = unescaped(file, unquoted(labels))),
    inFirstMode = if (isTRUE(sizes[2] > 0 && sizes[2] < sizes[1])) sizes[2]
  )
}

pajek_edges <- function(file, tokens, rows, word, count) {
  edges <- listed_edges(file, tokens, rows, endsWith(word, "list"), Inf)
  file_positions(file, row_field(tokens, rows, 1), count, rows$line)
  if (endsWith(word, "list")) {
    # A minus sign before a neighbour is that of the edge's value.
    edges$weight <- c(NA, "-1")[1 + startsWith(edges$to, "-")]
    edges$to <- sub("^-", "", edges$to)
  } else {
    drawn <- grepl(pajek_options, edges$weight, perl = TRUE)
    extra <- !drawn & !is.na(plain_numbers(row_field(tokens, rows, 4)))
    refuse_lines(file, rows$line[extra], "has more numbers than two nodes and a value")
    edges$weight[drawn] <- NA
  }
  edges[1:2] <- lapply(edges[1:2], file_positions, file = file, count = count, edges$line)
  c(edges, list(directed = rep(startsWith(word, "*arcs"), length(edges$to))))
}

pajek_matrix_source <- function(file, tokens, nodes) {
  labels <- nodes$attributes$label
  sides <- split(labels, seq_along(labels) > sum(nodes$inFirstMode))
  two_modes <- length(sides) == 2
  refuse_lines(file, NA[two_modes && isFALSE(file$how$twoMode)], "has two modes: omit `twoMode`")
  sides <- rep_len(sides, 2)
  check_cell_count(file, tokens, prod(lengths(sides)), 0)
  x <- matrix(file_numbers(file, tokens$text, tokens$line), length(sides[[1]]), byrow = TRUE)
  whole_matrix_source(file, x, sides, two_modes)
}
