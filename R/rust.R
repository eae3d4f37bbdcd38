# The one door to Rust: it sets threads, shows progress, and turns failures into conditions.
# `entry` is a name in src/rust/src/entries.rs, and `...` has its arguments.
# `failures` is a named list of functions that raise the error for a failure of that kind.
call_rust <- function(entry, ..., control = NULL, label = NULL, failures = list()) {
  watcher <- new_watcher(if (isTRUE(control$trace)) label)
  on.exit(watcher$close())
  outcome <- rust_call(entry, list(...), thread_count(control), most_bytes(), watcher$watch)
  if (is.null(outcome$failure)) {
    return(outcome$value)
  }
  if (outcome$failure %in% names(failures)) {
    failures[[outcome$failure]](outcome$cell)
  }
  switch(
    outcome$failure,
    interrupted = rust_resume(outcome$jump),
    room = abort_no_room(paste("a result of", gigabytes(outcome$bytes))),
    memory = {
      check_memory(outcome$bytes)
      abort("limit", "The system refused the ", gigabytes(outcome$bytes), " of memory this needs.")
    },
    threads = abort(
      "limit", "The system refused to start the threads. Free some memory, or lower ",
      if (!is.null(control)) "`control$threads` or its default, ", "the option `varsbm.threads`."
    ),
    abort("internal", "Internal error; was the object altered by hand? (", outcome$detail, ")")
  )
}

thread_count <- function(control) {
  threads <- if (is.null(control)) getOption("varsbm.threads", 2) else control$threads
  threads <- check_count(threads, "threads", most = limits$threads)
  checking <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  if (checking) min(threads, 2L) else threads
}

# Rust calls `watch` on R's thread while it works. If an interrupt, an error or a handler jumps out
# of it, the work stops, and call_rust() then lets the jump go on.
new_watcher <- function(label) {
  started <- proc.time()[["elapsed"]]
  frame <- environment()
  bar <- NULL
  due <- 2
  show <- function(status, seconds) {
    if (!cli::is_dynamic_tty()) {
      # A log gets a line now and then.
      due <<- min(2 * seconds + 10, seconds + 300)
      return(inform("progress", label, ": ", status))
    }
    if (is.null(bar)) {
      format <- "{cli::pb_spin} {cli::pb_name}{cli::pb_status}"
      bar <<- cli::cli_progress_bar(label, format = format, .auto_close = FALSE, .envir = frame)
    }
    cli::cli_progress_update(status = status, id = bar, force = TRUE, .envir = frame)
  }
  watch <- function(done, planned, blocks, gain) {
    # R notices interrupts and time limits while it sleeps.
    Sys.sleep(0.001)
    seconds <- proc.time()[["elapsed"]] - started
    if (!is.null(label) && seconds > due) {
      # An interrupt in the middle of drawing would leave cli's state broken.
      suspendInterrupts(show(describe_progress(done, planned, blocks, gain, seconds), seconds))
    }
  }
  list(watch = watch, close = function() if (!is.null(bar)) cli::cli_progress_done(id = bar))
}

describe_progress <- function(done, planned, blocks, gain, seconds) {
  found <- if (blocks > 0) {
    paste(blocks, "blocks so far, with evidence", big_number(round(gain)), "above one block's")
  } else if (planned > done + 1) {
    paste("step", big_number(done + 1), "of", big_number(planned))
  } else {
    "working"
  }
  paste0(found, " (", round(seconds), " s)")
}

draw_seed <- function() sample.int(.Machine$integer.max, 2)

with_seed <- function(settings) c(unclass(settings), list(seed = draw_seed()))
