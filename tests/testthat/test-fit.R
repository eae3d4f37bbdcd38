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
  before <- two$fittedSBM$loglik
  expect_gte(two$polish()$fittedSBM$loglik, before)
  expect_identical(two$doVEM(list(maxIter = 1)), two$monitoring)
})

test_that("a collection's methods improve it in place", {
  poor <- list(clusterInit = lapply(2:6, function(k) 1:232 %% k), iterates = 0, maxIter = 0)
  for (method in c("estimate", "explore", "polish", "estimate_chain")) {
    fits <- seeded_fit(primarySchool$day1, control = poor)
    before <- fits$ICL
    fits[[method]](list(maxIter = 50, iterates = 1))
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
