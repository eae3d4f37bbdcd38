test_that("waves are in the order of time, however that is given", {
  edges <- data.frame(from = c(1, 2, 1, 3), to = c(2, 3, 3, 4))
  waves <- \(time) names(partialNetwork(cbind(edges, time), time = "time")$layers)
  expect_identical(waves(c(10, 2, 2, 1)), c("1", "2", "10"))
  expect_identical(waves(c("w10", "w2", "w2", "w1")), c("w1", "w2", "w10"))
  dates <- c("2021-01-05", "2020-11-30", "2020-11-30", "2020-02-01")
  for (time in list(dates, as.Date(dates), as.POSIXct(dates))) {
    expect_identical(waves(time), rev(unique(dates)))
  }
  in_file <- function(time) {
    file <- withr::local_tempfile(fileext = ".csv")
    utils::write.csv(cbind(edges, time), file, row.names = FALSE)
    names(partialNetwork(file, time = "time")$layers)
  }
  expect_identical(in_file(dates[c(2, 1, 3, 4)]), rev(unique(dates)))
  expect_refusal(in_file(c("01/02/2024", "02/01/2024")), "order of the waves")
  seasons <- c("spring", "autumn", "autumn", "winter")
  expect_identical(waves(factor(seasons, unique(seasons))), unique(seasons))
  expect_refusal(waves(seasons), "order of the waves")
  expect_refusal(waves(c("01/02/2024", "02/01/2024")), "order of the waves")
  expect_refusal(waves(1), "at least two waves")

  A <- 1 - diag(3)
  listed <- \(titles) names(partialNetwork(setNames(list(A, A, A), titles), time = TRUE)$layers)
  expect_identical(listed(c("t1", "t10", "t2")), c("t1", "t2", "t10"))
  expect_identical(listed(c("may", "june", "july")), c("may", "june", "july"))
  expect_identical(partialNetwork(array(A, c(3, 3, 4)), time = TRUE)$nbNodes, 3L)
  expect_refusal(partialNetwork(A, time = TRUE), "`time` needs several")
  expect_refusal(partialNetwork(list(A, A), time = "day"), "`time` must be TRUE")
  expect_refusal(partialNetwork(list(A, A), time = TRUE, site = TRUE), "leave `site` or `time`")
})

test_that("raw timestamps get an error whose advice cuts them into waves", {
  set.seed(1)
  x <- data.frame(from = sample(20, 300, TRUE), to = sample(21:40, 300, TRUE))
  x <- x[!duplicated(x), ]
  seconds <- sort(runif(nrow(x), 0, 3e6))
  stamps <- as.POSIXct(seconds, origin = "2024-01-01", tz = "UTC")
  for (time in list(seconds, stamps, format(stamps))) {
    x$when <- time
    said <- conditionMessage(expect_error(partialNetwork(x, time = "when"), "times of events"))
    cut <- within(list(x = x), eval(str2lang(sub(".*as with `(.*)`\\..*", "\\1", said))))
    expect_true(length(partialNetwork(cut$x, time = "when")$layers) %in% 5:10)
  }
})

test_that("nodes can join, leave and not answer", {
  edges <- data.frame(from = c("a", "b", "b", "d"), to = c("b", "c", "d", "c"))
  edges$year <- c(1, 1, 2, 2)
  expect_identical(partialNetwork(edges, time = "year")$layers[[1]]$nbNodes, 4L)
  members <- data.frame(id = c("a", "b", "c", "b", "c", "d"), year = rep(1:2, each = 3))
  network <- partialNetwork(edges, time = "year", nodes = members, directed = TRUE)
  expect_identical(lapply(network$layers, `[[`, "nodeNames"), split(members$id, members$year))

  set.seed(2)
  drawn <- planted_waves(120, three_blocks * 2, 4, 0.9, 0.4, directed = TRUE)
  absent <- matrix(runif(480) < 0.15, 120)
  waves <- lapply(1:4, function(at) {
    A <- `dimnames<-`(as.matrix(drawn$network[[at]]), rep(list(paste0("n", 1:120)), 2))
    A[runif(120) < 0.15, ] <- NA
    A[!absent[, at], !absent[, at]]
  })
  fit <- fit_quietly(partialNetwork(waves, time = TRUE))
  z <- labels(fit)[paste0("n", 1:120), ]
  expect_identical(unname(is.na(z)), absent)
  expect_gt(adjusted_rand(z[!absent], drawn$labels[!absent]), 0.95)
  gone <- paste0("n", which(absent[, 4]))
  stayed <- rownames(waves[[4]])
  expect_identical(is.na(predict(fit, cbind(c(gone[1], stayed[1]), stayed[2]))), c(TRUE, FALSE))
  for (x in list(fit, estimateLinks(fit$network))) {
    expect_setequal(topLinks(x, Inf)$to, stayed)
  }
  Map(\(ours, own) expect_setequal(rownames(ours), rownames(own)), simulate(fit)$sim_1, waves)
})

