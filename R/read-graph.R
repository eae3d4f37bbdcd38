# Graph objects, and the edge lists that the network package exports, as sources for
# build_network().

need_package <- function(package, name) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("input", "Reading `", name, "` needs the package ", package, ": install it.")
  }
}

# `graph` has the `ends` and `values` of its edges, the `count` and `names` of its nodes, whether it
# is `directed`, and if it is bipartite whether each node is `inSecondMode`.
graph_source <- function(graph, name, how) {
  pairs <- list(from = as.integer(graph$ends[[1]]), to = as.integer(graph$ends[[2]]))
  second <- graph$inSecondMode
  bipartite <- setequal(second, c(FALSE, TRUE)) && all(second[pairs$from] != second[pairs$to])
  if (isTRUE(how$twoMode) && !bipartite) {
    abort(
      "argument", "`twoMode` is TRUE, but `", name, "` does not give each node one of two modes ",
      "with every edge between them."
    )
  }
  names <- if (!is.null(graph$names)) id_text(graph$names, name)
  for (mode in split(as.character(names), if (bipartite && length(names) > 0) second else TRUE)) {
    check_node_names(mode, name)
    if (is.null(how[["nodes"]])) warn_of_lookalikes(mode, name)
  }
  list(
    nodes = node_set(graph$count, names),
    pairs = pairs,
    values = graph$values,
    ordered = graph$directed,
    directed = c(how$directed, graph$directed)[1],
    inSecondMode = if (bipartite && !isFALSE(how$twoMode)) second
  )
}

# A graph's values are its weights unless `value` says otherwise.
attribute_values <- function(attributes, name, how) {
  attributes <- lapply(Filter(is.atomic, attributes), plain_column)
  value <- how[["value"]]
  if (is.null(value)) {
    value <- if ("weight" %in% names(attributes)) "weight" else FALSE
    warn_of_unused(attributes, !isFALSE(value), name)
    if (anyNA(attributes[["weight"]])) {
      warn(
        "input", "Some edges of `", name, "` have no weight, and were taken as missing pairs. ",
        value_advice("weight")
      )
    }
  }
  pair_values(list(further = attributes), list(value = value, na = how[["na"]]), name)
}

# Names the first attribute that may hold the ties.
warn_of_unused <- function(attributes, weighted, name) {
  others <- setdiff(value_candidates(attributes), c("weight", "curved", "label", "loop"))
  says_more <- function(other) {
    column <- attributes[[other]]
    !all(column %in% c(1, "1.0")) &&
      (is_binary(column) && !weighted || grepl(value_words, header_words(other)))
  }
  for (other in utils::head(Filter(says_more, others), 1)) {
    warn(
      "input", "`", name, "` has the edge attribute ", quoted(other), ", which was not used. ",
      value_advice(other)
    )
  }
}

name_attributes <- c("name", "label", "id")

# The first of some attributes that gives each node of a mode its own name, or NULL. The nodes then
# go by their `fallback`.
first_names <- function(attributes, second, name, fallback) {
  problem <- text <- NULL
  for (title in names(Filter(is.atomic, attributes))) {
    text <- id_text(attributes[[title]], name)
    blank <- is.na(text) | !nzchar(text)
    again <- anyDuplicated(if (is.null(second)) text else paste(second, text))
    if (length(text) > 0 && !any(blank) && again == 0) {
      fallback <- paste("attribute", quoted(title))
      break
    }
    if (is.null(problem) && !all(blank)) {
      problem <- if (any(blank)) "have no " else "share the "
      problem <- paste0(problem, title, if (!any(blank)) paste0(" ", quoted(text[again])))
    }
    text <- NULL
  }
  if (!is.null(problem)) {
    inform("input", "Some nodes of `", name, "` ", problem, ", so all go by their ", fallback, ".")
  }
  text
}

