#' Find the blocks of any network
#'
#' Sorts the nodes into blocks, so that the nodes of a block link to the rest of the network in the
#' same way. The network can have 0/1 edges, counts or weights, and one kind of node or two (two
#' *modes*). With nothing but the network given, the function chooses the family of the values,
#' whether to correct for degree, and the number of blocks. Missing pairs are taken to be missing at
#' random: being missing says nothing about their values.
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
#' A *node effect* says how busy a node is, and a model that has them is *degree-corrected*. Without
#' effects, blocks tend to sort nodes by how busy they are; with them, by whom they are linked to.
#' Within a block, effects average about 1, or 0 if they add, so the table of *block means* \eqn{Q}
#' describes typical nodes. The Bernoulli mean is close to \eqn{e_i e_j Q_{ab}} while that is small,
#' and never passes 1. In a directed network a node has one effect as a sender and one as a
#' receiver. The effect of a node with few observed pairs is drawn towards its block's average, and
#' a node with none expects as many edges as the average node of its block.
#'
#' With two modes, rows and columns have blocks of their own. Blocks are numbered from the one whose
#' nodes have the highest mean, or for `"weighted"` the highest chance of an edge.
#'
#' @section Weights:
#' Real counts usually vary far more than a Poisson law allows, and real weights are mostly 0. The
#' family `"weighted"` suits those, and also ratings, signed values and heavy tails. It asks two
#' questions of the same blocks. Whether a pair is an edge (is not 0) follows the Bernoulli model.
#' How large an edge is among all edges follows the Gaussian model, on the edges' *scores*: their
#' ranks, turned into quantiles of the normal law. Each part has node effects of its own. The blocks
#' thus depend only on the order of the values, and not on their unit. Draws and predictions turn
#' scores back into values that were observed, and so stay within their range.
#'
#' Ranks forget how large the largest values are. So if all values are positive, the scores are then
#' moved until the fitted total is the observed one. If the values are skewed and the nodes' own
#' totals are still far off, each node gets a factor on its edges' values that follows its total,
#' unless `degreeCorrected = FALSE`. Values can then pass the largest that was observed.
#'
#' @section Correlations:
#' The cells of a correlation matrix are computed from the same samples, so a model of independent
#' cells would find blocks in noise. Such a matrix is recognised, and gets the likelihood of normal
#' samples whose correlation is `Q` between any two variables of two blocks. That needs the number
#' of samples. If they are fewer than the variables, the matrix's rank tells it. Otherwise you are
#' asked to give it as `partialNetwork(x, samples = )`. The family is `"gaussian"`. The model has no
#' missing cells, node effects, covariates or attributes, and other layers must be correlations too.
#'
#' Correlations that scatter more than their samples allow, as those over incomplete samples do,
#' count for less. So do those of variables with heavy tails, which can share an outlier by chance.
#' Variables of one block are equally correlated, so those that follow a factor closely and loosely
#' get different blocks, which the hierarchy joins.
#'
#' @section Covariates:
#' A covariate is something known of each pair, such as its distance. The blocks then show what the
#' covariates leave unexplained. Give it as a matrix shaped like the network, whose rows and columns
#' are matched to the nodes by name, or as a `dist`. With one mode it can also be a vector with a
#' value for each node. Numbers then give a pair \eqn{-|x_i - x_j|}, and categories give 1 if the
#' two are equal, so that a positive slope means that like nodes are more linked. With two modes, a
#' vector for the nodes of one mode gives each pair that node's value.
#'
#' A table of pairs has two columns of nodes, best called `from` and `to`, and must list every
#' observed pair. Each other column is a covariate, and one of up to 20 categories gives a covariate
#' for each but the first. A network, or a table with only the two columns of nodes, gives its
#' values, and 0 for the pairs that it does not list.
#'
#' What a covariate holds on unobserved pairs does not change the fit, and can be `NA`. A pair with
#' `NA` is predicted from its nodes alone.
#'
#' Each covariate is multiplied by its *slope*, and added to:
#' * the log-odds of an edge, for 0/1 edges without node effects;
#' * \eqn{\log \lambda}{log(lambda)} for 0/1 edges with them, where the chance of an edge is
#'   \eqn{1 - \exp(-\lambda)}{1 - exp(-lambda)};
#' * the log of the mean, for `"poisson"`;
#' * the mean, for `"gaussian"`.
#'
#' The family `"weighted"` has slopes for the chance of an edge, and others for the edges' scores.
#' In `confint()` and `tidy()`, the names of the second kind begin with `"size:"`. Each layer has
#' its own slopes. `Q` is for a pair whose covariates are all 0.
#'
#' The slopes' errors allow for the dependence between pairs that share a node, so they can be
#' larger than those of [glm()]. If a covariate *separates* the pairs, as when every tie is inside a
#' class, you get a warning. The error is then `Inf`, and the interval has one finite end.
#'
#' If every covariate is a factor, a sparse matrix or a network with no missing pair, there is no
#' limit on the nodes. Time and memory then follow the edges and the covariates' cells that are not
#' 0, and the slopes are estimated from those and a sample of the other pairs. This needs:
#' * more than 200,000 observed pairs, and more than eight for each edge;
#' * no more missing pairs than observed zeros, unless the pairs come from a sample of nodes;
#' * at most five factors, and a family other than `"gaussian"`.
#'
#' Otherwise time and memory grow with the observed pairs. Numbers for the nodes, dense matrices, a
#' `dist` and tables of pairs always cost that much, and stop at 10,000 nodes: see [varsbm-limits].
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
#' Several networks on the same nodes, such as kinds of tie, share their blocks. Give them as
#' a list or a 3-D array, or split the edges with `partialNetwork(x, layer = )`. Each layer has its
#' own family, means and node effects, and can have its own direction and missing pairs. Together
#' they can show blocks that none shows alone. A tie that lasts from one layer to the next is not
#' counted twice: layers that repeat each other count for less, and two copies for a half each. In
#' the result, `Q` and whatever else belongs to one layer is a list named by layer.
#'
#' @section Sets of nodes:
#' Layers can join any number of kinds, or *sets*, of node: see [partialNetwork()]. Each set has its
#' own blocks and hierarchy, and all the layers that hold it inform them. Whatever has a value for
#' each node is then a list named by set. Give `blocks`, `labels` and `attributes` as lists by set,
#' and `covariates` as a list by layer.
#'
#' @section Sites:
#' Separate networks of one kind, read with `partialNetwork(x, site = )`, share their blocks, block
#' means and slopes. A block is then a role that recurs, such as the core of a classroom. Each site
#' has its own `proportions` of the blocks, and its own `density`, which acts like a node effect on
#' all its pairs. So a small site borrows from the others what it could not show alone.
#'
#' Whatever has a value for each node is a list named by site. Give `labels`, `covariates` and
#' `attributes` as such lists too, or as one object that is matched to every site by the nodes'
#' names. `print()` says whether sharing has more evidence than fitting the sites apart; past 50
#' sites, it compares 20 of them. [as.dist()][as.dist.varsbm_blocks()] says which sites are alike.
#'
#' @section Waves:
#' Over waves, read with `partialNetwork(x, time = )`, a node has a block in each wave in which it
#' is present. Its labels follow a Markov chain, so each wave helps to place it in the others. The
#' evidence decides whether nodes move at all. Waves share their block means, node effects and
#' slopes, so a block keeps its meaning. Each wave has its own `density`, as a site does.
#'
#' Ties often last longer than blocks explain. The result's `persistence` is how far a pair's value
#' then carries over to the next wave: it acts as the chance that the pair keeps its value, rather
#' than drawing a new one. If ties last, the labels are found given each pair's value in the wave
#' before, so that no tie is counted twice. `Q` and `fitted()` still describe all the pairs of a
#' wave, old ties included. The evidence then depends on how much the ties were found to last, so
#' compare models within one call, as with `blocks = 2:6`.
#'
#' `labels(x)` is a matrix of nodes by waves, and [augment()][tidy.varsbm_blocks()] says who moved,
#' when and how surely. `plot(x, "flows")` draws the moves. [predict()][predict.varsbm_fit()] and
#' [topLinks()] forecast the next wave, but [estimateLinks()] does that more accurately. Give known
#' `labels` as a vector for all waves, or as such a matrix, and `covariates` as for sites. Waves
#' take no `attributes`.
#'
#' @section Known labels:
#' `labels` gives the block of each node that is known, and `NA` for the rest. Known nodes never
#' move. Blocks 1, 2 and so on are the levels of `factor(labels)`, and there are more only if
#' `blocks` asks for more. With no `NA`, the result has the evidence of your own partition.
#'
#' Your classes need not be blocks of any block model. So the memberships are tested on known labels
#' that are held out. If the labels and attributes of nearby nodes clearly predict those better, the
#' memberships of the unknown nodes are mixed with such predictions. To place nodes that come after
#' the fit, use [augment(x, newdata = )][tidy.varsbm_blocks()].
#'
#' @section The hierarchy:
#' Blocks can form groups, and groups larger groups. The edges between two blocks are then a share
#' of those between their groups. This *nested prior* lets the data show many small blocks. It also
#' draws the mean of two blocks that have few pairs towards that of their groups. A level of groups
#' is kept only if it adds evidence, so there may be none. Read a large model from the top, with
#' [labels(x, level = )][varsbm-generics], [as.hclust()][as.hclust.varsbm_blocks()] or
#' `plot(x, "hierarchy")`.
#'
#' The groups come from where the edges or counts lie. In a Gaussian model, and in a weighted one
#' in which no pair is 0, they are instead the blocks of the table of block means. Those groups only
#' describe the fit: they change no mean and no evidence.
#'
#' @section The choice of model:
#' With `family = NULL`, values of 0 and 1 are Bernoulli. Other whole numbers from 0 are Poisson,
#' and all else is Gaussian, if the residuals of a fit with a few blocks bear that out. If they do
#' not, the family is `"weighted"`, and `print()` says why. A family that you give is always used,
#' with a warning if it fits so badly that it would invent blocks or miss them.
#'
#' The number of blocks, and whether nodes have effects, are chosen by the *evidence*. It
#' approximates the log-probability of the observed pairs, averaged over the model's parameters. So
#' it rewards a close fit and charges for each parameter, and higher is better. The *bound* is the
#' same without those charges. If the degrees inside blocks form a gradient, the nodes get effects
#' whatever the evidence, since blocks would otherwise only sort them by degree.
#'
#' In a directed network, ties may be returned more often than the blocks explain. The two
#' directions of a pair then tell one fact twice, and chance patterns would pass for blocks. So each
#' pair counts for less than one observation: for a half, if all ties are returned.
#'
#' The best block model may still describe a network only roughly: [checkFit()] tells.
#'
#' @section The search:
#' The search first gives each node one block, its *label*. It moves nodes, and splits and merges
#' blocks, for as long as that adds evidence. Variational EM then gives each node's *memberships*:
#' its probabilities of being in each block. `vignette("methods")` has the details. In practice:
#'
#' * `set.seed()` decides the result, and Ctrl-C stops the search. On a real network, different
#'   seeds end at somewhat different blocks, with much the same evidence.
#' * Where fewer than 40% of the pairs are observed, a search can stop at poor blocks. On a small
#'   network with up to 8 blocks, it then tries new starts by itself.
#' * Most numbers of blocks are passed over on the way. `$models` lists only the finished fits.
#' * If you give more `blocks` than the data support, the spare ones can be left empty.
#' * Many blocks cost time, so two things are cut short. With more than 24 blocks, except on the
#'   smallest networks, EM stops once an iteration raises the bound by less than 0.02 for each node.
#'   And once nodes times blocks pass a million, the search adds no block to those of its start,
#'   though more might add evidence.
#' * EM misses blocks that are faint. So on a sparse network with few short cycles, models of up to
#'   24 blocks are also fitted by belief propagation. For such a fit, `$models$bethe` is `TRUE`, and
#'   `bound` is the Bethe approximation to the log-likelihood, which is not a lower bound.
#' * EM is too sure of its labels. So where they are in doubt, the best model's memberships are
#'   calibrated by Markov chains that start at its labels. `Q` is adjusted to keep each block's
#'   total, while the bound and the evidence remain those of EM. Fits from about 2,000 nodes in 100
#'   blocks are too large for that, and keep EM's memberships.
#'   [sampleLabels()] also explores quite different labels.
#'
#' @section Settings:
#' `control` is a plain list, such as `list(threads = 4, trace = FALSE)`, with any of these entries:
#'
#' | entry | type | default | meaning |
#' |---|---|---|---|
#' | `threads` | whole number | option `varsbm.threads`, or 2 | results do not depend on it |
#' | `trace` | logical | `TRUE` | show progress when a fit lasts over two seconds? |
#' | `restarts` | whole number | 1 | independent searches, of which the best is kept |
#' | `maxIter` | whole number | 50 | the most iterations in one run of EM |
#' | `threshold` | number | 0.01 | EM goes on until the fit changes by less than this share |
#' | `fixPointIter` | whole number | 3 | the most sweeps over the nodes in one iteration |
#'
#' `threshold` applies to both the bound and the block means, and EM usually goes well beyond it.
#' The other entries of [missSBM_param()] are not used here, and changing one gets a warning.
#'
#' @param network A network: anything that [partialNetwork()] accepts.
#' @param blocks A numeric vector of the numbers of blocks to compare, or `NULL` to find the best.
#'   With two modes, a `list(row = , col = )` of such vectors, and likewise with more sets. Every
#'   combination is compared, and a set that is left out gets its best number.
#' @param family A string, `"bernoulli"`, `"poisson"`, `"gaussian"` or `"weighted"`, or `NULL` to
#'   let the data choose. With layers, it can also be a character vector named by layer.
#' @param degreeCorrected `TRUE` or `FALSE`: do nodes have effects? `NULL` tries both.
#' @param control A list of settings: see "Settings".
#' @param covariates `NULL`, a dense or sparse numeric matrix, a `dist`, a vector, a factor, a data
#'   frame of nodes or of pairs, a network, the path of a file, or a named list of these. See
#'   "Covariates".
#' @param attributes `NULL`, a data frame, a matrix, a `dist` or the path of a table. With two
#'   modes, a `list(row = , col = )` of those, in which either can be left out. See "Attributes".
#' @param labels `NULL`, or a vector or factor with the known block of each node, and `NA` for the
#'   rest. A named vector need hold only the known nodes. With several sets or sites, a list of
#'   these. With waves, also a matrix of nodes by waves.
#' @return A list of class `varsbm_blocks`, which cannot be changed. With two modes, whatever has a
#'   value for each node is a `list(row = , col = )`, and so is `hierarchy`.
#'
#' | field | value |
#' |---|---|
#' | `family`, `degreeCorrected` | what was given or chosen |
#' | `reason` | if the family was chosen, a string that says why |
#' | `membership` | matrix of nodes by blocks: the probability that each node is in each block |
#' | `Q` | matrix of block means, with senders, or the first mode, in rows |
#' | `hierarchy` | a list of integer vectors: each block's group, then each group's, and so on |
#' | `nodeEffects` | `NULL`, a vector, or if directed a matrix with columns `out` and `in` |
#' | `variance` | that of the Gaussian law; otherwise `NULL` |
#' | `edgeChance` | for `"weighted"`, the matrix of the blocks' chances of an edge |
#' | `sizes` | for `"weighted"`, a list with the model of the edges' scores: see below |
#' | `slopes`, `slopeErrors` | named vectors: each covariate's slope, and its standard error |
#' | `baseline` | `Q`, or for `"weighted"` `edgeChance`, at the covariates' observed means |
#' | `typical` | its `means` are those for a pair of typical rate, and `intercept` leads to `Q` |
#' | `samples` | for correlations, the number of samples |
#' | `covariates` | those that were given, in the order of the nodes |
#' | `attributes` | data frame that says how each attribute goes with the blocks: see below |
#' | `attributeGain` | what the attributes add to the bound; 0 if they were left out |
#' | `attributeData` | the attributes as they were read, if they were used |
#' | `pairWeight` | what a pair counts for in each part of the model: 1 unless pairs repeat |
#' | `layerWeight` | with layers, what each part counts for in finding the blocks |
#' | `known`, `classes` | with `labels`, each node's known block or 0, and the blocks' labels |
#' | `density`, `proportions` | by site or wave: a named vector, and a matrix with a row for each |
#' | `transitions` | with waves, the share of each row's block that is next in each column's |
#' | `persistence` | with waves, a number from 0 to 1: see "Waves" |
#' | `moves` | with waves, the column `moveProbability` of `augment()`, with 0 for `NA` |
#' | `sharing` | with sites, the `gain` in evidence over separate fits, and on how many `sites` |
#' | `models` | data frame of the models compared, with `bound`, `evidence`, `best` and `bethe` |
#'
#' For `"weighted"`, `Q` is the mean of a pair, zeros included, and `nodeEffects` act on the chance
#' of an edge. `sizes` has the blocks' mean `scores`, their own `nodeEffects`, and the `variance` of
#' a drawn score. A score between two of the `cuts` stands for one of the `values`. Any
#' `nodeFactors` multiply an edge's value. With covariates it has
#' its own `slopes`, `slopeErrors`, `baseline` and `typical`.
#'
#' In `attributes`, `explained` is the share of an attribute's variance that lies between the
#' blocks. `clear` says whether that is more than chance: unrelated attributes would give any such
#' share less than once in a hundred times. For a number, `highest` is the block in which it stands
#' out most above its mean.
#'
#' `labels(x)` gives each node's likeliest block. See [varsbm-generics],
#' [tidy()][tidy.varsbm_blocks()] and [plot()][plot.varsbm_blocks()] for the other methods.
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
#' @seealso `vignette("varsbm")` to get started, and `vignette("two-modes")`. [estimateMissSBM()]
#'   for pairs that are not missing at random.
#' @examples
#' set.seed(1)
#' school <- estimateBlocks(primarySchool$day1)
#' table(labels(school), primarySchool$class)
#'
#' # Counts between two kinds of node, drawn with known blocks.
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
  attributes = NULL,
  labels = NULL
) {
  check_given("network")
  network <- waves_as_sites(read_any(network, "network"))
  control <- as_control(control, unused = unused_by_blocks())
  known <- if (!is.null(labels)) read_labels(labels, network)
  request <- block_request(network, family, degreeCorrected, blocks, "blocks", known)
  fit_request(network, request, control, covariates, attributes)
}

