# Delimited text files as tables. fread() does the reading; this file finds where the table is.

# The layout of a file is judged from this many lines.
sampled_lines <- 500

is_path <- function(x) is.character(x) && length(x) == 1 && is.null(dim(x)) && !is.na(x)

read_file <- function(path, name) {
  if (!utils::file_test("-f", path)) {
    abort("input", "`", name, "` is ", quoted(path), ", but there is no such file.")
  }
  scratch <- tempfile(c("unpacked", "decoded"))
  on.exit(unlink(scratch))
  path <- utf8_file(unpacked_file(normalizePath(path), scratch[1]), scratch[2], name)
  lines <- file_lines(path, sampled_lines)
  layout <- file_layout(lines, name)
  top <- table_lines(lines, layout)
  # A long file is nearly always regular below its top, and is then never held as lines.
  body <- if (length(lines) == sampled_lines) regular_body(path, top, layout)
  if (is.null(body)) {
    body <- tidied_body(file_lines(path, -1), layout, name)
  }
  first <- split_line(top[layout$start], layout$sep)
  columns <- recoded(list(first = first, body = body), name)
  table <- with_first_line(columns$first, columns$body, name)
  check_skipped_lines(lines, layout, table$columns, name)
  check_last_row(table$columns, name)
  declared_layout(table, lines[seq_len(layout$start - 1)])
}

file_lines <- function(path, count) {
  lines <- readLines(path, count, warn = FALSE, skipNul = TRUE)
  lines <- replaced("^\\xef\\xbb\\xbf|\\x1a$", "", lines)
  # A quoted field can run over several lines. They become one, and the others are left blank.
  unclosed <- which(has("\"", replaced("\"[^\"]*\"", "", lines)))
  for (first in unclosed[seq_along(unclosed) %% 2 == 1]) {
    run <- first:c(unclosed[unclosed > first], first)[1]
    if (has("(^|[,;\\t| ])\"[^\"]*$", lines[first])) {
      lines[run] <- c(paste(lines[run], collapse = " "), character(length(run) - 1))
    }
  }
  lines
}

# Bytes that are not yet known to be text are searched as they are.
has <- function(pattern, lines) grepl(pattern, lines, perl = TRUE, useBytes = TRUE)

replaced <- function(pattern, by, lines) {
  `Encoding<-`(gsub(pattern, by, lines, perl = TRUE, useBytes = TRUE), "unknown")
}

split_line <- function(line, sep) {
  outside_quotes <- sprintf("\"[^\"]*\"(*SKIP)(*F)|[%s]", sep)
  fields <- strsplit(paste0(line, sep), outside_quotes, perl = TRUE, useBytes = TRUE)[[1]]
  replaced("\"\"", "\"", replaced("(?s)^\"(.*)\"$", "\\1", replaced("^ +| +$", "", fields)))
}

# The fields of each line: all of them, or only those that hold something.
field_counts <- function(lines, sep, filled = FALSE) {
  bare <- replaced("\"[^\"]*\"", "q", lines)
  if (sep == " ") {
    return(nchar(replaced("\\S+\\s*", "q", replaced("^\\s+", "", bare)), "bytes"))
  }
  counted <- if (filled) replaced(sprintf("[^%1$s\\s][^%1$s]*", sep), "\1", bare) else bare
  nchar(replaced(sprintf("[^%s]+", if (filled) "\1" else sep), "", counted), "bytes") + !filled
}

commonest <- function(counts) which.max(tabulate(counts + 1)) - 1

