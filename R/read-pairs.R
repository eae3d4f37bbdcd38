# Any table of pairs, whether of edges or of pairs that are missing, observed, asked for or true.

# write.csv() adds row numbers; but a column of nodes can be called X too, if values follow.
has_row_numbers <- function(columns) {
  length(columns) > 2 &&
    is_unnamed(names(columns)[1]) &&
    !anyDuplicated(columns[[1]]) &&
    (length(columns) > 3 ||
      !is.null(end_columns(names(columns))) ||
      !is_binary(columns[[3]]) && names(columns)[2] != "Y")
}

# Two columns of text hold the same kind of node if they share names.
share_names <- function(a, b) !holds_numbers(b) && any(glimpse_of(b) %in% glimpse_of(a))

# Refuses the layouts in which the second node of a pair is not, or not only, in the second column.
check_second_end <- function(columns, name) {
  words <- header_words(names(columns))
  if (
    words[2] != "v1" &&
      endsWith(words[2], "1") &&
      words[3] == sub("1$", "2", words[2]) &&
      words[2] != "x1"
  ) {
    abort(
      "input", "`", name, "` has several columns of partners (", quoted(names(columns)[2:3]),
      "). Give it one row for each pair, for instance with reshape() or tidyr::pivot_longer()."
    )
  }
  kinds <- vapply(columns[2:3], function(column) length(unique(glimpse_of(column))), 0)
  relation <- share_names(columns[[1]], columns[[3]]) ||
    kinds[1] < kinds[2] && kinds[1] <= 3 && words[2] == "v2"
  if (
    relation &&
      !holds_numbers(columns[[3]]) &&
      !holds_numbers(columns[[2]]) &&
      !share_names(columns[[1]], columns[[2]])
  ) {
    abort(
      "input", "The second node of each pair seems to be in column 3 of `", name, "`, not in ",
      "column 2. Pass columns 1 and 3 alone, as in `x[, c(1, 3)]` for a data frame `x`."
    )
  }
}

# The table with its two `ends`, its `further` columns, and whether the ends are `certain`.
split_pairs <- function(table, name) {
  columns <- if (has_row_numbers(table$columns)) table$columns[-1] else table$columns
  ends <- end_columns(names(columns))
  table$certain <- !is.null(ends)
  if (is.null(ends) && length(columns) > 2) {
    check_second_end(columns, name)
    table$certain <- length(columns) > 3 &&
      (share_names(columns[[1]], columns[[2]]) ||
        all(grepl(node_words, header_words(names(columns)[1:2]))))
  }
  ends <- if (is.null(ends)) 1:2 else ends
  table[c("ends", "further")] <- list(columns[ends], columns[-ends])
  table
}

# A column of nodes; numbers become integers where they fit, which makes later steps quick.
checked_ids <- function(ids, name) {
  if (has_blanks(ids)) {
    abort_blank_node(ids, name)
  }
  if (!is.numeric(ids) || is.integer(ids)) {
    return(ids)
  }
  integers <- suppressWarnings(as.integer(ids))
  if (isTRUE(all(integers == ids))) {
    return(integers)
  }
  for (row in utils::head(which(!is_whole(ids)), 1)) {
    abort(
      "input", "Row ", row, " of `", name, "` has the node ", ids[row], ". It was read as a list ",
      "of pairs, whose nodes must be names or whole numbers. If they are ids, read them as text."
    )
  }
  ids
}

abort_blank_node <- function(ids, name) {
  abort(
    "input", "Row ", which(is_blank(ids))[1], " of `", name, "` lacks a node. Fill the blank or ",
    "drop the row. If a node is called NA, give the file's path instead of reading it first."
  )
}

value_words <- "^(weights?|values?|ties?|counts?|n|x|freq|frequency|label|edge|link|rating|visits)$"
# Numbers that describe a row rather than measure a link.
id_words <- "^(e|edge|row|from|to|source|target)?(id|name)$"
time_words <- "^(time.*|.*date|year|month|day|wave)$"
absence_words <- c("NO", "NONE", "ABSENT", "FALSE", "MISSING", "UNKNOWN", "UNOBSERVED")

# The names of the columns or attributes that could hold the pairs' values.
value_candidates <- function(further) {
  words <- header_words(names(further))
  could <- function(column, word) {
    if (is_empty(column) || grepl(id_words, word)) {
      FALSE
    } else if (grepl(time_words, word)) {
      is_binary(column) && 0 %in% column
    } else if (word == "label" && length(further) > 1) {
      is_binary(column)
    } else {
      grepl(value_words, word) &&
        length(unique(glimpse_of(column))) <= 5 ||
        holds_numbers(column) ||
        any(toupper(glimpse_of(column)) %in% absence_words)
    }
  }
  names(further)[as.logical(mapply(could, further, words))]
}

# The column or attribute that `value` asks for; NULL if it is FALSE.
asked_values <- function(further, value, name) {
  if (!isFALSE(value) && !value %in% names(further)) {
    abort(
      "argument", "`value` is ", quoted(value), ", but `", name, "` has no such column or ",
      "attribute", if (length(further) > 0) paste0(": it has ", quoted(names(further))), "."
    )
  }
  if (!isFALSE(value)) further[[value]]
}

value_advice <- function(candidates) {
  paste0(
    "Choose with partialNetwork(x, value = ",
    quoted(candidates[1]),
    "), or with `value = FALSE` ",
    "if every listed pair is an edge."
  )
}

