# A ggplot of `data` whose aesthetics are given as column names.
new_plot <- function(data, ...) ggplot2::ggplot(data, columns(...)) + ggplot2::theme_bw()

columns <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

# Colours that colour-blind readers can tell apart: Okabe and Ito's, while they last.
distinct_colours <- function(count) {
  okabe_ito <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
  # Hues that turn by the golden angle never meet, and neighbours are far apart.
  more <- grDevices::hcl(250 + 137.5 * seq_len(count), 65, rep_len(c(45, 80, 62), count))
  if (count <= length(okabe_ito)) okabe_ito[seq_len(count)] else more
}

blank_theme <- function() {
  white <- ggplot2::element_rect(fill = "white", colour = NA)
  low <- ggplot2::unit(4, "mm")
  ggplot2::theme_void() + ggplot2::theme(legend.key.height = low, plot.background = white)
}

whole_breaks <- function(limits) unique(round(pretty(limits, 6)))

#' Plot the results of estimateMissSBM() and mlvar()
#'
#' In the matrix plots, nodes are sorted by block, and the blocks are numbered. Nodes with no
#' observed pair come last, and count in no block. Past 400 nodes, each cell is the mean over some
#' neighbouring nodes of one block, on a square-root scale. Past 2,000, the fitted mean of a cell is
#' taken over an even sample of its nodes, and the design is left out of the imputed values.
#'
#' @param x A [missSBM_collection], a [missSBM_fit], a [fittedSBM] or an [mlvar()] estimate.
#' @param type A string. A fit has all of these types, an [mlvar()] estimate the first five, and a
#'   [fittedSBM] the first three:
#'   * `"data"`: the network's matrix, with missing pairs in orange;
#'   * `"expected"`: each pair's probability, as `fitted()` gives it;
#'   * `"meso"`: a graph whose nodes are the blocks. It shows their connection probabilities or,
#'     with covariates, the mean of `fitted()` over each pair of blocks;
#'   * `"sharing"`: how often two nodes share a block, in draws from [sampleLabels()];
#'   * `"network"`: the nodes and edges, as [plot.varsbm_blocks()] draws them;
#'   * `"imputed"`: the data, with each missing pair at its probability;
#'   * `"monitoring"`: the bound along the search's way to the model.
#'
#'   A collection shows its best model for those types, but every model for `"monitoring"`. It also
#'   has `"icl"`, `"elbo"` (the bound) and `"evidence"`, each against the number of blocks, with the
#'   models that were passed over marked.
#' @param dimLabels A list of two strings, `row` and `col`: the titles of the axes.
#' @param ordered Logical: sort nodes by block?
#' @param plotOptions A list. `title` is a string; for `"meso"`, links less likely than the number
#'   `edge.threshold` are left out. Other entries get a warning.
#' @param draws For `"sharing"`: the result of [sampleLabels()], or a whole number of draws to make.
#' @inheritParams plot.varsbm_blocks
#' @param ... Passed on to the method for a fit; otherwise not used.
#' @return A ggplot.
#' @examples
#' set.seed(1)
#' fits <- estimateMissSBM(primarySchool$day1, 1:12)
#' plot(fits, "icl")
#' plot(fits$bestModel, "expected", dimLabels = list(row = "people", col = "people"))
#' plot(fits$bestModel, "meso")
#' @export
plot.varsbm_fit <- function(
  x,
  type = c("imputed", "expected", "meso", "monitoring"),
  dimLabels = list(row = "node", col = "node"),
  draws = 100,
  by = NULL,
  ...
) {
  type <- check_plot_type(type, eval(formals()$type), fit_plots)
  warn_of_dots(...)
  plot_result(x, type, if (!missing(dimLabels)) dimLabels, draws, by, dim_labels(state_of(x)))
}

# Any plot of one model, or of its `layer`. `titles` stand in for `dimLabels` if that is NULL.
plot_result <- function(x, type, dimLabels, draws, by, titles = NULL, layer = NULL) {
  if (!is.null(dimLabels) && !type %in% c("data", "expected", "imputed", "blocks")) {
    warn_ignored("dimLabels", "this plot has no rows or columns")
  }
  if (!is.null(by) && !type %in% c("data", "expected", "imputed", "network")) {
    warn_ignored("by", "this plot does not show the nodes' blocks")
  }
  shown <- if (is.null(layer)) layer_positions(x) else unname(layer_position(x, layer))
  titles <- if (is.null(dimLabels) && type != "blocks") titles else dimLabels
  switch(
    type,
    meso = plot_blocks(plotted(x)),
    flows = plot_flows(x),
    sharing = plot_sharing(x, draws),
    monitoring = plot_traces(list(state_of(x)$estimate)),
    evidence = plot_evidence(x$models),
    hierarchy = plot_hierarchy(block_result(x), placed_blocks(x)),
    plot_layers(x, type, titles, by, shown, if (is.null(layer) && is_several(x)) x$network)
  )
}