test_that("sampleSBM() draws the transitions and the persistence that it is given", {
  set.seed(3)
  P <- rbind(c(0.9, 0.1), c(0.3, 0.7))
  drawn <- planted_waves(600, matrix(0.1, 2, 2), 6, P, 0.6)
  expect_near(c(proportions(table(drawn$labels[, -6], drawn$labels[, -1]), 1)), c(P), 0.03)
  cells <- sapply(drawn$network, \(A) as.matrix(A)[upper.tri(A)])
  expect_near(cor(cells), 0.6^abs(outer(1:6, 1:6, "-")), 0.015)
  expect_near(colMeans(cells), 0.1, 0.003)
  expect_true(Matrix::isSymmetric(drawn$network[[6]]))
  expect_refusal(planted_waves(9, three_blocks, 2, diag(2)), "`transitions`")
  expect_refusal(planted_waves(9, three_blocks, 2, 1, 2), "must be a probability")
  expect_warning(sampleSBM(9, 1, matrix(0.5), persistence = 0.5), "no `waves`")
})

test_that("the blocks, moves and persistence of planted waves are found, in every family", {
  means <- list(bernoulli = 1.5, poisson = 4, gaussian = 8, weighted = 2)
  for (family in names(means)) {
    set.seed(4)
    drawn <- planted_waves(120, three_blocks * means[[family]], 4, 0.9, 0.4, family = family)
    fit <- fit_quietly(as_waves(drawn), family = family)
    expect_gt(adjusted_rand(c(labels(fit)), c(drawn$labels)), 0.97)
    expect_near(count_moves(labels(fit)) / count_moves(drawn$labels), 1, 0.1)
    expect_near(diag(fit$transitions), 0.9, 0.08)
    expect_near(fit$persistence, 0.4, 0.05)
    table <- augment(fit)
    expect_identical(table$block, c(labels(fit)))
    expect_identical(table$moved, c(cbind(NA, labels(fit)[, -1] != labels(fit)[, -4])))
    expect_gt(min(table$moveProbability[which(table$moved)]), 0.3)
    expect_output(print(fit), paste("in", count_moves(labels(fit)), "moves"))
  }
})

test_that("ties that last, busy nodes and changes of density give no blocks and no moves", {
  set.seed(5)
  blocks <- \(drawn) nrow(fit_quietly(as_waves(drawn))$Q)
  expect_identical(blocks(planted_waves(100, 0.08, 5, 1, 0.8)), 1L)
  expect_identical(blocks(planted_waves(60, 1, 4, 1, 0.7, family = "poisson")), 1L)
  expect_identical(blocks(planted_waves(60, 0, 4, 1, 0.8, family = "gaussian")), 1L)
  expect_identical(blocks(planted_waves(200, 0.03, 5, 1, nodeEffects = runif(200)^-0.5 / 2)), 1L)
  # Each wave sees half of the same ties, so they also come back.
  ties <- as.matrix(sampleSBM(120, 1, matrix(0.1), TRUE)$network)
  expect_identical(blocks(list(network = lapply(1:5, \(at) ties * (runif(120^2) < 0.5)))), 1L)

  z <- rep(1:3, 30)
  waves <- lapply(c(0.5, 1, 2), \(d) 1 * matrix(runif(8100) < d * three_blocks[z, z], 90))
  fit <- fit_quietly(partialNetwork(waves, time = TRUE))
  expect_equal(adjusted_rand(c(labels(fit)), rep(z, 3)), 1)
  expect_identical(list(fit$transitions, fit$persistence), list(diag(3), 0))
  expect_near(fit$density / fit$density[[2]], c(0.5, 1, 2), 0.4)
})

