#' Find the blocks of any network
#'
#' Fits stochastic block models to a network of 0/1 edges, counts or weights, with one kind of
#' node or two, and keeps the model of most evidence. With nothing but the network given, it finds
#' the family, whether to correct for degree, and the number of blocks. Missing pairs are taken to
#' be missing at random.
#'
#' @section The model:
#' Each node belongs to one block. Given that node i is in block a and node j in block b, their pair
#' is independent of all others, with this law and this mean:
#'
#' | `family` | law | mean | mean with node effects \eqn{e} |
#' |---|---|---|---|
#' | `"bernoulli"` | 0 or 1 | \eqn{Q_{ab}} | \eqn{1 - (1 - Q_{ab})^{e_i e_j}} |
#' | `"poisson"` | Poisson | \eqn{Q_{ab}} | \eqn{e_i e_j Q_{ab}} |
#' | `"gaussian"` | normal, with one variance | \eqn{Q_{ab}} | \eqn{e_i + e_j + Q_{ab}} |
#' | `"weighted"` | see below | \eqn{Q_{ab}} | the chance of an edge, times its mean value |
#'
#' The Bernoulli mean is close to \eqn{e_i e_j Q_{ab}} while that is small, and never passes 1. In a
#' directed network a node has one effect as a sender and one as a receiver. Within a block, effects
#' average about 1, or 0 if they add, so \eqn{Q} describes typical nodes. Without effects, blocks
#' tend to sort nodes by how busy they are; with them, by whom they are linked to.
#'
#' With two modes, rows and columns have blocks of their own. Blocks are numbered by decreasing
#' mean, or for `"weighted"` by decreasing chance of an edge.
#'
#' @section Weights:
#' Real counts usually vary far more than a Poisson law allows, and real weights are mostly 0. The
#' family `"weighted"` suits those, and also ratings, signed values and heavy tails. It asks two
#' questions of the same blocks. Whether a pair is an edge (is not 0) follows the Bernoulli model.
#' How large an edge is among all edges follows the Gaussian model, on the normal scores of their
#' ranks. Each part has node effects of its own. The labels thus depend only on the order of the
#' values, and not on their unit. Draws and predictions go back through the values that were
#' observed, and so stay within their range.
#'
#' @section Covariates:
#' A covariate explains pairs, so that the blocks are what is left. It is a matrix shaped like the
#' network, or a `dist`. With one mode it can also have a value for each node. Numbers then give a
#' pair \eqn{-|x_i - x_j|}, and categories give 1 if the two are equal, so that a positive slope
#' means that like nodes are more linked. Rows and columns are matched to the nodes by name.
#'
#' Each covariate times its slope adds to the log-odds of an edge, to the log of a count's mean, or
#' to a Gaussian mean. With node effects, the chance of an edge is \eqn{1 - e^{-\lambda}}, and they
#' add to the log of the rate \eqn{\lambda}. The family `"weighted"` has slopes for the chance of an
#' edge, and others for the edges' normal scores; `confint()` and `tidy()` call those `"size:"` and
#' the covariate's name. Each layer has its own slopes. `Q` is for a pair whose covariates are all
#' 0.
#'
#' Time and memory then follow the pairs, and not the edges: see [varsbm-limits].
#'
#' @section Attributes:
#' Attributes are what is known of each node, and help to place it. They give each node its own
#' prior chances of the blocks, by a multinomial regression. So they can place a node that has no
#' edge, and bring out blocks that are too faint in the pairs alone. They add no block that the
#' pairs do not bear out, and are left out if they do not help. `summary()` lists those that tell
#' the blocks apart. They can be given as:
#' * a data frame of numbers and categories, which can hold `NA`. A column of ids, or the row names,
#'   match it to the nodes;
#' * a dense or sparse matrix with a row for each node, such as the counts of words in papers. The
#'   cost follows its entries that are not 0;
#' * a `dist`, or a dense square matrix of similarities or of distances.
#'
#' Use a covariate for what you want the blocks *not* to show, and an attribute for what you do.
#'
#' @section Layers:
#' Several networks on the same nodes, such as relations or days, share one partition. Give them as
#' a named list, or split the edges with `partialNetwork(x, layer = )`. Each layer has its own
#' family, means and node effects, and can have its own direction and missing pairs. Together they
#' can show blocks that none shows alone. In the result, `Q` and whatever else belongs to one layer
#' is a list named by layer.
#'
#' @section The hierarchy:
#' Blocks can form groups, and groups larger groups. The edges between two blocks are then a share
#' of those between their groups. This prior lets the data show many small blocks, and draws the
#' mean of a thin pair of blocks towards that of their groups. A level is kept only if it adds
#' evidence, so there may be none. Read a large model from the top, with
#' [labels(x, level = )][varsbm-generics], [as.hclust()][as.hclust.varsbm_blocks()] or
#' `plot(x, "hierarchy")`.
#'
#' The groups come from where the edges or counts lie. In a Gaussian model, and in a weighted one
#' in which no pair is 0, they are instead the blocks of the table of block means. Those groups only
#' describe the fit: they change no mean and no evidence.
#'
#' @section The choice:
#' With `family = NULL`, values of 0 and 1 are Bernoulli. Other whole numbers from 0 are Poisson,
#' and all else is Gaussian, if the residuals of a coarse fit bear that out. If they do not, the
#' family is `"weighted"`, and `print()` says why. A family that you give is always used, with a
#' warning if it fits so badly that it would invent blocks or miss them.
#'
#' The evidence is the variational bound on the likelihood of the observed pairs, with \eqn{Q}, the
#' block proportions and the node effects integrated out. The prior of the effects is learnt from
#' the data, and draws those of nodes with few observed pairs towards their block's average. A node
#' with no observed pair gets the effect at which it expects as many edges as the average node.
#'
#' Where ties are returned more than the blocks explain, the two directions of a pair tell one fact
#' twice, and chance patterns would pass for blocks. Each pair then counts for less than one
#' observation: for a half, if all ties are returned.
#'
#' The best block model may still describe a network only roughly: [checkFit()] tells.
#'
#' @section The search:
#' The search gives each node one block. It moves single nodes and whole groups of them, splits
#' every promising block at once, and merges the needless ones. It starts from the spectrum and, if
#' the network has many small groups, from those. EM then gives the memberships. Where that is
#' cheap, EM also tries the numbers of blocks around the best; `$models` lists only the models that
#' it has fitted. On a real network, seeds end at somewhat different optima: `control$restarts`
#' keeps the best of several.
#'
#' Many blocks cost time, so two things are cut short. Except on the smallest networks, fits of more
#' than 24 blocks stop at a gain of 0.02 for each node. And once nodes times blocks pass a million,
#' the search adds no block to those that its start found clear, though more might add evidence.
#'
#' If you give `blocks`, they are reached by merging or splitting the best partition, and those that
#' would only lose evidence are left empty, at next to no cost. Up to eight are also built up one
#' at a time by EM, and the better fit is kept. On the smallest and the largest networks, that EM is
#' all that they need.
#'
#' EM misses blocks that are faint. So on a sparse network that has few short cycles, models of up
#' to 24 blocks are also fitted by belief propagation. For such a fit, `$models$bethe` is `TRUE`,
#' and `bound` is the Bethe approximation of the log-likelihood, which is not a lower bound.
#'
#' EM is also too sure of its labels. So where they are in doubt, the best model's memberships come
#' from Markov chains that start at its labels. Those get a fixed amount of work, which is none
#' from about 4,000 nodes in 100 blocks. The bound, the evidence and `Q` remain those of EM.
#' [sampleLabels()] also explores other partitions.
#'
#' `set.seed()` decides the result, and Ctrl-C stops the search.
#'
#' @section Settings:
#' `control` can have any of these entries. The first three are the ones that are usually wanted.
#'
#' | entry | default | what it is |
#' |---|---|---|
#' | `threads` | the option `varsbm.threads`, or 2 | a whole number; results do not depend on it |
#' | `trace` | `TRUE` | logical: show progress when a fit lasts over two seconds? |
#' | `restarts` | by size | a whole number of searches, of which the best is kept |
#' | `iterates` | 1 | a whole number of rounds that may gain little before a search ends |
#' | `exploration` | `"both"` | or `"forward"` for splits only, `"backward"` for merges, `"none"` |
#' | `warmChain` | `FALSE` | logical: start only by splitting, from one block? |
#' | `maxIter` | 50 | a whole number: the most iterations in one run of EM |
#' | `threshold` | 0.01 | a number: EM goes on at least until it changes by less than this share |
#' | `fixPointIter` | 3 | a whole number: the most sweeps over the nodes in one E-step |
#' | `polish` | `TRUE` | logical: may nodes cross a block mean of exactly 0 or 1? |
#' | `maxMergeCandidates` | 30 | a whole number: the most merges that EM tries in one step |
#' | `stopOnDegenerate` | `TRUE` | logical: with `blocks`, stop splitting after empty blocks? |
#' | `maxConsecutiveDegenerate` | 2 | a whole number: how many models in a row must have one |
#'
#' @param network A network: anything that [partialNetwork()] accepts.
#' @param blocks A numeric vector of the numbers of blocks to compare, or `NULL` to find the best.
#'   With two modes, a `list(row = , col = )` of such vectors; every combination is compared.
#' @param family A string from the table below, or `NULL` to let the data choose. With layers, it
#'   can also be a vector named by layer.
#' @param degreeCorrected Logical: do nodes have effects? `NULL` tries both.
#' @param control A list of settings: see "Settings".
#' @param covariates `NULL`, a named list of numeric matrices, `dist` objects, numeric vectors and
#'   factors, or a data frame with a row for each node. See "Covariates".
#' @param attributes `NULL`, a data frame, a matrix or a `dist`. With two modes, a
#'   `list(row = , col = )` of those, in which either can be left out. See "Attributes".
#' @return A list of class `varsbm_blocks`, which cannot be changed. With two modes, whatever has a
#'   value for each node is a `list(row = , col = )`, and so is `hierarchy`.
#'
#' | field | value |
#' |---|---|
#' | `family`, `degreeCorrected` | what was given or chosen |
#' | `reason` | if the family was chosen, a string that says why |
#' | `membership` | n x K matrix: the probability that each node is in each block |
#' | `Q` | matrix of block means, with senders, or the first mode, in rows |
#' | `hierarchy` | a list of integer vectors: each block's group, then each group's, and so on |
#' | `nodeEffects` | `NULL`, a vector, or if directed a matrix with columns `out` and `in` |
#' | `variance` | that of the Gaussian law; otherwise `NULL` |
#' | `edgeChance` | for `"weighted"`, the matrix of the blocks' chances of an edge |
#' | `sizes` | for `"weighted"`, a list with the model of the edges' normal scores: see below |
#' | `slopes`, `slopeErrors` | named vectors: each covariate's slope, and its standard error |
#' | `baseline` | with covariates, `Q` or `edgeChance` for a pair at their means |
#' | `covariates` | those that were given, in the order of the nodes |
#' | `attributes` | data frame that says how each attribute goes with the blocks: see below |
#' | `attributeGain` | what the attributes add to the bound; 0 if they were left out |
#' | `attributeData` | the attributes as they were read, if they were used |
#' | `pairWeight` | what a pair counts for, which is 1 unless ties are returned |
#' | `models` | data frame of the models compared, with their `bound`, `evidence` and `bethe` |
#'
#' For `"weighted"`, `Q` is the mean of a pair, zeros included, and `nodeEffects` act on the chance
#' of an edge. `sizes` has the blocks' mean `scores`, their own `nodeEffects`, and the `variance` of
#' a drawn score. A score between two of the `cuts` stands for one of the `values`. With
#' covariates it has its own `slopes`, `slopeErrors` and `baseline`.
#'
#' In `attributes`, `explained` is the share of an attribute's variance that lies between the
#' blocks. It is `clear` if noise would reach that, for any of the attributes, less than once in a
#' hundred times. For a number, `highest` is the block in which it stands out most above its mean.
#'
#' See [varsbm-generics] and [plot()][plot.varsbm_blocks()] for its methods.
#' [predict()][predict.varsbm_fit()], [topLinks()], [scoreLinks()] and [mlvar()] work on it too.
#' @references
#' Karrer and Newman (2011). Stochastic blockmodels and community structure in networks.
#' *Physical Review E*, 83, 016107.
#'
#' Decelle, Krzakala, Moore and Zdeborová (2011). Asymptotic analysis of the stochastic block model
#' for modular networks and its algorithmic applications. *Physical Review E*, 84, 066106.
#'
#' Peixoto (2014). Efficient Monte Carlo and greedy heuristic for the inference of stochastic block
#' models. *Physical Review E*, 89, 012804.
#'
#' Peixoto (2014). Hierarchical block structures and high-resolution model selection in large
#' networks. *Physical Review X*, 4, 011047.
#' @seealso [estimateMissSBM()] for sampling designs; `vignette("two-modes")`.
#' @examples
#' set.seed(1)
#' drawn <- sampleSBM(
#'   list(row = 60, col = 40),
#'   list(row = c(0.5, 0.5), col = c(0.3, 0.3, 0.4)),
#'   rbind(c(3, 0.5, 1), c(0.2, 2, 1)),
#'   family = "poisson"
#' )
#' blocks <- estimateBlocks(partialNetwork(drawn$network, twoMode = TRUE))
#' blocks
#' table(labels(blocks)$col, drawn$labels$col)
#'
#' estimateBlocks(partialNetwork(pollination, twoMode = TRUE))
#'
#' # The blocks of pupils that are left once sharing a class is allowed for.
#' pupils <- list(class = primarySchool$class)
#' estimateBlocks(primarySchool$day1, 2, degreeCorrected = FALSE, covariates = pupils)$slopes
#' @export
estimateBlocks <- function(
  network,
  blocks = NULL,
  family = NULL,
  degreeCorrected = NULL,
  control = list(),
  covariates = NULL,
  attributes = NULL
) {
  check_given("network")
  network <- read_any(network, "network")
  control <- as_control(control, unused = unused_by_blocks(network, blocks))
  request <- block_request(network, family, degreeCorrected, blocks, "blocks")
  if (length(covariates) > 0) {
    check_room_for_covariates(network)
    request <- c(request, covariate_request(read_covariates(covariates, network), network))
  }
  request$attributes <- read_attributes(attributes, network)
  control <- with_seed(control)
  Map(warn_of_misfit, request$layers, layer_labels(network), list(request), list(control))
  found <- fit_blocks(network, request, control)
  if (control$maxIter > 0 && !found$converged) {
    warn("convergence", "EM reached `maxIter` before `threshold`: raise `maxIter` to finish it.")
  }
  new_blocks(found, network, request)
}

