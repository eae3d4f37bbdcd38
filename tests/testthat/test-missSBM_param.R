test_that("controls are checked, and lists of either era are completed", {
  expect_identical(
    as_control(list(trace = 0, cores = 1, clusterInit = "spectral")),
    missSBM_param(trace = FALSE, threads = 1)
  )
  expect_refusal(missSBM_param(iterate2 = 1), "\"iterate2\".*maxIter", "argument")
  expect_refusal(
    estimateMissSBM(small_network(), 2, control = list(maxiter = 3)),
    "\"maxiter\".*maxIter"
  )
  expect_refusal(estimateMissSBM(small_network(), 2, "dyads"), "\"dyad\", \"node\"")
  for (wrong in list(
    list(threshold = -1),
    list(maxIter = 1.5),
    list(threads = 0),
    list(polish = NA),
    list(imputation = "x")
  )) {
    expect_refusal(as_control(wrong), names(wrong), "argument")
  }
})

test_that("more search never lowers a bound, and each setting changes the search", {
  set.seed(1)
  A <- observeNetwork(coauthorship[1:200, 1:200], "dyad", 0.6)
  bounds <- function(...) {
    vapply(seeded_fit(A, 1:12, control = list(...))$models, function(fit) fit$fittedSBM$loglik, 0)
  }
  least <- bounds(iterates = 0, restarts = 1)
  expect_identical(bounds(exploration = "none", restarts = 1), least)
  for (more in list(
    list(exploration = "forward"),
    list(exploration = "backward"),
    list(iterates = 3)
  )) {
    gain <- do.call(bounds, c(more, restarts = 1)) - least
    expect_true(min(gain) > -1e-6 && max(gain) > 0.1)
  }
  expect_gte(min(bounds(iterates = 0, restarts = 4) - least), -1e-6)
  usual <- bounds(restarts = 1)
  for (other in list(list(polish = FALSE), list(warmChain = TRUE), list(maxMergeCandidates = 1))) {
    expect_false(identical(do.call(bounds, c(other, restarts = 1)), usual), info = names(other))
  }
  expect_identical(bounds(restarts = 1, imputation = "zero"), usual)
  one_step <- function(...) bounds(clusterInit = list(1:200 %/% 60), iterates = 0, maxIter = 1, ...)
  expect_gt(one_step(fixPointIter = 5), one_step(fixPointIter = 1) + 0.1)
})

test_that("a tight threshold is met", {
  trace <- seeded_fit(
    coauthorship,
    3,
    control = list(threshold = 1e-7, maxIter = 1000)
  )$bestModel$monitoring
  expect_lte(max(unlist(tail(trace, 1)[c("delta_parameters", "delta_objective")])), 1e-7)
})
