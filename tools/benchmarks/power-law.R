# estimateLinks() and topLinks() on 100,000 nodes and 500,000 edges whose degrees follow a power law
# of exponent 2.1. Argument: the file for the result.
library(varsbm)
source("tools/benchmarks/measure.R")
seconds <- function(work) system.time(work)[["elapsed"]]

set.seed(1)
n <- 1e5
ends <- replicate(2, sample(n, 7e5, TRUE, seq_len(n)^(-1 / 1.1)))
edges <- data.table::data.table(from = pmin(ends[, 1], ends[, 2]), to = pmax(ends[, 1], ends[, 2]))
edges <- unique(edges[edges$from != edges$to, ])[1:5e5, ]
time <- seconds({
  network <- partialNetwork(edges, nodes = n, directed = FALSE)
  links <- estimateLinks(network, list(trace = FALSE), recorded = 0.9)
})
ranking <- seconds(topLinks(links, 1000))
result <- list(seconds = time, topLinks = ranking, GB = peak_gigabytes(), heldOut = links$heldOut)
saveRDS(result, commandArgs(TRUE)[1])
