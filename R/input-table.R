# Tables, from files or data frames: is this one a matrix or a list of pairs?
#
# A table is a list of `columns`, with the names of its `rows`, its own `name` for row_label(), the
# positions of any ends that were `given`, and whatever else its maker said.

# With `trim`, blank rows are dropped.
as_table <- function(x, name, how = list(), trim = TRUE) {
  ends <- if (!isFALSE(how[["ends"]])) how[["ends"]]
  table <- if (inherits(x, "varsbm_file")) {
    read_file(file_layout(x, name, ends), name, ends)
  } else {
    frame_table(x, name, ends)
  }
  table[c("guessedHeader", "endsNamed")] <- list(is.data.frame(x), is.character(ends))
  table$workbook <- if (inherits(x, "varsbm_file")) x$workbook
  columns <- table$columns
  corner <- seq_along(columns) == 1 + sum(table$margin) & !is.matrix(x) & is.null(ends)
  untitled <- !nzchar(names(columns)) & !corner
  names(columns)[untitled] <- default_header(columns)[untitled]
  given <- column_numbers(ends, columns, "ends", name)
  # Positions become titles, which outlast the columns that are dropped.
  for (argument in names(Filter(is.numeric, how[c("value", "layer")]))) {
    at <- column_numbers(how[[argument]], columns, argument, name)
    table$titles[argument] <- list(make.unique(names(columns))[at])
  }
  # Spreadsheets save empty rows and columns around a table. But in a matrix without names, a blank
  # row or column is a node.
  square <- length(columns) == length(columns[[1]]) && length(columns) > 3 && !sum(table$margin)
  trim <- trim && !(square && holds_numbers(columns[[1]]))
  unnamed <- is_unnamed(names(columns)) | grepl("^V[0-9]+$", names(columns))
  kept <- which(!(trim & unnamed & vapply(columns, is_empty, NA)) | seq_along(columns) %in% given)
  columns <- columns[kept]
  check_separator(columns, name)
  # In a matrix with named rows, too, a blank row is a node.
  if (trim && is.null(table$rows) && has_blanks(columns[[1]])) {
    filled <- which(!Reduce(`&`, lapply(columns, is_blank)))
    columns <- lapply(columns, `[`, filled)
    table$name <- structure(name, lines = attr(table$name, "lines")[filled], rows = filled)
  }
  if (!inherits(x, "varsbm_file") && !is.character(ends)) {
    check_first_row(columns, name, is.data.frame(x))
  }
  table[c("columns", "given")] <- list(columns, if (!is.null(ends)) match(given, kept))
  structure(table, class = "varsbm_table")
}

column_numbers <- function(wanted, columns, argument, name) {
  titles <- as.character(names(columns))
  found <- match(wanted, if (is.character(wanted)) make.unique(titles) else seq_along(columns))
  for (absent in wanted[is.na(found)]) {
    abort(
      "argument", "`", argument, "` has ", describe(absent), ", but `", name, "` has no such ",
      "column", if (length(titles) > 0) paste(": it has", quoted(utils::head(titles, 12))), "."
    )
  }
  found
}

frame_table <- function(x, name, ends) {
  columns <- if (is.matrix(x)) lapply(seq_len(ncol(x)), function(j) unclass(x)[, j]) else as.list(x)
  header <- if (is.null(colnames(x))) default_header(columns) else clean_text(colnames(x), name)
  plain <- vapply(columns, function(column) is.atomic(column) && NCOL(column) == 1, NA)
  ends <- named_ends(header, ends)
  if (!all(plain[if (is.null(ends)) TRUE else ends], na.rm = TRUE)) {
    abort_input(name, "has a column that is not a plain vector.")
  }
  # Such a column keeps its place, and holds nothing that could be read.
  columns[!plain] <- list(rep("<list>", nrow(x)))
  check_separator(columns, name)
  # The network package's exports number their nodes, and keep the rest in attributes.
  said <- function(what) attr(x, what, exact = TRUE)
  list(
    columns = stats::setNames(lapply(columns, plain_column), header),
    name = name,
    rows = if (is.matrix(x) || is.character(said("row.names"))) rownames(x),
    numberedRows = if (is.integer(said("row.names")) && .row_names_info(x) > 0) said("row.names"),
    vertexNames = said("vnames"),
    firstMode = said("bipartite"),
    directed = said("directed")
  )
}

