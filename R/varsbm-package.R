#' @section Where to start:
#' `vignette("varsbm")` goes through one analysis from start to end.
#'
#' * [partialNetwork()] reads a network from a file, a table, a matrix or a graph.
#' * [estimateBlocks()] finds the blocks of any network: with hubs, weights or two kinds of node.
#'   [checkFit()] says how well they describe it, and [sampleLabels()] how sure they are.
#' * [estimateLinks()] predicts which missing pairs, or which zeros, are links.
#' * [estimateValues()] predicts missing ratings, counts or measurements.
#' * [imputeNetwork()] completes a network several times, for statistics with honest intervals.
#' * [estimateMissSBM()] fits the model of the package missSBM, with its sampling designs.
#' * [mlvar()] is the plug-in estimator of Gaucher and Klopp (2021).
#' * [varsbm-generics] lists R's generics on the results, [varsbm-limits] the limits and options,
#'   and `vignette("methods")` the equations.
#'
#' @section Conditions:
#' Errors inherit from `varsbm_error` and warnings from `varsbm_warning`. The commonest kinds are
#' `varsbm_input_error` (the data), `varsbm_argument_error` and `varsbm_limit_error`. An argument
#' that can have no effect gets a `varsbm_ignored_warning`.
#'
#' @section Saving:
#' Every result can be saved with [saveRDS()], sent to a cluster worker, and opened by later
#' versions of the package.
#'
#' @keywords internal
#' @useDynLib varsbm, .registration = TRUE
#' @importFrom stats coef fitted predict
"_PACKAGE"

# Other imports load on first use. Matrix cannot wait: `coauthorship` has no dim() without it.
#' @importClassesFrom Matrix dgCMatrix
NULL

#' @importFrom magrittr %>%
#' @export
magrittr::`%>%`
