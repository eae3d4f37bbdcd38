# Waves: layers that follow each other in time.

has_waves <- function(network) inherits(network, "varsbm_waves")

# Numbers that put names such as "wave 2" or "2024-03-01" in order; NULL if they do not tell it.
time_keys <- function(names) {
  if (all(is_numeral(names))) {
    return(text_numbers(names))
  }
  is_date <- all(has("^[0-9]{4}[-/][0-9]{2}([-/][0-9]{2}([ T].*)?)?$", names))
  parts <- stringi::stri_match_first_regex(names, "^(\\D*)(\\d+)(\\D*)$")
  if (is_date) {
    order(order(names, method = "radix"))
  } else if (!anyNA(parts) && nrow(unique(parts[, c(2, 4), drop = FALSE])) == 1) {
    as.numeric(parts[, 3])
  }
}

# What the distinct `times` of so many `rows` on so many `nodes` are sorted by.
wave_keys <- function(times, rows, nodes, how) {
  column <- paste0("x[[", deparse1(how$time), "]]")
  count <- length(times)
  are_raw <- count > limits$layers || count > max(5, rows / 2) || count > 20 * max(1, rows / nodes)
  if (are_raw && !is.factor(times)) {
    by <- if (inherits(times, c("Date", "POSIXt"))) "\"week\"" else "10"
    times <- if (is.character(times)) paste0("as.POSIXct(", column, ")") else column
    abort(
      "input", "`time` has ", big_number(count), " different values in ", big_number(rows),
      " rows, so they seem to be times of events rather than waves. Cut them into waves, as with `",
      column, " <- cut(", times, ", ", by, ")`. If they are waves already, make them a factor."
    )
  }
  keys <- if (is.character(times)) time_keys(times) else times
  if (is.null(keys)) {
    abort(
      "input", "The order of the waves ", quoted(utils::head(times, 12)), " is not clear. Give ",
      "`time` as numbers, as dates, or as a factor whose levels are in order."
    )
  }
  keys
}

# From layers in the order of time. split() and table() put "10" before "2", which is undone.
new_waves <- function(network) {
  titles <- names(network$layers)
  if (length(titles) < 2 || has_sets(network) || !any(seen_nodes(network))) {
    abort("input", "`time` needs at least two waves of the same kinds of node, with some data.")
  }
  keys <- if (!is.unsorted(titles)) time_keys(titles)
  kept <- if (is.null(keys)) seq_along(titles) else order(keys)
  layers <- with_one_direction(network$layers[kept])
  in_time(new_layers(layers, nodes_of(network), network$positions[kept]))
}

# Block models take waves as sites, in which each wave has nodes of its own. Those have their
# `individuals` among the nodes of the `frame`. Any other network stays as it is.
waves_as_sites <- function(network) {
  if (!has_waves(network) || has_sites(network)) {
    return(network)
  }
  all <- new_sites(network$layers)
  places <- unlist(lapply(seq_along(all$layers), layer_places, network = network))
  all[c("individuals", "frame")] <- list(places[order(unlist(all$positions))], nodes_of(network))
  in_time(all)
}

# And back.
waves_as_layers <- function(network) {
  if (!has_sites(network)) {
    return(network)
  }
  places <- lapply(seq_along(network$layers), wave_individuals, network = network)
  in_time(new_layers(network$layers, network$frame, places))
}

in_time <- function(network) structure(network, class = c("varsbm_waves", class(network)))

# The nodes that a user counts: over waves, each individual once.
frame_of <- function(network) if (is.null(network[["frame"]])) network else network$frame

wave_individuals <- function(network, at) network$individuals[network$positions[[at]]]

# A vector by node of waves_as_sites(), as a field with a matrix of individuals by waves.
by_individual <- function(values, network) {
  titles <- names(network$layers)
  table <- matrix(values[NA_integer_], network$frame$nbNodes, length(titles))
  table[cbind(network$individuals, node_sites(network))] <- values
  mode_field(lapply(mode_list(by_node(table, network$frame)), `colnames<-`, titles))
}

# By mode, the `labels` of its nodes, from a vector by individual or such a matrix.
wave_labels <- function(labels, name, network) {
  of_set <- function(labels, set, nodes, start) {
    columns <- if (NCOL(labels) == length(network$layers)) asplit(labels, 2) else list(labels)
    values <- joined_label_values(lapply(columns, \(own) label_values(c(own), name, set)))
    waves <- pmin(node_sites(network)[nodes], length(columns))
    values[network$individuals[nodes] - start + set$nbNodes * (waves - 1)]
  }
  frame <- network$frame
  given <- per_mode(labels, name, frame, TRUE)
  Map(of_set, given, node_sets(frame), mode_positions(network), starts_of(mode_sizes(frame)))
}
