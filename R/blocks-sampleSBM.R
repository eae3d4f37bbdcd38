#' Draw a network from a stochastic block model
#'
#' Each node's block is drawn from `blockProp`, then each pair's value from the model described in
#' [estimateBlocks()]. Except for `"gaussian"`, it takes time in proportion to the nodes and edges,
#' and makes no n x n object.
#'
#' @param nbNodes A whole number of nodes; for two modes, a `list(row = , col = )` of two.
#' @param blockProp A numeric vector of block proportions that add up to 1; for two modes, a
#'   `list(row = , col = )` of those.
#' @param connectParam A numeric matrix of block means, with senders or the first mode in rows; or a
#'   list that holds it as `mean` and, for `"gaussian"`, the variance as `var` (1 by default). For
#'   `"weighted"`, edges have log-normal values. The list can then hold `var`, the variance of their
#'   logarithms, and the matrix `edgeChance`, which is `1 - exp(-mean)` by default.
#' @param directed Logical: are the two directions of a pair drawn separately?
#' @param family A string: `"bernoulli"`, `"poisson"`, `"gaussian"` or `"weighted"`.
#' @param nodeEffects `NULL`, or a numeric vector with an effect for each node. If the network is
#'   directed it can be a matrix of two columns, for senders and for receivers. For two modes, a
#'   `list(row = , col = )` of vectors. For `"weighted"` they act on the chance of an edge.
#' @param waves `NULL`, or a whole number of waves to draw. `blockProp` is then for the first.
#' @param transitions A number: the chance that a node stays in its block from one wave to the next.
#'   Or a matrix with the chances of going from each row's block to each column's. For two modes it
#'   can be a `list(row = , col = )` of those.
#' @param persistence A number: the chance that a pair keeps its value from one wave to the next.
#' @return A list: `network`, the adjacency matrix (a `dgCMatrix`, or for `"gaussian"` a base
#'   matrix), and `labels`, an integer vector or for two modes a `list(row = , col = )`. With
#'   `waves`, `network` is a list of matrices, and labels are a matrix of nodes by waves.
#' @examples
#' drawn <- sampleSBM(1000, c(0.3, 0.7), matrix(c(0.05, 0.01, 0.01, 0.03), 2))
#' table(drawn$labels)
#'
#' Q <- matrix(c(0.3, 0.05, 0.05, 0.3), 2)
#' drawn <- sampleSBM(100, c(0.5, 0.5), Q, waves = 4, transitions = 0.9, persistence = 0.5)
#' estimateBlocks(partialNetwork(drawn$network, time = TRUE))
#' @export
sampleSBM <- function(
  nbNodes,
  blockProp,
  connectParam,
  directed = FALSE,
  family = c("bernoulli", "poisson", "gaussian", "weighted"),
  nodeEffects = NULL,
  waves = NULL,
  transitions = 1,
  persistence = 0
) {
  check_given("nbNodes", "blockProp", "connectParam")
  directed <- check_flag(directed, "directed")
  family <- check_choice(family, "family", names(families))
  two_modes <- length(nbNodes) == 2
  if (two_modes && directed) {
    abort("argument", "A network with two modes has no direction: leave `directed` out.")
  }
  modes <- function(x, name) if (two_modes) by_mode(x, name) else list(x)
  counts <- modes(if (two_modes) as.list(nbNodes) else nbNodes, "nbNodes")
  counts <- vapply(counts, check_node_count, 0L, "nbNodes", least = 2 - two_modes)
  shares <- lapply(modes(blockProp, "blockProp"), check_proportions)
  law <- families[[family]]
  full <- directed || two_modes
  model <- list(
    family = family,
    Q = check_block_matrix(connectParam, "connectParam", lengths(shares), full, law),
    variance = check_variance(connectParam, law),
    network = c(unnamed_nodes(counts), directed = directed)
  )
  if ("edgeChance" %in% law$takes) {
    model <- with_sizes(model, if (is.list(connectParam)) connectParam[["edgeChance"]], full)
  }
  if (!is.null(nodeEffects)) {
    effects <- Map(check_effects, modes(nodeEffects, "nodeEffects"), counts, directed, list(law))
    model$nodeEffects <- mode_field(effects)
  }
  check_room(drawing_bytes(model, shares)[["working"]])
  labels <- Map(\(count, share) sample.int(length(share), count, TRUE, share), counts, shares)
  if (is.null(waves)) {
    for (name in intersect(c("transitions", "persistence"), names(match.call()))) {
      warn_ignored(name, "there are no `waves`")
    }
    return(list(network = draw_values(model, labels), labels = mode_field(labels)))
  }
  waves <- check_count(waves, "waves", least = 2, most = limits$layers)
  check_room(waves * drawing_bytes(model, shares)[["kept"]])
  check_probabilities(persistence, "persistence", 1)
  model[c("persistence", "density")] <- list(persistence, rep(1, waves))
  transitions <- if (is.list(transitions)) modes(transitions, "transitions") else list(transitions)
  draw_waves(model, labels, Map(check_transitions, transitions, lengths(shares)))
}

# A number is the chance of staying.
check_transitions <- function(transitions, blocks) {
  if (is_number(transitions) && !is.matrix(transitions)) {
    moving <- (1 - transitions) / max(blocks - 1, 1)
    transitions <- diag(if (blocks > 1) transitions - moving else 1 - moving, blocks) + moving
  }
  valid <- is.numeric(transitions) && identical(dim(transitions), c(blocks, blocks))
  if (!valid || !isTRUE(all(transitions > -1e-12, abs(rowSums(transitions) - 1) < 1e-6))) {
    wanted <- paste("a chance, or a", blocks, "x", blocks, "matrix of chances whose rows sum to 1")
    abort_argument("transitions", wanted, transitions)
  }
  transitions
}

