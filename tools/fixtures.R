# Writes the tests' fixtures, with the installed varsbm. From the project's root:
#   Rscript tools/fixtures.R missSBM   records missSBM's numbers (it must be installed)
#   Rscript tools/fixtures.R format    saves one result of each class in the current format
#   Rscript tools/fixtures.R links     saves link predictors that use features, a mixture and a map
#   Rscript tools/fixtures.R known     saves results with layers, covariates and attributes
#   Rscript tools/fixtures.R several   saves results with sets, sites, absent nodes and known labels
#   Rscript tools/fixtures.R waves     saves results on waves
#   Rscript tools/fixtures.R values    saves results with low-rank factors
library(varsbm)
for (helper in Sys.glob("tests/testthat/helper*.R")) {
  source(helper)
}
fixture <- function(name) file.path("tests/testthat/fixtures", name)

save_fixture <- function(saved, suffix) {
  file <- fixture(sprintf("format-%d%s.rds", partialNetwork(cbind(1:3, 2:4))$format, suffix))
  stopifnot("the fixture of a released format must never change" = !file.exists(file))
  saveRDS(saved, file, compress = "xz")
}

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
  save_fixture(list(results = results, values = use_results(results)), "")
} else if (identical(commandArgs(TRUE), "links")) {
  has_all <- function(links) {
    all(lengths(links$.__enclos_env__$private$state[c("shares", "mapping", "coefficients")]) > 0)
  }
  set.seed(1)
  directed <- as.matrix(coauthorship[1:45, 1:45]) * rbinom(45^2, 1, 0.9)
  repeat {
    web <- estimateLinks(partialNetwork(pollination[, 1:70], twoMode = TRUE))
    if (has_all(web)) break
  }
  saved <- lapply(list(web, estimateLinks(observeNetwork(directed, "dyad", 0.8))), function(links) {
    top <- topLinks(links, 10, "unlinked")
    list(links = links, Theta = links$Theta, top = top, weights = links$weights)
  })
  save_fixture(saved, "-links")
} else if (identical(commandArgs(TRUE), "known")) {
  results <- known_results()
  save_fixture(list(results = results, values = use_known_results(results)), "-known")
} else if (identical(commandArgs(TRUE), "several")) {
  results <- several_results()
  save_fixture(list(results = results, values = use_several_results(results)), "-several")
} else if (identical(commandArgs(TRUE), "waves")) {
  results <- wave_results()
  save_fixture(list(results = results, values = use_wave_results(results)), "-waves")
} else if (identical(commandArgs(TRUE), "values")) {
  results <- value_results()
  save_fixture(list(results = results, values = use_value_results(results)), "-values")
} else {
  stop("Say which fixture: missSBM, format, links, known, several, waves or values.")
}
