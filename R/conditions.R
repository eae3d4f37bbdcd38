# Messages are pasted together, never used as templates, so that users' text stays as it is.
# A condition can be of several kinds.
new_condition <- function(type, kind, ...) {
  structure(
    list(message = paste0(...), call = NULL),
    class = c(paste0("varsbm_", kind, "_", type), paste0("varsbm_", type), type, "condition")
  )
}

abort <- function(kind, ...) stop(new_condition("error", kind, ...))

warn <- function(kind, ...) warning(new_condition("warning", kind, ...))

inform <- function(kind, ...) message(new_condition("message", kind, ..., "\n"))

# Most of what is said about an input starts with the name of its argument.
abort_input <- function(name, ...) abort("input", "`", name, "` ", ...)

warn_input <- function(name, ...) warn("input", "`", name, "` ", ...)

inform_input <- function(name, ...) inform("input", "`", name, "` ", ...)

# Refuses an input for the first of its `faults`, if it has any. `say` words that one.
refuse_first <- function(faults, say) if (length(faults) > 0) abort("input", say(faults[1]))

warn_ignored <- function(name, reason) warn("ignored", "`", name, "` has no effect: ", reason, ".")

# For another package's code, whose warnings mean that it has not done all that was asked.
or_abort <- function(value, ...) {
  failed <- function(condition) abort("input", ...)
  tryCatch(value, simpleWarning = failed, simpleError = failed)
}

unheard <- function(value) {
  suppressWarnings(suppressMessages(value, "varsbm_message"), "varsbm_warning")
}

quoted <- function(text) paste0("\"", text, "\"", collapse = ", ")

count_of <- function(count, noun) paste0(count, " ", noun, if (count != 1) "s")

big_number <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)

# A short account of a value, for a message.
describe <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (length(dim(x)) == 2) {
    paste0("a ", nrow(x), " x ", ncol(x), " ", class(x)[1])
  } else if (is.atomic(x) && length(x) == 1 && !is.factor(x)) {
    if (is.character(x) && !is.na(x)) quoted(x) else format(x, digits = 15)
  } else {
    paste0("of class ", class(x)[1], " and length ", length(x))
  }
}
