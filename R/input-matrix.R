# Adjacency matrices, dense or sparse, as sources for build_network().

matrix_source <- function(x, name, how) {
  check_size(max(dim(x)), limits$nodes, "nodes")
  for (argument in intersect(c("value", "repeats"), names(how))) {
    warn_ignored(argument, paste0("`", name, "` is a matrix, whose cells are its values"))
  }
  if (inherits(x, "denseMatrix")) {
    x <- as.matrix(x)
  }
  sparse <- inherits(x, "Matrix")
  if (sparse) {
    x <- as_sparse(x)
    methods::validObject(x)
  } else if (!typeof(x) %in% c("logical", "integer", "double", "character")) {
    abort_input(name, "holds ", typeof(x), " values: it must hold numbers or NA.")
  }
  check_no_totals(x, name)
  if (has_two_modes(x, name, how)) {
    nodes <- do.call(two_mode_set, Map(side_nodes, list(rownames(x), colnames(x)), dim(x), name))
    x <- numeric_cells(x, nodes, name, how)
    if (is.null(how[["nodes"]]) && is.matrix(x)) {
      warn_of_margins(x, nodes, name)
    }
    said <- list(nodes = nodes, ordered = FALSE, directed = FALSE, matrix = TRUE)
    return(c(said, listed_entries(x, nodes)))
  }
  matched <- match_dimnames(rownames(x), colnames(x), name, confirmed = !is.null(how[["nodes"]]))
  nodes <- node_set(nrow(x), matched$names)
  x <- if (is.unsorted(matched$columns)) x[, matched$columns] else x
  diagonal <- Matrix::diag(x)
  diagonal <- if (is.character(diagonal)) text_numbers(diagonal) else diagonal
  said <- list(nodes = nodes, ordered = TRUE, directed = isTRUE(how$directed), matrix = TRUE)
  said$unitDiagonal <- isTRUE(all(abs(diagonal - 1) < rounding))
  said$variances <- if (!said$unitDiagonal && isTRUE(all(diagonal > 0))) diagonal
  x <- numeric_cells(x, nodes, name, how)
  if (isFALSE(how$directed)) {
    x <- with_both_triangles(x)
  }
  if (sparse && how$unlisted) {
    return(c(said, listed_entries(x, nodes)))
  }
  c(said, if (sparse) list(x = x@x, p = x@p, i = x@i) else list(x = x))
}

as_sparse <- function(x) Reduce(methods::as, c("CsparseMatrix", "generalMatrix", "dMatrix"), x)

# What a correlation of 1 can lose in single precision.
rounding <- 1e-6

could_be_correlations <- function(source, network) {
  values <- network$values
  isTRUE(source$unitDiagonal) && !network$directed && length(values) > 0 &&
    max(abs(range(values))) < 1 + rounding && !all(is_whole(values))
}

on_line <- function(line, name) {
  paste0(if (isTRUE(line > 0)) paste(" on line", line), " of `", name, "`")
}

side_nodes <- function(names, count, name) {
  named <- !is.null(names) && !is_default_header(names)
  node_set(count, if (named) check_node_names(names, name, strict = FALSE))
}

# The matrix with integers or doubles for cells, and NA for the codes in `na`.
numeric_cells <- function(x, nodes, name, how) {
  if (inherits(x, "Matrix")) {
    if (0 %in% how[["na"]]) {
      abort("argument", "If a sparse matrix's zeros are missing, set `missing = \"unlisted\"`.")
    }
    x@x <- as_values(x@x, how[["na"]])
    return(x)
  }
  if (how$unlisted) {
    abort("argument", "`missing` is \"unlisted\", but `", name, "` lists every pair: use `na`.")
  }
  if (is.character(x) && !is_two_mode(nodes)) {
    diag(x) <- "0"
  }
  if (is.character(x) || length(how[["na"]]) > 0) {
    place <- function(index) {
      cell <- arrayInd(index, dim(x)) + c(0, sum(nodes$nbRows))
      paste0("Cell ", pair_label(nodes, cell), on_line(attr(name, "lines")[cell[1]], name))
    }
    x <- array(as_values(c(x), how[["na"]], place), dim(x))
  }
  if (is.logical(x)) {
    storage.mode(x) <- "integer"
  }
  x
}

