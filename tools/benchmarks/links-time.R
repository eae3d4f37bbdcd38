# Times estimateLinks() with doubtful zeros, and with half of the pairs hidden.
# Arguments: the file for the result, and a file with a matrix.
arguments <- commandArgs(TRUE)
library(varsbm)
A <- readRDS(arguments[2])
two_modes <- nrow(A) != ncol(A)
set.seed(1)
hidden <- matrix(runif(length(A)) < 0.5, nrow(A))
if (!two_modes) {
  hidden <- upper.tri(A) & hidden | t(upper.tri(A) & hidden)
}
seconds <- function(x, recorded) {
  network <- partialNetwork(x, twoMode = two_modes, na = NA)
  once <- \() system.time(estimateLinks(network, list(trace = FALSE, threads = 1), recorded))[[3]]
  stats::median(replicate(3, once()))
}
saveRDS(c(zeros = seconds(A, 0.9), half = seconds(replace(A, hidden, NA), 1)), arguments[1])
