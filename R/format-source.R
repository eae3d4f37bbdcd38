# From what a graph file holds to a source for build_network().

# The position of the network to read, among those with these labels. `value` can name one, and
# `file` then comes back without it.
chosen_network <- function(file, labels, kind) {
  blank <- labels %in% c(NA, "")
  labels <- make.unique(replace(gsub("\\s+", " ", labels), blank, which(blank)), " ")
  value <- file$how[["value"]]
  index <- if (is.character(value) && length(labels) > 1) match(value, labels) else NA
  if (!is.na(index)) {
    file$how$value <- NULL
  } else if (length(labels) > 1) {
    listed <- paste0(quoted(utils::head(labels, 30)), if (length(labels) > 30) " and more")
    holds <- paste0("`", file$name, "` holds ", length(labels), " ", kind, ": ", listed, ". ")
    if (is.character(value) && file$format %in% c("Pajek", "UCINET DL")) {
      abort("argument", holds, "`value` must be one of them, but is ", quoted(value), ".")
    }
    warn(
      "input", holds, "Only the first was read. Choose with partialNetwork(x, value = ",
      deparse(labels[2]), ")."
    )
  }
  list(index = if (is.na(index)) 1L else index, file = file)
}

# `nodes` has their `count`, and any `ids`, `attributes`, and number `inFirstMode`. `edges` has the
# positions `from` and `to`, any `attributes`, and whether each or all are `directed` (NA if the
# file does not say). `lines` are the edges', and are evaluated only for an error.
listed_source <- function(file, nodes, edges, lines) {
  how <- file$how
  second <- file_modes(file, nodes, edges, lines)
  parts <- without_layer(edges$attributes, how, file$name)
  values <- file_values(file, parts$columns, lines)
  arcs <- rep_len(edges$directed, length(edges$from))
  arcs[is.na(arcs)] <- isTRUE(how$directed) && all(is.na(arcs))
  directed <- !isFALSE(how$directed) && any(arcs, edges$directed, na.rm = TRUE)
  ends <- list(edges$from, edges$to)
  if (!is.null(second) && !isFALSE(how$twoMode)) {
    directed <- directed && all(arcs)
    inform_of_returns(file, second[edges$from[arcs]])
  }
  if (directed && !all(arcs)) {
    inform_of_mixture(file)
    ends <- list(c(edges$from, edges$to[!arcs]), c(edges$to, edges$from[!arcs]))
    values <- c(values, values[!arcs])
    parts$layer <- c(parts$layer, parts$layer[!arcs])
  }
  ranks <- match(tolower(names(nodes$attributes)), name_attributes)
  labels <- nodes$attributes[order(ranks, na.last = NA)]
  names <- first_names(labels, second, file$name, if (is.null(nodes$ids)) "numbers" else "ids")
  source <- graph_source(
    name = file$name,
    how = how,
    list(
      ends = ends,
      values = values,
      count = nodes$count,
      names = if (is.null(names)) nodes$ids else names,
      directed = directed,
      inSecondMode = second
    )
  )
  source$nodes$numericIds <- is.null(names) && length(nodes$ids) > 0 &&
    all(grepl("^[0-9]+$", nodes$ids))
  c(source, list(layer = parts$layer))
}

# Edges that name their nodes by id. `lines` has a function for the lines of each.
identified_source <- function(file, nodes, edges, lines) {
  ids <- nodes$ids
  refuse_lines(file, if (anyNA(ids)) lines$nodes()[is.na(ids)], "has a node with no id")
  again <- anyDuplicated(ids)
  refuse_lines(file, if (again > 0) lines$nodes()[again], "repeats the id ", excerpt(ids[again]))
  for (end in c("from", "to")) {
    given <- edges[[end]]
    edges[[end]] <- match(given, ids)
    for (wrong in utils::head(which(is.na(edges[[end]])), 1)) {
      line <- lines$edges()[wrong]
      refuse_lines(file, line[is.na(given[wrong])], "has an edge that lacks an end")
      refuse_lines(file, line, "has an edge ", end, " the unknown node ", excerpt(given[wrong]))
    }
  }
  listed_source(file, c(nodes, count = length(ids)), edges, lines$edges())
}

