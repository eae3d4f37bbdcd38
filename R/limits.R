#' Limits and options
#'
#' Past any of these limits, a call is refused with an error of class `varsbm_limit_error`.
#'
#' | what | limit | option that changes it |
#' |---|---|---|
#' | nodes | 50 million | |
#' | edges, and listed pairs | 500 million each | |
#' | blocks, in each mode | 1,024 | |
#' | numbers of blocks to compare, in each mode | 1,024 | |
#' | combinations of those, with two modes | 10,000 | |
#' | layers, or waves | 1,000 | |
#' | sites | 100,000 | |
#' | `draws`, and `nsim` in `simulate()` | 100,000 | |
#' | `restarts` and `iterates` | 100,000 each | |
#' | `folds` | 100 | |
#' | `threads` | 1,024 | |
#' | any other count, such as `maxIter`, or `n` in [topLinks()] | 2,147,483,647 | |
#' | nodes, for anything with a value per pair | 10,000 | `varsbm.maxDenseNodes` |
#' | a line of a table in a file | 10 MB | |
#' | a compressed file, once unpacked | 1 GB, or 30 times its size if that is more | |
#' | cells of an Excel sheet, from A1 to the last one filled | 50 million | |
#' | working memory of one call, counted as it is asked for | 16 GB | `varsbm.maxMemory`, in bytes |
#'
#' These have a value per pair: the n x n fields of results (`Theta`, `expectation`,
#' `imputedNetwork` and the like), `fitted()`, `residuals()`, a `dist`, correlations, the `"degree"`
#' design, [observeNetwork()] and a Gaussian [sampleSBM()]. Where only some pairs are involved, the
#' limit is on their number, and is the square of that in the table.
#' [predict()][predict.varsbm_fit()] with `pairs`, [topLinks()] and [scoreLinks()] work at any size.
#'
#' Covariates have a value per pair too, with two exceptions. [estimateLinks()] takes any covariate
#' of nodes at any size, and [estimateBlocks()] takes factors. Both also take a sparse matrix, or a
#' network with no missing pair, at any size. The limit on memory still holds: "Covariates" in
#' [estimateBlocks()] says when a fit must visit every observed pair.
#'
#' A compressed file is measured as it is unpacked, so its refusal can take some seconds. To read a
#' larger one, unpack it yourself.
#'
#' A call is also refused if the system will not grant the memory that it needs, or if R has no
#' room for its result. All the networks of one call to `simulate()` count together.
#'
#' With more than 20 million missing pairs, the ICL of [estimateMissSBM()] counts observed pairs
#' only. The result says so when printed, and in its field `observedOnlyICL`.
#'
#' The option `varsbm.threads` (default 2) sets the number of threads. Results do not depend on it.
#' [crossValidate()] passes all three options on to the workers of [future::plan()], and the limit
#' on memory then holds for each worker.
#'
#' @name varsbm-limits
#' @examples
#' est <- mlvar(primarySchool$day1, labels = primarySchool$class)
#' previous <- options(varsbm.maxDenseNodes = 100)
#' try(est$Theta)
#' options(previous)
NULL

limits <- list(
  nodes = 5e7, pairs = 5e8, blocks = 1024L, layers = 1000, sites = 1e5, line = 1e7,
  unpacked = c(1e9, 30), draws = 1e5, searches = 1e5, folds = 100, threads = 1024
)

limit_option <- function(name, default) {
  value <- getOption(name, default)
  if (!is_number(value) || value <= 0) {
    abort_argument(name, "a positive number", value)
  }
  value
}

most_dense_nodes <- function() limit_option("varsbm.maxDenseNodes", 10000)

# As a list for options(). Other processes, such as future's workers, do not inherit them.
own_options <- function() {
  sapply(paste0("varsbm.", c("maxDenseNodes", "maxMemory", "threads")), getOption, simplify = FALSE)
}

# `instead` is a sentence with another way to what the caller wants, if there is one.
check_dense <- function(nodes, what, pairs = nodes^2, instead = NULL) {
  if (pairs > most_dense_nodes()^2) {
    abort(
      "limit", what, " needs ", big_number(pairs), " values for these ", big_number(nodes),
      " nodes, and the limit is ", big_number(most_dense_nodes()), " squared. If there is memory ",
      "for them, raise the option `varsbm.maxDenseNodes` to ", big_number(ceiling(sqrt(pairs))),
      ".", sprintf(" %s", instead)
    )
  }
}

