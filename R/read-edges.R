# Edge lists and graph objects, as sources for build_network().

end_headers <- list(
  c("from", "source", "sender", "ego"),
  c("to", "target", "receiver", "alter")
)

# The positions of the two columns of nodes, if the header names them.
end_columns <- function(header) {
  header <- tolower(without_mark(header))
  found <- vapply(end_headers, function(names) match(TRUE, header %in% names), 0L)
  if (!anyNA(found)) found
}

# The two columns of nodes, then that of values if there is one.
edge_columns <- function(columns, name) {
  # write.csv() adds row numbers; but a column of nodes can be called X too, if values follow.
  row_numbers <- length(columns) > 2 &&
    is_unnamed(names(columns)[1]) &&
    !anyDuplicated(columns[[1]]) &&
    (length(columns) > 3 || !is.null(end_columns(names(columns))) || !is_binary(columns[[3]]))
  if (row_numbers) {
    columns <- columns[-1]
  }
  if (length(columns) > 3) {
    abort(
      "input", "`", name, "` has ", length(columns[[1]]), " rows and ", length(columns),
      " columns. It is not square, so not an adjacency matrix, and an edge list has two columns ",
      "of nodes and at most one of 0/1/NA. Drop the other columns, or check the file's header ",
      "and any title above it."
    )
  }
  ends <- end_columns(names(columns))
  if (is.null(ends)) columns else c(columns[ends], columns[-ends])
}

check_first_row <- function(columns, name) {
  first <- vapply(columns[1:2], function(ids) clean_text(ids[1], name), "")
  numbers_follow <- function(ids) {
    numbers <- grepl("^ *[0-9]+ *$", ids, useBytes = TRUE)
    length(ids) > 2 && !numbers[1] && all(numbers[-1])
  }
  textual <- !is.numeric(columns[[1]]) && !is.numeric(columns[[2]])
  named <- !is.null(end_columns(first)) && !any(first %in% c(columns[[1]][-1], columns[[2]][-1]))
  if (textual && (named || all(vapply(columns[1:2], numbers_follow, NA)))) {
    abort(
      "input", "The first row of `", name, "` (", quoted(first), ") looks like a header: read the ",
      "file with `header = TRUE`, skipping any title above it."
    )
  }
}

# A file with no header, read as if it had one, has lost its first edge to the column names.
check_header <- function(columns, nodes, name) {
  header <- without_mark(names(columns)[1:2])
  if (!is.null(end_columns(header)) || identical(header, c("V1", "V2"))) {
    return()
  }
  known <- utils::head(nodes$nodeNames, 1e5)
  is_node <- header %in% c(known, make.names(known)) |
    is.numeric(columns[[1]]) & grepl("^X?[0-9]+$", header)
  if (!any(is_node)) {
    return()
  }
  # Short names such as X1 and X2, or a and b, may well be a real header.
  certain <- !identical(header, c("X1", "X2")) && all(is_node & nchar(header) > 1)
  (if (certain) abort else warn)(
    "input",
    paste0("The column names of `", name, "` (", quoted(header), ") look like nodes. "),
    "If the file has no header, its first edge was lost: read it with `header = FALSE`. ",
    "Otherwise, name the columns \"from\" and \"to\"."
  )
}

# A column of nodes; numbers become integers where they fit, which makes later checks quick.
checked_ids <- function(ids, name) {
  if (if (is.numeric(ids)) anyNA(ids) else any(is_blank(unique(ids)))) {
    abort(
      "input", "Row ", which(is_blank(ids))[1], " of `", name, "` lacks a node. Fill the blank ",
      "or drop the row; for a node called NA, read the file with `na.strings = \"\"`."
    )
  }
  if (!is.numeric(ids) || is.integer(ids)) {
    return(ids)
  }
  integers <- suppressWarnings(as.integer(ids))
  if (isTRUE(all(integers == ids))) {
    return(integers)
  }
  row <- which(!is_whole(ids))[1]
  if (!is.na(row)) {
    abort(
      "input", "Row ", row, " of `", name, "` has the node ", ids[row], ". It was read as an ",
      "edge list, whose first two columns must hold node names or whole numbers."
    )
  }
  ids
}

# The nodes that an edge list mentions, in an order that does not depend on its rows.
mentioned_nodes <- function(columns, name) {
  distinct <- lapply(columns[1:2], unique)
  if (all(vapply(distinct, is.numeric, NA))) {
    ids <- sort(unique(unlist(distinct, use.names = FALSE)))
    return(node_set(length(ids), id_text(ids, name), !are_positions(ids, length(ids))))
  }
  names <- unique(unlist(lapply(distinct, id_text, name), use.names = FALSE))
  numbered <- all(grepl("^-?[0-9]+$", names))
  names <- names[order(if (numbered) as.numeric(names) else names, names, method = "radix")]
  node_set(length(names), names, numbered || any(vapply(distinct, is.numeric, NA)))
}

