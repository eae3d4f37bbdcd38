# The sections of tools/bench on several networks: sets of nodes, sites, and known labels.
source("tests/testthat/helper-sites.R")

read_data <- function(variable) if (!is.null(path <- data_path(variable))) readRDS(path)

guilds <- function() {
  webs <- read_data("VARSBM_WEBS")
  if (is.null(webs)) {
    return()
  }
  network <- varsbm::partialNetwork(webs$guilds, twoMode = TRUE)
  fit <- function() fit_quietly(network, degreeCorrected = FALSE)
  agreement <- function(labels) adjusted_rand(labels, webs$plantBlocks)
  found <- over_seeds(10, function() agreement(labels(fit())[[1]]))
  ours <- timed(fit, 5)
  peer <- list(seconds = NA, value = NA)
  if (needs_peer("sbm")) {
    define <- \(A, name) sbm::defineSBM(A, "bernoulli", "bipartite", FALSE, c("plants", name))
    models <- unname(Map(define, webs$guilds, names(webs$guilds)))
    settings <- list(verbosity = 0, nbCores = 1)
    peer <- timed(\() agreement(sbm::estimateMultipartiteSBM(models, settings)$memberships$plants))
  }
  report("guilds", "Plants with three guilds, no node effects: ten seeds", list(data.frame(
    "mean ARI with the published blocks" = mean(found),
    least = min(found),
    "varsbm s" = ours$seconds,
    "sbm s" = peer$seconds,
    ratio = peer$seconds / ours$seconds,
    "sbm's ARI" = peer$value,
    check.names = FALSE
  )))
}

sites <- function(draws = 10) {
  classrooms <- function(name, ...) {
    settings <- list(...)
    found <- colMeans(over_seeds(draws, function() {
      drawn <- do.call(planted_sites, settings)
      fit <- timed_once(fit_quietly(as_sites(drawn)))
      z <- lapply(drawn, `[[`, "z")
      oracle <- adjusted_rand(lapply(drawn, oracle_labels), z)
      c(adjusted_rand(labels(fit$value), z), oracle, nrow(fit$value$Q), fit$seconds)
    }))
    data.frame(name, ARI = found[1], oracle = found[2], K = found[3], seconds = found[4])
  }
  cliques <- matrix(0.04, 3, 3) + diag(c(0.65, 0.4, 0.2))
  report("sites", paste("Twenty classrooms of different densities:", draws, "draws"), list(
    classrooms("roles, 25 pupils"),
    classrooms("roles, 40 pupils", size = 40),
    classrooms("cliques, 30 pupils", size = 30, Q = cliques, shares = rep(1 / 3, 3))
  ))
  kinds <- function(name, first, second) {
    of_kind <- \(Q) planted_sites(8, 30, Q, rep(1 / nrow(Q), nrow(Q)))
    found <- over_seeds(draws, function() {
      fit <- fit_quietly(as_sites(c(of_kind(first), of_kind(second))))
      adjusted_rand(stats::cutree(stats::hclust(stats::as.dist(fit), "average"), 2), gl(2, 8))
    })
    right <- 100 * mean(found == 1)
    data.frame(name, ARI = mean(found), "% of draws all right" = right, check.names = FALSE)
  }
  two <- \(first, between, second) matrix(c(first, between, between, second), 2)
  report("kinds of site", "Eight sites of each of two kinds", list(
    kinds("two groups, and a core with its periphery", two(0.5, 0.05, 0.5), two(0.7, 0.35, 0.05)),
    kinds("ties within groups, and between them", two(0.5, 0.05, 0.5), two(0.05, 0.45, 0.05)),
    kinds("three roles, and three cliques", roles, cliques)
  ))
  many_sites()
}

timed_once <- function(value) list(seconds = system.time(value)[["elapsed"]], value = value)

