# logLik(), and whether the likelihoods of several results can be compared.

#' @rdname varsbm-generics
#' @export
logLik.varsbm_blocks <- function(object, ...) {
  warn_of_dots(...)
  results <- lapply(layer_results(object), with_plug_in_fit)
  first <- results[[1]]
  free <- block_counts(block_result(object)) - 1
  # Over waves, the first labels have proportions, and the others transitions.
  of_waves <- sum(free, any(first$moves > 0) * (free > 0) * (1 + (free + 1) * (free - 1)))
  proportions <- if (is_dynamic(object)) of_waves else sum(free) * max(length(first$density), 1)
  of_values <- function(result) {
    of_cells <- if (family_of(result)$dense) "a density" else "a probability"
    if (is.null(result[["samples"]])) of_cells else "a density of the samples"
  }
  of_pairs <- function(result) signif(min(1, result$pairWeight) * min(1, result$layerWeight), 2)
  structure(
    first$bound + design_gain(first$fit),
    df = sum(vapply(results, parameter_count, 0), proportions),
    nobs = nobs(object),
    approximation = first$approximation,
    measure = toString(vapply(results, of_values, "")),
    pairWeight = toString(vapply(results, of_pairs, 0)),
    class = "logLik"
  )
}

# Whether a fit explains which pairs are missing by more than one rate.
has_own_design <- function(state) {
  !is.null(state) && !state$model$sampling %in% c("dyad", "node", "snowball")
}

# What turns the bound of such a fit into one that has gained over that single rate. Fits that
# ignore which pairs are missing then lie on the same scale.
design_gain <- function(state) {
  if (!has_own_design(state)) {
    return(0)
  }
  design <- designs[[state$model$sampling]]
  # The bound holds the design's own likelihood unless pairs are missing at random.
  own <- if (design$atRandom) state$estimate$criteria$mask else 0
  by_nodes <- design$unit == "node" || state$model$network$mask %in% c("nodes", "senders")
  state$model$sampling <- if (by_nodes) "node" else "dyad"
  own - derive("criteria", state)$criteria$mask
}

# What a difference in each attribute of logLik() means.
unlike_likelihoods <- c(
  approximation = "they approximate the likelihood in different ways",
  measure = "their families measure the values differently",
  pairWeight = "they count each pair for different shares of an observation"
)

warn_of_unlike <- function(fits) {
  values <- lapply(fits, stats::logLik)
  for (name in names(unlike_likelihoods)) {
    kinds <- unique(stats::na.omit(unlist(lapply(values, attr, name))))
    if (length(kinds) > 1) {
      warn(
        "comparison", "The criteria of these fits cannot be compared: ", unlike_likelihoods[[name]],
        " (", quoted(kinds), "). See `logLik()` in ?\"varsbm-generics\"."
      )
    }
  }
}

#' @export
AIC.varsbm_blocks <- function(object, ..., k = 2) {
  if (...length() > 0) warn_of_unlike(list(object, ...))
  NextMethod()
}

#' @export
BIC.varsbm_blocks <- function(object, ...) {
  if (...length() > 0) warn_of_unlike(list(object, ...))
  NextMethod()
}
