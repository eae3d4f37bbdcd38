two_groups <- function(rows, columns = rows) {
  same <- outer(rep_len(1:2, rows), rep_len(1:2, columns), "==")
  matrix(rbinom(same, 1, ifelse(same, 0.5, 0.02)), rows)
}

drawn_edges <- function(picture) picture$layers[[1]]$data

test_that("the network plot has every node and edge, and keeps each block together", {
  skip_if_not_installed("igraph")
  set.seed(1)
  A <- `diag<-`(two_groups(60), 0)
  for (network in list(A, pmax(A, t(A)))) {
    fit <- fit_quietly(network)
    picture <- plot(fit, "network")
    nodes <- picture$data[order(as.integer(sub("nodes ", "", picture$data$id))), ]
    expect_equal(nodes$block, unname(labels(fit)))
    expect_equal(nrow(drawn_edges(picture)), fit$network$nbEdges)
    expect_equal(unname(cutree(hclust(dist(nodes[c("x", "y")]), "ward.D2"), 2)), rep(1:2, 30))
    expect_no_warning(ggplot2::ggplot_build(picture))
  }
  fits <- estimateMissSBM(A, 2, control = list(trace = FALSE))
  for (result in list(fits, mlvar(fits))) {
    expect_equal(nrow(plot(result, "network", by = 1:60)$data), 60)
  }
  expect_equal(nrow(plot(fit_quietly(matrix(0, 5, 5)), "network")$data), 5)
})

test_that("layers and waves share a layout, sets share a panel, and sites have their own", {
  skip_if_not_installed("igraph")
  set.seed(1)
  both <- list(a = two_groups(30), b = two_groups(30))
  for (network in list(partialNetwork(both), partialNetwork(both, time = TRUE))) {
    nodes <- plot(fit_quietly(network), "network")$data
    expect_equal(c(nrow(nodes), nrow(unique(nodes[c("x", "y")]))), c(60, 30))
  }
  sites <- fit_quietly(partialNetwork(list(a = both$a, b = two_groups(20)), site = TRUE))
  expect_equal(c(table(plot(sites, "network")$data$layer)), c(a = 30, b = 20))
  expect_equal(nrow(plot(sites, "network", layer = "b")$data), 20)
  ends <- list(a = c("plants", "bees"), b = c("plants", "ants"))
  web <- partialNetwork(list(a = two_groups(30, 20), b = two_groups(30, 10)), sets = ends)
  picture <- plot(fit_quietly(web), "network")
  expect_equal(c(table(picture$data$set)), c(ants = 10, bees = 20, plants = 30))
  expect_equal(nrow(drawn_edges(picture)), web$layers$a$nbEdges + web$layers$b$nbEdges)
})

test_that("a large network is drawn as the graph of its blocks, with their typical traits", {
  skip_if_not_installed("igraph")
  set.seed(1)
  drawn <- sampleSBM(4000, c(0.3, 0.7), diag(0.01, 2) + 0.0003)
  fit <- fit_quietly(drawn$network)
  block <- unname(labels(fit))
  picture <- plot(fit, "network", by = 10 * block)
  expect_equal(picture$data$size, tabulate(block))
  expect_equal(picture$data$by, c(10, 20))
  between <- sum(as.matrix(drawn$network)[block == 1, block == 2])
  expect_equal(drawn_edges(picture)$count, between)
  commonest <- plot(fit, "network", by = replace(c("u", "v")[block], 1:100, "w"))$data$by
  expect_equal(as.character(commonest), c("u", "v"))
})

test_that("a trait's strip follows the rows, by name if it has names", {
  set.seed(1)
  fit <- fit_quietly(with_names(two_groups(40)))
  trait <- setNames(10 * labels(fit) + runif(40), names(labels(fit)))
  strip <- plot(fit, by = rev(trait))$layers[[2]]$data
  expect_equal(strip$by, sort(unname(trait)))
  expect_equal(c(strip$row, strip$yend[40]), 0:40 + 0.5)
  web <- fit_quietly(partialNetwork(two_groups(30, 20), twoMode = TRUE))
  strip <- plot(web, "expected", by = list(col = 1:20 > 5))$layers[[2]]$data
  expect_equal(c(table(strip$by)), c("FALSE" = 5, "TRUE" = 15))
  expect_refusal(plot(fit, by = 1:3), "`by`", "argument")
  expect_refusal(plot(web, by = list(row = 1:30, col = gl(2, 10))), "`by`", "argument")
  expect_warning(plot(fit, "evidence", by = trait), "`by`")
})

test_that("the table of means names its axes, and each top group has a colour of its own", {
  set.seed(1)
  labels <- plot(fit_quietly(two_groups(40)), "blocks")$labels
  expect_equal(c(labels$y, labels$x), c("sending block", "receiving block"))
  fit <- fit_quietly(sampleSBM(400, rep(0.1, 10), diag(0.5, 10) + 0.01)$network)
  tiles <- ggplot2::layer_data(plot(fit, "hierarchy"))
  top <- tiles$fill[tiles$y == max(tiles$y)]
  expect_length(unique(top), 10)
})