# The name of the column of values, or FALSE if every pair is an edge.
value_column <- function(table, name, advice = NULL) {
  further <- table$further
  if (length(further) == 1 && is_empty(further[[1]])) {
    abort(
      "input", "The third column of `", name, "` is empty, which would make every listed pair ",
      "missing. If they are edges, use partialNetwork(x, value = FALSE)."
    )
  }
  candidates <- value_candidates(further)
  named <- candidates[grepl(value_words, header_words(candidates))]
  # A column of 1s says nothing, and if it is named as the values only one of 0s and 1s can rival
  # it.
  varying <- Filter(function(column) !all(further[[column]] %in% 1), candidates)
  chosen <- intersect(named, varying)
  if (length(chosen) == 0) {
    chosen <- Filter(function(column) length(named) == 0 || is_binary(further[[column]]), varying)
  }
  clear <- if (length(further) > 1) {
    table$certain & length(chosen) <= 1 & all(chosen %in% named)
  } else {
    (table$certain | length(candidates) == length(further)) &
      !any(vapply(further[setdiff(chosen, named)], are_clock_times, NA))
  }
  if (!clear) {
    abort_unclear_values(table, c(chosen, candidates, names(further)), name, advice)
  }
  if (length(chosen) == 1) chosen else FALSE
}

# Seconds since 1970, as in the third column of many published lists.
are_clock_times <- function(column) is.numeric(column) && all(column > 1e8, na.rm = TRUE)

abort_unclear_values <- function(table, candidates, name, advice) {
  numbers <- all(vapply(table$columns, holds_numbers, NA)) && length(table$columns) > 3
  abort(
    "input", "`", name, "` was read as a list of pairs of ", quoted(names(table$ends)), ", and it ",
    "is not clear which other column holds their values: ",
    quoted(utils::head(unique(candidates), 6)), ". ", c(advice, value_advice(candidates))[1],
    if (numbers && !table$certain) {
      " If it is a matrix of two kinds of node, pass it as a matrix with `twoMode = TRUE`."
    }
  )
}

# The values of a table's pairs, or NULL if all are edges.
pair_values <- function(table, how, name) {
  further <- table$further
  # The network package marks its missing edges in a column.
  marks <- names(further) %in% c("na", ".na") & vapply(further, is.logical, NA)
  table$further <- further[!marks]
  value <- if (is.null(how[["value"]])) value_column(table, name) else how[["value"]]
  values <- asked_values(table$further, value, name)
  if (is.null(values) && length(stats::na.omit(how[["na"]])) > 0) {
    warn_ignored("na", paste0("`", name, "` was read without values"))
  }
  if (!is.null(values)) {
    values <- as_values(values, how[["na"]], function(row) {
      paste0("Row ", row, " of the column ", quoted(value), " of `", name, "`")
    })
  }
  if (any(marks) && any(further[marks][[1]], na.rm = TRUE)) {
    values <- replace(rep_len(c(values, 1), length(table$ends[[1]])), further[marks][[1]], NA)
  }
  values
}

# The positions `from` and `to` of a table's pairs among known nodes.
pair_positions <- function(pairs, nodes, name) {
  if (!is_path(pairs) && (!is.matrix(pairs) && !is.data.frame(pairs) || ncol(pairs) < 2)) {
    abort_argument(name, "a two-column matrix or data frame of nodes, or the path of one", pairs)
  }
  # A prediction is owed for every row.
  table <- split_pairs(as_table(pairs, name, trim = name != "pairs"), name)
  if (length(table$further) > 1 && !table$certain) {
    abort_argument(name, "a two-column table of nodes, or one with columns `from` and `to`", pairs)
  }
  flags <- Filter(is_binary, table$further[value_candidates(table$further)])
  if (name == "missing" && any(vapply(flags, function(flag) length(unique(flag)) > 1, NA))) {
    warn(
      "input", "Every row of `missing` is taken as a missing pair, whatever its column ",
      quoted(names(flags)[1]), " says. Keep only the rows that you mean, and their two nodes."
    )
  }
  end_positions(table, nodes, name)
}

end_positions <- function(table, nodes, name) {
  ends <- table$ends
  check_size(length(ends[[1]]), limits$pairs, "pairs")
  check_lost_pair(table, nodes, name)
  if (is.character(table$vertexNames) && !is.null(nodes$nodeNames)) {
    ends <- lapply(ends, function(ids) table$vertexNames[ids])
  }
  if (!is_two_mode(nodes)) {
    # which(arr.ind = TRUE) gives positions, and says so in its header.
    indices <- identical(names(ends), c("row", "col"))
    return(stats::setNames(node_positions(ends, nodes, name, indices), c("from", "to")))
  }
  if (!is.numeric(ends[[1]]) && !is.numeric(ends[[2]])) {
    known <- function(ids, mode) !is.na(match_names(ids, nodes$modes[[mode]], name))
    swap <- !(known(ends[[1]], 1) & known(ends[[2]], 2)) & known(ends[[1]], 2) & known(ends[[2]], 1)
    ends <- lapply(ends, as.character)
    ends <- list(ifelse(swap, ends[[2]], ends[[1]]), ifelse(swap, ends[[1]], ends[[2]]))
  }
  list(
    from = node_positions(ends[1], nodes$modes$row, name)[[1]],
    to = node_positions(ends[2], nodes$modes$col, name)[[1]] + nodes$nbRows
  )
}
