test_that("sites share their roles, and each has its density and its proportions", {
  set.seed(1)
  densities <- rep(c(0.7, 1, 1.3), 3)
  drawn <- planted_sites(9, 70, densities = densities)
  fit <- fit_quietly(as_sites(drawn))
  z <- lapply(drawn, `[[`, "z")
  expect_false(fit$degreeCorrected)
  expect_null(fit$nodeEffects)
  expect_gt(adjusted_rand(labels(fit), z), 0.9)
  expect_near(fit$Q, roles, 0.05)
  expect_near(fit$density, densities, 0.15)
  expect_near(fit$proportions, t(sapply(z, \(z) tabulate(z) / 70)), 0.06)
  expect_output(print(fit), "9 sites.*Sharing the blocks has [0-9.]+ more evidence")
})

test_that("the bound is the likelihood of dense equations, in every family", {
  set.seed(2)
  z <- rep(1:2, 15)
  Q <- rbind(c(2.5, 0.05), c(0.3, 0.8))[z, z]
  laws <- list(
    bernoulli = list(\(d) runif(900) < -expm1(-Q * d), \(x, mean, ...) dbinom(x, 1, mean, TRUE)),
    poisson = list(\(d) rpois(900, 3 * Q * d), \(x, mean, ...) dpois(x, mean, TRUE)),
    gaussian = list(\(d) rnorm(900, 2 * Q + d), \(x, mean, var) dnorm(x, mean, sqrt(var), TRUE))
  )
  for (family in names(laws)) {
    draw <- \(density) `diag<-`(matrix(laws[[family]][[1]](density), 30), NA)
    sites <- lapply(c(0.6, 1, 1.5), draw)
    sites[[1]][runif(900) < 0.2] <- NA
    sites[[2]][1:4, ] <- NA
    network <- partialNetwork(sites, site = TRUE)
    fit <- fit_quietly(network, 2, family, FALSE, labels = rep(z, 3))
    of_site <- function(A, site) {
      expect_near(fitted(fit, site)[1, -1], coef(fit, site)[1, z[-1]], 1e-9)
      sum(laws[[family]][[2]](A, coef(fit, site)[z, z], fit$variance), na.rm = TRUE)
    }
    expect_near(c(logLik(fit)), sum(unlist(Map(of_site, sites, 1:3))) + 90 * log(0.5), 0.5)
    link <- list(binomial("cloglog"), poisson(), gaussian())[[match(family, names(laws))]]
    literal <- glm(unlist(sites) ~ gl(3, 900) + rep(factor(outer(z, z, paste)), 3), link)
    # The prior draws the thinnest cell up by about one edge.
    expect_near(unlist(fitted(fit))[!is.na(unlist(sites))], fitted(literal), 0.01)
  }
})

test_that("sites that have nothing in common are better fitted apart, and are told apart", {
  set.seed(3)
  halves <- function(Q) planted_sites(4, 40, matrix(Q, 2), c(0.5, 0.5))
  drawn <- c(halves(c(0.5, 0.05, 0.05, 0.5)), halves(c(0.7, 0.35, 0.35, 0.05)))
  fit <- fit_quietly(as_sites(drawn))
  expect_identical(unname(cutree(hclust(as.dist(fit)), 2)), rep(1:2, each = 4))
  expect_output(print(fit_quietly(as_sites(drawn[c(1, 8)]), 2)), "less evidence")
  expect_refusal(as.dist(fit_quietly(drawn[[1]]$network)), "no sites")
})

test_that("sites can come from a column, and a name that recurs is another node", {
  edges <- data.frame(class = c("b", "a", "a", "b"), from = c(1, 1, 2, 7), to = c(7, 2, 3, 9))
  network <- partialNetwork(edges, site = "class")
  expect_identical(network$nodeNames, c("1", "2", "3", "1", "7", "9"))
  expect_identical(network, unheard(partialNetwork(split(edges[-1], edges$class), site = TRUE)))
  pupils <- data.frame(id = c(3:1, 4, 1, 7, 9), class = rep(c("a", "b"), 4:3))
  listed <- partialNetwork(edges, site = "class", nodes = pupils, observedSenders = list(a = 1:2))
  expect_identical(listed$layers$a$nodeNames, c("3", "2", "1", "4"))
  expect_identical(c(listed$nbEdges, listed$nbMissing), c(4, 6))
  stack <- array(1 - diag(3), c(3, 3, 2))
  expect_identical(partialNetwork(stack, site = TRUE)$nbNodes, 6L)
  expect_refusal(partialNetwork(edges, site = "room"), "`site`")
  expect_refusal(partialNetwork(edges, site = TRUE), "`site` needs several")
  expect_refusal(partialNetwork(stack, site = "class"), "`site` must be TRUE")
  expect_refusal(partialNetwork(edges, site = 1, layer = 1), "leave `layer` or `site` out")
  expect_refusal(partialNetwork(list(diag(4), diag(5))), "`site = TRUE`")
})

