withr::local_options(varsbm.threads = 1)

quiet_fit <- function(...) estimateBlocks(..., control = list(trace = FALSE))

flows <- function(z, inside = 0.4, between = 0.1, columns = z) {
  same <- outer(z, columns, "==")
  (runif(length(same)) < ifelse(same, inside, between)) * matrix(rlnorm(same, same), nrow(same))
}

test_that("each kind of weight gives its planted blocks, and its noise gives one", {
  kept <- c("bernoulli", "poisson", "gaussian")
  names(kept) <- c("returned ties", "Poisson counts", "normal values")
  set.seed(1)
  for (kind in names(weight_kinds)) {
    # Ratings are near the limit of what can be seen: 1 draw in 30 has more evidence for two blocks.
    fits <- replicate(3, quiet_fit(with_weights(kind)), simplify = FALSE)
    right <- function(fit) nrow(fit$Q) == 3 && misclassified(labels(fit), rep_len(1:3, 120)) <= 12
    expect_gte(sum(vapply(fits, right, NA)), 3 - (kind == "ratings from 1 to 5"))
    expect_identical(fits[[1]]$family, c(kept[names(kept) == kind], "weighted")[[1]], info = kind)
    expect_identical(nrow(quiet_fit(with_weights(kind, 1))$Q), 1L, info = kind)
  }
})

test_that("hubs alone give one block", {
  set.seed(1)
  for (n in c(120, 1000)) {
    expect_identical(nrow(quiet_fit(power_law_noise(n))$Q), 1L)
  }
})

test_that("the labels depend on the order of the weights alone", {
  set.seed(1)
  x <- with_weights("overdispersed counts", n = 60)
  fit <- function(x) withr::with_seed(1, quiet_fit(x, family = "weighted"))
  first <- fit(x)
  for (scale in c(10, 0.1, 1e-30, 1e30)) {
    scaled <- fit(scale * x)
    expect_identical(scaled$membership, first$membership)
    expect_equal(scaled$Q / scale, first$Q)
  }
  expect_identical(fit(x^3)$membership, first$membership)
})

test_that("a term that has nothing to say drops out", {
  set.seed(1)
  edges <- planted(60, assortative(c(0.5, 0.4), 0.1))$A
  equal <- withr::with_seed(1, quiet_fit(0.1 * edges, 1:3, degreeCorrected = FALSE))
  plain <- withr::with_seed(1, quiet_fit(edges, 1:3, degreeCorrected = FALSE))
  expect_identical(equal$family, "weighted")
  expect_equal(equal$models, plain$models)
  expect_equal(equal$Q, 0.1 * plain$Q)
  full <- quiet_fit(with_weights("heavy tails", n = 60))
  expect_true(all(full$edgeChance == 1))
})

test_that("print() says which family was chosen, and why", {
  set.seed(1)
  said <- function(kind, ...) {
    paste(capture.output(quiet_fit(with_weights(kind, n = 60), ...)), collapse = " ")
  }
  expect_match(said("overdispersed counts"), "^Weighted.*because the counts vary .* a +Poisson")
  expect_match(said("sparse flows"), "^Weighted.*% of the values are 0")
  expect_match(said("heavy tails"), "^Weighted.*longer tails")
  expect_match(said("Poisson counts"), "^Poisson.*because the counts vary as")
  expect_match(said("returned ties"), "each counts for 0\\.[56]")
  expect_false(grepl("because", said("Poisson counts", family = "weighted")))
})

test_that("a family that was given and does not fit gets a warning", {
  set.seed(1)
  expect_misfit <- function(kind, family, pattern) {
    x <- with_weights(kind, n = 60)
    expect_warning(quiet_fit(x, 3, family), pattern, class = "varsbm_family_warning")
  }
  expect_misfit("overdispersed counts", "poisson", "times as much.*\"weighted\"")
  expect_misfit("sparse flows", "gaussian", "are 0")
  expect_silent(quiet_fit(with_weights("Poisson counts", n = 60), 3, "poisson"))
  expect_silent(quiet_fit(with_weights("normal values", n = 60), 3, "gaussian"))
})

test_that("it works in every direction, under every mask, with and without node effects", {
  set.seed(1)
  z <- rep_len(1:2, 70)
  unseen <- 1:70 > 50
  masks <- list(
    matrix(FALSE, 70, 70),
    matrix(runif(70^2) < 0.2, 70),
    matrix(runif(70^2) < 0.55, 70),
    outer(unseen, unseen, "&")
  )
  for (mask in masks) {
    x <- replace(flows(z, 0.6), mask, NA)
    networks <- list(mirrored(x), `diag<-`(x, 0), partialNetwork(x, twoMode = TRUE, na = NA))
    for (network in lapply(networks, partialNetwork)) {
      data <- as.matrix(network)
      seen <- !is.na(data) & (is_two_mode(network) | row(data) != col(data))
      for (corrected in c(FALSE, TRUE)) {
        fit <- quiet_fit(network, degreeCorrected = corrected)
        expect_identical(dim(fit$Q), c(2L, 2L))
        expect_lte(sum(vapply(mode_list(labels(fit)), misclassified, 0L, z)), 2)
        expect_near(mean(fitted(fit)[seen]) / mean(data[seen]), 1, 0.06)
        expect_near(mean(predict(fit, type = "edge")[seen]), mean(data[seen] != 0), 0.01)
      }
    }
  }
})

