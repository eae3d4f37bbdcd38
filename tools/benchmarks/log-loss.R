# The log-loss of estimateBlocks() on a hidden tenth of the pairs, for each hidden edge, over five
# masks. Arguments: the file for the result, and a file with a sparse matrix.
library(varsbm)
source("tools/benchmarks/measure.R")
arguments <- commandArgs(TRUE)
A <- as.matrix(readRDS(arguments[2]))
all_pairs <- which(upper.tri(A), arr.ind = TRUE)
losses <- over_seeds(5, function() {
  pairs <- all_pairs[sample(nrow(all_pairs), nrow(all_pairs) / 10), ]
  chances <- predict(fit_quietly(replace(A, rbind(pairs, pairs[, 2:1]), NA)), pairs)
  -sum(log(pmax(ifelse(A[pairs] == 1, chances, 1 - chances), 1e-9))) / sum(A[pairs])
})
saveRDS(mean(losses), arguments[1])
