# Fits ten million planted ratings by 70,000 people of 10,000 items. The argument is a file for the
# result.
library(varsbm)
source("tools/benchmarks/measure.R")
set.seed(1)
size <- c(row = 7e4, col = 1e4)
factors <- lapply(size, function(count) matrix(rnorm(count * 20), count) %*% diag(0.7 / sqrt(1:20)))
cells <- lapply(size, function(count) sample.int(count, 1.06e7, TRUE, rlnorm(count)))
cells <- lapply(cells, `[`, !duplicated(cells$row + size[1] * cells$col))
means <- 3.5 + rnorm(size[1], 0, 0.4)[cells$row] + rnorm(size[2], 0, 0.5)[cells$col]
for (k in 1:20) {
  means <- means + factors$row[cells$row, k] * factors$col[cells$col, k]
}
stars <- function(means) as.integer(pmin(pmax(round(means), 1), 5))
all <- data.frame(from = cells$row, to = cells$col, value = stars(means + rnorm(means, 0, 0.7)))
test <- 1:1e5
best <- rowMeans(sapply(qnorm(ppoints(50), 0, 0.7), function(noise) stars(means[test] + noise)))
network <- partialNetwork(all[-test, ], "unlisted", nodes = as.list(size), twoMode = TRUE)
all <- all[test, ]
rm(cells, means)
run <- timed(function() estimateValues(network, on_cores(2)))
row <- data.frame(
  ratings = network$nbEdges, seconds = run$seconds, "peak GB" = peak_gigabytes(),
  RMSE = scoreLinks(run$value, all)$rmse, "the truth's" = sqrt(mean((best - all$value)^2)),
  "topLinks() s" = timed(function() topLinks(run$value))$seconds, check.names = FALSE
)
saveRDS(row, commandArgs(TRUE))
