# Headers: which columns they name, and whether a row is one.

# Words for the sender, then for the receiver.
end_words <- c("from|source|sender|ego", "to|target|receiver|alter")
# Other pairs of words, which count only in this order and side by side.
end_phrases <- c(
  "tail head", "src dst", "src dest", "src trg", "src tgt", "source destination",
  "origin destination", "sender recipient", "respondent nominee", "i j", "u v", "row col",
  "row column", "citing cited", "start end"
)
node_words <- paste0(
  "^(node|vertex|id|name|person|people|actor|user|student|member|author|gene|protein|species|",
  "plant|pollinator|visitor|host|parasite|predator|prey|consumer|resource|site|item|country|",
  "friend|follower|first|second|left|right)s?(id|name|species)?[12ab]?$"
)

# A byte-order mark, as read.csv() mangles it in the first column's name.
without_mark <- function(header) sub("^X\\.U\\.FEFF\\.|^\u00ef\\.\\.", "", header)

header_words <- function(header) gsub("[^a-z0-9]", "", tolower(without_mark(header)))

# The positions of the two columns of nodes, if the header names them.
end_columns <- function(header) {
  words <- header_words(header)
  find <- function(end, suffix) grep(paste0("^(", end, ")", suffix, "$"), words)[1]
  for (suffix in c("", "(node)?(id|name)?")) {
    found <- vapply(end_words, find, 0L, suffix, USE.NAMES = FALSE)
    if (!anyNA(found)) {
      return(found)
    }
  }
  following <- c(words[-1], "")
  numbered <- grepl(node_words, words) &
    grepl("[1a]$", words) &
    following == paste0(substring(words, 1, nchar(words) - 1), ifelse(endsWith(words, "1"), 2, "b"))
  first <- which(numbered | paste(words, following) %in% end_phrases)[1]
  if (isTRUE(first == 1 || first == 2 && grepl("^(x|e?id|[0-9]*|unnamed0)$", words[1]))) first + 0:1
}

default_header <- function(columns) paste0("V", seq_along(columns))

# What R's readers call the columns of a file that has no header.
is_default_header <- function(header) {
  numbered <- outer(c("V", "X", "..."), seq_len(length(header) + 1), paste0)
  any(apply(numbered, 1, function(names) {
    identical(header, names[-1]) || identical(header, names[-length(names)])
  }))
}

# What they call one column that has no title.
is_unnamed <- function(header) {
  grepl("^(X(\\.[0-9]+)?|\\.{3}[0-9]+|Unnamed..0|)$", without_mark(header))
}

# Whether the texts `first` are the `header` of these columns, and whether that is `certain`.
header_verdict <- function(first, columns) {
  words <- has("[[:alpha:]\\x80-\\xff]", first) &
    !is_numeral(first) &
    !toupper(first) %in% c(missing_marks, "TRUE", "FALSE", "YES", "NO")
  filled <- !vapply(columns, function(column) all(is_blank(glimpse_of(column))), NA)
  numeric <- filled & vapply(columns, holds_numbers, NA)
  # T and F are titles above numbers, but values above their like.
  words[
    toupper(first) %in%
      c("T", "F", "Y", "N") &
      numeric &
      !vapply(columns, function(column) any(is_numeral(glimpse_of(column))), NA)
  ] <- FALSE
  above_matrix <- length(first) > 3 & all(numeric[-1]) | length(first) > 2 & !nzchar(first[1])
  if (above_matrix) {
    return(list(header = mean(words[-1]) > 0.5 || are_column_ids(first, columns), certain = TRUE))
  }
  known <- is_node(first[1:2], columns)
  titles <- any(
    !is.null(end_columns(first)),
    is_default_header(first),
    all(grepl(node_words, header_words(first[1:2])))
  )
  pandas <- identical(unname(first[1:2]), c("0", "1")) & !any(numeric[1:2])
  header <- if (all(tolower(first[1:2]) %in% c("from", "to", "source", "target")) || pandas) {
    TRUE
  } else if (any(words & numeric)) {
    all(words[1:2]) && !all(known)
  } else if (any(known) || !all(words[1:2]) || any(numeric)) {
    FALSE
  } else if (titles) {
    TRUE
  }
  if (!is.null(header)) {
    return(list(header = header, certain = TRUE))
  }
  # Where most names recur, two that do not are likelier titles than a pair apart from all others.
  names <- unlist(lapply(columns[1:2], utils::head, 1e5))
  list(header = isTRUE(mean(duplicated(names)) > 0.4), certain = FALSE)
}

