#' R's generics for block models
#'
#' These work in the same way on every kind of block-model result. See also
#' [tidy()][tidy.varsbm_blocks()], [predict()][predict.varsbm_fit()], and `plot()` for
#' [estimateBlocks()][plot.varsbm_blocks()] and for [the others][plot.varsbm_fit()], which
#' `ggplot2::autoplot()` calls.
#'
#' @param object,x A result of [estimateBlocks()] or [mlvar()], a [missSBM_fit], a [fittedSBM], or a
#'   [missSBM_collection] (its best model is used).
#' @param type A string: `"response"` for the data less the fitted means, or `"pearson"` for those
#'   over the model's standard deviations.
#' @param nsim A whole number of networks to draw, at most 100,000.
#' @param seed `NULL`, or a number for [set.seed()]. With a number, R's random stream is put back
#'   afterwards.
#' @param parm A character or numeric vector: the names, such as `"Q[1,2]"`, or the positions of the
#'   intervals wanted. All are given by default.
#' @param level For `labels()`, a whole number: 1 for the blocks, 2 for their groups in
#'   `$hierarchy`, and so on. For `confint()`, a number between 0 and 1: the confidence level.
#' @param layer With layers or sites, a string or a number: the one that is wanted. With `NULL`,
#'   `fitted()`, `residuals()` and each draw of `simulate()` give a list named by layer or site. So
#'   do `coef()` and `confint()` with layers. With sites they give the shared means, or those at the
#'   density of the site that you pick. Waves are like sites, and can also be `"next"`.
#' @param draws `NULL`, the result of [sampleLabels()], or a whole number of draws to make. With
#'   draws, `summary()` also says how sure each block is.
#' @param ... Not used.
#' @return
#' * `labels()`: each node's likeliest block, or its group at that `level`, as a named integer
#'   vector in the network's order. With two modes it is a `list(row = , col = )` of those, and with
#'   several sets or sites a list named by them. With waves it is a matrix of nodes by waves, with
#'   `NA` where a node is absent.
#' * `coef()`: the matrix `Q` of block means. On a result of [estimateMissSBM()] it
#'   [follows missSBM][coef.varsbm_fit()] instead.
#' * `fitted()`: the matrix of every pair's mean.
#' * `residuals()`: a matrix with `NA` for the missing pairs and, with one mode, a zero diagonal.
#' * `nobs()`: the number of observed pairs.
#' * `logLik()`: an approximation to the log-likelihood of the observed pairs: see below.
#' * `simulate()`: a list of `nsim` networks on the same nodes, with no pair missing, as matrices
#'   like those of [sampleSBM()]. Each draws the nodes' blocks from their memberships, and then the
#'   pairs. Over waves, a pair keeps its value with the chance `persistence`.
#' * `confint()`: a matrix of two columns, with a row for each cell of `Q` in column order, and
#'   then one for each of the `slopes` of [estimateBlocks()], named by its covariate. A pair of
#'   blocks with no observed pair gets `NA`, as does a block that is empty in nearly every draw of
#'   the labels. See below.
#' * `summary()` prints the estimates. [checkFit()] says how well they describe the network.
#'
#' @section Intervals:
#' Where the nodes' labels are sure, the intervals take them as known. They are then:
#' * Jeffreys' for 0/1 edges and for `"poisson"`, and Student's for `"gaussian"`;
#' * for `"weighted"`, those of a Gamma law with the estimate's mean and variance, or Student's if
#'   values can be negative;
#' * for correlations, Student's, with a variance that allows for their shared samples;
#' * with covariates, Wald's, on the scale to which the covariates add. A slope whose covariate
#'   separates the pairs has one limit, that of the score test.
#'
#' Where labels are in doubt, up to 40 sets of labels are drawn as by [sampleLabels()], which takes
#' a few times as long as the fit did. Each gives such intervals, and those are pooled. An interval
#' always holds its estimate, but the estimate can be near one end, since EM makes blocks seem more
#' distinct than they are. The draws have a seed of their own, so a result always has the same
#' intervals. They do not allow for other numbers of blocks. Where the nodes times the blocks are
#' over about 250,000, all draws stay near the fit's labels. Labels that you give to [mlvar()] are
#' taken as known.
#'
#' @section Comparing fits:
#' The likelihood is a sum over every way to label the nodes, which cannot be computed. So
#' `logLik()` gives one of three stand-ins, and names it in its attribute `approximation`:
#'
#' | approximation | for | what it is |
#' |---|---|---|
#' | `"bound"` | most fits | the variational lower bound |
#' | `"Bethe"` | fits by belief propagation | closer, and higher by up to 0.3 for each node |
#' | `"plug-in"` | [mlvar()] | the log-likelihood of the pairs and the labels together |
#'
#' `AIC()` and `BIC()` follow from it. Given several fits, they warn if the approximations differ.
#' They also warn if only some are Gaussian, whose likelihood is a density, or if pairs count for
#' different shares of an observation. To choose the number of blocks, the evidence is better.
#'
#' Fits of [estimateMissSBM()] under different sampling designs can be compared. The baseline is a
#' design with a single rate: `"node"` if nodes were sampled, and otherwise `"dyad"`. Any richer
#' design adds to `logLik()` how much better it explains which pairs are missing.
#'
#' `df` counts the means, the proportions, any effects, slopes or variance, and the parameters of a
#' design beyond that single rate.
#' @examples
#' set.seed(1)
#' blocks <- estimateBlocks(primarySchool$day1, 3)
#' head(labels(blocks))
#' confint(blocks, "Q[1,2]")
#' AIC(blocks, estimateBlocks(primarySchool$day1, 4))
#' sum(simulate(blocks)[[1]]) / 2
#' @name varsbm-generics
#' @importFrom stats AIC BIC confint logLik nobs residuals simulate
#' @export
labels.varsbm_blocks <- function(object, level = 1, ...) {
  warn_of_dots(...)
  result <- block_result(object)
  paths <- block_paths(result)
  level <- check_count(level, "level", most = max(vapply(paths, ncol, 0L)))
  # One mode can have fewer levels than the other, and is then all one group.
  of_mode <- \(own, paths) replace(own, TRUE, if (level > ncol(paths)) 1L else paths[own, level])
  found <- mode_field(Map(of_mode, likeliest_blocks(result), paths))
  if (is_dynamic(object)) {
    return(by_individual(unlist(found, use.names = FALSE), result$network))
  }
  if (is_pooled(object)) by_site(found, result$network) else found
}

