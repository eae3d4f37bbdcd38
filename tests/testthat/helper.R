assortative <- function(inside, between) {
  matrix(between, length(inside), length(inside)) + diag(inside - between)
}

# A dense adjacency matrix with its labels.
planted <- function(n, theta, directed = FALSE, seed = 1) {
  set.seed(seed)
  drawn <- sampleSBM(n, rep(1 / nrow(theta), nrow(theta)), theta, directed)
  list(A = as.matrix(drawn$network), z = drawn$labels)
}

# Thirty nodes in two clear blocks, with a fifth of the pairs missing.
small_network <- function(directed = FALSE, names = NULL) {
  A <- observeNetwork(planted(30, assortative(c(0.8, 0.7), 0.1), directed)$A, "dyad", 0.8)
  dimnames(A) <- if (!is.null(names)) list(names, names)
  A
}

seeded_fit <- function(..., seed = 1) {
  set.seed(seed)
  suppressWarnings(
    estimateMissSBM(...),
    classes = c("varsbm_degenerate_warning", "varsbm_convergence_warning")
  )
}

# Each pair once.
pair_cells <- function(A, directed = FALSE) if (directed) row(A) != col(A) else upper.tri(A)

cells_where <- function(condition) unname(which(condition, arr.ind = TRUE))

# A network with covariates of nodes that act through l1_similarity().
with_covariate <- function(n, theta, slope, directed = FALSE, seed = 1) {
  set.seed(seed)
  z <- rep_len(seq_len(nrow(theta)), n)
  x <- rnorm(n)
  A <- matrix(rbinom(n^2, 1, plogis(qlogis(theta[z, z]) - slope * abs(outer(x, x, "-")))), n)
  if (!directed) {
    A[lower.tri(A)] <- t(A)[lower.tri(A)]
  }
  diag(A) <- 0
  list(A = A, z = z, x = x)
}

# The fitted blocks in the order of the planted ones.
block_order <- function(fit, z) unname(apply(table(z, fit$fittedSBM$memberships), 1, which.max))

expect_near <- function(object, expected, within) {
  # Recycling, or the maximum of nothing, would let an absent or misshapen result pass.
  fits <- length(object) > 0 && all(c(length(expected), length(within)) %in% c(1, length(object)))
  excess <- if (fits) max(abs(object - expected) - within) else NA
  testthat::expect(
    isTRUE(excess <= 0),
    sprintf("%d values against %d: out by %g.", length(object), length(expected), excess)
  )
}

expect_ignored <- function(object, pattern) {
  testthat::expect_warning(object, pattern, class = "varsbm_ignored_warning")
}

# For loops that give every design the same arguments.
observe_any <- function(...) {
  suppressWarnings(observeNetwork(...), classes = "varsbm_ignored_warning")
}

expect_refusal <- function(object, pattern, kind = NULL) {
  class <- paste(c("varsbm", kind, "error"), collapse = "_")
  testthat::expect_error(object, pattern, class = class)
}

expect_same_network <- function(x, A, ...) {
  testthat::expect_equal(as.matrix(partialNetwork(x, ...)), A)
}

# Other processes load the installed package, which is not the one under devtools::load_all().
skip_unless_installed <- function() {
  installed <- dir.exists(file.path(getNamespaceInfo("varsbm", "path"), "Meta"))
  testthat::skip_if_not(installed, "varsbm was loaded from source")
}

local_cluster_plan <- function(frame = parent.frame()) {
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous), frame)
}

# Runs code in a new R process that has the installed package, and returns its output and messages.
# `limits` are commands for a POSIX shell to run first.
run_r <- function(code, limits = NULL) {
  skip_unless_installed()
  script <- withr::local_tempfile(lines = c(paste0(".libPaths(", deparse1(.libPaths()), ")"), code))
  command <- c(file.path(R.home("bin"), "Rscript"), "--vanilla", script)
  if (!is.null(limits)) {
    command <- c("sh", "-c", paste(limits, "exec", paste(shQuote(command), collapse = " ")))
  }
  withr::local_envvar(R_TESTS = "")
  system2(command[1], shQuote(command[-1]), stdout = TRUE, stderr = TRUE, timeout = 120)
}

fit_quietly <- function(...) estimateBlocks(..., control = list(trace = FALSE))

# A matrix whose rows and columns are called n1, n2 and so on.
with_names <- function(x) `dimnames<-`(x, rep(list(paste0("n", seq_len(nrow(x)))), 2))
