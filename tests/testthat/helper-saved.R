# One result of each class.
example_results <- function() {
  network <- partialNetwork(small_network(names = paste0("n", 1:30)))
  collection <- seeded_fit(network, 1:3, "block-node")
  fit <- seeded_fit(network, 2, "dyad", list(sin(1:30)))$bestModel
  counts <- sampleSBM(c(12, 18), list(c(0.5, 0.5), c(0.5, 0.5)), diag(4, 2) + 1, family = "poisson")
  web <- partialNetwork(counts$network, twoMode = TRUE)
  list(
    network = network,
    collection = collection,
    fit = fit,
    sbm = fit$fittedSBM,
    sampling = collection$bestModel$fittedSampling,
    mlvar = mlvar(collection),
    links = estimateLinks(network),
    score = scoreLinks(fit, network),
    cv = crossValidate(network, 1:2),
    blocks = estimateBlocks(network, degreeCorrected = TRUE),
    web = estimateBlocks(web),
    webMeans = mlvar(web, list(row = rep(1:2, 6), col = rep(1:3, 6))),
    survey = partialNetwork(cbind(1:3, 2:4), observedSenders = 1:3),
    webLinks = estimateLinks(web, recorded = 0.8),
    weighted = estimateBlocks(with_weights("sparse flows", 2, 30, TRUE), 2, "weighted", TRUE),
    check = checkFit(fit),
    nested = estimateBlocks(primarySchool$day1, 12),
    correlated = estimateBlocks(module_correlations(rep(1:2, 15), 20)),
    visits = estimateBlocks(partialNetwork(uneven_visits(), twoMode = TRUE))
  )
}

# Uses every result class, and returns plain values that must never change for saved objects.
use_results <- function(results) {
  pairs <- cbind(c("n1", "n2"), c("n9", "n30"))
  predictors <- results[c("collection", "fit", "sbm", "mlvar", "links")]
  since_format_2 <- if (!is.null(results$blocks)) {
    means <- results[c("blocks", "web", "webMeans")]
    list(
      evidence = results$collection$evidence,
      means = lapply(means, stats::fitted),
      highest = lapply(means, function(x) varsbm::topLinks(x, 3, "unlinked")[[3]]),
      labels = lapply(means[1:2], labels),
      intervals = lapply(means[1:2], stats::confint),
      survey = as.matrix(results$survey)
    )
  }
  since_format_3 <- if (!is.null(results$webLinks)) list(doubts = stats::fitted(results$webLinks))
  weighted <- results$weighted
  since_format_4 <- if (!is.null(weighted)) {
    list(
      flows = lapply(c("mean", "edge"), function(type) stats::predict(weighted, type = type)),
      flowIntervals = stats::confint(weighted),
      check = as.data.frame(results$check),
      groups = labels(results$nested, level = 2)
    )
  }
  since_format_5 <- if (!is.null(results$correlated)) {
    list(correlated = stats::confint(results$correlated), visits = stats::fitted(results$visits))
  }
  values <- list(
    network = as.matrix(results$network),
    predictions = lapply(predictors, stats::predict, pairs),
    top = lapply(predictors, function(x) varsbm::topLinks(x, 3)$probability),
    fitted = lapply(predictors, stats::fitted),
    ICL = c(results$collection$ICL, results$fit$ICL, results$sbm$ICL),
    imputed = as.matrix(results$collection$models[[2]]$imputedNetwork),
    psi = results$sampling$log_lambda,
    error = results$score$error,
    cv = as.data.frame(results$cv)
  )
  c(values, since_format_2, since_format_3, since_format_4, since_format_5)
}

# Results that use more than one network.
known_results <- function() {
  set.seed(1)
  case <- with_covariates("weighted", 30, 2, slopes = c(dist = -4, noise = 1), base = 2, ratio = 9)
  A <- case$A
  A[1:3, ] <- A[, 1:3] <- NA
  words <- 1 * (runif(30 * 40) < 0.05 + 0.5 * outer(case$z, rep(1:2, 20), `==`))
  layers <- list(flows = A, edges = 1 * (case$A > 1))
  list(
    layered = estimateBlocks(layers, 2, covariates = case$X, attributes = words),
    links = estimateLinks(A, covariates = case$X, attributes = words),
    tableLinks = estimateLinks(A, attributes = data.frame(kind = factor(case$z), age = rnorm(30)))
  )
}

use_known_results <- function(results) {
  list(lapply(results, stats::fitted), stats::confint(results$layered), results$links$weights)
}

several_results <- function() {
  set.seed(1)
  webs <- two_guilds(24, 12, 10)
  webs$layers$ants <- webs$layers$ants[-(1:3), ]
  network <- partialNetwork(webs$layers, twoMode = TRUE)
  rooms <- as_sites(planted_sites(4, 30))
  list(
    sets = estimateBlocks(network, labels = list(row = replace(webs$z, 13:24, NA))),
    sites = estimateBlocks(rooms, 3),
    links = estimateLinks(network, layer = "ants")
  )
}

use_several_results <- function(results) {
  blocks <- results[c("sets", "sites")]
  list(
    lapply(results, stats::fitted),
    lapply(blocks, augment),
    as.matrix(results$sites$network$layers[[2]]),
    c(stats::as.dist(results$sites))
  )
}

wave_results <- function() {
  set.seed(1)
  network <- as_waves(planted_waves(30, 3 * three_blocks, 3, 0.8, 0.5))
  list(blocks = estimateBlocks(network, 3), links = estimateLinks(network))
}

use_wave_results <- function(results) {
  list(lapply(results, stats::predict), labels(results$blocks), augment(results$blocks))
}

value_results <- function() {
  set.seed(1)
  counts <- with_names(matrix(rpois(900, exp(low_rank(30, 30, 1))), 30))
  counts[sample(900, 200)] <- NA
  A <- upper.tri(diag(70)) * (low_rank(70, 70, 3) > -0.4)
  dense <- observeNetwork(A + t(A), "dyad", 0.9)
  list(values = estimateValues(counts, attributes = rnorm(30)), links = estimateLinks(dense))
}

use_value_results <- function(results) {
  intervals <- stats::predict(results$values, cbind(1:5, 6:10), "prediction")
  list(lapply(results, stats::fitted), intervals, varsbm::topLinks(results$values, 3))
}
