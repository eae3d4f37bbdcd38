# The lines of a file that are not rows: titles, notes and comments, or else damage.

line_label <- function(layout, line) {
  text <- strtrim(iconv(file_records(layout, line)$texts, "UTF-8", "UTF-8", "?"), 60)
  paste0("Line ", line, " of `", layout$name, "` (", quoted(gsub("[[:cntrl:]]", " ", text)), ")")
}

# Refuses the file at the first of these lines, if there is one.
refuse_records <- function(layout, lines, flaw = record$flaws) {
  if (length(lines) == 0) {
    return()
  }
  record <- file_records(layout, lines[1])
  label <- paste0("Line ", lines[1], " of `", layout$name, "`")
  switch(flaw,
    Long = abort_long_line(label),
    Binary = abort("input", label, " holds bytes that are not text. Unpack it, or save it anew."),
    Quote = abort(
      "input", line_label(layout, lines[1]), " has an unclosed quote. If it is part of a name, ",
      "double it and put the name in quotes."
    ),
    abort(
      "input", line_label(layout, lines[1]), " has ", count_of(record$counts, "field"),
      ", where most lines have ", layout$width, ". Look for a lost value, or a name that holds ",
      "the separator ", encodeString(layout$sep, quote = "\""), " and needs quotes. Start a ",
      "comment with \"# \", and give each pair of an adjacency list a line of its own."
    )
  )
}

# For the first of any lines that may or may not be rows, and were `taken` for one or the other.
doubt_line <- function(layout, lines, taken, raise = warn) {
  for (line in utils::head(lines, 1)) {
    raise(
      "input", line_label(layout, line), " ", taken, ". If it is not a row, start it with ",
      "\"# \". A row needs all its fields, and quotes around a name that starts with # or %."
    )
  }
}

# Whether a line starts as the rows do, digits apart, and so is likelier damaged than a title.
could_be_row <- function(text, body) {
  shape <- function(text) replaced("[0-9]+", "0", as_ascii(text))
  rows <- which(!utils::head(body$lines, 1e4) %in% body$tail)
  ids <- lapply(c(body$columns[1], body$ends), function(ids) as.character(ids[rows]))
  ids <- setdiff(shape(c(body$first, unlist(ids))), "")
  lead <- shape(replaced("^[\\s\"]+|[,;|\t\"].*", "", text))
  any(startsWith(ids, lead), startsWith(lead, paste0(ids, if (has(" ", lead)) " ")))
}

# The lines among the rows of `body` that are not rows. Any other doubtful line gets a word.
other_lines <- function(body, layout, has_header) {
  check_titles(body, layout, has_header)
  ends <- body$columns[layout$ids]
  quoted_lines <- unlist(lapply(ends, \(ids) lines_at(ids, has("^[^\"]*\"$", levels(ids)), body)))
  open <- \(line) has("\"", replaced("\\\\\"|\"[^\"]*\"", "", file_records(layout, line)$texts))
  refuse_records(layout, Find(open, utils::head(sort(quoted_lines), 3)), "Quote")
  # Files that were joined end to end repeat their header.
  titled <- \(ids, title) lines_at(ids, levels(ids) %in% paste0(c("", "\ufeff"), title), body)
  c(
    comment_lines(body, ends, layout),
    if (has_header) Reduce(intersect, Map(titled, ends, body$first[layout$ids])),
    notes_below(body, layout)
  )
}

# A line that starts with # or % and has a row's fields is a row if other nodes start so, or if it
# is in quotes. It has been switched off if it starts as #5 does, and there is a node 5.
comment_lines <- function(body, ends, layout) {
  ids <- ends[[1]]
  marked <- has("^[#%]", levels(ids)) & !has(error_cell, levels(ids))
  lines <- lines_at(ids, marked, body)
  tags <- any(has("^[#%]", unlist(lapply(ends[-1], levels))))
  if (length(lines) == 0 || tags || has("^\\s*\"", file_records(layout, lines[1])$texts)) {
    return(NULL)
  }
  bare <- substring(levels(ids)[marked], 2)
  marked[marked] <- has("^[[:alpha:]]", bare) | has("^\\S", bare) & !is_node(bare, ends)
  doubt_line(layout, lines_at(ids, marked, body), "could be a comment or a row", abort)
  lines
}

# The lines on which a column of `body` has one of the `chosen` levels.
lines_at <- function(ids, chosen, body) if (any(chosen)) body$lines[chosen[ids]]

# A line above the table that could be a row is told of.
check_titles <- function(body, layout, has_header) {
  top <- layout$top
  for (title in which(!has("^[\\s\",;|]*([#%]|$)", top$texts[seq_len(layout$start - 1)]))) {
    fields <- top$fields[[title]]
    apart <- has_header || top$lines[layout$start] - top$lines[title] > layout$start - title
    pair <- length(fields) >= layout$width && all(is_node(utils::head(fields, 2), body$columns))
    wide <- length(fields) > layout$width
    sizes <- c(length(body$lines), if (!apart && !wide) length(unique(unlist(body$ends))))
    counts <- any(text_numbers(as_ascii(utils::tail(fields, 1))) %in% sizes)
    if (!apart && !counts && could_be_row(top$texts[title], body)) {
      refuse_records(layout, top$lines[title])
    }
    if (pair || !apart) {
      doubt_line(layout, top$lines[title], "stands above the table, and was left out")
    }
  }
  if (!has_header) check_first_line(body, layout)
}

# With no header, a first row that starts with # looks like a comment, and a line that counts the
# nodes and edges looks like a row.
check_first_line <- function(body, layout) {
  fields <- unlist(layout$top$fields[layout$start - 1])
  marked <- length(fields) == layout$width && has("^[#%]\\S", fields[1])
  known <- if (marked) is_node(c(replaced("^.", "", fields[1]), fields[2]), body$ends)
  if (marked && !known[1] && known[2]) {
    doubt_line(layout, layout$top$lines[layout$start - 1], "was left out as a comment")
  }
  ids <- body$columns[1:2]
  counts <- all(vapply(ids, is.integer, NA)) && ids[[2]][1] == length(ids[[2]]) - 1
  if (isTRUE(counts) && ids[[2]][1] >= 10 && ids[[1]][1] >= max(ids[[1]], ids[[2]][-1])) {
    doubt_line(layout, body$lines[1], "was read, but may be the numbers of nodes and edges")
  }
}

# Sentences below the table are left out.
notes_below <- function(body, layout) {
  is_note <- function(line) {
    text <- file_records(layout, line)$texts
    has("\\S +\\S", text) && !could_be_row(text, body)
  }
  notes <- if (length(body$tail) <= 5) Filter(is_note, body$tail)
  refuse_records(layout, setdiff(body$tail, c(notes, if (length(body$tail) > 0) body$lines)))
  doubt_line(layout, notes, "was left out as a note below the table")
  # "Source: a survey, 2020" can have as many fields as a row.
  ids <- body$columns[[1]]
  colons <- has(": ", levels(ids))
  if (sum(colons) == 1 && colons[ids[length(ids)]] && length(body$tail) == 0) {
    doubt_line(layout, utils::tail(body$lines, 1), "was read, but may be a note")
  }
  notes
}
