# Waves of equal blocks whose nodes stay with the chance `stay`, and whose pairs keep their values
# with the chance `persistence`.
planted_waves <- function(n, Q, waves, stay, persistence = 0, ...) {
  shares <- rep(1 / NROW(Q), NROW(Q))
  varsbm::sampleSBM(
    n, shares, as.matrix(Q), waves = waves, transitions = stay, persistence = persistence, ...
  )
}

as_waves <- function(drawn, ...) varsbm::partialNetwork(drawn$network, time = TRUE, ...)

count_moves <- function(labels) sum(labels[, -1] != labels[, -ncol(labels)], na.rm = TRUE)

three_blocks <- matrix(0.03, 3, 3) + diag(0.22, 3)
