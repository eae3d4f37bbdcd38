# Confidence intervals for the block means.

#' @rdname labels.varsbm_blocks
#' @importFrom stats confint
#' @export
confint.varsbm_blocks <- function(object, parm, level = 0.95, ...) {
  warn_of_dots(...)
  if (!is_number(level) || level <= 0 || level >= 1) {
    abort_argument("level", "a number between 0 and 1", level)
  }
  Q <- object$Q
  labels <- unlist(labels(object), use.names = FALSE)
  cells <- block_means(object$network, labels, dim(Q), blocks_model(object))
  pairs <- replace(c(cells$pairs), cells$pairs < 1e-6, NA)
  means <- c(cells$means)
  if (object$family == "bernoulli" && object$degreeCorrected) {
    means <- c(Q)
    pairs <- pairs * informative_share(object, labels)
  }
  tails <- c(1 - level, 1 + level) / 2
  limits <- vapply(
    tails,
    function(tail) {
      switch(
        object$family,
        bernoulli = stats::qbeta(tail, means * pairs + 0.5, (1 - means) * pairs + 0.5),
        poisson = stats::qgamma(tail, means * pairs + 0.5, pairs),
        gaussian = means + student_quantile(tail, object) * sqrt(object$variance / pairs)
      )
    },
    means
  )
  limits <- matrix(limits, ncol = 2)
  # Jeffreys' interval never reaches the boundary, even when the estimate lies on it.
  limits <- cbind(pmin(limits[, 1], means), pmax(limits[, 2], means))
  dimnames(limits) <- list(sprintf("Q[%d,%d]", row(Q), col(Q)), paste(100 * tails, "%"))
  if (missing(parm)) {
    return(limits)
  }
  parm <- as.vector(parm)
  if (!all(parm %in% if (is.numeric(parm)) seq_along(Q) else rownames(limits))) {
    abort_argument("parm", "made of positions or names of cells, such as \"Q[1,1]\"", parm)
  }
  limits[parm, , drop = FALSE]
}

# With node effects, pairs of busy nodes are all but sure to be edges, and say little about Q. For
# each cell, this is its pairs' information as a share of what pairs of typical nodes would hold.
informative_share <- function(x, labels) {
  model <- blocks_model(x)
  labels <- joined_labels(labels, model$shape, x$network)
  ends <- list_entries(x$network$edges)[, 2:1, drop = FALSE]
  blocks <- matrix(labels[ends], ncol = 2)
  effects <- rep_len(model$effects, 2)
  typical <- -log1p(-pmin(model$means, 1 - 1e-12))
  rate <- pmin(pmax(effects[[1]][ends[, 1]] * effects[[2]][ends[, 2]] * typical[blocks], 1e-9), 30)
  # An edge stands for a count above 0, and holds this share of that count's information.
  share_at <- function(rate) rate / expm1(rate)
  count <- rate + share_at(rate)
  mean_by <- function(values, group) {
    group <- match(group, unique(group))
    sums <- rowsum(cbind(count * values, count), group)
    (sums[, 1] / sums[, 2])[group]
  }
  cell <- blocks[, 1] + nrow(typical) * (blocks[, 2] - 1)
  # Q is for a block's average effect, which its least informative nodes make uncertain.
  spread <- lapply(1:2, function(end) {
    of_node <- mean_by(share_at(rate), ends[, end] + length(labels) * (cell - 1))
    mean_by(of_node, cell) * mean_by(1 / of_node, cell)
  })
  shares <- array(1, dim(typical))
  shares[cell] <- mean_by(share_at(rate), cell) /
    (spread[[1]] + spread[[2]] - 1) /
    share_at(pmax(typical[cell], 1e-9))
  c(shares[seq_len(nrow(x$Q)), model$shape[1] + seq_len(ncol(x$Q))])
}

# In units of the fitted variance, which was divided by the pairs and not by the degrees of freedom.
student_quantile <- function(tail, x) {
  pairs <- observed_count(x$network)
  freedom <- max(1, pairs - length(x$Q) - length(unlist(x$nodeEffects)))
  stats::qt(tail, freedom) * sqrt(pairs / freedom)
}
