# UCINET's DL. igraph 1.3.5 refuses the files that UCINET itself writes.

dl_layouts <- c(
  fullmatrix = "^(fu|fm)", upperhalf = "^(up|uh)", lowerhalf = "^(lo|lh)",
  edgelist1 = "^(edgelist|el)1?$", edgelist2 = "^(edgelist|el)2$",
  nodelist1 = "^(nodelist|nl)1?$", nodelist2 = "^(nodelist|nl)2$",
  nodelist1b = "^(nodelist|nl)1b$"
)

dl_source <- function(file) {
  phrases <- paste0(
    "(?:(?:row|col|column|matrix|level)\\s+)?labels?\\s*(?:embedded\\s*:?|:)|data *(?::|(?=\\n))|",
    "(?:n[rcm]?|format|diagonal)\\s*=\\s*\\w+|diagonal +(?:present|absent)|",
    "format +\\w+(?:matrix|half|list)\\w*"
  )
  tokens <- tokens_of(file$text, paste0("(?i)\"[^\"\\n]*\"|", phrases, "|[^ \\t\\n,]+"))
  # A label can be "data" too, so the word alone counts only if none has a colon.
  start <- c(
    grep("^data *:$", tokens$text, ignore.case = TRUE, perl = TRUE),
    which(tokens$text %in% c("data", "Data", "DATA"))
  )[1]
  refuse_lines(file, max(tokens$line)[is.na(start)], "ends the file, and no \"DATA:\" was found")
  header <- dl_header(file, some_tokens(tokens, seq_len(start - 1)[-1]))
  header$line <- tokens$line[start]
  data <- some_tokens(tokens, -seq_len(start))
  refuse_lines(file, header$line[length(data$text) < header$count], "is followed by too few data")
  chosen <- chosen_network(file, as.character(header$levels)[seq_len(header$count)], "matrices")
  reader <- if (grepl("list", header$layout)) dl_list_source else dl_matrix_source
  reader(chosen$file, data, header, chosen$index)
}

dl_header <- function(file, tokens) {
  text <- tolower(tokens$text)
  titles <- grepl("^(\\w+\\s+)?labels?\\s*(embedded|:)", text)
  embeds <- titles & grepl("embedded", text) | text %in% c("embedded", "embedded:")
  settings <- grepl("^\\w+\\s*=|^(diagonal|format) ", text) | cumsum(titles & !embeds) == 0
  said <- gsub("\\s+", " ", paste(text[settings & !embeds], collapse = " "))
  pattern <- "\\b(n[rcm]?|format|diagonal)\\b *=?\\s*(\\w+)"
  found <- stringi::stri_match_all_regex(said, pattern)[[1]]
  setting <- function(keys, default = NA) c(found[match(keys, found[, 2], 0), 3], default)[1]
  unknown <- trimws(gsub(paste0(pattern, "|:"), "", said, perl = TRUE))
  refuse_lines(file, NA[nzchar(unknown)], "has the unknown setting ", excerpt(unknown))
  format <- setting("format", "fullmatrix")
  layout <- names(dl_layouts)[vapply(dl_layouts, grepl, NA, format)]
  refuse_lines(
    file, NA[length(layout) == 0], "has the format ", excerpt(format), ", which cannot be read. ",
    "Export it as a full matrix"
  )
  sizes <- file_sizes(file, c(setting(c("nr", "n")), setting(c("nc", "n")), setting("nm", 1)), 1)
  side <- sub("\\s*labels?.*", "", sub("^column", "col", sub("^matrix", "level", text)))
  under <- c(NA, side[titles])[cumsum(titles) + 1]
  labels <- function(side, count) {
    given <- !titles & !settings & !embeds
    kept <- given & under %in% if (any(given & under %in% side) || side == "level") side else ""
    dl_labels(file, some_tokens(tokens, kept), count)
  }
  header <- list(
    layout = layout, sizes = sizes[1:2], count = sizes[3],
    diagonal = !grepl("^(a|n)", setting("diagonal", "present")),
    labels = list(labels("row", sizes[1]), labels("col", sizes[2])),
    levels = labels("level", sizes[3]),
    embedded = c(!all(side[embeds] == "col"), !all(side[embeds] == "row"))
  )
  sides_apart <- !is.na(setting("nr")) && !grepl("1|half", layout) &&
    (is.null(header$labels[[1]]) || !identical(header$labels[[1]], header$labels[[2]]))
  header$twoModes <- endsWith(layout, "2") || sides_apart
  possible <- min(sizes) > 0 && (header$twoModes || sizes[1] == sizes[2])
  refuse_lines(file, NA[!possible], "has impossible sizes in its header")
  header
}

dl_labels <- function(file, tokens, count) {
  labels <- unquoted(tokens$text)
  # Some writers put one label on each line, spaces and all.
  if (length(labels) > count) {
    labels <- stringi::stri_join_list(split(labels, tokens$line), " ")
  }
  refuse_lines(
    file, tokens$line[!length(labels) %in% c(0, count)], "starts ", big_number(length(tokens$text)),
    " labels, where there should be ", big_number(count)
  )
  if (length(labels) > 0) labels
}

# UCINET writes a missing value as a point, or as 1e38.
dl_values <- function(text) replace(text, which(text == "." | plain_numbers(text) >= 1e37), "NA")

