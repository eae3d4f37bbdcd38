# Reads what tools/bench measured, for the performance page and the README.

# A list with the `tables` by name, and the `stamps`: the commit, machine and versions of each row.
read_benchmarks <- function(file = system.file("study", "benchmarks.jsonl", package = "varsbm")) {
  lines <- readLines(file, encoding = "UTF-8")
  parse <- function(lines) jsonlite::fromJSON(paste0("[", paste(lines, collapse = ","), "]"))
  stamps <- parse(lines)[c("table", "commit", "machine", "versions")]
  list(tables = lapply(split(lines, stamps$table), \(own) parse(own)$figures), stamps = stamps)
}

# Numbers as text, with this many significant digits, or as whole numbers if they have more.
figure <- function(x, digits = 2) {
  stopifnot(length(x) > 0)
  of_one <- function(x) {
    decimals <- if (isTRUE(x != 0)) max(0, digits - 1 - floor(log10(abs(x)))) else 0
    if (is.na(x)) "" else formatC(x, format = "f", digits = decimals, big.mark = ",")
  }
  vapply(as.numeric(x), of_one, "")
}

span <- function(x, digits = 2) {
  stopifnot(length(x) > 0)
  paste(unique(figure(range(x, na.rm = TRUE), digits)), collapse = " to ")
}

geometric_mean <- function(x) exp(mean(log(x)))
