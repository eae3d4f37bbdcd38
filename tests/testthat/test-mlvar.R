test_that("the plug-in is the mean of each block pair's observed cells", {
  for (directed in c(FALSE, TRUE)) {
    A <- small_network(directed)
    est <- mlvar(seeded_fit(A, 3))
    diag(A) <- NA
    z <- est$labels
    Q <- outer(1:3, 1:3, Vectorize(function(a, b) mean(A[z == a, z == b], na.rm = TRUE)))
    Q[is.nan(Q)] <- mean(A, na.rm = TRUE)
    expect_equal(est$Q, Q)
    expect_equal(est$Theta, est$membership %*% Q %*% t(est$membership) * (1 - diag(30)))
    expect_type(z, "integer")
  }
})

test_that("given labels make the oracle, and an unobserved block pair gets the density", {
  A <- small_network(names = paste0("n", 1:30))
  z <- rep(c("a", "b"), 15)
  A[z == "b", z == "b"] <- NA
  est <- mlvar(A, z)
  expect_equal(est$Q[2, 2], mean(A[upper.tri(A)], na.rm = TRUE))
  expect_identical(mlvar(A, rev(setNames(factor(z), rownames(A))))$Theta, est$Theta)
  expect_refusal(mlvar(A), "`labels`")
  expect_refusal(mlvar(A, c(NA, z[-1])), "NA for node 1")
})
