#' Score predicted links against the truth
#'
#' Compares probabilities, or predicted values, with the pairs observed in `truth`. To score some
#' pairs only, give a table of those pairs with a column of their 0/1 labels or their values, or
#' make every other pair `NA`.
#'
#' There is no limit on the nodes. Every edge is scored, and so is every non-edge if there are at
#' most 10 million, or if `truth` lists them. Beyond that, the scores are estimates. The non-edges
#' that a result is likely to rank highest are still scored one by one, and an even sample of one to
#' two million stands for the rest. The sample is the same each time, and does not use R's random
#' stream. The 10 million are a tenth of the square of the option `varsbm.maxDenseNodes`, so raising
#' that gives exact scores on a larger network.
#'
#' @param x A result of [estimateBlocks()], [estimateLinks()], [estimateValues()], [mlvar()] or
#'   [estimateMissSBM()] (or one of its fits), or a numeric matrix of predictions from anywhere. For
#'   `plot()`, a result of `scoreLinks()`.
#' @param truth A network on the same nodes: anything that [partialNetwork()] accepts. Nodes are
#'   matched by name where both have names. In an edge list without labels, every pair that is not
#'   listed is a non-edge.
#' @param y,... For `plot()`, more such results. Their argument names label the curves.
#' @param layer With layers, waves or sites, a string or a number: the one that is scored. With
#'   waves, the default is `"next"`.
#' @return A list of class `varsbm_score`:
#'   * `error`: the sum of squared errors over the sum of the squared true values, so that a perfect
#'     prediction scores 0, and predicting 0 everywhere scores 1;
#'   * `rmse`, for a model of values: the root mean squared error;
#'   * `auc`: the chance that an edge outranks a non-edge, ties counting half;
#'   * `averagePrecision`: the mean, over edges, of the precision at that edge's probability;
#'   * `curve`: a data frame of `threshold`, `recall` and `precision`;
#'   * `density`: the share of edges, which is the precision of a random guess.
#'
#'   For the last four, any value but 0 is an edge, and `auc` is `NA` if all are. A result of
#'   [estimateValues()] gets none of them. A block model of counts or weights that is scored against
#'   0/1 predicts the chance of an edge. A `"weighted"` one always ranks pairs by that.
#'
#'   `plot()` returns a ggplot of precision against recall.
#' @examples
#' set.seed(1)
#' fits <- estimateMissSBM(primarySchool$day1, 1:12)
#' score <- scoreLinks(mlvar(fits), primarySchool$day2)
#' score
#' plot(score, "3 blocks" = scoreLinks(fits$models[[3]], primarySchool$day2))
#' @export
scoreLinks <- function(x, truth, layer = NULL) {
  check_given("x", "truth")
  at <- layer_position(x, next_wave(x, layer))
  is_matrix <- is.matrix(x) || inherits(x, "Matrix")
  predictor <- if (is_matrix) matrix_predictor(x, truth) else layer_predictor(x, at)
  family <- family_of(predictor)
  cases <- true_cases(truth, predictor)
  if (!is.null(predictor$present)) {
    cases <- lapply(cases, `[`, cases$from %in% predictor$present & cases$to %in% predictor$present)
  }
  edges <- as.integer(cases$value != 0)
  if (!any(edges == 1)) {
    abort("input", "`truth` has no edge, so no score is defined.")
  }
  # A pair that is likely to be an edge can still have a small mean, or a negative one.
  unvalued <- !family$binary && !family$dense && all(cases$value == edges)
  pairs <- cases[c("from", "to")]
  predictions <- if (unvalued) predictor$chance(pairs) else predictor$at(pairs)
  by_chance <- !unvalued && "edgeChance" %in% family$takes
  chances <- if (by_chance) predictor$chance(pairs) else predictions
  weight <- if (is.null(cases$weight)) 1 else cases$weight
  # The squares of very small or very large values do not fit in a double.
  unit <- max(abs(cases$value))
  error <- sum(weight * ((cases$value - predictions) / unit)^2) / sum((cases$value / unit)^2)
  errors <- list(error = error, format = format_version)
  errors$rmse <- if (!family$binary && !unvalued) rms(cases$value - predictions, weight)
  if (inherits(x, "varsbm_values")) {
    return(structure(errors, class = "varsbm_score"))
  }
  score <- call_rust("score", chances, edges, weight)
  score$auc[is.nan(score$auc)] <- NA
  score$curve <- as.data.frame(score$curve)
  density <- sum(edges) / length(edges) / mean(weight)
  structure(c(errors, score, density = density), class = "varsbm_score")
}

