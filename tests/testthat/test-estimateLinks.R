hidden_error <- function(x, A, observed) scoreLinks(x, replace(A, !is.na(observed), NA))$error

test_that("on a real network it beats the block model, and is calibrated", {
  A <- as.matrix(coauthorship[1:250, 1:250])
  for (design in list(list("dyad", 0.5), list("node", 0.4))) {
    set.seed(1)
    observed <- observeNetwork(A, design[[1]], design[[2]])
    links <- estimateLinks(observed, list(trace = FALSE))
    expect_lt(
      hidden_error(links, A, observed),
      0.93 * hidden_error(seeded_fit(observed), A, observed)
    )
    expect_near(sum(links$Theta[is.na(observed)]) / sum(A[is.na(observed)]), 1, 0.25)
    # Co-authors come in cliques, so most of the prediction is from a pair's neighbourhood.
    by_neighbours <- grepl("neighbour|allocation|path", names(links$weights))
    expect_gt(sum(links$weights[by_neighbours]), 0.5)
  }
  expect_output(print(links), sprintf("Held-out error %.3f", links$heldOut$error))
})

test_that("no held-out value reaches its own features", {
  for (directed in c(FALSE, TRUE)) {
    for (sampling in c("dyad", "node")) {
      A <- observeNetwork(planted(120, matrix(0.15), directed)$A, sampling, 0.6)
      links <- estimateLinks(A, list(trace = FALSE))
      expect_near(links$heldOut$auc, 0.5, 0.05)
      # With no structure it falls back on the density.
      expect_near(
        links$Theta[pair_cells(A, TRUE)],
        mean(A[pair_cells(A, TRUE)], na.rm = TRUE),
        1e-9
      )
    }
  }
})

test_that("it learns reciprocity in a directed network", {
  set.seed(1)
  mutual <- planted(100, matrix(0.1))$A
  A <- mutual * rbinom(100^2, 1, 0.9)
  observed <- observeNetwork(partialNetwork(A, directed = TRUE), "dyad", 0.8)
  links <- estimateLinks(observed, list(trace = FALSE))
  expect_lt(hidden_error(links, A, observed), 0.4)
  expect_match(names(which.max(links$weights)), "reverse")
})

test_that("threads do not change it, and tiny networks are safe", {
  with_threads <- function(threads) {
    withr::with_seed(1, estimateLinks(small_network(), list(threads = threads))$Theta)
  }
  expect_identical(with_threads(1), with_threads(2))
  for (A in list(
    matrix(0, 5, 5),
    rbind(0:1, 0),
    replace(1 - diag(7), c(2, 8), 0),
    matrix(c(0, 1, 0, 1, 0, NA, 0, NA, 0), 3)
  )) {
    links <- estimateLinks(partialNetwork(A, directed = !isSymmetric(A)))
    expect_true(all(links$Theta >= 0 & links$Theta <= 1) && all(is.finite(links$weights)))
    expect_output(print(links), "Link predictor")
  }
})

fit_links <- function(network, ...) estimateLinks(network, list(trace = FALSE), ...)

# A copy of a symmetric matrix that has lost each link with this chance.
thinned <- function(A, lost) {
  kept <- A * upper.tri(A) * (runif(length(A)) > lost)
  kept + t(kept)
}

