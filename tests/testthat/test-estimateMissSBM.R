test_that("the school network gives the paper's error and at least missSBM's bounds", {
  fits <- seeded_fit(primarySchool$day1, 1:20, "dyad")
  expect_lte(scoreLinks(mlvar(fits), primarySchool$day2)$error, 0.317)
  peer <- -c(
    7817.1,
    6523.1,
    5749.1,
    5225.4,
    4759.2,
    4380.6,
    4046.8,
    3784.8,
    3587.2,
    3422.4,
    3332.1,
    3260.9,
    3183.4,
    3127.5,
    3093.7,
    3053.2,
    3043.1,
    3018.4,
    3010.6,
    2999.4
  )
  bounds <- vapply(fits$models, function(fit) fit$fittedSBM$loglik, 0)
  expect_gte(sum(bounds >= peer - 0.5), 18)
})

test_that("assortative, disassortative, mixed and directed blocks are recovered", {
  cycle <- matrix(0.1, 3, 3) + 0.4 * diag(3)[c(2, 3, 1), ]
  mixed <- matrix(c(0.1, 0.6, 0.3, 0.6, 0.2, 0.1, 0.3, 0.1, 0.7), 3)
  for (theta in list(assortative(rep(0.6, 3), 0.2), assortative(rep(0.1, 3), 0.5), mixed, cycle)) {
    drawn <- planted(240, theta, directed = !isSymmetric(theta))
    fit <- seeded_fit(observeNetwork(drawn$A, "dyad", 0.6))$bestModel
    expect_identical(fit$fittedSBM$nbBlocks, 3L)
    expect_lte(misclassified(fit$fittedSBM$memberships, drawn$z), 1)
  }
})

test_that("with no vBlocks the search goes past the best ICL and stops", {
  fits <- seeded_fit(primarySchool$day1)
  best <- fits$bestModel$fittedSBM$nbBlocks
  expect_identical(best, 11L)
  expect_identical(fits$vBlocks, seq_along(fits$vBlocks))
  expect_gte(max(fits$vBlocks), best + 3)
})

test_that("the seed decides the result, and threads do not", {
  for (sampling in c("dyad", "double-standard", "degree")) {
    with_threads <- function(threads) {
      state_of(seeded_fit(
        primarySchool$day1[1:90, 1:90],
        1:8,
        sampling,
        control = list(threads = threads)
      ))$estimates
    }
    expect_identical(with_threads(1), with_threads(2))
  }
})

test_that("exactly the requested numbers of blocks are returned", {
  A <- small_network()
  expect_identical(seeded_fit(A, 4)$vBlocks, 4L)
  expect_identical(seeded_fit(A, c(2, 5, 9))$vBlocks, c(2L, 5L, 9L))
  expect_warning(fits <- seeded_fit(A, c(5, 2, 2)), class = "varsbm_argument_warning")
  expect_identical(fits$vBlocks, c(2L, 5L))
  for (wrong in list(0, 31, 2.5, NA, Inf, "2", numeric(), -1)) {
    expect_refusal(estimateMissSBM(A, wrong), "`vBlocks`", "argument")
  }
})

test_that("starting labels can be of any type, with gaps or NAs", {
  A <- small_network()
  z <- seeded_fit(A, 2)$bestModel$fittedSBM$memberships
  starts <- list(factor(z, 1:4), letters[z], 7 * z, replace(z, 1:5, NA))
  expect_ignored(fits <- seeded_fit(A, 9, control = list(clusterInit = starts)), "`vBlocks`")
  expect_identical(fits$vBlocks, rep(2L, 4))
  for (fit in fits$models) {
    expect_identical(misclassified(fit$fittedSBM$memberships, z), 0L)
  }
  expect_refusal(estimateMissSBM(A, control = list(clusterInit = list(1:3))), "`clusterInit`")
})

