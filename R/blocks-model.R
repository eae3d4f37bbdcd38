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
  c(
    list(family = x$family, shape = block_counts(x), samples = x[["samples"]]),
    joined_term(x, if (is.null(sizes)) x$Q else x$edgeChance, two_modes),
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
  tau <- x$membership
  if (is.list(tau)) {
    none <- function(rows, columns) matrix(0, nrow(rows), ncol(columns))
    tau <- rbind(cbind(tau$row, none(tau$row, tau$col)), cbind(none(tau$col, tau$row), tau$col))
  }
  tau
}

# A block_result() cut down to the nodes that are `kept`, a logical vector.
among_nodes <- function(x, kept) {
  kept <- lapply(mode_positions(x$network), function(nodes) which(kept[nodes]))
  of_nodes <- \(field) if (!is.null(field)) mode_field(Map(node_rows, mode_list(field), kept))
  x[c("membership", "nodeEffects")] <- list(of_nodes(x$membership), of_nodes(x$nodeEffects))
  for (field in intersect(c("nodeEffects", "nodeFactors"), names(x$sizes))) {
    x$sizes[[field]] <- of_nodes(x$sizes[[field]])
  }
  of_pairs <- function(values) values[kept[[1]], kept[[length(kept)]], drop = FALSE]
  x$covariates <- lapply(x$covariates, \(it) if (is.null(dim(it))) of_nodes(it) else of_pairs(it))
  x$network <- unnamed_nodes(lengths(kept))
  x
}

joined_means <- function(Q) rbind(cbind(diag(0, nrow(Q)), Q), cbind(t(Q), diag(0, ncol(Q))))

# By mode, its blocks in the joined model of this `shape`.
mode_blocks <- function(shape) {
  stats::setNames(runs_of(shape), utils::tail(c("row", "col"), length(shape)))
}

# The other way, from the values of a joined table of this `shape`.
split_means <- function(values, shape) {
  sides <- rep_len(mode_blocks(shape), 2)
  matrix(values, sum(shape))[sides[[1]], sides[[2]], drop = FALSE]
}

# Labels that count within each mode, as blocks of the joined model of this `shape`.
joined_labels <- function(labels, shape, network) {
  labels + rep(cumsum(shape) - shape, mode_sizes(network))
}

# The fields of a result, from a joined model. A later layer has the memberships of the `first`.
split_model <- function(model, network, first = NULL) {
  table <- function(values) split_means(values, model$shape)
  regression <- function(term) {
    if (length(term$slopes) > 0) {
      typical <- list(means = table(term$typical), intercept = term$intercept)
      list(slopes = term$slopes, baseline = table(term$baseline), typical = typical)
    }
  }
  effects <- function(sides) {
    sides <- lapply(sides, by_node, network)
    if (length(sides) == 2) cbind(out = sides[[1]], `in` = sides[[2]]) else sides[1][[1]]
  }
  # Memberships can be large, and are shaped in place.
  for (mode in seq_along(model$tau)) {
    set <- node_sets(network)[[mode]]
    dim(model$tau[[mode]]) <- c(set$nbNodes, model$shape[mode])
    dimnames(model$tau[[mode]]) <- if (!is.null(set$nodeNames)) list(set$nodeNames, NULL)
  }
  names(model$tau) <- if (is.null(first)) names(node_sets(network))
  membership <- if (is.null(first)) mode_field(model$tau) else first$membership
  scores <- model$sizes$scores
  fields <- list(
    family = model$family,
    membership = membership,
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
