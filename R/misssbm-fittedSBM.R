#' The block model of a fit
#'
#' The R6 object in the field `fittedSBM` of a [missSBM_fit]: the blocks and their connection
#' probabilities, without the sampling design. Below, there are n nodes and K blocks. Vectors and
#' matrices carry the node names.
#'
#' @section The estimates:
#' * `blockProp`: the share of the nodes that each block is expected to hold.
#' * `connectParam`: a list whose entry `mean` is the K x K matrix of the probabilities of an edge
#'   between two blocks. If the network is directed, senders are in rows.
#' * `probMemberships`: the n x K matrix of the probability that each node is in each block.
#' * `memberships`: each node's likeliest block. `indMemberships` is the same as an n x K matrix of
#'   0 and 1.
#' * `covarParam`: the slope of each covariate on the log-odds of an edge.
#'
#' You can assign to the first three, and to `dimLabels`. The other fields are then computed again,
#' and so are those of the fit and the collection that the model belongs to.
#'
#' @section Values for each pair:
#' These are computed when you ask for them, up to the size in [varsbm-limits].
#' * `expectation`: the n x n matrix of the probabilities of an edge, averaged over the memberships.
#'   Its diagonal comes from the same formula, although the model has no loops.
#' * `networkData`: a sparse matrix of the observed edges.
#' * `imputation`: a sparse matrix of the probability that each missing pair is an edge, as if pairs
#'   were missing at random. The fit's `imputedNetwork` also uses the design.
#' * `covarList`, `covarArray`: the covariates of the pairs, as a list of matrices and as an array.
#' * `covarEffect`: what the covariates add to each pair's log-odds.
#'
#' If the network is undirected, `networkData` and `imputation` fill only the upper triangle.
#'
#' @section Measures of fit:
#' These leave out the design. To compare models, use the fit's own `ICL` or `evidence`.
#' * `vExpec`: the expected log-likelihood of the labels and the observed pairs. As in missSBM, it
#'   also counts the imputed pairs under `"double-standard"`, `"block-dyad"` and `"block-node"`.
#' * `vExpec_corrected`: the same with the missing pairs always counted, at their `imputation`.
#' * `entropy`: the entropy of the memberships, which is 0 if every node is sure of its block.
#' * `loglik`: `vExpec + entropy`.
#' * `penalty`: what the ICL charges for the proportions, probabilities and slopes.
#' * `ICL`: `-2 * vExpec + penalty`.
#'
#' @section Descriptions:
#' * `nbNodes`, `nbBlocks`, `nbCovariates`: the numbers of nodes, blocks and covariates.
#' * `nbDyads`: the number of pairs, observed or not.
#' * `nbConnectParam`: the number of distinct connection probabilities.
#' * `directed`: `TRUE` or `FALSE`.
#' * `modelName`, `type`: `"bernoulli"`, and a string that also names the direction and says
#'   whether there are covariates.
#' * `dimLabels`: what a node is called on the axes of plots.
#'
#' @section Methods:
#' * `$predict(covarList = self$covarList, theta_p0 = 0)` gives `expectation` for another list of
#'   covariates of pairs. `theta_p0` has no effect.
#' * `$rMemberships(store = FALSE)` draws new labels from the model, `$rEdges(store = FALSE)` draws
#'   new edges, and `$rNetwork(store = FALSE)` draws both. With `store = TRUE`, the draw replaces
#'   the object's own. The models of a collection share one network, so stored edges replace it for
#'   all of them.
#' * `$plot(type = c("data", "expected", "meso"), ordered = TRUE, plotOptions = list())`: see
#'   [plot.varsbm_fit()].
#'
#' @name fittedSBM
#' @examples
#' set.seed(1)
#' sbm <- estimateMissSBM(primarySchool$day1, 4)$bestModel$fittedSBM
#' sbm$blockProp
#' head(sbm$memberships)
NULL

# missSBM fits these three designs on the completed network, and its numbers count it.
counts_imputed <- function(model) {
  model$sampling %in% c("double-standard", "block-dyad", "block-node")
}

