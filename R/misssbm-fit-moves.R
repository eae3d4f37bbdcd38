# The methods of a fit that change its blocks.

replace_estimate <- function(self, estimate) {
  replace_state(self, replace(state_of(self), "estimate", list(estimate)))
}

# missSBM's default for these methods allows more iterations than its default for a collection.
method_control <- function(control, state) {
  control <- if (is.null(control)) list(maxIter = 100) else control
  as_control(control, state$control, c(model_entries, search_entries))
}

update_fit <- function(self, control, update, ...) {
  state <- state_of(self)
  replace_estimate(self, update(state$estimate, state$model, method_control(control, state), ...))
}

from_labels <- function(labels, blocks, model, control) {
  refit(model, list(indicators(labels, blocks)), control)[[1]]
}

polished <- function(estimate, model, control, sweeps) {
  for (sweep in seq_len(sweeps)) {
    trial <- from_labels(estimate$labels, block_count(estimate), model, control)
    improved <- final_bound(trial) > final_bound(estimate) + 1e-6 &&
      fit_icl(trial) <= fit_icl(estimate) &&
      occupied_blocks(trial) >= occupied_blocks(estimate)
    if (!improved) {
      break
    }
    estimate <- trial
  }
  estimate
}

repaired <- function(estimate, model, control) {
  if (!is_degenerate(estimate)) {
    return(estimate)
  }
  labels <- estimate$labels
  for (block in setdiff(seq_len(block_count(estimate)), labels)) {
    largest <- which(labels == which.max(tabulate(labels)))
    labels[largest[sample.int(length(largest), 1)]] <- block
  }
  from_labels(labels, block_count(estimate), model, control)
}

split_memberships <- function(state, blocks = seq_len(block_count(state$estimate))) {
  network <- state$model$network
  if (block_count(state$estimate) >= most_blocks(network)) {
    return(list())
  }
  found <- call_rust("split", network, state$estimate$tau, with_seed(list(blocks = blocks)))
  lapply(found, matrix, network$nbNodes)
}

merged_memberships <- function(indices, state) {
  tau <- state$estimate$tau
  if (
    !is.numeric(indices) ||
      length(indices) != 2 ||
      !are_positions(indices, ncol(tau)) ||
      diff(indices) == 0
  ) {
    abort_argument("indices", paste("two different blocks, from 1 to", ncol(tau)), indices)
  }
  matrix(call_rust("merged", tau, min(indices), max(indices)), nrow(tau))
}

cheapest_merges <- function(state, count) {
  if (!identical(count, Inf)) {
    check_count(count, "max_candidates")
  }
  pairs <- matrix(call_rust("merge_order", state$model$network, state$estimate$tau), 2)
  lapply(seq_len(min(ncol(pairs), count)), function(j) merged_memberships(pairs[, j], state))
}

moved_fit <- function(self, memberships, in_place) {
  if (length(memberships) == 0) {
    return(NULL)
  }
  state <- state_of(self)
  estimate <- without_em(state$model, memberships[[1]], state$control)
  if (check_flag(in_place, "in_place")) {
    replace_estimate(self, estimate)
  } else {
    new_fit(state$model, estimate, state$control)
  }
}

candidates <- function(state, memberships, control, iterations) {
  if (length(memberships) == 0) {
    return(list())
  }
  control <- method_control(control, state)
  control$maxIter <- check_count(iterations, "trial_niter", least = 0)
  estimates <- Filter(Negate(is_degenerate), refit(state$model, memberships, control))
  lapply(estimates, new_fit, model = state$model, control = state$control)
}
