# Prints each table of results, and writes it to the file from which the performance page is built.
# That file has one line of JSON for each row.

results_file <- "inst/study/benchmarks.jsonl"

# The last commit that changed the package's code, with a mark if that has changed since.
measured_commit <- function() {
  git <- function(...) system2("git", c(...), stdout = TRUE)
  changed <- length(git("status --porcelain R src")) > 0
  paste0(git("log -1 --abbrev=7 --format=%h -- R src"), if (changed) "+")
}

machine <- function() {
  described <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  processor <- sub(".*: ", "", grep("^model name", described, value = TRUE))
  processor <- gsub("\\((R|TM)\\)", "", c(processor, R.version$arch)[1])
  sprintf("%s, %d cores, %s", processor, parallel::detectCores(), utils::osVersion)
}

versions <- function() {
  peers <- c("missSBM", "sbm", "softImpute", "Matrix")
  installed <- Filter(\(name) nzchar(system.file(package = name)), peers)
  rust <- strsplit(system2("rustc", "--version", stdout = TRUE), " ")[[1]][2]
  found <- c(
    R = format(getRversion()),
    Rust = rust,
    vapply(installed, function(name) format(utils::packageVersion(name)), ""),
    "graph-tool" = graph_tool_version()
  )
  toString(paste(names(found), found))
}

stamp <- function() list(commit = measured_commit(), machine = machine(), versions = versions())

# `rows` are data frames with the same columns. They replace the file's rows of the table `name`.
report <- function(name, title, rows) {
  if (length(rows) == 0) {
    return(invisible())
  }
  table <- do.call(rbind, unname(rows))
  numeric <- vapply(table, is.double, NA)
  table[numeric] <- lapply(table[numeric], signif, 4)
  cat("\n", title, "\n\n", sep = "")
  print(format(table, drop0trailing = TRUE), row.names = FALSE, right = FALSE, width = 200)

  stamped <- stamp()
  as_line <- function(row) {
    record <- c(list(table = name, figures = as.list(table[row, , drop = FALSE])), stamped)
    jsonlite::toJSON(record, auto_unbox = TRUE, digits = NA, na = "null")
  }
  lines <- if (file.exists(results_file)) readLines(results_file)
  tables <- vapply(lines, function(line) jsonlite::parse_json(line)$table, "")
  lines <- c(lines[tables != name], vapply(seq_len(nrow(table)), as_line, ""))
  tables <- c(tables[tables != name], rep(name, nrow(table)))
  writeLines(lines[order(tables, method = "radix")], results_file)
}
