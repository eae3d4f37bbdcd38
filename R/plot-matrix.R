# Heat maps of the pairs, sorted by block. On a large network a cell holds several neighbouring
# nodes of one block, so that nothing of size n x n is formed.

most_plot_cells <- 400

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
  plot_model(as_one_block(check_format(x)), "data", NULL, ordered = FALSE)
}

as_one_block <- function(network) {
  one_block <- by_node(matrix(1, network$nbNodes), network)
  list(network = network, family = simplest_family(network), membership = one_block)
}

# The titles of the rows and of the columns.
axis_titles <- function(dimLabels) {
  if (length(dimLabels) == 0 || !all(vapply(dimLabels, is.character, NA))) {
    abort_argument("dimLabels", "a list of two strings, `row` and `col`", dimLabels)
  }
  if (all(c("row", "col") %in% names(dimLabels))) {
    dimLabels[c("row", "col")]
  } else {
    dimLabels[c(1, length(dimLabels))]
  }
}

# `x` is a block_result().
plot_model <- function(x, type, dimLabels, ordered = TRUE,
                       axes = plot_axes(x, ordered, sparse = type %in% c("data", "imputed"))) {
  two_modes <- is_two_mode(x$network)
  titles <- axis_titles(
    if (!is.null(dimLabels)) {
      dimLabels
    } else if (two_modes) {
      c("rows", "columns")
    } else {
      "nodes"
    }
  )
  grouped <- type != "blocks" && any(vapply(axes, function(axis) anyDuplicated(axis$group) > 0, NA))
  picture <- if (type == "blocks") {
    plot_block_table(x$Q, axes)
  } else {
    plot_sorted_matrix(x, type, axes)
  }
  legend <- if (type == "data") {
    if (!family_of(x)$binary) "Value" else if (grouped) "Share of\nedges" else "Edge"
  } else if (family_of(x)$binary) {
    "Probability"
  } else {
    "Mean"
  }
  picture +
    value_scale(family_of(x), picture$data$value, legend, grouped) +
    (if (!two_modes && type != "blocks") ggplot2::coord_fixed()) +
    ggplot2::labs(y = titles[[1]], x = titles[[2]]) +
    ggplot2::theme(
      panel.grid = ggplot2::element_blank(),
      legend.key = ggplot2::element_rect(colour = "grey50")
    )
}

# Whether ggplot2 is this version or a later one. Some arguments have changed their names.
has_ggplot2 <- function(version) package_version(getNamespaceVersion("ggplot2")) >= version

value_scale <- function(family, values, title, grouped) {
  ends <- range(0, values, na.rm = TRUE)
  if (ends[1] < 0 && ends[2] > 0) {
    return(ggplot2::scale_fill_gradient2(
      title,
      low = "#B2182B",
      high = "#08306B",
      na.value = missing_colour
    ))
  }
  # Real values may all lie far from 0, and a scale from there would give them one colour.
  from_zero <- ends[1] == 0 && (!family$dense || any(values <= ends[2] / 10, na.rm = TRUE))
  settings <- list(
    name = title,
    colours = c("white", "#8B90B4", "#08306B"),
    na.value = missing_colour,
    limits = if (from_zero) c(0, max(ends[2], 1e-12)),
    breaks = if (title == "Edge") 0:1 else ggplot2::waiver(),
    guide = if (title == "Edge") "legend" else "colourbar"
  )
  if (from_zero && (grouped || !family$binary)) {
    settings[[if (has_ggplot2("3.5.0")) "transform" else "trans"]] <- "sqrt"
    # A few large values would leave all the others pale, so the median gets the middle colour.
    middle <- sqrt(stats::median(values[which(values > 0)]) / ends[2])
    settings$values <- c(0, min(middle, 0.5, na.rm = TRUE), 1)
  }
  do.call(ggplot2::scale_fill_gradientn, settings)
}

# For the rows and for the columns: the nodes' `positions` in the network, their `names`, their
# `order` on the axis, their `labels`, and the `group` of neighbours that share a cell. And for
# the blocks: their `blockOrder`, and their `marks`, which are their groups at the `level` shown.
plot_axes <- function(x, ordered, sparse) {
  network <- x$network
  two_modes <- is_two_mode(network)
  both <- function(field) if (two_modes) field else list(field, field)
  positions <- side_positions(network)
  # Cells are larger when edges are few, so that a cell can still hold some.
  cells <- if (sparse) max(60, min(200, sqrt(2 * network$nbEdges))) else 200
  axis <- function(mode) {
    tau <- both(x$membership)[[mode]]
    labels <- if (ordered) max.col(tau, "first") else rep(1L, nrow(tau))
    effects <- both(x$nodeEffects)[[mode]]
    paths <- if (ordered) rep_len(block_paths(x), 2)[[mode]] else matrix(1L)
    places <- match(labels, tree_order(paths))
    level <- min(which(apply(paths, 2, max) <= most_marks), ncol(paths))
    order <- order(places, if (is.null(effects)) labels else -rowSums(as.matrix(effects)))
    large <- length(order) > min(most_plot_cells, most_dense_nodes())
    width <- if (large) ceiling(length(order) / min(cells, most_dense_nodes())) else 1
    starts <- (sequence(tabulate(places)) - 1) %% width == 0
    group <- replace(labels, order, cumsum(starts))
    list(
      positions = positions[[mode]],
      names = rownames(tau),
      order = order,
      labels = labels,
      group = group,
      blockOrder = tree_order(paths),
      marks = paths[, level],
      level = if (ordered) level else 0
    )
  }
  lapply(1:2, axis)
}

