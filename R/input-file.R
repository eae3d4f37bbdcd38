# Delimited text as a table. Rust splits the lines; this file finds where the table is among them.

# Names can hold spaces or commas, so a separator earlier in this list wins if it is on most lines.
separators <- c("\t", ";", ",", "|", " ")
comment_pattern <- "^\\s*\"?[#%]+(\\s|$)"

# `judge` says whether the first line is a header, as header_verdict() does.
read_file <- function(layout, name, ends = NULL, judge = header_verdict) {
  start <- layout$top$lines[layout$start]
  trial <- function(last) {
    body <- unheard(file_rows(layout, start + 1, last))
    order <- union(layout$ends, setdiff(seq_along(body$first), seq_len(layout$margin)))
    verdict <- judge(body$first[order], body$columns[order])
    # write.table() gives the column of row names no title; but a first row may have lost a field.
    lost <- layout$short && layout$width == 3 && any(is_node(body$first[2:3], body$columns))
    verdict$header <- verdict$header && !(lost && !setequal(body$first[-1], body$columns[[1]]))
    verdict
  }
  comments <- layout$top$texts[seq_len(layout$start - 1)]
  titles <- commented_header(comments, layout, ends)
  # Names in `ends` say that there is a header, unless they are those of untitled columns.
  named <- is.character(ends) && is.null(titles) && !all(has("^V[0-9]+$", ends))
  verdict <- if (named) list(header = TRUE, certain = TRUE) else trial(start + 1e5)
  verdict <- if (verdict$certain) verdict else trial(Inf)
  verdict$header <- verdict$header && (verdict$certain || !is.character(ends))
  body <- file_rows(layout, start + verdict$header)
  skipped <- other_lines(body, layout, verdict$header)
  if (length(skipped) > 0) {
    body <- unheard(file_rows(layout, start + verdict$header, skipped = skipped))
  }
  if (!verdict$certain && !is.character(ends)) {
    # Where nothing marks a line as a header, taking it for a row would invent two nodes.
    refused <- !verdict$header && !name %in% c("nodes", observation_names, "pairs")
    (if (refused) abort else warn)(
      "input", line_label(layout, start), " could be a header or a row",
      if (!refused) paste(", and was taken as", if (verdict$header) "a header" else "a row"),
      ". To settle it, start the file with a header that calls its nodes ",
      if (name == "nodes") "\"id\"." else "\"from\" and \"to\".",
      if (refused) " Or give partialNetwork() its titles as `ends`, or c(\"V1\", \"V2\") if none."
    )
  }
  titles <- replace(default_header(body$columns), seq_along(titles), titles)
  names(body$columns) <- if (verdict$header) body$first else titles
  table <- list(columns = body$columns, name = structure(name, lines = body$lines))
  table$margin <- if (any(nzchar(layout$first))) layout$margin
  declared_layout(table, comments)
}

# Unless the `whole` file is needed, the bytes that R holds are enough.
split_text <- function(entry, layout, whole, ...) {
  request <- list(separator = utf8ToInt(layout$sep), longest = limits$line, ...)
  request$path <- if (whole) layout$path
  call_rust(entry, layout$bytes, request)
}

as_strings <- function(bytes) readBin(bytes, "character", sum(bytes == as.raw(0)))

# The `lines`, `flaws`, `texts` and `fields` of up to `most` records from the line `first` on.
file_records <- function(layout, first, most = 1) {
  found <- split_text("records", layout, most == 1, first = first, most = most)
  parts <- unname(split(as_strings(found$texts), rep(seq_along(found$lines), found$counts + 1)))
  found[c("texts", "fields")] <- list(vapply(parts, `[`, "", 1), lapply(parts, `[`, -1))
  found
}

