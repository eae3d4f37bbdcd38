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
  covariates <- check_covariates(covariates, network, everywhere = startsWith(sampling, "covar"))
  useCov <- control$useCov && length(covariates) > 0
  check_design_covariates(sampling, covariates, useCov)
  if (sampling == "degree") {
    check_dense(network$nbNodes, "The design \"degree\"", network$nbMissing)
  }
  model <- list(
    network = network,
    sampling = sampling,
    covariates = covariates,
    useCov = useCov,
    similarity = if (length(covariates) > 0) control$similarity
  )
  check_similarity_is_used(control$similarity, covariates, uses_pair_covariates(model))
  warn_of_constant_covariates(model)
  model
}

uses_pair_covariates <- function(model) model$useCov || model$sampling == "covar-dyad"

# A constant covariate goes to Rust as zeros, which gives it a slope of exactly 0.
model_for_rust <- function(model) {
  of_pairs <- if (uses_pair_covariates(model)) {
    covariate_array(model$covariates, model$similarity, model$network)
  }
  for (m in which(constant_layers(of_pairs))) {
    of_pairs[, , m] <- 0
  }
  of_nodes <- if (model$sampling == "covar-node") node_covariate_matrix(model$covariates)
  if (!is.null(of_nodes)) {
    of_nodes[, apply(of_nodes, 2, is_constant)] <- 0
  }
  list(
    network = model$network,
    sampling = model$sampling,
    useCov = model$useCov,
    nodeCovariates = as.numeric(of_nodes),
    dyadCovariates = as.numeric(of_pairs)
  )
}
