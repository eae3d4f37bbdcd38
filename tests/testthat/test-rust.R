# Far more work than any test waits for.
endless_fit <- function(trace = FALSE) {
  estimateMissSBM(coauthorship, 1:30, control = list(restarts = 1e5, trace = trace))
}

test_that("an interrupt stops the fit and reaches the caller", {
  skip_on_os("windows")
  skip_on_cran()
  output <- run_r(c(
    "library(varsbm)",
    "system(paste0('(sleep 1; kill -INT ', Sys.getpid(), ')'), wait = FALSE)",
    paste0("tryCatch((", deparse1(endless_fit, "\n"), ")(), interrupt = function(e) cat('stopped '))"),
    "cat(estimateMissSBM(coauthorship, 2)$vBlocks, 'blocks')"
  ))
  expect_identical(output, "stopped 2 blocks")
})

test_that("a time limit stops the fit, and a long fit shows progress unless told not to", {
  skip_on_cran()
  withr::local_options(cli.dynamic = FALSE)
  stopped_output <- function(trace) {
    capture_messages(expect_error({
      setTimeLimit(elapsed = 2.6, transient = TRUE)
      endless_fit(trace)
    }, "time limit"))
  }
  withr::defer(setTimeLimit())
  expect_match(stopped_output(TRUE)[1], "Fitting block models")
  expect_length(stopped_output(FALSE), 0)
})

test_that("forked children can fit after the parent has used threads", {
  skip_on_os("windows")
  icl <- function(...) seeded_fit(small_network(), 1:3, control = list(threads = 2))$ICL
  expected <- icl()
  expect_identical(parallel::mclapply(1:2, icl, mc.cores = 2), list(expected, expected))
})

test_that("a damaged object gives an error rather than a crash", {
  network <- partialNetwork(small_network())
  network$edges$i[1] <- 1000000L
  expect_refusal(estimateMissSBM(network, 2), "altered by hand", "internal")
})
