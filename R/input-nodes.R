# The nodes of a network, and how users refer to them.

# missSBM fits a matrix whatever its names, so unless `strict`, they matter only when they are used.
check_node_names <- function(names, name, strict = TRUE) {
  blank <- is.na(names) | !nzchar(names)
  again <- anyDuplicated(names)
  if (any(blank) || again > 0) {
    (if (strict) abort else warn)(
      "input", "`", name, "` has ",
      if (any(blank)) paste("no name for node", which(blank)[1]),
      if (!any(blank)) paste("the duplicate node name", quoted(names[again])),
      ": give each node a name of its own.", if (!strict) " Such nodes are found only by position."
    )
  }
  names
}

# Refuses to look up a name that several nodes have.
check_unambiguous <- function(positions, nodes, name) {
  names <- nodes$nodeNames
  refuse_first(intersect(names[duplicated(names)], names[positions]), \(shared) paste0(
    "`", name, "` uses the duplicate node name ", quoted(shared), ": go by position, or make the ",
    "network's names unique with make.unique()."
  ))
}

# Their number, their names if any, whether the user calls them by numbers that are names rather
# than positions, and whether their order is not the user's but comes from sorting their names.
node_set <- function(count, names = NULL, numeric_ids = FALSE, sorted = FALSE) {
  check_size(count, limits$nodes, "nodes")
  nodes <- list(nbNodes = as.integer(count), nodeNames = names, numericIds = numeric_ids)
  c(nodes, if (sorted) list(sortedNodes = TRUE))
}

# The rows come first, then the columns.
two_mode_set <- function(row, col) {
  named <- !is.null(row$nodeNames) && !is.null(col$nodeNames)
  nodes <- node_set(row$nbNodes + col$nbNodes, if (named) c(row$nodeNames, col$nodeNames))
  c(nodes, list(nbRows = row$nbNodes, modes = list(row = row, col = col)))
}

is_two_mode <- function(nodes) !is.null(nodes$modes)

# With `either`, some of the `modes` can be left out.
by_mode <- function(x, name, either = FALSE, modes = c("row", "col")) {
  sides <- if (is.null(names(x))) modes else names(x)
  enough <- length(x) == length(sides) && !anyDuplicated(sides) &&
    (either || length(x) == length(modes))
  if (!is.list(x) || is.data.frame(x) || !enough || !all(sides %in% modes)) {
    why <- if (identical(modes, c("row", "col"))) "two modes" else "these sets of nodes"
    wanted <- paste0("`list(", toString(paste(modes, "= ")), ")`, since the network has ", why)
    abort_argument(name, wanted, x)
  }
  stats::setNames(x, sides)[intersect(modes, sides)]
}

# The name of each node, or its position in its mode if there are no unique names.
node_ids <- function(nodes, positions) {
  names <- nodes$nodeNames
  if (is.null(names) || anyDuplicated(names)) positions else names[positions]
}

node_label <- function(nodes, index) {
  if (is_two_mode(nodes)) {
    second <- index > nodes$nbRows
    return(node_label(nodes$modes[[1 + second]], index - second * nodes$nbRows))
  }
  if (is.null(nodes$nodeNames)) big_number(index) else quoted(nodes$nodeNames[index])
}

pair_label <- function(nodes, pair) {
  paste0("(", node_label(nodes, pair[1]), ", ", node_label(nodes, pair[2]), ")")
}

are_positions <- function(ids, count) {
  length(ids) == 0 ||
    !anyNA(ids) && min(ids) >= 1 && max(ids) <= count && (is.integer(ids) || all(ids == trunc(ids)))
}

match_names <- function(ids, nodes, name) {
  distinct <- unique(ids)
  text <- id_text(distinct, name)
  names <- nodes$nodeNames
  if (is.null(names)) {
    return(match(plain_numbers(text), seq_len(nodes$nbNodes))[match(ids, distinct)])
  }
  found <- match(if (is.numeric(ids)) text else as.character(distinct), names)
  if (anyNA(found)) {
    found <- filled_from(found, match(text, id_text(names, name)))
  }
  check_unambiguous(found[!is.na(found)], nodes, name)
  found[match(ids, distinct)]
}

# Numbers are names where the network was given by numbers, and otherwise positions; if only the
# other reading fits, it is that. With `indices`, the numbers look like positions.
number_positions <- function(columns, nodes, name, indices) {
  are_places <- all(vapply(columns, are_positions, NA, nodes$nbNodes))
  numbers <- plain_numbers(nodes$nodeNames)
  as_places <- function(ids) if (are_places) as.integer(ids) else match(ids, seq_len(nodes$nbNodes))
  if (all(is.na(numbers)) || identical(numbers, as.numeric(seq_along(numbers)))) {
    return(lapply(columns, as_places))
  }
  by_name <- lapply(columns, match, numbers, incomparables = NA)
  are_names <- !any(vapply(by_name, anyNA, NA))
  by_default <- nodes$numericIds && (!indices || !are_places || are_names)
  read_as_names <- by_default || are_names && !are_places
  in_doubt <- are_names && are_places && (indices || !nodes$numericIds)
  if (in_doubt && !identical(by_name, lapply(columns, as_places))) {
    warn(
      "input", "The numbers in `", name, "` could be the nodes' names or their positions, and the ",
      "two readings differ. They were taken as ", if (read_as_names) "names" else "positions",
      ". To settle it, give names as text: as.character() of the numbers if they are names, or ",
      "the network's names at those positions."
    )
  }
  if (read_as_names) by_name else lapply(columns, as_places)
}