draw_waves <- function(model, first, transitions) {
  titles <- as.character(seq_along(model$density))
  moved <- \(labels, chances) draw_blocks(chances[labels, , drop = FALSE])
  paths <- list(`1` = first)
  for (wave in titles[-1]) paths[[wave]] <- Map(moved, paths[[length(paths)]], transitions)
  sides <- rep(list(side_positions(model$network)), length(titles))
  drawn <- with_lasting_ties(lapply(paths, draw_values, model = model), sides, model)
  labels <- stats::setNames(.mapply(cbind, paths, NULL), names(first))
  list(network = drawn, labels = mode_field(labels))
}

# The model in which edges have these chances, and log-normal values that give it its means.
with_sizes <- function(model, chances, full) {
  if (is.null(chances)) {
    chances <- -expm1(-model$Q)
  }
  chances <- check_block_matrix(chances, "connectParam$edgeChance", dim(model$Q), full)
  if (any((chances > 0) != (model$Q > 0))) {
    abort("argument", "In `connectParam`, `edgeChance` must be 0 where `mean` is, and only there.")
  }
  scores <- ifelse(chances > 0, log(model$Q / chances), 0) - model$variance / 2
  model$sizes <- list(scores = scores, variance = model$variance)
  model$edgeChance <- chances
  model
}

check_effects <- function(effects, count, directed, family) {
  valid <- is.numeric(effects) &&
    NROW(effects) == count &&
    NCOL(effects) <= 1 + directed &&
    all(is.finite(effects) & (effects >= 0 | family$dense))
  if (!valid) {
    wanted <- paste("a finite number", if (!family$dense) "from 0", "for each of", count, "nodes")
    abort_argument("nodeEffects", wanted, effects)
  }
  if (directed) matrix(as.numeric(effects), count, 2) else as.numeric(effects)
}

check_variance <- function(connectParam, family) {
  variance <- if (is.list(connectParam)) connectParam[["var"]]
  if (!"var" %in% family$takes) {
    if (!is.null(variance)) warn_ignored("connectParam$var", "this family has no such variance")
    return(NULL)
  }
  if (!is.null(variance) && (!is_number(variance) || !is.finite(variance) || variance < 0)) {
    abort_argument("connectParam$var", "a number from 0", variance)
  }
  as.numeric(c(variance, 1)[1])
}

# The bytes for `working` on one draw, and those `kept` in its result. `model` is a
# block_result() that needs no memberships, and `shares` has the blocks' proportions by mode.
drawing_bytes <- function(model, shares) {
  counts <- mode_sizes(model$network)
  pairs <- prod(rep_len(counts, 2))
  entries <- pairs * length(counts)
  if (family_of(model)$dense) {
    check_dense(max(counts), paste("A", family_of(model)$title, "network"), pairs)
    return(c(working = 40 * entries, kept = 8 * pairs))
  }
  # With covariates every pair is visited, and Q says little of how many are edges.
  if (has_covariates(model)) {
    share <- model$network$nbEdges / observed_count(model$network)
    return(c(working = 48 * entries, kept = 12 * share * pairs + 4 * sum(counts)))
  }
  effects <- mode_list(model$nodeEffects)
  totals <- if (is.null(model$nodeEffects)) counts else sapply(effects, \(x) colSums(cbind(x)))
  # A pair with a large count is still one edge.
  means <- if (is.null(model$sizes)) model$Q else model$edgeChance
  means <- pmin(means * prod(rep_len(totals, 2)), pairs)
  shares <- rep_len(shares, 2)
  cells <- drop(shares[[1]] %*% means %*% shares[[2]])
  edges <- cells / (2 - (model$network$directed || length(counts) == 2))
  check_size(round(edges), limits$pairs, "expected edges")
  c(working = 80 * edges + 40 * sum(counts), kept = 12 * cells + 4 * sum(counts))
}

# `labels` is a list, by mode.
draw_values <- function(model, labels) {
  network <- model$network
  request <- c(joined_blocks(model), directed = network$directed || is_two_mode(network))
  request$labels <- joined_labels(unlist(labels, use.names = FALSE), request$shape, network)
  # Two modes are drawn as edges from the rows to the columns, so that a pair is listed only once.
  request$means[, seq_len(sum(utils::head(request$shape, -1)))] <- 0
  drawn <- call_rust("draw_blocks", with_seed(request))
  allocating({
    starts <- utils::tail(drawn$lists$p, network$nbNodes - sum(network$nbRows) + 1)
    values <- sparse_edges(list(p = starts, i = drawn$lists$i), drawn$x, length(labels[[1]]))
    if (family_of(model)$dense) as.matrix(values) else values
  })
}

check_proportions <- function(blockProp, blocks = length(blockProp)) {
  check_size(blocks, limits$blocks, "blocks in `blockProp`")
  check_probabilities(blockProp, "blockProp", blocks)
  if (abs(sum(blockProp) - 1) > 1e-6) {
    abort("argument", "`blockProp` must add up to 1, but it adds up to ", sum(blockProp), ".")
  }
  as.numeric(blockProp)
}
