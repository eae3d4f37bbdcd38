# The section of tools/bench on real networks of the usual size, against graph-tool's hierarchy.

# Undirected, with no loop and no node that has no edge.
simple_network <- function(from, to) {
  ends <- unique(cbind(pmin(from, to), pmax(from, to))[from != to, ])
  ends[] <- match(ends, sort(unique(c(ends))))
  Matrix::sparseMatrix(c(ends), c(ends[, 2:1]), x = 1)
}

read_planetoid <- function(path) {
  code <- paste(
    "import sys, pickle; graph = pickle.load(open(sys.argv[1], 'rb'), encoding='latin1');",
    "[print(a, b) for a in graph for b in graph[a]]"
  )
  utils::read.table(text = run_python("-c", shQuote(c(code, path))))
}

usual_networks <- function() {
  in_folder <- function(variable, names, pattern, read) {
    folder <- data_path(variable)
    if (!is.null(folder)) Map(\(name) read(file.path(folder, sprintf(pattern, name))), names)
  }
  of_collection <- function(name) read_gt(collection_file(name))[c("from", "to")]
  edges <- c(
    Map(of_collection, c("netscience", "polblogs", "power")),
    in_folder("VARSBM_PLANETOID", c("cora", "citeseer"), "ind.%s.graph", read_planetoid),
    in_folder("VARSBM_SEAL", c("Yeast", "Ecoli", "Router"), "%s.mat", function(path) {
      Matrix::summary(read_mat(path))
    })
  )
  lapply(edges, function(edges) simple_network(edges[[1]], edges[[2]]))
}

hidden_tenth_loss <- function(A, library = NULL) {
  file <- tempfile()
  saveRDS(A, file)
  in_own_process(file, script = "log-loss.R", library = library)
}

usual_sizes <- function(seeds = 5) {
  with_peer <- has_graph_tool()
  rival <- data_path("VARSBM_RIVAL")
  networks <- usual_networks()
  rows <- lapply(names(networks), function(name) {
    A <- networks[[name]]
    fits <- list()
    run <- timed(function() {
      fits <<- c(fits, list(varsbm::estimateBlocks(A, control = one_thread)))
    }, seeds)
    gains <- vapply(fits, function(fit) max(fit$models$evidence) - fit$models$evidence[1], 0)
    told <- vapply(round(c(1, 1.5, 2) * nrow(fits[[1]]$Q)), function(blocks) {
      fit <- suppressWarnings(varsbm::estimateBlocks(A, blocks, control = one_thread))
      max(fit$models$evidence) - fits[[1]]$models$evidence[1]
    }, 0)
    levels <- c(list(labels(fits[[1]])), fits[[1]]$hierarchy)
    peer <- list(seconds = NA, share = NA)
    if (with_peer) {
      peer <- against_graph_tool(A, levels, "nested")
    }
    data.frame(
      name,
      nodes = nrow(A),
      "varsbm s" = run$seconds,
      "graph-tool s" = peer$seconds,
      ratio = peer$seconds / run$seconds,
      levels = toString(vapply(levels, max, 0L)),
      "% of its gain" = 100 * peer$share,
      "% range over seeds" = 100 * diff(range(gains)) / max(gains),
      "% with K told too" = 100 * diff(range(gains, told)) / max(gains),
      "log-loss" = hidden_tenth_loss(A),
      "the rival's" = if (is.null(rival)) NA else hidden_tenth_loss(A, rival),
      check.names = FALSE
    )
  })
  report("usual", "Real networks of the usual size with nothing given, one thread each", rows)
}
