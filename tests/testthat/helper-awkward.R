# Seeded networks of every family, mask, scale and degeneracy, and every call on them.

one_of <- function(...) list(...)[[sample(...length(), 1)]]

awkward_values <- function(size, family) {
  cells <- matrix(0, size[1], size[2])
  groups <- sample(4, 1)
  same <- row(cells) %% groups == col(cells) %% groups
  hubs <- outer(runif(size[1])^-0.7, runif(size[2])^-0.7)
  sparse <- min(1, 4 / max(size))
  chance <- one_of(
    0, 1, runif(1), sparse, same, !same, sparse * (0.3 + 2 * same), sparse * hubs / 5,
    row(cells) == 1, row(cells) == 1 & col(cells) == 2
  )
  count <- length(cells)
  values <- switch(
    family,
    bernoulli = 1,
    poisson = one_of(1, 1, 7, 1e9, 1e15, 1e100) *
      one_of(2, rpois(count, 1 + 3 * same), ceiling(hubs), rnbinom(count, mu = 100, size = 30)),
    gaussian = ,
    weighted = one_of(1, 1, 1e-100, 1e-8, 1e8, 1e100) *
      one_of(-0.5, rnorm(count, same), rcauchy(count), log(hubs) - 1, same - 0.5)
  )
  cells + (runif(count) < chance) * values
}

awkward_mask <- function(size) {
  cells <- matrix(runif(prod(size)), size[1])
  hidden <- runif(max(size)) < one_of(0.1, 0.5, 0.9)
  from <- hidden[row(cells)]
  to <- hidden[col(cells)]
  one_of(FALSE, FALSE, cells < 0.2, cells < 0.95, from & to, from | to, from, to | cells < 0.3)
}

awkward_network <- function(family, sizes) {
  n <- sizes[sample(length(sizes), 1)]
  kind <- one_of("undirected", "directed", "two modes")
  size <- if (kind == "two modes") sample(c(n, one_of(1, 2, n, n %/% 3 + 1))) else c(n, n)
  A <- replace(awkward_values(size, family), awkward_mask(size), NA)
  # Some pair must be observed.
  first <- cbind(1, min(2, size[2]))
  A[first] <- sum(A[first], na.rm = TRUE)
  if (kind == "undirected") A[lower.tri(A)] <- t(A)[lower.tri(A)]
  if (kind != "two modes") diag(A) <- 0
  how <- if (kind == "two modes") list(twoMode = TRUE) else list(directed = kind == "directed")
  suppressMessages(suppressWarnings(do.call(partialNetwork, c(list(A, na = NA), how))))
}

awkward_blocks <- function(network) {
  some <- function(n) unique(pmin(n, one_of(1, 2, 1:3, c(2, 5), if (n <= 30) n else 4)))
  if (is_two_mode(network)) lapply(dim(as.matrix(network)), some) else some(network$nbNodes)
}

awkward_control <- function() {
  c(list(trace = FALSE), one_of(
    NULL, NULL, NULL, list(iterates = 0), list(iterates = 2), list(maxIter = 0), list(maxIter = 1),
    list(exploration = "forward"), list(exploration = "backward"), list(warmChain = TRUE),
    list(polish = FALSE, restarts = 2)
  ))
}

awkward_design <- function(network) {
  n <- network$nbNodes
  sampling <- sample(names(designs), 1)
  x <- one_of(1, 1, 1e-100, 1e100) * one_of(rnorm(n), rep(1, n), seq_len(n) %% 2)
  covariates <- if (startsWith(sampling, "covar") || sampling == "dyad" && runif(1) < 0.5) list(x)
  rate <- one_of(0.5, 1, 0.05)
  parameters <- switch(
    sampling,
    snowball = c(2, rate),
    `double-standard` = ,
    `block-node` = ,
    degree = c(rate, 0.7),
    `block-dyad` = matrix(rate, 2, 2),
    rate
  )
  list(sampling = sampling, covariates = covariates, parameters = parameters)
}