sbm_expectation <- function(state) {
  criteria <- state$estimate$criteria
  criteria$observed + if (counts_imputed(state$model)) criteria$imputed else 0
}

covariate_list <- function(state) {
  model <- state$model
  if (!model$useCov) {
    return(list())
  }
  values <- covariate_array(model$covariates, model$similarity, model$network)
  matrices <- lapply(seq_along(model$covariates), function(m) {
    name_nodes(values[, , m], model$network, TRUE)
  })
  stats::setNames(matrices, names(model$covariates))
}

covariate_effect <- function(state) {
  effects <- Map(`*`, covariate_list(state), state$estimate$covarParam)
  if (length(effects) == 0) numeric() else Reduce(`+`, effects)
}

log_odds <- function(p) stats::qlogis(pmin(pmax(p, .Machine$double.eps), 1 - .Machine$double.eps))

expectation <- function(state) {
  network <- state$model$network
  instead <- if (!state$model$useCov) for_chosen_pairs
  check_dense(network$nbNodes, "`expectation`, which fitted() returns,", instead = instead)
  values <- allocating(predicted_grid(means_predictor(fit_result(state)), side_positions(network)))
  name_pairs(pmin(values, 1), network)
}

# The state as the method `$predict()` takes it, with other covariates of pairs.
with_new_covariates <- function(state, covarList) {
  state$model$covariates <- check_new_covariates(covarList, state)
  state
}

with_parameters <- function(state, ...) {
  changes <- list(...)
  state$estimate[names(changes)] <- changes
  state$estimate <- reassessed(state)
  state
}

set_memberships <- function(state, value) {
  size <- dim(state$estimate$tau)
  valid <- is.numeric(value) &&
    identical(dim(value), size) &&
    !anyNA(value) &&
    all(value >= 0) &&
    all(abs(rowSums(value) - 1) < 1e-6)
  if (!valid) {
    abort_argument(
      "probMemberships",
      paste0("a ", size[1], " x ", size[2], " matrix whose rows add up to 1"),
      value
    )
  }
  order <- node_order(rownames(value), state$model$network, "probMemberships")
  state$estimate$tau <- matrix(as.numeric(value[order, ]), size[1])
  state$estimate <- reassessed_labels(state)
  state
}

# The n x K matrix of 0 and 1 for these labels.
label_indicators <- function(state, labels = state$estimate$labels) {
  name_nodes(indicators(labels, block_count(state$estimate)), state$model$network)
}

# missSBM draws each pair from `expectation`, whereas simulate() first draws the labels.
draw_edges <- function(state) {
  check_dense(state$model$network$nbNodes, "A draw of every pair")
  edges <- expectation(state)
  edges[] <- stats::rbinom(length(edges), 1, edges)
  if (!state$model$network$directed) {
    edges[lower.tri(edges)] <- t(edges)[lower.tri(edges)]
  }
  diag(edges) <- NA
  edges
}

draw_from_sbm <- function(self, store, memberships, edges) {
  state <- state_of(self)
  drawn <- list()
  if (memberships) {
    shares <- state$estimate$blockProp
    labels <- sample.int(length(shares), nrow(state$estimate$tau), TRUE, shares)
    drawn$indMemberships <- label_indicators(state, labels)
    state$estimate$tau <- unname(drawn$indMemberships)
  }
  if (edges) {
    drawn$networkData <- draw_edges(state)
  }
  if (check_flag(store, "store")) {
    network <- state$model$network
    if (edges) {
      stored <- partialNetwork(unname(drawn$networkData), directed = network$directed)
      of_nodes <- c("nodeNames", "numericIds")
      stored[of_nodes] <- network[of_nodes]
      state$model$network <- stored
    }
    state$estimate <- reassessed_labels(state, new_network = edges)
    replace_state(self, state)
  }
  if (length(drawn) == 1) drawn[[1]] else drawn
}

check_no_zero_inflation <- function(theta_p0) {
  if (!isTRUE(theta_p0 == 0)) {
    warn_ignored("theta_p0", "it belongs to a model of edges that this package does not fit")
  }
}

