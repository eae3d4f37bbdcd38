# The settings of Gaucher and Klopp's experiments, and one repetition of each.
source(system.file("study", "peers.R", package = "varsbm"), local = TRUE)

block_models <- list(
  assortative = list(alpha = rep(1 / 3, 3), Q = matrix(0.2, 3, 3) + diag(0.3, 3)),
  disassortative = list(alpha = rep(1 / 3, 3), Q = matrix(0.5, 3, 3) - diag(0.3, 3)),
  mixed = list(alpha = c(0.1, 0.3, 0.6), Q = matrix(c(1, 5, 3, 5, 2, 4, 3, 4, 6) / 10, 3))
)

# One row for each setting. The peers take no part in those that only test the theorem's rate.
study_settings <- function() {
  grid <- function(model = "assortative", n = 500, rho = 1, p = 0.5, peers = TRUE) {
    expand.grid(model = model, n = n, rho = rho, p = p, peers = peers, stringsAsFactors = FALSE)
  }
  rbind(
    grid(names(block_models), n = c(50, 100, 200, 300, 500)),
    grid(rho = c(0.05, 0.15, 0.3, 0.6)),
    grid(p = c(0.02, 0.05, 0.1, 0.2, 1)),
    grid(n = c(1000, 2000, 5000), peers = FALSE),
    grid("coauthorship", n = 892)
  )
}

# Fourteen settings, from easy to hopeless, over which comparisons are averaged.
headline_settings <- function() {
  all <- study_settings()
  plain <- all$rho == 1 & all$p == 0.5
  sizes <- all$n %in% c(100, 200) | all$n == 500 & all$model != "disassortative"
  all[plain & sizes | all$rho %in% c(0.05, 0.15, 0.3) | all$p %in% c(0.02, 0.1, 0.2), ]
}

# A network of the setting: its `labels`, its `Q`, and what was `observed` of it.
draw_setting <- function(setting) {
  model <- block_models[[setting$model]]
  Q <- setting$rho * model$Q
  labels <- sample.int(3, setting$n, replace = TRUE, prob = model$alpha)
  # Pairs are observed independently, so the mask is a random graph; only its pairs need a value.
  mask <- varsbm::sampleSBM(setting$n, 1, setting$p)$network
  to <- rep.int(seq_len(setting$n), diff(mask@p))
  once <- mask@i < to
  pairs <- data.frame(from = mask@i[once] + 1L, to = to[once])
  linked <- stats::runif(nrow(pairs)) < Q[labels[pairs$from] + 3L * (labels[pairs$to] - 1L)]
  edges <- data.frame(from = pairs$from[linked], to = pairs$to[linked])
  observed <- varsbm::partialNetwork(edges, observed = pairs, nodes = setting$n)
  list(labels = labels, Q = Q, observed = observed)
}

# The squared distance to the true probabilities, off the diagonal.
squared_error <- function(Theta, drawn) {
  difference <- Theta - drawn$Q[drawn$labels, drawn$labels]
  sum(difference^2) - sum(diag(difference)^2)
}

# The same for an mlvar() estimate, with no n x n matrix.
plug_in_error <- function(estimate, drawn) {
  cells <- as.data.frame(
    table(fitted = estimate$labels, true = drawn$labels),
    stringsAsFactors = FALSE
  )
  fitted <- as.integer(cells$fitted)
  true <- as.integer(cells$true)
  pairs <- outer(cells$Freq, as.numeric(cells$Freq)) - diag(cells$Freq, nrow(cells))
  sum(pairs * (estimate$Q[fitted, fitted] - drawn$Q[true, true])^2)
}

measures <- function(measure, values, x = NA) {
  data.frame(
    estimator = names(values),
    measure = measure,
    x = x,
    value = unlist(values),
    row.names = NULL
  )
}

quiet_fit <- function(network, vBlocks) {
  control <- varsbm::missSBM_param(trace = FALSE, stopOnDegenerate = FALSE, threads = 1)
  suppressWarnings(varsbm::estimateMissSBM(network, vBlocks, control = control))
}

simulation_repetition <- function(setting, peers) {
  drawn <- draw_setting(setting)
  fits <- quiet_fit(drawn$observed, 3)
  labels <- list(
    "ML-VAR" = varsbm::mlvar(fits)$labels,
    oracle = drawn$labels,
    trivial = rep(1, setting$n)
  )
  matrices <- if (setting$peers) list(variational = stats::fitted(fits))
  if ("missSBM" %in% peers) {
    peer <- missSBM_best(as.matrix(drawn$observed), 3)
    labels[["plug-in on missSBM"]] <- peer$fittedSBM$memberships
    matrices$missSBM <- stats::fitted(peer)
  }
  if ("softImpute" %in% peers) {
    matrices$softImpute <- with_own_seed(
      setting$seed,
      softImpute_matrix(as.matrix(drawn$observed), 3)
    )
  }
  plug_in <- function(labels) plug_in_error(varsbm::mlvar(drawn$observed, labels), drawn)
  estimated <- labels[setdiff(names(labels), c("oracle", "trivial"))]
  rbind(
    measures("error", c(lapply(labels, plug_in), lapply(matrices, squared_error, drawn))),
    measures("misclassified", lapply(estimated, varsbm::misclassified, drawn$labels))
  )
}

# So that a peer's result does not depend on which other peers have drawn random numbers before it.
with_own_seed <- function(seed, value) {
  set.seed(seed + 1)
  value
}

coauthorship_repetition <- function(setting, peers) {
  complete <- as.matrix(varsbm::coauthorship)
  observed <- varsbm::observeNetwork(complete, "dyad", setting$p)
  fits <- quiet_fit(observed, 1:20)
  predictions <- list("ML-VAR" = varsbm::mlvar(fits), variational = fits)
  if ("missSBM" %in% peers) {
    predictions$missSBM <- stats::fitted(missSBM_best(observed, 1:20))
  }
  if ("softImpute" %in% peers) {
    rank <- fits$bestModel$fittedSBM$nbBlocks
    predictions$softImpute <- with_own_seed(setting$seed, softImpute_matrix(observed, rank))
  }
  hidden <- varsbm::partialNetwork(replace(complete, !is.na(observed), NA))
  scores <- lapply(predictions, varsbm::scoreLinks, hidden)
  precision_at <- function(recall) {
    reached <- function(score) score$curve$precision[which(score$curve$recall >= recall)[1]]
    measures("precision", lapply(scores, reached), recall)
  }
  rbind(
    measures("error", lapply(scores, `[[`, "error")),
    do.call(rbind, lapply(1:20 / 20, precision_at))
  )
}

# The seed comes from the setting and the repetition alone, so any order or plan gives the same.
run_repetition <- function(setting, repetition, peers) {
  key <- utf8ToInt(paste(setting$model, setting$n, setting$rho, setting$p, repetition))
  setting$seed <- Reduce(function(hash, code) (hash * 131 + code) %% 2147483629, key, 0)
  set.seed(setting$seed, "Mersenne-Twister", "Inversion", "Rejection")
  run <- if (setting$model == "coauthorship") coauthorship_repetition else simulation_repetition
  cbind(
    setting[c("model", "n", "rho", "p")],
    run(setting, if (setting$peers) peers),
    row.names = NULL
  )
}
