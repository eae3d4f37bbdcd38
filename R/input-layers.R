# Layers: several networks on the same nodes, from a list, an array or a column that splits edges.

has_layers <- function(network) inherits(network, "varsbm_layers")

# A list of its layers; a single network is the only one.
layers_of <- function(network) if (has_layers(network)) network$layers else list(network)

node_fields <- c("nbNodes", "nodeNames", "numericIds", "sortedNodes", "nbRows", "modes")

nodes_of <- function(network) unclass(network)[intersect(node_fields, names(network))]

new_layers <- function(layers) {
  kinds <- list(directed = NA, nbEdges = 0, nbMissing = 0)
  fields <- Map(function(kind, field) vapply(layers, `[[`, kind, field), kinds, names(kinds))
  new_network(nodes_of(layers[[1]]), c(fields, list(layers = layers)), "varsbm_layers")
}

# `accessor` is how the user's object leads to its layers.
abort_layers <- function(network, name, accessor = "partialNetwork(x)") {
  abort_input(
    name, "has the layers ", quoted(utils::head(names(network$layers), 12)), ", and this function ",
    "needs a single network. Pick one with ", accessor, "$layers[[",
    deparse1(names(network$layers)[1]), "]], or fit them together with estimateBlocks()."
  )
}

# The layers of a source that says for each of its pairs which `layer` it is in.
split_source <- function(source, name, how) {
  layer <- source[["layer"]]
  if (length(layer) == 0 || !is.atomic(layer)) {
    abort(
      "argument", "`layer` needs a list of edges, or a graph whose edges have that attribute. ",
      "Give other networks as a named list, with one for each layer."
    )
  }
  advice <- "has no layer. Fill the blank or drop the row."
  refuse_first(which(is_blank(layer)), \(row) paste(row_label(row, name), advice))
  rows <- split(seq_along(layer), id_text(layer, name))
  check_size(length(rows), limits$layers, "layers")
  kinds <- unique(layer)
  keys <- if (is.character(kinds) && all(is_numeral(kinds))) text_numbers(kinds) else kinds
  rows <- rows[unique(id_text(kinds[order(keys, method = "radix")], name))]
  of_layer <- function(rows) {
    source$pairs <- lapply(source$pairs, `[`, rows)
    source$values <- source$values[rows]
    numbers <- if (is.null(attr(name, "rows"))) rows else attr(name, "rows")[rows]
    name <- structure(name, lines = attr(name, "lines")[rows], rows = numbers)
    network_from_source(source, name, how)
  }
  new_layers(lapply(rows, of_layer))
}

# The matrices along the third dimension. Some packages stack theirs along the first.
array_layers <- function(x, name, how) {
  same <- function(a, b) dim(x)[a] == dim(x)[b] && setequal(dimnames(x)[[a]], dimnames(x)[[b]])
  if (same(2, 3) && !same(1, 2) && !isTRUE(how$twoMode)) {
    abort_input(
      name, "seems to have its layers along its first dimension, but they must be along the ",
      "third. Use partialNetwork(aperm(x, c(2, 3, 1))); or if its rows and columns are two kinds ",
      "of node, set `twoMode = TRUE`."
    )
  }
  check_size(dim(x)[3], limits$layers, "layers")
  layer <- function(at) array(x[, , at], dim(x)[1:2], dimnames(x)[1:2])
  stats::setNames(lapply(seq_len(dim(x)[3]), layer), dimnames(x)[[3]])
}

# The layers of a list of networks. Those with no name are called by their positions.
read_layers <- function(x, name, how) {
  check_size(length(x), limits$layers, "layers")
  untitled <- methods::allNames(x) %in% c("", NA)
  names(x)[untitled] <- which(untitled)
  if (length(x) == 0 || anyDuplicated(names(x))) {
    abort_argument(name, "a network, or a list of networks in which no name is used twice", x)
  }
  if (!is.null(how[["layer"]])) {
    abort("argument", "`", name, "` has its layers already: leave `layer` out.")
  }
  labels <- paste0(name, ifelse(untitled, "[[", "$"), names(x), ifelse(untitled, "]]", ""))
  checked <- c(check_how(how), general = TRUE)
  read <- function(x, label, nodes) {
    checked$nodes <- nodes
    if (inherits(x, "varsbm_network")) {
      return(read_network(x, label, how, general = TRUE))
    }
    source <- network_source(x, label, checked)
    # An edge list cannot name a node with no edge, so it waits for the nodes of the other layers.
    waits <- isTRUE(source$usedNodes) && is.null(nodes)
    if (waits) source else network_from_source(source, source$name, checked)
  }
  layers <- Map(read, x, labels, nodes_by_layer(checked, names(x)))
  waiting <- !vapply(layers, inherits, NA, "varsbm_network")
  sets <- Map(function(layer, waits) if (waits) layer$nodes else nodes_of(layer), layers, waiting)
  found <- joined_nodes(sets, labels, waiting)
  place <- function(layer, positions, label, waits) {
    if (!waits) {
      return(on_nodes(layer, positions, label, found$nodes))
    }
    layer[c("nodes", "pairs")] <- list(found$nodes, lapply(layer$pairs, \(ids) positions[ids]))
    network_from_source(layer, layer$name, checked)
  }
  new_layers(Map(place, layers, found$positions, labels, waiting))
}

# What `nodes` says of each layer. It is a list by layer, unless it is one by mode.
nodes_by_layer <- function(how, titles) {
  nodes <- how[["nodes"]]
  plain <- function(x) identical(class(x), "list")
  of_modes <- isTRUE(how$twoMode) || setequal(names(nodes), c("row", "col"))
  if (!plain(nodes) || of_modes && !any(vapply(nodes, plain, NA))) {
    return(list(nodes))
  }
  named <- !is.null(names(nodes))
  if (!all(names(nodes) %in% titles) || !named && length(nodes) != length(titles)) {
    abort_argument("nodes", paste("a list named by the layers", quoted(titles)), nodes)
  }
  if (named) nodes[titles] else nodes
}

