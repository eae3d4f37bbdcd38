# Makes data/unVotes.rda from the CRAN package unvotes 0.3.0, which must be installed.
# Run from the project's root: Rscript tools/data/unVotes.R
read <- function(name) get(utils::data(list = name, package = "unvotes", envir = environment()))

calls <- as.data.frame(read("un_roll_calls"))
calls <- calls[calls$session %in% 72:73, ]
issues <- as.data.frame(read("un_roll_call_issues"))
votes <- as.data.frame(read("un_votes"))
votes <- votes[votes$rcid %in% calls$rcid, ]

unVotes <- data.frame(
  country = factor(votes$country),
  rollCall = as.integer(votes$rcid),
  yes = as.integer(votes$vote == "yes"),
  # A roll call can have several topics, and keeps its first.
  topic = factor(issues$issue[match(votes$rcid, issues$rcid)])
)
stopifnot(!anyNA(unVotes[1:3]), !anyDuplicated(unVotes[1:2]))
save(unVotes, file = "data/unVotes.rda", compress = "xz")
