# Confidence intervals for the block means and the slopes.

#' @rdname varsbm-generics
#' @export
confint.varsbm_blocks <- function(object, parm, level = 0.95, layer = NULL, ...) {
  warn_of_dots(...)
  intervals_at <- block_intervals(object, level, "level")
  parm <- if (!missing(parm)) as.vector(parm)
  of_model <- function(at) {
    limits <- intervals_at(at)
    if (is_pooled(object) && !is.null(layer)) {
      cells <- seq_along(object$Q)
      limits[cells, ] <- at_density(limits[cells, ], object, layer)
    }
    if (!all(parm %in% if (is.numeric(parm)) seq_len(nrow(limits)) else rownames(limits))) {
      abort_argument("parm", "made of positions or names, such as \"Q[1,1]\"", parm)
    }
    if (is.null(parm)) limits else limits[parm, , drop = FALSE]
  }
  if (is_pooled(object)) of_model(1) else by_layer(object, layer, of_model)
}

cell_names <- function(Q) sprintf("Q[%d,%d]", row(Q), col(Q))

# A function from a layer's position to its matrix of limits; the layers share their draws. `name`
# is the argument that gave the level.
block_intervals <- function(x, level, name) {
  tails <- interval_tails(level, name)
  drawn <- if (labels_are_uncertain(x)) drawn_results(x)
  function(at) {
    own <- limits_at_labels(block_result(if (is_pooled(x)) x else one_layer(x, at)), tails)
    of_draws <- lapply(drawn, function(draw) limits_at_labels(draw[[at]], tails))
    limits <- if (is.null(drawn)) own else pooled_limits(of_draws, tails)
    # An estimate can lie outside: it is shrunk, and EM makes blocks seem too distinct.
    limits <- cbind(pmin(limits[, 1], own[, 3]), pmax(limits[, 2], own[, 3]))
    `dimnames<-`(limits, list(rownames(own), paste(100 * tails, "%")))
  }
}

# With the labels taken as known: a row for each parameter, with its two limits and its estimate.
limits_at_labels <- function(result, tails) {
  errors <- if (has_covariates(result)) slope_errors(result, stats::qnorm(tails[2]))
  cells <- if (is.null(errors)) {
    family_limits(with_plug_in_fit(result), tails)
  } else {
    vapply(errors[c("low", "high")], split_means, c(result$Q), block_counts(result))
  }
  limits <- matrix(c(cells, result$Q), ncol = 3, dimnames = list(cell_names(result$Q), NULL))
  limits <- rbind(limits, if (!is.null(result$slopeErrors)) slope_limits(result, errors, tails))
  replace(limits, is.nan(limits), NA)
}

# What a pair counts for, and what the size of an edge does. Only the weighted family has both.
term_weights <- function(result, field = "pairWeight") {
  rep_len(if (is.null(result[[field]])) 1 else result[[field]], 2)
}

# Rust says which law bounds each mean, and R has the laws' quantiles.
family_limits <- function(result, tails) {
  given <- list(biased = has_biased_design(result), weights = term_weights(result))
  cells <- call_rust("cell_posteriors", c(joined_model(result), given), result$network)
  numbers <- matrix(cells$numbers, 5, dimnames = list(c("mean", "a", "b", "centre", "scale"), NULL))
  quantiles <- list(beta = stats::qbeta, gamma = stats::qgamma, t = \(p, df, ...) stats::qt(p, df))
  limits <- matrix(NA_real_, length(cells$law), 2)
  for (law in intersect(names(quantiles), cells$law)) {
    own <- as.data.frame(t(numbers[, cells$law == law, drop = FALSE]))
    found <- quantiles[[law]](rep(tails, each = nrow(own)), own$a, own$b)
    # Jeffreys' interval never reaches the boundary, even when the estimate lies on it.
    found <- matrix(own$centre + own$scale * found, ncol = 2)
    limits[cells$law == law, ] <- cbind(pmin(found[, 1], own$mean), pmax(found[, 2], own$mean))
  }
  limits
}
