#' Choose the number of blocks by cross-validation
#'
#' Divides the observed pairs at random into parts, called folds. Each fold is held out in turn: the
#' models of [estimateBlocks()] are fitted to the rest, and their predictions are scored on the
#' fold. If whole nodes were sampled, whole nodes are held out. On large networks the held-out
#' non-edges are a weighted sample.
#'
#' Unless you give them, the family and whether nodes have effects are those that
#' `estimateBlocks(network, vBlocks)` chooses on the whole network. Every fold then uses them.
#'
#' Folds can run in parallel through [future::plan()], with the same result under any plan.
#'
#' @inheritSection estimateBlocks Settings
#'
#' @param network A network, or several: anything that [partialNetwork()] accepts. The loss is over
#'   the held-out pairs of all its layers or sites.
#' @param vBlocks A numeric vector of numbers of blocks. With two modes, a `list(row = , col = )` of
#'   such vectors, and likewise with more sets. Every combination is compared.
#' @param folds A whole number of folds, from 2 to 100.
#' @param control A list of settings: see "Settings".
#' @param family A string, as in [estimateBlocks()], or `NULL` to let the data choose.
#' @param degreeCorrected `TRUE` or `FALSE`: do nodes have effects? `NULL` lets the data choose.
#' @param x A result of `crossValidate()`.
#' @param ... Not used.
#' @return A list of class `varsbm_cv`: the vectors `vBlocks`, `loss` (the error of [scoreLinks()]
#'   over all held-out pairs) and `se` (its standard error across folds), and `best`, the number of
#'   blocks with the least loss. `as.data.frame()` gives the first three, and `plot()` a ggplot.
#'   With two modes, `vBlocks` and `best` are each a `list(row = , col = )`. The string `family`
#'   and the logical `degreeCorrected` say which model was validated.
#' @examples
#' set.seed(1)
#' cv <- crossValidate(primarySchool$day1, c(4, 8, 12), folds = 3)
#' cv
#' plot(cv)
#' @export
crossValidate <- function(
  network,
  vBlocks,
  folds = 5,
  control = list(),
  family = NULL,
  degreeCorrected = NULL
) {
  check_given("network", "vBlocks")
  network <- waves_as_sites(read_any(network, "network"))
  control <- as_control(control, unused = unused_by_blocks())
  model <- block_request(network, family, degreeCorrected, vBlocks, "vBlocks")
  if (!is.null(unlist(lapply(model$layers, `[[`, "samples")))) {
    reason <- "cannot be scored on held-out cells: use estimateBlocks()."
    abort_correlated("argument", "network", correlation_model, reason)
  }
  folds <- check_count(folds, "folds", least = 2, most = limits$folds)
  if (sum(vapply(layers_of(network), observed_count, 0)) < folds) {
    abort("argument", "`folds` is ", folds, ", but `network` has fewer observed pairs than that.")
  }
  by_values <- mode_field(lapply(model$layers, `[[`, "family"))
  chosen <- list(family = by_values, degreeCorrected = model$degreeCorrected)
  if (is.null(degreeCorrected) || is.null(family) && any(chosen$family != "bernoulli")) {
    # The arguments have had their warnings already.
    chosen <- suppressWarnings(
      estimateBlocks(network, vBlocks, family, degreeCorrected, control)[names(chosen)],
      classes = c("varsbm_argument_warning", "varsbm_ignored_warning")
    )
  }
  model$layers <- lapply(unname(chosen$family), \(family) list(family = family, maySwitch = FALSE))
  model[c("degreeCorrected", "all", "calibrates")] <- list(chosen$degreeCorrected, TRUE, FALSE)
  by_fold <- future.apply::future_lapply(
    seq_len(folds),
    held_out_errors,
    network = network,
    model = model,
    control = control,
    request = with_seed(list(folds = folds)),
    settings = own_options(),
    future.seed = TRUE
  )
  errors <- do.call(rbind, lapply(by_fold, `[[`, "errors"))
  squares <- vapply(by_fold, `[[`, 0, "squares")
  total <- if (sum(squares) > 0) sum(squares) else 1
  loss <- colSums(errors) / total
  # The standard error of a ratio of sums, which a fold with no edge does not upset.
  se <- apply(errors - outer(squares, loss), 2, stats::sd) * sqrt(folds) / total
  vBlocks <- stats::setNames(.mapply(c, model$shapes, NULL), names(node_sets(network)))
  best <- mode_field(lapply(vBlocks, `[`, which.min(loss)))
  result <- list(vBlocks = mode_field(vBlocks), loss = loss, se = se, best = best)
  structure(c(result, folds = folds, chosen, format = format_version), class = "varsbm_cv")
}