test_that("a recorded 0 gets its chance of being a link, by Bayes' rule", {
  set.seed(1)
  drawn <- sampleSBM(200, c(0.5, 0.5), matrix(c(0.8, 0.1, 0.1, 0.4), 2))
  A <- thinned(as.matrix(drawn$network), 0.3)
  A[1, 2:40] <- A[2:40, 1] <- NA
  links <- fit_links(A, recorded = 0.7)
  rate <- matrix(c(0.8, 0.1, 0.1, 0.4), 2)[drawn$labels, drawn$labels]
  zeros <- which(A == 0 & upper.tri(A))
  expect_near(links$Theta[zeros], (0.3 * rate / (1 - 0.7 * rate))[zeros], 0.04)
  expect_near(links$Theta[1, 2:40], rate[1, 2:40], 0.04)
  expect_true(all(links$Theta[which(A == 1)] == 1))
  top <- topLinks(links, Inf)
  expect_identical(nrow(top), length(zeros))
  expect_equal(top$probability, sort(links$Theta[zeros], decreasing = TRUE))
  expect_identical(nrow(topLinks(links, Inf, "missing")), 39L)
  expect_output(print(links), "70% of the true links")
  for (recorded in list(0, 1.1, NA, "0.9", c(0.5, 0.9))) {
    expect_refusal(fit_links(A, recorded = recorded), "recorded", "argument")
  }
})

test_that("the lost links of a real network come first, with honest probabilities", {
  set.seed(1)
  complete <- as.matrix(coauthorship[1:400, 1:400])
  A <- thinned(complete, 0.1)
  top <- topLinks(fit_links(A, recorded = 0.9), sum(complete - A) / 2)
  right <- mean(complete[cbind(top$from, top$to)])
  expect_gt(right, 0.45)
  expect_near(mean(top$probability) / right, 1, 0.25)
})

test_that("it sees links that no path of three steps suggests", {
  # In a honeycomb, the ends of a lost link are five steps apart.
  complete <- lattice("honeycomb")
  # Only about fifty links are lost in each draw.
  right <- vapply(1:5, function(seed) {
    set.seed(seed)
    A <- thinned(complete, 0.05)
    links <- fit_links(A, recorded = 0.95)
    expect_gt(sum(links$weights[c("longer paths", "distance")]), 0.1)
    top <- topLinks(links, sum(complete - A) / 2)
    mean(complete[cbind(top$from, top$to)])
  }, 0)
  expect_gt(mean(right), 0.5)
})

test_that("the top is not doubted because held-out pairs had less clear signs", {
  # The kind of lattice, the share of links that are recorded, and that of pairs that are missing.
  for (case in list(list("square", 0.9, 0), list("honeycomb", 0.95, 0), list("square", 1, 0.1))) {
    set.seed(1)
    found <- replicate(10, top_outcome(lattice(case[[1]]), case[[2]], case[[3]], fit_links))
    means <- rowMeans(found)[if (case[[3]] > 0) 3:4 else 1:2]
    expect_gt(means[[2]], if (case[[1]] == "square") 0.6 else 0.4)
    expect_near(means[[1]] / means[[2]], 1, 0.2)
  }
})

test_that("data with no zeros are refused, with advice that works", {
  set.seed(1)
  ratings <- matrix(sample(c(1:5, rep(NA, 5)), 1200, TRUE), 40)
  pairs <- data.frame(from = letters[c(1:9, 1:8)], to = letters[c(2:10, 3:10)])
  rated <- partialNetwork(ratings, twoMode = TRUE)
  for (network in list(rated, partialNetwork(pairs, missing = "unlisted"))) {
    for (recorded in c(1, 0.8)) {
      expect_refusal(fit_links(network, recorded = recorded), "estimateValues.*zeros", "input")
    }
  }
  expect_refusal(fit_links(1 - diag(5)), "network\\)\\.$", "input")
  expect_near(predict(estimateValues(rated), cbind(1, 2)), 3, 0.5)
  expect_s3_class(fit_links(pairs), "varsbm_links")
  zeros <- partialNetwork(replace(ratings, is.na(ratings), 0), twoMode = TRUE)
  expect_s3_class(fit_links(zeros), "varsbm_links")
})

