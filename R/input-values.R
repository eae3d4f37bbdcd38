# The values of pairs: numbers from text, codes for missing, and what is not 0 or 1.

# Numbers, with NA for the codes in `na`. `place(index)` words where an entry stands. Messages
# `advise` arguments of partialNetwork() only where those apply. `blanks` are NA with a warning.
as_values <- function(given, na, place, advise = TRUE, blanks = "#N/A") {
  values <- given
  if (is.character(given) || is.factor(given)) {
    distinct <- unique(as.character(given))
    text <- toupper(clean_text(distinct, "x"))
    absent <- text %in% c(missing_marks, toupper(trimws(na)))
    numbers <- replace(text_numbers(text), absent, NA)
    at <- function(wrong) paste0(place(match(wrong, given)), " is ", quoted(wrong), ", which ")
    stray <- distinct[!is.finite(numbers) & !absent]
    for (wrong in utils::head(c(stray, distinct[text %in% setdiff(blanks, toupper(na))]), 1)) {
      (if (length(stray) > 0) abort else warn)(
        "input", at(wrong), "is not a number", if (length(stray) == 0) " but blank or an error",
        ". Recode it, with 0 for no edge and NA for \"not observed\".",
        if (advise) paste0(" Or set `na = ", deparse1(wrong), "`, or in a list `value = FALSE`.")
      )
    }
    check_thousands(text[!absent], distinct[!absent], at)
    values <- numbers[match(given, distinct)]
  }
  if (length(na) > 0) replace(values, values %in% plain_numbers(na), NA) else values
}

# 1,250 and 1.250 can each be a thousand or one and a quarter.
check_thousands <- function(text, given, at) {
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
      "input", at(wrong), "could have a decimal mark or a thousands mark: rewrite it without the ",
      "latter.", if (!plain) " It was read as a decimal."
    )
  }
}

# The values in a column of a table of pairs.
column_values <- function(column, title, na, name) {
  place <- function(row) paste0(row_label(row, name), ", in the column ", quoted(title), ",")
  # A data frame has NA for a value that is not known, but in a file a blank may be damage.
  blanks <- c("#N/A", if (!is.null(attr(name, "lines")) && is.null(na)) "")
  as_values(column, na, place, name != "truth", blanks)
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
  rest <- if (length(nines) > 0) range(1, values[!values %in% nines])
  nines[nines > 3 * rest[2] | nines < 0 & rest[1] > 0]
}

# Says where the first edge with one of these values is.
value_place <- function(network, wanted, name) {
  entry <- which(wanted)[1]
  pair <- c(network$edges$i[entry] + 1, findInterval(entry - 1, network$edges$p))
  cell <- pair_label(network, if (is_two_mode(network)) sort(pair) else pair)
  paste0("Cell ", cell, " of `", name, "` is ", describe(network$values[entry]))
}

codes_advice <- function(codes) {
  what <- paste0(toString(codes), ngettext(length(codes), " is a code", " are codes"))
  call <- paste0("partialNetwork(x, na = ", deparse(codes), ")")
  if (length(codes) > 0) paste0(" If ", what, " for missing, say so with ", call, ".")
}

check_values <- function(network, name, na) {
  values <- network$values
  ends <- c(min(0, values), max(0, values))
  if (max(abs(ends)) > 1e100) {
    abort(
      "input", value_place(network, abs(values) > 1e100, name), ": values must be finite, and at ",
      "most 1e100 in size."
    )
  }
  codes <- if (is.null(na) && (ends[1] < 0 || ends[2] >= least_code)) suspected_codes(values)
  if (length(codes) > 0) {
    warn(
      "input", value_place(network, values %in% codes, name), ", and is kept as a value.",
      codes_advice(codes), " If not, confirm with `na = NA`."
    )
  }
}

check_binary <- function(network, name) {
  if (length(network$values) > 0) {
    abort(
      "input", value_place(network, network$values != 1, name), ", but this function needs 0, 1 ",
      "or NA.", codes_advice(suspected_codes(network$values)), " For other values, use ",
      "estimateBlocks(). If every listed pair is an edge, use partialNetwork(x, value = FALSE)."
    )
  }
}
