saved <- readRDS(test_path("fixtures", "format-1.rds"))

test_that("results saved in format 1 open whole", {
  expect_equal(use_results(saved$results), saved$values, tolerance = 1e-6)
  for (result in saved$results) {
    expect_output(print(result))
  }
  for (result in Filter(R6::is.R6, saved$results)) {
    expect_gt(length(as.list(result)), 5)
  }
  expect_identical(saved$results$mlvar$clone(deep = TRUE)$Q, saved$results$mlvar$Q)
  fit <- saved$results$fit$clone(deep = TRUE)
  expect_gte(tail(fit$doVEM()$elbo, 1), tail(saved$results$fit$monitoring$elbo, 1) - 1e-6)
  expect_identical(seeded_fit(saved$results$network, 2)$vBlocks, 2L)
})

test_that("results saved in later formats open whole", {
  for (format in 2:format_version) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%d.rds", format)))
    expect_equal(use_results(saved$results), saved$values, tolerance = 1e-6)
    for (result in saved$results) {
      expect_output(print(result))
    }
  }
})

test_that("saved link predictors predict exactly as they did", {
  for (format in c(1, 3, 4)) {
    for (old in readRDS(test_path("fixtures", sprintf("format-%d-links.rds", format)))) {
      # Later formats keep features in single precision, whose logarithm differs between systems.
      tolerance <- if (format == 1) 1e-12 else 1e-4
      expect_equal(old$links$Theta, old$Theta, tolerance = tolerance)
      expect_equal(topLinks(old$links, 10, "unlinked"), old$top, tolerance = tolerance)
      expect_identical(old$links$weights, old$weights)
      expect_gt(sum(old$weights[-1]), 0.5)
      expect_identical(old$links$recorded, 1)
    }
  }
})

test_that("saved results hold the layers, covariates and attributes that they need", {
  for (format in 4:format_version) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%d-known.rds", format)))
    expect_equal(use_known_results(saved$results), saved$values, tolerance = 1e-4)
    for (links in saved$results[c("links", "tableLinks")]) {
      expect_output(print(links), "and\\s+from")
    }
    expect_output(summary(saved$results$layered), "Slopes.*Attributes that tell")
  }
})

test_that("saved results hold their sets, sites, absent nodes and known labels", {
  for (format in 5:format_version) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%d-several.rds", format)))
    expect_equal(use_several_results(saved$results), saved$values, tolerance = 1e-4)
    expect_output(print(saved$results$sets), "12 labels are known")
    expect_output(summary(saved$results$sites), "of 4 sites")
  }
})

test_that("saved results hold their waves", {
  for (format in 5:format_version) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%d-waves.rds", format)))
    expect_equal(use_wave_results(saved$results), saved$values, tolerance = 1e-4)
    expect_output(print(saved$results$blocks), "of 3 waves")
  }
})

test_that("saved results hold their low-rank factors", {
  for (format in 5:format_version) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%d-values.rds", format)))
    expect_equal(use_value_results(saved$results), saved$values, tolerance = 1e-6)
    expect_gt(saved$results$links$weights[["low-rank approximations"]], 0)
    expect_false(anyNA(imputeNetwork(saved$results$values, 1)[[1]]))
  }
})

test_that("a saved R6 result prints in a process that has made none", {
  file <- normalizePath(test_path("fixtures", "format-5-values.rds"))
  printed <- run_r(c("library(varsbm)", paste0("readRDS(", deparse1(file), ")$results$links")))
  expect_match(printed, "^Held-out error", all = FALSE)
})

test_that("slopes of format 4 are measured from the covariates' means over all pairs", {
  set.seed(1)
  given <- list(matrix(rnorm(400), 20), rexp(20), gl(3, 7, 20))
  of_pairs <- function(x, operator) outer(x, x, operator)
  dense <- list(given[[1]], -abs(of_pairs(given[[2]], "-")), of_pairs(given[[3]], "=="))
  means <- vapply(dense, function(x) mean(x[row(x) != col(x)]), 0)
  term <- list(baseline = diag(2), slopes = c(1, -2, 3))
  expect_equal(typical_pair(term, given, FALSE)$intercept, -sum(term$slopes * means))
  expect_equal(typical_pair(term, dense, TRUE)$intercept, -sum(term$slopes * sapply(dense, mean)))
})

test_that("results work in a new process and on a cluster worker", {
  skip_unless_installed()
  file <- withr::local_tempfile()
  results <- example_results()
  environment(use_results) <- baseenv()
  saveRDS(list(results, use_results), file)
  run_r(sprintf("x <- readRDS(%1$s); saveRDS(x[[2]](x[[1]]), %1$s)", deparse(file)))
  expect_identical(readRDS(file), use_results(results))
  local_cluster_plan()
  expect_identical(future::value(future::future(use_results(results))), use_results(results))
})

test_that("a newer format is refused", {
  network <- partialNetwork(small_network())
  network$format <- format_version + 1L
  expect_refusal(mlvar(network, rep(1, 30)), "newer version", "format")
})

test_that("a collection of format 1 keeps its best model until it is fitted again", {
  old <- readRDS(test_path("fixtures", "format-1-choice.rds"))
  fits <- old$collection
  expect_identical(fits$ICL, old$ICL)
  expect_identical(fits$bestModel$fittedSBM$nbBlocks, old$best)
  expect_identical(fits$clone(deep = TRUE)$bestModel$ICL, old$ICL[old$best])
  expect_output(print(fits), sprintf("%.1f +best", old$ICL[old$best]))
  expect_lt(fits$bestModel$evidence, fits$evidence[2])
  copy <- fits$clone()
  copy$bestModel$fittedSBM$blockProp <- c(0.97, 0.01, 0.01, 0.01)
  expect_identical(fits$ICL, old$ICL)
  expect_identical(fits$estimate()$bestModel$fittedSBM$nbBlocks, 2L)
})
