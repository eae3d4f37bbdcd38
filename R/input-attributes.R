# The attributes of estimateBlocks() and estimateLinks(), as Rust reads them: a list named by
# set_names(), or NULL.
#
# An entry has its number of `nodes`, a `dense` matrix and a sparse one (`p`, `i` and `x`). Their
# columns belong to the attributes `titles[group]`. Its `kind` is "table", "features" or
# "similarities".

read_attributes <- function(attributes, network) {
  if (is.null(attributes) || identical(attributes, list())) {
    return(NULL)
  }
  if (has_waves(network)) {
    abort("argument", "Block models of waves take no `attributes`: give them as `covariates`.")
  }
  sets <- stats::setNames(node_sets(network), set_names(network))
  if (has_sites(network)) {
    given <- over_sites(attributes, "attributes", network, attribute_rows, function(rows) {
      or_abort(do.call(rbind, rows), "`attributes` must have the same columns for every site.")
    })
    sets <- lapply(sets, function(set) node_set(set$nbNodes))
  } else {
    given <- per_mode(attributes, "attributes", network, TRUE)
  }
  labels <- paste0("attributes", if (is_two_mode(network)) paste0("$", names(sets)))
  found <- stats::setNames(Map(read_mode_attributes, given, labels, sets), names(sets))
  if (any(lengths(found) > 0)) found[lengths(found) > 0]
}

# Those of one site, with a row for each of its nodes in their order.
attribute_rows <- function(x, name, nodes) {
  x <- side_table(x, name, nodes)
  if (is.data.frame(x)) {
    return(list2DF(node_table_columns(x, nodes, name)))
  }
  if (is.null(x) || inherits(x, "dist") || is_similarity(x, nodes)) {
    abort_argument(name, "a data frame or a matrix of features for each site", x)
  }
  x <- if (is.null(dim(x))) data.frame(attribute = unname(in_node_order(x, nodes, name))) else x
  x <- x[if (is.data.frame(x)) TRUE else node_order(rownames(x), nodes, name), , drop = FALSE]
  if (nrow(x) != nodes$nbNodes) {
    abort_argument(name, paste("given for each of the site's", nodes$nbNodes, "nodes"), x)
  }
  `rownames<-`(x, NULL)
}

read_mode_attributes <- function(x, name, nodes) {
  x <- side_table(x, name, nodes)
  square <- if (is.data.frame(x)) table_matrix(x, name, nodes)
  x <- if (is.numeric(square)) square else x
  if (is.null(x)) {
    NULL
  } else if (inherits(x, "dist") || is_similarity(x, nodes)) {
    read_similarities(x, name, nodes)
  } else if (is.data.frame(x)) {
    columns <- covariates_of_nodes(node_table_columns(x, nodes, name), name, nodes, TRUE, TRUE)
    if (length(columns) > 0) columns_as_attributes(columns, nodes)
  } else if (is.matrix(x) || inherits(x, "Matrix")) {
    read_features(if (is.matrix(x)) unclass(x) else x, name, nodes)
  } else if (is.atomic(x)) {
    columns_as_attributes(list(attribute = covariate_of_nodes(x, name, nodes, TRUE, TRUE)), nodes)
  } else {
    abort_argument(name, "a data frame, a matrix or a `dist`, or the path of a table", x)
  }
}

# A square matrix can also be one of features that happen to be as many as the nodes.
is_similarity <- function(x, nodes) {
  dense <- is.matrix(x) || inherits(x, "denseMatrix")
  if (!dense || nrow(x) != ncol(x) || nrow(x) < 3) {
    return(FALSE)
  }
  if (!is.null(colnames(x))) {
    return(setequal(colnames(x), rownames(x)) || any(colnames(x) %in% nodes$nodeNames))
  }
  x <- as.matrix(x)
  # Measured similarities need not be quite symmetric.
  is.numeric(x) && isTRUE(suppressWarnings(stats::cor(c(x), c(t(x)), "pairwise")) > 0.8)
}

attribute_entry <- function(kind, nodes, titles, group, dense = numeric(), sparse = NULL) {
  entry <- list(kind = kind, nodes = nodes$nbNodes, titles = titles, group = as.integer(group))
  none <- list(p = 0L, i = integer(), x = numeric())
  c(entry, list(dense = dense), if (is.null(sparse)) none else attributes(sparse)[names(none)])
}

