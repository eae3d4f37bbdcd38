# Makes data/primarySchool.rda. Run from the project's root: Rscript tools/data/primarySchool.R
source("tools/data/sources.R")

seconds_per_row <- 20
contacts <- school_contacts()
days <- split(contacts, contacts$time %/% 86400)
stopifnot(length(days) == 2)

people <- unique(data.frame(
  id = c(contacts$i, contacts$j),
  class = c(contacts$class_i, contacts$class_j)
))
seen <- lapply(days, function(day) c(day$i, day$j))
people <- people[people$id %in% intersect(seen[[1]], seen[[2]]), ]
people <- people[order(people$id), ]

adjacency <- function(day) {
  rows <- table(factor(day$i, people$id), factor(day$j, people$id))
  seconds <- seconds_per_row * (rows + t(rows))
  links <- ifelse(seconds > 60, 1L, ifelse(seconds > 0, NA_integer_, 0L))
  matrix(links, nrow(people), dimnames = rep(list(as.character(people$id)), 2))
}

primarySchool <- list(
  day1 = adjacency(days[[1]]),
  day2 = adjacency(days[[2]]),
  class = stats::setNames(factor(people$class), people$id)
)
save(primarySchool, file = "data/primarySchool.rda", compress = "xz")
