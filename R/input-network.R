# What a network that has been read offers.

pair_count <- function(network) {
  if (has_sites(network)) {
    return(sum(vapply(network$layers, pair_count, 0)))
  }
  if (is_two_mode(network)) {
    return(as.numeric(network$nbRows) * (network$nbNodes - network$nbRows))
  }
  network$nbNodes * (network$nbNodes - 1) / (2 - network$directed)
}

observed_count <- function(network) pair_count(network) - network$nbMissing

# Unless its mask lists the non-edges, a network observes all the pairs that it does not list in one
# or two rectangles of its matrix. Each has the positions of its `row` and `col` nodes.
observed_rectangles <- function(network) {
  sides <- side_positions(network)
  hidden <- lapply(sides, function(nodes) nodes %in% network$hidden)
  of_seen <- list(row = sides$row[!hidden$row], col = sides$col)
  of_hidden <- list(row = sides$row[hidden$row], col = sides$col[!hidden$col])
  list(of_seen, of_hidden)[c(TRUE, network$mask == "nodes")]
}

# For each node, whether it is in no observed pair.
unseen_nodes <- function(network) {
  ends <- function(lists) diff(lists$p) + tabulate(lists$i + 1L, network$nbNodes)
  if (network$mask == "nonEdges") {
    return(ends(network$listed) + ends(network$edges) == 0)
  }
  ends_in <- function(rectangle) {
    inside <- lapply(rectangle, tabulate, network$nbNodes)
    inside$row * (sum(inside$col) - inside$col) + inside$col * (sum(inside$row) - inside$row)
  }
  # With two modes the lists hold each pair twice, and the rectangles once.
  pairs <- Reduce(`+`, lapply(observed_rectangles(network), ends_in))
  pairs * length(node_sets(network)) == ends(network$listed)
}

# The entries of Rust's lists as a matrix of (list, partner).
list_entries <- function(lists) cbind(rep.int(seq_along(lists$p[-1]), diff(lists$p)), lists$i + 1L)

# Lists by column, such as a network's, as a matrix of (sender, receiver).
sent_pairs <- function(lists) list_entries(lists)[, 2:1, drop = FALSE]

missing_pairs <- function(network, what) {
  check_dense(network$nbNodes, what, network$nbMissing)
  list_entries(call_rust("missing_pairs", network))
}

sparse_edges <- function(lists, values = NULL, rows = length(lists$p) - 1L) {
  values <- if (length(values) > 0) as.numeric(values) else rep(1, length(lists$i))
  size <- c(rows, length(lists$p) - 1L)
  methods::new("dgCMatrix", p = lists$p, i = lists$i, x = values, Dim = size)
}

#' @rdname partialNetwork
#' @export
as.matrix.varsbm_network <- function(x, ...) {
  warn_of_dots(...)
  what <- "The adjacency matrix"
  size <- lengths(side_positions(x), use.names = FALSE)
  check_dense(x$nbNodes, what, prod(size))
  # With two modes, each pair is kept where its sender is a row.
  cells <- function(pairs) cbind(pairs[, 1], pairs[, 2] - sum(x$nbRows))
  adjacency <- allocating(matrix(0L, size[1], size[2]))
  edges <- sent_pairs(x$edges)
  kept <- edges[, 1] <= size[1]
  adjacency[cells(edges[kept, , drop = FALSE])] <- if (is.null(x$values)) 1L else x$values[kept]
  missing <- missing_pairs(x, what)
  missing <- rbind(missing, if (!x$directed) missing[, 2:1])
  adjacency[cells(missing[missing[, 1] <= size[1], , drop = FALSE])] <- NA
  name_pairs(adjacency, x)
}

# A matrix of pairs, with this value for a node with itself.
without_loops <- function(x, network, value = 0) if (is_two_mode(network)) x else `diag<-`(x, value)

# Names the rows and columns of a matrix with a cell for each pair.
name_pairs <- function(x, network) {
  names <- rep_len(lapply(node_sets(network), `[[`, "nodeNames"), 2)
  if (any(lengths(names) > 0)) `dimnames<-`(x, names) else x
}

describe_network <- function(network) {
  two_modes <- is_two_mode(network)
  counts <- big_number(mode_sizes(frame_of(network)))
  kind <- if (!two_modes) if (network$directed) " directed" else " undirected"
  values <- if (!is.null(network$values)) paste(" with values", describe_range(network$values))
  paste0(
    paste(counts, collapse = " x "), " nodes", if (two_modes) " of two kinds", ", ",
    big_number(network$nbEdges), kind, " edges", values, ", ",
    format(100 * network$nbMissing / pair_count(network), digits = 3), "% of pairs missing"
  )
}

#' @export
print.varsbm_network <- function(x, ...) {
  cat("Partly observed network: ", describe_network(x), "\n", sep = "")
  invisible(x)
}
