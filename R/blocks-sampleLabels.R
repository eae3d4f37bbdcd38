#' Draw the nodes' blocks from their posterior
#'
#' A fit gives each node one block, its label, but the data usually allow many sets of labels. The
#' draws show which: nodes that share a block in nearly all of them belong together, whatever the
#' seed.
#'
#' The draws come from up to ten Markov chains. One starts from the fit, and each other from a new
#' search for as many blocks, since on a real network equally good partitions lie far apart. The
#' chains count alike, but one whose search has clearly failed is left out. A hundred draws take
#' about as long as ten fits.
#'
#' The block means and proportions are integrated out, under the nested prior of [estimateBlocks()].
#' The number of blocks is that of the fit, though a draw can leave some empty. Node effects,
#' slopes, a variance, and the parameters of attributes or of a sampling design are held at the
#' estimates from which a chain starts. `vignette("methods")` has the equations.
#'
#' A chain from a new search can find blocks that the fit does not have. Each is given the number of
#' one of the fit's blocks, so that as many nodes as possible agree. Where the searches disagree,
#' the draws thus vary more than `$membership` suggests, since that describes only the fit's blocks.
#'
#' @param x A result of [estimateBlocks()] or [mlvar()], a [missSBM_fit], a [fittedSBM], or a
#'   [missSBM_collection] (its best model is used).
#' @param draws A whole number of draws, at most 100,000.
#' @return An integer matrix with a named row for each node and a column for each draw. Each draw's
#'   blocks are numbered to agree with `labels(x)` as far as possible, and known labels never move.
#'   With two modes, several sets or sites, a list of such matrices shaped like `labels(x)`. With
#'   waves, a list by wave, in which the same column makes one draw of all waves.
#' @seealso `plot(x, "sharing")`, [augment()][tidy.varsbm_blocks()] and
#'   [summary()][varsbm-generics] take the result as their `draws`.
#' @examples
#' set.seed(1)
#' blocks <- estimateBlocks(partialNetwork(pollination, twoMode = TRUE))
#' draws <- sampleLabels(blocks)
#' head(rowMeans(draws$row == labels(blocks)$row))
#' plot(blocks, "sharing", draws = draws)
#' @export
sampleLabels <- function(x, draws = 100) {
  check_given("x")
  draws <- check_count(draws, "draws", most = limits$draws)
  result <- block_result(x)
  network <- result$network
  check_room(32 * network$nbNodes * draws, if (draws > 1) "Fewer `draws` need less.")
  request <- with_seed(list(draws = draws, chains = 10))
  labels <- matrix(unlist(posterior_draws(x, request, "sample_blocks")), network$nbNodes)
  # Rust numbers the blocks of the second mode after those of the first.
  labels <- by_node(labels - joined_labels(0L, block_counts(result), network), network)
  with_ids <- function(labels, network) {
    of_set <- function(labels, set) `rownames<-`(labels, node_ids(set, seq_len(set$nbNodes)))
    mode_field(Map(of_set, mode_list(labels), node_sets(network)))
  }
  if (!is_pooled(x)) {
    return(with_ids(labels, network))
  }
  Map(with_ids, by_site(labels, network), network$layers)
}

# A list of what this entry point makes of each draw. For estimateMissSBM(), it is just the labels.
posterior_draws <- function(x, request, entry) {
  results <- unname(layer_results(x))
  first <- block_result(x)
  request <- c(request, list(tau = joined_membership(first), shape = block_counts(first)))
  run <- function(...) call_rust(..., control = missSBM_param(), label = "Drawing labels")
  if (!is.null(first$fit)) {
    return(run("sample_fit", model_for_rust(first$fit$model), c(request, missSBM_param())))
  }
  of_layer <- function(result) {
    own <- list(weights = term_weights(result), powers = term_weights(result, "layerWeight"))
    c(result[c("network", "family")], list(samples = result[["samples"]]), own)
  }
  request <- c(
    request,
    list(degreeCorrected = isTRUE(first$degreeCorrected), known = first$known),
    list(attributes = first$attributeData[set_names(first$network)]),
    list(keepsTotals = any(vapply(results, \(x) !is.null(x$sizes$nodeFactors), NA)))
  )
  run(entry, placed_layers(lapply(results, of_layer), first$network, first$covariates), request)
}

# An argument `draws`, as a list with a matrix for each mode. It is a number, or sampleLabels(x).
read_draws <- function(draws, x) {
  draws <- if (is_number(draws) && !is.matrix(draws)) sampleLabels(x, draws) else draws
  if (is_pooled(x) && identical(names(draws), names(x$density))) {
    draws <- lapply(mode_list(of_all_sites(draws)), unname)
  }
  fits <- function(draws, tau) {
    is.matrix(draws) && is.numeric(draws) && nrow(draws) == nrow(tau) && ncol(draws) > 0 &&
      all(draws %in% seq_len(ncol(tau)))
  }
  draws <- if (is.data.frame(draws)) list(as.matrix(draws)) else mode_list(draws)
  result <- block_result(x)
  membership <- mode_list(result$membership)
  if (length(draws) != length(membership) || !all(mapply(fits, draws, membership))) {
    abort("argument", "`draws` must be a whole number, or what sampleLabels() gave for this fit.")
  }
  in_order <- function(draws, set) draws[node_order(rownames(draws), set, "draws"), , drop = FALSE]
  Map(in_order, draws, node_sets(result$network))
}

# By mode, the share of these draws in which each node is in its likeliest block.
agreement <- function(result, draws) {
  Map(function(labels, draws) rowMeans(draws == labels), likeliest_blocks(result), draws)
}

end_summary <- function(x, draws) {
  if (!is.null(draws)) print_agreement(x, read_draws(draws, x))
  cat("\ncheckFit() says how well this model describes the network.\n")
  invisible(x)
}

print_agreement <- function(x, draws) {
  of_mode <- function(shares, labels, mode) {
    table <- data.frame(block = sort(unique(labels)), nodes = c(table(labels)))
    table$mean <- sprintf("%.0f%%", 100 * tapply(shares, labels, mean))
    table[["nodes at 90% or more"]] <- c(tapply(shares >= 0.9, labels, sum))
    cat("\nHow often the", mode, "are in their blocks, in", ncol(draws[[1]]), "draws:\n")
    print(table, row.names = FALSE)
  }
  Map(of_mode, agreement(block_result(x), draws), placed_blocks(x), mode_titles(draws))
}