# The `pairs` and `values` of the cells that a matrix stores, or that are not 0.
listed_entries <- function(x, nodes) {
  kept <- if (is.matrix(x)) which(is.na(x) | x != 0)
  cells <- if (is.matrix(x)) arrayInd(kept, dim(x)) else sent_pairs(list(p = x@p, i = x@i))
  pairs <- list(from = cells[, 1], to = cells[, 2] + sum(nodes$nbRows))
  list(pairs = lapply(pairs, as.integer), values = if (is.matrix(x)) c(x)[kept] else x@x)
}

# An undirected matrix may leave one triangle wholly NA, or wholly 0.
with_both_triangles <- function(x) {
  triangle <- function(x) if (is.matrix(x)) x[lower.tri(x)] else Matrix::tril(x, -1)@x
  halves <- list(triangle(x), triangle(Matrix::t(x)))
  unobserved <- vapply(halves, function(cells) sum(is.na(cells)) == choose(nrow(x), 2), NA)
  empty <- if (any(unobserved)) unobserved else vapply(halves, \(cells) all(cells %in% 0), NA)
  if (sum(empty) != 1) {
    return(x)
  }
  upper <- if (empty[1]) x else Matrix::t(x)
  mirrored <- Matrix::forceSymmetric(if (is.matrix(x)) unclass(upper) else upper, "U")
  if (is.matrix(x)) as.matrix(mirrored) else as_sparse(mirrored)
}

# A node can be called Total too, and then has only 0s and 1s.
check_no_totals <- function(x, name) {
  last <- c(row = rownames(x)[nrow(x)], column = colnames(x)[ncol(x)])
  totals <- last[grepl("^(grand|row|col|column)?(totals?|sums?)$", header_words(as_ascii(last)))]
  if (length(totals) > 0 && (nrow(x) != ncol(x) || !is_binary(c(x[nrow(x), ], x[, ncol(x)])))) {
    abort(
      "input", "The last ", names(totals)[1], " of `", name, "`, ", quoted(totals[1]),
      ", looks like totals", if (nrow(x) != ncol(x)) ", and the matrix is not square",
      ": remove the totals, or rename it if it is a node."
    )
  }
}

# The titles that the Web of Life's tables give to effort, and their like.
effort_words <- "(?i)^(num(bers?)?|no?|frequency)\\.?[ ._]of|abundance|effort|examined|sampled"

# No node of a sparse table has as much as all the others together, with every partner.
is_margin <- function(x, column, title) {
  own <- x[, column]
  dominant <- nrow(x) > 3 && all(own > 0) && mean(x[, -column] == 0, na.rm = TRUE) > 0.2 &&
    all(own >= rowSums(x[, -column], na.rm = TRUE))
  isTRUE(any(has(effort_words, title), dominant)) && !is_binary(own)
}

# Tables of two modes often start or end with the effort spent on each node, or with its total.
warn_of_margins <- function(x, nodes, name) {
  for (mode in 1:2) {
    lines <- if (mode == 1) t(x) else x
    for (at in if (ncol(lines) > 2) c(1, 2, ncol(lines))) {
      if (is_margin(lines, at, nodes$modes[[mode]]$nodeNames[at])) {
        return(warn(
          "input", "The ", c("row", "column")[mode], " ", node_label(nodes$modes[[mode]], at),
          " of `", name, "` looks like effort or totals, but was taken as a node. Remove it, or ",
          "confirm with `nodes = list(row = ", nrow(x), ", col = ", ncol(x), ")`."
        ))
      }
    }
  }
}

