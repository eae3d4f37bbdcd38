# Reading a large file, against the time that fread() takes on it.

files <- function(edges = 1e7, nodes = 1e6) {
  set.seed(1)
  drawn <- varsbm::sampleSBM(nodes, 1, 2 * edges / nodes^2)$network
  pairs <- Matrix::summary(Matrix::triu(drawn))
  kinds <- list(
    "numbers, sorted" = function() list(from = pairs$j, to = pairs$i),
    "numbers, shuffled" = function() {
      pairs[sample(nrow(pairs)), c("j", "i")] |> stats::setNames(c("from", "to"))
    },
    "names, sorted" = function() list(from = paste0("user", pairs$j), to = paste0("user", pairs$i))
  )
  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  rows <- lapply(names(kinds), function(ids) {
    columns <- kinds[[ids]]()
    data.table::fwrite(columns, path)
    rm(columns)
    # The readers take turns, so that a drift in the machine's speed falls on all.
    turns <- replicate(3, c(
      timed(function() partialNetwork(path)$nbEdges)$seconds,
      timed(function() nrow(data.table::fread(path, showProgress = FALSE)))$seconds,
      timed(function() length(varsbm:::as_table(varsbm:::opened(path, "x"), "x")))$seconds
    ))
    seconds <- apply(turns, 1, stats::median)
    data.frame(
      ids,
      "partialNetwork s" = seconds[1],
      "fread s" = seconds[2],
      ratio = seconds[1] / seconds[2],
      "ratio up to the table" = seconds[3] / seconds[2],
      check.names = FALSE
    )
  })
  report("files", "From a file of ten million edges to a network, with default threads", rows)
}
