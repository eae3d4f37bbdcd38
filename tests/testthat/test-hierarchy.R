fit_of <- function(...) withr::with_seed(1, estimateBlocks(..., control = list(trace = FALSE)))

# Three groups of three blocks, and with `shape` two modes.
planted_tree <- function(n = 450, ...) {
  set.seed(1)
  Q <- 0.01 + 0.08 * outer(0:8 %/% 3, 0:8 %/% 3, "==") + diag(0.35, 9)
  shares <- if (length(n) == 2) rep(list(rep(1 / 9, 9)), 2) else rep(1 / 9, 9)
  drawn <- sampleSBM(n, shares, Q, ...)
  c(drawn, list(groups = lapply(mode_list(drawn$labels), function(z) (z + 2) %/% 3)))
}

test_that("both levels of a planted tree are found, in every kind of network", {
  for (arguments in list(list(), list(directed = TRUE), list(family = "weighted"))) {
    drawn <- do.call(planted_tree, arguments)
    fit <- fit_of(drawn$network)
    expect_identical(lapply(fit$hierarchy, tabulate), list(rep(3L, 3)))
    expect_lte(misclassified(labels(fit), drawn$labels), 3)
    expect_identical(misclassified(labels(fit, level = 2), drawn$groups[[1]]), 0L)
    expect_identical(labels(fit, 2), fit$hierarchy[[1]][labels(fit)])
    expect_output(print(fit), "Levels: 9 blocks in 3 groups\n")
    expect_identical(misclassified(cutree(as.hclust(fit), h = 1), fit$hierarchy[[1]]), 0L)
  }
  expect_refusal(labels(fit, 3), "`level`")
  drawn <- planted_tree(c(400, 500))
  web <- fit_of(partialNetwork(drawn$network, twoMode = TRUE))
  expect_identical(lengths(web$hierarchy), c(row = 1L, col = 1L))
  expect_identical(unname(mapply(misclassified, labels(web, 2), drawn$groups)), c(0L, 0L))
  expect_identical(lengths(lapply(as.hclust(web), `[[`, "order")), c(row = 9L, col = 9L))
  expect_output(print(web), "Levels of the columns: 9 blocks in 3 groups")
  expect_s3_class(ggplot2::ggplot_build(plot(web, "hierarchy")), "ggplot_built")
})

test_that("blocks of real values form groups by their means", {
  set.seed(1)
  groups <- rep(1:3, 4)
  draw <- function(Q) sampleSBM(360, rep(1 / 12, 12), Q, family = "gaussian")
  drawn <- draw(diag(1.5, 12) + outer(groups, groups, "=="))
  expect_identical(misclassified(labels(fit_of(drawn$network), 2), groups[drawn$labels]), 0L)
  expect_identical(fit_of(draw(diag(1.5, 12))$network)$hierarchy, list())
})

test_that("blocks that form no groups get none, and forty cliques get forty blocks", {
  flat <- fit_of(planted(400, assortative(rep(0.4, 8), 0.03))$A)
  expect_identical(list(nrow(flat$Q), flat$hierarchy), list(8L, list()))
  z <- rep(1:40, each = 5)
  cliques <- fit_of(`diag<-`(1 * outer(z, z, "=="), 0))
  expect_identical(misclassified(labels(cliques), z), 0L)
  expect_identical(list(nrow(cliques$Q), cliques$hierarchy), list(40L, list()))
  expect_gt(min(diag(cliques$Q)), 0.98)
  expect_true(all(cliques$Q > 0 & cliques$Q < 1))
  expect_refusal(as.hclust(fit_of(small_network(), 1)), "one block")
})

test_that("among many blocks, a small clique is not spread over the other cliques' blocks", {
  z <- rep(1:60, rep(4:6, 20))
  same <- `diag<-`(outer(z, z, "=="), FALSE)
  for (effects in c(FALSE, TRUE)) {
    fit <- fit_quietly(1 * same, degreeCorrected = effects)
    expect_gt(mean(fitted(fit)[same]), 0.85)
    expect_gt(mean(apply(fit$membership, 1, max)), 0.95)
  }
})

test_that("a result from before the hierarchy has one level", {
  old <- readRDS(test_path("fixtures", "format-3.rds"))$results$blocks
  expect_length(as.hclust(old)$order, nrow(old$Q))
  expect_identical(max(plot(old, "hierarchy")$data$level), 1L)
})

test_that("on a real network the seed, and being told the blocks, hardly change the evidence", {
  found <- function(seed, ...) withr::with_seed(seed, estimateBlocks(coauthorship, ...))
  fits <- lapply(1:3, found)
  blocks <- nrow(fits[[1]]$Q)
  fits <- c(fits, lapply(c(blocks, blocks + 30), found, seed = 4))
  gains <- vapply(fits, function(fit) max(fit$models$evidence), 0) - fits[[1]]$models$evidence[1]
  expect_lt(diff(range(gains)), 0.02 * max(gains))
  expect_equal(nrow(fits[[5]]$Q), blocks + 30)
})

test_that("plots keep each group together, and mark the level that fits", {
  fit <- fit_of(coauthorship)
  expect_gt(nrow(fit$Q), most_marks)
  groups <- max(fit$hierarchy[[1]])
  axis <- plot_axes(plotted(fit))[[1]]
  expect_length(rle(unname(labels(fit, 2)[axis$order]))$lengths, groups)
  for (type in c("data", "expected", "blocks")) {
    picture <- plot(fit, type)
    expect_match(picture$labels$caption, "groups at level 2")
    expect_identical(nrow(ggplot2::layer_data(picture, 2)), groups - 1L)
  }
  bands <- plot(fit, "hierarchy")$data
  widths <- with(bands[bands$level == 2, ], width[order(group)])
  expect_equal(widths, tabulate(labels(fit, 2)) / nrow(coauthorship))
  evidence <- plot(fit, "evidence")
  expect_gt(min(evidence$data$blocks), 1)
  expect_match(evidence$labels$caption, "Not shown: one block")
})
