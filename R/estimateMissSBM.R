#' Fit stochastic block models to a partly observed network
#'
#' Fits a model for each number of blocks by variational EM, and compares them by the integrated
#' classification likelihood (ICL).
#'
#' @section The model:
#' Node i belongs to block q with probability \eqn{\pi_q}. Given blocks q and l, a pair is an edge
#' with probability \eqn{\theta_{ql}}, or \eqn{\sigma(\gamma_{ql} + \beta' x_{ij})} with
#' covariates, where \eqn{\sigma} is the logistic function and \eqn{\theta = \sigma(\gamma)}. There
#' are no loops, and rows are senders. Blocks are numbered by decreasing \eqn{\theta \pi}. The
#' sampling designs are described in [observeNetwork()]; those from `"double-standard"` on are
#' fitted jointly with the blocks, and cannot be combined with covariates.
#'
#' @section The search:
#' Each model starts from k-means on a spectral embedding and from splits of the model below. Passes
#' of merges and splits follow. `set.seed()` decides the result. With the same seed, more `iterates`
#' or `restarts` never lower the bound of any model. A block that gains almost nothing is left
#' empty. Ctrl-C stops a fit.
#'
#' The ICL counts imputed pairs, as missSBM's does. When many pairs are missing, that sometimes
#' favours an extra block of a few nodes. `vBlocks = NULL` guards against this: it leaves empty the
#' blocks that would win only through imputed pairs. [crossValidate()] is another way to choose.
#'
#' @param adjacencyMatrix A network: anything that [partialNetwork()] accepts, such as a matrix of
#'   0, 1 and `NA`.
#' @param vBlocks A numeric vector of numbers of blocks, or `NULL` to go upward from 1 until the
#'   ICL has clearly passed its best.
#' @param sampling A string: `"dyad"`, `"node"`, `"snowball"`, `"covar-dyad"`, `"covar-node"`,
#'   `"double-standard"`, `"block-dyad"`, `"block-node"` or `"degree"`.
#' @param covariates A list of numeric vectors (one value for each node), or of n x n matrices.
#' @param control A [missSBM_param()], or a list of some of its entries.
#' @return A [missSBM_collection].
#' @references
#' Tabouy, Barbillon and Chiquet (2020). Variational inference for stochastic block models from
#' sampled data. *Journal of the American Statistical Association*, 115(529), 455-466.
#' @seealso [mlvar()] for the plug-in estimate, [estimateLinks()] for the best link prediction.
#' @examples
#' set.seed(1)
#' fits <- estimateMissSBM(primarySchool$day1, vBlocks = 1:15, sampling = "dyad")
#' fits
#' table(fits$bestModel$fittedSBM$memberships, primarySchool$class)
#' @export
estimateMissSBM <- function(
  adjacencyMatrix,
  vBlocks = NULL,
  sampling = "dyad",
  covariates = list(),
  control = missSBM_param()
) {
  check_given("adjacencyMatrix")
  control <- as_control(control)
  model <- new_model(
    read_network(adjacencyMatrix, "adjacencyMatrix"),
    sampling,
    covariates,
    control
  )
  estimates <- if (!is.null(control$clusterInit)) {
    starts <- starting_memberships(control$clusterInit, model$network)
    search_blocks(model, vapply(starts, ncol, 0L), starts, control)
  } else if (is.null(vBlocks)) {
    search_upward(model, control)
  } else {
    search_blocks(model, check_block_counts(vBlocks, model$network$nbNodes), NULL, control)
  }
  collection <- missSBM_collection$new(new_state(
    model = model,
    control = control,
    estimates = estimates
  ))
  warn_of_outcome(estimates, control, asked = !is.null(vBlocks))
  collection
}

starting_memberships <- function(clusterInit, network) {
  if (!is.list(clusterInit)) {
    clusterInit <- list(clusterInit)
  }
  if (length(clusterInit) == 0) {
    abort_argument("clusterInit", "NULL or a list of labels", clusterInit)
  }
  lapply(unname(clusterInit), function(labels) {
    labels <- in_node_order(labels, network, "clusterInit")
    labels <- label_codes(labels, "clusterInit", network$nbNodes, allow_na = TRUE)
    blocks <- max(labels, na.rm = TRUE)
    check_size(blocks, limits$blocks, "blocks in `clusterInit`")
    check_memory(table_bytes(network, blocks))
    tau <- indicators(labels, blocks)
    tau[is.na(labels), ] <- rep(colSums(tau) / sum(tau), each = sum(is.na(labels)))
    tau
  })
}

