test_that("blocks that show only in two relations together are found", {
  set.seed(1)
  case <- two_guilds()
  alone <- vapply(case$layers, \(A) nrow(unheard(fit_quietly(A))$Q), 0L)
  expect_identical(alone, c(bees = 2L, ants = 2L))
  fit <- unheard(fit_quietly(case$layers))
  expect_identical(lengths(labels(fit)), c(row = 60L, bees = 40L, ants = 30L))
  expect_identical(lapply(fit$Q, dim), list(bees = c(4L, 2L), ants = c(4L, 2L)))
  expect_equal(misclassified(labels(fit)$row, case$z), 0)
})

test_that("sets can be named, implied, or read from the dimensions' names or from one table", {
  set.seed(1)
  layers <- two_guilds(12, 8, 6)$layers
  layers <- lapply(layers, \(A) replace(A, row(A) == 1 | col(A) == 1, 1))
  sets <- list(bees = c("plants", "bees"), ants = c("plants", "ants"))
  network <- partialNetwork(layers, sets = sets)
  expect_identical(mode_sizes(network), c(plants = 12, bees = 8, ants = 6))
  titled <- Map(\(A, titles) `dimnames<-`(A, setNames(dimnames(A), titles)), layers, sets)
  expect_identical(partialNetwork(titled), network)
  expect_named(partialNetwork(lapply(layers, t), twoMode = TRUE)$modes, c("bees", "col", "ants"))
  unnamed <- partialNetwork(lapply(layers, unname), twoMode = TRUE)
  expect_named(unnamed$modes, c("row", "bees", "ants"))
  listed <- function(A, guild) {
    data.frame(from = rownames(A)[row(A)[A > 0]], to = colnames(A)[col(A)[A > 0]], guild)
  }
  long <- do.call(rbind, Map(listed, layers, names(layers)))
  for (how in list(list(sets = sets), list(twoMode = TRUE))) {
    found <- do.call(partialNetwork, c(list(long, layer = "guild"), how))
    expect_setequal(mode_sizes(found), c(12, 8, 6))
    for (guild in names(layers)) {
      A <- layers[[guild]]
      expect_equal(as.matrix(found$layers[[guild]])[rownames(A), colnames(A)], A)
    }
  }
  expect_refusal(partialNetwork(layers, sets = list(bees = "plants")), "`sets` must be")
  expect_refusal(partialNetwork(layers, sets = sets[1]), "`sets` must be")
  expect_refusal(partialNetwork(layers[[1]], sets = sets), "`sets` needs several")
  expect_refusal(partialNetwork(layers, sets = sets, site = TRUE), "leave `sets` or `site` out")
})

# People who name each other, rate films that are listed first, and of whom some join clubs.
mixed_sets <- function() {
  set.seed(2)
  z <- list(people = rep(1:2, 20), films = rep(1:3, 8), clubs = rep(1:2, 7))
  names <- Map(\(z, set) paste0(set, seq_along(z)), z, names(z))
  draw <- function(law, Q, rows, columns) {
    means <- Q[z[[rows]], z[[columns]]]
    matrix(law(length(means), means), nrow(means), dimnames = unname(names[c(rows, columns)]))
  }
  layers <- list(
    names = draw(\(n, p) rbinom(n, 1, p), rbind(c(0.8, 0.3), c(0.05, 0.6)), "people", "people"),
    rates = draw(\(n, mean) rnorm(n, mean, 0.5), cbind(1:3, c(3, 0, 3)), "films", "people"),
    joins = draw(rpois, rbind(c(6, 1), c(1, 4)), "people", "clubs")[40:11, ]
  )
  diag(layers$names) <- 0
  layers$rates[runif(960) < 0.3] <- NA
  sets <- list(c("people", "people"), c("films", "people"), c("people", "clubs"))
  list(z = z, layers = layers, network = partialNetwork(layers, sets = sets))
}

