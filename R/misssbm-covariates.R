#' Similarity of two nodes' covariates
#'
#' The default way in which [estimateMissSBM()] and [observeNetwork()] turn covariates of nodes into
#' covariates of pairs. With it, a positive slope means that similar nodes connect more.
#'
#' @param x,y Numeric vectors of the same length.
#' @return The numeric vector `-abs(x - y)`.
#' @examples
#' l1_similarity(c(1, 5), c(2, 2))
#' @export
l1_similarity <- function(x, y) -abs(x - y)

# Whether each pair is observed in any of these layers.
seen_pairs <- function(network, layers = seq_along(layers_of(network))) {
  seen <- array(FALSE, lengths(side_positions(network), use.names = FALSE))
  for (at in layers) {
    own <- rep_len(layer_nodes(network, at), 2)
    observed <- !is.na(as.matrix(layers_of(network)[[at]]))
    seen[own[[1]], own[[2]]] <- seen[own[[1]], own[[2]]] | observed
  }
  without_loops(seen, network, FALSE)
}

seen_nodes <- function(network) {
  layers <- layers_of(network)
  seen <- lapply(seq_along(layers), \(at) layer_places(network, at)[!unseen_nodes(layers[[at]])])
  tabulate(unlist(seen), network$nbNodes) > 0
}

cell_label <- function(network, at) {
  pair_label(network, arrayInd(at, lengths(side_positions(network))) + c(0, sum(network$nbRows)))
}

# The values with NA for all that is not a finite number of an ordinary size. Where a value is
# `needed` that is an error, but `gaps` allows NA. `place` words a position.
ordinary_values <- function(values, name, gaps, place, needed = TRUE) {
  odd <- which(is.na(values) | abs(unclass(values)) > 1e100)
  wrong <- odd[!gaps | !is.na(values[odd])]
  # Finding what is needed takes a value for each pair, so it waits until here.
  refuse_first(if (length(wrong) > 0) wrong[isTRUE(needed) | needed[wrong]], \(at) paste0(
    "`", name, "` is ", values[at], " at ", place(at), ": give a finite value, of an ordinary size."
  ))
  if (length(odd) > 0) replace(values, odd, NA) else values
}

# `values` is shaped like the network. Only with `gaps` can it be asymmetric on an undirected pair.
covariate_of_pairs <- function(values, name, network, gaps, needed = seen_pairs(network)) {
  if (!is_two_mode(network)) {
    diag(values) <- 0
  }
  values <- ordinary_values(values, name, gaps, \(at) cell_label(network, at), needed)
  undirected <- which(!network$directed)
  if (gaps || is_two_mode(network) || length(undirected) == 0 || identical(values, t(values))) {
    return(values)
  }
  strict <- isTRUE(needed) | seen_pairs(network, undirected)
  uneven <- abs(values - t(values)) > 1e-8 * max(abs(values[strict]))
  refuse_first(which(uneven & strict), \(at) paste0(
    "The network is undirected, but `", name, "` is not symmetric at ", cell_label(network, at),
    ": make it so."
  ))
  replace(values, (uneven | is.na(uneven)) & !any(network$directed), NA)
}

plain_measures <- function(values) {
  plain_column(if (inherits(values, c("Date", "POSIXct", "difftime"))) unclass(values) else values)
}

covariate_of_nodes <- function(values, name, network, gaps, needed = seen_nodes(network)) {
  if (is.atomic(values)) {
    values <- unname(in_node_order(plain_measures(drop(values)), network, name))
  }
  usable <- mode(values) %in% c("numeric", "logical", "character")
  if (!usable || length(values) != network$nbNodes) {
    wanted <- paste("a numeric vector or a factor of length", network$nbNodes)
    abort_argument(name, paste0(wanted, ", or a matrix of that size"), values)
  }
  values <- as_measures(values, name, needed)
  values <- if (is.factor(values)) values else as.numeric(values)
  ordinary_values(values, name, gaps, \(at) node_label(network, at), needed)
}

# The same for columns that are in the network's order, or have had their warning.
covariates_of_nodes <- function(columns, name, network, ...) {
  network$sortedNodes <- NULL
  names(columns) <- column_titles(names(columns))
  Map(covariate_of_nodes, columns, covariate_labels(columns, name), list(network), ...)
}

is_constant <- function(values) {
  if (is.matrix(values)) {
    diag(values) <- values[2]
  }
  all(values == values[1])
}

# For each n x n layer of an array, or of none.
constant_layers <- function(values) {
  vapply(seq_len(c(dim(values)[3], 0)[1]), function(m) is_constant(values[, , m]), NA)
}

# How a message calls each covariate.
covariate_labels <- function(covariates, name = "covariates") {
  given <- methods::allNames(covariates)
  ifelse(nzchar(given), paste0(name, "$", given), paste0(name, "[[", seq_along(given), "]]"))
}

warn_of_constant_covariates <- function(model) {
  covariates <- model$covariates
  constant <- vapply(covariates, is_constant, NA) & model$sampling == "covar-node"
  if (uses_pair_covariates(model)) {
    values <- covariate_array(covariates, model$similarity, model$network)
    constant <- constant | constant_layers(values)
  }
  for (label in covariate_labels(covariates)[constant]) {
    warn(
      "covariates", "`", label, "` is constant over the pairs, so its effect cannot be estimated ",
      "and its slope is 0. Drop it."
    )
  }
}

is_default_similarity <- function(similarity) {
  identical(similarity, l1_similarity) ||
    isNamespaceLoaded("missSBM") && identical(similarity, missSBM::l1_similarity)
}

