#' Plot the result of estimateBlocks()
#'
#' Shows the network sorted by block, the block means, or how the model was chosen.
#'
#' In the matrix plots, blocks are sorted so that each group of the hierarchy stays together, and
#' the nodes of a block by their effect. Lines and numbers mark the blocks or, if there are more
#' than 30, the lowest level of groups that has at most 30. Nodes with no observed pair come last
#' and count in no block, unless attributes place them.
#'
#' Past 400 rows or columns, each cell is the mean over the pairs of some neighbouring nodes of one
#' block. Past 2,000, the fitted mean of a cell is taken over an even sample of its nodes. Counts,
#' such means of 0/1 edges, and real values that start near 0 are coloured on a square-root scale.
#' With more than four layers the panels are small, so cells are pooled sooner and are fewer.
#' Layers of different families are each coloured as a share of their own largest value.
#'
#' The type `"network"` needs the package igraph, whose layout is random: call `set.seed()` to get
#' the same picture again. Colours mark the same blocks or groups as the numbers of a matrix plot,
#' and shapes mark the sets of nodes. Past 3,000 nodes, or fewer if there are several panels, each
#' block or group becomes one point. At most 20,000 edges are drawn, whatever their values.
#'
#' @param x A result of [estimateBlocks()].
#' @param type A string:
#'   * `"data"`: the network's matrix, with missing pairs in a colour of their own;
#'   * `"expected"`: the same with each pair's mean, as `fitted()` gives it;
#'   * `"blocks"`: the table `Q` of block means or, with covariates, the mean of `fitted()` over
#'     each pair of blocks;
#'   * `"evidence"`: the evidence of the models compared;
#'   * `"hierarchy"`: the blocks and their groups;
#'   * `"sharing"`: how often two nodes share a block, in draws from [sampleLabels()];
#'   * `"flows"`: with waves, the blocks as bars, joined by bands of the nodes that stay or move;
#'   * `"network"`: the nodes and edges, coloured by block.
#' @param dimLabels A list of two strings, `row` and `col`: the titles of the axes.
#' @param layer With layers, waves or sites, a string or a number: the one to show. `NULL` gives a
#'   panel to each layer, or to each of the first 36 waves or sites.
#' @param draws For `"sharing"`: the result of [sampleLabels()], or a whole number of draws to make.
#' @param by A vector or a factor with a known trait of each node; with several sets of nodes, a
#'   list by set, and with sites, a list by site. A matrix plot sorts each block by it, and shows
#'   it as a strip. A network is drawn a second time in its colours, where a point for a block has
#'   the mean or the commonest value.
#' @param ... Not used.
#' @return A ggplot.
#' @examples
#' set.seed(1)
#' blocks <- estimateBlocks(primarySchool$day1, 2:6)
#' plot(blocks)
#' plot(blocks, "blocks")
#' plot(blocks, by = primarySchool$class)
#' if (requireNamespace("igraph", quietly = TRUE)) plot(blocks, "network")
#' @export
plot.varsbm_blocks <- function(
  x,
  type = c("data", "expected", "blocks", "evidence", "hierarchy", "sharing", "flows", "network"),
  dimLabels = NULL,
  layer = NULL,
  draws = 100,
  by = NULL,
  ...
) {
  warn_of_dots(...)
  # The other results call the picture of their blocks "meso".
  if (identical(unname(type), "meso")) {
    type <- "blocks"
  }
  type <- check_choice(type, "type", eval(formals()$type))
  plot_result(x, type, dimLabels, draws, by, layer = layer)
}

# The table of block means, with their `text` if there is room for it.
block_cells <- function(x, axes) {
  Q <- block_table(x, axes)[axes[[1]]$blockOrder, axes[[2]]$blockOrder, drop = FALSE]
  cells <- matrix_cells(Q)
  if (max(dim(Q)) <= 12) {
    # Means are shown to four digits of the largest, but always to two decimals.
    decimals <- max(2, 3 - floor(log10(max(abs(Q), 1e-300))))
    text <- vapply(signif(round(c(Q), decimals), 2), format, "", scientific = 3)
    cells$text <- if (ncol(Q) * max(nchar(text)) <= 60) text
  }
  cells
}

# The axes, numbers and caption of that table.
block_marks <- function(x, axes, cells) {
  # Each block has one cell here, whatever its size.
  by_block <- lapply(axes, function(axis) {
    marks <- axis$marks[axis$blockOrder]
    sizes <- tabulate(axis$marks[axis$labels], max(marks))[unique(marks)]
    ends <- which(!duplicated(marks, fromLast = TRUE))
    list(ends = stats::setNames(ends, paste0(unique(marks), " (", sizes, ")")), level = axis$level)
  })
  caption <- c(if (has_covariates(x)) "Means of fitted()", marks_caption(axes))
  text <- list(if (max(cells$column) > 6) upright_names(), if (!is.null(cells$text)) cell_labels())
  list(marked_axes(by_block, c(caption, "In brackets: the number of nodes")), text)
}

cell_labels <- function() {
  border <- if (has_ggplot2("4.0.0")) list(linewidth = 0) else list(label.size = 0)
  do.call(ggplot2::geom_label, c(list(columns(label = "text"), size = 2.7), border))
}

plot_evidence <- function(models) {
  counts <- models[seq_len(match("degreeCorrected", names(models)) - 1)]
  two_modes <- length(counts) > 1
  blocks <- rowSums(counts)
  corrected <- ifelse(models$degreeCorrected, "with", "without")
  data <- data.frame(blocks, value = models$evidence, corrected)
  # One block can be so far behind that the others would seem level.
  one <- data$blocks == length(counts)
  behind <- max(data$value) - data$value
  hidden <- one & sum(!one) > 1 & behind > 3 * max(behind[!one], 0)
  notes <- c(
    if (two_modes) paste0(", ", paste(counts[models$best, ], collapse = " x ")),
    if (any(hidden)) sprintf(". Not shown: one block, at %.0f", max(data$value[hidden]))
  )
  circled_best(data[!hidden, ], data[models$best, ], "Evidence (higher is better)", notes) +
    ggplot2::geom_point(columns(shape = "corrected", colour = "corrected"), size = 2) +
    ggplot2::scale_colour_manual(values = c(with = "#D55E00", without = "#0072B2")) +
    ggplot2::labs(shape = "Degree correction", colour = "Degree correction") +
    if (two_modes) ggplot2::xlab("Blocks of all kinds of node together")
}
