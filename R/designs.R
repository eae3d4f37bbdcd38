# For each design: what it samples, whether pairs are missing at random, and missSBM's class for it.
designs <- list(
  "dyad" = list(unit = "dyad", atRandom = TRUE, class = "dyad"),
  "node" = list(unit = "node", atRandom = TRUE, class = "node"),
  "snowball" = list(unit = "node", atRandom = TRUE, class = "node"),
  "covar-dyad" = list(unit = "dyad", atRandom = TRUE, class = "covarDyad"),
  "covar-node" = list(unit = "node", atRandom = TRUE, class = "covarNode"),
  "double-standard" = list(unit = "dyad", atRandom = FALSE, class = "doubleStandard"),
  "block-dyad" = list(unit = "dyad", atRandom = FALSE, class = "blockDyad"),
  "block-node" = list(unit = "node", atRandom = FALSE, class = "blockNode"),
  "degree" = list(unit = "node", atRandom = FALSE, class = "degree")
)

check_design <- function(sampling) {
  if (length(sampling) != 1) {
    abort_argument("sampling", paste("one of", quoted(names(designs))), sampling)
  }
  check_choice(sampling, "sampling", names(designs), partial = FALSE)
}

check_design_covariates <- function(sampling, covariates, used) {
  if (startsWith(sampling, "covar") && length(covariates) == 0) {
    abort("argument", "The design ", quoted(sampling), " needs `covariates`.")
  }
  if (sampling == "covar-node" && are_of_pairs(covariates)) {
    abort("argument", "The design \"covar-node\" needs `covariates` of nodes: a list of vectors.")
  }
  if (used && !designs[[sampling]]$atRandom) {
    abort(
      "argument", "`covariates` cannot be used with the design ", quoted(sampling),
      ": drop them, or choose a design under which pairs are missing at random."
    )
  }
}

# What a fit is a fit of.
new_model <- function(network, sampling, covariates, control) {
  sampling <- check_design(sampling)
  covariates <- check_covariates(covariates, network)
  useCov <- control$useCov && length(covariates) > 0
  check_design_covariates(sampling, covariates, useCov)
  if (sampling == "degree") {
    check_dense(network$nbNodes, "The design \"degree\"", network$nbMissing)
  }
  list(
    network = network,
    sampling = sampling,
    covariates = covariates,
    useCov = useCov,
    similarity = if (length(covariates) > 0) control$similarity
  )
}

model_for_rust <- function(model) {
  on_pairs <- model$useCov || model$sampling == "covar-dyad"
  values <- if (on_pairs) covariate_array(model$covariates, model$similarity, model$network)
  for (m in seq_along(model$covariates)[on_pairs]) {
    check_varies(values[, , m], paste("The similarity of covariate", m))
  }
  list(
    network = model$network,
    sampling = model$sampling,
    useCov = model$useCov,
    nodeCovariates = as.numeric(if (model$sampling == "covar-node") unlist(model$covariates)),
    dyadCovariates = as.numeric(values)
  )
}

# The working memory for `copies` fits at each of these numbers of blocks.
model_bytes <- function(model, blocks, copies = 1) {
  network <- model$network
  fits <- copies * length(blocks)
  pairs <- pair_count(network)
  network_bytes(network) +
    (5 + 2 * network$directed) * copies * table_bytes(network, blocks) +
    (model$sampling == "degree") * network$nbMissing * (48 + 8 * copies) +
    (model$useCov || model$sampling == "covar-dyad") *
      pairs *
      (32 + 24 * length(model$covariates)) +
    model$useCov * pairs * 16 * fits
}
