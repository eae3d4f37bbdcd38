# The groups that the blocks form, and the groups of those.

# Rust's levels hold the units of both modes, those of the rows first. `shape` has the blocks.
split_levels <- function(levels, shape) {
  of_mode <- function(units) {
    kept <- list()
    for (level in levels) {
      groups <- match(level[units], unique(level[units]))
      units <- unique(level[units])
      if (max(groups) > 1 && anyDuplicated(groups) > 0) kept <- c(kept, list(groups))
    }
    kept
  }
  mode_field(lapply(runs_of(shape), of_mode))
}

# For each mode of a block_result(), a matrix with a row for each block and a column for each level:
# the block itself, its group, and so on.
block_paths <- function(result) {
  above <- function(paths, level) cbind(paths, level[paths[, ncol(paths)]])
  of_mode <- function(tau, levels) Reduce(above, levels, cbind(seq_len(ncol(tau))))
  levels <- if (is.null(names(result$hierarchy))) list(result$hierarchy) else result$hierarchy
  Map(of_mode, mode_list(result$membership), levels)
}

# The blocks in an order that keeps each group together.
tree_order <- function(paths) do.call(order, rev(asplit(paths, 2)))

#' The tree over the blocks
#'
#' [estimateBlocks()] finds which blocks form groups, and which groups form larger ones. This gives
#' that hierarchy as a binary tree, for [plot()], [cutree()] and the packages that draw dendrograms.
#' Within a group, the blocks whose means are most alike are joined first.
#'
#' @param x A result of [estimateBlocks()], with two blocks or more.
#' @param ... Not used.
#' @return An [hclust][stats::hclust] object whose leaves are the blocks. Its heights count levels:
#'   `cutree(tree, h = 1)` gives each block's group, which is `level = 2` in `labels()`, and `h = 2`
#'   gives the level above. With two modes, a `list(row = , col = )` of such trees, with `NULL` for
#'   a mode of one block.
#' @examples
#' set.seed(1)
#' blocks <- estimateBlocks(coauthorship)
#' tree <- as.hclust(blocks)
#' table(cutree(tree, h = 1))
#' plot(blocks, "hierarchy")
#' @importFrom stats as.hclust
#' @export
as.hclust.varsbm_blocks <- function(x, ...) {
  warn_of_dots(...)
  result <- block_result(x)
  if (all(block_counts(result) == 1)) {
    abort("argument", "`x` has one block, and so no tree.")
  }
  profiles <- vector("list", length(block_counts(result)))
  layers <- layer_results(x)
  for (at in seq_along(layers)) {
    sets <- rep_len(if (is_layered(x)) layer_sets(x$network, at) else seq_along(profiles), 2)
    Q <- layers[[at]]$Q / max(abs(layers[[at]]$Q), 1e-300)
    profiles[[sets[1]]] <- cbind(profiles[[sets[1]]], Q)
    profiles[[sets[2]]] <- cbind(profiles[[sets[2]]], t(Q))
  }
  mode_field(Map(block_tree, block_paths(result), profiles))
}

block_tree <- function(paths, means) {
  if (nrow(paths) == 1) {
    return(NULL)
  }
  # Square roots keep the largest means from deciding everything.
  unlike <- stats::dist(sign(means) * sqrt(abs(means)))
  apart <- 0.9 * unlike / max(unlike, 1e-300)
  for (level in seq_len(ncol(paths))[-1]) {
    apart <- apart + (stats::dist(paths[, level]) > 0)
  }
  tree <- stats::hclust(apart, "average")
  tree[c("labels", "call", "dist.method")] <- list(as.character(seq_len(nrow(paths))), NULL, NULL)
  tree
}

print_levels <- function(result) {
  paths <- block_paths(result)
  titles <- paste0("Levels", if (length(paths) > 1) paste(" of the", mode_titles(paths)))
  for (mode in which(vapply(paths, ncol, 0L) > 1)) {
    counts <- apply(paths[[mode]], 2, max)
    groups <- paste(" in", counts[-1], "groups", collapse = ",")
    print_wrapped(titles[mode], ": ", counts[1], " blocks", groups)
  }
}

# A band for each level, in which each block or group is as wide as its nodes are many.
plot_hierarchy <- function(result, placed) {
  of_mode <- function(paths, labels, mode) {
    order <- tree_order(paths)
    sizes <- tabulate(labels, nrow(paths))[order] / sum(!is.na(labels))
    bands <- lapply(seq_len(ncol(paths)), function(level) {
      groups <- paths[order, level]
      end <- cumsum(sizes)[!duplicated(groups, fromLast = TRUE)]
      top <- paths[order, ncol(paths)][!duplicated(groups)]
      data.frame(mode, level, group = unique(groups), start = c(0, end[-length(end)]), end, top)
    })
    do.call(rbind, bands)
  }
  paths <- block_paths(result)
  modes <- factor(mode_titles(paths), mode_titles(paths))
  bands <- do.call(rbind, Map(of_mode, paths, placed, modes))
  bands$width <- bands$end - bands$start
  bands$middle <- bands$start + bands$width / 2
  tops <- paste(bands$mode, bands$top)
  bands$colour <- factor(tops, unique(tops))
  roomy <- bands[bands$width > 0.008 + 0.012 * nchar(bands$group), ]
  new_plot(bands[bands$width > 0, ], x = "middle", y = "level") +
    ggplot2::geom_tile(
      columns(width = "width", fill = "colour"),
      height = 0.9, colour = "white", linewidth = 0.2, alpha = 0.55, show.legend = FALSE
    ) +
    ggplot2::geom_text(columns(label = "group"), roomy, size = 2.8) +
    ggplot2::scale_fill_manual(values = distinct_colours(nlevels(bands$colour))) +
    ggplot2::scale_y_continuous(breaks = seq_len(max(bands$level))) +
    (if (length(paths) > 1) ggplot2::facet_wrap("mode", ncol = 1)) +
    ggplot2::labs(
      x = "Share of the nodes", y = "Level",
      caption = "Level 1 has the blocks. The numbers are those of labels(x, level = )."
    ) +
    ggplot2::theme(panel.grid = ggplot2::element_blank())
}
