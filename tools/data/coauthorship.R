# Makes data/coauthorship.rda. Run from the project's root: Rscript tools/data/coauthorship.R
source("tools/data/sources.R")

coauthorship <- collection_network("netscience", "label")
stopifnot(!anyDuplicated(rownames(coauthorship)))
save(coauthorship, file = "data/coauthorship.rda", compress = "xz")
