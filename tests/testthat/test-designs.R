theta <- assortative(c(0.3, 0.4, 0.5), 0.05)

# Within four standard errors of a proportion from this many trials.
expect_proportion <- function(estimate, truth, trials) {
  expect_near(estimate, truth, 4 * sqrt(truth * (1 - truth) / trials))
}

test_that("designs that are not missing at random recover theta and psi", {
  settings <- list(
    "double-standard" = c(0.4, 0.8),
    "block-node" = c(0.3, 0.6, 0.9),
    "block-dyad" = assortative(c(0.9, 0.6, 0.7), 0.4),
    degree = c(-3, 0.06)
  )
  for (directed in c(FALSE, TRUE)) {
    drawn <- planted(300, theta, directed)
    for (sampling in names(settings)) {
      psi <- settings[[sampling]]
      A <- observe_any(drawn$A, sampling, psi, clusters = drawn$z)
      fit <- seeded_fit(A, 3, sampling)$bestModel
      order <- block_order(fit, drawn$z)
      fitted_theta <- coef(fit, "connectivity")$mean[order, order]
      estimate <- coef(fit, "sampling")
      counted <- function(cells) {
        rowsum(t(rowsum(1 * t(cells), drawn$z)), drawn$z) / (1 + diag(3) * !directed)
      }
      expect_identical(isSymmetric(fitted_theta, tol = 0), !directed)
      expect_gte(min(diff(fit$monitoring$elbo)), -1e-6)
      expect_proportion(
        fitted_theta,
        theta,
        counted(!is.na(A)) / (1 + (sampling == "double-standard"))
      )
      switch(
        sampling,
        "double-standard" = expect_near(estimate, psi, c(0.015, 0.07)),
        "block-node" = expect_proportion(estimate[order], psi, tabulate(drawn$z)),
        "block-dyad" = expect_proportion(estimate[order, order], psi, counted(!is.na(drawn$A))),
        degree = {
          oracle <- coef(summary(glm(!is.na(rowSums(A)) ~ rowSums(drawn$A), binomial)))
          expect_near(estimate, psi, 3 * oracle[, "Std. Error"])
          expect_near(estimate, oracle[, "Estimate"], 1.5 * oracle[, "Std. Error"])
        }
      )
    }
  }
})

test_that("the mask's parameters under the covariate designs are those of glm()", {
  drawn <- with_covariate(80, theta, 0)
  A <- observeNetwork(drawn$A, "covar-node", 1, covariates = list(drawn$x))
  sampling <- seeded_fit(A, 1, "covar-node", list(drawn$x))$bestModel$fittedSampling
  reference <- glm(!is.na(rowSums(A)) ~ drawn$x, binomial)
  expect_equal(
    c(sampling$parameters, sampling$vExpec),
    unname(c(coef(reference), logLik(reference))),
    tolerance = 1e-4
  )

  A <- observeNetwork(drawn$A, "covar-dyad", 1, covariates = list(drawn$x), intercept = 1)
  reference <- glm(
    !is.na(A[upper.tri(A)]) ~ outer(drawn$x, drawn$x, l1_similarity)[upper.tri(A)],
    binomial
  )
  expect_equal(
    coef(seeded_fit(A, 1, "covar-dyad", list(drawn$x)), "sampling"),
    unname(coef(reference)),
    tolerance = 1e-4
  )
})

test_that("block designs report their degrees of freedom and log_lambda", {
  for (directed in c(FALSE, TRUE)) {
    A <- small_network(directed)
    fit <- seeded_fit(A, 2, "block-dyad")$bestModel
    psi <- fit$fittedSampling$parameters
    tau <- fit$fittedSBM$probMemberships
    seen <- !is.na(A) & !diag(30)
    sent <- function(seen, hidden, psi) {
      seen %*% tau %*% t(log(psi)) + hidden %*% tau %*% t(log(1 - psi))
    }
    expected <- sent(seen, is.na(A), psi) + directed * sent(t(seen), t(is.na(A)), t(psi))
    expect_equal(fit$fittedSampling$log_lambda, expected)
    expect_equal(fit$fittedSampling$vExpec, sum(tau * expected) / 2)
    expect_equal(fit$fittedSampling$df, 3 + directed)
  }
})
