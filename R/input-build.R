# From a source, and what the user says was observed, to a network.

new_network <- function(nodes, fields, class = NULL) {
  structure(c(list(format = format_version), nodes, fields), class = c(class, "varsbm_network"))
}

network_from_source <- function(source, name, how) {
  if (source$nodes$nbNodes < 2 || any(vapply(source$nodes$modes, `[[`, 0L, "nbNodes") == 0)) {
    abort_input(name, "has no pair of nodes: a network needs at least two nodes.")
  }
  source$observation <- observation_positions(how, source, name)
  source <- if (is.null(source$inSecondMode)) source else with_modes_apart(source)
  listed <- !isTRUE(source$matrix)
  merges <- listed && !is.null(how$repeats) && (how$repeats != "once" || !is.null(source$values))
  build <- function(source) build_network(source, source$observation, name)
  built <- build(if (merges) without_repeats(source, name, how) else source)
  # A list with as many rows as edges has no repeats to look for.
  repeats <- listed && length(source$pairs$from) > built$network$nbEdges
  if (repeats && !merges && !is.null(source$values)) {
    merged <- without_repeats(source, name, how)
    built <- if (is.null(built$network$values)) built else build(merged)
  }
  network <- new_network(source$nodes, built$network)
  check_network(network, built$asymmetry, source, name, how)
  if (repeats) {
    report_repeats(source, network, name, how)
  }
  network$unitDiagonal <- if (could_be_correlations(source, network)) TRUE
  network$covariances <- if (are_covariances(network, source$variances)) TRUE
  network
}

check_network <- function(network, asymmetry, source, name, how) {
  tiny <- network$nbNodes <= 3 && !is.null(network$values) && !is_two_mode(network)
  if (tiny && isTRUE(source$matrix) && !isTRUE(source$declared)) {
    warn_input(
      name, "was read as an adjacency matrix, being square. If it lists edges, give it as a data ",
      "frame with the columns `from` and `to`."
    )
  }
  if (how$general) check_values(network, name, how[["na"]]) else check_binary(network, name)
  if (!is.null(asymmetry) && any(source$matrix, source$cells, isFALSE(how$directed))) {
    report_asymmetry(asymmetry, network, name, how$directed)
  }
  # A wave that was lost can be filled in from the others.
  if (all(observed_count(network) == 0, is.null(how[["time"]]))) {
    abort("input", "Every pair of `", name, "` is missing: there is nothing to learn from.")
  }
  if (isTRUE(source$blanks) && is.null(how[["na"]]) && network$nbMissing > 0) {
    check_blanks(network, source, name)
  }
  if (isTRUE(source$twoKinds) && how$general) {
    inform_input(
      name, "was read as one kind of node, but its columns look like two kinds. If they are, use ",
      advised_call(how, twoMode = TRUE), "; if not, set `twoMode = FALSE`."
    )
  }
  check_respondents(source$observation[["observedNodes"]], network)
}

# For each argument that says what was observed: pairs, or a 0 or 1 for each node.
observation_positions <- function(how, source, name) {
  nodes <- source$nodes
  if (how$unlisted) {
    known <- if (is.null(source$values)) TRUE else !is.na(source$values)
    return(list(observed = lapply(source$pairs, `[`, known)))
  }
  given <- how[intersect(observation_names, names(how))]
  if (is_two_mode(nodes) && !is.null(given[["observedSenders"]])) {
    rows <- node_flags(given[[1]], nodes$modes$row, "observedSenders")
    return(list(observedNodes = c(rows, integer(nodes$modes$col$nbNodes))))
  }
  read <- function(given, name) {
    if (name %in% c("missing", "observed")) {
      return(pair_positions(given, nodes, name))
    }
    unlist(Map(node_flags, per_mode(given, name, nodes), node_sets(nodes), name), use.names = FALSE)
  }
  Map(read, given, names(given))
}

node_flags <- function(seen, nodes, name) {
  if (!is.logical(seen)) {
    return(tabulate(node_positions(list(plain_column(seen)), nodes, name)[[1]], nodes$nbNodes))
  }
  seen <- in_node_order(seen, nodes, name)
  if (length(seen) != nodes$nbNodes || anyNA(seen)) {
    abort_argument(name, paste("TRUE or FALSE for each of", nodes$nbNodes, "nodes"), seen)
  }
  as.integer(seen)
}

