# Makes inst/extdata/flights.csv and airports.csv from a clone of github.com/vega/vega-datasets
# (commit cad8557). Run from the project's root: Rscript tools/data/flights.R path/to/the/clone
clone <- commandArgs(trailingOnly = TRUE)
if (length(clone) != 1) {
  stop("Give the path of a clone of vega-datasets.", call. = FALSE)
}
read <- function(name) utils::read.csv(file.path(clone, "data", name))
write <- function(table, name) {
  stopifnot(!anyNA(table), !any(grepl("[,\"]", unlist(table))))
  utils::write.csv(table, file.path("inst/extdata", name), quote = FALSE, row.names = FALSE)
}

# Nearly every flight has its return, so a route is a pair of airports, with both directions added.
legs <- read("flights-airport.csv")
flights <- stats::aggregate(
  list(count = legs$count),
  list(from = pmin(legs$origin, legs$destination), to = pmax(legs$origin, legs$destination)),
  sum
)
flights <- flights[order(flights$from, flights$to, method = "radix"), ]
write(flights, "flights.csv")

airports <- read("airports.csv")
served <- sort(union(flights$from, flights$to), method = "radix")
airports <- airports[match(served, airports$iata), ]
write(
  data.frame(
    id = airports$iata,
    # A few airports have a name but no city.
    city = ifelse(is.na(airports$city), airports$name, airports$city),
    latitude = round(airports$latitude, 2),
    longitude = round(airports$longitude, 2)
  ),
  "airports.csv"
)
