# What estimateBlocks() and crossValidate() ask of Rust: the layers with their families, and the
# numbers of blocks.

# The models to compare. `name` is the argument that gave `blocks`. `known` is from read_labels().
block_request <- function(network, family, degreeCorrected, blocks, name, known = NULL) {
  of_layer <- function(network, family, name) {
    layer <- list(network = network, maySwitch = is.null(family))
    layer$samples <- unlist(lapply(layers_of(network), correlation_samples, name))[1]
    if (!is.null(layer$samples)) {
      if (!is.null(family) && check_choice(family, "family", names(families)) != "gaussian") {
        abort_correlated("argument", name, correlation_model, "is Gaussian: leave `family` out.")
      }
      return(utils::modifyList(layer, list(family = "gaussian", maySwitch = FALSE)))
    }
    layer$family <- check_family(family, network, name)
    if (layer$maySwitch && are_minute(network)) {
      # Ranks have no unit.
      layer[c("family", "maySwitch")] <- list("weighted", FALSE)
    } else if (family_of(layer)$dense) {
      check_spread(network, name)
    }
    layer
  }
  given <- layer_families(family, network)
  layers <- if (has_relations(network)) network$layers else list(network)
  request <- list(
    layers = Map(of_layer, layers, given, layer_labels(network)),
    degreeCorrected = if (!is.null(degreeCorrected)) check_flag(degreeCorrected, "degreeCorrected"),
    shapes = if (!is.null(c(blocks, known))) check_shapes(blocks, network, name, known$classes),
    keepsTotals = !isFALSE(degreeCorrected),
    mostBlocks = most_blocks(network),
    calibrates = TRUE
  )
  c(request, known)
}

# How a message calls each layer.
layer_labels <- function(network) {
  if (has_relations(network)) paste0("network$", names(network$layers)) else "network"
}

# A list with the family that was given for each layer, or NULL.
layer_families <- function(family, network) {
  titles <- names(network[["layers"]])
  if (!has_relations(network) || length(family) <= 1 && is.null(names(family))) {
    return(list(family))
  }
  if (is.null(names(family)) && length(family) == length(titles)) {
    names(family) <- titles
  }
  if (is.null(names(family)) || !all(names(family) %in% titles) || anyDuplicated(names(family))) {
    abort_argument("family", paste("one string, or named by the layers", quoted(titles)), family)
  }
  as.list(family)[titles]
}

# Those of missSBM's model, and of its path over the numbers of blocks.
unused_by_blocks <- function() {
  of_path <- c("polish", "stopOnDegenerate", "maxConsecutiveDegenerate")
  c(model_entries, setdiff(search_entries, "restarts"), of_path)
}

are_minute <- function(network) max(abs(c(network$values, is.null(network$values)))) < 1e-90

# The variance is found as a difference of sums of squares, which a distant origin swamps.
check_spread <- function(network, name) {
  if (are_minute(network)) {
    abort("input", "The values of `", name, "` are too small to square: scale them up.")
  }
  values <- network$values
  full <- length(values) > 1 && network$nbEdges == observed_count(network)
  spread <- if (full) stats::sd(values) else 0
  if (spread > 0 && spread < 1e-5 * abs(mean(values))) {
    abort(
      "input", "The values of `", name, "` vary too little beside their size: subtract their mean."
    )
  }
}

# For each model, its number of blocks in each set. A set that is left out has as many as its known
# `classes`, or else 0, which leaves it free.
check_shapes <- function(blocks, network, name, classes = NULL) {
  labels <- paste0(name, if (is_two_mode(network)) paste0("$", set_names(network)))
  of_set <- function(counts, nodes, label, least) {
    counts <- if (is.null(counts)) least else check_block_counts(counts, nodes, label)
    if (counts[1] < least) {
      abort("argument", "`", label, "` holds ", counts[1], ", but `labels` has ", least, " blocks.")
    }
    counts
  }
  given <- if (is.null(blocks)) list(NULL) else per_mode(blocks, name, network, name == "blocks")
  least <- if (is.null(classes)) 0L else lengths(classes)
  counts <- Map(of_set, given, mode_sizes(network), labels, least)
  check_size(prod(lengths(counts)), 1e4, "combinations of blocks")
  .mapply(c, unname(rev(as.list(expand.grid(rev(counts))))), NULL)
}
