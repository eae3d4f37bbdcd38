#' The sampling design of a fit
#'
#' The R6 object in the field `fittedSampling` of a [missSBM_fit]: the fitted law of which pairs
#' were observed.
#'
#' @section Fields:
#' | field | value |
#' |---|---|
#' | `type` | the design's name; `"snowball"` is fitted as, and reads, `"node"` |
#' | `parameters` | as in [observeNetwork()]; the covariate designs put the intercept first |
#' | `df`, `penalty` | the number of free parameters, and their penalty in the ICL |
#' | `vExpec` | expected log-likelihood of which pairs were observed; under `"degree"`, a bound |
#' | `log_lambda` | nodes by blocks: what a block design adds to the log-memberships; otherwise 0 |
#'
#' @name fittedSampling
#' @examples
#' estimateMissSBM(primarySchool$day1, 4)$bestModel$fittedSampling
NULL

sampling_parameters <- function(state) {
  parameters <- state$estimate$samplingParam
  if (state$model$sampling != "block-dyad") {
    return(parameters)
  }
  parameters <- matrix(parameters, block_count(state$estimate))
  if (state$model$network$directed) parameters else (parameters + t(parameters)) / 2
}

print_sampling_part <- function(self, ...) {
  print_sampling(state_of(self))
  invisible(self)
}

sampling_members <- list(
  classes = function(state) {
    design <- designs[[state$model$sampling]]
    family <- if (design$unit == "dyad") "networkSamplingDyads_fit" else "networkSamplingNodes_fit"
    c(paste0(design$class, "Sampling_fit"), family, "networkSampling")
  },
  fields = list(
    type = function(state) sub("snowball", "node", state$model$sampling),
    parameters = sampling_parameters,
    df = function(state) state$estimate$criteria$maskParameters,
    penalty = function(state) state$estimate$criteria$maskPenalty,
    vExpec = function(state) state$estimate$criteria$mask,
    log_lambda = function(state) {
      if (!startsWith(state$model$sampling, "block")) {
        return(0)
      }
      terms <- matrix(derive("node_terms", state), ncol = block_count(state$estimate))
      name_nodes(terms, state$model$network)
    }
  ),
  methods = list(print = print_sampling_part, show = print_sampling_part)
)

sampling_class <- result_class("sampling", sampling_members)
