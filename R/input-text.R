# Users' text: ids and values as they come out of files, surveys and spreadsheets.

# Bytes that are not yet known to be text are searched as they are.
has <- function(pattern, lines) grepl(pattern, lines, perl = TRUE, useBytes = TRUE)

replaced <- function(pattern, by, lines) {
  `Encoding<-`(gsub(pattern, by, lines, perl = TRUE, useBytes = TRUE), "unknown")
}

as_ascii <- function(text) replaced("[^ -~]", "?", text)

# Where a table's row stands for the user. The table's `name` can carry the `lines` of a file, or
# the `rows` that are left of a data frame.
row_label <- function(row, name) {
  lines <- attr(name, "lines")
  number <- c(lines[row], attr(name, "rows")[row], row)[1]
  paste0(if (is.null(lines)) "Row " else "Line ", as.integer(number), " of `", name, "`")
}

# In UTF-8 and one normal form, with plain spaces, and no byte-order mark or space around it.
clean_text <- function(text, name) {
  text <- as.character(text)
  untidy <- grepl("[^ -~]|^ | $", text, perl = TRUE, useBytes = TRUE)
  if (any(untidy)) {
    tidy <- stringi::stri_trans_nfc(as_utf8(text[untidy], name))
    tidy <- stringi::stri_replace_all_regex(tidy, "^\u00ef\u00bb\u00bf|[\ufeff\u200b]", "")
    text[untidy] <- stringi::stri_trim_both(stringi::stri_replace_all_regex(tidy, "\\p{Zs}", " "))
  }
  text
}

as_utf8 <- function(text, name) {
  unmarked <- Encoding(text) != "latin1"
  valid <- validUTF8(text)
  Encoding(text[unmarked & valid]) <- "UTF-8"
  invalid <- which(unmarked & !valid & (Encoding(text) != "unknown" | !l10n_info()[["Latin-1"]]))
  if (length(invalid) > 0) {
    abort_input(
      name, "holds ", quoted(iconv(text[invalid[1]], "UTF-8", "UTF-8", "byte")), ", which is not ",
      "valid text. The file has another encoding: give its path instead, or read it with, say, ",
      "`fileEncoding = \"latin1\"`."
    )
  }
  enc2utf8(text)
}

# A column as a bare vector. One with a class may store codes, so it is asked what it holds.
plain_column <- function(column) {
  if (!is.object(column) || is.factor(column)) {
    return(column)
  }
  owners <- c("bit64", "haven")[inherits(column, c("integer64", "haven_labelled"), TRUE) > 0]
  lapply(owners, requireNamespace, quietly = TRUE)
  bare <- if (is.logical(column)) as.vector(column) else as.character(column)
  if (is.numeric(column) && !inherits(column, "integer64") && all(is.na(bare) | is_numeral(bare))) {
    bare <- as.vector(unclass(column))
  }
  stats::setNames(replace(bare, is.na(column), NA), names(column))
}

# The name of a node from an id of any type; 100000 is "100000" however it was printed.
id_text <- function(ids, name) {
  ids <- plain_column(ids)
  if (!is.numeric(ids)) {
    text <- clean_text(ids, name)
    # Some programs write every whole number as "12.0".
    if (any(endsWith(text, ".0"), na.rm = TRUE) && all(has("^-?[0-9]+\\.0$", text))) {
      text <- substring(text, 1, nchar(text) - 2)
    }
    scientific <- grepl("^-?[1-9](\\.[0-9]+)?[eE]\\+[0-9]{2}$", text, perl = TRUE)
    text[scientific] <- id_text(as.numeric(text[scientific]), name)
    return(text)
  }
  if (is.integer(ids) || all(is.na(ids) | is_whole(ids) & abs(ids) <= .Machine$integer.max)) {
    return(as.character(as.integer(ids)))
  }
  if (any(is.finite(ids) & abs(ids) >= 2^53)) {
    warn_input(
      name, "has ids too long to be held exactly as numbers, so some may have merged. Read them ",
      "as text: give the file's path, or use `colClasses = \"character\"`."
    )
  }
  text <- ifelse(is_whole(ids), sprintf("%.0f", ids), trimws(formatC(ids, 15, format = "fg")))
  replace(text, is.na(ids), NA)
}

