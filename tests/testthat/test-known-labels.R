test_that("known nodes never move, and their classes number the blocks", {
  case <- planted(120, assortative(c(0.1, 0.3, 0.2), 0.03))
  classes <- c("low", "high", "middle")[case$z]
  known <- replace(classes, -(1:15), NA)
  # One of them is wrong.
  known[1] <- setdiff(classes, known[1])[1]
  fit <- fit_quietly(case$A, labels = known)
  expect_identical(fit$classes, c("high", "low", "middle"))
  expect_identical(fit$classes[labels(fit)][1:15], known[1:15])
  expect_gt(mean(fit$classes[labels(fit)] == classes), 0.9)
  expect_true(all(sampleLabels(fit, 20)[1:15, ] == labels(fit)[1:15]))
  expect_output(print(fit), "15 labels are known")
  more <- fit_quietly(case$A, 3, labels = replace(classes, case$z == 2 | 1:120 > 40, NA))
  expect_gt(mean(c("low", "middle", "high")[labels(more)] == classes), 0.9)
  expect_refusal(fit_quietly(case$A, 2, labels = known), "`blocks` holds 2, but `labels` has 3")
  expect_refusal(fit_quietly(case$A, labels = known[-1]), "`labels` must be")
  expect_refusal(fit_quietly(case$A, labels = rep(NA, 120)), "`labels` gives no node")
})

test_that("a whole partition gets the likelihood of dense equations, and about the free evidence", {
  case <- planted(90, assortative(c(0.5, 0.4, 0.3), 0.05))
  evidence <- function(...) glance(fit_quietly(case$A, ...))$evidence
  expect_near(evidence(labels = case$z), evidence(), 1)
  expect_lt(evidence(labels = sample(case$z)), evidence(1))
  for (z in list(case$z, rep(1:2, 45))) {
    fit <- fit_quietly(case$A, degreeCorrected = FALSE, labels = z)
    pairs <- upper.tri(case$A)
    means <- ave(case$A[pairs], outer(z, z, pmin)[pairs], outer(z, z, pmax)[pairs])
    literal <- sum(dbinom(case$A[pairs], 1, means, TRUE), table(z) * log(table(z) / 90))
    expect_near(c(logLik(fit)), literal, 1e-6)
  }
})

test_that("the draws of the other labels are those of enumeration", {
  A <- planted(9, assortative(c(0.9, 0.7), 0.2), seed = 3)$A
  fit <- fit_quietly(A, degreeCorrected = FALSE, labels = c(1, 1, 2, 2, 1, 2, NA, NA, NA))
  all <- unname(as.matrix(expand.grid(1, 1, 2, 2, 1, 2, 1:2, 1:2, 1:2)))
  evidence <- apply(all, 1, \(z) glance(fit_quietly(A, NULL, NULL, FALSE, labels = z))$evidence)
  exact <- colSums(proportions(exp(evidence)) * (all == 1))
  expect_near(rowMeans(sampleLabels(fit, 4000) == 1), exact, 0.04)
})

test_that("classes that are no blocks are still predicted", {
  set.seed(1)
  # Arcs of a ring of small cliques: the best three blocks need not follow them.
  place <- rep(1:60, each = 6)
  apart <- pmin(abs(outer(place, place, "-")), 60 - abs(outer(place, place, "-")))
  A <- upper.tri(apart) * (runif(360^2) < c(0.8, 0.1, 0.002)[1 + pmin(apart, 2)])
  classes <- (place - 1) %/% 5 %% 3
  known <- replace(classes, sample(360, 240), NA)
  expect_gt(mean(labels(fit_quietly(A + t(A), labels = known)) == classes + 1), 0.9)
})

test_that("labels can be known for one mode, by name, or for some sites", {
  set.seed(2)
  case <- two_guilds()
  known <- setNames(letters[case$z], rownames(case$layers$bees))[8:1]
  fit <- fit_quietly(partialNetwork(case$layers, twoMode = TRUE), labels = list(row = known))
  expect_equal(unname(labels(fit)$row), case$z)
  expect_identical(vapply(fit$membership, ncol, 0L), c(row = 4L, bees = 2L, ants = 2L))
  sites <- planted_sites(5, 70, densities = rep(1, 5))
  z <- lapply(sites, function(site) 4L - site$z)
  fit <- fit_quietly(as_sites(sites), labels = list(`2` = z[[2]]))
  expect_gt(mean(unlist(labels(fit)) == unlist(z)), 0.95)
})

test_that("new nodes are placed without moving the old", {
  case <- planted(100, assortative(c(0.5, 0.4, 0.3), 0.03))
  A <- with_names(case$A)
  fit <- fit_quietly(A[1:80, 1:80])
  table <- augment(fit, newdata = A[100:1, 100:1])[100:1, ]
  expect_identical(table$new, 1:100 > 80)
  expect_identical(table$block[1:80], unname(labels(fit)))
  expect_equal(misclassified(table$block, case$z), 0)
  expect_identical(augment(fit_quietly(case$A[1:80, 1:80]), newdata = case$A)$new, 1:100 > 80)
  sites <- planted_sites(4, 70, densities = rep(1, 4))
  pooled <- fit_quietly(as_sites(sites[1:3]))
  table <- augment(pooled, newdata = as_sites(sites))
  expect_identical(table$block[1:210], unlist(labels(pooled), use.names = FALSE))
  expect_gt(adjusted_rand(table$block, lapply(sites, `[[`, "z")), 0.9)
  expect_refusal(augment(fit, newdata = as_sites(sites)), "`newdata` must have the same kinds")
  sloped <- fit_quietly(A, 1, covariates = list(x = sin(1:100)))
  expect_refusal(augment(sloped, newdata = A), "`covariates`")
})
