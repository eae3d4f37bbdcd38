drawn <- planted(200, assortative(c(0.4, 0.2), 0.05))
A <- drawn$A
off_diagonal <- pair_cells(A, TRUE)
sampled <- function(Y) !is.na(rowSums(Y))

test_that("pairs are observed at their design's rates", {
  set.seed(1)
  rate <- function(Y, cells) mean(!is.na(Y[cells & off_diagonal]))
  expect_near(rate(observeNetwork(A, "dyad", 0.3), TRUE), 0.3, 0.015)
  Y <- observeNetwork(A, "double-standard", c(0.2, 0.9))
  expect_near(c(rate(Y, A == 0), rate(Y, A == 1)), c(0.2, 0.9), 0.02)
  Y <- observeNetwork(A, "block-dyad", assortative(c(0.9, 0.9), 0.1), clusters = drawn$z)
  expect_near(rate(Y, outer(drawn$z, drawn$z, `!=`)), 0.1, 0.015)
  expect_true(isSymmetric(Y) && all(Y == A, na.rm = TRUE))
})

test_that("a pair is missing only if neither end is sampled", {
  set.seed(1)
  Y <- observeNetwork(A, "block-node", c(1, 0), clusters = drawn$z)
  expect_identical(is.na(Y), outer(drawn$z == 2, drawn$z == 2, `&`) & off_diagonal)
  expect_identical(sampled(observeNetwork(A, "degree", c(-3550, 100))), rowSums(A) > 35)
  x <- rnorm(200)
  expect_identical(sampled(observeNetwork(A, "covar-node", 1e6, covariates = list(x))), x > 0)
  wave <- function(waves) {
    withr::with_seed(3, sampled(observeNetwork(A, "snowball", c(waves, 0.01))))
  }
  expect_identical(wave(2), wave(1) | drop(A %*% wave(1)) > 0)
})

test_that("the input's kind, names and missing pairs are kept", {
  named <- small_network(names = paste0("n", 1:30))
  expect_identical(observeNetwork(named, "dyad", 1), named)
  sparse <- observeNetwork(Matrix::Matrix(named, sparse = TRUE), "node", 1)
  expect_s4_class(sparse, "dgCMatrix")
  expect_identical(as.matrix(sparse), named)
})

test_that("wrong parameters are refused", {
  expect_refusal(observeNetwork(A, "dyad", 1.5), "probability")
  expect_refusal(observeNetwork(A, "double-standard", 0.5), "length 2")
  expect_refusal(observeNetwork(A, "block-node", c(0.5, 0.5)), "`clusters`")
  expect_refusal(observeNetwork(A, "block-dyad", matrix(1:4 / 5, 2), drawn$z), "symmetric")
  expect_refusal(observeNetwork(A, "covar-node", 0.5), "needs `covariates`")
  expect_refusal(observeNetwork(A, "snowball", c(0.5, 0.5)), "whole number")
})