# The models to compare. `name` is the argument that gave `blocks`.
block_request <- function(network, family, degreeCorrected, blocks, name) {
  of_layer <- function(network, family, name) {
    layer <- list(network = network, maySwitch = is.null(family))
    layer$family <- check_family(family, network, name)
    if (family_of(layer)$dense) {
      check_spread(network, name)
    }
    layer
  }
  families <- layer_families(family, network)
  list(
    layers = Map(of_layer, layers_of(network), families, layer_labels(network)),
    degreeCorrected = if (!is.null(degreeCorrected)) check_flag(degreeCorrected, "degreeCorrected"),
    shapes = as.integer(if (!is.null(blocks)) check_shapes(blocks, network, name)),
    mostBlocks = most_blocks(network),
    all = FALSE
  )
}

# How a message calls each layer.
layer_labels <- function(network) {
  if (has_layers(network)) paste0("network$", names(network$layers)) else "network"
}

# A list with the family that was given for each layer, or NULL.
layer_families <- function(family, network) {
  titles <- names(network[["layers"]])
  if (!has_layers(network) || length(family) <= 1 && is.null(names(family))) {
    return(list(family))
  }
  if (is.null(names(family)) && length(family) == length(titles)) {
    names(family) <- titles
  }
  if (is.null(names(family)) || !all(names(family) %in% titles) || anyDuplicated(names(family))) {
    abort_argument("family", paste("one string, or named by the layers", quoted(titles)), family)
  }
  as.list(family)[titles]
}

