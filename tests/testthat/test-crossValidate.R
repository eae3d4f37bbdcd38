A <- observeNetwork(planted(90, assortative(rep(0.6, 3), 0.1))$A, "dyad", 0.8)

test_that("the planted number of blocks has the least loss", {
  cv <- withr::with_seed(1, crossValidate(A, 1:6))
  expect_identical(cv$best, 3L)
  expect_near(cv$loss[1], 1 - mean(A[upper.tri(A)], na.rm = TRUE), 0.005)
  expect_true(all(cv$se > 0 & cv$se < 0.05))
  expect_output(print(cv), "least loss is at 3")
  expect_refusal(crossValidate(A, 1:2, folds = 1), "`folds`")
})

test_that("folds give the same result on cluster workers", {
  skip_unless_installed()
  expected <- withr::with_seed(1, crossValidate(A, 2:4))
  local_cluster_plan()
  expect_identical(withr::with_seed(1, crossValidate(A, 2:4)), expected)
})
