# Adjacency matrices, dense or sparse, as sources for build_network().

matrix_source <- function(x, name) {
  if (nrow(x) != ncol(x)) {
    abort(
      "input", "`", name, "` is not square: it has ", nrow(x), " rows and ", ncol(x), " columns. ",
      "An adjacency matrix needs a row and a column for each node; give an edge list, or a ",
      "matrix with names in its first column, as a data frame."
    )
  }
  check_size(nrow(x), limits$nodes, "nodes")
  matched <- match_dimnames(rownames(x), colnames(x), name)
  nodes <- node_set(nrow(x), matched$names)
  if (is.unsorted(matched$columns)) {
    x <- x[, matched$columns]
  }
  if (inherits(x, "denseMatrix")) {
    x <- as.matrix(x)
  }
  source <- list(nodes = nodes, ordered = TRUE, cell = function(cell) x[cell[1], cell[2]])
  if (inherits(x, "Matrix")) {
    x <- methods::as(methods::as(methods::as(x, "CsparseMatrix"), "generalMatrix"), "dMatrix")
    methods::validObject(x)
    return(c(source, list(x = x@x, p = x@p, i = x@i)))
  }
  if (is.character(x)) {
    x <- parse_cells(x, name, function(index) arrayInd(index, dim(x)), nodes)
  }
  if (is.logical(x)) {
    storage.mode(x) <- "integer"
  }
  if (!is.integer(x) && !is.double(x)) {
    abort("input", "`", name, "` holds ", typeof(x), " values: it must hold 0, 1 or NA.")
  }
  c(source, list(x = x))
}

abort_not_binary <- function(name, nodes, cell, value) {
  abort(
    "input", "Cell ", pair_label(nodes, cell), " of `", name, "` is ", describe(unname(value)),
    ", but a cell must be 0, 1 or NA. Weights and counts need a threshold, as in `x > 0`.",
    if (nodes$nbNodes <= 3) " (It was read as an adjacency matrix, being square.)"
  )
}

# Values written as text. Blanks are NA, as R's readers make them in a column of numbers.
text_to_binary <- function(text, name) {
  text <- toupper(clean_text(text, name))
  values <- suppressWarnings(as.numeric(chartr(",", ".", text)))
  values[text %in% c("TRUE", "T")] <- 1
  values[text %in% c("FALSE", "F")] <- 0
  values[is.na(values) & !text %in% c(NA, "", "NA", "NAN")] <- -1
  values
}

parse_cells <- function(x, name, locate, nodes) {
  values <- text_to_binary(x, name)
  wrong <- which(values != 0 & values != 1)
  if (length(wrong) > 0) {
    abort_not_binary(name, nodes, locate(wrong[1]), x[wrong[1]])
  }
  array(values, dim(x))
}

# A byte-order mark, as read.csv() mangles it in the first column's name.
without_mark <- function(header) sub("^X\\.U\\.FEFF\\.|^\u00ef\\.\\.", "", header)

is_default_header <- function(names) {
  any(vapply(
    c("V", "X", "..."),
    function(prefix) {
      all(startsWith(names, prefix)) &&
        (identical(names, paste0(prefix, seq_along(names))) ||
          identical(names, paste0(prefix, seq_along(names) + 1)))
    },
    NA
  ))
}

# For each row, the column of the same node, undoing what readers do to column names.
match_columns <- function(rows, columns, name) {
  rows <- id_text(rows, name)
  columns <- id_text(without_mark(columns), name)
  skeleton <- function(text) tolower(sub("^X", "", gsub("[^A-Za-z0-9]", "", text, perl = TRUE)))
  number <- function(text) suppressWarnings(as.numeric(sub("^X", "", sub("e\\.", "e+", text))))
  tries <- list(
    match(rows, columns),
    match(make.names(rows, unique = TRUE), columns),
    match(number(rows), number(columns), incomparables = NA),
    if (identical(skeleton(rows), skeleton(columns))) seq_along(rows),
    match(skeleton(rows), skeleton(columns))
  )
  found <- vapply(tries, function(try) length(unique(try[!is.na(try)])), 0)
  tries[[which.max(found)]]
}

# The node names, and the order of columns that follows the rows.
match_dimnames <- function(rows, columns, name) {
  if (is.null(rows) && !is.null(columns) && !is_default_header(columns)) {
    rows <- columns
  }
  if (!is.null(rows)) {
    rows <- check_matrix_names(rows, name)
  }
  if (is.null(rows) || is.null(columns) || identical(rows, columns)) {
    return(list(names = rows))
  }
  order <- match_columns(rows, columns, name)
  unmatched <- which(is.na(order) | duplicated(order))
  if (length(unmatched) == 0) {
    return(list(names = rows, columns = order))
  }
  if (!is_default_header(columns)) {
    problem <- paste0(
      "Row ",
      quoted(rows[unmatched[1]]),
      " of `",
      name,
      "` has no column of that name"
    )
    if (!all(is.na(order))) {
      abort("input", problem, ": rows and columns must name the same nodes.")
    }
    warn("input", problem, ", nor has any other row: columns are taken to be in the rows' order.")
  }
  list(names = rows)
}
