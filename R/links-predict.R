#' Predict pairs
#'
#' Gives the probability of an edge, or the mean value, for any pairs of nodes. [topLinks()] finds
#' the likeliest pairs.
#'
#' @param object A result of [estimateBlocks()], [estimateLinks()], [mlvar()] or [estimateMissSBM()]
#'   (or one of its fits).
#' @param pairs A table of pairs, senders first: a matrix, a data frame or a file's path, read as
#'   in [partialNetwork()]. It can have millions of rows. `NULL` means all pairs.
#' @param type A string: `"mean"` for a pair's mean, zeros included, or `"edge"` for the chance that
#'   it is not 0. For 0/1 edges, and for [estimateLinks()], they are the same.
#' @param layer With layers or sites, a string or a number: the one to predict. `NULL` gives a list
#'   of all, but with sites or several sets of nodes, `pairs` need a `layer`. A pair with a node
#'   that is absent from the layer gets `NA`. With waves, the default is `"next"`: the wave after
#'   the last, on the same nodes as that.
#' @param covarList,theta_p0 A list of matrices, and a number that has no effect: as in the method
#'   `$predict()` of a [fittedSBM].
#' @param ... Nothing: any other argument is an error.
#' @return A numeric vector: each pair's probability of an edge, or its mean, whether it was
#'   observed or not. A node with itself gets 0. These are the entries of `fitted()`, except under a
#'   design of [estimateMissSBM()] that is not missing at random. Being missing then says something
#'   about a pair, so a missing pair gets its entry of `imputedNetwork`. For [estimateLinks()] with
#'   `recorded` below 1, the value is the probability of a true link, given what was recorded.
#'
#'   Without `pairs`, a matrix shaped like the network: `imputedNetwork` for a [missSBM_fit] or a
#'   [missSBM_collection], `expectation` for a [fittedSBM], and `fitted()` otherwise.
#'
#'   With two modes, a pair is a row and then a column, and a position counts within its mode.
#' @examples
#' set.seed(1)
#' blocks <- estimateBlocks(primarySchool$day1)
#' predict(blocks, cbind("1426", c("1427", "1558"))) # by name
#' predict(blocks, cbind(1, 2:4)) # by position
#' @export
predict.varsbm_fit <- function(object, pairs = NULL, ...) {
  check_no_dots(...)
  state <- fit_state(object)
  if (is.null(pairs)) imputed_network(state) else predict_pairs(fit_predictor(state), pairs)
}

#' @rdname predict.varsbm_fit
#' @export
predict.varsbm_sbm <- function(
  object,
  pairs = NULL,
  covarList = object$covarList,
  theta_p0 = 0,
  ...
) {
  check_no_dots(...)
  # sbm's method takes the list of covariates in second place.
  listed <- is.list(pairs) && !is.data.frame(pairs)
  if (listed && !missing(covarList)) {
    abort("argument", "Covariates are given twice: in second place, and as `covarList`.")
  } else if (listed || is.null(pairs)) {
    return(object$predict(if (listed) pairs else covarList, theta_p0))
  }
  check_no_zero_inflation(theta_p0)
  state <- state_of(object)
  state <- if (missing(covarList)) state else with_new_covariates(state, covarList)
  predict_pairs(fit_predictor(state), pairs)
}

#' @rdname predict.varsbm_fit
#' @export
predict.varsbm_blocks <- function(
  object,
  pairs = NULL,
  type = c("mean", "edge"),
  layer = NULL,
  ...
) {
  check_no_dots(...)
  type <- check_choice(type, "type", c("mean", "edge"))
  pairs <- opened(pairs, "pairs")
  layer <- next_wave(object, layer)
  if (!is.null(pairs) && is_several(object) && (is_pooled(object) || has_sets(object$network))) {
    # A pair belongs to one site, or to the layers of its two sets.
    layer_position(object, layer)
  }
  by_layer(object, layer, function(at) {
    predictor <- if (is.null(pairs)) {
      predictor(one_layer(object, at))
    } else {
      layer_predictor(object, at)
    }
    if (type == "edge" && !family_of(predictor)$binary) {
      predictor$at <- predictor$chance
    }
    if (is.null(pairs)) mean_matrix(predictor, "fitted()") else predict_pairs(predictor, pairs)
  })
}

