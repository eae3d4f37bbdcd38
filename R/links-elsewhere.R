# What the other layers or sites say of the one that estimateLinks() predicts.

# Up to this many other layers are each a covariate too. Sites only count together.
most_single_layers <- 8

# Beyond this, a pair that is not known elsewhere counts as no link there, so that all stays sparse.
most_masked_nodes <- 2000

# Its `covariates` and `attributes`, as read_sources() takes them.
other_layers <- function(network, at) {
  others <- seq_along(network[["layers"]])[-at]
  if (has_waves(network)) {
    others <- sort(utils::head(others[order(abs(others - at))], most_single_layers))
  }
  names(others) <- names(network[["layers"]])[others]
  views <- lapply(others, layer_view, network, at)
  if (length(views) == 0) {
    return(NULL)
  }
  target <- network$layers[[at]]
  pairs <- Filter(Negate(is.null), lapply(views, `[[`, "pairs"))
  known <- function(values) replace(values, is.na(values), 0)
  covariates <- list()
  if (length(pairs) > 0) {
    links <- Reduce(`+`, lapply(pairs, \(own) if (isS4(own)) own else known(own)))
    seen <- Reduce(`+`, lapply(pairs, \(own) if (isS4(own)) 1 else !is.na(own)))
    # A pair that no other network has observed gets their density.
    share <- if (isS4(links)) links else (links + sum(links) / max(sum(seen), 1)) / (seen + 1)
    covariates[["same pair elsewhere"]] <- share
  }
  if (!has_sites(network) && length(pairs) %in% 2:most_single_layers) {
    covariates[paste("same pair in", names(pairs))] <- pairs
  }
  of_mode <- function(mode, side) {
    links <- do.call(cbind, unname(lapply(views, \(view) view$links[[mode]])))
    if (is.null(links) || sum(links) == 0) {
      return(NULL)
    }
    expected <- Reduce(`+`, Filter(length, lapply(views, \(view) view$expected[[mode]])))
    busy <- list(log((Matrix::rowSums(links) + 1) / (expected + 1)))
    names(busy) <- paste0(if (is_two_mode(target)) paste0(side, " "), "degree elsewhere")
    nodes <- node_set(nrow(links))
    partners <- read_features(links[, Matrix::colSums(links) > 0, drop = FALSE], "network", nodes)
    partners$titles <- NULL
    titles <- paste(side, c("degree", "partners elsewhere"))
    stats::setNames(list(columns_as_attributes(busy, nodes), partners), titles)
  }
  sides <- set_names(target)
  list(covariates = covariates, attributes = do.call(c, Map(of_mode, seq_along(sides), sides)))
}

# The `other` layer seen from the one `at` this position. For each mode of that: its nodes' `links`
# there, a sparse matrix, and how many they would be `expected` to have. And if both have the same
# kind of pairs, which `pairs` are links there.
layer_view <- function(other, network, at) {
  source <- network$layers[[other]]
  target <- network$layers[[at]]
  # Layers share nodes. Sites share only names, within a mode.
  ids <- function(at) {
    layer <- network$layers[[at]]
    placed <- \(own) layer_places(network, at)[own]
    named <- lapply(node_sets(layer), `[[`, "nodeNames")
    if (has_sites(network)) named else lapply(mode_positions(layer), placed)
  }
  modes <- match(layer_sets(network, at), layer_sets(network, other))
  there <- \(own, mode) mode_positions(source)[[mode]][match(own, ids(other)[[mode]])]
  found <- Map(\(own, mode) if (!is.na(mode)) there(own, mode), ids(at), modes)
  pick <- function(found) {
    rows <- which(!is.na(found))
    size <- c(length(found), source$nbNodes)
    Matrix::sparseMatrix(rows, found[rows], x = rep(1, length(rows)), dims = size)
  }
  picks <- lapply(found, \(found) if (any(!is.na(found))) pick(found))
  edges <- sparse_edges(source$edges)
  both_ways <- if (source$directed) cbind(edges, Matrix::t(edges)) else edges
  mean_degrees <- sum(both_ways) / length(mode_sizes(source)) / mode_sizes(source)
  usual <- \(found, mode) (!is.na(found)) * mean_degrees[[mode]]
  view <- list(
    links = lapply(picks, \(pick) if (!is.null(pick)) pick %*% both_ways),
    expected = Map(\(pick, found, mode) if (!is.null(pick)) usual(found, mode), picks, found, modes)
  )
  if (all(lengths(picks) > 0) && is_two_mode(source) == is_two_mode(target)) {
    sides <- rep_len(picks, 2)
    moved <- function(pairs) Matrix::tcrossprod(sides[[1]] %*% pairs, sides[[2]])
    view$pairs <- as_sparse(moved(edges))
    if (max(target$nbNodes, source$nbNodes) <= most_masked_nodes) {
      seen <- call_rust("observed_pairs", source)
      seen <- Matrix::sparseMatrix(seen$from, seen$to, x = 1, dims = dim(edges))
      seen <- moved(if (source$directed) seen else seen + Matrix::t(seen))
      view$pairs <- replace(as.matrix(view$pairs), as.matrix(seen) == 0, NA)
    }
  }
  view
}

# If the wave `at` this position is to be predicted from the others alone: those `waves`, how many
# are `before` it, and the `places` in each of its nodes. NULL if it has data, and gaps to fill.
wave_history <- function(network, at, recorded) {
  last <- length(network$layers)
  seen <- vapply(network$layers, observed_count, 0) > 0
  if (at <= last && seen[at] && (network$layers[[at]]$nbMissing > 0 || recorded < 1)) {
    return(NULL)
  }
  others <- setdiff(which(seen), at)
  if (recorded < 1) {
    abort("argument", "`recorded` is for a wave that was observed: pick one with `layer`.")
  } else if (sum(vapply(network$layers[others], `[[`, 0, "nbEdges") > 0) < 2) {
    abort("input", "To predict a whole wave, `network` needs two other waves that have edges.")
  }
  own <- wave_individuals(network, min(at, last))
  places <- lapply(others, \(other) match(own, wave_individuals(network, other), 0L))
  before <- sum(others < at)
  list(waves = network$layers[others], places = places, before = before, forecast = at > last)
}
