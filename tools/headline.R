# Rewrites the README's table of headline figures from what tools/bench measured.
# Run from the project's root: Rscript tools/headline.R
source("inst/study/benchmarks.R")
tables <- read_benchmarks("inst/study/benchmarks.jsonl")$tables

seconds <- function(x) if (is.na(x)) "not run" else paste(figure(x), "s")
against <- function(work, row, peer) {
  c(work, seconds(row[["varsbm s"]]), paste0(peer, ": ", seconds(row[[paste(peer, "s")]])))
}
million <- tables$unknown[1, ]
seal <- stats::na.omit(tables$seal)
rows <- list(
  against(
    "a hierarchy of blocks for Cora, 2,708 nodes, one thread",
    subset(tables$usual, name == "cora"),
    "graph-tool"
  ),
  against(
    "blocks for Enron's e-mails, 33,696 nodes, one thread",
    subset(tables$real, name == "email-Enron"),
    "graph-tool"
  ),
  against("the school, 232 nodes, 1 to 20 blocks, one thread", tables$speed[1, ], "missSBM"),
  c(
    "blocks for a million nodes and ten million edges, two threads",
    paste0(seconds(million[["not told, s"]]), ", ", figure(million[["peak GB"]]), " GB"),
    ""
  ),
  c(
    "links that were recorded as 0, on eight standard networks",
    sprintf("mean AUC %.3f", mean(seal$AUC) / 100),
    sprintf("SEAL, as published: %.3f", mean(seal[["SEAL's AUC"]]) / 100)
  )
)

readme <- readLines("README.md")
header <- which(readme == "| work | varsbm | peer |")
after <- min(which(readme == "" & seq_along(readme) > header))
lines <- vapply(rows, function(cells) paste("|", paste(cells, collapse = " | "), "|"), "")
writeLines(c(readme[seq_len(header + 1)], lines, readme[after:length(readme)]), "README.md")
