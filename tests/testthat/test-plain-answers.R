# Small networks whose right answer is plain, and on which a search or its evidence can go wrong.

over_seeds <- function(outcome, seeds = 1:5) {
  sapply(seeds, function(seed) withr::with_seed(seed, outcome()))
}

test_that("a network with nothing but uneven degrees has one block, with node effects", {
  skip_if_not_installed("igraph")
  found <- over_seeds(function() {
    fit <- fit_quietly(igraph::sample_fitness_pl(2000, 8000, 2.3))
    c(blocks = nrow(fit$Q), corrected = fit$degreeCorrected)
  })
  expect_equal(found["blocks", ], rep(1, 5))
  expect_equal(found["corrected", ], rep(1, 5))
})

test_that("thirty triangles are thirty blocks", {
  A <- kronecker(diag(30), 1 - diag(3))
  wrong <- over_seeds(function() misclassified(labels(fit_quietly(A)), rep(1:30, each = 3)))
  expect_equal(wrong, rep(0, 5))
})

test_that("documents are sorted by topic, and not by length", {
  topic <- rep(1:3, 20)
  wrong <- over_seeds(function() {
    owner <- sample(0:3, 2000, TRUE, c(0.7, 0.1, 0.1, 0.1))
    words <- t(sapply(topic, function(own) {
      rates <- ifelse(owner == own, 10, 1) / (1:2000) * rgamma(2000, 0.5)
      rmultinom(1, round(rlnorm(1, 5.5, 0.9)), rates)
    }))
    network <- partialNetwork(words[, colSums(words) > 0], twoMode = TRUE, na = NA)
    found <- labels(fit_quietly(network))$row
    c(blocks = max(found), documents = misclassified(found, topic))
  })
  expect_equal(wrong["blocks", ], rep(3, 5))
  # The shortest documents have under 30 words.
  expect_lt(mean(wrong["documents", ]), 1)
})

test_that("factions are found from friends within them and foes between", {
  z <- rep(1:3, c(4, 7, 5))
  same <- outer(z, z, "==")
  wrong <- over_seeds(seeds = 1:20, function() {
    signed <- partialNetwork(coins(0.75 * same) - coins(0.35 * !same), na = NA)
    misclassified(labels(fit_quietly(signed)), z)
  })
  expect_equal(wrong, rep(0, 20))
})

test_that("one search finds the roles that twenty classes share about as well as eight do", {
  rates <- matrix(c(0.7, 0.4, 0.1, 0.4, 0.2, 0.02, 0.1, 0.02, 0.3), 3)
  behind <- over_seeds(seeds = 1:3, function() {
    A <- matrix(NA, 500, 500)
    for (pupils in split(1:500, rep(1:20, each = 25))) {
      z <- sample(3, 25, TRUE, c(0.2, 0.4, 0.4))
      A[pupils, pupils] <- coins(rates[z, z])
    }
    eight <- estimateBlocks(A, 3, control = list(restarts = 8, trace = FALSE))
    one <- fit_quietly(A)
    expect_identical(nrow(one$Q), 3L)
    (glance(eight)$evidence - glance(one)$evidence) / diff(range(one$models$evidence))
  })
  # As a share of what the blocks gain. On one draw, either can be ahead by a few hundredths.
  expect_lt(mean(behind), 0.01)
})

test_that("two isolates are less likely to link than two busy nodes of different blocks", {
  z <- rep(1:2, each = 40)
  ratios <- over_seeds(function() {
    A <- matrix(0, 82, 82)
    A[1:80, 1:80] <- coins(assortative(c(0.3, 0.3), 0.02)[z, z])
    chances <- predict(fit_quietly(A), rbind(c(81, 82), c(1, 70)))
    chances[1] / chances[2]
  }, 1:100)
  # In about one draw in fifty, a few other nodes have so few ties that the isolates join them, and
  # that fit has the most evidence.
  expect_lte(sum(ratios >= 1), 4)
  expect_lt(median(ratios), 0.05)
})

test_that("people who did not answer are expected to name as many as those who did", {
  ratios <- over_seeds(function() {
    effects <- matrix(rgamma(200, 2, 2), 100)
    drawn <- sampleSBM(100, rep(1 / 4, 4), diag(0.35, 4) + 0.03, TRUE, nodeEffects = effects)
    A <- as.matrix(drawn$network)
    replicate(10, {
      silent <- sample(100, 25)
      fit <- fit_quietly(replace(A, row(A) %in% silent, NA), degreeCorrected = TRUE)
      mean(rowSums(fitted(fit))[silent]) / mean(rowSums(A)[-silent])
    })
  })
  expect_near(mean(ratios), 1, 0.03)
})
