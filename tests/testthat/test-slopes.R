test_that("with one block, slopes and likelihoods are those of glm(), and errors no smaller", {
  set.seed(1)
  for (family in c("bernoulli", "poisson", "gaussian")) {
    for (directed in c(FALSE, TRUE)) {
      case <- with_covariates(family, 40, 1, directed)
      A <- replace(case$A, (row(case$A) * col(case$A)) %% 7 == 0, NA)
      cells <- pair_cells(A, directed) & !is.na(A)
      data <- data.frame(y = A[cells], lapply(case$X, `[`, cells))
      law <- c(bernoulli = "binomial", poisson = "poisson", gaussian = "gaussian")[[family]]
      peer <- glm(y ~ dist + noise, law, data)
      fit <- fit_quietly(A, 1, family, FALSE, covariates = case$X)
      expect_equal(fit$slopes, coef(peer)[-1], tolerance = 1e-3)
      expect_true(all(fit$slopeErrors > 0.999 * sqrt(diag(vcov(peer)))[-1]))
      expect_near(c(logLik(fit)), c(logLik(peer)), 1e-3)
      expect_equal(attr(logLik(fit), "df"), attr(logLik(peer), "df"))
      expect_equal(fitted(fit)[cells], unname(fitted(peer)), tolerance = 1e-3)
      expect_equal(c(fit$Q), peer$family$linkinv(coef(peer)[[1]]), tolerance = 1e-3)
      errors <- dense_errors(peer, which(cells, arr.ind = TRUE))
      expect_equal(fit$slopeErrors, errors, tolerance = 0.01)
      reach <- qt(0.975, if (family == "gaussian") peer$df.residual else Inf) * errors[["dist"]]
      expect_near(confint(fit, "dist")[1, ], coef(peer)[["dist"]] + c(-reach, reach), 0.01 * reach)
    }
  }
})

test_that("with sure blocks, slopes are those of a regression on the blocks' pairs", {
  set.seed(2)
  case <- with_covariates("poisson", 60, apart = 0.3)
  cells <- upper.tri(case$A)
  cell <- paste(outer(case$z, case$z, pmin), outer(case$z, case$z, pmax))[cells]
  peer <- glm(case$A[cells] ~ case$X$dist[cells] + case$X$noise[cells] + cell, poisson)
  fit <- fit_quietly(case$A, degreeCorrected = FALSE, covariates = case$X)
  expect_equal(misclassified(labels(fit), case$z), 0)
  expect_near(fit$slopes, coef(peer)[2:3], 0.005)
  expect_near(fit$slopeErrors, dense_errors(peer, which(cells, arr.ind = TRUE))[1:2], 0.001)
})

test_that("neither skew nor what the missing pairs hold moves a slope from that of glm()", {
  set.seed(8)
  for (kind in names(skewed_covariates)) {
    for (family in c("bernoulli", "poisson", "gaussian")) {
      expect_near(slope_ratios(kind, family), 1, 1e-3)
    }
  }
})

test_that("with node effects, no skew caps a slope", {
  set.seed(9)
  for (kind in names(skewed_covariates)) {
    for (slope in c(-1, 1)) {
      x <- skewed_covariates[[kind]](80)
      effects <- rnorm(80, 0, 0.6)
      A <- coins(-expm1(-exp(slope * (x - 1.5) - 1 + outer(effects, effects, "+"))))
      fit <- fit_quietly(A, 1, degreeCorrected = TRUE, covariates = list(x = x))
      expect_near(fit$slopes, slope, 0.2)
    }
  }
})

test_that("a pair whose covariate is unknown is predicted at the usual rate", {
  set.seed(10)
  x <- skewed_covariates[["two continents"]](60)
  A <- coins(plogis(1 - x))
  A[1, 2] <- A[2, 1] <- x[1, 2] <- x[2, 1] <- NA
  fit <- fit_quietly(A, 1, degreeCorrected = FALSE, covariates = list(x = x))
  seen <- upper.tri(A) & !is.na(A)
  expect_near(predict(fit, cbind(1, 2)), mean(A[seen]), 1e-3)
  near <- pmin(x, 5)
  fit <- fit_quietly(A, 1, degreeCorrected = FALSE, covariates = list(x = near))
  expect_equal(qlogis(c(fit$baseline)), qlogis(c(fit$Q)) + fit$slopes[[1]] * mean(near[seen]))
})

test_that("a covariate that separates gets a warning, and the limit of the score test", {
  set.seed(11)
  class <- rep(1:6, each = 20)
  same <- outer(class, class, "==")
  A <- coins(0.3 * same)
  for (family in c("bernoulli", "poisson")) {
    for (sign in c(1, -1)) {
      expect_warning(
        fit <- fit_quietly(A, 1, family, FALSE, covariates = list(x = sign * same)),
        "separates", class = "varsbm_covariates_warning"
      )
      # At the limit, the pairs of different classes expect 1.96 squared edges.
      link <- if (family == "poisson") log else qlogis
      limit <- link(mean(A[same & upper.tri(A)])) - link(1.96^2 / sum(!same & upper.tri(A)))
      expect_equal(sort(sign * unname(confint(fit, "x")[1, ])), c(limit, Inf), tolerance = 0.01)
    }
  }
  expect_warning(fit <- fit_quietly(A, covariates = list(class = factor(class))), "separates")
  expect_gt(confint(fit, "class")[1], 5)
})