# A run of degenerate models needs given numbers of blocks, in one line.
unused_by_blocks <- function(network, blocks) {
  no_runs <- is.null(blocks) || is_two_mode(network)
  c(model_entries, if (no_runs) c("stopOnDegenerate", "maxConsecutiveDegenerate"))
}

# The variance is found as a difference of sums of squares, which a distant origin swamps.
check_spread <- function(network, name) {
  values <- network$values
  spread <- if (length(values) > 1 && network$nbEdges == observed_count(network)) {
    stats::sd(values)
  } else {
    0
  }
  if (spread > 0 && spread < 1e-5 * abs(mean(values))) {
    abort(
      "input", "The values of `", name, "` vary too little beside their size: subtract their mean."
    )
  }
}

# A column for each model: its numbers of blocks in the first mode, if any, and in the second.
check_shapes <- function(blocks, network, name) {
  if (!is_two_mode(network)) {
    return(rbind(0L, check_block_counts(blocks, network$nbNodes, name)))
  }
  counts <- Map(
    function(blocks, mode, side) check_block_counts(blocks, mode$nbNodes, paste0(name, "$", side)),
    by_mode(blocks, name),
    network$modes,
    c("row", "col")
  )
  rbind(rep(counts$row, each = length(counts$col)), counts$col)
}

