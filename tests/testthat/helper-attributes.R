# A sparse network of equal blocks, and a table of its nodes. `size` and `kind` go with the blocks.
# `noise` does not, and `decoy1` to `decoy3` form clusters of their own.
with_attributes <- function(n = 300, blocks = 3, degree = 8, ratio = 5, strength = 1.5, ...) {
  Q <- (1 + diag(ratio - 1, blocks)) * degree * blocks / (n * (ratio + blocks - 1))
  drawn <- varsbm::sampleSBM(n, rep(1 / blocks, blocks), Q, ...)
  z <- drawn$labels
  decoys <- diag(6, 3)[sample(3, n, TRUE), ] + rnorm(3 * n)
  nodes <- data.frame(
    size = strength * z + rnorm(n),
    kind = letters[ifelse(runif(n) < 0.5, z, sample(blocks, n, TRUE))],
    noise = rnorm(n),
    stats::setNames(as.data.frame(decoys), paste0("decoy", 1:3))
  )
  list(A = drawn$network, z = z, nodes = nodes, useless = nodes[-(1:2)])
}
