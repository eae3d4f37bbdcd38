# Tables of covariates and of attributes: their files, their shapes, and the text in their columns.

side_sets <- function(network) if (is_two_mode(network)) network$modes else list(network, network)

# Whether each id is the name of a node, or its position if the nodes have no names.
are_node_ids <- function(ids, network, name) {
  found <- lapply(unique(side_sets(network)), \(side) !is.na(match_names(ids, side, name)))
  Reduce(`|`, found)
}

# The data frame in a delimited file or a workbook. A graph file is only opened.
side_table <- function(x, name, network) {
  x <- opened(x, name)
  if (!inherits(x, "varsbm_file") || !is.null(x$format)) {
    return(x)
  }
  # A header starts with a node only if it is that of a matrix.
  judge <- function(first, columns) {
    known <- are_node_ids(first, network, name)
    mirrored <- length(first) > 3 && all(known) && !anyDuplicated(first)
    list(header = mirrored || !known[1] && !is_numeral(first[1]), certain = TRUE)
  }
  layout <- file_layout(x, name, narrow = TRUE)
  above <- unlist(layout$top$fields[layout$start - 1])
  if (layout$sep != " " && sum(nzchar(above)) >= max(3, layout$width) && !has("^[#%]", above[1])) {
    abort_input(
      name, "has titles on line ", layout$top$lines[layout$start], " and on the line above. Keep ",
      "only the line that names the columns, and remove any units."
    )
  }
  columns <- read_file(layout, name, judge = judge)$columns
  marks <- setdiff(missing_marks, toupper(network$nodeNames))
  typed <- function(column) {
    text <- clean_text(column, name)
    text[toupper(text) %in% marks] <- NA
    exact <- is.na(text) | grepl("^(0|-?[1-9][0-9]{0,14}|TRUE|FALSE)$", text)
    if (all(exact)) utils::type.convert(text, as.is = TRUE) else text
  }
  table <- list2DF(lapply(columns, \(column) if (is.factor(column)) typed(column) else column))
  blank <- is.na(table)
  kept <- colSums(!blank) > 0 | nzchar(names(table))
  `rownames<-`(table[rowSums(!blank) > 0, kept, drop = FALSE], NULL)
}

# The matrix of pairs that a data frame holds; NULL if it has one mode and is a table of nodes.
table_matrix <- function(table, name, network) {
  two_modes <- is_two_mode(network)
  side <- side_sets(network)[[2]]
  width <- if (two_modes) side$nbNodes else nrow(table)
  named <- ncol(table) == width + 1 || two_modes && ncol(table) > 0 && !holds_numbers(table[[1]])
  cells <- table[seq_along(table) > named]
  if (!two_modes && (ncol(cells) != width || width < 3)) {
    return(NULL)
  }
  rows <- if (named) id_text(table[[1]], name) else if (.row_names_info(table) > 0) rownames(table)
  columns <- if (!is_default_header(names(cells))) names(cells)
  # Readers mangle the names of columns.
  own <- if (two_modes || is.null(rows)) side$nodeNames else rows
  order <- if (min(length(own), length(columns)) > 0) match_columns(own, columns, name)
  if (two_modes || is.null(columns) || sum(!is.na(order)) > length(own) / 2) {
    columns[order[!is.na(order)]] <- own[!is.na(order)]
    values <- c(logical(), unlist(lapply(cells, as.vector), use.names = FALSE))
    values <- as_measures(values, name, two_modes | row(cells) != col(cells))
    matrix(values, nrow(cells), dimnames = list(rows, columns))
  }
}

# The columns of a data frame of nodes, without their ids and in the network's order.
node_table_columns <- function(table, network, name) {
  check_flat(table, name)
  positions <- seq_len(network$nbNodes)
  named <- !is.null(network$nodeNames)
  found <- node_table_ids(table, if (named) id_text(network$nodeNames, name) else positions, name)
  if (is.null(found$ids) && nrow(table) != network$nbNodes) {
    abort_input(
      name, "has ", big_number(nrow(table)), " rows, but there are ", big_number(network$nbNodes),
      " nodes. Give it a row for each, or a column `id`."
    )
  }
  if (!named && !is.null(found$ids)) {
    network$nodeNames <- as.character(positions)
  }
  order <- node_order(if (!is.null(found$ids)) id_text(found$ids, name), network, name)
  if (!isTRUE(order) && !(1 %in% order)) {
    check_one_header(table[setdiff(seq_along(table), found$column)], name)
  }
  inform_of_strangers(if (isTRUE(order)) 0 else nrow(table) - length(order), "rows", name, name)
  # write.csv() adds a column of row numbers.
  row_numbers <- is_unnamed(names(table)[1]) && is.integer(table[[1]]) &&
    (!nzchar(names(table)[1]) || setequal(table[[1]], seq_len(nrow(table))))
  kept <- setdiff(seq_along(table), c(found$column, if (row_numbers) 1))
  lapply(as.list(table)[kept], function(column) unname(column[order]))
}