read_similarities <- function(x, name, nodes) {
  values <- matrix_of_pairs(as_plain_matrix(x, name), name, nodes)
  values <- ordinary_values(`diag<-`(values, NA), name, TRUE, \(at) cell_label(nodes, at))
  values <- (values + t(values)) / 2
  values[is.na(values)] <- if (all(is.na(values))) 0 else mean(values, na.rm = TRUE)
  if (inherits(x, "dist") || are_distances(values)) {
    values <- exp(-(values - min(values)) / max(mean(values) - min(values), 1e-300))
  }
  diag(values) <- max(values)
  attribute_entry("similarities", nodes, "similarity", rep(1, nrow(values)), values)
}

# Two nodes whose rows are alike have a high similarity, but a low distance.
are_distances <- function(values) {
  some <- unique(round(seq(1, nrow(values), length.out = 200)))
  values <- values[some, some]
  pairs <- lower.tri(values)
  isTRUE(suppressWarnings(stats::cor(values[pairs], c(stats::dist(values)))) > 0)
}

column_titles <- function(titles, count = length(titles)) {
  numbered <- paste("column", seq_len(count))
  if (is.null(titles)) numbered else ifelse(is.na(titles) | !nzchar(titles), numbered, titles)
}

read_features <- function(x, name, nodes) {
  if (is.matrix(x) && !is_measure(x)) {
    abort_argument(name, "a numeric matrix, or a data frame", x)
  }
  if (nrow(x) != nodes$nbNodes && !any(rownames(x) %in% nodes$nodeNames)) {
    abort_argument(name, paste("a matrix with a row for each of the", nodes$nbNodes, "nodes"), x)
  }
  if (ncol(x) == 0) {
    return(NULL)
  }
  order <- node_order(rownames(x), nodes, name)
  x <- if (isTRUE(order)) x else x[order, , drop = FALSE]
  titles <- column_titles(colnames(x), ncol(x))
  cell <- \(row, column) paste0("(", node_label(nodes, row), ", ", quoted(titles[column]), ")")
  # A matrix gives one result, however it is stored.
  if (2 * Matrix::nnzero(x, na.counted = TRUE) > prod(dim(x))) {
    x <- unname(as.matrix(x)) + 0
    x <- ordinary_values(x, name, TRUE, \(at) do.call(cell, as.list(arrayInd(at, dim(x)))))
    return(attribute_entry("features", nodes, titles, seq_along(titles), x))
  }
  x <- Matrix::drop0(as_sparse(x))
  x@x <- ordinary_values(x@x, name, TRUE, \(at) cell(x@i[at] + 1, findInterval(at - 1, x@p)))
  attribute_entry("features", nodes, titles, seq_along(titles), sparse = x)
}

columns_as_attributes <- function(columns, nodes) {
  numeric <- !vapply(columns, is.factor, NA)
  levels <- lapply(columns[!numeric], level_indicators)
  attribute_entry(
    "table",
    nodes,
    names(columns),
    c(which(numeric), rep(which(!numeric), vapply(levels, ncol, 0L))),
    as.numeric(unlist(lapply(columns[numeric], with_short_tails), use.names = FALSE)),
    do.call(cbind, unname(levels))
  )
}

# A level that one node has, such as its name, says nothing of any other.
level_indicators <- function(values) {
  shared <- tabulate(values, nlevels(values)) > 1
  rows <- which(shared[values])
  size <- c(length(values), max(1, sum(shared)))
  Matrix::sparseMatrix(rows, cumsum(shared)[values[rows]], x = rep(1, length(rows)), dims = size)
}

# All but linear for normal data, and a logarithm in long tails such as those of body masses.
with_short_tails <- function(values) {
  some <- values[unique(round(seq(1, length(values), length.out = 1e4)))]
  spread <- stats::IQR(some, na.rm = TRUE)
  centre <- stats::median(some, na.rm = TRUE)
  if (isTRUE(spread > 0)) asinh((values - centre) / (2 * spread)) else values
}
