# Writes the tests' fixtures, with the installed varsbm. From the project's root:
#   Rscript tools/fixtures.R missSBM   records missSBM's numbers (it must be installed)
#   Rscript tools/fixtures.R format    saves one result of each class in the current format
library(varsbm)
for (helper in Sys.glob("tests/testthat/helper*.R")) {
  source(helper)
}
fixture <- function(name) file.path("tests/testthat/fixtures", name)

if (identical(commandArgs(TRUE), "missSBM")) {
  numbers <- lapply(recorded_cases(), case_numbers, missSBM::estimateMissSBM)
  recorded <- data.frame(
    case = rep(names(numbers), lengths(numbers)),
    name = unlist(lapply(numbers, names)),
    value = signif(unlist(numbers), 8)
  )
  write.csv(recorded, fixture("missSBM.csv"), row.names = FALSE, quote = FALSE)
} else if (identical(commandArgs(TRUE), "format")) {
  results <- example_results()
  file <- fixture(sprintf("format-%d.rds", results$network$format))
  stopifnot("the fixture of a released format must never change" = !file.exists(file))
  saveRDS(list(results = results, values = use_results(results)), file, compress = "xz")
} else {
  stop("Say which fixture: missSBM or format.")
}
