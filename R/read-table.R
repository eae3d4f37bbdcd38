# Data frames, as R's readers make them: is it an adjacency matrix or an edge list?

is_binary <- function(values) {
  if (!is.numeric(values) && !is.logical(values)) {
    values <- text_to_binary(unique(c(as.vector(values))), "x")
  }
  # Most columns of ids show what they are at once.
  ends <- values[c(1, length(values))]
  all(ends %in% c(0, 1, NA)) && all(values %in% c(0, 1, NA))
}

# A matrix such as igraph::as_edgelist() gives. A square one of numbers is an adjacency matrix.
is_id_matrix <- function(x) {
  is.matrix(x) &&
    !is.table(x) &&
    ncol(x) %in% 2:3 &&
    (is.character(x) || is.numeric(x) && nrow(x) != ncol(x)) &&
    (nrow(x) == 0 || !is_binary(x[c(1, nrow(x)), 1:2]) || !is_binary(x[, 1:2]))
}

is_blank <- function(values) {
  if (is.numeric(values) || is.logical(values)) {
    return(is.na(values))
  }
  is.na(values) | !grepl("[^ \t]", values, useBytes = TRUE)
}

# What readers call a column that had no header.
is_unnamed <- function(header) grepl("^(X(\\.[0-9]+)?|\\.{3}[0-9]+|)$", without_mark(header))

table_columns <- function(x, name) {
  columns <- if (is.matrix(x)) lapply(seq_len(ncol(x)), function(j) x[, j]) else as.list(x)
  if (!all(vapply(columns, function(column) is.atomic(column) && NCOL(column) == 1, NA))) {
    abort("input", "`", name, "` has a column that is not a plain vector.")
  }
  header <- if (is.null(colnames(x))) paste0("V", seq_along(columns)) else colnames(x)
  stats::setNames(columns, clean_text(header, name))
}

# Spreadsheets save empty rows and columns around a table.
without_margins <- function(columns) {
  unnamed <- is_unnamed(names(columns)) | grepl("^V[0-9]+$", names(columns))
  empty <- function(column) length(column) > 0 && is_blank(column[1]) && all(is_blank(column))
  columns <- columns[!(unnamed & vapply(columns, empty, NA))]
  if (length(columns) == 0 || is.numeric(columns[[1]]) && !anyNA(columns[[1]])) {
    return(columns)
  }
  blank <- which(is_blank(columns[[1]]))
  for (column in columns[-1]) {
    blank <- blank[is_blank(column[blank])]
  }
  if (length(blank) == 0) columns else lapply(columns, `[`, -blank)
}

check_separator <- function(columns, name) {
  if (length(columns) >= 2) {
    return()
  }
  rows <- as.character(unlist(lapply(columns, utils::head)))
  readers <- c(";" = "read.csv2()", "," = "read.csv()", "\t" = "read.delim()", " " = "read.table()")
  found <- Find(
    function(mark) any(grepl(mark, rows, fixed = TRUE, useBytes = TRUE)),
    names(readers)
  )
  abort(
    "input", "`", name, "` has too few columns for a network. Was the file read with the wrong ",
    "separator or encoding?",
    if (!is.null(found)) {
      paste0(" Its rows hold ", encodeString(found, quote = "\""), ": try ", readers[[found]], ".")
    }
  )
}

# Whether the columns are a square of cells, after `skipped` columns of names.
is_adjacency <- function(columns, skipped) {
  cells <- columns[seq_along(columns) > skipped]
  named_ends <- length(cells) <= 4 && !is.null(end_columns(names(columns)))
  if (length(cells) != length(columns[[1]]) || named_ends) {
    return(FALSE)
  }
  if (length(columns) > 3) {
    # Four columns with three rows can also be a saved edge list with its row numbers.
    return(length(cells) > 4 || all(vapply(cells, is_binary, NA)))
  }
  all(vapply(cells, is_binary, NA))
}

table_source <- function(x, name, nodes, directed) {
  columns <- table_columns(x, name)
  if (length(columns) < 2 || !is_adjacency(columns, 0) || !is_binary(columns[[1]])) {
    columns <- without_margins(columns)
  }
  check_separator(columns, name)
  skipped <- Find(function(skipped) is_adjacency(columns, skipped), 0:1)
  rows <- length(columns[[1]])
  if (rows == length(columns) && rows <= 3 && (rows == 2 || !is.null(skipped))) {
    read_as <- if (is.null(skipped)) "a list of edges" else "an adjacency matrix"
    inform("input", "`", name, "` is ", rows, " x ", rows, ": it was read as ", read_as, ".")
  }
  if (is.null(skipped)) {
    return(edge_list_source(columns, name, nodes, directed))
  }
  named_rows <- is.data.frame(x) && .row_names_info(x) > 0 && nrow(x) == rows
  adjacency_source(columns, skipped, if (named_rows) rownames(x), name)
}

# A table can look square only because its header was misjudged.
check_square <- function(columns, skipped, name) {
  if (skipped == 0 && !is_binary(columns[[1]][-1]) && is_binary(columns[[2]][-1])) {
    abort(
      "input", "`", name, "` has names in its first column, and then one row too many. Read the ",
      "file with `header = TRUE`, and without any title or totals."
    )
  }
  if (skipped == 1 && length(columns) > 3 && is_binary(columns[[1]])) {
    abort(
      "input", "`", name, "` is not square: it has one row too few. If the file has no header, ",
      "read it with `header = FALSE`; node names belong in the first column."
    )
  }
}

adjacency_source <- function(columns, skipped, rows, name) {
  check_square(columns, skipped, name)
  if (skipped == 1) {
    rows <- columns[[1]]
  }
  cells <- columns[seq_along(columns) > skipped]
  header <- without_mark(names(cells))
  if (is.null(rows) && !is_default_header(header)) {
    rows <- if (all(grepl("^X[0-9]+$", header))) substring(header, 2) else header
  }
  cells <- lapply(cells, function(column) if (is.factor(column)) as.character(column) else column)
  adjacency <- matrix(unlist(cells, use.names = FALSE), length(cells))
  dimnames(adjacency) <- list(if (!is.null(rows)) id_text(rows, name), header)
  source <- matrix_source(adjacency, name)
  values <- source$x[row(adjacency) != col(adjacency)]
  if (anyNA(values) && !all(is.na(values)) && !any(values == 0, na.rm = TRUE)) {
    abort(
      "input", "`", name, "` has 1s and NAs but no 0: blank cells are read as NA, which means ",
      "\"not observed\". If they mean \"no edge\", set `x[is.na(x)] <- 0`; if not, pass a matrix."
    )
  }
  source
}