# The root mean square, which norm() finds with no square that could overflow.
rms <- function(x, weight = 1) norm(cbind(x * sqrt(weight / mean(weight) / length(x))), "F")

# The pairs `from` and `to` that `truth` observes, among the predictor's nodes, and their `value`.
true_cases <- function(truth, predictor) {
  network <- predictor$network
  family <- family_of(predictor)
  two_modes <- is_two_mode(network)
  how <- if (two_modes) list(twoMode = TRUE) else list()
  truth <- opened(truth, "truth")
  if (is_table(truth)) {
    truth <- as_table(truth, "truth")
    if (is.null(name_columns(truth, how)) && is.null(truth$vertexNames)) {
      truth <- split_pairs(truth, "truth")
      value <- value_column(truth, "truth")
      values <- if (!isFALSE(value)) column_values(truth$further[[value]], value, NULL, truth$name)
      if (lists_test_pairs(values, network, family)) {
        return(labelled_cases(truth, values, network, family$binary))
      }
      truth <- listed_truth(truth, values, network)
      return(network_cases(truth, predictor, seq_len(network$nbNodes)))
    }
  }
  truth <- read_network(truth, "truth", how, general = two_modes || !family$binary)
  if (family$binary) {
    check_binary(truth, "truth")
  }
  network_cases(truth, predictor, matching_nodes(truth, network))
}

# A list whose values are never 0 is an edge list, unless such data have no zeros anyway.
lists_test_pairs <- function(values, network, family) {
  no_zeros <- family$dense || isTRUE(network$nbEdges == observed_count(network))
  0 %in% values || !all(values %in% c(1, NA)) && (no_zeros || family$binary)
}

# `positions` has the place of each node of `truth` among those of the predictor.
network_cases <- function(truth, predictor, positions) {
  force(positions)
  unlisted <- if (truth$mask == "nonEdges") 0 else observed_count(truth) - truth$nbEdges
  cases <- if (unlisted > most_dense_nodes()^2 / 10) {
    # The pairs that a result is likely to rank highest: its edges, and about as many others.
    likely <- if (!is.null(predictor$top)) {
      top <- predictor$top(list(n = min(truth$nbEdges, sampled_pairs / 2), among = "unlinked"))
      rbind(sent_pairs(predictor$network$edges), cbind(top$from, top$to))
    }
    sampled_cases(truth, matrix(match(likely, positions), ncol = 2))
  } else {
    call_rust("observed_pairs", truth)
  }
  ends <- list(positions[cases$from], positions[cases$to])
  if (is_two_mode(truth)) {
    ends <- list(do.call(pmin, ends), do.call(pmax, ends))
  }
  oriented <- function(ends) replace(cases, c("from", "to"), ends)
  both_ways <- predictor$network$directed > truth$directed
  if (both_ways) Map(c, oriented(ends), oriented(rev(ends))) else oriented(ends)
}

sampled_pairs <- 2e6

