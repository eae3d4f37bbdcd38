# A result of estimateBlocks() on sites. What has a value for each node is a list by site.

# More sites than the first are compared with separate fits on a sample of the second.
compared_sites <- c(50, 20)

# The result with `change` applied to each field that has a value for each node.
with_node_fields <- function(result, change) {
  changed <- function(term, fields) {
    for (field in fields[lengths(term[fields]) > 0]) term[[field]] <- change(term[[field]])
    term
  }
  result <- changed(result, c("membership", "nodeEffects"))
  replace(result, "sizes", list(changed(result$sizes, c("nodeEffects", "nodeFactors"))))
}

# From a field by mode, over the nodes of all sites, to a list by site; and back.
by_site <- function(field, network) {
  sites <- lapply(mode_positions(network), node_rows, x = node_sites(network))
  of_mode <- \(sites, values) lapply(split(seq_along(sites), sites), node_rows, x = values)
  own <- .mapply(\(...) mode_field(list(...)), Map(of_mode, sites, mode_list(field)), NULL)
  stats::setNames(own, names(network$layers))
}

of_all_sites <- function(field) {
  join <- \(...) if (is.matrix(..1)) rbind(...) else c(...)
  modes <- .mapply(join, unname(lapply(field, mode_list)), NULL)
  mode_field(stats::setNames(modes, names(mode_list(field[[1]]))))
}

# From the result for all sites as one network, where the nodes' effects hold their sites' density.
new_pooled <- function(result) {
  network <- result$network
  sites <- factor(names(network$layers), names(network$layers))[node_sites(network)]
  effects <- Reduce(`+`, joined_effects(result$nodeEffects))
  halves <- c(tapply(effects, sites, mean)) / (1 + network$directed)
  result$density <- if (family_of(result)$dense) 2 * halves else halves^2
  result["nodeEffects"] <- list(if (result$degreeCorrected) result$nodeEffects)
  shares <- \(nodes, tau) proportions(rowsum(unname(tau), sites[nodes]), 1)
  by_mode <- Map(shares, mode_positions(network), mode_list(result$membership))
  result$proportions <- mode_field(by_mode)
  result <- with_node_fields(result, function(field) by_site(field, network))
  of_waves <- if (has_waves(network)) "varsbm_dynamic"
  structure(result, class = c(of_waves, "varsbm_pooled", "varsbm_blocks"))
}

# Rust's node effects for a result that has only `density`.
site_effects <- function(result) {
  halves <- if (family_of(result)$dense) result$density / 2 else sqrt(result$density)
  rep(list(unname(halves[node_sites(result$network)])), 1 + isTRUE(result$network$directed))
}

#' @export
one_layer.varsbm_pooled <- function(x, at) {
  result <- with_node_fields(unclass(check_format(x)), function(field) field[[at]])
  own <- list(x$network$layers[[at]], x$covariates[[at]], x$density[[at]])
  structure(replace(result, c("network", "covariates", "density"), own), class = "varsbm_blocks")
}

# The shared means, or their limits, at the density of the site that `layer` picks.
at_density <- function(means, x, layer) {
  density <- x$density[[min(layer_position(x, layer), length(x$density))]]
  chances <- if (is.null(x$sizes)) means else c(x$edgeChance)
  if (family_of(x)$dense) {
    means + density
  } else if (x$family == "poisson") {
    means * density
  } else {
    means * ifelse(chances > 0, (1 - (1 - chances)^density) / chances, density)
  }
}

