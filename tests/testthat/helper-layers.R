# Six blocks, of which one layer tells three sets apart and the other two.
two_views <- function(n = 180, seed = 1) {
  set.seed(seed)
  z <- rep(1:6, length.out = n)
  draw <- function(groups) {
    chances <- ifelse(outer(groups, groups, `==`), 0.3, 0.05)
    A <- upper.tri(chances) * (runif(n^2) < chances)
    `dimnames<-`(A + t(A), rep(list(paste0("n", seq_len(n))), 2))
  }
  list(z = z, layers = list(work = draw(z %% 3), play = draw(z %% 2)))
}
