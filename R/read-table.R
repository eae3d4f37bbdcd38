# Tables, from files or data frames: is this one a matrix or a list of pairs?
#
# A table is a list of `columns`, with the names of its `rows` and whatever else its maker said.

# With `trim`, blank rows are dropped.
as_table <- function(x, name, trim = TRUE) {
  table <- if (is_path(x)) read_file(x, name) else frame_table(x, name)
  table$guessedHeader <- is.data.frame(x)
  columns <- table$columns
  # Spreadsheets save empty rows and columns around a table.
  unnamed <- is_unnamed(names(columns)) | grepl("^V[0-9]+$", names(columns))
  # But in a matrix without names, a blank row or column is a node.
  trim <- trim &&
    !(length(columns) == length(columns[[1]]) && length(columns) > 3 && holds_numbers(columns[[1]]))
  if (trim) {
    columns <- columns[!(unnamed & vapply(columns, is_empty, NA))]
  }
  check_separator(columns, name)
  untitled <- !nzchar(names(columns)) & (seq_along(columns) > 1 | is.matrix(x))
  names(columns)[untitled] <- default_header(columns)[untitled]
  first <- columns[[1]]
  if (trim && has_blanks(first)) {
    blank <- which(is_blank(first))
    for (column in columns[-1]) {
      blank <- blank[is_blank(column[blank])]
    }
    # In a matrix with named rows, a blank row is a node.
    if (length(blank) > 0 && is.null(table$rows)) {
      columns <- lapply(columns, `[`, -blank)
    }
  }
  if (!is_path(x)) {
    check_first_row(columns, name)
  }
  table$columns <- columns
  structure(table, class = "varsbm_table")
}

frame_table <- function(x, name) {
  columns <- if (is.matrix(x)) lapply(seq_len(ncol(x)), function(j) unclass(x)[, j]) else as.list(x)
  header <- if (is.null(colnames(x))) default_header(columns) else clean_text(colnames(x), name)
  plain <- vapply(columns, function(column) is.atomic(column) && NCOL(column) == 1, NA)
  if (!all(plain) && (is.null(end_columns(header)) || !all(plain[end_columns(header)]))) {
    abort("input", "`", name, "` has a column that is not a plain vector.")
  }
  check_separator(columns, name)
  # The network package's exports number their nodes, and keep the rest in attributes.
  said <- function(what) attr(x, what, exact = TRUE)
  list(
    columns = stats::setNames(lapply(columns[plain], plain_column), header[plain]),
    rows = if (is.matrix(x) || is.character(said("row.names"))) rownames(x),
    numberedRows = if (is.data.frame(x) && .row_names_info(x) > 0) said("row.names"),
    vertexNames = said("vnames"),
    firstMode = said("bipartite"),
    directed = said("directed")
  )
}

check_separator <- function(columns, name) {
  if (length(columns) >= 2) {
    return()
  }
  rows <- as.character(unlist(lapply(columns, utils::head)))
  readers <- c(";" = "read.csv2()", "," = "read.csv()", "\t" = "read.delim()", " " = "read.table()")
  found <- Find(function(mark) any(has(mark, rows)), names(readers))
  abort(
    "input", "`", name, "` has too few columns for a network. If it came from a file, give the ",
    "file's path instead", if (!is.null(found)) paste0(", or try ", readers[[found]]), "."
  )
}

# A matrix such as igraph::as_edgelist() gives. A square one of numbers is an adjacency matrix.
is_id_matrix <- function(x) {
  is.matrix(x) &&
    !is.table(x) &&
    (!is.null(attr(x, "vnames")) ||
      any(ncol(x) == 2:3) &&
        (is.character(x) || is.numeric(x) && nrow(x) != ncol(x)) &&
        (nrow(x) == 0 || !is_binary(x[c(1, nrow(x)), 1:2]) || !is_binary(x[, 1:2])))
}

is_table <- function(x) is_path(x) || is.data.frame(x) || is_id_matrix(x)

# Whether the header names the same nodes as the rows do.
mirrors_rows <- function(header, rows) {
  length(rows) > 1 &&
    length(rows) <= 2 * length(header) &&
    !is_default_header(header) &&
    sum(!is.na(unique(match_columns(rows, header, "x")))) > max(1, length(header) / 2)
}

# For a matrix, the number of columns of names before its cells, 0 or 1; NULL for a list of pairs.
name_columns <- function(table, how) {
  columns <- table$columns
  for (skipped in 0:1) {
    if (is_square_grid(columns, if (skipped == 1) columns[[1]] else table$rows, skipped)) {
      return(skipped)
    }
  }
  listed <- any(
    !is.null(c(end_columns(names(columns)), how[["value"]], table$vertexNames)),
    isTRUE(how$unlisted),
    length(columns) <= 6 && any(grepl(value_words, header_words(names(columns))[-(1:2)]))
  )
  if (!listed && all(vapply(columns[-1], holds_numbers, NA))) {
    other_name_columns(table, isTRUE(how$twoMode))
  }
}