check_separator <- function(columns, name) {
  if (length(columns) < 2) {
    abort_input(
      name, "has too few columns for a network. If it was read from a file, give the path ",
      "instead, or try another of read.csv(), read.csv2(), read.delim() and read.table()."
    )
  }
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

is_table <- function(x) {
  inherits(x, "varsbm_file") && is.null(x$format) || is.data.frame(x) || is_id_matrix(x)
}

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
  if (!is.null(table$given)) {
    return(NULL)
  }
  for (skipped in 0:1) {
    if (is_square_grid(columns, if (skipped == 1) columns[[1]] else table$rows, skipped)) {
      return(skipped)
    }
  }
  numbers <- !says_pairs(table, how) && all(vapply(columns[-1], holds_numbers, NA))
  if (isFALSE(how[["ends"]]) || numbers && is_other_grid(table, isTRUE(how$twoMode))) {
    as.numeric(has_name_column(table))
  }
}

says_pairs <- function(table, how) {
  header <- names(table$columns)
  any(
    !is.null(c(table$given, end_columns(header), how[["value"]], table$vertexNames)),
    isTRUE(how$unlisted),
    length(header) <= 6 && any(grepl(value_words, header_words(header)[-(1:2)]))
  )
}

# Distinct numbers are names if the title says so, if the other cells are 0 or 1, if they leave a
# square, or if they are sorted.
has_name_column <- function(table) {
  first <- table$columns[[1]]
  titles <- names(table$columns)
  extra <- length(titles) - length(first)
  if (!holds_numbers(first) || is_binary(first) || anyDuplicated(first) || anyNA(first)) {
    return(!holds_numbers(first))
  }
  unnamed <- is.null(table$rows)
  binary <- all(vapply(table$columns[-1], is_binary, NA))
  signs <- c(binary, extra == 1, is_unnamed(titles[1]), extra != 0 & !is.unsorted(first))
  ids <- any(is_id_title(titles[1]), unnamed & signs)
  if (all(!ids, unnamed, !is_default_header(titles), extra != 0, is_count(text_numbers(first)))) {
    abort(
      "input", "The column ", quoted(titles[1]), " of `", table$name, "` could hold names or ",
      "cells. If names, call it \"id\"; if cells, put a column of names before it."
    )
  }
  ids
}

# Whether the columns after those `skipped` are plainly an adjacency matrix, perhaps a damaged one.
is_square_grid <- function(columns, rows, skipped) {
  cells <- columns[seq_along(columns) > skipped]
  square <- length(cells) == length(columns[[1]])
  if ((square || length(cells) > 3) && mirrors_rows(names(cells), rows)) {
    return(TRUE)
  }
  is_zero <- function(column, row) column[row] %in% 0
  zero_diagonal <- square && length(cells) > 2 && all(mapply(is_zero, cells, seq_along(cells)))
  square && (length(cells) > 4 || is.null(end_columns(names(columns)))) &&
    (zero_diagonal || all(vapply(cells, is_binary, NA)))
}

# Whether a table of numbers, perhaps after a column of names, is a matrix. A list of pairs has up
# to three columns, or with row numbers and a time up to five.
is_other_grid <- function(table, two_modes) {
  columns <- table$columns
  width <- length(columns)
  extra <- width - length(columns[[1]])
  if (!holds_numbers(columns[[1]])) {
    cells <- two_modes & 0 %in% columns[[2]] | !nzchar(names(columns)[1])
    return(width > 3 - cells && (extra == 1 || !anyDuplicated(columns[[1]])))
  }
  binary <- all(vapply(columns[-1], is_binary, NA))
  wide <- any(width > 5, binary & (width > 3 | two_modes & is_binary(columns[[1]])))
  any(
    wide && (binary || two_modes || abs(extra) <= 2 || has_name_column(table)),
    !is.null(table$rows) & (two_modes | width > 3),
    extra == 0 & width > 3 & !any(vapply(columns, are_clock_times, NA))
  )
}