test_that("the bound is that of every relation, whatever their families, directions and masks", {
  case <- mixed_sets()
  fit <- fit_quietly(case$network, degreeCorrected = FALSE)
  expect_identical(unlist(fit$family, use.names = FALSE), c("bernoulli", "gaussian", "poisson"))
  expect_equal(mapply(misclassified, labels(fit), case$z), c(people = 0, films = 0, clubs = 0))
  z <- unlist(unname(labels(fit)))
  diag(case$layers$names) <- NA
  means <- lapply(case$layers, function(A) {
    ave(c(A), z[rownames(A)][row(A)], z[colnames(A)][col(A)], FUN = \(x) mean(x, na.rm = TRUE))
  })
  spread <- sqrt(mean((case$layers$rates - means$rates)^2, na.rm = TRUE))
  literal <- sum(
    unlist(lapply(case$z, \(z) table(z) * log(proportions(table(z))))),
    dbinom(case$layers$names, 1, means$names, log = TRUE),
    dnorm(case$layers$rates, means$rates, spread, log = TRUE),
    dpois(case$layers$joins, means$joins, log = TRUE),
    na.rm = TRUE
  )
  expect_near(c(logLik(fit)), literal, 1e-2)
  expect_identical(attr(logLik(fit), "df"), 4 + 6 + 1 + 4 + 1 + 2 + 1)
  expect_equal(nobs(fit), sum(!is.na(unlist(case$layers))))
})

test_that("every generic works by relation, and none has a pair that cannot exist", {
  withr::local_pdf(NULL)
  case <- mixed_sets()
  fit <- fit_quietly(case$network, list(people = 2), degreeCorrected = TRUE)
  sizes <- lapply(case$layers, dim)
  for (matrices in list(fitted(fit), residuals(fit), simulate(fit)$sim_1)) {
    expect_identical(lapply(matrices, dim), sizes)
  }
  joins <- fitted(fit, "joins")
  expect_near(sum(joins) / sum(case$layers$joins), 1, 0.01)
  pairs <- cbind(c("people1", "people11"), "clubs2")
  expect_equal(predict(fit, pairs, layer = "joins"), c(NA, joins["people11", "clubs2"]))
  top <- topLinks(fit, Inf, "zeros", "joins")
  expect_identical(nrow(top), sum(case$layers$joins == 0))
  expect_equal(top$mean, joins[cbind(top$from, top$to)])
  everyone <- rbind(case$layers$joins, matrix(9, 10, 14, dimnames = list(paste0("people", 1:10))))
  score <- function(truth) unheard(scoreLinks(fit, truth, "joins"))$error
  expect_equal(score(everyone), score(case$layers$joins))
  table <- augment(fit, draws = 3)
  expect_identical(table$mode, rep(names(case$z), lengths(case$z)))
  expect_identical(which(!is.na(table$effect.joins)), c(11:40, 65:78))
  expect_identical(lapply(sampleLabels(fit, 2), nrow), as.list(lengths(case$z)))
  expect_identical(c(table(tidy(fit)$layer)), c(joins = 4L, names = 4L, rates = 6L))
  counts <- c(peopleBlocks = 2L, filmsBlocks = 3L, clubsBlocks = 2L)
  expect_identical(unlist(glance(fit)[4:6]), counts)
  expect_named(as.hclust(fit), names(case$z))
  expect_true(all(confint(fit)$rates[, 1] <= fit$Q$rates))
  expect_setequal(checkFit(fit, 5)$layer, names(sizes))
  expect_output(summary(fit), "2 x 3 x 2 blocks.*Films in each block: 8 8 8")
  for (type in c("data", "expected", "blocks", "sharing", "hierarchy")) {
    panels <- ggplot2::ggplot_build(plot(fit, type, draws = 2))$layout$layout
    expect_identical(nrow(panels), 3L)
  }
  expect_equal(nrow(plot(fit)$data), sum(lengths(case$layers)))
  expect_no_error(ggplot2::ggplot_build(plot(fit, "evidence")))
  advice <- sub(".* Pick one with (.*)\\.$", "\\1", tryCatch(mlvar(fit), error = conditionMessage))
  expect_s3_class(unheard(eval(str2lang(advice), list(x = fit))), "varsbm_mlvar")
  expect_refusal(predict(fit, pairs), "`layer = \"names\"`")
  expect_refusal(fit_quietly(case$network, 2), "`blocks` must be `list\\(people = , films")
  counts <- list(people = 1:2, films = c(1, 3), clubs = 2)
  expect_no_warning(cv <- crossValidate(case$network, counts, 2))
  expect_identical(unlist(cv$best), c(people = 2L, films = 3L, clubs = 2L))
  expect_no_error(ggplot2::ggplot_build(plot(cv)))
})

