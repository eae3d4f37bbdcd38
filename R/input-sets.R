# Which sets of nodes the layers join, and the nodes of each set.

# By layer, the names of its two sets; NULL if neither `sets` nor the matrices `x` say.
given_sets <- function(sets, x) {
  if (is.null(sets)) {
    sets <- lapply(x, function(x) if (length(dim(x)) == 2) names(dimnames(x)))
    # The two sides of a table of one mode have titles too, such as "from" and "to".
    telling <- function(x, titles) {
      length(titles) == 2 && all(nzchar(titles)) &&
        (titles[1] == titles[2] || nrow(x) != ncol(x) || !any(rownames(x) %in% colnames(x)))
    }
    return(if (length(unique(sets)) > 1 && all(mapply(telling, x, sets))) sets)
  }
  is_pair <- function(own) is.character(own) && length(own) == 2 && all(nzchar(own), !is.na(own))
  if (!is_plain_list(sets) || !all(vapply(listed_by_layer(sets, "sets", names(x)), is_pair, NA))) {
    abort_argument("sets", "a list with two names for each layer: its rows' and its columns'", sets)
  }
  listed_by_layer(sets, "sets", names(x))
}

# Layers of two modes that share only their rows each have their own columns, and the reverse. Edge
# lists can miss each other by chance, so if any is `waiting`, all must.
implied_sets <- function(own, waiting) {
  is_apart <- function(mode) {
    sets <- lapply(own, `[[`, c("modes", mode))
    names <- lapply(sets, `[[`, "nodeNames")
    if (all(lengths(names) == 0)) {
      return(rep(length(unique(lapply(sets, `[[`, "nbNodes"))) > 1, length(own)))
    }
    apart <- !share_names(names)
    apart & (all(apart) || !any(waiting))
  }
  apart <- cbind(is_apart("row"), is_apart("col"))
  titles <- utils::tail(make.unique(c("row", "col", names(own))), -2)
  lapply(seq_along(own), \(at) ifelse(apart[at, ] & !rev(apart[at, ]), titles[at], c("row", "col")))
}

share_names <- function(names) {
  all <- unlist(names, use.names = FALSE)
  vapply(names, \(own) any(own %in% all[duplicated(all)]), NA)
}

# From each layer's `own` nodes: the `sets`, all their `nodes`, and for each mode of each layer its
# set (`ends`) and its `members` there.
joined_sets <- function(own, given, labels, waiting) {
  two_modes <- vapply(own, is_two_mode, NA)
  implied <- if (all(two_modes)) implied_sets(own, waiting) else rep(list("nodes"), length(own))
  ends <- lapply(if (is.null(given)) implied else given, unique)
  refuse_first(labels[lengths(ends) != 1 + two_modes], \(label) paste0(
    "The nodes of `", label, "` have ", if (two_modes[labels == label]) "two modes" else "one mode",
    ", and cannot be matched to the others. Set one `twoMode` for all layers, or name each one's ",
    "kinds of node in `sets`."
  ))
  layer <- rep(seq_along(ends), lengths(ends))
  set <- factor(unlist(ends), unique(unlist(ends)))
  modes <- do.call(c, unname(lapply(own, node_sets)))
  of_set <- \(at) joined_nodes(modes[at], labels[layer[at]], waiting[layer[at]])
  found <- lapply(split(seq_along(set), set), of_set)
  sets <- lapply(found, `[[`, "nodes")
  members <- unsplit(lapply(found, function(own) unname(own$positions)), set)
  plain <- length(sets) == 1 || is.null(given) && identical(names(sets), c("row", "col"))
  count <- sum(vapply(sets, `[[`, 0L, "nbNodes"))
  nodes <- if (plain) of_sets(sets) else c(node_set(count), list(modes = sets))
  list(sets = sets, nodes = nodes, ends = ends, members = split(members, layer))
}

# All the `nodes` of one set, and the `positions` among them of each layer's own. Edge lists
# are `waiting`; if all are, the nodes are sorted as those of a single list would be.
joined_nodes <- function(sets, labels, waiting) {
  names <- lapply(sets, `[[`, "nodeNames")
  counts <- vapply(sets, `[[`, 0L, "nbNodes")
  # Nodes that were only numbered are called by their numbers.
  numbered <- vapply(names, is.null, NA)
  if (all(vapply(names, identical, NA, names[[1]]), counts == counts[1])) {
    return(list(nodes = sets[[1]], positions = lapply(counts, seq_len)))
  }
  as_sites <- " If the networks have no nodes in common, read them with `site = TRUE`."
  if (any(numbered) && (all(numbered) || !all(is_numeral(unlist(names))))) {
    abort(
      "input", "The nodes of `", labels[numbered][1], "` have no names, and cannot be matched to ",
      "those of the other layers. Name the nodes of every layer.", as_sites
    )
  }
  names[numbered] <- lapply(counts[numbered], seq_len)
  names <- Map(function(own, label) check_node_names(id_text(own, label), label), names, labels)
  all <- unlist(names[order(waiting)], use.names = FALSE)
  flag <- function(field) any(vapply(sets, function(set) isTRUE(set[[field]]), NA))
  if (all(waiting)) {
    nodes <- mentioned_nodes(list(as_ids(all)), "x")$nodes
  } else {
    for (apart in which(!waiting & !share_names(names))) {
      abort_input(labels[apart], "shares no node with another layer: check their names.", as_sites)
    }
    nodes <- node_set(length(unique(all)), unique(all), flag("numericIds"), flag("sortedNodes"))
  }
  list(nodes = nodes, positions = lapply(names, match, nodes$nodeNames))
}

# Names as an edge list would have given them.
as_ids <- function(names) if (all(has("^(0|[1-9][0-9]{0,8})$", names))) as.integer(names) else names
