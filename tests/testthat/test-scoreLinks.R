test_that("scores equal their definitions", {
  set.seed(1)
  truth <- small_network(directed = TRUE)
  P <- round(matrix(runif(900), 30) * 0.6 + 0.3 * (truth %in% 1), 1)
  cells <- !is.na(truth) & pair_cells(truth, TRUE)
  y <- truth[cells]
  p <- P[cells]
  score <- scoreLinks(P, truth)
  expect_equal(score$error, sum((y - p)^2) / sum(y))
  expect_equal(score$auc, mean(outer(p[y == 1], p[y == 0], function(a, b) (a > b) + (a == b) / 2)))
  expect_equal(score$averagePrecision, mean(vapply(p[y == 1], function(t) mean(y[p >= t]), 0)))
  expect_equal(
    score$curve$recall,
    vapply(score$curve$threshold, function(t) mean(p[y == 1] >= t), 0)
  )
})

test_that("a result scores as its matrix does, with nodes matched by name", {
  est <- mlvar(primarySchool$day1, primarySchool$class)
  expected <- scoreLinks(est$Theta, primarySchool$day2)
  expect_equal(scoreLinks(est, primarySchool$day2[232:1, 232:1]), expected)
  expect_refusal(scoreLinks(est, small_network()), "30 nodes")
  expect_refusal(scoreLinks(primarySchool$day1, primarySchool$day2), "is NA at")
  expect_refusal(scoreLinks(est, 0 * primarySchool$day2), "no edge")
})
