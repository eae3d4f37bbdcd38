# Equal blocks, in which a node has these mean numbers of edges inside its block and outside it.
communities <- function(n, blocks, inside, outside, ...) {
  between <- outside / (blocks - 1)
  Q <- (matrix(between, blocks, blocks) + diag(inside - between, blocks)) * blocks / n
  sampleSBM(n, rep(1 / blocks, blocks), Q, ...)
}

share_wrong <- function(fit, drawn) misclassified(labels(fit), drawn$labels) / length(drawn$labels)

fit_plain <- function(network, ...) {
  estimateBlocks(network, ..., degreeCorrected = FALSE, control = list(trace = FALSE))
}

edge_table <- function(A) {
  edges <- Matrix::summary(Matrix::triu(A))
  data.frame(from = edges$i, to = edges$j)
}

# Karrer and Newman's log-likelihood of labels, over that of one block, for a symmetric 0/1 matrix.
profile_likelihood <- function(A, labels) {
  blocks <- Matrix::fac2sparse(factor(labels))
  edges <- as.matrix(blocks %*% Matrix::tcrossprod(A, blocks))
  expected <- tcrossprod(rowSums(edges)) / sum(edges)
  sum((edges * log(edges / expected))[edges > 0]) / 2
}

# Seeds could agree on a bad answer, so each fit must also beat another method's labels, with under
# twice their blocks.
expect_beats_louvain <- function(fits) {
  skip_if_not_installed("igraph")
  A <- sparse_edges(fits[[1]]$network$edges)
  graph <- igraph::graph_from_adjacency_matrix(A, "undirected")
  rival <- withr::with_seed(1, igraph::cluster_louvain(graph, resolution = 2)$membership)
  for (fit in fits) {
    expect_gt(profile_likelihood(A, labels(fit)), profile_likelihood(A, rival))
    expect_lt(ncol(fit$Q), 2 * max(rival))
  }
}

test_that("fifty small blocks are found, alike on one thread and two", {
  set.seed(1)
  drawn <- communities(2500, 50, 9, 7)
  fits <- lapply(1:2, function(threads) {
    set.seed(2)
    estimateBlocks(drawn$network, control = list(trace = FALSE, threads = threads))
  })
  expect_identical(fits[[1]], fits[[2]])
  expect_near(ncol(fits[[1]]$Q), 50, 2)
  expect_lt(share_wrong(fits[[1]], drawn), 0.05)
})

test_that("two modes get the small blocks that show only when both are divided", {
  set.seed(1)
  shares <- rep(list(rep(1 / 12, 12)), 2)
  drawn <- sampleSBM(c(150, 150), shares, 0.05 + diag(0.7, 12))
  expect_identical(dim(fit_plain(partialNetwork(drawn$network, twoMode = TRUE))$Q), c(12L, 12L))
})

test_that("a real network gets good blocks from any seed, with K given or not", {
  fit <- function(seed, ...) withr::with_seed(seed, fit_quietly(coauthorship, ...))
  fits <- c(lapply(1:4, fit), list(fit(5, 85)))
  found <- vapply(fits, function(fit) max(fit$models$evidence), 0)
  expect_lt(diff(range(found)), 0.02 * (max(found) - fit(1, 1)$models$evidence[1]))
  expect_beats_louvain(fits)
})

test_that("blocks too faint for mean-field EM are found, with pairs missing too", {
  set.seed(1)
  drawn <- communities(4000, 2, 5.7, 1.8)
  # missSBM's model is fitted by mean-field EM alone.
  mean_field <- estimateMissSBM(drawn$network, control = list(trace = FALSE, restarts = 1))
  expect_identical(mean_field$bestModel$fittedSBM$nbBlocks, 1L)
  expect_lt(share_wrong(fit_plain(drawn$network, 2), drawn), 0.16)

  seen <- runif(4000) < 0.7
  edges <- edge_table(drawn$network)
  edges <- edges[seen[edges$from] | seen[edges$to], ]
  found <- fit_plain(partialNetwork(edges, nodes = 4000, observedNodes = seen))
  expect_identical(dim(found$Q), c(2L, 2L))
  expect_lt(share_wrong(found, drawn), 0.2)
  expect_near(4000 * diag(found$Q), c(11.4, 11.4), 1.2)
  # The memberships are probabilities, so they foretell the share of labels that are wrong.
  expect_near(1 - mean(apply(found$membership, 1, max)), share_wrong(found, drawn), 0.04)
})

