# What a file's bytes are: compressed or not, in which encoding, and whether text at all.

starts_with_bytes <- function(bytes, start) {
  identical(as.integer(bytes[seq_along(start)]), as.integer(start))
}

# The path of the file's content, which goes to `scratch` if it is compressed.
unpacked_file <- function(path, scratch) {
  start <- readBin(path, "raw", 10)
  marks <- list(gzip = c(0x1f, 0x8b), xz = c(0xfd, 0x37, 0x7a))
  bzip2 <- starts_with_bytes(start, charToRaw("BZh")) &&
    starts_with_bytes(start[-(1:4)], charToRaw("1AY"))
  if (!bzip2 && !any(vapply(marks, starts_with_bytes, NA, bytes = start))) {
    return(path)
  }
  input <- gzfile(path, "rb")
  on.exit(close(input))
  output <- file(scratch, "wb")
  on.exit(close(output), add = TRUE)
  damaged <- function(condition) abort("input", quoted(path), " is damaged and cannot be unpacked.")
  repeat {
    bytes <- tryCatch(readBin(input, "raw", 1e7), warning = damaged, error = damaged)
    if (length(bytes) == 0) {
      return(scratch)
    }
    writeBin(bytes, output)
  }
}

# The path of a file with one byte for each ASCII character; UTF-16 and UTF-32 go to `scratch`.
utf8_file <- function(path, scratch, name) {
  start <- readBin(path, "raw", 4096)
  marks <- list(c(0xff, 0xfe), c(0xfe, 0xff), c(0, 0, 0xfe, 0xff))
  if (!any(start == 0) && !any(vapply(marks, starts_with_bytes, NA, bytes = start))) {
    return(path)
  }
  encoding <- stringi::stri_enc_detect(list(start))[[1]]$Encoding[1]
  archive <- starts_with_bytes(start, c(0x50, 0x4b, 3, 4)) ||
    starts_with_bytes(start, c(0xd0, 0xcf))
  if (archive || !isTRUE(grepl("^UTF-(16|32)", encoding))) {
    abort(
      "input", "`", name, "` is not a text file",
      if (archive) ", but a workbook or an archive: save its table as CSV." else "."
    )
  }
  bytes <- list(readBin(path, "raw", file.size(path)))
  writeBin(stringi::stri_encode(bytes, encoding, "UTF-8", to_raw = TRUE)[[1]], scratch)
  scratch
}

# The `first` line and the `body` in UTF-8. A file does not say which code page it is in, so a guess
# is told.
recoded <- function(columns, name) {
  texts <- c(columns$first, unlist(lapply(columns$body, levels)))
  foreign <- unique(texts[!validUTF8(texts)])
  if (length(foreign) == 0) {
    return(columns)
  }
  bytes <- lapply(foreign, charToRaw)
  # Western names have few accents in a row, and no signs such as a superscript 3 among letters.
  western <- mean(has("[\\x80-\\xff]{3}|[\\xa3\\xa5\\xaf\\xb3\\xb9\\xbf][a-z]", foreign)) < 0.1
  guesses <- stringi::stri_enc_detect(list(unlist(lapply(bytes, c, charToRaw(" ")))))[[1]]$Encoding
  guesses <- grep("^(UTF|IBM|ISO-8859-1$|windows-1252)", guesses, invert = TRUE, value = TRUE)
  encoding <- c(if (!western) stats::na.omit(guesses), "windows-1252")[1]
  decode <- function(text) {
    wrong <- !validUTF8(text)
    decoded <- stringi::stri_encode(lapply(text[wrong], charToRaw), encoding, "UTF-8")
    replace(text, wrong, decoded)
  }
  (if (western) inform else warn)(
    "input", "`", name, "` is not in UTF-8, and was read in the encoding ", encoding,
    ", which gives ", quoted(decode(foreign[1])), ". If that is wrong, save the file as UTF-8."
  )
  decode_column <- function(column) {
    if (is.factor(column)) `levels<-`(column, decode(levels(column))) else column
  }
  list(first = decode(columns$first), body = lapply(columns$body, decode_column))
}

check_is_table <- function(lines, name) {
  lines <- utils::head(lines[has("\\S", lines)], 20)
  if (length(lines) == 0) {
    abort("input", "`", name, "` is an empty file.")
  }
  formats <- c(
    "GraphML, GEXF or other XML" = "^\\s*<(\\?xml|graphml|gexf|!DOCTYPE|html)",
    "GML" = "^\\s*graph\\s*(\\[|$)",
    "Pajek's format" = "(?i)^\\*vertices",
    "UCINET's DL" = "(?i)^dl\\b[ ,]*($|n *=)",
    "DOT" = "^(strict )?(di)?graph.*\\{",
    "JSON" = "^\\s*[[{]\\s*($|[[{\"])",
    "Matrix Market's format" = "^%%MatrixMarket"
  )
  for (format in names(Filter(function(pattern) any(has(pattern, lines)), formats))) {
    reader <- if (startsWith(format, "Matrix")) {
      "Matrix::readMM()"
    } else {
      "igraph::read_graph() or the like"
    }
    abort(
      "input", "`", name, "` is in ", format, ", not a delimited table: read it with ", reader, "."
    )
  }
}
