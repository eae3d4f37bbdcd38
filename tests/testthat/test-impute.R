test_that("completed surveys return ties and close triangles as the whole one does", {
  set.seed(1)
  A <- ring_survey(70)
  outcomes <- replicate(6, {
    survey <- without_answers(A)
    pooled_outcome(imputeNetwork(estimateLinks(survey, list(trace = FALSE)), 10), A)
  })
  expect_near(rowMeans(outcomes)[1:3], 0, 0.05)
  expect_gt(mean(outcomes[4:6, ]), 0.8)
  expect_near(pooled_outcome(imputeNetwork(fit_quietly(without_answers(A)), 10), A)[2], 0, 0.1)
})

expect_completed <- function(completed, network, class = "dgCMatrix") {
  seen <- as.matrix(network)
  for (one in completed) {
    testthat::expect_true(inherits(one, class))
    one <- as.matrix(one)
    testthat::expect_equal(replace(one, is.na(seen), NA), seen + 0)
    testthat::expect_true(all(one %in% c(0, seen)) && !anyNA(one))
    testthat::expect_true(network$directed || !is.null(network$modes) || isSymmetric(one))
  }
  testthat::expect_equal(identical(completed[[1]], completed[[2]]), !anyNA(seen))
}

test_that("observed pairs keep their values, in every kind of network", {
  set.seed(1)
  means <- matrix(c(3, 0.2, 0.2, 2), 2)
  web <- as.matrix(sampleSBM(c(20, 30), list(1:2 / 3, 1:2 / 3), means, family = "poisson")$network)
  flows <- with_names(web[, 1:20])
  networks <- list(
    partialNetwork(small_network(names = paste0("n", 1:30))),
    partialNetwork(small_network(TRUE)),
    partialNetwork(replace(web, col(web) < 8, NA), twoMode = TRUE),
    partialNetwork(replace(flows, row(flows) < 5, NA)),
    partialNetwork(flows)
  )
  for (network in networks) {
    expect_completed(imputeNetwork(estimateLinks(network), 2), network)
    expect_completed(imputeNetwork(fit_quietly(network, degreeCorrected = TRUE), 2), network)
    expect_completed(imputeNetwork(fit_values(network), 2), network, "matrix")
  }
  real <- noisy_table(low_rank(20, 15, 1))$network
  expect_completed(imputeNetwork(fit_quietly(real, family = "gaussian"), 2), real, "matrix")
  expect_completed(imputeNetwork(fit_quietly(real, family = "weighted"), 2), real)
})

test_that("drawn values have the spread, the zeros and the doubt of the true ones", {
  set.seed(1)
  full <- pmax(round(2 * low_rank(60, 50, 2) + rnorm(3000, 1, 2)), 0)
  statistics <- \(x) c(mean(x), sd(x), mean(x == 0), cor(x[, 1], x[, 2]))
  scores <- replicate(8, {
    each <- sapply(imputeNetwork(fit_values(hide_cells(full, 0.4)$network), 10), statistics)
    (rowMeans(each) - statistics(full)) / apply(each, 1, sd)
  })
  expect_near(sqrt(rowMeans(scores^2)), 1.1, 0.7)
})

test_that("covariates and the other waves shape the missing pairs", {
  set.seed(1)
  near <- as.matrix(Matrix::forceSymmetric(matrix(rbinom(6400, 1, 0.2), 80)))
  A <- `diag<-`(matrix(rbinom(6400, 1, 0.03 + 0.6 * near), 80), 0)
  survey <- without_answers(A)
  share <- function(completed) {
    mean(sapply(completed, \(one) as.matrix(one)[is.na(as.matrix(survey)) & near == 1]))
  }
  expect_near(share(imputeNetwork(estimateLinks(survey, covariates = near), 5)), 0.63, 0.07)
  expect_near(share(imputeNetwork(fit_quietly(survey, covariates = near), 5)), 0.63, 0.07)
  for (time in c(FALSE, TRUE)) {
    several <- partialNetwork(list(before = near, after = as.matrix(survey)), time = time)
    completed <- imputeNetwork(fit_quietly(several), 5)
    expect_named(completed[[5]], c("before", "after"))
    expect_near(share(lapply(completed, `[[`, "after")), 0.63, 0.07)
  }
  real <- replace(3 * near + rnorm(6400), is.na(as.matrix(survey)), NA)
  expect_near(share(imputeNetwork(fit_quietly(real, covariates = near), 5)), 3, 0.2)
})

test_that("the seed decides the draws, and wrong input gets a clear error", {
  links <- estimateLinks(small_network(TRUE))
  drawn <- function(threads) {
    withr::local_options(varsbm.threads = threads)
    set.seed(1)
    imputeNetwork(links, 3)
  }
  expect_identical(drawn(1), drawn(2))
  expect_refusal(imputeNetwork(small_network()), "`x` must be a result", "argument")
  expect_refusal(imputeNetwork(seeded_fit(small_network(), 2)), "`x` must be a result", "argument")
  expect_refusal(imputeNetwork(links, 0), "`draws`", "argument")
  expect_refusal(imputeNetwork(links, 1e9), "`draws`", "limit")
  lost <- partialNetwork(list(small_network(), NA * diag(30), small_network()), time = TRUE)
  expect_refusal(imputeNetwork(fit_quietly(lost)), "no observed pair", "input")
  withr::local_options(varsbm.maxMemory = 1e7)
  expect_refusal(imputeNetwork(links, 1e5), "Fewer `draws`", "limit")
})
