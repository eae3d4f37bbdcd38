# Heat maps of the pairs, sorted by block. On a large network a cell holds several neighbouring
# nodes of one block, so that nothing of size n x n is formed.

most_plot_cells <- 400

# Fitted means are computed among all the nodes of an axis up to this many, and a sample beyond.
most_plot_nodes <- 2000

# More parts than this cannot be ruled off and numbered so that they can be read.
most_marks <- 30

missing_colour <- "#F6D8A8"

#' Plot a network
#'
#' Shows the adjacency matrix in the network's own order, with missing pairs in orange. Past 400
#' rows or columns, each cell is the mean over the observed pairs of some neighbouring nodes.
#'
#' @param x A [partialNetwork()].
#' @param ... Not used.
#' @return A ggplot.
#' @examples
#' plot(partialNetwork(primarySchool$day1))
#' @export
plot.varsbm_network <- function(x, ...) {
  warn_of_dots(...)
  shown <- first_panels(layers_of(check_format(x)), x)
  plot_model(lapply(shown, as_one_block), "data", NULL, x)
}

#' @export
plot.varsbm_layers <- plot.varsbm_network

as_one_block <- function(network) {
  one_block <- by_node(matrix(1, network$nbNodes), network)
  list(network = network, family = simplest_family(network), membership = one_block)
}

# A block_result() with the `labels` to sort by, or NULL for none.
plotted <- function(x, labels = placed_blocks(x)) c(block_result(x), list(labels = labels))

# The titles of the rows and of the columns.
axis_titles <- function(dimLabels) {
  if (length(dimLabels) == 0 || !all(vapply(dimLabels, is.character, NA))) {
    abort_argument("dimLabels", "a list of two strings, `row` and `col`", dimLabels)
  }
  named <- all(c("row", "col") %in% names(dimLabels))
  dimLabels[if (named) c("row", "col") else c(1, length(dimLabels))]
}

usual_titles <- function(network, type) {
  sets <- mode_titles(node_sets(network))
  ends <- if (network$directed) c("sending block", "receiving block") else "block"
  if (type != "blocks") sets else if (is_two_mode(network)) paste("blocks of", sets) else ends
}

matrix_cells <- function(values) {
  data.frame(row = c(row(values)), column = c(col(values)), value = c(values))
}

heat_map <- function(cells) {
  key <- ggplot2::element_rect(colour = "grey50")
  frame <- ggplot2::theme(panel.grid = ggplot2::element_blank(), legend.key = key)
  new_plot(cells, x = "column", y = "row") + ggplot2::geom_raster(columns(fill = "value")) + frame
}

