#' Similarity of two nodes' covariates
#'
#' The default way to turn covariates of nodes into covariates of pairs. With it, a positive slope
#' means that similar nodes connect more.
#'
#' @param x,y Numeric vectors of the same length.
#' @return The numeric vector `-abs(x - y)`.
#' @examples
#' l1_similarity(c(1, 5), c(2, 2))
#' @export
l1_similarity <- function(x, y) -abs(x - y)

check_covariate <- function(values, name, network, varying) {
  count <- network$nbNodes
  if (inherits(values, "Matrix") || is.data.frame(values)) {
    values <- as.matrix(values)
  }
  on_pairs <- identical(dim(values), c(count, count))
  if (!(is.numeric(values) || is.logical(values)) || !on_pairs && length(values) != count) {
    abort_argument(
      name,
      paste0("a numeric vector of length ", count, " or a matrix of that size"),
      values
    )
  }
  if (on_pairs) {
    order <- lapply(list(rownames(values), colnames(values)), node_order, network, name)
    if (all(lengths(order) == count)) {
      values <- values[order[[1]], order[[2]]]
    }
    values <- matrix(as.numeric(values), count)
    diag(values)[!is.finite(diag(values))] <- 0
  } else {
    values <- as.numeric(in_node_order(drop(values), network, name))
  }
  wrong <- which(is.na(values) | abs(values) > 1e100)[1]
  if (!is.na(wrong)) {
    place <- if (on_pairs) {
      pair_label(network, arrayInd(wrong, dim(values)))
    } else {
      node_label(network, wrong)
    }
    abort(
      "input", "`", name, "` is ", values[wrong], " at ", place,
      ": give a finite value, of an ordinary size."
    )
  }
  if (varying) {
    check_varies(values, paste0("`", name, "`"))
  }
  values
}

check_varies <- function(values, what) {
  if (is.matrix(values)) {
    diag(values) <- values[2]
  }
  if (min(values) == max(values)) {
    abort("input", what, " is constant, so its effect cannot be estimated: drop it.")
  }
}

# A list of vectors (of nodes) or of matrices (of pairs).
check_covariates <- function(covariates, network, varying = TRUE) {
  if (!is.null(covariates) && !is.list(covariates)) {
    abort_argument("covariates", "a list of vectors, or of matrices", covariates)
  }
  if (length(covariates) == 0) {
    return(list())
  }
  names <- paste0("covariates[[", seq_along(covariates), "]]")
  covariates <- Map(check_covariate, covariates, names, list(network), varying)
  if (length(unique(vapply(covariates, is.matrix, NA))) > 1) {
    abort("input", "`covariates` mixes vectors and matrices: give all of one kind.")
  }
  covariates
}

are_of_pairs <- function(covariates) length(covariates) > 0 && is.matrix(covariates[[1]])

# A matrix with a row for each pair and a column for each covariate.
pair_covariates <- function(covariates, similarity, from, to) {
  by_covariate <- function(f) {
    matrix(vapply(covariates, f, numeric(length(from))), ncol = length(covariates))
  }
  if (are_of_pairs(covariates)) {
    return(by_covariate(function(values) values[cbind(from, to)]))
  }
  # The default, from either package, is known to work on whole vectors.
  if (
    identical(similarity, l1_similarity) ||
      isNamespaceLoaded("missSBM") &&
        identical(similarity, missSBM::l1_similarity)
  ) {
    return(by_covariate(function(values) l1_similarity(values[from], values[to])))
  }
  nodes <- do.call(cbind, covariates)
  # A node is never paired with itself, and `similarity` need not be defined for that.
  of_pair <- function(i, j) if (i == j) numeric(ncol(nodes)) else similarity(nodes[i, ], nodes[j, ])
  values <- unlist(Map(of_pair, from, to), use.names = FALSE)
  if (length(values) != length(from) * ncol(nodes) || !all(is.finite(values))) {
    abort("argument", "`similarity` must return one finite number for each of the covariates.")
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
