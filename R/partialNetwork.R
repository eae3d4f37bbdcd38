#' A partly observed network
#'
#' Checks a network and puts it in the one form that the package works on. Every function that
#' takes a network calls this, so you need it only to say what was observed, or to check a large
#' network once.
#'
#' @section Matrices:
#' A cell is 1 (edge), 0 (no edge) or `NA` (not observed); the diagonal is ignored. Columns are
#' matched to rows by name. A data frame may hold the node names in its first column. An asymmetric
#' matrix is a directed network, with senders in rows; if it is nearly symmetric or fills one
#' triangle only, a warning says so.
#'
#' @section Edge lists:
#' Two columns hold the nodes of each pair, and an optional third holds 1, 0 or `NA`. Repeated
#' pairs and loops are dropped, and nodes are sorted by name. Where an edge list calls its nodes by
#' numbers, those numbers also stand for them in `missing`, `observed` and
#' [predict()][predict.varsbm_fit()]; elsewhere a number is a node's position.
#'
#' @param x A base matrix or table, any matrix of the Matrix package, a data frame (adjacency
#'   matrix or edge list), a two-column matrix of node ids, or an igraph, tidygraph or network
#'   object.
#' @param missing A two-column matrix or data frame of the pairs that were not observed.
#' @param observed Likewise, all the pairs that were observed, edges included.
#' @param observedNodes A vector of nodes, or a logical vector with a value for each node: those
#'   whose rows and columns were observed. Give at most one of these three.
#' @param nodes For an edge list: a vector of all node names, so that isolated nodes are kept, or
#'   their number if they are numbered from 1 or from 0.
#' @param directed `TRUE`, `FALSE`, or `NULL`: an edge list is then undirected, a matrix is
#'   directed if it is asymmetric, and a graph object says for itself.
#' @param ... Not used.
#' @return A list of class `varsbm_network`, with the fields `nbNodes`, `nodeNames`, `directed`,
#'   `nbEdges` and `nbMissing`. It stores the edges and the smallest description of what was
#'   observed. `as.matrix()` gives its adjacency matrix.
#' @seealso [varsbm-limits]
#' @examples
#' partialNetwork(primarySchool$day1)
#'
#' edges <- data.frame(from = c("Ann", "Ann", "Bo"), to = c("Bo", "Cy", "Cy"))
#' network <- partialNetwork(edges, missing = cbind("Cy", "Di"), nodes = c("Ann", "Bo", "Cy", "Di"))
#' as.matrix(network)
#' @export
partialNetwork <- function(
  x,
  missing = NULL,
  observed = NULL,
  observedNodes = NULL,
  nodes = NULL,
  directed = NULL
) {
  check_given("x")
  observation <- list(missing = missing, observed = observed, observedNodes = observedNodes)
  read_network(x, "x", observation[!vapply(observation, is.null, NA)], nodes, directed)
}

# `name` is what the caller calls its network argument.
read_network <- function(x, name, observation = list(), nodes = NULL, directed = NULL) {
  if (!is.null(directed)) {
    directed <- check_flag(directed, "directed")
  }
  if (length(observation) > 1) {
    abort("argument", "Give at most one of `missing`, `observed` and `observedNodes`.")
  }
  if (inherits(x, "varsbm_network")) {
    if (length(observation) > 0 || !is.null(nodes) || isTRUE(directed != x$directed)) {
      abort("argument", "`", name, "` is a partialNetwork() already: start again from its data.")
    }
    return(check_format(x))
  }
  source <- network_source(x, name, nodes, directed)
  if (is.null(source$directed)) {
    source$directed <- isTRUE(directed)
  }
  built <- build_network(source, observation, name)
  if (!is.null(built$asymmetry)) {
    report_asymmetry(built, source, name, directed)
  }
  network <- c(list(format = format_version), source$nodes, built$network)
  if (network$nbMissing == pair_count(network)) {
    abort("input", "Every pair of `", name, "` is missing: there is nothing to learn from.")
  }
  structure(network, class = "varsbm_network")
}

# A source has `nodes`, says whether its pairs are `ordered`, and holds either the values `x` of a
# matrix (with `p` and `i` if sparse) or the pairs `edges` and `missing`.
network_source <- function(x, name, nodes, directed) {
  source <- if (inherits(x, "igraph")) {
    igraph_source(x, name, directed)
  } else if (inherits(x, "network")) {
    statnet_source(x, name, directed)
  } else if (is.data.frame(x) || is_id_matrix(x)) {
    table_source(x, name, nodes, directed)
  } else if (is.matrix(x) || inherits(x, "Matrix")) {
    matrix_source(x, name)
  } else {
    abort_argument(name, "an adjacency matrix, an edge list, or an igraph or network object", x)
  }
  if (is.null(nodes) || isTRUE(source$usedNodes)) source else rename_nodes(source, nodes, name)
}

