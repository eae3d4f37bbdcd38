# A sheet of an Excel workbook as comma-separated text, with a line for each row.

# readxl makes an R object of every cell between A1 and the last one that is filled.
most_sheet_cells <- 5e7
# Each look at some blank rows takes a pass over the sheet.
most_gaps <- 20

workbook_text <- function(bytes, name) {
  need_package("readxl", name)
  path <- tempfile(fileext = if (bytes[1] == 0x50) ".xlsx" else ".xls")
  on.exit(unlink(path))
  writeBin(bytes, path)
  fields <- or_abort(
    sheet_fields(path, name),
    "`", name, "` cannot be opened as an Excel workbook: it is cut, damaged, locked or of another ",
    "kind. Save its table as a CSV file."
  )
  lines <- do.call(paste, c(unname(fields), sep = ","))
  lines[cumsum(has("[^,]", lines)) == 0] <- ""
  structure(charToRaw(enc2utf8(paste0(lines, "\n", collapse = ""))), workbook = TRUE)
}

read_sheet <- function(path, sheet, types, rows = c(1, NA), columns = c(1, NA)) {
  # With "" as `na`, a formula that gives no text could not be told from one that fails.
  suppressMessages(readxl::read_excel(
    path, sheet, readxl::cell_limits(c(rows[1], columns[1]), c(rows[2], columns[2])),
    col_names = FALSE, col_types = types, na = "\n", trim_ws = FALSE, progress = FALSE
  ))
}

# How many columns hold cells, or NA for a chart. readxl tells this before it makes any cell, and
# counts those with errors, when it is given more types than a sheet can have columns.
sheet_width <- function(path, sheet, ...) {
  told <- function(error) stringi::stri_match_first_regex(error$message, "has (\\d+) columns")[2]
  as.numeric(tryCatch(ncol(read_sheet(path, sheet, rep("skip", 2^14 + 1), ...)), error = told))
}

chosen_sheet <- function(path, name) {
  titles <- readxl::excel_sheets(path)
  widths <- vapply(titles, function(title) sheet_width(path, title), 0)
  if (all(widths %in% 0)) {
    abort_input(name, "is an empty workbook.")
  }
  of_nodes <- has("^(nodes$|attributes)", name)
  wanted <- has(if (of_nodes) "(?i)node|vertices" else "(?i)(?<![a-z])edge", titles)
  sheet <- order(widths %in% 0, !wanted, is.na(widths))[1]
  if (sum(!widths %in% 0) > 1) {
    inform_input(
      name, "has the sheets ", quoted(titles[!widths %in% 0]), ", and ", quoted(titles[sheet]),
      " was read. To read another, save it in a workbook of its own."
    )
  }
  # A sheet has at most 2^20 rows.
  if (isTRUE(widths[sheet] * 2^20 > most_sheet_cells)) {
    rows <- nrow(read_sheet(path, sheet, c("list", rep("skip", widths[sheet] - 1))))
    check_size(rows * widths[[sheet]], most_sheet_cells, "cells in a sheet")
  }
  sheet
}

# The fields of each column. readxl gives an error as a blank, so a row that has cells but nothing
# in them would be lost.
sheet_fields <- function(path, name) {
  sheet <- chosen_sheet(path, name)
  cells <- read_sheet(path, sheet, "list")
  blank <- Reduce(`&`, lapply(cells, vapply, identical, NA, NA))
  gaps <- split(which(blank), cumsum(!blank)[blank])
  has_cells <- function(gap) sheet_width(path, sheet, range(gap), c(NA, NA)) > 0
  refuse_first(Position(has_cells, utils::head(gaps, most_gaps), nomatch = NULL), \(at) paste0(
    "`", name, "` has only errors, or formulas with no result, in row ",
    paste(unique(range(gaps[[at]])), collapse = " to "), ". Correct those cells, or clear them."
  ))
  if (length(gaps) > most_gaps) {
    warn_input(name, "has many blank rows, and some may hold errors: delete them.")
  }
  lapply(cells, cell_fields)
}

cell_fields <- function(cells) {
  types <- vapply(cells, function(cell) class(cell)[1], "")
  fields <- character(length(cells))
  for (type in unique(types)) {
    values <- unlist(cells[types == type])
    text <- switch(type,
      numeric = number_fields(values),
      character = text_fields(values),
      POSIXct = sub("T00:00:00", "", format(.POSIXct(round(values), "UTC"), "%Y-%m-%dT%H:%M:%S")),
      as.character(values)
    )
    fields[types == type] <- replace(text, is.na(values), "")
  }
  fields
}

number_fields <- function(values) {
  text <- sprintf(ifelse(values == trunc(values) & !is.na(values), "%.0f", "%.15g"), values)
  lossy <- which(plain_numbers(text) != values)
  text[lossy] <- sprintf("%.17g", values[lossy])
  # With three decimals, the point could be taken to group thousands. id_text() undoes this.
  grouped <- has("^-?[1-9][0-9]{0,2}\\.[0-9]{3}$", text)
  replace(text, grouped, sprintf("%e", values[grouped]))
}

text_fields <- function(text) {
  text <- gsub("\\r\\n?|\\n", " ", text, perl = TRUE)
  marked <- grepl("[\",;|#% \\t]", text, perl = TRUE)
  replace(text, marked, paste0("\"", gsub("\"", "\"\"", text[marked], fixed = TRUE), "\""))
}
