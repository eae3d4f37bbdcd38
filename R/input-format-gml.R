# GML: keys and values, where a value can be a list in brackets. igraph 1.3.5 refuses sound public
# files, Gephi's among them.

# Each `key` with its `value` ("[" for a list), its `line`, and the `parent` entry that holds it.
gml_entries <- function(file) {
  tokens <- tokens_of(file$text, "#[^\\n]*(*SKIP)(*F)|\"[^\"]*\"|[][\"]|[^][\" \\t\\n]+")
  text <- tokens$text
  opens <- text == "["
  closes <- text == "]"
  depth <- cumsum(opens - closes)
  words <- which(!closes)
  keys <- words[seq_along(words) %% 2 == 1]
  distinct <- unique(text[keys])
  wrong <- text[keys] %in% distinct[!grepl("^[\\p{L}_][^\"]*$", distinct, perl = TRUE)] |
    c(closes, TRUE)[keys + 1L]
  wrong <- sort(c(keys[wrong], which(depth < 0 | text == "\"")))
  if (length(wrong) > 0) {
    # A lost quote shows only where the next one is.
    open <- which(startsWith(text, "\"") & grepl("\n", text, fixed = TRUE))
    at <- min(wrong[1], open[open >= wrong[1] - 1])
    refuse_lines(file, tokens$line[at], "is cut or damaged at ", excerpt(text[at]))
  }
  last <- length(text)
  refuse_lines(file, tokens$line[last][depth[last] > 0], "ends the file before a list is closed")
  parent <- rep(NA_integer_, length(keys))
  for (level in 1:2) {
    above <- which(depth[keys] == level - 1)
    inside <- which(depth[keys] == level)
    parent[inside] <- above[findInterval(inside, above)]
  }
  list(
    key = text[keys], value = text[keys + 1L], line = tokens$line[keys], parent = parent,
    depth = depth[keys]
  )
}

gml_source <- function(file) {
  gml <- gml_entries(file)
  is_list <- gml$value == "["
  # The `columns` of some lists, a function that gives one `field`, and their `lines`.
  contents <- function(owners) {
    entries <- which(!is_list & gml$parent %in% owners)
    text <- unescaped(file, unquoted(gml$value[entries]))
    count <- length(owners)
    columns <- attribute_columns(gml$key[entries], match(gml$parent[entries], owners), text, count)
    list(columns = columns, field = column_picker(columns, count), lines = gml$line[owners])
  }
  graphs <- which(is_list & gml$depth == 0 & gml$key %in% c("graph", "Graph", "GRAPH"))
  about <- contents(graphs)
  refuse_lines(file, if (length(graphs) == 0) NA, "holds no graph")
  title <- c(intersect(name_attributes, names(about$columns)), "id")[1]
  chosen <- chosen_network(file, about$field(title), "graphs")
  lists <- which(is_list & gml$parent %in% graphs[chosen$index])
  check_gml_places(file, gml, lists)
  found <- lapply(split(lists, factor(gml$key[lists], c("node", "edge"))), contents)
  reserved <- list("id", c("source", "target", "directed", "id", "key"))
  attributes <- Map(\(kind, keys) kind$columns[!names(kind$columns) %in% keys], found, reserved)
  directed <- edge_directions(found$edge$field("directed"), about$field("directed")[chosen$index])
  identified_source(chosen$file, found, attributes, directed)
}

# Unknown keys are allowed, so a misspelt "edge" or a misplaced bracket would lose edges in silence.
check_gml_places <- function(file, gml, lists) {
  others <- lists[!gml$key[lists] %in% c("node", "edge")]
  wrong <- sort(c(
    gml$parent[gml$key %in% c("source", "target", "id") & gml$parent %in% others],
    which(gml$key %in% c("node", "edge") & gml$value == "[" & gml$depth != 1)
  ))
  refuse_lines(
    file, gml$line[wrong], "has a node or an edge that is misspelt or out of place, under the key ",
    excerpt(gml$key[wrong])
  )
}
