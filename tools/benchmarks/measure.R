# What the benchmarks share.
source(system.file("study", "experiments.R", package = "varsbm"))
source("tools/data/sources.R")

quietly <- function(threads = 1, ...) {
  varsbm::missSBM_param(trace = FALSE, stopOnDegenerate = FALSE, threads = threads, ...)
}

on_cores <- function(threads) list(trace = FALSE, threads = threads)

one_thread <- on_cores(1)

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

# An undirected network in which each pair is an edge with its chance in `P`.
coins <- function(P) {
  A <- upper.tri(P) * (runif(length(P)) < P)
  A + t(A)
}

half_hidden <- function(A, seed = 1) {
  set.seed(seed)
  varsbm::observeNetwork(as.matrix(A), "dyad", 0.5)
}

hidden_error <- function(x, complete, observed) {
  varsbm::scoreLinks(x, replace(as.matrix(complete), !is.na(observed), NA))$error
}

bounds <- function(fits) vapply(fits$models, function(fit) fit$fittedSBM$loglik, 0)

# Says why a part is left out. It returns FALSE, to end a test of whether that part can run.
skipped <- function(reason) {
  cat(reason, ": that part is skipped\n", sep = "")
  FALSE
}

needs_peer <- function(package) has_peer(package) || skipped(paste(package, "is not installed"))

data_path <- function(variable) {
  path <- Sys.getenv(variable)
  if (file.exists(path) || skipped(paste(variable, "is not set to a path that exists"))) path
}

fit_quietly <- function(...) varsbm::estimateBlocks(..., control = one_thread)

# The results of `work()` on these seeds, in rows.
over_seeds <- function(draws, work) {
  do.call(rbind, lapply(seq_len(draws), function(seed) {
    set.seed(seed)
    work()
  }))
}

peak_gigabytes <- function() {
  status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
  as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)[1])) * 1024 / 1e9
}

# Runs a script in a process of its own, whose peak memory is then its own too. `library` can hold
# another version of varsbm.
in_own_process <- function(..., script = "planted.R", library = NULL) {
  file <- tempfile()
  arguments <- c(file.path("tools/benchmarks", script), file, ...)
  libraries <- paste0("R_LIBS=", shQuote(paste(c(library, .libPaths()), collapse = ":")))
  stopifnot(system2(file.path(R.home("bin"), "Rscript"), arguments, env = libraries) == 0)
  readRDS(file)
}
