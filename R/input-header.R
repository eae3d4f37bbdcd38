# Headers: which columns they name, and whether a row is one.

# Words for the sender, then for the receiver.
end_words <- c("from|source|sender|ego|src", "to|target|receiver|alter|dst")

# A byte-order mark, as read.csv() mangles it in the first column's name.
without_mark <- function(header) sub("^X\\.U\\.FEFF\\.|^\u00ef\\.\\.", "", header)

header_words <- function(header) gsub("[^a-z0-9]", "", tolower(without_mark(header)))

is_id_title <- function(header) has("^(node|vertex)|(id|name|label)s?$", header_words(header))

# The positions of the two columns of nodes, if the header names them. Numbered titles count at
# the start of the table, and not if they go on, as node1, node2, node3 do.
end_columns <- function(header) {
  words <- header_words(header)
  for (form in c("^(%s)$", "^(node|id|nodeid)?(%s)(node)?(id|name)?$")) {
    found <- vapply(end_words, \(end) grep(sprintf(form, end), words)[1], 0L, USE.NAMES = FALSE)
    if (!anyNA(found)) {
      return(found)
    }
  }
  numbered <- "^((?:x|e?id|[0-9]*|unnamed0) )?(node|vertex|id|name)[1a] \\2[2b](?! \\2[3c])\\b"
  if (has(numbered, paste(words, collapse = " "))) grep("^[a-z]+[1a]$", words)[1] + 0:1
}

# The positions of `ends`, NA where they are not found; or else of those that the header names.
named_ends <- function(header, ends) {
  if (!is.character(ends)) {
    return(c(ends, end_columns(header))[1:2])
  }
  match(ends, if (any(ends %in% header)) make.unique(header) else default_header(header))
}

names_ends <- function(header, ends) {
  is.character(ends) && all(ends %in% header) || !is.null(end_columns(header))
}

default_header <- function(columns) paste0("V", seq_along(columns))

# What R's readers call the columns of a file that has no header, with or without its first.
is_default_header <- function(header) {
  numbered <- function(start, first) identical(header, paste0(start, seq_along(header) + first))
  any(mapply(numbered, c("V", "X", "..."), rep(0:1, each = 3)))
}

# What they call one column that has no title.
is_unnamed <- function(header) {
  grepl("^(X(\\.[0-9]+)?|\\.{3}[0-9]+|Unnamed..0|)$", without_mark(header))
}

# Whether the texts `first` are the `header` of these columns, and whether that is `certain`.
header_verdict <- function(first, columns) {
  glimpses <- lapply(columns, glimpse_of)
  numeric <- vapply(glimpses, function(cells) !all(is_blank(cells)) && holds_numbers(cells), NA)
  # T, F and No are titles above numerals, but values above their like.
  numerals <- vapply(glimpses, function(cells) any(is_numeral(cells)), NA)
  values <- is_numeral(first) | !is.na(text_numbers(first)) & numeric & !numerals
  words <- has("[[:alpha:]\\x80-\\xff]", first) & !values & !toupper(first) %in% missing_marks
  above_matrix <- length(first) > 3 & all(numeric[-1]) | length(first) > 2 & !nzchar(first[1])
  if (above_matrix) {
    return(list(header = mean(words[-1]) > 0.5 || are_column_ids(first, columns), certain = TRUE))
  }
  known <- is_node(first[1:2], columns)
  titles <- !is.null(end_columns(first)) || is_default_header(first)
  pandas <- identical(unname(first[1:2]), c("0", "1")) & !any(numeric[1:2])
  header <- if (all(tolower(first[1:2]) %in% c("from", "to", "source", "target")) || pandas) {
    TRUE
  } else if (any(words & numeric)) {
    all(words[1:2]) && !all(known)
  } else if (any(known, !words[1:2], numeric, !titles & words & mapply(`%in%`, first, glimpses))) {
    FALSE
  } else if (titles) {
    TRUE
  }
  signs <- if (is.null(header)) signs_of_titles(first, columns) else header
  list(header = any(signs), certain = all(signs) || !is.null(header))
}

# Two words that name no node below are likelier titles than a row if most names recur, and if no
# name is written as they are.
signs_of_titles <- function(first, columns) {
  ids <- unlist(lapply(columns[1:2], function(ids) as.character(utils::head(ids, 1e5))))
  shape <- function(text) replaced("[A-Z]+", "A", replaced("[a-z]+", "a", text))
  plain <- has("^[A-Za-z_.]+( ?[12AB])?$", first[1:2])
  c(mean(duplicated(ids)) > 0.4, all(plain, !shape(first[1:2]) %in% shape(unique(ids)))) %in% TRUE
}

