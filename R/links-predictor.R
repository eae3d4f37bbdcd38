# What any result offers: its `network`, `at(pairs)` for probabilities and `top(request)` for the
# likeliest links. Pairs are lists of the positions `from` and `to`. If its `family` is not binary,
# its values are means, and `chance(pairs)` gives the chance that a pair is not 0.
predictor <- function(x) UseMethod("predictor")

#' @export
predictor.default <- function(x) {
  abort_argument("x", "a result of one of the estimate functions, or of mlvar()", x)
}

#' @export
predictor.varsbm_blocks <- function(x) {
  found <- model_predictor(block_result(x))
  if (is.null(x[["forecast"]])) found else lasting_predictor(found, x$persistence)
}

#' @export
predictor.varsbm_fit <- function(x) fit_predictor(fit_state(x))

#' @export
predictor.varsbm_links <- function(x) links_predictor(state_of(x))

#' @export
predictor.varsbm_mlvar <- function(x) plug_in_predictor(state_of(x))

# That of a layer, for pairs among all nodes of its sets. Those of an absent node get NA.
layer_predictor <- function(x, at) {
  own <- predictor(one_layer(x, at))
  frame <- if (is_layered(x)) layer_frame(x$network, at) else if (is_dynamic(x)) x$network$frame
  if (is.null(frame) || frame$nbNodes == own$network$nbNodes) {
    return(own)
  }
  present <- if (is_dynamic(x)) {
    wave_individuals(x$network, min(at, length(x$density)))
  } else {
    unlist(Map(`+`, layer_nodes(x$network, at), starts_of(mode_sizes(frame))))
  }
  of_present <- function(predict) {
    function(pairs) {
      pairs <- lapply(pairs[c("from", "to")], match, present)
      exist <- !is.na(pairs$from + pairs$to)
      replace(rep(NA_real_, length(exist)), exist, predict(lapply(pairs, `[`, exist)))
    }
  }
  frame[c("directed", "nbEdges")] <- own$network[c("directed", "nbEdges")]
  frame$nbMissing <- pair_count(frame) - observed_count(own$network)
  means <- lapply(own[c("at", "chance")], of_present)
  c(list(network = frame, family = own$family, present = present), means)
}

# `result` is a block_result(). If `network` and `family` are given, it is made only when needed.
model_predictor <- function(result, network = result$network, family = result$family) {
  of_pairs <- function(quantity) function(pairs) predict_blocks(result, pairs, quantity)
  list(
    network = network,
    family = family,
    at = of_pairs("mean"),
    chance = of_pairs("edge"),
    deviation = of_pairs("deviation"),
    top = function(request) call_rust("rank_blocks", joined_model(result), network, request)
  )
}

# Rust copies the model, so it gets only the nodes that the pairs name.
predict_blocks <- function(result, pairs, quantity) {
  count <- result$network$nbNodes
  named <- tabulate(pairs$from, count) > 0 | tabulate(pairs$to, count) > 0
  # Each mode must keep a node.
  named[c(1, count)] <- TRUE
  if (!all(named)) {
    result <- among_nodes(result, named)
    places <- cumsum(named)
    pairs <- list(from = places[pairs$from], to = places[pairs$to])
  }
  call_rust("predict_blocks", joined_model(result), pairs, quantity)
}

# The memberships take a table of their own, which the means can do without.
plug_in_predictor <- function(state) {
  predictor <- model_predictor(plug_in_result(state), state$network, simplest_family(state$network))
  predictor$at <- function(pairs) state$Q[cbind(state$labels[pairs$from], state$labels[pairs$to])]
  predictor
}

# The predictor of fitted(), which leaves out any design. With covariates, missSBM averages log-odds
# over the memberships, and not chances. Those are the means of a Gaussian model with its slopes.
means_predictor <- function(result) {
  if (is.null(result$fit) || !has_covariates(result)) {
    return(model_predictor(result))
  }
  result[c("family", "typical")] <- list("gaussian", list(means = result$fit$estimate$logOdds))
  log_odds <- model_predictor(result)
  as_chances <- \(links) replace(links, "probability", list(stats::plogis(links$probability)))
  list(
    network = result$network,
    at = function(pairs) stats::plogis(log_odds$at(pairs)),
    top = function(request) as_chances(log_odds$top(request))
  )
}

fit_predictor <- function(state) {
  if (designs[[state$model$sampling]]$atRandom) {
    return(means_predictor(fit_result(state)))
  }
  list(
    network = state$model$network,
    at = function(pairs) pmin(derive("predict_by_design", state, pairs), 1),
    top = function(request) derive("rank_by_design", state, request)
  )
}

predict_pairs <- function(predictor, pairs) {
  pairs <- pair_positions(pairs, predictor$network, "pairs")
  replace(predictor$at(pairs), pairs$from == pairs$to, 0)
}

# The matrix of a predictor's values, from the nodes `sides[[1]]` to the nodes `sides[[2]]`.
predicted_grid <- function(predictor, sides) {
  grid <- matrix(0, length(sides[[1]]), length(sides[[2]]))
  symmetric <- !predictor$network$directed && identical(sides[[1]], sides[[2]])
  heights <- if (symmetric) seq_len(ncol(grid)) else rep(nrow(grid), ncol(grid))
  pairs <- list(from = sides[[1]][sequence(heights)], to = rep(sides[[2]], heights))
  grid[if (symmetric) upper.tri(grid, diag = TRUE) else TRUE] <- predictor$at(pairs)
  if (symmetric) replace(grid, lower.tri(grid), t(grid)[lower.tri(grid)]) else grid
}

# A predictor's value for every pair, and 0 for a node with itself.
mean_matrix <- function(predictor, what) {
  network <- predictor$network
  sides <- side_positions(network)
  check_dense(network$nbNodes, what, prod(lengths(sides)), for_chosen_pairs)
  name_pairs(without_loops(allocating(predicted_grid(predictor, sides)), network), network)
}