# All the `nodes` of these sets, and the `positions` of each set's among them. The sets of edge
# lists are `waiting`; if all are, the nodes are sorted as those of a single list would be.
joined_nodes <- function(sets, labels, waiting) {
  two_modes <- vapply(sets, is_two_mode, NA)
  if (all(two_modes)) {
    row <- joined_nodes(lapply(sets, `[[`, c("modes", "row")), labels, waiting)
    col <- joined_nodes(lapply(sets, `[[`, c("modes", "col")), labels, waiting)
    positions <- Map(c, row$positions, lapply(col$positions, `+`, row$nodes$nbNodes))
    return(list(nodes = two_mode_set(row$nodes, col$nodes), positions = positions))
  }
  names <- lapply(sets, `[[`, "nodeNames")
  counts <- vapply(sets, `[[`, 0L, "nbNodes")
  # Nodes that were only numbered are called by their numbers.
  numbered <- vapply(names, is.null, NA)
  if (!any(two_modes) && all(vapply(names, identical, NA, names[[1]]), counts == counts[1])) {
    return(list(nodes = sets[[1]], positions = lapply(counts, seq_len)))
  }
  if (any(two_modes) || any(numbered) && (all(numbered) || !all(is_numeral(unlist(names))))) {
    abort(
      "input", "The nodes of `", c(labels[two_modes], labels[numbered])[1], "` have ",
      if (any(two_modes)) "two modes" else "no names", ", and cannot be matched to those of the ",
      "other layers. Name the nodes of every layer, and set one `twoMode` for all."
    )
  }
  names[numbered] <- lapply(counts[numbered], seq_len)
  names <- Map(function(own, label) check_node_names(id_text(own, label), label), names, labels)
  all <- unlist(names[order(waiting)], use.names = FALSE)
  flag <- function(field) any(vapply(sets, function(set) isTRUE(set[[field]]), NA))
  if (all(waiting)) {
    ids <- if (all(has("^(0|[1-9][0-9]{0,8})$", all))) as.integer(all) else all
    nodes <- mentioned_nodes(list(ids), "x")$nodes
  } else {
    for (apart in which(!waiting & !vapply(names, \(own) any(own %in% all[duplicated(all)]), NA))) {
      abort_input(labels[apart], "shares no node with another layer: check their names.")
    }
    nodes <- node_set(length(unique(all)), unique(all), flag("numericIds"), flag("sortedNodes"))
  }
  list(nodes = nodes, positions = lapply(names, match, nodes$nodeNames))
}

# The network among more nodes, or in another order. The pairs of a node that it lacks are missing.
on_nodes <- function(network, positions, name, nodes) {
  if (identical(positions, seq_len(nodes$nbNodes))) {
    return(new_network(nodes, unclass(network)[!names(network) %in% c("format", node_fields)]))
  }
  # Each undirected pair is taken once.
  ends <- sent_pairs(network$edges)
  once <- network$directed | ends[, 1] < ends[, 2]
  moved <- function(from, to) list(from = positions[from], to = positions[to])
  absent <- setdiff(seq_len(nodes$nbNodes), positions)
  # The observed pairs are listed, unless the others are fewer.
  all_pairs <- pair_count(c(nodes, directed = network$directed))
  few <- length(absent) > 0 && 2 * observed_count(network) < all_pairs
  observation <- if (few || network$mask == "nonEdges") {
    list(observed = do.call(moved, call_rust("observed_pairs", network)[c("from", "to")]))
  } else if (network$mask == "missing" || length(absent) > 0) {
    own <- missing_pairs(network, paste0("The missing pairs of `", name, "`"))
    lacking <- pairs_of_absent(absent, nodes, network$directed, name)
    list(missing = Map(c, moved(own[, 1], own[, 2]), lacking))
  } else {
    seen <- replace(rep(1L, nodes$nbNodes), positions[network$hidden], 0L)
    if (network$mask == "nodes") list(observedNodes = seen) else list(observedSenders = seen)
  }
  pairs <- moved(ends[once, 1], ends[once, 2])
  source <- list(nodes = nodes, pairs = pairs, values = network$values[once])
  source[c("ordered", "directed")] <- network$directed
  built <- build_network(source, observation, name)$network
  kept <- unclass(network)[intersect(c("unitDiagonal", "covariances", "samples"), names(network))]
  new_network(nodes, c(built, kept))
}

pairs_of_absent <- function(absent, nodes, directed, name) {
  what <- paste0("Listing the missing pairs of the nodes that `", name, "` lacks")
  instead <- "If those nodes were observed and had no edge, list them in `nodes`."
  check_dense(nodes$nbNodes, what, as.numeric(length(absent)) * nodes$nbNodes, instead)
  sides <- side_positions(nodes)
  sent <- expand.grid(from = intersect(absent, sides$row), to = sides$col)
  both <- directed || is_two_mode(nodes)
  Map(c, sent, expand.grid(from = sides$row, to = intersect(absent[both], sides$col)))
}

#' @export
as.matrix.varsbm_layers <- function(x, ...) abort_layers(x, "x", "x")

#' @export
print.varsbm_layers <- function(x, ...) {
  cat("Partly observed network with ", count_of(length(x$layers), "layer"), ":\n", sep = "")
  for (layer in names(x$layers)) {
    print_wrapped(layer, ": ", describe_network(x$layers[[layer]]))
  }
  invisible(x)
}
