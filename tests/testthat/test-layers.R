test_that("two layers give blocks that neither shows alone", {
  case <- two_views()
  alone <- vapply(case$layers, function(A) nrow(fit_quietly(A)$Q), 0L)
  expect_identical(alone, c(work = 3L, play = 2L))
  fit <- fit_quietly(case$layers)
  expect_named(fit$Q, c("work", "play"))
  expect_identical(dim(fit$Q$play), c(6L, 6L))
  expect_equal(misclassified(labels(fit), case$z), 0)
  for (layer in names(fit$Q)) {
    expect_near(fit$Q[[layer]], mlvar(case$layers[[layer]], labels(fit))$Q, 0.01)
  }
})

test_that("the bound is that of every layer, whatever their families, directions and masks", {
  set.seed(2)
  z <- rep(1:2, 30)
  same <- outer(z, z, `==`)
  symmetric <- function(x) replace(x, lower.tri(x), t(x)[lower.tri(x)])
  layers <- list(
    real = symmetric(matrix(rnorm(3600, 2 * same), 60)),
    counts = matrix(rpois(3600, 1 + 3 * same), 60),
    edges = symmetric(matrix(ifelse(runif(3600) < 0.2, NA, runif(3600) < 0.2 + 0.4 * same), 60))
  )
  fit <- fit_quietly(layers, 2, degreeCorrected = FALSE)
  expect_identical(fit$family, list(real = "gaussian", counts = "poisson", edges = "bernoulli"))
  means <- lapply(layers, function(A) {
    diag(A) <- NA
    matrix(ave(c(A), z[row(A)], z[col(A)], FUN = function(x) mean(x, na.rm = TRUE)), 60)
  })
  upper <- upper.tri(same)
  variance <- mean((layers$real - means$real)[upper]^2)
  literal <- 60 * log(0.5) +
    sum(dnorm(layers$real, means$real, sqrt(variance), log = TRUE)[upper]) +
    sum(dpois(layers$counts, means$counts, log = TRUE)[row(same) != col(same)]) +
    sum(dbinom(layers$edges, 1, means$edges, log = TRUE)[upper], na.rm = TRUE)
  expect_near(c(logLik(fit)), literal, 1e-3)
  expect_near(fit$variance$real, variance, 1e-6)
  expect_identical(attr(logLik(fit), "df"), 3 + 1 + 4 + 3 + 1)
  expect_equal(nobs(fit), 3 * 1770 + sum(!is.na(layers$edges[upper])))
  corrected <- fit_quietly(layers, 2, degreeCorrected = TRUE)
  expect_identical(vapply(corrected$nodeEffects, NCOL, 0L), c(real = 1L, counts = 2L, edges = 1L))
  expect_true(isSymmetric(corrected$Q$edges))
  chosen <- fit_quietly(layers, 2, family = list(counts = "weighted"))
  expect_identical(chosen$family$counts, "weighted")
  expect_refusal(fit_quietly(layers, family = "poisson"), "network\\$real")
  expect_refusal(fit_quietly(layers, family = c(other = "poisson")), "named by the layers")
})

test_that("many sparse layers show together what none shows alone", {
  set.seed(3)
  z <- rep(1:3, 100)
  draw <- function(day) {
    pairs <- which(upper.tri(diag(300)) & runif(9e4) < 0.003 + 0.008 * outer(z, z, `==`), TRUE)
    data.frame(from = pairs[, 1], to = pairs[, 2], day)
  }
  fit <- fit_quietly(partialNetwork(do.call(rbind, lapply(1:12, draw)), layer = "day"))
  expect_named(fit$Q, as.character(1:12))
  expect_lt(misclassified(labels(fit), z), 10)
})

test_that("layers are matched by name, and a node that one lacks is absent there", {
  first <- adjacency(c("a", "b", "c"), c(1, 2), c(2, 3))
  second <- adjacency(c("d", "c", "a"), c(1, 2), c(2, 3), directed = TRUE)
  second["a", "d"] <- NA
  network <- partialNetwork(list(x = first, y = partialNetwork(second, directed = TRUE)))
  expect_identical(network$nodeNames, c("a", "b", "c", "d"))
  expect_identical(network$directed, c(x = FALSE, y = TRUE))
  expect_equal(as.matrix(network$layers$x), first)
  expect_equal(as.matrix(network$layers$y), second[3:1, 3:1])
  expect_identical(network$nbMissing, c(x = 0, y = 1))
  expect_refusal(partialNetwork(list(a = first, a = first)), "used twice")
  expect_refusal(partialNetwork(list(x = first, y = unname(first))), "x\\$y` have no names")
  apart <- adjacency(c("e", "f", "g"), 1, 2)
  expect_refusal(partialNetwork(list(x = first, y = apart)), "shares no node")
})

