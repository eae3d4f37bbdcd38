# The one table of families: their words, and what their values and parameters may be.
#   holds    for each value other than 0, whether the law can give it; `values` says that in words
#   fits     why it suits the data, when they are left to choose
#   means    the range of a block mean in sampleSBM()
#   scales   what covariates add to; a second entry is for nodes with effects
#   binary   whether values are 0 or 1, so that a mean is a probability
#   dense    whether no value is 0; node effects then add, and so can be negative
#   takes    the entries of sampleSBM()'s `connectParam` besides `mean`
new_family <- function(title, holds, values, fits, means, scales, binary = FALSE, dense = FALSE,
                       takes = NULL) {
  as.list(environment())
}

edge_scales <- c("the log-odds of an edge", "the log of an edge's rate")

families <- list(
  bernoulli = new_family(
    "Bernoulli", function(x) x == 1, "0 or 1", "every value is 0 or 1", c(0, 1), edge_scales,
    binary = TRUE
  ),
  poisson = new_family(
    "Poisson", \(x) is_count(x), "whole numbers from 0",
    "the counts vary as a Poisson law allows", c(0, Inf), "the log of the mean"
  ),
  gaussian = new_family(
    "Gaussian", is.finite, "numbers", "the values look normal around their means", c(-Inf, Inf),
    "the mean", dense = TRUE, takes = "var"
  ),
  weighted = new_family(
    "Weighted", is.finite, "numbers", NULL, c(0, Inf), edge_scales, takes = c("var", "edgeChance")
  )
)

# How the values are unlike a family. `misfit` has the `kind` and the `measure` that Rust found.
describe_misfit <- function(misfit, family) {
  law <- paste("a", families[[family]]$title, "law")
  measure <- big_number(signif(misfit$measure, 2))
  share <- paste0(format(100 * misfit$measure, digits = 3), "% of the values")
  switch(
    misfit$kind,
    dispersion = paste("the counts vary", measure, "times as much as", law, "allows"),
    edges = paste("there are", measure, "times as many edges as", law, "allows for these counts"),
    zeros = paste(share, "are 0, which", law, "does not allow"),
    ties = paste(share, "are equal, which", law, "does not allow"),
    tails = paste0("the values have longer tails than ", law, " (excess kurtosis ", measure, ")"),
    skew = paste0("the values are more skewed than ", law, " (skewness ", measure, ")")
  )
}

# The row for a result, a model or a predictor. One that names no family is of 0/1 edges.
family_of <- function(x) families[[c(x[["family"]], names(families))[1]]]

# The first family that can hold the network's values.
simplest_family <- function(network) {
  values <- as.numeric(network$values)
  # The first few values rule out most families, at no cost.
  holds <- function(family) all(family$holds(utils::head(values, 100))) && all(family$holds(values))
  Find(function(name) holds(families[[name]]), names(families))
}

# The family that was asked for, if it can hold the values; with none, the simplest that can.
check_family <- function(family, network, name = "network") {
  if (is.null(family)) {
    return(simplest_family(network))
  }
  family <- check_choice(family, "family", names(families))
  if (has_sites(network)) {
    return(Map(check_family, family, network$layers, paste0(name, "$", names(network$layers)))[[1]])
  }
  held <- families[[family]]$holds(as.numeric(network$values))
  if (!all(held)) {
    abort(
      "input", value_place(network, !held, name), ", but the family ", quoted(family),
      " needs ", families[[family]]$values, ". Use `family = ", quoted(simplest_family(network)),
      "`, or correct the value."
    )
  }
  family
}