igraph_source <- function(x, name, how) {
  need_package("igraph", name)
  ends <- igraph::as_edgelist(x, names = FALSE)
  type <- igraph::vertex_attr(x, "type")
  second <- if (is.logical(type) || is.numeric(type) && all(type %in% 0:1)) type == 1
  names <- igraph::vertex_attr(x, "name")
  if (is.null(names)) {
    labels <- igraph::vertex_attr(x)[intersect(name_attributes, igraph::vertex_attr_names(x))]
    apart <- isTRUE(all(second[ends[, 1]] != second[ends[, 2]]))
    names <- first_names(labels, if (apart) second, name, "numbers")
  }
  attributes <- without_layer(igraph::edge_attr(x), how, name)
  source <- graph_source(
    name = name,
    how = how,
    list(
      ends = list(ends[, 1], ends[, 2]),
      values = attribute_values(attributes$columns, name, how),
      count = igraph::vcount(x),
      names = names,
      directed = igraph::is_directed(x),
      inSecondMode = second
    )
  )
  c(source, list(layer = attributes$layer))
}

# A subclass can keep its edges elsewhere than in `mel`, and would then seem to have none.
plain_statnet <- function(x, name) {
  kind <- class(x)[1]
  if (kind == "network") {
    return(x)
  }
  converter <- network::as.network
  if (inherits(x, "networkLite")) {
    need_package("networkLite", name)
    converter <- getExportedValue("networkLite", "to_network_networkLite")
  }
  plain <- tryCatch(converter(x), error = function(e) NULL)
  edges <- if (is.list(plain)) .subset2(plain, "mel")
  if (!identical(class(plain), "network") && sum(lengths(edges)) == 0) {
    abort(
      "input", "`", name, "` is of class ", kind, ", and its edges could not be found. Load the ",
      "package that made it, or give its edges as a data frame with the columns `from` and `to`."
    )
  }
  plain
}

statnet_source <- function(x, name, how) {
  need_package("network", name)
  x <- plain_statnet(x, name)
  if (network::is.hyper(x)) {
    abort("input", "`", name, "` is a hypergraph: edges must join two nodes.")
  }
  # Ends and attributes come from one list of edges, so that loops and gaps cannot shift them.
  edges <- Filter(Negate(is.null), x$mel)
  attribute <- function(attribute) {
    values <- lapply(edges, function(edge) edge$atl[[attribute]])
    # An edge that was added without a weight is still an edge.
    values[lengths(values) == 0] <- if (attribute == "weight") 1 else NA
    if (all(lengths(values) == 1)) unlist(values) else list()
  }
  attributes <- sapply(network::list.edge.attributes(x), attribute, simplify = FALSE)
  parts <- without_layer(attributes, how, name)
  attributes <- parts$columns
  missing <- attributes[["na"]] %in% TRUE
  attributes <- lapply(attributes[names(attributes) != "na"], `[`, !missing)
  values <- attribute_values(attributes, name, how)
  if (any(missing)) {
    values <- replace(rep(NA_real_, length(edges)), !missing, if (is.null(values)) 1 else values)
  }
  ends <- lapply(c("outl", "inl"), function(end) {
    vapply(edges, function(edge) as.integer(edge[[end]]), 0L)
  })
  said <- list(
    vertexNames = network::network.vertex.names(x),
    firstMode = network::get.network.attribute(x, "bipartite")
  )
  source <- statnet_list_source(ends, values, said, network::is.directed(x), name, how)
  c(source, list(layer = parts$layer))
}

statnet_list_source <- function(ends, values, said, directed, name, how) {
  names <- said$vertexNames
  if (!all(vapply(ends, function(ids) is.numeric(ids) && are_positions(ids, length(names)), NA))) {
    abort("input", "`", name, "` has nodes that are not among its attribute \"vnames\".")
  }
  graph_source(
    name = name,
    how = how,
    list(
      ends = ends,
      values = values,
      count = length(names),
      names = if (!is.numeric(names) || any(names != seq_along(names))) names,
      directed = directed,
      inSecondMode = if (is.numeric(said$firstMode)) seq_along(names) > said$firstMode
    )
  )
}
