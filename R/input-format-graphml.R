# GraphML. igraph 1.3.5 refuses some sound public files, such as most of SocNetV's.

graphml_source <- function(file) {
  document <- xml_document(file)
  tops <- xml_find(document, "/*/graph")
  refuse_lines(file, if (length(tops) == 0) NA, "holds no graph")
  chosen <- chosen_network(file, xml2::xml_attr(tops, "id"), "graphs")
  top <- tops[[chosen$index]]
  graphs <- xml_find(top, ".|.//graph")
  check_xml_children(file, graphs, c("node", "edge", "data", "desc", "key"))
  found <- lapply(c(node = "node", edge = "edge"), xml_owned, parents = graphs, depth = 1)
  default <- xml2::xml_attr(top, "edgedefault")
  if (length(graphs) > 1) {
    inform_input(file$name, "has nodes that hold other nodes. All were read as nodes.")
    default <- xml2::xml_find_chr(found$edge$owners, "string(../@edgedefault)", character())
  }
  of_kind <- function(data, kind) {
    keys <- xml_find(document, "/*/key|/*/graph/key")
    keys <- keys[xml2::xml_attr(keys, "for") %in% c(kind, "all", NA)]
    data$key <- xml2::xml_attr(data$elements, "key")
    data$value <- xml_content(data$elements)
    xml_columns(keys, xml2::xml_attr(keys, "attr.name"), data, length(data$owners))
  }
  attributes <- Map(of_kind, found, names(found))
  # yEd keeps a node's label inside its drawing.
  labelled <- "(data//NodeLabel|data//Label.Text)[normalize-space()]"
  if (length(xml_find(top, ".//node/data/*")) > 0) {
    text <- xml_content(xml_find(found$node$owners, labelled, xml2::xml_find_first))
    attributes$node <- c(attributes$node, list(Label = gsub("\\s+", " ", text)))
  }
  directed <- edge_directions(found$edge$field("directed"), default)
  identified_source(chosen$file, found, attributes, directed)
}
