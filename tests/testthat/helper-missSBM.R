# The networks whose missSBM results are recorded in fixtures/missSBM.csv.
recorded_cases <- function() {
  theta <- assortative(c(0.6, 0.5, 0.4), 0.05)
  make <- function(sampling, parameters, directed, useCov) {
    drawn <- with_covariate(120, theta + directed * upper.tri(theta) * 0.1, 0.8 * useCov, directed)
    covariates <- if (useCov || startsWith(sampling, "covar")) list(drawn$x) else list()
    A <- observe_any(drawn$A, sampling, parameters, covariates = covariates, intercept = 1.5)
    list(A = A, sampling = sampling, covariates = covariates, useCov = useCov)
  }
  parameters <- list(
    dyad = 0.8,
    node = 0.7,
    snowball = c(2, 0.05),
    "covar-dyad" = 0.5,
    "covar-node" = 1
  )
  cases <- list()
  for (sampling in names(parameters)) {
    cases[[sampling]] <- make(sampling, parameters[[sampling]], FALSE, FALSE)
    cases[[paste(sampling, "directed")]] <- make(sampling, parameters[[sampling]], TRUE, FALSE)
    if (sampling != "snowball") {
      cases[[paste(sampling, "covariates")]] <- make(sampling, parameters[[sampling]], FALSE, TRUE)
    }
  }
  cases
}

# The numbers compared for one of those cases, from either package's estimateMissSBM().
case_numbers <- function(case, estimate) {
  set.seed(1)
  control <- missSBM_param(useCov = case$useCov, trace = FALSE)
  fit <- estimate(case$A, 3, case$sampling, case$covariates, control)$bestModel
  sbm <- fit$fittedSBM
  order <- order(diag(sbm$connectParam$mean))
  c(
    ICL = fit$ICL,
    penalty = fit$penalty,
    bound = sbm$loglik,
    pi = sbm$blockProp[order],
    theta = sbm$connectParam$mean[order, order],
    beta = sbm$covarParam,
    psi = fit$fittedSampling$parameters
  )
}
