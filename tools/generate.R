# Rewrites the generated files: R/extendr-wrappers.R, NAMESPACE and man/.
# Run from the project's root after changing an entry point or a help page: Rscript tools/generate.R

pkgbuild::compile_dll(force = TRUE, debug = FALSE, quiet = TRUE)
library <- dyn.load(file.path("src", paste0("varsbm", .Platform$dynlib.ext)))
wrappers <- .Call(getNativeSymbolInfo("wrap__make_varsbm_wrappers", library), TRUE, "varsbm")
dyn.unload(library[["path"]])

definitions <- grep("^rust_.* <- function", strsplit(wrappers, "\n")[[1]], value = TRUE)
writeLines(
  c("# Written by tools/generate.R: do not edit.", "", definitions),
  "R/extendr-wrappers.R"
)
roxygen2::roxygenise()
