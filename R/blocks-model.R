# Between a result's fields and a model as Rust holds it. With two modes, Rust has one table for the
# blocks of the rows and then those of the columns.

# Node effects as a list by side.
joined_effects <- function(effects) {
  if (is.matrix(effects)) {
    list(effects[, 1], effects[, 2])
  } else if (!is.null(effects)) {
    list(unlist(effects, use.names = FALSE))
  }
}

# `term` is a result, or its `sizes`. With slopes, the means are those of a typical pair.
joined_term <- function(term, means, two_modes) {
  typical <- term$typical
  means <- if (is.null(typical)) means else typical$means
  list(
    means = if (two_modes) joined_means(means) else means,
    effects = joined_effects(term$nodeEffects),
    factors = joined_effects(term$nodeFactors),
    variance = term$variance,
    slopes = if (!is.null(typical)) term$slopes,
    intercept = typical$intercept
  )
}

# All of a block_result() but its memberships.
joined_blocks <- function(x) {
  sizes <- x$sizes
  two_modes <- is_two_mode(x$network)
  pairs <- joined_term(x, if (is.null(sizes)) x$Q else x$edgeChance, two_modes)
  if (!is.null(x$density) && is.null(x$nodeEffects)) pairs$effects <- site_effects(x)
  c(
    list(family = x$family, shape = block_counts(x), samples = x[["samples"]]),
    pairs,
    joined_covariates(x),
    if (!is.null(sizes)) {
      scores <- joined_term(sizes, sizes$scores, two_modes)
      list(sizes = c(scores, list(values = sizes$values, cuts = sizes$cuts)))
    }
  )
}

# Rust knows only the default similarity, so a user's own is turned into covariates of pairs.
joined_covariates <- function(x) {
  covariates <- x$covariates
  if (!is.null(x$similarity) && !is_default_similarity(x$similarity)) {
    cells <- expand.grid(from = seq_len(x$network$nbNodes), to = seq_len(x$network$nbNodes))
    values <- pair_covariates(covariates, x$similarity, cells$from, cells$to)
    covariates <- lapply(asplit(values, 2), matrix, x$network$nbNodes)
  }
  covariate_request(covariates, x$network)
}

# And with them.
joined_model <- function(x) c(joined_blocks(x), list(tau = joined_membership(x)))

joined_membership <- function(x) {
  if (!is.list(x$membership)) {
    return(x$membership)
  }
  blocks <- runs_of(vapply(x$membership, ncol, 0L))
  widened <- \(tau, own) `[<-`(matrix(0, nrow(tau), sum(lengths(blocks))), , own, tau)
  do.call(rbind, Map(widened, x$membership, blocks))
}

# A block_result() cut down to the nodes that are `kept`, a logical vector.
among_nodes <- function(x, kept) {
  kept <- lapply(mode_positions(x$network), function(nodes) which(kept[nodes]))
  x <- with_node_fields(x, \(field) mode_field(Map(node_rows, mode_list(field), kept)))
  x["covariates"] <- list(covariates_among(x$covariates, kept))
  x$network <- unnamed_nodes(lengths(kept))
  x
}

joined_means <- function(Q) rbind(cbind(diag(0, nrow(Q)), Q), cbind(t(Q), diag(0, ncol(Q))))

# The other way: from the values of a joined table of this `shape`, those between these `sets`.
split_means <- function(values, shape, sets = seq_along(shape)) {
  sides <- rep_len(runs_of(shape)[sets], 2)
  matrix(values, sum(shape))[sides[[1]], sides[[2]], drop = FALSE]
}

# Labels that count within each mode, as blocks of the joined model of this `shape`.
joined_labels <- function(labels, shape, network) {
  labels + rep(unname(starts_of(shape)), mode_sizes(network))
}

# The result with the fields that Rust's `estimates` give: one joined model for each of
# rust_layers(), of which the first has the memberships.
with_models <- function(result, estimates) {
  network <- result$network
  sets <- node_sets(network)
  tau <- stats::setNames(estimates[[1]]$tau, names(sets))
  for (set in seq_along(tau)) {
    dim(tau[[set]]) <- c(sets[[set]]$nbNodes, estimates[[1]]$shape[set])
    dimnames(tau[[set]]) <- if (!is.null(sets[[set]]$nodeNames)) list(sets[[set]]$nodeNames, NULL)
  }
  result$membership <- mode_field(tau)
  own <- Map(split_model, estimates, list(network), seq_along(estimates))
  result <- with_layer_fields(result, own, model_fields)
  if (is.null(result$covariates)) {
    return(result)
  }
  own <- if (is_layered(result)) lapply(split_layers(result), unclass) else list(result)
  with_layer_fields(result, Map(with_slope_errors, own, layer_labels(network)), model_fields)
}

# The `model_fields` of the layer at this position.
split_model <- function(model, network, at) {
  is_part <- has_relations(network)
  sets <- if (is_part) layer_sets(network, at) else seq_along(model$shape)
  table <- function(values) split_means(values, model$shape, sets)
  regression <- function(term) {
    if (length(term$slopes) > 0) {
      typical <- list(means = table(term$typical), intercept = term$intercept)
      list(slopes = term$slopes, baseline = table(term$baseline), typical = typical)
    }
  }
  effects <- function(sides) {
    sides <- lapply(sides, by_node, network)
    sides <- if (is_part) lapply(sides, in_layer, network, at) else sides
    if (length(sides) == 2) cbind(out = sides[[1]], `in` = sides[[2]]) else sides[1][[1]]
  }

  scores <- model$sizes$scores
  fields <- list(
    family = model$family,
    Q = table(model$Q),
    nodeEffects = effects(model$pairs$effects),
    variance = if (length(model$pairs$variance) > 0) model$pairs$variance,
    edgeChance = if (!is.null(scores)) table(model$pairs$means),
    sizes = if (!is.null(scores)) {
      own <- list(scores = table(scores$means), nodeEffects = effects(scores$effects))
      own$nodeFactors <- effects(model$sizes$factors)
      c(own, scores["variance"], model$sizes[c("values", "cuts")], regression(scores))
    }
  )
  c(fields, regression(model$pairs))
}
