# The slopes of the covariates in a result of estimateBlocks(), and their standard errors.

# But for factors and sparse networks, a value for each pair is held several times over.
check_room_for_covariates <- function(covariates, network, layers) {
  sparse <- vapply(covariates, isS4, NA)
  if (!all(sparse | vapply(covariates, is.factor, NA))) {
    sampled <- sum(!sparse) <= most_factors && all(vapply(layers, can_sample_pairs, NA))
    forms <- if (sampled) "the covariates as factors or sparse networks, or "
    instead <- paste0("Or give ", forms, "traits of the nodes as `attributes`.")
    check_dense(network$nbNodes, "A covariate", prod(lengths(side_positions(network))), instead)
  }
}

# A fit with more factors visits every observed pair.
most_factors <- 5

# Whether factors spare a fit that visit, by the rules under "Covariates" in ?estimateBlocks.
can_sample_pairs <- function(layer) {
  network <- layer$network
  !family_of(layer)$dense && !identical(network$mask, "nonEdges") &&
    observed_count(network) > max(2e5, 8 * network$nbEdges)
}

# The variance of its slope would overflow.
check_covariate_size <- function(values, title) {
  values <- if (isS4(values)) values@x else values
  largest <- if (is.double(values)) max(0, abs(unclass(values)), na.rm = TRUE) else 0
  if (largest > 0 && largest < 1e-120) {
    abort("input", "The covariate ", quoted(title), " is nowhere above 1e-120 in size: rescale it.")
  }
}

# For the terms `pairs` and `sizes`, the slopes' `errors` and their degrees of `freedom`. This many
# standard errors out are the `low` and `high` limits of Q, and the `bounds` of slopes that have
# only one.
slope_errors <- function(result, reach = 0) {
  call_rust("slope_errors", joined_model(result), result$network, term_weights(result), reach)
}

# A layer's result with its slopes named, and their errors. `name` is how a message calls it.
with_slope_errors <- function(result, name) {
  if (is.null(result$covariates)) {
    return(result)
  }
  errors <- slope_errors(result)
  titles <- names(if (has_sites(result$network)) result$covariates[[1]] else result$covariates)
  named <- function(values) stats::setNames(replace(values, is.nan(values), NA), titles)
  of_term <- \(term, found) lapply(list(slopes = term$slopes, slopeErrors = found$errors), named)
  if (length(errors$sizes) > 0) {
    result$sizes[c("slopes", "slopeErrors")] <- of_term(result$sizes, errors$sizes)
  }
  first <- if (length(errors$pairs) > 0) of_term(result, errors$pairs) else result$sizes
  result[c("slopes", "slopeErrors")] <- first[c("slopes", "slopeErrors")]
  pairs <- paste0("the observed pairs", if (name != "network") paste0(" of `", name, "`"))
  for (title in names(which(is.na(result$slopeErrors)))) {
    warn(
      "covariates", "The covariate ", quoted(title), " is constant over ", pairs, ", or repeats ",
      "the other covariates or the blocks, or those leave it nothing to explain. Its slope cannot ",
      "be estimated, and has no interval: drop it."
    )
  }
  warn_of_separation(result$slopeErrors, pairs, "confint()")
  result
}

# `errors` are named by covariate. `source` gives the limit.
warn_of_separation <- function(errors, pairs, source) {
  for (title in names(which(is.infinite(errors)))) {
    warn(
      "covariates", "The covariate ", quoted(title), " separates ", pairs, ": for some of its ",
      "values, none or all of them are edges. Its slope thus has a limit on one side only. Report ",
      "that limit, which ", source, " gives, and not the estimate."
    )
  }
}

# A row for each slope: its `term`, `estimate`, `std.error`, degrees of `freedom` and any `bound`.
slope_table <- function(result, errors = slope_errors(result)) {
  of_term <- function(term, errors, prefix) {
    if (length(errors) > 0) {
      data.frame(
        term = paste0(prefix, names(term$slopes)),
        estimate = unname(term$slopes),
        std.error = unname(term$slopeErrors),
        freedom = errors$freedom,
        bound = errors$bounds
      )
    }
  }
  first <- of_term(result, errors$pairs, "")
  rbind(first, of_term(result$sizes, errors$sizes, if (is.null(first)) "" else "size:"))
}

# A row for each slope, with Wald's limits and its estimate.
slope_limits <- function(result, errors, tails) {
  slopes <- slope_table(result, errors)
  reach <- slopes$std.error * stats::qt(tails[2], slopes$freedom)
  limits <- slopes$estimate + cbind(-reach, reach, 0, deparse.level = 0)
  bounded <- which(is.infinite(reach))
  limits[cbind(bounded, 1 + (slopes$estimate[bounded] < 0))] <- slopes$bound[bounded]
  `rownames<-`(limits, slopes$term)
}

print_slopes <- function(x) {
  of_term <- function(term, what) {
    if (!is.null(term$baseline)) {
      cat("Slopes of the covariates, on ", what, ":\n", sep = "")
      print(signif(cbind(slope = term$slopes, `std. error` = term$slopeErrors), 3))
    }
  }
  of_term(x, rep_len(family_of(x)$scales, 2)[1 + (x$degreeCorrected || !is.null(x$density))])
  of_term(x$sizes, "the edges' normal scores")
}
