# A small network of a random size, kind, density and mask.
random_network <- function(family) {
  two_modes <- runif(1) < 0.35
  size <- if (two_modes) c(sample(12, 1), sample(4:20, 1)) else rep(sample(4:25, 1), 2)
  values <- switch(
    family,
    bernoulli = rbinom(prod(size), 1, runif(1)^2),
    poisson = rpois(prod(size), 2 * runif(1)),
    gaussian = rnorm(prod(size))
  )
  A <- matrix(values, size[1])
  hidden <- runif(size[1]) < 0.4
  A[switch(
    sample(3, 1),
    FALSE,
    runif(length(A)) < runif(1, 0, 0.8),
    outer(hidden, rep_len(hidden, size[2]), "&")
  )] <- NA
  A[1, 2] <- 1
  directed <- !two_modes && runif(1) < 0.5
  if (!two_modes) {
    diag(A) <- 0
    if (!directed) A[lower.tri(A)] <- t(A)[lower.tri(A)]
  }
  how <- if (two_modes) list(twoMode = TRUE) else list(directed = directed)
  suppressWarnings(do.call(partialNetwork, c(list(A, na = NA), how)))
}

test_that("links are probabilities, ranked as they are predicted, on any network", {
  for (seed in 1:40) {
    set.seed(seed)
    network <- random_network(sample(names(families)[1:2], 1))
    recorded <- sample(c(1, 0.7, 1e-3), 1)
    fit <- function(threads) {
      withr::with_seed(1, estimateLinks(network, list(trace = FALSE, threads = threads), recorded))
    }
    links <- fit(1)
    Theta <- links$Theta
    expect_identical(fit(2)$Theta, Theta)
    expect_true(all(Theta >= 0 & Theta <= 1))
    A <- as.matrix(network)
    once <- if (is_two_mode(network)) TRUE else pair_cells(A, network$directed)
    top <- topLinks(links, Inf, "zeros")
    expect_equal(top$probability, sort(Theta[which(A == 0 & once)], decreasing = TRUE))
    expect_equal(top$probability, Theta[cbind(top$from, top$to)])
  }
})

test_that("the generics agree with each other on any network", {
  for (seed in 1:30) {
    set.seed(seed)
    network <- random_network(names(families)[seed %% 3 + 1])
    A <- as.matrix(network)
    fit <- suppressWarnings(estimateBlocks(network, control = list(trace = FALSE)))
    z <- rep_len(mode_list(labels(fit)), 2)
    pairs <- !is.na(A) & (is_two_mode(network) | row(A) != col(A))
    means <- ave(as.numeric(A[pairs]), z[[1]][row(A)[pairs]], z[[2]][col(A)[pairs]])
    expect_equal(residuals(mlvar(fit))[pairs], A[pairs] - means)
    if (!fit$degreeCorrected) {
      tau <- rep_len(mode_list(fit$membership), 2)
      expect_equal(fitted(fit)[pairs], (tau[[1]] %*% fit$Q %*% t(tau[[2]]))[pairs])
    }
    for (x in list(fit, mlvar(fit))) {
      expect_identical(is.na(residuals(x)), is.na(A))
      expect_equal(sum(tidy(x)$pairs), nobs(x))
      expect_true(is.finite(glance(x)$BIC))
      expect_identical(augment(x)$block, unlist(labels(x), use.names = FALSE))
      limits <- confint(x)
      possible <- family_of(block_result(x))$means
      expect_true(all(limits[, 1] < limits[, 2], na.rm = TRUE))
      expect_true(all(limits >= possible[1] & limits <= possible[2], na.rm = TRUE))
      expect_identical(dim(simulate(x)[[1]]), dim(A))
    }
  }
})

test_that("no call fails or gives a number that is not finite, on any awkward network", {
  withr::local_pdf(NULL)
  faults <- lapply(1:40, function(seed) faults_of_seed(seed, c(2, 3, 4, 7, 12, 30), seed %% 8 == 0))
  expect_identical(unlist(faults), character())
})

test_that("nor does any on awkward sets, sites, waves, or layers that lack nodes", {
  withr::local_pdf(NULL)
  faults <- lapply(1:32, function(seed) several_faults(seed, seed %% 7 == 0))
  expect_identical(unlist(faults), character())
})