# `results` has a plotted() for each layer. If it is named, each gets a panel. Those are all in one
# order if the layers of the `whole` network have the same nodes.
plot_model <- function(results, type, dimLabels, whole = NULL) {
  x <- results[[1]]
  apart <- length(results) > 1 && !is.null(whole$positions)
  titles <- axis_titles(if (is.null(dimLabels)) usual_titles(x$network, type) else dimLabels)
  edges <- mean(vapply(results, function(x) x$network$nbEdges, 0))
  axes_of <- \(x) plot_axes(x, if (type %in% c("data", "imputed")) edges else Inf, length(results))
  each <- if (apart) lapply(results, axes_of) else list(axes_of(x))
  axes <- do.call(c, unname(each))
  values_of <- switch(type, data = observed_cells, imputed = imputed_cells, expected_cells)
  cells_of <- if (type == "blocks") block_cells else function(...) matrix_cells(values_of(...))
  cells <- Map(cells_of, results, each)
  grouped <- type != "blocks" && any(vapply(axes, function(axis) anyDuplicated(axis$group) > 0, NA))
  family <- family_of(results[[which.min(vapply(results, function(x) family_of(x)$binary, NA))]])
  of_edges <- c(if (grouped) "Share of\nedges" else "Edge", "Probability")
  legend <- (if (family$binary) of_edges else c("Value", "Mean"))[1 + (type != "data")]
  if (length(unique(lapply(results, `[[`, "family"))) > 1) {
    relative <- function(values) values / max(abs(values), 1e-300, na.rm = TRUE)
    cells <- lapply(cells, function(own) replace(own, "value", list(relative(own$value))))
    legend <- "Share of the\nlayer's largest"
  }
  panels <- if (apart) panel_marks(cells, each, type == "blocks", whole)
  cells <- if (apart) panels$cells else cells
  strips <- if (type != "blocks" && !is.null(x[["by"]])) trait_strips(cells, each)
  cells <- stacked(cells)
  cells$layer <- if (!is.null(names(results))) factor(cells$layer, names(results))
  if (apart) {
    titles <- if (is.null(dimLabels)) list(NULL, NULL) else titles
    shades <- value_scale(family, cells$value, legend, grouped, results)
    axis_titles <- ggplot2::labs(y = titles[[1]], x = titles[[2]])
    return(heat_map(cells) + strips + panels$marks + shades + axis_titles)
  }
  heat_map(cells) + strips +
    (if (type == "blocks") block_marks(x, axes, cells) else node_marks(axes, cells)) +
    value_scale(family, cells$value, legend, grouped, results) +
    (if (!is_two_mode(x$network) && type != "blocks") ggplot2::coord_fixed()) +
    (if (!is.null(cells$layer)) ggplot2::facet_wrap("layer")) +
    ggplot2::labs(y = titles[[1]], x = titles[[2]])
}

# Whether ggplot2 is this version or a later one. Some arguments have changed their names.
has_ggplot2 <- function(version) package_version(getNamespaceVersion("ggplot2")) >= version

value_scale <- function(family, values, title, grouped, results) {
  ends <- range(0, values, na.rm = TRUE)
  # Values that are never 0, such as ratings, keep their own range.
  has_zeros <- vapply(results, \(x) x$network$nbEdges < observed_count(x$network), NA)
  rated <- if (!family$binary && !any(has_zeros)) lapply(results, \(x) x$network$values)
  from_zero <- ends[1] == 0 && is.null(rated)
  top <- if (ends[2] > 0) ends[2] else 1
  settings <- list(
    name = title,
    colours = c("white", "#8B90B4", "#08306B"),
    na.value = missing_colour,
    limits = if (from_zero) c(0, top) else range(rated, values, na.rm = TRUE),
    breaks = if (title == "Edge") 0:1 else ggplot2::waiver(),
    guide = if (title == "Edge") "legend" else "colourbar"
  )
  if (ends[1] < 0 && ends[2] > 0) {
    settings[c("colours", "limits")] <- list(c("#B2182B", "white", "#08306B"), range(ends, -ends))
  } else if (from_zero && (grouped || !family$binary)) {
    settings[[if (has_ggplot2("3.5.0")) "transform" else "trans"]] <- "sqrt"
    # A few large values would leave all the others pale, so the median gets the middle colour.
    middle <- sqrt(stats::median(values[which(values > 0)]) / ends[2])
    settings$values <- c(0, min(middle, 0.5, na.rm = TRUE), 1)
  }
  do.call(ggplot2::scale_fill_gradientn, settings)
}