many_sites <- function() {
  of_structure <- function(name, Q, shares) {
    set.seed(1)
    drawn <- planted_sites(1000, 100, Q, shares)
    network <- timed_once(as_sites(drawn))
    single <- varsbm::partialNetwork(varsbm::sampleSBM(1e5, shares, Q * 99 / 1e5)$network)
    ours <- timed(function() fit_quietly(network$value), 3)
    usual <- timed(function() fit_quietly(single), 3)
    data.frame(
      name,
      "reading s" = network$seconds,
      "fit s" = ours$seconds,
      "one network s" = usual$seconds,
      ratio = ours$seconds / usual$seconds,
      K = nrow(ours$value$Q),
      ARI = adjusted_rand(labels(ours$value), lapply(drawn, `[[`, "z")),
      check.names = FALSE
    )
  }
  report("many sites", "A thousand sites of 100 nodes, and one network like them all", list(
    of_structure("roles", roles, c(0.2, 0.4, 0.4)),
    of_structure("cliques", matrix(0.02, 4, 4) + diag(2:5 / 10), rep(0.25, 4))
  ))
}

# Each site in turn has most of its pairs hidden, or some of its links turned to 0.
other_sites <- function(draws = 10) {
  webs <- read_data("VARSBM_WEBS")
  if (is.null(webs)) {
    return()
  }
  over_sites <- function(sites, work) {
    colMeans(do.call(rbind, lapply(seq_along(sites), \(at) over_seeds(draws, \() work(sites, at)))))
  }
  hidden_loss <- function(sites, at) {
    A <- sites[[at]]
    hidden <- array(runif(length(A)) < 0.9, dim(A)) & row(A) != col(A)
    sites[[at]][hidden] <- NA
    network <- varsbm::partialNetwork(sites, site = TRUE, directed = TRUE)
    loss <- function(P) -mean(stats::dbinom(A[hidden], 1, P[hidden], log = TRUE))
    c(
      alone = loss(stats::fitted(fit_quietly(network$layers[[at]]))),
      blocks = loss(stats::fitted(fit_quietly(network), at)),
      links = loss(stats::fitted(varsbm::estimateLinks(network, one_thread, layer = at)))
    )
  }
  lost_auc <- function(sites, at) {
    links <- which(sites[[at]] > 0)
    lost <- sample(links, round(0.3 * length(links)))
    truth <- replace(replace(0 * sites[[at]], links, NA), lost, 1)
    sites[[at]][lost] <- 0
    auc <- function(network, ...) {
      fit <- varsbm::estimateLinks(network, one_thread, recorded = 0.7, ...)
      varsbm::scoreLinks(fit, varsbm::partialNetwork(truth, twoMode = TRUE))$auc
    }
    read <- function(...) varsbm::partialNetwork(..., twoMode = TRUE)
    c(
      alone = auc(read(sites[[at]])),
      sites = auc(read(sites, site = TRUE), layer = at),
      layers = auc(read(sites), layer = at)
    )
  }
  as_row <- function(values) list(as.data.frame(as.list(values)))
  title <- "Eight food webs, with 90% of one hidden: log-loss"
  report("streams", title, as_row(over_sites(webs$streams, hidden_loss)))
  title <- "Eight pollination webs, with 30% of one's links turned to 0: AUC"
  report("pollination", title, as_row(over_sites(webs$pollination, lost_auc)))
}

known_labels <- function() {
  of_network <- function(name, A, words, classes, splits) {
    found <- colMeans(do.call(rbind, lapply(seq_len(ncol(splits)), function(at) {
      set.seed(at)
      right <- function(attributes) {
        known <- replace(classes, splits[, at] != 1, NA)
        fit <- timed_once(fit_quietly(A, attributes = attributes, labels = known))
        found <- levels(factor(known))[labels(fit$value)]
        c(100 * mean((found == classes)[splits[, at] == 3]), fit$seconds)
      }
      c(right(words), right(NULL))
    })))
    titles <- c("% right", "seconds", "% right without words", "seconds without")
    data.frame(name, as.list(stats::setNames(found, titles)), check.names = FALSE)
  }
  labelled <- read_data("VARSBM_LABELLED")
  rows <- Map(function(name, data) {
    A <- varsbm::partialNetwork(as.data.frame(data$edges), nodes = length(data$labels))
    of_network(name, A, data$features, data$labels, data$split)
  }, names(labelled), labelled)
  # Twenty known labels in each class, at random.
  papers <- paper_networks()
  more <- Map(function(name, data) {
    twenty <- \() stats::ave(runif(nrow(data$A)), data$classes, FUN = rank) <= 20
    splits <- over_seeds(3, \() 3 - 2 * twenty())
    of_network(paste(name, "(random splits)"), data$A, data$words, data$classes, t(splits))
  }, names(papers), papers)
  report("known", "Accuracy on the labels that were not given", c(rows, more))
}
