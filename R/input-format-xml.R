# What the readers of GraphML and GEXF share.

xml_document <- function(file) {
  need_package("xml2", file$name)
  refuse_lines(
    file, tokens_of(file$text, "(?s)<!--.*?-->(*SKIP)(*F)|<!ENTITY")$line,
    "defines an entity, and these are not followed. Write out its text wherever it is used, and ",
    "remove the definition"
  )
  # The declaration may name an encoding that the text no longer has, and a DOCTYPE another file.
  bytes <- charToRaw(replaced(paste0("(?s)", xml_prolog), "", file$text))
  damaged <- function(error) {
    # Its numbers are a code, and lines that are counted from below the prolog.
    reason <- gsub("\\s*\\[[0-9]+\\]$| line [0-9]+", "", conditionMessage(error))
    refuse_lines(file, NA, "is cut or damaged: ", reason, ". The program xmllint shows where")
  }
  tryCatch(suppressWarnings(xml2::read_xml(bytes, "UTF-8", options = "NONET")), error = damaged)
}

# The elements at a path of tags, whatever their namespace.
xml_find <- function(x, path, find = xml2::xml_find_all) {
  path <- gsub("(?<![[\\w-])([A-Za-z][\\w.]*)", "*[local-name()='\\1']", path, perl = TRUE)
  find(x, path, character())
}

# xml2 takes an R call for each element, so all attributes are fetched at once. This gives a
# function that picks one.
xml_fields <- function(elements) {
  found <- xml2::xml_attrs(elements)
  values <- c(character(), unlist(found))
  owners <- rep(seq_along(found), lengths(found))
  count <- length(found)
  column_picker(attribute_columns(names(values), owners, unname(values), count), count)
}

# The `owners` with a tag among the children of `parents` and their `field`s, the `elements` that
# lie `depth` levels below them, and the position of the `owner` of each.
xml_owned <- function(parents, tag, depth) {
  elements <- owners <- xml_find(parents, tag)
  owner <- seq_along(owners)
  for (path in paste0(tag, strrep("/*", seq_len(depth) - 1))) {
    below <- xml_find(parents, paste0(path, "/*"))
    # Usually all have as many children, which one search tells.
    each <- length(below) %/% max(1L, length(elements))
    others <- xml_find(parents, sprintf("%s[count(*)!=%d][1]", path, each))
    counts <- if (length(others) > 0) xml2::xml_length(elements) else each
    owner <- rep(owner, rep_len(counts, length(owner)))
    elements <- below
  }
  list(owners = owners, field = xml_fields(owners), elements = elements, owner = owner)
}

xml_content <- function(elements) {
  text <- stringi::stri_trim_both(xml2::xml_text(elements))
  replace(text, !nzchar(text), NA)
}

# A misspelt tag, or one that has lost its "<" and become text, would otherwise be an edge less.
check_xml_children <- function(file, parents, tags) {
  known <- paste0("name()='", tags, "'", collapse = " or ")
  path <- paste0("*[not(contains(name(), ':') or ", known, ")] | text()[contains(., '=')]")
  for (wrong in utils::head(xml2::xml_find_all(parents, path, character()), 1)) {
    shown <- excerpt(trimws(as.character(wrong)))
    refuse_lines(file, NA, "has ", shown, " where a node or an edge should be")
  }
}

# A column for each of the declared `keys`, by its title. The `data` of `count` nodes or edges have
# an `owner`, a `key` and a `value`.
xml_columns <- function(keys, titles, data, count) {
  ids <- xml2::xml_attr(keys, "id")
  titles <- filled_from(titles, ids)
  given <- filled_from(titles[match(data$key, ids)], data$key)
  defaults <- xml_content(xml_find(keys, "default", xml2::xml_find_first))
  # The first of several values counts, so the defaults come last.
  attribute_columns(
    c(given, rep(titles, each = count)),
    c(data$owner, rep(seq_len(count), length(keys))),
    c(data$value, rep(defaults, each = count)),
    count
  )
}
