#' Settings of estimateMissSBM()
#'
#' Makes the `control` of [estimateMissSBM()]. The first fourteen arguments are those of missSBM, in
#' its order and with its defaults. A `control` can also be the result of missSBM's own function, or
#' a plain list of some entries. In a plain list, `cores` means `threads`, and an unknown entry gets
#' a warning. The package's other functions accept all three forms too, and warn if you change an
#' entry that they do not use. [estimateBlocks()] uses only `threads`, `trace`, `restarts`,
#' `threshold`, `maxIter` and `fixPointIter`.
#'
#' @param threshold A positive number. EM goes on until the bound and the block means both change by
#'   less than this share, and usually well beyond.
#' @param maxIter A whole number: the most iterations in one run of EM.
#' @param fixPointIter A whole number: the most sweeps over the nodes in one E-step of a final
#'   fit. There is always one from 50,000 nodes, and in a large fit of more than 24 blocks.
#' @param imputation A string: `"median"`, `"average"` or `"zero"`. It has no effect, and changing
#'   it gets a warning: the spectral start centres the observed pairs, so missing ones need no
#'   filling.
#' @param similarity A function of two nodes' numeric covariates that returns their pair's.
#' @param useCov Logical: do covariates enter the block model? If not, only the `"covar-node"` and
#'   `"covar-dyad"` designs use them.
#' @param clusterInit `NULL`, or a list of vectors of starting labels (numbers, text or factors,
#'   `NA` where unknown). Each gives one model, with a block for each distinct label, and `vBlocks`
#'   is then not needed.
#' @param polish Logical. A connection probability of exactly 0 or 1 bars nodes from moving between
#'   blocks. If `TRUE`, each start gets one sweep with such values moved a little inwards. It is
#'   skipped on large networks.
#' @param iterates A whole number: passes of merges and splits after the first fits; 0 for none.
#' @param maxMergeCandidates A whole number: the most merges run by EM in one step. Every merge is
#'   scored first, and only the best few are run, so it matters only if very small.
#' @param stopOnDegenerate Logical: after `maxConsecutiveDegenerate` models in a row have an empty
#'   block, split no further into that range? [estimateMissSBM()] also warns of such a run.
#' @param maxConsecutiveDegenerate A whole number: the length of that run.
#' @param warmChain Logical: start each model only by splitting the one below, with no spectral
#'   start and no start from small groups? If there is none below, it is split up from one block.
#' @param trace Logical: show progress when a fit lasts over two seconds? When the output goes to a
#'   file, a line is written now and then.
#' @param exploration A string that says what a pass does: `"both"`, `"forward"` (splits),
#'   `"backward"` (merges) or `"none"`.
#' @param threads A whole number of threads. Results do not depend on it.
#' @param restarts A whole number of independent searches, of which the best is kept at each
#'   number of blocks. With `NULL`, [estimateMissSBM()] makes from 1 to 8, by the size of the
#'   network, and [estimateBlocks()] makes one.
#' @param ... Nothing: an unknown name is an error.
#' @return A list of class `missSBM_param`.
#' @seealso [varsbm-limits] for the largest counts.
#' @examples
#' missSBM_param(iterates = 2)$iterates
#' @export
missSBM_param <- function(
  threshold = 1e-2,
  maxIter = 50,
  fixPointIter = 3,
  imputation = c("median", "average", "zero"),
  similarity = l1_similarity,
  useCov = TRUE,
  clusterInit = NULL,
  polish = TRUE,
  iterates = 1,
  maxMergeCandidates = 30,
  stopOnDegenerate = TRUE,
  maxConsecutiveDegenerate = 2,
  warmChain = FALSE,
  trace = TRUE,
  exploration = c("both", "forward", "backward", "none"),
  threads = getOption("varsbm.threads", 2),
  restarts = NULL,
  ...
) {
  if (...length() > 0) {
    abort("argument", unknown_entries(c(...names(), "")[1]))
  }
  control <- mget(control_entries())
  if (!is_number(threshold) || threshold < 0) {
    abort_argument("threshold", "a positive number", threshold)
  }
  if (!is.function(similarity)) {
    abort_argument("similarity", "a function", similarity)
  }
  check_count(maxIter, "maxIter", least = 0)
  check_count(iterates, "iterates", least = 0, most = limits$searches)
  for (name in c("fixPointIter", "maxConsecutiveDegenerate")) {
    check_count(control[[name]], name)
  }
  if (!identical(maxMergeCandidates, Inf)) {
    check_count(maxMergeCandidates, "maxMergeCandidates")
  }
  check_count(threads, "threads", most = limits$threads)
  if (!is.null(restarts)) {
    check_count(restarts, "restarts", most = limits$searches)
  }
  for (name in c("useCov", "polish", "stopOnDegenerate", "warmChain", "trace")) {
    control[[name]] <- check_flag(control[[name]], name)
  }
  for (name in c("imputation", "exploration")) {
    control[[name]] <- check_choice(control[[name]], name, eval(formals(missSBM_param)[[name]]))
  }
  # missSBM 1.0.5 documents this as its default.
  if (identical(clusterInit, "spectral")) {
    control["clusterInit"] <- list(NULL)
  }
  structure(control, class = "missSBM_param")
}

control_entries <- function() setdiff(names(formals(missSBM_param)), "...")

unknown_entries <- function(names, valid = control_entries()) {
  paste0(
    "The control has the unused argument ", quoted(names), ". The valid entries, each given once, ",
    "are ", toString(valid), "."
  )
}

given_entries <- function(control) {
  if (!is.null(control) && !is.list(control)) {
    abort_argument("control", "a list, such as list(threads = 1)", control)
  }
  entries <- as.list(unclass(control))
  names(entries) <- sub("^cores$", "threads", methods::allNames(entries))
  entries
}

same_setting <- function(a, b) {
  identical(a, b) || is.function(a) && is_default_similarity(a) && is_default_similarity(b) ||
    is_number(a) && is_number(b) && a == b
}

# The entries that nothing uses, that only define a model, and that only steer some searches.
idle_entries <- "imputation"
model_entries <- c("similarity", "useCov", "clusterInit")
search_entries <- c("iterates", "exploration", "restarts", "warmChain", "maxMergeCandidates")

# A complete, checked control; entries that `control` lacks come from `defaults`. An entry among
# `unused` gets a warning if it asks for a change.
as_control <- function(control, defaults = missSBM_param(), unused = NULL) {
  entries <- given_entries(control)
  known <- names(entries) %in% control_entries() & !duplicated(names(entries), fromLast = TRUE)
  if (!all(known)) {
    used <- setdiff(control_entries(), c(idle_entries, unused))
    warn("ignored", unknown_entries(unique(names(entries)[!known]), used))
  }
  entries <- entries[known]
  lacking <- setdiff(names(defaults), names(entries))
  complete <- do.call(missSBM_param, c(entries, unclass(defaults)[lacking]))
  # A whole missSBM_param() holds its defaults without the user having asked for them.
  unasked <- if (inherits(control, "missSBM_param")) missSBM_param() else defaults
  for (name in intersect(c(idle_entries, unused), names(entries))) {
    value <- complete[[name]]
    if (!same_setting(value, defaults[[name]]) && !same_setting(value, unasked[[name]])) {
      who <- if (name %in% idle_entries) "this package" else "this call"
      warn_ignored(paste0("control$", name), paste(who, "has no step that uses it"))
    }
  }
  complete
}
