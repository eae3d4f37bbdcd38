# The sections of tools/bench on predicted values, low-rank features and completed networks.
source("tests/testthat/helper-values.R")

read_data <- function(variable) if (!is.null(data_path(variable))) readRDS(data_path(variable))

# On one table: the error, the cover of 90% intervals and the time, and softImpute's error and time.
on_hidden_cells <- function(x, with_peer) {
  case <- hide_cells(x)
  ours <- timed(function() fit_values(case$network))
  found <- predict(ours$value, case$hidden, "prediction", 0.9)
  theirs <- if (with_peer) timed(function() tuned_softImpute(as.matrix(case$network))[case$hidden])
  c(
    rmse(found[, "fit"], case$truth),
    100 * mean(found[, "lwr"] <= case$truth & case$truth <= found[, "upr"]),
    ours$seconds,
    if (with_peer) c(rmse(theirs$value, case$truth), theirs$seconds) else c(NA, NA)
  )
}

dense_tables <- function() {
  set.seed(1)
  counts <- new.env()
  if (needs_peer("vegan")) utils::data("BCI", "mite", "pyrifos", package = "vegan", envir = counts)
  tables <- c(
    read_data("VARSBM_VALUES")["oaks"],
    lapply(as.list(counts, sorted = TRUE), as.matrix),
    list(
      volcano = datasets::volcano,
      "rank 10" = low_rank(600, 300, 10) + rnorm(18e4, 0, 2),
      "5 x 5 blocks" = matrix(rnorm(25), 5)[rep(1:5, 30), rep(1:5, 20)] + rnorm(15e3, 0, 2)
    )
  )
  with_peer <- needs_peer("softImpute")
  of_table <- function(name, x) {
    means <- colMeans(over_seeds(5, function() on_hidden_cells(unname(x), with_peer)))
    data.frame(
      name, size = paste(dim(x), collapse = " x "), RMSE = means[1], "% covered" = means[2],
      seconds = means[3], "over softImpute's RMSE" = means[1] / means[4],
      "over its time" = means[3] / means[5], check.names = FALSE
    )
  }
  report("tables", "A tenth hidden; means of 5 splits", Map(of_table, names(tables), tables))
}

on_ratings <- function(name, data) {
  as_pairs <- function(table) stats::setNames(table[1:3], c("from", "to", "value"))
  nodes <- list(row = data$dim[1], col = data$dim[2])
  fit <- function() {
    train <- as_pairs(data$train)
    fit_values(varsbm::partialNetwork(train, "unlisted", nodes = nodes, twoMode = TRUE))
  }
  error <- function(values) varsbm::scoreLinks(values, as_pairs(data$test))$rmse
  files <- c(tempfile(), tempfile())
  Map(data.table::fwrite, data[c("train", "test")], files, sep = " ", col.names = FALSE)
  theirs <- run_python("tools/benchmarks/myfm_peer.py", files, data$dim)
  if (is.null(theirs)) skipped("myfm is not installed")
  theirs <- if (is.null(theirs)) c(NA, NA) else scan(text = theirs, quiet = TRUE)
  errors <- over_seeds(3, function() error(fit()))
  data.frame(
    name, RMSE = mean(errors), worst = max(errors), seconds = timed(fit, 3)$seconds,
    "myfm's RMSE" = theirs[1], "myfm s" = theirs[2], check.names = FALSE
  )
}

ratings <- function() {
  sets <- list(Douban = read_data("VARSBM_VALUES")$douban)
  for (path in data_path("VARSBM_MOVIELENS")) {
    all <- utils::read.table(path)[1:3]
    sets$MovieLens <- list(dim = c(943, 1682), train = all[-(1:20000), ], test = all[1:20000, ])
  }
  sets <- Filter(length, sets)
  report("ratings", "Ratings, on one thread; 3 seeds", Map(on_ratings, names(sets), sets))
  large <- in_own_process(script = "planted-ratings.R")
  report("many ratings", "Planted ratings, on two threads", list(large))
}

drug_pairs <- function() {
  pairs <- read_data("VARSBM_DRUGS")
  if (is.null(pairs)) {
    return()
  }
  network <- varsbm::partialNetwork(pairs$train, nodes = 4267, directed = FALSE)
  runs <- over_seeds(5, function() {
    started <- Sys.time()
    links <- varsbm::estimateLinks(network, list(trace = FALSE), recorded = 0.8)
    seconds <- as.numeric(Sys.time() - started, units = "secs")
    bar <- sort(predict(links, pairs$testNeg), decreasing = TRUE)[20]
    c(100 * mean(predict(links, pairs$test) > bar), seconds)
  })
  row <- data.frame(hits = mean(runs[, 1]), least = min(runs[, 1]), seconds = mean(runs[, 2]))
  report("drugs", "Hits@20 on ogbl-ddi; 5 seeds, two threads", list(row))
}

completed_surveys <- function() {
  set.seed(1)
  students <- read_data("VARSBM_WAVES")$students
  surveys <- c(
    read_data("VARSBM_LAWYERS")$layers,
    if (!is.null(students)) list(students = as.matrix(students[[5]])),
    list(planted = ring_survey(150))
  )
  of_survey <- function(name, A) {
    A <- replace(unname(A), is.na(A), 0)
    means <- 100 * colMeans(over_seeds(40, function() {
      links <- varsbm::estimateLinks(without_answers(A), list(trace = FALSE))
      pooled_outcome(varsbm::imputeNetwork(links), A)
    }))
    names(means) <- paste(names(means), rep(c("bias", "cover"), each = 3))
    data.frame(name, t(means), check.names = FALSE)
  }
  title <- "A quarter of the respondents hidden; % over 40 masks"
  report("imputation", title, Map(of_survey, names(surveys), surveys))
}

paper_values <- function() {
  with_peer <- needs_peer("softImpute")
  of_setting <- function(setting) {
    errors <- colMeans(over_seeds(5, function() {
      drawn <- draw_setting(setting)
      A <- `diag<-`(as.matrix(drawn$observed), NA)
      error <- function(Theta) squared_error(pmin(pmax(Theta, 0), 1), drawn)
      c(
        "ML-VAR" = plug_in_error(varsbm::mlvar(quiet_fit(drawn$observed, 3)), drawn),
        "estimateValues()" = error(fitted(fit_values(drawn$observed))),
        softImpute = if (with_peer) error(softImpute_matrix(A, 3)) else NA,
        "softImpute, tuned" = if (with_peer) error(tuned_softImpute(A)) else NA
      )
    }))
    data.frame(setting[c("model", "n", "rho", "p")], t(errors), check.names = FALSE)
  }
  settings <- headline_settings()
  rows <- lapply(split(settings, seq_len(nrow(settings))), of_setting)
  report("paper values", "Squared errors in the paper's settings; means of 5 draws", rows)
}
