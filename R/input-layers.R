# Layers or sites from a list, an array, or a column that splits the edges.

# The argument that split the networks.
split_argument <- function(how) c(intersect(c("time", "site"), names(how)), "layer")[1]

check_layer_count <- function(count, how) {
  noun <- c(layer = "layers", site = "sites", time = "waves")[[split_argument(how)]]
  check_size(count, if (noun == "sites") limits$sites else limits$layers, noun)
}

# The layers or sites of an object that says for each of its pairs which it is in.
split_layers_of <- function(x, name, how) {
  argument <- split_argument(how)
  by_table <- argument != "layer" && how$layer %in% names(Filter(is.data.frame, how)[["nodes"]])
  own_nodes <- argument == "site" || !is.null(how[["sets"]]) || by_table
  # Those of each layer are known only once it has been split off.
  deferred <- own_nodes || is_plain_list(how[["nodes"]]) && !is_by_mode(how[["nodes"]], how)
  source <- network_source(x, name, if (deferred) how[names(how) != "nodes"] else how)
  name <- source$name
  rows <- layer_rows(source, how)
  if (by_table) {
    how$nodes <- split(how$nodes[names(how$nodes) != how$layer], how$nodes[[how$layer]], TRUE)
  }
  of_layer <- function(rows) {
    source$pairs <- lapply(source$pairs, `[`, rows)
    source$values <- source$values[rows]
    numbers <- if (is.null(attr(name, "rows"))) rows else attr(name, "rows")[rows]
    source$name <- structure(name, lines = attr(name, "lines")[rows], rows = numbers)
    source
  }
  sources <- lapply(rows, of_layer)
  sets <- given_sets(how[["sets"]], sources)
  each <- how_by_layer(how, names(rows), sets)
  if (deferred || argument == "layer" && is.null(how[["nodes"]]) && are_guilds(sources)) {
    sources <- Map(on_own_nodes, sources, each)
    return(joined_layers(sources, paste0(name, "$", names(rows)), each, sets))
  }
  new_layers(Map(\(source, how) network_from_source(source, source$name, how), sources, each))
}

# By layer, in their order, the positions of its pairs in the source.
layer_rows <- function(source, how) {
  argument <- split_argument(how)
  name <- source$name
  layer <- source[["layer"]]
  if (length(layer) == 0 || !is.atomic(layer)) {
    abort(
      "argument", "`", argument, "` needs a list of edges, or a graph whose edges have that ",
      "attribute. Give other networks as a named list, with one for each ", argument,
      if (argument != "layer") paste0(", and set `", argument, " = TRUE`"), "."
    )
  }
  advice <- paste0("has no ", argument, ". Fill the blank or drop the row.")
  refuse_first(which(is_blank(layer)), \(row) paste(row_label(row, name), advice))
  kinds <- unique(layer)
  keys <- if (is.character(kinds) && all(is_numeral(kinds))) text_numbers(kinds) else kinds
  if (argument == "time") keys <- wave_keys(kinds, length(layer), source$nodes$nbNodes, how)
  check_layer_count(length(kinds), how)
  titles <- id_text(kinds, name)
  rows <- split(seq_along(layer), titles[match(layer, kinds)])
  rows[unique(titles[order(keys, method = "radix")])]
}

# Whether the layers of one table have two modes, of which one has no node in two layers.
are_guilds <- function(sources) {
  apart <- \(end) !anyDuplicated(unlist(lapply(sources, \(it) unique(it$pairs[[end]]))))
  isTRUE(sources[[1]]$usedNodes) && is_two_mode(sources[[1]]$nodes) && apart("from") != apart("to")
}

# The source on the nodes that `nodes` lists, or else on those that its pairs mention.
on_own_nodes <- function(source, how) {
  source <- if (is.null(source$inSecondMode)) source else with_modes_apart(source)
  all <- source$nodes
  two_modes <- is_two_mode(all) || isTRUE(how$twoMode)
  ids <- function(at) if (is.null(all$nodeNames)) at else as_ids(all$nodeNames[at])
  ends <- lapply(if (is_two_mode(all)) sorted_ends(source$pairs) else source$pairs, ids)
  found <- unheard(listed_nodes(ends, how[["nodes"]], source$name, two_modes))
  source[c("nodes", "usedNodes", "inSecondMode", "twoKinds")] <- list(found$nodes, TRUE, NULL, NULL)
  source$pairs <- stats::setNames(found$positions, c("from", "to"))
  if (two_modes) source[c("ordered", "directed", "guessedUndirected")] <- FALSE
  source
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
  check_layer_count(dim(x)[3], how)
  layer <- function(at) array(x[, , at], dim(x)[1:2], dimnames(x)[1:2])
  stats::setNames(lapply(seq_len(dim(x)[3]), layer), dimnames(x)[[3]])
}

