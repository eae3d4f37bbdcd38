# Inputs past the limit on dense matrices, which must cost only as much as their edges.

test_that("a factor and a sparse network are covariates past 10,000 nodes", {
  withr::local_options(varsbm.maxMemory = 2e8)
  set.seed(1)
  n <- 12000
  drawn <- sampleSBM(n, rep(1 / 4, 4), assortative(rep(1e-3, 4), 1e-4))
  slope_of <- function(x) {
    fit_quietly(drawn$network, 1, degreeCorrected = FALSE, covariates = list(x = x))$slopes
  }
  # With one block and a 0/1 covariate, the slope is the log of the odds ratio.
  edges <- Matrix::summary(Matrix::triu(drawn$network))
  log_odds_ratio <- function(marked_edges, marked_pairs) {
    qlogis(marked_edges / marked_pairs) -
      qlogis((nrow(edges) - marked_edges) / (choose(n, 2) - marked_pairs))
  }
  z <- drawn$labels
  expected <- log_odds_ratio(sum(z[edges$i] == z[edges$j]), sum(choose(tabulate(z), 2)))
  expect_near(slope_of(factor(z)), expected, 0.02)

  kept <- edges[runif(nrow(edges)) < 0.2, ]
  earlier <- sampleSBM(n, 1, matrix(2e-4))$network |
    Matrix::sparseMatrix(kept$i, kept$j, dims = c(n, n), symmetric = TRUE)
  expected <- log_odds_ratio(sum(earlier * drawn$network) / 2, sum(earlier) / 2)
  expect_near(slope_of(earlier), expected, 0.02)
  expect_near(slope_of(partialNetwork(earlier)), expected, 0.02)
})

test_that("a covariate that is too large is refused with advice that suits the call", {
  withr::local_options(varsbm.maxDenseNodes = 1000)
  set.seed(1)
  n <- 1200
  A <- sampleSBM(n, 1, matrix(0.005))$network
  x <- rnorm(n)
  advice <- function(network, covariates = list(x), ...) {
    refusal <- expect_refusal(fit_quietly(network, 1, ..., covariates = covariates), "", "limit")
    expect_match(conditionMessage(refusal), "maxDenseNodes.*`attributes`")
    grepl("as factors", conditionMessage(refusal))
  }
  expect_true(advice(A))
  expect_no_error(fit_quietly(A, 1, covariates = list(factor(x > 0))))
  expect_false(advice(A, family = "gaussian"))
  expect_false(advice(A, replicate(6, rnorm(n), simplify = FALSE)))
  expect_false(advice(sampleSBM(n, 1, matrix(0.2))$network))
  others <- sampleSBM(n, 1, matrix(0.35))$network
  listed <- Matrix::summary(Matrix::triu(A + others))
  expect_false(advice(partialNetwork(A, observed = cbind(listed$i, listed$j))))
})

test_that("a sparse truth is scored at 50,000 nodes", {
  withr::local_options(varsbm.maxMemory = 1e9)
  set.seed(1)
  n <- 50000
  drawn <- sampleSBM(n, c(0.5, 0.5), assortative(c(9e-5, 9e-5), 1e-5))
  z <- drawn$labels
  score <- scoreLinks(mlvar(drawn$network, z), drawn$network)
  # Nine edges in ten are inside a block, as are half of the other pairs.
  expect_near(score$auc, 0.7, 0.01)
  expect_near(score$density * n * (n - 1) / sum(drawn$network), 1, 0.01)
})

test_that("a small layer beside a large one stores little", {
  set.seed(1)
  large <- with_names(sampleSBM(20000, 1, matrix(2e-4))$network)
  small <- with_names(planted(30, assortative(c(0.8, 0.7), 0.1))$A)
  network <- partialNetwork(list(large = large, small = small))
  expect_equal(sapply(network$layers, observed_count), choose(c(large = 20000, small = 30), 2))
  expect_equal(network$nbEdges[["small"]], sum(small) / 2)
  expect_lt(object.size(network$layers$small), object.size(network$layers$large))
})