# For the rows and for the columns: the nodes' `positions` in the network, their `names`, their
# `order` on the axis, their `labels`, any known trait `by`, the `group` of neighbours that share a
# cell, and a `trait` that their means follow within a block. And for the blocks: their
# `blockOrder`, and their `marks`, which are their groups at the `level` shown. About `sampled`
# nodes give the fitted means.
# Cells are larger when `edges` are few, so that they still hold some, and when `panels` are many.
plot_axes <- function(x, edges = Inf, panels = 1) {
  ordered <- !is.null(x$labels)
  room <- min(1, 2 / sqrt(panels))
  cells <- min(max(60, sqrt(2 * edges)), 200 * room, most_dense_nodes())
  axis <- function(positions, tau, effects, labels, paths, by) {
    places <- match(labels, tree_order(paths), nomatch = nrow(paths) + 1L)
    level <- min(which(apply(paths, 2, max) <= most_marks), ncol(paths))
    busy <- if (is.null(effects)) numeric(nrow(tau)) else rowSums(as.matrix(effects))
    order <- order(places, if (is.null(by)) places else by, -busy)
    large <- length(order) > min(most_plot_cells * room, most_dense_nodes())
    width <- if (large) ceiling(length(order) / cells) else 1
    starts <- (sequence(tabulate(places)) - 1) %% width == 0
    list(
      positions = positions,
      names = rownames(tau),
      order = order,
      labels = labels,
      by = by,
      group = replace(labels, order, cumsum(starts)),
      trait = if (is.null(effects)) rowSums(tau^2) else busy,
      blockOrder = tree_order(paths),
      marks = paths[, level],
      level = if (ordered) level else 0,
      sampled = most_plot_nodes * room
    )
  }
  labels <- if (ordered) x$labels else lapply(mode_sizes(x$network), rep_len, x = 1L)
  paths <- if (ordered) block_paths(x) else list(matrix(1L))
  tau <- mode_list(x$membership)
  effects <- mode_list(x$nodeEffects)
  axes <- Map(axis, mode_positions(x$network), tau, effects, labels, paths, mode_list(x[["by"]]))
  rep_len(axes, max(2, length(axes)))
}

# The mean of each cell's observed pairs; NA if it has pairs and all are missing.
observed_cells <- function(x, axes) {
  cells <- cell_counts(x$network, axes)
  replace(cells$totals / pmax(cells$observed, 1), cells$observed == 0 & cells$pairs > 0, NA)
}

# The mean over each cell of a matrix's `values`, without those that are NA. For its rows and for
# its columns, `groups` says where each falls among `size` cells.
cell_means <- function(values, groups, size = vapply(groups, max, 0)) {
  of_axis <- function(group, size) Matrix::fac2sparse(factor(group, seq_len(size)), "d", FALSE)
  pooling <- Map(of_axis, groups, size)
  sums <- function(x) unname(as.matrix(Matrix::tcrossprod(pooling[[1]] %*% x, pooling[[2]])))
  sums(replace(values, is.na(values), 0)) / pmax(sums(1 - is.na(values)), 1)
}

# The mean of fitted() over the pairs of each cell. The nodes are pooled `by` an entry of the axes.
expected_cells <- function(x, axes, by = "group", ...) {
  nodes <- lapply(axes, function(axis) spread_sample(axis[[by]], axis$trait, axis$sampled))
  sides <- Map(function(axis, nodes) axis$positions[nodes], axes, nodes)
  values <- predicted_grid(means_predictor(x), sides)
  # Only missSBM's fitted() has a value for a node with itself.
  values <- if (is.null(x$fit)) without_loops(values, x$network, NA) else values
  cell_means(values, Map(function(axis, nodes) axis[[by]][nodes], axes, nodes), ...)
}

# The nodes that stand for their groups: all, or on a large network some, evenly spaced by `trait`.
spread_sample <- function(group, trait, count) {
  sizes <- tabulate(group)
  # A group with hubs is too varied for a few nodes to stand for it, and gets more.
  spread <- tapply(trait, factor(group, seq_along(sizes)), \(x) diff(range(x)), default = 0)
  shares <- sizes / sum(sizes) + c(spread) / max(4 * sum(spread), 1e-300)
  taken <- pmin(sizes, pmax(2, ceiling(count * unname(shares))))
  steps <- ceiling((sequence(taken) - 0.5) * rep(sizes / taken, taken))
  order(group, trait)[rep(cumsum(sizes) - sizes, taken) + steps]
}

