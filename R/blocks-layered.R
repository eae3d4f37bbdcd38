# A result of estimateBlocks() with layers. Most generics run on each layer in turn, and take
# any other result as a single layer.

# The fields that have an entry for each layer.
layer_fields <- c(
  setdiff(model_fields, "membership"), "reason", "pairWeight", "layerWeight", "samples"
)

is_layered <- function(x) inherits(x, "varsbm_layered")

# One result from one for each layer.
joined_layers <- function(results, network) {
  of_field <- function(field) {
    values <- stats::setNames(lapply(results, `[[`, field), names(network$layers))
    if (any(lengths(values) > 0)) values
  }
  result <- unclass(results[[1]])
  result[c(layer_fields, "network")] <- c(lapply(layer_fields, of_field), list(network))
  structure(result, class = c("varsbm_layered", "varsbm_blocks"))
}

# And back: the result for the layer at this position. Without layers, that is the result itself.
one_layer <- function(x, at) {
  if (!is_layered(x)) {
    return(x)
  }
  result <- unclass(check_format(x))
  own <- lapply(result[layer_fields], `[[`, at)
  result[c(layer_fields, "network")] <- c(own, list(x$network$layers[[at]]))
  structure(result, class = "varsbm_blocks")
}

# Named by layer.
layer_positions <- function(x) {
  if (is_layered(x)) stats::setNames(seq_along(x$network$layers), names(x$network$layers)) else 1
}

split_layers <- function(x) lapply(layer_positions(x), one_layer, x = x)

layer_results <- function(x) lapply(split_layers(x), block_result)

# The result for the layer that the user picked.
pick_layer <- function(x, layer) {
  at <- layer_position(x, layer)
  one_layer(x, at)
}

# A number is a layer's name if any is called so, as days are, and otherwise its position.
layer_position <- function(x, layer) {
  titles <- names(layer_positions(x))
  if (is.null(layer) && length(titles) > 1) {
    abort(
      "argument", "This result has the layers ", quoted(utils::head(titles, 12)), ": pick one, as ",
      "with `layer = ", deparse1(titles[1]), "`."
    )
  }
  if (is.null(layer) || is.null(titles)) {
    if (!is.null(layer)) warn_ignored("layer", "the network has no layers")
    return(1)
  }
  named <- if (is.atomic(layer) && length(layer) == 1) which(titles == as.character(layer))
  found <- c(named, if (is_number(layer)) which(seq_along(titles) == layer), NA)[1]
  if (is.na(found)) {
    abort_argument("layer", paste("one of", quoted(utils::head(titles, 12))), layer)
  }
  found
}

# `method` of the position of that layer. With layers and none picked, a list of it for each.
by_layer <- function(x, layer, method) {
  if (is_layered(x) && is.null(layer)) {
    return(lapply(layer_positions(x), method))
  }
  lapply(layer_position(x, layer), method)[[1]]
}

# Data frames by layer as one. With layers, its first column is `layer`.
stacked <- function(tables) {
  all <- do.call(rbind, unname(tables))
  layer <- rep(names(tables), vapply(tables, nrow, 0L))
  if (is.null(layer)) all else data.frame(layer, all)
}
