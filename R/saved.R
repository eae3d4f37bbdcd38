# The formats of saved results, and how an older one becomes the current one.

format_version <- 5L

new_state <- function(...) list(format = format_version, ...)

check_format <- function(state) {
  if (!isTRUE(state$format <= format_version)) {
    abort("format", "This object was made by a newer version of varsbm: update the package.")
  }
  state
}

# The state of an R6 result in the current format. Every value that it had stays as it was.
upgraded <- function(state) {
  if (check_format(state)$format == format_version) {
    return(state)
  }
  if (state$format < 2) {
    state <- in_format_2(state)
  }
  # A link predictor without a `reach` gets the frozen features of formats 1 and 2.
  if (state$format < 3 && !is.null(state[["blend"]])) {
    # Their first feature is the intercept.
    state[c("parts", "weights")] <- list(state$features[-1], pmax(state$weights[-1], 0))
    state$recorded <- 1
  }
  names(state)[names(state) == "lessons"] <- "sideRegression"
  state$format <- format_version
  state
}

in_format_2 <- function(state) {
  if (!is.null(state[["estimates"]])) {
    state$estimates <- lapply(state$estimates, upgraded_estimate, state)
    # Format 1 chose its best model without the evidence.
    state$byICLAlone <- TRUE
  } else if (!is.null(state[["estimate"]])) {
    state$estimate <- upgraded_estimate(state$estimate, state)
  }
  state
}

# Format 1 stored neither the evidence nor the penalties.
upgraded_estimate <- function(estimate, state) {
  again <- without_em(state$model, estimate$tau, state$control)
  penalties <- again$criteria[c("blockPenalty", "maskParameters", "maskPenalty")]
  estimate$criteria[names(penalties)] <- penalties
  estimate$criteria$ICL <- -2 * fit_expectation(estimate) + fit_penalty(estimate)
  estimate$evidence <- again$evidence
  estimate
}

# A term's `typical`. Format 4 had none: its rates were for the covariates' means over all pairs.
typical_pair <- function(term, covariates, two_modes) {
  if (!is.null(term$typical) || is.null(term$baseline)) {
    return(term$typical)
  }
  mean_of <- function(x) {
    if (two_modes) {
      return(mean(x))
    }
    count <- NROW(x)
    total <- if (is.matrix(x)) {
      sum(x) - sum(diag(x))
    } else if (is.factor(x)) {
      sum(table(x)^2) - count
    } else {
      2 * sum(sort(x) * (count + 1 - 2 * seq_len(count)))
    }
    total / (count * (count - 1))
  }
  list(means = term$baseline, intercept = -sum(term$slopes * vapply(covariates, mean_of, 0)))
}

# A result of estimateBlocks() in which each term with slopes has its `typical`.
with_typical_pairs <- function(result) {
  of_term <- function(term) {
    term$typical <- typical_pair(term, result$covariates, is_two_mode(result$network))
    term
  }
  replace(of_term(result), "sizes", list(if (!is.null(result$sizes)) of_term(result$sizes)))
}

# An R6 object cannot gain members, so for a saved one this supplies the fields added since, and a
# clone that shares nothing.
member_of <- function(kind) {
  function(x, name) {
    private <- .subset2(x, ".__enclos_env__")$private
    if (name == "clone") {
      function(deep = FALSE) clone_result(kind, private)
    } else if (!exists(name, x, inherits = FALSE) && name %in% names(member_table(kind)$fields)) {
      read_field(kind, name, private)
    } else {
      .subset2(x, name)
    }
  }
}

#' @export
`$.varsbm_fit` <- member_of("fit")

#' @export
`$.varsbm_collection` <- member_of("collection")

#' @export
`$.varsbm_links` <- member_of("links")

# The deep clone of any other object of format 1 calls this for each private member.
clone_member <- function(name, value) value
