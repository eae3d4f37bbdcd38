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
  limits <- if (wanted) block_intervals(x, conf.level, "conf.level") else list(NULL)
  tables <- Map(parameter_table, lapply(split_layers(x), block_result), limits)
  if (is_layered(x)) stacked(tables) else tables[[1]]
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
  if (!is.null(result$slopes)) {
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
  Q <- result$Q
  data.frame(
    family = toString(unique(unlist(if (is_layered(x)) x$family else result$family))),
    degreeCorrected = !is.null(result$nodeEffects),
    nodes = result$network$nbNodes,
    if (is_two_mode(result$network)) {
      list(rowBlocks = nrow(Q), colBlocks = ncol(Q))
    } else {
      list(blocks = nrow(Q))
    },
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
  node_table(block_result(x), if (!is.null(draws)) read_draws(draws, x))
}

node_table <- function(result, draws) {
  network <- result$network
  of_mode <- function(nodes, tau, shares, effects, on_sizes, mode) {
    blocks <- max.col(tau, "first")
    table <- data.frame(node = node_ids(nodes, seq_along(blocks)))
    table$mode <- mode
    table[c("block", "probability")] <- list(blocks, tau[cbind(seq_along(blocks), blocks)])
    table$agreement <- unname(shares)
    for (part in list(list("effect", effects), list("sizeEffect", on_sizes))) {
      sides <- if (is.matrix(part[[2]])) c("Out", "In") else ""
      if (!is.null(part[[2]])) table[paste0(part[[1]], sides)] <- unname(part[[2]])
    }
    table
  }
  tables <- Map(
    of_mode,
    if (is_two_mode(network)) network$modes else list(network),
    mode_list(result$membership),
    if (is.null(draws)) list(NULL) else agreement(result, draws),
    mode_list(result$nodeEffects),
    mode_list(result$sizes$nodeEffects),
    if (is_two_mode(network)) list("row", "col") else list(NULL)
  )
  `rownames<-`(do.call(rbind, tables), NULL)
}
