# The values of pairs: numbers from text, codes for missing, and what is not 0 or 1.

# Numbers, with NA for the codes in `na`. `place(index)` words where an entry stands.
as_values <- function(given, na, place) {
  values <- given
  if (is.character(given) || is.factor(given)) {
    distinct <- unique(as.character(given))
    text <- toupper(clean_text(distinct, "x"))
    absent <- text %in% c(missing_marks, toupper(trimws(na)))
    numbers <- replace(text_numbers(text), absent, NA)
    refuse <- function(wrong, ...) {
      abort("input", place(match(wrong, given)), " is ", quoted(wrong), ", which ", ...)
    }
    for (wrong in distinct[is.na(numbers) & !absent]) {
      refuse(
        wrong,
        "is not a number. Recode the values as numbers, with 0 for no edge. A code for ",
        "\"not observed\" can be named instead, as in partialNetwork(x, na = \"?\")."
      )
    }
    commas <- grepl(",", text) & !absent
    grouped <- grepl("^-?[1-9][0-9]{0,2}[.,][0-9]{3}$", text) & !absent
    # Where some commas are plainly decimal, it is the points that may group thousands.
    for (wrong in distinct[grouped & any(commas) & commas == all(grouped[commas])]) {
      refuse(wrong, "could have a decimal mark or a thousands mark: rewrite it without the latter.")
    }
    values <- numbers[match(given, distinct)]
  }
  if (length(na) > 0) {
    values[values %in% suppressWarnings(as.numeric(na))] <- NA
  }
  values
}

# Surveys count up from 0, and keep their codes at the top of the digits.
least_code <- 7

# The values that look more like codes for missing than like counts.
suspected_codes <- function(values) {
  odd <- sort(unique(values[values != 1]))
  if (length(odd) <= 4 && all(is_whole(odd) & (odd >= least_code | odd < 0)) && any(values == 1)) {
    return(odd)
  }
  nines <- abs(odd) %in% c(98, 99, 998, 999, 9999) | odd == -9
  rest <- c(1, odd[!nines])
  odd[nines & (odd > 3 * max(rest) | odd < 0 & min(rest) > 0)]
}

# Says where the first edge with one of these values is.
value_place <- function(network, wanted, name) {
  entry <- which(wanted)[1]
  pair <- c(network$edges$i[entry] + 1, findInterval(entry - 1, network$edges$p))
  paste0(
    "Cell ",
    pair_label(network, if (is_two_mode(network)) sort(pair) else pair),
    " of `",
    name,
    "` is ",
    describe(network$values[entry])
  )
}

codes_advice <- function(codes) {
  paste0(
    "If ",
    toString(codes),
    ngettext(length(codes), " is a code", " are codes"),
    " for missing, ",
    "say so with partialNetwork(x, na = ",
    deparse(codes),
    ")."
  )
}

check_values <- function(network, name, na) {
  values <- network$values
  if (length(values) == 0) {
    return()
  }
  ends <- c(min(values), max(values))
  if (max(abs(ends)) > 1e100) {
    abort(
      "input", value_place(network, abs(values) > 1e100, name), ": values must be finite, and at ",
      "most 1e100 in size."
    )
  }
  codes <- if (is.null(na) && (ends[1] < 0 || ends[2] >= least_code)) {
    suspected_codes(unique(values))
  }
  if (length(codes) > 0) {
    warn(
      "input", value_place(network, values %in% codes, name), ", and is kept as a value. ",
      codes_advice(codes), " If not, confirm with `na = NA`."
    )
  }
}

check_binary <- function(network, name) {
  values <- network$values
  if (length(values) == 0) {
    return()
  }
  codes <- suspected_codes(unique(values))
  abort(
    "input", value_place(network, values != 1, name), ", but this function needs 0, 1 or NA. ",
    if (length(codes) > 0) {
      paste(codes_advice(codes), "For counts and other values, use estimateBlocks().")
    } else {
      paste(
        "For counts and other values, use estimateBlocks(), or apply a threshold. If this is a",
        "list in which every pair is an edge, use partialNetwork(x, value = FALSE)."
      )
    }
  )
}

# A list of pairs and values with each pair once. With `add`, repeated counts are added up.
without_repeats <- function(source, name, add = TRUE) {
  listed <- c(source$pairs, list(value = source$values, row = seq_along(source$values)))
  listed <- lapply(listed, `[`, listed$from != listed$to)
  key_of <- function(from, to) as.numeric(from) * source$nodes$nbNodes + to
  key <- key_of(listed$from, listed$to)
  counts <- !is_binary(listed$value) &&
    all(is_whole(listed$value) & listed$value >= 0, na.rm = TRUE)
  if (add && counts && anyDuplicated(key)) {
    warn(
      "input", "`", name, "` lists the pair ", pair_label(source$nodes, c(listed$from, listed$to)[
        anyDuplicated(key) + c(0, length(key))
      ]), " more than once: the counts of repeated pairs were added up."
    )
    listed$value <- stats::ave(listed$value, match(key, key), FUN = sum)
  }
  if (!source$ordered) {
    key <- key_of(pmin(listed$from, listed$to), pmax(listed$from, listed$to))
  }
  first <- match(key, key)
  other <- listed$value[first]
  clash <- which(listed$value != other | is.na(listed$value) != is.na(other))[1]
  if (!is.na(clash)) {
    abort(
      "input", "Row ", listed$row[clash], " of `", name, "` gives the pair ",
      pair_label(source$nodes, c(listed$from[clash], listed$to[clash])), " the value ",
      listed$value[clash], ", and another row gives it ", other[clash], ". Keep one of them",
      if (listed$from[clash] != listed$from[first[clash]]) ", or set `directed = TRUE`", "."
    )
  }
  listed <- lapply(listed, `[`, first == seq_along(first))
  source[c("pairs", "values")] <- list(listed[c("from", "to")], listed$value)
  source
}