test_that("a mode that `blocks` leaves out is free", {
  set.seed(3)
  means <- rbind(c(8, 8, 1, 1), c(8, 1, 8, 1)) / 10
  drawn <- sampleSBM(c(60, 80), list(c(0.5, 0.5), rep(0.25, 4)), means)
  web <- partialNetwork(drawn$network, twoMode = TRUE)
  shape <- function(...) dim(fit_quietly(web, list(...), degreeCorrected = FALSE)$Q)
  expect_identical(shape(row = 2), c(2L, 4L))
  expect_identical(shape(col = 4), c(2L, 4L))
  expect_identical(shape(row = 1), c(1L, 3L))
})

test_that("a trait of one mode is a covariate, with the slope that glm() finds", {
  set.seed(4)
  layers <- two_guilds(50, 40, 30)$layers
  size <- setNames(rnorm(50), rownames(layers$bees))
  kind <- setNames(gl(2, 20, labels = c("wild", "kept")), colnames(layers$bees))
  layers$bees[] <- runif(2000) < plogis(outer(size, kind == "kept", "-"))
  web <- partialNetwork(layers$bees, twoMode = TRUE)
  expected <- coef(glm(c(layers$bees) ~ rep(size, 40) + rep(kind, each = 50), "binomial"))[-1]
  slopes <- function(covariates, network = web, blocks = list(row = 1, col = 1)) {
    fit_quietly(network, blocks, degreeCorrected = FALSE, covariates = covariates)$slopes
  }
  expect_near(slopes(list(size = rev(size), kind = kind)), expected, 1e-4)
  table <- data.frame(id = names(size), size)[50:1, ]
  expect_near(slopes(list(row = table, col = unname(kind))), expected, 1e-4)
  guilds <- partialNetwork(list(ants = layers$ants[-1, ], bees = layers$bees), twoMode = TRUE)
  by_layer <- slopes(list(bees = list(size = size, kind = kind)), guilds, list(1, 1, 1))
  expect_near(by_layer$bees, expected, 1e-4)
  expect_null(by_layer$ants)
  own <- coef(glm(c(layers$ants[-1, ]) ~ rep(size[-1], 30), "binomial"))[[2]]
  expect_near(slopes(list(size = size), guilds, list(1, 1, 1))$ants, own, 1e-4)
  expect_refusal(slopes(list(x = 1:7)), "`covariates\\$x` must be .* a trait of one mode")
})

test_that("attributes place the nodes of their set", {
  set.seed(5)
  case <- two_guilds()
  case$layers$ants[, 1:6] <- NA
  network <- partialNetwork(case$layers, twoMode = TRUE)
  fit <- fit_quietly(network, attributes = list(ants = data.frame(odd = factor(1:30 %% 2))))
  expect_equal(misclassified(labels(fit)$ants, 1:30 %% 2), 0)
  expect_identical(fit$attributes$mode, "ants")
  expect_refusal(fit_quietly(network, attributes = list(col = 1:30)), "`attributes` must be")
})