fit_request <- function(network, request, control, covariates, attributes) {
  if (length(covariates) > 0) {
    request$covariates <- read_block_covariates(covariates, network, request$layers)
  }
  request$attributes <- read_attributes(attributes, network)
  check_correlated(request, network)
  control <- with_seed(control)
  layers <- placed_layers(request$layers, network, request$covariates)
  Map(warn_of_misfit, layers, layer_labels(network), list(request), list(control))
  found <- compared_models(layers, network, request, control)
  if (control$maxIter > 0 && !found$converged) {
    warn("convergence", "EM reached `maxIter` before `threshold`: raise `maxIter` to finish it.")
  }
  result <- new_blocks(found, network, request)
  if (has_waves(network)) {
    result <- c(result, dynamics(found, network))
  } else if (has_sites(network)) {
    result$sharing <- sharing_evidence(network, request, found, control)
  }
  finished_blocks(with_models(result, lapply(found$layers, \(layer) layer$estimates[[1]])))
}

# `control` must have its seed.
call_search <- function(entry, control, ...) {
  call_rust(entry, ..., control, control = control, label = "Fitting block models")
}

# Only for a family that the user gave.
warn_of_misfit <- function(layer, name, request, control) {
  checked <- !layer$maySwitch && !family_of(layer)$binary && is.null(layer$samples)
  request[c("attributes", "known")] <- NULL
  misfit <- if (checked) call_search("harmful_misfit", control, list(layer), request)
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

# The layers of a request as Rust reads them: among the nodes of all sets, with their covariates.
placed_layers <- function(layers, network, covariates = NULL) {
  placed <- \(layer, network, covariates) c(replace(layer, "network", list(network)), covariates)
  unname(Map(placed, layers, rust_layers(network), covariates_by_layer(covariates, network)))
}

# The models compared. Each of its `layers` has as `estimates` those of the best or, if all are
# requested, of each.
compared_models <- function(layers, network, request, control) {
  request[c("layers", "attributes")] <- list(NULL, request$attributes[set_names(network)])
  call_search("estimate_blocks", control, layers, request)
}

# Numbers of blocks by set, as the columns of a table.
block_columns <- function(counts) {
  `names<-`(as.list(counts), if (length(counts) > 1) paste0(names(counts), "Blocks") else "blocks")
}

# A result with all but its estimates.
new_blocks <- function(found, network, request) {
  names(found$blocks) <- names(node_sets(network))
  models <- data.frame(
    block_columns(found$blocks),
    degreeCorrected = found$degreeCorrected == 1,
    found[c("bound", "evidence")],
    best = seq_along(found$bound) == found$best,
    bethe = found$propagated == 1,
    check.names = FALSE
  )
  shape <- vapply(found$blocks, `[`, 0L, found$best)
  of_layer <- function(layer, given) {
    reason <- if (!is.null(layer$misfit)) {
      describe_misfit(layer$misfit, given$family)
    } else if (!is.null(given$samples)) {
      paste("the values are correlations over", big_number(given$samples), "samples")
    } else if (given$maySwitch) {
      family_of(given)$fits
    }
    list(
      reason = reason,
      pairWeight = if (any(layer$weights < 1)) layer$weights else 1,
      layerWeight = if (has_relations(network)) layer$powers,
      samples = unname(given$samples)
    )
  }
  result <- new_state(
    degreeCorrected = models$degreeCorrected[found$best],
    models = models,
    network = network,
    hierarchy = split_levels(found$levels, shape),
    covariates = request$covariates,
    attributes = attribute_table(request$attributes, found$spreads, shape),
    attributeGain = if (!is.null(request$attributes)) found$attributeGain,
    attributeData = if (found$attributeGain > 0) request$attributes,
    known = request$known,
    classes = if (!is.null(request$known)) mode_field(request$classes)
  )
  own <- Map(of_layer, found$layers, request$layers)
  unclass(with_layer_fields(result, own, names(own[[1]])))
}

# Gives a result its class. One with layers has it already.
finished_blocks <- function(result) {
  class(result) <- union(oldClass(result), "varsbm_blocks")
  if (has_sites(result$network)) new_pooled(unclass(result)) else result
}
