# Heat maps of layers or sites that have nodes of their own, so that each panel has its own axes.

most_site_panels <- 36

# Of a list by layer or site, those that get a panel.
first_panels <- function(all, network) {
  if (has_sites(network)) utils::head(all, most_site_panels) else all
}

left_out_caption <- function(network, shown) {
  left_out <- length(network$layers) - shown
  if (left_out > 0) paste(left_out, "more are not shown: pick one with `layer`")
}

# The `cells` of each panel, and the `marks` that rule off and number its blocks. ggplot2 gives all
# panels the same breaks, so each is moved to a range of its own. `by_block` means a cell per block.
panel_marks <- function(cells, axes, by_block, network) {
  shifts <- lapply(c("row", "column"), \(side) starts_of(sapply(cells, \(own) max(own[[side]]))))
  panels <- factor(names(cells), names(cells))
  of_axis <- function(axis, layer, shift) {
    marks <- unique(as.character(axis$marks[axis$blockOrder]))
    ends <- if (by_block) cumsum(table(axis$marks)[marks]) else axis_marks(axis)$ends
    middle <- ends - (diff(c(0, ends)) - 1) / 2
    number <- if (axis$level > 0) names(ends) else ""
    data.frame(layer, line = shift + c(ends) + 0.5, middle = shift + c(middle), number)
  }
  of_side <- \(side) do.call(rbind, Map(of_axis, lapply(axes, `[[`, side), panels, shifts[[side]]))
  parts <- lapply(1:2, of_side)
  scale <- function(make, parts) {
    guide <- ggplot2::guide_axis(check.overlap = TRUE)
    # A trait's strip reaches into the range of the panel before.
    nearest <- \(limits) parts$layer[which.min(abs(parts$middle - mean(limits)))]
    breaks <- \(limits) parts$middle[parts$layer == nearest(limits)]
    labels <- \(breaks) parts$number[match(breaks, parts$middle)]
    make(breaks = breaks, labels = labels, expand = c(0, 0), guide = guide)
  }
  caption <- c(
    marks_caption(do.call(c, unname(axes))),
    if (any(vapply(cells, \(own) anyNA(own$value), NA))) "Orange: not observed",
    left_out_caption(network, length(cells))
  )
  rule <- \(geom, mapping, parts) geom(mapping, parts, linewidth = 0.25, colour = "grey55")
  marks <- list(
    rule(ggplot2::geom_hline, columns(yintercept = "line"), parts[[1]]),
    rule(ggplot2::geom_vline, columns(xintercept = "line"), parts[[2]]),
    scale(ggplot2::scale_y_reverse, parts[[1]]),
    scale(ggplot2::scale_x_continuous, parts[[2]]),
    ggplot2::facet_wrap("layer", scales = "free"),
    ggplot2::theme(axis.ticks = ggplot2::element_blank()),
    ggplot2::theme(axis.text = ggplot2::element_text(size = 7)),
    ggplot2::labs(caption = if (length(caption) > 0) paste(caption, collapse = ". "))
  )
  moved <- \(own, down, right) data.frame(own[c("row", "column")] + list(down, right), own["value"])
  list(cells = Map(moved, cells, shifts[[1]], shifts[[2]]), marks = marks)
}
