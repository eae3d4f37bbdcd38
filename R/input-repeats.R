# Pairs that a list has more than once, in the same order or in both.

# The source with each pair once. `repeats` is "once", "add" or "mean". With NULL, counts are added
# up where a pair recurs in the same order, and any other repeat must agree.
without_repeats <- function(source, name, how) {
  repeats <- how[["repeats"]]
  values <- if (is.null(source$values)) rep(1, length(source$pairs$from)) else source$values
  listed <- c(source$pairs, list(value = as.numeric(values), row = seq_along(values)))
  listed <- lapply(listed, `[`, listed$from != listed$to)
  first_of <- function(from, to) {
    key <- as.numeric(from) * source$nodes$nbNodes + to
    match(key, key)
  }
  if (is.null(repeats) && are_counts(values)) {
    listed$value <- group_sums(listed$value, first_of(listed$from, listed$to))
  }
  ends <- listed[c("from", "to")]
  first <- do.call(first_of, if (source$ordered) ends else sorted_ends(ends))
  if (isTRUE(repeats != "once")) {
    known <- !is.na(listed$value)
    # A row with no value counts 1 in a sum, and is left out of a mean.
    totals <- group_sums(replace(listed$value, !known, repeats == "add"), first)
    counts <- group_sums(as.numeric(known), first)
    listed$value <- replace(if (repeats == "add") totals else totals / counts, counts == 0, NA)
  }
  clashes <- which(differ(listed$value, listed$value[first]))
  refuse_first(clashes, \(at) describe_clash(lapply(listed, `[`, c(at, first[at])), source, name))
  listed <- lapply(listed, `[`, first == seq_along(first))
  source[c("pairs", "values")] <- list(listed[c("from", "to")], listed$value)
  source
}

sorted_ends <- function(pairs) list(from = do.call(pmin, pairs), to = do.call(pmax, pairs))

are_counts <- function(values) {
  !is.null(values) && !is_binary(values) && all(is.na(values) | is_count(values))
}

# For each value, the sum over those with the same `first`.
group_sums <- function(values, first) {
  rowsum(values, first, reorder = FALSE)[cumsum(first == seq_along(first))[first]]
}

differ <- function(a, b) a != b | is.na(a) != is.na(b)

describe_clash <- function(rows, source, name) {
  apart <- if (is_two_mode(source$nodes)) {
    "Keep their directions with `twoMode = FALSE`. "
  } else {
    "If their order matters, set `directed = TRUE`; for two kinds of node, `twoMode = TRUE`. "
  }
  joined <- "To join the rows, set `repeats = \"add\"` or `repeats = \"mean\"`."
  paste0(
    row_label(rows$row[1], name), " gives the pair ",
    pair_label(source$nodes, c(rows$from[1], rows$to[1])), " the value ", rows$value[1],
    ", and another row gives it ", rows$value[2], ". ",
    if (name == "truth") "Keep one." else paste0(if (rows$from[1] != rows$from[2]) apart, joined)
  )
}

# Says what became of a list's rows, where there are more of them than the network has edges.
report_repeats <- function(source, network, name, how) {
  distinct <- function(pairs) call_rust("count_ordered", pairs, network$nbNodes)
  ordered <- distinct(source$pairs)
  repeated <- sum(source$pairs$from != source$pairs$to) - ordered
  if (repeated > 0 && is.null(how[["repeats"]])) {
    added <- are_counts(source$values)
    (if (added) warn else inform)(
      "input", "`", name, "` repeats a pair in ", big_number(repeated), " of its rows, which were ",
      if (added) "added up. Confirm with " else "dropped. To add them up, use ",
      advised_call(how, repeats = "add"), "; `repeats` can also be \"once\" or \"mean\"."
    )
  }
  # Some pairs listed both ways and others one way are the mark of a directed network.
  joined <- isTRUE(how$repeats != "once")
  if (isTRUE(source$guessedUndirected) && !isTRUE(source$twoKinds) && !joined) {
    both_ways <- (if (is.null(source$values)) ordered else distinct(listed_cells(source)$edges)) -
      network$nbEdges
    if (both_ways > 0 && both_ways < network$nbEdges) {
      warn_input(
        name, "looks directed: ", big_number(both_ways), " of its ", big_number(network$nbEdges),
        " pairs are listed both ways, and the others one way. It was taken as undirected. Settle ",
        "it with ", advised_call(how, directed = TRUE), " or `directed = FALSE`."
      )
    }
  }
}