test_that("degenerate networks give finite fits under every design", {
  star <- matrix(0, 9, 9)
  star[1, -1] <- star[-1, 1] <- 1
  unseen <- small_network()
  unseen[1, ] <- unseen[, 1] <- NA
  unseen[2, -1] <- unseen[-1, 2] <- 0
  networks <- list(
    matrix(0, 9, 9),
    matrix(1, 9, 9),
    kronecker(diag(2), matrix(1, 5, 5)),
    star,
    1 - diag(2),
    unseen
  )
  for (A in networks) {
    for (sampling in names(designs)) {
      covariates <- if (startsWith(sampling, "covar") && nrow(A) > 2) {
        list(seq_len(nrow(A)))
      } else {
        list()
      }
      if (startsWith(sampling, "covar") && nrow(A) == 2) {
        next
      }
      expect_no_warning(fits <- seeded_fit(A, seq_len(min(nrow(A), 9)), sampling, covariates))
      last <- fits$models[[length(fits$models)]]
      expect_true(all(is.finite(c(fits$ICL, fitted(last), coef(last, "sampling"), last$loglik))))
      expect_identical(dim(last$fittedSBM$indMemberships), c(nrow(A), max(fits$vBlocks)))
      expect_identical(fits$degenerate, fits$occupiedBlocks < fits$vBlocks)
    }
  }
  sbm <- seeded_fit(unseen, 2)$bestModel$fittedSBM
  expect_near(sbm$probMemberships[1, ], sbm$blockProp, 0.01)
})

test_that("a run of degenerate models and an unfinished EM are reported", {
  expect_warning(
    estimateMissSBM(matrix(0, 9, 9), 1:4),
    "From 2 blocks",
    class = "varsbm_degenerate_warning"
  )
  expect_silent(estimateMissSBM(matrix(0, 9, 9), 1:4, control = list(stopOnDegenerate = FALSE)))
  control <- list(maxIter = 1, threshold = 1e-12)
  expect_warning(
    fits <- estimateMissSBM(coauthorship, 4, control = control),
    class = "varsbm_convergence_warning"
  )
  expect_false(fits$bestModel$converged)
  expect_identical(nrow(fits$bestModel$monitoring), 2L)
})

test_that("random networks, masks and designs keep every invariant", {
  for (seed in 1:60) {
    set.seed(seed)
    n <- sample(4:35, 1)
    directed <- seed %% 2 == 0
    theta <- matrix(runif(9)^2, 3)
    A <- planted(n, if (directed) theta else (theta + t(theta)) / 2, directed, seed)$A
    A <- suppressWarnings(observeNetwork(A, sample(c("dyad", "node"), 1), runif(1, 0.5, 1)))
    if (all(is.na(A[pair_cells(A, TRUE)]))) {
      next
    }
    sampling <- names(designs)[seed %% 9 + 1]
    covariates <- if (startsWith(sampling, "covar")) list(rnorm(n)) else list()
    network <- partialNetwork(A, directed = directed)
    # Of that seed's five nodes, the covariate picks out the one edge that the blocks leave open.
    expect_warning(
      fits <- seeded_fit(network, seq_len(min(n, 5)), sampling, covariates),
      if (seed == 12) "separates" else NA
    )
    for (fit in fits$models) {
      values <- c(fitted(fit), suppressWarnings(mlvar(fit))$Theta, as.matrix(fit$imputedNetwork))
      expect_true(is.finite(fit$ICL) && all(values >= 0 & values <= 1), info = seed)
      expect_true(directed || isSymmetric(fitted(fit)), info = seed)
      expect_gte(min(0, diff(fit$monitoring$elbo)), -1e-5)
    }
    observed <- !is.na(A) & pair_cells(A, directed)
    if (designs[[sampling]]$atRandom) {
      expect_near(
        sum(fitted(fit)[observed]),
        sum(A[observed]),
        if (length(covariates) > 0) 0.1 * sum(A[observed]) + 1 else 1e-3
      )
    }
  }
})

test_that("the bound never falls where a covariate separates a few nodes", {
  for (seed in c(103, 247, 400, 409, 687)) {
    set.seed(seed)
    n <- sample(4:35, 1)
    directed <- seed %% 2 == 0
    theta <- matrix(runif(9)^2, 3)
    A <- planted(n, if (directed) theta else (theta + t(theta)) / 2, directed, seed)$A
    A <- unheard(observeNetwork(A, sample(c("dyad", "node"), 1), runif(1, 0.5, 1)))
    trait <- list(rnorm(n))
    network <- partialNetwork(A, directed = directed)
    fits <- unheard(seeded_fit(network, 1:5, names(designs)[seed %% 9 + 1], trait))
    for (fit in fits$models) expect_gte(min(0, diff(fit$monitoring$elbo)), -1e-5)
  }
})
