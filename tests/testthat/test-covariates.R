theta <- assortative(c(0.7, 0.6), 0.2)

test_that("the slope and the blocks are recovered, directed or not", {
  for (directed in c(FALSE, TRUE)) {
    drawn <- with_covariate(120, theta, 1, directed)
    A <- observeNetwork(drawn$A, "dyad", 0.8)
    fit <- seeded_fit(A, 1:3, "dyad", list(drawn$x))$bestModel
    expect_identical(misclassified(fit$fittedSBM$memberships, drawn$z), 0L)
    cells <- !is.na(A) & pair_cells(A, directed)
    pair <- outer(drawn$z, drawn$z, if (directed) paste else `+`)
    reference <- glm(
      A[cells] ~ outer(drawn$x, drawn$x, l1_similarity)[cells] + factor(pair[cells]),
      binomial
    )
    expect_near(coef(fit, "covariates"), coef(reference)[2], 0.005)
    expect_equal(predict(fit, cells_where(cells)), fitted(fit)[cells])
    expect_equal(
      topLinks(fit, 3)$probability,
      sort(fitted(fit)[is.na(A) & pair_cells(A, directed)], TRUE)[1:3]
    )
    expect_warning(mlvar(fit), class = "varsbm_covariates_warning")
  }
})

test_that("blocks are found under a covariate that makes stronger groups of its own", {
  set.seed(1)
  z <- rep(1:2, 60)
  group <- rep(0:1, each = 60)
  A <- matrix(
    rbinom(120^2, 1, plogis(outer(z, z, `==`) * 1.5 - 3 * outer(group, group, `!=`) - 0.5)),
    120
  )
  fit <- seeded_fit(A, 2, "dyad", list(group))$bestModel
  expect_identical(misclassified(fit$fittedSBM$memberships, z), 0L)
})

test_that("node covariates, their similarity and the matrix that it makes give one fit", {
  drawn <- with_covariate(50, theta, 1)
  icl <- function(...) seeded_fit(drawn$A, 2, "dyad", ...)$ICL
  squared <- function(x, y) -sum((x - y)^2)
  expect_equal(icl(list(drawn$x)), icl(list(-abs(outer(drawn$x, drawn$x, "-")))))
  expect_equal(
    icl(list(drawn$x), list(similarity = squared)),
    icl(list(-outer(drawn$x, drawn$x, "-")^2))
  )
  expect_equal(icl(list(drawn$x), list(useCov = FALSE)), icl())
})

test_that("the model predicts for new covariates", {
  drawn <- with_covariate(40, theta, 1)
  sbm <- seeded_fit(drawn$A, 1, "dyad", list(drawn$x))$bestModel$fittedSBM
  expect_equal(sbm$predict(list(matrix(0, 40, 40))), matrix(sbm$connectParam$mean, 40, 40))
  expect_equal(sbm$covarEffect, sbm$covarParam * sbm$covarArray[, , 1])
})

test_that("wrong covariates are refused", {
  A <- small_network()
  refused <- function(covariates, pattern, sampling = "dyad", ...) {
    expect_refusal(estimateMissSBM(A, 2, sampling, covariates, ...), pattern)
  }
  refused(list(1:29), "length 30")
  refused(list(c(1:29, NA)), "NA at 30")
  refused(list(1:30, diag(30) + upper.tri(A)), "mixes")
  refused(list(1 * upper.tri(A)), "not symmetric")
  refused(list(age = as.character(1:30)), "`covariates\\$age`.*as.numeric")
  refused(list(1:30), "cannot be used", "degree")
  refused(list(), "needs `covariates`", "covar-dyad")
  refused(list(1:30), "`similarity`", control = list(similarity = function(x, y) NA))
})

