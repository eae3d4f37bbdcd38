#' Similarity of two nodes' covariates
#'
#' The default way in which [estimateMissSBM()] and [observeNetwork()] turn covariates of nodes into
#' covariates of pairs. With it, a positive slope means that similar nodes connect more.
#'
#' @param x,y Numeric vectors of the same length.
#' @return The numeric vector `-abs(x - y)`.
#' @examples
#' l1_similarity(c(1, 5), c(2, 2))
#' @export
l1_similarity <- function(x, y) -abs(x - y)

# Text stands for categories, unless it is numbers that were read as text.
as_categories <- function(values, name) {
  if (is.character(values) && mean(is_numeral(values)) > 0.5) {
    abort(
      "input", "`", name, "` holds numbers written as text. Convert it with as.numeric(), or with ",
      "factor() if they are categories."
    )
  }
  if (is.factor(values)) values else factor(values, sort(unique(values), method = "radix"))
}

pair_covariate <- function(values, name, network) {
  # Names on one side stand for both.
  side <- function(own, other) node_order(if (is.null(own)) other else own, network, name)
  rows <- side(rownames(values), colnames(values))
  same <- identical(rownames(values), colnames(values))
  values <- values[rows, if (same) rows else side(colnames(values), rownames(values))]
  values <- matrix(as.numeric(values), network$nbNodes)
  diag(values)[!is.finite(diag(values))] <- 0
  values
}

# With `gaps`, it can hold NA.
check_covariate <- function(values, name, network, gaps = FALSE) {
  count <- network$nbNodes
  if (inherits(values, "Matrix") || is.data.frame(values)) {
    values <- as.matrix(values)
  }
  if (inherits(values, c("Date", "POSIXct", "difftime"))) {
    values <- c(unclass(values))
  }
  on_pairs <- identical(dim(values), c(count, count))
  if (!on_pairs && is.atomic(values)) {
    values <- unname(in_node_order(plain_column(drop(values)), network, name))
  }
  numbers <- is.numeric(values) || is.logical(values)
  values <- if (numbers && on_pairs) {
    pair_covariate(values, name, network)
  } else if (length(values) == count && numbers) {
    as.numeric(values)
  } else if (length(values) == count && inherits(values, c("factor", "character"))) {
    droplevels(as_categories(values, name))
  } else {
    wanted <- paste0("a numeric vector or a factor of length ", count, ", or a matrix of that size")
    abort_argument(name, wanted, values)
  }
  check_finite(values, name, gaps, function(at) {
    if (on_pairs) pair_label(network, arrayInd(at, dim(values))) else node_label(network, at)
  })
}

# `place` words a position. With `gaps`, NA is allowed.
check_finite <- function(values, name, gaps, place) {
  wrong <- which(is.na(values) & !gaps | abs(unclass(values)) > 1e100)[1]
  if (!is.na(wrong)) {
    abort(
      "input", "`", name, "` is ", values[wrong], " at ", place(wrong),
      ": give a finite value, of an ordinary size."
    )
  }
  values
}

is_constant <- function(values) {
  if (is.matrix(values)) {
    diag(values) <- values[2]
  }
  all(values == values[1])
}

# For each n x n layer of an array, or of none.
constant_layers <- function(values) {
  vapply(seq_len(c(dim(values)[3], 0)[1]), function(m) is_constant(values[, , m]), NA)
}

# How a message calls each covariate.
covariate_labels <- function(covariates, name = "covariates") {
  given <- methods::allNames(covariates)
  ifelse(nzchar(given), paste0(name, "$", given), paste0(name, "[[", seq_along(given), "]]"))
}

warn_of_constant_covariates <- function(model) {
  covariates <- model$covariates
  constant <- vapply(covariates, is_constant, NA) & model$sampling == "covar-node"
  if (uses_pair_covariates(model)) {
    values <- covariate_array(covariates, model$similarity, model$network)
    constant <- constant | constant_layers(values)
  }
  for (label in covariate_labels(covariates)[constant]) {
    warn(
      "covariates", "`", label, "` is constant over the pairs, so its effect cannot be estimated ",
      "and its slope is 0. Drop it."
    )
  }
}

is_default_similarity <- function(similarity) {
  identical(similarity, l1_similarity) ||
    isNamespaceLoaded("missSBM") && identical(similarity, missSBM::l1_similarity)
}

check_similarity_is_used <- function(similarity, covariates, on_pairs) {
  numeric_nodes <- !are_of_pairs(covariates) && !all(vapply(covariates, is.factor, NA))
  if (!is_default_similarity(similarity) && !(on_pairs && numeric_nodes)) {
    warn_ignored("similarity", "no numeric covariate of nodes has to become one of pairs")
  }
}