#' The likeliest links
#'
#' Ranks pairs by the probability that [predict()][predict.varsbm_fit()] gives them, without
#' making a matrix of all pairs. Among tied pairs any may be chosen.
#'
#' The ranking is exact, but for three cases in which only promising pairs are compared:
#' * [estimateLinks()] on a large network, as its page describes;
#' * [estimateValues()] with over 20 million pairs to choose from: it takes those among the nodes
#'   whose predictions reach highest;
#' * a `"weighted"` model with node effects and over 100 million: it takes those with the highest
#'   chance of an edge, or the highest score.
#'
#' @param x A result of [estimateBlocks()], [estimateLinks()], [estimateValues()], [mlvar()] or
#'   [estimateMissSBM()] (or one of its fits).
#' @param n A whole number of pairs, or `Inf` for all.
#' @param among A string: `"missing"` for the unobserved pairs, `"zeros"` for the observed
#'   non-edges, or `"unlinked"` for both. The default is `"missing"`. It is `"zeros"` if no pair is
#'   missing, and for a result of [estimateLinks()] with `recorded` below 1.
#' @param layer With layers or sites, a string or a number: the one whose pairs are ranked. With
#'   `NULL`, all sites are ranked together, and a first column gives each pair's `site`. With waves
#'   the default is `"next"`. `among` then refers to the last wave, and is `"unlinked"` by default,
#'   which gives the likeliest new ties.
#' @param node `NULL`, or a string or a number: the name or position of one node, whose pairs alone
#'   are ranked. `among` is then `"unlinked"` by default. If two modes both have such a node, give a
#'   `list(row = )` or a `list(col = )`.
#' @return A data frame with columns `from`, `to` (node names, or positions if there are no unique
#'   names) and `probability`, likeliest first. An undirected pair appears once. A block model of
#'   counts or weights ranks the pairs by a column `mean` instead. Its `probability` is the chance
#'   of a value other than 0, and is left out for the family `"gaussian"`. A result of
#'   [estimateValues()] has only `mean`.
#' @examples
#' set.seed(1)
#' topLinks(estimateBlocks(primarySchool$day1), n = 5)
#' @export
topLinks <- function(
  x, n = 20, among = c("missing", "unlinked", "zeros"), layer = NULL, node = NULL
) {
  check_given("x")
  if (!identical(n, Inf)) {
    check_count(n, "n", least = 0)
  }
  layer <- next_wave(x, layer)
  of_sites <- is_pooled(x) && is.null(layer)
  predictors <- lapply(if (of_sites) split_layers(x) else list(pick_layer(x, layer)), predictor)
  whole <- if (of_sites) x$network else predictors[[1]]$network
  nodes <- lapply(predictors, \(own) if (!is.null(node)) ranked_node(node, own$network, of_sites))
  if (!is.null(node) && all(is.na(unlist(nodes)))) {
    abort_argument("node", "the name of a node of some site", node)
  }
  choices <- eval(formals()$among)
  if (identical(among, choices)) {
    no_missing <- whole$nbMissing == 0 || isTRUE(predictors[[1]]$recorded < 1)
    is_open <- !is.null(node) || isTRUE(predictors[[1]]$forecast)
    among <- if (is_open) "unlinked" else if (no_missing) "zeros" else "missing"
  }
  among <- check_choice(among, "among", choices)
  inform_of_no_pairs(whole, among)
  links <- stacked(Map(top_table, predictors, nodes, n, among), "site")
  values <- if (is.null(links$mean)) links$probability else links$mean
  `rownames<-`(links[utils::head(order(-values), n), ], NULL)
}

pick_layer <- function(x, layer) {
  at <- layer_position(x, layer)
  one_layer(x, at)
}

# The position of the `node` that the user names; NA if it is `optional`, and not there.
ranked_node <- function(node, network, optional) {
  given <- if (is.list(node)) per_mode(node, "node", network, TRUE) else list(node)
  if (length(unlist(node)) != 1 || anyNA(unlist(node))) {
    abort_argument("node", "the name or position of one node", node)
  }
  of_set <- function(id, set) {
    find <- \() node_positions(list(id), set, "node")[[1]]
    if (is.null(id)) NA else tryCatch(find(), varsbm_input_error = \(e) NA)
  }
  found <- unlist(Map(of_set, given, node_sets(network))) + starts_of(mode_sizes(network))
  found <- stats::na.omit(found)
  if (length(found) > 1 || length(found) == 0 && !optional) {
    twice <- "`list(row = )` or `list(col = )`, since both modes have it"
    abort_argument("node", if (length(found) > 1) twice else "a node of the network", unlist(node))
  }
  c(found, NA)[[1]]
}

# The likeliest links of one predictor, or those of the `node` at this position.
top_table <- function(predictor, node, n, among) {
  network <- predictor$network
  n <- min(n, pair_counts(network)[[among]])
  links <- list(from = integer(), to = integer(), probability = numeric())
  if (n > 0 && is.null(node)) {
    links <- predictor$top(list(n = n, among = among))
  } else if (n > 0 && !is.na(node)) {
    links <- call_rust("partners", network, list(node = node, among = among))
    links$probability <- predictor$at(links)
  }
  positions <- list(from = links$from, to = links$to - sum(network$nbRows))
  ends <- data.frame(Map(\(at, side) node_ids(side, at), positions, node_sets(network)))
  family <- family_of(predictor)
  if (family$binary) {
    return(cbind(ends, probability = pmin(links$probability, 1)))
  }
  ends$mean <- links$probability
  ends$probability <- if (!family$dense) predictor$chance(links)
  ends
}

# The numbers of pairs to choose from.
pair_counts <- function(network) {
  counts <- c(missing = network$nbMissing, zeros = observed_count(network) - network$nbEdges)
  c(counts, unlinked = sum(counts))
}

inform_of_no_pairs <- function(network, among) {
  counts <- pair_counts(network)
  if (counts[[among]] == 0) {
    kind <- c(missing = "missing", zeros = "recorded as 0", unlinked = "missing or 0")[[among]]
    other <- names(which(counts > 0))[1]
    inform(
      "ranking", "No pair of this network is ", kind, ", so there is none to rank.",
      if (!is.na(other)) paste0(" To rank the others, pass `among = ", quoted(other), "`.")
    )
  }
}