# Whether each node is in the second mode; NULL for one mode.
file_modes <- function(file, nodes, edges, lines) {
  within <- function(second) second[edges$from] == second[edges$to]
  if (!is.null(nodes$inFirstMode)) {
    second <- seq_len(nodes$count) > nodes$inFirstMode
    if (isFALSE(file$how$twoMode)) {
      return(if (!any(within(second))) second)
    }
    refuse_lines(
      file, lines[within(second)], "joins two nodes of the same mode. Correct it, or read all ",
      "nodes as one kind with partialNetwork(x, twoMode = FALSE)"
    )
    return(second)
  }
  for (marks in nodes$attributes[tolower(names(nodes$attributes)) %in% c("bipartite", "type")]) {
    kinds <- unique(marks)
    if (length(kinds) == 2 && !anyNA(kinds)) {
      ranks <- text_numbers(kinds)
      second <- marks == kinds[if (anyNA(ranks)) 2 else which.max(ranks)]
      if (!any(within(second))) {
        return(second)
      }
    }
  }
}

file_values <- function(file, attributes, lines) {
  how <- file$how
  titles <- names(attributes)
  weights <- titles[tolower(titles) == "weight"]
  if (file$format == "GML") {
    weights <- c(weights, intersect(titles, "value"))
  }
  used <- c(how[["value"]], weights)[1]
  if (isFALSE(how[["value"]]) || !isTRUE(used %in% titles)) {
    return(attribute_values(as.list(attributes), file$name, how))
  }
  given <- attributes[[used]]
  if (is.character(given)) {
    given <- file_numbers(file, replace(given, is.na(given) & used %in% weights, "1"), lines)
  }
  attributes[[used]] <- given
  if (is.null(how[["value"]])) {
    warn_of_unused(attributes[titles != used], TRUE, file$name)
  }
  as_values(given, how[["na"]])
}

# A column for each title, from the `values` that these `owners` have. The first of several counts.
attribute_columns <- function(titles, owners, values, count) {
  kept <- rev(which(!is.na(owners) & !is.na(titles)))
  lapply(split(kept, factor(titles[kept], unique(titles[rev(kept)]))), function(entries) {
    replace(rep(NA_character_, count), owners[entries], values[entries])
  })
}

# Cells that are listed one by one. Like a matrix, they have a direction unless they are symmetric.
cells_source <- function(file, nodes, edges, lines) {
  one_mode <- is.null(nodes$inFirstMode)
  source <- listed_source(file, nodes, c(edges, directed = one_mode), lines)
  if (one_mode && is.null(file$how$directed)) {
    source$directed <- FALSE
    key <- function(from, to) (as.numeric(from) * nodes$count + to)[from != to]
    keys <- key(edges$from, edges$to)
    if (length(keys) > 0 && !any(keys %in% key(edges$to, edges$from))) {
      inform(
        "input", "`", file$name, "` lists no pair both ways, and was read as directed. Confirm ",
        "with partialNetwork(x, directed = TRUE), or else set `directed = FALSE`."
      )
    }
  }
  source
}

# A whole matrix of numbers, with any `labels` of its rows and of its columns.
whole_matrix_source <- function(file, x, labels, two_modes) {
  how <- file$how
  check_value_exists(how[["value"]], NULL, file$name)
  if (isFALSE(how[["value"]])) {
    x[] <- as.numeric(as_values(c(x), how[["na"]]) != 0)
    how$na <- NULL
  }
  how$value <- NULL
  named <- function(text) first_names(list(label = text), NULL, file$name, "numbers")
  rows <- named(labels[[1]])
  dimnames(x) <- list(rows, if (identical(labels[[1]], labels[[2]])) rows else named(labels[[2]]))
  if (two_modes && is.null(how$twoMode)) {
    how$twoMode <- TRUE
  }
  c(matrix_source(x, file$name, how), list(declared = TRUE))
}

inform_of_mixture <- function(file) {
  if (is.null(file$how$directed)) {
    inform(
      "input", "`", file$name, "` has both directed and undirected edges. It was read as ",
      "directed, with each undirected edge going both ways. Confirm with partialNetwork(x, ",
      "directed = TRUE), or drop all directions with `directed = FALSE`."
    )
  }
}

# Two modes have no direction, which loses nothing only if one mode does all the sending.
inform_of_returns <- function(file, sending_modes) {
  if (length(unique(sending_modes)) > 1 && is.null(file$how$twoMode)) {
    inform(
      "input", "`", file$name, "` has two modes, so the directions of its edges were dropped. ",
      "Confirm with partialNetwork(x, twoMode = TRUE), or keep them with `twoMode = FALSE`."
    )
  }
}

inform_of_times <- function(file) {
  inform(
    "input", "`", file$name, "` changes over time. Its times were ignored: every edge that it ",
    "ever has was read."
  )
}
