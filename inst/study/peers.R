# The packages that the paper compares with, used as black boxes where they are installed.

has_peer <- function(package) suppressMessages(requireNamespace(package, quietly = TRUE))

missSBM_best <- function(A, vBlocks) {
  # Versions before 1.1 take a plain list.
  control <- if (utils::packageVersion("missSBM") >= "1.1") missSBM::missSBM_param else list
  fits <- suppressWarnings(missSBM::estimateMissSBM(
    A,
    vBlocks,
    "dyad",
    control = control(trace = FALSE)
  ))
  fits$bestModel
}

# As in the paper: no penalty, and the number of blocks as the rank.
softImpute_matrix <- function(A, rank) {
  fit <- suppressWarnings(softImpute::softImpute(A * 1, rank.max = rank, lambda = 0))
  pmin(pmax(fit$u %*% (fit$d * t(fit$v)), 0), 1)
}
