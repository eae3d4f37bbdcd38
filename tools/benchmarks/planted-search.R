# One fit of the planted network: 8 equal blocks, and a mean degree of 20.
# Arguments: the result's file, n, threads, the function to call, and "given" or "found" for K.
library(varsbm)
source("tools/benchmarks/measure.R")
arguments <- commandArgs(TRUE)
n <- as.numeric(arguments[2])
options(varsbm.threads = as.integer(arguments[3]))

set.seed(1)
drawn <- sampleSBM(n, rep(1 / 8, 8), (matrix(6, 8, 8) + diag(112, 8)) / n)
invisible(gc())
seconds <- system.time(
  fit <- match.fun(arguments[4])(
    drawn$network,
    if (arguments[5] == "given") 8,
    control = list(trace = FALSE)
  )
)[["elapsed"]]
peak <- peak_gigabytes()
tau <- if (inherits(fit, "varsbm_blocks")) {
  fit$membership
} else {
  fit$bestModel$fittedSBM$probMemberships
}
saveRDS(list(seconds = seconds, GB = peak, tau = tau), arguments[1], compress = FALSE)
