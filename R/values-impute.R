#' Complete a network, several times
#'
#' Fills in the missing pairs at random, so that the completed networks look like the observed part.
#' Compute a statistic on each: its mean estimates that of the whole network, and its spread shows
#' the doubt that the missing pairs leave.
#'
#' @section Method:
#' The missing links of each node are drawn again in turns. Each is drawn by a logistic regression
#' on the nodes' blocks and degrees, the opposite pair, the paths of two links, and any covariates.
#' So ties are returned, and close triangles, about as often as the observed ones do. Every draw has
#' labels and a regression of its own. A result of [estimateLinks()] adds the attributes that helped
#' it. With layers or waves, the same pair in the others counts too, as far as it was observed
#' there.
#'
#' If the links have values, the new ones then get theirs from the posterior of the model of
#' [estimateValues()]. With a result of that function, with the family `"gaussian"`, or if no
#' observed pair is 0, every missing pair gets its value in that way. A value that is drawn is
#' always one that was observed.
#'
#' The pairs must be missing at random: people who did not answer are taken to be like those who
#' did, given the ties that they received. The links are drawn as they would have been recorded,
#' whatever `recorded` was. Layers and waves are completed one by one, so a pair that is missing in
#' two agrees too little between them.
#'
#' @section Pooling a statistic:
#' For a statistic of this very network, such as its reciprocity, the estimate is the mean over the
#' \eqn{m} draws. With \eqn{B} their variance, the standard error is \eqn{\sqrt{(1 + 1/m) B}}, with
#' \eqn{m - 1} degrees of freedom: see the example. If the statistic has a sampling variance of its
#' own, as a slope does, add the mean of that under the root (Rubin's rules).
#'
#' @param x A result of [estimateLinks()], [estimateValues()] or [estimateBlocks()].
#' @param draws A whole number of networks, at most 100,000.
#' @return A list of `draws` networks, shaped like those of [simulate()][varsbm-generics]: sparse
#'   matrices, or plain ones for [estimateValues()] and the family `"gaussian"`. With layers, sites
#'   or waves, each is a list of those. Observed pairs keep their values.
#' @examples
#' set.seed(1)
#' drawn <- sampleSBM(60, c(0.5, 0.5), matrix(c(0.2, 0.02, 0.02, 0.2), 2))$network
#' ties <- as.matrix(drawn) * rbinom(60^2, 1, 0.7) # a friend names you back 70% of the time
#' survey <- replace(ties, row(ties) <= 15, NA) # fifteen people did not answer
#' completed <- imputeNetwork(estimateLinks(survey))
#'
#' reciprocity <- function(A) sum(A * t(A)) / sum(A)
#' each <- sapply(completed, function(A) reciprocity(as.matrix(A)))
#' error <- sqrt((1 + 1 / 20) * var(each))
#' mean(each) + qt(c(low = 0.025, estimate = 0.5, high = 0.975), 19) * error
#' reciprocity(ties)
#' @export
imputeNetwork <- function(x, draws = 20) {
  check_given("x")
  draws <- check_count(draws, "draws", most = limits$draws)
  drawn <- by_layer(x, NULL, \(at) completed_networks(imputer(x, at, draws), draws))
  drawn <- if (is_several(x)) .mapply(list, drawn, NULL) else drawn
  stats::setNames(drawn, paste0("imputed_", seq_len(draws)))
}

# What a result knows of the layer `at` this position: its `network` and `family`, its sources as
# from read_sources(), any `model` with covariates, and the `labels` of each draw.
imputer <- function(x, at, draws) UseMethod("imputer")

#' @export
imputer.default <- function(x, at, draws) {
  abort_argument("x", "a result of estimateLinks(), estimateValues() or estimateBlocks()", x)
}

#' @export
imputer.varsbm_values <- function(x, at, draws) c(check_format(x), family = "gaussian")

#' @export
imputer.varsbm_links <- function(x, at, draws) {
  state <- state_of(x)
  labels <- as.integer(state$members[[state$safe]]$labels) + 1L
  samples <- asplit(matrix(labels, ncol = state$network$nbNodes), 1)
  c(state, list(labels = sample(samples, draws, TRUE)))
}

#' @export
imputer.varsbm_blocks <- function(x, at, draws) {
  result <- block_result(one_layer(x, at))
  network <- result$network
  others <- if (is_layered(x) || is_dynamic(x)) other_layers(waves_as_layers(x$network), at)
  known <- list(covariates = c(result$covariates, others$covariates))
  of_draw <- function(draw) {
    labels <- unlist(lapply(mode_list(result$membership), draw_blocks), use.names = FALSE)
    joined_labels(labels, block_counts(result), network)
  }
  model <- if (has_covariates(result)) joined_model(result)
  own <- list(labels = lapply(seq_len(draws), of_draw), model = model)
  c(result[c("network", "family")], own, read_sources(NULL, NULL, network, known))
}

completed_networks <- function(request, draws) {
  network <- request$network
  dense <- family_of(request)$dense
  observed <- observed_count(network)
  if (observed == 0) {
    abort_input("x", "has a wave with no observed pair, so nothing shows how its ties go together.")
  }
  request$labels <- if (!dense && network$nbEdges < observed) request$labels
  filled <- pair_count(network) * if (is.null(request$labels)) 1 else network$nbEdges / observed
  check_dense(network$nbNodes, "A completed network", if (dense) filled else 0)
  check_room(draws * (48 * filled + 20 * network$nbNodes), "Fewer `draws` need less.")
  request$values <- list(attributes = request$attributes[set_names(network)])
  drawn <- call_rust(
    "impute_network", network, with_seed(c(request, draws = draws)),
    control = missSBM_param(), label = "Completing the network"
  )
  edges <- sparse_edges(network$edges, network$values)
  sides <- side_positions(network)
  completed <- function(cells) {
    cells <- do.call(Matrix::sparseMatrix, c(cells, list(dims = dim(edges))))
    cells <- Matrix::drop0(edges + if (network$directed) cells else cells + Matrix::t(cells))
    cells <- name_pairs(cells[sides$row, sides$col, drop = FALSE], network)
    if (dense) as.matrix(cells) else cells
  }
  allocating(lapply(drawn, completed))
}