rename_nodes <- function(source, nodes, name) {
  count <- source$nodes$nbNodes
  if (is_number(nodes) && nodes == count) {
    return(source)
  }
  names <- if (is.atomic(nodes) && length(nodes) == count) id_text(nodes, "nodes")
  known <- source$nodes$nodeNames
  if (is.null(names) || !is.null(known) && !identical(names, known)) {
    abort("argument", "`nodes` does not match the ", count, " nodes of `", name, "`: leave it out.")
  }
  source$nodes <- node_set(count, check_node_names(names, "nodes"), is.numeric(nodes))
  source
}

observation_positions <- function(observation, nodes) {
  seen <- observation$observedNodes
  if (is.null(seen)) {
    return(Map(
      pair_positions,
      observation,
      list(nodes)[seq_along(observation)],
      names(observation)
    ))
  }
  if (is.logical(seen)) {
    if (length(seen) != nodes$nbNodes || anyNA(seen)) {
      abort_argument(
        "observedNodes",
        paste("TRUE or FALSE for each of", nodes$nbNodes, "nodes"),
        seen
      )
    }
    seen <- which(in_node_order(seen, nodes, "observedNodes"))
  } else {
    seen <- node_positions(seen, nodes, "observedNodes")
  }
  list(observedNodes = tabulate(seen, nodes$nbNodes))
}

build_network <- function(source, observation, name) {
  nodes <- source$nodes
  observation <- observation_positions(observation, nodes)
  pairs <- length(source$edges$from) +
    length(source$missing$from) +
    sum(vapply(observation, function(given) length(if (is.list(given)) given$from), 0))
  check_size(pairs + length(source$x) / 4, 2 * limits$pairs, "pairs")
  said <- paste0("`", c(names(observation), name)[1], "`")
  call_rust(
    rust_network,
    c(source, nodes["nbNodes"]),
    observation,
    bytes = 48 * pairs + 8 * length(source$x) + 64 * nodes$nbNodes,
    failures = list(
      not_binary = function(cell) abort_not_binary(name, nodes, cell, source$cell(cell)),
      unobserved_edge = function(pair) {
        abort(
          "input", "The pair ", pair_label(nodes, pair), " is an edge, but ", said,
          " says that it is missing. Remove it from the edges, or count it as observed."
        )
      },
      observed_missing = function(pair) {
        abort(
          "input", "The pair ", pair_label(nodes, pair), " is NA in `", name, "`, but ", said,
          " says that it was observed. Give its value, or leave ", said, " out."
        )
      }
    )
  )
}

report_asymmetry <- function(built, source, name, directed) {
  asymmetry <- built$asymmetry
  cells <- paste0(
    "cell ",
    pair_label(source$nodes, asymmetry$cell),
    " differs from cell ",
    pair_label(source$nodes, rev(asymmetry$cell))
  )
  if (isFALSE(directed)) {
    abort(
      "input", "`directed` is FALSE, but `", name, "` is not symmetric: ", cells,
      ". Make it symmetric, NAs included, or set `directed = TRUE`."
    )
  }
  cause <- if (min(asymmetry$triangles) == 0 && max(asymmetry$triangles) > 0) {
    "has edges in one triangle only"
  } else if (asymmetry$pairs <= max(1, 0.05 * built$network$nbEdges)) {
    paste("is symmetric but for", big_number(asymmetry$pairs), "of its pairs")
  }
  if (!is.null(cause)) {
    warn(
      "input", "`", name, "` ", cause, " (", cells, "), so it is taken as directed. Make it ",
      "symmetric, or confirm with partialNetwork(x, directed = TRUE)."
    )
  }
}

pair_count <- function(network) network$nbNodes * (network$nbNodes - 1) / (2 - network$directed)

# The entries of Rust's lists as a matrix of (list, partner).
list_entries <- function(lists) cbind(rep.int(seq_along(lists$p[-1]), diff(lists$p)), lists$i + 1L)

missing_pairs <- function(network, what) {
  check_dense(network$nbNodes, what, network$nbMissing)
  list_entries(call_rust(rust_missing_pairs, network, bytes = 24 * network$nbMissing))
}

sparse_edges <- function(lists) {
  size <- length(lists$p) - 1L
  methods::new(
    "dgCMatrix",
    p = lists$p,
    i = lists$i,
    x = rep(1, length(lists$i)),
    Dim = c(size, size)
  )
}

#' @rdname partialNetwork
#' @export
as.matrix.varsbm_network <- function(x, ...) {
  warn_of_dots(...)
  check_dense(x$nbNodes, "The adjacency matrix")
  adjacency <- matrix(0L, x$nbNodes, x$nbNodes)
  adjacency[list_entries(x$edges)[, 2:1, drop = FALSE]] <- 1L
  missing <- missing_pairs(x, "The adjacency matrix")
  adjacency[rbind(missing, if (!x$directed) missing[, 2:1])] <- NA
  name_nodes(adjacency, x, columns = TRUE)
}

describe_network <- function(network) {
  paste0(
    big_number(network$nbNodes),
    " nodes, ",
    big_number(network$nbEdges),
    if (network$directed) " directed" else " undirected",
    " edges, ",
    format(100 * network$nbMissing / pair_count(network), digits = 3),
    "% of pairs missing"
  )
}

#' @export
print.varsbm_network <- function(x, ...) {
  cat("Partly observed network: ", describe_network(x), "\n", sep = "")
  invisible(x)
}