# `attempt()` makes a call and notes what goes wrong. A refusal of the package's own is no fault.
fault_log <- function(seed) {
  faults <- character()
  attempt <- function(call, numbers = function(x) 0) {
    note <- function(what) faults <<- c(faults, paste0(seed, " ", name, ": ", what))
    name <- deparse(substitute(call))[1]
    result <- withCallingHandlers(
      tryCatch(suppressMessages(call), error = function(e) {
        if (!inherits(e, "varsbm_error") || inherits(e, "varsbm_internal_error")) note(e$message)
        NULL
      }),
      warning = function(w) {
        if (!inherits(w, "varsbm_warning")) note(conditionMessage(w))
        invokeRestart("muffleWarning")
      }
    )
    if (!is.null(result) && !all(is.finite(unlist(numbers(result))))) note("not finite")
    result
  }
  list(attempt = attempt, faults = function() faults)
}

# Those of the calls on this seed's network.
faults_of_seed <- function(seed, sizes, plots = FALSE) {
  set.seed(seed)
  log <- fault_log(seed)
  attempt <- log$attempt
  use <- function(x, types, generics = TRUE) {
    attempt(utils::capture.output(print(x), summary(x)))
    attempt(fitted(x), as.matrix)
    attempt(predict(x, cbind(1, 1)), identity)
    attempt(topLinks(x, 5, "unlinked"), function(top) top[-(1:2)])
    attempt(scoreLinks(x, network))
    if (plots) attempt(ggplot2::ggplot_build(plot(x, sample(types, 1))))
    if (generics) {
      attempt(logLik(x), identity)
      attempt(list(coef(x), labels(x), tidy(x), glance(x), augment(x), residuals(x, "pearson")))
      attempt(confint(x), function(limits) limits[!is.na(limits) | is.nan(limits)])
      attempt(simulate(x), function(drawn) sum(drawn[[1]]))
      attempt(utils::capture.output(print(attempt(checkFit(x, 3), function(check) check[-1]))))
    }
  }
  family <- one_of("bernoulli", "bernoulli", "poisson", "gaussian", "weighted")
  network <- attempt(awkward_network(family, sizes))
  if (is.null(network)) {
    return(log$faults())
  }
  control <- awkward_control()
  # Wide values would be fitted with many blocks, which is slow.
  free <- (family %in% c("bernoulli", "weighted") | network$nbNodes < 50) & runif(1) < 0.6
  blocks <- awkward_blocks(network)
  fit <- attempt(
    estimateBlocks(network, if (!free) blocks, one_of(NULL, family), one_of(NULL, TRUE), control),
    function(fit) fit[c("Q", "membership", "nodeEffects", "variance", "models")]
  )
  if (!is.null(fit)) {
    use(fit, c("data", "expected", "blocks", "evidence", "hierarchy"))
    attempt(stats::as.hclust(fit))
    use(attempt(mlvar(fit), coef), c("data", "expected", "meso"))
    if (!is_two_mode(network)) attempt(sampleSBM(9, colMeans(fit$membership), fit$Q, TRUE, family))
  }
  if (runif(1) < 0.3) {
    attempt(crossValidate(network, blocks, 2, control, NULL, runif(1) < 0.5), function(cv) cv$loss)
  }
  if (runif(1) < 0.3) {
    links <- attempt(estimateLinks(network, list(trace = FALSE), one_of(1, 0.5)), \(x) x$weights)
    if (!is.null(links)) use(links, c("calibration", "weights"), FALSE)
  }
  if (family == "bernoulli" && !is_two_mode(network)) {
    try_a_design(network, if (!free) blocks, control, attempt, use)
  }
  log$faults()
}

try_a_design <- function(network, blocks, control, attempt, use) {
  design <- awkward_design(network)
  z <- rep_len(1:2, network$nbNodes)
  seen <- attempt(observeNetwork(network, design$sampling, design$parameters, z, design$covariates))
  data <- if (is.null(seen) || runif(1) < 0.4) network else seen
  fits <- attempt(
    estimateMissSBM(data, blocks, design$sampling, design$covariates, control),
    function(fits) c(fits$ICL, fits$evidence, fits$bestModel$fittedSampling$parameters)
  )
  if (!is.null(fits)) {
    use(fits, c("icl", "elbo", "evidence", "monitoring", "imputed", "expected", "meso"))
    attempt(predict(fits), as.matrix)
  }
}