# The separator, the fields in a row, whether a name can start with # or %, and the first line.
file_layout <- function(lines, name) {
  check_is_table(lines, name)
  filled <- has("\\S", lines)
  rows <- lines[filled & !has(mark_pattern, lines)]
  if (length(rows) < 2) {
    rows <- lines[filled & (!has(mark_pattern, lines) | has(tag_pattern, lines))]
  }
  rows <- utils::tail(rows, ceiling(0.75 * length(rows)))
  # Names can hold spaces or commas, so a separator earlier in this list wins if it is on most
  # lines.
  separators <- c("\t", ";", ",", "|", " ")
  on_lines <- vapply(separators, function(sep) mean(field_counts(rows, sep) > 1), 0)
  if (!isTRUE(max(on_lines) >= 0.5)) {
    abort(
      "input", "`", name, "` has too few columns for a network: no comma, semicolon, tab or space ",
      "separates the fields of its lines."
    )
  }
  sep <- separators[on_lines >= 0.9 * max(on_lines)][1]
  layout <- list(sep = sep, width = max(2, commonest(field_counts(rows, sep))))
  # A line that starts with a mark is a row if it looks like one and stands among rows.
  tagged <- has(tag_pattern, lines) & field_counts(lines, sep) == layout$width
  elsewhere <- any(has(sprintf("[^#%%]\\Q%s\\E *\"?[#%%][[:alpha:]]", sep), lines))
  doubtful <- which(tagged & cumsum(filled & !has(mark_pattern, lines)) > 0)
  layout$tags <- elsewhere || length(doubtful) > 0
  if (layout$tags && !elsewhere) {
    warn_of_line(doubtful[1], lines, name, "was read as a row: start a comment with \"# \"")
  }
  # If the lines with every field make a square, all are the table's, however blank.
  top <- table_lines(lines, layout)
  complete <- field_counts(top, sep) == layout$width
  layout$square <- layout$width > 3 && sum(complete) == layout$width && sep != " "
  layout$start <- if (layout$square) which(complete)[1] else first_table_line(top, layout)
  layout
}

mark_pattern <- "^\"?\\s*[#%]"
tag_pattern <- "^\"?[#%][[:alpha:]]"

# The lines with comments blanked, and spaces made regular where they separate fields.
table_lines <- function(lines, layout) {
  # A lone # before a separator is the title of a column.
  corner <- layout$sep != " " & has(sprintf("^#[%s]", layout$sep), lines)
  marked <- which(has(mark_pattern, lines) & !corner)
  rows <- layout$tags &
    has(tag_pattern, lines[marked]) &
    field_counts(lines[marked], layout$sep) == layout$width
  lines[marked[!rows]] <- ""
  if (layout$sep == " ") replaced("^ | $| [#%] .*", "", replaced("\\s+", " ", lines)) else lines
}

# Titles are the lines above one that names the ends of pairs, or else those that fill few fields.
first_table_line <- function(lines, layout) {
  filled <- field_counts(lines, layout$sep, filled = TRUE)
  fields <- field_counts(lines, layout$sep)
  full <- which(
    filled >= max(2, stats::median(filled[filled > 0]) / 2) & abs(fields - layout$width) <= 1
  )
  top <- lapply(lines[utils::head(full, 10)], split_line, layout$sep)
  named <- vapply(top, function(line) !is.null(end_columns(as_ascii(line))), NA)
  if (any(named) && layout$width < length(full) - 1 || isTRUE(named[1])) {
    return(full[named][1])
  }
  # Of several lines of words above rows with numbers, only the last can be the header.
  words <- vapply(top, function(line) !any(is_numeral(line[-1])), NA)
  leading <- sum(cumprod(words))
  numbers_follow <- leading < length(words) && !any(words[seq_along(words) > leading])
  c(full[if (numbers_follow && leading > 1 && leading <= 4) leading else 1], 1)[1 + !length(full)]
}

as_ascii <- function(text) replaced("[^ -~]", "?", text)

# The rows below the first line, or NULL unless fread() finds them all alike.
regular_body <- function(path, top, layout) {
  top <- top[-seq_len(layout$start)]
  # fread() would pass in silence over irregular lines near the top.
  if (any(field_counts(top[nzchar(top)], layout$sep) != layout$width)) {
    return(NULL)
  }
  # Its threads take turns to make R's strings, which is slower than leaving them to one.
  threads <- if (all(has("[[:alpha:]]", top))) 1 else thread_count(NULL)
  warned <- FALSE
  # fread() must be left to finish, or its next call complains.
  note_warning <- function(w) {
    warned <<- TRUE
    invokeRestart("muffleWarning")
  }
  body <- tryCatch(
    withCallingHandlers(
      fread_rows(layout$sep, file = path, skip = layout$start, threads = threads),
      warning = note_warning
    ),
    error = function(e) NULL
  )
  if (!warned && length(body) == layout$width && !any(has("^[#%]", levels(body[[1]])))) {
    body
  }
}

