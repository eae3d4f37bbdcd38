# The sections of tools/bench on a million nodes. Each fit runs in a process of its own.

scale <- function() {
  cases <- data.frame(
    n = c(1e5, 1e6, 1e6, 1e6),
    threads = c(2, 2, 1, 2),
    missing = c("pairs", "pairs", "pairs", "nodes")
  )
  runs <- Map(in_own_process, cases$n, cases$threads, cases$missing)
  value <- function(name) vapply(runs, `[[`, 0, name)
  products <- value("seconds") / value("product")
  report(
    "scale",
    "Planted networks, K = 8, from an edge list; time is also counted in products A %*% M",
    list(cbind(
      cases,
      seconds = value("seconds"),
      products,
      "topLinks s" = value("topLinks"),
      "% mislabelled" = 100 * value("mislabelled"),
      "peak GB" = value("GB"),
      "as on one thread" = c(NA, identical(runs[[2]]$tau, runs[[3]]$tau), NA, NA)
    ))
  )
}

large_links <- function() {
  rival <- data_path("VARSBM_RIVAL")
  calls <- list(
    "planted, 1,000,000 nodes" = list(1e6, 2, "links"),
    "power law, 100,000 nodes" = list(script = "power-law.R")
  )
  of_network <- function(network, arguments) {
    of_rival <- function() {
      if (is.null(rival)) {
        return(list(seconds = NA, topLinks = NA, heldOut = list(auc = NA)))
      }
      do.call(in_own_process, c(arguments, library = rival))
    }
    # The two take turns, and each is given its middle run of three.
    runs <- replicate(3, list(do.call(in_own_process, arguments), of_rival()))
    middle <- function(runs) runs[[order(vapply(runs, \(run) as.numeric(run$seconds), 0))[2]]]
    ours <- middle(runs[1, ])
    theirs <- middle(runs[2, ])
    data.frame(
      network,
      "estimateLinks s" = ours$seconds,
      "topLinks s" = ours$topLinks,
      "peak GB" = ours$GB,
      "held-out AUC" = ours$heldOut$auc,
      "the rival's s" = theirs$seconds,
      "its topLinks s" = theirs$topLinks,
      "its AUC" = theirs$heldOut$auc,
      check.names = FALSE
    )
  }
  report("links", "estimateLinks() on two threads", Map(of_network, names(calls), calls))
}

unknown_blocks <- function() {
  rows <- lapply(c("estimateBlocks", "estimateMissSBM"), function(call) {
    run <- function(n, threads, blocks) {
      in_own_process(n, threads, call, blocks, script = "planted-search.R")
    }
    given <- run(1e6, 2, "given")
    found <- run(1e6, 2, "found")
    one_thread <- run(1e6, 1, "found")
    tenth <- run(1e5, 2, "found")
    data.frame(
      call,
      "told K, s" = given$seconds,
      "not told, s" = found$seconds,
      ratio = found$seconds / given$seconds,
      K = ncol(found$tau),
      "peak GB" = found$GB,
      "time over that at 100,000" = found$seconds / tenth$seconds,
      "gain from two threads" = one_thread$seconds / found$seconds,
      identical = identical(one_thread$tau, found$tau),
      check.names = FALSE
    )
  })
  report("unknown", "A million planted nodes in 8 blocks, on two threads", rows)
}

large_kinds <- c("plain", "counts", "corrected", "two modes", "flows", "attributes", "layers")
large_kinds <- c(large_kinds, paste0(large_kinds[c(1, 2, 5:7)], ", nothing else given"))

large_blocks <- function(kinds = large_kinds) {
  runs <- lapply(kinds, function(kind) {
    in_own_process(1e6, 2, shQuote(kind), script = "planted-blocks.R")
  })
  value <- function(name) vapply(runs, `[[`, 0, name)
  report(
    "large",
    "A million nodes, K given, two threads",
    list(data.frame(
      kinds,
      seconds = value("seconds"),
      "times the plain fit" = value("seconds") / runs[[1]]$seconds,
      "% mislabelled" = 100 * value("mislabelled"),
      "peak GB" = value("GB"),
      check.names = FALSE
    ))
  )
}
