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
    for (wrong in distinct[!is.finite(numbers) & !absent]) {
      refuse(
        wrong,
        "is not a number. Recode the values as numbers, with 0 for no edge. A code for ",
        "\"not observed\" can be named instead, as in partialNetwork(x, na = \"?\"). If a list ",
        "has no values, set `value = FALSE`."
      )
    }
    check_thousands(text[!absent], distinct[!absent], function(wrong) place(match(wrong, given)))
    for (wrong in utils::head(distinct[text %in% setdiff("#N/A", toupper(na))], 1)) {
      warn(
        "input", place(match(wrong, given)), " is a spreadsheet's error, and was taken as not ",
        "observed. Correct it, or confirm with `na = \"#N/A\"`."
      )
    }
    values <- numbers[match(given, distinct)]
  }
  if (length(na) > 0) {
    values[values %in% suppressWarnings(as.numeric(na))] <- NA
  }
  values
}

# 1,250 and 1.250 can each be a thousand or one and a quarter.
check_thousands <- function(text, given, place) {
  grouped <- grepl("^-?[1-9][0-9]{0,2}[.,][0-9]{3}$", text)
  commas <- grepl(",", text)
  whole <- grepl("^-?[0-9]+$", text)
  # Where some commas are plainly decimal, it is the points that may group thousands.
  among_counts <- any(whole) && all(whole | grouped)
  doubtful <- grouped & if (any(commas)) commas == all(grouped[commas]) else among_counts
  # No program writes both 3 and 1.250 for decimals, but many write 3 and 1.125.
  plain <- any(commas) || any(endsWith(text[doubtful], "0")) && any(text[whole] != "0")
  for (wrong in utils::head(given[doubtful], 1)) {
    (if (plain) abort else warn)(
      "input", place(wrong), " is ", quoted(wrong), ", which could have a decimal mark or a ",
      "thousands mark: rewrite it without the latter", if (!plain) ". It was read as a decimal", "."
    )
  }
}

# The values in a column of a table of pairs.
column_values <- function(column, title, na, name) {
  place <- function(row) paste0(row_label(row, name), ", in the column ", quoted(title), ",")
  # A data frame has NA for a value that is not known, but in a file a blank may be damage.
  if (is.factor(column) && !is.null(attr(name, "lines")) && is.null(na) && has_blanks(column)) {
    warn(
      "input", place(which(is_blank(column))[1]), " is blank, so its pair was taken as not ",
      "observed. Give it a value, or confirm with `na = \"\"`."
    )
  }
  as_values(column, na, place)
}

# Surveys count up from 0, and keep their codes at the top of the digits.
least_code <- 7

# The values that look more like codes for missing than like counts.
suspected_codes <- function(values) {
  # Only whole numbers can be codes, and the distinct values of others may be millions.
  whole <- values == trunc(values)
  odd <- sort(setdiff(unique(values[whole]), 1))
  if (length(odd) <= 4 && all(odd >= least_code | odd < 0) && all(whole) && any(values == 1)) {
    return(odd)
  }
  nines <- odd[abs(odd) %in% c(98, 99, 998, 999, 9999) | odd == -9]
  if (length(nines) == 0) {
    return(nines)
  }
  rest <- range(1, values[!values %in% nines])
  nines[nines > 3 * rest[2] | nines < 0 & rest[1] > 0]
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
    suspected_codes(values)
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
  codes <- suspected_codes(values)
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
