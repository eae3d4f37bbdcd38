# estimateBlocks(): hubs and webs.

# Blocks of equal size whose nodes have Pareto effects. An edge's chance is cut off at 1.
pareto_network <- function(n, blocks, degree, ratio, shape = 2) {
  z <- sample(blocks, n, TRUE)
  effects <- runif(n)^(-1 / shape)
  effects <- effects / mean(effects)
  rates <- (1 + diag(ratio - 1, blocks)) * degree * blocks / (n * (ratio + blocks - 1))
  chance <- function(z_own) pmin(outer(effects, effects) * rates[z_own, z], 1 - 1e-9)
  A <- upper.tri(diag(n)) * (runif(n^2) < chance(z))
  A <- A + t(A)
  # The rule that knows every parameter and all the other nodes' labels.
  scores <- vapply(
    seq_len(blocks),
    function(block) {
      rowSums(`diag<-`(dbinom(A, 1, chance(rep(block, n)), log = TRUE), 0))
    },
    numeric(n)
  )
  list(A = A, z = z, oracle = mean(max.col(scores, "first") != z))
}

hubs <- function(draws = 5) {
  blogs <- collection_network("polblogs")
  leaning <- rownames(collection_network("polblogs", "value"))
  wrong <- vapply(
    1:draws,
    function(seed) {
      set.seed(seed)
      varsbm::misclassified(labels(fit_quietly(blogs, 2)), leaning)
    },
    0
  )
  misplaced <- data.frame(nodes = nrow(blogs), least = min(wrong), most = max(wrong))
  report("hubs, blogs", "Political blogs misplaced by two blocks", list(misplaced))
  settings <- data.frame(
    blocks = c(2, 4, 6, 3),
    degree = c(12, 20, 30, 15),
    ratio = c(6, 10, 12, 10),
    shape = c(2, 2, 2.5, 1.5)
  )
  rows <- lapply(seq_len(nrow(settings)), function(row) {
    outcomes <- vapply(
      1:draws,
      function(seed) {
        set.seed(seed)
        drawn <- do.call(pareto_network, c(n = 2000, settings[row, ]))
        fit <- fit_quietly(drawn$A)
        wrong <- varsbm::misclassified(labels(fit), drawn$z) / 2000
        c(nrow(fit$Q) == settings$blocks[row], wrong, drawn$oracle)
      },
      numeric(3)
    )
    cbind(
      settings[row, ],
      "draws with K found" = sum(outcomes[1, ]),
      "% misplaced" = 100 * mean(outcomes[2, ]),
      "% by the oracle" = 100 * mean(outcomes[3, ])
    )
  })
  report("hubs", paste("2,000 nodes with Pareto degrees, nothing given,", draws, "draws"), rows)
}

# The real webs that are installed: one from sbm, and these from bipartite.
real_webs <- function(
  names = c("olito2015", "memmott1999", "kato1990", "junker2013", "small1976", "elberling1999")
) {
  read <- function(name, package) {
    get(utils::data(list = name, package = package, envir = environment()))
  }
  webs <- if (needs_peer("sbm")) list(fungus_tree = read("fungusTreeNetwork", "sbm")$fungus_tree)
  if (nzchar(system.file(package = "bipartite")) || skipped("bipartite is not installed")) {
    webs[names] <- lapply(names, function(name) as.matrix(read(name, "bipartite")))
  }
  webs
}

race_sbm <- function(name, web) {
  family <- if (max(web) > 1) "poisson" else "bernoulli"
  network <- function() varsbm::partialNetwork(web, twoMode = TRUE, na = NA)
  ours <- timed(function() varsbm::estimateBlocks(network(), control = one_thread), 7)
  options <- list(verbosity = 0, plot = FALSE, nbCores = 1)
  theirs <- timed(function() sbm::estimateBipartiteSBM(web, family, estimOptions = options))
  blocks <- stats::setNames(as.list(theirs$value$nbBlocks), c("row", "col"))
  gains <- vapply(
    1:5,
    function(seed) {
      set.seed(seed)
      suppressWarnings(varsbm::estimateBlocks(network(), blocks, family, FALSE))$models$bound
    },
    0
  ) -
    dense_bound(web, theirs$value$probMemberships, family)
  data.frame(
    web = paste(name, family),
    "varsbm s" = ours$seconds,
    "sbm s" = theirs$seconds,
    ratio = theirs$seconds / ours$seconds,
    varsbm = paste0(
      paste(dim(ours$value$Q), collapse = " x "),
      if (ours$value$degreeCorrected) " corrected"
    ),
    sbm = paste(blocks, collapse = " x "),
    "least gain in the bound" = round(min(gains), 1),
    check.names = FALSE
  )
}

# The bound at these memberships and the best parameters for them.
dense_bound <- function(web, tau, family) {
  totals <- t(tau[[1]]) %*% web %*% tau[[2]]
  pairs <- outer(colSums(tau[[1]]), colSums(tau[[2]]))
  x_log <- function(x, y) sum(ifelse(x > 1e-300, x * log(pmax(y, 1e-300)), 0))
  rest <- if (family == "poisson") {
    -sum(web + lfactorial(web))
  } else {
    x_log(pairs - totals, 1 - totals / pairs)
  }
  labels <- vapply(tau, function(tau) x_log(colSums(tau), colMeans(tau)) - x_log(tau, tau), 0)
  x_log(totals, totals / pairs) + rest + sum(labels)
}

webs <- function() {
  if (!needs_peer("sbm")) {
    return()
  }
  set.seed(1)
  Q <- matrix(c(0.6, 0.1, 0.3, 0.05, 0.1, 0.5, 0.3, 0.05, 0.2, 0.1, 0.05, 0.4), 4)
  drawn <- varsbm::sampleSBM(c(600, 400), list(rep(1 / 4, 4), rep(1 / 3, 3)), Q)
  real <- real_webs()
  counts <- Filter(function(web) max(web) > 1, real)
  presence <- lapply(counts, function(web) 1 * (web > 0))
  all <- c(list("planted, 600 x 400" = as.matrix(drawn$network)), real, presence)
  report(
    "webs",
    "Against sbm on one thread: time with nothing given; the bound at sbm's numbers of blocks",
    Map(race_sbm, names(all), all)
  )
}
