# A table with these `means` and normal noise, of which a share is `hidden`.
noisy_table <- function(means, deviation = 1, share = 0.1) {
  hide_cells(means + rnorm(length(means), 0, deviation), share, means)
}

hide_cells <- function(full, share = 0.1, means = full) {
  hidden <- arrayInd(sample(length(full), share * length(full)), dim(full))
  network <- varsbm::partialNetwork(replace(full, hidden, NA), twoMode = TRUE, na = NA)
  list(network = network, hidden = hidden, truth = full[hidden], means = means[hidden], full = full)
}

low_rank <- function(rows, columns, rank) {
  matrix(rnorm(rows * rank), rows) %*% matrix(rnorm(rank * columns), rank)
}

fit_values <- function(...) varsbm::estimateValues(..., control = list(trace = FALSE, threads = 1))

rmse <- function(a, b) sqrt(mean((a - b)^2))

# softImpute on the residuals from row and column means, with its penalty chosen on held-out cells.
tuned_softImpute <- function(x) {
  path <- function(x, steps) {
    means <- function(x) replace(rowMeans(x, na.rm = TRUE), rowSums(!is.na(x)) == 0, 0)
    rows <- means(x - mean(x, na.rm = TRUE)) + mean(x, na.rm = TRUE)
    base <- outer(rows, means(t(x - rows)), `+`)
    penalties <- softImpute::lambda0(x - base) * exp(seq(log(0.7), log(0.02), length.out = 10))
    next_fit <- function(last, penalty) {
      most <- min(dim(x) - 1, 50)
      suppressWarnings(softImpute::softImpute(x - base, most, penalty, warm.start = last))
    }
    fits <- Reduce(next_fit, penalties[steps], NULL, accumulate = TRUE)[-1]
    lapply(fits, function(fit) base + fit$u %*% (fit$d * t(fit$v)))
  }
  held <- sample(which(!is.na(x)), sum(!is.na(x)) / 10)
  errors <- vapply(path(replace(x, held, NA), 1:10), \(fitted) rmse(fitted[held], x[held]), 0)
  path(x, which.min(errors))[[1]]
}

# Friendships among people on a ring: near ones are likelier, and both tend to name each other.
ring_survey <- function(count) {
  places <- runif(count)
  apart <- abs(outer(places, places, `-`))
  close <- matrix(runif(count^2), count) < 0.8 * exp(-12 * pmin(apart, 1 - apart))
  close <- upper.tri(close) & close
  (close | t(close)) * rbinom(count^2, 1, rbeta(count, 6, 2))
}

without_answers <- function(A, share = 0.25) {
  silent <- sample(nrow(A), round(share * nrow(A)))
  varsbm::partialNetwork(replace(A, row(A) %in% silent, NA), directed = TRUE, na = NA)
}

survey_statistics <- function(A) {
  A <- as.matrix(A)
  paths <- `diag<-`(A %*% A, 0)
  closed <- sum(paths * A) / sum(paths)
  c(density = mean(A), reciprocity = sum(A * t(A)) / sum(A), transitivity = closed)
}

# For each statistic, the relative error of its pooled estimate; then whether its interval holds.
pooled_outcome <- function(completed, A) {
  each <- sapply(completed, survey_statistics)
  errors <- rowMeans(each) - survey_statistics(A)
  reach <- qt(0.975, ncol(each) - 1) * sqrt((1 + 1 / ncol(each)) * apply(each, 1, var))
  c(errors / survey_statistics(A), abs(errors) < reach)
}
