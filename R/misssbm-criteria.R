# The numbers that describe one estimate of a model.

block_count <- function(estimate) length(estimate$blockProp)

occupied_blocks <- function(estimate) sum(tabulate(estimate$labels, block_count(estimate)) > 0)

is_degenerate <- function(estimate) occupied_blocks(estimate) < block_count(estimate)

fit_penalty <- function(estimate) estimate$criteria$blockPenalty + estimate$criteria$maskPenalty

fit_expectation <- function(estimate) with(estimate$criteria, observed + imputed + mask)

fit_entropy <- function(estimate) estimate$criteria$entropy + estimate$criteria$imputedEntropy

fit_loglik <- function(estimate) fit_expectation(estimate) + fit_entropy(estimate)

fit_icl <- function(estimate) estimate$criteria$ICL

# The quantity that EM maximised.
final_bound <- function(estimate) estimate$bounds[length(estimate$bounds)]

# The positions of a collection's `best` and `mostEvident` models, and which are `tooLarge`.
choose_model <- function(state) {
  fits <- lapply(state$estimates, \(estimate) c(estimate, degenerate = is_degenerate(estimate)))
  call_rust("choose", fits, state$model$network$nbMissing > 0 && !isTRUE(state$byICLAlone))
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
  call_rust(entry, c(model_for_rust(state$model), state$estimate), ...)
}

# The estimate after something other than EM has changed its parameters or its data.
reassessed <- function(state) {
  found <- derive("criteria", state)
  estimate <- state$estimate
  estimate$history <- NULL
  estimate$labels <- max.col(estimate$tau, "first")
  estimate[c("criteria", "bounds", "changes", "converged")] <-
    list(found$criteria, found$bound, numeric(), FALSE)
  estimate
}

# The same, after a change to the memberships or, with `new_network`, to the data. The design's
# parameters describe a mask, so they follow the network.
reassessed_labels <- function(state, new_network = FALSE) {
  fitted <- c("evidence", if (new_network) "samplingParam")
  state$estimate[fitted] <- without_em(state$model, state$estimate$tau, state$control)[fitted]
  reassessed(state)
}

# The same fit with its design ignored.
without_design <- function(state) {
  state$model$sampling <- "dyad"
  state
}
