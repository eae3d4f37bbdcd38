test_that("a layer or a site is predicted from the same pairs elsewhere", {
  set.seed(1)
  usual <- matrix(runif(1200) < 0.15, 30, dimnames = list(paste0("p", 1:30), paste0("b", 1:40)))
  draw <- \(site) (1 * (runif(1200) < 0.02 + 0.7 * usual))[sample(30, 24), sample(40, 32)]
  webs <- lapply(c(a = 1, b = 2, c = 3, d = 4), draw)
  hidden <- runif(768) < 0.5
  truth <- partialNetwork(replace(webs$b, !hidden, NA), twoMode = TRUE)
  webs$b[hidden] <- NA
  auc <- function(x, ..., layer = "b") {
    network <- partialNetwork(x, twoMode = TRUE, ...)
    scoreLinks(estimateLinks(network, list(trace = FALSE), layer = layer), truth)$auc
  }
  expect_lt(auc(webs$b, layer = NULL), 0.65)
  expect_gt(auc(webs), 0.8)
  expect_gt(auc(webs, site = TRUE), 0.8)
  expect_refusal(estimateLinks(partialNetwork(webs, twoMode = TRUE)), "`layer = \"a\"`")
  expect_ignored(estimateLinks(small_network(), layer = 1), "no layers")
})

test_that("a site with few observed pairs is predicted from the blocks of the others", {
  set.seed(1)
  Q <- matrix(0.03, 4, 4) + diag(0.7, 4)
  losses <- replicate(4, {
    sites <- lapply(planted_sites(5, 40, Q, rep(0.25, 4), rep(1, 5)), \(it) as.matrix(it$network))
    truth <- sites[[1]]
    sites[[1]] <- observeNetwork(truth, "dyad", 0.35)
    error <- \(network, ...) {
      scoreLinks(estimateLinks(network, list(trace = FALSE), ...), truth)$error
    }
    c(error(sites[[1]]), error(partialNetwork(sites, site = TRUE), layer = 1))
  })
  expect_lt(mean(losses[2, ]), 0.9 * mean(losses[1, ]))
})

test_that("a node's links in one relation predict its links in another", {
  set.seed(2)
  layers <- two_guilds(80, 60, 30)$layers
  layers$ants[] <- runif(2400) < ifelse(outer(1:80 %% 2, 1:30 %% 2, `==`), 0.6, 0.05)
  truth <- partialNetwork(replace(layers$ants, row(layers$ants) > 20, NA), twoMode = TRUE)
  layers$ants[1:20, ] <- NA
  quiet <- list(trace = FALSE)
  links <- estimateLinks(partialNetwork(layers, twoMode = TRUE), quiet, layer = "ants")
  expect_gt(scoreLinks(links, truth)$auc, 0.72)
  alone <- estimateLinks(partialNetwork(layers$ants, twoMode = TRUE), quiet)
  expect_lt(scoreLinks(alone, truth)$auc, 0.6)
})

test_that("one node's likeliest partners are those of the whole ranking", {
  for (directed in c(FALSE, TRUE)) {
    A <- small_network(directed, paste0("n", 1:30))
    for (x in list(fit_quietly(A, degreeCorrected = TRUE), estimateLinks(A, list(trace = FALSE)))) {
      all <- topLinks(x, Inf, "unlinked")
      own <- all[all$from == "n7" | all$to == "n7", ]
      found <- topLinks(x, Inf, node = "n7")
      expect_setequal(paste(found$from, found$to), paste(own$from, own$to))
      expect_equal(found$probability, own$probability)
      expect_identical(topLinks(x, 2, node = 7), found[1:2, ])
    }
  }
  expect_refusal(topLinks(x, node = "n99"), "`node` must be a node")
  expect_refusal(topLinks(x, node = 1:2), "`node` must be the name or position of one")
  web <- fit_quietly(partialNetwork(unname(A), twoMode = TRUE))
  expect_refusal(topLinks(web, node = 3), "both modes")
  expect_true(all(topLinks(web, node = list(col = 3))$to == 3))
})
