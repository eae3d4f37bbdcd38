source(system.file("study", "study.R", package = "varsbm"), local = TRUE)
settings <- subset(study_settings(), n == 50)
small_study <- function(folder, repetitions = 4) {
  run_study(folder, repetitions, settings, peers = character())
}

test_that("the plug-in's error by blocks equals that of its matrix", {
  set.seed(1)
  drawn <- draw_setting(settings[3, ])
  estimate <- mlvar(drawn$observed, rep_len(c(1, 2, 4), 50))
  expect_equal(plug_in_error(estimate, drawn), squared_error(estimate$Theta, drawn))
})

test_that("the study resumes, and gives the same on two cluster workers", {
  skip_unless_installed()
  folder <- withr::local_tempdir()
  expected <- small_study(folder)
  expect_equal(read_summary(file.path(folder, "summary.csv")), expected, ignore_attr = TRUE)

  files <- dir(file.path(folder, "repetitions"), full.names = TRUE)
  unlink(files[1:5])
  Sys.setFileTime(files[6], "2020-01-01")
  expect_identical(small_study(folder), expected)
  expect_identical(format(file.mtime(files[6]), "%Y"), "2020")

  local_cluster_plan()
  expect_identical(small_study(withr::local_tempdir()), expected)
})
