#' Check whether a block model fits
#'
#' A block model can be fitted to any network, even to a ring or to teams that overlap, which have
#' no true blocks. This shows how rough its description is. It draws networks from the fit, and
#' compares them with the data on the observed pairs.
#'
#' | statistic | what it is | what too high a value suggests |
#' |---|---|---|
#' | spread of degrees | their standard deviation | hubs: use `degreeCorrected = TRUE` |
#' | triangles | sets of three linked nodes, in any direction | teams, or nearness in space |
#' | squares | with two modes, two rows linked to the same two columns | the same |
#' | returned ties | pairs that are edges in both directions | directions that go together |
#' | share of zeros | among the observed pairs | a wrong `family` |
#' | spread of values | the standard deviation of those that are not 0 | a wrong `family` |
#' | agreement between layers | the layer's mean cosine with the others | ties that last |
#' | ties that last | over waves, the share that remain after one, and two | ties that come back |
#' | nodes' totals | their distance from those of the draws | values that need node effects |
#' | spread by block pair | the same, for the values' standard deviations | unequal variances |
#'
#' Only the statistics that apply are given. The last two are in standard deviations of the draws,
#' and cannot be too low. The last passes over differences of up to a fifth. Node effects are fitted
#' to the degrees, so with them the spread of degrees is left out, and the draws' counts of
#' triangles, squares and returned ties are scaled to the degrees of the data. On a large network,
#' triangles and squares are estimated from a sample of the nodes.
#'
#' The ranges are wide enough that a network of the fitted kind falls outside any of them at most
#' about 5% of the time. On a large network even a slight misfit shows, so look at its size too.
#'
#' @param x A result of [estimateBlocks()] or [mlvar()], a [missSBM_fit], a [fittedSBM], or a
#'   [missSBM_collection] (its best model is used). For `plot()`, a result of `checkFit()`.
#' @param draws A whole number of networks to draw, at least 2.
#' @param ... Not used.
#' @return A data frame of class `varsbm_check`, with a row for each `statistic`: its `observed`
#'   value, the range from `low` to `high` that the fit allows, and whether it `fits`. With layers,
#'   waves or sites there is also a column `layer`. `plot()` returns a ggplot.
#' @examples
#' set.seed(1)
#' check <- checkFit(estimateBlocks(primarySchool$day1, 10))
#' check
#' plot(check)
#' @export
checkFit <- function(x, draws = 100) {
  check_given("x")
  draws <- check_count(draws, "draws", least = 2, most = limits$draws)
  results <- lapply(split_layers(x), \(x) of_observed_pairs(with_plug_in_fit(block_result(x))))
  # Layers on the same nodes are drawn together, so that they can be compared with each other.
  places <- if (is_several(x)) x$network$positions
  groups <- if (is.null(places)) list(results) else split(results, match(places, places))
  checks <- length(groups) + is_dynamic(x)
  of_group <- function(results) {
    request <- list(draws = draws, tau = joined_membership(results[[1]]), checks = checks)
    layers <- lapply(results, function(x) list(model = joined_blocks(x), network = x$network))
    found <- call_rust(
      "check_fit", layers, with_seed(request),
      control = missSBM_param(), label = "Drawing networks"
    )
    found$layer <- names(results)[found$layer]
    as.data.frame(found)
  }
  found <- do.call(rbind, unname(lapply(groups, of_group)))
  found <- rbind(found, if (is_dynamic(x)) check_lasting(x, min(draws, 20), checks))
  # Rounding must not put a value outside a range that is a single point.
  slack <- 1e-9 * abs(found$observed)
  found$fits <- found$low - slack <= found$observed & found$observed <= found$high + slack
  structure(found, class = c("varsbm_check", "data.frame"))
}

# The block model that the observed pairs of a result follow.
of_observed_pairs <- function(result) {
  if (has_biased_design(result)) {
    result$Q <- block_means(result$network, all_labels(result), dim(result$Q))$means
  }
  result
}

