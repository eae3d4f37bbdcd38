test_that("a low-rank table is predicted about as well as by its rank, with honest intervals", {
  set.seed(1)
  for (rank in c(1, 3, 20)) {
    case <- noisy_table(low_rank(120, 100, rank) + rnorm(120) + 50)
    found <- predict(fit_values(case$network), case$hidden, "prediction", 0.9)
    # Least squares at the true rank, with effects, errs by the parameters for each spare cell.
    parameters <- (rank + 1) * (220 - rank)
    expect_lt(rmse(found[, "fit"], case$means), 1.15 * sqrt(parameters / (10800 - parameters)))
    expect_equal(colnames(found), c("fit", "lwr", "upr"))
    expect_near(mean(found[, "lwr"] <= case$truth & case$truth <= found[, "upr"]), 0.91, 0.04)
  }
})

test_that("planted blocks are predicted as well as by the block model", {
  set.seed(1)
  case <- noisy_table(matrix(rnorm(25, 0, 1.5), 5)[rep(1:5, 24), rep(1:5, 20)], 1, 0.6)
  values <- fit_values(case$network)
  of_blocks <- predict(fit_quietly(case$network, family = "gaussian"), case$hidden)
  expect_gt(values$weights[["blocks"]], 0.7)
  expect_lt(rmse(predict(values, case$hidden), case$truth), 1.03 * rmse(of_blocks, case$truth))
})

test_that("heavy-tailed counts and ratings stay in their range, and beat the effects", {
  set.seed(1)
  rates <- exp(0.5 * low_rank(80, 60, 2) + rep(rnorm(60, 0, 1.5), each = 80))
  counts <- hide_cells(array(rpois(4800, rates), dim(rates)))
  stars <- hide_cells(pmin(pmax(round(3.5 + low_rank(80, 60, 2) + rnorm(4800, 0, 0.5)), 1), 5), 0.7)
  for (case in list(counts, stars)) {
    found <- predict(fit_values(case$network), case$hidden, "prediction", 0.9)
    seen <- as.matrix(case$network)
    expect_true(all(found >= min(seen, na.rm = TRUE) & found <= max(seen, na.rm = TRUE)))
    expect_gt(mean(found[, "lwr"] <= case$truth & case$truth <= found[, "upr"]), 0.87)
    by_column <- colMeans(seen, na.rm = TRUE)[case$hidden[, 2]]
    expect_lt(rmse(found[, "fit"], case$truth), 0.75 * rmse(by_column, case$truth))
  }
})

test_that("it beats softImpute with a tuned penalty", {
  skip_if_not_installed("softImpute")
  set.seed(1)
  case <- noisy_table(low_rank(80, 60, 4))
  theirs <- rmse(tuned_softImpute(as.matrix(case$network))[case$hidden], case$truth)
  expect_lt(rmse(predict(fit_values(case$network), case$hidden), case$truth), theirs)
})

test_that("attributes predict for a node with nothing observed, whose intervals are wider", {
  set.seed(1)
  traits <- data.frame(size = rnorm(100), kind = gl(2, 1, 100), noise = rnorm(100))
  means <- traits$size %o% rnorm(40) + 2 * (traits$kind == 1) + 0.5 * low_rank(100, 40, 1)
  full <- means + rnorm(4000, 0, 0.3)
  network <- partialNetwork(replace(full, row(full) <= 20, NA), twoMode = TRUE)
  cold <- cells_where(row(full) <= 20)
  values <- fit_values(network, attributes = list(row = traits))
  with <- predict(values, cold, "prediction", 0.9)
  without <- predict(fit_values(network), cold, "prediction", 0.9)
  expect_lt(rmse(with[, "fit"], full[cold]), 0.5 * rmse(without[, "fit"], full[cold]))
  for (found in list(with, without)) {
    expect_near(mean(found[, "lwr"] <= full[cold] & full[cold] <= found[, "upr"]), 0.9, 0.08)
  }
})

test_that("whom a node rated says how it rates", {
  set.seed(1)
  tastes <- rnorm(400)
  chosen <- runif(400 * 150) < 0.2 * plogis(3 * outer(tastes, rnorm(150)))
  full <- matrix(tastes + rnorm(400 * 150, 0, 4), 400)
  error <- function(seen) {
    values <- fit_values(partialNetwork(replace(full, !seen, NA), twoMode = TRUE))
    rmse(rowMeans(fitted(values)), tastes)
  }
  expect_lt(error(chosen), 0.8 * error(sample(chosen)))
})