test_that("separation is seen with node effects too, and by two covariates together", {
  set.seed(12)
  class <- rep(1:15, 4)
  same <- outer(class, class, "==")
  A <- coins(ifelse(same, 1, 0.1))
  expect_warning(fit <- fit_quietly(A, 1, NULL, TRUE, covariates = list(x = same)), "separates")
  # At the limit, the 90 pairs of one class expect about 1.96 squared non-edges.
  limit <- log(-log(1.96^2 / (90 + 1.96^2))) - log(-log(1 - mean(A[!same])))
  expect_equal(unname(confint(fit, "x")[1, ]), c(limit, Inf), tolerance = 0.05)
  both <- list(x = mirrored(matrix(rnorm(3600), 60)), y = mirrored(matrix(rnorm(3600), 60)))
  fit <- suppressWarnings(fit_quietly(1 * (both$x + both$y > 1), 1, NULL, TRUE, covariates = both))
  expect_identical(fit$slopeErrors, c(x = Inf, y = Inf))
})

test_that("a covariate is not blamed where the blocks alone separate the pairs", {
  set.seed(14)
  cliques <- kronecker(diag(2), matrix(1, 15, 15)) - diag(30)
  x <- list(x = mirrored(matrix(rnorm(900), 30)))
  for (effects in list(NULL, TRUE)) {
    warned <- capture_warnings(fit <- fit_quietly(cliques, 2, NULL, effects, covariates = x))
    expect_length(warned, 1)
    expect_match(warned, "nothing to explain")
    expect_identical(fit$slopeErrors, c(x = NA_real_))
    expect_near(fitted(fit)[upper.tri(cliques)], cliques[upper.tri(cliques)], 0.1)
  }
})

test_that("Q is exact for a covariate far from 0, and one too small to square is refused", {
  set.seed(13)
  year <- mirrored(matrix(sample(2000:2020, 3600, TRUE), 60))
  A <- mirrored(matrix(rpois(3600, exp(-0.1 * (pmax(year, 2000) - 2010))), 60))
  cells <- upper.tri(A)
  fit <- fit_quietly(A, 1, "poisson", FALSE, covariates = list(year = year))
  expect_equal(log(c(fit$Q)), coef(glm(A[cells] ~ year[cells], poisson))[[1]], tolerance = 1e-4)
  expect_refusal(fit_quietly(A, covariates = list(x = year * 1e-200)), "rescale", "input")
})

test_that("a trait that is noise seldom passes where blocks sort the nodes by degree", {
  set.seed(14)
  drawn <- sampleSBM(100, c(0.5, 0.5), diag(0.15, 2) + 0.04, nodeEffects = rgamma(100, 2, 2))
  expect_lte(false_alarms(drawn$network, "a skewed number", FALSE, 150, 2), 0.08)
})

test_that("a trait that is noise seldom passes a test, though degrees are uneven", {
  set.seed(12)
  effects <- rgamma(100, 2, 2)
  A <- sampleSBM(100, c(0.5, 0.5), diag(0.15, 2) + 0.04, nodeEffects = effects)$network
  expect_lte(false_alarms(A, "a minority", FALSE, 150, blocks = 1), 0.08)
})

test_that("the blocks are what the covariates leave, in every family", {
  set.seed(3)
  for (family in c("bernoulli", "poisson", "gaussian", "weighted")) {
    for (corrected in c(FALSE, TRUE)) {
      case <- with_covariates(family, 90, 3, !corrected, corrected, base = 0.5, ratio = 6)
      fit <- fit_quietly(case$A, family = family, covariates = case$X)
      expect_identical(list(nrow(fit$Q), fit$degreeCorrected), list(3L, corrected))
      expect_near(fit$slopes, case$slopes, 4 * fit$slopeErrors)
    }
  }
  case <- with_covariates("poisson", slopes = c(-3, 0), base = 2)
  expect_warning(without <- fit_quietly(case$A, family = "poisson"), "does not fit")
  expect_gt(nrow(without$Q), 4)
  expect_identical(nrow(fit_quietly(case$A, covariates = case$X[1])$Q), 3L)
})

