format_numbers <- function(x) {
  text <- vapply(signif(x, 3), format, "")
  if (is.null(names(x))) paste(text, collapse = " ") else toString(trimws(paste(names(x), text)))
}

describe_range <- function(x) {
  paste("from", paste(signif(range(unlist(x, use.names = FALSE)), 3), collapse = " to "))
}

print_block_matrix <- function(title, values, most_blocks) {
  if (max(dim(values)) > most_blocks) {
    ends <- vapply(zapsmall(range(values)), format_numbers, "")
    cat(title, ": from ", ends[1], " to ", ends[2], "\n", sep = "")
    return()
  }
  cat(title, ":\n", sep = "")
  largest <- max(abs(values))
  decimals <- 1 - floor(log10(min(max(largest, 1e-9), 0.99)))
  extreme <- largest > 0 && abs(log10(largest)) > 9
  digits <- if (extreme) 2 else max(decimals, 2) + (ncol(values) <= 8)
  cells <- formatC(values, format = if (extreme) "e" else "f", digits = digits)
  cells <- matrix(cells, nrow(values), dimnames = lapply(dim(values), seq_len))
  print(cells, quote = FALSE, right = TRUE)
}

# `labels` is as from placed_blocks(), and `size` has the number of blocks in each mode.
print_block_sizes <- function(labels, size) {
  kinds <- sub("^(.)", "\\U\\1", mode_titles(labels), perl = TRUE)
  for (mode in seq_along(labels)) {
    sizes <- tabulate(labels[[mode]], size[mode])
    print_wrapped(kinds[mode], " in each block: ", paste(sizes, collapse = " "))
    unplaced <- sum(is.na(labels[[mode]]))
    if (unplaced > 0) {
      print_wrapped(kinds[mode], " not placed, having no observed pair: ", unplaced)
    }
  }
}

describe_blocks <- function(size) {
  paste(paste(size, collapse = " x "), ngettext(prod(size), "block", "blocks"))
}

# How the print of a model of one network begins. `size` has the number of blocks in each mode.
print_heading <- function(title, network, labels, size) {
  writeLines(paste(title, "with", describe_blocks(size)))
  print_network(list(network = network))
  print_block_sizes(without_unplaced(labels, network), size)
}

print_wrapped <- function(...) cat(strwrap(paste0(...), exdent = 2), sep = "\n")

print_icl_note <- function(estimate) {
  if (estimate$criteria$observedOnly) {
    cat("The ICL counts observed pairs only: there are too many missing ones to impute.\n")
  }
}

print_sampling <- function(state, most_blocks = 12) {
  title <- paste0("Sampling ", quoted(state$model$sampling), ", parameters")
  parameters <- sampling_parameters(state)
  if (is.matrix(parameters)) {
    print_block_matrix(title, parameters, most_blocks)
  } else {
    print_wrapped(title, ": ", format_numbers(parameters))
  }
}

# Prints a fit, or its block model alone.
print_fit <- function(x, most_blocks = 12) {
  state <- state_of(x)
  estimate <- state$estimate
  network <- state$model$network
  print_heading("Stochastic block model", network, estimate$labels, block_count(estimate))
  print_wrapped("Block proportions: ", format_numbers(zapsmall(estimate$blockProp)))
  print_block_matrix("Connection probabilities", estimate$connectivity, most_blocks)
  if (state$model$useCov) {
    print_wrapped("Slopes of the covariates: ", format_numbers(estimate$covarParam))
  }
  if (inherits(x, "varsbm_fit")) {
    print_sampling(state, most_blocks)
    cat(sprintf(
      "Bound %.1f, evidence %.1f, ICL %.1f; EM %s\n",
      final_bound(estimate),
      estimate$evidence,
      x$ICL,
      if (estimate$converged) "converged" else "has not converged"
    ))
    print_icl_note(estimate)
  }
  invisible(x)
}

# For each model of a collection: "best", why it was passed over, or nothing.
model_verdicts <- function(state, choice) {
  degenerate <- vapply(state$estimates, is_degenerate, NA)
  verdicts <- ifelse(degenerate, "degenerate", ifelse(choice$tooLarge, "too many blocks", ""))
  replace(verdicts, choice$best, if (degenerate[choice$best]) "best, degenerate" else "best")
}

print_collection <- function(x) {
  state <- state_of(x)
  choice <- choose_model(state)
  verdicts <- model_verdicts(state, choice)
  cat("Stochastic block models, ", quoted(state$model$sampling), " sampling\n", sep = "")
  cat("Network: ", describe_network(state$model$network), "\n\n", sep = "")
  column <- function(f) format(round(vapply(state$estimates, f, 0), 1), nsmall = 1)
  scores <- list(bound = final_bound, evidence = function(fit) fit$evidence, ICL = fit_icl)
  table <- data.frame(blocks = x$vBlocks, lapply(scores, column), format(verdicts))
  print(stats::setNames(table, c("blocks", names(scores), "")), row.names = FALSE)
  cat("\n")
  evident <- x$occupiedBlocks[choice$mostEvident]
  if ("too many blocks" %in% verdicts) {
    print_wrapped(
      "Models with too many blocks were passed over: the evidence is highest at ",
      x$vBlocks[choice$mostEvident], ", and beyond it the ICL can fall through imputed pairs alone."
    )
  }
  if ("degenerate" %in% verdicts) {
    print_wrapped("Degenerate models, which have an empty block, were passed over.")
  }
  if (evident > x$vBlocks[choice$best]) {
    print_wrapped(
      "The evidence favours more blocks than the ICL does: of these models it is highest at ",
      evident, " blocks, in $models[[", choice$mostEvident, "]]."
    )
  }
  print_icl_note(state$estimates[[choice$best]])
  cat("See $bestModel, $models, $ICL, $evidence, plot(), mlvar() and topLinks().\n")
  invisible(x)
}