as_estimate <- function(raw) {
  blocks <- length(raw$blockProp)
  dim(raw$tau) <- c(length(raw$labels), blocks)
  dim(raw$connectivity) <- dim(raw$logOdds) <- c(blocks, blocks)
  raw
}

# `starts` holds memberships or NULL for each number of blocks.
search_blocks <- function(model, blocks, starts, control) {
  if (is.null(starts)) {
    starts <- vector("list", length(blocks))
  }
  at_once <- if (is.null(control$restarts)) 1 else min(control$restarts, control$threads)
  found <- call_rust(
    rust_search,
    model_for_rust(model),
    blocks,
    starts,
    with_seed(control),
    bytes = model_bytes(model, c(blocks, rep(max(blocks), 2)), at_once),
    control = control,
    label = "Fitting block models"
  )
  lapply(found, as_estimate)
}

refit <- function(model, starts, control) {
  found <- call_rust(
    rust_refit,
    model_for_rust(model),
    starts,
    c(unclass(control), list(seed = 0L)),
    bytes = model_bytes(model, vapply(starts, ncol, 0L)),
    control = control,
    label = "Fitting block models"
  )
  lapply(found, as_estimate)
}

# Adds models until several in a row have failed to beat the best ICL.
search_upward <- function(model, control) {
  most <- min(model$network$nbNodes, limits$blocks)
  estimates <- list()
  repeat {
    fitted <- length(estimates)
    best <- if (fitted > 0) best_position(estimates, model) else 1
    wanted <- min(most, best + max(3, ceiling(best / 4)))
    if (wanted <= fitted) {
      return(estimates)
    }
    # The last model is searched again, since its merges and splits link it to the new ones.
    blocks <- max(fitted, 1):as.integer(min(most, max(wanted, if (best == fitted) 1.5 * fitted)))
    starts <- vector("list", length(blocks))
    if (fitted > 0) {
      starts[[1]] <- estimates[[fitted]]$tau
    }
    estimates[blocks] <- search_blocks(model, blocks, starts, control)
    estimates <- without_unearned_blocks(estimates, model, control)
  }
}

# A tiny block with a rate near 0 or 1 can lower the ICL through the imputed pairs alone. Those can
# honestly scale the bound only by pairs / observed pairs, so a model that wins without having paid
# its penalty at that scale is replaced by the best that has, with its extra blocks empty.
without_unearned_blocks <- function(estimates, model, control) {
  network <- model$network
  scale <- pair_count(network) / (pair_count(network) - network$nbMissing)
  scaled <- vapply(estimates, function(x) -2 * scale * final_bound(x) + fit_penalty(x, model), 0)
  earned <- seq_len(which.min(scaled))
  best <- estimates[[best_position(estimates[earned], model)]]
  unearned <- setdiff(which(vapply(estimates, fit_icl, 0, model) < fit_icl(best, model)), earned)
  padded <- lapply(unearned - block_count(best), function(extra) {
    cbind(best$tau, matrix(0, network$nbNodes, extra))
  })
  if (length(padded) > 0) {
    estimates[unearned] <- refit(model, padded, control)
  }
  estimates
}

warn_of_outcome <- function(estimates, control, asked) {
  blocks <- vapply(estimates, block_count, 0L)
  unfinished <- !vapply(estimates, `[[`, NA, "converged")
  if (control$maxIter > 0 && any(unfinished)) {
    warn(
      "convergence", "EM reached `maxIter` before `threshold` with ", toString(blocks[unfinished]),
      " blocks. Those fits are kept; raise `maxIter` to finish them."
    )
  }
  runs <- rle(vapply(estimates, is_degenerate, NA))
  run <- which(runs$values & runs$lengths >= control$maxConsecutiveDegenerate)[1]
  if (asked && control$stopOnDegenerate && control$iterates > 0 && !is.na(run)) {
    warn(
      "degenerate", "From ", blocks[sum(runs$lengths[seq_len(run - 1)]) + 1], " blocks, ",
      runs$lengths[run], " models in a row are degenerate (a block is empty): the data do not ",
      "support so many."
    )
  }
}
