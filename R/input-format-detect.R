# Which graph format a file is in, and the way to its reader.

xml_prolog <- "^(?:\\s++|<\\?.*?\\?>|<!--.*?-->|<!DOCTYPE[^>[]*+(?:\\[.*?\\]\\s*)?>)*+"
not_a_field <- "(?:\\s+[\\w:]+\\s*=|>\\s*(?:<|$))"

# Each pattern asks for more than a first word, which could be a node's name.
format_patterns <- c(
  GraphML = paste0(xml_prolog, "<(?:\\w+:)?graphml", not_a_field),
  GEXF = paste0(xml_prolog, "<(?:\\w+:)?gexf", not_a_field),
  HTML = paste0("^\\s*<!DOCTYPE html|", xml_prolog, "<(?:html|head|body)", not_a_field),
  XML = "^\\s*<(?:\\?xml\\s|!DOCTYPE\\s|[\\w:]+\\s[^<>]*xmlns[:=]|(\\w+)>\\s*<\\w+[ >].*</)",
  "Matrix Market" = "^\\s*%+ *Matrix ?Market\\s+(?:matrix|vector)\\s",
  GML = paste0(
    "^(?:\\s++|#[^\\r\\n]*+|[a-z]\\w*+\\s++(?:\"[^\"]*+\"|[-+.0-9]++))*+",
    "graph\\s*\\[\\s*(?:#|[a-z]\\w*[\\s[])"
  ),
  Pajek = "(?:^|[\\r\\n])[ \\t]*\\*vertices[ \\t]+[0-9]+[ \\t0-9]*(?:[\\r\\n%]|$)",
  "UCINET DL" = paste0(
    "^\\s*dl[\\s,:]+(?:(?:n[rcm]?|format)\\s*=\\s*\\w|.*\\sdata *:\\s|",
    "n[rcm]?\\s+[0-9]+\\s.*\\sdata *[\\r\\n])"
  ),
  DOT = paste0(
    "^(?:\\s++|(?://|#)[^\\n]*+|/\\*.*?\\*/)*+",
    "(?:strict\\s+)?(?:di)?graph\\b\\s*(?:\\w+|\"[^\"]*\")?\\s*\\{(?:\\s|[^}]*-[->])"
  ),
  JSON = "^\\s*(?:\\[\\s*)?\\{\\s*\"[^\"]*\"\\s*:|^\\s*\\[\\s*\\[\\s*[-\"0-9]"
)

# NULL for what may be a delimited table.
graph_format <- function(bytes, name = "x") {
  start <- bytes[seq_len(min(length(bytes), 16384))]
  start <- rawToChar(replace(start, start == 0 | start > 127, charToRaw("?")))
  matches <- function(pattern) grepl(paste0("(?si)", pattern), start, perl = TRUE)
  format <- names(format_patterns)[Position(matches, format_patterns)]
  if (format %in% c("HTML", "XML", "DOT", "JSON")) {
    abort_input(
      name, "is in ", format, ", and cannot be read. Save the network as GraphML, or its edges as ",
      "a CSV file. From a web page, download the raw file that it shows."
    )
  }
  if (!is.na(format)) format
}

# A reader takes a `file`: its `text` in UTF-8, its `format`, the argument's `name`, and `how`.
graph_file_source <- function(bytes, format, name, how) {
  file <- list(format = format, name = name, how = how)
  file$text <- graph_file_text(bytes, file)
  reader <- switch(format,
    GraphML = graphml_source,
    GEXF = gexf_source,
    GML = gml_source,
    Pajek = pajek_source,
    "UCINET DL" = dl_source,
    "Matrix Market" = market_source
  )
  reader(file)
}
