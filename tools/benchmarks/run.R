# Runs the sections of tools/bench that are named, or all of them.
library(varsbm)
parts <- c(
  "measure", "graph-tool", "report", "missSBM", "choice", "usual", "search", "sizes", "blocks",
  "weights", "slopes", "dependence", "attributes", "doubt", "large", "files", "accuracy", "zeros",
  "links", "cost", "several", "waves", "values", "build"
)
for (part in parts) {
  source(file.path("tools/benchmarks", paste0(part, ".R")))
}

# A name in capitals is the environment variable that must point to those data.
data_sources <- c(
  planted = "networks drawn here",
  shipped = "the data sets of varsbm",
  collection = "the collection in Debian's python3-graph-tool",
  sbm = "the data sets of the package sbm",
  vegan = "the data sets of the package vegan",
  webs = "the webs of the packages sbm and bipartite",
  weighted = "the data sets of the packages bipartite, igraphdata, tnet and recommenderlab",
  VARSBM_SEAL = "the folder MATLAB/data of github.com/muhanzhang/SEAL, which SciPy reads",
  VARSBM_PLANETOID = "the folder data of github.com/kimiyoung/planetoid",
  VARSBM_CHALLENGE = paste(
    "the folder StochasticBlockPartition/data/streaming/emergingEdges/20000_nodes of",
    "github.com/graphchallenge/GraphChallenge"
  ),
  VARSBM_FLIGHTS = "the file data/flights-airport.csv of github.com/vega/vega-datasets",
  VARSBM_DTI = "the folder datasets of github.com/stephenliu0423/PyDTI",
  VARSBM_CLOVER = paste(
    "the file output/Clover_v1.0_NBCIreconciled_20201211.csv at commit 7e6b121 of",
    "github.com/viralemergence/clover"
  ),
  VARSBM_LAWYERS = paste(
    "an RDS file whose `layers` are the matrices of Lazega's law firm, from the package ergm.multi"
  ),
  VARSBM_WEBS = paste(
    "an RDS file with lists of matrices: `guilds` from the package sbm, `streams` from colSBM, and",
    "`pollination`, the eight sites of Vazquez and Simberloff, from bipartite"
  ),
  VARSBM_LABELLED = paste(
    "an RDS file with the `edges`, `labels`, `features` and `split` of `cora`, from",
    "github.com/kimiyoung/planetoid, and of `texas`, from yandex-research/heterophilous-graphs"
  ),
  VARSBM_WAVES = paste(
    "an RDS file with lists of matrices: `enron` and `colab` from github.com/VGraphRNN/VGRNN, and",
    "`students`, van de Bunt's ratings of 2 or more, from the package amen"
  ),
  VARSBM_VALUES = paste(
    "an RDS file with `oaks`, the log counts in the package PLNmodels, and `douban`, Monti's split",
    "as `dim`, `train` and `test`, from github.com/muhanzhang/IGMC"
  ),
  VARSBM_MOVIELENS = "the file u.data of GroupLens's MovieLens 100k",
  VARSBM_DRUGS = "an RDS file with the pairs `train`, `test` and `testNeg` of OGB's ogbl-ddi",
  VARSBM_PYTHON = "a Python that has graph-tool, SciPy and myfm; Debian's by default",
  VARSBM_RIVAL = "an R library with another version of varsbm, to be measured beside this one"
)
usual_data <- c("collection", "VARSBM_SEAL", "VARSBM_PLANETOID")

# Each has its function, and then the names of its data.
sections <- list(
  usual = list(usual_sizes, usual_data, "VARSBM_RIVAL"),
  real = list(real_networks, "collection"),
  challenge = list(graph_challenge, "VARSBM_CHALLENGE"),
  cost = list(cost, "planted"),
  curves = list(curves, "planted"),
  many = list(many_blocks, "planted"),
  faint = list(faint_blocks, "planted"),
  hubs = list(hubs, "collection", "planted"),
  weights = list(planted_weights, "planted"),
  weighted = list(real_weights, "weighted", "VARSBM_FLIGHTS"),
  checks = list(checks, "planted"),
  intervals = list(doubtful_labels, "planted"),
  draws = list(real_draws, usual_data),
  webs = list(webs, "webs", "planted"),
  slopes = list(slopes, "sbm", "planted"),
  errors = list(slope_errors, "planted", "VARSBM_LAWYERS"),
  dependence = list(dependence, "planted"),
  totals = list(totals, "VARSBM_WEBS"),
  layers = list(layers, "sbm", "planted"),
  attributes = list(node_attributes, "planted", "VARSBM_PLANETOID", "VARSBM_DTI"),
  guilds = list(guilds, "VARSBM_WEBS"),
  sites = list(sites, "planted"),
  elsewhere = list(other_sites, "VARSBM_WEBS"),
  known = list(known_labels, "VARSBM_LABELLED", "VARSBM_PLANETOID"),
  dynsbm = list(faint_waves, "planted"),
  moves = list(planted_dynamics, "planted"),
  forecasts = list(forecasts, "VARSBM_WAVES"),
  waves = list(many_waves, "planted"),
  tables = list(dense_tables, "VARSBM_VALUES", "vegan", "planted"),
  ratings = list(ratings, "VARSBM_VALUES", "VARSBM_MOVIELENS", "VARSBM_PYTHON", "planted"),
  drugs = list(drug_pairs, "VARSBM_DRUGS"),
  imputation = list(completed_surveys, "VARSBM_LAWYERS", "VARSBM_WAVES", "planted"),
  paper = list(paper_values, "planted"),
  speed = list(speed, "shipped", "planted"),
  designs = list(designs, "planted"),
  covariates = list(covariates, "planted"),
  optima = list(optima, "collection"),
  choice = list(choice, "planted"),
  small = list(small_blocks, "planted"),
  accuracy = list(accuracy, "collection", "planted"),
  seal = list(seal_networks, "VARSBM_SEAL", "collection"),
  tops = list(honest_tops, "VARSBM_SEAL", "collection", "planted"),
  doubts = list(doubtful_webs, "webs", "VARSBM_CLOVER"),
  steady = list(steady_webs, "webs", "VARSBM_DTI"),
  quick = list(link_times, "collection", "shipped", "webs", "VARSBM_SEAL", "VARSBM_RIVAL"),
  links = list(large_links, "planted", "VARSBM_RIVAL"),
  scale = list(scale, "planted"),
  large = list(large_blocks, "planted"),
  unknown = list(unknown_blocks, "planted"),
  files = list(files, "planted"),
  build = list(cold_install)
)

chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names(sections)
if (!all(chosen %in% names(sections))) {
  stop("The sections are: ", toString(names(sections)), call. = FALSE)
}
cat(unlist(stamp()), sep = "\n")
for (name in chosen) {
  sources <- data_sources[unlist(sections[[name]][-1])]
  variables <- ifelse(startsWith(names(sources), "VARSBM"), paste0(names(sources), ", "), "")
  cat("\n== ", name, "\n", sprintf("Uses %s%s\n", variables, sources), sep = "")
  sections[[name]][[1]]()
}