test_that("every mask survives a change in the order of the nodes", {
  A <- two_views(12)$layers$work
  seen <- rownames(A)[1:7]
  masked <- list(
    partialNetwork(A * outer(1:12 <= 7, 1:12 <= 7, `|`), observedNodes = seen),
    partialNetwork(A * (1:12 <= 7), observedSenders = seen),
    partialNetwork(replace(A, abs(row(A) - col(A)) > 2, NA))
  )
  for (layer in masked) {
    both <- partialNetwork(list(first = A[12:1, 12:1], second = layer))
    expect_identical(as.matrix(both$layers$second), as.matrix(layer)[12:1, 12:1])
  }
  web <- matrix(1:12, 3, dimnames = list(letters[1:3], LETTERS[1:4]))
  both <- partialNetwork(list(x = web[, 1:3], y = web[3:2, ]), twoMode = TRUE)
  expect_equal(as.matrix(both$layers$x), web[, 1:3])
  expect_equal(as.matrix(both$layers$y), web[2:3, ])
})

test_that("a column or an attribute splits the edges into layers", {
  edges <- data.frame(
    day = c(10, 2, 2, 10), from = c("a", "b", "a", "c"), to = c("b", "c", "b", "d"), weight = 2:5
  )
  expected <- list(
    `2` = adjacency(letters[1:4], c(2, 1), c(3, 2), 3:4),
    `10` = adjacency(letters[1:4], c(1, 3), c(2, 4), c(2, 5))
  )
  matrices <- function(...) lapply(partialNetwork(...)$layers, as.matrix)
  expect_equal(matrices(edges, layer = "day"), expected)
  expect_equal(matrices(edges, layer = 1, ends = 2:3, value = 4), expected)
  file <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(edges, file, row.names = FALSE)
  expect_equal(matrices(file, layer = "day"), expected)
  expect_refusal(partialNetwork(edges, layer = "week"), "no such column")
  expect_refusal(partialNetwork(edges, layer = 2, ends = 2:3), "of its own")
  expect_refusal(partialNetwork(replace(edges, 1, c(1, NA)), layer = "day"), "Row 2 .* no layer")
  expect_refusal(partialNetwork(expected[[1]], layer = "day"), "named list")
  skip_if_not_installed("igraph")
  graph <- igraph::graph_from_data_frame(edges[c(2:4, 1)], FALSE, letters[1:4])
  expect_equal(matrices(graph, layer = "day"), expected)
  igraph::write_graph(graph, file, "gml", id = as.numeric(1:4))
  expect_equal(matrices(file, layer = "day"), expected)
})

test_that("generics, plots and checks work by layer", {
  case <- two_views(90)
  case$layers$play <- case$layers$play * (1 + outer(1:90, 1:90) %% 7)
  fit <- fit_quietly(case$layers, degreeCorrected = TRUE)
  pairs <- cbind("n1", c("n2", "n7"))
  expect_equal(predict(fit, pairs, layer = "work"), fitted(fit)$work[pairs])
  expect_identical(predict(fit, pairs)$play, predict(fit, pairs, layer = 2))
  for (layer in names(case$layers)) {
    expect_near(sum(fitted(fit, layer)) / sum(case$layers[[layer]]), 1, 0.05)
    expect_lt(sum(residuals(fit)[[layer]]^2), sum(scale(c(case$layers[[layer]]), scale = FALSE)^2))
  }
  expect_identical(coef(fit), fit$Q)
  expect_identical(confint(fit, "Q[1,1]")$work, confint(fit, layer = "work")[1, , drop = FALSE])
  expect_identical(unique(tidy(fit)$layer), c("work", "play"))
  expect_identical(glance(fit)$family, "bernoulli, weighted")
  expect_identical(augment(fit)$effect.play, unname(fit$nodeEffects$play))
  expect_named(simulate(fit)$sim_1, c("work", "play"))
  expect_identical(nrow(topLinks(fit, 3, "zeros", layer = "work")), 3L)
  expect_lt(scoreLinks(fit, case$layers$work, layer = "work")$error, 1)
  expect_output(summary(fit), "2 layers.*Layer \"play\", Weighted")
  check <- checkFit(fit, 20)
  expect_setequal(check$layer, c("work", "play"))
  expect_output(print(check), "work: triangles")
  pictures <- c(
    lapply(c("data", "expected", "blocks"), plot, x = fit), list(plot(fit$network))
  )
  for (picture in pictures) {
    expect_identical(nrow(ggplot2::ggplot_build(picture)$layout$layout), 2L)
  }
  expect_identical(nrow(ggplot2::ggplot_build(plot(fit, layer = "play"))$layout$layout), 1L)
})

