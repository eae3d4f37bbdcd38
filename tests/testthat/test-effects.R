pareto_effects <- function(n, shape) {
  effects <- runif(n)^(-1 / shape)
  effects / mean(effects)
}

test_that("on a dense network, blocks do not stand in for node effects", {
  set.seed(1)
  for (blocks in c(4L, 8L, 11L)) {
    Q <- 0.08 + diag(0.8, blocks)
    drawn <- sampleSBM(600, rep(1 / blocks, blocks), Q, nodeEffects = rgamma(600, 3) / 3)
    found <- fit_quietly(drawn$network)
    expect_identical(list(nrow(found$Q), found$degreeCorrected), list(blocks, TRUE))
    expect_lte(misclassified(labels(fit_quietly(drawn$network, blocks)), drawn$labels), 18)
  }
})

test_that("a hub that is linked to most nodes gets no block, and spoils no other node's effect", {
  set.seed(1)
  effects <- replace(pareto_effects(1000, 2), 1:2, c(400, 25))
  drawn <- sampleSBM(1000, c(0.5, 0.5), 0.003 + diag(0.025, 2), nodeEffects = effects)
  found <- fit_quietly(drawn$network)
  expect_identical(nrow(found$Q), 2L)
  degrees <- Matrix::rowSums(drawn$network)
  busiest <- order(-degrees)[1:10]
  expect_near(rowSums(fitted(found), na.rm = TRUE)[busiest] / degrees[busiest], rep(1, 10), 0.1)
})

test_that("effects that are equal for senders and receivers add no block", {
  set.seed(1)
  effects <- pareto_effects(300, 2.5)
  drawn <- sampleSBM(300, c(0.5, 0.5), 0.5 + diag(2), TRUE, "poisson", effects)
  found <- fit_quietly(drawn$network)
  expect_identical(list(nrow(found$Q), found$degreeCorrected), list(2L, TRUE))
})

test_that("many blocks are not taken for returned ties", {
  set.seed(1)
  drawn <- sampleSBM(400, rep(1 / 16, 16), 0.1 + diag(3, 16), TRUE, "poisson")
  found <- fit_quietly(drawn$network)
  expect_identical(list(nrow(found$Q), found$family, found$pairWeight), list(16L, "poisson", 1))
})

test_that("nodes that mostly send, and others that mostly receive, are no blocks", {
  set.seed(3)
  effects <- pareto_effects(600, 2.5)
  Q <- 0.75 * outer(c(1.5, 0.5), c(0.5, 1.5))
  found <- fit_quietly(sampleSBM(600, c(0.5, 0.5), Q, TRUE, "poisson", effects)$network)
  expect_identical(list(nrow(found$Q), found$degreeCorrected), list(1L, TRUE))
})
