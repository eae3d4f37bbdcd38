#' Predict values as accurately as possible
#'
#' Predicts the values of pairs that were not observed: ratings, counts, flows or measurements, in a
#' table or in a network. It combines Bayesian low-rank factors with a block model, and gives
#' intervals. There is nothing to tune.
#'
#' @section What is observed:
#' A 0 is a value like any other, and only `NA` is missing. In a list of ratings, the pairs that are
#' not listed are missing, so read it with `partialNetwork(x, twoMode = TRUE, missing =
#' "unlisted")`. The cost follows the observed pairs, of which there can be 100 million.
#'
#' Predictions and intervals never leave the range of the observed values.
#'
#' @section Method:
#' Each node has a few factors, drawn by Gibbs sampling, and noise of its own size. The data choose
#' how many factors count. A node's factors are expected to follow its `attributes`, so these also
#' predict for a node with nothing observed. Where most pairs are missing, the factors follow with
#' whom the node has values, too. Skewed values are fitted by their square roots, and if many are
#' the least one, as zeros are, those stand for anything below it.
#'
#' A tenth of the observed pairs, or at most 20,000, are held out at first. They give the intervals
#' their widths, and give each of these corrections a weight from 0 to 1:
#'
#' | correction | what it adds |
#' |---|---|
#' | blocks | the difference from a Gaussian block model with node effects |
#' | reverse pair | in a directed network, the residual of the opposite pair |
#' | like rows, like columns | the residuals of the rows or columns most like the pair's own |
#'
#' The last two need at least half of the pairs to be observed, and at most 3,000 rows or columns
#' to compare. `vignette("methods")` has the equations.
#'
#' @param network A single network with at least 10 observed pairs, and with one kind of node or
#'   two: anything that [partialNetwork()] accepts.
#' @inheritParams estimateLinks
#' @param object,x A result of `estimateValues()`.
#' @param pairs A table of pairs, as in [predict()][predict.varsbm_fit()]. `NULL` means all pairs,
#'   and needs `interval = "none"`.
#' @param interval A string: `"none"`, or `"prediction"` for intervals.
#' @param level A number between 0 and 1: the share of new values that the intervals should hold.
#'   Where many values are tied, as counts are, they hold more.
#' @return A list of class `varsbm_values`, which also serves [scoreLinks()], [topLinks()] and
#'   [imputeNetwork()]. It has the `weights` of the corrections, and as `heldOut` a data frame of
#'   the `observed` and `predicted` values of the held-out pairs. Its other entries are internal.
#'
#'   `predict()` gives a numeric vector of the pairs' means, or with intervals a matrix with the
#'   columns `fit`, `lwr` and `upr`. `fitted()` gives the matrix of all means. `plot()` gives a
#'   ggplot of the held-out values against their predictions.
#' @examples
#' set.seed(1)
#' hidden <- arrayInd(sample(length(volcano), 1000), dim(volcano))
#' values <- estimateValues(partialNetwork(replace(volcano, hidden, NA), twoMode = TRUE))
#' values
#' cbind(predict(values, hidden[1:3, ], "prediction"), truth = volcano[hidden[1:3, ]])
#' scoreLinks(values, data.frame(from = hidden[, 1], to = hidden[, 2], value = volcano[hidden]))
#' plot(values)
#' @export
estimateValues <- function(network, control = list(), attributes = NULL) {
  check_given("network")
  control <- as_control(control, unused = unused_by_stacks())
  network <- read_network(network, "network", general = TRUE)
  unlisted <- "If the pairs that are not listed were not observed, set `missing = \"unlisted\"`."
  check_dense(network$nbNodes, "Reading each observed pair", observed_count(network), unlisted)
  if (observed_count(network) < 10) {
    abort_input("network", "has fewer than 10 observed pairs, so none can be held out.")
  }
  state <- new_state(network = network, attributes = read_attributes(attributes, network))
  request <- with_seed(list(attributes = state$attributes[set_names(network)]))
  label <- "Learning to predict values"
  found <- call_rust("estimate_values", network, request, control = control, label = label)
  names(found$weights) <- c("blocks", "reverse pair", "like rows", "like columns")
  found$heldOut <- as.data.frame(found$heldOut)
  structure(c(state, found), class = "varsbm_values")
}

#' @export
predictor.varsbm_values <- function(x) {
  at <- function(pairs) call_rust("predict_values", x, pairs)
  top <- function(request) call_rust("rank_values", x, request)
  list(network = check_format(x)$network, family = "gaussian", at = at, top = top)
}

#' @rdname estimateValues
#' @export
predict.varsbm_values <- function(object, pairs = NULL, interval = "none", level = 0.95, ...) {
  check_no_dots(...)
  own <- predictor(object)
  if (check_choice(interval, "interval", c("none", "prediction")) == "none") {
    return(if (is.null(pairs)) mean_matrix(own, "fitted()") else predict_pairs(own, pairs))
  }
  tails <- interval_tails(level, "level")
  ends <- stats::quantile(object$errors, tails, names = FALSE, type = 6)
  # Few held-out pairs say little of the tails.
  ends <- range(ends, if (length(object$errors) * tails[1] < 5) stats::qnorm(tails))
  pairs <- pair_positions(pairs, own$network, "pairs")
  at <- \(far) replace(own$at(c(pairs, deviations = far)), pairs$from == pairs$to, 0)
  fit <- at(NULL)
  cbind(fit, lwr = pmin(at(ends[1]), fit), upr = pmax(at(ends[2]), fit))
}

#' @export
print.varsbm_values <- function(x, ...) {
  print_network(x, "Predictor of values\nNetwork")
  observed <- x$heldOut$observed
  errors <- signif(c(rms(observed - x$heldOut$predicted), rms(observed - mean(observed))), 3)
  cat("Held-out RMSE ", errors[1], " (predicting the mean scores ", errors[2], ")\n", sep = "")
  print_wrapped("Weights of the corrections: ", format_numbers(round(x$weights, 2)))
  invisible(x)
}

#' @rdname estimateValues
#' @export
plot.varsbm_values <- function(x, ...) {
  warn_of_dots(...)
  ends <- range(unlist(x$heldOut), x$network$values)
  new_plot(x$heldOut, x = "predicted", y = "observed") +
    ggplot2::geom_abline(colour = "grey60") +
    ggplot2::geom_point(alpha = min(1, 10 / sqrt(nrow(x$heldOut))), colour = "#0072B2") +
    ggplot2::coord_fixed(xlim = ends, ylim = ends) +
    ggplot2::labs(x = "Predicted value", y = "Held-out value")
}
