test_that("predict and topLinks agree with the dense matrices under every mask", {
  for (directed in c(FALSE, TRUE)) {
    full <- planted(50, assortative(c(0.5, 0.3), 0.15), directed)$A
    for (A in list(
      observeNetwork(full, "dyad", 0.8),
      observeNetwork(full, "dyad", 0.4),
      observeNetwork(full, "node", 0.5)
    )) {
      fits <- seeded_fit(A, 3)
      pairs <- pair_cells(A, directed)
      for (x in list(fits, mlvar(fits), estimateLinks(A))) {
        dense <- fitted(x)
        expect_equal(
          predict(x, cells_where(pair_cells(A, TRUE))),
          dense[pair_cells(A, TRUE)],
          tolerance = 1e-6
        )
        top <- topLinks(x, 15)
        expect_equal(top$probability, sort(dense[pairs & is.na(A)], TRUE)[1:15], tolerance = 1e-6)
        expect_true(all(is.na(A[cbind(top$from, top$to)])) && !anyDuplicated(top[1:2]))
        unlinked <- topLinks(x, Inf, "unlinked")
        expect_equal(unlinked$probability, sort(dense[pairs & !A %in% 1], TRUE), tolerance = 1e-6)
        expect_equal(predict(x, unlinked), unlinked$probability, tolerance = 1e-6)
      }
    }
  }
})

test_that("pairs are named or numbered, and unknown nodes are refused", {
  est <- mlvar(seeded_fit(small_network(names = paste0("n", 1:30)), 2))
  expect_identical(
    predict(est, data.frame(a = factor("n3"), b = c("n7", "n3"))),
    c(est$Theta[3, 7], 0)
  )
  expect_identical(predict(est, matrix(0, 0, 2)), numeric())
  expect_refusal(predict(est, cbind("n1", "100%s {x}")), "\"100%s \\{x\\}\"", "input")
  for (wrong in c(0, 31, 1.5, NA)) {
    expect_refusal(predict(est, cbind(1, wrong)), "unknown node")
  }
  expect_refusal(predict(est, 1:2), "two-column")
  expect_refusal(predict(est, newdata = cbind(1, 2)), "`newdata`")
  expect_identical(nrow(topLinks(seeded_fit(1 - diag(3), 1))), 0L)
})
