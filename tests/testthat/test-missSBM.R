expect_agreement <- function(ours, theirs, case) {
  expect_named(ours, names(theirs))
  criteria <- c("ICL", "penalty", "bound")
  expect_lt(max(abs(ours[criteria] / theirs[criteria] - 1)), 0.001, label = case)
  expect_lt(max(abs(ours - theirs)[-(1:3)]), 0.01, label = case)
}

test_that("fits agree with the recorded numbers of missSBM 1.1.1", {
  recorded <- read.csv(test_path("fixtures", "missSBM.csv"))
  cases <- recorded_cases()
  expect_setequal(names(cases), recorded$case)
  for (case in names(cases)) {
    theirs <- with(recorded[recorded$case == case, ], setNames(value, name))
    expect_agreement(case_numbers(cases[[case]], estimateMissSBM), theirs, case)
  }
})

test_that("a seed hides the same pairs as in missSBM", {
  skip_if_not_installed("missSBM")
  parameters <- list(
    dyad = 0.5,
    node = 0.5,
    snowball = c(2, 0.05),
    "covar-dyad" = 1,
    "covar-node" = 1,
    degree = c(-2, 0.1),
    "double-standard" = c(0.3, 0.8),
    "block-node" = c(0.2, 0.8),
    "block-dyad" = assortative(c(0.9, 0.7), 0.3)
  )
  for (directed in c(FALSE, TRUE)) {
    drawn <- with_covariate(50, assortative(c(0.5, 0.4), 0.1), 0, directed)
    for (sampling in names(parameters)) {
      covariates <- if (startsWith(sampling, "covar")) list(drawn$x) else list()
      draw <- function(observe) {
        set.seed(1)
        c(is.na(observe(drawn$A, sampling, parameters[[sampling]], drawn$z, covariates)), runif(1))
      }
      expect_identical(draw(observe_any), draw(missSBM::observeNetwork), info = sampling)
    }
  }
})

test_that("both packages work side by side, loaded in either order", {
  skip_if_not_installed("missSBM", "1.1")
  skip_if_not_installed("softImpute")
  skip_on_cran()
  for (order in list(
    c("varsbm", "missSBM", "sbm", "softImpute"),
    c("softImpute", "sbm", "missSBM", "varsbm")
  )) {
    output <- run_r(c(
      sprintf("suppressMessages(library(%s, warn.conflicts = FALSE))", order),
      "A <- `dimnames<-`(kronecker(diag(2), 1 - diag(15)), list(1:30, 1:30))",
      "fit <- function(f, param) f(A, 2, 'dyad', control = param(trace = FALSE))$bestModel",
      "ours <- fit(varsbm::estimateMissSBM, missSBM::missSBM_param)",
      "theirs <- fit(missSBM::estimateMissSBM, varsbm::missSBM_param)",
      "named <- function(x) !is.null(c(rownames(fitted(x)), rownames(predict(x$fittedSBM))))",
      "cat(named(ours), named(theirs), abs(ours$ICL / theirs$ICL - 1) < 0.001)"
    ))
    expect_identical(output, "TRUE FALSE TRUE")
  }
})
