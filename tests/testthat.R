library(testthat)
library(varsbm)

test_check("varsbm")
