z <- rep(1:3, 20)

test_that("a correlation matrix tells its samples by its rank, however it is held", {
  set.seed(1)
  C <- module_correlations(z, 25)
  cells <- which(upper.tri(C), arr.ind = TRUE)
  listed <- data.frame(from = cells[, 1], to = cells[, 2], weight = C[cells])
  for (x in list(C, `diag<-`(C, 0), `diag<-`(C, NA), listed)) {
    fit <- fit_quietly(x)
    expect_identical(list(fit$samples, nrow(fit$Q)), list(25, 3L))
  }
  expect_output(print(fit), "correlations over 25\\s+samples")
})

test_that("any other asks for its samples, and the advice works", {
  set.seed(2)
  x <- matrix(rnorm(1500), 500)[, z] + rnorm(500 * 60)
  gaps <- replace(x[1:30, ], sample(1800, 200), NA)
  unclear <- list(
    cor(x), round(cor(x[1:30, ]), 2), cor(cbind(x, x[, 1:4])), cor(x - rowMeans(x)),
    cor(gaps, use = "pairwise")
  )
  for (C in unclear) {
    expect_refusal(fit_quietly(C), "partialNetwork\\(x, samples = 100\\)", "input")
  }
  for (at in c(1, 2, 4, 5)) {
    fit <- fit_quietly(partialNetwork(unclear[[at]], samples = if (at %in% c(1, 4)) 500 else 30))
    expect_identical(nrow(fit$Q), 3L)
    expect_lte(misclassified(labels(fit), z), 2)
  }
  expect_null(fit_quietly(partialNetwork(cor(x), samples = FALSE), 3)$samples)
})

test_that("independent values between -1 and 1 are not taken for correlations", {
  set.seed(3)
  for (x in list(runif(3600, -1, 1), runif(3600), rnorm(3600, 0, 1e-3), rep(0.5, 3600))) {
    expect_null(fit_quietly(mirrored(matrix(x, 60)), 1)$samples)
  }
})

test_that("many modules are found, though two halves of them would not pay", {
  set.seed(4)
  z <- rep(1:30, 10)
  expect_equal(misclassified(labels(fit_quietly(module_correlations(z, 100))), z), 0)
})

test_that("given numbers of blocks, layers and the generics use the same likelihood", {
  set.seed(5)
  C <- module_correlations(z, 30)
  fit <- fit_quietly(C, 1:5)
  expect_identical(fit$models$best, 1:5 == 3)
  expect_equal(c(fit$Q[1, 2]), mean(C[labels(fit) == 1, labels(fit) == 2]))
  expect_true(all(checkFit(fit)$fits))
  expect_gt(mean(sampleLabels(fit) == labels(fit)), 0.95)
  expect_identical(qr(`diag<-`(as.matrix(simulate(fit)[[1]]), 1))$rank, 29L)
  both <- fit_quietly(list(a = C, b = module_correlations(z, 15)))
  expect_identical(both$samples, list(a = 30, b = 15))
  expect_equal(misclassified(labels(both), z), 0)
})

test_that("intervals allow for the shared samples", {
  set.seed(6)
  covered <- replicate(60, {
    limits <- confint(fit_quietly(module_correlations(z, 50), 3))
    limits[, 1] < diag(0.5, 3) & diag(0.5, 3) < limits[, 2]
  })
  expect_near(mean(covered), 0.95, 0.035)
})

test_that("what the model of correlations cannot do is refused", {
  set.seed(7)
  C <- module_correlations(z, 20)
  expect_refusal(fit_quietly(C, family = "weighted"), "leave `family` out", "argument")
  expect_refusal(fit_quietly(C, degreeCorrected = TRUE), "leave `degreeCorrected`", "argument")
  expect_refusal(fit_quietly(C, covariates = list(x = rnorm(60))), "`covariates`", "argument")
  expect_refusal(fit_quietly(list(a = C, b = 1 * (C > 0))), "the other layers", "argument")
  expect_refusal(crossValidate(C, 1:2), "use estimateBlocks", "argument")
  expect_refusal(fit_quietly(partialNetwork(2 * C, samples = 20)), "cov2cor", "input")
  C[1, -1] <- C[-1, 1] <- NA
  expect_refusal(fit_quietly(C), "59 are missing", "input")
})

test_that("small independent values are not taken for correlations, though they are definite", {
  set.seed(8)
  means <- 0.1 + 0.2 * outer(z, z, "==")[1:40, 1:40]
  fit <- fit_quietly(mirrored(means + rnorm(1600, 0, 0.04)))
  expect_identical(list(fit$samples, nrow(fit$Q)), list(NULL, 3L))
  for (x in list(rnorm(1e4, 0.01, 0.001), rexp(1e4, 50))) {
    expect_identical(nrow(fit_quietly(mirrored(matrix(x, 100)))$Q), 1L)
  }
})

test_that("noise gives one block if it is repeated, incomplete, overstated or ranked in pairs", {
  set.seed(9)
  x <- matrix(rnorm(1600), 20)
  repeated <- fit_quietly(list(a = cor(x), b = cor(x, method = "spearman")))
  expect_identical(max(labels(repeated)), 1L)
  expect_near(repeated$layerWeight$a[1], 0.52, 0.03)
  x <- matrix(rnorm(8000), 200)
  overstated <- fit_quietly(partialNetwork(cor(x), samples = 2000))
  expect_identical(nrow(overstated$Q), 1L)
  expect_near(overstated$pairWeight[1], 0.1, 0.02)
  x[runif(8000) < 0.3] <- NA
  expect_identical(nrow(fit_quietly(partialNetwork(cor(x, use = "pair"), samples = 200))$Q), 1L)
  x <- matrix(rnorm(1500), 10)
  kendall <- fit_quietly(cor(x, method = "kendall"))
  expect_identical(list(kendall$samples, nrow(kendall$Q)), list(10, 1L))
  expect_identical(nrow(fit_quietly(cor(x[, 1:12]), 11)$Q), 11L)
  expect_refusal(fit_quietly(abs(cor(x))), "looks like a correlation matrix", "input")
})

test_that("covariances and Fisher's z are refused, and the advice works", {
  set.seed(10)
  x <- matrix(rnorm(2000), 20) * rep(rlnorm(100), each = 20)
  for (C in list(cov(x), atanh(cor(x)))) {
    expect_refusal(suppressMessages(fit_quietly(C)), "cov2cor\\(\\) or tanh", "input")
  }
  for (C in list(cov2cor(cov(x)), tanh(atanh(cor(x))))) {
    expect_identical(nrow(fit_quietly(C)$Q), 1L)
  }
  loops <- mirrored(matrix(rnorm(3600), 60)) + diag(rexp(60))
  expect_identical(nrow(suppressMessages(fit_quietly(loops))$Q), 1L)
})

test_that("variables that only share outliers make no block", {
  set.seed(31)
  for (samples in c(40, 200)) {
    counts <- replicate(10, {
      skewed <- cor(matrix(rlnorm(samples * 100), samples))
      nrow(fit_quietly(partialNetwork(skewed, samples = samples))$Q)
    })
    expect_gte(sum(counts == 1), 9)
  }
})
