# The time and the peak memory of one piece of work, and of what is asked of its result.
# Arguments: the file for the result, and the name of the work.
library(varsbm)
source("tools/benchmarks/measure.R")
arguments <- commandArgs(TRUE)

# The peak is that of the process so far.
row <- function(work, expression) {
  seconds <- system.time(expression)[["elapsed"]]
  data.frame(work, seconds, "peak GB" = peak_gigabytes(), check.names = FALSE)
}

works <- list(
  spatial = function() {
    network <- igraph::sample_grg(1e5, sqrt(3 / 1e5))
    rbind(
      row("blocks for 100,000 spatial nodes", fit <- fit_quietly(network)),
      row("then predict() for one pair", predict(fit, cbind(1, 2)))
    )
  },
  covariate = function() {
    network <- sampleSBM(5e4, rep(1 / 3, 3), (diag(30, 3) + 9) / 5e4)$network
    other <- list(sampleSBM(5e4, 1, matrix(2e-4))$network)
    rbind(
      row("blocks for 50,000 planted nodes", fit_quietly(network)),
      row("then with a sparse network as a covariate", fit_quietly(network, covariates = other))
    )
  },
  truth = function() {
    draw <- function() sampleSBM(1e5, 1, matrix(1e-4))$network
    fit <- fit_quietly(draw(), 1)
    truth <- draw()
    row("scoreLinks() on a sparse truth of 100,000 nodes", scoreLinks(fit, truth))
  },
  attributes = function() {
    drawn <- sampleSBM(2500, rep(1 / 4, 4), diag(0.012, 4) + 0.002)
    traits <- matrix(rnorm(1200, sd = 0.3), 4)[drawn$labels, ] + rnorm(2500 * 300)
    links <- estimateLinks(drawn$network, one_thread, recorded = 0.9, attributes = traits)
    row("topLinks() with 300 attributes, 2,500 nodes", topLinks(links))
  },
  ratings = function() {
    cells <- sample(5e7, 5e5) - 1
    ratings <- Matrix::sparseMatrix(cells %% 1e4 + 1, cells %/% 1e4 + 1, x = sample(5, 5e5, TRUE))
    network <- partialNetwork(ratings, missing = "unlisted", twoMode = TRUE)
    fit <- fit_quietly(network, list(row = 2, col = 2))
    row("simulate() of 10,000 by 5,000 ratings", simulate(fit))
  },
  layers = function() {
    z <- rep(1:4, 50)
    fit <- fit_quietly(replicate(50, coins(ifelse(outer(z, z, "=="), 0.1, 0.03)), FALSE))
    grDevices::png(tempfile())
    row("plot() of 50 layers", print(plot(fit)))
  }
)

set.seed(1)
saveRDS(works[[arguments[2]]](), arguments[1])
