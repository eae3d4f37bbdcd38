# Prints the authors and licence of every crate in a folder made by `cargo vendor`, and writes the
# licence's text into the crates that were published without it.

# The quoted strings of one key in the manifest's [package] table.
package_values <- function(manifest, key) {
  table <- sub("(?s).*?\\[package\\](.*?)\n\\[.*", "\\1", manifest, perl = TRUE)
  entry <- regmatches(
    table,
    regexpr(paste0("(?s)\n", key, " = (\\[.*?\\]|\"[^\n]*)"), table, perl = TRUE)
  )
  gsub("\"", "", unlist(regmatches(entry, gregexpr("\"[^\"]*\"", entry))))
}

# Some manifests name nobody; their licence files or their repository then do.
copyright_holders <- function(crate, repository) {
  files <- dir(crate, "^(LICEN[CS]E|COPYRIGHT)", full.names = TRUE)
  lines <- trimws(unlist(lapply(files, readLines, warn = FALSE)))
  holders <- unique(grep("^Copyright (\\(c\\) )?[0-9]{4}", lines, value = TRUE))
  if (length(holders) > 0) holders else paste("the contributors to", repository)
}

# Every crate that lacks its text offers the MIT licence, whose wording R has.
add_licence_text <- function(crate, licence, authors) {
  stopifnot(grepl("MIT", licence), !grepl("AND", licence))
  template <- readLines(file.path(R.home("share"), "licenses", "MIT"))
  terms <- template[-seq_len(grep("^Copyright \\(c\\) <YEAR>", template))]
  writeLines(c(paste("Copyright (c)", toString(authors)), terms), file.path(crate, "LICENSE-MIT"))
}

cat("The Rust crates bundled in src/rust/vendor.tar.xz. Each has its licence text in its folder.\n")
for (crate in dir(commandArgs(TRUE), full.names = TRUE)) {
  manifest <- paste(readLines(file.path(crate, "Cargo.toml"), encoding = "UTF-8"), collapse = "\n")
  value <- function(key) package_values(manifest, key)
  stopifnot(length(value("license")) == 1)
  authors <- value("authors")
  if (length(authors) == 0) {
    authors <- copyright_holders(crate, value("repository"))
  }
  lacks_text <- length(dir(crate, "^(licen[cs]e|copying)", ignore.case = TRUE)) == 0
  if (lacks_text) {
    add_licence_text(crate, value("license"), authors)
  }
  cat(
    "\n",
    value("name"),
    " ",
    value("version"),
    "\n  Licence: ",
    value("license"),
    if (lacks_text) " (published without its text; the standard MIT text was added)",
    "\n  Authors: ",
    toString(authors),
    "\n  Source: ",
    value("repository"),
    "\n",
    sep = ""
  )
}
