# The rows of a table cannot be wrapped.
# nolint start: line_length_linter.
#' Predict links as accurately as possible
#'
#' Answers two questions: which unobserved pairs are links, and, with `recorded` below 1, which
#' pairs recorded as 0 are links all the same. It averages many block models, and combines them with
#' features of each pair's neighbourhood. There is nothing to tune. Any value but 0 is a link.
#'
#' @section Links that were not recorded:
#' Suppose that each true link was recorded with probability \eqn{r}, which is `recorded`, and that
#' nothing else was. Let \eqn{p} be the chance that a pair is recorded as a link, judged from all
#' other pairs. If it was recorded as 0, the chance that it is a true link is
#' \deqn{\frac{p}{1 - p} \times \frac{1 - r}{r}.}{p / (1 - p) * (1 - r) / r.}
#' A missing pair gets \eqn{p / r}, and a recorded link gets 1. No \eqn{p} is allowed to pass
#' \eqn{r}. The data cannot tell \eqn{r}. It scales these probabilities, and any value below 1
#' gives the zeros the same order. With `recorded = 1`, every pair gets \eqn{p}.
#'
#' @section Method:
#' Block models with 1 to 40 blocks, with and without node effects, are each averaged over labels
#' drawn from their posterior. From about 10,000 nodes or a few million edges, one model found as in
#' [estimateBlocks()] replaces those of two blocks or more. If the links have values, those add
#' features; values that are not counts enter by their ranks.
#'
#' Each tenth of the observed pairs is held out in turn (only some tenths, on large networks), and
#' everything is computed again without it. Held-out links become zeros if nothing is missing, if
#' `recorded` is below 1, or if there are too many pairs to list. Otherwise held-out pairs become
#' missing, and if whole nodes were sampled, whole nodes are held out.
#'
#' The *safe prediction* is the simplest block model that no other clearly beats on those pairs.
#' With no structure, it is the density. A logistic regression on all the parts below, and boosted
#' trees that correct it, are then mixed in, each by how clearly it does better. If they are, the
#' probabilities are then *calibrated*: adjusted to how often held-out pairs with such a probability
#' were links. `vignette("methods")` has the equations.
#'
#' The method assumes that the pairs in question resemble the held-out ones. Those of a node that
#' was hardly observed do not, so they are left to the block models and to what else is known. The
#' features describe the network at hand: to predict another draw of it, [mlvar()] can be better.
#'
#' With more than a million pairs to choose from, [topLinks()] may rank only the promising ones:
#' those that short paths join best, those that the block models favour, and those that a covariate
#' or the attributes single out.
#'
#' @section Covariates and attributes:
#' These take the same forms as in [estimateBlocks()], so a covariate can be the same network in an
#' earlier year. Here a covariate can hold `NA` on observed pairs too. Each is tested on the
#' held-out pairs, and is used only if it helps. They also predict the pairs of a node that was
#' hardly observed, or not at all: from the covariates, and from the links of the nodes like it.
#'
#' In the result's `weights`, each covariate has an entry under its name. So has each attribute in a
#' data frame of at most 32 columns. The entry `attributes` (with two modes, `row attributes` or
#' `col attributes`) is for all attributes together.
#'
#' @section Other layers and sites:
#' With several networks, `layer` is the one to predict and the others are evidence. They tell
#' whether the same pair is linked elsewhere, how many links each node has there, and with whom.
#' Between sites, nodes are matched by name. Like covariates and attributes, these are used only if
#' they help, and `weights` has them under names such as `same pair elsewhere`. Past 2,000 nodes, a
#' pair that is not known elsewhere counts as no link there.
#'
#' Sites also lend their blocks, whatever their nodes are called. One more block model is fitted to
#' the first of the other sites, up to about 2,500 nodes, and this site's nodes are placed in it.
#'
#' @section Waves:
#' With waves, the default is to forecast the next one, on the nodes of the last. [topLinks()] then
#' lists the likeliest new ties. A `layer` that is wholly missing, or wholly observed, is predicted
#' from the waves around it, and its own pairs are never read. One with some missing pairs is filled
#' in as any layer is, from its own pairs and the eight nearest waves.
#'
#' To predict a whole wave, the edges of up to 20 others make one network, in which each wave counts
#' for half of the next nearer one. The parts below are computed on that. More parts say whether
#' the pair itself was linked, and how many links its ends had. The method learns from up to four
#' of the nearest waves, each predicted from the rest in the same way, and `heldOut` scores those.
#' So it needs at least two other waves.
#'
#' @section The parts:
#' These are the features of a pair, under the names that `print()` and `weights` give them. The
#' pair's two nodes are its *ends*, and a node's neighbours are those linked to it in either
#' direction. Only the block models and the low-rank approximations see the pair's own value. A path
#' counts for less when the nodes inside it have many links.
#'
#' | part | what it is |
#' |---|---|
#' | best block model | the safe prediction |
#' | coarse block models, fine block models | the mean of the models with up to 6 blocks, and with more |
#' | coarse degree-corrected models, fine degree-corrected models | the same with node effects |
#' | common neighbours, any common neighbour | their number, and whether there is one |
#' | resource allocation | the sum, over the common neighbours, of one over their degree |
#' | neighbours known not to be shared (fewer), neighbours known not to be shared (more) | one end's neighbours that are observed to have no link with the other, for the end with fewer such and with more |
#' | overlap of neighbours | common neighbours as a share of both ends' neighbours |
#' | ties of common neighbours | how many neighbours each shares with an end |
#' | 3-paths, any 3-path | paths of three links between the ends, and whether there is one |
#' | 3-paths beside missing pairs, 3-paths beside non-edges | those that pass a node whose pair with the far end is missing, or is 0 |
#' | longer paths | the chances that random walks of 4 to 12 steps join the ends; up to 6 steps if the mean degree is 6 or more |
#' | distance | the fewest steps in which a walk joins them |
#' | similar neighbours | how alike one end's links are to those of the other's neighbours |
#' | smaller degree, larger degree | the two ends' numbers of links |
#' | degree of each end | the same, as sender and receiver or as row and column |
#' | clustering | the share of an end's neighbours that are linked with each other |
#' | neighbours' degrees | their geometric mean, for each end |
#' | nodes within reach | the number of nodes that each end's walks reach |
#' | size of counts | the typical count on each end's links |
#' | paths weighted by counts | paths of two and three links, which count for more if their counts are large |
#' | reverse edge, reverse non-edge | in a directed network, the value of the opposite pair |
#' | common receivers, common senders | the nodes that both ends send to, and receive from |
#' | directed 2-paths, reverse 2-paths | paths of two edges from sender to receiver, and back |
#' | low-rank approximations | if the mean degree is 32 or more, the pair's cell in the matrix when that is rebuilt from its leading singular vectors, up to 128 of them |
#'
#' @param network A network with any values and with one kind of node or two, or several such:
#'   anything that [partialNetwork()] accepts. Some of its observed pairs must be 0. To predict
#'   values, such as ratings, use [estimateValues()].
#' @param control A list with either or both of these entries:
#'   * `threads`, a whole number: by default the option `varsbm.threads`, or 2. Results do not
#'     depend on it.
#'   * `trace`, logical: show progress when the work lasts over two seconds? The default is `TRUE`.
#' @param recorded A number above 0 and at most 1: the share of the true links, among the observed
#'   pairs, that the data contain.
#' @param covariates `NULL`, a numeric matrix, a `dist`, a vector, a factor, a data frame of nodes
#'   or of pairs, a network, the path of a file, or a named list of these.
#' @param attributes `NULL`, a data frame, a matrix, a `dist` or the path of a table. With two
#'   modes, a `list(row = , col = )` of those.
#' @param layer With layers, waves or sites, a string or a number: the one to predict. With waves,
#'   the default is `"next"`.
#' @param x A result of `estimateLinks()`.
#' @param type A string: `"calibration"` plots the share of edges against the predicted probability
#'   on held-out pairs, and `"weights"` plots the weights.
#' @param ... Not used.
#' @return An R6 object of class `varsbm_links`, for [predict()][predict.varsbm_fit()],
#'   [topLinks()] and [scoreLinks()]. Its fields are:
#'   * `Theta`: the matrix of probabilities, computed when asked for up to the size in
#'     [varsbm-limits]. With two modes it has the rows and columns of the data.
#'   * `weights`: a named vector that adds up to 1. A part's weight is how far the probabilities of
#'     held-out pairs move when that part is shuffled among them. Parts that say the same thing
#'     share their weight unevenly.
#'   * `heldOut`: a list of the `error` and `auc` of \eqn{p}, as in [scoreLinks()], and the
#'     `blockModelError` of the safe prediction alone. Each held-out pair is predicted by a
#'     regression and trees that were fitted without it. The few weights that mix and adjust them
#'     have seen all pairs, so the scores flatter very slightly.
#'   * `calibration`: a data frame of `predicted`, `observed` and `pairs` for the same pairs, by bin
#'     of probability.
#'   * `recorded`: as given.
#' @seealso `vignette("missing-links")`.
#' @examples
#' set.seed(1)
#' drawn <- sampleSBM(80, c(0.5, 0.5), matrix(c(0.5, 0.1, 0.1, 0.4), 2))
#' links <- estimateLinks(observeNetwork(drawn$network, "dyad", 0.6))
#' links
#' topLinks(links, 3)
#' plot(links)
#'
#' # Nothing is missing, but a fifth of the links are thought to have gone unrecorded.
#' topLinks(estimateLinks(drawn$network, recorded = 0.8), 3)
#' @export
estimateLinks <- function(
  network,
  control = list(),
  recorded = 1,
  covariates = NULL,
  attributes = NULL,
  layer = NULL
) {
  # nolint end
  check_given("network")
  control <- as_control(control, unused = unused_by_stacks())
  if (!is_number(recorded) || recorded <= 0 || recorded > 1) {
    abort_argument("recorded", "a number above 0 and at most 1", recorded)
  }
  all <- read_any(network, "network")
  layer <- if (is.null(layer) && has_waves(all)) "next" else layer
  at <- layer_position(list(network = all), layer, names(all[["layers"]]))
  network <- layers_of(all)[[min(at, length(layers_of(all)))]]
  history <- if (has_waves(all)) wave_history(waves_as_sites(all), at, recorded)
  check_has_zeros(if (is.null(history)) list(network) else history$waves)
  elsewhere <- if (is.null(history)) other_layers(all, at)
  sources <- read_sources(covariates, attributes, network, elsewhere)
  request <- c(list(recorded = as.numeric(recorded)), sources, history)
  seeded <- with_seed(c(request, list(otherSites = if (layer_noun(all) == "site") all$layers[-at])))
  label <- "Learning to predict links"
  found <- call_rust("estimate_links", network, seeded, control = control, label = label)
  links_class$new(with_kept_sources(c(new_state(network = network), request, found)))
}