tidied_body <- function(lines, layout, name) {
  lines <- table_lines(lines, layout)
  filled <- field_counts(lines, layout$sep, filled = TRUE)
  if (layout$square) {
    filled <- pmax(filled, 2 * (field_counts(lines, layout$sep) == layout$width))
  }
  rows <- which(filled > 0 & seq_along(lines) > layout$start)
  note <- rows[rows > max(layout$start, which(filled > 1))]
  if (length(note) %in% 1:5) {
    warn_of_line(note[1], lines, name, "has one field, and was left out as a note below the table")
    rows <- setdiff(rows, note)
  }
  fields <- field_counts(lines[rows], layout$sep)
  used <- field_counts(replaced(sprintf("[%s\\s]+$", layout$sep), "", lines[rows]), layout$sep)
  width <- max(commonest(used), min(layout$width, field_counts(lines[layout$start], layout$sep)))
  wrong <- which(fields < min(width, layout$width) & fields < max(used, 0) | used > layout$width)[1]
  if (!is.na(wrong)) {
    abort(
      "input", line_label(rows[wrong], lines, name), " has ", fields[wrong], " fields, where most ",
      "have ", layout$width, ". Look for a lost value, an unclosed quote, or a name that holds ",
      "the separator ", encodeString(layout$sep, quote = "\""), " and needs quotes."
    )
  }
  if (length(rows) == 0) {
    return(rep(list(factor()), layout$width))
  }
  text <- c(lines[rows], "")
  tryCatch(fread_rows(layout$sep, text = text, skip = 0, fill = TRUE), error = function(e) list())
}

line_label <- function(number, lines, name) {
  text <- strtrim(iconv(lines[number], "UTF-8", "UTF-8", "?"), 60)
  paste0("Line ", number, " of `", name, "` (", quoted(text), ")")
}

warn_of_line <- function(number, lines, name, what) {
  warn("input", line_label(number, lines, name), " ", what, ".")
}

# Columns stay text unless they are plain integers, or cannot be ids: "007", "1.10" and dates can
# be.
fread_rows <- function(sep, ..., threads = 1) {
  read <- function(...) {
    as.list(data.table::fread(
      ...,
      sep = sep,
      header = FALSE,
      na.strings = NULL,
      keepLeadingZeros = TRUE,
      integer64 = "character",
      blank.lines.skip = TRUE,
      encoding = "UTF-8",
      dec = ".",
      logical01 = FALSE,
      data.table = FALSE,
      showProgress = FALSE,
      nThread = threads
    ))
  }
  columns <- read(...)
  # The ends of pairs are among the first columns of a narrow table; a matrix has only row names.
  may_be_id <- seq_along(columns) <= if (length(columns) %in% 4:30) 30 else 2
  types <- vapply(columns, function(column) class(column)[1], "")
  unsafe <- which(!types %in% c("integer", "character") & (may_be_id | types != "numeric"))
  if (length(unsafe) > 0) {
    columns[unsafe] <- read(..., select = unname(unsafe), colClasses = "character")
  }
  lapply(unname(columns), function(column) {
    if (is.character(column)) quick_factor(column) else column
  })
}

# As a factor, each distinct text is checked once rather than on every row.
quick_factor <- function(text) {
  first <- data.table::chmatch(text, text)
  new <- first == seq_along(first)
  levels <- text[new]
  # fread() leaves doubled quotes as they are.
  escaped <- grepl("\"\"", levels, fixed = TRUE, useBytes = TRUE)
  levels[escaped] <- replaced("\"\"", "\"", levels[escaped])
  structure(cumsum(new)[first], levels = levels, class = "factor")
}

# The column with this text before it, as a number if the column holds numbers.
prepend <- function(text, column) {
  if (is.factor(column)) {
    levels <- union(levels(column), text)
    return(structure(c(match(text, levels), unclass(column)), levels = levels, class = "factor"))
  }
  number <- suppressWarnings(as.vector(text, typeof(column)))
  safe <- is.numeric(column) && is_numeral(text) && !has("^0[0-9]", text)
  c(if (safe && isTRUE(number == as.numeric(text) && abs(number) < 2^53)) number else text, column)
}

