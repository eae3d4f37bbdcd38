# Any table of pairs, whether of edges or of pairs that are missing, observed, asked for or true:
# which columns hold its nodes, and which its values.

value_words <- "^(weights?|values?|ties?|counts?|n|x|freq|frequency|label|edge|link|rating|visits)$"
# Titles of columns that describe a row rather than measure a link.
row_words <- paste0(
  "^((e|edge|row)?id|(note|comment|remark)s?|year|month|day|wave|",
  "(start|end)?(date|time|datetime)(stamp|step|point)?)$"
)

# Seconds since 1970, as many published lists have them.
are_clock_times <- function(cells) is.numeric(cells) && all(glimpse_of(cells) > 1e8, na.rm = TRUE)

# write.csv() adds row numbers; but a column of nodes can be called X too, if values follow.
has_row_numbers <- function(columns) {
  length(columns) > 2 &&
    is_unnamed(names(columns)[1]) &&
    !anyDuplicated(columns[[1]]) &&
    (length(columns) > 3 ||
      !is.null(end_columns(names(columns))) ||
      !is_binary(columns[[3]]) && names(columns)[2] != "Y")
}

# The table with its two `ends` and its `further` columns.
split_pairs <- function(table, name, how = NULL) {
  columns <- table$columns[if (is.null(table$given) && has_row_numbers(table$columns)) -1 else TRUE]
  names(columns) <- make.unique(replace(names(columns), !nzchar(names(columns)), "V1"))
  table$columns <- columns
  ends <- c(table$given, end_columns(names(columns)))
  ends <- if (is.null(ends)) evident_ends(table, name, how) else ends[1:2]
  replace(table, c("ends", "further"), list(columns[ends], columns[-ends]))
}

# Whether each column could hold nodes, for all that its title and its kind of number say.
could_be_nodes <- function(columns, how) {
  measures <- function(column) {
    cells <- text_numbers(as.character(glimpse_of(column)))
    holds_numbers(column) && (any(!is_count(cells[!is.na(cells)])) || is_binary(column))
  }
  described <- has(paste0(value_words, "|", row_words), header_words(names(columns)))
  !described & !names(columns) %in% how[["value"]] & !vapply(columns, measures, NA)
}

# The share of their ids that two columns both hold, as the ends of a network of one mode do. Two
# shared numbers prove nothing.
shared_ids <- function(ids) {
  both <- sum(ids[[1]] %in% ids[[2]])
  (both > 2 || !any(vapply(ids, holds_numbers, NA))) * both / max(1, sum(lengths(ids)) - both)
}

# The ends of a table whose header does not name them: the first two columns, or an error.
evident_ends <- function(table, name, how) {
  columns <- table$columns
  could <- could_be_nodes(columns, how)
  measures <- has("^(weight|value|count)s?$", header_words(names(columns)[1:2]))
  if (!any(could[-(1:2)], measures, table$unclear)) {
    return(1:2)
  }
  among <- utils::head(union(1:2, which(could)), 20)
  text <- !vapply(columns, holds_numbers, NA)
  ids <- lapply(columns[among], distinct_of)
  pairs <- utils::combn(length(among), 2, simplify = FALSE)
  shares <- vapply(pairs, function(pair) if (isTRUE(how$twoMode)) 0 else shared_ids(ids[pair]), 0)
  open <- length(among) > 2 && !any(table$unclear)
  if (open && first_two_stand_out(columns[among], lengths(ids), shares)) {
    return(1:2)
  }
  # Neither a constant nor a running number at the start is a likely end.
  likely <- could[among] & lengths(ids) > 1
  likely[1] <- likely[1] && !identical(as.vector(columns[[1]]), seq_along(columns[[1]]))
  merit <- vapply(pairs, \(pair) all(likely[pair]) + 1.5 * all(text[among[pair]]), 0) + shares
  rivals <- lapply(utils::head(pairs[order(-merit)], 3), function(pair) among[pair])
  abort(
    "input", "It is not clear which columns hold the nodes.",
    shown_with_calls(table, name, how, rivals), if (!is.null(how)) layout_advice
  )
}

