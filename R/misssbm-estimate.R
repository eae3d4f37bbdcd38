#' Fit stochastic block models to a partly observed network
#'
#' Fits the model of the package missSBM to a network of 0/1 edges, with the same interface. It fits
#' a model for each number of blocks by variational EM, and compares them by the integrated
#' classification likelihood (ICL). Use it for scripts that were written for missSBM, or when the
#' way in which pairs were sampled matters. Otherwise, start with [estimateBlocks()].
#'
#' @section The model:
#' Each node belongs to block a with probability \eqn{\alpha_a}. A pair whose nodes are in blocks a
#' and b is an edge with probability \eqn{Q_{ab}}. Each covariate, times its slope, adds to the
#' log-odds of that. There are no loops, and rows are senders. Blocks are numbered from the one
#' whose nodes expect most edges.
#'
#' A *sampling design* is the law of which pairs were observed: [observeNetwork()] describes each.
#' Under `"double-standard"`, `"block-dyad"`, `"block-node"` and `"degree"`, pairs are not missing
#' at random. Those designs are fitted jointly with the blocks, and cannot be combined with
#' covariates.
#'
#' @section The search:
#' Each model starts from spectral clustering, and from splits of the model with one block fewer.
#' Passes of merges and splits follow; [missSBM_param()] has the settings.
#'
#' `set.seed()` decides the result. With the same seed, more `iterates` or `restarts` never lower
#' the bound on any model's log-likelihood. A block that gains almost nothing is left empty. Ctrl-C
#' stops a fit.
#'
#' With `vBlocks = NULL`, models are added one block at a time until the best has clearly been
#' passed. From 10,000 nodes the search is that of [estimateBlocks()], and **skips most
#' numbers of blocks**: the collection then holds the model of one block, the best and a few near
#' it. Give `vBlocks` to get every model in a range.
#'
#' @section The number of blocks:
#' `bestModel` is the model of least ICL, as in missSBM, with two exceptions. A degenerate model,
#' which has an empty block, is passed over. And where pairs are missing, so is any model with more
#' blocks than the one of most *evidence*. The reason is that the ICL counts imputed pairs as data,
#' and so rewards blocks that only sharpen its own guesses. The rule is the same whether `vBlocks`
#' is given or not.
#'
#' The evidence is the bound with \eqn{Q} and \eqn{\alpha} integrated out under a prior, and higher
#' is better. It counts observed pairs only; under a design that is not missing at random, it also
#' counts which pairs those are. `vignette("methods")` gives its prior, which is not that of
#' [estimateBlocks()], so the two functions give different evidence for the same blocks.
#'
#' On real networks the evidence often favours more blocks than the ICL, and `print()` says when it
#' does. [crossValidate()] is another way to choose.
#'
#' @param adjacencyMatrix A network of 0/1 edges with one kind of node: anything that
#'   [partialNetwork()] accepts, such as a matrix of 0, 1 and `NA`.
#' @param vBlocks A numeric vector of numbers of blocks, or `NULL` to find the best.
#' @param sampling A string: `"dyad"`, `"node"`, `"snowball"`, `"covar-dyad"`, `"covar-node"`,
#'   `"double-standard"`, `"block-dyad"`, `"block-node"` or `"degree"`.
#' @param covariates A data frame of nodes, a list of vectors with a value for each node, or a list
#'   of numeric n x n matrices. A data frame is matched to the nodes by the column, or the row
#'   names, that hold their ids, and a vector by its names. The covariates' own names go to the
#'   slopes. A numeric vector becomes a covariate of pairs through `control$similarity`. For a
#'   factor or text, a pair's covariate is 1 if its nodes agree, and otherwise 0. Except under
#'   the `"covar-"` designs, they can be `NA` where nothing is observed; an average then stands in.
#' @param control A [missSBM_param()], or a list of some of its entries.
#' @return A [missSBM_collection].
#' @references
#' Tabouy, Barbillon and Chiquet (2020). Variational inference for stochastic block models from
#' sampled data. *Journal of the American Statistical Association*, 115(529), 455-466.
#'
#' Latouche, Birmelé and Ambroise (2012). Variational Bayesian inference and complexity control for
#' stochastic block models. *Statistical Modelling*, 12(1), 93-115.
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
    blocks <- vapply(starts, ncol, 0L)
    if (!is.null(vBlocks) && !setequal(utils::head(vBlocks, limits$blocks + 1), blocks)) {
      warn_ignored("vBlocks", paste("`clusterInit` asks for", toString(blocks), "blocks"))
    }
    search_blocks(model, blocks, starts, control)
  } else if (is.null(vBlocks)) {
    fit_in_rust("find_blocks", model, with_seed(control), most_blocks(model$network))
  } else {
    search_blocks(model, check_block_counts(vBlocks, model$network$nbNodes), NULL, control)
  }
  collection <- missSBM_collection$new(new_state(
    model = model,
    control = control,
    estimates = estimates
  ))
  warn_of_outcome(estimates, control, asked = !is.null(vBlocks))
  if (model$useCov) {
    warn_of_separating_slopes(block_result(collection$bestModel))
  }
  collection
}

warn_of_separating_slopes <- function(result) {
  errors <- slope_errors(result)$pairs$errors
  names(errors) <- if (is.null(names(result$slopes))) seq_along(errors) else names(result$slopes)
  warn_of_separation(errors, "the observed pairs", "confint() of estimateBlocks()")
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
    check_memory(8 * network$nbNodes * blocks)
    tau <- indicators(labels, blocks)
    tau[is.na(labels), ] <- rep(colSums(tau) / sum(tau), each = sum(is.na(labels)))
    tau
  })
}

most_blocks <- function(network) min(network$nbNodes, limits$blocks)

as_estimate <- function(raw, model) {
  blocks <- length(raw$blockProp)
  dim(raw$tau) <- c(length(raw$labels), blocks)
  dim(raw$connectivity) <- dim(raw$logOdds) <- c(blocks, blocks)
  slopes <- names(model$covariates)
  if (model$useCov) {
    names(raw$covarParam) <- slopes
  }
  if (startsWith(model$sampling, "covar") && !is.null(slopes)) {
    by_node <- model$sampling == "covar-node"
    slopes <- if (by_node) colnames(node_covariate_matrix(model$covariates)) else slopes
    names(raw$samplingParam) <- c("(Intercept)", slopes)
  }
  raw
}

# Calls an entry point that returns estimates. `control` has a seed.
fit_in_rust <- function(entry, model, control, ...) {
  lapply(call_search(entry, control, model_for_rust(model), ...), as_estimate, model)
}

# `starts` is NULL, or holds memberships for each number of blocks.
search_blocks <- function(model, blocks, starts, control) {
  fit_in_rust("search", model, with_seed(control), blocks, starts)
}

refit <- function(model, starts, control) {
  fit_in_rust("refit", model, c(unclass(control), list(seed = 0L)), starts)
}

# The estimate that these memberships give as they stand.
without_em <- function(model, tau, control) {
  refit(model, list(tau), replace(control, "maxIter", 0))[[1]]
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
