# A result of estimateBlocks() on waves. It is one on sites, whose labels move and whose ties last.

is_dynamic <- function(x) inherits(x, "varsbm_dynamic")

# Its own fields, from the models that were `found`.
dynamics <- function(found, network) {
  shape <- vapply(found$blocks, `[`, 0L, found$best)
  # A block in which no node has another wave keeps its nodes. EM that has not run counts no step.
  steps <- diag(1e-6, sum(shape)) + if (is.null(found$steps)) 0 else found$steps
  of_set <- function(own) proportions(zapsmall(steps[own, own, drop = FALSE], 15), 1)
  transitions <- stats::setNames(lapply(runs_of(shape), of_set), names(node_sets(network)))
  chances <- rep_len(round(c(found$moves, 0), 10), network$nbNodes)
  list(transitions = mode_field(transitions), persistence = found$persistence, moves = chances)
}

# The position after the last wave is that of the next, which has the nodes of the last.
#' @export
one_layer.varsbm_dynamic <- function(x, at) {
  result <- unclass(one_layer.varsbm_pooled(x, min(at, length(x$density))))
  if (at > length(x$density)) {
    moved <- Map(`%*%`, mode_list(result$membership), mode_list(x$transitions))
    result[c("membership", "forecast")] <- list(mode_field(moved), TRUE)
    # Rust would average the blocks' rates over the moves, which overstates high chances.
    if (family_of(x)$binary && !x$degreeCorrected && !has_covariates(x)) {
      result[c("Q", "density")] <- list(coef(x, "next"), NULL)
    }
  }
  structure(result, class = "varsbm_blocks")
}

# The same for a function that needs the data of a wave.
observed_layer <- function(x, at) {
  result <- one_layer(x, at)
  if (!is.null(result[["forecast"]])) {
    abort("argument", "The next wave has no data: pick another `layer`.")
  }
  result
}

# The default of the functions that predict.
next_wave <- function(x, layer) if (is.null(layer) && is_dynamic(x)) "next" else layer

# That of the next wave, from that of its blocks. A pair keeps its last value, or gets a new one.
lasting_predictor <- function(predictor, persistence) {
  mixed <- function(fresh, lasting) {
    force(fresh)
    function(pairs) {
      last <- lasting(call_rust("pair_values", predictor$network, pairs[c("from", "to")]))
      values <- fresh(pairs)
      values + persistence * ifelse(is.na(last), 0, last - values)
    }
  }
  at <- mixed(predictor$at, identity)
  top <- function(request) {
    # Zeros are ranked apart from missing pairs, since only their values can last.
    kinds <- if (request$among == "unlinked") c("zeros", "missing") else request$among
    counts <- pmin(pair_counts(predictor$network)[kinds], request$n)
    found <- Map(\(n, among) predictor$top(list(n = n, among = among)), counts, kinds)[counts > 0]
    links <- .mapply(c, unname(lapply(found, `[`, c("from", "to"))), NULL)
    links <- stats::setNames(links, c("from", "to"))
    c(links, list(probability = at(links)))
  }
  chance <- mixed(predictor$chance, \(last) 1 * (last != 0))
  utils::modifyList(predictor, list(at = at, chance = chance, top = top, forecast = TRUE))
}

# For each node, whether its likeliest block is not that of the last wave in which it was present.
has_moved <- function(result) {
  individuals <- result$network$individuals
  path <- order(individuals)
  moved <- c(NA, diff(all_labels(result)[path]) != 0)
  replace(moved, !duplicated(individuals[path]), NA)[order(path)]
}

print_waves <- function(x, most_blocks) {
  moved <- has_moved(block_result(x))
  movers <- unique(x$network$individuals[which(moved)])
  print_wrapped("Densities of the waves: ", describe_range(x$density))
  print_wrapped(
    big_number(length(movers)), " of ", count_of(x$network$frame$nbNodes, "node"),
    " changed block, in ", count_of(sum(moved, na.rm = TRUE), "move"),
    if (any(x$moves > 0)) sprintf("; %.1f moves are expected, with the unsure ones", sum(x$moves))
  )
  kinds <- mode_titles(mode_list(x$transitions))
  for (set in seq_along(kinds)[any(x$moves > 0)]) {
    title <- paste("Transitions of the", kinds[set], "from the block in each row")
    print_block_matrix(title, mode_list(x$transitions)[[set]], most_blocks)
  }
  print_wrapped("Persistence of the pairs' values: ", format(x$persistence, digits = 2))
}