for_chosen_pairs <- "For some pairs only, predict(x, pairs) and topLinks(x) work at any size."

check_size <- function(count, most, what) {
  if (count > most) {
    abort(
      "limit", big_number(count), " ", what, " are too many: the limit is ", big_number(most), "."
    )
  }
}

abort_long_line <- function(which) {
  abort("limit", which, " is too long to be a row: the limit is ", limits$line / 1e6, " MB.")
}

# Edge lists pack to between a half and a tenth. A sparse matrix packs far better, but 1 GB of it
# has 22,000 nodes.
check_unpacked_size <- function(size, packed, name) {
  most <- max(limits$unpacked * c(1, packed))
  if (size > most) {
    abort(
      "limit", "`", name, "` unpacks to more than ", gigabytes(most), ", the limit for an archive ",
      "of its size. If you trust it, unpack it first."
    )
  }
  check_memory(2 * size)
}

gigabytes <- function(bytes) paste(big_number(signif(bytes / 1e9, 2)), "GB")

most_bytes <- function() limit_option("varsbm.maxMemory", 16e9)

check_memory <- function(bytes, instead = NULL) {
  if (bytes > most_bytes()) {
    abort(
      "limit", "This needs about ", gigabytes(bytes), " of memory or more, and the limit is ",
      gigabytes(most_bytes()), ". If there is that much, raise the option `varsbm.maxMemory`, ",
      "which is in bytes.", sprintf(" %s", instead)
    )
  }
}

# For work whose size is known beforehand. The system is asked too, since a refusal that meets Rust
# part of the way through ends R.
check_room <- function(bytes, instead = NULL) {
  check_memory(bytes, instead)
  if (bytes > 1e7) {
    # Unlike raw(), this reserves the bytes without touching them.
    allocating(readBin(raw(), "raw", bytes), paste("work that needs", gigabytes(bytes)), instead)
    gc(full = FALSE)
  }
}

abort_no_room <- function(what, instead = NULL) {
  abort(
    "limit", "R has no room for ", what, ". Free some memory",
    if (is.finite(mem.maxVSize())) ", or raise mem.maxVSize()", ".", sprintf(" %s", instead)
  )
}

# What R 4.2 to 4.5 say when memory runs out, letter for letter, so that gettext() finds each.
memory_failures <- c(
  paste("cannot allocate vector of size", c("%0.1f Gb", "%0.1f Mb", "%0.1f %s")),
  paste("cannot allocate vector of size", c("%0.f Kb", "%0.f %s")),
  paste("cannot allocate memory block of size", c("%0.f Tb", "%0.f %s")),
  paste0(c("", "vector ", "cons "), "memory exhausted"),
  paste0(c("", "vector ", "cons "), "memory exhausted (limit reached?)"),
  "vector memory limit of %0.1f %s reached, see mem.maxVSize()",
  "cons memory limit of %llu nodes reached, see mem.maxNSize()",
  paste("'R_Calloc' could not allocate memory", c("(%.0f of %u bytes)", "(%llu of %llu bytes)")),
  paste("'R_Realloc' could not re-allocate memory", c("(%.0f bytes)", "(%llu bytes)")),
  paste("could not allocate memory", c("(%u Mb)", "(%u %s)"), "in C function 'R_AllocStringBuffer'")
)

# Such an error has no class, so it is known by its words, in English or in the user's language.
is_memory_failure <- function(message) {
  formats <- c(memory_failures, gettext(memory_failures, domain = "R"))
  patterns <- gsub("%[0-9.$]*l*[dfsu]", "\\\\E.+\\\\Q", formats)
  any(vapply(paste0("^\\Q", patterns, "\\E$"), grepl, NA, message, perl = TRUE, useBytes = TRUE))
}

allocating <- function(value, what = "the result", instead = NULL) {
  withCallingHandlers(value, error = function(error) {
    if (is_memory_failure(conditionMessage(error))) {
      abort_no_room(what, instead)
    }
  })
}
