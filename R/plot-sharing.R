# A heat map of how often two nodes share a block, in draws from the posterior.

plot_sharing <- function(x, draws) {
  result <- plotted(x)
  draws <- read_draws(draws, x)
  # Effects order the nodes within a block, and here the surest come first.
  result$nodeEffects <- agreement(result, draws)
  axes <- plot_axes(result)
  modes <- factor(mode_titles(draws), mode_titles(draws))
  cells <- do.call(rbind, Map(shared_cells, axes[seq_along(draws)], draws, modes))
  subtitle <- paste("How often two nodes share a block, in", ncol(draws[[1]]), "draws")
  heat_map(cells) +
    (if (length(draws) == 1) node_marks(axes, cells) else mode_panels(axes, modes)) +
    ggplot2::scale_fill_gradient("Share of\ndraws", low = "white", high = "#08306B", limits = 0:1) +
    ggplot2::labs(x = NULL, y = NULL, subtitle = subtitle) +
    ggplot2::theme(aspect.ratio = 1)
}

# Each cell's mean over its nodes follows from their shares in each block, with no n x n matrix.
shared_cells <- function(axis, draws, mode) {
  slots <- draws + (col(draws) - 1) * max(draws)
  groups <- rep(axis$group, ncol(draws))
  shares <- Matrix::sparseMatrix(groups, c(slots), x = 1 / tabulate(axis$group)[groups])
  values <- as.matrix(Matrix::tcrossprod(shares)) / ncol(draws)
  data.frame(mode, matrix_cells(pmin(values, 1)))
}

mode_panels <- function(axes, modes) {
  of_mode <- function(axis, mode) data.frame(mode, at = c(0, unname(axis_marks(axis)$ends)) + 0.5)
  lines <- do.call(rbind, Map(of_mode, axes, modes))
  list(
    ggplot2::geom_vline(columns(xintercept = "at"), lines, linewidth = 0.25, colour = "grey55"),
    ggplot2::geom_hline(columns(yintercept = "at"), lines, linewidth = 0.25, colour = "grey55"),
    ggplot2::scale_x_continuous(breaks = NULL, expand = c(0, 0)),
    ggplot2::scale_y_reverse(breaks = NULL, expand = c(0, 0)),
    ggplot2::facet_wrap("mode", scales = "free")
  )
}