# `control` must have its seed.
call_search <- function(entry, layers, request, control) {
  call_rust(entry, layers, request, control, control = control, label = "Fitting block models")
}

# Only for a family that the user gave.
warn_of_misfit <- function(layer, name, request, control) {
  checked <- !layer$maySwitch && !family_of(layer)$binary
  misfit <- if (checked) call_search(rust_harmful_misfit, list(layer), request, control)
  if (!is.null(misfit)) {
    # R would hold the warning back until the search ends, which can take very long.
    old <- options(warn = if (isTRUE(getOption("warn") == 0)) 1 else getOption("warn"))
    on.exit(options(old))
    warn(
      "family", "The family ", quoted(layer$family), " does not fit",
      if (name != "network") paste0(" `", name, "`"), ": ", describe_misfit(misfit, layer$family),
      ". It may invent blocks, or miss them. Leave `family` out, or use \"weighted\"."
    )
  }
}

# The models compared. Each of its `layers` has as `estimates` the fields of the best or, if all are
# requested, of each.
fit_blocks <- function(network, request, control) {
  found <- call_search(rust_estimate_blocks, request$layers, request, control)
  first <- lapply(found$layers[[1]]$estimates, split_model, network)
  of_later <- function(layer) {
    layer$estimates <- Map(split_model, layer$estimates, list(network), first)
    layer
  }
  found$layers <- c(
    list(replace(found$layers[[1]], "estimates", list(first))),
    lapply(found$layers[-1], of_later)
  )
  found
}

