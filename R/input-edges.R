# Edge lists as sources for build_network().

edge_list_source <- function(table, name, how) {
  table <- split_pairs(table, name, how)
  check_size(length(table$ends[[1]]), limits$pairs, "edges")
  ends <- lapply(table$ends, checked_ids, name)
  directed <- declared_direction(table, how, name)
  values <- pair_values(table, how, name)
  if (!is.null(table$vertexNames)) {
    return(statnet_list_source(ends, values, table, name, how))
  }
  two_modes <- isTRUE(c(how$twoMode, table$twoMode)[1])
  found <- listed_nodes(ends, how[["nodes"]], name, two_modes)
  check_lost_pair(table, found$nodes, name, of_edges = TRUE)
  list(
    nodes = found$nodes,
    pairs = stats::setNames(found$positions, c("from", "to")),
    values = values,
    ordered = !two_modes && isTRUE(c(directed, table$ordered)[1]),
    directed = !two_modes && isTRUE(directed),
    # Nobody has said whether the order within a pair matters.
    guessedUndirected = !two_modes && is.null(directed) && !isTRUE(table$ordered),
    twoKinds = if (is.null(c(how$twoMode, table$twoMode, directed))) two_kinds(ends, found),
    usedNodes = TRUE,
    name = name
  )
}

# Whether two columns that were read as one kind of node look like two: their titles differ, and
# they share no node, or else numbers only by chance.
two_kinds <- function(ends, found) {
  words <- header_words(names(ends))
  stems <- sub("([0-9]+|[ab])$", "", words)
  if (any(nchar(stems) < 2, anyDuplicated(stems) > 0, !is.null(end_columns(words)))) {
    return(FALSE)
  }
  positions <- found$positions
  by_chance <- all(endsWith(words, "id")) || any(positions[[1]] == positions[[2]])
  is.numeric(ends[[1]]) && by_chance || !any(positions[[1]] %in% positions[[2]])
}

# TRUE, FALSE, or NULL if neither the call nor the table says.
declared_direction <- function(table, how, name) {
  directed <- c(how$directed, table$directed)[1]
  type <- table$further[header_words(names(table$further)) == "type"]
  if (!is.null(directed) || length(type) == 0) {
    return(directed)
  }
  # Gephi gives each edge a direction in this column.
  types <- unique(tolower(clean_text(unique(type[[1]]), name)))
  if (setequal(types, c("directed", "undirected"))) {
    abort_input(
      name, "mixes directed and undirected edges. Set `directed = FALSE`, or list the undirected ",
      "ones both ways and set `directed = TRUE`."
    )
  }
  if (length(types) == 1) switch(types, directed = TRUE, undirected = FALSE)
}

# The `nodes` of one or two columns of ids, and the `positions` of the ids among them.
listed_nodes <- function(ends, given, name, two_modes = FALSE) {
  if (two_modes) {
    given <- if (!is.null(given)) by_mode(given, "nodes")
    row <- listed_nodes(ends[1], given$row, name)
    col <- listed_nodes(ends[2], given$col, name)
    positions <- list(row$positions[[1]], col$positions[[1]] + row$nodes$nbNodes)
    return(list(nodes = two_mode_set(row$nodes, col$nodes), positions = positions))
  }
  if (is.null(given)) {
    return(mentioned_nodes(ends, name))
  }
  counted <- is.atomic(given) && length(given) == 1
  nodes <- if (counted) counted_nodes(ends, given, name) else named_nodes(ends, given)
  list(nodes = nodes, positions = node_positions(ends, nodes, name))
}

# The nodes that the columns mention, in an order that does not depend on their rows.
mentioned_nodes <- function(ends, name) {
  if (all(vapply(ends, is.integer, NA)) && length(ends[[1]]) > 0) {
    least <- as.numeric(do.call(min, unname(ends)))
    span <- do.call(max, unname(ends)) - least + 1
    if (span <= 4 * length(ends[[1]]) + 1000 && least > -1e9) {
      return(numbered_nodes(ends, as.integer(least - 1), span))
    }
  }
  distinct <- lapply(ends, distinct_of)
  if (all(vapply(ends, is.numeric, NA))) {
    ids <- sort(unique(unlist(distinct, use.names = FALSE)))
    nodes <- node_set(length(ids), id_text(ids, name), TRUE, sorted = TRUE)
    return(list(nodes = nodes, positions = lapply(ends, match, ids)))
  }
  texts <- lapply(distinct, id_text, name)
  blank <- which(!vapply(texts, function(text) all(nzchar(text)), NA))
  refuse_first(blank, function(end) describe_blank(clean_text(ends[[end]], name), name))
  names <- unique(unlist(texts, use.names = FALSE))
  numerals <- has("^-?[0-9]+$", names)
  numbered <- all(numerals)
  check_odd_nodes(names, numerals, ends, name)
  names <- names[order(if (numbered) as.numeric(names) else names, names, method = "radix")]
  warn_of_lookalikes(names, name)
  position <- function(ids, distinct, text) {
    at <- if (is.factor(ids)) match(levels(ids), distinct)[ids] else match(ids, distinct)
    match(text, names)[at]
  }
  numeric_ids <- numbered || any(vapply(ends, is.numeric, NA))
  sorted <- !numbered || !identical(names, as.character(seq_along(names)))
  nodes <- node_set(length(names), names, numeric_ids, sorted)
  list(nodes = nodes, positions = Map(position, ends, distinct, texts))
}

