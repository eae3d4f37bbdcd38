# What several networks offer once they are read: layers among one or more sets of nodes, or sites.
#
# Each of the `layers` is a network on its own nodes. Unless all have every node, `positions` says
# where each one's nodes are among those of all sets. Rust reads that with `setSizes`.

has_layers <- function(network) inherits(network, "varsbm_layers")

has_sites <- function(network) inherits(network, "varsbm_sites")

# Whether it has several networks that each have block means of their own.
has_relations <- function(network) has_layers(network) && !has_sites(network)

# Whether its sets have names of their own, rather than being rows and columns.
has_sets <- function(network) is_two_mode(network) && is.null(network$nbRows)

# A list of its layers or sites; a single network is the only one.
layers_of <- function(network) if (has_layers(network)) network$layers else list(network)

layer_noun <- function(network) {
  if (has_waves(network)) "wave" else if (has_sites(network)) "site" else "layer"
}

node_fields <- c("nbNodes", "nodeNames", "numericIds", "sortedNodes", "nbRows", "modes")

nodes_of <- function(network) unclass(network)[intersect(node_fields, names(network))]

new_layers <- function(layers, nodes = nodes_of(layers[[1]]), positions = NULL) {
  kinds <- list(directed = NA, nbEdges = 0, nbMissing = 0)
  fields <- Map(function(kind, field) vapply(layers, `[[`, kind, field), kinds, names(kinds))
  fields$layers <- layers
  if (has_sets(nodes) || any(lengths(positions) < nodes$nbNodes)) {
    fields[c("positions", "setSizes")] <- list(positions, as.integer(mode_sizes(nodes)))
  }
  new_network(nodes, fields, "varsbm_layers")
}

# The sites follow each other within each mode. Together they are one network, which has totals.
new_sites <- function(sites) {
  two_modes <- vapply(sites, is_two_mode, NA)
  refuse_first(names(sites)[two_modes != two_modes[1]], \(site) paste0(
    "Only one of the sites ", quoted(c(names(sites)[1], site)), " has two modes: set `twoMode`."
  ))
  sites <- with_one_direction(sites)
  of_mode <- function(...) {
    count <- sum(vapply(list(...), `[[`, 0L, "nbNodes"))
    names <- unlist(lapply(list(...), `[[`, "nodeNames"), use.names = FALSE)
    node_set(count, if (length(names) == count) names)
  }
  nodes <- of_sets(.mapply(of_mode, lapply(sites, node_sets), NULL))
  owners <- rep(row(site_sizes(sites)), site_sizes(sites))
  network <- new_layers(sites, nodes, unname(split(seq_along(owners), owners)))
  totals <- list(sites[[1]]$directed, sum(network$nbEdges), sum(network$nbMissing))
  network[c("directed", "nbEdges", "nbMissing")] <- totals
  network$values <- unlist(lapply(sites, `[[`, "values"), use.names = FALSE)
  structure(network, class = c("varsbm_sites", class(network)))
}

# A small directed network can be symmetric by chance.
with_one_direction <- function(layers) {
  directed <- vapply(layers, `[[`, NA, "directed")
  both_ways <- function(own) {
    own[c("nbEdges", "nbMissing")] <- list(2 * own$nbEdges, 2 * own$nbMissing)
    replace(own, "directed", TRUE)
  }
  replace(layers, any(directed) & !directed, lapply(layers[any(directed) & !directed], both_ways))
}

# A row for each site, with its number of nodes in each mode.
site_sizes <- function(sites) do.call(rbind, lapply(sites, mode_sizes))

# The position of each node's site.
node_sites <- function(network) {
  sizes <- site_sizes(layers_of(network))
  rep(row(sizes), sizes)
}

# The positions of a layer's nodes among all.
layer_places <- function(network, at) {
  if (is.null(network$positions)) seq_len(network$nbNodes) else network$positions[[at]]
}

# For each mode of a layer, which set it is.
layer_sets <- function(network, at) {
  first <- layer_places(network, at)[c(1, layers_of(network)[[at]]$nbRows + 1)]
  findInterval(first - 1, cumsum(mode_sizes(network))) + 1
}

# And the positions of its nodes within that set.
layer_nodes <- function(network, at) {
  starts <- cumsum(c(0, mode_sizes(network)))[layer_sets(network, at)]
  places <- layer_places(network, at)
  Map(\(own, start) places[own] - start, mode_positions(layers_of(network)[[at]]), starts)
}

# The part of a field by set that belongs to a layer, as a field by mode.
in_layer <- function(field, network, at) {
  own <- mode_list(field)[layer_sets(network, at)]
  mode_field(Map(\(nodes, values) node_rows(values, nodes), layer_nodes(network, at), own))
}

# All nodes of a layer's sets, whether it has them or not.
layer_frame <- function(network, at) {
  of_sets(lapply(node_sets(network)[layer_sets(network, at)], nodes_of))
}

# The networks that have block means of their own, as Rust reads them. Sites make one.
rust_layers <- function(network) {
  if (!has_relations(network) || is.null(network$positions)) {
    return(if (has_relations(network)) network$layers else list(network))
  }
  placed <- function(layer, own) {
    list(layers = list(layer), positions = list(own), setSizes = network$setSizes)
  }
  Map(placed, network$layers, network$positions)
}

# `accessor` is how the user's object leads to its layers.
abort_layers <- function(network, name, accessor = "partialNetwork(x)") {
  abort_input(
    name, "has the ", layer_noun(network), "s ", quoted(utils::head(names(network$layers), 12)),
    ", and this function needs a single network. Pick one with ", accessor, "$layers[[",
    deparse1(names(network$layers)[1]), "]], or fit them together with estimateBlocks()."
  )
}

#' @export
as.matrix.varsbm_layers <- function(x, ...) abort_layers(x, "x", "x")

#' @export
print.varsbm_layers <- function(x, ...) {
  cat("Partly observed network with ", count_of(length(x$layers), layer_noun(x)), ":\n", sep = "")
  if (has_sets(x)) print_wrapped("Sets: ", toString(paste(mode_sizes(x), names(x$modes))))
  for (layer in utils::head(names(x$layers), if (has_sites(x) || has_waves(x)) 12 else Inf)) {
    print_wrapped(layer, ": ", describe_network(x$layers[[layer]]))
  }
  if (has_sites(x)) print_wrapped("In all: ", describe_network(x))
  invisible(x)
}