test_that("two modes get pairs across the modes only, and counts help", {
  # Each species has an abundance, which its counts show far better than its few links do.
  set.seed(1)
  abundance <- outer(rlnorm(50), rlnorm(70))
  complete <- matrix(rbinom(3500, 1, pmin(0.1 * abundance, 0.9)), 50)
  dimnames(complete) <- list(paste0("s", 1:50), paste0("s", 1:70))
  web <- complete * (runif(3500) < 0.25) * ceiling(10 * abundance)
  fit_web <- function(x) fit_links(partialNetwork(x, twoMode = TRUE, na = NA), recorded = 0.25)
  links <- fit_web(web)
  expect_identical(dimnames(links$Theta), dimnames(web))
  top <- topLinks(links, Inf)
  expect_identical(nrow(top), sum(web == 0))
  expect_equal(top$probability, links$Theta[cbind(top$from, top$to)])
  expect_equal(predict(links, top[1:5, 1:2]), top$probability[1:5])
  truth <- partialNetwork(replace(complete, web > 0, NA), twoMode = TRUE)
  expect_gt(scoreLinks(links, truth)$auc, scoreLinks(fit_web(1 * (web > 0)), truth)$auc + 0.02)
  expect_output(print(links), "50 x 70 nodes.*Best block model: [0-9]+ x [0-9]+ block")
  # Other weights count by their order alone.
  scaled <- lapply(list(web / 7, sqrt(web) / 3), \(x) withr::with_seed(1, fit_web(x))$Theta)
  expect_identical(scaled[[1]], scaled[[2]])
  expect_gt(scoreLinks(scaled[[1]], truth)$auc, scoreLinks(links, truth)$auc - 0.02)
  for (tiny in list(rbind(c(1, 0, 0, 1)), rbind(c(1, 0, NA, 3), 1), matrix(0, 3, 4))) {
    expect_true(all(is.finite(fit_web(tiny)$Theta)))
  }
})

test_that("a large network with hubs is fitted and ranked", {
  set.seed(1)
  ends <- replicate(2, sample(13000, 30000, TRUE, (1:13000)^-0.9))
  ends <- unique(t(apply(ends[ends[, 1] != ends[, 2], ], 1, sort)))
  lost <- runif(nrow(ends)) < 0.1
  network <- partialNetwork(ends[!lost, ], nodes = 13000, directed = FALSE)
  top <- topLinks(fit_links(network, recorded = 0.9), 50)
  expect_gt(mean(paste(top$from, top$to) %in% paste(ends[lost, 1], ends[lost, 2])), 0.3)
})

test_that("every part is defined on the help page", {
  skip_unless_installed()
  counts <- sampleSBM(20, 1, 0.5, directed = TRUE, family = "poisson")$network
  page <- paste(tools::Rd_db("varsbm")[["estimateLinks.Rd"]], collapse = "")
  parts <- names(fit_links(counts)$weights)
  expect_length(parts, 33)
  expect_identical(Filter(function(part) !grepl(part, page, fixed = TRUE), parts), character())
})

test_that("on a small web, the seed hardly moves any probability", {
  web <- partialNetwork(pollination[, 1:70], twoMode = TRUE)
  chances <- vapply(1:4, function(seed) {
    set.seed(seed)
    c(fit_links(web, recorded = 0.8)$Theta)
  }, numeric(nrow(pollination) * 70))
  expect_lt(max(apply(chances, 1, function(p) diff(range(p)))), 0.3)
})

test_that("the top is calibrated where every node has about as many links", {
  # Teams play all others of their league and four of the rest, so a short degree betrays a loss.
  set.seed(1)
  league <- rep(1:12, each = 9)
  away <- outer(1:108, 1:108, "-") %% 108 %in% c(20, 88, 47, 61)
  complete <- 1 * (outer(league, league, "==") | away)
  diag(complete) <- 0
  found <- replicate(3, {
    A <- thinned(complete, 0.1)
    top <- topLinks(fit_links(A, recorded = 0.9), sum(complete - A) / 2)
    c(mean(top$probability), mean(complete[cbind(top$from, top$to)]))
  })
  expect_near(mean(found[1, ]) / mean(found[2, ]), 1, 0.25)
})
