# What the readers of graph files share on the way to a source for build_network().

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
    # Only in these formats can `value` not name an attribute.
    unknown <- is.character(value) && file$format %in% c("Pajek", "UCINET DL")
    (if (unknown) abort else warn)(
      if (unknown) "argument" else "input", "`", file$name, "` holds ", length(labels), " ", kind,
      ", such as ", quoted(utils::head(labels, 30)), ". The first is read unless `value` names ",
      "another, as in partialNetwork(x, value = ", deparse(labels[2]), ")."
    )
  }
  list(index = if (is.na(index)) 1L else index, file = file)
}

# Whether each edge is directed, or with no edges the graph. A word that is no direction leaves the
# default, and NA means that the file does not say.
edge_directions <- function(own, default) {
  words <- list(c("undirected", "mutual", "false", "0"), c("directed", "true", "1"))
  meant <- function(text) rep(c(FALSE, TRUE), lengths(words))[match(tolower(text), unlist(words))]
  if (length(own) == 0) meant(default)[1] else filled_from(meant(own), meant(default))
}

# Edges that name their nodes by id. The lines are evaluated only for an error.
identified_source <- function(file, nodes, edges, node_lines, lines) {
  ids <- nodes$ids
  refuse_lines(file, if (anyNA(ids)) node_lines[is.na(ids)], "has a node with no id")
  again <- anyDuplicated(ids)
  refuse_lines(file, if (again > 0) node_lines[again], "repeats the id ", excerpt(ids[again]))
  for (end in c("from", "to")) {
    given <- edges[[end]]
    edges[[end]] <- match(given, ids)
    for (at in utils::head(which(is.na(edges[[end]])), 1)) {
      refuse_lines(file, lines[at][is.na(given[at])], "has an edge that lacks an end")
      refuse_lines(file, lines[at], "has an edge ", end, " the unknown node ", excerpt(given[at]))
    }
  }
  graph_source(file, c(nodes, count = length(ids)), edges, lines)
}

# The attributes of edges that have the weight 1 unless their line gives another.
listed_weights <- function(text) if (!all(is.na(text))) list(weight = filled_from(text, "1"))

# A column for each title, from the `values` that these `owners` have. The first of several counts.
attribute_columns <- function(titles, owners, values, count) {
  kept <- rev(which(!is.na(values) & !is.na(titles)))
  lapply(split(kept, factor(titles[kept], unique(titles[rev(kept)]))), function(entries) {
    replace(rep(NA_character_, count), owners[entries], values[entries])
  })
}

# A whole matrix of file_numbers(), dense or sparse, with any `labels` of its rows and its columns.
whole_matrix_source <- function(file, x, labels, two_modes) {
  how <- file$how
  column_numbers(if (!isFALSE(how[["value"]])) how[["value"]], list(), "value", file$name)
  if (isFALSE(how[["value"]])) {
    x <- 1 * (x != 0)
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