# They do if they alone hold names; if they share far more ids than any other two; or if only a few
# grades follow them in a table with no header. Each column has its number of distinct ids.
first_two_stand_out <- function(columns, counts, shares) {
  words <- header_words(names(columns))
  dated <- function(ids) all(has("^\\d+([-/.]\\d+[-/.]|:)\\d\\d", glimpse_of(ids)))
  timed <- has(row_words, words[1:2]) & words[1:2] != "id" | vapply(columns[1:2], dated, NA)
  numbered <- has("..1$", words[2]) && words[3] == sub("1$", "2", words[2])
  text <- !vapply(columns, holds_numbers, NA)
  only_names <- all((text | has(".id$", words)) == (seq_along(text) <= 2))
  rival <- max(shares[-1])
  # The numbers of records have much in common with those of nodes, by chance.
  records <- counts[1] == length(columns[[1]])
  least <- if (all(text[1:2])) 0 else if (records) 0.7 else 0.3
  graded <- is_default_header(names(columns)[1:2]) && !any(records, text) &&
    max(counts[-(1:2)]) <= min(10, counts[1:2] / 2)
  shared <- rival < 0.5 && shares[1] > max(least, 1.5 * rival)
  !any(timed, numbered) && any(graded, shared, only_names & (rival < 0.3 | length(text) == 3))
}

# A table's first rows, and a call for each choice of `ends`. Without `how`, no argument applies.
shown_with_calls <- function(table, name, how, ends) {
  show <- function(title, cells) format(strtrim(c(title, as.character(utils::head(cells, 3))), 20))
  shown <- utils::head(table$columns, 8)
  rows <- trimws(do.call(paste, c(unname(Map(show, names(shown), shown)), sep = "  ")), "right")
  indented <- function(lines) paste0("  ", lines, "\n", collapse = "")
  call_for <- function(ends) {
    given <- if (is.null(table[["ends"]])) ends else table$given
    values <- value_choices(list(further = table$columns[-ends], given = given))
    values <- if (length(values) == 1 || !is.null(table[["ends"]])) values
    usable <- names(Filter(Negate(are_clock_times), table$columns[values]))
    value <- c(as.list(how[["value"]]), as.list(usable), FALSE)[[1]]
    advised_call(how, ends = names(table$columns)[ends], value = value)
  }
  remedy <- if (is.null(how)) {
    "Call its two columns of nodes \"from\" and \"to\", and keep no other but any \"value\"."
  } else {
    calls <- indented(lapply(ends, call_for))
    paste0("Choose nodes and values, as in\n", calls, "With `value = FALSE`, each row is an edge.")
  }
  paste0(" `", name, "` starts:\n", indented(rows), remedy)
}

# A column of nodes; numbers become integers where they fit, which makes later steps quick.
checked_ids <- function(ids, name) {
  if (has_blanks(ids)) {
    abort("input", describe_blank(ids, name))
  }
  if (!is.numeric(ids) || is.integer(ids)) {
    return(ids)
  }
  refuse_first(which(!is_whole(ids)), \(row) paste0(
    row_label(row, name), " has the node ", ids[row], ". It was read as a list of pairs, whose ",
    "nodes must be names or whole numbers. If they are ids, read them as text."
  ))
  if (all(abs(ids) <= .Machine$integer.max)) as.integer(ids) else ids
}

describe_blank <- function(ids, name) {
  in_file <- !is.null(attr(name, "lines"))
  paste0(
    row_label(which(is_blank(ids))[1], name), " lacks a node",
    if (in_file) ", or has a spreadsheet's error for one", ". Fill it in or drop the row.",
    if (!in_file) " If a node is called NA, give the file's path instead of reading it first."
  )
}

# The names of the columns or attributes that could hold the pairs' values.
value_candidates <- function(further) {
  could <- function(column, word) {
    if (is_empty(column) || has("^(from|to|source|target)?(id|name)[12]?$", word)) {
      FALSE
    } else if (has(row_words, word) || word == "label" && length(further) > 1) {
      !endsWith(word, "id") && is_binary(column) && (0 %in% column || word == "label")
    } else {
      few <- length(unique(glimpse_of(column))) <= 5
      grepl(value_words, word) && few || word == "weight" || holds_numbers(column) ||
        any(has("(?i)^(no|none|absent|false|missing|unknown|unobserved)$", glimpse_of(column)))
    }
  }
  names(further)[as.logical(mapply(could, further, header_words(names(further))))]
}

