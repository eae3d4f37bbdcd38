# The result of estimateBlocks().

# By mode, each node's likeliest block, or NA if nothing places it.
placed_blocks <- function(x) {
  result <- block_result(x)
  without_unplaced(all_labels(result), result$network, result$attributeData, result$known)
}

# A node with no observed pair in any layer is placed only if its set has `attributes`, or its label
# is `known`. Otherwise its likeliest block is merely the largest.
without_unplaced <- function(labels, network, attributes = NULL, known = NULL) {
  unseen <- !seen_nodes(network)
  described <- unlist(mode_positions(network)[set_names(network) %in% names(attributes)])
  unseen[c(described, which(known > 0))] <- FALSE
  lapply(mode_positions(network), node_rows, x = replace(labels, unseen, NA))
}

has_covariates <- function(result) !is.null(result$slopes)

# For each pair of blocks: the `means` of its observed pairs, and the number of those `pairs`.
# `labels` has a block for each node, counted within its mode.
block_means <- function(network, labels, size) {
  model <- list(shape = as.integer(size[seq_along(node_sets(network))]))
  model$labels <- joined_labels(labels, model$shape, network)
  lapply(call_rust("block_means", network, model), split_means, model$shape)
}

# Those besides Q.
print_parameters <- function(x, most_blocks) {
  print_range <- function(title, effects) {
    if (!is.null(effects)) print_wrapped(title, ": ", describe_range(effects))
  }
  if (any(x$edgeChance < 1)) {
    print_block_matrix("Chances of an edge", x$edgeChance, most_blocks)
  }
  sizes <- x$sizes
  print_range("Node effects", if (is.null(sizes) || any(x$edgeChance < 1)) x$nodeEffects)
  of_scores <- if (length(sizes$values) > 1) sizes$nodeEffects
  print_range("Node effects on the edges' normal scores", of_scores)
  print_range("Node factors on the edges' sizes", sizes$nodeFactors)
  if (!is.null(x$variance)) {
    print_wrapped("Variance: ", format_numbers(x$variance))
  }
  print_slopes(x)
  print_weight <- function(weight, why, unit) {
    share <- format(min(1, weight), digits = 2)
    if (any(weight < 1)) print_wrapped(why, " counts for ", share, " of ", unit, ".")
  }
  why <- c("The samples are unlike normal ones,", "The two directions of a pair go together,")
  why <- if (is_dynamic(x)) "Pairs repeat each other," else why[1 + is.null(x[["samples"]])]
  print_weight(x$pairWeight, paste(why, "so each"), "an observation")
  print_weight(x$layerWeight, "This layer repeats others, so for finding the blocks it", "a layer")
}

print_means <- function(x, most_blocks) {
  title <- paste0(
    if (family_of(x)$binary) "Connection probabilities" else "Means", " (Q)",
    if (!is.null(x$nodeEffects)) ", for typical nodes",
    if (!is.null(x$density)) paste(", at the density of a typical", layer_noun(x$network)),
    if (has_covariates(x)) ", where the covariates are 0"
  )
  print_block_matrix(title, x$Q, most_blocks)
}

print_network <- function(x, title = "Network") {
  cat(title, ": ", describe_network(x$network), "\n", sep = "")
  if (!is.null(x$reason) && !family_of(x)$binary) {
    print_wrapped("This family was chosen because ", x$reason, ".")
  }
}

describe_correction <- function(x) paste0(if (!x$degreeCorrected) "not ", "degree-corrected")

print_blocks <- function(x, most_blocks) {
  whole <- block_result(x)
  layers <- if (is_layered(x)) split_layers(x) else list(x)
  size <- block_counts(whole)
  title <- if (is_layered(x)) {
    paste("Block model of", count_of(length(layers), "layer"))
  } else {
    sites <- if (is_pooled(x)) paste(" of", count_of(length(x$density), layer_noun(x$network)))
    paste0(family_of(x)$title, " block model", sites)
  }
  cat(title, " with ", describe_blocks(size), ", ", describe_correction(x), "\n", sep = "")
  if (!is_layered(x)) print_network(x)
  placed <- placed_blocks(x)
  if (is_dynamic(x)) cat("In the last wave:\n")
  shown <- if (is_dynamic(x)) mode_list(layer_field(placed, x, length(x$density))) else placed
  print_block_sizes(shown, size)
  if (!is.null(x$known)) {
    classes <- lapply(Filter(length, mode_list(x$classes)), \(own) toString(utils::head(own, 12)))
    classes <- paste(classes, collapse = "; ")
    print_wrapped(sum(x$known > 0), " labels are known. Their classes, from block 1: ", classes)
  }
  print_levels(whole)
  for (at in seq_along(layers)) {
    if (is_layered(x)) {
      title <- paste0("\nLayer ", quoted(names(layers)[at]), ", ", family_of(layers[[at]])$title)
      print_network(layers[[at]], title)
    }
    print_means(layers[[at]], most_blocks)
    print_parameters(layers[[at]], most_blocks)
  }
  if (is_layered(x)) cat("\n")
  if (is_dynamic(x)) print_waves(x, most_blocks) else if (is_pooled(x)) print_sites(x)
  if (!is.null(x$attributes)) print_wrapped("The attributes ", describe_gain(x$attributeGain))
  models <- x$models
  rivals <- models$evidence[models$degreeCorrected != x$degreeCorrected]
  print_wrapped(
    sprintf("Evidence %.1f", max(models$evidence)),
    if (nrow(models) > 1) paste0(", the most of ", nrow(models), " models"),
    if (length(rivals) > 0) {
      other <- if (x$degreeCorrected) "without" else "with"
      sprintf("; at most %.1f %s degree correction", max(rivals), other)
    }
  )
  empty <- sum(unlist(Map(tabulate, placed, size)) == 0)
  if (empty > 0) {
    print_wrapped("The data do not support so many blocks: ", empty, " of them hold no node.")
  }
  invisible(x)
}

#' @rdname varsbm-generics
#' @export
print.varsbm_blocks <- function(x, ...) print_blocks(x, 12)

#' @rdname varsbm-generics
#' @export
summary.varsbm_blocks <- function(object, draws = NULL, ...) {
  warn_of_dots(...)
  print_blocks(object, Inf)
  if (!is.null(object$attributes)) print_attributes(object$attributes)
  cat("\nModels compared:\n")
  models <- object$models
  models[c("bound", "evidence")] <- round(models[c("bound", "evidence")], 1)
  print(models, row.names = FALSE)
  end_summary(object, draws)
}

refuse_change <- function(x, ..., value) {
  abort(
    "argument", "A result of estimateBlocks() is read-only: change a copy of its field instead."
  )
}

#' @export
`$<-.varsbm_blocks` <- function(x, name, value) refuse_change()

#' @export
`[[<-.varsbm_blocks` <- refuse_change

#' @export
`[<-.varsbm_blocks` <- refuse_change
