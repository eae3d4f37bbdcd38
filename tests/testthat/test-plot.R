expect_draws <- function(picture) {
  expect_s3_class(picture, "ggplot")
  withr::with_pdf(NULL, expect_silent(ggplot2::ggplotGrob(picture)))
}

test_that("every plot draws", {
  for (directed in c(FALSE, TRUE)) {
    for (vBlocks in list(1, 1:3)) {
      fits <- seeded_fit(small_network(directed), vBlocks)
      for (type in c("icl", "elbo", "monitoring")) {
        expect_draws(fits$plot(type))
      }
      for (type in c("imputed", "expected", "meso", "monitoring")) {
        expect_draws(plot(fits$bestModel, type))
      }
    }
  }
  for (type in c("data", "expected", "meso")) {
    expect_draws(fits$bestModel$fittedSBM$plot(type, ordered = FALSE))
    expect_draws(plot(mlvar(fits), type))
  }
  links <- estimateLinks(small_network())
  for (type in c("calibration", "weights")) {
    expect_draws(plot(links, type))
  }
  expect_draws(plot(crossValidate(small_network(), 1:3)))
  expect_refusal(plot(fits, "icl2"), "`type`")
})

test_that("users' text is drawn as it is", {
  names <- c("100%s", "{x}", "<b>", paste0("n", 4:30))
  fits <- seeded_fit(small_network(names = names), 2)
  picture <- plot(fits, "expected", dimLabels = list(col = "{b}", row = "a%d"))
  expect_setequal(ggplot2::layer_scales(picture)$x$get_labels(), names)
  expect_identical(picture$labels[c("x", "y")], list(x = "{b}", y = "a%d"))
  score <- scoreLinks(fits, small_network())
  expect_identical(levels(plot(score, "<b>" = score)$data$label), c("score", "<b>"))
  expect_identical(levels(plot(first = score, second = score)$data$label), c("first", "second"))
})

test_that("a grouped heat map has the mean of the whole one", {
  full <- planted(500, assortative(c(0.4, 0.3), 0.05), directed = TRUE)$A
  for (A in list(
    observeNetwork(full, "dyad", 0.8),
    observeNetwork(full, "dyad", 0.3),
    observeNetwork(full, "node", 0.5)
  )) {
    fit <- seeded_fit(A, 2)$bestModel
    expect_near(mean(plot(fit, "imputed")$data$value), Matrix::mean(fit$imputedNetwork), 0.003)
  }
})

test_that("no cell of a heat map lies across two blocks, and the blocks are numbered", {
  z <- rep(1:3, c(301, 153, 47))
  picture <- plot(mlvar(outer(z, z, "==") - diag(501), z), "data")
  expect_lt(nrow(picture$data), 250^2)
  expect_setequal(picture$data$value, 0:1)
  expect_identical(ggplot2::layer_scales(picture)$x$get_labels(), c(" 1 ", " 2 ", " 3 "))
})

test_that("the data plot tells missing pairs from non-edges", {
  A <- small_network()
  fits <- seeded_fit(A, 2)
  for (picture in list(
    plot(fits$bestModel$fittedSBM),
    plot(fits, "data"),
    plot(mlvar(fits), "data"),
    plot(partialNetwork(A))
  )) {
    expect_draws(picture)
    colours <- ggplot2::layer_data(picture)$fill
    expect_identical(sum(colours == missing_colour), sum(is.na(A[pair_cells(A, TRUE)])))
  }
})

test_that("the monitoring plot shows the run that found the fit", {
  fits <- seeded_fit(coauthorship, 6)
  steps <- plot(fits$bestModel, "monitoring")$data
  bounds <- steps$elbo
  expect_gt(diff(range(bounds)), 100)
  expect_true(all(abs(diff(steps$blocks)) <= 1) && all(bounds <= max(bounds[steps$blocks >= 6])))
  expect_identical(tail(bounds, nrow(fits$bestModel$monitoring)), fits$bestModel$monitoring$elbo)
})

test_that("several types are refused, unless they are the default", {
  fits <- seeded_fit(small_network(), 1:2)
  expect_refusal(plot(fits, c("elbo", "x", "y")), "`type`", "argument")
  expect_refusal(plot(fits$bestModel, c("meso", "x", "y", "z")), "`type`", "argument")
  blocks <- estimateBlocks(small_network(), 2)
  expect_refusal(plot(blocks, c("data", "expected", "meso", "evidence")), "`type`", "argument")
  expect_refusal(plot(blocks, mean), "`type`", "argument")
  expect_identical(plot(fits, c("icl", "elbo", "monitoring"))$data, plot(fits, "icl")$data)
  expect_identical(plot(fits$bestModel)$data, plot(fits$bestModel, "imputed")$data)
  expect_identical(plot(blocks, "meso")$data, plot(blocks, "blocks")$data)
})

test_that("a large mean does not hide the small ones", {
  z <- rep(1:3, each = 4)
  means <- matrix(c(5600, 0.25, 0, 0.25, 3, 1, 0, 1, 2), 3)
  picture <- plot(mlvar(means[z, z] * (1 - diag(12)), z), "meso")
  expect_setequal(picture$data$text, c("5600", "0.25", "0", "3", "1", "2"))

  for (values in list(means, ceiling(means))) {
    picture <- plot(mlvar(values[z, z] * (1 - diag(12)), z), "meso")
    darkness <- 255 - grDevices::col2rgb(ggplot2::layer_data(picture)$fill)["red", ]
    expect_gt(min(darkness[picture$data$value >= 1]), 60)
  }
})

test_that("real values that are all far from 0 get the whole range of colours", {
  z <- rep(1:2, each = 4)
  picture <- plot(mlvar(100.5 + outer(z, z, "=="), z), "meso")
  expect_setequal(ggplot2::layer_data(picture)$fill, c("#FFFFFF", "#08306B"))
})