varies <- function(column) !all(glimpse_of(column) %in% 1) || !all(column %in% 1)

# The candidates that say something. One whose title names the values outranks the others; but if
# it is all 1, a column of 0s and 1s outranks it.
value_choices <- function(table) {
  further <- table$further
  candidates <- value_candidates(further)
  named <- candidates[grepl(value_words, header_words(candidates))]
  # What stands before the ends that the user gave is a time or a record's number.
  leading <- if (!is.null(table$given)) names(further)[seq_len(min(table$given) - 1)]
  varying <- names(Filter(varies, further[setdiff(candidates, setdiff(leading, named))]))
  if (any(named %in% varying)) {
    return(intersect(named, varying))
  }
  Filter(function(column) length(named) == 0 || is_binary(further[[column]]), varying)
}

# The name of the column of values, or FALSE if every pair is an edge. Any column of numbers that
# is used or left out is named, unless its title says what it is.
value_column <- function(table, name, how = NULL) {
  if (!is.null(how[["value"]])) {
    return(how[["value"]])
  }
  further <- table$further
  choices <- value_choices(table)
  ends <- list(match(names(table$ends), names(table$columns)))
  shown <- function() shown_with_calls(table, name, how, ends)
  if (length(further) == 1 && is_empty(further[[1]])) {
    abort("input", "The third column is empty, which would make every pair missing.", shown())
  }
  unnamed <- choices[!grepl(value_words, header_words(choices))]
  if (length(choices) > 1 || any(vapply(further[unnamed], are_clock_times, NA))) {
    abort("input", "It is not clear which column holds any values: ", quoted(choices), ".", shown())
  }
  unused <- names(Filter(varies, further[setdiff(value_candidates(further), choices)]))
  told <- c(
    if (length(unnamed) > 0) paste("The column", quoted(unnamed), "was taken for the values."),
    if (length(unused) > 0) paste("The numbers in", quoted(unused), "were not used.")
  )
  if (length(told) > 0) {
    inform("input", paste(told, collapse = " "), shown())
  }
  c(as.list(choices), FALSE)[[1]]
}

# The values of a table's pairs, or NULL if all are edges.
pair_values <- function(table, how, name) {
  further <- table$further
  # The network package marks its missing edges in a column.
  marks <- names(further) %in% c("na", ".na") & vapply(further, is.logical, NA)
  table$further <- further[!marks]
  value <- value_column(table, name, how)
  at <- column_numbers(if (!isFALSE(value)) value, table$further, "value", name)
  if (isFALSE(value) && length(stats::na.omit(how[["na"]])) > 0) {
    warn_ignored("na", paste0("`", name, "` was read without values"))
  }
  values <- if (!isFALSE(value)) column_values(table$further[[at]], value, how[["na"]], name)
  if (any(marks) && any(further[marks][[1]], na.rm = TRUE)) {
    values <- replace(rep_len(c(values, 1), length(table$ends[[1]])), further[marks][[1]], NA)
  }
  values
}

# The positions `from` and `to` of a table's pairs among known nodes.
pair_positions <- function(pairs, nodes, name) {
  pairs <- opened(pairs, name)
  wide <- (is.matrix(pairs) || is.data.frame(pairs)) && ncol(pairs) >= 2
  if (!wide && !inherits(pairs, "varsbm_file")) {
    abort_argument(name, "a two-column matrix or data frame of nodes, or the path of one", pairs)
  }
  # A prediction is owed for every row.
  table <- split_pairs(as_table(pairs, name, trim = name != "pairs"), name)
  flags <- Filter(is_binary, table$further[value_candidates(table$further)])
  if (name == "missing" && any(vapply(flags, function(flag) length(unique(flag)) > 1, NA))) {
    warn(
      "input", "Every row of `missing` is taken as a missing pair, whatever its column ",
      quoted(names(flags)[1]), " says. Keep only the rows that you mean, and their two nodes."
    )
  }
  end_positions(table, nodes)
}

end_positions <- function(table, nodes) {
  name <- table$name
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