test_that("a function that needs a single network says how to pick one", {
  layers <- two_views(30)$layers
  advice <- "Pick one with partialNetwork\\(x\\)\\$layers\\[\\[\"work\"\\]\\]"
  expect_refusal(estimateLinks(layers), "`layer = \"work\"`")
  expect_refusal(estimateMissSBM(partialNetwork(layers), 2), advice)
  fit <- fit_quietly(layers, 2)
  expect_refusal(topLinks(fit), "`layer = \"work\"`")
  expect_refusal(predict(fit, layer = "rest"), "one of \"work\", \"play\"")
  expect_refusal(mlvar(fit), "x\\$network\\$layers")
  expect_s3_class(mlvar(fit$network$layers[["work"]], labels(fit)), "varsbm_mlvar")
})

test_that("an array, a three-way table and a list with no names give layers", {
  layers <- two_views(12)$layers
  stack <- simplify2array(layers)
  expect_identical(partialNetwork(stack), partialNetwork(layers))
  expect_identical(partialNetwork(as.table(stack)), partialNetwork(layers))
  expect_identical(partialNetwork(unname(layers)), partialNetwork(setNames(layers, 1:2)))
  expect_identical(partialNetwork(unname(stack)), partialNetwork(unname(lapply(layers, unname))))
  expect_identical(followed(aperm(stack, c(3, 1, 2)), "error"), partialNetwork(layers))
  webs <- array(2:25, c(4, 2, 3))
  expect_equal(as.matrix(partialNetwork(webs, twoMode = TRUE)$layers[["3"]]), webs[, , 3])
  expect_refusal(partialNetwork(stack, layer = 3), "leave `layer` out")
})

test_that("a list of edge lists means what `layer` means", {
  set.seed(1)
  for (ids in list(1:40, 7 * 1:40, paste0("n", 1:40))) {
    edges <- data.frame(from = sample(ids, 30, TRUE), to = sample(ids, 30, TRUE), day = 1:3)
    days <- split(edges[1:2], edges$day)
    for (how in list(
      list(directed = TRUE), list(twoMode = TRUE), list(nodes = rev(ids)),
      list(missing = data.frame(from = edges$from[1], to = edges$from[2]))
    )) {
      read <- function(...) unheard(do.call(partialNetwork, c(list(...), how)))
      expect_identical(read(days), read(edges, layer = "day"))
    }
  }
})

test_that("an edge list has every node, unless `nodes` lists its own", {
  pairs <- function(from, to) data.frame(from, to)
  days <- list(mon = pairs("a", "b"), tue = pairs("c", "d"), wed = pairs(character(), character()))
  expect_identical(partialNetwork(days)$nbMissing, c(mon = 0, tue = 0, wed = 0))
  network <- partialNetwork(days, nodes = list(tue = c("b", "c", "d")))
  expect_identical(sapply(network$layers, pair_count), c(mon = 6, tue = 3, wed = 6))
  expect_identical(network$nbEdges, c(mon = 1, tue = 1, wed = 0))
  expect_refusal(partialNetwork(days, nodes = list(sun = letters)), "named by the layers")
  mixed <- partialNetwork(list(list = pairs("a", "d"), matrix = adjacency(letters[1:3], 1:2, 2:3)))
  expect_identical(sapply(mixed$layers, pair_count), c(list = 6, matrix = 3))
  expect_identical(as.matrix(mixed$layers$list)["a", "d"], 1L)
})

test_that("a result with layers has one plot of how its nodes share blocks", {
  A <- planted(30, assortative(c(0.9, 0.9), 0.05))
  fit <- fit_quietly(list(a = A$A, b = planted(30, matrix(0.2), seed = 2)$A), 2)
  expect_equal(sum(plot(fit, "sharing", draws = 5)$data$value), sum(table(A$z)^2))
})

test_that("the cells of a plot do not grow with the layers", {
  A <- planted(150, assortative(c(0.3, 0.3), 0.05))$A
  cells <- plot(partialNetwork(stats::setNames(rep(list(A), 36), paste0("day", 1:36))))$data
  expect_lte(nrow(cells), 4 * most_plot_cells^2)
  expect_near(c(tapply(cells$value, cells$layer, mean)), mean(A), 0.005)
})

test_that("each layer of 0/1 edges has the slope that glm() finds for it", {
  set.seed(1)
  x <- matrix(rnorm(1600), 40)
  layers <- lapply(c(a = 1, b = -2), \(slope) `diag<-`(1 * (runif(1600) < plogis(slope * x)), NA))
  slopes <- fit_quietly(layers, 1, degreeCorrected = FALSE, covariates = list(x = x))$slopes
  literal <- sapply(layers, \(A) coef(glm(c(A) ~ c(x), "binomial"))[[2]])
  expect_near(unlist(slopes), literal, 1e-4)
})
