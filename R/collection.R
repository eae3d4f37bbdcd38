collection_model <- function(private, position) {
  if (is.null(private$parts$models)) {
    private$parts <- list(models = vector("list", length(private$state$estimates)))
  }
  if (is.null(private$parts$models[[position]])) {
    state <- check_format(private$state)
    private$parts$models[[position]] <- new_fit(
      state$model,
      state$estimates[[position]],
      state$control
    )
  }
  private$parts$models[[position]]
}

over_estimates <- function(f, type) function(state) vapply(state$estimates, f, type)

# Replaces the estimates with `update(state, control)`, also in the fits already handed out.
update_collection <- function(self, private, control, update) {
  state <- current_state(private)
  state$estimates <- update(state, as_control(control, state$control))
  private$state <- state
  # A clone shares the fits that were handed out before it was made, so those are left alone.
  private$parts <- NULL
  invisible(self)
}

keep_better <- function(old, new) {
  Map(function(old, new) if (final_bound(new) > final_bound(old)) new else old, old, new)
}

memberships_of <- function(estimates) lapply(estimates, `[[`, "tau")

search_again <- function(state, control, starts = memberships_of(state$estimates)) {
  blocks <- vapply(state$estimates, block_count, 0L)
  keep_better(state$estimates, search_blocks(state$model, blocks, starts, control))
}

print_collection <- function(self, private, ...) {
  state <- current_state(private)
  best <- best_position(state$estimates, state$model)
  cat("Stochastic block models, ", quoted(state$model$sampling), " sampling\n", sep = "")
  cat("Network: ", describe_network(state$model$network), "\n\n", sep = "")
  notes <- ifelse(self$degenerate, "degenerate", "")
  notes[best] <- trimws(paste("best", notes[best]))
  table <- data.frame(
    self$vBlocks,
    vapply(state$estimates, final_bound, 0),
    self$ICL,
    format(notes)
  )
  table[2:3] <- lapply(table[2:3], function(x) format(round(x, 1), nsmall = 1))
  print(stats::setNames(table, c("blocks", "bound", "ICL", "")), row.names = FALSE)
  print_icl_note(state$estimates[[best]])
  cat("\nSee $bestModel, $models, $ICL, plot(), mlvar() and topLinks().\n")
  invisible(self)
}

collection_members <- list(
  classes = "missSBM_collection",
  parts = c("models", "bestModel"),
  fields = list(
    models = function(private) {
      lapply(seq_along(private$state$estimates), collection_model, private = private)
    },
    bestModel = function(private) {
      state <- current_state(private)
      collection_model(private, best_position(state$estimates, state$model))
    },
    vBlocks = over_estimates(function(estimate) block_count(estimate), 0L),
    ICL = function(state) vapply(state$estimates, fit_icl, 0, state$model),
    observedOnlyICL = function(state) state$estimates[[1]]$criteria$observedOnly,
    occupiedBlocks = over_estimates(function(estimate) occupied_blocks(estimate), 0L),
    degenerate = over_estimates(function(estimate) is_degenerate(estimate), NA),
    optimizationSettings = function(state) state$control,
    optimizationStatus = function(state) {
      do.call(
        rbind,
        lapply(state$estimates, function(estimate) {
          cbind(monitoring(estimate), nBlock = block_count(estimate))
        })
      )
    }
  ),
  methods = list(
    estimate = function(self, private, control = NULL) {
      update_collection(self, private, control, function(state, control) {
        refit(state$model, memberships_of(state$estimates), control)
      })
    },
    estimate_chain = function(self, private, control = NULL) {
      update_collection(self, private, control, function(state, control) {
        control[c("warmChain", "iterates")] <- list(TRUE, 0)
        search_again(state, control, starts = NULL)
      })
    },
    explore = function(self, private, control = NULL, iterates = NULL, direction = "both") {
      direction <- check_choice(direction, "direction", c("both", "forward", "backward", "none"))
      update_collection(self, private, control, function(state, control) {
        changes <- list(
          iterates = iterates,
          exploration = if (!identical(direction, "both")) direction
        )
        search_again(state, as_control(changes[lengths(changes) > 0], control))
      })
      invisible(NULL)
    },
    polish = function(self, private, control = NULL) {
      update_collection(self, private, control, function(state, control) {
        lapply(state$estimates, polished, state$model, control, 10)
      })
    },
    plot = function(self, private, type = c("icl", "elbo", "monitoring")) plot(self, type),
    print = print_collection,
    show = print_collection
  )
)

#' A collection of fitted block models
#'
#' The R6 object that [estimateMissSBM()] returns, of class
#' `c("varsbm_collection", "missSBM_collection", "R6")`. The generics of a [missSBM_fit] work on it
#' too, through its best model.
#'
#' @section Fields:
#' | field | value |
#' |---|---|
#' | `models` | list of [missSBM_fit], by position |
#' | `bestModel` | the fit of least ICL, passing over degenerate ones unless all are |
#' | `vBlocks`, `ICL` | integer and numeric vectors; a lower ICL is better |
#' | `occupiedBlocks`, `degenerate` | blocks that hold a node; whether some block holds none |
#' | `observedOnlyICL` | whether the ICL leaves out missing pairs ([varsbm-limits]) |
#' | `optimizationStatus` | the models' `monitoring` frames, with a column `nBlock` |
#' | `optimizationSettings` | the [missSBM_param()] that was used |
#'
#' @section Methods:
#' These replace the collection's models; fits taken from it earlier stay as they were. `control`
#' is a [missSBM_param()] or a list, completed from the stored one.
#'
#' * `$estimate(control = NULL)` runs EM again on every model.
#' * `$explore(control = NULL, iterates = NULL, direction = "both")` makes more passes of merges
#'   and splits; `direction` can also be `"forward"`, `"backward"` or `"none"`.
#' * `$polish(control = NULL)` polishes each model, as in [missSBM_fit].
#' * `$estimate_chain(control = NULL)` starts each model by splitting the one below, and keeps
#'   the result where it is better.
#'
#' `$plot(type)` and `$print()` are the same as `plot()` and `print()`.
#'
#' @format An R6 class generator.
#' @examples
#' set.seed(1)
#' fits <- estimateMissSBM(primarySchool$day1, 8:12)
#' fits$explore(iterates = 2)
#' fits$ICL
#' @export
missSBM_collection <- result_class("collection", collection_members)
