# The covariates of estimateBlocks() and estimateLinks(): a named list in the network's order, of
# matrices (of pairs), numeric vectors and factors (of nodes). They can be NA where nothing is
# observed, and with `gaps` anywhere.

read_covariates <- function(covariates, network, gaps = FALSE) {
  listed <- length(covariates) == 0 || is.list(covariates) && !is.object(covariates)
  labels <- if (listed) covariate_labels(covariates) else "covariates"
  given <- if (listed) covariates else list(covariates)
  of_entry <- function(x, label, title, at) {
    found <- covariates_in(x, label, network, gaps)
    title <- if (title %in% set_names(network) && is.data.frame(x)) "" else title
    if (length(found) == 1 && (nzchar(title) || is.null(names(found)))) {
      names(found) <- if (nzchar(title)) title else paste0("covariate", if (listed) at)
    }
    found
  }
  found <- Map(of_entry, given, labels, methods::allNames(given), seq_along(given))
  found <- do.call(c, unname(found))
  again <- names(found)[duplicated(names(found))]
  refuse_first(again, \(it) paste0("Two of `covariates` are called ", quoted(it), ": rename one."))
  if (length(found) > 0) found
}

# A list of the covariates that one object holds. Those of a table are named.
covariates_in <- function(x, name, network, gaps) {
  x <- side_table(x, name, network)
  graphs <- c("varsbm_network", "varsbm_file", "igraph", "network")
  if (inherits(x, graphs) || !is.null(attr(x, "vnames"))) {
    x <- network_as_covariate(read_network(x, name, general = TRUE), name, network, gaps)
  }
  if (inherits(x, "sparseMatrix") && stays_sparse(x, network)) {
    x <- in_network_order(as_sparse(x), name, network)
    return(list(Matrix::drop0(`dimnames<-`(x, list(NULL, NULL)))))
  } else if (is.data.frame(x) || is_id_matrix(x)) {
    ends <- pair_columns(as.data.frame(x), name, network)
    if (!is.null(ends)) {
      return(pair_table_covariates(as.data.frame(x), ends, name, network, gaps))
    }
  }
  mode <- if (is_two_mode(network)) trait_mode(x, name, network)
  if (!is.null(mode)) {
    return(covariates_of_mode(x, name, network, mode, gaps))
  }
  values <- if (is.data.frame(x)) table_matrix(x, name, network) else as_plain_matrix(x, name)
  if (is.data.frame(x) && is.null(values)) {
    covariates_of_nodes(node_table_columns(x, network, name), name, network, gaps)
  } else if (!is_two_mode(network) && (NCOL(values) == 1 || !is.atomic(values))) {
    list(covariate_of_nodes(values, name, network, gaps))
  } else {
    list(covariate_of_pairs(matrix_of_pairs(values, name, network), name, network, gaps))
  }
}

# Which of two modes a vector or a table of nodes describes; NULL for anything else.
trait_mode <- function(x, name, network) {
  sizes <- mode_sizes(network)
  is_vector <- is.atomic(x) && length(dim(x)) < 2 && !inherits(x, "dist")
  columns <- if (is.data.frame(x)) match_names(names(x), network$modes$col, name)
  is_table <- is.data.frame(x) && all(is.na(columns)) && !(ncol(x) - sizes[2]) %in% 0:1
  if (!is_vector && !is_table) {
    return(NULL)
  }
  ids <- if (is_vector) list(names(x)) else c(list(rownames(x)), Filter(Negate(is_measure), x))
  holds <- \(set) any(vapply(ids, \(ids) length(ids) > 0 && all(set$nodeNames %in% ids), NA))
  named <- vapply(network$modes, \(set) !is.null(set$nodeNames) && holds(set), NA)
  mode <- if (endsWith(name, "$row")) 1 else if (endsWith(name, "$col")) 2 else which(named)
  mode <- if (length(mode) == 1) mode else which(sizes == NROW(x))
  if (length(mode) != 1) {
    wanted <- paste("a matrix of", sizes[1], "rows and", sizes[2], "columns, or a trait of")
    wanted <- paste(wanted, "one mode that is named by its nodes, or called `row` or `col`")
    abort_argument(name, wanted, x)
  }
  mode
}

