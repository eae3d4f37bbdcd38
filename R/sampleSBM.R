#' Draw a network from a stochastic block model
#'
#' Each node's block is drawn from `blockProp`, then each pair is an edge with the probability of
#' its two blocks. It takes time in proportion to the nodes and edges, and makes no n x n object.
#'
#' @param nbNodes A whole number of nodes.
#' @param blockProp A numeric vector of K block proportions that add up to 1.
#' @param connectParam A K x K numeric matrix of connection probabilities, senders in rows, or a
#'   list that holds it as `mean`.
#' @param directed Logical.
#' @return A list: `network`, a sparse adjacency matrix (`dgCMatrix`), and `labels`, an integer
#'   vector.
#' @examples
#' drawn <- sampleSBM(1000, c(0.3, 0.7), matrix(c(0.05, 0.01, 0.01, 0.03), 2))
#' table(drawn$labels)
#' @export
sampleSBM <- function(nbNodes, blockProp, connectParam, directed = FALSE) {
  check_given("nbNodes", "blockProp", "connectParam")
  if (is_number(nbNodes)) {
    check_size(nbNodes, limits$nodes, "nodes")
  }
  nbNodes <- check_count(nbNodes, "nbNodes", least = 2)
  directed <- check_flag(directed, "directed")
  blockProp <- check_proportions(blockProp)
  connectParam <- check_block_matrix(connectParam, "connectParam", length(blockProp), directed)
  edges <- drop(blockProp %*% connectParam %*% blockProp) * nbNodes^2 / (2 - directed)
  check_size(round(edges), limits$pairs, "expected edges")
  bytes <- 80 * edges + 40 * nbNodes
  check_memory(bytes)
  labels <- sample.int(length(blockProp), nbNodes, replace = TRUE, prob = blockProp)
  model <- list(labels = labels, connectivity = connectParam, directed = directed)
  list(
    network = sparse_edges(call_rust(rust_sample_edges, with_seed(model), bytes = bytes)),
    labels = labels
  )
}

check_proportions <- function(blockProp, blocks = length(blockProp)) {
  check_probabilities(blockProp, "blockProp", blocks)
  if (abs(sum(blockProp) - 1) > 1e-6) {
    abort("argument", "`blockProp` must add up to 1, but it adds up to ", sum(blockProp), ".")
  }
  as.numeric(blockProp)
}

#' Count the misclassified nodes
#'
#' @param labels,truth Vectors of the same length (numbers, text or factors): two labellings of
#'   the same nodes. They may have different numbers of blocks.
#' @return An integer: the number of nodes that differ under the best one-to-one matching of blocks.
#' @examples
#' misclassified(c(1, 1, 2, 2, 2), c("b", "b", "b", "a", "a"))
#' @export
misclassified <- function(labels, truth) {
  check_given("labels", "truth")
  nodes <- list(
    nbNodes = length(labels),
    nodeNames = if (!anyDuplicated(names(labels))) names(labels)
  )
  truth <- in_node_order(truth, nodes, "truth")
  labels <- label_codes(labels, "labels")
  truth <- label_codes(truth, "truth", length(labels))
  check_size(max(labels, truth), 2000, "distinct labels")
  call_rust(rust_misclassified, labels, truth, bytes = 32 * length(labels))
}
