#' The ML-VAR plug-in estimator
#'
#' The estimator of Gaucher and Klopp (2021). It gives each node its likeliest block. The
#' probability of an edge between two blocks is then their observed edges over their observed pairs;
#' for counts and real values, it is the mean of those pairs. Two blocks with no observed pair get
#' the mean of the whole network.
#'
#' Unlike [fitted()][fitted.varsbm_fit()] on a fit, it does not average over uncertain memberships.
#' It assumes that pairs are missing at random, and uses neither covariates nor node effects.
#'
#' @param x A [missSBM_fit], a [missSBM_collection] (its best model is used), a result of
#'   [estimateBlocks()], or a network: anything that [partialNetwork()] accepts.
#' @param labels A vector with a block for each node (numbers, text or a factor), or with two modes
#'   a `list(row = , col = )` of those. It is needed with a network, and replaces the labels of a
#'   fit. In a simulation, the true labels give the paper's oracle estimator.
#' @return An R6 object of class `varsbm_mlvar`. For n nodes and K blocks, its fields are:
#'   * `labels`: an integer vector with each node's block;
#'   * `membership`: the same as an n x K matrix of 0 and 1;
#'   * `Q`: the K x K matrix of block means;
#'   * `Theta`: the n x n matrix of every pair's mean, with a zero diagonal. It is computed when
#'     asked for, up to the size in [varsbm-limits].
#'
#'   With two modes, `labels` and `membership` are each a `list(row = , col = )`.
#' @references
#' Gaucher and Klopp (2021). Optimality of variational inference for stochastic block model with
#' missing links. *Advances in Neural Information Processing Systems*, 34.
#' @seealso [varsbm-generics], [predict()][predict.varsbm_fit()], [topLinks()], [scoreLinks()]
#' @examples
#' set.seed(1)
#' est <- mlvar(estimateMissSBM(primarySchool$day1, 1:15))
#' est
#' scoreLinks(est, primarySchool$day2)$error
#' @export
mlvar <- function(x, labels = NULL) {
  check_given("x")
  result <- plug_in_source(x)
  network <- if (is.null(result)) read_network(x, "x", general = TRUE) else result$network
  if (is.null(labels) && is.null(result)) {
    abort("argument", "`labels` is needed when `x` is a network rather than a fit.")
  }
  given <- !is.null(labels)
  own <- if (given) Map(given_blocks, per_mode(labels, "labels", network), node_sets(network))
  labels <- if (given) unlist(own, use.names = FALSE) else all_labels(result)
  Q <- block_means(network, labels, if (given) vapply(own, max, 0L) else dim(result$Q))$means
  uncertain <- !given && is_plain(result) && labels_are_uncertain(x)
  mlvar_class$new(new_state(network = network, labels = labels, Q = Q, doubtful = uncertain))
}

# Whether a fit's model is the plug-in's own. Under that model, other fits' labels mean little.
is_plain <- function(result) {
  is.null(result$nodeEffects) && !has_covariates(result) &&
    result$family == simplest_family(result$network)
}

# A fit's block_result(), with a warning for each part of its model that the plug-in leaves out.
# NULL for anything else, which is then read as a network.
plug_in_source <- function(x) UseMethod("plug_in_source")

#' @export
plug_in_source.default <- function(x) NULL

#' @export
plug_in_source.varsbm_layered <- function(x) {
  first <- paste0("x$network$layers[[", deparse1(names(x$network$layers)[1]), "]]")
  # The labels suit a layer only if it has every node.
  form <- if (is.null(x$network$positions)) "%s, labels(x)" else "estimateBlocks(%s)"
  abort_input(
    "x", "has ", layer_noun(x$network), "s, and the plug-in needs a single network. Pick one ",
    "with mlvar(", sprintf(form, first), ")."
  )
}

#' @export
plug_in_source.varsbm_pooled <- plug_in_source.varsbm_layered

#' @export
plug_in_source.varsbm_blocks <- function(x) {
  result <- block_result(x)
  if (has_covariates(result)) {
    warn("covariates", "The plug-in does not use the covariates of this fit.")
  }
  if (has_biased_design(result) && result$network$nbMissing > 0) {
    warn(
      "ignored", "The plug-in does not use the design ", quoted(result$fit$model$sampling),
      ", so its rates are biased. predict() and topLinks() on the fit itself do use it."
    )
  }
  result
}

# Small positive numbers are kept as they are, so that they index Q.
given_blocks <- function(labels, network) {
  labels <- in_node_order(labels, network, "labels")
  codes <- label_codes(labels, "labels", network$nbNodes)
  if (is.numeric(labels) && are_positions(labels, min(network$nbNodes, limits$blocks))) {
    codes <- as.integer(labels)
  }
  check_size(max(codes), limits$blocks, "blocks in `labels`")
  codes
}

print_mlvar <- function(x, most_blocks) {
  state <- state_of(x)
  print_heading("ML-VAR estimate", state$network, state$labels, block_counts(state))
  print_means(c(state, family = simplest_family(state$network)), most_blocks)
  invisible(x)
}

plug_in_membership <- function(state) {
  of_mode <- function(labels, blocks) `rownames<-`(indicators(labels, blocks), names(labels))
  mode_field(Map(of_mode, mode_list(by_node(state$labels, state$network)), block_counts(state)))
}

plug_in_result <- function(state) {
  list(
    network = state$network,
    family = simplest_family(state$network),
    membership = plug_in_membership(state),
    Q = state$Q,
    approximation = "plug-in"
  )
}

mlvar_members <- list(
  fields = list(
    labels = function(state) by_node(state$labels, state$network),
    membership = plug_in_membership,
    Q = function(state) state$Q,
    Theta = function(state) mean_matrix(plug_in_predictor(state), "`Theta`")
  ),
  methods = list(print = function(self, ...) print_mlvar(self, 12))
)

mlvar_class <- result_class("mlvar", mlvar_members)

#' @export
summary.varsbm_mlvar <- function(object, draws = NULL, ...) {
  warn_of_dots(...)
  print_mlvar(object, Inf)
  end_summary(object, draws)
}
