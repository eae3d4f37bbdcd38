new_fit <- function(model, estimate, control) {
  missSBM_fit$new(new_state(model = model, control = control, estimate = estimate))
}

# The state of a fit, or of a collection's best.
fit_state <- function(x) UseMethod("fit_state")

#' @export
fit_state.default <- function(x) state_of(x)

#' @export
fit_state.varsbm_collection <- function(x) state_of(x$bestModel)

# The missing pairs with their imputed values, as a sparse matrix; in one triangle if undirected.
imputed_pairs <- function(state, what) {
  network <- state$model$network
  check_dense(network$nbNodes, what, instead = for_chosen_pairs)
  imputed <- derive("impute", state)
  by_column <- sparse_edges(imputed$lists, imputed$x)
  name_nodes(if (network$directed) Matrix::t(by_column) else by_column, network, columns = TRUE)
}

imputed_network <- function(state) {
  network <- state$model$network
  imputed <- imputed_pairs(state, "`imputedNetwork`")
  if (!network$directed) {
    imputed <- imputed + Matrix::t(imputed)
  }
  name_nodes(imputed + sparse_edges(network$edges), network, columns = TRUE)
}

fit_members <- list(
  classes = "missSBM_fit",
  parts = list(
    fittedSBM = function(private) {
      if (is.null(private$parts$sbm)) {
        private$parts$sbm <- sbm_class$new(current_state(private))
      }
      hand_out(private, "fittedSBM", private$parts$sbm)
    }
  ),
  fields = list(
    fittedSampling = function(state) sampling_class$new(state),
    imputedNetwork = imputed_network,
    vExpec = function(state) fit_expectation(state$estimate),
    entropyImputed = function(state) state$estimate$criteria$imputedEntropy,
    entropy = function(state) fit_entropy(state$estimate),
    loglik = function(state) fit_loglik(state$estimate),
    penalty = function(state) fit_penalty(state$estimate),
    ICL = function(state) fit_icl(state$estimate),
    bound = function(state) final_bound(state$estimate),
    evidence = function(state) state$estimate$evidence,
    observedOnlyICL = function(state) state$estimate$criteria$observedOnly,
    monitoring = function(state) monitoring(state$estimate),
    converged = function(state) state$estimate$converged,
    occupiedBlocks = function(state) occupied_blocks(state$estimate),
    degenerate = function(state) is_degenerate(state$estimate)
  ),
  methods = list(
    doVEM = function(self, control = NULL) {
      update_fit(self, control, function(estimate, model, control) {
        refit(model, list(estimate$tau), control)[[1]]
      })
      invisible(self$monitoring)
    },
    repair = function(self, control = NULL) update_fit(self, control, repaired),
    polish = function(self, control = NULL, max_sweeps = 10) {
      update_fit(self, control, polished, check_count(max_sweeps, "max_sweeps", least = 0))
    },
    split = function(self, index, in_place = FALSE, base_net = NULL) {
      check_given("index")
      if (!is.null(base_net)) {
        warn_ignored("base_net", "a block is split on the fit's own network")
      }
      state <- state_of(self)
      index <- check_count(index, "index", most = block_count(state$estimate))
      moved_fit(self, split_memberships(state, index), in_place)
    },
    merge = function(self, indices, in_place = FALSE) {
      check_given("indices")
      moved_fit(self, list(merged_memberships(indices, state_of(self))), in_place)
    },
    candidates_split = function(self, control = NULL, trial_niter = 2) {
      state <- state_of(self)
      candidates(state, split_memberships(state), control, trial_niter)
    },
    candidates_merge = function(self, control = NULL, max_candidates = 30, trial_niter = 2) {
      state <- state_of(self)
      candidates(state, cheapest_merges(state, max_candidates), control, trial_niter)
    },
    print = function(self, ...) print_fit(self),
    show = function(self) print_fit(self)
  )
)