# Whether the numbers above a matrix name its columns. A row of cells would have repeats.
are_column_ids <- function(first, columns) {
  ids <- text_numbers(first[-1])
  rows <- columns[[1]]
  if (anyDuplicated(ids) || !all(is_whole(ids))) {
    return(FALSE)
  }
  titled_corner <- !nzchar(first[1]) ||
    !is_numeral(first[1]) && (length(first) > 8 || all(diff(c(max(ids[1] - 1, 0), ids)) == 1))
  setequal(ids, text_numbers(utils::head(rows, length(first)))) &&
    length(rows) == length(ids) ||
    length(rows) == length(first) && is_numeral(first[1]) && all(diff(text_numbers(first)) > 0) ||
    titled_corner && !anyDuplicated(rows)
}

# Whether these texts are among the ids of the first two columns.
is_node <- function(texts, columns) {
  among <- function(ids) {
    if (!is.numeric(ids)) {
      return(data.table::chmatch(texts, as.character(distinct_of(ids)), 0) > 0)
    }
    vapply(
      text_numbers(texts),
      function(number) !is.na(number) && any(ids == number, na.rm = TRUE),
      NA
    )
  }
  among(columns[[1]]) | among(columns[[2]])
}

# Refuses a data frame whose first row is the header of the file that it was read from.
check_first_row <- function(columns, name) {
  textual <- !vapply(columns, function(column) is.numeric(column) || is.logical(column), NA)
  # A header of numbers leaves its columns numeric, and shows by its blank corner.
  cornered <- length(columns) > 3 && is.na(columns[[1]][1]) && !anyNA(columns[[1]][-1])
  if (
    !cornered &&
      (sum(textual) < length(columns) - 1 || !any(textual[1:2])) ||
      length(columns[[1]]) < 3
  ) {
    return()
  }
  first <- vapply(columns, function(column) clean_text(column[1], name), "")
  first[is.na(first)] <- ""
  verdict <- header_verdict(
    first,
    lapply(columns, function(column) glimpse_of(as.vector(column)[-1], 1e5))
  )
  if (verdict$header && verdict$certain && is.null(end_columns(names(columns)))) {
    abort(
      "input", "The first row of `", name, "` (", quoted(utils::head(first, 4)), ") looks like a ",
      "header. Give the file's path instead, or read it with `header = TRUE` and without any title."
    )
  }
}

lost_row_advice <- "read the file with `header = FALSE`, or give its path instead"

# A file with no header, read as if it had one, has lost its first pair to the column names.
check_lost_pair <- function(table, nodes, name, of_edges = FALSE) {
  ends <- table$ends
  header <- without_mark(names(ends))
  if (!table$guessedHeader || !is.null(end_columns(header))) {
    return()
  }
  # X1 and X2 are what data.frame() calls a matrix's columns, and also what read.csv() makes of 1,2.
  default <- is_default_header(header)
  could_be_lost <- of_edges &&
    identical(header, c("X1", "X2")) &&
    is.integer(ends[[1]]) &&
    !any(ends[[1]] == 1 & ends[[2]] == 2) &&
    !"X3" %in% names(table$columns)
  known <- utils::head(nodes$nodeNames, 1e5)
  looks <- header %in%
    c(known, make.names(known)) |
    is.numeric(ends[[1]]) & grepl("^X?[0-9]+$", header)
  if (any(looks) && (!default || could_be_lost)) {
    # Short names such as a and b may well be a real header.
    (if (!default && all(looks & nchar(header) > 1)) abort else warn)(
      "input", "The column names of `", name, "` (", quoted(header), ") look like nodes. If they ",
      "are its first pair, ", lost_row_advice, ". Otherwise, name the columns \"from\" and \"to\"."
    )
  }
}
