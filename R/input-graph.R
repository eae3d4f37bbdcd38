# Graphs as sources for build_network(). Objects and files go the same way, so that a file means
# what the object that it was written from does.
#
# An `input` has the argument's `name` and `how`, and a file's `format`. `nodes` has their `count`,
# and any `names`, `ids`, `attributes` and number `inFirstMode`. `edges` has the positions `from`
# and `to`, any `attributes`, and whether each or all are `directed` (NA if the input does not say).
# `lines` are those of a file's edges, and are evaluated only for an error.

need_package <- function(package, name, task = paste0("Reading `", name, "`")) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("input", task, " needs the package ", package, ": install it.")
  }
}

graph_source <- function(input, nodes, edges, lines = NULL) {
  argument <- split_argument(input$how)
  at <- column_numbers(input$how[["layer"]], edges$attributes, argument, input$name)
  others <- edges$attributes[setdiff(seq_along(edges$attributes), at)]
  edges$values <- edge_values(input, others, edges, lines)
  edges$layer <- if (length(at) > 0) edges$attributes[[at]]
  valued_graph_source(input, nodes, edges, lines)
}

# The same once the `edges` have any `values` and `layer`.
valued_graph_source <- function(input, nodes, edges, lines = NULL) {
  how <- input$how
  second <- graph_modes(input, nodes, edges, lines)
  two_modes <- !is.null(second) && !isFALSE(how$twoMode)
  arcs <- rep_len(edges$directed, length(edges$from))
  arcs[is.na(arcs)] <- isTRUE(how$directed) && all(is.na(arcs))
  ordered <- !isFALSE(how$directed) && any(arcs, edges$directed, na.rm = TRUE) &&
    (!two_modes || all(arcs))
  # Two modes have no direction, which loses nothing only if one mode does all the sending.
  if (is.null(how$twoMode) && length(unique(second[edges$from[arcs]])) > 1) {
    inform_input(
      input$name, "has two modes, so the directions of its edges were dropped. Confirm with ",
      "partialNetwork(x, twoMode = TRUE), or keep them with `twoMode = FALSE`."
    )
  }
  back <- which(ordered & !arcs)
  if (length(back) > 0 && is.null(how$directed)) {
    inform_input(
      input$name, "has both directed and undirected edges. It was read as directed, with each ",
      "undirected edge going both ways. Confirm with partialNetwork(x, directed = TRUE), or drop ",
      "all directions with `directed = FALSE`."
    )
  }
  joined <- function(own, reversed = own) c(own, reversed[back])
  pairs <- list(from = joined(edges$from, edges$to), to = joined(edges$to, edges$from))
  # An undirected edge has no order, so b-a repeats a-b.
  pairs <- if (any(arcs)) pairs else sorted_ends(pairs)
  source <- list(
    nodes = graph_nodes(input, nodes, second),
    pairs = lapply(pairs, as.integer),
    values = joined(edges$values),
    ordered = ordered,
    directed = c(how$directed, ordered)[1],
    inSecondMode = if (two_modes) second
  )
  source$layer <- joined(edges$layer)
  source
}

# Whether each node is in the second mode; NULL for one mode.
graph_modes <- function(input, nodes, edges, lines) {
  within <- function(second) second[edges$from] == second[edges$to]
  in_second <- function(marks) {
    kinds <- unique(marks)
    ranks <- if (length(kinds) == 2 && !anyNA(kinds)) text_numbers(kinds)
    if (!is.null(ranks)) marks == kinds[if (anyNA(ranks)) 2 else which.max(ranks)]
  }
  marks <- nodes$attributes[tolower(names(nodes$attributes)) %in% c("bipartite", "type")]
  if (!is.null(nodes$inFirstMode)) {
    marks <- list(seq_len(nodes$count) > nodes$inFirstMode)
    refuse_lines(
      input, if (!isFALSE(input$how$twoMode) && any(within(marks[[1]]))) lines[within(marks[[1]])],
      "joins two nodes of the same mode. Correct it, or read all nodes as one kind with ",
      "partialNetwork(x, twoMode = FALSE)"
    )
  }
  found <- Find(\(second) length(second) > 0 && !any(within(second)), lapply(marks, in_second))
  if (is.null(found) && isTRUE(input$how$twoMode)) {
    abort(
      "argument", "`twoMode` is TRUE, but `", input$name, "` does not give each node one of two ",
      "modes with every edge between them."
    )
  }
  found
}

name_attributes <- c("name", "label", "id")

graph_nodes <- function(input, nodes, second) {
  names <- nodes$names
  if (is.null(names)) {
    ranks <- match(tolower(names(nodes$attributes)), name_attributes)
    fallback <- if (is.null(nodes$ids)) "numbers" else "ids"
    names <- first_names(nodes$attributes[order(ranks, na.last = NA)], second, input$name, fallback)
  }
  numeric_ids <- is.null(names) && length(nodes$ids) > 0 && all(grepl("^[0-9]+$", nodes$ids))
  names <- id_text(if (is.null(names)) nodes$ids else names, input$name)
  for (mode in split(names, if (is.null(second) || length(names) == 0) TRUE else second)) {
    check_node_names(mode, input$name)
    if (is.null(input$how[["nodes"]])) warn_of_lookalikes(mode, input$name)
  }
  node_set(nodes$count, if (length(names) > 0) names, numeric_ids)
}