# A first row that is no node, and has words above every column of numbers, holds more titles.
check_one_header <- function(columns, name) {
  is_word <- lapply(utils::head(columns, 100), function(column) {
    text <- as.character(column)
    replace(Reduce(`&`, lapply(number_readings(text), is.na)), text %in% c(NA, ""), NA)
  })
  of_numbers <- Filter(function(words) identical(setdiff(words[-1], NA), FALSE), is_word)
  if (length(of_numbers) > 0 && all(vapply(of_numbers, function(words) isTRUE(words[1]), NA))) {
    abort_input(name, "has two rows of titles. Keep the one that names each column.")
  }
}

check_flat <- function(table, name) {
  flat <- vapply(table, function(column) is.atomic(column) && NCOL(column) == 1, NA)
  for (title in utils::head(names(table)[!flat], 1)) {
    abort("input", "The column ", quoted(title), " of `", name, "` must have one value in a row.")
  }
}

inform_of_strangers <- function(count, what, name, all = "all_ids") {
  if (count > 0) {
    inform(
      "input", big_number(count), " ", what, " of `", name, "` are not in the network, and were ",
      "left out. To keep nodes that have no link, use partialNetwork(x, nodes = ", all, ")."
    )
  }
}

# The number that each text stands for, with a decimal point and then with a decimal comma.
number_readings <- function(text) {
  units <- " ?([A-Z]{0,2}\\p{Sc}|%) ?"
  unit <- trimws(stringi::stri_extract_first_regex(text, units))
  bare <- stringi::stri_replace_all_regex(text, paste0(units, "|[ '\u2019](?=\\d{3}\\b)"), "")
  # Accounts write a negative number as (5), or as 5-.
  bare <- sub("^\\((.+)\\)$|^(.+)-$", "-\\1\\2", chartr("\u2212", "-", bare))
  bare <- replace(bare, which(unit != unit[!is.na(unit)][1]), NA)
  form <- "^[-+]?([1-9][0-9]{0,2}(,[0-9]{2,3})*,[0-9]{3}|[0-9]*)(\\.[0-9]*)?([eE][-+]?[0-9]+)?$"
  read <- function(bare) plain_numbers(gsub(",", "", replace(bare, !grepl(form, bare), NA)))
  list(read(bare), read(chartr(".,", ",.", bare)))
}

# Text as numbers if most of it is, and otherwise as a factor. A factor of plain numbers stays one.
# Other text among numbers is refused where it is `needed`, and is NA elsewhere.
as_measures <- function(values, name, needed = TRUE) {
  if (!is.character(values) && !is.factor(values)) {
    return(values)
  }
  given <- if (is.factor(values)) levels(droplevels(values)) else unique(values)
  text <- clean_text(given, name)
  at <- match(values, given)
  readings <- number_readings(text)
  counts <- vapply(readings, function(numbers) sum(!is.na(numbers)), 0)
  numbers <- readings[[which.max(counts)]]
  read <- !is.na(numbers)
  stray <- !read & !toupper(text) %in% missing_marks
  if (sum(read) <= sum(stray) || is.factor(values) && !anyNA(plain_numbers(text[read]))) {
    levels <- setdiff(text, c("", NA))
    if (!is.factor(values)) warn_of_lookalikes(levels, name, "categories", "making it a factor()")
    return(factor(text[at], if (is.factor(values)) levels else sort(levels, method = "radix")))
  }
  holds <- paste0("`", name, "` holds ")
  refuse <- function(wrong, ...) refuse_first(text[wrong], \(it) paste0(holds, quoted(it), ...))
  wrong <- if (any(stray)) at[which(stray[at] & needed)]
  refuse(wrong, " among numbers. Write it as they are written, or as NA if it is not known.")
  if (!any(stray) && all(grepl("^[0-9]+$", text[read]))) {
    refuse(
      which.max(read), " and other whole numbers as text. Convert them in R with as.numeric(), or ",
      "with factor() if they are categories."
    )
  }
  doubtful <- counts[1] == counts[2] && !all(grepl("^-?[0-9]+\\.[0-9]{3}$", text[read]))
  wrong <- which(doubtful & readings[[1]] != readings[[2]])
  both <- range(readings[[1]][wrong[1]], readings[[2]][wrong[1]])
  refuse(
    wrong, ", which could have a decimal mark or a thousands mark. Write it as ",
    sprintf("%.4f or as %.0f", both[1], both[2]), ", and the others likewise."
  )
  numbers[at]
}
