# A network has one set of nodes, or two: its rows and then its columns. Layers can have more. Code
# that serves all works on lists by set. A result's fields are such lists only if there are several.

node_sets <- function(network) if (is_two_mode(network)) network$modes else list(network)

mode_sizes <- function(network) vapply(node_sets(network), `[[`, 0, "nbNodes")

# The nodes of a network with these one or two sets.
of_sets <- function(sets) if (length(sets) == 1) sets[[1]] else two_mode_set(sets[[1]], sets[[2]])

# The same with this many in each.
unnamed_nodes <- function(sizes) of_sets(lapply(unname(sizes), node_set))

# The keys of a list by set, such as the attributes.
set_names <- function(network) if (is_two_mode(network)) names(network$modes) else "col"

# What the sets are called, given any list with an entry for each.
mode_titles <- function(sets) {
  titles <- c(row = "rows", col = "columns")[names(sets)]
  if (length(sets) == 1) "nodes" else unname(ifelse(is.na(titles), names(sets), titles))
}

# From a field of a result to a list by mode, and back.
mode_list <- function(field) if (is.list(field)) field else list(field)

mode_field <- function(sets) if (length(sets) == 1) sets[[1]] else sets

# The numbers from 1 on, in runs of these lengths; and how many come before each run.
runs_of <- function(sizes) Map(`:`, starts_of(sizes) + 1, cumsum(sizes))

starts_of <- function(sizes) cumsum(sizes) - sizes

# By mode, the positions of its nodes in the network.
mode_positions <- function(network) runs_of(mode_sizes(network))

# The positions of the nodes in the rows of the adjacency matrix, and of those in its columns.
side_positions <- function(network) {
  stats::setNames(rep_len(mode_positions(network), 2), c("row", "col"))
}

# An argument as a list by set. With several, the user gives that list; with `either`, of some.
per_mode <- function(x, name, network, either = FALSE) {
  sets <- set_names(network)
  if (is_two_mode(network)) by_mode(x, name, either, sets)[sets] else list(x)
}

# Some entries of a vector, or rows of a matrix, with no copy if that is all of them.
node_rows <- function(x, nodes) {
  if (length(nodes) == NROW(x)) x else if (is.matrix(x)) x[nodes, , drop = FALSE] else x[nodes]
}

# A vector or matrix with a value or row for each node, as a field: named, and split by mode.
by_node <- function(x, network) {
  parts <- lapply(mode_positions(network), node_rows, x = x)
  mode_field(Map(name_nodes, parts, node_sets(network)))
}

# By set, the number of blocks of a result.
block_counts <- function(result) {
  sets <- node_sets(result$network)
  counts <- if (is.list(result$Q)) vapply(mode_list(result$membership), ncol, 0L) else dim(result$Q)
  stats::setNames(counts[seq_along(sets)], names(sets))
}
