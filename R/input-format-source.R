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

# Edges that name their nodes by id. For `node` and for `edge`, `found` has a function that gives a
# `field` of all, and their `lines` if those are known.
identified_source <- function(file, found, attributes, directed) {
  line <- function(kind, at) if (length(at) > 0) c(found[[kind]]$lines[at], NA)
  ids <- found$node$field("id")
  refuse_lines(file, line("node", which(is.na(ids))), "has a node with no id")
  again <- which(duplicated(ids))
  refuse_lines(file, line("node", again), "repeats the id ", excerpt(ids[again]))
  given <- lapply(c(from = "source", to = "target"), found$edge$field)
  edges <- lapply(given, match, ids)
  for (end in names(edges)) {
    at <- which(is.na(edges[[end]]))
    unknown <- paste("has an edge", end, "the unknown node", excerpt(given[[end]][at]))
    fault <- if (is.na(given[[end]][at[1]])) "has an edge that lacks an end" else unknown
    refuse_lines(file, line("edge", at), fault)
  }
  edges[c("directed", "attributes")] <- list(directed, attributes$edge)
  nodes <- list(ids = ids, count = length(ids), attributes = attributes$node)
  graph_source(file, nodes, edges, line("edge", seq_along(edges$to)))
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

# A function that picks one of such columns. One that is absent is all NA.
column_picker <- function(columns, count) \(title) as.character(columns[[title]])[seq_len(count)]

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