# The columns of a data frame of nodes, without their ids and in the network's order.
node_table_columns <- function(table, network, name) {
  positions <- seq_len(network$nbNodes)
  named <- !is.null(network$nodeNames)
  found <- node_table_ids(table, if (named) id_text(network$nodeNames, name) else positions, name)
  if (!named) {
    network$nodeNames <- as.character(positions)
  }
  order <- if (named || !is.null(found$ids)) {
    node_order(if (!is.null(found$ids)) id_text(found$ids, name), network, name)
  } else {
    TRUE
  }
  if (!isTRUE(order) && length(order) < nrow(table)) {
    inform(
      "input", nrow(table) - length(order), " rows of `", name, "` are not nodes of the network. ",
      "If they are nodes with no link, keep them with partialNetwork(x, nodes = ", name, ")."
    )
  }
  # write.csv() adds a column of row numbers.
  row_numbers <- is_unnamed(names(table)[1]) && identical(table[[1]], seq_len(nrow(table)))
  kept <- setdiff(seq_along(table), c(found$column, if (row_numbers) 1))
  lapply(as.list(table)[kept], function(column) unname(column[order]))
}

# A list of vectors (of nodes) or of matrices (of pairs).
check_covariates <- function(covariates, network, name = "covariates") {
  if (!is.null(covariates) && !is.list(covariates)) {
    abort_argument(name, "a list of vectors, or of matrices", covariates)
  }
  if (length(covariates) == 0) {
    return(list())
  }
  if (is.data.frame(covariates)) {
    covariates <- node_table_columns(covariates, network, name)
    # They are in the network's order now, or have had their warning.
    network$sortedNodes <- NULL
  }
  covariates <- Map(check_covariate, covariates, covariate_labels(covariates, name), list(network))
  if (length(unique(vapply(covariates, is.matrix, NA))) > 1) {
    abort("input", "`", name, "` mixes vectors and matrices: give all of one kind.")
  }
  covariates
}

are_of_pairs <- function(covariates) length(covariates) > 0 && is.matrix(covariates[[1]])

# A column for each covariate of nodes, and for each level of a factor but its first.
node_covariate_matrix <- function(covariates) {
  columns <- lapply(seq_along(covariates), function(m) {
    values <- covariates[[m]]
    levels <- if (nlevels(values) > 1) levels(values)[-1]
    column <- if (is.null(levels)) as.numeric(values) else outer(values, levels, `==`) + 0
    matrix(column, length(values), dimnames = list(NULL, paste0(names(covariates)[m], levels, "")))
  })
  do.call(cbind, columns)
}

# A matrix with a row for each pair and a column for each covariate.
pair_covariates <- function(covariates, similarity, from, to) {
  values <- matrix(0, length(from), length(covariates))
  # The default similarity is known to work on whole vectors.
  custom <- !are_of_pairs(covariates) & !vapply(covariates, is.factor, NA) &
    !is_default_similarity(similarity)
  for (m in which(!custom)) {
    x <- covariates[[m]]
    values[, m] <- if (is.matrix(x)) {
      x[cbind(from, to)]
    } else if (is.factor(x)) {
      unclass(x)[from] == unclass(x)[to]
    } else {
      l1_similarity(x[from], x[to])
    }
  }
  if (any(custom)) {
    values[, custom] <- custom_similarities(covariates[custom], similarity, from, to)
  }
  values
}

custom_similarities <- function(covariates, similarity, from, to) {
  nodes <- do.call(cbind, covariates)
  # A node is never paired with itself, and `similarity` need not be defined for that.
  of_pair <- function(i, j) if (i == j) numeric(ncol(nodes)) else similarity(nodes[i, ], nodes[j, ])
  values <- unlist(Map(of_pair, from, to), use.names = FALSE)
  if (length(values) != length(from) * ncol(nodes) || !all(is.finite(values))) {
    abort("argument", "`similarity` must return one finite number for each numeric covariate.")
  }
  matrix(as.numeric(values), ncol = ncol(nodes), byrow = TRUE)
}

# An n x n x M array.
covariate_array <- function(covariates, similarity, network) {
  count <- network$nbNodes
  check_dense(count, "A covariate of pairs")
  check_memory(48 * count^2 * length(covariates))
  nodes <- seq_len(count)
  values <- pair_covariates(covariates, similarity, rep(nodes, count), rep(nodes, each = count))
  dim(values) <- c(count, count, length(covariates))
  for (m in seq_along(covariates)[!network$directed]) {
    wrong <- which(abs(values[, , m] - t(values[, , m])) > 1e-8 * max(abs(values[, , m])))[1]
    if (!is.na(wrong)) {
      abort(
        "input", "The network is undirected, but covariate ", m, " is not symmetric at ",
        pair_label(network, arrayInd(wrong, c(count, count))), ": make `",
        if (are_of_pairs(covariates)) "covariates" else "similarity", "` symmetric."
      )
    }
  }
  values
}

# Other covariates of pairs for a fit, in the order of its own.
check_new_covariates <- function(covarList, state) {
  own <- names(state$model$covariates)
  covarList <- check_covariates(covarList, state$model$network, "covarList")
  count <- length(state$estimate$covarParam)
  if (length(covarList) != count || count > 0 && !are_of_pairs(covarList)) {
    abort_argument("covarList", paste("a list of", count, "n x n matrices"), covarList)
  }
  if (is.null(own) || is.null(names(covarList)) || identical(own, names(covarList))) {
    return(covarList)
  }
  order <- match(own, names(covarList))
  if (!anyNA(order) && !anyDuplicated(order)) {
    return(covarList[order])
  }
  warn(
    "covariates", "`covarList` is named ", quoted(names(covarList)), ", but the fit's covariates ",
    "are ", quoted(own), ": they are matched by position."
  )
  covarList
}
