# One view of every kind of block-model result, for the generics and the plots.

# What they need of a result. The names are those of estimateBlocks()'s; `fit` is the
# state of a result of estimateMissSBM(), which can also have a design.
block_result <- function(x) UseMethod("block_result")

#' @export
block_result.default <- function(x) {
  abort_argument("x", "a result of estimateBlocks(), estimateMissSBM() or mlvar()", x)
}

# With layers, only what they share is of use: layer_results() has the rest. Sites are one network.
#' @export
block_result.varsbm_blocks <- function(x) {
  result <- unclass(check_format(x))
  result <- if (is_pooled(x)) with_node_fields(result, of_all_sites) else result
  best <- result$models[result$models$best, ]
  # Results saved by earlier releases do not say how they were fitted.
  best$approximation <- c("bound", "Bethe")[1 + c(best$bethe, NA_real_)[1]]
  scores <- best[c("bound", "evidence", "approximation")]
  c(if (is_layered(x)) result else with_typical_pairs(result), scores)
}

#' @export
block_result.varsbm_mlvar <- function(x) plug_in_result(state_of(x))

#' @export
block_result.varsbm_fit <- function(x) fit_result(fit_state(x))

fit_result <- function(state) {
  model <- state$model
  estimate <- state$estimate
  result <- list(
    network = model$network,
    family = "bernoulli",
    membership = name_nodes(estimate$tau, model$network),
    Q = estimate$connectivity,
    bound = final_bound(estimate),
    evidence = estimate$evidence,
    approximation = "bound",
    fit = state
  )
  if (!model$useCov) {
    return(result)
  }
  # Where the covariates are 0, the chances can be too near 0 or 1 for a double. It tells more apart
  # near 0.
  centre <- max(mean(estimate$logOdds), estimate$logOdds - 30)
  typical <- list(means = stats::plogis(estimate$logOdds - centre), intercept = centre)
  result[c("slopes", "typical")] <- list(estimate$covarParam, typical)
  c(result, model[c("covariates", "similarity")])
}

# Whether the observed pairs are likelier to be edges than the others, or less likely.
has_biased_design <- function(result) {
  isTRUE(result$fit$model$sampling %in% c("double-standard", "degree"))
}

# By mode, each node's likeliest block.
likeliest_blocks <- function(result) {
  lapply(mode_list(result$membership), \(tau) stats::setNames(max.col(tau, "first"), rownames(tau)))
}

all_labels <- function(result) unlist(likeliest_blocks(result), use.names = FALSE)

# Whether each cell of Q has a mean of its own; an undirected Q repeats its upper triangle.
own_cells <- function(result) {
  result$network$directed | is_two_mode(result$network) | upper.tri(result$Q, diag = TRUE)
}

# But for the blocks' proportions, which layers share.
parameter_count <- function(result) {
  blocks <- block_counts(result)
  individuals <- frame_of(result$network)$nbNodes
  # Within each block, and on each side, the effects have a fixed average.
  free <- function(term) {
    own <- length(unlist(term$nodeEffects)) * (individuals - sum(blocks)) / result$network$nbNodes
    if (isFALSE(result$degreeCorrected)) max(length(result$density) - 1, 0) else own
  }
  fit <- result$fit
  of_design <- if (has_own_design(fit)) fit$estimate$criteria$maskParameters - 1
  # The edges' scores have as many again, and each distinct value has its share of the edges.
  values <- if (!is.null(result$sizes)) length(unique(result$network$values))
  of_sizes <- if (isTRUE(values > 1)) sum(own_cells(result), free(result$sizes), values - 1)
  slopes <- length(fit$estimate$covarParam) + sum(!is.na(result$sizes$slopeErrors)) +
    if (is.null(result$baseline)) 0 else sum(!is.na(result$slopeErrors))
  has_zeros <- is.null(of_sizes) || any(result$edgeChance < 1)
  of_pairs <- if (has_zeros) sum(own_cells(result), free(result))
  round(sum(of_pairs, slopes, of_design, length(result$variance), of_sizes))
}

# The plug-in's `bound` and `variance`, which follow from its labels.
with_plug_in_fit <- function(result) {
  if (!is.null(result$bound)) {
    return(result)
  }
  network <- result$network
  if (are_minute(network)) {
    check_spread(network, "network")
  }
  model <- joined_blocks(result)
  model$labels <- joined_labels(all_labels(result), model$shape, network)
  found <- call_rust("plug_in_fit", network, model)
  c(result, found[lengths(found) > 0])
}
