test_that("the criteria can be recomputed from the returned parameters", {
  for (directed in c(FALSE, TRUE)) {
    A <- observeNetwork(planted(40, assortative(c(0.5, 0.4), 0.2), directed)$A, "dyad", 0.7)
    fit <- seeded_fit(A, 2)$bestModel
    sbm <- fit$fittedSBM
    tau <- sbm$probMemberships
    theta <- sbm$connectParam$mean
    pairs <- pair_cells(A, directed)
    nu <- plogis(tau %*% qlogis(theta) %*% t(tau))
    Y <- ifelse(is.na(A), nu, A)
    terms <- Y * (tau %*% log(theta) %*% t(tau)) + (1 - Y) * (tau %*% log(1 - theta) %*% t(tau))
    labels <- sum(tau %*% log(sbm$blockProp))
    psi <- mean(!is.na(A[pairs]))
    expected <- labels + sum(terms[pairs]) + sum(dbinom(!is.na(A[pairs]), 1, psi, log = TRUE))
    expect_equal(sbm$loglik, labels + sum(terms[pairs & !is.na(A)]) - sum(tau * log(tau + 1e-300)))
    expect_equal(sbm$loglik, tail(fit$monitoring$elbo, 1))
    expect_equal(sbm$vExpec_corrected, labels + sum(terms[pairs]))
    expect_equal(fit$ICL, -2 * expected + (4 + directed) * log(sum(pairs)) + log(40))
    expect_equal(
      fit$entropyImputed,
      -sum((nu * log(nu) + (1 - nu) * log(1 - nu))[pairs & is.na(A)])
    )
    expect_equal(as.matrix(predict(fit)), Y)
    expect_equal(as.matrix(sbm$imputation), nu * (is.na(A) & pairs))
    expect_equal(as.matrix(sbm$networkData), 1 * (pairs & A %in% 1))
    expect_equal(fitted(fit), tau %*% theta %*% t(tau))
    expect_false(is.unsorted(-theta %*% sbm$blockProp))
  }
})

test_that("results have missSBM's classes and the nodes' names", {
  names <- c("100%s", "{x}", "<b>", paste0("n", 4:30))
  fits <- seeded_fit(small_network(names = names), 1:3, "block-node")
  fit <- fits$bestModel
  expect_identical(class(fits), c("varsbm_collection", "missSBM_collection", "R6"))
  expect_identical(class(fit), c("varsbm_fit", "missSBM_fit", "R6"))
  expect_identical(class(fit$fittedSBM)[2:3], c("SimpleSBM_MNAR_noCov", "SimpleSBM_fit_noCov"))
  expect_identical(
    class(fit$fittedSampling)[2:3],
    c("blockNodeSampling_fit", "networkSamplingNodes_fit")
  )
  expect_named(fit$fittedSBM$memberships, names)
  for (field in c(
    "probMemberships",
    "indMemberships",
    "expectation",
    "networkData",
    "imputation"
  )) {
    expect_identical(rownames(fit$fittedSBM[[field]]), names)
  }
  expect_identical(dimnames(fit$imputedNetwork), list(names, names))
  expect_identical(coef(fits), coef(fit$fittedSBM, "block"))
  expect_identical(
    nrow(fits$optimizationStatus),
    sum(vapply(fits$models, function(m) nrow(m$monitoring), 0L))
  )
})

test_that("writable fields change the fit, and the others refuse", {
  fits <- seeded_fit(small_network(), 2)
  fit <- fits$bestModel
  copy <- fit$clone(deep = TRUE)
  before <- fits$ICL
  fit$fittedSBM$connectParam <- list(mean = matrix(0.4, 2, 2))
  expect_equal(fitted(fit), matrix(0.4, 30, 30))
  expect_gt(fits$ICL, before + 10)
  expect_identical(copy$ICL, before)
  fit$fittedSBM$probMemberships <- cbind(rep(0, 30), 1)
  expect_identical(fit$fittedSBM$memberships, rep(2L, 30))
  expect_refusal(fit$ICL <- 0, "read-only")
  expect_refusal(fit$fittedSBM$blockProp <- c(0.7, 0.7), "add up to 1")
})

