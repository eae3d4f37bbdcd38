# Correlation matrices: how one is recognised, and what can be fitted to it.

# The number of samples behind a network of correlations; NULL for any other network.
correlation_samples <- function(network, name) {
  given <- network[["samples"]]
  if (isTRUE(network$covariances) && !isFALSE(given)) {
    abort_correlated(
      "input", name, "looks like covariances, or Fisher's z, whose cells share their samples. ",
      "Turn it into correlations with cov2cor() or tanh()."
    )
  }
  if (isFALSE(given) || is.null(given) && !looks_correlated(network)) {
    return(NULL)
  }
  if (!could_correlate(network)) {
    abort(
      "input", "`samples` is for a symmetric matrix of correlations, from -1 to 1, and `", name,
      "` is not one. Turn covariances into correlations with cov2cor(), or leave `samples` out."
    )
  }
  if (network$nbMissing > 0) {
    abort_correlated(
      "input", name, "holds correlations, but ", big_number(network$nbMissing), " are missing. ",
      "Leave out the variables that have NA, such as constant ones."
    )
  }
  samples <- if (is.null(given)) samples_by_rank(unit_matrix(network, network$nbNodes)) else given
  if (is.null(samples)) {
    abort_correlated(
      "input", name, "looks like a correlation matrix, whose cells share their samples. Say how ",
      "many samples there were, as in partialNetwork(x, samples = 100)."
    )
  }
  as.numeric(samples)
}

could_correlate <- function(network) {
  !network$directed && !is_two_mode(network) && !is.null(network$values) &&
    all(abs(range(network$values)) <= 1 + 1e-8)
}

# Whether a matrix with this diagonal is signed, full and definite. Fisher's z has Inf there.
are_covariances <- function(network, diagonal) {
  plain <- is.null(diagonal) || network$directed || network$nbEdges < 0.8 * observed_count(network)
  if (plain || !any(network$values < 0) || all(is_whole(network$values))) {
    return(FALSE)
  }
  count <- min(network$nbNodes, 200)
  scaled <- unit_matrix(network, count) / tcrossprod(sqrt(diagonal[seq_len(count)]))
  count > 5 && min(eigen(`diag<-`(scaled, 1), TRUE, only.values = TRUE)$values) > -0.01
}

# That of the first `count` nodes, with 1 on its diagonal and 0 for a missing pair.
unit_matrix <- function(network, count) {
  check_dense(count, "A correlation matrix")
  cells <- sparse_edges(network$edges, network$values)
  `diag<-`(as.matrix(cells[seq_len(count), seq_len(count)]), 1)
}

# Its diagonal may have been cleared, or lost in a list of pairs. Then only the eigenvalues tell.
looks_correlated <- function(network) {
  if (network$nbEdges < 0.8 * observed_count(network) || !could_correlate(network)) {
    return(FALSE)
  }
  some <- unit_matrix(network, min(network$nbNodes, 200))
  marked <- isTRUE(network$unitDiagonal)
  if (length(unique(some[upper.tri(some)])) < sqrt(nrow(some)) + 2) {
    return(FALSE)
  }
  spectrum <- eigen(some, symmetric = TRUE, only.values = TRUE)$values
  # Rounding leaves small negative eigenvalues. Where none is large, the cells hardly depend.
  definite <- mean(pmin(spectrum, 0)) > -0.02
  if (marked) {
    return(definite || any(some < 0) || leans_right(spectrum))
  }
  # Small values are definite whatever they are. Independent ones with this spread are not.
  wide <- stats::sd(some[upper.tri(some)]) * sqrt(nrow(some)) > 0.9
  noise <- mean(some < 0) > 0.25 && leans_right(spectrum)
  network$nbMissing == 0 && definite && (wide || noise || !is.null(samples_by_rank(some)))
}

# Eigenvalues lie symmetrically if cells are independent (Wigner's law), and have a long right tail
# if they share samples (Marchenko and Pastur's). Chance gives this skew a spread of 2.2 / n.
leans_right <- function(spectrum) {
  bulk <- stats::quantile(spectrum, c(0.1, 0.5, 0.9))
  sum(bulk * c(1, -2, 1)) > 7 / length(spectrum) * (bulk[3] - bulk[1])
}

# N samples give a rank of N - 1. NULL if the rank is full, or has another cause.
samples_by_rank <- function(correlations) {
  root <- suppressWarnings(chol(correlations, pivot = TRUE, tol = 1e-6))
  rank <- attr(root, "rank")
  order <- attr(root, "pivot")
  left <- diag(root)[seq_len(rank)]^2
  explained <- root[seq_len(rank), ncol(root)] %*% root[seq_len(rank), ]
  exact <- max(abs(explained - correlations[order[ncol(root)], order])) < 1e-5
  # Samples run out little by little. A copy of a variable, or a sum of some, ends the rank at once.
  copies <- sum(abs(correlations) > 1 - 1e-12) > nrow(correlations)
  gradual <- left[rank] < 25 / rank * stats::median(left) && (!copies || 2 * rank < ncol(root))
  # Kendall's tau correlates the signs of all pairs of samples, so it comes in steps of 2 / rank.
  steps <- rank * (1 - correlations[, 1]) / 2
  kendall <- (1 + sqrt(1 + 8 * rank)) / 2
  off <- abs(c(kendall, steps) - round(c(kendall, steps)))
  samples <- if (all(off < 1e-6)) kendall else rank + 1
  if (exact && gradual && rank >= 2 && rank <= ncol(root) - 2) samples
}

check_correlated <- function(request, network) {
  correlated <- !vapply(request$layers, function(layer) is.null(layer$samples), NA)
  given <- c(
    "`degreeCorrected`" = isTRUE(request$degreeCorrected),
    "`covariates`" = !is.null(request$covariates),
    "`attributes`" = !is.null(request$attributes),
    "`labels`" = !is.null(request$known),
    "`site` or `time`" = has_sites(network),
    "the variables that only some layers have" = !is.null(network$positions),
    "the other layers" = !all(correlated)
  )
  if (any(correlated) && any(given)) {
    reason <- paste("has nothing but blocks: leave", names(which(given))[1], "out.")
    abort_correlated("argument", "network", correlation_model, reason)
  }
}

correlation_model <- "holds correlations, whose model "

abort_correlated <- function(kind, name, ...) {
  otherwise <- " If its cells are independent measurements instead, give it as "
  abort(kind, "`", name, "` ", ..., otherwise, "partialNetwork(x, samples = FALSE).")
}
