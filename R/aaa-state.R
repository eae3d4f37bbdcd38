# How results hold their state. This file is read first, since the class definitions use it.
#
# A result keeps one plain list with a format number. A saved R6 object carries the code of its
# members, so each member only calls read_field(), call_method(), clone_result() or start_object():
# an old saved object then runs today's code. Those functions, and the member tables' names, are
# part of the format.

# A table has `fields` (functions of the state), `setters` (of the state and a value, returning the
# new state), `parts` (fields that hand out other results: functions of private) and `methods` (of
# the object and the user's arguments).
member_table <- function(kind) get(paste0(kind, "_members"), envir = topenv(environment()))

private_of <- function(object) object$.__enclos_env__$private

state_of <- function(object) current_state(private_of(object))

# Parts that have been handed out are kept in `private$parts`, and may have been changed since.
current_state <- function(private) {
  private$state <- upgraded(private$state)
  if (!is.null(private$parts$sbm)) {
    return(state_of(private$parts$sbm))
  }
  if (!is.null(private$parts$models)) {
    gather_models(private)
  }
  private$state
}

# Parts that were handed out no longer follow the object.
replace_state <- function(object, state) {
  list2env(list(state = state, parts = NULL), private_of(object))
  invisible(object)
}

read_field <- function(kind, name, private, value) {
  table <- member_table(kind)
  part <- table$parts[[name]]
  if (missing(value)) {
    return(if (is.null(part)) table$fields[[name]](current_state(private)) else part(private))
  }
  if (!is.null(table$setters[[name]])) {
    private$state <- table$setters[[name]](current_state(private), value)
    return()
  }
  # `fit$fittedSBM$blockProp <- x` ends by assigning the part back to its owner, which is allowed.
  if (is.null(part) || !identical(value, private$parts$last[[name]]) || is.null(value)) {
    abort("argument", "The field `", name, "` is read-only.")
  }
}

# Records what a field has just handed out.
hand_out <- function(private, name, part) {
  private$parts$last[[name]] <- part
  part
}

call_method <- function(kind, name, self, private, ...) {
  member_table(kind)$methods[[name]](self, ...)
}

# An R6 generator whose members forward to the table `<kind>_members`. R6 replaces the
# environment of every member, so a closure would lose `kind` and `name`: they go into its code.
# R6 is imported so that a saved object finds its print method.
#' @importFrom R6 R6Class
result_class <- function(kind, table) {
  forward_field <- function(name) {
    eval(bquote(function(value) read_field(.(kind), .(name), private, value)))
  }
  forward_method <- function(name) {
    arguments <- formals(table$methods[[name]])[-1]
    passed <- lapply(names(arguments), as.name)
    call <- as.call(c(quote(call_method), kind, name, quote(self), quote(private), passed))
    as.function(c(arguments, call))
  }
  public <- sapply(names(table$methods), forward_method, simplify = FALSE)
  public$initialize <- eval(bquote(function(state) start_object(.(kind), self, private, state)))
  generator <- R6Class(
    paste0("varsbm_", kind),
    public = public,
    active = sapply(names(c(table$parts, table$fields)), forward_field, simplify = FALSE),
    private = list(state = NULL, parts = NULL),
    cloneable = FALSE,
    parent_env = topenv(environment())
  )
  # R6's own shallow clone would share the parts that happen to have been handed out.
  generator$set("public", "clone", eval(bquote(function(deep = FALSE) {
    clone_result(.(kind), private)
  })))
  generator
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

clone_result <- function(kind, private) {
  generator <- switch(
    kind,
    collection = missSBM_collection,
    fit = missSBM_fit,
    get(paste0(kind, "_class"), envir = topenv(environment()))
  )
  generator$new(current_state(private))
}