# Sites, waves, layers that lack some nodes, or layers among three sets.
awkward_layers <- function(kind) {
  sizes <- c(a = one_of(3, 8, 20), b = one_of(2, 6, 15), c = one_of(2, 9))
  usual <- list(one_of("bernoulli", "bernoulli", "poisson", "weighted"), one_of("a", c("a", "b")))
  of_layer <- function(at) {
    own <- list(one_of("bernoulli", "poisson", "gaussian"), sample(names(sizes), sample(2, 1)))
    ends <- rep_len(if (kind == "sets") own[[2]] else usual[[2]], 2)
    nodes <- lapply(sizes, \(count) sample(count, max(2, count - sample(0:2, 1))))[ends]
    A <- awkward_values(lengths(nodes), if (kind %in% c("sites", "waves")) usual[[1]] else own[[1]])
    A <- replace(A, awkward_mask(dim(A)) & row(A) + col(A) != 3, NA)
    if (ends[1] == ends[2] && runif(1) < 0.5) A[lower.tri(A)] <- t(A)[lower.tri(A)]
    list(`dimnames<-`(A, unname(Map(paste0, ends, nodes))), ends)
  }
  layers <- lapply(seq_len(one_of(2, 3, 5)), of_layer)
  how <- switch(
    kind,
    sets = list(sets = lapply(layers, `[[`, 2)),
    list(twoMode = length(usual[[2]]) == 2, site = kind == "sites", time = kind == "waves")
  )
  unheard(do.call(partialNetwork, c(list(lapply(layers, `[[`, 1), na = NA), how)))
}

several_faults <- function(seed, plots = FALSE) {
  set.seed(seed)
  log <- fault_log(seed)
  attempt <- log$attempt
  network <- attempt(awkward_layers(c("sites", "absent", "sets", "waves")[seed %% 4 + 1]))
  if (is.null(network)) {
    return(log$faults())
  }
  sets <- stats::setNames(node_sets(network), set_names(network))
  by_set <- function(make) if (runif(1) < 0.3) mode_field(lapply(sets, make))
  of_names <- function(set, draw) {
    stats::setNames(draw(length(unique(set$nodeNames))), unique(set$nodeNames))
  }
  trait <- unlist(unname(lapply(sets, of_names, rnorm)))
  arguments <- list(
    blocks = by_set(\(set) one_of(1, 2, 2:3)),
    degreeCorrected = one_of(NULL, NULL, TRUE, FALSE),
    control = list(trace = FALSE, maxIter = one_of(50, 50, 50, 0)),
    covariates = one_of(NULL, NULL, NULL, list(x = trait[seq_len(sets[[1]]$nbNodes)])),
    attributes = if (!has_waves(network)) by_set(\(set) of_names(set, rnorm)),
    labels = by_set(\(set) of_names(set, \(count) sample(c(1, 2, NA, NA), count, TRUE)))
  )
  fit <- attempt(do.call(estimateBlocks, c(list(network), arguments)), \(x) x[c("Q", "membership")])
  if (!is.null(fit)) {
    attempt(utils::capture.output(print(network), summary(fit, draws = 2)))
    attempt(list(fitted(fit), logLik(fit), coef(fit, 2), augment(fit)$block), identity)
    attempt(list(labels(fit), predict(fit), if (has_waves(network)) unheard(topLinks(fit))))
    attempt(list(tidy(fit), glance(fit), augment(fit), residuals(fit, "pearson")))
    attempt(list(simulate(fit), checkFit(fit, 3), topLinks(fit, 3, "unlinked", 1)))
    attempt(scoreLinks(fit, network$layers[[2]], 2))
    attempt(stats::as.hclust(fit))
    attempt(stats::as.dist(fit), identity)
    attempt(augment(fit, newdata = network))
    types <- if (plots) c("data", "expected", "blocks", "evidence", "hierarchy", "sharing", "flows")
    for (type in types) attempt(ggplot2::ggplot_build(plot(fit, type, draws = 2)))
  }
  attempt(crossValidate(network, mode_field(lapply(sets, \(set) 1:2)), 2), \(cv) cv$loss)
  attempt(estimateLinks(network, list(trace = FALSE), layer = 1), \(links) links$Theta)
  forecast <- \(links) c(links$Theta, unheard(topLinks(links))$probability)
  attempt(estimateLinks(network, list(trace = FALSE)), forecast)
  log$faults()
}