# Whether the columns after those `skipped` are plainly an adjacency matrix, perhaps a damaged one.
is_square_grid <- function(columns, rows, skipped) {
  cells <- columns[seq_along(columns) > skipped]
  square <- length(cells) == length(columns[[1]])
  if ((square || length(cells) > 3) && mirrors_rows(names(cells), rows)) {
    return(TRUE)
  }
  zero_diagonal <- function() {
    length(cells) > 2 &&
      all(mapply(function(column, row) column[row] %in% 0, cells, seq_along(cells)))
  }
  square &&
    (length(cells) > 4 || is.null(end_columns(names(columns)))) &&
    (all(vapply(cells, is_binary, NA)) || zero_diagonal())
}

# The same for any other table that holds numbers in all columns but perhaps the first.
other_name_columns <- function(table, two_modes) {
  first <- table$columns[[1]]
  title <- names(table$columns)[1]
  width <- length(table$columns)
  extra <- width - length(first)
  binary <- all(vapply(table$columns[-1], is_binary, NA))
  # A list of pairs has up to three columns, or with row numbers and a time up to five.
  if (!holds_numbers(first)) {
    wide <- any(width > 3, width == 3 & (two_modes & 0 %in% table$columns[[2]] | !nzchar(title)))
    return(if (wide && (extra == 1 || !anyDuplicated(first))) 1)
  }
  grid <- any(width > 5, binary & (width > 3 | two_modes & is_binary(first)))
  ids <- any(
    extra == 1,
    is_unnamed(title),
    grepl(node_words, header_words(title)),
    extra != 0 & isFALSE(is.unsorted(first))
  )
  if (all(grid, ids, !is_binary(first), !anyDuplicated(first), !anyNA(first))) {
    1
  } else if (
    any(
      grid & (binary | two_modes | abs(extra) <= 2),
      !is.null(table$rows) & (two_modes | width > 3),
      extra == 0 & width > 3 & !any(vapply(table$columns, are_clock_times, NA))
    )
  ) {
    0
  }
}

table_source <- function(table, name, how) {
  table$columns <- with_names_first(table$columns)
  skipped <- name_columns(table, how)
  rows <- length(table$columns[[1]])
  if (rows == length(table$columns) && rows <= 3 && (rows == 2 || !is.null(skipped))) {
    read_as <- if (is.null(skipped)) "a list of edges" else "an adjacency matrix"
    inform("input", "`", name, "` is ", rows, " x ", rows, ": it was read as ", read_as, ".")
  }
  if (!is.null(skipped)) {
    return(grid_source(table, skipped, name, how))
  }
  if (is.null(c(end_columns(names(table$columns)), how[["value"]]))) {
    check_could_be_grid(table, name, how$twoMode)
  }
  edge_list_source(table, name, how)
}

# A matrix may keep its names in its last column.
with_names_first <- function(columns) {
  last <- length(columns)
  named <- last > 3 &&
    !holds_numbers(columns[[last]]) &&
    mirrors_rows(names(columns)[-last], columns[[last]])
  if (named) columns[c(last, seq_len(last - 1))] else columns
}

# Named rows of two or three numbers could be a list of pairs, or species by sites.
check_could_be_grid <- function(table, name, twoMode) {
  columns <- table$columns
  numeric <- vapply(columns, holds_numbers, NA)
  if (is.null(twoMode) && all(numeric, !is.null(table$rows), !is_default_header(names(columns)))) {
    warn(
      "input", "`", name, "` was read as a list of edges, though its rows have names. If rows and ",
      "columns are two kinds of node, use partialNetwork(x, twoMode = TRUE); if not, `twoMode = ",
      "FALSE`."
    )
  }
  beside_names <- isTRUE(twoMode) && identical(unname(numeric), c(FALSE, TRUE, TRUE))
  if (
    beside_names &&
      !anyDuplicated(columns[[1]]) &&
      !grepl(value_words, header_words(names(columns)[3]))
  ) {
    warn(
      "input", "`", name, "` was read as a list of pairs. Confirm with `value = ",
      quoted(names(columns)[3]), "`, or if its columns are nodes, pass a matrix with row names."
    )
  }
}

grid_source <- function(table, skipped, name, how) {
  cells <- table$columns[seq_along(table$columns) > skipped]
  rows <- if (skipped == 1) {
    table$columns[[1]]
  } else {
    c(table$rows, table$numberedRows[is.null(table$rows)])
  }
  header <- without_mark(names(cells))
  if (
    all(grepl("^(X?[0-9]+|NA\\.?)(\\.+[0-9]+)?$", header)) && any(grepl("^X?0\\.+[0-9]+$", header))
  ) {
    abort(
      "input", "The column names of `", name, "` look like its first row: ", lost_row_advice, "."
    )
  }
  if (table$guessedHeader && all(grepl("^X[0-9]+$", header)) && !is_default_header(header)) {
    header <- substring(header, 2)
  }
  cells <- lapply(cells, function(column) if (is.factor(column)) as.character(column) else column)
  x <- matrix(unlist(cells, use.names = FALSE), ncol = length(cells))
  dimnames(x) <- list(if (!is.null(rows)) id_text(rows, name), header)
  c(matrix_source(x, name, how), blanks = TRUE)
}
