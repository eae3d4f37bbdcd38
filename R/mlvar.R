#' The ML-VAR plug-in estimator
#'
#' Gives each node its likeliest block, then estimates the probability of an edge between two blocks
#' by their observed edges over their observed pairs. Two blocks with no observed pair get the
#' network's observed density. Unlike [fitted()][fitted.varsbm_fit()], it does not average over
#' uncertain memberships. It assumes that pairs are missing at random, and does not use covariates.
#'
#' @param x A [missSBM_fit], a [missSBM_collection] (its best model is used), or a network:
#'   anything that [partialNetwork()] accepts.
#' @param labels A vector with a block for each node (numbers, text or a factor). It is needed with
#'   a network, and replaces the labels of a fit. The true labels give the oracle.
#' @return An R6 object of class `varsbm_mlvar`, with the fields `labels` (integer vector),
#'   `membership` (n x K matrix of 0 and 1), `Q` (K x K matrix) and `Theta` (n x n matrix with a
#'   zero diagonal, computed when asked for up to the size in [varsbm-limits]).
#' @references
#' Gaucher and Klopp (2021). Optimality of variational inference for stochastic block model with
#' missing links. *Advances in Neural Information Processing Systems*, 34.
#' @seealso [predict()][predict.varsbm_fit()], [topLinks()], [scoreLinks()]
#' @examples
#' set.seed(1)
#' est <- mlvar(estimateMissSBM(primarySchool$day1, 1:15))
#' est
#' scoreLinks(est, primarySchool$day2)$error
#' @export
mlvar <- function(x, labels = NULL) {
  check_given("x")
  if (is_fit(x)) {
    state <- fit_state(x)
    network <- state$model$network
    if (state$model$useCov) {
      warn("covariates", "The plug-in does not use the covariates of this fit.")
    }
    if (state$model$sampling %in% c("double-standard", "degree") && network$nbMissing > 0) {
      warn(
        "ignored", "The plug-in does not use the design ", quoted(state$model$sampling),
        ", so its rates are biased. predict() and topLinks() on the fit itself do use it."
      )
    }
    found <- list(labels = state$estimate$labels, blocks = block_count(state$estimate))
  } else {
    network <- read_network(x, "x")
    if (is.null(labels)) {
      abort("argument", "`labels` is needed when `x` is a network rather than a fit.")
    }
  }
  if (!is.null(labels)) {
    found <- given_blocks(in_node_order(labels, network, "labels"), network)
  }
  rates <- call_rust(
    rust_plug_in,
    network,
    found$labels,
    found$blocks,
    bytes = network_bytes(network) + 5 * table_bytes(network, found$blocks)
  )
  mlvar_class$new(new_state(
    network = network,
    labels = found$labels,
    Q = matrix(rates, found$blocks)
  ))
}

# Small positive numbers are kept as they are, so that they index Q.
given_blocks <- function(labels, network) {
  codes <- label_codes(labels, "labels", network$nbNodes)
  if (is.numeric(labels) && are_positions(labels, min(network$nbNodes, limits$blocks))) {
    codes <- as.integer(labels)
  }
  check_size(max(codes), limits$blocks, "blocks in `labels`")
  list(labels = codes, blocks = max(codes))
}

print_mlvar <- function(x, most_blocks) {
  state <- state_of(x)
  blocks <- nrow(state$Q)
  cat("ML-VAR estimate with ", blocks, ngettext(blocks, " block", " blocks"), "\n", sep = "")
  cat("Network: ", describe_network(state$network), "\n", sep = "")
  print_wrapped("Nodes in each block: ", paste(tabulate(state$labels, blocks), collapse = " "))
  print_block_matrix("Connection probabilities (Q)", state$Q, most_blocks)
  invisible(x)
}

mlvar_members <- list(
  fields = list(
    labels = function(state) name_nodes(state$labels, state$network),
    membership = function(state) name_nodes(indicators(state$labels, nrow(state$Q)), state$network),
    Q = function(state) state$Q,
    Theta = function(state) {
      check_dense(state$network$nbNodes, "`Theta`")
      theta <- state$Q[state$labels, state$labels]
      diag(theta) <- 0
      name_nodes(theta, state$network, columns = TRUE)
    }
  ),
  methods = list(print = function(self, private, ...) print_mlvar(self, 12))
)

mlvar_class <- result_class("mlvar", mlvar_members)

#' @export
summary.varsbm_mlvar <- function(object, ...) {
  warn_of_dots(...)
  print_mlvar(object, Inf)
}

#' @export
fitted.varsbm_mlvar <- function(object, ...) {
  warn_of_dots(...)
  object$Theta
}

#' @export
fitted.varsbm_links <- fitted.varsbm_mlvar
