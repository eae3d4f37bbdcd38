# Installs the named CRAN packages or, with no argument, varsbm from this checkout.
wanted <- commandArgs(TRUE)

destination <- .libPaths()[1]
if (file.access(destination, 2) != 0) {
  destination <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  dir.create(destination, recursive = TRUE, showWarnings = FALSE)
}

if (length(wanted) > 0) {
  repos <- sub("@CRAN@", "https://cloud.r-project.org", getOption("repos"), fixed = TRUE)
  install.packages(wanted, destination, repos)
  stopifnot(all(wanted %in% dir(destination)))
} else {
  message("Installing varsbm in ", destination, ". The first build takes a few minutes.")
  log <- tempfile()
  arguments <- c("CMD", "INSTALL", "-l", shQuote(destination), ".")
  if (system2(file.path(R.home("bin"), "R"), arguments, stdout = log, stderr = log) != 0) {
    stop(paste(c("The installation failed:", readLines(log)), collapse = "\n"), call. = FALSE)
  }
}
