# Lints every R file of the project, and fails if there is any finding.
# With the package and the scripts' shared files loaded, the linter can tell what is defined.
pkgload::load_all(quiet = TRUE, compile = FALSE)
scripts <- c("run.R", "planted*.R", "power-law.R", "links-time.R", "log-loss.R")
scripts <- Sys.glob(paste0("tools/benchmarks/", scripts))
shared <- setdiff(Sys.glob("tools/benchmarks/*.R"), scripts)
for (file in c(Sys.glob("inst/study/*.R"), "tools/benchmarks/measure.R", shared)) {
  source(file)
}

files <- dir(
  c("R", "tests", "tools", "inst", "vignettes"),
  "\\.R(md)?$",
  full.names = TRUE,
  recursive = TRUE
)
lints <- unlist(lapply(setdiff(files, "R/extendr-wrappers.R"), lintr::lint), recursive = FALSE)
for (lint in lints) {
  cat(sprintf("%s:%d: [%s] %s\n", lint$filename, lint$line_number, lint$linter, lint$message))
}
if (length(lints) > 0) {
  stop(length(lints), " lints.", call. = FALSE)
}
cat(length(files), "files have no lints.\n")