edge_list_nodes <- function(columns, name, nodes) {
  if (is.null(nodes)) {
    return(mentioned_nodes(columns, name))
  }
  if (!is.atomic(nodes)) {
    abort_argument("nodes", "a vector of node names, or their number", nodes)
  }
  if (length(nodes) != 1) {
    names <- check_node_names(id_text(nodes, "nodes"), "nodes")
    numbers <- suppressWarnings(as.numeric(names))
    numbered <- Filter(is.numeric, columns[1:2])
    # Numbers are names if they all can be, and otherwise positions.
    by_name <- is.numeric(nodes) ||
      (length(numbered) > 0 || !anyNA(numbers)) && all(unlist(lapply(numbered, `%in%`, numbers)))
    return(node_set(length(names), names, by_name))
  }
  if (is_number(nodes)) {
    check_size(nodes, limits$nodes, "nodes")
  }
  count <- check_count(nodes, "nodes", least = 2)
  counted_from <- function(first) {
    all(vapply(
      columns[1:2],
      function(ids) {
        is.numeric(ids) && (length(ids) == 0 || min(ids) >= first && max(ids) < count + first)
      },
      NA
    ))
  }
  if (counted_from(1)) {
    return(node_set(count))
  }
  if (counted_from(0)) {
    return(node_set(count, as.character(seq_len(count) - 1L), TRUE))
  }
  mentioned <- mentioned_nodes(columns, name)
  if (mentioned$nbNodes == count) mentioned else node_set(count)
}

edge_list_source <- function(columns, name, nodes, directed) {
  columns <- edge_columns(columns, name)
  check_size(length(columns[[1]]), limits$pairs, "edges")
  columns[1:2] <- lapply(columns[1:2], checked_ids, name)
  nodes <- edge_list_nodes(columns, name, nodes)
  check_first_row(columns, name)
  check_header(columns, nodes, name)
  pairs <- lapply(list(from = columns[[1]], to = columns[[2]]), node_positions, nodes, name)
  values <- if (length(columns) == 3) columns[[3]]
  if (length(values) > 0 && is_blank(values[1]) && all(is_blank(values))) {
    abort(
      "input", "The third column of `", name, "` is empty, which would make every listed pair ",
      "missing. If they are edges, drop that column."
    )
  }
  c(pairs_source(pairs, values, nodes, isTRUE(directed), name), usedNodes = TRUE)
}

# `values` is NULL if every pair is an edge.
pairs_source <- function(pairs, values, nodes, ordered, name) {
  chosen <- function(keep) lapply(pairs, `[`, keep)
  source <- list(nodes = nodes, ordered = ordered, edges = pairs, missing = chosen(0))
  if (is.null(values)) {
    return(source)
  }
  given <- as.vector(values)
  if (!is.numeric(values) && !is.logical(values)) {
    values <- text_to_binary(values, name)
  }
  row_pair <- function(row) pair_label(nodes, c(pairs$from[row], pairs$to[row]))
  wrong <- which(values != 0 & values != 1)[1]
  if (!is.na(wrong)) {
    abort(
      "input", "Row ", wrong, " of `", name, "` gives the pair ", row_pair(wrong), " the value ",
      describe(given[wrong]), ", but a value must be 0, 1 or NA. Weights need a threshold; if ",
      "every row is an edge, drop that column or attribute."
    )
  }
  zero <- values %in% 0
  if (any(zero)) {
    ends <- if (ordered) pairs else list(do.call(pmin, pairs), do.call(pmax, pairs))
    key <- as.numeric(ends[[1]]) * nodes$nbNodes + ends[[2]]
    clash <- which(zero & pairs$from != pairs$to & key %in% key[!zero])[1]
    if (!is.na(clash)) {
      abort(
        "input", "Row ", clash, " of `", name, "` gives the pair ", row_pair(clash),
        " the value 0, and another row gives it 1 or NA. Keep one of them",
        if (!ordered) ", or set `directed = TRUE`", "."
      )
    }
  }
  source$edges <- chosen(values %in% 1)
  source$missing <- chosen(is.na(values))
  source
}

graph_source <- function(ends, values, count, names, own_direction, name, directed) {
  if (!is.null(names)) {
    names <- check_node_names(id_text(names, name), name)
  }
  pairs <- list(from = as.integer(ends[, 1]), to = as.integer(ends[, 2]))
  source <- pairs_source(pairs, values, node_set(count, names), own_direction, name)
  c(source, directed = if (is.null(directed)) own_direction else directed)
}

need_package <- function(package, name) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("input", "Reading `", name, "` needs the package ", package, ": install it.")
  }
}

igraph_source <- function(x, name, directed) {
  need_package("igraph", name)
  graph_source(
    igraph::as_edgelist(x, names = FALSE),
    igraph::edge_attr(x, "weight"),
    igraph::vcount(x),
    igraph::vertex_attr(x, "name"),
    igraph::is_directed(x),
    name,
    directed
  )
}

statnet_source <- function(x, name, directed) {
  need_package("network", name)
  if (network::is.hyper(x)) {
    abort("input", "`", name, "` is a hypergraph: edges must join two nodes.")
  }
  ends <- network::as.matrix.network.edgelist(x, na.rm = FALSE, as.sna.edgelist = TRUE)
  attribute <- function(attribute) {
    network::get.edge.attribute(x, attribute, na.omit = FALSE, deleted.edges.omit = TRUE)
  }
  values <- if ("weight" %in% network::list.edge.attributes(x)) attribute("weight") else 1
  values <- replace(rep_len(values, nrow(ends)), as.logical(attribute("na")), NA)
  count <- network::network.size(x)
  names <- network::network.vertex.names(x)
  if (is.numeric(names) && all(names == seq_len(count))) {
    names <- NULL
  }
  graph_source(ends, values, count, names, network::is.directed(x), name, directed)
}
