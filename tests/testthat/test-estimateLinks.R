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
    1 - diag(2),
    1 - diag(7),
    matrix(c(0, 1, NA, 1, 0, NA, NA, NA, 0), 3)
  )) {
    links <- estimateLinks(A)
    expect_true(all(links$Theta >= 0 & links$Theta <= 1) && all(is.finite(links$weights)))
    expect_output(print(links), "Link predictor")
  }
})
