# One measurement of estimateBlocks() on a planted network: 8 equal blocks, and a mean degree of 20.
# Arguments: the file for the result, n, threads, and the kind of network.
library(varsbm)
source("tools/benchmarks/measure.R")
arguments <- commandArgs(TRUE)
n <- as.numeric(arguments[2])
options(varsbm.threads = as.integer(arguments[3]))
kind <- sub(",.*", "", arguments[4])

set.seed(1)
Q <- (matrix(6, 8, 8) + diag(112, 8)) / n
shares <- rep(1 / 8, 8)
flows <- list(mean = Q + diag(112, 8) / n, edgeChance = Q)
two_modes <- kind == "two modes"
drawn <- switch(
  kind,
  "attributes" = ,
  "layers" = ,
  "plain" = sampleSBM(n, shares, Q),
  "corrected" = sampleSBM(n, shares, Q, nodeEffects = runif(n)^(-1 / 3) / 1.5),
  "two modes" = sampleSBM(c(n, n) / 2, list(shares, shares), 2 * Q),
  "flows" = sampleSBM(n, shares, flows, family = "weighted"),
  sampleSBM(n, shares, Q, family = "poisson")
)
layers <- if (kind == "layers") {
  same_blocks <- function() {
    other <- sampleSBM(n, shares, Q)
    place <- order(other$labels)[rank(drawn$labels, ties.method = "first")]
    other$network[place, place]
  }
  list(a = drawn$network, b = same_blocks(), c = same_blocks())
}
# Five of the ten go with the blocks.
attributes <- if (kind == "attributes") {
  as.data.frame(cbind(matrix(rnorm(40), 8)[drawn$labels, ], matrix(0, n, 5)) + rnorm(10 * n))
}
invisible(gc())
seconds <- system.time(
  fit <- estimateBlocks(
    partialNetwork(if (is.null(layers)) drawn$network else layers, twoMode = two_modes),
    if (two_modes) list(row = 8, col = 8) else 8,
    degreeCorrected = if (!endsWith(arguments[4], "given")) kind == "corrected",
    control = list(trace = FALSE),
    attributes = attributes
  )
)[["elapsed"]]
by_mode <- function(x) if (two_modes) x else list(x)
wrong <- sum(mapply(misclassified, by_mode(labels(fit)), by_mode(drawn$labels)))
saveRDS(list(seconds = seconds, GB = peak_gigabytes(), mislabelled = wrong / n), arguments[1])
