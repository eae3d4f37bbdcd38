# What the benchmarks share.
source(system.file("study", "experiments.R", package = "varsbm"))
source("tools/data/sources.R")

with_missSBM <- has_peer("missSBM")

quietly <- function(threads = 1, ...) {
  varsbm::missSBM_param(trace = FALSE, stopOnDegenerate = FALSE, threads = threads, ...)
}

on_cores <- function(threads) list(trace = FALSE, threads = threads)

# The median time of `work()` over the seeds 1 to `times`, and its first value.
timed <- function(work, times = 1) {
  runs <- lapply(seq_len(times), function(seed) {
    set.seed(seed)
    gc()
    started <- Sys.time()
    value <- work()
    list(seconds = as.numeric(Sys.time() - started, units = "secs"), value = if (seed == 1) value)
  })
  list(seconds = stats::median(vapply(runs, `[[`, 0, "seconds")), value = runs[[1]]$value)
}

# Times the same call in both packages on one thread. `quality` takes either's collection.
race <- function(work, A, vBlocks, quality, sampling = "dyad", covariates = list(), useCov = TRUE) {
  fit <- function(estimate) {
    function() {
      suppressWarnings(estimate(A, vBlocks, sampling, covariates, quietly(useCov = useCov)))
    }
  }
  ours <- timed(fit(varsbm::estimateMissSBM), 7)
  theirs <- list(seconds = NA, quality = NA)
  if (with_missSBM) {
    # missSBM writes to the error stream, and on some networks it stops with an error.
    utils::capture.output(type = "message", {
      theirs <- tryCatch(timed(fit(missSBM::estimateMissSBM)), error = function(e) theirs)
    })
    theirs$quality <- if (is.na(theirs$seconds)) "failed" else quality(theirs$value)
  }
  data.frame(
    work,
    "varsbm s" = ours$seconds,
    "missSBM s" = theirs$seconds,
    ratio = theirs$seconds / ours$seconds,
    varsbm = quality(ours$value),
    missSBM = theirs$quality,
    check.names = FALSE
  )
}

half_hidden <- function(A, seed = 1) {
  set.seed(seed)
  varsbm::observeNetwork(as.matrix(A), "dyad", 0.5)
}

hidden_error <- function(x, complete, observed) {
  varsbm::scoreLinks(x, replace(as.matrix(complete), !is.na(observed), NA))$error
}

bounds <- function(fits) vapply(fits$models, function(fit) fit$fittedSBM$loglik, 0)

show_table <- function(title, rows) {
  cat("\n", title, "\n\n", sep = "")
  table <- do.call(rbind, rows)
  numeric <- vapply(table, is.numeric, NA)
  table[numeric] <- lapply(table[numeric], function(x) trimws(formatC(signif(x, 3), format = "fg")))
  print(table, row.names = FALSE, right = FALSE, width = 200)
}

peak_gigabytes <- function() {
  status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
  as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)[1])) * 1024 / 1e9
}

# Runs a script in a process of its own, whose peak memory is then its own too.
in_own_process <- function(..., script = "planted.R") {
  file <- tempfile()
  arguments <- c(file.path("tools/benchmarks", script), file, ...)
  stopifnot(system2(file.path(R.home("bin"), "Rscript"), arguments) == 0)
  readRDS(file)
}

small_networks <- c(
  "dolphins",
  "lesmis",
  "polbooks",
  "adjnoun",
  "football",
  "serengeti-foodweb",
  "celegansneural"
)