test_that("two modes and layers take covariates", {
  set.seed(4)
  x <- matrix(rnorm(1200), 30)
  web <- matrix(rpois(1200, exp(0.7 * x + outer(rep(0:1, 15), rep(0:1, 20), `==`))), 30)
  fit <- fit_quietly(partialNetwork(web, twoMode = TRUE), covariates = list(x = x))
  expect_identical(dim(fit$Q), c(2L, 2L))
  expect_near(fit$slopes, 0.7, 3 * fit$slopeErrors)
  expect_refusal(
    fit_quietly(partialNetwork(web, twoMode = TRUE), covariates = list(x = t(x))),
    "covariates\\$x.*30 rows and 40 columns"
  )
  case <- with_covariates("poisson", 60)
  layers <- list(near = case$A, anywhere = with_covariates("bernoulli", 60, 1, slopes = c(0, 0))$A)
  fit <- fit_quietly(layers, covariates = case$X)
  expect_near(fit$slopes$near, case$slopes, 3 * fit$slopeErrors$near)
  expect_near(fit$slopes$anywhere, 0, 3 * fit$slopeErrors$anywhere)
})

test_that("covariates are matched by name, in any form, and their unit changes only the slope", {
  set.seed(5)
  case <- with_covariates("poisson", 40, 2)
  A <- with_names(case$A)
  slope <- function(x) {
    set.seed(1)
    unname(fit_quietly(A, 2, covariates = x)$slopes)
  }
  distances <- with_names(case$X$dist)
  order <- sample(40)
  expected <- slope(list(distances))
  expect_equal(slope(list(distances[order, rev(order)])), expected)
  expect_equal(slope(as.dist(distances[order, order])), expected)
  expect_equal(slope(list(1e6 * distances + 5)), expected / 1e6, tolerance = 1e-5)
  nodes <- data.frame(id = rownames(A), age = rnorm(40), team = gl(4, 10))
  of_pairs <- list(-abs(outer(nodes$age, nodes$age, "-")), outer(nodes$team, nodes$team, "=="))
  expect_equal(slope(nodes[order, ]), slope(lapply(of_pairs, with_names)))

  expect_refusal(slope(nodes[-3, ]), "no entry for \"n3\"", "input")
  expect_refusal(slope(nodes[c(1:40, 7), ]), "two entries for \"n7\"", "input")
  expect_refusal(slope(list(d = unname(distances[-1, -1]))), "covariates\\$d.*40 rows", "argument")
  for (value in c(Inf, NA)) {
    cell <- paste(value, "at \\(\"n2\", \"n1\"\\)")
    expect_refusal(slope(list(d = replace(distances, 2, value))), cell, "input")
  }
  expect_refusal(slope(list(d = replace(distances, 2, 9))), "not symmetric at", "input")
})

test_that("a constant or collinear covariate gets a warning and a fit", {
  set.seed(6)
  for (family in c("bernoulli", "poisson", "gaussian")) {
    case <- with_covariates(family, 50, 1)
    alone <- fit_quietly(case$A, 1, family, FALSE, covariates = case$X)
    for (extra in list(matrix(3, 50, 50), 2 * case$X$dist - case$X$noise)) {
      expect_warning(
        fit <- fit_quietly(case$A, 1, family, FALSE, covariates = c(case$X, list(extra = extra))),
        "\"extra\" is constant",
        class = "varsbm_covariates_warning"
      )
      expect_equal(fit$slopes, c(alone$slopes, extra = 0), tolerance = 1e-4)
      expect_true(all(is.na(confint(fit, "extra"))))
    }
  }
})

test_that("the generics see the covariates", {
  set.seed(7)
  for (family in c("bernoulli", "poisson", "gaussian", "weighted")) {
    case <- with_covariates(family, 60, 2, slopes = c(-3, 0.5), base = 2)
    A <- replace(case$A, (row(case$A) + col(case$A)) %% 9 == 0, NA)
    fit <- fit_quietly(A, 2, family, covariates = case$X)
    means <- fitted(fit)
    cells <- upper.tri(A)
    expect_lt(cor(means[cells], case$X$dist[cells], method = "spearman"), -0.4)
    expect_equal(topLinks(fit, 5)[[3]], sort(means[cells & is.na(A)], TRUE)[1:5])
    drawn <- Reduce(`+`, lapply(simulate(fit, 30), as.matrix)) / 30
    expect_gt(cor(drawn[cells], means[cells]), 0.8)
    expect_gte(mean(checkFit(fit)$fits), 0.75)
    expect_true(all(c("dist", "noise") %in% tidy(fit)$term))
    expect_output(print(fit), "Slopes of the covariates")
    expect_no_error(ggplot2::ggplot_build(plot(fit)))
  }
})

test_that("with node effects, the sample of pairs of a large network does not bias a slope", {
  set.seed(1)
  for (slope in c(0, 0.5)) {
    Q <- kronecker(exp(slope * diag(5)), diag(0.01, 2) + 0.002)
    drawn <- sampleSBM(2000, rep(0.1, 10), Q, TRUE, nodeEffects = matrix(rgamma(4000, 2, 2), 2000))
    kind <- list(factor((drawn$labels - 1) %/% 2))
    fit <- estimateBlocks(drawn$network, 2, NULL, TRUE, list(trace = FALSE), kind)
    expect_near(unname(fit$slopes), slope, 0.05)
  }
})
