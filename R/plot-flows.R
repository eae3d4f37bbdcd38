# The blocks of waves as bars, and the nodes that go from one wave to the next as bands.

plot_flows <- function(x) {
  if (!is_dynamic(x)) {
    abort("argument", "The type \"flows\" needs waves: use partialNetwork(time = ).")
  }
  labels <- mode_list(labels(x))
  found <- Map(flow_shapes, labels, block_counts(block_result(x)))
  names(found) <- mode_titles(labels)
  shapes <- function(kind) stacked(lapply(found, `[[`, kind), "mode")
  bars <- shapes("bars")
  bands <- ggplot2::geom_ribbon(columns(group = "band"), shapes("bands"), alpha = 0.4)
  titles <- names(x$density)
  breaks <- unique(round(seq(1, length(titles), length.out = 12)))
  keys <- ggplot2::guide_legend(ncol = ceiling(nlevels(bars$block) / 12))
  new_plot(bars, x = "x", ymin = "low", ymax = "high", fill = "block") +
    bands +
    ggplot2::geom_rect(columns(xmin = "left", xmax = "right")) +
    ggplot2::scale_x_continuous("Wave", breaks = breaks, labels = titles[breaks]) +
    ggplot2::scale_y_reverse("Nodes", breaks = NULL) +
    ggplot2::scale_fill_manual("Block", values = distinct_colours(nlevels(bars$block))) +
    ggplot2::guides(fill = if (nlevels(bars$block) > most_marks) "none" else keys) +
    ggplot2::labs(caption = "A band has the colour of the block that its nodes come from") +
    ggplot2::theme(panel.grid = ggplot2::element_blank()) +
    if (length(found) > 1) ggplot2::facet_wrap("mode", ncol = 1, scales = "free_y")
}

# From a matrix of the labels of one set.
flow_shapes <- function(labels, blocks) {
  sizes <- matrix(apply(labels, 2, tabulate, blocks), blocks)
  starts <- matrix(apply(sizes + 0.1 * nrow(labels) / blocks, 2, starts_of), blocks)
  bars <- data.frame(x = c(col(sizes)), low = c(starts), high = c(starts + sizes))
  bars[c("left", "right", "block")] <- list(bars$x - 0.1, bars$x + 0.1, factor(row(sizes)))
  along <- seq(0, 1, 0.1)
  of_step <- function(at) {
    counts <- matrix(tabulate(labels[, at] + blocks * (labels[, at + 1] - 1), blocks^2), blocks)
    leaving <- starts[, at] + t(apply(counts, 1, starts_of))
    arriving <- t(starts[, at + 1] + t(apply(counts, 2, starts_of)))
    cells <- rep(which(counts > 0), each = length(along))
    low <- leaving[cells] + (arriving - leaving)[cells] * (1 - cospi(along)) / 2
    x <- rep_len(at + 0.1 + 0.8 * along, length(cells))
    block <- factor(row(counts)[cells], seq_len(blocks))
    data.frame(x, low, high = low + counts[cells], block, band = at * blocks^2 + cells)
  }
  list(bars = bars, bands = do.call(rbind, lapply(seq_len(ncol(labels) - 1), of_step)))
}
