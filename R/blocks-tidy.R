#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' Block models as data frames
#'
#' `tidy()` describes the pairs of blocks, `glance()` the whole model, and `augment()` the nodes.
#'
#' @param x A result of [estimateBlocks()] or [mlvar()], a [missSBM_fit], a [fittedSBM], or a
#'   [missSBM_collection] (its best model is used).
#' @param conf.int Logical: should the intervals of [confint()][varsbm-generics] be added?
#' @param conf.level A number between 0 and 1: their level.
#' @param draws `NULL`, the result of [sampleLabels()], or a whole number of draws to make. With
#'   draws, `augment()` adds the column `agreement`.
#' @param ... Not used.
#' @return A data frame.
#' * `tidy()` has a row for each pair of blocks, and for an undirected pair only one: `term`, the
#'   blocks `from` and `to`, the `estimate` of their mean, their observed `pairs`, `conf.low` and
#'   `conf.high`. Each slope of a covariate adds a row, which also has a `std.error`. That takes the
#'   labels as known, unlike the interval.
#' * `glance()` has one row: `family`, `degreeCorrected`, `nodes`, `blocks` (with two modes,
#'   `rowBlocks` and `colBlocks`), `nobs`, `df`, `logLik`, `AIC`, `BIC`, `evidence`, `ICL`, and the
#'   `approximation` that [logLik()][varsbm-generics] is. They are `NA` where the result has none.
#' * `augment()` has a row for each node: `node` (its name or position), with two modes its `mode`,
#'   its likeliest `block`, the `probability` of that block, and any `effect` (if directed,
#'   `effectOut` and `effectIn`). The family `"weighted"` adds `sizeEffect` in the same way. With
#'   `draws`, `agreement` is the share of them in which the node is in that block.
#'
#' With layers, `tidy()` has a first column `layer`, and the names of the effects in `augment()` end
#' in their layer's.
#' @examples
#' set.seed(1)
#' blocks <- estimateBlocks(primarySchool$day1, 3)
#' tidy(blocks)
#' glance(blocks)
#' head(augment(blocks))
#' @export
tidy.varsbm_blocks <- function(x, conf.int = TRUE, conf.level = 0.95, ...) { # nolint: object_name.
  warn_of_dots(...)
  wanted <- check_flag(conf.int, "conf.int")
  limits <- if (wanted) lapply(layer_positions(x), block_intervals(x, conf.level, "conf.level"))
  stacked(Map(parameter_table, layer_results(x), if (wanted) limits else list(NULL)))
}

parameter_table <- function(result, limits) {
  Q <- result$Q
  table <- data.frame(
    term = cell_names(Q),
    from = c(row(Q)),
    to = c(col(Q)),
    estimate = c(Q),
    pairs = round(c(block_means(result$network, all_labels(result), dim(Q))$pairs))
  )
  kept <- c(own_cells(result))
  if (!is.null(result$slopeErrors)) {
    slopes <- slope_table(result)
    rows <- nrow(table) + seq_len(nrow(slopes))
    table[rows, c("term", "estimate", "std.error")] <- slopes[c("term", "estimate", "std.error")]
    kept[rows] <- TRUE
  }
  if (!is.null(limits)) {
    table[c("conf.low", "conf.high")] <- unname(limits)
  }
  `rownames<-`(table[kept, ], NULL)
}

#' @rdname tidy.varsbm_blocks
#' @export
glance.varsbm_blocks <- function(x, ...) {
  warn_of_dots(...)
  result <- block_result(x)
  bound <- logLik(x)
  data.frame(
    family = toString(unique(unlist(if (is_layered(x)) x$family else result$family))),
    degreeCorrected = !is.null(result$nodeEffects),
    nodes = result$network$nbNodes,
    block_columns(block_counts(result)),
    nobs = attr(bound, "nobs"),
    df = attr(bound, "df"),
    logLik = c(bound),
    AIC = stats::AIC(bound),
    BIC = stats::BIC(bound),
    evidence = c(result$evidence, NA_real_)[1],
    ICL = if (is.null(result$fit)) NA_real_ else fit_icl(result$fit$estimate),
    approximation = attr(bound, "approximation")
  )
}

#' @rdname tidy.varsbm_blocks
#' @export
augment.varsbm_blocks <- function(x, draws = NULL, ...) {
  warn_of_dots(...)
  result <- block_result(x)
  sets <- node_sets(result$network)
  joined <- function(by_mode) unlist(by_mode, use.names = FALSE)
  table <- data.frame(node = joined(lapply(sets, \(set) node_ids(set, seq_len(set$nbNodes)))))
  table$mode <- rep(names(sets), mode_sizes(result$network))
  table$block <- all_labels(result)
  largest <- function(tau) tau[cbind(seq_len(nrow(tau)), max.col(tau, "first"))]
  table$probability <- joined(lapply(mode_list(result$membership), largest))
  table$agreement <- if (!is.null(draws)) joined(agreement(result, read_draws(draws, x)))
  columns <- lapply(layer_results(x), effect_columns)
  layers <- rep(names(columns), lengths(columns))
  columns <- do.call(c, unname(columns))
  table[paste0(names(columns), if (is_layered(x)) ".", layers)[seq_along(columns)]] <- columns
  table
}

# The node effects of one layer, as a named list of columns.
effect_columns <- function(result) {
  effects <- list(effect = result$nodeEffects, sizeEffect = result$sizes$nodeEffects)
  columns <- lapply(do.call(c, lapply(effects, joined_effects)), unname)
  # c() numbers the two sides of a directed network.
  stats::setNames(columns, sub("2$", "In", sub("1$", "Out", names(columns))))
}
