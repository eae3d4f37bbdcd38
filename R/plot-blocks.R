#' Plot the result of estimateBlocks()
#'
#' In the matrix plots, nodes are sorted by block, and within a block by their effect. Past 400 rows
#' or columns, each cell is the mean over the observed pairs of some neighbouring nodes of one
#' block. Counts are coloured on a square-root scale.
#'
#' @param x A result of [estimateBlocks()].
#' @param type A string: the sorted `"data"`, with missing pairs in a colour of their own; their
#'   `"expected"` values; the `"blocks"`, as a table of `Q`; or the `"evidence"` of the models
#'   compared.
#' @param dimLabels A list of two strings, `row` and `col`: the titles of the axes.
#' @param ... Not used.
#' @return A ggplot.
#' @examples
#' set.seed(1)
#' blocks <- estimateBlocks(primarySchool$day1, 2:6)
#' plot(blocks)
#' plot(blocks, "blocks")
#' @export
plot.varsbm_blocks <- function(
  x,
  type = c("data", "expected", "blocks", "evidence"),
  dimLabels = NULL,
  ...
) {
  warn_of_dots(...)
  # The other results call the picture of their blocks "meso".
  type <- check_choice(
    sub("^meso$", "blocks", type),
    "type",
    c("data", "expected", "blocks", "evidence")
  )
  if (!is.null(dimLabels)) {
    check_has_axes(type)
  }
  if (type == "evidence") plot_evidence(x$models) else plot_model(x, type, dimLabels)
}

# `x` has the fields of a result of estimateBlocks().
plot_model <- function(x, type, dimLabels) {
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
  axes <- plot_axes(x)
  picture <- if (type == "blocks") {
    plot_block_table(x$Q, axes)
  } else {
    plot_sorted_matrix(x, type, axes)
  }
  legend <- if (type == "data") {
    "Value"
  } else if (x$family == "bernoulli") {
    "Probability"
  } else {
    "Mean"
  }
  picture +
    value_scale(x$family, picture$data$value, legend) +
    ggplot2::labs(y = titles[[1]], x = titles[[2]]) +
    ggplot2::theme(panel.grid = ggplot2::element_blank())
}

missing_colour <- "#F6D8A8"

value_scale <- function(family, values, title) {
  ends <- range(0, values, na.rm = TRUE)
  if (family == "gaussian" && ends[1] < 0 && ends[2] > 0) {
    return(ggplot2::scale_fill_gradient2(
      title,
      low = "#B2182B",
      high = "#08306B",
      na.value = missing_colour
    ))
  }
  ggplot2::scale_fill_gradient(
    title,
    low = "white",
    high = "#08306B",
    na.value = missing_colour,
    limits = if (family != "gaussian") c(0, max(ends[2], 1e-12)),
    trans = if (family == "poisson") "sqrt" else "identity"
  )
}

# For the rows and for the columns: the nodes' `positions` in the network, their `names`, their
# `order` on the axis, their `labels`, and the `group` of neighbours that share a cell.
plot_axes <- function(x) {
  network <- x$network
  two_modes <- is_two_mode(network)
  both <- function(field) if (two_modes) field else list(field, field)
  positions <- side_positions(network)
  axis <- function(mode) {
    tau <- both(x$membership)[[mode]]
    labels <- max.col(tau, "first")
    effects <- both(x$nodeEffects)[[mode]]
    order <- order(labels, if (is.null(effects)) labels else -rowSums(as.matrix(effects)))
    width <- if (length(order) > most_plot_cells) ceiling(length(order) / 200) else 1
    starts <- (sequence(tabulate(labels)) - 1) %% width == 0
    group <- replace(labels, order, cumsum(starts))
    list(
      positions = positions[[mode]],
      names = rownames(tau),
      order = order,
      labels = labels,
      group = group,
      blocks = ncol(tau)
    )
  }
  lapply(1:2, axis)
}

# The mean of each cell's observed pairs; NA if it has pairs and all are missing.
observed_cells <- function(network, axes) {
  cells <- cell_counts(network, axes)
  replace(cells$totals / pmax(cells$observed, 1), cells$observed == 0 & cells$pairs > 0, NA)
}