# The table, with the first line as its header or as its first row.
with_first_line <- function(first, body, name) {
  while (length(body) > max(2, length(first)) && is_empty(body[[length(body)]])) {
    body[[length(body)]] <- NULL
  }
  if (length(body) < 2) {
    abort("input", "`", name, "` cannot be split into fields: look for an unclosed quote.")
  }
  # write.table() gives the column of row names no title.
  short <- length(first) == length(body) - 1
  if (short) {
    first <- c("", first)
  }
  first <- clean_text(c(first, character(length(body)))[seq_along(body)], name)
  verdict <- header_verdict(first, body)
  is_pair <- function() {
    any(is_node(first[2:3], body)) && !setequal(first[-1], distinct_of(body[[1]]))
  }
  if (short && (!verdict$header || length(body) == 3 && is_pair())) {
    abort("input", "The first row of `", name, "` (", quoted(first[-1]), ") has one field too few.")
  }
  if (!verdict$certain) {
    warn(
      "input", "The first line of `", name, "` (", quoted(first), ") could be a header or an ",
      "edge, and was taken as ", if (verdict$header) "a header" else "an edge", ". To settle it, ",
      "start the file with a header whose first two columns are called \"from\" and \"to\"."
    )
  }
  if (!verdict$header) {
    return(list(columns = stats::setNames(Map(prepend, first, body), default_header(body))))
  }
  # Files that were joined end to end repeat their header.
  if (is.factor(body[[1]]) && is.factor(body[[2]]) && all(is_node(first[1:2], body))) {
    kept <- body[[1]] != first[1] | body[[2]] != first[2]
    body <- lapply(body, `[`, kept)
  }
  list(columns = stats::setNames(body, first))
}

# A line above the table that starts with a node is more likely a damaged row than a title.
check_skipped_lines <- function(lines, layout, columns, name) {
  skipped <- table_lines(lines, layout)[seq_len(layout$start - 1)]
  for (number in which(nzchar(skipped))) {
    fields <- split_line(skipped[number], layout$sep)
    known <- unlist(lapply(columns[1:2], function(ids) as.character(glimpse_of(ids, 1e4))))
    if (has("^[ -~]+$", fields[1]) && fields[1] %in% known) {
      warn_of_line(number, lines, name, "was left out as a title, though it starts with a node")
    }
  }
}

# A note such as "Source: a survey, 2020" can have as many fields as a row.
check_last_row <- function(columns, name) {
  ids <- columns[[1]]
  last <- as.character(ids[length(ids)])
  if (is.factor(ids) && isTRUE(has(": ", last)) && sum(has(": ", levels(ids))) == 1) {
    warn(
      "input", "The last row of `", name, "` starts with ", quoted(last), ". If it is a note, ",
      "start its line with \"# \"."
    )
  }
}

# What the comments of SNAP's and KONECT's files say about the network.
declared_layout <- function(table, comments) {
  konect <- function(kind) has(paste0("^% *", kind, " +[a-z]+"), c(comments, "")[1])
  if (konect("(sym|asym|bip)")) {
    table[c("directed", "twoMode")] <- list(konect("asym"), konect("bip"))
    names(table$columns) <- c("from", "to", "weight", "time")[seq_along(table$columns)]
  }
  # SNAP calls a graph directed even when it lists every pair both ways.
  table$ordered <- any(has("^# *Directed (graph|network)", comments))
  if (any(has("^# *Undirected (graph|network)", comments))) {
    table$directed <- FALSE
  }
  last <- as_ascii(utils::tail(comments[has("^[#%]", comments)], 1))
  header <- unlist(strsplit(sub("^[#% ]+", "", last), "[ \t,;|?]+"))
  unnamed <- identical(names(table$columns), default_header(table$columns))
  if (unnamed && length(header) == length(table$columns) && !is.null(end_columns(header))) {
    names(table$columns) <- header
  }
  table
}
