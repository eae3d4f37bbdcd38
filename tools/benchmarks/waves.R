# The sections of tools/bench on networks over time.
source("tests/testthat/helper-waves.R")

# Matias and Miele's two faint blocks. Both packages are timed told K, and choosing it from 1 to 4.
faint_waves <- function() {
  has_peer <- needs_peer("dynsbm")
  of_peer <- function(drawn, blocks) {
    if (!has_peer) {
      return(c(NA, NA))
    }
    Y <- aperm(simplify2array(lapply(drawn$network, as.matrix)), c(3, 1, 2))
    fits <- timed_once(dynsbm::select.dynsbm(
      Y, Qmin = min(blocks), Qmax = max(blocks), edge.type = "binary", nb.cores = 1, plot = FALSE
    ))
    c(adjusted_rand(c(fits$value[[match(2, blocks)]]$membership), c(drawn$labels)), fits$seconds)
  }
  of_task <- function(task, given, blocks, draws) {
    found <- colMeans(over_seeds(draws, function() {
      drawn <- planted_waves(100, matrix(c(0.25, 0.1, 0.1, 0.2), 2), 5, 0.75)
      network <- as_waves(drawn)
      ours <- timed_once(fit_quietly(network, given))
      c(adjusted_rand(c(labels(ours$value)), c(drawn$labels)), ours$seconds, of_peer(drawn, blocks))
    }))
    names(found) <- c("ARI", "seconds", "dynsbm's ARI at K = 2", "dynsbm s")
    data.frame(task, as.list(found), ratio = found[[4]] / found[[2]], check.names = FALSE)
  }
  report("faint waves", "100 nodes over 5 waves", list(
    of_task("told K, 20 draws", 2, 2, 20),
    of_task("choosing K, 5 draws", NULL, 1:4, 5)
  ))
}

planted_dynamics <- function(draws = 10) {
  of_setting <- function(setting, count, ..., blocks = NULL) {
    settings <- list(...)
    found <- over_seeds(count, function() {
      drawn <- do.call(planted_waves, settings)
      fit <- timed_once(fit_quietly(as_waves(drawn), blocks))
      z <- labels(fit$value)
      K <- max(drawn$labels)
      wrong <- varsbm::misclassified(c(z), c(drawn$labels)) / length(z)
      overlap <- 1 - wrong * K / (K - 1)
      agreement <- c(adjusted_rand(c(z), c(drawn$labels)), overlap, count_moves(z))
      c(100 * (nrow(fit$value$Q) == K), agreement, count_moves(drawn$labels), fit$seconds)
    })
    titles <- c("% with the right K", "ARI", "overlap", "moves", "true moves", "seconds")
    data.frame(setting, as.list(stats::setNames(colMeans(found), titles)), check.names = FALSE)
  }
  sparse <- matrix(c(7.9, 4.1, 4.1, 7.9), 2) / 2000
  report("planted waves", "Planted waves", list(
    of_setting("sparse: 2,000 nodes, 10 waves", draws, 2000, sparse, 10, 0.85),
    of_setting("the same, told K", draws, 2000, sparse, 10, 0.85, blocks = 2),
    of_setting("noise, ties last 0.8", 4 * draws, 150, 0.08, 5, 1, 0.8),
    of_setting("three blocks, 5% move, ties last 0.5", draws, 150, three_blocks, 5, 0.95, 0.5),
    of_setting("three blocks, 5% move, ties last 0.8", draws, 150, three_blocks, 5, 0.95, 0.8),
    of_setting("three blocks, none moves, ties last 0.5", draws, 150, three_blocks, 5, 1, 0.5)
  ))
}

# Each of the last three waves is forecast from all before it.
forecasts <- function(seeds = 3) {
  data <- read_data("VARSBM_WAVES")
  if (is.null(data)) {
    return()
  }
  of_wave <- function(waves, at, estimate) {
    fit <- timed_once(estimate(varsbm::partialNetwork(waves[seq_len(at - 1)], time = TRUE)))
    truth <- as.matrix(waves[[at]])
    all <- varsbm::scoreLinks(fit$value, truth)
    new <- varsbm::scoreLinks(fit$value, replace(truth, as.matrix(waves[[at - 1]]) != 0, NA))
    total <- sum(stats::predict(fit$value)) / sum(truth)
    c(100 * c(all$auc, new$auc), all$error, total, fit$seconds)
  }
  of_data <- function(name, targets, call) {
    estimate <- function(network) getExportedValue("varsbm", call)(network, control = one_thread)
    of_target <- \(at) colMeans(over_seeds(seeds, \() of_wave(data[[name]], at, estimate)))
    found <- vapply(targets, of_target, numeric(5))
    means <- stats::setNames(rowMeans(found)[-4], c("AUC", "on new links", "error", "seconds"))
    totals <- list("least expected total" = min(found[4, ]), most = max(found[4, ]))
    data.frame(name, call, as.list(means), totals, check.names = FALSE)
  }
  targets <- rep(list(enron = 9:11, colab = 8:10, students = 5), 2)
  calls <- rep(c("estimateLinks", "estimateBlocks"), each = 3)
  report("forecasts", "Forecasts of the next wave", Map(of_data, names(targets), targets, calls))
}

many_waves <- function(n = 1e5) {
  Q <- (matrix(6, 4, 4) + diag(56, 4)) / n
  of_size <- function(waves, persistence) {
    set.seed(1)
    drawn <- planted_waves(n, Q, waves, 0.95, persistence)
    network <- as_waves(drawn)
    fit <- timed_once(fit_quietly(network))
    apart <- waves * timed(\() fit_quietly(network$layers[[1]]), 3)$seconds
    data.frame(
      waves, persistence,
      seconds = fit$seconds,
      "separate fits, s" = apart,
      ratio = fit$seconds / apart,
      K = nrow(fit$value$Q),
      ARI = adjusted_rand(c(labels(fit$value)), c(drawn$labels)),
      check.names = FALSE
    )
  }
  title <- "100,000 nodes in four blocks, of which 5% move in each wave"
  report("many waves", title, Map(of_size, c(5, 20, 20), c(0, 0, 0.5)))
}
