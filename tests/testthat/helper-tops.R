# How often the top of a ranking is right, and networks on which that is hard to say.

lattice <- function(kind, side = 24) {
  cells <- expand.grid(x = seq_len(side), y = seq_len(side))
  across <- outer(cells$x, cells$x, "-")
  up <- outer(cells$y, cells$y, "-")
  has_rung <- kind == "square" | (cells$x + cells$y) %% 2 == 0
  half <- across == 1 & up == 0 | up == 1 & across == 0 & has_rung
  half + t(half)
}

# Each link of this symmetric 0/1 matrix is `recorded` with that chance, and then a share of all
# pairs is `hidden`. Among the zeros, and among the missing pairs, as many are taken from the top as
# there are true links: the result has their mean probability and the share that is right.
top_outcome <- function(complete, recorded, hidden, fit) {
  upper <- upper.tri(complete)
  half <- complete * upper * (runif(length(complete)) < recorded)
  half[upper & runif(length(complete)) < hidden] <- NA
  links <- fit(half + t(half), recorded = recorded)
  of_kind <- function(among, cells) {
    count <- sum(complete[upper & cells])
    if (count == 0) {
      return(c(NA, NA))
    }
    top <- topLinks(links, count, among)
    c(mean(top$probability), mean(complete[cbind(top$from, top$to)]))
  }
  found <- c(of_kind("zeros", half %in% 0), of_kind("missing", is.na(half)))
  stats::setNames(found, paste0(rep(c("zeros", "missing"), each = 2), c(", expected", ", right")))
}