test_that("blocks that no single wave shows are found over time", {
  skip_on_cran()
  set.seed(5)
  drawn <- planted_waves(1000, matrix(c(8.2, 3.8, 3.8, 8.2), 2) / 1000, 10, 0.9)
  expect_identical(nrow(fit_quietly(drawn$network[[5]])$Q), 1L)
  fit <- fit_quietly(as_waves(drawn), degreeCorrected = FALSE)
  expect_identical(nrow(fit$Q), 2L)
  expect_lt(misclassified(c(labels(fit)), c(drawn$labels)), 2000)
})

test_that("the next wave keeps each pair's value, or draws it from the blocks to come", {
  set.seed(6)
  drawn <- planted_waves(60, three_blocks * 2, 3, 0.8, 0.5)
  drawn$network[[3]][1:5, 6:9] <- drawn$network[[3]][6:9, 1:5] <- NA
  fit <- fit_quietly(as_waves(drawn), 3, degreeCorrected = FALSE)
  tau <- fit$membership[[3]] %*% fit$transitions
  fresh <- tau %*% coef(fit, 3) %*% t(tau)
  last <- as.matrix(drawn$network[[3]])
  literal <- ifelse(is.na(last), fresh, fit$persistence * last + (1 - fit$persistence) * fresh)
  expect_near(predict(fit), `diag<-`(literal, 0), 0.002)
  expect_identical(fitted(fit, "next"), predict(fit))
  open <- upper.tri(last) & !last %in% 1
  expect_near(topLinks(fit, 30)$probability, sort(literal[open], TRUE)[1:30], 0.002)
  expect_refusal(residuals(fit, layer = "next"), "has no data")
})

test_that("waves take two modes, covariates and known labels, through every generic", {
  withr::local_pdf(NULL)
  set.seed(7)
  Q <- rbind(c(0.5, 0.05, 0.3), c(0.05, 0.5, 0.3))
  shares <- list(c(0.5, 0.5), rep(1 / 3, 3))
  drawn <- sampleSBM(c(50, 60), shares, Q, waves = 3, transitions = 0.9, persistence = 0.3)
  network <- as_waves(drawn, twoMode = TRUE)
  known <- replace(drawn$labels$row, row(drawn$labels$row) > 10, NA)
  fit <- fit_quietly(network, labels = list(row = known))
  expect_lt(mean(labels(fit)$row != drawn$labels$row), 0.03)
  expect_identical(lapply(fit$transitions, dim), list(row = c(2L, 2L), col = c(3L, 3L)))
  expect_identical(c(glance(fit)$nodes, nobs(fit)), c(110, 9000))
  expect_true(all(confint(fit)[, 1] <= fit$Q & fit$Q <= confint(fit)[, 2]))
  expect_gt(mean(augment(fit, draws = 5)$agreement), 0.9)
  expect_true(all(utils::tail(checkFit(fit, 20), 2)$fits))
  for (type in c("data", "expected", "blocks", "hierarchy", "flows")) {
    expect_s3_class(ggplot2::ggplot_build(plot(fit, type))$data[[1]], "data.frame")
  }
  bands <- ggplot2::ggplot_build(plot(fit, "flows"))$data[[1]]
  expect_equal(sum(abs(bands$ymax - bands$ymin)[!duplicated(bands[c("group", "PANEL")])]), 220)
  expect_identical(unlist(crossValidate(network, list(1:2, 3), 2)$best), c(row = 2L, col = 3L))
  earlier <- fit_quietly(partialNetwork(drawn$network[1:2], time = TRUE, twoMode = TRUE))
  placed <- augment(earlier, newdata = network)
  expect_identical(placed$new, placed$time == 3)
  expect_identical(placed$block[!placed$new], augment(earlier)$block)
  expect_refusal(mlvar(fit), "has waves")
  expect_refusal(fit_quietly(network, attributes = list(row = diag(50))), "no `attributes`")
  expect_refusal(plot(fit_quietly(network$layers[[1]]), "flows"), "needs waves")

  x <- runif(60)
  rate <- 2 * exp(-3 * abs(outer(x, x, "-")))
  waves <- partialNetwork(array(rpois(3 * 3600, rate), c(60, 60, 3)), time = TRUE)
  fit <- fit_quietly(waves, covariates = list(x = x))
  expect_identical(nrow(fit$Q), 1L)
  expect_near(fit$slopes, 3, 0.2)
})

