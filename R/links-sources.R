# The covariates and attributes of estimateLinks(), as the sources that it learns from and weighs.

# A table with more attributes than this is only one source: each would take time, and could pass
# the test of usefulness by chance.
most_single_attributes <- 32

# The `covariates`, the `attributes`, and a named list of `sources` that point into them. What is
# known from `elsewhere` comes first.
read_sources <- function(covariates, attributes, network, elsewhere) {
  covariates <- c(elsewhere$covariates, read_covariates(covariates, network, gaps = TRUE))
  attributes <- c(elsewhere$attributes, read_attributes(attributes, network))
  of_covariates <- lapply(seq_along(covariates), function(at) list(covariate = at))
  of_modes <- Map(attribute_sources, attributes, names(attributes), is_two_mode(network))
  sources <- c(stats::setNames(of_covariates, names(covariates)), do.call(c, unname(of_modes)))
  if (length(sources) > 0) list(covariates = covariates, attributes = attributes, sources = sources)
}

# Each attribute of a table by itself, and then all together.
attribute_sources <- function(entry, mode, two_modes) {
  singly <- entry$kind == "table" && length(entry$titles) <= most_single_attributes
  groups <- if (singly) stats::setNames(split(seq_along(entry$group), entry$group), entry$titles)
  if (length(groups) != 1) {
    title <- if (mode %in% c("row", "col")) "attributes" else sub("^... ", "", mode)
    title <- if (two_modes) paste(substr(mode, 1, 3), title) else title
    groups <- c(groups, stats::setNames(list(seq_along(entry$group)), title))
  }
  lapply(groups, function(columns) list(mode = mode, columns = columns))
}

# Every source gets a weight, but only those that helped are needed to predict.
with_kept_sources <- function(state) {
  titles <- names(state$sources)
  if (length(titles) > 0) {
    own <- seq_along(state$parts)
    taken <- state$parts %in% titles
    state$parts[taken] <- paste(state$parts[taken], "(in the network)")
    state$parts <- make.unique(c(state$parts, titles), " ")
    of_sources <- replace(numeric(length(titles)), state$kept, state$weights[-own])
    state$weights <- c(state$weights[own], of_sources)
    state$sources <- state$sources[state$kept]
  }
  state[names(state) != "kept"]
}
