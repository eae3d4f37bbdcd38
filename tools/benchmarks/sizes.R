# The sections of tools/bench on how the search grows with a network.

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
  on_threads <- function(threads) {
    timed(function() varsbm::estimateBlocks(A, control = on_cores(threads)), 3)
  }
  # The three take turns, so that a drift in the machine's speed falls on all.
  turn <- function() list(timed(function() A %*% M, 21), on_threads(1), on_threads(2))
  turns <- replicate(5, turn(), simplify = FALSE)
  ratio <- function(a, b) stats::median(sapply(turns, \(it) it[[a]]$seconds / it[[b]]$seconds))
  one <- turns[[1]][[2]]
  report(
    "challenge",
    "The Graph Challenge's 20,000 nodes with nothing given",
    list(data.frame(
      seconds = one$seconds,
      "in products with 32 columns" = ratio(2, 1),
      K = nrow(one$value$Q),
      misplaced = varsbm::misclassified(labels(one$value)[planted[[1]]], planted[[2]]),
      "gain from two threads" = ratio(2, 3),
      identical = identical(one$value, turns[[1]][[3]]$value),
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

curves <- function(draws = 3) {
  sizes <- c(1, 2, 5, 10, 20, 50, 100, 200, 500, 1000) * 100
  points <- expand.grid(n = sizes, kind = names(curve_kinds), stringsAsFactors = FALSE)
  rows <- Map(curve_point, points$kind, points$n, draws)
  report("curves", paste("Planted blocks with nothing given, one thread,", draws, "draws"), rows)
}
