# Table 1 of Gaucher and Klopp: fit day 1 of the primary-school network, and predict day 2.
source(system.file("study", "peers.R", package = "varsbm"), local = TRUE)

compare_school <- function(seed = 1) {
  day1 <- varsbm::primarySchool$day1
  set.seed(seed)
  fits <- varsbm::estimateMissSBM(day1, vBlocks = 1:20, sampling = "dyad")
  estimate <- varsbm::mlvar(fits)
  predictions <- list("ML-VAR" = estimate)
  if (has_peer("missSBM")) {
    predictions$missSBM <- stats::fitted(missSBM_best(day1, 1:20))
  }
  if (has_peer("softImpute")) {
    predictions$softImpute <- softImpute_matrix(day1, ncol(estimate$Q))
  }
  degree <- mean(rowSums(day1, na.rm = TRUE))
  predictions[["copying day 1"]] <- replace(day1, is.na(day1), degree / nrow(day1))

  scores <- lapply(predictions, varsbm::scoreLinks, truth = varsbm::primarySchool$day2)
  paper <- c("ML-VAR" = 0.312, missSBM = 0.317, softImpute = 0.357, "copying day 1" = 0.541)
  table <- data.frame(
    estimator = names(scores),
    error = vapply(scores, `[[`, 0, "error"),
    "error in the paper" = paper[names(scores)],
    row.names = NULL,
    check.names = FALSE
  )
  skipped <- sprintf(
    "%s is not installed, so it is left out.",
    setdiff(names(paper), names(scores))
  )
  list(fits = fits, scores = scores, table = table, skipped = skipped)
}

print_school <- function(comparison) {
  cat(
    "Predicting day 2 of the primary-school network from day 1 (predicting no link scores 1):\n\n"
  )
  print(comparison$table, digits = 3, row.names = FALSE)
  cat("", comparison$skipped, sep = "\n")
}
