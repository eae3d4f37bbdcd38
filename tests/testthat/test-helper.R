test_that("expect_near() fails on what is far, absent or of the wrong size", {
  expect_success(expect_near(c(1, 2), c(1.1, 2.1), 0.2))
  for (wrong in list(NULL, numeric(), NA, NaN, 5.1, c(5, 6))) {
    expect_failure(expect_near(wrong, 5, 0.01))
  }
  expect_failure(expect_near(5, NULL, 0.01))
  expect_failure(expect_near(5, c(5, 5), 0.01))
  expect_failure(expect_near(5, 5, NULL))
})
