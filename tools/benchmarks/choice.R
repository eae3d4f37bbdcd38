# Whether the right blocks, and the right number of them, are found.

three_blocks <- matrix(0.05, 3, 3) + diag(c(0.25, 0.35, 0.45))

# Hides about this share of the pairs under each design. `z` are blocks, and `x` a covariate.
hide_share <- function(A, sampling, share, z, x) {
  # Under a design of nodes, a pair is missing when neither end was sampled.
  by_pairs <- endsWith(sampling, "dyad") || sampling == "double-standard"
  seen <- 1 - if (by_pairs) share else sqrt(share)
  degrees <- rowSums(A)
  observe <- function(...) varsbm::observeNetwork(A, sampling, ...)
  switch(
    sampling,
    # Two waves from a single node already reach too many for the highest share.
    "snowball" = observe(if (seen < 0.2) c(1, seen) else c(2, -log(1 - seen) / mean(degrees))),
    "covar-dyad" = observe(0.5, covariates = list(x), intercept = qlogis(seen) + 0.55),
    "covar-node" = observe(1, covariates = list(x), intercept = qlogis(seen)),
    "double-standard" = observe(c(0.9 * seen, min(1.6 * seen, 0.95))),
    "block-dyad" = observe(seen * (matrix(0.9, 3, 3) + diag(0.3, 3)), z),
    "block-node" = observe(seen * c(0.7, 1, 1.3), z),
    "degree" = observe(c(qlogis(seen) - 0.05 * mean(degrees), 0.05)),
    observe(seen)
  )
}

# The number of blocks of the best model, and the share of pairs that were missing.
chosen_blocks <- function(seed, theta, sampling, share, vBlocks) {
  set.seed(seed)
  directed <- seed %% 4 == 0
  drawn <- varsbm::sampleSBM(300, rep(1 / 3, 3), theta, directed)
  x <- rnorm(300)
  # Noise has no blocks in its mask either.
  z <- if (all(theta == theta[1])) rep(1, 300) else drawn$labels
  A <- hide_share(as.matrix(drawn$network), sampling, share, z, x)
  if (all(is.na(A[row(A) != col(A)]))) {
    return(c(NA, NA))
  }
  covariates <- if (startsWith(sampling, "covar")) list(x)
  fits <- suppressWarnings(varsbm::estimateMissSBM(
    varsbm::partialNetwork(A, directed = directed),
    vBlocks,
    sampling,
    covariates,
    quietly(2, useCov = seed %% 10 == 0)
  ))
  c(fits$bestModel$fittedSBM$nbBlocks, mean(is.na(A)))
}

choice <- function(draws = 100, shares = c(0.2, 0.5, 0.8)) {
  samplings <- c(
    "dyad", "node", "snowball", "covar-dyad", "covar-node",
    "double-standard", "block-dyad", "block-node", "degree"
  )
  rows <- lapply(samplings, function(sampling) {
    chosen <- function(theta, vBlocks, count) {
      share <- rep(shares, each = count)
      found <- mapply(chosen_blocks, seq_along(share), list(theta), sampling, share, list(vBlocks))
      list(blocks = stats::na.omit(found[1, ]), most = mean(found[2, share == 0.8], na.rm = TRUE))
    }
    given <- chosen(three_blocks, 1:6, draws)
    data.frame(
      sampling,
      "most missing" = 100 * given$most,
      right = 100 * mean(given$blocks == 3),
      "too many" = 100 * mean(given$blocks > 3),
      "right, K not given" = 100 * mean(chosen(three_blocks, NULL, draws / 2)$blocks == 3),
      "one block in noise" = 100 * mean(chosen(matrix(0.15, 3, 3), 1:6, draws / 2)$blocks == 1),
      check.names = FALSE
    )
  })
  title <- "The number of blocks, n = 300, K = 1:6: % of draws, a quarter of them directed"
  report("choice", title, rows)
}

# Planted networks with blocks that are small beside the rest: their sizes and rates.
small_block_settings <- function() {
  among <- function(between, inside) between + diag(inside - between, length(inside))
  list(
    "5 x 20 in 3,000" = list(c(2900, rep(20, 5)), among(0.02, c(0.02, rep(0.6, 5)))),
    "1 x 20 in 3,000" = list(c(2980, 20), among(0.02, c(0.02, 0.6))),
    "3 x 20 beside 3 x 980" = list(
      rep(c(980, 20), each = 3),
      among(0.01, rep(c(0.04, 0.6), each = 3))
    ),
    "5 x 15 in 20,000" = list(c(19925, rep(15, 5)), among(0.001, c(0.001, rep(0.6, 5)))),
    "sizes 10 to 1,280" = list(10 * 2^(0:7), among(0.01, 0.8 / 1.7^(0:7))),
    "10 senders to 20 receivers in 3,000" = list(
      c(2970, 10, 20),
      matrix(0.02, 3, 3) + 0.78 * (outer(1:3, 1:3, `*`) == 6)
    )
  )
}

# sampleSBM() draws the blocks' sizes at random, and here they must be exact.
draw_with_sizes <- function(sizes, theta) {
  z <- sample(rep(seq_along(sizes), sizes))
  members <- split(seq_along(z), z)
  cells <- which(upper.tri(theta, TRUE), arr.ind = TRUE)
  edges <- do.call(rbind, Map(function(a, b) {
    count <- sizes[a] * sizes[b]
    drawn <- arrayInd(sample.int(count, rbinom(1, count, theta[a, b])), sizes[c(a, b)])
    drawn <- drawn[a != b | drawn[, 1] < drawn[, 2], , drop = FALSE]
    cbind(members[[a]][drawn[, 1]], members[[b]][drawn[, 2]])
  }, cells[, 1], cells[, 2]))
  list(network = varsbm::partialNetwork(edges, nodes = length(z)), z = z)
}

small_blocks <- function(draws = 20) {
  settings <- small_block_settings()
  rows <- lapply(names(settings), function(name) {
    outcomes <- vapply(seq_len(draws), function(seed) {
      set.seed(seed)
      drawn <- do.call(draw_with_sizes, settings[[name]])
      fit <- function(...) {
        varsbm::estimateMissSBM(drawn$network, max(drawn$z), control = quietly(2, ...))
      }
      run <- system.time(found <- fit()$bestModel)
      wrong <- function(fit) varsbm::misclassified(fit$fittedSBM$memberships, drawn$z)
      truth <- fit(clusterInit = list(drawn$z), iterates = 0)$bestModel
      gap <- truth$fittedSBM$loglik - found$fittedSBM$loglik
      c(wrong(found) <= wrong(truth) + 2, gap, run[["elapsed"]])
    }, numeric(3))
    data.frame(
      blocks = name,
      "draws found" = sum(outcomes[1, ]),
      "worst gap in the bound" = round(max(outcomes[2, ]), 1),
      seconds = median(outcomes[3, ]),
      check.names = FALSE
    )
  })
  report("small", paste("Small blocks, against EM from the true labels, in", draws, "draws"), rows)
}
