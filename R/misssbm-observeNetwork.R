#' Hide part of a network
#'
#' Draws which pairs are observed under a sampling design, and sets the others to `NA`. Designs
#' that sample nodes reveal the whole row and column of each sampled node. In the table, a dyad is a
#' pair, x is the covariates of a pair or a node, and K is the number of blocks.
#'
#' | `sampling` | `parameters` | chance of being observed |
#' |---|---|---|
#' | `"dyad"`, `"node"` | p | p, for each pair or node |
#' | `"snowball"` | waves, p | see below |
#' | `"covar-dyad"`, `"covar-node"` | slopes b | `plogis(intercept + b'x)` |
#' | `"double-standard"` | p0, p1 | p0 for a non-edge, p1 for an edge |
#' | `"block-dyad"` | K x K matrix | that of the pair's blocks |
#' | `"block-node"` | K values | that of the node's block |
#' | `"degree"` | a, b | `plogis(a + b * degree)`, by out-degree |
#'
#' Under `"snowball"`, the first wave samples each node with chance p, and each later wave adds the
#' nodes that those already sampled are linked to.
#'
#' @param adjacencyMatrix A network: anything that [partialNetwork()] accepts. Pairs that are
#'   missing in it stay missing.
#' @param sampling A string: the name of a design in the table.
#' @param parameters A numeric vector or matrix, as in the table.
#' @param clusters A vector with the block of each node, for `"block-dyad"` and `"block-node"`.
#' @param covariates A list of vectors or matrices, as in [estimateMissSBM()], for the designs that
#'   use them. Under `"covar-node"`, a factor has a slope for each level but its first.
#' @param similarity A function of two nodes' covariate vectors that returns their pair's.
#' @param intercept A number, for the designs that use covariates.
#' @return The adjacency matrix, with `NA` where a pair was not observed, never on the diagonal: a
#'   `dgCMatrix` if the input was sparse, otherwise a base matrix.
#' @examples
#' drawn <- sampleSBM(60, c(0.5, 0.5), matrix(c(0.5, 0.1, 0.1, 0.5), 2))
#' observed <- observeNetwork(drawn$network, "block-node", c(0.9, 0.4), clusters = drawn$labels)
#' partialNetwork(observed)
#' @export
observeNetwork <- function(
  adjacencyMatrix,
  sampling,
  parameters,
  clusters = NULL,
  covariates = list(),
  similarity = l1_similarity,
  intercept = 0
) {
  check_given("adjacencyMatrix", "sampling", "parameters")
  sampling <- check_design(sampling)
  network <- read_network(adjacencyMatrix, "adjacencyMatrix")
  check_dense(network$nbNodes, "observeNetwork()")
  ignored <- sampling %in% c("dyad", "node")
  unused <- c(
    clusters = !is.null(clusters) && !startsWith(sampling, "block"),
    covariates = length(covariates) > 0 && ignored,
    intercept = !isTRUE(intercept == 0) && !startsWith(sampling, "covar")
  )
  for (name in names(which(unused))) {
    warn_ignored(name, paste("the design", quoted(sampling), "does not use it"))
  }
  covariates <- check_covariates(if (!ignored) covariates, network)
  check_design_covariates(sampling, covariates, length(covariates) > 0)
  if (!is.function(similarity)) {
    abort_argument("similarity", "a function", similarity)
  }
  check_similarity_is_used(similarity, covariates, sampling == "covar-dyad")
  adjacency <- as.matrix(network)
  links <- !is.na(adjacency) & adjacency == 1
  chance <- switch(
    sampling,
    "dyad" = ,
    "node" = check_probabilities(parameters, "parameters", 1),
    "snowball" = check_probabilities(check_numbers(parameters, 2)[2], "parameters[2]"),
    "covar-dyad" = logistic_chance(
      covariate_array(covariates, similarity, network),
      parameters,
      intercept
    ),
    "covar-node" = logistic_chance(node_covariate_matrix(covariates), parameters, intercept),
    "double-standard" = check_probabilities(parameters, "parameters", 2)[links + 1],
    "degree" = stats::plogis(check_numbers(parameters, 2)[1] + parameters[2] * rowSums(links)),
    block_chance(sampling, parameters, clusters, network)
  )
  hidden <- if (designs[[sampling]]$unit == "dyad") {
    draw_hidden_pairs(chance, network)
  } else {
    draw_hidden_nodes(chance, links, if (sampling == "snowball") parameters[1])
  }
  adjacency[hidden] <- NA
  like_input(adjacency, adjacencyMatrix)
}