# The first of some attributes that gives each node of a mode its own name, or NULL. The nodes then
# go by their `fallback`.
first_names <- function(attributes, second, name, fallback) {
  texts <- lapply(Filter(is.atomic, attributes), id_text, name)
  texts <- Filter(function(text) !all(is_blank(text)), texts)
  again <- vapply(texts, function(text) anyDuplicated(paste(second, text)), 0)
  blank <- vapply(texts, has_blanks, NA)
  best <- which(!blank & again == 0)[1]
  if (length(texts) > 0 && !best %in% 1) {
    inform(
      "input", "Some nodes of `", name, "` ", if (blank[1]) "have no " else "share the ",
      names(texts)[1], if (!blank[1]) paste0(" ", quoted(texts[[1]][again[1]])), ", so all go by ",
      "their ", if (is.na(best)) fallback else paste("attribute", quoted(names(best))), "."
    )
  }
  if (!is.na(best)) texts[[best]]
}

# A graph's values are its weights unless `value` says otherwise. Any other numbers are told of.
edge_values <- function(input, attributes, edges, lines) {
  attributes <- lapply(Filter(is.atomic, attributes), plain_column)
  titles <- names(attributes)
  weights <- titles[tolower(titles) == "weight"]
  weights <- c(weights, if (identical(input$format, "GML")) intersect(titles, "value"))
  used <- c(as.list(input$how[["value"]]), as.list(weights), FALSE)[[1]]
  values <- if (is.character(used)) attributes[[used]]
  if (is.character(values) && !is.null(input$format)) {
    attributes[[used]] <- file_numbers(input, values, lines)
  }
  others <- attributes[setdiff(value_candidates(attributes), c(used, "na"))]
  unused <- Filter(function(column) !all(column %in% c(1, "1.0", NA)), others)
  told <- c(
    if (anyNA(values)) "Those with no weight were taken as missing pairs.",
    if (length(unused) > 0) paste0("These values were not used: ", quoted(names(unused)), ".")
  )
  if (is.null(input$how[["value"]]) && length(told) > 0) {
    (if (anyNA(values) || isFALSE(used) && any(vapply(unused, is_binary, NA))) warn else inform)(
      "input", "The edges of `", input$name, "` have attributes. ", paste(told, collapse = " "),
      " Choose the values, as in partialNetwork(x, value = ", quoted(c(names(unused), used)[1]),
      "). With `value = FALSE`, every listed pair is an edge."
    )
  }
  table <- list(ends = edges[c("from", "to")], further = attributes)
  pair_values(table, list(value = used, na = input$how[["na"]]), input$name)
}

#' @export
as_source.igraph <- function(x, name, how) {
  need_package("igraph", name)
  ends <- igraph::as_edgelist(x, names = FALSE)
  attributes <- igraph::vertex_attr(x)
  graph_source(
    list(name = name, how = how),
    list(count = igraph::vcount(x), names = attributes[["name"]], attributes = attributes),
    list(
      from = ends[, 1], to = ends[, 2], directed = igraph::is_directed(x),
      attributes = igraph::edge_attr(x)
    )
  )
}

# A subclass can keep its edges elsewhere than in `mel`, and would then seem to have none.
plain_statnet <- function(x, name) {
  convert <- network::as.network
  if (inherits(x, "networkLite")) {
    need_package("networkLite", name)
    convert <- getExportedValue("networkLite", "to_network_networkLite")
  }
  plain <- tryCatch(convert(x), error = function(e) list())
  if (!identical(class(plain), "network") && sum(lengths(unclass(plain)[["mel"]])) == 0) {
    abort_input(
      name, "is of class ", class(x)[1], ", and its edges could not be found. Load the package ",
      "that made it, or give its edges as a data frame."
    )
  }
  plain
}

#' @export
as_source.network <- function(x, name, how) {
  need_package("network", name)
  x <- plain_statnet(x, name)
  if (network::is.hyper(x)) {
    abort_input(name, "is a hypergraph: edges must join two nodes.")
  }
  # Ends and attributes come from one list of edges, so that loops and gaps cannot shift them.
  edges <- Filter(Negate(is.null), x$mel)
  attribute <- function(attribute) {
    values <- lapply(edges, function(edge) edge$atl[[attribute]])
    # An edge that was added without a weight is still an edge.
    values[lengths(values) == 0] <- if (attribute == "weight") 1 else NA
    if (all(lengths(values) == 1)) unlist(values) else list()
  }
  end <- function(side) vapply(edges, function(edge) as.integer(edge[[side]]), 0L)
  graph_source(
    list(name = name, how = how),
    statnet_nodes(network::network.vertex.names(x), network::get.network.attribute(x, "bipartite")),
    list(
      from = end("outl"), to = end("inl"), directed = network::is.directed(x),
      attributes = sapply(network::list.edge.attributes(x), attribute, simplify = FALSE)
    )
  )
}

statnet_nodes <- function(names, first_mode) {
  list(
    count = length(names),
    names = if (!is.numeric(names) || any(names != seq_along(names))) names,
    inFirstMode = if (is.numeric(first_mode)) first_mode
  )
}

# An edge list that the network package exported, with what it `said` of its nodes.
statnet_list_source <- function(ends, values, said, name, how) {
  nodes <- statnet_nodes(said$vertexNames, said$firstMode)
  if (!all(vapply(ends, are_places, NA, list(nbNodes = nodes$count)))) {
    abort_input(name, "has nodes that are not among its attribute \"vnames\".")
  }
  edges <- list(from = ends[[1]], to = ends[[2]], values = values)
  edges$directed <- any(said$directed, how$directed)
  valued_graph_source(list(name = name, how = how), nodes, edges)
}