# The layers or sites of a list of networks. Those with no name are called by their positions.
read_layers <- function(x, name, how) {
  check_layer_count(length(x), how)
  untitled <- methods::allNames(x) %in% c("", NA)
  names(x)[untitled] <- which(untitled)
  if (length(x) == 0 || anyDuplicated(names(x))) {
    abort_argument(name, "a network, or a list of networks in which no name is used twice", x)
  }
  if (!is.null(how[["layer"]])) {
    abort("argument", "`", name, "` has its layers already: leave `layer` out.")
  }
  for (argument in names(Filter(Negate(isTRUE), how[intersect(c("site", "time"), names(how))]))) {
    abort_argument(argument, paste0("TRUE, since `", name, "` is split already"), how[[argument]])
  }
  labels <- paste0(name, ifelse(untitled, "[[", "$"), names(x), ifelse(untitled, "]]", ""))
  sets <- if (split_argument(how) == "layer") given_sets(how[["sets"]], x)
  each <- how_by_layer(c(check_how(how), general = TRUE), names(x), sets)
  read <- function(x, label, own) {
    if (inherits(x, "varsbm_network")) {
      return(read_network(x, label, how[!names(how) %in% c("site", "time", "sets")], TRUE))
    }
    network_source(x, label, own)
  }
  joined_layers(Map(read, x, labels, each), labels, each, sets)
}

is_plain_list <- function(x) identical(class(x), "list")

is_by_mode <- function(x, how) {
  two_modes <- isTRUE(how$twoMode) || setequal(names(x), c("row", "col"))
  two_modes && !any(vapply(x, is_plain_list, NA))
}

# The arguments for each layer. Those that name nodes can be lists by layer, if not by mode.
how_by_layer <- function(how, titles, sets) {
  given <- how[intersect(c("nodes", observation_names), names(how))]
  listed <- Filter(\(x) is_plain_list(x) && (!is_by_mode(x, how) || is.data.frame(x[[1]])), given)
  listed <- Map(listed_by_layer, listed, names(listed), list(titles))
  of_layer <- function(at) {
    for (argument in names(listed)) how[[argument]] <- listed[[argument]][[at]]
    if (!is.null(sets)) how$twoMode <- sets[[at]][1] != sets[[at]][2]
    if (isTRUE(how$twoMode)) how$directed <- NULL
    how
  }
  lapply(seq_along(titles), of_layer)
}

# A list that has an entry for each layer, or is named by some of them.
listed_by_layer <- function(x, name, titles) {
  named <- !is.null(names(x))
  miscounted <- !named && length(x) != length(titles)
  if (!all(names(x) %in% titles) || anyDuplicated(names(x)) || miscounted) {
    abort_argument(name, paste("a list named by the layers", quoted(utils::head(titles, 12))), x)
  }
  stats::setNames(if (named) x[titles] else x, titles)
}

# Several networks from their sources; those that were read before are networks already.
joined_layers <- function(sources, labels, each, sets) {
  of_sites <- !is.null(each[[1]][["site"]])
  # An edge list cannot name a node with no edge, so it waits for the nodes of the other layers.
  waits <- \(source, how) !of_sites && isTRUE(source$usedNodes) && is.null(how[["nodes"]])
  waiting <- unlist(Map(waits, sources, each))
  built <- function(source, how) {
    is_read <- inherits(source, "varsbm_network")
    if (is_read) source else network_from_source(source, source$name, how)
  }
  sources[!waiting] <- Map(built, sources[!waiting], each[!waiting])
  if (of_sites) {
    return(if (length(sources) == 1) sources[[1]] else new_sites(sources))
  }
  own <- Map(function(layer, waits) if (waits) layer$nodes else nodes_of(layer), sources, waiting)
  found <- joined_sets(own, sets, labels, waiting)
  place <- function(layer, sets, members, how, waits) {
    whole <- \(set) seq_len(found$sets[[set]]$nbNodes)
    kept <- if (waits) lapply(sets, whole) else lapply(members, sort)
    nodes <- of_sets(Map(some_nodes, found$sets[sets], kept))
    move <- \(own, kept, start) match(own, kept) + start
    moved <- unlist(Map(move, members, kept, starts_of(lengths(kept))))
    if (waits) {
      layer[c("nodes", "pairs")] <- list(nodes, lapply(layer$pairs, \(ids) moved[ids]))
    }
    starts <- starts_of(vapply(found$sets, `[[`, 0L, "nbNodes"))[sets]
    places <- as.integer(unlist(Map(`+`, kept, starts)))
    list(if (waits) built(layer, how) else reordered(layer, moved, nodes), places)
  }
  placed <- Map(place, sources, found$ends, found$members, each, waiting)
  new_layers(lapply(placed, `[[`, 1), found$nodes, unname(lapply(placed, `[[`, 2)))
}

some_nodes <- function(set, kept) {
  if (length(kept) < set$nbNodes) {
    set[c("nbNodes", "nodeNames")] <- list(length(kept), set$nodeNames[kept])
  }
  set
}

# The network with its nodes at these positions.
reordered <- function(network, positions, nodes) {
  fields <- unclass(network)[!names(network) %in% c("format", node_fields)]
  if (is.unsorted(positions)) {
    sizes <- as.integer(mode_sizes(nodes))
    positions <- list(as.integer(positions))
    request <- list(layers = list(network), positions = positions, setSizes = sizes)
    moved <- call_rust("placed", request)
    fields[names(moved)] <- moved
  }
  new_network(nodes, fields)
}
