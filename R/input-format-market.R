# Matrix Market. Matrix::readMM() refuses arrays and a banner with one %, and only warns of a
# file that is cut.

market_source <- function(file) {
  banner <- tolower(tokens_of(file$text, "(?i)^\\s*%+ *Matrix ?Market\\s+\\K.*")$text)
  kinds <- "^matrix (coordinate|array) (pattern|integer|real|double) (general|symmetric|skew)"
  kind <- stringi::stri_match_first_regex(gsub("\\s+", " ", banner[1]), kinds)[-1]
  refuse_lines(
    file, 1[anyNA(kind)], "announces ", excerpt(banner), ", which is not a matrix of real numbers"
  )
  tokens <- tokens_of(file$text, "%.*(*SKIP)(*F)|[^ \\t\\n,]+")
  line <- c(tokens$line, 1)[1]
  stated <- tokens$text[tokens$line == line]
  listed <- kind[1] == "coordinate"
  complete <- length(stated) == 2 + listed && all(grepl("^[0-9]+$", stated))
  sizes <- file_sizes(file, if (complete) stated[1:2], line)
  refuse_lines(file, line[kind[3] != "general" && sizes[1] != sizes[2]], "has impossible sizes")
  tokens <- some_tokens(tokens, tokens$line > line)
  # The sign that an entry has across the diagonal, or 0 if it does not stand for that one too.
  mirror <- c(general = 0, symmetric = 1, skew = -1)[[kind[3]]]
  cells <- if (listed) {
    market_list(file, tokens, sizes, as.numeric(stated[3]), kind[2] == "pattern", line)
  } else {
    count <- if (mirror == 0) prod(sizes) else choose(sizes[1] + (mirror > 0), 2)
    check_cell_count(file, tokens, count, line)
    at <- which(mirror == 0 | lower.tri(array(NA, sizes), mirror > 0), arr.ind = TRUE)
    list(i = at[, 1], j = at[, 2], x = file_numbers(file, tokens$text, tokens$line))
  }
  # The Matrix package writes NA so.
  cells$x[cells$x %in% 1e308] <- NA
  key <- function(i, j) as.numeric(i) * sizes[2] + j
  back <- if (mirror != 0) which(!key(cells$j, cells$i) %in% key(cells$i, cells$j))
  # Repeated entries add up, unless they only mark a place.
  x <- Matrix::sparseMatrix(
    c(cells$i, cells$j[back]), c(cells$j, cells$i[back]),
    x = c(cells$x, mirror * cells$x[back]), dims = sizes, use.last.ij = isTRUE(cells$pattern)
  )
  whole_matrix_source(file, if (listed) x else as.matrix(x), list(NULL, NULL), sizes[1] != sizes[2])
}

market_list <- function(file, tokens, sizes, count, pattern, line) {
  rows <- token_rows(tokens)
  # Some collections say "pattern" and give values, or the reverse.
  width <- 3 - xor(pattern, count > 1 && all(rows$width == 2 + pattern))
  wrong <- rows$width != width
  refuse_lines(file, rows$line[wrong], "has ", rows$width[wrong][1], " fields, and not ", width)
  refuse_lines(
    file, max(line, rows$line)[length(wrong) != count], "ends a list of ",
    big_number(length(wrong)), " entries, but line ", line, " announces ", big_number(count)
  )
  end <- function(side) file_positions(file, row_field(tokens, rows, side), sizes[side], rows$line)
  values <- file_numbers(file, filled_from(row_field(tokens, rows, 3), "1"), rows$line)
  list(i = end(1), j = end(2), x = values, pattern = width == 2)
}
