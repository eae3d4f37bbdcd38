# The sections of tools/bench that race missSBM.

# Times the same call in both packages on one thread. `quality` takes either's collection.
race <- function(work, A, vBlocks, quality, sampling = "dyad", covariates = list(), useCov = TRUE) {
  fit <- function(estimate) {
    function() {
      suppressWarnings(estimate(A, vBlocks, sampling, covariates, quietly(useCov = useCov)))
    }
  }
  ours <- timed(fit(varsbm::estimateMissSBM), 7)
  theirs <- list(seconds = NA, quality = NA)
  if (needs_peer("missSBM")) {
    # missSBM writes to the error stream, and on some networks it stops with an error.
    utils::capture.output(type = "message", {
      theirs <- tryCatch(timed(fit(missSBM::estimateMissSBM)), error = function(e) theirs)
    })
    theirs$quality <- if (is.na(theirs$seconds)) "failed" else quality(theirs$value)
  }
  data.frame(
    work,
    "varsbm s" = ours$seconds,
    "missSBM s" = theirs$seconds,
    ratio = theirs$seconds / ours$seconds,
    varsbm = quality(ours$value),
    missSBM = theirs$quality,
    check.names = FALSE
  )
}

coauthorship_race <- function() {
  observed <- half_hidden(varsbm::coauthorship)
  race("co-authorship, half hidden, K = 1:15", observed, 1:15, function(fits) {
    error <- hidden_error(fitted(fits$bestModel), varsbm::coauthorship, observed)
    sprintf("error %.3f, mean bound %.0f", error, mean(bounds(fits)))
  })
}

speed <- function() {
  school <- varsbm::primarySchool
  set.seed(1)
  drawn <- varsbm::sampleSBM(2000, block_models$assortative$alpha, block_models$assortative$Q)
  report(
    "speed",
    "Time on one thread, and the quality of each answer",
    list(
      race("school day 1, K = 1:20", school$day1, 1:20, function(fits) {
        error <- varsbm::scoreLinks(fitted(fits$bestModel), school$day2)$error
        sprintf("error %.3f, mean bound %.0f", error, mean(bounds(fits)))
      }),
      coauthorship_race(),
      race(
        "assortative, n = 2,000, half hidden, K = 3",
        half_hidden(drawn$network),
        3,
        function(fits) {
          wrong <- varsbm::misclassified(fits$bestModel$fittedSBM$memberships, drawn$labels)
          sprintf("%d mislabelled, bound %.0f", wrong, bounds(fits))
        }
      )
    )
  )
  # The two take turns, so that a drift in the machine's speed falls on both.
  on_threads <- function(threads) {
    timed(function() varsbm::estimateMissSBM(school$day1, 1:20, control = quietly(threads)), 3)
  }
  turns <- replicate(9, lapply(1:2, on_threads), simplify = FALSE)
  by_threads <- turns[[1]]
  memberships <- function(run) lapply(run$value$models, function(fit) fit$fittedSBM$probMemberships)
  gains <- vapply(turns, function(turn) turn[[1]]$seconds / turn[[2]]$seconds, 0)
  report("speed, threads", "The school on two threads against one", list(data.frame(
    gain = median(gains),
    identical = identical(memberships(by_threads[[1]]), memberships(by_threads[[2]]))
  )))
}

designs <- function() {
  set.seed(1)
  drawn <- varsbm::sampleSBM(300, rep(1 / 3, 3), three_blocks)
  z <- drawn$labels
  x <- rnorm(300)
  parameters <- list(
    dyad = 0.7,
    node = 0.6,
    snowball = c(2, 0.02),
    "covar-dyad" = 1,
    "covar-node" = 1,
    "double-standard" = c(0.4, 0.8),
    "block-dyad" = matrix(0.4, 3, 3) + diag(0.4, 3),
    "block-node" = c(0.3, 0.5, 0.8),
    degree = c(-3, 0.06)
  )
  quality <- function(fits) {
    three <- fits$models[[3]]$fittedSBM
    wrong <- varsbm::misclassified(three$memberships, z)
    sprintf("chose %d; %d misplaced at 3", fits$bestModel$fittedSBM$nbBlocks, wrong)
  }
  rows <- lapply(names(parameters), function(sampling) {
    set.seed(2)
    covariates <- if (startsWith(sampling, "covar")) list(x) else list()
    A <- suppressWarnings(classes = "varsbm_ignored_warning", varsbm::observeNetwork(
      as.matrix(drawn$network),
      sampling,
      parameters[[sampling]],
      z,
      covariates,
      intercept = 1
    ))
    race(sampling, A, 1:6, quality, sampling, covariates, useCov = FALSE)
  })
  report("designs", "n = 300, K = 1:6, one thread", rows)
}

# missSBM's Newton solver fails on some draws, so they go on until it has finished one.
covariates <- function() {
  slope <- function(fits) {
    best <- fits$bestModel$fittedSBM
    sprintf("chose %d; slope %.2f", best$nbBlocks, best$covarParam)
  }
  rows <- list()
  for (seed in 1:4) {
    set.seed(seed)
    z <- sample(3, 300, TRUE)
    x <- rnorm(300)
    chance <- plogis(qlogis(three_blocks[z, z]) + 1 - abs(outer(x, x, "-")))
    A <- upper.tri(chance) * (runif(300^2) < chance)
    A <- varsbm::observeNetwork(A + t(A), "dyad", 0.7)
    rows[[seed]] <- race(paste("draw", seed), A, 1:6, slope, covariates = list(x))
    if (!identical(rows[[seed]]$missSBM, "failed")) break
  }
  report("covariates", "n = 300, K = 1:6, dyad sampling, and a covariate of slope 1", rows)
}

small_networks <- c(
  "dolphins", "lesmis", "polbooks", "adjnoun", "football", "serengeti-foodweb", "celegansneural"
)

# Calls `measure(complete, observed, peer's collection)` on three draws of each small real network.
on_small_networks <- function(measure) {
  lapply(small_networks, function(name) {
    complete <- collection_network(name)
    values <- vapply(
      1:3,
      function(seed) {
        observed <- half_hidden(complete, seed)
        peer <- suppressWarnings(missSBM::estimateMissSBM(
          observed,
          1:12,
          "dyad",
          control = quietly()
        ))
        measure(complete, observed, peer)
      },
      numeric(2)
    )
    data.frame(
      network = name,
      nodes = nrow(complete),
      t(rowMeans(values)),
      worst = max(values[2, ]),
      check.names = FALSE
    )
  })
}

optima <- function() {
  if (!needs_peer("missSBM")) {
    return()
  }
  report(
    "optima",
    "The bound against missSBM's, half hidden, K = 1:12",
    on_small_networks(function(complete, observed, peer) {
      gain <- bounds(varsbm::estimateMissSBM(observed, 1:12, control = quietly())) - bounds(peer)
      c("mean gain" = mean(gain), "% of K over 0.5 below" = 100 * mean(gain < -0.5))
    })
  )
}
