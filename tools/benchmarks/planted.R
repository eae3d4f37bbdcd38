# One measurement on the planted network: 8 equal blocks, and a mean degree of 20.
# Arguments: the file for the result, n, threads, and "pairs", "nodes" or "links".
library(varsbm)
source("tools/benchmarks/measure.R")
arguments <- commandArgs(TRUE)
n <- as.numeric(arguments[2])
options(varsbm.threads = as.integer(arguments[3]))
mode <- arguments[4]
seconds <- function(work) system.time(work)[["elapsed"]]

set.seed(1)
drawn <- sampleSBM(n, rep(1 / 8, 8), (matrix(6, 8, 8) + diag(112, 8)) / n)
M <- matrix(runif(8 * n), n)
product <- median(replicate(5, seconds(drawn$network %*% M)))

edges <- Matrix::summary(Matrix::triu(drawn$network))[1:2]
drawn$network <- M <- NULL
if (mode == "nodes") {
  seen <- runif(n) < 0.5
  observation <- list(observedNodes = seen)
  kept <- seen[edges$i] | seen[edges$j]
} else {
  missing <- cbind(sample.int(n, 5 * n, TRUE), sample.int(n, 5 * n, TRUE))
  observation <- list(missing = missing)
  key <- function(i, j) pmin(i, j) * n + pmax(i, j)
  kept <- !key(edges$i, edges$j) %in% key(missing[, 1], missing[, 2])
}
edges <- data.frame(from = edges$i[kept], to = edges$j[kept])

control <- missSBM_param(trace = FALSE)
time <- seconds({
  network <- do.call(partialNetwork, c(list(edges, nodes = n), observation))
  result <- switch(
    mode,
    links = estimateLinks(network, control),
    estimateMissSBM(network, 8, if (mode == "nodes") "node" else "dyad", control = control)
  )
})
ranking <- seconds(topLinks(result))
peak <- peak_gigabytes()

sbm <- if (mode != "links") result$bestModel$fittedSBM
saveRDS(
  list(
    seconds = time,
    product = product,
    topLinks = ranking,
    GB = peak,
    tau = sbm$probMemberships,
    mislabelled = if (mode != "links") misclassified(sbm$memberships, drawn$labels) / n,
    heldOut = if (mode == "links") result$heldOut
  ),
  arguments[1],
  compress = FALSE
)
