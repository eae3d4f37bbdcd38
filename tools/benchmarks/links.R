# The sections of tools/bench on how quick and how steady estimateLinks() is on small networks.

small_webs <- function() {
  webs <- real_webs(c(
    "barrett1987", "elberling1999", "inouye1988", "kevan1970", "memmott1999", "motten1982",
    "olito2015", "ollerton2003", "small1976"
  ))
  folder <- data_path("VARSBM_DTI")
  if (!is.null(folder)) {
    webs$nr <- as.matrix(utils::read.table(file.path(folder, "nr_admat_dgc.txt")))
  }
  lapply(webs, unname)
}

steady_webs <- function(seeds = 6) {
  of_web <- function(name, web) {
    network <- varsbm::partialNetwork(web, twoMode = TRUE, na = NA)
    chances <- over_seeds(seeds, function() {
      c(varsbm::estimateLinks(network, one_thread, recorded = 0.8)$Theta)
    })
    data.frame(name, nodes = sum(dim(web)), range = max(apply(chances, 2, \(p) diff(range(p)))))
  }
  webs <- small_webs()
  title <- paste("The most that a pair's probability moves over", seeds, "seeds")
  report("steady", title, Map(of_web, names(webs), webs))
}

link_times <- function() {
  rival <- data_path("VARSBM_RIVAL")
  folder <- data_path("VARSBM_SEAL")
  titles <- c("polbooks", "adjnoun", "football", "serengeti-foodweb", "celegansneural")
  networks <- c(
    Map(collection_network, titles),
    if (!is.null(folder)) list(USAir = read_mat(file.path(folder, "USAir.mat"))),
    list(coauthorship = varsbm::coauthorship),
    small_webs()[intersect(c("memmott1999", "olito2015"), names(small_webs()))]
  )
  of_network <- function(name, A) {
    file <- tempfile()
    saveRDS(as.matrix(A), file)
    in_library <- function(path) in_own_process(file, script = "links-time.R", library = path)
    ours <- in_library(NULL)
    theirs <- if (is.null(rival)) NA else in_library(rival)
    data.frame(name, case = names(ours), seconds = ours, "the rival's" = theirs,
               ratio = theirs / ours, check.names = FALSE)
  }
  report("quick", "estimateLinks() on one thread", Map(of_network, names(networks), networks))
}
