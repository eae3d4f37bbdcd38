# How results hold their state. This file is read first, since the class definitions use it.
#
# A result keeps one plain list with a format number. A saved R6 object carries the code of its
# members, so each member only calls read_field() or call_method(): an old saved object then runs
# today's code. Those two functions, and the names of the member tables, are part of the format.

format_version <- 1L

new_state <- function(...) list(format = format_version, ...)

check_format <- function(state) {
  if (!isTRUE(state$format <= format_version)) {
    abort("format", "This object was made by a newer version of varsbm: update the package.")
  }
  state
}

# A table has `fields` (functions of the state), `setters` (of the state and a value, returning the
# new state) and `methods` (of self, private and the user's arguments).
member_table <- function(kind) get(paste0(kind, "_members"), envir = topenv(environment()))

state_of <- function(object) current_state(object$.__enclos_env__$private)

# Parts that have been handed out are kept in `private$parts`, and may have been changed since.
current_state <- function(private) {
  state <- check_format(private$state)
  if (!is.null(private$parts$sbm)) {
    state <- state_of(private$parts$sbm)
  }
  for (position in which(lengths(private$parts$models) > 0)) {
    state$estimates[[position]] <- state_of(private$parts$models[[position]])$estimate
  }
  state
}

read_field <- function(kind, name, private, value) {
  table <- member_table(kind)
  if (missing(value)) {
    getter <- table$fields[[name]]
    return(getter(if ("private" %in% names(formals(getter))) private else current_state(private)))
  }
  # `fit$fittedSBM$blockProp <- x` ends by assigning the part back to its owner, which is allowed.
  is_own_part <- function(part) any(vapply(unlist(private$parts), identical, NA, part))
  if (!is.null(table$setters[[name]])) {
    private$state <- table$setters[[name]](current_state(private), value)
  } else if (!name %in% table$parts || is.null(value) || !all(vapply(c(value), is_own_part, NA))) {
    abort("argument", "The field `", name, "` is read-only.")
  }
}

call_method <- function(kind, name, self, private, ...) {
  member_table(kind)$methods[[name]](self, private, ...)
}

# An R6 generator whose members forward to the table `<kind>_members`.
result_class <- function(kind, table) {
  forward_field <- function(name) {
    eval(bquote(function(value) read_field(.(kind), .(name), private, value)))
  }
  forward_method <- function(name) {
    arguments <- formals(table$methods[[name]])[-(1:2)]
    passed <- lapply(names(arguments), as.name)
    call <- as.call(c(quote(call_method), kind, name, quote(self), quote(private), passed))
    as.function(c(arguments, call))
  }
  public <- sapply(names(table$methods), forward_method, simplify = FALSE)
  public$initialize <- eval(bquote(function(state) start_object(.(kind), self, private, state)))
  R6::R6Class(
    paste0("varsbm_", kind),
    public = public,
    active = sapply(names(table$fields), forward_field, simplify = FALSE),
    private = list(state = NULL, parts = NULL, deep_clone = function(name, value) {
      clone_member(name, value)
    }),
    parent_env = topenv(environment())
  )
}

start_object <- function(kind, self, private, state) {
  if (!is.list(state) || is.null(state$format)) {
    abort("argument", "Results are made by estimateMissSBM() and its relatives, not by `$new()`.")
  }
  private$state <- state
  inherited <- member_table(kind)$classes
  class(self) <- c(
    class(self)[1],
    if (is.function(inherited)) inherited(state) else inherited,
    "R6"
  )
}

clone_member <- function(name, value) {
  if (name != "parts") {
    return(value)
  }
  copy <- function(part) {
    if (is.list(part)) {
      lapply(part, copy)
    } else if (!is.null(part)) {
      part$clone(deep = TRUE)
    }
  }
  copy(value)
}
