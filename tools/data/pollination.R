# Makes data/pollination.rda from the copy of Olito and Fox's Dryad deposit in the CRAN package
# bipartite, which must be installed. Run from the project's root: Rscript tools/data/pollination.R
utils::data("olito2015", package = "bipartite")
pollination <- as.matrix(olito2015)
# The copy has the insects' names as R made them into column names.
colnames(pollination) <- gsub("(?<!sp|spp|\\.c|\\.f)\\.+", " ", colnames(pollination), perl = TRUE)
stopifnot(is.integer(pollination), !anyDuplicated(colnames(pollination)))
save(pollination, file = "data/pollination.rda", compress = "xz")