test_that("faint blocks may repel, and the network may be directed or have counts", {
  set.seed(1)
  for (drawn in list(
    communities(3000, 2, 1, 5),
    communities(3000, 2, 2.5, 0.5, directed = TRUE),
    communities(3000, 2, 5, 1, family = "poisson")
  )) {
    found <- fit_plain(drawn$network)
    expect_identical(ncol(found$Q), 2L)
    expect_lt(share_wrong(found, drawn), 0.13)
  }
})

test_that("sparse noise has one block", {
  for (seed in 1:4) {
    set.seed(seed)
    noise <- sampleSBM(2000, 1, 2 * seed / 2000)$network
    expect_identical(ncol(estimateBlocks(noise, control = list(trace = FALSE))$Q), 1L)
  }
})

test_that("estimateMissSBM() skips numbers of blocks on a large network, and finds the best", {
  set.seed(1)
  drawn <- communities(10000, 11, 12, 3)
  fits <- estimateMissSBM(drawn$network, control = list(trace = FALSE))
  expect_identical(fits$vBlocks, c(1L, 10L, 11L))
  expect_identical(fits$bestModel$fittedSBM$nbBlocks, 11L)
  expect_lt(misclassified(fits$bestModel$fittedSBM$memberships, drawn$labels), 20)
})

test_that("networks of odd shapes get the blocks that they plainly have", {
  blocks_of <- function(from, to, ...) {
    set.seed(1)
    dim(fit_plain(partialNetwork(data.frame(from, to), ...))$Q)
  }
  expect_identical(blocks_of(1, 2:600), c(2L, 2L))
  expect_identical(blocks_of(1, 2, nodes = 600), c(1L, 1L))
  expect_identical(blocks_of(rep(1:2, each = 300), 1:600, twoMode = TRUE), c(2L, 2L))
  cliques <- edge_table(Matrix::bdiag(rep(list(1 - diag(15)), 40)))
  expect_identical(blocks_of(cliques$from, cliques$to), c(40L, 40L))
  # These counts add up to more than 32 bits hold.
  expect_identical(ncol(fit_plain(partialNetwork(cbind(cliques, n = 1e9), value = "n"))$Q), 40L)
})

test_that("the settings of missSBM's path change nothing here, and say so", {
  found <- function(...) {
    set.seed(1)
    network <- communities(200, 4, 7, 4)$network
    estimateBlocks(network, degreeCorrected = FALSE, control = list(trace = FALSE, ...))$models
  }
  usual <- found()
  settings <- list(iterates = 0, exploration = "none", warmChain = TRUE, stopOnDegenerate = FALSE)
  for (name in names(settings)) {
    expect_ignored(other <- do.call(found, settings[name]), name)
    expect_identical(other, usual)
  }
})

test_that("with node effects, blocks are not lost where edges are dense", {
  set.seed(1)
  drawn <- sampleSBM(100, c(0.5, 0.5), assortative(c(0.48, 0.48), 0.28))
  expect_lt(misclassified(labels(fit_quietly(drawn$network, 2, NULL, TRUE)), drawn$labels), 8)

  flights <- partialNetwork(system.file("extdata", "flights.csv", package = "varsbm"))
  fits <- lapply(1:4, \(seed) withr::with_seed(seed, fit_quietly(flights, degreeCorrected = TRUE)))
  gains <- vapply(fits, function(fit) diff(range(fit$models$evidence)), 0)
  expect_gt(min(gains) / max(gains), 0.95)
  expect_beats_louvain(fits)
})

test_that("a model whose only fit has a block with no node does not stop the search", {
  set.seed(7)
  drawn <- with_attributes(2000, 3, 5, 6)
  expect_identical(nrow(fit_quietly(drawn$A)$Q), 3L)
})
