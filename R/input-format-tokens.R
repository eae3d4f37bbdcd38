# The words and numbers of a graph file, each with its line.

# Refuses the file at the first of `lines`, if there is one. The words are evaluated only then.
refuse_lines <- function(file, lines, ...) {
  if (length(lines) > 0) {
    abort(
      "input", if (!is.na(lines[1])) paste("Line", sprintf("%.0f", lines[1]), "of "), "`",
      file$name, "` (", file$format, ") ", ..., "."
    )
  }
}

excerpt <- function(text) quoted(substr(text[1], 1, 60))

# In UTF-8, with \n for every kind of line end.
graph_file_text <- function(bytes, file) {
  check_size(length(bytes), .Machine$integer.max, "bytes in a graph file")
  zero <- grepRaw(as.raw(0), bytes, fixed = TRUE)
  refuse_lines(file, if (length(zero) > 0) line_at(bytes, zero), "is damaged: it is not text")
  text <- gsub("\\r*\\n|\\r|\\x1a\\s*$", "\n", rawToChar(bytes), perl = TRUE, useBytes = TRUE)
  if (!validUTF8(text)) {
    declared <- tokens_of(text, "^<\\?xml[^>]*encoding *= *[\"']\\K[-\\w]+")$text
    text <- if (isTRUE(toupper(declared) != "UTF-8")) {
      tryCatch(iconv(list(charToRaw(text)), declared, "UTF-8"), error = function(e) NA)
    } else {
      pieces <- tokens_of(text, "[<>\"\\n]+|[^<>\"\\n]+")$text
      paste(decoded(`Encoding<-`(pieces, "unknown"), file$name), collapse = "")
    }
    refuse_lines(file, which(is.na(text)), "names the encoding ", declared, ", but is not in it")
  }
  `Encoding<-`(text, "UTF-8")
}

# Every match of a pattern, and its line. Counting in bytes keeps the time linear.
tokens_of <- function(text, pattern) {
  Encoding(text) <- "bytes"
  find <- function(pattern) gregexpr(pattern, text, perl = TRUE, useBytes = TRUE)[[1]]
  starts <- find(pattern)
  tokens <- `Encoding<-`(regmatches(text, list(starts))[[1]], "UTF-8")
  breaks <- find("\\n")
  list(text = tokens, line = findInterval(starts[starts > 0], breaks[breaks > 0]) + 1L)
}

filled_from <- function(values, fallback) {
  replace(values, is.na(values), rep_len(fallback, length(values))[is.na(values)])
}

some_tokens <- function(tokens, kept) lapply(tokens, `[`, kept)

# For each line that has tokens: its `first` token, its `width` in tokens and its `line` number.
token_rows <- function(tokens) {
  first <- which(diff(c(0L, tokens$line)) > 0)
  list(first = first, width = diff(c(first, length(tokens$line) + 1L)), line = tokens$line[first])
}

# The token at one place in each row, or NA.
row_field <- function(tokens, rows, place) {
  replace(tokens$text[rows$first + place - 1L], rows$width < place, NA)
}

# The tokens `from` and `to`, with any `weight`, and the `line` of each edge. A row is an edge, or
# with `neighbours` a node and all those that it is linked to.
listed_edges <- function(file, tokens, rows, neighbours, widest = 3) {
  if (neighbours) {
    others <- sequence(rows$width - 1L, rows$first + 1L)
    from <- tokens$text[rep(rows$first, rows$width - 1L)]
    return(list(from = from, to = tokens$text[others], line = tokens$line[others]))
  }
  wrong <- rows$width < 2 | rows$width > widest
  refuse_lines(file, rows$line[wrong], "is not two nodes and at most one value")
  fields <- lapply(c(from = 1, to = 2, weight = 3), row_field, tokens = tokens, rows = rows)
  c(fields, list(line = rows$line))
}

unquoted <- function(text) {
  inside <- which(startsWith(text, "\"") & endsWith(text, "\""))
  replace(text, inside, substring(text[inside], 2, nchar(text[inside]) - 1))
}

# GML writes characters as HTML does, such as &euml; or &#235;. Pajek has only the second way.
unescaped <- function(file, text) {
  reference <- if (file$format == "Pajek") "#\\w+;" else "#?\\w+;"
  marked <- grep(paste0("&", reference), text)
  if (length(marked) > 0) {
    need_package("xml2", file$name)
    page <- gsub(paste0("&(?!", reference, ")"), "&amp;", text[marked], perl = TRUE)
    page <- paste0("<p>", gsub("<", "&lt;", page, fixed = TRUE), "</p>", collapse = "")
    text[marked] <- xml2::xml_text(xml_find(xml2::read_html(charToRaw(page), "UTF-8"), "//p"))
  }
  text
}

plain_numbers <- function(text) suppressWarnings(as.numeric(text))

# Values, with NA for what marks a missing one. `lines` is evaluated only for an error.
file_numbers <- function(file, text, lines) {
  numbers <- plain_numbers(text)
  odd <- which(is.na(numbers) | numbers %in% plain_numbers(file$how[["na"]]))
  numbers[odd] <- as_values(text[odd], file$how[["na"]], function(index) {
    paste0("A value", on_line(lines[odd[index]], file$name))
  })
  numbers
}

# Nodes that are given by their number, from 1 to `count`.
file_positions <- function(file, text, count, lines) {
  numbers <- plain_numbers(text)
  wrong <- is.na(numbers) | numbers < 1 | numbers > count | numbers != trunc(numbers)
  refuse_lines(
    file, lines[wrong], "names the unknown node ", excerpt(text[wrong]), ", where nodes are ",
    "numbered from 1 to ", big_number(count)
  )
  as.integer(numbers)
}

# Numbers of nodes, as a header gives them.
file_sizes <- function(file, text, line) {
  if (length(text) == 0 || !all(grepl("^[0-9]+$", text))) {
    refuse_lines(file, line, "does not give the size of the network")
  }
  check_size(max(as.numeric(text)), limits$nodes, "nodes")
  as.integer(text)
}

# A matrix can wrap its rows, so the line at fault is known only if all others are alike.
check_cell_count <- function(file, tokens, expected, header_line) {
  if (length(tokens$text) != expected) {
    rows <- token_rows(tokens)
    odd <- rows$line[rows$width != which.max(tabulate(rows$width))]
    refuse_lines(
      file, if (length(odd) == 1) odd else max(header_line, rows$line),
      if (length(odd) == 1) "is in" else "ends", " a matrix that is cut or damaged: it has ",
      big_number(length(tokens$text)), " entries, and should have ", big_number(expected)
    )
  }
}