# A cell of several nodes shows the two that are in the middle of their groups.
expected_cells <- function(x, axes) {
  middles <- lapply(axes, function(axis) {
    sizes <- tabulate(axis$group)
    axis$positions[axis$order[cumsum(sizes) - sizes %/% 2]]
  })
  model <- joined_model(x$family, x$membership, x$Q, x$nodeEffects)
  predicted_grid(model_predictor(model, x$network), middles)
}

shows_names <- function(axis) !is.null(axis$names) && length(axis$order) <= 60

plot_sorted_matrix <- function(x, type, axes) {
  values <- if (type == "data") observed_cells(x$network, axes) else expected_cells(x, axes)
  cells <- data.frame(row = c(row(values)), column = c(col(values)), value = c(values))
  # The last cell of each block that has a node.
  ends <- lapply(axes, function(axis) tapply(axis$group, axis$labels, max))
  scale <- function(make, axis, ends) {
    named <- shows_names(axis)
    middles <- ends - (diff(c(0, ends)) - 1) / 2
    blocks <- list(breaks = unname(middles), labels = names(ends))
    ticks <- if (named) {
      list(breaks = seq_along(axis$order), labels = axis$names[axis$order])
    } else {
      blocks
    }
    second <- if (named) {
      do.call(ggplot2::dup_axis, c(blocks, list(name = NULL)))
    } else {
      ggplot2::waiver()
    }
    make(
      breaks = ticks$breaks,
      labels = ticks$labels,
      expand = c(0, 0),
      sec.axis = second,
      guide = ggplot2::guide_axis(check.overlap = !named)
    )
  }
  upright <- shows_names(axes[[2]])
  new_plot(cells, x = "column", y = "row") +
    ggplot2::geom_raster(columns(fill = "value")) +
    ggplot2::geom_vline(
      xintercept = ends[[2]][-length(ends[[2]])] + 0.5,
      linewidth = 0.25,
      colour = "grey55"
    ) +
    ggplot2::geom_hline(
      yintercept = ends[[1]][-length(ends[[1]])] + 0.5,
      linewidth = 0.25,
      colour = "grey55"
    ) +
    scale(ggplot2::scale_x_continuous, axes[[2]], ends[[2]]) +
    scale(ggplot2::scale_y_reverse, axes[[1]], ends[[1]]) +
    ggplot2::labs(caption = if (anyNA(values)) "Orange: not observed") +
    ggplot2::theme(
      axis.text = ggplot2::element_text(size = 7),
      axis.text.x.bottom = if (upright) ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5)
    )
}

plot_block_table <- function(Q, axes) {
  titles <- lapply(axes, function(axis) {
    paste0(seq_len(axis$blocks), " (", tabulate(axis$labels, axis$blocks), ")")
  })
  cells <- data.frame(
    row = factor(titles[[1]][row(Q)], rev(titles[[1]])),
    column = factor(titles[[2]][col(Q)], titles[[2]]),
    value = c(Q),
    text = vapply(signif(zapsmall(c(Q), 4), 2), format, "", scientific = 3)
  )
  new_plot(cells, x = "column", y = "row") +
    ggplot2::geom_tile(columns(fill = "value"), colour = "grey70") +
    (if (max(dim(Q)) <= 12) {
      ggplot2::geom_label(columns(label = "text"), size = 2.7, label.size = 0)
    }) +
    ggplot2::labs(caption = "In brackets: the number of nodes in the block")
}

plot_evidence <- function(models) {
  two_modes <- is.null(models$blocks)
  data <- data.frame(
    blocks = if (two_modes) models$rowBlocks + models$colBlocks else models$blocks,
    value = models$evidence,
    corrected = ifelse(models$degreeCorrected, "with", "without")
  )
  best <- models[models$best, ]
  new_plot(data, x = "blocks", y = "value") +
    ggplot2::geom_point(columns(shape = "corrected", colour = "corrected"), size = 2) +
    ggplot2::geom_point(data = data[models$best, ], shape = 1, size = 5) +
    ggplot2::scale_colour_manual(values = c(with = "#D55E00", without = "#0072B2")) +
    ggplot2::scale_x_continuous(breaks = whole_breaks) +
    ggplot2::labs(
      x = if (two_modes) "Row blocks plus column blocks" else "Number of blocks",
      y = "Evidence (higher is better)",
      shape = "Degree correction",
      colour = "Degree correction",
      caption = paste0(
        "Circled: the best model",
        if (two_modes) paste0(", ", best$rowBlocks, " x ", best$colBlocks)
      )
    )
}