# The plots that have a panel for each layer that is `shown`. `whole` is NULL if there is only one.
plot_layers <- function(x, type, titles, by, shown, whole) {
  if (type == "blocks" && is_pooled(x) && !is.null(whole) && !has_covariates(x)) {
    return(plot_model(list(plotted(x)), type, titles))
  }
  trait <- if (!is.null(by)) read_trait(by, block_result(x)$network)
  of_panel <- function(at, placed) {
    own <- \(field) if (!is.null(field)) mode_list(layer_field(field, x, at))
    c(plotted(observed_layer(x, at), own(placed)), list(by = own(trait)))
  }
  panels <- lapply(first_panels(shown, whole), of_panel, placed_blocks(x))
  if (type == "network") plot_network(panels, whole) else plot_model(panels, type, titles, whole)
}

#' @rdname plot.varsbm_fit
#' @export
plot.varsbm_collection <- function(x, type = c("icl", "elbo", "monitoring"), ...) {
  type <- check_plot_type(type, eval(formals()$type), c("evidence", fit_plots))
  if (type %in% fit_plots) {
    return(plot(x$bestModel, type, ...))
  }
  warn_of_dots(...)
  state <- state_of(x)
  switch(
    type,
    icl = plot_by_blocks(state, fit_icl, "ICL (lower is better)"),
    elbo = plot_by_blocks(state, final_bound, "Bound"),
    evidence = plot_by_blocks(state, function(fit) fit$evidence, "Evidence (higher is better)"),
    monitoring = plot_traces(state$estimates)
  )
}

fit_plots <- c("imputed", "expected", "meso", "data", "sharing", "network")

# The signatures are missSBM's, whose `listed` types stand for the first. Here there are `more`.
check_plot_type <- function(type, listed, more) {
  check_choice(type, "type", if (identical(type, listed)) listed else union(listed, more))
}

#' @rdname plot.varsbm_fit
#' @export
plot.varsbm_sbm <- function(
  x,
  type = c("data", "expected", "meso"),
  ordered = TRUE,
  plotOptions = list(),
  ...
) {
  type <- check_choice(type, "type", c("data", "expected", "meso"))
  if (!is.list(plotOptions)) {
    abort_argument("plotOptions", "a list", plotOptions)
  }
  warn_of_dots(...)
  for (name in setdiff(names(plotOptions), c("title", if (type == "meso") "edge.threshold"))) {
    warn_ignored(paste0("plotOptions$", name), "this plot has no such option")
  }
  picture <- if (type == "meso") {
    plot_blocks(plotted(x), plotOptions$edge.threshold)
  } else {
    labels <- if (check_flag(ordered, "ordered")) placed_blocks(x)
    plot_model(list(plotted(x, labels)), type, dim_labels(state_of(x)))
  }
  picture + ggplot2::labs(title = plotOptions$title)
}

#' @rdname plot.varsbm_fit
#' @export
plot.varsbm_mlvar <- function(
  x,
  type = c("expected", "data", "meso", "sharing"),
  dimLabels = list(row = "node", col = "node"),
  draws = 100,
  by = NULL,
  ...
) {
  type <- check_plot_type(type, eval(formals()$type), "network")
  warn_of_dots(...)
  network <- state_of(x)$network
  # The graph of the blocks can show only one mode, and probabilities.
  if (type == "meso" && (is_two_mode(network) || !is.null(network$values))) {
    type <- "blocks"
  }
  plot_result(x, type, if (!missing(dimLabels)) dimLabels, draws, by, "node")
}

plot_by_blocks <- function(state, value_of, title) {
  choice <- choose_model(state)
  reasons <- c(
    "too many blocks" = "More blocks than the\nevidence allows",
    degenerate = "An empty block"
  )
  data <- data.frame(
    blocks = vapply(state$estimates, block_count, 0L),
    value = vapply(state$estimates, value_of, 0),
    reason = unname(reasons[model_verdicts(state, choice)])
  )
  passed <- !is.na(data$reason)
  marks <- list(
    ggplot2::geom_point(columns(shape = "reason"), data[passed, ], size = 2),
    ggplot2::scale_shape_manual("Passed over", values = stats::setNames(c(2, 4), reasons))
  )
  plot_against_blocks(data, choice$best, title, !passed) + if (any(passed)) marks
}

