# A known trait of the nodes, shown beside their blocks.

# By set, the trait of every node, all as numbers or all as one factor. A set without one has NA.
read_trait <- function(by, network) {
  read <- function(x, name, nodes) {
    if (is.logical(x)) x[] <- as.character(x)
    if (!is.null(x)) covariate_of_nodes(x, name, nodes, TRUE, TRUE)
  }
  traits <- if (has_sites(network)) {
    over_sites(by, "by", network, read, unlist)
  } else {
    Map(read, per_mode(by, "by", network, TRUE), "by", node_sets(network))
  }
  given <- Filter(length, traits)
  if (length(unique(vapply(given, is.factor, NA))) != 1) {
    abort_argument("by", "numbers for each set of nodes that it has, or else factors for each", by)
  }
  all <- unlist(given, use.names = FALSE)
  of_set <- \(own, count) all[match(if (is.null(own)) rep(NA, count) else own, all)]
  stats::setNames(Map(of_set, traits, mode_sizes(network)), names(node_sets(network)))
}

trait_scale <- function(trait) {
  if (!is.factor(trait)) {
    return(ggplot2::scale_colour_viridis_c(name = "Trait", na.value = "grey80"))
  }
  guide <- if (nlevels(trait) > most_marks) "none" else large_keys()
  colours <- stats::setNames(rev(distinct_colours(nlevels(trait))), levels(trait))
  ggplot2::scale_colour_manual("Trait", values = colours, na.value = "grey80", guide = guide)
}

large_keys <- function(...) ggplot2::guide_legend(override.aes = list(size = 3, ...))

# Strips beside a heat map: left of its rows and, with two modes, above its columns. `cells` and
# `axes` are lists by panel.
trait_strips <- function(cells, axes) {
  of_side <- function(cells, axes, side) {
    axis <- axes[[side]]
    if (all(is.na(axis$by)) || side == 2 && identical(axis$positions, axes[[1]]$positions)) {
      return(NULL)
    }
    # The nodes of a cell share its width. On a long axis, some stand for all.
    sizes <- tabulate(axis$group)
    starts <- min(cells[[side]]) - 1.5 + axis$group[axis$order] +
      (sequence(sizes) - 1) / rep(sizes, sizes)
    shown <- unique(round(seq(1, length(starts), length.out = 1000)))
    across <- range(cells[[3 - side]]) + c(-0.5, 0.5)
    along <- list(starts[shown], c(starts[shown[-1]], max(cells[[side]]) + 0.5))
    beside <- rep(list(across[1] - 0.025 * diff(across)), 2)
    ends <- if (side == 1) c(beside, along) else c(along, beside)
    names(ends) <- c("column", "xend", "row", "yend")
    by <- axis$by[axis$order[shown]]
    data.frame(ends, margin = across[1] - 0.05 * diff(across), side, by)
  }
  of_panel <- \(cells, axes) do.call(rbind, lapply(1:2, of_side, cells = cells, axes = axes))
  strips <- stacked(Filter(length, Map(of_panel, cells, axes)))
  if (is.null(strips)) {
    return(NULL)
  }
  strips$layer <- if (!is.null(names(cells))) factor(strips$layer, names(cells))
  mapping <- columns(xend = "xend", yend = "yend", colour = "by")
  list(
    ggplot2::geom_segment(mapping, strips, linewidth = 3),
    ggplot2::geom_blank(columns(x = "margin"), strips[strips$side == 1, ]),
    ggplot2::geom_blank(columns(y = "margin"), strips[strips$side == 2, ]),
    trait_scale(strips$by)
  )
}