# With covariates, Q is for a pair whose covariates are 0, and can be far from every fitted mean.
block_table <- function(x, axes = plot_axes(x)) {
  if (has_covariates(x)) expected_cells(x, axes, "labels", dim(x$Q)) else x$Q
}

imputed_cells <- function(x, axes) {
  if (x$network$nbNodes <= min(most_plot_nodes, most_dense_nodes())) {
    values <- `diag<-`(as.matrix(imputed_network(x$fit)), NA)
    return(cell_means(values, lapply(axes, `[[`, "group")))
  }
  cells <- cell_counts(x$network, axes)
  (cells$totals + (cells$pairs - cells$observed) * expected_cells(x, axes)) / pmax(cells$pairs, 1)
}

# The axes and caption of a matrix of nodes.
node_marks <- function(axes, cells) {
  marks <- lapply(axes, axis_marks)
  unplaced <- if (marks[[1]]$unplaced || marks[[2]]$unplaced) "Last: nodes that are not placed"
  caption <- c(marks_caption(axes), unplaced, if (anyNA(cells$value)) "Orange: not observed")
  text <- ggplot2::theme(axis.text = ggplot2::element_text(size = 7))
  list(marked_axes(marks, caption), text, if (!is.null(marks[[2]]$names)) upright_names())
}

axis_marks <- function(axis) {
  ends <- sort(tapply(axis$group, axis$marks[axis$labels], max))
  names <- if (length(axis$order) <= 60 && !anyDuplicated(axis$group)) axis$names[axis$order]
  list(ends = ends, level = axis$level, unplaced = anyNA(axis$labels), names = names)
}

upright_names <- function() {
  ggplot2::theme(axis.text.x.bottom = ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5))
}

marks_caption <- function(axes) {
  levels <- unique(vapply(axes, function(axis) as.numeric(axis$level), 0))
  if (any(levels > 1)) paste("Numbered: the groups at level", paste(levels, collapse = " and "))
}

# The lines and scales of a heat map. For the rows and then the columns, `marked` has the `level`
# that is marked (0 for none), the last cell of each of its parts, and any cells' `names`.
marked_axes <- function(marked, caption) {
  scale <- function(make, axis, space = "") {
    ends <- axis$ends
    sizes <- diff(c(0, ends))
    # Of two numbers that would collide, the one that comes first is drawn.
    first <- order(-sizes)
    numbers <- paste0(space, names(ends)[first], space)
    parts <- list(breaks = unname(ends - (sizes - 1) / 2)[first], labels = numbers)
    parts <- if (axis$level > 0) parts
    named <- length(axis$names) > 0
    ticks <- if (named) list(breaks = seq_along(axis$names), labels = axis$names) else parts
    guide <- ggplot2::guide_axis(check.overlap = TRUE)
    second <- do.call(ggplot2::dup_axis, c(parts, list(name = NULL, guide = guide)))
    second <- if (named && axis$level > 0) second else ggplot2::waiver()
    make(
      breaks = ticks$breaks, labels = ticks$labels, expand = c(0, 0), sec.axis = second,
      guide = if (named) ggplot2::waiver() else guide
    )
  }
  lines <- lapply(marked, function(axis) {
    inner <- if (isTRUE(axis$unplaced)) axis$ends else utils::head(axis$ends, -1)
    (if (length(axis$ends) <= 2 * most_marks) inner else numeric()) + 0.5
  })
  list(
    ggplot2::geom_vline(xintercept = lines[[2]], linewidth = 0.25, colour = "grey55"),
    ggplot2::geom_hline(yintercept = lines[[1]], linewidth = 0.25, colour = "grey55"),
    # Side by side and with no space, 1 and 3 would read as 13.
    scale(ggplot2::scale_x_continuous, marked[[2]], space = " "),
    scale(ggplot2::scale_y_reverse, marked[[1]]),
    ggplot2::labs(caption = if (length(caption) > 0) paste(caption, collapse = ". "))
  )
}