# The source of a bipartite graph, with the nodes of each mode together.
with_modes_apart <- function(source) {
  second <- source$inSecondMode
  order <- order(second)
  position <- order(order)
  # Each pair keeps its order, by which one that is stored both ways is told from a repeat.
  across <- function(pairs) {
    lapply(pairs, function(ids) position[ids][second[pairs$from] != second[pairs$to]])
  }
  mode <- function(kept) node_set(sum(kept), source$nodes$nodeNames[kept])
  source$nodes <- two_mode_set(mode(!second), mode(second))
  source$pairs <- across(source$pairs)
  source[c("ordered", "directed")] <- FALSE
  names(source$observation) <- sub("Senders", "Nodes", names(source$observation))
  moved <- function(given) if (is.list(given)) across(given) else given[order]
  replace(source, "observation", list(lapply(source$observation, moved)))
}

# A list's `edges` with their `values` unless all are 1, and its `missing` pairs.
listed_cells <- function(source) {
  values <- source$values
  chosen <- function(keep) lapply(source$pairs, `[`, keep)
  cells <- list(edges = source$pairs, missing = chosen(0))
  if (anyNA(values) || any(values == 0)) {
    linked <- which(values != 0)
    cells <- list(edges = chosen(linked), missing = chosen(is.na(values)))
    values <- values[linked]
  }
  odd <- which(values != 1)
  if (any(cells$edges$from[odd] != cells$edges$to[odd])) {
    cells$values <- as.numeric(values)
  }
  cells
}

build_network <- function(source, observation, name) {
  pairs <- length(source$pairs$from) +
    sum(vapply(observation, function(given) length(if (is.list(given)) given$from), 0))
  check_size(pairs + length(source[["x"]]) / 4, 2 * limits$pairs, "pairs")
  cells <- if (is.null(source$pairs)) source[c("x", "p", "i")] else listed_cells(source)
  contradicted <- function(pair, own, other) {
    abort(
      "input", "The pair ", pair_label(source$nodes, pair), " is ", own, " in `", name, "`, but `",
      c(names(observation), name)[1], "` says that it is ", other, ". Correct one of the two",
      if (length(observation) == 0 && !source$ordered) ", or set `directed = TRUE`", "."
    )
  }
  failures <- list(
    unobserved_edge = function(pair) contradicted(pair, "an edge", "missing"),
    observed_missing = function(pair) contradicted(pair, "NA", "observed")
  )
  request <- c(cells, source[c("ordered", "directed")], source$nodes)
  call_rust("network", request, observation, failures = failures)
}

report_asymmetry <- function(asymmetry, network, name, directed) {
  cell <- function(pair) paste("cell", pair_label(network, pair))
  cells <- paste(cell(asymmetry$cell), "differs from", cell(rev(asymmetry$cell)))
  if (isFALSE(directed)) {
    abort(
      "input", "`directed` is FALSE, but `", name, "` is not symmetric: ", cells,
      ". Make it symmetric, NAs included, or set `directed = TRUE`."
    )
  }
  triangle <- min(asymmetry$triangles) == 0 && max(asymmetry$triangles) > 0
  if (triangle || asymmetry$pairs <= max(1, 0.05 * network$nbEdges)) {
    nearly <- paste("is symmetric but for", big_number(asymmetry$pairs), "of its pairs")
    warn_input(
      name, if (triangle) "has edges in one triangle only" else nearly, " (", cells, "), so it is ",
      "taken as directed. Confirm with partialNetwork(x, directed = TRUE), or else ",
      if (triangle) "set `directed = FALSE`." else "make it symmetric."
    )
  }
}

# In a survey, people who did not answer name nobody; but that is not to say they have no ties.
check_respondents <- function(seen, network) {
  if (network$directed && any(seen == 0) && all(seen[network$edges$i + 1L] > 0)) {
    warn(
      "input", "No node outside `observedNodes` sends an edge, and their ties to the others are ",
      "taken as observed and absent. If these are the respondents of a survey, give them as ",
      "`observedSenders` instead."
    )
  }
}
