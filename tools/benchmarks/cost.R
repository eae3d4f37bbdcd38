# The section of tools/bench that asks whether the cost of a fit follows the network's edges.

cost <- function() {
  seconds <- function(network, ...) timed(function() fit_quietly(network, ...), 3)$seconds
  row <- function(work, seconds, against, usual) {
    data.frame(work, seconds, against, ratio = seconds / usual)
  }
  set.seed(1)
  hubs <- varsbm::partialNetwork(igraph::sample_pa(5e4, m = 10))
  even <- varsbm::sampleSBM(5e4, rep(1 / 8, 8), (diag(8, 8) + 0.5) / 7500, TRUE)$network
  z <- rep(1:4, 50)
  layers <- replicate(200, coins(ifelse(outer(z, z, "=="), 0.1, 0.03)), FALSE)
  few <- varsbm::partialNetwork(layers[1:20])
  many <- varsbm::partialNetwork(layers)
  plain <- varsbm::sampleSBM(3000, rep(1 / 3, 3), diag(0.01, 3) + 0.003)$network
  trait <- list(factor(sample(4, 3000, TRUE)))
  wide <- varsbm::sampleSBM(1e5, rep(1 / 3, 3), (diag(30, 3) + 9) / 1e5)$network
  sides <- list(factor(sample(4, 1e5, TRUE)))
  named <- function(n) {
    drawn <- varsbm::sampleSBM(n, c(0.5, 0.5), (diag(20, 2) + 5) / n)$network
    `dimnames<-`(drawn, list(seq_len(n), seq_len(n)))
  }
  large <- named(9000)
  both <- suppressMessages(varsbm::partialNetwork(list(large = large, small = named(400))))
  alone <- c(small = seconds(plain), wide = seconds(wide))
  report("cost", "Seconds on one thread: the median of three seeds", list(
    row("preferential attachment, 50,000 nodes", seconds(hubs), "planted blocks", seconds(even)),
    row("200 layers on 200 nodes", seconds(many), "20 layers", seconds(few)),
    row("3,000 nodes and a factor", seconds(plain, covariates = trait), "none", alone[[1]]),
    row("100,000 nodes and a factor", seconds(wide, covariates = sides), "none", alone[[2]]),
    row("a layer of 400 nodes beside 9,000", seconds(both), "the 9,000 alone", seconds(large))
  ))
  works <- c("spatial", "covariate", "truth", "attributes", "ratings", "layers")
  report("cost, alone", "Each in a process of its own", lapply(works, function(work) {
    in_own_process(work, script = "planted-cost.R")
  }))
}
