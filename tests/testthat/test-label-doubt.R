test_that("with a tenth of the nodes misplaced, intervals cover and memberships are right", {
  skip_on_cran()
  settings <- list(
    sparse = list(300, doubtful_rates(300, 2, 3.4, 0.5)),
    dense = list(80, doubtful_rates(80, 2, 18, 10.5))
  )
  fit <- function(network, blocks) fit_quietly(network, blocks, degreeCorrected = FALSE)
  found <- sapply(settings, function(setting) {
    set.seed(1)
    rowMeans(replicate(150, do.call(doubt_outcome, c(fit, setting))))
  })
  expect_near(found["misplaced", ], 0.1, 0.04)
  # Over 150 networks the cover has a standard error of about 0.013, and over all 300 of 0.009.
  expect_near(found["cover", ], 0.95, 0.035)
  expect_near(mean(found["cover", ]), 0.95, 0.025)
  expect_near(found["right", ], found["given", ], 0.03 * found["nodes", ])
})

test_that("memberships are right when real values show two blocks only faintly", {
  skip_on_cran()
  set.seed(1)
  fairly_sure <- do.call(rbind, lapply(1:400, function(draw) {
    drawn <- sampleSBM(60, c(0.5, 0.5), diag(0.45, 2), family = "gaussian")
    fit <- suppressWarnings(fit_quietly(drawn$network, 2, "gaussian", FALSE))
    given <- apply(fit$membership, 1, max)
    right <- planted_blocks(labels(fit), drawn$labels, 2)[labels(fit)] == drawn$labels
    cbind(given, right)[given > 0.9 & given < 0.99, , drop = FALSE]
  }))
  expect_near(mean(fairly_sure[, "right"]), mean(fairly_sure[, "given"]), 0.02)
})

test_that("uncertain labels widen the intervals of every kind of result, alike each time", {
  set.seed(2)
  drawn <- with_covariate(80, assortative(c(0.55, 0.53), 0.33), 0.3)
  A <- observeNetwork(drawn$A, "dyad", 0.9)
  plain <- fit_quietly(A, 2, degreeCorrected = FALSE)
  sizes <- matrix(rexp(80^2), 80)
  fits <- list(
    plain,
    mlvar(plain),
    seeded_fit(A, 2),
    seeded_fit(A, 2, "double-standard"),
    seeded_fit(A, 2, covariates = list(drawn$x)),
    fit_quietly(sampleSBM(200, c(0.5, 0.5), doubtful_rates(200, 2, 5, 1))$network, 2, NULL, TRUE),
    fit_quietly(A, 2, degreeCorrected = FALSE, covariates = list(x = drawn$x)),
    fit_quietly(A * (sizes + t(sizes)), 2, "weighted", FALSE)
  )
  stream <- .Random.seed
  for (fit in fits) {
    limits <- confint(fit)
    known <- limits_at_labels(block_result(fit), c(0.025, 0.975))
    expect_identical(confint(fit), limits)
    expect_gt(sum(limits[1:4, 2] - limits[1:4, 1]), 1.05 * sum(known[1:4, 2] - known[1:4, 1]))
  }
  expect_identical(.Random.seed, stream)
  given <- mlvar(A, labels(plain))
  expect_near(confint(given), limits_at_labels(block_result(given), c(0.025, 0.975))[, 1:2], 1e-12)
})

test_that("intervals allow for other blocks that are as good as the fit's", {
  # Two blocks must join two of three copies of one block, and any two will do.
  fits <- lapply(1:5, function(seed) {
    inside <- planted(100, matrix(0.08), seed = seed)$A
    between <- planted(100, matrix(0.008), seed = seed + 1)$A
    A <- kronecker(diag(3), inside) + kronecker(1 - diag(3), between)
    fit_quietly(A, 2, degreeCorrected = FALSE)
  })
  expect_true(labels_are_uncertain(fits[[1]]))
  alone <- function(draw) {
    counts <- table(max.col(draw[[1]]$membership, "first"), rep(1:3, each = 100))
    which.max(counts[which.min(rowSums(counts)), ])
  }
  ways <- vapply(fits, function(fit) length(unique(vapply(drawn_results(fit), alone, 0L))), 0L)
  # Now and then, all five chains of a fit join the same two.
  expect_gte(sum(ways > 1), 4)
})

test_that("layers share their draws, so one layer's intervals are those among all", {
  set.seed(1)
  z <- rep(1:2, 30)
  layer <- function() {
    A <- upper.tri(diag(60)) * (runif(60^2) < assortative(c(0.36, 0.36), 0.2)[z, z])
    A + t(A)
  }
  fit <- fit_quietly(list(a = layer(), b = layer()), 2, degreeCorrected = FALSE)
  expect_true(labels_are_uncertain(fit))
  expect_identical(confint(fit, 2, layer = "b"), confint(fit)$b[2, , drop = FALSE])
  expect_identical(tidy(fit)$conf.low[4:6], unname(confint(fit)$b[-2, 1]))
  expect_named(augment(fit, 3), c("node", "block", "probability", "agreement"))
})

test_that("pooled limits follow Rubin's rule, within the limits of the draws", {
  estimates <- qnorm(ppoints(40), 5, 0.3)
  drawn <- lapply(estimates, function(x) rbind(c(x - 1, x + 2, x), c(0, x, x / 100), NA))
  reach <- sqrt(c(1, 4) + qnorm(0.975)^2 * var(estimates) * 41 / 40)
  limits <- pooled_limits(drawn, c(0.025, 0.975))
  expect_near(limits[1, ], 5 + c(-1, 1) * reach, 1e-12)
  expect_identical(c(limits[2, 1], limits[3, ]), c(0, NA, NA))
  # A faint block can be empty in most draws.
  empty <- rep(list(matrix(NA_real_, 3, 3)), 60)
  expect_identical(pooled_limits(c(drawn, empty), c(0.025, 0.975)), limits)
})
