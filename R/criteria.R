# The numbers that describe one estimate of a model.

block_count <- function(estimate) length(estimate$blockProp)

occupied_blocks <- function(estimate) sum(tabulate(estimate$labels, block_count(estimate)) > 0)

is_degenerate <- function(estimate) occupied_blocks(estimate) < block_count(estimate)

block_pair_count <- function(estimate, model) {
  blocks <- block_count(estimate)
  if (model$network$directed) blocks^2 else blocks * (blocks + 1) / 2
}

sbm_penalty <- function(estimate, model) {
  (block_pair_count(estimate, model) + length(estimate$covarParam)) *
    log(pair_count(model$network)) +
    (block_count(estimate) - 1) * log(model$network$nbNodes)
}

sampling_df <- function(estimate, model) {
  if (model$sampling == "block-dyad") {
    block_pair_count(estimate, model)
  } else {
    length(estimate$samplingParam)
  }
}

sampling_penalty <- function(estimate, model) {
  by_dyad <- designs[[model$sampling]]$unit == "dyad"
  sampling_df(estimate, model) *
    log(if (by_dyad) pair_count(model$network) else model$network$nbNodes)
}

fit_penalty <- function(estimate, model) {
  sbm_penalty(estimate, model) + sampling_penalty(estimate, model)
}

fit_expectation <- function(estimate) with(estimate$criteria, observed + imputed + mask)

fit_entropy <- function(estimate) estimate$criteria$entropy + estimate$criteria$imputedEntropy

fit_loglik <- function(estimate) fit_expectation(estimate) + fit_entropy(estimate)

fit_icl <- function(estimate, model) -2 * fit_expectation(estimate) + fit_penalty(estimate, model)

# The quantity that EM maximised.
final_bound <- function(estimate) estimate$bounds[length(estimate$bounds)]

# The least ICL, passing over degenerate models unless all are.
best_position <- function(estimates, model) {
  order(vapply(estimates, is_degenerate, NA), vapply(estimates, fit_icl, 0, model))[1]
}

monitoring <- function(estimate) {
  bounds <- estimate$bounds
  data.frame(
    iteration = seq_along(bounds),
    delta_parameters = c(NA, estimate$changes),
    delta_objective = c(NA, abs(diff(bounds)) / pmax(abs(bounds[-1]), 1)),
    elbo = bounds
  )
}

# Calls one of Rust's entry points that start from an estimate.
derive <- function(entry, state, ...) {
  bytes <- model_bytes(state$model, block_count(state$estimate))
  call_rust(entry, model_for_rust(state$model), state$estimate, ..., bytes = bytes)
}

# The same fit with its design ignored.
without_design <- function(state) {
  state$model$sampling <- "dyad"
  state
}
