# The sections of tools/bench on how the search grows with a network.
#   VARSBM_CHALLENGE  in github.com/graphchallenge/GraphChallenge, the folder
#                     StochasticBlockPartition/data/streaming/emergingEdges/20000_nodes

graph_challenge <- function() {
  folder <- data_path("VARSBM_CHALLENGE")
  if (is.null(folder)) {
    return()
  }
  read <- function(part) {
    name <- paste0("simulated_blockmodel_graph_20000_nodes_edgeSample_", part, ".tsv")
    utils::read.delim(file.path(folder, name), header = FALSE)
  }
  edges <- do.call(rbind, lapply(1:10, read))
  A <- Matrix::sparseMatrix(edges[[1]], edges[[2]], x = as.numeric(edges[[1]] != edges[[2]]))
  planted <- read("truePartition")
  M <- matrix(runif(32 * nrow(A)), nrow(A))
  product <- timed(function() A %*% M, 21)$seconds
  on_threads <- function(threads) {
    timed(function() varsbm::estimateBlocks(A, control = list(trace = FALSE, threads = threads)), 5)
  }
  one <- on_threads(1)
  two <- on_threads(2)
  show_table(
    "The Graph Challenge's 20,000 nodes with nothing given",
    list(data.frame(
      seconds = one$seconds,
      "in products with 32 columns" = one$seconds / product,
      K = nrow(one$value$Q),
      misplaced = varsbm::misclassified(labels(one$value)[planted[[1]]], planted[[2]]),
      "gain from two threads" = one$seconds / two$seconds,
      identical = identical(one$value, two$value),
      check.names = FALSE
    ))
  )
}

# The number of blocks, the mean degree, and the ratio to the Kesten-Stigum limit.
curve_kinds <- list(
  "4 clear blocks" = function(n) c(4, 12, 6),
  "2 faint blocks" = function(n) c(2, 8, 2),
  "more blocks with more nodes" = function(n) c(round(sqrt(n) / 3), 20, 10)
)

curve_point <- function(kind, n, draws) {
  setting <- curve_kinds[[kind]](n)
  Q <- faint_rates(n, setting[1], setting[2], setting[3])
  found <- over_seeds(draws, function() {
    drawn <- varsbm::sampleSBM(n, rep(1 / setting[1], setting[1]), Q)
    seconds <- system.time(fit <- fit_quietly(drawn$network), FALSE)[["elapsed"]]
    c(seconds, overlap(labels(fit), drawn$labels), nrow(fit$Q) == setting[1])
  })
  data.frame(
    kind,
    n,
    seconds = stats::median(found[, 1]),
    overlap = mean(found[, 2]),
    "draws with K found" = sum(found[, 3]),
    check.names = FALSE
  )
}

# vignettes/performance.Rmd plots these.
curves <- function(draws = 3) {
  sizes <- c(1, 2, 5, 10, 20, 50, 100, 200, 500, 1000) * 100
  points <- expand.grid(n = sizes, kind = names(curve_kinds), stringsAsFactors = FALSE)
  rows <- Map(curve_point, points$kind, points$n, draws)
  show_table(paste("Planted blocks with nothing given, one thread,", draws, "draws"), rows)
}
