# Text from a file: in UTF-8, with plain spaces, and no byte-order mark or space around it.
clean_text <- function(text, name) {
  text <- as.character(text)
  unmarked <- Encoding(text) != "latin1" & !is.na(text)
  valid <- validUTF8(text)
  Encoding(text[unmarked & valid]) <- "UTF-8"
  invalid <- which(unmarked & !valid & (Encoding(text) != "unknown" | !l10n_info()[["Latin-1"]]))
  if (length(invalid) > 0) {
    abort(
      "input", "`", name, "` holds ", quoted(iconv(text[invalid[1]], "UTF-8", "UTF-8", "byte")),
      ", which is not valid text. The file has another encoding: read it with, say, ",
      "`fileEncoding = \"latin1\"` or `fileEncoding = \"UTF-16\"`."
    )
  }
  text <- gsub("\u00a0", " ", enc2utf8(text), fixed = TRUE)
  gsub("^(\ufeff|\u00ef\u00bb\u00bf)? *|[ \t\r]+$", "", text)
}

# The name of a node from an id of any type; 100000 is "100000" however it was printed.
id_text <- function(ids, name) {
  if (is.numeric(ids)) {
    fits <- all(is.na(ids) | is_whole(ids) & abs(ids) <= .Machine$integer.max)
    return(if (fits) as.character(as.integer(ids)) else trimws(formatC(ids, 15, format = "fg")))
  }
  text <- clean_text(ids, name)
  scientific <- grepl("^[1-9](\\.[0-9]+)?e\\+[0-9]{2}$", text)
  text[scientific] <- sprintf("%.0f", as.numeric(text[scientific]))
  text
}

check_node_names <- function(names, name) {
  if (anyNA(names) || !all(nzchar(names))) {
    blank <- which(is.na(names) | !nzchar(names))[1]
    abort("input", "Node ", blank, " of `", name, "` has no name: name every node, or none.")
  }
  if (anyDuplicated(names)) {
    abort(
      "input", "`", name, "` has the duplicate node name ", quoted(names[anyDuplicated(names)]),
      ": make the names unique, for instance with make.unique()."
    )
  }
  names
}

# missSBM fits a matrix whatever its names, so here repeated ones matter only when they are used.
check_matrix_names <- function(names, name) {
  if (anyDuplicated(names) || anyNA(names) || !all(nzchar(names))) {
    problem <- if (anyDuplicated(names)) {
      paste("the duplicate node name", quoted(names[anyDuplicated(names)]))
    } else {
      "a node with no name"
    }
    warn("input", "`", name, "` has ", problem, ". Such nodes can be found only by position.")
  }
  names
}

# Refuses to look up a name that several nodes have.
check_unambiguous <- function(positions, nodes, name) {
  names <- nodes$nodeNames
  shared <- if (anyDuplicated(names)) intersect(names[positions], names[duplicated(names)])
  if (length(shared) > 0) {
    abort(
      "input", "`", name, "` uses the duplicate node name ", quoted(shared[1]),
      ": go by position, or make the network's names unique with make.unique()."
    )
  }
}

# The nodes of a network: their number, their names if any, and whether the user calls them by
# numbers that are names rather than positions.
node_set <- function(count, names = NULL, numeric_ids = FALSE) {
  check_size(count, limits$nodes, "nodes")
  if (count < 2) {
    abort("input", "A network needs at least two nodes, but this has ", count, ".")
  }
  list(nbNodes = as.integer(count), nodeNames = names, numericIds = numeric_ids)
}

node_label <- function(nodes, index) {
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
  if (is.null(nodes$nodeNames)) {
    found <- match(suppressWarnings(as.numeric(text)), seq_len(nodes$nbNodes))
  } else {
    found <- match(if (is.numeric(ids)) text else as.character(distinct), nodes$nodeNames)
    found[is.na(found)] <- match(text[is.na(found)], nodes$nodeNames)
    check_unambiguous(found[!is.na(found)], nodes, name)
  }
  found[match(ids, distinct)]
}

node_positions <- function(ids, nodes, name) {
  if (!is.numeric(ids) && !is.character(ids) && !is.factor(ids) && !all(is.na(ids))) {
    abort_argument(name, "made of node names or numbers", ids)
  }
  if (is.numeric(ids) && !nodes$numericIds) {
    if (are_positions(ids, nodes$nbNodes)) {
      return(as.integer(ids))
    }
    positions <- match(ids, seq_len(nodes$nbNodes))
  } else if (is.numeric(ids)) {
    positions <- match(ids, suppressWarnings(as.numeric(nodes$nodeNames)), incomparables = NA)
  } else {
    positions <- match_names(ids, nodes, name)
  }
  if (anyNA(positions)) {
    row <- which(is.na(positions))[1]
    abort(
      "input", "Row ", row, " of `", name, "` names the unknown node ",
      describe(as.vector(ids[row])), "; the network has ", big_number(nodes$nbNodes), " nodes. ",
      "Check it, or list every node in the `nodes` argument of partialNetwork()."
    )
  }
  positions
}

pair_positions <- function(pairs, nodes, name) {
  if (is.data.frame(pairs) && all(c("from", "to") %in% names(pairs))) {
    pairs <- pairs[c("from", "to")]
  }
  if (!(is.matrix(pairs) || is.data.frame(pairs)) || ncol(pairs) != 2) {
    abort_argument(name, "a two-column matrix or data frame of nodes", pairs)
  }
  check_size(nrow(pairs), limits$pairs, "pairs")
  column <- function(j) if (is.data.frame(pairs)) pairs[[j]] else pairs[, j]
  list(from = node_positions(column(1), nodes, name), to = node_positions(column(2), nodes, name))
}

name_nodes <- function(x, network, columns = FALSE) {
  names <- network$nodeNames
  if (is.null(names)) {
    return(x)
  }
  if (is.null(dim(x))) {
    names(x) <- names
  } else {
    dimnames(x) <- list(names, if (columns) names)
  }
  x
}

# The positions in `names` of the network's nodes; TRUE, for all, if none has to move.
node_order <- function(names, network, name) {
  order <- match(network$nodeNames, names)
  if (length(order) != length(names) || all(is.na(order)) || identical(names, network$nodeNames)) {
    return(TRUE)
  }
  check_unambiguous(seq_along(order), network, name)
  if (anyNA(order)) {
    abort(
      "input", "`", name, "` is named by node, but has no entry for ",
      node_label(network, which(is.na(order))[1]), ": correct its names, or remove them."
    )
  }
  order
}

# A vector with a value for each node, in the network's order if it is named by node.
in_node_order <- function(values, network, name) {
  order <- node_order(names(values), network, name)
  if (isTRUE(order)) values else values[order]
}