#' A fitted block model
#'
#' The R6 object for one number of blocks, of class `c("varsbm_fit", "missSBM_fit", "R6")`. Get it
#' from a [missSBM_collection]. Fields with a value for each pair are computed when asked for, up
#' to the size in [varsbm-limits].
#'
#' @section Fields:
#' | field | value |
#' |---|---|
#' | `fittedSBM`, `fittedSampling` | the [block model][fittedSBM] and the [design][fittedSampling] |
#' | `imputedNetwork` | sparse matrix: the data where observed, else the chance of an edge |
#' | `vExpec` | expected log-likelihood of the labels, the design and all pairs, imputed ones too |
#' | `entropyImputed` | the entropy of the imputed pairs |
#' | `entropy` | that, plus the entropy of the memberships |
#' | `loglik` | `vExpec + entropy` |
#' | `penalty`, `ICL` | what the ICL charges for the parameters, and `-2 * vExpec + penalty` |
#' | `observedOnlyICL` | whether those leave out the missing pairs ([varsbm-limits]) |
#' | `bound` | the variational bound that EM maximises (`loglik` is missSBM's stand-in for it) |
#' | `evidence` | the bound with the parameters integrated out: see [estimateMissSBM()] |
#' | `monitoring` | data frame of the last run of EM; its column `elbo` is the bound |
#' | `converged` | whether that run met `threshold` |
#' | `occupiedBlocks`, `degenerate` | how many blocks hold a node, and whether some hold none |
#'
#' @section Methods:
#' `control` is a [missSBM_param()] or a list. Entries that it lacks come from the fit's own.
#'
#' * `$doVEM(control)` runs EM in place, and returns `monitoring` invisibly.
#' * `$polish(control, max_sweeps = 10)` restarts EM from the hard labels for as long as that
#'   raises the bound without raising the ICL or emptying a block.
#' * `$repair(control)` gives each empty block a random node of the largest, and runs EM.
#' * `$split(index, in_place = FALSE, base_net = NULL)` and `$merge(indices, in_place = FALSE)`
#'   return the model with one block more or less, before any EM. `$split()` returns `NULL` for a
#'   block of fewer than two nodes; `base_net` has no effect.
#' * `$candidates_split(control, trial_niter = 2)` and
#'   `$candidates_merge(control, max_candidates = 30, trial_niter = 2)` return a list of such
#'   models after `trial_niter` iterations, degenerate ones left out.
#'
#' `$clone()` gives an independent copy, whether or not `deep` is set.
#'
#' @format An R6 class generator.
#' @seealso [varsbm-generics], [coef()][coef.varsbm_fit()], [predict()][predict.varsbm_fit()],
#'   [plot()][plot.varsbm_fit()]
#' @examples
#' set.seed(1)
#' fit <- estimateMissSBM(primarySchool$day1, 5)$bestModel
#' fit
#' fit$merge(c(1, 2))$ICL
#' @export
missSBM_fit <- result_class("fit", fit_members)

#' Estimates of a fit of estimateMissSBM()
#'
#' These methods follow missSBM. For the results of [estimateBlocks()], see [varsbm-generics].
#'
#' @param object A [missSBM_fit], a [missSBM_collection] (its best model is used), or a
#'   [fittedSBM].
#' @param type A string: `"mixture"` (for a [fittedSBM], `"block"`) for the block proportions,
#'   `"connectivity"` for the block means, `"covariates"` for the slopes, or `"sampling"` for the
#'   parameters of the design.
#' @param draws `NULL`, the result of [sampleLabels()], or a whole number of draws to make. With
#'   draws, `summary()` also says how sure each block is.
#' @param ... Not used.
#' @return
#' * `coef()`: the estimates of that `type`. For `"connectivity"`, a list that holds the matrix of
#'   the probabilities of an edge between two blocks as `mean`.
#' * `fitted()`: the matrix of every pair's probability of an edge, averaged over the memberships.
#' * `summary()` prints the estimates and returns `NULL`.
#' @examples
#' set.seed(1)
#' fits <- estimateMissSBM(primarySchool$day1, 1:4)
#' coef(fits, "connectivity")
#' fitted(fits)[1:3, 1:3]
#' summary(fits)
#' @export
coef.varsbm_fit <- function(
  object,
  type = c("mixture", "connectivity", "covariates", "sampling"),
  ...
) {
  warn_of_dots(...)
  type <- check_choice(type, "type", c("mixture", "connectivity", "covariates", "sampling"))
  state <- fit_state(object)
  switch(
    type,
    mixture = state$estimate$blockProp,
    connectivity = list(mean = state$estimate$connectivity),
    covariates = state$estimate$covarParam,
    sampling = sampling_parameters(state)
  )
}

#' @rdname coef.varsbm_fit
#' @export
coef.varsbm_sbm <- function(object, type = c("connectivity", "block", "covariates"), ...) {
  type <- check_choice(type, "type", c("connectivity", "block", "covariates"))
  coef.varsbm_fit(object, if (type == "block") "mixture" else type, ...)
}

#' @rdname coef.varsbm_fit
#' @export
fitted.varsbm_fit <- function(object, ...) {
  warn_of_dots(...)
  expectation(fit_state(object))
}

#' @rdname coef.varsbm_fit
#' @export
summary.varsbm_fit <- function(object, draws = NULL, ...) {
  warn_of_dots(...)
  print_fit(object, Inf)
  end_summary(object, draws)
  invisible(NULL)
}

#' @export
summary.varsbm_collection <- function(object, ...) summary(object$bestModel, ...)