# Names that differ only in case, width, spacing, final punctuation or leading zeros.
warn_of_lookalikes <- function(names, name, what = "nodes", by = "listing every node in `nodes`") {
  unusual <- has("[^a-z0-9_ ]|^0|  ", names)
  key <- replace(names, unusual, stringi::stri_trans_nfkc_casefold(names[unusual]))
  odd <- unusual & grepl("^0|  | # |[.,;:!?*\"]$", key, perl = TRUE)
  key[odd] <- gsub("^0+(?=[0-9]+$)| (?= )| *[.,;:!?*\"]+$| # .*", "", key[odd], perl = TRUE)
  for (again in if (any(unusual)) utils::head(key[duplicated(key) & !duplicated(names)], 1)) {
    warn_input(
      name, "has ", quoted(names[key == again][1:2]), ", which are taken as two ", what, ". Spell ",
      "them alike, or confirm by ", by, "."
    )
  }
}

missing_marks <- c(NA, "", "NA", "NAN", "N/A", "#N/A")
error_cell <- "^(#(N/A|[A-Z/0]+[!?])|Err:5[0-9]{2})$"

# The number that each text stands for, or NA.
text_numbers <- function(text) {
  text <- toupper(text)
  plain <- chartr(",\u2212", ".-", text)
  # as.numeric() alone would also take 0x1A and 1D2.
  values <- as.numeric(replace(plain, !is_numeral(plain), NA))
  values[text %in% c("TRUE", "T", "YES", "Y")] <- 1
  values[text %in% c("FALSE", "F", "NO", "N")] <- 0
  values
}

is_measure <- function(x) is.numeric(x) || is.logical(x)

is_numeral <- function(text) {
  grepl("^ *[-+]?([0-9]*[.,]?[0-9]+|[0-9]+\\.)([eE][-+]?[0-9]+)? *$", text, useBytes = TRUE)
}

is_blank <- function(values) {
  if (is.factor(values) && length(values) > nlevels(values)) {
    return(is.na(values) | is_blank(levels(values))[values])
  }
  if (is_measure(values)) is.na(values) else is.na(values) | !has("[^ \t]", values)
}

is_empty <- function(column) {
  length(column) > 0 && all(is_blank(glimpse_of(column))) && all(is_blank(column))
}

has_blanks <- function(column) {
  anyNA(unclass(column)) || !is.numeric(column) && any(is_blank(distinct_of(column)))
}

distinct_of <- function(column) {
  if (is.factor(column)) levels(column)[tabulate(column, nlevels(column)) > 0] else unique(column)
}

# Enough of a column to tell what kind it is.
glimpse_of <- function(column, size = 1000) {
  rows <- seq(1, length.out = min(size, length(column)), by = max(1, length(column) %/% size))
  if (is.factor(column)) levels(column)[.subset(column, rows)] else column[rows]
}

# Whether most of a column's entries, blanks apart, are numbers or stand for them.
holds_numbers <- function(column) {
  if (is_measure(column)) {
    return(TRUE)
  }
  text <- toupper(clean_text(glimpse_of(column), "x"))
  text <- text[!text %in% missing_marks]
  # A letter such as y counts for less than a numeral, since it may be a note.
  sum(!is.na(text_numbers(text))) + any(is_numeral(text)) > length(text) / 2 || length(text) == 0
}

is_binary <- function(column) {
  if (is_measure(column)) {
    return(all(glimpse_of(column) %in% c(0, 1, NA)) && all(column %in% c(0, 1, NA)))
  }
  text <- toupper(clean_text(unique(c(as.vector(column))), "x"))
  all(text %in% missing_marks | text_numbers(text) %in% 0:1)
}
