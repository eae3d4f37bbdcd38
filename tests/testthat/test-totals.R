# A layer with hubs and two blocks, whose pairs also depend on the covariate `x`.
hub_layer <- function(family, x, directed) {
  ends <- lapply(dim(x), function(n) list(effect = rnorm(n), block = sample(2, n, TRUE)))
  same <- outer(ends[[1]]$block, ends[[2]]$block, "==")
  rates <- exp(outer(ends[[1]]$effect, ends[[2]]$effect, "+") + 1.5 * same - x - 2)
  values <- switch(
    family,
    bernoulli = rpois(length(x), rates) > 0,
    poisson = rpois(length(x), rates),
    overdispersed = rnbinom(length(x), 0.4, mu = 10 * rates),
    gaussian = rnorm(length(x), 6 + log(rates))
  )
  A <- matrix(as.numeric(values), nrow(x))
  if (nrow(A) != ncol(A)) A else if (directed) `diag<-`(A, 0) else mirrored(A)
}

test_that("totals add up for any family, mask, modes, layers and covariates", {
  for (seed in 1:48) {
    set.seed(seed)
    two_modes <- seed %% 3 == 0
    directed <- seed %% 3 == 1
    size <- if (two_modes) c(15, 45) else c(36, 36)
    x <- matrix(runif(prod(size)), size[1])
    silent <- runif(size[1]) < 0.3
    hidden <- switch(
      sample(3, 1),
      x > 1,
      0 * x + runif(length(x)) < runif(1, 0.1, 0.8),
      outer(silent, rep_len(silent | directed, size[2]), "&")
    )
    if (!two_modes) {
      x <- mirrored(x)
      hidden <- (if (directed) `diag<-`(hidden, 0) else mirrored(hidden)) == 1
    }
    kinds <- sample(c("bernoulli", "poisson", "overdispersed", "gaussian"), sample(2, 1))
    of_kind <- \(kind) replace(hub_layer(kind, x, directed), hidden, NA)
    layers <- lapply(setNames(nm = kinds), of_kind)
    network <- partialNetwork(layers, twoMode = two_modes, directed = if (!two_modes) directed)
    fit <- suppressWarnings(classes = "varsbm_convergence_warning", fit_quietly(
      network,
      degreeCorrected = sample(list(NULL, TRUE, FALSE), 1)[[1]],
      covariates = if (runif(1) < 0.4) list(x = x)
    ))
    for (kind in kinds) {
      ratio <- sum(fitted(fit, kind)[!hidden]) / sum(layers[[kind]][!hidden])
      expect_near(ratio, 1, 0.03)
    }
  }
})

test_that("totals on a real web do not depend on the seed", {
  for (seed in 1:12) {
    set.seed(seed)
    web <- replace(pollination, runif(length(pollination)) < c(0, 0.5, 0.9)[1 + seed %% 3], NA)
    for (Y in list(web, 1 * (web > 0))) {
      fit <- fit_quietly(partialNetwork(Y, twoMode = TRUE, na = NA))
      expect_near(sum(fitted(fit)[!is.na(Y)]) / sum(Y, na.rm = TRUE), 1, 0.03)
    }
  }
})

test_that("overdispersed counts keep the nodes' totals, unless effects are ruled out", {
  set.seed(1)
  for (draw in 1:5) {
    visits <- uneven_visits()
    web <- partialNetwork(visits, twoMode = TRUE)
    means <- fitted(fit_quietly(web))
    expect_lt(sum(abs(rowSums(means) - rowSums(visits))) / sum(visits), 0.05)
    # A column has only about four edges, so its total is drawn towards the others'.
    expect_gt(cor(colSums(means), colSums(visits)), 0.95)
  }
  expect_null(fit_quietly(web, degreeCorrected = FALSE)$sizes$nodeFactors)
  even <- mirrored(matrix(rnbinom(1e4, 2, mu = 5), 100))
  expect_null(fit_quietly(even)$sizes$nodeFactors)
})

test_that("values of any size give the same blocks, and numbers in proportion", {
  set.seed(2)
  z <- rep(1:2, 12)
  A <- mirrored(matrix(rexp(576, 1 / (1 + 9 * outer(z, z, "=="))) * (runif(576) < 0.8), 24))
  numbers <- function(unit) {
    set.seed(1)
    fit <- fit_quietly(A * unit, family = "weighted")
    list(confint(fit) / unit, residuals(fit, "pearson"), checkFit(fit)$fits)
  }
  for (unit in c(1e-200, 1e90)) {
    expect_equal(numbers(unit), numbers(1), tolerance = 1e-6)
  }
  normal <- mirrored(matrix(rnorm(576, 3 * outer(z, z, "==")), 24)) * 1e-200
  expect_equal(misclassified(labels(fit_quietly(normal)), z), 0)
  expect_refusal(fit_quietly(normal, family = "gaussian"), "too small to square", "input")
})
