three <- assortative(c(0.3, 0.4, 0.5), 0.05)

best_blocks <- function(fits) fits$bestModel$fittedSBM$nbBlocks

test_that("the evidence is the integrated likelihood of the soft counts, plus their entropy", {
  integrated <- function(yes, no) sum(lbeta(yes + 0.5, no + 0.5) - lbeta(0.5, 0.5))
  for (directed in c(FALSE, TRUE)) {
    A <- observeNetwork(planted(50, assortative(c(0.5, 0.4), 0.15), directed)$A, "node", 0.6)
    for (sampling in c("dyad", "block-dyad", "block-node")) {
      fit <- seeded_fit(A, 2, sampling)$bestModel
      tau <- fit$fittedSBM$probMemberships
      count <- function(cells) {
        counts <- t(tau) %*% (cells & row(A) != col(A)) %*% tau
        if (directed) counts else (counts / (1 + diag(2)))[upper.tri(counts, TRUE)]
      }
      sampled <- !is.na(rowSums(A))
      mask <- switch(
        sampling,
        "dyad" = 0,
        "block-dyad" = integrated(count(!is.na(A)), count(is.na(A))),
        "block-node" = integrated(sampled %*% tau, (!sampled) %*% tau)
      )
      expected <- integrated(count(!is.na(A) & A == 1), count(!is.na(A) & A == 0)) + mask +
        integrated(sum(tau[, 1]), sum(tau[, 2])) - sum(tau * log(tau + 1e-300))
      expect_equal(fit$evidence, expected)
    }
  }
})

test_that("missing pairs invent no blocks, under any design, with K given or not", {
  parameters <- list(
    dyad = 0.3,
    node = 0.2,
    snowball = c(2, 0.01),
    "covar-dyad" = 1,
    "covar-node" = 1,
    "double-standard" = c(0.25, 0.5),
    "block-dyad" = assortative(rep(0.4, 3), 0.25),
    "block-node" = c(0.15, 0.2, 0.3),
    degree = c(-4, 0.05)
  )
  fooled <- 0
  for (seed in seq_along(parameters)) {
    sampling <- names(parameters)[seed]
    drawn <- planted(300, three, directed = seed %% 3 == 0, seed)
    covariates <- if (startsWith(sampling, "covar")) list(rnorm(300))
    A <- observe_any(drawn$A, sampling, parameters[[seed]], drawn$z, covariates)
    control <- list(useCov = sampling == "covar-dyad")
    fits <- seeded_fit(A, 1:6, sampling, covariates, control)
    found <- seeded_fit(A, NULL, sampling, covariates, control)
    expect_identical(c(best_blocks(fits), best_blocks(found)), c(3L, 3L), info = sampling)
    fooled <- fooled + (which.min(fits$ICL) > 3)
  }
  expect_gt(fooled, 2)
})

test_that("noise has one block, even with most pairs missing", {
  for (seed in 1:8) {
    A <- observeNetwork(planted(200, matrix(0.15), seed = seed)$A, "dyad", 0.2)
    expect_identical(c(best_blocks(seeded_fit(A, 1:5)), best_blocks(seeded_fit(A))), c(1L, 1L))
  }
})

test_that("print() and the plots say which models were passed over, and why", {
  fits <- seeded_fit(observeNetwork(planted(300, three)$A, "dyad", 0.3), 1:6)
  expect_gt(which.min(fits$ICL), 3)
  expect_output(print(fits), sprintf("%.1f +too many blocks.*highest\\s+at 3", min(fits$ICL)))
  passed <- plot(fits, "icl")$data$reason
  expect_identical(is.na(passed), 1:6 <= 3)
  expect_match(passed[which.min(fits$ICL)], "evidence")
  expect_identical(plot(fits, "elbo")$data$value, fits$bound)
  expect_output(print(fits), sprintf("%.1f +%.1f", fits$bound[3], fits$evidence[3]))
  expect_output(print(seeded_fit(matrix(0, 9, 9), 1:3)), "an empty block, were passed over")
})

test_that("with nothing missing the ICL decides, and print() says if the evidence wants more", {
  fits <- seeded_fit(planted(400, assortative(rep(0.105, 4), 0.04))$A, 1:5)
  expect_identical(best_blocks(fits), which.min(fits$ICL))
  expect_lt(best_blocks(fits), 4)
  expect_output(print(fits), "evidence favours more blocks.*\\[\\[4\\]\\]")
  expect_false(any(grepl("favours", capture.output(seeded_fit(planted(100, three)$A, 1:4)))))
})

test_that("small dense blocks are found, whether linked to themselves or to each other", {
  across <- matrix(0.02, 3, 3) + 0.78 * (outer(1:3, 1:3, `*`) == 6)
  for (seed in 1:3) {
    set.seed(seed)
    z <- rep(1:6, c(1900, rep(20, 5)))
    for (case in list(list(z, assortative(c(0.02, rep(0.6, 5)), 0.02)), list(
      rep(1:3, c(1970, 10, 20)), across
    ))) {
      z <- case[[1]]
      A <- upper.tri(diag(2000)) * (runif(4e6) < case[[2]][z, z])
      expect_lte(misclassified(mlvar(seeded_fit(A + t(A), max(z)))$labels, z), 1)
    }
  }
})

test_that("a block of 15 is found among 20,000, though a split without it looks much the same", {
  z <- rep(1:6, c(19925, rep(15, 5)))
  within <- do.call(rbind, lapply(2:6, function(block) t(combn(which(z == block), 2))))
  # With seed 15, the better of the two splits comes second.
  for (seed in 13:16) {
    set.seed(seed)
    background <- matrix(sample.int(20000, 8e5, TRUE), ncol = 2)
    background <- unique(background[background[, 1] < pmin(background[, 2], 19926), ])
    edges <- rbind(background, within[runif(nrow(within)) < 0.6, ])
    fit <- seeded_fit(partialNetwork(edges, nodes = 20000), 6)
    expect_lte(misclassified(mlvar(fit)$labels, z), 3)
  }
})

test_that("on a sparse network, half of each rate's prior follows the density", {
  fit <- seeded_fit(coauthorship, 1)$bestModel
  pairs <- choose(892, 2)
  under <- function(b) lbeta(2236 + 0.5, pairs - 2236 + b) - lbeta(0.5, b)
  terms <- c(under(0.5), under(0.5 * (pairs - 2236) / 2236))
  expect_near(fit$evidence, terms[1] + log(mean(exp(terms - terms[1]))), 1e-6)
})
