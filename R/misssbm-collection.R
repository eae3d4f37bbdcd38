# The fits at these positions. Each is made once, so that a change to it reaches the collection.
collection_models <- function(private, state, positions) {
  if (is.null(private$parts$models)) {
    private$parts$models <- vector("list", length(state$estimates))
  }
  for (position in positions[lengths(private$parts$models[positions]) == 0]) {
    private$parts$models[[position]] <- new_fit(
      state$model,
      state$estimates[[position]],
      state$control
    )
  }
  private$parts$models[positions]
}

# Takes over the changes made to the fits that were handed out.
gather_models <- function(private) {
  state <- private$state
  positions <- which(lengths(private$parts$models) > 0)
  parts <- lapply(private$parts$models[positions], state_of)
  state$estimates[positions] <- lapply(parts, `[[`, "estimate")
  has_moved <- function(part) !identical(part$model$network, state$model$network)
  moved <- which(vapply(parts, has_moved, NA))
  if (length(moved) > 0) {
    # Models can be compared only on one network, so the others follow the one that has a new one.
    state$model <- parts[[moved[1]]]$model
    others <- seq_along(state$estimates)[-positions[moved[1]]]
    state$estimates[others] <- lapply(state$estimates[others], function(estimate) {
      reassessed_labels(c(state[c("model", "control")], list(estimate = estimate)), TRUE)
    })
    private$parts$models[others] <- list(NULL)
  }
  private$state <- state
}

over_estimates <- function(f, type) function(state) vapply(state$estimates, f, type)

# Replaces the estimates with `update(state, control)`. Fits handed out are left alone.
update_collection <- function(self, control, update, unused = search_entries) {
  state <- state_of(self)
  state$estimates <- update(state, as_control(control, state$control, c(model_entries, unused)))
  state$byICLAlone <- NULL
  replace_state(self, state)
}

keep_better <- function(old, new) if (final_bound(new) > final_bound(old)) new else old

memberships_of <- function(estimates) lapply(estimates, `[[`, "tau")

search_again <- function(state, control, starts = memberships_of(state$estimates)) {
  blocks <- vapply(state$estimates, block_count, 0L)
  Map(keep_better, state$estimates, search_blocks(state$model, blocks, starts, control))
}

# The arguments come first, then `control`, then the stored settings unless they would do nothing.
explore_collection <- function(self, control = NULL, iterates = NULL, direction = NULL) {
  given <- names(given_entries(control))
  if (!is.null(direction)) {
    direction <- check_choice(direction, "direction", c("both", "forward", "backward", "none"))
  }
  update_collection(self, control, unused = NULL, function(state, control) {
    if (control$exploration == "none" && !"exploration" %in% given) {
      control$exploration <- "both"
    }
    if (control$iterates == 0 && !"iterates" %in% given) {
      control$iterates <- 1
    }
    changes <- list(iterates = iterates, exploration = direction)
    search_again(state, as_control(changes[lengths(changes) > 0], control))
  })
  invisible(NULL)
}

collection_members <- list(
  classes = "missSBM_collection",
  parts = list(
    models = function(private) {
      state <- current_state(private)
      hand_out(private, "models", collection_models(private, state, seq_along(state$estimates)))
    },
    bestModel = function(private) {
      state <- current_state(private)
      best <- collection_models(private, state, choose_model(state)$best)[[1]]
      hand_out(private, "bestModel", best)
    }
  ),
  fields = list(
    vBlocks = over_estimates(function(estimate) block_count(estimate), 0L),
    ICL = over_estimates(function(estimate) fit_icl(estimate), 0),
    bound = over_estimates(function(estimate) final_bound(estimate), 0),
    evidence = over_estimates(function(estimate) estimate$evidence, 0),
    observedOnlyICL = function(state) state$estimates[[1]]$criteria$observedOnly,
    occupiedBlocks = over_estimates(function(estimate) occupied_blocks(estimate), 0L),
    degenerate = over_estimates(function(estimate) is_degenerate(estimate), NA),
    optimizationSettings = function(state) state$control,
    optimizationStatus = function(state) {
      of_estimate <- function(estimate) cbind(monitoring(estimate), nBlock = block_count(estimate))
      do.call(rbind, lapply(state$estimates, of_estimate))
    }
  ),
  methods = list(
    estimate = function(self, control = NULL) {
      update_collection(self, control, function(state, control) {
        refit(state$model, memberships_of(state$estimates), control)
      })
    },
    estimate_chain = function(self, control = NULL) {
      unused <- c("iterates", "exploration")
      update_collection(self, control, unused = unused, function(state, control) {
        control[c("warmChain", "iterates")] <- list(TRUE, 0)
        search_again(state, control, starts = NULL)
      })
    },
    explore = explore_collection,
    polish = function(self, control = NULL) {
      update_collection(self, control, function(state, control) {
        lapply(state$estimates, polished, state$model, control, 10)
      })
    },
    plot = function(self, type = c("icl", "elbo", "monitoring")) plot(self, type),
    print = function(self, ...) print_collection(self),
    show = function(self, ...) print_collection(self)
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
#' | `bestModel` | the fit of least ICL among those not passed over: see [estimateMissSBM()] |
#' | `vBlocks`, `ICL` | integer and numeric vectors; a lower ICL is better |
#' | `bound`, `evidence` | numeric vectors, as in [missSBM_fit]; more evidence is better |
#' | `occupiedBlocks`, `degenerate` | how many blocks hold a node, and whether some hold none |
#' | `observedOnlyICL` | whether the ICL leaves out missing pairs ([varsbm-limits]) |
#' | `optimizationStatus` | the models' `monitoring` frames, with a column `nBlock` |
#' | `optimizationSettings` | the [missSBM_param()] that was used |
#'
#' @section Methods:
#' These replace the collection's models; fits taken from it earlier stay as they were. `control`
#' is a [missSBM_param()] or a list. Entries that it lacks come from `optimizationSettings`.
#'
#' * `$estimate(control = NULL)` runs EM again on every model.
#' * `$explore(control = NULL, iterates = NULL, direction = NULL)` makes `iterates` more passes of
#'   merges and splits. `direction` is `"both"`, `"forward"`, `"backward"` or `"none"`. Left `NULL`,
#'   each comes from `control`; a collection that was fitted with no passes gets one, both ways.
#' * `$polish(control = NULL)` polishes each model, as in [missSBM_fit].
#' * `$estimate_chain(control = NULL)` starts each model by splitting the one below, and keeps
#'   the result where it is better.
#'
#' `$plot(type)` and `$print()` are the same as `plot()` and `print()`. `$clone()` gives an
#' independent copy, whether or not `deep` is set.
#'
#' @format An R6 class generator.
#' @examples
#' set.seed(1)
#' fits <- estimateMissSBM(primarySchool$day1, 8:12)
#' fits$explore(iterates = 2)
#' fits$ICL
#' @export
missSBM_collection <- result_class("collection", collection_members)
