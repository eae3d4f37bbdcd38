test_that("controls are checked, and lists of either era are completed", {
  expect_identical(
    as_control(list(trace = 0, cores = 1, clusterInit = "spectral")),
    missSBM_param(trace = FALSE, threads = 1)
  )
  expect_refusal(missSBM_param(iterate2 = 1), "\"iterate2\".*maxIter", "argument")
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
  bounds <- function(..., vBlocks = 1:12) seeded_fit(A, vBlocks, control = list(...))$bound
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
  expect_ignored(expect_identical(bounds(restarts = 1, imputation = "zero"), usual), "imputation")
  one_step <- function(...) {
    bounds(clusterInit = list(1:200 %/% 60), iterates = 0, maxIter = 1, ..., vBlocks = 4)
  }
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

test_that("unknown and repeated entries of a plain list get a warning, and the rest are used", {
  control <- list(smoothing = "none", maxIter = 7, 3, maxIter = 9)
  expect_ignored(fits <- seeded_fit(small_network(), 2, control = control), "\"smoothing\".*polish")
  expect_identical(fits$optimizationSettings, missSBM_param(maxIter = 9))
})

test_that("an entry that a call cannot use gets a warning, unless it is a default", {
  A <- small_network()
  fits <- seeded_fit(A, 1:2, covariates = list(sin(1:30)), control = list(useCov = FALSE))
  expect_ignored(fits$estimate(list(useCov = TRUE)), "useCov")
  expect_ignored(fits$bestModel$doVEM(list(restarts = 3)), "restarts")
  expect_ignored(estimateLinks(A, list(maxIter = 3)), "maxIter")
  expect_ignored(crossValidate(A, 1:2, control = list(clusterInit = list(1:30))), "clusterInit")
  expect_ignored(seeded_fit(A, 1, control = list(similarity = `*`)), "similarity")
  expect_silent(fits$estimate(missSBM_param(maxIter = 5)))
  expect_silent(fits$polish(fits$optimizationSettings))
  expect_silent(estimateLinks(A, missSBM_param(trace = FALSE, threads = 1)))
})

test_that("a plain list is all that the messages about `control` ask for", {
  A <- small_network()
  expect_refusal(estimateBlocks(A, control = 2), "must be a list", "argument")
  expect_ignored(estimateLinks(A, list(thread = 1)), "\"thread\".* are trace, threads\\.")
})