test_that("split, merge, repair and polish move between models", {
  drawn <- planted(60, assortative(rep(0.8, 3), 0.05))
  fits <- seeded_fit(drawn$A, 2:3)
  two <- fits$models[[1]]
  merged_block <- which.max(two$fittedSBM$blockProp)
  three <- two$split(merged_block)
  expect_identical(misclassified(three$fittedSBM$memberships, drawn$z), 0L)
  expect_equal(three$merge(c(merged_block, 3))$ICL, two$ICL, tolerance = 1e-6)
  expect_equal(min(vapply(two$candidates_split(), `[[`, 0, "ICL")), fits$ICL[2], tolerance = 1e-6)
  expect_length(three$candidates_merge(max_candidates = 2), 2)
  expect_refusal(two$merge(c(1, 1)), "two different blocks")

  two$split(merged_block, in_place = TRUE)
  expect_identical(fits$vBlocks, c(3L, 3L))
  two$fittedSBM$probMemberships <- cbind(drawn$z == 1, drawn$z != 1, 0) + 0
  expect_true(two$degenerate)
  expect_false(two$repair()$degenerate)
  two$fittedSBM$probMemberships <- diag(3)[replace(drawn$z, 1:9, 1:3), ]
  expect_gt(two$ICL, fits$ICL[2] + 50)
  expect_equal(two$polish()$ICL, fits$ICL[2], tolerance = 1e-6)
  expect_identical(two$doVEM(list(maxIter = 1)), two$monitoring)
})

test_that("a collection's methods improve it in place", {
  poor <- list(clusterInit = lapply(2:6, function(k) 1:232 %% k), iterates = 0, maxIter = 0)
  for (method in c("estimate", "explore", "polish", "estimate_chain")) {
    fits <- seeded_fit(primarySchool$day1, control = poor)
    before <- fits$ICL
    fits[[method]](list(maxIter = 50))
    expect_identical(fits$vBlocks, 2:6)
    expect_lt(max(fits$ICL - before), -100)
  }
})

test_that("the block model draws from itself", {
  sbm <- seeded_fit(primarySchool$day1, 3)$bestModel$fittedSBM
  edges <- sbm$rEdges()
  expect_true(isSymmetric(edges) && all(is.na(diag(edges))))
  expect_near(mean(edges, na.rm = TRUE), mean(sbm$expectation), 0.01)
  drawn <- sbm$rNetwork(store = TRUE)
  expect_identical(sbm$indMemberships, drawn$indMemberships)
  expect_equal(2 * sum(sbm$networkData), sum(drawn$networkData, na.rm = TRUE))
})

test_that("print and summary show estimates", {
  fits <- seeded_fit(small_network(), 1:3)
  expect_output(print(fits), sprintf("%.1f +best", min(fits$ICL)))
  expect_output(summary(fits), sprintf("%.3f", coef(fits, "connectivity")$mean[1]))
  expect_output(fits$bestModel$fittedSampling$show(), format(signif(coef(fits, "sampling"), 3)))
  expect_output(print(mlvar(fits)), sprintf("%.3f", mlvar(fits)$Q[1]))
})

test_that("changes to a part reach its owners", {
  fits <- seeded_fit(small_network(), 1:2)
  fits$bestModel$fittedSBM$connectParam <- list(mean = matrix(0.01, 2, 2))
  expect_identical(fits$bestModel$fittedSBM$nbBlocks, 1L)
  fit <- fits$bestModel
  drawn <- fit$fittedSBM$rEdges(store = TRUE)
  expect_equal(sum(fit$imputedNetwork), sum(drawn, na.rm = TRUE))
  expect_refusal(fit$split(), "`index` is needed")
})

test_that("explore() searches whatever the collection was fitted with, as far as it is asked to", {
  A <- coauthorship[1:300, 1:300]
  gain <- function(control, ...) {
    fits <- seeded_fit(A, 1:8, control = control)
    before <- fits$bound
    fits$explore(...)
    max(fits$bound - before)
  }
  none <- list(exploration = "none")
  expect_gt(gain(none, direction = "both"), 5)
  expect_gt(gain(none), 5)
  expect_gt(gain(list(iterates = 0)), 5)
  expect_lt(gain(none, direction = "none"), 1)
  expect_lt(gain(none, iterates = 0), 1)
  expect_identical(gain(none, list(exploration = "forward")), gain(none, direction = "forward"))
})

