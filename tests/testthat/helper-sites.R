# Classrooms whose pupils have the same three roles: a core, its followers, and a group apart.
roles <- matrix(c(0.7, 0.4, 0.1, 0.4, 0.2, 0.02, 0.1, 0.02, 0.3), 3)

# Each site has its `network`, its labels `z`, and the chances `Q` at its density.
planted_sites <- function(count = 20, size = 25, Q = roles, shares = c(0.2, 0.4, 0.4),
                          densities = seq(0.6, 1.4, length.out = count)) {
  of_site <- function(density) {
    drawn <- varsbm::sampleSBM(size, shares, density * Q)
    list(network = drawn$network, z = drawn$labels, Q = density * Q, shares = shares)
  }
  lapply(densities, of_site)
}

as_sites <- function(sites) varsbm::partialNetwork(lapply(sites, `[[`, "network"), site = TRUE)

# Each node's likeliest block for one who knows all else, by Gibbs sampling from the truth.
oracle_labels <- function(site, sweeps = 150) {
  A <- as.matrix(site$network)
  z <- site$z
  sums <- matrix(0, nrow(A), nrow(site$Q))
  for (node in rep(seq_along(z), sweeps)) {
    chances <- site$Q[, z[-node]]
    scores <- log(site$shares) + log(chances) %*% A[-node, node] +
      log1p(-chances) %*% (1 - A[-node, node])
    chances <- proportions(exp(c(scores) - max(scores)))
    sums[node, ] <- sums[node, ] + chances
    z[node] <- sample.int(length(chances), 1, prob = chances)
  }
  max.col(sums, "first")
}

adjusted_rand <- function(a, b) {
  pairs <- function(counts) sum(choose(counts, 2))
  both <- table(unlist(a), unlist(b))
  margins <- c(pairs(rowSums(both)), pairs(colSums(both)))
  chance <- prod(margins) / pairs(sum(both))
  (pairs(both) - chance) / (mean(margins) - chance)
}

# Plants in four blocks, of which the bees tell two pairs apart and the ants two others.
two_guilds <- function(plants = 60, bees = 40, ants = 30) {
  z <- rep_len(0:3, plants)
  web <- function(kinds, count, name) {
    chances <- ifelse(outer(kinds, seq_len(count) %% 2, `==`), 0.6, 0.08)
    names <- list(paste0("plant", seq_len(plants)), paste0(name, seq_len(count)))
    matrix(1 * (runif(length(chances)) < chances), plants, dimnames = names)
  }
  list(z = z + 1, layers = list(bees = web(z %% 2, bees, "bee"), ants = web(z %/% 2, ants, "ant")))
}
