# How intervals allow for the posterior of the labels. Each draw of them gives estimates and
# intervals of its own, and those are pooled as multiple imputations are (Rubin 1987).

labels_are_uncertain <- function(x) UseMethod("labels_are_uncertain")

#' @export
labels_are_uncertain.default <- function(x) {
  call_rust("labels_are_uncertain", joined_membership(block_result(x)))
}

#' @export
labels_are_uncertain.varsbm_mlvar <- function(x) isTRUE(state_of(x)$doubtful)

# For each draw, a list of what block_result() would give for each layer if those were the labels.
# The seed is fixed, so that a result always has the same intervals.
drawn_results <- function(x) {
  first <- block_result(x)
  shape <- block_counts(first)
  # A large fit gets fewer draws, since each costs about a tenth of it.
  count <- round(min(max(4e6 / (first$network$nbNodes * sum(shape)), 10), 40))
  # One chain stays near the fit's blocks. Each further one costs a search, and can find others.
  request <- list(draws = count, chains = count %/% 8, seed = 1L)
  lapply(posterior_draws(x, request, "sample_models"), function(draw) {
    if (!is.null(first$fit)) {
      return(list(fit_at_labels(first, draw)))
    }
    draw$estimates[[1]]$tau <- Map(
      function(nodes, blocks) indicators(match(draw$labels[nodes], blocks), length(blocks)),
      mode_positions(first$network),
      runs_of(shape)
    )
    drawn <- unheard(with_models(first, draw$estimates))
    if (is_layered(x)) layer_results(drawn) else list(drawn)
  })
}

fit_at_labels <- function(result, labels) {
  state <- result$fit
  result$membership <- indicators(labels, nrow(result$Q))
  # Only these models need an M-step, which also goes through every missing pair for the ICL.
  if (has_covariates(result) || has_biased_design(result)) {
    state$estimate <- without_em(state$model, result$membership, state$control)
    return(fit_result(state))
  }
  replace(result, "Q", list(block_means(result$network, labels, dim(result$Q))$means))
}

# `drawn` is a list of what limits_at_labels() gives. Each side of an interval is widened by the
# spread of the estimates, but never past the furthest limit of any draw. A draw in which a block is
# empty says nothing of that block's means.
pooled_limits <- function(drawn, tails) {
  column <- function(at) do.call(cbind, lapply(drawn, function(limits) limits[, at]))
  estimates <- replace(column(3), is.na(column(1)), NA)
  count <- rowSums(!is.na(estimates))
  centre <- rowMeans(estimates, na.rm = TRUE)
  between <- rowSums((estimates - centre)^2, na.rm = TRUE) / (count - 1) * (1 + 1 / count)
  limit <- function(side, sign, extreme) {
    within <- rowMeans((column(side) - estimates)^2, na.rm = TRUE)
    pooled <- centre + sign * sqrt(within + stats::qnorm(tails[2])^2 * between)
    furthest <- do.call(extreme, c(asplit(column(side), 2), na.rm = TRUE))
    replace(sign * pmin(sign * pooled, sign * furthest), count < 2, NA)
  }
  cbind(limit(1, -1, pmin), limit(2, 1, pmax))
}