# Whether the numbers above a matrix name its columns. A row of cells would have repeats, and a
# number in the corner; in a symmetric matrix, it would also equal the first column.
are_column_ids <- function(first, columns) {
  ids <- text_numbers(first[-1])
  rows <- columns[[1]]
  if (anyNA(ids) || anyDuplicated(ids)) {
    return(FALSE)
  }
  mirrored <- length(rows) == length(ids) && setequal(ids, text_numbers(rows))
  if (is_numeral(first[1])) {
    shifted <- length(rows) == length(first) & text_numbers(first[1]) < ids[1]
    return(all(is_whole(ids), !is.unsorted(ids), mirrored | shifted))
  }
  many <- length(ids) > 7 | all(diff(c(max(ids[1] - 1, 0), ids)) == 1)
  mirrored || all(is_whole(ids), !nzchar(first[1]) | many, !anyDuplicated(rows))
}

# Whether these texts are among the ids of the first two columns.
is_node <- function(texts, columns) {
  among <- function(ids) {
    if (!is.numeric(ids)) {
      return(texts %in% distinct_of(ids))
    }
    vapply(text_numbers(as_ascii(texts)), function(number) any(ids == number, na.rm = TRUE), NA)
  }
  Reduce(`|`, lapply(utils::head(columns, 2), among))
}

# Refuses a data frame whose first row is the header of the file that it was read from.
check_first_row <- function(columns, name, is_frame) {
  textual <- !vapply(columns, is_measure, NA)
  # A header of numbers leaves its columns numeric, and shows by its blank corner.
  cornered <- length(columns) > 3 && is.na(columns[[1]][1]) && !anyNA(columns[[1]][-1])
  worded <- sum(textual) >= length(columns) - 1 && any(textual[1:2])
  if (!cornered && !worded || length(columns[[1]]) < 3) {
    return()
  }
  first <- vapply(columns, function(column) clean_text(column[1], name), "")
  first[is.na(first)] <- ""
  below <- lapply(columns, function(column) glimpse_of(as.vector(column)[-1], 1e5))
  verdict <- header_verdict(first, below)
  # Among pairs of known nodes, a header is refused later, as an unknown node.
  bare <- is_frame && is_default_header(names(columns)) && !name %in% c(observation_names, "pairs")
  if ((if (verdict$certain) verdict$header else bare) && is.null(end_columns(names(columns)))) {
    (if (verdict$certain) abort else warn)(
      "input", "The first row of `", name, "` (", quoted(utils::head(first, 4)), ") could be a ",
      "header. Give the file's path instead, or read it with `header = TRUE` and without any ",
      "title. If it is a pair, name the columns \"from\" and \"to\"."
    )
  }
}

lost_row_advice <- "read the file with `header = FALSE`, or give its path instead."

# A file with no header, read as if it had one, has lost its first pair to the column names.
check_lost_pair <- function(table, nodes, name, of_edges = FALSE) {
  ends <- table$ends
  header <- without_mark(names(ends))
  # Short names such as a and b may well be a real header, and are one if `ends` has them.
  short <- nchar(header) == 1
  if (any(!table$guessedHeader, !is.null(end_columns(header)), all(short, table$endsNamed))) {
    return()
  }
  # X1 and X2 are what data.frame() calls a matrix's columns, and also what read.csv() makes of 1,2.
  default <- is_default_header(header)
  could_be_lost <- of_edges && identical(header, c("X1", "X2")) && is.integer(ends[[1]]) &&
    !any(ends[[1]] == 1 & ends[[2]] == 2, "X3" %in% names(table$columns))
  known <- utils::head(nodes$nodeNames, 1e5)
  looks <- header %in% c(known, make.names(known)) |
    is.numeric(ends[[1]]) & grepl("^X?[0-9]+$", header)
  if (any(looks) && (!default || could_be_lost)) {
    (if (!default && all(looks & !short)) abort else warn)(
      "input", "The column names of `", name, "` (", quoted(header), ") look like nodes. If they ",
      "are its first pair, ", lost_row_advice, " Otherwise, name the columns \"from\" and \"to\"."
    )
  }
}