test_that("a covariate's origin and unit do not matter, and separation is harmless", {
  drawn <- with_covariate(40, theta, 1)
  x <- -abs(outer(drawn$x, drawn$x, "-"))
  expected <- seeded_fit(drawn$A, 1:2, "dyad", list(x))
  for (moved in list(x + 2007, x * 1e-9, x * 1e9)) {
    fits <- seeded_fit(drawn$A, 1:2, "dyad", list(moved))
    expect_equal(fits$ICL, expected$ICL, tolerance = 1e-5)
    expect_equal(fitted(fits), fitted(expected), tolerance = 1e-3)
  }
  cliques <- kronecker(diag(2), matrix(1, 4, 4)) - diag(8)
  # It is the blocks that separate here, and not the covariate.
  expect_no_warning(fits <- seeded_fit(cliques, 1:8, "dyad", list((1:8)^2 / 64)))
  for (fit in fits$models) {
    expect_lte(max(fit$monitoring$elbo), 0)
    expect_near(sum(fitted(fit)[upper.tri(cliques)]), 12, 0.5)
  }
})

test_that("a constant covariate gets a warning and a slope of 0, and changes nothing else", {
  drawn <- with_covariate(40, theta, 1)
  A <- observeNetwork(drawn$A, "node", 0.7)
  x <- outer(drawn$x, drawn$x, l1_similarity)
  cases <- list(
    dyad = list(x = x, flat = 3 - diag(40)),
    "covar-dyad" = list(x = drawn$x, flat = factor(1:40)),
    "covar-node" = list(x = drawn$x, flat = rep(2, 40))
  )
  for (sampling in names(cases)) {
    covariates <- cases[[sampling]]
    expect_warning(fits <- seeded_fit(A, 2, sampling, covariates), "\\$flat` is constant")
    without <- seeded_fit(A, 2, sampling, covariates["x"])
    expect_equal(coef(fits, "covariates"), c(coef(without, "covariates"), flat = 0))
    expect_equal(fitted(fits), fitted(without))
  }
})

test_that("a factor acts through agreement, and slopes keep their covariates' names", {
  drawn <- with_covariate(60, theta, 1)
  class <- rep(c("b", "a", "c"), 20)
  A <- observeNetwork(drawn$A, "covar-node", c(1, -1), covariates = list(class))
  cells <- !is.na(A) & upper.tri(A)
  age <- outer(drawn$x, drawn$x, l1_similarity)[cells]
  reference <- coef(glm(A[cells] ~ age + outer(class, class, `==`)[cells], binomial))[-1]
  for (similarity in c(l1_similarity, function(x, y) -abs(x - y))) {
    covariates <- list(age = drawn$x, class = factor(class))
    fits <- seeded_fit(A, 1, "covar-node", covariates, list(similarity = similarity))
    expect_near(coef(fits, "covariates"), reference, 0.005)
  }
  expect_named(coef(fits, "covariates"), c("age", "class"))
  expect_output(summary(fits), "age .*class ")
  age <- drawn$x
  sampled <- glm(!is.na(rowSums(A)) ~ age + class, binomial)
  expect_equal(coef(fits, "sampling"), coef(sampled), tolerance = 1e-4)
  expect_equal(seeded_fit(A, 1, "covar-node", list(age, class))$ICL, fits$ICL)
})

test_that("new covariates are used for chosen pairs too, and are matched by name", {
  drawn <- with_covariate(40, theta, 1)
  sbm <- seeded_fit(drawn$A, 2, "dyad", list(a = drawn$x, b = sin(1:40)))$bestModel$fittedSBM
  new <- list(a = matrix(3, 40, 40), b = outer(1:40, 1:40) / 100)
  expected <- predict(sbm, covarList = new)[cbind(1:2, 5:6)]
  expect_gt(min(abs(expected - fitted(sbm)[cbind(1:2, 5:6)])), 0.01)
  expect_equal(predict(sbm, cbind(1:2, 5:6), covarList = new), expected)
  expect_equal(predict(sbm, cbind(1:2, 5:6), covarList = rev(new)), expected)
  expect_warning(sbm$predict(setNames(new, c("a", "c"))), "matched by position")
  expect_refusal(predict(sbm, cbind(1, 2), covarList = new[1]), "`covarList`")
})

test_that("a covariate that separates gets a warning", {
  set.seed(32)
  same <- 1 * outer(rep(1:4, 10), rep(1:4, 10), "==")
  expect_warning(
    seeded_fit(coins(0.4 * same), 1:2, "dyad", list(class = same)),
    "\"class\" separates", class = "varsbm_covariates_warning"
  )
})
