#' The block model of a fit
#'
#' The R6 object in the field `fittedSBM` of a [missSBM_fit]. Vectors and matrices carry the node
#' names. Those with a value for each pair are computed when asked for, up to the size in
#' [varsbm-limits].
#'
#' @section Fields:
#' | field | value |
#' |---|---|
#' | `blockProp`, `connectParam` | block proportions; `list(mean = theta)`, senders in rows |
#' | `probMemberships` | n x K matrix of membership probabilities |
#' | `memberships`, `indMemberships` | each node's likeliest block; that as an n x K 0/1 matrix |
#' | `expectation` | n x n matrix of expected probabilities, its diagonal by the same formula |
#' | `networkData`, `imputation` | sparse: observed edges; imputed missing pairs, design ignored |
#' | `covarParam`, `covarEffect` | the covariates' slopes; what they add to each pair's log-odds |
#' | `covarList`, `covarArray` | the covariates of pairs, as a list and as an array |
#' | `vExpec`, `vExpec_corrected` | expected log-likelihood of labels and observed pairs; of all |
#' | `entropy`, `loglik` | entropy of the memberships; `vExpec + entropy` |
#' | `penalty`, `ICL` | the ICL's penalty for this part; `-2 * vExpec + penalty` |
#' | `nbNodes`, `nbBlocks`, `nbDyads`, `nbCovariates`, `nbConnectParam` | counts |
#' | `directed`, `modelName`, `type`, `dimLabels` | descriptions |
#'
#' `networkData` and `imputation` fill the upper triangle only if the network is undirected. Under
#' the designs `"double-standard"`, `"block-dyad"` and `"block-node"`, `vExpec` includes the imputed
#' pairs. `blockProp`, `connectParam`, `probMemberships` and `dimLabels` can be assigned to, and the
#' other fields follow, as do those of the fit and the collection that the model belongs to.
#'
#' @section Methods:
#' * `$predict(covarList = self$covarList, theta_p0 = 0)`: `expectation` for other covariates of
#'   pairs. `theta_p0` has no effect.
#' * `$rMemberships(store = FALSE)`, `$rEdges(store = FALSE)` and `$rNetwork(store = FALSE)` draw
#'   labels, edges or both from the model. With `store`, the draw replaces the object's own. The
#'   models of a collection share one network, so stored edges replace it for all of them.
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

covariate_effect <- function(state, matrices = covariate_list(state)) {
  if (length(matrices) == 0) {
    numeric()
  } else {
    Reduce(`+`, Map(`*`, matrices, state$estimate$covarParam))
  }
}

# The memberships and K x K matrix whose product gives probabilities, or log-odds with covariates.
sbm_factors <- function(state) {
  weights <- state$estimate[[if (state$model$useCov) "logOdds" else "connectivity"]]
  list(tau = state$estimate$tau, weights = weights)
}

log_odds <- function(p) stats::qlogis(pmin(pmax(p, .Machine$double.eps), 1 - .Machine$double.eps))

expectation <- function(state, matrices = covariate_list(state)) {
  network <- state$model$network
  check_dense(network$nbNodes, "`expectation`, which fitted() returns,")
  factors <- sbm_factors(state)
  values <- tcrossprod(factors$tau %*% factors$weights, factors$tau)
  if (!network$directed) {
    values <- (values + t(values)) / 2
  }
  if (state$model$useCov) {
    values <- stats::plogis(values + covariate_effect(state, matrices))
  }
  name_nodes(pmin(values, 1), network, columns = TRUE)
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

draw_memberships <- function(state) {
  labels <- sample.int(
    block_count(state$estimate),
    nrow(state$estimate$tau),
    TRUE,
    state$estimate$blockProp
  )
  name_nodes(indicators(labels, block_count(state$estimate)), state$model$network)
}

draw_edges <- function(state) {
  edges <- expectation(state)
  edges[] <- stats::rbinom(length(edges), 1, edges)
  if (!state$model$network$directed) {
    edges[lower.tri(edges)] <- t(edges)[lower.tri(edges)]
  }
  diag(edges) <- NA
  edges
}

draw_from_sbm <- function(private, store, memberships, edges) {
  state <- current_state(private)
  drawn <- list()
  if (memberships) {
    drawn$indMemberships <- draw_memberships(state)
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
    private$state <- state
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
    indMemberships = function(state) {
      name_nodes(
        indicators(state$estimate$labels, block_count(state$estimate)),
        state$model$network
      )
    },
    nbNodes = function(state) stats::setNames(state$model$network$nbNodes, dim_labels(state)),
    dimLabels = dim_labels,
    nbBlocks = function(state) block_count(state$estimate),
    nbCovariates = function(state) length(state$estimate$covarParam),
    nbDyads = function(state) pair_count(state$model$network),
    nbConnectParam = function(state) block_pair_count(state$estimate, state$model),
    directed = function(state) state$model$network$directed,
    modelName = function(state) "bernoulli",
    type = function(state) {
      direction <- if (state$model$network$directed) "directed" else "undirected"
      paste(
        "bernoulli",
        direction,
        if (state$model$useCov) "covariates" else "nocovariate",
        sep = "_"
      )
    },
    covarParam = function(state) state$estimate$covarParam,
    covarList = covariate_list,
    covarArray = function(state) {
      if (state$model$useCov) simplify2array(covariate_list(state)) else NA
    },
    covarEffect = function(state) covariate_effect(state),
    networkData = function(state) {
      network <- state$model$network
      edges <- sparse_edges(network$edges)
      if (!network$directed) {
        edges <- methods::as(Matrix::triu(edges), "generalMatrix")
      }
      name_nodes(edges, network, columns = TRUE)
    },
    expectation = function(state) expectation(state),
    imputation = function(state) imputed_pairs(without_design(state), "`imputation`"),
    vExpec = sbm_expectation,
    vExpec_corrected = function(state) {
      criteria <- derive(rust_criteria, without_design(state))$criteria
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
    predict = function(self, private, covarList = self$covarList, theta_p0 = 0) {
      state <- current_state(private)
      check_no_zero_inflation(theta_p0)
      expectation(state, check_new_covariates(covarList, state))
    },
    rMemberships = function(self, private, store = FALSE) {
      draw_from_sbm(private, store, TRUE, FALSE)
    },
    rEdges = function(self, private, store = FALSE) draw_from_sbm(private, store, FALSE, TRUE),
    rNetwork = function(self, private, store = FALSE) draw_from_sbm(private, store, TRUE, TRUE),
    plot = function(
      self,
      private,
      type = c("data", "expected", "meso"),
      ordered = TRUE,
      plotOptions = list()
    ) {
      plot(self, type, ordered = ordered, plotOptions = plotOptions)
    },
    print = function(self, private, ...) print_fit(self),
    show = function(self, private) print_fit(self)
  )
)

sbm_class <- result_class("sbm", sbm_members)
