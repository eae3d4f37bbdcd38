# The covariates of estimateBlocks() and estimateLinks(): a named list in the network's order, of
# matrices (of pairs), numeric vectors and factors (of nodes).

# With `gaps`, they can hold NA, and can be networks.
read_covariates <- function(covariates, network, gaps = FALSE) {
  if (length(covariates) == 0) {
    return(NULL)
  }
  if (!is_two_mode(network) && is_table_of_nodes(covariates, network)) {
    covariates <- node_table_columns(covariates, network, "covariates")
    # They are in the network's order now, or have had their warning.
    network$sortedNodes <- NULL
  }
  if (is.list(covariates) && !is.object(covariates)) {
    labels <- covariate_labels(covariates)
  } else {
    covariates <- list(covariate = covariates)
    labels <- "covariates"
  }
  titles <- methods::allNames(covariates)
  titles[!nzchar(titles)] <- paste0("covariate", which(!nzchar(titles)))
  for (title in utils::head(titles[duplicated(titles)], 1)) {
    abort("input", "Two of `covariates` are called ", quoted(title), ": rename one.")
  }
  found <- Map(read_covariate, covariates, labels, list(network), gaps)
  if (length(found) > 0) stats::setNames(found, titles)
}

# A square table whose columns are named like its rows, or like the nodes, is a matrix of pairs.
is_table_of_nodes <- function(x, network) {
  is.data.frame(x) && !(nrow(x) == ncol(x) && nrow(x) > 2 &&
    (setequal(names(x), rownames(x)) || setequal(names(x), network$nodeNames)))
}

read_covariate <- function(values, name, network, gaps) {
  # Ids are text, which a table of a value for each pair cannot hold.
  edge_list <- is.data.frame(values) && ncol(values) > 1 && !is.numeric(values[[2]])
  if (gaps && (edge_list || inherits(values, c("varsbm_network", "igraph", "network")))) {
    values <- network_as_covariate(values, name, network)
  }
  values <- as_plain_matrix(values)
  if (!is_two_mode(network) && (NCOL(values) == 1 || !is.atomic(values))) {
    return(check_covariate(values, name, network, gaps))
  }
  values <- matrix_of_pairs(values, name, network, gaps)
  if (!is_two_mode(network) && !all(vapply(layers_of(network), `[[`, NA, "directed")) && !gaps) {
    check_symmetric(values, name, network)
  }
  values
}

# The pairs of a node that it lacks are not known.
network_as_covariate <- function(other, name, network) {
  values <- as.matrix(read_network(other, name, general = TRUE))
  sides <- if (is_two_mode(network)) network$modes else list(network, network)
  own <- lapply(sides, `[[`, "nodeNames")
  if (is.null(dimnames(values)) || !any(own[[1]] %in% rownames(values))) {
    return(values)
  }
  found <- Map(match, own, dimnames(values))
  `dimnames<-`(values[found[[1]], found[[2]], drop = FALSE], unname(own))
}

as_plain_matrix <- function(values) {
  if (inherits(values, "dist")) {
    check_dense(attr(values, "Size"), "A covariate of pairs")
    # as.matrix() would make up names.
    return(`dimnames<-`(as.matrix(values), rep(list(attr(values, "Labels")), 2)))
  }
  if (inherits(values, "Matrix")) {
    check_dense(max(dim(values)), "A covariate of pairs", prod(dim(values)))
  }
  if (inherits(values, "Matrix") || is.data.frame(values)) as.matrix(values) else values
}

# A double matrix shaped like the network. One with names can hold other nodes too.
matrix_of_pairs <- function(values, name, network, gaps = FALSE) {
  two_modes <- is_two_mode(network)
  sides <- if (two_modes) network$modes else list(network, network)
  size <- vapply(sides, `[[`, 0L, "nbNodes")
  refuse <- function() {
    wanted <- paste("a numeric matrix of", size[1], "rows and", size[2], "columns")
    abort_argument(name, wanted, values)
  }
  if (!is.matrix(values) || !is.numeric(values) && !is.logical(values)) {
    refuse()
  }
  names <- list(rownames(values), colnames(values))
  if (!two_modes && nrow(values) == ncol(values)) {
    # Names on one side stand for both.
    names[lengths(names) == 0] <- names[which.max(lengths(names))]
  }
  named <- unlist(Map(function(side, names) any(side$nodeNames %in% names), sides, names))
  if (any(dim(values) != size & !named)) {
    refuse()
  }
  rows <- node_order(names[[1]], sides[[1]], name)
  same <- !two_modes && identical(names[[1]], names[[2]])
  values <- values[rows, if (same) rows else node_order(names[[2]], sides[[2]], name), drop = FALSE]
  values <- matrix(as.numeric(values), size[1])
  if (!two_modes) {
    diag(values) <- 0
  }
  check_finite(values, name, gaps, function(at) {
    pair_label(network, arrayInd(at, size) + c(0, sum(network$nbRows)))
  })
}

check_symmetric <- function(values, name, network) {
  wrong <- which(abs(values - t(values)) > 1e-8 * max(abs(values)))[1]
  if (!is.na(wrong)) {
    abort(
      "input", "The network is undirected, but `", name, "` is not symmetric at ",
      pair_label(network, arrayInd(wrong, dim(values))), ": make it so."
    )
  }
}

# As Rust reads them.
covariate_request <- function(covariates, network) {
  rows <- sum(network$nbRows)
  if (!is.null(covariates)) {
    list(covariates = covariates, modeSizes = as.integer(c(rows, network$nbNodes - rows)))
  }
}
