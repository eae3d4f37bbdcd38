# GEXF, Gephi's format, in versions 1.1 to 1.3.

gexf_source <- function(file) {
  graph <- xml_find(xml_document(file), "/*/graph")
  refuse_lines(file, if (length(graph) != 1) NA, "holds ", length(graph), " graphs, and not one")
  check_xml_children(file, graph, c("attributes", "nodes", "edges", "meta", "spells"))
  lists <- xml_find(graph, ".//nodes|.//edges")
  check_xml_children(file, lists, c("node", "edge"))
  found <- lapply(c(node = "node", edge = "edge"), xml_owned, parents = lists, depth = 2)
  attributes <- list(
    node = gexf_values(file, graph, found$node, "node", "label"),
    edge = gexf_values(file, graph, found$edge, "edge", c("weight", "kind"))
  )
  attributes$edge$weight <- listed_weights(attributes$edge[["weight"]])$weight
  # The label is what Gephi shows, so it comes before an attribute called "name".
  if (!all(attributes$node[["label"]] == found$node$field("id"), na.rm = TRUE)) {
    attributes$node <- attributes$node[tolower(names(attributes$node)) != "name"]
  }
  directed <- edge_directions(found$edge$field("type"), xml2::xml_attr(graph, "defaultedgetype"))
  identified_source(file, found, attributes, directed)
}

# The declared attributes of nodes or of edges, and those that their tags have as their `own`.
gexf_values <- function(file, graph, data, class, own) {
  groups <- xml_find(graph, "attributes")
  keys <- xml_find(groups[xml2::xml_attr(groups, "class") %in% class], "attribute")
  titles <- xml2::xml_attr(keys, "title")
  titles <- ifelse(tolower(titles) %in% own, tolower(titles), titles)
  of_data <- xml_fields(data$elements)
  key <- filled_from(of_data("for"), of_data("id"))
  title <- filled_from(titles[match(key, xml2::xml_attr(keys, "id"))], key)
  again <- anyDuplicated(data$owner[title %in% c(file$how[["value"]], own)[1]])
  refuse_lines(
    file, NA[class == "edge" && again > 0], "gives an edge a second value, for another time. Keep ",
    "one, or read the edges alone with partialNetwork(x, value = FALSE)"
  )
  count <- length(data$owners)
  data <- list(
    owner = c(data$owner, rep(seq_len(count), length(own))),
    key = c(key, rep(own, each = count)),
    value = c(of_data("value"), unlist(lapply(own, data$field)))
  )
  xml_columns(keys, titles, data, count)
}
