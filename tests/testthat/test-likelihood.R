test_that("designs are compared by the likelihood of the values and the mask together", {
  drawn <- planted(120, assortative(c(0.7, 0.6, 0.5), 0.1))
  A <- observeNetwork(drawn$A, "block-dyad", assortative(rep(0.9, 3), 0.5), drawn$z)
  fits <- lapply(c("dyad", "block-dyad"), function(design) seeded_fit(A, 3, design))
  seen <- !is.na(A[upper.tri(A)])
  cells <- outer(drawn$z, drawn$z, \(a, b) pmin(a, b) + 3 * pmax(a, b))[upper.tri(A)]
  of_mask <- function(chance) sum(dbinom(seen, 1, chance, log = TRUE))
  gain <- of_mask(ave(seen, cells)) - of_mask(mean(seen))
  expect_silent(table <- AIC(fits[[1]], fits[[2]]))
  expect_near(-diff(table$AIC), 2 * (gain - 5), 0.5)

  # With no such bias, each richer design gains about as much as its parameters cost.
  for (sampling in c("dyad", "node")) {
    A <- observeNetwork(drawn$A, sampling, 0.7)
    richer <- names(designs)[vapply(designs, \(x) x$unit == sampling, NA)]
    criteria <- vapply(richer, function(design) {
      x <- if (startsWith(design, "covar")) list(rnorm(120))
      AIC(seeded_fit(A, 3, design, x, list(useCov = is.null(x))))
    }, 0)
    expect_near(criteria, AIC(fit_quietly(A, 3, degreeCorrected = FALSE)), 11)
  }
})

test_that("criteria that cannot be compared get a warning", {
  set.seed(1)
  A <- sampleSBM(1000, c(0.5, 0.5), doubtful_rates(1000, 2, 4.1, 0.9))$network
  bethe <- fit_quietly(A, 1:2, degreeCorrected = FALSE)
  bound <- seeded_fit(A, 2)
  expect_identical(bethe$models$bethe, c(FALSE, TRUE))
  expect_identical(glance(bethe)$approximation, "Bethe")
  unlike <- function(object, words) {
    expect_warning(object, words, class = "varsbm_comparison_warning")
  }
  unlike(table <- AIC(bethe, bound), "\"Bethe\", \"bound\"")
  expect_identical(table, data.frame(df = 4, AIC = c(bethe = AIC(bethe), bound = AIC(bound))))
  unlike(BIC(bound, mlvar(bound)), "plug-in")
  expect_silent(BIC(bound, fit_quietly(A, 1)))
  expect_identical(AIC(bound, k = 3), -2 * c(logLik(bound)) + 12)

  counts <- sampleSBM(40, 1, 50, family = "poisson")$network
  unlike(AIC(fit_quietly(counts, 1, "poisson"), fit_quietly(counts, 1, "gaussian")), "density")
})
