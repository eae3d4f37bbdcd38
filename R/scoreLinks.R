#' Score predicted links against the truth
#'
#' Compares probabilities with the pairs observed in `truth`. To score on hidden pairs only, make
#' every other pair `NA` in `truth`, or list them with `partialNetwork(observed = )`.
#'
#' @param x A result of [estimateMissSBM()] (or one of its fits), [mlvar()] or [estimateLinks()],
#'   or an n x n numeric matrix of predictions from anywhere. For `plot()`, a score.
#' @param truth A network on the same nodes: anything that [partialNetwork()] accepts. Nodes are
#'   matched by name where both have names.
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
  truth <- read_network(truth, "truth")
  positions <- matching_nodes(truth, predictor$network)
  count <- pair_count(truth) - truth$nbMissing
  check_dense(truth$nbNodes, "Scoring every observed pair of `truth`", count)
  if (truth$nbEdges == 0) {
    abort("input", "`truth` has no edge, so no score is defined.")
  }
  observed <- call_rust(rust_observed_pairs, truth, bytes = network_bytes(truth) + 40 * count)
  pairs <- list(from = positions[observed$from], to = positions[observed$to])
  if (!truth$directed && predictor$network$directed) {
    pairs <- list(from = c(pairs$from, pairs$to), to = c(pairs$to, pairs$from))
  }
  predictions <- predictor$at(pairs)
  edges <- rep_len(observed$edge, length(predictions))
  score <- call_rust(rust_score, predictions, edges, bytes = 24 * length(edges))
  score$curve <- as.data.frame(score$curve)
  if (is.nan(score$auc)) {
    score$auc <- NA_real_
  }
  structure(
    c(score, density = truth$nbEdges / count, format = format_version),
    class = "varsbm_score"
  )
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
  network <- c(node_set(nrow(x), matched$names), directed = TRUE)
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
    positions <- match(truth$nodeNames, network$nodeNames)
    check_unambiguous(positions, network, "truth")
    check_unambiguous(seq_along(positions), truth, "truth")
    if (anyNA(positions)) {
      unknown <- node_label(truth, which(is.na(positions))[1])
      abort("input", "`truth` has the node ", unknown, ", which `x` lacks.")
    }
    return(positions)
  }
  if (truth$nbNodes != network$nbNodes) {
    abort(
      "input", "`truth` has ", truth$nbNodes, " nodes and `x` has ", network$nbNodes,
      ". If `truth` is an edge list, keep its isolated nodes with partialNetwork(nodes = )."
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