test_that("every generic works on it, and agrees with the others", {
  set.seed(1)
  x <- `diag<-`(flows(rep_len(1:2, 80)), 0)
  for (corrected in c(FALSE, TRUE)) {
    fit <- quiet_fit(x, 2, degreeCorrected = corrected)
    means <- fitted(fit)
    pairs <- cbind(1:5, 6:10)
    expect_equal(predict(fit, pairs), means[pairs])
    expect_equal(predict(fit, pairs, "edge"), predict(fit, type = "edge")[pairs])
    expect_equal(residuals(fit), x - means, ignore_attr = TRUE)
    expect_near(mean(residuals(fit, "pearson")^2), 1, 0.25)
    top <- topLinks(fit, 5, "zeros")
    expect_equal(top[[3]], head(sort(means[x == 0 & row(x) != col(x)], decreasing = TRUE), 5))
    drawn <- lapply(simulate(fit, 30), as.matrix)
    # Only the nodes' factors lead to values that were not observed.
    expect_identical(all(unlist(drawn) %in% x), is.null(fit$sizes$nodeFactors))
    expect_near(mean(unlist(drawn)) / mean(means), 1, 0.03)
    expect_equal(tidy(fit)$estimate, c(coef(fit)))
    expect_true(all(confint(fit)[, 1] < fit$Q & fit$Q < confint(fit)[, 2]))
    expect_identical(glance(fit)$family, "weighted")
    expect_identical("sizeEffectOut" %in% names(augment(fit)), corrected)
    expect_output(summary(fit), "Chances of an edge.*checkFit")
    for (type in c("data", "expected", "blocks", "evidence")) {
      expect_s3_class(ggplot2::ggplot_build(plot(fit, type)), "ggplot_built")
    }
    again <- `diag<-`(flows(rep_len(1:2, 80)), 0)
    score <- scoreLinks(fit, again)
    expect_equal(score$error, sum((again - means)^2) / sum(again^2))
    expect_gt(score$auc, 0.65)
  }
  expect_identical(crossValidate(x, 1:2, control = list(trace = FALSE))$best, 2L)
})

test_that("sampleSBM() draws the means and chances that it is given, and intervals cover them", {
  means <- rbind(c(3, 0.2), c(0.2, 1))
  chances <- rbind(c(0.5, 0.1), c(0.1, 0.4))
  parameters <- list(mean = means, edgeChance = chances, var = 0.5)
  draw <- function(n) sampleSBM(n, c(0.5, 0.5), parameters, family = "weighted")
  set.seed(1)
  drawn <- draw(500)
  x <- as.matrix(drawn$network)
  by_block <- function(x) mlvar(x, drawn$labels)$Q
  expect_near(by_block(x) / means, 1, 0.05)
  expect_near(by_block(1 * (x > 0)) / chances, 1, 0.05)
  expect_near(var(log(x[x > 0 & outer(drawn$labels, drawn$labels) == 1])), 0.5, 0.03)
  covered <- replicate(40, {
    fit <- quiet_fit(draw(80)$network, 2, "weighted", FALSE)
    limits <- confint(fit)[if (fit$Q[1] > fit$Q[4]) 1:4 else 4:1, ]
    limits[, 1] < means & means < limits[, 2]
  })
  expect_near(mean(covered), 0.95, 0.045)
  wrong <- list(mean = means, edgeChance = 0 * chances)
  expect_refusal(sampleSBM(9, c(0.5, 0.5), wrong, family = "weighted"), "must be 0 where")
})

test_that("returned ties widen the intervals only by their own share of the doubt", {
  # Nearly all ties are returned, but their values are unrelated and make most of the doubt.
  set.seed(1)
  n <- 100
  present <- mirrored(matrix(rbinom(n^2, 1, 0.6), n))
  values <- present * rbinom(n^2, 1, 0.98) * rgamma(n^2, 0.3)
  fit <- quiet_fit(values, 1, family = "weighted", degreeCorrected = FALSE)
  expect_lt(fit$pairWeight[1], 0.55)
  # Each two nodes are one independent observation.
  both_ways <- ((values + t(values)) / 2)[upper.tri(values)]
  width <- 2 * qnorm(0.975) * sd(both_ways) / sqrt(length(both_ways))
  expect_near(diff(c(confint(fit))) / width, 1, 0.05)
})
