# The sections of tools/bench on covariates and layers in estimateBlocks().
source("tests/testthat/helper-covariates.R")
source("tests/testthat/helper-layers.R")

sbm_options <- list(verbosity = 0, plot = FALSE, nbCores = 1)

sbm_data <- function(name) get(utils::data(list = name, package = "sbm", envir = environment()))

# The bound at these memberships of an undirected network, and the best parameters for them.
bound_with_covariates <- function(A, X, tau, family) {
  pairs <- which(upper.tri(A), arr.ind = TRUE)
  cells <- which(upper.tri(diag(ncol(tau)), diag = TRUE), arr.ind = TRUE)
  share <- function(a, b) tau[pairs[, 1], a] * tau[pairs[, 2], b]
  weights <- c(mapply(\(a, b) share(a, b) + (a != b) * share(b, a), cells[, 1], cells[, 2]))
  kept <- weights > 1e-9
  pair <- rep(seq_len(nrow(pairs)), nrow(cells))[kept]
  cell <- rep(seq_len(nrow(cells)), each = nrow(pairs))[kept]
  design <- cbind(diag(nrow(cells))[cell, , drop = FALSE], sapply(X, \(x) x[pairs][pair]))
  y <- A[pairs][pair]
  law <- if (family == "poisson") stats::quasipoisson() else stats::quasibinomial()
  means <- stats::glm.fit(design, y, weights[kept], family = law)$fitted.values
  logs <- if (family == "poisson") dpois(y, means, log = TRUE) else dbinom(y, 1, means, log = TRUE)
  x_log <- function(x, y) sum(ifelse(x > 1e-300, x * log(pmax(y, 1e-300)), 0))
  sum(weights[kept] * logs) + x_log(colSums(tau), colMeans(tau)) - x_log(tau, tau)
}

race_covariates <- function(name, A, X) {
  family <- if (max(A) > 1) "poisson" else "bernoulli"
  ours <- timed(function() fit_quietly(A, covariates = X), 7)
  theirs <- timed(function() {
    sbm::estimateSimpleSBM(A, family, covariates = X, estimOptions = sbm_options)
  })
  blocks <- theirs$value$nbBlocks
  bound <- function() {
    suppressWarnings(fit_quietly(A, blocks, family, FALSE, covariates = X))$models$bound
  }
  gains <- over_seeds(5, bound) - bound_with_covariates(A, X, theirs$value$probMemberships, family)
  data.frame(
    network = paste(name, family),
    "varsbm s" = ours$seconds,
    "sbm s" = theirs$seconds,
    ratio = theirs$seconds / ours$seconds,
    varsbm = paste(nrow(ours$value$Q), ours$value$family),
    sbm = blocks,
    "least gain in the bound" = round(min(gains), 1),
    check.names = FALSE
  )
}

covariates_against_sbm <- function() {
  if (!needs_peer("sbm")) {
    return()
  }
  trees <- sbm_data("fungusTreeNetwork")
  planted <- function(family, n, used) {
    set.seed(n)
    drawn <- with_covariates(family, n, slopes = c(-2, 0.5 * (used > 1)))
    race_covariates(paste(n, "planted nodes,"), drawn$A, drawn$X[seq_len(used)])
  }
  rows <- c(
    list(race_covariates("trees,", trees$tree_tree, trees$covar_tree)),
    list(race_covariates("trees,", 1 * (trees$tree_tree > 0), trees$covar_tree)),
    Map(planted, c("poisson", "bernoulli"), rep(c(60, 120), each = 2), rep(2:1, each = 2))
  )
  title <- "With covariates, on one thread: time with nothing given; the bound at sbm's K"
  report("slopes", title, rows)
}

# In 200 draws, even the exact intervals of `lm()` on the true labels covered as little as 89%.
slope_cover <- function(draws = 600) {
  kinds <- expand.grid(
    family = c("bernoulli", "poisson", "gaussian", "weighted"),
    corrected = c(FALSE, TRUE),
    stringsAsFactors = FALSE
  )
  of_kind <- function(family, corrected) {
    found <- over_seeds(draws, function() {
      directed <- runif(1) < 0.5
      drawn <- with_covariates(
        family, 90, 3, directed, corrected, base = 0.5, ratio = 6, apart = 0.2
      )
      fit <- suppressWarnings(fit_quietly(drawn$A, covariates = drawn$X))
      limits <- confint(fit, names(drawn$X))
      c(nrow(fit$Q) == 3, limits[, 1] < drawn$slopes & drawn$slopes < limits[, 2])
    })
    shares <- stats::setNames(100 * colMeans(found), c("% with K found", "distance", "noise"))
    data.frame(family, corrected, t(shares), check.names = FALSE)
  }
  title <- paste("How often 95% intervals cover a slope: 90 nodes, nothing given,", draws, "draws")
  report("slopes, cover", title, Map(of_kind, kinds$family, kinds$corrected))
}

war_against_sbm <- function() {
  if (!needs_peer("sbm")) {
    return()
  }
  war <- lapply(sbm_data("war"), \(graph) as.matrix(igraph::upgrade_graph(graph)[]))
  countries <- rownames(war$belligerent)
  war$alliance <- war$alliance[seq_along(countries), seq_along(countries)]
  war <- lapply(war, function(A) unname(1 * (A > 0)))
  ours <- timed(function() fit_quietly(war), 7)
  theirs <- timed(function() {
    layers <- lapply(war, sbm::defineSBM, "bernoulli", "simple", FALSE, "country")
    sbm::estimateMultiplexSBM(unname(layers), FALSE, list(verbosity = 0, nbCores = 1))
  })
  report("layers", "The two layers of `war`, one thread", list(data.frame(
    "varsbm s" = ours$seconds,
    "sbm s" = theirs$seconds,
    ratio = theirs$seconds / ours$seconds,
    varsbm = ncol(ours$value$membership),
    sbm = unname(theirs$value$nbBlocks),
    check.names = FALSE
  )))
}

two_layers <- function(draws = 40) {
  found <- over_seeds(draws, function() {
    layers <- two_views(seed = sample(1e6, 1))$layers
    vapply(c(layers, both = list(layers)), function(x) ncol(fit_quietly(x)$membership), 0)
  })
  of_layer <- function(layer) {
    data.frame(layer, least = min(found[, layer]), most = max(found[, layer]))
  }
  title <- paste("Six planted blocks: those found in each layer and in both, in", draws, "draws")
  report("layers, planted", title, lapply(colnames(found), of_layer))
}

layers <- function() {
  war_against_sbm()
  two_layers()
}

slopes <- function() {
  covariates_against_sbm()
  slope_cover()
}