# The `columns` and `lines` of the rows in a range of lines, and the fields of the table's `first`.
file_rows <- function(layout, first, last = Inf, skipped = NULL) {
  body <- split_text(
    "columns", layout, last == Inf,
    first = first, last = last, least = layout$least, skipped = sort(as.integer(skipped)),
    ids = as.integer(layout$ids)
  )
  refuse_records(layout, body$fault)
  # R keeps a single range as its two ends.
  end <- body$starts + body$counts - 1L
  body$lines <- if (length(end) == 1) body$starts:end else sequence(body$counts, body$starts)
  textual <- vapply(body$columns, is.list, NA)
  texts <- c(list(layout$first), lapply(lapply(body$columns[textual], `[[`, 2), as_strings))
  texts <- lapply(runs_of(lengths(texts)), \(at, all) all[at], decoded(unlist(texts), layout$name))
  # As a factor, each distinct text is checked once rather than on every row.
  as_factor <- function(text, levels) structure(text[[1]], levels = levels, class = "factor")
  body$columns[textual] <- Map(as_factor, body$columns[textual], texts[-1])
  c(body, list(ends = body$columns[layout$ends], first = clean_text(texts[[1]], layout$name)))
}

# The separator, the `width` of a row, the `least` fields that it needs, the records at the `top`,
# and the one among them that is the table's `start`. With `narrow`, one column is enough.
file_layout <- function(file, name, ends = NULL, among = separators, narrow = FALSE) {
  for (format in file$format) {
    abort("argument", "`", name, "` must be a table, but is a whole network in ", format, ".")
  }
  layouts <- lapply(among, function(sep) {
    layout <- list(bytes = file$bytes, path = file$path, sep = sep, name = name)
    top <- list(lines = 0)
    while (length(top$lines) > 0 && all(has(comment_pattern, top$texts))) {
      top <- file_records(layout, max(top$lines) + 1, 500)
    }
    refuse_records(layout, top$lines[top$flaws %in% c("Long", "Binary")])
    marked <- has("^\\s*\"?[#%]", top$texts)
    rows <- which(if (sum(!marked) > 1) !marked else !has(comment_pattern, top$texts))
    rows <- utils::tail(rows, ceiling(0.75 * length(rows)))
    unquoted <- replaced("\"[^\"]*\"", "", top$texts[rows])
    split <- top$counts[rows] > 1 & has(if (sep == " ") "\\s" else paste0("\\Q", sep), unquoted)
    c(layout, list(top = top, rows = top$fields[rows], share = mean(split)))
  })
  if (length(layouts[[1]]$rows) == 0) {
    abort_input(name, "is an empty file, or holds only comments.")
  }
  shares <- vapply(layouts, `[[`, 0, "share")
  if (max(shares) < 0.5 && !narrow) {
    refuse_records(layouts[[3]], layouts[[3]]$top$lines[layouts[[3]]$top$flaws == "Quote"])
    abort_input(
      name, "has too few columns for a network: no comma, semicolon, tab or space separates the ",
      "fields of its lines."
    )
  }
  layout <- layouts[[which(shares >= 0.9 * max(shares) | max(shares) < 0.5)[1]]]
  commonest <- function(counts) which.max(tabulate(counts + 1)) - 1
  used <- function(fields) max(0, which(nzchar(fields)))
  layout$width <- max(2 - narrow, commonest(lengths(layout$rows)))
  # A spreadsheet saves the empty columns to the left of its table.
  starts <- vapply(layout$rows, function(fields) match(TRUE, nzchar(fields)), 0L)
  layout$margin <- max(0, min(starts - 1, layout$width - 2, na.rm = TRUE))
  layout$start <- first_table_line(layout, ends)
  first <- layout$top$fields[[layout$start]]
  # Some programs end every row with a separator, so a row may stop short of such blank fields.
  needed <- max(2, commonest(vapply(layout$rows, used, 0)), used(first))
  layout$least <- min(layout$width, needed)
  layout$short <- length(first) == needed - 1 && !narrow
  layout$first <- c(if (layout$short) "", first, character(layout$width))[seq_len(layout$width)]
  layout$titles <- as_titles(layout$first)
  keys <- union(named_ends(layout$titles, ends), layout$margin + 1:2)
  layout$ends <- utils::head(intersect(keys, seq_len(layout$width)), 2)
  # Titles in a code page are not found until they are decoded, and any column may then hold ids.
  layout$ids <- seq_len(layout$width) %in% c(1:2, layout$ends) | anyNA(keys)
  layout
}

