#' Count the misclassified nodes
#'
#' Compares two ways of putting the same nodes into blocks, whatever each calls its blocks.
#'
#' @param labels,truth Vectors of the same length (numbers, text or factors): two labellings of
#'   the same nodes. They may have different numbers of blocks.
#' @return An integer: the number of nodes that differ under the best one-to-one matching of blocks.
#' @examples
#' misclassified(c(1, 1, 2, 2, 2), c("b", "b", "b", "a", "a"))
#' @export
misclassified <- function(labels, truth) {
  check_given("labels", "truth")
  nodes <- node_set(length(labels), if (!anyDuplicated(names(labels))) names(labels))
  truth <- in_node_order(truth, nodes, "truth")
  labels <- label_codes(labels, "labels")
  truth <- label_codes(truth, "truth", length(labels))
  check_size(max(labels, truth), 2000, "distinct labels")
  call_rust("misclassified", labels, truth)
}
