# graph-tool as a peer, and Python for the data that only it can read.

# Debian installs graph-tool for the system's Python.
python <- Sys.getenv("VARSBM_PYTHON", "/usr/bin/python3")

# R's library path can make Python load another build's libpython.
run_python <- function(...) {
  output <- suppressWarnings(
    system2(python, c(...), stdout = TRUE, stderr = FALSE, env = "LD_LIBRARY_PATH=")
  )
  if (is.null(attr(output, "status"))) output
}

has_graph_tool <- function() {
  !is.null(graph_tool_version()) || skipped("graph-tool is not installed")
}

graph_tool_version <- function() {
  code <- "import graph_tool; print(graph_tool.__version__.split()[0])"
  if (file.exists(python)) run_python("-c", shQuote(code))
}

# graph-tool's time and blocks, and the share of its gain over one block that these `levels` make:
# the nodes' blocks, and for the "nested" kind any groups.
against_graph_tool <- function(A, levels, kind = "flat") {
  files <- c(tempfile(), tempfile())
  edges <- Matrix::summary(Matrix::triu(A))
  data.table::fwrite(list(edges$i - 1L, edges$j - 1L), files[1], sep = " ")
  writeLines(vapply(levels, function(level) paste(level - 1L, collapse = " "), ""), files[2])
  found <- scan(text = run_python("tools/benchmarks/graph_tool_peer.py", files, kind), quiet = TRUE)
  list(seconds = found[1], blocks = found[2], share = (found[3] - found[5]) / (found[3] - found[4]))
}