plot_against_blocks <- function(data, best, title, dotted = TRUE) {
  circled_best(data, data[best, ], title) +
    (if (nrow(data) > 1) ggplot2::geom_line(colour = "grey50")) +
    ggplot2::geom_point(data = data[dotted, ], size = 2)
}

# Axes for the models' `value` against their `blocks`, with a circle at the `best`.
circled_best <- function(data, best, title, notes = NULL) {
  caption <- paste(c("Circled: the best model", notes), collapse = "")
  new_plot(data, x = "blocks", y = "value") +
    ggplot2::geom_point(data = best, shape = 1, size = 5) +
    ggplot2::scale_x_continuous(breaks = whole_breaks) +
    ggplot2::labs(x = "Number of blocks", y = title, caption = caption)
}

# The fits through which the search came to this one, and then its last run.
whole_trace <- function(estimate, model) {
  elbo <- c(estimate$history$bound, estimate$bounds)
  blocks <- c(estimate$history$blocks, rep(block_count(estimate), length(estimate$bounds)))
  data.frame(step = seq_along(elbo), elbo, blocks, model)
}

plot_traces <- function(estimates) {
  data <- do.call(rbind, Map(whole_trace, estimates, seq_along(estimates)))
  ends <- data[!duplicated(data$model, fromLast = TRUE), ]
  steps <- "Step: a split, a merge or an iteration of EM"
  new_plot(data, x = "step", y = "elbo", group = "model") +
    (if (max(data$step) > 1) ggplot2::geom_line(colour = "grey70")) +
    ggplot2::geom_point(columns(colour = "blocks"), size = 1.3) +
    ggplot2::geom_text(columns(label = "blocks"), ends, vjust = 2, size = 3, check_overlap = TRUE) +
    # A run that changed nothing would otherwise get ticks that all read the same.
    ggplot2::expand_limits(y = min(data$elbo) - max(1, 0.03 * diff(range(data$elbo)))) +
    ggplot2::scale_x_continuous(steps, breaks = whole_breaks) +
    ggplot2::scale_colour_viridis_c(name = "Blocks", breaks = whole_breaks, end = 0.9) +
    ggplot2::labs(y = "Bound", caption = "A number marks the final model with that many blocks")
}

# The blocks of a plotted() on a circle; a block's own connection probability is its fill.
plot_blocks <- function(x, threshold = NULL) {
  directed <- x$network$directed
  connectivity <- block_table(x)
  label <- seq_len(nrow(connectivity))
  # Points of the plane are complex numbers.
  at <- 1i * exp(-2i * pi * (label - 1) / length(label))
  nodes <- tabulate(x$labels[[1]], length(label))
  blocks <- data.frame(x = Re(at), y = Im(at), nodes, inside = diag(connectivity), label)
  between <- own_cells(x) & row(connectivity) != col(connectivity)
  if (is.null(threshold)) {
    threshold <- 0.02 * max(connectivity[between], 1e-12)
  } else if (!is_number(threshold)) {
    abort_argument("edge.threshold", "a number", threshold)
  }
  shown <- between & connectivity >= threshold
  ends <- matrix(at[which(shown, arr.ind = TRUE)], ncol = 2)
  # Arrows stop short of the discs, and the two directions run side by side.
  ends <- ends + directed * outer(exp(1i * Arg(ends[, 2] - ends[, 1])), c(0.2, -0.2) - 0.04i)
  links <- data.frame(Re(ends), Im(ends), connectivity[shown])
  names(links) <- c("x", "xend", "y", "yend", "between")
  ggplot2::ggplot(blocks, columns(x = "x", y = "y")) +
    ggplot2::geom_segment(
      columns(xend = "xend", yend = "yend", linewidth = "between"),
      links,
      colour = "grey45",
      alpha = 0.7,
      arrow = if (directed) ggplot2::arrow(length = ggplot2::unit(3, "mm"))
    ) +
    ggplot2::geom_point(columns(size = "nodes", fill = "inside"), shape = 21) +
    ggplot2::geom_text(columns(label = "label"), cbind(1.25 * blocks[1:2], blocks["label"])) +
    ggplot2::scale_size_area(max_size = 10, n.breaks = 3) +
    ggplot2::scale_linewidth(range = c(0.1, 2.5 - directed), limits = c(0, NA)) +
    ggplot2::scale_fill_gradient(low = "white", high = "steelblue4", limits = c(0, NA)) +
    ggplot2::coord_fixed(xlim = c(-1.3, 1.3), ylim = c(-1.3, 1.3)) +
    ggplot2::labs(size = "Nodes", fill = "Probability inside", linewidth = "Probability between") +
    blank_theme()
}