test_that("draws and checks follow the order of time", {
  set.seed(8)
  drawn <- planted_waves(90, three_blocks * 2, 5, 1, 0.6)
  fit <- fit_quietly(as_waves(drawn))
  lags <- \(waves) cor(sapply(waves, as.vector))[1, ]
  expect_near(lags(simulate(fit)$sim_1), lags(drawn$network), 0.05)
  draws <- sampleLabels(fit, 5)
  expect_identical(draws[[1]], draws[[5]])
  ties <- as.matrix(sampleSBM(90, 1, matrix(0.2), TRUE)$network)
  recurring <- partialNetwork(lapply(1:4, \(at) ties * (runif(8100) < 0.5)), time = TRUE)
  expect_identical(utils::tail(checkFit(fit_quietly(recurring), 20), 2)$fits, c(TRUE, FALSE))
})

test_that("forecasts are calibrated, and never read the wave that they predict", {
  set.seed(9)
  drawn <- planted_waves(100, three_blocks, 5, 1, 0.6)
  links <- estimateLinks(partialNetwork(drawn$network[1:4], time = TRUE))
  z <- drawn$labels[, 1]
  last <- as.matrix(drawn$network[[4]])
  exact <- `diag<-`(0.6 * last + 0.4 * three_blocks[z, z], 0)
  expect_lt(mean(abs(links$Theta - exact)), 0.02)
  expect_near(sum(links$Theta) / sum(exact), 1, 0.1)
  error <- \(x) scoreLinks(x, drawn$network[[5]])$error
  expect_lt(error(links), error(exact) + 0.02)
  expect_identical(unique(last[as.matrix(topLinks(links)[1:2])]), 0)
  expect_output(print(links), "next wave")

  filled <- function(third) {
    network <- partialNetwork(replace(drawn$network, 3, list(third)), time = TRUE)
    withr::with_seed(1, estimateLinks(network, layer = 3))$Theta
  }
  lost <- filled(matrix(NA, 100, 100))
  blank <- partialNetwork(replace(drawn$network, 3, list(NA * lost)), time = TRUE)
  expect_equal(adjusted_rand(labels(fit_quietly(blank))[, 3], z), 1)
  expect_identical(filled(drawn$network[[3]]), lost)
  expect_gt(scoreLinks(lost, drawn$network[[3]])$auc, 0.9)
  gaps <- observeNetwork(as.matrix(drawn$network[[3]]), "dyad", 0.7)
  hidden <- replace(as.matrix(drawn$network[[3]]), !is.na(gaps), NA)
  expect_gt(scoreLinks(filled(gaps), hidden)$auc, 0.9)
  two <- partialNetwork(drawn$network[1:2], time = TRUE)
  expect_gt(scoreLinks(estimateLinks(two), drawn$network[[3]])$auc, 0.8)
  expect_refusal(estimateLinks(two, layer = 1), "two other waves")
  expect_refusal(estimateLinks(two, recorded = 0.5), "`recorded`")
})

test_that("the results on waves do not depend on the threads", {
  set.seed(10)
  network <- as_waves(planted_waves(40, three_blocks * 2, 3, 0.9, 0.5))
  for (estimate in list(estimateBlocks, estimateLinks)) {
    fit <- \(threads) withr::with_seed(1, estimate(network, control = list(threads = threads)))
    expect_identical(predict(fit(1)), predict(fit(2)))
  }
})