# Names that are more likely damage: R's NA, which is also Namibia's code; a spreadsheet's errors;
# a dash for nobody; a list of other nodes; and a word or two among many numbers.
check_odd_nodes <- function(names, numerals, ends, name) {
  words <- names[!numerals]
  errors <- words[has(error_cell, words)]
  lone_na <- "NA" %in% words && (length(words) == 1 || !"NA" %in% ends[[1]])
  lists <- utils::head(words[has("[,;|]", words)], 1000)
  parts <- strsplit(lists, " *[,;|] *")
  lists <- setdiff(lists, rep(lists, lengths(parts))[!unlist(parts) %in% names])
  few <- if (length(words) <= 2 && length(names) > 100) words
  odd <- c(errors, if (lone_na) "NA", words[has("^[-:.?]+$", words)], lists, few)
  if (length(odd) > 0) {
    row <- min(vapply(ends, function(ids) match(odd[1], clean_text(ids, name)), 0L), na.rm = TRUE)
    (if (length(errors) > 0 || identical(words, "NA")) abort else warn)(
      "input", row_label(row, name), " has a node called ", odd[1], ". If it is not one, correct ",
      "or drop such rows; if it is, confirm by listing every node in `nodes`."
    )
  }
}

# The same for integers from `offset + 1` to `offset + span`, which a count finds faster than a
# hash.
numbered_nodes <- function(ends, offset, span) {
  if (offset != 0) {
    ends <- lapply(ends, `-`, offset)
  }
  used <- Reduce(`+`, lapply(ends, tabulate, span)) > 0
  ids <- which(used) + offset
  in_order <- all(used) && offset %in% -1:0
  rank <- cumsum(used)
  list(
    nodes = node_set(length(ids), as.character(ids), !in_order || offset != 0, sorted = !in_order),
    positions = if (all(used)) ends else lapply(ends, function(ids) rank[ids])
  )
}

named_nodes <- function(ends, given) {
  size <- if (is.data.frame(given)) 1000 else 1e6
  given <- listed_ids(given, unique(unlist(lapply(lapply(ends, glimpse_of, size), id_text, "x"))))
  if (!is.atomic(given)) {
    abort_argument("nodes", "a vector of names, a data frame with a column `id`, or a count", given)
  }
  names <- check_node_names(id_text(given, "nodes"), "nodes")
  numbers <- suppressWarnings(as.numeric(names))
  numbered <- Filter(is.numeric, ends)
  # Numbers are names if they all can be, and otherwise positions.
  by_name <- is.numeric(given) ||
    (length(numbered) > 0 || !anyNA(numbers)) && all(unlist(lapply(numbered, `%in%`, numbers)))
  node_set(length(names), names, by_name)
}

# The ids in a file or a data frame of nodes, some of which are `known`. Anything else stays.
listed_ids <- function(given, known) {
  if (!inherits(given, "varsbm_file")) {
    found <- if (is.data.frame(given)) node_table_ids(given, known, "nodes")$ids
    return(if (is.null(found)) given else found)
  }
  judge <- function(first, columns) {
    titled <- any(is_id_title(first))
    row <- any(first %in% known) || is_numeral(first[1])
    list(header = !row && (titled || length(first) > 1), certain = row || titled)
  }
  # Names hold spaces, so those separate fields only after a number.
  top <- file_records(list(bytes = given$bytes, sep = " "), 1, 20)$fields
  spaced <- mean(is_numeral(vapply(top, `[`, "", 1))) > 0.5
  layout <- file_layout(given, "nodes", NULL, setdiff(separators, if (!spaced) " "), narrow = TRUE)
  table <- list2DF(read_file(layout, "nodes", judge = judge)$columns)
  found <- if (!is.null(known) && ncol(table) > 1) unheard(node_table_ids(table, known, "nodes"))
  as.vector(if (is.null(found$ids)) table[[1]] else found$ids)
}

counted_nodes <- function(ends, count, name) {
  count <- check_node_count(count, "nodes", least = length(ends))
  numbered <- all(vapply(ends, is.numeric, NA))
  span <- if (numbered) suppressWarnings(do.call(range, unname(ends))) else c(-Inf, Inf)
  if (span[1] == 0 && span[2] < count) {
    return(node_set(count, as.character(seq_len(count) - 1L), TRUE))
  }
  mentioned <- if (span[1] < 1 || span[2] > count) mentioned_nodes(ends, name)$nodes
  if (isTRUE(mentioned$nbNodes == count)) mentioned else node_set(count)
}
