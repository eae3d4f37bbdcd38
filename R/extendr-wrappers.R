# Written by tools/generate.R: do not edit.

rust_call <- function(entry, arguments, threads, bytes, watcher) .Call(wrap__rust_call, entry, arguments, threads, bytes, watcher)
rust_resume <- function(jump) .Call(wrap__rust_resume, jump)