test_that("after a setter, the bound and the printed numbers are those of the new values", {
  drawn <- planted(60, assortative(c(0.7, 0.6), 0.2))
  A <- observeNetwork(drawn$A, "node", 0.6)
  for (sampling in c("dyad", "double-standard", "block-node", "block-dyad", "degree")) {
    fits <- seeded_fit(A, 2, sampling, control = list(threshold = 1e-6, maxIter = 500))
    before <- c(fits$bound, fits$evidence)
    sbm <- fits$bestModel$fittedSBM
    sbm$connectParam <- sbm$connectParam
    expect_near(c(fits$bound, fits$evidence), before, 0.01)
    sbm$connectParam <- matrix(0.05, 2, 2)
    expect_lt(fits$bound, before[1] - 50)
    expect_identical(fits$bestModel$monitoring$elbo, fits$bound)
    expect_output(print(fits), sprintf("%.1f .* %.1f", fits$bound, fits$ICL))
    expect_output(summary(fits), sprintf("Bound %.1f.*not converged", fits$bound))
    sbm$probMemberships <- matrix(0.5, 60, 2)
    expect_lt(fits$evidence, before[2] - 50)
  }
})

test_that("stored edges replace the network of the whole collection", {
  fits <- seeded_fit(small_network(), 1:3)
  earlier <- fits$models[[1]]
  before <- earlier$ICL
  drawn <- fits$models[[2]]$fittedSBM$rEdges(store = TRUE)
  expect_output(print(fits), paste(sum(drawn, na.rm = TRUE) / 2, "undirected edges, 0% of"))
  expect_identical(fits$ICL, vapply(fits$models, `[[`, 0, "ICL"))
  for (fit in fits$models) {
    expect_equal(fit$bound, fit$fittedSBM$loglik)
    expect_equal(sum(fit$imputedNetwork), sum(drawn, na.rm = TRUE))
    expect_identical(coef(fit, "sampling"), 1)
  }
  expect_equal(fits$estimate()$ICL[1], seeded_fit(drawn, 1)$ICL)
  expect_identical(earlier$ICL, before)
})

test_that("a clone is independent, whatever was read before it was made", {
  for (read_first in c(FALSE, TRUE)) {
    fits <- seeded_fit(small_network(), 2)
    if (read_first) fits$bestModel$fittedSBM
    copies <- list(fits$clone(), fits$clone(deep = TRUE), fits$bestModel$clone())
    before <- fits$ICL
    copies[[1]]$bestModel$fittedSBM$blockProp <- c(0.01, 0.99)
    copies[[3]]$fittedSBM$blockProp <- c(0.01, 0.99)
    expect_identical(fits$ICL, before)
    fits$bestModel$fittedSBM$blockProp <- c(0.01, 0.99)
    expect_identical(vapply(copies, `[[`, 0, "ICL"), c(fits$ICL, before, fits$ICL))
  }
})

test_that("an argument or an assignment that can have no effect is never passed over in silence", {
  A <- small_network(names = paste0("n", 1:30))
  fits <- seeded_fit(A, 1:2)
  sbm <- fits$bestModel$fittedSBM
  expect_refusal(fits$bestModel <- fits$models[[1]], "read-only")
  expect_refusal(fits$models <- rev(fits$models), "read-only")
  expect_ignored(coef(fits, what = "sampling"), "`what`")
  expect_ignored(fitted(fits, 3), "`...`")
  expect_ignored(plot(fits, main = "a"), "`main`")
  expect_ignored(plot(fits, "meso", dimLabels = list("a", "b")), "`dimLabels`")
  expect_ignored(plot(sbm, plotOptions = list(legend = TRUE)), "legend")
  expect_ignored(predict(sbm, theta_p0 = 1), "theta_p0")
  expect_ignored(fits$bestModel$split(1, base_net = A), "base_net")
  expect_ignored(observeNetwork(A, "degree", c(0, 0.1), intercept = -2), "`intercept`")
  expect_ignored(observeNetwork(A, "node", 0.5, clusters = 1:30), "`clusters`")
  tau <- sbm$probMemberships
  sbm$probMemberships <- tau[30:1, ]
  expect_identical(sbm$probMemberships, tau)
  sbm$dimLabels <- "pupils"
  expect_identical(plot(fits$bestModel)$labels$x, "pupils")
})