# Independent draws of waves, in which pairs then keep their values with the `model`'s chance
# of `persistence`. `sides` is as from wave_sides(). Each wave keeps its `density`.
with_lasting_ties <- function(drawn, sides, model) {
  symmetric <- !model$network$directed && !is_two_mode(model$network)
  dense <- family_of(model)$dense
  density <- model$density
  for (at in seq_along(drawn)[-1][model$persistence > 0]) {
    old <- Map(match, sides[[at]], sides[[at - 1]])
    last <- Matrix::summary(as_sparse(drawn[[at - 1]]))
    last[1:2] <- Map(match, last[1:2], old)
    new <- Matrix::summary(as_sparse(drawn[[at]]))
    cells <- data.frame(Map(c, stats::na.omit(last), new))
    is_new <- seq_len(nrow(cells)) > nrow(cells) - nrow(new)
    ends <- if (symmetric) list(pmin(cells$i, cells$j), pmax(cells$i, cells$j)) else cells
    pairs <- ends[[1]] + as.numeric(length(old[[1]])) * ends[[2]]
    coins <- stats::runif(length(pairs))[match(pairs, pairs)]
    ratio <- if (dense) 1 else density[[at - 1]] / density[[at]]
    lasts <- min(model$persistence, 1 / ratio)
    has_past <- !is.na(old[[1]][cells$i] + old[[2]][cells$j])
    cells$x <- cells$x + (dense & !is_new) * (density[[at]] - density[[at - 1]])
    cells <- cells[ifelse(is_new, !has_past | coins > lasts * ratio, coins < lasts), ]
    shape <- list(dims = dim(drawn[[at]]), dimnames = dimnames(drawn[[at]]))
    values <- do.call(Matrix::sparseMatrix, c(cells, Filter(length, shape)))
    drawn[[at]] <- if (dense) as.matrix(values) else values
  }
  drawn
}

# By wave, the individuals in the rows of its matrix and those in its columns.
wave_sides <- function(network) {
  of_wave <- \(wave, at) lapply(side_positions(wave), \(own) wave_individuals(network, at)[own])
  Map(of_wave, network$layers, seq_along(network$layers))
}

# The rows of checkFit() that say how far values last over one wave, and over two.
check_lasting <- function(x, draws, checks) {
  sides <- wave_sides(x$network)
  lags <- seq_len(min(2, length(sides) - 1))
  # `cells` has each wave's edges, and `value(wave, i, j)` is NA for a missing pair.
  slopes <- function(cells, value) {
    of_step <- function(at, lag) {
      ends <- Map(match, Map(`[`, sides[[at]], cells[[at]][1:2]), sides[[at + lag]])
      stay <- !is.na(ends$row + ends$col)
      both <- cbind(cells[[at]]$x[stay], value(at + lag, ends$row[stay], ends$col[stay]))
      both[!is.na(both[, 2]), , drop = FALSE]
    }
    of_lag <- \(lag) do.call(rbind, lapply(seq_len(length(sides) - lag), of_step, lag))
    slope <- \(both) sum(both[, 1] * both[, 2]) / max(sum(both[, 1]^2), 1e-300)
    vapply(lapply(lags, of_lag), slope, 0)
  }
  waves <- x$network$layers
  edges <- function(wave) {
    sides <- side_positions(wave)
    Matrix::summary(sparse_edges(wave$edges, wave$values)[sides$row, sides$col, drop = FALSE])
  }
  observed <- slopes(lapply(waves, edges), function(at, i, j) {
    call_rust("pair_values", waves[[at]], list(from = i, to = j + sum(waves[[at]]$nbRows)))
  })
  of_draw <- function(draw) {
    drawn <- lapply(simulate(x)[[1]], as_sparse)
    slopes(lapply(drawn, Matrix::summary), \(at, i, j) drawn[[at]][cbind(i, j)])
  }
  drawn <- matrix(sapply(seq_len(draws), of_draw), length(lags))
  errors <- apply(drawn, 1, stats::sd) * sqrt(1 + 1 / draws)
  range <- rowMeans(drawn) + stats::qt(1 - 0.0125 / checks, draws - 1) * errors %o% c(-1, 1)
  statistic <- c("ties that last", "ties that last two waves")[lags]
  data.frame(layer = "all", statistic, observed, low = range[, 1], high = range[, 2])
}
