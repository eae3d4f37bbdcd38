# A network whose pairs depend on blocks, on the distance between nodes, and on noise with no
# pattern. `apart` moves each block that far along one axis, so that distance and blocks go
# together.
with_covariates <- function(family = "poisson", n = 120, blocks = 3, directed = FALSE,
                            corrected = FALSE, slopes = c(dist = -2, noise = 0.5), base = 1,
                            ratio = 4, apart = 0) {
  z <- sample(blocks, n, TRUE)
  mirrored <- function(x) {
    x <- matrix(as.numeric(x), n)
    if (!directed) x[lower.tri(x)] <- t(x)[lower.tri(x)]
    `diag<-`(x, 0)
  }
  X <- list(dist = mirrored(as.matrix(dist(cbind(runif(n) + apart * z, runif(n))))))
  X$noise <- mirrored(rnorm(n^2))
  effects <- rnorm(n, 0, 0.5 * corrected)
  eta <- log(base * (1 + diag(ratio - 1, blocks)))[z, z] + outer(effects, effects, "+") +
    slopes[1] * X$dist + slopes[2] * X$noise
  edges <- runif(n^2) < if (corrected) -expm1(-exp(eta)) else plogis(eta)
  A <- switch(
    family,
    bernoulli = edges,
    poisson = rpois(n^2, exp(eta)),
    gaussian = eta + rnorm(n^2),
    weighted = edges * exp(eta + rnorm(n^2))
  )
  list(A = mirrored(A), z = z, X = X, slopes = slopes)
}
