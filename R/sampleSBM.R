#' Draw a network from a stochastic block model
#'
#' Each node's block is drawn from `blockProp`, then each pair's value from the model described in
#' [estimateBlocks()]. For 0/1 edges and counts it takes time in proportion to the nodes and edges,
#' and makes no n x n object.
#'
#' @param nbNodes A whole number of nodes; for two modes, a `list(row = , col = )` of two.
#' @param blockProp A numeric vector of block proportions that add up to 1; for two modes, a
#'   `list(row = , col = )` of those.
#' @param connectParam A numeric matrix of block means, with senders or the first mode in rows; or a
#'   list that holds it as `mean` and, for `"gaussian"`, the variance as `var` (1 by default).
#' @param directed Logical.
#' @param family A string: `"bernoulli"`, `"poisson"` or `"gaussian"`.
#' @param nodeEffects `NULL`, or a numeric vector with an effect for each node. If the network is
#'   directed it can be a matrix of two columns, for senders and for receivers. For two modes, a
#'   `list(row = , col = )` of vectors.
#' @return A list: `network`, the adjacency matrix (a `dgCMatrix`, or for `"gaussian"` a base
#'   matrix), and `labels`, an integer vector or for two modes a `list(row = , col = )`.
#' @examples
#' drawn <- sampleSBM(1000, c(0.3, 0.7), matrix(c(0.05, 0.01, 0.01, 0.03), 2))
#' table(drawn$labels)
#' @export
sampleSBM <- function(
  nbNodes,
  blockProp,
  connectParam,
  directed = FALSE,
  family = c("bernoulli", "poisson", "gaussian"),
  nodeEffects = NULL
) {
  check_given("nbNodes", "blockProp", "connectParam")
  directed <- check_flag(directed, "directed")
  family <- check_choice(family, "family", families)
  two_modes <- length(nbNodes) == 2
  if (two_modes && directed) {
    abort("argument", "A network with two modes has no direction: leave `directed` out.")
  }
  modes <- function(x, name) if (two_modes) by_mode(x, name) else list(x)
  counts <- vapply(
    modes(if (two_modes) as.list(nbNodes) else nbNodes, "nbNodes"),
    function(count) {
      if (is_number(count)) {
        check_size(count, limits$nodes, "nodes")
      }
      check_count(count, "nbNodes", least = 2 - two_modes)
    },
    0L
  )
  shares <- lapply(modes(blockProp, "blockProp"), check_proportions)
  Q <- check_block_matrix(
    connectParam,
    "connectParam",
    lengths(shares),
    directed || two_modes,
    family
  )
  effects <- if (!is.null(nodeEffects)) {
    Map(check_effects, modes(nodeEffects, "nodeEffects"), counts, directed, family)
  }
  model <- list(
    family = family,
    directed = directed,
    Q = Q,
    # Each of these is for the senders or rows, and then for the receivers or columns.
    counts = rep_len(counts, 2),
    shares = rep_len(shares, 2),
    effects = if (!is.null(effects)) end_effects(effects),
    twoModes = two_modes,
    variance = check_variance(connectParam, family)
  )
  bytes <- drawing_bytes(model)
  labels <- Map(
    function(count, share) sample.int(length(share), count, TRUE, share),
    counts,
    shares
  )
  list(network = draw_values(model, labels, bytes), labels = if (two_modes) labels else labels[[1]])
}

# From a matrix for each mode, the effects of the senders or rows, and of the receivers or columns.
end_effects <- function(effects) list(effects[[1]][, 1], effects[[length(effects)]][, 2])

draw_values <- function(model, labels, bytes) {
  allocating(
    switch(model$family, gaussian = draw_normal(model, labels), draw_sparse(model, labels, bytes))
  )
}

# A column for senders and one for receivers.
check_effects <- function(effects, count, directed, family) {
  valid <- is.numeric(effects) &&
    NROW(effects) == count &&
    NCOL(effects) <= 1 + directed &&
    all(is.finite(effects) & (effects >= 0 | family == "gaussian"))
  if (!valid) {
    wanted <- paste(
      "a finite number",
      if (family != "gaussian") "from 0",
      "for each of",
      count,
      "nodes"
    )
    abort_argument("nodeEffects", wanted, effects)
  }
  matrix(as.numeric(effects), count, 2)
}

check_variance <- function(connectParam, family) {
  variance <- if (is.list(connectParam)) connectParam[["var"]]
  if (!is.null(variance) && family != "gaussian") {
    warn_ignored("connectParam$var", "only the family \"gaussian\" has a variance")
  } else if (!is.null(variance) && (!is_number(variance) || !is.finite(variance) || variance < 0)) {
    abort_argument("connectParam$var", "a number from 0", variance)
  }
  c(variance, 1)[1]
}

# With effects, an edge of 0 or 1 is a Poisson count that is not 0.
hidden_rates <- function(model) {
  hidden <- model$family == "bernoulli" && !is.null(model$effects)
  if (hidden) -log1p(-pmin(model$Q, 1 - 1e-12)) else model$Q
}

drawing_bytes <- function(model) {
  if (model$family == "gaussian") {
    return(check_dense(max(model$counts), "A Gaussian network", prod(model$counts)))
  }
  totals <- if (is.null(model$effects)) model$counts else vapply(model$effects, sum, 0)
  # A pair with a large count is still one edge.
  means <- pmin(hidden_rates(model) * prod(totals), prod(model$counts))
  edges <- drop(model$shares[[1]] %*% means %*% model$shares[[2]]) /
    (2 - (model$directed || model$twoModes))
  check_size(round(edges), limits$pairs, "expected edges")
  bytes <- 80 * edges + 40 * sum(model$counts)
  check_memory(bytes)
  bytes
}

draw_normal <- function(model, labels) {
  values <- model$Q[labels[[1]], labels[[length(labels)]], drop = FALSE] +
    stats::rnorm(prod(model$counts), sd = sqrt(model$variance))
  if (!is.null(model$effects)) {
    values <- values + outer(model$effects[[1]], model$effects[[2]], `+`)
  }
  if (!model$twoModes) {
    diag(values) <- 0
    if (!model$directed) values[lower.tri(values)] <- t(values)[lower.tri(values)]
  }
  values
}

draw_sparse <- function(model, labels, bytes) {
  request <- list(
    labels = labels[[1]],
    connectivity = hidden_rates(model),
    directed = model$directed
  )
  effects <- if (is.null(model$effects)) lapply(model$counts, rep, x = 1) else model$effects
  if (model$twoModes) {
    request$labels <- c(labels$row, labels$col + nrow(model$Q))
    request$connectivity <- joined_means(request$connectivity)
    effects <- rep(list(unlist(effects)), 2)
  }
  if (model$family == "bernoulli" && is.null(model$effects)) {
    network <- sparse_edges(call_rust(rust_sample_edges, with_seed(request), bytes = bytes))
  } else {
    request[c("sending", "receiving")] <- effects
    drawn <- call_rust(rust_sample_counts, with_seed(request), bytes = bytes)
    network <- sparse_edges(drawn$lists)
    if (model$family == "poisson") network@x <- drawn$x
  }
  rows <- seq_len(model$counts[1])
  if (model$twoModes) network[rows, -rows, drop = FALSE] else network
}

check_proportions <- function(blockProp, blocks = length(blockProp)) {
  check_probabilities(blockProp, "blockProp", blocks)
  if (abs(sum(blockProp) - 1) > 1e-6) {
    abort("argument", "`blockProp` must add up to 1, but it adds up to ", sum(blockProp), ".")
  }
  as.numeric(blockProp)
}