#' @rdname varsbm-generics
#' @export
coef.varsbm_blocks <- function(object, layer = NULL, ...) {
  warn_of_dots(...)
  if (is_pooled(object)) {
    return(if (is.null(layer)) object$Q else at_density(object$Q, object, layer))
  }
  by_layer(object, layer, function(at) block_result(one_layer(object, at))$Q)
}

#' @rdname varsbm-generics
#' @export
fitted.varsbm_blocks <- function(object, layer = NULL, ...) {
  warn_of_dots(...)
  by_layer(object, layer, function(at) mean_matrix(predictor(one_layer(object, at)), "fitted()"))
}

#' @rdname varsbm-generics
#' @export
nobs.varsbm_blocks <- function(object, ...) {
  sum(vapply(layer_results(object), function(result) observed_count(result$network), 0))
}

#' @rdname varsbm-generics
#' @export
residuals.varsbm_blocks <- function(object, type = c("response", "pearson"), layer = NULL, ...) {
  warn_of_dots(...)
  type <- check_choice(type, "type", c("response", "pearson"))
  by_layer(object, layer, function(at) {
    x <- observed_layer(object, at)
    result <- with_plug_in_fit(block_result(x))
    data <- as.matrix(result$network)
    means <- stats::fitted(x)
    residuals <- data - means
    if (type == "pearson") {
      # A pair that the model is sure of, and right about, is no outlier.
      residuals <- replace(residuals / pair_deviations(result, means), which(residuals == 0), 0)
    }
    without_loops(residuals, result$network)
  })
}

# Each pair's standard deviation.
pair_deviations <- function(result, means) {
  if (family_of(result)$binary) {
    return(sqrt(means * (1 - means)))
  }
  predictor <- model_predictor(result)
  predictor$at <- predictor$deviation
  mean_matrix(predictor, "residuals()")
}

#' @rdname varsbm-generics
#' @export
simulate.varsbm_blocks <- function(object, nsim = 1, seed = NULL, ...) {
  warn_of_dots(...)
  nsim <- check_count(nsim, "nsim", most = limits$draws)
  results <- lapply(split_layers(object), \(x) with_plug_in_fit(block_result(x)))
  whole <- block_result(object)
  membership <- mode_list(whole$membership)
  whole <- whole$network
  bytes <- sapply(results, \(x) drawing_bytes(x, lapply(mode_list(x$membership), colMeans)))
  needed <- max(bytes["working", ]) + nsim * sum(bytes["kept", ])
  check_room(needed, if (nsim > 1) "A smaller `nsim` needs less.")
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) {
    stats::runif(1)
  }
  stream <- globalenv()$.Random.seed
  if (!is.null(seed)) {
    seed <- check_count(seed, "seed", least = -.Machine$integer.max)
    on.exit(list2env(list(.Random.seed = stream), globalenv()))
    set.seed(seed)
  }
  networks <- allocating(lapply(seq_len(nsim), function(draw) {
    # An individual has one quantile for all waves, so it moves only as far as its memberships do.
    quantiles <- stats::runif(frame_of(whole)$nbNodes)
    quantiles <- if (is_dynamic(object)) quantiles[whole$individuals] else quantiles
    labels <- Map(draw_blocks, membership, lapply(mode_positions(whole), node_rows, x = quantiles))
    drawn <- by_layer(object, NULL, function(at) {
      own <- mode_list(layer_field(labels, object, at))
      name_pairs(draw_values(results[[at]], own), results[[at]]$network)
    })
    if (is_dynamic(object)) with_lasting_ties(drawn, wave_sides(whole), object) else drawn
  }))
  names(networks) <- paste0("sim_", seq_len(nsim))
  start <- if (is.null(seed)) stream else structure(seed, kind = as.list(RNGkind()))
  structure(networks, seed = start)
}

# One block for each row, drawn from its memberships at a quantile, of which less is `left` after
# each block.
draw_blocks <- function(tau, left = stats::runif(nrow(tau))) {
  labels <- rep(1L, nrow(tau))
  for (block in seq_len(ncol(tau) - 1)) {
    left <- left - tau[, block]
    labels <- labels + (left > 0)
  }
  unname(labels)
}