# A trait of one mode gives a pair the value of that end.
covariates_of_mode <- function(x, name, network, mode, gaps) {
  nodes <- network$modes[[mode]]
  check_pair_room(mode_sizes(network), name)
  seen <- seen_nodes(network)[mode_positions(network)[[mode]]]
  traits <- if (is.data.frame(x)) {
    covariates_of_nodes(node_table_columns(x, nodes, name), name, nodes, gaps, list(seen))
  } else {
    stats::setNames(list(covariate_of_nodes(x, name, nodes, gaps, seen)), sub(".*\\$", "", name))
  }
  parts <- function(values, title) {
    if (is.factor(values)) level_contrasts(values, title) else stats::setNames(list(values), title)
  }
  traits <- do.call(c, unname(Map(parts, traits, names(traits))))
  sizes <- mode_sizes(network)
  lapply(traits, \(values) matrix(as.numeric(values), sizes[1], sizes[2], mode == 2))
}

# The positions of the two columns of nodes in a table of pairs; NULL for any other table.
pair_columns <- function(table, name, network) {
  check_flat(table, name)
  share <- function(ids) sum(are_node_ids(unique(ids), network, name)) / max(1, length(unique(ids)))
  ends <- end_columns(names(table))
  holds_nodes <- function(ids) are_places(ids, network) || share(ids) > 0
  if (nrow(table) > 0 && !is.null(ends) && all(vapply(table[ends], holds_nodes, NA))) {
    return(ends)
  }
  ends <- which(vapply(table, \(ids) !is_measure(ids) && share(ids) > 0, NA))
  # Small numbers are as likely to describe nodes as to name them, unless the rows are too many.
  if (length(ends) < 2 && nrow(table) > network$nbNodes) {
    ends <- which(vapply(table, share, 0) > 0.5)
  }
  lists_nodes <- function(ids) !anyDuplicated(ids) && length(ids) >= network$nbNodes
  if (length(ends) < 2 || lists_nodes(table[[ends[1]]])) {
    return(NULL)
  }
  if (length(ends) > 2) {
    abort(
      "input", "The columns ", quoted(names(ends)), " of `", name, "` could all hold nodes. Call ",
      "the two that do \"from\" and \"to\"."
    )
  }
  ends
}

are_places <- function(ids, network) is.numeric(ids) && are_positions(ids, network$nbNodes)

# Each further column is a covariate. A table with none is a network.
pair_table_covariates <- function(table, ends, name, network, gaps) {
  check_pair_room(lengths(side_positions(network)), name)
  known <- all(vapply(table[ends], are_places, NA, network)) |
    Reduce(`&`, lapply(table[ends], are_node_ids, network, name))
  inform_of_strangers(sum(!known), "pairs", name)
  table <- table[known, ]
  pairs <- pair_positions(data.frame(from = table[[ends[1]]], to = table[[ends[2]]]), network, name)
  cells <- cbind(pairs$from, pairs$to - sum(network$nbRows))
  seen <- seen_pairs(network)
  rows <- array(NA_integer_, dim(seen))
  if (!is_two_mode(network) && !any(network$directed)) {
    rows[cells[, 2:1, drop = FALSE]] <- seq_len(nrow(cells))
  }
  rows[cells] <- seq_len(nrow(cells))
  # write.csv() adds a column of row numbers.
  further <- as.list(table)[-c(ends, 1[is_unnamed(names(table)[1])])]
  if (length(further) == 0) {
    return(list(covariate_of_pairs(1 - is.na(rows), name, network, gaps)))
  }
  how <- if (is_two_mode(network)) list(twoMode = TRUE) else list(directed = any(network$directed))
  refuse_first(which(seen & is.na(rows)), \(at) paste0(
    "`", name, "` does not list the pair ", cell_label(network, at), ", which is observed. Add a ",
    "row for each such pair. If all are 0, give the table x as ",
    advised_call(how, ends = names(table)[ends], value = names(further)[1]), "."
  ))
  of_column <- function(column, title) {
    label <- paste0(name, "$", title)
    column <- as_measures(plain_measures(column), label, seen[cells])
    other <- column[rows[cells]]
    refuse_first(which(differ(column, other) & seen[cells]), \(row) paste0(
      "`", label, "` gives the pair ", pair_label(network, sapply(pairs, `[`, row)), " both ",
      column[row], " and ", other[row], ": keep one row."
    ))
    parts <- stats::setNames(list(column), title)
    if (is.factor(column)) {
      parts <- level_contrasts(factor(column, levels(droplevels(column[seen[cells]]))), title)
    }
    parts <- lapply(parts, function(part) array(as.numeric(part)[rows], dim(rows)))
    lapply(parts, covariate_of_pairs, label, network, gaps, seen)
  }
  do.call(c, unname(Map(of_column, further, column_titles(names(further)))))
}

# Each takes a value for every pair, so a column of remarks could take all memory.
most_pair_categories <- 20

