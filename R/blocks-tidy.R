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
#' @param newdata `NULL`, or a larger network of the same kind: anything that [partialNetwork()]
#'   accepts. Its nodes are matched to those of `x` by name; without names, those of `x` come first.
#'   The old nodes keep their blocks, and the new ones are placed among them. The parameters are
#'   estimated again, and the logical column `new` marks the new nodes.
#' @param covariates,attributes Those of `newdata`, in any form that [estimateBlocks()] takes.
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
#' in their layer's. With several sets of nodes, `mode` is the set, and `glance()` counts the blocks
#' of each. With sites, `augment()` has a column `site`.
#'
#' With waves, `augment()` has a row for each node and wave, and the column `time`. `moved` says
#' whether the node's block differs from that of its last wave, and `moveProbability` is the chance
#' that it truly does. Both are `NA` in its first wave.
#' @examples
#' set.seed(1)
#' blocks <- estimateBlocks(primarySchool$day1, 3)
#' tidy(blocks)
#' glance(blocks)
#' head(augment(blocks))
#' @export
tidy.varsbm_blocks <- function(x, conf.int = TRUE, conf.level = 0.95, ...) { # nolint: object_name.
  warn_of_dots(...)
  results <- layer_results(x)
  wanted <- check_flag(conf.int, "conf.int")
  limits <- if (wanted) lapply(seq_along(results), block_intervals(x, conf.level, "conf.level"))
  stacked(Map(parameter_table, results, if (wanted) limits else list(NULL)))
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
    family = toString(unique(unlist(result$family))),
    degreeCorrected = isTRUE(result$degreeCorrected),
    nodes = frame_of(result$network)$nbNodes,
    block_columns(block_counts(result)),
    nobs = attr(bound, "nobs"),
    df = attr(bound, "df"),
    logLik = c(bound),
    AIC = stats::AIC(bound),
    BIC = stats::BIC(bound),
    evidence = c(result$evidence, NA_real_)[1],
    ICL = if (is.null(result$fit)) NA_real_ else fit_icl(result$fit$estimate),
    approximation = attr(bound, "approximation"),
    check.names = FALSE
  )
}

#' @rdname tidy.varsbm_blocks
#' @export
augment.varsbm_blocks <- function(
  x, draws = NULL, newdata = NULL, covariates = NULL, attributes = NULL, ...
) {
  warn_of_dots(...)
  if (!is.null(newdata)) {
    return(augment_new(x, draws, newdata, covariates, attributes))
  }
  for (name in c("covariates", "attributes")[!c(is.null(covariates), is.null(attributes))]) {
    warn_ignored(name, "there is no `newdata`")
  }
  result <- block_result(x)
  network <- result$network
  joined <- function(by_mode) unlist(by_mode, use.names = FALSE)
  ids <- function(nodes) lapply(node_sets(nodes), \(set) node_ids(set, seq_len(set$nbNodes)))
  nodes <- if (is_pooled(x)) of_all_sites(lapply(network$layers, ids)) else ids(network)
  table <- data.frame(node = joined(nodes))
  if (is_dynamic(x)) {
    table$node <- joined(ids(network$frame))[network$individuals]
    table$time <- factor(names(network$layers), names(network$layers))[node_sites(network)]
  } else if (is_pooled(x)) {
    table$site <- names(network$layers)[node_sites(network)]
  }
  table$mode <- rep(names(node_sets(network)), mode_sizes(network))
  table$block <- all_labels(result)
  largest <- function(tau) tau[cbind(seq_len(nrow(tau)), max.col(tau, "first"))]
  table$probability <- joined(lapply(mode_list(result$membership), largest))
  if (is_dynamic(x)) {
    table$moved <- has_moved(result)
    table$moveProbability <- replace(x$moves, is.na(table$moved), NA)
  }
  table$agreement <- if (!is.null(draws)) joined(agreement(result, read_draws(draws, x)))
  columns <- lapply(layer_results(x), effect_columns)
  layers <- rep(names(columns), lengths(columns))
  for (at in seq_along(columns)[is_layered(x)]) {
    rows <- match(seq_len(nrow(table)), layer_places(network, at))
    columns[[at]] <- lapply(columns[[at]], `[`, rows)
  }
  columns <- do.call(c, unname(columns))
  table[paste0(names(columns), if (is_layered(x)) ".", layers)[seq_along(columns)]] <- columns
  table
}

# The nodes of a larger network, of which those of `x` keep their blocks.
augment_new <- function(x, draws, newdata, covariates, attributes) {
  result <- block_result(x)
  old <- result$network
  if (!is.null(result$covariates) && is.null(covariates)) {
    abort("argument", "`x` has covariates, so give those of `newdata` as `covariates`.")
  }
  how <- list(twoMode = !is.null(old$nbRows), directed = all(old$directed))
  how[[if (is_dynamic(x)) "time" else "site"]] <- is_pooled(x)
  how <- if (inherits(newdata, "varsbm_network")) list() else Filter(isTRUE, how)
  network <- waves_as_sites(read_any(newdata, "newdata", how))
  kind <- \(network) list(set_names(network), layer_noun(network))
  if (!identical(kind(network), kind(old))) {
    abort("argument", "`newdata` must have the same kinds of node as `x`: read it in the same way.")
  }
  # Without names, the old nodes come first.
  extended <- function(labels, network) {
    of_set <- function(own, set) {
      named <- !is.null(names(own)) && !is.null(set$nodeNames)
      if (named) own else `length<-`(unname(own), max(set$nbNodes, length(own)))
    }
    mode_field(Map(of_set, mode_list(labels), node_sets(network)))
  }
  labels <- mode_field(likeliest_blocks(result))
  labels <- if (is_pooled(x)) by_site(labels, old) else labels
  sites <- intersect(names(labels), names(network$layers))
  labels <- if (is_pooled(x)) {
    Map(extended, labels[sites], network$layers[sites])
  } else {
    extended(labels, network)
  }
  known <- unheard(read_labels(if (length(labels) > 0) labels, network, "newdata"))
  kept <- names(x$family) %in% names(network$layers)
  family <- if (is_layered(x)) x$family[kept] else result$family
  request <- block_request(network, family, isTRUE(result$degreeCorrected), NULL, "blocks", known)
  table <- augment(fit_request(network, request, missSBM_param(), covariates, attributes), draws)
  # Blocks that hold no old node were left out.
  numbers <- as.integer(unlist(known$classes))
  table$block <- numbers[joined_labels(table$block, lengths(known$classes), network)]
  cbind(table, new = known$known == 0)
}

# The node effects of one layer, as a named list of columns.
effect_columns <- function(result) {
  effects <- list(effect = result$nodeEffects, sizeEffect = result$sizes$nodeEffects)
  columns <- lapply(do.call(c, lapply(effects, joined_effects)), unname)
  # c() numbers the two sides of a directed network.
  stats::setNames(columns, sub("2$", "In", sub("1$", "Out", names(columns))))
}
