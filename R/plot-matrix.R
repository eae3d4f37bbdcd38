# Heat maps of n x n quantities. Large networks are averaged over groups of nodes first, so that
# nothing of size n x n is formed.

most_plot_cells <- 400

grouped_values <- function(state, type, group) {
  network <- state$model$network
  tau <- rowsum(state$estimate$tau, group) / tabulate(group)
  expected <- tcrossprod(tau %*% state$estimate$connectivity, tau)
  if (type == "expected") {
    return(expected)
  }
  axis <- list(positions = seq_along(group), group = group)
  cells <- cell_counts(network, list(axis, axis))
  imputed <- (type == "imputed") * (cells$pairs - cells$observed) * expected
  (cells$totals + imputed) / pmax(cells$pairs, 1)
}

plotted_values <- function(state, type, order) {
  network <- state$model$network
  count <- network$nbNodes
  if (count > min(most_plot_cells, most_dense_nodes())) {
    # Groups are coarser when edges are few, so that a cell still holds some.
    groups <- min(
      count,
      if (type == "expected") 200 else max(50, min(200, sqrt(network$nbEdges / 2)))
    )
    group <- integer(count)
    group[order] <- as.integer(ceiling(seq_len(count) / count * floor(groups)))
    if (type == "expected" && state$model$useCov) {
      return(
        unname(rowsum(t(rowsum(t(expectation(state)), group)), group)) / tcrossprod(tabulate(group))
      )
    }
    return(grouped_values(state, type, group))
  }
  values <- switch(
    type,
    expected = expectation(state),
    imputed = imputed_network(state),
    data = sparse_edges(network$edges)
  )
  as.matrix(values)[order, order]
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

plot_fit_matrix <- function(state, type, dimLabels, ordered = TRUE) {
  dimLabels <- axis_titles(dimLabels)
  network <- state$model$network
  count <- network$nbNodes
  order <- if (ordered) order(state$estimate$labels) else seq_len(count)
  values <- plotted_values(state, type, order)
  centres <- (seq_len(nrow(values)) - 0.5) * count / nrow(values) + 0.5
  cells <- data.frame(row = centres[row(values)], column = centres[col(values)], value = c(values))
  borders <- if (ordered) which(diff(state$estimate$labels[order]) > 0) + 0.5 else numeric()
  named <- !is.null(network$nodeNames) && count <= 40
  ticks <- if (named) seq_len(count)
  axis <- function(scale) {
    scale(breaks = ticks, labels = network$nodeNames[order][ticks], expand = c(0, 0))
  }
  new_plot(cells, x = "column", y = "row") +
    ggplot2::geom_raster(columns(fill = "value")) +
    ggplot2::geom_vline(xintercept = borders, colour = "red3", linewidth = 0.25) +
    ggplot2::geom_hline(yintercept = borders, colour = "red3", linewidth = 0.25) +
    ggplot2::scale_fill_gradient(low = "white", high = "black", limits = c(0, max(values, 1e-12))) +
    axis(ggplot2::scale_x_continuous) +
    axis(ggplot2::scale_y_reverse) +
    ggplot2::coord_fixed() +
    ggplot2::labs(
      y = dimLabels[[1]],
      x = dimLabels[[2]],
      fill = if (type == "data") "Edges" else "Probability"
    ) +
    ggplot2::theme(
      axis.text = ggplot2::element_text(size = 7),
      axis.text.x = ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5)
    )
}
