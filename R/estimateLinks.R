#' Predict links as accurately as possible
#'
#' Averages many block models, and combines them with scores from each pair's neighbourhood. There
#' is nothing to tune.
#'
#' @section Method:
#' Block models with 1 to 48 blocks, with and without degree correction, are each averaged over
#' several starts and over partitions drawn from their posterior. The neighbourhood scores count
#' common neighbours, resource allocation, paths of length three and, if the network is directed,
#' reciprocity.
#'
#' Each tenth of the observed pairs is held out in turn (only some tenths, on large networks), and
#' everything is computed again without it. If whole nodes were sampled, whole nodes are held out.
#' The simplest block model that no other clearly beats on those pairs is the safe prediction; with
#' no structure, that is the density. A penalised logistic regression on all the parts is mixed in
#' as far as it clearly does better.
#'
#' The method assumes that missing pairs resemble observed ones. Its neighbourhood scores describe
#' the network at hand: to predict another draw of the network, [mlvar()] can be better.
#'
#' With more than 20 million candidates, [topLinks()] ranks only the pairs that share most
#' neighbours and those that the best block model favours.
#'
#' @param network A network: anything that [partialNetwork()] accepts.
#' @param control A [missSBM_param()] or a list; only `threads` and `trace` are used.
#' @param x A result of `estimateLinks()`.
#' @param type A string: `"calibration"` plots the share of edges against the predicted probability
#'   on held-out pairs, and `"weights"` plots the weights.
#' @param ... Not used.
#' @return An R6 object of class `varsbm_links`, for [predict()][predict.varsbm_fit()],
#'   [topLinks()] and [scoreLinks()]. Its fields are:
#'   * `Theta`: the n x n matrix of probabilities, computed when asked for up to the size in
#'     [varsbm-limits];
#'   * `weights`: a named vector that adds up to 1, each part's share in the variation of the
#'     prediction;
#'   * `heldOut`: a list of the `error` and `auc` on held-out pairs, as in [scoreLinks()], and the
#'     `blockModelError` of the safe prediction alone;
#'   * `calibration`: a data frame of `predicted`, `observed` and `pairs`, by bin of probability.
#' @examples
#' set.seed(1)
#' drawn <- sampleSBM(80, c(0.5, 0.5), matrix(c(0.5, 0.1, 0.1, 0.4), 2))
#' links <- estimateLinks(observeNetwork(drawn$network, "dyad", 0.6))
#' links
#' topLinks(links, 3)
#' plot(links)
#' @export
estimateLinks <- function(network, control = missSBM_param()) {
  check_given("network")
  control <- as_control(control, unused = setdiff(control_entries(), c("threads", "trace")))
  network <- read_network(network, "network")
  found <- call_rust(
    rust_estimate_links,
    network,
    with_seed(list()),
    bytes = 2e8 + 4 * network_bytes(network) + (8 + 4 * control$threads) * table_bytes(network, 48),
    control = control,
    label = "Learning to predict links"
  )
  links_class$new(c(new_state(network = network), found))
}

links_predictor <- function(state) {
  network <- state$network
  call <- function(entry, argument, pairs) {
    call_rust(entry, state, argument, bytes = 3e8 + 2 * network_bytes(network) + 32 * pairs)
  }
  list(
    network = network,
    at = function(pairs) call(rust_predict_links, pairs, length(pairs$from)),
    top = function(request) {
      call(rust_rank_links, request, request$n + min(pair_count(network), 2e7))
    }
  )
}

links_matrix <- function(state) {
  network <- state$network
  check_dense(network$nbNodes, "`Theta`")
  theta <- matrix(0, network$nbNodes, network$nbNodes)
  wanted <- if (network$directed) row(theta) != col(theta) else upper.tri(theta)
  theta[wanted] <- links_predictor(state)$at(list(
    from = row(theta)[wanted],
    to = col(theta)[wanted]
  ))
  name_nodes(if (network$directed) theta else theta + t(theta), network, columns = TRUE)
}

# The first feature is the intercept.
links_weights <- function(state) stats::setNames(pmax(state$weights, 0), state$features)[-1]

held_out_scores <- function(state) {
  lapply(state$heldOut, function(x) if (is.finite(x)) x else NA_real_)
}

print_links <- function(self, private, ...) {
  state <- current_state(private)
  safe <- state$members[[state$safe]]
  held <- held_out_scores(state)
  cat("Link predictor\nNetwork: ", describe_network(state$network), "\n", sep = "")
  cat(sprintf("Held-out error %.3f (predicting 0 scores 1), AUC %.3f\n", held$error, held$auc))
  cat(sprintf(
    "Best block model: %d %s%s, held-out error %.3f\n",
    safe$blocks,
    ngettext(safe$blocks, "block", "blocks"),
    if (safe$corrected) ", degree-corrected" else "",
    held$blockModelError
  ))
  weights <- sort(links_weights(state), decreasing = TRUE)
  weights <- utils::head(weights[weights >= 0.005], 6)
  cat("Largest weights:\n", sprintf("  %3.0f%%  %s\n", 100 * weights, names(weights)), sep = "")
  invisible(self)
}

links_members <- list(
  fields = list(
    Theta = links_matrix,
    weights = links_weights,
    heldOut = held_out_scores,
    calibration = function(state) as.data.frame(state$calibration)
  ),
  methods = list(print = print_links)
)

links_class <- result_class("links", links_members)

#' @export
summary.varsbm_links <- function(object, ...) {
  warn_of_dots(...)
  object$print()
}

#' @rdname estimateLinks
#' @export
plot.varsbm_links <- function(x, type = c("calibration", "weights"), ...) {
  warn_of_dots(...)
  if (check_choice(type, "type", c("calibration", "weights")) == "weights") {
    weights <- sort(x$weights)
    data <- data.frame(weight = weights, part = factor(names(weights), names(weights)))
    return(
      new_plot(data, x = "weight", y = "part") +
        ggplot2::geom_col() +
        ggplot2::labs(x = "Weight", y = NULL)
    )
  }
  bins <- x$calibration
  # Wilson's interval, which is not empty when a bin has no edge.
  centre <- (bins$observed * bins$pairs + 2) / (bins$pairs + 4)
  margin <- 2 * sqrt(bins$pairs * bins$observed * (1 - bins$observed) + 1) / (bins$pairs + 4)
  bins[c("low", "high")] <- list(pmax(centre - margin, 0), pmin(centre + margin, 1))
  breaks <- c(0, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 1)
  new_plot(bins, x = "predicted", y = "observed", ymin = "low", ymax = "high") +
    ggplot2::geom_abline(colour = "grey60") +
    ggplot2::geom_pointrange(size = 0.3) +
    ggplot2::scale_x_sqrt(breaks = breaks, labels = breaks, limits = 0:1) +
    ggplot2::scale_y_sqrt(breaks = breaks, labels = breaks, limits = 0:1) +
    ggplot2::coord_fixed() +
    ggplot2::labs(x = "Predicted probability", y = "Share of held-out pairs that are edges")
}