#' @export
as_source.varsbm_table <- function(x, name, how) {
  table <- x
  name <- table$name
  how[names(table$titles)] <- table$titles
  if (!is.null(how[["layer"]])) {
    return(layered_table_source(table, name, how))
  }
  unsaid <- !says_pairs(table, how)
  if (unsaid || isFALSE(how[["ends"]])) {
    table$columns <- with_names_first(table$columns)
  }
  skipped <- name_columns(table, how)
  rows <- length(table$columns[[1]])
  tiny <- rows == length(table$columns) && rows <= 3 && is.null(how[["ends"]])
  if (tiny && (rows == 2 || !is.null(skipped))) {
    read_as <- if (is.null(skipped)) "a list of edges" else "an adjacency matrix"
    inform_input(name, "is ", rows, " x ", rows, ": it was read as ", read_as, ".")
  }
  if (!is.null(skipped)) {
    return(grid_source(table, skipped, name, how))
  }
  # Named rows of two or three numbers could be a list of pairs, or species by sites.
  named <- !is.null(table$rows) && !is_default_header(names(table$columns))
  table$unclear <- named && unsaid && is.null(how$twoMode) && holds_numbers(table$columns[[1]])
  edge_list_source(table, name, how)
}

layered_table_source <- function(table, name, how) {
  at <- column_numbers(how$layer, table$columns, split_argument(how), name)
  if (at %in% table$given || identical(how$layer, how[["value"]])) {
    rule <- "` must be a column of its own, and not one of `ends` or `value`."
    abort("argument", "`", split_argument(how), rule)
  }
  layer <- table$columns[[at]]
  # A file's text is held as a factor, whose levels say nothing of time.
  if (is.factor(layer) && !is.null(how[["time"]]) && !is.null(attr(table$name, "lines"))) {
    layer <- as.character(layer)
  }
  table$columns[[at]] <- NULL
  check_separator(table$columns, name)
  table$given <- if (!is.null(table$given)) table$given - (table$given > at)
  c(edge_list_source(table, name, how), list(layer = layer))
}

# A matrix may keep its names in any column, and have row numbers before them. Where its header
# names its rows, any other text is a remark.
with_names_first <- function(columns) {
  text <- which(!vapply(columns, holds_numbers, NA))
  ids <- text[1]
  if (is.na(ids) || anyDuplicated(columns[[ids]])) {
    return(columns)
  }
  counter <- ids == 2 && is.numeric(columns[[1]]) && isTRUE(all(diff(columns[[1]]) == 1))
  cells <- columns[-c(text, 1[counter])]
  wide <- length(text) == 1 && length(cells) >= if (ids > 1 + counter) 5 else 3
  if (wide || mirrors_rows(names(cells), columns[[ids]])) c(columns[ids], cells) else columns
}

grid_source <- function(table, skipped, name, how) {
  cells <- table$columns[seq_along(table$columns) > skipped]
  rows <- if (skipped == 1) table$columns[[1]] else c(table$rows, table$numberedRows)
  say <- \(at) paste(row_label(at, name), "has the error", rows[at], "for a name: correct it.")
  refuse_first(which(has(error_cell, rows)), say)
  header <- without_mark(names(cells))
  if (all(has("^(X?\\d+|NA\\.?)(\\.+\\d+)?$", header)) && any(has("^X?0\\.+\\d+$", header))) {
    abort("input", "The column names of `", name, "` look like its first row: ", lost_row_advice)
  }
  if (table$guessedHeader && all(grepl("^X[0-9]+$", header)) && !is_default_header(header)) {
    header <- substring(header, 2)
  }
  cells <- lapply(cells, function(column) if (is.factor(column)) as.character(column) else column)
  x <- matrix(unlist(cells, use.names = FALSE), ncol = length(cells))
  dimnames(x) <- list(if (!is.null(rows)) id_text(rows, name), id_text(header, name))
  if (is.null(how[["ends"]]) && lists_partners(x, rows)) {
    abort_input(name, "could be a matrix or an adjacency list.", layout_advice)
  }
  c(matrix_source(x, name, how), list(blanks = TRUE, workbook = table$workbook, name = name))
}

# Surveys list each respondent's partners side by side, and leave the rest of the row blank.
lists_partners <- function(x, rows) {
  ragged <- nrow(x) > ncol(x) && has_blanks(x[, ncol(x)])
  named <- if (ragged) setdiff(utils::head(x, 1e4), missing_marks)
  own <- if (is.null(rows)) x[, 1] else rows
  length(named) > max(9, min(nrow(x), 1e4) / 2) && mean(named %in% own) > 0.7
}

layout_advice <- paste(
  " If it is a matrix, keep its names and numbers only, and set `ends = FALSE` alone. If it is an",
  "adjacency list, with a node and its partners on each row, read it as a data frame and give it",
  "one row for each pair: partialNetwork(subset(data.frame(from = rep(x[[1]], ncol(x) - 1),",
  "to = unlist(x[-1])), to != \"\"))."
)