unused_by_stacks <- function() setdiff(control_entries(), c("threads", "trace"))

check_has_zeros <- function(networks) {
  if (all(vapply(networks, \(own) own$nbEdges == observed_count(own), NA))) {
    advice <- paste(
      " If the missing or unlisted pairs are really zeros, put 0 in place of NA, or read the",
      "edge list without `missing` or `observed`."
    )
    abort(
      "input", "No observed pair of `network` is 0, so nothing shows what tells a link from no ",
      "link. To predict the values of pairs, use estimateValues(network).",
      if (networks[[1]]$nbMissing > 0) advice
    )
  }
}

links_predictor <- function(state) {
  list(
    network = state$network,
    recorded = state$recorded,
    forecast = state[["forecast"]],
    at = function(pairs) call_rust("predict_links", state, pairs),
    top = function(request) call_rust("rank_links", state, request)
  )
}

print_links <- function(self, ...) {
  state <- state_of(self)
  safe <- state$members[[state$safe]]
  shape <- c(if (is_two_mode(state$network)) safe$rowBlocks, safe$blocks)
  held <- self$heldOut
  is_blind <- !is.null(state[["waves"]])
  title <- if (is_blind) paste(", from the", length(state$waves), "other waves") else ""
  title <- if (isTRUE(state$forecast)) " for the next wave\nLast wave" else c(title, "\nNetwork")
  cat("Link predictor", title, ": ", describe_network(state$network), "\n", sep = "")
  if (state$recorded < 1) {
    share <- format(100 * state$recorded, digits = 3)
    cat("Taken to hold ", share, "% of the true links, so every 0 is in doubt\n", sep = "")
  }
  cat(sprintf("Held-out error %.3f (predicting 0 scores 1), AUC %.3f\n", held$error, held$auc))
  unseen <- sum(unseen_nodes(state$network))
  if (unseen > 0 && !is_blind) {
    print_wrapped(
      "That does not hold for nodes with no observed pair (here ", big_number(unseen), "): ",
      "their links can only be guessed from the other end's degree",
      if (length(state$sources) > 0) paste0(", and from ", quoted(names(state$sources))), "."
    )
  }
  best <- paste0(describe_blocks(shape), if (safe$corrected) ", degree-corrected")
  cat(sprintf("Best block model: %s, held-out error %.3f\n", best, held$blockModelError))
  weights <- sort(self$weights, decreasing = TRUE)
  weights <- utils::head(weights[weights >= 0.005], 6)
  cat("Largest weights:\n", sprintf("  %3.0f%%  %s\n", 100 * weights, names(weights)), sep = "")
  invisible(self)
}

links_members <- list(
  fields = list(
    Theta = function(state) mean_matrix(links_predictor(state), "`Theta`"),
    weights = function(state) stats::setNames(state$weights, state$parts),
    heldOut = function(state) lapply(state$heldOut, \(x) if (is.finite(x)) x else NA_real_),
    recorded = function(state) state$recorded,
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
    weights <- sort(x$weights[x$weights > 0])
    data <- data.frame(weight = weights, part = factor(names(weights), names(weights)))
    picture <- new_plot(data, x = "weight", y = "part") + ggplot2::geom_col()
    return(picture + ggplot2::labs(x = "Weight", y = NULL))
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
