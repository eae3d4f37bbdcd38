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
#' @param layer With layers, a string or a number: the one to predict. `NULL` gives a list of all.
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
  by_layer(object, layer, function(at) {
    predictor <- predictor(one_layer(object, at))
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
#' The ranking is exact, with two exceptions on large networks, where only promising pairs are
#' compared. One is described in [estimateLinks()]. The other is a `"weighted"` model with node
#' effects and more than 100 million pairs to choose from. It compares the pairs that have the
#' highest chance of an edge, or the highest score.
#'
#' @param x A result of [estimateBlocks()], [estimateLinks()], [mlvar()] or [estimateMissSBM()] (or
#'   one of its fits).
#' @param n A whole number of pairs, or `Inf` for all.
#' @param among A string: `"missing"` for the unobserved pairs, `"zeros"` for the observed
#'   non-edges, or `"unlinked"` for both. The default is `"missing"`. It is `"zeros"` if no pair is
#'   missing, and for a result of [estimateLinks()] with `recorded` below 1.
#' @param layer With layers, a string or a number: the one whose pairs are ranked.
#' @return A data frame with columns `from`, `to` (node names, or positions if there are no unique
#'   names) and `probability`, likeliest first. An undirected pair appears once. A block model of
#'   counts or weights ranks the pairs by a column `mean` instead. Its `probability` is the chance
#'   of a value other than 0, and is left out for the family `"gaussian"`.
#' @examples
#' set.seed(1)
#' topLinks(estimateBlocks(primarySchool$day1), n = 5)
#' @export
topLinks <- function(x, n = 20, among = c("missing", "unlinked", "zeros"), layer = NULL) {
  check_given("x")
  if (!identical(n, Inf)) {
    check_count(n, "n", least = 0)
  }
  predictor <- predictor(pick_layer(x, layer))
  network <- predictor$network
  choices <- eval(formals()$among)
  if (identical(among, choices) && (network$nbMissing == 0 || isTRUE(predictor$recorded < 1))) {
    among <- "zeros"
  }
  among <- check_choice(among, "among", choices)
  n <- min(n, ranked_count(network, among))
  none <- list(from = integer(), to = integer(), probability = numeric())
  links <- if (n > 0) predictor$top(list(n = n, among = among)) else none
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

# The number of pairs to choose from.
ranked_count <- function(network, among) {
  counts <- c(missing = network$nbMissing, zeros = observed_count(network) - network$nbEdges)
  counts[["unlinked"]] <- sum(counts)
  if (counts[[among]] == 0) {
    kind <- c(missing = "missing", zeros = "recorded as 0", unlinked = "missing or 0")[[among]]
    other <- names(which(counts > 0))[1]
    inform(
      "ranking", "No pair of this network is ", kind, ", so there is none to rank.",
      if (!is.na(other)) paste0(" To rank the others, pass `among = ", quoted(other), "`.")
    )
  }
  counts[[among]]
}