# Every edge of `truth`, the non-edges among the `likely` pairs, and a weighted sample of the other
# non-edges. A sample alone would miss the few that decide the precision at the top of the ranking.
sampled_cases <- function(truth, likely) {
  key <- function(pairs) pairs[, 1] + as.numeric(truth$nbNodes) * pairs[, 2]
  cases <- function(pairs, kept, value, weight) {
    once <- pairs[, 1] < pairs[, 2] | truth$directed & pairs[, 1] > pairs[, 2]
    cbind(pairs, rep_len(value, nrow(pairs)), rep(weight, nrow(pairs)))[which(kept & once), ]
  }
  edges <- sent_pairs(truth$edges)
  known <- c(key(edges), key(sent_pairs(truth$listed)))
  likely <- rbind(likely, if (!truth$directed) likely[, 2:1])
  scored <- !duplicated(key(likely)) & !key(likely) %in% known
  # A lattice with the golden ratio spreads more evenly than random draws, and needs no seed.
  steps <- seq_len(sampled_pairs) - 0.5
  lattice <- list(steps / sampled_pairs, (steps * (sqrt(5) - 1) / 2) %% 1)
  of_rectangle <- function(sides) {
    pairs <- mapply(function(nodes, at) nodes[1 + at * length(nodes)], sides, lattice)
    rbind(
      cases(likely, scored & likely[, 1] %in% sides$row & likely[, 2] %in% sides$col, 0, 1),
      cases(pairs, !key(pairs) %in% c(known, key(likely)), 0, prod(lengths(sides)) / sampled_pairs)
    )
  }
  of_edges <- cases(edges, TRUE, if (is.null(truth$values)) 1 else truth$values, 1)
  all <- unname(do.call(rbind, c(list(of_edges), lapply(observed_rectangles(truth), of_rectangle))))
  list(from = all[, 1], to = all[, 2], value = all[, 3], weight = all[, 4])
}

# The rows of a table whose pairs have labels.
labelled_cases <- function(table, values, network, binary) {
  wrong <- if (binary) which(values != 0 & values != 1)[1] else NA
  if (!is.na(wrong)) {
    advice <- ". Recode the labels as 1 for an edge, 0 for none and NA for unknown."
    abort("input", row_label(wrong, table$name), " has the label ", values[wrong], advice)
  }
  pairs <- end_positions(table, network)
  source <- list(nodes = network, pairs = pairs, values = values, ordered = network$directed)
  source <- without_repeats(source, table$name, list(repeats = "once"))
  lapply(c(source$pairs, list(value = source$values)), `[`, !is.na(source$values))
}

# A list of edges as a network on the nodes that are predicted.
listed_truth <- function(table, values, network) {
  pairs <- end_positions(table, network)
  unlisted <- network$nbNodes - length(unique(unlist(pairs)))
  if (unlisted > 0) {
    warn(
      "input", "`truth` lists edges only, and leaves out ", unlisted, " of the ", network$nbNodes,
      " nodes, which are scored as having none. To score some pairs only, list each with its 0/1 ",
      "label; to confirm, pass partialNetwork(truth, nodes = ) with every node."
    )
  }
  directed <- network$directed && !isTRUE(network$anyDirection)
  source <- list(nodes = nodes_of(network), pairs = pairs, values = values)
  source[c("ordered", "directed")] <- directed
  c(source$nodes, build_network(source, list(), "truth")$network)
}

matrix_predictor <- function(x, truth) {
  if (is.matrix(x) && !is.numeric(x) && !is.logical(x)) {
    abort_argument("x", "a numeric matrix", x)
  }
  if (nrow(x) != ncol(x) || inherits(truth, "varsbm_network") && is_two_mode(truth)) {
    sides <- Map(side_nodes, list(rownames(x), colnames(x)), dim(x), "x")
    network <- c(do.call(two_mode_set, sides), directed = FALSE)
  } else {
    matched <- match_dimnames(rownames(x), colnames(x), "x")
    x <- if (is.unsorted(matched$columns)) x[, matched$columns] else x
    # Any matrix may be asymmetric, so both cells of an undirected pair are scored.
    network <- c(node_set(nrow(x), matched$names), directed = TRUE, anyDirection = TRUE)
  }
  at <- function(pairs) {
    values <- as.numeric(x[cbind(pairs$from, pairs$to - sum(network$nbRows))])
    wrong <- which(!is.finite(values))[1]
    if (!is.na(wrong)) {
      pair <- pair_label(network, c(pairs$from[wrong], pairs$to[wrong]))
      advice <- ", which `truth` observes: give a prediction for every such pair."
      abort_input("x", "is ", values[wrong], " at ", pair, advice)
    }
    values
  }
  # Numbers that cannot be probabilities are scored as they are, like means of counts.
  family <- if (any(x < 0 | x > 1, na.rm = TRUE)) "poisson"
  list(network = network, at = at, chance = at, family = family)
}

