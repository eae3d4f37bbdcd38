# Arguments that belong to each layer or site: labels, covariates and attributes.

# A list by layer. An argument that is not one is matched to each layer by its nodes' names. With
# sites, a vector with no names can run over all their nodes in turn.
for_each_layer <- function(x, name, network, unnamed = TRUE) {
  titles <- names(network$layers)
  named <- length(names(x)) > 0 && any(names(x) %in% titles)
  counted <- unnamed && is.null(names(x)) && length(x) == length(titles)
  if (is_plain_list(x) && (named || counted)) {
    return(listed_by_layer(x, name, titles))
  }
  runs_on <- function(x, sites) {
    is.atomic(x) && is.null(dim(x)) && is.null(names(x)) && length(x) == length(sites)
  }
  sites <- if (has_sites(network)) node_sites(network)
  of_layer <- function(at) {
    own <- function(x) if (runs_on(x, sites) && length(x) > 0) x[network$positions[[at]]] else x
    if (is_plain_list(x)) lapply(x, own) else own(x)
  }
  stats::setNames(lapply(seq_along(titles), of_layer), titles)
}

# By mode, what `join` makes of a list of what `read(x, name, nodes)` gives for each site.
over_sites <- function(x, name, network, read, join) {
  of_site <- function(x, site) if (is.null(x)) list(NULL, NULL) else per_mode(x, name, site, TRUE)
  given <- Map(of_site, for_each_layer(opened(x, name), name, network), network$layers)
  of_mode <- function(mode) {
    own <- lapply(given, `[[`, mode)
    nodes <- lapply(network$layers, function(site) node_sets(site)[[mode]])
    if (any(lengths(own) > 0)) join(unname(without_remarks(Map(read, own, name, nodes))))
  }
  lapply(seq_along(node_sets(network)), of_mode)
}

# A table for all layers has nodes that each one lacks, which is no news.
without_remarks <- function(value) suppressMessages(value, "varsbm_input_message")

# Those of estimateBlocks(). Plain layers share theirs. Sets and sites have a list by layer.
read_block_covariates <- function(covariates, network, layers) {
  read <- function(covariates, network) {
    covariates <- read_covariates(covariates, network)
    check_room_for_covariates(covariates, network, layers)
    Map(check_covariate_size, covariates, names(covariates))
    covariates
  }
  if (!has_sets(network) && !has_sites(network)) {
    return(read(covariates, network))
  }
  given <- for_each_layer(covariates, "covariates", network, unnamed = FALSE)
  found <- without_remarks(Map(read, given, network$layers))
  kinds <- lapply(found, vapply, \(x) is.factor(x) + 2 * length(dim(x)), 0)
  if (has_sites(network) && length(unique(kinds)) > 1) {
    abort("argument", "Sites share their slopes, so `covariates` must give each the same ones.")
  }
  found
}

# A list of what Rust reads of them, for each of rust_layers().
covariates_by_layer <- function(covariates, network) {
  if (!has_sets(network)) {
    return(list(covariate_request(covariates, network)))
  }
  of_layer <- function(at) {
    sets <- as.integer(layer_sets(network, at))
    # No pair of an absent node is read, so any other's values can stand in.
    place <- \(count, own) match(seq_len(count), own, 1)
    places <- Map(place, mode_sizes(network)[sets], layer_nodes(network, at))
    own <- covariate_request(covariates_among(covariates[[at]], places), network)
    c(own, list(ends = rep_len(sets, 2)))
  }
  lapply(seq_along(network$layers), of_layer)
}

# `kept` has the positions of some nodes, by mode.
covariates_among <- function(covariates, kept) {
  of_pairs <- function(values) values[kept[[1]], kept[[length(kept)]], drop = FALSE]
  among <- \(values) if (is.null(dim(values))) values[kept[[1]]] else of_pairs(values)
  if (length(covariates) > 0) lapply(covariates, among)
}

# As Rust reads them. Those of sites become those of one network.
covariate_request <- function(covariates, network) {
  if (has_sites(network) && !is.null(covariates)) {
    join <- \(...) if (is.null(dim(..1))) c(...) else as_sparse(Matrix::bdiag(...))
    covariates <- stats::setNames(.mapply(join, unname(covariates), NULL), names(covariates[[1]]))
  }
  if (!is.null(covariates)) {
    list(covariates = covariates, modeSizes = as.integer(mode_sizes(network)))
  }
}

# The `known` block of each node, or 0; and by set, the `classes` that those blocks stand for.
read_labels <- function(labels, network, name = "labels") {
  by_wave <- is_plain_list(labels) && !any(names(labels) %in% c("row", "col"))
  by_set <- if (has_waves(network) && !by_wave) {
    without_remarks(wave_labels(labels, name, network))
  } else if (has_sites(network)) {
    over_sites(labels, name, network, label_values, joined_label_values)
  } else {
    labels <- per_mode(labels, name, network, TRUE)
    without_remarks(Map(label_values, labels, name, node_sets(network)))
  }
  as_factor <- \(own, count) factor(if (is.null(own)) rep(NA, count) else own)
  by_set <- Map(as_factor, by_set, mode_sizes(network))
  known <- unlist(lapply(by_set, as.integer), use.names = FALSE)
  if (all(is.na(known))) {
    abort("argument", "`", name, "` gives no node of the network a label: check its nodes' names.")
  }
  classes <- stats::setNames(lapply(by_set, levels), names(node_sets(network)))
  check_size(max(lengths(classes)), limits$blocks, paste0("blocks in `", name, "`"))
  list(known = replace(known, is.na(known), 0L), classes = classes)
}

# A value or NA for each node. A named vector need hold only the nodes whose labels are known.
label_values <- function(labels, name, nodes) {
  named <- !is.null(names(labels)) && !is.null(nodes$nodeNames)
  if (is.null(labels)) {
    return(rep(NA, nodes$nbNodes))
  }
  is_vector <- is.atomic(labels) && !is.raw(labels) && NCOL(labels) == 1
  if (!is_vector || !named && length(labels) != nodes$nbNodes) {
    wanted <- paste("a vector with a label or NA for each of", nodes$nbNodes, "nodes")
    abort_argument(name, wanted, labels)
  }
  if (!named) {
    return(unname(in_node_order(labels, nodes, name)))
  }
  found <- match_names(names(labels), nodes, name)
  twice <- \(node) paste0("`", name, "` names ", node_label(nodes, node), " twice.")
  refuse_first(found[duplicated(found, NA)], twice)
  unname(labels[match(seq_len(nodes$nbNodes), found)])
}

# c() would make numbers of a factor that it joins to NA.
joined_label_values <- function(values) {
  levels <- unique(unlist(lapply(values, levels)))
  all <- unlist(lapply(values, as.vector))
  if (is.null(levels)) all else factor(all, union(levels, levels(factor(all))))
}