check_similarity_is_used <- function(similarity, covariates, on_pairs) {
  numeric_nodes <- !are_of_pairs(covariates) && !all(vapply(covariates, is.factor, NA))
  if (!is_default_similarity(similarity) && !(on_pairs && numeric_nodes)) {
    warn_ignored("similarity", "no numeric covariate of nodes has to become one of pairs")
  }
}

# A list of vectors (of nodes) or of matrices (of pairs), with no NA. Unless they are needed
# `everywhere`, an average stands in for what is not known where nothing is observed.
check_covariates <- function(covariates, network, name = "covariates", everywhere = TRUE) {
  if (!is.null(covariates) && !is.list(covariates)) {
    abort_argument(name, "a list of vectors, or of matrices", covariates)
  }
  if (length(covariates) == 0) {
    return(list())
  }
  if (is.data.frame(covariates)) {
    covariates <- node_table_columns(covariates, network, name)
    # They are in the network's order now, or have had their warning.
    network$sortedNodes <- NULL
  }
  on_pairs <- vapply(covariates, function(x) identical(dim(x), rep(network$nbNodes, 2)), NA)
  if (any(on_pairs) && !all(on_pairs)) {
    abort("input", "`", name, "` mixes vectors and matrices: give all of one kind.")
  }
  seen <- if (on_pairs[1]) seen_pairs else seen_nodes
  delayedAssign("needed", if (everywhere) TRUE else seen(network))
  complete <- function(given, label) {
    given <- if (length(dim(given)) == 2) as.matrix(given) else given
    if (on_pairs[1]) {
      given <- matrix_of_pairs(given, label, network)
      values <- covariate_of_pairs(given, label, network, FALSE, needed)
      # missSBM's fields give the diagonal back.
      diag(values) <- replace(diag(given), !is.finite(diag(given)), 0)
    } else {
      values <- covariate_of_nodes(given, label, network, FALSE, needed)
    }
    average <- if (is.factor(values)) function(known) names(which.max(table(known))) else mean
    if (anyNA(values)) replace(values, is.na(values), average(values[needed])) else values
  }
  Map(complete, covariates, covariate_labels(covariates, name))
}

are_of_pairs <- function(covariates) length(covariates) > 0 && is.matrix(covariates[[1]])

# A column for each covariate of nodes, and for each level of a factor but its first.
node_covariate_matrix <- function(covariates) {
  columns <- lapply(seq_along(covariates), function(m) {
    values <- covariates[[m]]
    levels <- if (nlevels(values) > 1) levels(values)[-1]
    column <- if (is.null(levels)) as.numeric(values) else outer(values, levels, `==`) + 0
    matrix(column, length(values), dimnames = list(NULL, paste0(names(covariates)[m], levels, "")))
  })
  do.call(cbind, columns)
}

# A matrix with a row for each pair and a column for each covariate.
pair_covariates <- function(covariates, similarity, from, to) {
  values <- matrix(0, length(from), length(covariates))
  # The default similarity is known to work on whole vectors.
  custom <- !are_of_pairs(covariates) & !vapply(covariates, is.factor, NA) &
    !is_default_similarity(similarity)
  for (m in which(!custom)) {
    x <- covariates[[m]]
    values[, m] <- if (is.matrix(x)) {
      x[cbind(from, to)]
    } else if (is.factor(x)) {
      unclass(x)[from] == unclass(x)[to]
    } else {
      l1_similarity(x[from], x[to])
    }
  }
  if (any(custom)) {
    values[, custom] <- custom_similarities(covariates[custom], similarity, from, to)
  }
  values
}

custom_similarities <- function(covariates, similarity, from, to) {
  nodes <- do.call(cbind, covariates)
  # A node is never paired with itself, and `similarity` need not be defined for that.
  of_pair <- function(i, j) if (i == j) numeric(ncol(nodes)) else similarity(nodes[i, ], nodes[j, ])
  values <- unlist(Map(of_pair, from, to), use.names = FALSE)
  if (length(values) != length(from) * ncol(nodes) || !all(is.finite(values))) {
    abort("argument", "`similarity` must return one finite number for each numeric covariate.")
  }
  matrix(as.numeric(values), ncol = ncol(nodes), byrow = TRUE)
}

# An n x n x M array.
covariate_array <- function(covariates, similarity, network) {
  count <- network$nbNodes
  check_dense(count, "A covariate of pairs")
  check_memory(48 * count^2 * length(covariates))
  nodes <- seq_len(count)
  values <- pair_covariates(covariates, similarity, rep(nodes, count), rep(nodes, each = count))
  dim(values) <- c(count, count, length(covariates))
  # The user's function need not be symmetric.
  for (m in seq_along(covariates)[!is_default_similarity(similarity)]) {
    covariate_of_pairs(values[, , m], "similarity", network, FALSE, TRUE)
  }
  values
}

# Other covariates of pairs for a fit, in the order of its own.
check_new_covariates <- function(covarList, state) {
  own <- names(state$model$covariates)
  covarList <- check_covariates(covarList, state$model$network, "covarList", everywhere = FALSE)
  count <- length(state$estimate$covarParam)
  if (length(covarList) != count || count > 0 && !are_of_pairs(covarList)) {
    abort_argument("covarList", paste("a list of", count, "n x n matrices"), covarList)
  }
  if (is.null(own) || is.null(names(covarList)) || identical(own, names(covarList))) {
    return(covarList)
  }
  order <- match(own, names(covarList))
  if (!anyNA(order) && !anyDuplicated(order)) {
    return(covarList[order])
  }
  warn(
    "covariates", "`covarList` is named ", quoted(names(covarList)), ", but the fit's covariates ",
    "are ", quoted(own), ": they are matched by position."
  )
  covarList
}
