# A network has one set of nodes, or two: its rows and then its columns. Code that serves both works
# on lists with an entry for each set. A result's fields are such lists only if there are two.

node_sets <- function(network) if (is_two_mode(network)) network$modes else list(network)

mode_sizes <- function(network) vapply(node_sets(network), `[[`, 0, "nbNodes")

# The nodes of a network with this many in each mode.
unnamed_nodes <- function(sizes) {
  sets <- lapply(unname(sizes), node_set)
  if (length(sets) == 1) sets[[1]] else two_mode_set(sets[[1]], sets[[2]])
}

# What the sets are called, given any list with an entry for each.
mode_titles <- function(sets) if (length(sets) == 1) "nodes" else c("rows", "columns")

# From a field of a result to a list by mode, and back.
mode_list <- function(field) if (is.list(field)) field else list(field)

mode_field <- function(sets) if (length(sets) == 1) sets[[1]] else sets

# The numbers from 1 on, in runs of these lengths.
runs_of <- function(sizes) Map(`:`, cumsum(sizes) - sizes + 1, cumsum(sizes))

# By mode, the positions of its nodes in the network.
mode_positions <- function(network) runs_of(mode_sizes(network))

# The positions of the nodes in the rows of the adjacency matrix, and of those in its columns.
side_positions <- function(network) {
  stats::setNames(rep_len(mode_positions(network), 2), c("row", "col"))
}

# An argument as a list by mode. With two modes, the user gives that list.
per_mode <- function(x, name, network) if (is_two_mode(network)) by_mode(x, name) else list(x)

# Some entries of a vector, or rows of a matrix, with no copy if that is all of them.
node_rows <- function(x, nodes) {
  if (length(nodes) == NROW(x)) x else if (is.matrix(x)) x[nodes, , drop = FALSE] else x[nodes]
}

# A vector or matrix with a value or row for each node, as a field: named, and split by mode.
by_node <- function(x, network) {
  parts <- lapply(mode_positions(network), node_rows, x = x)
  mode_field(Map(name_nodes, parts, node_sets(network)))
}

# By mode, the number of blocks of a result.
block_counts <- function(result) dim(result$Q)[seq_along(node_sets(result$network))]
