# Between a result's fields and a model as Rust holds it. With two modes, Rust has one table for the
# blocks of the rows and then those of the columns.

joined_term <- function(Q, effects, variance, two_modes) {
  effects <- if (is.matrix(effects)) {
    list(effects[, 1], effects[, 2])
  } else if (!is.null(effects)) {
    list(unlist(effects, use.names = FALSE))
  }
  list(means = if (two_modes) joined_means(Q) else Q, effects = effects, variance = variance)
}

# All of a block_result() but its memberships.
joined_blocks <- function(x, two_modes = is.list(x$membership)) {
  sizes <- x$sizes
  c(
    list(family = x$family, shape = if (two_modes) dim(x$Q) else c(0L, nrow(x$Q))),
    joined_term(if (is.null(sizes)) x$Q else x$edgeChance, x$nodeEffects, x$variance, two_modes),
    if (!is.null(sizes)) {
      scores <- joined_term(sizes$scores, sizes$nodeEffects, sizes$variance, two_modes)
      list(sizes = c(scores, list(values = sizes$values, cuts = sizes$cuts)))
    }
  )
}

# And with them.
joined_model <- function(x) {
  tau <- x$membership
  if (is.list(tau)) {
    none <- function(rows, columns) matrix(0, nrow(rows), ncol(columns))
    tau <- rbind(cbind(tau$row, none(tau$row, tau$col)), cbind(none(tau$col, tau$row), tau$col))
  }
  c(joined_blocks(x), list(tau = tau))
}

joined_means <- function(Q) rbind(cbind(diag(0, nrow(Q)), Q), cbind(t(Q), diag(0, ncol(Q))))

# Labels that count within each mode, as blocks of the joined model of this `shape`.
joined_labels <- function(labels, shape, network) {
  labels + shape[1] * (seq_along(labels) > sum(network$nbRows))
}

# The other way: the fields of a result. A later layer has the memberships of the `first`.
split_model <- function(model, network, first = NULL) {
  two_modes <- is_two_mode(network)
  blocks <- sum(model$shape)
  columns <- model$shape[1] + seq_len(model$shape[2])
  rows <- if (two_modes) seq_len(model$shape[1]) else columns
  table <- function(values) matrix(values, blocks)[rows, columns, drop = FALSE]
  effects <- function(term) {
    sides <- term$effects
    if (length(sides) == 2) sides <- list(cbind(out = sides[[1]], `in` = sides[[2]]))
    if (length(sides) > 0) by_node(sides[[1]], network)
  }
  membership <- first$membership
  if (is.null(first)) {
    dim(model$tau) <- c(network$nbNodes, blocks)
    membership <- by_node(model$tau, network)
  }
  if (is.null(first) && two_modes) {
    membership <- Map(function(tau, own) tau[, own, drop = FALSE], membership, list(rows, columns))
  }
  scores <- model$sizes$scores
  list(
    family = model$family,
    membership = membership,
    Q = table(model$Q),
    nodeEffects = effects(model$pairs),
    variance = if (length(model$pairs$variance) > 0) model$pairs$variance,
    edgeChance = if (!is.null(scores)) table(model$pairs$means),
    sizes = if (!is.null(scores)) {
      own <- list(scores = table(scores$means), nodeEffects = effects(scores))
      c(own, scores["variance"], model$sizes[c("values", "cuts")])
    }
  )
}
