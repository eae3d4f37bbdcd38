test_that("drawn networks have the model's rates", {
  theta <- matrix(c(0.3, 0.02, 1, 0), 2)
  set.seed(1)
  drawn <- sampleSBM(600, c(0.7, 0.3), theta, directed = TRUE)
  expect_near(mean(drawn$labels == 1), 0.7, 0.06)
  expect_near(mlvar(drawn$network, drawn$labels)$Q, theta, c(0.004, 0.002, 0, 0))
  drawn <- sampleSBM(600, 1, 0.2)
  expect_true(Matrix::isSymmetric(drawn$network) && all(Matrix::diag(drawn$network) == 0))
  expect_near(Matrix::mean(drawn$network), 0.2, 0.004)
  expect_refusal(sampleSBM(10, c(0.5, 0.5), theta), "symmetric")
  expect_refusal(sampleSBM(10, c(0.5, 0.6), diag(2)), "add up to 1")
})

test_that("misclassified equals the best of all permutations", {
  set.seed(1)
  permutations <- as.matrix(expand.grid(rep(list(1:4), 4)))
  permutations <- permutations[apply(permutations, 1, anyDuplicated) == 0, ]
  for (trial in 1:10) {
    labels <- sample(4, 25, TRUE)
    truth <- sample(3, 25, TRUE)
    expected <- min(apply(permutations, 1, function(to) sum(to[labels] != truth)))
    expect_identical(misclassified(labels, letters[truth]), expected)
  }
  expect_refusal(misclassified(1:3, 1:4), "`truth`")
})

test_that("counts and node effects have the means that the model gives them", {
  set.seed(1)
  effects <- cbind(rep(c(0.5, 2), 200), rep(c(1, 3), each = 200))
  scale <- outer(effects[, 1], effects[, 2])
  for (family in c("bernoulli", "poisson")) {
    A <- as.matrix(sampleSBM(400, 1, 0.3, TRUE, family, effects)$network)
    means <- if (family == "poisson") 0.3 * scale else 1 - 0.7^scale
    pairs <- row(A) != col(A)
    expect_near(tapply(A[pairs] - means[pairs], scale[pairs], mean), 0, 0.02)
  }
  A <- as.matrix(sampleSBM(400, 1, 2, family = "poisson")$network)
  expect_true(isSymmetric(A))
  expect_near(c(mean(A[upper.tri(A)]), var(A[upper.tri(A)])), 2, 0.05)
  expect_near(
    sd(sampleSBM(c(100, 200), list(1, 1), list(mean = -1, var = 4), family = "gaussian")$network),
    2,
    0.05
  )
  expect_near(sampleSBM(50, 1, 1e7, family = "poisson")$network@x, 1e7, 2e4)
  expect_refusal(sampleSBM(10, 1, -1, family = "poisson"), "from 0")
  expect_refusal(sampleSBM(10, 1, 0.5, nodeEffects = 1:3), "`nodeEffects`")
})
