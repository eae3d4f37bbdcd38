# The sections of tools/bench.
library(varsbm)
source("tools/benchmarks/measure.R")
source("tools/benchmarks/choice.R")
source("tools/benchmarks/files.R")
source("tools/benchmarks/blocks.R")
source("tools/benchmarks/search.R")
source("tools/benchmarks/zeros.R")
source("tools/benchmarks/weights.R")
source("tools/benchmarks/usual.R")
source("tools/benchmarks/sizes.R")
source("tools/benchmarks/slopes.R")
source("tools/benchmarks/attributes.R")
source("tools/benchmarks/doubt.R")
source("tools/benchmarks/links.R")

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
  show_table(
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
  cat(sprintf(
    "\nSchool, two threads against one: %.2f times faster; identical: %s\n",
    median(vapply(turns, function(turn) turn[[1]]$seconds / turn[[2]]$seconds, 0)),
    identical(memberships(by_threads[[1]]), memberships(by_threads[[2]]))
  ))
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
    sprintf(
      "chose %d; at K = 3, %d mislabelled, diagonal %s",
      fits$bestModel$fittedSBM$nbBlocks,
      varsbm::misclassified(three$memberships, z),
      toString(round(sort(diag(three$connectParam$mean)), 2))
    )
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
  show_table("n = 300, K = 1:6, one thread; the true diagonal is 0.3, 0.4, 0.5", rows)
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
  show_table("The same under dyad sampling, with a covariate of slope 1", rows)
}

scale <- function() {
  cases <- data.frame(
    n = c(1e5, 1e6, 1e6, 1e6),
    threads = c(2, 2, 1, 2),
    missing = c("pairs", "pairs", "pairs", "nodes")
  )
  runs <- Map(in_own_process, cases$n, cases$threads, cases$missing)
  value <- function(name) vapply(runs, `[[`, 0, name)
  products <- value("seconds") / value("product")
  show_table(
    "Planted networks, K = 8, from an edge list; time is also counted in products A %*% M",
    list(cbind(
      cases,
      seconds = value("seconds"),
      products,
      "topLinks s" = value("topLinks"),
      "% mislabelled" = 100 * value("mislabelled"),
      "peak GB" = value("GB")
    ))
  )
  cat(sprintf(
    "\nFrom 100,000 to 1,000,000 nodes: time in products grows %.2f-fold, memory %.1f-fold\n",
    products[2] / products[1],
    runs[[2]]$GB / runs[[1]]$GB
  ))
  cat(sprintf(
    "Two threads against one: %.2f times faster; identical: %s\n",
    runs[[3]]$seconds / runs[[2]]$seconds,
    identical(runs[[2]]$tau, runs[[3]]$tau)
  ))
  enron <- collection_network("email-Enron")
  run <- timed(function() varsbm::estimateMissSBM(enron, 1:12, control = quietly(2)))
  cat(sprintf(
    "email-Enron (%d nodes, %d edges), K = 1:12, two threads: %.1f s; bounds %.0f to %.0f\n",
    nrow(enron),
    sum(enron) / 2,
    run$seconds,
    bounds(run$value)[1],
    bounds(run$value)[12]
  ))
}

links <- function() {
  observed <- half_hidden(varsbm::coauthorship)
  run <- timed(function() varsbm::estimateLinks(observed, list(trace = FALSE, threads = 1)), 3)
  cat(sprintf(
    "\nestimateLinks, co-authorship, one thread: %.1f s; error %.3f\n",
    run$seconds,
    hidden_error(run$value, varsbm::coauthorship, observed)
  ))
  unit <- in_own_process(1e6, 2, "pairs")$seconds
  runs <- list(
    "planted, 1,000,000 nodes" = in_own_process(1e6, 2, "links"),
    "power law, 100,000 nodes" = in_own_process(script = "power-law.R")
  )
  row <- function(run, network) {
    data.frame(
      network,
      "estimateLinks s" = run$seconds,
      "topLinks s" = run$topLinks,
      "both, in fits" = (run$seconds + run$topLinks) / unit,
      "peak GB" = run$GB,
      "held-out AUC" = run$heldOut$auc,
      check.names = FALSE
    )
  }
  title <- sprintf("Two threads; a fit of the planted million, told K, takes %.1f s", unit)
  show_table(title, Map(row, runs, names(runs)))
}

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
  if (!with_missSBM) {
    return()
  }
  show_table(
    "The bound against missSBM's, half hidden, K = 1:12",
    on_small_networks(function(complete, observed, peer) {
      gain <- bounds(varsbm::estimateMissSBM(observed, 1:12, control = quietly())) - bounds(peer)
      c("mean gain" = mean(gain), "% of K over 0.5 below" = 100 * mean(gain < -0.5))
    })
  )
}

accuracy <- function() {
  link_error <- function(complete, observed) {
    hidden_error(varsbm::estimateLinks(observed, list(trace = FALSE)), complete, observed)
  }
  show_table(
    "estimateLinks: error on the hidden half, over five draws",
    lapply(c("netscience", "football", "polblogs"), function(name) {
      complete <- collection_network(name)
      errors <- vapply(1:5, function(seed) link_error(complete, half_hidden(complete, seed)), 0)
      data.frame(network = name, mean = mean(errors), least = min(errors), most = max(errors))
    })
  )
  if (with_missSBM) {
    show_table(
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
  show_table("Median squared error over 11 draws; only missSBM is told K", rows)
  errors <- do.call(rbind, rows)
  cat(sprintf(
    "\nAgainst missSBM, geometric mean: %.3f. Against the trivial estimator, at most: %.3f\n",
    exp(mean(log(errors$estimateLinks / errors$missSBM))),
    max(errors$estimateLinks / errors$trivial)
  ))
}

sections <- list(
  speed = speed,
  designs = designs,
  covariates = covariates,
  scale = scale,
  links = links,
  files = files,
  choice = choice,
  small = small_blocks,
  hubs = hubs,
  webs = webs,
  large = large_blocks,
  unknown = unknown_blocks,
  real = real_networks,
  faint = faint_blocks,
  many = many_blocks,
  seal = seal_networks,
  doubts = doubtful_webs,
  weights = planted_weights,
  weighted = real_weights,
  checks = checks,
  usual = usual_sizes,
  challenge = graph_challenge,
  curves = curves,
  slopes = slopes,
  layers = layers,
  attributes = node_attributes,
  intervals = doubtful_labels,
  draws = real_draws,
  quick = link_times,
  steady = steady_webs,
  optima = optima,
  accuracy = accuracy
)
chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names(sections)[1:5]
chosen <- match.arg(chosen, names(sections), several.ok = TRUE)
cat(
  R.version.string,
  "; varsbm ",
  format(packageVersion("varsbm")),
  "; ",
  if (with_missSBM) {
    paste("missSBM", packageVersion("missSBM"))
  } else {
    "missSBM is not installed: its part is skipped"
  },
  "\n",
  sep = ""
)
for (section in sections[chosen]) {
  section()
}
