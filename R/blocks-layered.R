# A result of estimateBlocks() on several networks. Most generics run on each layer or site in turn,
# and take any other result as a single layer.

# The fields of a result that hold a layer's model.
model_fields <- c(
  "family", "Q", "nodeEffects", "variance", "edgeChance", "sizes", "slopes", "slopeErrors",
  "baseline", "typical"
)

# All that have an entry for each layer.
layer_fields <- c(model_fields, "reason", "pairWeight", "layerWeight", "samples")

is_layered <- function(x) inherits(x, "varsbm_layered")

is_pooled <- function(x) inherits(x, "varsbm_pooled")

is_several <- function(x) is_layered(x) || is_pooled(x)

# The result with these fields from a list that has them for each of rust_layers().
with_layer_fields <- function(result, by_layer, fields) {
  if (!has_relations(result$network)) {
    return(replace(result, fields, lapply(fields, \(field) by_layer[[1]][[field]])))
  }
  of_field <- function(field) {
    values <- stats::setNames(lapply(by_layer, `[[`, field), names(result$network$layers))
    if (any(lengths(values) > 0)) values
  }
  result <- replace(unclass(result), fields, lapply(fields, of_field))
  structure(result, class = c("varsbm_layered", "varsbm_blocks"))
}

# The result for the layer or site at this position, as that of a single network.
one_layer <- function(x, at) UseMethod("one_layer")

#' @export
one_layer.default <- function(x, at) x

#' @export
one_layer.varsbm_layered <- function(x, at) {
  result <- unclass(check_format(x))
  network <- x$network
  result[layer_fields] <- lapply(result[layer_fields], `[[`, at)
  result$network <- network$layers[[at]]
  if (!is.null(network$positions)) {
    result$membership <- in_layer(x$membership, network, at)
    result[c("covariates", "hierarchy")] <- if (has_sets(network)) {
      list(x$covariates[[at]], mode_field(x$hierarchy[layer_sets(network, at)]))
    } else {
      list(covariates_among(x$covariates, layer_nodes(network, at)), x$hierarchy)
    }
  }
  structure(result, class = "varsbm_blocks")
}

# Named by layer or site.
layer_positions <- function(x) {
  if (is_several(x)) stats::setNames(seq_along(x$network$layers), names(x$network$layers)) else 1
}

split_layers <- function(x) lapply(layer_positions(x), one_layer, x = x)

# A block_result() for each table of block means. Sites share one.
layer_results <- function(x) lapply(if (is_layered(x)) split_layers(x) else list(x), block_result)

# A field by set of the whole result, as that of the layer or site at this position.
layer_field <- function(field, x, at) {
  if (is_several(x)) in_layer(field, x$network, at) else mode_field(mode_list(field))
}

# A number is a layer's name if any is called so, as days are, and otherwise its position.
layer_position <- function(x, layer, titles = names(layer_positions(x))) {
  if (is.null(layer) && length(titles) > 1) {
    abort(
      "argument", "There are the ", layer_noun(x$network), "s ", quoted(utils::head(titles, 12)),
      ": pick one, as with `layer = ", deparse1(titles[1]), "`."
    )
  }
  if (is.null(layer) || is.null(titles)) {
    if (!is.null(layer)) warn_ignored("layer", "the network has no layers")
    return(1)
  }
  choices <- c(titles, if (has_waves(x$network)) "next")
  named <- if (is.atomic(layer) && length(layer) == 1) which(choices == as.character(layer))
  found <- c(named, if (is_number(layer)) which(seq_along(titles) == layer), NA)[1]
  if (is.na(found)) {
    abort_argument("layer", paste("one of", quoted(utils::head(titles, 12))), layer)
  }
  found
}

# `method` of the position of that layer. With layers and none picked, a list of it for each.
by_layer <- function(x, layer, method) {
  if (is_several(x) && is.null(layer)) {
    return(lapply(layer_positions(x), method))
  }
  lapply(layer_position(x, layer), method)[[1]]
}

# Data frames by layer as one. With layers, its first column has this `title`.
stacked <- function(tables, title = "layer") {
  all <- do.call(rbind, unname(tables))
  layer <- rep(names(tables), vapply(tables, nrow, 0L))
  if (is.null(layer)) all else cbind(stats::setNames(data.frame(layer), title), all)
}