# The mean of each cell's observed pairs; NA if it has pairs and all are missing.
observed_cells <- function(network, axes) {
  cells <- cell_counts(network, axes)
  replace(cells$totals / pmax(cells$observed, 1), cells$observed == 0 & cells$pairs > 0, NA)
}

# The mean over each cell of a matrix with a value for every pair.
cell_means <- function(values, axes) {
  sums <- t(rowsum(t(rowsum(as.matrix(values), axes[[1]]$group)), axes[[2]]$group))
  unname(sums) / outer(tabulate(axes[[1]]$group), tabulate(axes[[2]]$group))
}

expected_cells <- function(x, axes) {
  if (isTRUE(x$fit$model$useCov)) {
    return(cell_means(expectation(x$fit), axes))
  }
  if (is.null(x$nodeEffects)) {
    of_cells <- function(tau, axis) rowsum(tau, axis$group) / tabulate(axis$group)
    tau <- Map(of_cells, mode_list(x$membership), axes)
    return(unname(tcrossprod(tau[[1]] %*% x$Q, tau[[2]])))
  }
  # With effects, a cell of several nodes shows the two that are in the middle of their groups.
  middles <- lapply(axes, function(axis) {
    sizes <- tabulate(axis$group)
    axis$positions[axis$order[cumsum(sizes) - sizes %/% 2]]
  })
  predicted_grid(model_predictor(joined_model(x), x$network), middles)
}

imputed_cells <- function(x, axes) {
  if (anyDuplicated(axes[[1]]$group) == 0) {
    return(cell_means(imputed_network(x$fit), axes))
  }
  cells <- cell_counts(x$network, axes)
  (cells$totals + (cells$pairs - cells$observed) * expected_cells(x, axes)) / pmax(cells$pairs, 1)
}

shows_names <- function(axis) !is.null(axis$names) && length(axis$order) <= 60

plot_sorted_matrix <- function(x, type, axes) {
  values <- switch(
    type,
    data = observed_cells(x$network, axes),
    expected = expected_cells(x, axes),
    imputed = imputed_cells(x, axes)
  )
  cells <- data.frame(row = c(row(values)), column = c(col(values)), value = c(values))
  names <- lapply(axes, function(axis) if (shows_names(axis)) axis$names[axis$order])
  caption <- c(marks_caption(axes), if (anyNA(values)) "Orange: not observed")
  new_plot(cells, x = "column", y = "row") +
    ggplot2::geom_raster(columns(fill = "value")) +
    marked_axes(lapply(axes, axis_marks), names) +
    ggplot2::labs(caption = if (length(caption) > 0) paste(caption, collapse = ". ")) +
    small_axis_text(upright = shows_names(axes[[2]]))
}

axis_marks <- function(axis) {
  list(ends = sort(tapply(axis$group, axis$marks[axis$labels], max)), level = axis$level)
}

small_axis_text <- function(upright) {
  ggplot2::theme(
    axis.text = ggplot2::element_text(size = 7),
    axis.text.x.bottom = if (upright) upright_text()
  )
}

upright_text <- function() ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5)

marks_caption <- function(axes) {
  levels <- unique(vapply(axes, function(axis) as.numeric(axis$level), 0))
  if (any(levels > 1)) paste("Numbered: the groups at level", paste(levels, collapse = " and "))
}

# The lines and scales of a heat map. For the rows and then the columns, `marked` has the `level`
# that is marked (0 for none) and the last cell of each of its parts, and `names` any cells' names.
marked_axes <- function(marked, names) {
  scale <- function(make, axis, names, space = "") {
    ends <- axis$ends
    sizes <- diff(c(0, ends))
    # Of two numbers that would collide, the one that comes first is drawn.
    first <- order(-sizes)
    numbers <- paste0(space, names(ends)[first], space)
    parts <- list(breaks = unname(ends - (sizes - 1) / 2)[first], labels = numbers)
    parts <- if (axis$level > 0) parts
    named <- length(names) > 0
    ticks <- if (named) list(breaks = seq_along(names), labels = names) else parts
    guide <- ggplot2::guide_axis(check.overlap = TRUE)
    second <- ggplot2::waiver()
    if (named && axis$level > 0) {
      second <- do.call(ggplot2::dup_axis, c(parts, list(name = NULL, guide = guide)))
    }
    make(
      breaks = ticks$breaks, labels = ticks$labels, expand = c(0, 0), sec.axis = second,
      guide = if (named) ggplot2::waiver() else guide
    )
  }
  lines <- lapply(marked, function(axis) {
    (if (length(axis$ends) <= 2 * most_marks) utils::head(axis$ends, -1) else numeric()) + 0.5
  })
  list(
    ggplot2::geom_vline(xintercept = lines[[2]], linewidth = 0.25, colour = "grey55"),
    ggplot2::geom_hline(yintercept = lines[[1]], linewidth = 0.25, colour = "grey55"),
    # Side by side and with no space, 1 and 3 would read as 13.
    scale(ggplot2::scale_x_continuous, marked[[2]], names[[2]], space = " "),
    scale(ggplot2::scale_y_reverse, marked[[1]], names[[1]])
  )
}