# The position in `network` of each node of `truth`.
matching_nodes <- function(truth, network) {
  if (is_two_mode(truth) != is_two_mode(network)) {
    abort("input", "One of `x` and `truth` has two kinds of node, and the other has one.")
  }
  if (is_two_mode(truth)) {
    positions <- Map(matching_nodes, truth$modes, network$modes)
    return(c(positions$row, positions$col + network$nbRows))
  }
  named <- !is.null(truth$nodeNames) && !is.null(network$nodeNames)
  if (named && !identical(truth$nodeNames, network$nodeNames)) {
    positions <- match_names(truth$nodeNames, network, "truth")
    check_unambiguous(seq_along(positions), truth, "truth")
    if (anyNA(positions)) {
      unknown <- node_label(truth, which(is.na(positions))[1])
      abort("input", "`truth` has the node ", unknown, ", which `x` lacks.")
    }
    if (isTRUE(truth$sortedNodes) && truth$nbNodes < network$nbNodes) {
      warn(
        "input", "`truth` mentions ", truth$nbNodes, " of the ", network$nbNodes, " nodes, and ",
        "only pairs among those are scored. To count the others as having no edge, list every ",
        "node in partialNetwork(truth, nodes = )."
      )
    }
    return(positions)
  }
  if (truth$nbNodes != network$nbNodes) {
    abort(
      "input", "`truth` has ", truth$nbNodes, " nodes and `x` has ", network$nbNodes,
      ". If `truth` is an edge list, keep its isolated nodes with partialNetwork(nodes = )."
    )
  }
  if (isTRUE(truth$sortedNodes) && !named) {
    warn(
      "input", "`x` has no node names, so its nodes are taken to be those of `truth` sorted by ",
      "name. Give their order with partialNetwork(truth, nodes = )."
    )
  }
  seq_len(truth$nbNodes)
}

#' @export
print.varsbm_score <- function(x, ...) {
  ranks <- sprintf(", AUC %.3f, average precision %.3f", x$auc, x$averagePrecision)[!is.na(x$auc)]
  cat(sprintf("Error %.3f", x$error), sprintf(", RMSE %.4g", x$rmse), ranks, "\n", sep = "")
  invisible(x)
}

#' @rdname scoreLinks
#' @export
plot.varsbm_score <- function(x, y, ...) {
  scores <- c(if (!missing(x)) list(x), if (!missing(y)) list(y), list(...))
  if (!all(vapply(scores, \(own) inherits(own, "varsbm_score") && !is.null(own$curve), NA))) {
    abort("argument", "Every argument must be a result of scoreLinks() that has a `curve`.")
  }
  written <- vapply(as.list(match.call())[-1], deparse1, "")
  given <- if (is.null(names(scores))) rep("", length(scores)) else names(scores)
  labels <- make.unique(ifelse(nzchar(given), given, strtrim(written, 30)))
  # Within a run of ties the precision holds from the previous recall on.
  from_zero <- function(score) rbind(replace(score$curve[1, ], "recall", 0), score$curve)
  curves <- stacked(stats::setNames(lapply(scores, from_zero), labels))
  curves$label <- factor(curves$layer, labels)
  new_plot(curves, x = "recall", y = "precision", colour = "label") +
    ggplot2::geom_hline(yintercept = scores[[1]]$density, linetype = "dotted") +
    ggplot2::geom_step(direction = "vh", show.legend = length(scores) > 1) +
    ggplot2::scale_colour_manual(values = distinct_colours(length(labels))) +
    ggplot2::coord_cartesian(xlim = 0:1, ylim = 0:1) +
    ggplot2::labs(x = "Recall", y = "Precision", colour = NULL, caption = "Dotted: a random guess")
}