# How much more evidence so many `sites` have with shared blocks than with their own. Each side is
# measured from one block for each site, and counts a pair as the fit that was `found` does.
sharing_evidence <- function(network, request, found, control) {
  count <- length(network$layers)
  taken <- if (count > compared_sites[1]) compared_sites[2] else count
  some <- round(seq(1, count, length.out = taken))
  fitted <- found$layers[[1]]
  model <- c(fitted[c("weights", "powers")], family = fitted$estimates[[1]]$family)
  gain <- function(network, covariates, corrected = request$degreeCorrected) {
    plain <- list(degreeCorrected = corrected, mostBlocks = request$mostBlocks)
    layer <- c(model, list(network = network), covariate_request(covariates, network))
    evidence <- call_search("estimate_blocks", control, list(layer), plain)$evidence
    max(evidence) - evidence[1]
  }
  is_same <- length(some) == count && is.null(request$shapes) && is.null(request$attributes)
  shared <- if (is_same) {
    max(found$evidence) - found$evidence[1]
  } else {
    # Without effects it starts from the same single block, and needs only one search.
    corrected <- if (found$degreeCorrected[found$best] == 1) request$degreeCorrected else FALSE
    gain(new_sites(network$layers[some]), request$covariates[some], corrected)
  }
  apart <- vapply(some, \(at) gain(network$layers[[at]], request$covariates[[at]]), 0)
  c(gain = shared - sum(apart), sites = length(some))
}

print_sites <- function(x) {
  print_wrapped("Densities of the sites: ", describe_range(x$density))
  gain <- x$sharing[["gain"]]
  print_wrapped(
    if (x$sharing[["sites"]] < length(x$density)) {
      paste0("On ", x$sharing[["sites"]], " of the sites, s")
    } else {
      "S"
    },
    "haring the blocks has ", sprintf("%.1f", abs(gain)), if (gain < 0) " less" else " more",
    " evidence than fitting the sites apart."
  )
}

#' How unlike the sites are
#'
#' Compares the sites of a result of [estimateBlocks()] by their structure, whatever their sizes and
#' densities. Pass the distances to [hclust()] or [cmdscale()] to find kinds of site.
#'
#' The distance is Euclidean, on three descriptions of each site:
#' * the square roots of the shares of its edges, or counts, that lie in each pair of blocks;
#' * the eigenvalues of that table once it is scaled by its margins, which say how strongly the
#'   blocks attract or avoid each other, whichever blocks they are;
#' * the root mean square of its blocks' degrees, over their mean.
#'
#' Real values and ratings are measured from the site's mean.
#'
#' @param m A result of [estimateBlocks()] on a network that was read with `site`.
#' @param diag,upper Logical: as in [dist()], they say what is printed.
#' @return A [dist] with a label for each site.
#' @examples
#' set.seed(1)
#' draw <- function(Q) sampleSBM(40, c(0.5, 0.5), matrix(Q, 2))$network
#' cliques <- replicate(3, draw(c(0.5, 0.05, 0.05, 0.5)))
#' cores <- replicate(3, draw(c(0.8, 0.3, 0.3, 0.02)))
#' blocks <- estimateBlocks(partialNetwork(c(cliques, cores), site = TRUE))
#' cutree(hclust(as.dist(blocks)), 2)
#' @importFrom stats as.dist
#' @export
as.dist.varsbm_blocks <- function(m, diag = FALSE, upper = FALSE) {
  if (!is_pooled(m)) {
    abort("argument", "`m` has no sites to compare: read its network with partialNetwork(site = ).")
  }
  check_dense(length(m$density), "The distances between the sites")
  of_site <- function(site) {
    network <- site$network
    valued <- is.null(m$sizes) || all(m$edgeChance == 1)
    centre <- if (valued && (family_of(m)$dense || !is.null(m$sizes))) mean(c(network$values, 0))
    values <- if (valued) network$values - sum(centre)
    tau <- joined_membership(site)
    totals <- as.matrix(Matrix::crossprod(tau, sparse_edges(network$edges, values) %*% tau))
    shares <- totals / max(sum(abs(totals)), 1e-300)
    ends <- rowSums(abs(shares) + abs(t(shares))) / 2 + 1e-12
    mixing <- eigen((shares + t(shares)) / (2 * sqrt(outer(ends, ends))), TRUE, TRUE)$values
    uneven <- sqrt(sum(ends^2 / (colMeans(tau) + 1e-9)))
    c(sign(shares) * sqrt(abs(shares)), pmax(mixing, 0), pmin(mixing, 0), uneven)
  }
  stats::dist(do.call(rbind, lapply(split_layers(m), of_site)), diag = diag, upper = upper)
}
