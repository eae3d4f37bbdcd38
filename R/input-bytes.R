# A file's content: unpacked, and in UTF-8 where its encoding is known.

is_path <- function(x) is.character(x) && length(x) == 1 && is.null(dim(x)) && !is.na(x)

# A path or a connection becomes its `bytes` and any graph `format`. Anything else stays as it is.
# If it keeps its `path`, the bytes are only its start.
opened <- function(x, name, encoding = NULL) {
  if (!is_path(x) && !inherits(x, "connection")) {
    return(x)
  }
  start <- if (is_path(x) && is.null(encoding)) long_list_start(x, name)
  if (!is.null(start)) {
    return(structure(list(bytes = start, path = normalizePath(x)), class = "varsbm_file"))
  }
  bytes <- unpacked(if (is_path(x)) path_bytes(x, name) else connection_bytes(x, name), name)
  workbook <- attr(bytes, "workbook")
  bytes <- if (is.null(workbook)) text_bytes(bytes, name, encoding) else as.vector(bytes)
  file <- list(bytes = bytes, format = graph_format(bytes, name), workbook = workbook)
  structure(file, class = "varsbm_file")
}

# A long list in plain text is left for Rust to read, which is quicker than making room for it in R.
# This gives its first lines, enough to judge its layout and its header by; or NULL.
long_list_start <- function(path, name) {
  start <- path_bytes(path, name, 4e6)
  ends <- if (length(start) == 4e6) grepRaw("\n", start, fixed = TRUE, all = TRUE)
  plain <- length(ends) > 1.5e5 && start[1] < 128 && !has_byte(start, as.raw(0)) &&
    !has("[#%\"]|^\\s*$", rawToChar(start[ends[1e5]:ends[1.01e5]]))
  # Rust knows nothing of the encoding of R's paths.
  if (plain && !has("[^ -~]", normalizePath(path)) && is.null(graph_format(start, name))) {
    `length<-`(start, max(ends))
  }
}

path_bytes <- function(path, name, most = Inf) {
  absent <- paste0("`", name, "` is ", quoted(path), ", but there is no such file to be read.")
  input <- or_abort(file(normalizePath(path, mustWork = TRUE), "rb"), absent)
  on.exit(close(input))
  check_memory(2 * file.size(path))
  allocating(readBin(input, "raw", min(file.size(path), most)))
}

# As read.table() does, it closes a connection only if it had to open it.
connection_bytes <- function(input, name) {
  about <- or_abort(summary(input), "`", name, "` is a connection that has been closed.")
  if (isOpen(input) && !isOpen(input, "read")) {
    abort_input(name, "is a connection that is open for writing only.")
  }
  if (!isOpen(input)) {
    on.exit(close(input))
    or_abort(open(input, "rb"), "`", name, "` cannot be opened.")
  }
  # R's connections do not notice that an archive is cut.
  archive <- sub("^gzcon\\((.*)\\)$", "\\1", about$description)
  if (about$class %in% c("gzfile", "bzfile", "xzfile", "gzcon") && file.exists(archive)) {
    unpacked(path_bytes(archive, name), name)
  }
  text <- function() sprintf("%s\n", readLines(input, 1e5, warn = FALSE, skipNul = TRUE))
  lines <- function() charToRaw(paste(text(), collapse = ""))
  bytes <- function() readBin(input, "raw", limits$line)
  content <- drained(if (summary(input)$text == "text") lines else bytes, name)
  # The archive of a stream cannot be read again, but a cut one nearly always ends within a line.
  open_line <- length(content) > 0 && !content[length(content)] %in% charToRaw("\r\n")
  if (about$class == "gzcon" && !file.exists(archive) && open_line) {
    warn_input(
      name, "ends within a line, so it may have been cut short. Give the connection without ",
      "gzcon(), and its archive will be checked."
    )
  }
  content
}

starts_with_bytes <- function(bytes, start) identical(bytes[seq_along(start)], as.raw(start))

unpacked <- function(bytes, name) {
  marks <- list(gzfile = c(0x1f, 0x8b), xzfile = c(0xfd, 0x37, 0x7a), zip = c(0x50, 0x4b, 3, 4))
  marks$bzfile <- c(charToRaw("BZh"), bytes[4], charToRaw("1AY"))
  kind <- names(Filter(function(mark) starts_with_bytes(bytes, mark), marks))
  if (length(kind) == 0) {
    return(if (starts_with_bytes(bytes, c(0xd0, 0xcf, 0x11))) workbook_text(bytes, name) else bytes)
  }
  path <- tempfile()
  on.exit(unlink(paste0(path, c("", "-files", "-end")), recursive = TRUE))
  writeBin(bytes, path)
  if (kind == "zip") {
    return(unzipped(path, name))
  }
  input <- gzfile(path, "rb")
  on.exit(close(input), add = TRUE, after = FALSE)
  content <- drained(function() readBin(input, "raw", limits$line), name, length(bytes))
  # Of R's connections, only that for xz reports every cut.
  whole <- switch(kind, gzfile = is_whole_gzip, bzfile = is_whole_bzip2, function(...) TRUE)
  or_abort(stopifnot(whole(bytes, content, paste0(path, "-end"))), "`", name, damaged_archive)
  content
}

