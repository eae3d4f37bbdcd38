# The sections of tools/bench on weights and on checkFit().
source("tests/testthat/helper-weights.R")

planted_weights <- function(draws = 40) {
  of_kind <- function(kind) {
    found <- over_seeds(draws, function() {
      fits <- lapply(c(3, 1), function(blocks) fit_quietly(with_weights(kind, blocks)))
      data.frame(three = nrow(fits[[1]]$Q), one = nrow(fits[[2]]$Q), family = fits[[1]]$family)
    })
    families <- table(found$family)
    data.frame(
      kind,
      "three blocks found" = sum(found$three == 3),
      "one in noise" = sum(found$one == 1),
      family = toString(paste(names(families), families)),
      check.names = FALSE
    )
  }
  title <- paste("120 nodes, nothing given,", draws, "draws")
  report("weights", title, lapply(names(weight_kinds), of_kind))
  of_size <- function(nodes) {
    ones <- sum(over_seeds(draws, function() nrow(fit_quietly(power_law_noise(nodes))$Q) == 1))
    data.frame(nodes, "one in noise" = ones, check.names = FALSE)
  }
  title <- paste("Degrees with a power law, and no blocks;", draws, "draws")
  report("weights, degrees", title, lapply(c(120, 1000), of_size))
}

# The objects of these names, or none if the package is not installed.
package_data <- function(package, sets, names = sets) {
  if (!nzchar(system.file(package = package))) {
    skipped(paste(package, "is not installed"))
    return(list())
  }
  found <- new.env()
  utils::data(list = sets, package = package, envir = found)
  mget(names, found)
}

real_weighted <- function() {
  of_edges <- function(edges) {
    edges <- stats::setNames(edges, c("from", "to", "weight"))
    varsbm::partialNetwork(edges[edges$from != edges$to, ], directed = TRUE, repeats = "add")
  }
  of_graph <- function(graph, weight = "weight") {
    graph <- igraph::upgrade_graph(graph)
    ends <- igraph::as_edgelist(graph, names = FALSE)
    of_edges(data.frame(ends, igraph::edge_attr(graph, weight)))
  }
  flights <- data_path("VARSBM_FLIGHTS")
  graphs <- package_data("igraphdata", c("UKfaculty", "USairports", "foodwebs"))
  webs <- c("junker2013", "memmott1999", "kato1990", "olito2015", "small1976", "inouye1988")
  lists <- c("celegans.n306.net", "USairport.n500.net", "Freemans.EIES.net.3.n32")
  lists <- c(lists, "Cross.Parker.Manufacturing.net.info")
  c(
    if (!is.null(flights)) list(flights = of_edges(utils::read.csv(flights))),
    lapply(package_data("bipartite", webs), \(web) varsbm::partialNetwork(web, twoMode = TRUE)),
    lapply(package_data("tnet", "tnet", lists), function(edges) of_edges(as.data.frame(edges))),
    lapply(graphs[names(graphs) == "UKfaculty"], of_graph),
    lapply(graphs$foodwebs[c("baydry", "mangwet")], of_graph),
    lapply(graphs[names(graphs) == "USairports"], of_graph, "Passengers")
  )
}

# The ranked probability score of draws, in columns, on the scale log(1 + value / least).
ranked_score <- function(drawn, truth, least) {
  drawn <- log1p(drawn / least)
  weights <- (2 * seq_len(ncol(drawn)) - ncol(drawn) - 1) / ncol(drawn)^2
  sorted <- matrix(drawn[order(row(drawn), drawn)], ncol = ncol(drawn), byrow = TRUE)
  mean(abs(drawn - log1p(truth / least))) - mean(sorted %*% weights)
}

# A simpler way to the weighted family: presence and the edges' normal scores, each with blocks of
# its own. It returns a function that draws a matrix.
terms_apart <- function(x, read, ...) {
  edges <- which(x != 0)
  scores <- replace(x * NA, edges, stats::qnorm((rank(x[edges]) - 0.5) / length(edges)))
  presence <- fit_quietly(read(1 * (x != 0)), ...)
  sizes <- suppressWarnings(fit_quietly(read(scores), family = "gaussian", ...))
  function() {
    shares <- stats::pnorm(stats::simulate(sizes)[[1]])
    values <- sort(x[edges])[pmax(1, ceiling(shares * length(edges)))]
    as.matrix(stats::simulate(presence)[[1]]) * values
  }
}

hidden_fifth <- function(network) {
  x <- as.matrix(network)
  two_modes <- !is.null(network$nbRows)
  how <- if (two_modes) list(twoMode = TRUE) else list(directed = network$directed)
  read <- function(x) suppressMessages(do.call(varsbm::partialNetwork, c(list(x, na = NA), how)))
  hidden <- matrix(runif(length(x)) < 0.2, nrow(x)) & (two_modes | row(x) != col(x))
  if (!two_modes && !network$directed) hidden <- mirrored(hidden) == 1
  seen <- replace(x, hidden, NA)
  score <- function(draw) ranked_score(replicate(20, draw()[hidden]), x[hidden], min(x[x > 0]))
  ours <- system.time(fit <- fit_quietly(read(seen)))[["elapsed"]]
  alone <- system.time(fit_quietly(read(1 * (seen != 0))))[["elapsed"]]
  one <- if (two_modes) list(row = 1, col = 1) else 1
  c(
    blocks = sum(dim(fit$Q)) / (2 - two_modes),
    score = score(function() as.matrix(stats::simulate(fit)[[1]])),
    apart = score(terms_apart(seen, read)),
    "one block" = score(terms_apart(seen, read, blocks = one, degreeCorrected = TRUE)),
    seconds = ours,
    "presence s" = alone
  )
}

