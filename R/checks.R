abort_argument <- function(name, wanted, value, kind = "argument") {
  abort(kind, "`", name, "` must be ", wanted, ", but it is ", describe(value), ".")
}

is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.na(x)

is_whole <- function(x) is.finite(x) & x == round(x)

is_count <- function(x) x >= 0 & is_whole(x)

check_count <- function(x, name, least = 1, most = .Machine$integer.max) {
  if (!is_number(x) || !is_whole(x) || x < least || x > most) {
    wanted <- paste0("a whole number from ", least, " to ", big_number(most))
    abort_argument(name, wanted, x, c(if (is_number(x) && x > most) "limit", "argument"))
  }
  as.integer(x)
}

check_node_count <- function(x, name, least) {
  check_size(if (is_number(x)) x else 0, limits$nodes, "nodes")
  check_count(x, name, least)
}

# Scripts for missSBM also write flags as numbers.
check_flag <- function(x, name) {
  if (!is_number(x) && !isTRUE(x) && !isFALSE(x)) {
    abort_argument(name, "TRUE or FALSE", x)
  }
  unname(x != 0)
}

# As in match.arg(), the whole list of choices stands for its first.
check_choice <- function(x, name, choices, partial = TRUE) {
  if (identical(x, choices)) {
    return(x[1])
  }
  found <- if (is.character(x) && length(x) == 1) (if (partial) pmatch else match)(x, choices)
  if (!isTRUE(found > 0)) {
    abort_argument(name, paste("one of", quoted(choices)), x)
  }
  choices[found]
}

check_probabilities <- function(x, name, size = length(x)) {
  if (!is.numeric(x) || length(x) != size || size == 0) {
    abort_argument(name, paste("numeric and of length", max(size, 1)), x)
  }
  wrong <- which(is.na(x) | x < 0 | x > 1)
  if (length(wrong) > 0) {
    abort_argument(paste0(name, "[", wrong[1], "]"), "a probability, from 0 to 1", x[wrong[1]])
  }
  x
}

# The two quantiles of an interval with this level.
interval_tails <- function(level, name) {
  if (!is_number(level) || level <= 0 || level >= 1) {
    abort_argument(name, "a number between 0 and 1", level)
  }
  c(1 - level, 1 + level) / 2
}

# Refuses a call that leaves out one of the named arguments of the calling function.
check_given <- function(...) {
  for (name in c(...)) {
    if (eval(call("missing", as.name(name)), parent.frame())) {
      abort("argument", "The argument `", name, "` is needed, and has no default.")
    }
  }
}

check_no_dots <- function(...) {
  if (...length() > 0) {
    name <- c(...names(), "")[1]
    abort("argument", "An argument is unused", if (nzchar(name)) paste0(": `", name, "`"), ".")
  }
}

# For the methods of generics, where other packages may pass arguments of their own.
warn_of_dots <- function(...) {
  names <- c(...names(), character(...length()))[seq_len(...length())]
  for (name in unique(ifelse(nzchar(names), names, "..."))) {
    warn_ignored(name, "this method has no such argument")
  }
}

# Numbers of blocks, sorted and without repeats.
check_block_counts <- function(blocks, nodes, name = "vBlocks") {
  if (length(blocks) == 0 || !is.atomic(blocks) || !(is.numeric(blocks) || anyNA(blocks))) {
    abort_argument(name, "a vector of numbers of blocks", blocks)
  }
  # This comes first, so that a range such as 1:1e9 is never expanded.
  check_size(length(blocks), limits$blocks, paste0("numbers of blocks in `", name, "`"))
  most <- min(nodes, limits$blocks)
  wrong <- if (anyNA(blocks)) NA else blocks[!is_whole(blocks) | blocks < 1 | blocks > most]
  if (length(wrong) > 0) {
    abort(
      c(if (isTRUE(wrong[1] > limits$blocks)) "limit", "argument"),
      "`", name, "` holds ", wrong[1], ", but a number of blocks must be a whole ",
      "number from 1 to ", most,
      if (most == nodes) ", the number of nodes." else ", the package's limit."
    )
  }
  if (is.unsorted(blocks, strictly = TRUE)) {
    blocks <- sort(unique(blocks))
    warn("argument", "`", name, "` was not strictly increasing: using ", toString(blocks), ".")
  }
  as.integer(blocks)
}

# Labels of any type as the integers 1 to K, in their sorted order or that of their levels.
label_codes <- function(labels, name, nodes = length(labels), allow_na = FALSE) {
  if (!is.atomic(labels) || is.raw(labels) || length(labels) != nodes || nodes == 0) {
    abort_argument(name, paste("a vector with a label for each of the", nodes, "nodes"), labels)
  }
  if (anyNA(labels) && (!allow_na || all(is.na(labels)))) {
    abort("argument", "`", name, "` is NA for node ", which(is.na(labels))[1], ": give it a label.")
  }
  labels <- if (is.factor(labels)) as.integer(labels) else as.vector(labels)
  match(labels, sort(unique(labels), method = "radix"))
}

indicators <- function(labels, blocks) {
  result <- matrix(0, length(labels), blocks)
  result[cbind(seq_along(labels), labels)[!is.na(labels), , drop = FALSE]] <- 1
  result
}
