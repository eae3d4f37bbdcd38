#' Choose the number of blocks by cross-validation
#'
#' Holds out each fold of the observed pairs in turn, fits block models to the rest as
#' [estimateMissSBM()] does, and scores their probabilities on the fold. If whole nodes were
#' sampled, whole nodes are held out. Folds follow [future::plan()], with the same result under any
#' plan. On large networks the held-out non-edges are a weighted sample.
#'
#' @param network A network: anything that [partialNetwork()] accepts.
#' @param vBlocks A numeric vector of numbers of blocks.
#' @param folds A whole number of folds, from 2 to 100.
#' @param control A [missSBM_param()] or a list. `clusterInit` is not used, since it may have been
#'   derived from the held-out pairs.
#' @param x A result of `crossValidate()`.
#' @param ... Not used.
#' @return A list of class `varsbm_cv`: the vectors `vBlocks`, `loss` (the error of [scoreLinks()]
#'   over all held-out pairs) and `se` (its standard error across folds), and `best`, the number of
#'   blocks with the least loss. `as.data.frame()` gives the first three, and `plot()` a ggplot.
#' @examples
#' set.seed(1)
#' cv <- crossValidate(primarySchool$day1, c(4, 8, 12), folds = 3)
#' cv
#' plot(cv)
#' @export
crossValidate <- function(network, vBlocks, folds = 5, control = missSBM_param()) {
  check_given("network", "vBlocks")
  control <- as_control(control, unused = model_entries)
  control[model_entries] <- missSBM_param()[model_entries]
  network <- read_network(network, "network")
  vBlocks <- check_block_counts(vBlocks, network$nbNodes)
  folds <- check_count(folds, "folds", least = 2, most = 100)
  if (observed_count(network) < folds) {
    abort("argument", "`folds` is ", folds, ", but `network` has fewer observed pairs than that.")
  }
  check_memory(network_bytes(network) + 5 * table_bytes(network, vBlocks))
  by_fold <- future.apply::future_lapply(
    seq_len(folds),
    held_out_errors,
    network = network,
    vBlocks = vBlocks,
    control = control,
    request = with_seed(list(folds = folds)),
    future.seed = TRUE
  )
  errors <- do.call(rbind, lapply(by_fold, `[[`, "errors"))
  edges <- vapply(by_fold, `[[`, 0, "edges")
  loss <- colSums(errors) / max(sum(edges), 1)
  # The standard error of a ratio of sums, which a fold with no edge does not upset.
  se <- apply(errors - outer(edges, loss), 2, stats::sd) * sqrt(folds) / max(sum(edges), 1)
  result <- list(vBlocks = vBlocks, loss = loss, se = se, best = vBlocks[which.min(loss)])
  structure(c(result, folds = folds, format = format_version), class = "varsbm_cv")
}

held_out_errors <- function(fold, network, vBlocks, control, request) {
  request[c("fold", "budget")] <- list(fold, 5e5)
  held <- call_rust(
    rust_hold_out,
    network,
    request,
    bytes = 2e8 + 3 * network_bytes(network),
    control = control
  )
  network[names(held$training)] <- held$training
  model <- new_model(network, "dyad", list(), control)
  errors <- vapply(
    search_blocks(model, vBlocks, NULL, control),
    function(estimate) {
      predicted <- sbm_predictor(list(model = model, estimate = estimate))$at(held[c("from", "to")])
      sum(held$weight * (held$edge - pmin(predicted / held$thinning, 1))^2)
    },
    0
  )
  list(errors = errors, edges = as.numeric(sum(held$edge)))
}

#' @export
as.data.frame.varsbm_cv <- function(x, ...) data.frame(unclass(x)[c("vBlocks", "loss", "se")])

#' @export
print.varsbm_cv <- function(x, ...) {
  cat(x$folds, "-fold cross-validation: the least loss is at ", x$best, " blocks\n", sep = "")
  print(as.data.frame(x), digits = 3, row.names = FALSE)
  invisible(x)
}

#' @rdname crossValidate
#' @export
plot.varsbm_cv <- function(x, ...) {
  warn_of_dots(...)
  data <- cbind(as.data.frame(x), low = x$loss - x$se, high = x$loss + x$se)
  plot_against_blocks(
    data.frame(blocks = x$vBlocks, value = x$loss),
    which.min(x$loss),
    "Held-out error, with one standard error"
  ) +
    ggplot2::geom_linerange(
      columns(x = "vBlocks", ymin = "low", ymax = "high"),
      data,
      inherit.aes = FALSE
    )
}
