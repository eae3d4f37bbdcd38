# Confidence intervals for the block means and the slopes.

#' @rdname varsbm-generics
#' @export
confint.varsbm_blocks <- function(object, parm, level = 0.95, layer = NULL, ...) {
  warn_of_dots(...)
  intervals_at <- block_intervals(object, level, "level")
  parm <- if (!missing(parm)) as.vector(parm)
  by_layer(object, layer, function(at) chosen_rows(intervals_at(at), parm))
}

chosen_rows <- function(limits, parm) {
  if (!all(parm %in% if (is.numeric(parm)) seq_len(nrow(limits)) else rownames(limits))) {
    abort_argument("parm", "made of positions or names, such as \"Q[1,1]\"", parm)
  }
  if (is.null(parm)) limits else limits[parm, , drop = FALSE]
}

cell_names <- function(Q) sprintf("Q[%d,%d]", row(Q), col(Q))

# A function from a layer's position to its matrix of limits; the layers share their draws. `name`
# is the argument that gave the level.
block_intervals <- function(x, level, name) {
  if (!is_number(level) || level <= 0 || level >= 1) {
    abort_argument(name, "a number between 0 and 1", level)
  }
  tails <- c(1 - level, 1 + level) / 2
  drawn <- if (labels_are_uncertain(x)) drawn_results(x)
  function(at) {
    own <- limits_at_labels(block_result(one_layer(x, at)), tails)
    limits <- own
    if (!is.null(drawn)) {
      limits <- pooled_limits(lapply(drawn, \(draw) limits_at_labels(draw[[at]], tails)), tails)
    }
    # An estimate can lie outside: it is shrunk, and EM makes blocks seem too distinct.
    limits <- cbind(pmin(limits[, 1], own[, 3]), pmax(limits[, 2], own[, 3]))
    `dimnames<-`(limits, list(rownames(own), paste(100 * tails, "%")))
  }
}

# With the labels taken as known: a row for each parameter, with its two limits and its estimate.
limits_at_labels <- function(result, tails) {
  if (!is.null(result$slopeErrors)) {
    return(limits_with_slopes(result, tails))
  }
  limits <- if (has_covariates(result)) {
    limits <- do.call(cbind, slope_errors(result, stats::qnorm(tails[2]))[c("low", "high")])
    replace(limits, is.nan(limits), NA)
  } else {
    family_limits(with_plug_in_fit(result), tails)
  }
  `rownames<-`(cbind(limits, c(result$Q)), cell_names(result$Q))
}

# What a pair counts for, and what the size of an edge does. Only the weighted family has both.
term_weights <- function(result, field = "pairWeight") {
  rep_len(if (is.null(result[[field]])) 1 else result[[field]], 2)
}

# Rust says which law bounds each mean, and R has the laws' quantiles.
family_limits <- function(result, tails) {
  network <- result$network
  model <- joined_model(result)
  biased <- has_biased_design(result)
  cells <- call_rust(rust_cell_posteriors, model, network, biased, term_weights(result))
  cells <- as.data.frame(cells)
  quantiles <- list(beta = stats::qbeta, gamma = stats::qgamma, t = \(p, df, ...) stats::qt(p, df))
  limits <- matrix(NA_real_, nrow(cells), 2)
  for (law in intersect(names(quantiles), cells$law)) {
    own <- cells[cells$law == law, ]
    found <- quantiles[[law]](rep(tails, each = nrow(own)), own$first, own$second)
    # Jeffreys' interval never reaches the boundary, even when the estimate lies on it.
    found <- matrix(own$centre + own$scale * found, ncol = 2)
    limits[cells$law == law, ] <- cbind(pmin(found[, 1], own$mean), pmax(found[, 2], own$mean))
  }
  limits
}