test_that("every generic works by site, and no pair joins two", {
  withr::local_pdf(NULL)
  set.seed(4)
  draw <- function(rows, mean) {
    shares <- list(c(0.5, 0.5), c(0.5, 0.5))
    A <- as.matrix(sampleSBM(c(rows, 20), shares, diag(mean, 2) + 0.2, family = "poisson")$network)
    `dimnames<-`(replace(A, 1:3, NA), list(paste0("p", seq_len(rows)), paste0("b", 1:20)))
  }
  sites <- Map(draw, c(north = 12, east = 16, south = 14), 3:5)
  network <- partialNetwork(sites, site = TRUE, twoMode = TRUE)
  fit <- fit_quietly(network, degreeCorrected = TRUE)
  expect_identical(lengths(labels(fit)$east), c(row = 16L, col = 20L))
  for (matrices in list(fitted(fit), residuals(fit), simulate(fit)$sim_1)) {
    expect_identical(lapply(matrices, dimnames), lapply(sites, dimnames))
  }
  top <- topLinks(fit, Inf)
  expect_identical(nrow(top), 9L)
  expect_false(is.unsorted(-top$mean))
  expect_equal(top$mean[top$site == "east"], predict(fit, top[top$site == "east", 2:3], layer = 2))
  expect_setequal(topLinks(fit, 50, node = "p16")$site, "east")
  expect_lt(scoreLinks(fit, network$layers$east, "east")$error, 0.5)
  table <- augment(fit, draws = sampleLabels(fit, 3))
  east <- table[table$site == "east" & table$mode == "row", ]
  expect_identical(setNames(east$block, east$node), labels(fit)$east$row)
  expect_equal(sum(tidy(fit)$pairs), nobs(fit))
  expect_equal(nobs(fit), sum(!is.na(unlist(sites))))
  expect_true(all(confint(fit)[, 1] <= fit$Q & fit$Q <= confint(fit)[, 2]))
  expect_equal(confint(fit, layer = "south"), confint(fit) * fit$density[["south"]])
  expect_identical(glance(fit)$rowBlocks, 2L)
  expect_setequal(checkFit(fit, 5)$layer, names(sites))
  expect_output(summary(fit, draws = 2), "How often the columns")
  panels <- \(...) nrow(ggplot2::ggplot_build(plot(...))$layout$layout)
  types <- c("data", "expected", "blocks", "hierarchy")
  expect_identical(unname(vapply(types, panels, 0L, x = fit)), c(3L, 3L, 1L, 2L))
  counts <- c(panels(network), panels(fit, layer = 2), panels(fit, "sharing", draws = 2))
  expect_identical(counts, c(3L, 1L, 2L))
  expect_identical(unlist(crossValidate(network, list(1:2, 2), 2)$best), c(row = 2L, col = 2L))
  expect_refusal(mlvar(fit), "has sites")
  expect_refusal(predict(fit, cbind("p1", "b1")), "sites \"north\"")
})

test_that("sites share their slopes, and their attributes' weights", {
  set.seed(5)
  draw <- function(density) {
    x <- runif(40)
    far <- matrix(runif(1600), 40)
    rate <- density * exp(-2 * abs(outer(x, x, "-")) - far)
    list(A = `diag<-`(matrix(rpois(1600, rate), 40), NA), known = list(x = x, far = far))
  }
  drawn <- lapply(c(a = 2, b = 3, c = 5), draw)
  network <- partialNetwork(lapply(drawn, `[[`, "A"), site = TRUE)
  covariates <- lapply(drawn, `[[`, "known")
  fit <- fit_quietly(network, 1, "poisson", FALSE, covariates = covariates)
  column <- function(f) unlist(lapply(drawn, f))
  near <- column(\(it) -abs(outer(it$known$x, it$known$x, "-")))
  literal <- glm(column(\(it) it$A) ~ near + column(\(it) it$known$far) + gl(3, 1600), "poisson")
  expect_near(fit$slopes, coef(literal)[2:3], 0.01)
  expect_near(unlist(fitted(fit))[!is.na(column(\(it) it$A))] / fitted(literal), 1, 0.02)
  expect_true(all(confint(fit)[-1, 1] < c(2, -1) & c(2, -1) < confint(fit)[-1, 2]))
  expect_refusal(fit_quietly(network, covariates = covariates[1:2]), "`covariates` must give each")

  sites <- planted_sites(4, 40, assortative(c(0.6, 0.3), 0.05), c(0.5, 0.5))
  sites[[4]]$network[1:10, ] <- sites[[4]]$network[, 1:10] <- NA
  traits <- lapply(sites, \(site) data.frame(kind = letters[site$z]))
  fit <- fit_quietly(as_sites(sites), attributes = traits)
  expect_equal(adjusted_rand(labels(fit), lapply(sites, `[[`, "z")), 1)
})

test_that("the fit of sites does not depend on the threads", {
  set.seed(6)
  network <- as_sites(planted_sites(5, 20))
  fit <- \(threads) withr::with_seed(1, estimateBlocks(network, control = list(threads = threads)))
  expect_identical(fit(1), fit(2))
})