# What a statistic suggests when it is too high, and when it is too low.
misfit_hints <- list(
  "spread of degrees" = c(
    "Degrees differ more than the blocks allow: use estimateBlocks(degreeCorrected = TRUE).",
    "Degrees are more even than in any block model, as when each node names a set number of others."
  ),
  triangles = c(
    "Nodes that share a partner are linked more than the blocks explain, as in teams or in space.",
    "Nodes that share a partner are linked less than the blocks lead one to expect."
  ),
  squares = c(
    "Nodes that share one partner share others, more than the blocks explain.",
    "Nodes share fewer partners than the blocks lead one to expect."
  ),
  "returned ties" = c(
    "Ties are returned more than the blocks explain. Draws and predictions do not show that.",
    "Ties are returned less than the blocks lead one to expect, as in a pecking order."
  ),
  "agreement between layers" = c(
    "Layers share more ties than the blocks explain. Draws and predictions do not show that.",
    "Layers share fewer ties than the blocks lead one to expect, as friends and foes do."
  ),
  "nodes' totals" = paste(
    "The nodes' totals differ more than the fit allows. Use `degreeCorrected = TRUE`, or leave",
    "it and `family` out."
  ),
  "spread by block pair" = paste(
    "The values vary more between some blocks than between others, which the model does not",
    "allow for. Intervals and draws are too wide for some blocks, and too narrow for others."
  ),
  "share of zeros" = rep(paste(
    "The values do not follow this law: try `family = \"weighted\"`, or for correlations,",
    "Spearman's."
  ), 2)
)
misfit_hints[c("ties that last", "ties that last two waves")] <- list(c(
  "Ties last or come back more than the fit's one chance of persistence explains.",
  "Ties end sooner than the fit's one chance of persistence leads one to expect."
))
misfit_hints[["spread of values"]] <- misfit_hints[["share of zeros"]]

is_whole_check <- function(x) all(c("statistic", "observed", "low", "high", "fits") %in% names(x))

row_titles <- function(x) paste0(x[["layer"]], if (!is.null(x[["layer"]])) ": ", x$statistic)

#' @export
print.varsbm_check <- function(x, ...) {
  if (!is_whole_check(x)) {
    return(NextMethod())
  }
  if (nrow(x) == 0) {
    cat("No statistic applies to this network.\n")
    return(invisible(x))
  }
  shown <- function(values) vapply(values, \(value) format(value, digits = 3, big.mark = ","), "")
  high <- x$observed > x$high
  table <- data.frame(
    row_titles(x),
    shown(x$observed),
    paste(shown(x$low), "to", shown(x$high)),
    ifelse(x$fits, "fits", ifelse(high, "too high", "too low"))
  )
  names(table) <- c("", "observed", "drawn from the fit", "")
  print(table, row.names = FALSE, right = FALSE)
  cat("\n")
  if (all(x$fits)) {
    print_wrapped("In these respects the network looks like one drawn from the fit.")
  } else {
    print_wrapped("The blocks are only a rough description of this network.")
    hints <- Map(function(name, high) misfit_hints[[name]][2 - high], x$statistic, high)
    for (hint in unique(hints[!x$fits])) print_wrapped("- ", hint)
  }
  invisible(x)
}

#' @rdname checkFit
#' @export
plot.varsbm_check <- function(x, ...) {
  warn_of_dots(...)
  if (!is_whole_check(x) || nrow(x) == 0) {
    abort_argument("x", "a result of checkFit() with all its columns, and at least one row", x)
  }
  data <- as.data.frame(x)
  data$statistic <- factor(row_titles(x), row_titles(x))
  data$verdict <- ifelse(data$fits, "fits", "does not fit")
  data$line <- ""
  new_plot(data, y = "line") +
    ggplot2::geom_linerange(columns(xmin = "low", xmax = "high"), linewidth = 5, colour = "grey") +
    ggplot2::geom_point(columns(x = "observed", colour = "verdict", shape = "verdict"), size = 3) +
    ggplot2::facet_wrap("statistic", ncol = ceiling(nrow(x) / 6), scales = "free_x") +
    ggplot2::scale_colour_manual(values = c(fits = "#0072B2", "does not fit" = "#D55E00")) +
    ggplot2::scale_shape_manual(values = c(fits = 16, "does not fit" = 17)) +
    ggplot2::labs(
      x = NULL, y = NULL, colour = "The data", shape = "The data",
      caption = "Grey: the range of networks drawn from the fit"
    ) +
    ggplot2::theme(axis.ticks.y = ggplot2::element_blank())
}