real_weights <- function(draws = 3) {
  networks <- real_weighted()
  rows <- lapply(names(networks), function(name) {
    found <- colMeans(over_seeds(draws, function() hidden_fifth(networks[[name]])))
    row <- data.frame(name, nodes = networks[[name]]$nbNodes, t(found), check.names = FALSE)
    cbind(row, "score ratio" = row$score / row$apart, "time ratio" = row$seconds / row$`presence s`)
  })
  report("weighted", paste("A fifth of the pairs hidden; means of", draws, "masks"), rows)
  lapply(package_data("recommenderlab", "MovieLense"), movie_ratings, draws)
}

movie_ratings <- function(data, draws) {
  x <- as.matrix(attr(data, "data"))
  x[x == 0] <- NA
  errors <- over_seeds(draws, function() {
    hidden <- sample(which(!is.na(x)), sum(!is.na(x)) / 10)
    seen <- unname(replace(x, hidden, NA))
    network <- varsbm::partialNetwork(seen, twoMode = TRUE, na = NA)
    seconds <- system.time(fit <- fit_quietly(network))[["elapsed"]]
    error <- function(means) sqrt(mean((means[hidden] - x[hidden])^2))
    data.frame(varsbm = error(fitted(fit)), means = error(row_and_column_means(seen)), seconds)
  })
  errors[["% lower"]] <- 100 * (1 - errors$varsbm / errors$means)
  report("weighted, ratings", "MovieLens: root mean squared error on a hidden tenth", list(errors))
}

# Each is fitted to what the other leaves, and shrunk as if it had five more ratings of 0.
row_and_column_means <- function(x) {
  centre <- mean(x, na.rm = TRUE)
  shrunk <- function(left) rowSums(left, na.rm = TRUE) / (rowSums(!is.na(left)) + 5)
  rows <- 0
  for (round in 1:10) {
    columns <- shrunk(t(x - centre - rows))
    rows <- shrunk(t(t(x - centre) - columns))
  }
  centre + outer(rows, columns, "+")
}

checks <- function(draws = 50) {
  Q <- 0.05 + diag(0.25, 3)
  drawn <- function(Q, ..., n = 120) as.matrix(varsbm::sampleSBM(n, rep(1 / 3, 3), Q, ...)$network)
  hubs <- function(n = 120) runif(n)^(-1 / 2.5) / 1.7
  web <- function(Q, ...) {
    x <- varsbm::sampleSBM(c(50, 90), rep(list(rep(1 / 3, 3)), 2), Q, ...)$network
    varsbm::partialNetwork(x, twoMode = TRUE)
  }
  flows <- list(mean = 20 * Q, edgeChance = Q)
  cases <- list(
    "0/1" = \() fit_quietly(drawn(Q)),
    "0/1, directed" = \() fit_quietly(drawn(Q, TRUE)),
    "0/1, half hidden" = \() fit_quietly(varsbm::observeNetwork(drawn(2 * Q), "dyad", 0.5)),
    "0/1, hubs" = \() fit_quietly(drawn(Q, nodeEffects = hubs())),
    "0/1, hubs, directed" = \() fit_quietly(drawn(Q, TRUE, nodeEffects = hubs())),
    "0/1, 600 sparse nodes" = \() fit_quietly(drawn(Q / 10, n = 600), 3),
    "0/1, two modes" = \() fit_quietly(web(Q)),
    "0/1, two modes, hubs" = \() fit_quietly(web(Q, nodeEffects = list(hubs(50), hubs(90)))),
    "counts" = \() fit_quietly(drawn(4 * Q, family = "poisson")),
    "counts, hubs" = \() fit_quietly(drawn(4 * Q, family = "poisson", nodeEffects = hubs())),
    "normal values" = \() fit_quietly(drawn(4 * Q, family = "gaussian")),
    "weights" = \() fit_quietly(drawn(flows, family = "weighted")),
    "weights, hubs" = \() fit_quietly(drawn(flows, TRUE, "weighted", hubs())),
    "wrong: teams" = \() fit_quietly(in_teams()),
    "wrong: returned ties" = \() fit_quietly(with_weights("returned ties")),
    "wrong: Poisson" = \() suppressWarnings(
      fit_quietly(with_weights("overdispersed counts"), 3, "poisson")
    )
  )
  rows <- lapply(names(cases), function(name) {
    failed <- over_seeds(draws, function() {
      check <- varsbm::checkFit(cases[[name]]())
      toString(check$statistic[!check$fits])
    })
    commonest <- names(which.max(table(failed[nzchar(failed)])))
    data.frame(network = name, passed = sum(!nzchar(failed)), commonest = toString(commonest))
  })
  report("checks", paste("checkFit() on", draws, "networks of a kind, and what fails most"), rows)
}