as_titles <- function(fields) clean_text(iconv(fields, "UTF-8", "UTF-8", "?"), "x")

# Titles are the lines above one that names the ends of pairs, or else those that fill few fields.
first_table_line <- function(layout, ends) {
  fields <- layout$top$fields
  filled <- vapply(fields, function(line) sum(nzchar(line)), 0)
  # A header can have a title to spare, but a line of numbers cannot.
  spare <- !has("^[\\d\\s]+$", layout$top$texts) | filled <= layout$width
  fits <- lengths(fields) >= layout$width - 1 & lengths(fields) <= layout$width + spare
  # A lone # is the title of a column, and a name can start with a mark if others do.
  tags <- any(has("^[#%][[:alnum:]]", unlist(lapply(layout$rows, `[`, -1))))
  mark <- if (tags) comment_pattern else "^\\s*(\"[#%]+\\s|[#%](?![,;|]|N/A|[A-Z/0]+[!?]))"
  texts <- layout$top$texts
  # A spreadsheet quotes a comment as it does a name, but fills no other cell.
  unmarked <- !has(mark, texts) | has("^\\s*\"", texts) & filled > 1
  fits <- fits & (unmarked | layout$sep == "\t" & has("^#\t", texts))
  complete <- which(fits & lengths(fields) == layout$width & layout$sep != " ")
  # If the lines with every field make a square, all are the table's, however blank.
  square <- layout$width > 3 && length(complete) == layout$width && is.null(ends) &&
    (layout$margin == 0 || fields[[complete[2]]][2] == "0")
  full <- which(fits & filled >= max(min(2, layout$width), stats::median(filled[fits]) / 2))
  top <- lapply(fields[utils::head(full, 10)], as_titles)
  named <- vapply(top, names_ends, NA, ends)
  # Of several lines of words above rows of numbers, only the last can be the header.
  words <- vapply(top, function(line) !any(is_numeral(line)), NA)
  numbers <- vapply(top, function(line) sum(is_numeral(line)) > 1, NA)
  leading <- sum(cumprod(words))
  c(
    if (square) complete,
    if (layout$width < length(full) - 1 || isTRUE(named[1])) full[which(named)],
    if (leading %in% 2:4 && isTRUE(numbers[leading + 1])) full[leading],
    full,
    1
  )[1]
}

# What the comments of SNAP's and KONECT's files say about the network.
declared_layout <- function(table, comments) {
  konect <- function(kind) has(paste0("^% *", kind, " +[a-z]+"), c(comments, "")[1])
  if (konect("(sym|asym|bip)")) {
    table[c("directed", "twoMode")] <- list(konect("asym"), konect("bip"))
    titles <- c("from", "to", "weight", "time", names(table$columns)[-(1:4)])
    names(table$columns) <- titles[seq_along(table$columns)]
  }
  # SNAP calls a graph directed even when it lists every pair both ways.
  table$ordered <- any(has("^# *Directed (graph|network)", comments))
  if (any(has("^# *Undirected (graph|network)", comments))) {
    table$directed <- FALSE
  }
  table
}

# The titles in the last comment above the table, if they name its ends.
commented_header <- function(comments, layout, ends) {
  last <- as_titles(replaced("^[#% ]+", "", utils::tail(comments[has("^[#%]", comments)], 1)))
  headers <- strsplit(rep(last, 2), c("[ \t,;|]+", paste0(" *[", layout$sep, "] *")))
  Find(function(header) length(header) == layout$least && names_ends(header, ends), headers)
}