# An archive ends with the checksum and the size of its last member, which is usually all of it.
# Otherwise, the end of the content must pack to the same two, which is tried at `path`.
is_whole_gzip <- function(bytes, content, path) {
  size <- sum(as.integer(utils::tail(bytes, 4)) * 256^(0:3))
  if (size >= length(content) %% 2^32) {
    return(size == length(content) %% 2^32)
  }
  output <- gzfile(path, "wb")
  writeBin(utils::tail(content, size), output)
  close(output)
  # An empty member has only zeros there, as has an unfinished download, so more is compared.
  end <- function(bytes) utils::tail(bytes, if (size == 0) 10 else 8)
  identical(end(readBin(path, "raw", file.size(path))), end(bytes))
}

# memDecompress() refuses a damaged stream, but reads no further than the end of the first.
is_whole_bzip2 <- function(bytes, content, ...) {
  starts <- grepRaw(bytes[1:10], bytes, fixed = TRUE, all = TRUE)
  size <- function(from, to) length(memDecompress(bytes[from:to], "bzip2"))
  sum(mapply(size, starts, c(starts[-1] - 1, length(bytes)))) <= length(content)
}

damaged_archive <- "` is damaged or was cut short: download or pack it again."

# All the chunks of bytes that `read()` gives, unless they pass a limit.
drained <- function(read, name, packed = Inf) {
  chunks <- list()
  while (length(chunk <- or_abort(read(), "`", name, damaged_archive)) > 0) {
    chunks <- c(chunks, list(chunk))
    check_unpacked_size(sum(as.numeric(lengths(chunks))), packed, name)
    # XML is often written on one line.
    if (length(chunk) >= limits$line && !has_byte(chunk, charToRaw("\n\r>"))) {
      abort_long_line(paste0("A line of `", name, "`"))
    }
  }
  allocating(do.call(c, c(list(raw()), chunks)))
}

has_byte <- function(bytes, among) {
  !is.null(Find(function(byte) length(grepRaw(byte, bytes, fixed = TRUE)) > 0, among))
}

unzipped <- function(path, name) {
  need_package("zip", name)
  files <- or_abort(zip::zip_list(path), "`", name, damaged_archive)
  check_unpacked_size(sum(files$uncompressed_size), file.size(path), name)
  if ("xl/workbook.xml" %in% files$filename) {
    return(workbook_text(path_bytes(path, name), name))
  }
  wanted <- files$filename[order(-files$uncompressed_size)]
  wanted <- wanted[!has("/$|^__MACOSX/|(^|/)\\.[^/]*$", wanted)]
  if (length(wanted) != 1) {
    abort_input(
      name, "is a zip archive of ", length(wanted), " files: ", quoted(utils::head(wanted, 6)),
      ". In place of its path x, give one of them, as in `unz(x, ", deparse1(wanted[1]), ")`."
    )
  }
  # Unlike R's own unzip(), this verifies the checksum.
  folder <- paste0(path, "-files")
  or_abort(zip::unzip(path, wanted, junkpaths = TRUE, exdir = folder), "`", name, damaged_archive)
  content <- dir(folder, full.names = TRUE)
  if (length(content) != 1 || nzchar(Sys.readlink(content))) {
    abort("input", "`", name, damaged_archive)
  }
  path_bytes(content, name)
}

# UTF-16 and UTF-32 show in their zeros or their mark. A code page is left to decoded().
text_bytes <- function(bytes, name, encoding) {
  start <- utils::head(bytes, 4096)
  if (is.null(encoding) && (mean(c(1, start) == 0) > 0.1 || start[1] %in% as.raw(254:255))) {
    guess <- stringi::stri_enc_detect(list(start))[[1]]$Encoding[1]
    encoding <- if (isTRUE(grepl("^UTF-(16|32)", guess))) guess
  }
  if (!is.null(encoding)) {
    bytes <- iconv(list(bytes), encoding, "UTF-8", sub = "\1", toRaw = TRUE)[[1]]
    refuse_first(grepRaw("\1", bytes, fixed = TRUE), \(at) paste0(
      "Line ", line_at(bytes, at), " of `", name, "` is not in the encoding ", encoding, "."
    ))
  }
  if (starts_with_bytes(bytes, c(0xef, 0xbb, 0xbf))) utils::tail(bytes, -3) else bytes
}

line_at <- function(bytes, at) 1 + sum(bytes[seq_len(at)] == 10)

# A file's texts in UTF-8. It does not say which code page it is in, so ICU's guess is told.
decoded <- function(texts, name) {
  foreign <- !validUTF8(texts)
  if (any(foreign)) {
    # ICU goes by the letters of a language, which codes and numbers would dilute.
    words <- utils::head(texts[!foreign & has("[A-Za-z]{2}", texts)], 30)
    sample <- paste(c(utils::head(texts[foreign], 1000), words), "")
    guess <- stringi::stri_enc_detect(list(unlist(lapply(sample, charToRaw))))[[1]][1, ]
    problem <- paste0("`", name, "` is not in UTF-8, and ")
    settable <- !has("^(attributes|covar|pairs|truth)", name)
    advice <- paste0("save the file as UTF-8", if (settable) ", or give its `encoding`", ".")
    # ICU gives this much to encodings that it merely cannot rule out.
    if (!isTRUE(guess$Confidence > 0.15)) {
      abort("input", problem, "its encoding could not be guessed: ", advice)
    }
    texts[foreign] <- stringi::stri_encode(texts[foreign], guess$Encoding, "UTF-8")
    inform(
      "input", problem, "was read in the encoding ", guess$Encoding, ", which gives ",
      quoted(texts[foreign][1]), ". If that is wrong, ", advice
    )
  }
  `Encoding<-`(texts, "UTF-8")
}
