# The section of tools/bench on how well estimateLinks() predicts unobserved pairs.

accuracy <- function() {
  link_error <- function(complete, observed) {
    hidden_error(varsbm::estimateLinks(observed, list(trace = FALSE)), complete, observed)
  }
  report(
    "accuracy",
    "estimateLinks: error on the hidden half, over five draws",
    lapply(c("netscience", "football", "polblogs"), function(name) {
      complete <- collection_network(name)
      errors <- vapply(1:5, function(seed) link_error(complete, half_hidden(complete, seed)), 0)
      data.frame(network = name, mean = mean(errors), least = min(errors), most = max(errors))
    })
  )
  if (needs_peer("missSBM")) {
    report(
      "accuracy, small",
      "estimateLinks against missSBM's fitted(), half hidden",
      on_small_networks(function(complete, observed, peer) {
        error <- link_error(complete, observed)
        c(error = error, ratio = error / hidden_error(fitted(peer$bestModel), complete, observed))
      })
    )
    simulated_accuracy()
  }
}

simulated_accuracy <- function() {
  settings <- headline_settings()
  rows <- lapply(seq_len(nrow(settings)), function(row) {
    errors <- vapply(
      1:11,
      function(seed) {
        set.seed(seed)
        drawn <- draw_setting(settings[row, ])
        c(
          estimateLinks = squared_error(
            varsbm::estimateLinks(drawn$observed, list(trace = FALSE))$Theta,
            drawn
          ),
          missSBM = squared_error(fitted(missSBM_best(as.matrix(drawn$observed), 3)), drawn),
          trivial = plug_in_error(varsbm::mlvar(drawn$observed, rep(1, settings$n[row])), drawn)
        )
      },
      numeric(3)
    )
    cbind(settings[row, 1:4], t(apply(errors, 1, median)))
  })
  report("accuracy, simulated", "Median squared error over 11 draws; only missSBM is told K", rows)
}