# As in glm(), an indicator of each level but the first.
level_contrasts <- function(values, title) {
  check_size(nlevels(values), most_pair_categories, paste("categories in the covariate", title))
  levels <- if (nlevels(values) > 1) levels(values)[-1] else levels(values)[1]
  stats::setNames(lapply(levels, `==`, values), paste0(title, levels))
}

# The pairs of a node that it lacks are 0, or with `gaps` not known.
network_as_covariate <- function(other, name, network, gaps) {
  size <- lengths(side_positions(network))
  values <- if (other$nbMissing == 0 && network$nbNodes > most_dense_covariate) {
    sides <- side_positions(other)
    name_pairs(sparse_edges(other$edges, other$values)[sides$row, sides$col, drop = FALSE], other)
  } else {
    check_pair_room(pmax(size, lengths(side_positions(other))), name)
    as.matrix(other)
  }
  found <- Map(match_names, list(rownames(values), colnames(values)), side_sets(network), name)
  if (all(is.na(found[[1]])) || all(is.na(found[[2]]))) {
    return(values)
  }
  matched <- setdiff(c(found[[1]], found[[2]] + sum(network$nbRows)), NA)
  inform_of_strangers(other$nbNodes - length(matched), "nodes", name)
  own <- Map(match, lapply(size, seq_len), found)
  if (isS4(values) && !(gaps && anyNA(unlist(own)))) {
    # Its last row and column, of zeros, stand for the nodes that it lacks.
    own <- Map(\(at, last) replace(at, is.na(at), last), own, dim(values) + 1L)
    values <- Matrix::bdiag(values, 0)[own[[1]], own[[2]], drop = FALSE]
    return(name_pairs(values, network))
  }
  values <- as_plain_matrix(values, name)[own[[1]], own[[2]], drop = FALSE]
  values[is.na(own[[1]]), ] <- values[, is.na(own[[2]])] <- if (gaps) NA else 0
  name_pairs(unname(values), network)
}

# Up to this many nodes, every covariate of pairs becomes a plain matrix.
most_dense_covariate <- 500

# Any other is made plain, and is then told of its faults.
stays_sparse <- function(values, network) {
  network$nbNodes > most_dense_covariate && isTRUE(max(abs(values)) < 1e100) &&
    (is_two_mode(network) || all(network$directed) || Matrix::isSymmetric(values))
}

# Reading and checking hold several copies of the matrix at once.
check_pair_room <- function(size, name) {
  check_dense(max(size), paste0("`", name, "`"), prod(size))
  check_room(48 * prod(size))
}

as_plain_matrix <- function(values, name) {
  if (!inherits(values, c("dist", "Matrix"))) {
    return(values)
  }
  is_dist <- inherits(values, "dist")
  size <- if (is_dist) rep(sum(attr(values, "Size")), 2) else dim(values)
  check_pair_room(size, name)
  if (is_dist && length(values) != choose(size[1], 2)) {
    abort_argument(name, "a `dist` with a value for each pair of its nodes", values)
  }
  plain <- allocating(as.matrix(values))
  # as.matrix() makes up names for a dist.
  if (is_dist && is.null(attr(values, "Labels"))) unname(plain) else plain
}

# A double matrix shaped like the network. One with names can hold other nodes too.
matrix_of_pairs <- function(values, name, network) {
  values <- in_network_order(values, name, network)
  matrix(as.numeric(values), nrow(values))
}

in_network_order <- function(values, name, network) {
  two_modes <- is_two_mode(network)
  sides <- side_sets(network)
  size <- vapply(sides, `[[`, 0L, "nbNodes")
  names <- c(if (length(dim(values)) == 2) unname(dimnames(values)), list(NULL, NULL))[1:2]
  if (!two_modes && NROW(values) == NCOL(values)) {
    # Names on one side stand for both.
    names[lengths(names) == 0] <- names[which.max(lengths(names))]
  }
  named <- unlist(Map(function(side, names) any(side$nodeNames %in% names), sides, names))
  numbers <- inherits(values, "dgCMatrix") || is.matrix(values) && is_measure(values)
  if (!numbers || any(dim(values) != size & !named)) {
    wanted <- paste("a numeric matrix of", size[1], "rows and", size[2], "columns")
    abort_argument(name, wanted, values)
  }
  rows <- node_order(names[[1]], sides[[1]], name)
  same <- !two_modes && identical(names[[1]], names[[2]])
  values[rows, if (same) rows else node_order(names[[2]], sides[[2]], name), drop = FALSE]
}
