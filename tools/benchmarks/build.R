# The section of tools/bench on the time that the last commit takes to install.

cold_install <- function() {
  folders <- c(source = tempfile(), library = tempfile())
  lapply(folders, dir.create)
  on.exit(unlink(folders, recursive = TRUE))
  stopifnot(system(paste("git archive HEAD | tar -xf - -C", shQuote(folders[["source"]]))) == 0)
  arguments <- c("CMD", "INSTALL", "-l", shQuote(folders[c("library", "source")]))
  run <- timed(function() {
    system2(file.path(R.home("bin"), "R"), arguments, FALSE, FALSE, env = "VARSBM_TARGET_DIR=")
  })
  stopifnot(run$value == 0)
  report("build", "An install with no crate compiled yet", list(data.frame(seconds = run$seconds)))
}
