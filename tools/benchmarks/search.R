# The sections of tools/bench on finding the number of blocks.

largest_component <- function(A) {
  parts <- igraph::components(igraph::graph_from_adjacency_matrix(A, "undirected"))
  kept <- parts$membership == which.max(parts$csize)
  A[kept, kept]
}

real_networks <- function() {
  with_peer <- has_graph_tool()
  names <- c(
    "cond-mat", "astro-ph", "as-22july06", "cond-mat-2003", "email-Enron", "cond-mat-2005",
    "pgp-strong-2009"
  )
  rows <- lapply(names, function(name) {
    A <- largest_component(collection_network(name))
    on_threads <- function(threads) {
      timed(function() varsbm::estimateBlocks(A, control = on_cores(threads)), 3)
    }
    two <- on_threads(2)
    one <- on_threads(1)
    peer <- list(seconds = NA, blocks = NA, share = NA)
    if (with_peer) {
      peer <- against_graph_tool(A, list(labels(one$value)))
    }
    data.frame(
      name,
      nodes = nrow(A),
      "varsbm s" = one$seconds,
      "graph-tool s" = peer$seconds,
      ratio = peer$seconds / one$seconds,
      K = ncol(one$value$Q),
      "its K" = peer$blocks,
      "% of its gain" = 100 * peer$share,
      "gain from two threads" = one$seconds / two$seconds,
      identical = identical(one$value, two$value),
      check.names = FALSE
    )
  })
  report("real", "Real networks with nothing given, one thread each", rows)
}

# Equal blocks with this mean degree, at `ratio` times the Kesten-Stigum limit.
faint_rates <- function(n, blocks, degree, ratio) {
  contrast <- sqrt(ratio * degree)
  (matrix(degree - contrast, blocks, blocks) + diag(blocks * contrast, blocks)) / n
}

# The labels of belief propagation when it is given the true rates, and equal blocks.
informed_labels <- function(A, Q, sweeps = 300) {
  edges <- Matrix::summary(methods::as(A, "generalMatrix"))
  reverse <- match(paste(edges$j, edges$i), paste(edges$i, edges$j))
  into <- Matrix::sparseMatrix(edges$j, seq_along(edges$j), x = 1, dims = c(nrow(A), nrow(edges)))
  normalised <- function(x) x / rowSums(x)
  messages <- normalised(matrix(1 + runif(nrow(edges) * ncol(Q)), nrow(edges)))
  for (sweep in seq_len(sweeps)) {
    factors <- messages %*% (Q * nrow(A))
    beliefs <- normalised(exp(as.matrix(into %*% log(factors))))
    # The pairs without an edge keep the blocks equal in size.
    for (step in 1:3) {
      beliefs <- normalised(beliefs / rep(colSums(beliefs), each = nrow(A)))
    }
    messages <- (messages + normalised(beliefs[edges$i, ] / factors[reverse, ])) / 2
  }
  max.col(beliefs, "first")
}

# 0 is chance and 1 is exact.
overlap <- function(found, planted) {
  chance <- 1 / max(planted)
  (1 - varsbm::misclassified(found, planted) / length(planted) - chance) / (1 - chance)
}

# `unseen` is the share of nodes whose pairs with each other are missing.
faint_draw <- function(blocks, degree, ratio, unseen, n = 1e4) {
  Q <- faint_rates(n, blocks, degree, ratio)
  drawn <- varsbm::sampleSBM(n, rep(1 / blocks, blocks), Q)
  seen <- runif(n) >= unseen
  edges <- Matrix::summary(Matrix::triu(drawn$network))
  edges <- data.frame(from = edges$i, to = edges$j)[seen[edges$i] | seen[edges$j], ]
  network <- varsbm::partialNetwork(edges, nodes = n, observedNodes = seen)
  fit <- function(blocks) varsbm::estimateBlocks(network, blocks, control = on_cores(2))
  found <- timed(function() fit(NULL))
  c(
    "overlap, K given" = overlap(labels(fit(blocks)), drawn$labels),
    "given the rates" = if (unseen == 0 && ratio > 0) {
      overlap(informed_labels(drawn$network, Q), drawn$labels)
    } else {
      NA
    },
    "share with K found" = ncol(found$value$Q) == if (ratio > 0) blocks else 1,
    "seconds to find it" = found$seconds
  )
}

faint_blocks <- function() {
  settings <- data.frame(
    blocks = c(2, 2, 3, 4, 3, 2, 2),
    degree = c(5, 5, 8, 6, 8, 5, 8),
    ratio = c(1.3, 1.5, 1.5, 1.8, 2, 0, 0),
    unseen = c(0, 0, 0, 0, 0.5, 0, 0.5)
  )
  rows <- lapply(seq_len(nrow(settings)), function(row) {
    draws <- vapply(1:10, function(seed) {
      set.seed(seed)
      do.call(faint_draw, settings[row, ])
    }, numeric(4))
    cbind(settings[row, ], t(rowMeans(draws)))
  })
  report("faint", "Sparse networks of 10,000 nodes; means of 10 draws", rows)
}

many_blocks <- function() {
  settings <- data.frame(inside = c(15, 10, 6, 6, 25), outside = c(5, 10, 6, 10, 125))
  rows <- lapply(seq_len(nrow(settings)), function(row) {
    between <- settings$outside[row] / 2450
    Q <- matrix(between, 50, 50) + diag(settings$inside[row] / 50 - between, 50)
    draws <- vapply(1:10, function(seed) {
      set.seed(seed)
      drawn <- varsbm::sampleSBM(2500, rep(1 / 50, 50), Q)
      run <- timed(function() varsbm::estimateBlocks(drawn$network, control = on_cores(2)))
      c(ncol(run$value$Q), varsbm::misclassified(labels(run$value), drawn$labels), run$seconds)
    }, numeric(3))
    cbind(
      settings[row, ],
      "least K" = min(draws[1, ]),
      "most K" = max(draws[1, ]),
      "% misplaced" = mean(draws[2, ]) / 25,
      seconds = mean(draws[3, ])
    )
  })
  report("many", "50 blocks of about 50 nodes, by mean degree inside and outside; 10 draws", rows)
  planted_levels()
}

planted_levels <- function(draws = 3) {
  equal <- function(n, Q) varsbm::sampleSBM(n, rep(1 / nrow(Q), nrow(Q)), Q)$network
  together <- function(count, size) kronecker(diag(count), matrix(1, size, size))
  kinds <- list(
    "40 cliques of five" = \() together(40, 5) - diag(200),
    "200 blocks in 20,000 nodes" = \() equal(2e4, faint_rates(2e4, 200, 20, 10)),
    "20 blocks in 4 groups" = \() equal(1000, 0.002 + 0.03 * together(4, 5) + diag(0.3, 20))
  )
  of_kind <- function(planted, draw) {
    levels <- over_seeds(draws, function() {
      fit <- varsbm::estimateBlocks(draw(), control = on_cores(2))
      paste(c(nrow(fit$Q), vapply(fit$hierarchy, max, 0L)), collapse = " in ")
    })
    data.frame(planted, found = paste(levels, collapse = "; "))
  }
  report("many, levels", "The levels found in each draw", Map(of_kind, names(kinds), kinds))
}
