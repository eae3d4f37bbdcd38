# Confidence intervals for the block means.

#' @rdname varsbm-generics
#' @export
confint.varsbm_blocks <- function(object, parm, level = 0.95, ...) {
  warn_of_dots(...)
  limits <- block_intervals(block_result(object), level, "level")
  if (missing(parm)) {
    return(limits)
  }
  parm <- as.vector(parm)
  if (!all(parm %in% if (is.numeric(parm)) seq_len(nrow(limits)) else rownames(limits))) {
    abort_argument("parm", "made of positions or names of cells, such as \"Q[1,1]\"", parm)
  }
  limits[parm, , drop = FALSE]
}

cell_names <- function(Q) sprintf("Q[%d,%d]", row(Q), col(Q))

# `name` is the argument that gave the level.
block_intervals <- function(result, level, name) {
  if (!is_number(level) || level <= 0 || level >= 1) {
    abort_argument(name, "a number between 0 and 1", level)
  }
  tails <- c(1 - level, 1 + level) / 2
  limits <- if (isTRUE(result$fit$model$useCov)) {
    wald_limits(result$fit, tails)
  } else {
    family_limits(with_plug_in_fit(result), tails)
  }
  `dimnames<-`(limits, list(cell_names(result$Q), paste(100 * tails, "%")))
}

# With covariates: from the information of the logistic regression on blocks and covariates.
wald_limits <- function(state, tails) {
  estimate <- state$estimate
  network <- state$model$network
  state$estimate$tau <- tau <- indicators(estimate$labels, block_count(estimate))
  chances <- expectation(state)
  weights <- chances * (1 - chances) * (!is.na(as.matrix(network)) & !diag(nrow(tau)))
  # An undirected pair fills two cells, and so counts twice within a block or over all pairs.
  share <- 1 / (2 - network$directed)
  by_cell <- function(x) crossprod(tau, (weights * x) %*% tau) * ifelse(diag(ncol(tau)), share, 1)
  information <- c(by_cell(1))
  covariates <- covariate_list(state)
  centres <- matrix(vapply(covariates, by_cell, information) / information, length(information))
  centred <- vapply(seq_along(covariates), FUN.VALUE = c(weights), function(m) {
    centre <- matrix(centres[, m], ncol(tau))[estimate$labels, estimate$labels]
    c(ifelse(weights > 0, sqrt(weights) * (covariates[[m]] - centre), 0))
  })
  of_slopes <- share * crossprod(centred)
  # A constant covariate has no information, and its slope is held at 0.
  free <- diag(of_slopes) > 1e-9 * sum(weights)
  variance <- 1 / information
  if (any(free)) {
    inverse <- solve(of_slopes[free, free] + diag(1e-9 * diag(of_slopes)[free], sum(free)))
    variance <- variance + rowSums(centres[, free, drop = FALSE] %*% inverse * centres[, free])
  }
  error <- sqrt(replace(variance, information == 0, NA))
  stats::plogis(c(estimate$logOdds) + outer(error, stats::qnorm(tails)))
}

family_limits <- function(result, tails) {
  Q <- result$Q
  labels <- all_labels(result)
  model <- joined_model(result$family, result$membership, Q, result$nodeEffects)
  cells <- block_means(result$network, labels, dim(Q), model)
  pairs <- replace(c(cells$pairs), cells$pairs < 1e-6, NA)
  means <- c(cells$means)
  if (result$family == "bernoulli" && !is.null(result$nodeEffects)) {
    means <- c(Q)
    pairs <- pairs * informative_share(result, labels)
  }
  # These designs bias the mean of the observed pairs.
  if (isTRUE(result$fit$model$sampling %in% c("double-standard", "degree"))) {
    means <- c(Q)
  }
  limits <- vapply(
    tails,
    function(tail) {
      switch(
        result$family,
        bernoulli = stats::qbeta(tail, means * pairs + 0.5, (1 - means) * pairs + 0.5),
        poisson = stats::qgamma(tail, means * pairs + 0.5, pairs),
        gaussian = means + student_quantile(tail, result) * sqrt(result$variance / pairs)
      )
    },
    means
  )
  limits <- matrix(limits, ncol = 2)
  # Jeffreys' interval never reaches the boundary, even when the estimate lies on it.
  cbind(pmin(limits[, 1], means), pmax(limits[, 2], means))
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