check_numbers <- function(parameters, size) {
  if (!is.numeric(parameters) || length(parameters) != size || !all(is.finite(parameters))) {
    abort_argument("parameters", paste("a vector of", size, "finite numbers"), parameters)
  }
  parameters
}

logistic_chance <- function(values, slopes, intercept) {
  if (!is_number(intercept)) {
    abort_argument("intercept", "a number", intercept)
  }
  count <- utils::tail(dim(values), 1)
  drop(stats::plogis(intercept + matrix(values, ncol = count) %*% c(check_numbers(slopes, count))))
}

block_chance <- function(sampling, parameters, clusters, network) {
  clusters <- in_node_order(clusters, network, "clusters")
  codes <- label_codes(clusters, "clusters", network$nbNodes)
  # Numbers index the parameters even if some block has no node.
  indexed <- is.numeric(clusters) && are_positions(clusters, NROW(parameters))
  labels <- if (indexed) clusters else codes
  blocks <- if (indexed) NROW(parameters) else max(codes)
  if (sampling == "block-node") {
    return(check_probabilities(parameters, "parameters", blocks)[labels])
  }
  check_block_matrix(parameters, "parameters", blocks, network$directed)[labels, labels]
}

# `blocks` is the number of rows, then of columns if that differs.
check_block_matrix <- function(x, name, blocks, directed, family = families[[1]]) {
  blocks <- rep_len(blocks, 2)
  if (is.list(x) && "mean" %in% names(x)) {
    x <- x$mean
  }
  if (all(blocks == 1) && is_number(x)) {
    x <- matrix(x)
  }
  if (!is.matrix(x) || any(dim(x) != blocks)) {
    abort_argument(name, paste0("a ", blocks[1], " x ", blocks[2], " matrix"), x)
  }
  if (family$binary) {
    check_probabilities(x, name)
  } else if (!is.numeric(x) || !all(is.finite(x) & x >= family$means[1])) {
    abort_argument(name, paste0("made of finite numbers", if (family$means[1] == 0) " from 0"), x)
  }
  x <- matrix(as.numeric(x), blocks[1])
  if (!directed && !isSymmetric(x)) {
    abort("argument", "`", name, "` must be symmetric, since the network is undirected.")
  }
  x
}

# R's generator is used as missSBM uses it, so that a seed hides the same pairs in both.
draw_hidden_pairs <- function(chance, network) {
  hidden <- matrix(FALSE, network$nbNodes, network$nbNodes)
  pairs <- which(if (network$directed) row(hidden) != col(hidden) else lower.tri(hidden))
  chance <- if (length(chance) > 1) chance[pairs] else chance
  hidden[pairs] <- stats::rbinom(length(pairs), 1, chance) == 0
  if (network$directed) hidden else hidden | t(hidden)
}

draw_hidden_nodes <- function(chance, links, waves) {
  if (!is.null(waves)) {
    waves <- check_count(waves, "parameters[1]")
  }
  sampled <- stats::runif(nrow(links)) < chance
  if (!is.null(waves)) {
    reached <- sampled
    while (waves > 1 && any(reached)) {
      reached <- !sampled & colSums(links[reached, , drop = FALSE]) > 0
      sampled <- sampled | reached
      waves <- waves - 1
    }
    # missSBM draws these too, and later draws under the same seed should agree with its own.
    stats::runif(nrow(links))
  }
  hidden <- outer(!sampled, !sampled, `&`)
  diag(hidden) <- FALSE
  hidden
}

like_input <- function(adjacency, input) {
  square <- (is.matrix(input) || inherits(input, "Matrix")) && nrow(input) == ncol(input)
  if (square && (is.null(colnames(input)) || identical(rownames(input), colnames(input)))) {
    diag(adjacency) <- as.integer(Matrix::diag(input) %in% 1)
    if (!is.null(rownames(input))) dimnames(adjacency) <- dimnames(input)
  }
  if (!is.matrix(input) || is.double(input)) {
    storage.mode(adjacency) <- "double"
  }
  sparse <- inherits(input, "sparseMatrix")
  if (sparse) methods::as(methods::as(adjacency, "generalMatrix"), "CsparseMatrix") else adjacency
}