has_two_modes <- function(x, name, how) {
  if (isTRUE(how$twoMode) || nrow(x) == ncol(x)) {
    return(isTRUE(how$twoMode))
  }
  extra <- extra_line(x, name)
  if (length(extra) == 0 && is.null(how$twoMode) && how$general) {
    inform_input(
      name, "is ", nrow(x), " x ", ncol(x), ": its rows and its columns are taken as two kinds of ",
      "node."
    )
    return(TRUE)
  }
  abort_input(
    name, "is not square: it has ", nrow(x), " rows and ", ncol(x), " columns. ",
    sprintf("The %s has no match: remove any title, ids or totals, or add what is lost. ", extra),
    "For two kinds of node, use estimateBlocks() on partialNetwork(x, twoMode = TRUE)."
  )
}

# The row or column that a square matrix seems to have gained, in words, if any.
extra_line <- function(x, name) {
  names <- list(rownames(x), if (!is_default_header(colnames(x))) colnames(x))
  kind <- c("row", "column")[which.max(dim(x))]
  if (all(lengths(names) > 0)) {
    order <- match_columns(names[[1]], names[[2]], name)
    extra <- list(row = names[[1]][is.na(order)], column = setdiff(names[[2]], names[[2]][order]))
    # Two kinds of node can share a few names, such as "unknown".
    return(if (sum(!is.na(order)) > min(dim(x)) / 10) paste(kind, quoted(extra[[kind]][1])))
  }
  tall <- if (kind == "row") x else Matrix::t(x)
  is_extra <- function(end) {
    square <- tall[-end, , drop = FALSE]
    totals <- isTRUE(all(tall[end, ] == Matrix::colSums(square, na.rm = TRUE)))
    empty_diagonal <- all(Matrix::diag(square) %in% c(0, NA)) &&
      Matrix::mean(square == 0, na.rm = TRUE)^nrow(square) < 0.01
    isTRUE(totals || empty_diagonal || all(square == Matrix::t(square), na.rm = TRUE))
  }
  ends <- if (nrow(tall) == ncol(tall) + 1 && !is.character(x)) c(first = 1, last = nrow(tall))
  utils::head(sprintf("%s %s", names(Filter(is_extra, ends)), kind), 1)
}

# Blank cells are read as NA, but a table with no 0 at all may well mean them as 0; and in a
# workbook, they may be errors.
check_blanks <- function(network, source, name) {
  no_zero <- network$nbEdges > 0 && network$nbEdges == observed_count(network)
  if (no_zero || isTRUE(source$workbook)) {
    (if (no_zero && is.null(network$values)) abort else warn)(
      "input", "Cell ", pair_label(network, missing_pairs(network, name)[1, ]), " of `", name,
      "` is blank, NA or an error, and blank cells mean \"not observed\". Confirm with ",
      "partialNetwork(x, na = NA); or fill them with 0 if they mean \"no edge\"."
    )
  }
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
    match(skeleton(rows), skeleton(columns), incomparables = "")
  )
  found <- vapply(tries, function(try) length(unique(try[!is.na(try)])), 0)
  tries[[which.max(found)]]
}

# The node names, and the order of columns that follows the rows. If it is `confirmed` that both
# are the same nodes, those whose names differ are paired in their order.
match_dimnames <- function(rows, columns, name, confirmed = FALSE) {
  untitled <- is.null(columns) || is_default_header(columns)
  rows <- check_node_names(if (is.null(rows) && !untitled) columns else rows, name, strict = FALSE)
  if (is.null(rows) || is.null(columns) || identical(rows, columns)) {
    return(list(names = rows))
  }
  order <- match_columns(rows, columns, name)
  unmatched <- which(is.na(order) | duplicated(order))
  spare <- setdiff(seq_along(columns), order)
  paired <- length(unmatched) == 0 || confirmed
  if (!paired && !untitled) {
    (if (all(is.na(order))) warn else abort)(
      "input", "Row ", quoted(rows[unmatched[1]]), on_line(attr(name, "lines")[unmatched[1]], name),
      " has no such column, and column ", quoted(columns[spare[1]]), " has no such row. Give each ",
      "node one name. Or use partialNetwork(x, nodes = ", length(rows), "), which pairs such rows ",
      "and columns in their order; or `twoMode = TRUE` if they are two kinds of node."
    )
  }
  list(names = rows, columns = if (paired) replace(order, unmatched, spare))
}