dl_matrix_source <- function(file, tokens, header, index) {
  sizes <- as.numeric(header$sizes)
  half <- header$layout != "fullmatrix"
  diagonal <- header$diagonal || sizes[1] != sizes[2]
  cells <- if (half) choose(sizes[1] + diagonal, 2) else prod(sizes) - (!diagonal) * sizes[1]
  each <- cells + sum(sizes[header$embedded])
  tokens <- some_tokens(tokens, !tokens$text %in% c("!", "|"))
  check_cell_count(file, tokens, each * header$count, header$line)
  tokens <- some_tokens(tokens, (index - 1) * each + seq_len(each))
  # Transposed, since the file goes by rows; the first row and column are for embedded labels.
  places <- matrix(0L, sizes[2], sizes[1])
  listed <- switch(header$layout,
    upperhalf = row(places) >= col(places),
    lowerhalf = row(places) <= col(places),
    places == 0
  )
  listed <- listed & (diagonal | row(places) != col(places))
  listed <- rbind(c(FALSE, rep(header$embedded[1], sizes[1])), cbind(header$embedded[2], listed))
  places <- t(replace(array(NA_integer_, dim(listed)), listed, seq_len(each)))
  own <- list(places[-1, 1], places[1, -1])
  labels <- header$labels
  labels[header$embedded] <- lapply(own[header$embedded], function(at) unquoted(tokens$text[at]))
  places <- places[-1, -1, drop = FALSE]
  if (half) {
    places[is.na(places)] <- t(places)[is.na(places)]
  }
  text <- replace(dl_values(tokens$text)[places], is.na(places), "0")
  x <- array(file_numbers(file, text, tokens$line[places]), dim(places))
  same <- length(labels[[1]]) > 0 && identical(tolower(labels[[1]]), tolower(labels[[2]]))
  whole_matrix_source(file, x, if (same) labels[c(1, 1)] else labels, header$twoModes && !same)
}

dl_list_source <- function(file, tokens, header, index) {
  rows <- token_rows(tokens)
  breaks <- rows$width == 1 & tokens$text[rows$first] %in% c("!", "|")
  level <- (cumsum(breaks) + 1)[!breaks]
  rows <- some_tokens(rows, !breaks)
  lacking <- sum(breaks) + 1 < header$count && header$layout != "nodelist1b"
  refuse_lines(
    file, max(tokens$line)[max(level, 0) > header$count || lacking],
    "ends data that do not hold the ", header$count, " matrices announced"
  )
  tokens$text <- unquoted(tokens$text)
  # Here every node has a row, in order, which starts with the number of its neighbours.
  if (header$layout == "nodelist1b") {
    wrong <- tokens$text[rows$first] != rows$width - 1
    refuse_lines(file, rows$line[wrong], "does not start with the number of nodes that follow")
    short <- length(wrong) != header$sizes[1] * header$count
    refuse_lines(file, max(tokens$line)[short], "ends data that do not have a row for each node")
    level <- rep(seq_len(header$count), each = header$sizes[1])
    tokens$text[rows$first] <- seq_len(header$sizes[1])
    header$embedded[] <- FALSE
  }
  edges <- listed_edges(file, tokens, rows, startsWith(header$layout, "node"))
  edges <- some_tokens(edges, level[match(edges$line, rows$line)] == index)
  # Every matrix names nodes, and a node list can name one that has no edge.
  named <- sequence(if (is.null(edges$weight)) rows$width else pmin(rows$width, 2L), rows$first)
  first <- named %in% rows$first
  side <- function(which, at) dl_nodes(file, some_tokens(tokens, at), header, which)
  tokens_by_side <- if (header$twoModes) list(named[first], named[!first]) else list(named)
  sides <- Map(side, seq_along(tokens_by_side), tokens_by_side)
  sizes <- header$sizes[seq_along(sides)]
  labels <- lapply(sides, `[[`, "labels")
  filled <- function(labels, size) if (is.null(labels)) seq_len(size) else labels
  nodes <- list(count = sum(sizes), inFirstMode = if (header$twoModes) sizes[1])
  nodes$attributes <- list(label = if (any(lengths(labels) > 0)) unlist(Map(filled, labels, sizes)))
  cells <- list(
    from = sides[[1]]$find(edges$from),
    to = sides[[length(sides)]]$find(edges$to) + sum(nodes$inFirstMode),
    attributes = listed_weights(dl_values(edges$weight)), directed = !header$twoModes
  )
  # Like a matrix, the cells have a direction unless they are symmetric.
  source <- graph_source(file, nodes, cells, edges$line)
  replace(source, c("directed", "cells"), list(isTRUE(file$how$directed), TRUE))
}

# The `labels` of the rows or of the columns, and a function to `find` those that `tokens` name.
dl_nodes <- function(file, tokens, header, side) {
  count <- header$sizes[side]
  labels <- header$labels[[side]]
  if (!header$embedded[side]) {
    file_positions(file, tokens$text, count, tokens$line)
    return(list(labels = labels, find = as.integer))
  }
  labels <- unique(c(labels, tokens$text))
  # UCINET ignores case, but other writers do not.
  key <- if (length(labels) > count) tolower else identity
  labels <- labels[!duplicated(key(labels))]
  extra <- labels[-seq_len(count)]
  refuse_lines(
    file, tokens$line[match(extra, tokens$text)], "names the node ", excerpt(extra),
    ", which is one more than the ", big_number(count), " announced"
  )
  if (length(labels) < count) {
    check_size(count - length(labels), 1e6, "nodes that are announced but never named")
    warn_input(
      file$name, "announces ", big_number(count), " nodes but names only ",
      big_number(length(labels)), ", and may be cut. The others were added with no edges."
    )
  }
  all <- make.unique(c(labels, sprintf("unnamed %d", seq_len(count - length(labels)))))
  list(labels = all, find = function(text) match(key(text), key(labels)))
}