# The positions of the nodes in each of some columns of ids.
node_positions <- function(columns, nodes, name, indices = FALSE) {
  for (ids in columns) {
    if (!is.numeric(ids) && !is.character(ids) && !is.factor(ids) && !all(is.na(ids))) {
      abort_argument(name, "made of node names or numbers", ids)
    }
  }
  numeric <- vapply(columns, is.numeric, NA)
  positions <- columns
  positions[!numeric] <- lapply(columns[!numeric], match_names, nodes, name)
  if (any(numeric)) {
    positions[numeric] <- number_positions(columns[numeric], nodes, name, indices)
  }
  for (column in which(vapply(positions, anyNA, NA))) {
    refuse_first(which(is.na(positions[[column]])), \(row) paste0(
      row_label(row, name), " names the unknown node ", describe(as.vector(columns[[column]][row])),
      "; the network has ", big_number(nodes$nbNodes), " nodes. Check it, or read the network ",
      "with every node, by partialNetwork(nodes = )."
    ))
  }
  unname(positions)
}

name_nodes <- function(x, network, columns = FALSE) {
  names <- network$nodeNames
  if (is.null(names)) {
    return(x)
  }
  if (is.null(dim(x))) `names<-`(x, names) else `dimnames<-`(x, list(names, if (columns) names))
}

# The positions in `names` of the network's nodes; TRUE, for all, if they go by position.
node_order <- function(names, network, name) {
  if (is.null(network$nodeNames) || identical(names, network$nodeNames)) {
    return(TRUE)
  }
  found <- if (!is.null(names)) match_names(names, network, name)
  counts <- tabulate(c(found, NA_integer_), network$nbNodes)
  if (all(counts == 1)) {
    return(match(seq_along(counts), found))
  }
  refuse_first(which(counts != 1 & any(counts > 0)), \(node) paste0(
    "`", name, "` has ", if (counts[node] == 0) "no entry" else "two entries", " for ",
    node_label(network, node), ": name each node once, or remove the names."
  ))
  foreign <- !is.null(names) && !identical(names, as.character(seq_along(names)))
  if (foreign || isTRUE(network$sortedNodes)) {
    warn_input(
      name, if (foreign) "has names that are not the nodes'" else "has no names", ", so it is ",
      "taken in the order of the network's nodes (", quoted(utils::head(network$nodeNames, 3)),
      " and so on)", if (isTRUE(network$sortedNodes)) ", which were sorted by name", ". Name it ",
      "by node, or give its order as `nodes` in partialNetwork()."
    )
  }
  TRUE
}

# A vector with a value for each node, in the network's order if it is named by node.
in_node_order <- function(values, network, name) {
  if (is.null(names(values)) && length(values) != network$nbNodes) {
    return(values)
  }
  order <- node_order(names(values), network, name)
  if (isTRUE(order)) values else values[order]
}

# The `ids` of a data frame of nodes, and their `column` (0 for row names): wherever `known` are.
node_table_ids <- function(table, known, name) {
  columns <- c(list(if (.row_names_info(table) > 0) attr(table, "row.names")), as.list(table))
  numbers <- plain_numbers(known)
  whole <- all(numbers == trunc(numbers), na.rm = TRUE)
  # Making text of a long column is slow, so one that cannot hold most nodes is given up first.
  share <- function(ids) {
    ids <- if (is.atomic(ids) && NCOL(ids) == 1) plain_column(ids)
    ids <- unique(if (is.double(ids) && whole) ids[ids == trunc(ids)] else ids)
    enough <- 2 * length(ids) > length(known)
    if (enough) mean(known %in% suppressWarnings(id_text(ids, name))) else 0
  }
  titled <- c(FALSE, is_id_title(names(table)))
  shares <- vapply(columns, share, 0)
  # Any numbers could pass for the nodes 1 to n, so for those a column needs a title that says so.
  unsure <- !titled & vapply(columns, is.numeric, NA) &
    (shares < 0.9 | setequal(numbers, seq_along(known)))
  best <- order(unsure, -shares, !titled)[1]
  if (!unsure[best] && shares[best] > 0.5) {
    return(list(ids = plain_column(columns[[best]]), column = best - 1))
  }
  called <- tolower(names(table)) %in% c("id", "name", "node")
  doubtful <- c(which(called), which(shares[-1] == 1 & !is_unnamed(names(table))))
  for (column in utils::head(doubtful, 1)) {
    (if (called[column]) abort else warn)(
      "input", "The column ", quoted(names(table)[column]), " of `", name, "` was not taken for ",
      "the nodes. If it is, call it \"id\" and give it their names, such as ", quoted(known[1]),
      if (called[column]) "; if not, rename it", "."
    )
  }
  list(column = 0)
}