new_blocks <- function(found, network, request) {
  counts <- found[c("rowBlocks", "colBlocks")]
  counts <- if (is_two_mode(network)) counts else list(blocks = counts$colBlocks)
  models <- data.frame(
    lapply(counts, as.integer),
    degreeCorrected = found$degreeCorrected == 1,
    found[c("bound", "evidence")],
    best = seq_along(found$bound) == found$best,
    bethe = found$propagated == 1
  )
  shape <- c(found$rowBlocks[found$best], found$colBlocks[found$best])
  of_layer <- function(layer, given, name) {
    estimate <- layer$estimates[[1]]
    reason <- if (!is.null(layer$misfit)) {
      describe_misfit(layer$misfit, given$family)
    } else if (given$maySwitch) {
      family_of(given)$fits
    }
    result <- new_state(
      family = estimate$family,
      degreeCorrected = !is.null(estimate$nodeEffects),
      membership = estimate$membership,
      Q = estimate$Q,
      nodeEffects = estimate$nodeEffects,
      variance = estimate$variance,
      models = models,
      network = given$network,
      edgeChance = estimate$edgeChance,
      sizes = estimate$sizes,
      reason = reason,
      hierarchy = split_levels(found$levels, shape),
      pairWeight = if (length(layer$weights) > 0) layer$weights else 1,
      covariates = request$covariates,
      slopes = estimate$slopes,
      slopeErrors = NULL,
      baseline = estimate$baseline,
      attributes = attribute_table(request$attributes, found$spreads, shape),
      attributeGain = if (!is.null(request$attributes)) found$attributeGain,
      attributeData = if (found$attributeGain > 0) request$attributes
    )
    structure(with_slope_errors(result, name), class = "varsbm_blocks")
  }
  results <- Map(of_layer, found$layers, request$layers, layer_labels(network))
  if (has_layers(network)) joined_layers(results, network) else results[[1]]
}
