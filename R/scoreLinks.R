#' Score predicted links against the truth
#'
#' Compares probabilities with the pairs observed in `truth`. To score some pairs only, give a
#' table of those pairs with a column of their 0/1 labels, or make every other pair `NA`.
#'
#' @param x A result of [estimateMissSBM()] (or one of its fits), [mlvar()] or [estimateLinks()],
#'   or an n x n numeric matrix of predictions from anywhere. For `plot()`, a score.
#' @param truth A network on the same nodes: anything that [partialNetwork()] accepts. Nodes are
#'   matched by name where both have names. In an edge list without labels, every pair that is not
#'   listed is a non-edge.
#' @param y,... For `plot()`, more scores. Their argument names label the curves.
#' @return A list of class `varsbm_score`:
#'   * `error`: the sum of squared errors over the number of edges, so that predicting 0 scores 1;
#'   * `auc`: the chance that an edge outranks a non-edge, ties counting half;
#'   * `averagePrecision`: the mean, over edges, of the precision at that edge's probability;
#'   * `curve`: a data frame of `threshold`, `recall` and `precision`;
#'   * `density`: the share of edges, which is the precision of a random guess.
#'
#'   `plot()` returns a ggplot of precision against recall.
#' @examples
#' set.seed(1)
#' fits <- estimateMissSBM(primarySchool$day1, 1:12)
#' score <- scoreLinks(mlvar(fits), primarySchool$day2)
#' score
#' plot(score, "3 blocks" = scoreLinks(fits$models[[3]], primarySchool$day2))
#' @export
scoreLinks <- function(x, truth) {
  check_given("x", "truth")
  predictor <- if (is.matrix(x) || inherits(x, "Matrix")) matrix_predictor(x) else predictor(x)
  cases <- true_cases(truth, predictor$network)
  if (!any(cases$edge == 1)) {
    abort("input", "`truth` has no edge, so no score is defined.")
  }
  predictions <- predictor$at(cases[c("from", "to")])
  edges <- as.integer(cases$edge)
  score <- call_rust(rust_score, predictions, edges, bytes = 24 * length(edges))
  score$curve <- as.data.frame(score$curve)
  if (is.nan(score$auc)) {
    score$auc <- NA_real_
  }
  structure(
    c(score, density = mean(edges), format = format_version),
    class = "varsbm_score"
  )
}

# The pairs `from` and `to` that `truth` observes, among the nodes of `network`, and each one's
# `edge`.
true_cases <- function(truth, network) {
  how <- list()
  if (is_table(truth)) {
    truth <- as_table(truth, "truth")
    if (is.null(name_columns(truth, how))) {
      listed <- labelled_cases(split_pairs(truth, "truth"), network)
      if (!is.null(listed)) {
        return(listed)
      }
      how$directed <- if (network$directed && !isTRUE(network$anyDirection)) TRUE
    }
  }
  truth <- read_network(truth, "truth", how)
  positions <- matching_nodes(truth, network)
  count <- observed_count(truth)
  check_dense(truth$nbNodes, "Scoring every observed pair of `truth`", count)
  cases <- call_rust(rust_observed_pairs, truth, bytes = network_bytes(truth) + 40 * count)
  cases[c("from", "to")] <- list(positions[cases$from], positions[cases$to])
  if (!truth$directed && network$directed) Map(c, cases, cases[c("to", "from", "edge")]) else cases
}

# The rows of a table whose pairs have 0/1 labels; NULL if it only lists edges.
labelled_cases <- function(table, network) {
  value <- value_column(table, "truth")
  labels <- if (is.character(value)) pair_values(table, list(value = value), "truth")
  if (!any(labels == 0, na.rm = TRUE) || !is_binary(labels)) {
    return(NULL)
  }
  cases <- c(end_positions(table, network, "truth"), list(edge = labels))
  source <- list(nodes = network, pairs = cases[1:2], values = labels, ordered = network$directed)
  source <- without_repeats(source, "truth")
  lapply(c(source$pairs, list(edge = source$values)), `[`, !is.na(source$values))
}

matrix_predictor <- function(x) {
  if (nrow(x) != ncol(x) || is.matrix(x) && !is.numeric(x) && !is.logical(x)) {
    abort_argument("x", "a square numeric matrix", x)
  }
  matched <- match_dimnames(rownames(x), colnames(x), "x")
  if (is.unsorted(matched$columns)) {
    x <- x[, matched$columns]
  }
  # Any matrix may be asymmetric, so both cells of an undirected pair are scored.
  network <- c(node_set(nrow(x), matched$names), directed = TRUE, anyDirection = TRUE)
  at <- function(pairs) {
    values <- as.numeric(x[cbind(pairs$from, pairs$to)])
    wrong <- which(!is.finite(values))[1]
    if (!is.na(wrong)) {
      pair <- c(pairs$from[wrong], pairs$to[wrong])
      abort(
        "input", "`x` is ", values[wrong], " at ", pair_label(network, pair),
        ", which `truth` observes: give a prediction for every such pair."
      )
    }
    values
  }
  list(network = network, at = at)
}

# The position in `network` of each node of `truth`.
matching_nodes <- function(truth, network) {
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
  cat(sprintf("Error %.3f, AUC %.3f, average precision %.3f\n", x$error, x$auc, x$averagePrecision))
  invisible(x)
}

#' @rdname scoreLinks
#' @export
plot.varsbm_score <- function(x, y, ...) {
  scores <- c(if (!missing(x)) list(x), if (!missing(y)) list(y), list(...))
  if (!all(vapply(scores, inherits, NA, "varsbm_score"))) {
    abort("argument", "Every argument must be a result of scoreLinks().")
  }
  written <- vapply(as.list(match.call())[-1], deparse1, "")
  given <- if (is.null(names(scores))) rep("", length(scores)) else names(scores)
  labels <- make.unique(ifelse(nzchar(given), given, strtrim(written, 30)))
  curves <- do.call(
    rbind,
    Map(
      function(score, label) {
        # Within a run of ties the precision holds from the previous recall on.
        data.frame(
          recall = c(0, score$curve$recall),
          precision = score$curve$precision[c(1, seq_len(nrow(score$curve)))],
          label
        )
      },
      scores,
      labels
    )
  )
  curves$label <- factor(curves$label, labels)
  new_plot(curves, x = "recall", y = "precision", colour = "label") +
    ggplot2::geom_hline(yintercept = scores[[1]]$density, linetype = "dotted") +
    ggplot2::geom_step(direction = "vh", show.legend = length(scores) > 1) +
    ggplot2::coord_cartesian(xlim = 0:1, ylim = 0:1) +
    ggplot2::labs(x = "Recall", y = "Precision", colour = NULL, caption = "Dotted: a random guess")
}