held_out_errors <- function(fold, network, model, control, request, settings) {
  previous <- options(settings)
  on.exit(options(previous))
  layers <- layers_of(network)
  request[c("fold", "budget")] <- list(fold, 5e5 / length(layers))
  held <- lapply(layers, \(layer) call_rust("hold_out", layer, request, control = control))
  # The squares of very small or very large values do not fit in a double. Layers count alike.
  unit_of <- function(network) if (is.null(network$values)) 1 else max(abs(network$values))
  units <- if (has_sites(network)) unit_of(network) else lapply(layers, unit_of)
  training <- Map(\(layer, held) replace(layer, names(held$training), held$training), layers, held)
  network <- if (has_layers(network)) replace(network, "layers", list(training)) else training[[1]]
  found <- compared_models(placed_layers(model$layers, network), network, model, with_seed(control))
  result <- new_blocks(found, network, model)
  error_of <- function(layer, held, unit) {
    predicted <- predictor(layer)$at(held[c("from", "to")]) / held$thinning
    predicted <- if (family_of(layer)$binary) pmin(predicted, 1) else predicted
    sum(held$weight * ((held$value - predicted) / unit)^2)
  }
  of_model <- function(at) {
    fit <- finished_blocks(with_models(result, lapply(found$layers, \(it) it$estimates[[at]])))
    sum(unlist(Map(error_of, split_layers(fit), held, units)))
  }
  squares <- unlist(Map(\(held, unit) (held$value / unit)^2, held, units))
  list(errors = vapply(seq_along(model$shapes), of_model, 0), squares = sum(squares))
}

#' @export
as.data.frame.varsbm_cv <- function(x, ...) data.frame(unclass(x)[c("vBlocks", "loss", "se")])

#' @export
print.varsbm_cv <- function(x, ...) {
  best <- paste(x$best, collapse = " x ")
  cat(x$folds, "-fold cross-validation: the least loss is at ", best, " blocks\n", sep = "")
  # A result that was saved by version 0.1.0 does not say.
  if (!is.null(x$family)) {
    titles <- unique(vapply(families[unlist(x$family)], `[[`, "", "title"))
    cat(toString(titles), " block models, ", describe_correction(x), "\n", sep = "")
  }
  print(as.data.frame(x), digits = 3, row.names = FALSE)
  invisible(x)
}

#' @rdname crossValidate
#' @export
plot.varsbm_cv <- function(x, ...) {
  warn_of_dots(...)
  data <- data.frame(value = x$loss, low = x$loss - x$se, high = x$loss + x$se)
  two_modes <- is.list(x$vBlocks)
  counts <- rev(mode_list(x$vBlocks))
  data$blocks <- counts[[1]]
  if (two_modes) {
    others <- Map(paste, counts[-1], names(counts)[-1], "blocks")
    panels <- do.call(paste, c(unname(rev(others)), sep = ", "))
    data$panel <- factor(panels, unique(panels))
  }
  axis <- paste("Number of", sub("^col$", "column", names(counts)[1]), "blocks")
  plot_against_blocks(data, which.min(x$loss), "Held-out error, with one standard error") +
    ggplot2::geom_linerange(columns(ymin = "low", ymax = "high")) +
    if (two_modes) list(ggplot2::facet_wrap("panel"), ggplot2::labs(x = axis))
}