dim_labels <- function(state) if (is.null(state$dimLabels)) "node" else state$dimLabels

sbm_members <- list(
  classes = function(state) {
    c(
      if (counts_imputed(state$model)) "SimpleSBM_MNAR_noCov",
      if (state$model$useCov) "SimpleSBM_fit_withCov" else "SimpleSBM_fit_noCov",
      "SimpleSBM_fit",
      "SimpleSBM",
      "SBM"
    )
  },
  fields = list(
    blockProp = function(state) state$estimate$blockProp,
    connectParam = function(state) list(mean = state$estimate$connectivity),
    probMemberships = function(state) name_nodes(state$estimate$tau, state$model$network),
    memberships = function(state) name_nodes(state$estimate$labels, state$model$network),
    indMemberships = label_indicators,
    nbNodes = function(state) stats::setNames(state$model$network$nbNodes, dim_labels(state)),
    dimLabels = dim_labels,
    nbBlocks = function(state) block_count(state$estimate),
    nbCovariates = function(state) length(state$estimate$covarParam),
    nbDyads = function(state) pair_count(state$model$network),
    nbConnectParam = function(state) as.numeric(sum(own_cells(fit_result(state)))),
    directed = function(state) state$model$network$directed,
    modelName = function(state) "bernoulli",
    type = function(state) {
      covariates <- if (state$model$useCov) "covariates" else "nocovariate"
      paste0("bernoulli_", if (!state$model$network$directed) "un", "directed_", covariates)
    },
    covarParam = function(state) state$estimate$covarParam,
    covarList = covariate_list,
    covarArray = function(state) {
      if (state$model$useCov) simplify2array(covariate_list(state)) else NA
    },
    covarEffect = covariate_effect,
    networkData = function(state) {
      network <- state$model$network
      edges <- sparse_edges(network$edges)
      if (!network$directed) {
        edges <- methods::as(Matrix::triu(edges), "generalMatrix")
      }
      name_nodes(edges, network, columns = TRUE)
    },
    expectation = expectation,
    imputation = function(state) imputed_pairs(without_design(state), "`imputation`"),
    vExpec = sbm_expectation,
    vExpec_corrected = function(state) {
      criteria <- derive("criteria", without_design(state))$criteria
      criteria$observed + criteria$imputed
    },
    entropy = function(state) state$estimate$criteria$entropy,
    loglik = function(state) sbm_expectation(state) + state$estimate$criteria$entropy,
    penalty = function(state) state$estimate$criteria$blockPenalty,
    ICL = function(state) -2 * sbm_expectation(state) + state$estimate$criteria$blockPenalty
  ),
  setters = list(
    blockProp = function(state, value) {
      with_parameters(state, blockProp = check_proportions(value, block_count(state$estimate)))
    },
    connectParam = function(state, value) {
      blocks <- block_count(state$estimate)
      value <- check_block_matrix(value, "connectParam", blocks, state$model$network$directed)
      with_parameters(state, connectivity = value, logOdds = log_odds(value))
    },
    probMemberships = set_memberships,
    dimLabels = function(state, value) {
      if (!is.character(value) || length(value) != 1) {
        abort_argument("dimLabels", "a string", value)
      }
      state$dimLabels <- value
      state
    }
  ),
  methods = list(
    predict = function(self, covarList = self$covarList, theta_p0 = 0) {
      check_no_zero_inflation(theta_p0)
      expectation(with_new_covariates(state_of(self), covarList))
    },
    rMemberships = function(self, store = FALSE) draw_from_sbm(self, store, TRUE, FALSE),
    rEdges = function(self, store = FALSE) draw_from_sbm(self, store, FALSE, TRUE),
    rNetwork = function(self, store = FALSE) draw_from_sbm(self, store, TRUE, TRUE),
    plot = function(self, type = c("data", "expected", "meso"), ordered = TRUE,
                    plotOptions = list()) {
      plot(self, type, ordered = ordered, plotOptions = plotOptions)
    },
    print = function(self, ...) print_fit(self),
    show = function(self) print_fit(self)
  )
)

sbm_class <- result_class("sbm", sbm_members)
