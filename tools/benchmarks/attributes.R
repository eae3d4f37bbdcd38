# The sections of tools/bench on the nodes' attributes.
source("tests/testthat/helper-attributes.R")

# A citation network with its papers' words and classes.
read_papers <- function(folder, name) {
  files <- tempfile(fileext = c(".mtx", ".txt"))
  code <- paste(
    "import sys, pickle, numpy, scipy.io, scipy.sparse;",
    "load = lambda part: pickle.load(open(sys.argv[1] + part, 'rb'), encoding='latin1');",
    "scipy.io.mmwrite(sys.argv[2], scipy.sparse.vstack([load('allx'), load('tx')]));",
    "numpy.savetxt(sys.argv[3], numpy.vstack([load('ally'), load('ty')]).argmax(1), '%d')"
  )
  stem <- file.path(folder, paste0("ind.", name, "."))
  stopifnot(!is.null(run_python("-c", shQuote(c(code, stem, files)))))
  words <- methods::as(Matrix::readMM(files[1]), "CsparseMatrix")
  tested <- scan(paste0(stem, "test.index"), quiet = TRUE)
  ids <- c(seq_len(nrow(words) - length(tested)) - 1, tested)
  ends <- stats::na.omit(sapply(read_planetoid(paste0(stem, "graph")), match, ids))
  ends <- unique(rbind(ends, ends[, 2:1]))
  ends <- ends[ends[, 1] != ends[, 2], ]
  A <- Matrix::sparseMatrix(ends[, 1], ends[, 2], x = 1, dims = rep(nrow(words), 2))
  list(A = A, words = words, classes = scan(files[2], quiet = TRUE) + 1)
}

paper_networks <- function(names = c("cora", "citeseer")) {
  folder <- data_path("VARSBM_PLANETOID")
  if (!is.null(folder)) Map(read_papers, names, folder = folder)
}

# The same rows, given to other nodes.
shuffled <- function(x) `rownames<-`(x[sample(nrow(x)), , drop = FALSE], rownames(x))

paper_classes <- function(papers = paper_networks(), seeds = 5) {
  of_network <- function(name) {
    data <- papers[[name]]
    found <- over_seeds(seeds, function() {
      score <- function(words) {
        fit <- suppressWarnings(fit_quietly(data$A, max(data$classes), attributes = words))
        igraph::compare(labels(fit), data$classes, "nmi")
      }
      seconds <- system.time(with <- score(data$words))[["elapsed"]]
      c("with words" = with, without = score(NULL), shuffled = score(shuffled(data$words)), seconds)
    })
    colnames(found)[4] <- "seconds"
    data.frame(name, t(colMeans(found)), least = min(found[, 1]), check.names = FALSE)
  }
  title <- paste("Normalised mutual information with the classes, told K;", seeds, "seeds")
  report("attributes, classes", title, lapply(names(papers), of_network))
}

planted_attributes <- function(draws = 20) {
  kinds <- data.frame(
    nodes = c(60, 300, 300, 300, 2000, 2000),
    degree = c(10, 8, 8, 8, 5, 5),
    ratio = c(6, 1, 4, 8, 3.5, 6)
  )
  of_kind <- function(nodes, degree, ratio) {
    found <- over_seeds(draws, function() {
      drawn <- with_attributes(nodes, 3, degree, ratio)
      tables <- list(none = NULL, useless = drawn$useless, useful = drawn$nodes)
      fits <- lapply(tables, function(table) fit_quietly(drawn$A, attributes = table))
      c(
        "mean K:" = vapply(fits, function(fit) nrow(fit$Q), 0),
        "NMI:" = vapply(fits, function(fit) igraph::compare(labels(fit), drawn$z, "nmi"), 0)
      )
    })
    data.frame(nodes, degree, ratio, t(colMeans(found)), check.names = FALSE)
  }
  title <- paste("Three planted blocks, nothing given, by kind of attributes;", draws, "draws")
  report("attributes, planted", title, do.call(Map, c(of_kind, kinds)))
}

paper_links <- function(papers = paper_networks(), splits = 3) {
  of_network <- function(data) {
    seed <- sample(1e6, 1)
    words <- list("with words" = data$words, without = NULL, shuffled = shuffled(data$words))
    unlist(lapply(words, function(words) {
      set.seed(seed)
      lost_tenth(data$A, attributes = words)
    }))
  }
  title <- paste("A tenth of the edges removed, and recorded = 0.9; means of", splits, "splits")
  report("attributes, links", title, mean_scores(papers, of_network, splits))
}

# Drugs are in rows.
read_drugs <- function(folder, name) {
  read <- function(part) {
    as.matrix(utils::read.delim(file.path(folder, paste0(name, part)), row.names = 1))
  }
  similarities <- list(row = read("_simmat_dc.txt"), col = read("_simmat_dg.txt"))
  list(A = t(read("_admat_dgc.txt")), similarities = similarities)
}

drug_targets <- function(masks = 3) {
  folder <- data_path("VARSBM_DTI")
  if (is.null(folder)) {
    return()
  }
  of_set <- function(data) {
    A <- data$A
    mixed <- lapply(data$similarities, function(x) {
      order <- sample(nrow(x))
      `dimnames<-`(x[order, order], dimnames(x))
    })
    hidden <- list(
      pairs = seq_along(A) %in% sample(length(A), length(A) / 5),
      drugs = row(A) %in% sample(nrow(A), nrow(A) / 5)
    )
    given <- list(similarities = data$similarities, none = NULL, shuffled = mixed)
    unlist(lapply(hidden, function(hidden) {
      network <- varsbm::partialNetwork(replace(A, hidden, NA), twoMode = TRUE)
      truth <- varsbm::partialNetwork(replace(A, !hidden, NA), twoMode = TRUE)
      seed <- sample(1e6, 1)
      vapply(given, FUN.VALUE = 0, function(attributes) {
        set.seed(seed)
        links <- varsbm::estimateLinks(network, list(trace = FALSE), attributes = attributes)
        varsbm::scoreLinks(links, truth)$averagePrecision
      })
    }))
  }
  sets <- Map(read_drugs, c("nr", "gpcr", "ic"), folder = folder)
  title <- paste("Average precision on a hidden fifth of the pairs or the drugs;", masks, "masks")
  report("attributes, drugs", title, mean_scores(sets, of_set, masks))
}

node_attributes <- function() {
  papers <- paper_networks()
  planted_attributes()
  paper_classes(papers)
  paper_links(papers)
  drug_targets()
}
