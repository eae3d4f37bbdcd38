# The sections of tools/bench on links that were recorded as 0.
source("tests/testthat/helper-tops.R")

read_mat <- function(path) {
  file <- tempfile(fileext = ".mtx")
  code <- "import sys, scipy.io as io; io.mmwrite(sys.argv[2], io.loadmat(sys.argv[1])['net'])"
  stopifnot(!is.null(run_python("-c", shQuote(c(code, path, file)))))
  Matrix::readMM(file)
}

# A tenth of the edges are removed. The AUC compares them with 20,000 pairs that never were edges.
lost_tenth <- function(A, ...) {
  n <- nrow(A)
  edges <- as.matrix(Matrix::summary(Matrix::triu(A))[1:2])
  key <- function(pairs) pmin(pairs[, 1], pairs[, 2]) * n + pmax(pairs[, 1], pairs[, 2])
  lost <- sample(nrow(edges), round(nrow(edges) / 10))
  zeros <- matrix(sample(n, 4e4, TRUE), ncol = 2)
  zeros <- zeros[zeros[, 1] != zeros[, 2] & !key(zeros) %in% key(edges), ]
  network <- varsbm::partialNetwork(edges[-lost, ], nodes = n, directed = FALSE)
  links <- varsbm::estimateLinks(network, list(trace = FALSE), recorded = 0.9, ...)
  ranks <- rank(predict(links, rbind(edges[lost, ], zeros)))[seq_along(lost)]
  top <- varsbm::topLinks(links, length(lost))
  100 * c(
    AUC = mean(ranks - seq_along(lost)) / nrow(zeros),
    "% right" = mean(key(top) %in% key(edges[lost, ])),
    "% expected" = mean(top$probability)
  )
}

# A row for each network, with the means of `measure` under the seeds 1 to `splits`.
mean_scores <- function(networks, measure, splits) {
  lapply(names(networks), function(network) {
    means <- colMeans(over_seeds(splits, function() measure(networks[[network]])))
    data.frame(network, t(means), check.names = FALSE)
  })
}

seal_networks <- function() {
  folder <- data_path("VARSBM_SEAL")
  if (is.null(folder)) {
    return()
  }
  # Table 1 of Zhang and Chen (2018).
  published <- c(
    USAir = 96.6, NS = 98.9, PB = 94.7, Yeast = 97.9, Celegans = 90.3, Power = 87.6, Router = 96.4,
    Ecoli = 97.6
  )
  files <- stats::setNames(file.path(folder, paste0(names(published), ".mat")), names(published))
  networks <- c(lapply(files, read_mat), football = collection_network("football"))
  rows <- Map(cbind, mean_scores(networks, lost_tenth, 5), "SEAL's AUC" = c(published, NA))
  report("seal", "A tenth of the edges removed, and recorded = 0.9; means of 5 splits", rows)
}

honest_tops <- function() {
  folder <- data_path("VARSBM_SEAL")
  titles <- if (!is.null(folder)) c("USAir", "NS", "PB", "Celegans")
  real <- c(
    Map(function(title) read_mat(file.path(folder, paste0(title, ".mat"))), titles),
    Map(collection_network, c("football", "polbooks", "adjnoun"))
  )
  fit <- function(A, ...) varsbm::estimateLinks(A, list(trace = FALSE), ...)
  rows <- function(networks, recorded, hidden) {
    measure <- function(A) 100 * top_outcome(unname(1 * (as.matrix(A) > 0)), recorded, hidden, fit)
    mean_scores(networks, measure, 5)
  }
  title <- "recorded = 0.8, and 30% of the pairs missing; % over 5 splits"
  report("tops", title, rows(real, 0.8, 0.3))
  lattices <- Map(lattice, c("square", "honeycomb"))
  of_loss <- function(recorded, hidden) {
    columns <- if (hidden > 0) 4:5 else 2:3
    of_row <- \(row) cbind(row[1], recorded, hidden, setNames(row[columns], c("expected", "right")))
    lapply(rows(lattices, recorded, hidden), of_row)
  }
  losses <- c(of_loss(0.9, 0), of_loss(0.95, 0), of_loss(1, 0.1))
  report("tops, lattices", "Links turned to 0, or pairs hidden; % over 5 splits", losses)
}

# A fifth of the links become 0, and are ranked against all zeros.
lost_fifth <- function(web) {
  web <- unname(web)
  recorded <- replace(web, sample(which(web > 0), round(sum(web > 0) / 5)), 0)
  network <- varsbm::partialNetwork(recorded, twoMode = TRUE, na = NA)
  links <- varsbm::estimateLinks(network, list(trace = FALSE), recorded = 0.8)
  truth <- varsbm::partialNetwork(replace(1 * (web > 0), recorded > 0, NA), twoMode = TRUE)
  score <- function(x) unlist(varsbm::scoreLinks(x, truth)[c("auc", "averagePrecision")])
  by_degree <- outer(rowMeans(recorded > 0), colMeans(recorded > 0), "+")
  stats::setNames(c(score(links), score(by_degree)), c("AUC", "AP", "degrees' AUC", "degrees' AP"))
}

doubtful_webs <- function() {
  webs <- real_webs(c(
    "barrett1987", "elberling1999", "inouye1988", "junker2013", "kato1990", "kevan1970",
    "memmott1999", "motten1982", "olito2015", "ollerton2003", "small1976"
  ))
  sets <- list(doubts = webs, "doubts, 0/1" = lapply(webs, function(web) 1 * (web > 0)))
  file <- data_path("VARSBM_CLOVER")
  if (!is.null(file)) {
    web <- 1 * (unclass(table(utils::read.csv(file)[c("Host", "Virus")])) > 0)
    sets[["doubts, CLOVER"]] <- list(CLOVER = web)
  }
  title <- "A fifth of the links turned to 0; means of 3 splits. AP is the average precision"
  for (name in names(sets)) {
    report(name, title, mean_scores(sets[[name]], lost_fifth, 3))
  }
}