test_that("one mode is symmetric without direction, and with it uses the opposite pair", {
  set.seed(1)
  points <- matrix(rnorm(120), 60)
  shared <- as.matrix(dist(points)) + as.matrix(Matrix::forceSymmetric(matrix(rnorm(3600), 60)))
  hidden <- matrix(runif(3600) < 0.1, 60) & upper.tri(shared)
  both <- with_names(replace(shared, hidden | t(hidden), NA))
  means <- fitted(fit_values(partialNetwork(both, samples = FALSE)))
  expect_equal(means, t(means))
  expect_equal(dimnames(means), dimnames(both))
  expect_lt(rmse(means[hidden], as.matrix(dist(points))[hidden]), 0.6)
  flows <- shared + rnorm(3600, 0, 0.2)
  values <- fit_values(replace(flows, hidden, NA))
  expect_gt(values$weights[["reverse pair"]], 0.8)
  expect_lt(rmse(fitted(values)[hidden], flows[hidden]), 0.5)
})

test_that("the result is ranked, scored, printed and plotted by its values", {
  set.seed(1)
  case <- noisy_table(low_rank(30, 20, 2), 0.5, 0.3)
  values <- fit_values(case$network)
  means <- fitted(values)
  expect_equal(predict(values), means)
  expect_equal(predict(values, case$hidden), means[case$hidden])
  top <- topLinks(values, 5)
  expect_named(top, c("from", "to", "mean"))
  expect_equal(top$mean, sort(means[case$hidden], TRUE)[1:5])
  expect_equal(topLinks(values, 2, node = list(row = 1))$from, c(1, 1))
  truth <- data.frame(from = case$hidden[, 1], to = case$hidden[, 2], value = case$truth)
  score <- scoreLinks(values, truth)
  expect_equal(score$rmse, rmse(means[case$hidden], case$truth))
  expect_null(score$auc)
  expect_output(print(score), "^Error [0-9.]+, RMSE [0-9.]+$")
  expect_refusal(plot(score), "curve", "argument")
  of_blocks <- scoreLinks(fit_quietly(case$network), truth)
  expect_output(print(of_blocks), "^Error [0-9.]+, RMSE [0-9.]+$")
  expect_output(print(values), "30 x 20 nodes.*Held-out RMSE.*blocks 0, reverse")
  expect_equal(nrow(plot(values)$data), 42)
  of_links <- fit_values(partialNetwork(matrix(rbinom(400, 1, 0.3), 20), twoMode = TRUE))
  expect_equal(plot(of_links)$coordinates$limits$x, c(0, 1))
})

test_that("plots of ratings use their range", {
  set.seed(1)
  stars <- hide_cells(matrix(sample(10, 600, TRUE), 30), 0.5)$network
  blocks <- fit_quietly(stars)
  for (picture in list(plot(stars), plot(blocks), plot(blocks, "expected"))) {
    expect_equal(picture$scales$get_scales("fill")$limits, c(1, 10))
  }
})

test_that("the seed decides the result, and the values' unit and origin change nothing", {
  set.seed(1)
  case <- noisy_table(low_rank(90, 40, 2))
  fit <- function(unit = 1, origin = 0, threads = 1) {
    set.seed(2)
    network <- partialNetwork(origin + unit * as.matrix(case$network), twoMode = TRUE)
    (fitted(estimateValues(network, list(threads = threads))) - origin) / unit
  }
  expect_identical(fit(threads = 2), fit())
  expect_near(fit(1e90), fit(), 1e-3)
  expect_near(fit(1e-90), fit(), 1e-3)
  expect_near(fit(1, 1e7), fit(), 1e-3)
})

test_that("tiny and constant tables get finite answers, and wrong input a clear error", {
  set.seed(1)
  for (x in list(matrix(3, 4, 5), matrix(0, 4, 5), rbind(1:12), replace(matrix(0, 4, 5), 7, 9))) {
    values <- fit_values(partialNetwork(replace(x, 2, NA), twoMode = TRUE, na = NA))
    found <- predict(values, cbind(1, 2), "prediction")
    expect_true(all(found >= min(x) & found <= max(x)))
  }
  expect_refusal(fit_values(partialNetwork(rbind(1:5), twoMode = TRUE)), "fewer than 10", "input")
  expect_refusal(fit_values(partialNetwork(cbind(1:3, 2:4), nodes = 1e5)), "unlisted", "limit")
  expect_refusal(fit_values(list(small_network(), small_network())), "single network", "input")
  expect_refusal(predict(values, interval = "prediction"), "`pairs`", "argument")
  expect_refusal(predict(values, cbind(1, 2), "confidence"), "`interval`", "argument")
  expect_refusal(predict(values, cbind(1, 2), "prediction", 90), "`level`", "argument")
})

test_that("dense links get low-rank features, and sparse ones do not", {
  set.seed(1)
  points <- matrix(rnorm(300 * 6), 300)
  A <- upper.tri(diag(300)) * (runif(300^2) < plogis(2 * tcrossprod(points) - 3))
  weights <- estimateLinks(observeNetwork(A + t(A), "dyad", 0.9), list(trace = FALSE))$weights
  expect_gt(weights[["low-rank approximations"]], 0.1)
  expect_false("low-rank approximations" %in% names(estimateLinks(small_network())$weights))
})
