#' A partly observed network
#'
#' Reads a network from a matrix, a table, a file or a graph object, and puts it in the one form
#' that the package works on. Every function that takes a network calls this, so you need it only to
#' say more about the data, or to read a large network once. Where an input can be read in two ways,
#' a warning names the argument that settles it.
#'
#' @section Matrices:
#' A cell is 0 (no edge), `NA` (not observed), or the edge's value: 1, a count or a real number. The
#' diagonal is ignored. Columns are matched to rows by name, and a table may hold the names in its
#' first column. An asymmetric matrix is a directed network, with senders in rows. With
#' `directed = FALSE`, one triangle may be left all 0 or all `NA`.
#'
#' @section Tables of pairs:
#' An edge list has two columns of nodes: those called `from` and `to` (or `source` and `target`,
#' `sender` and `receiver`, `ego` and `alter`), or else the first two. The values are in the only
#' other column of numbers, or in the one with a name such as `weight`, `count` or `tie`; if that is
#' not clear, an error asks for `value`. Loops are dropped. A repeated edge counts once, and
#' repeated counts are added up. Nodes are sorted by name, unless `nodes` gives their order.
#'
#' The same rules hold for `missing` and `observed`, and for the pairs that [scoreLinks()] and
#' [predict()][predict.varsbm_fit()] take. There a number is a node's name if the edge list called
#' its nodes by numbers, and otherwise its position. Text is always a name.
#'
#' @section Files:
#' Fields can be separated by commas, semicolons, tabs or spaces. The encoding can be UTF-8, UTF-16
#' or a Windows code page, and the file can be compressed with gzip, bzip2 or xz. Titles above the
#' table and comments that start with `#` or `%` are skipped. Files from Gephi, SNAP and KONECT say
#' for themselves whether they are directed. Ids such as `007`, `1.10` and `NA` stay as they are.
#'
#' @section Graph objects:
#' An igraph, tidygraph or network object gives its own direction, names, modes and missing edges.
#' Its values are the attribute `weight`, if it has one.
#'
#' @param x A base matrix or table, any matrix of the Matrix package, a data frame (adjacency
#'   matrix or edge list), a two-column matrix of node ids, a string that is the path of a text
#'   file, or an igraph, tidygraph or network object.
#' @param missing A table of the pairs that were not observed; or `"unlisted"` if all pairs that `x`
#'   does not list are missing, as with ratings.
#' @param observed A table of all the pairs that were observed, edges included.
#' @param observedNodes A vector of nodes, or a logical vector with a value for each node: those
#'   whose rows and columns were observed. With two modes, a `list(row = , col = )` of such vectors.
#' @param observedSenders Likewise, the respondents of a survey: their rows were observed, and no
#'   others. The network is then directed. Give at most one of these four arguments.
#' @param nodes For an edge list: a vector of all node names or a data frame of nodes, which keeps
#'   isolated nodes and sets the order; or their number, if they are numbered from 1 or from 0. With
#'   two modes, a `list(row = , col = )`.
#' @param directed `TRUE`, `FALSE`, or `NULL`: an edge list is then undirected, a matrix is
#'   directed if it is asymmetric, and a graph object says for itself.
#' @param value A string: the column or edge attribute that holds the values. `FALSE` if every
#'   listed pair is an edge, or `NULL` to find it.
#' @param na A vector of numbers or strings: values that mean "not observed", such as `c(9, 10)`.
#' @param twoMode Logical: are the rows and the columns, or the two columns of an edge list,
#'   different kinds of node? A name may then occur in both. `NULL` means yes for a graph object
#'   that says so, and for a rectangular matrix whose rows and columns share no name.
#' @param ... Not used.
#' @return A list of class `varsbm_network`, with the fields `nbNodes`, `nodeNames`, `directed`,
#'   `nbEdges` and `nbMissing`. It stores the edges and the smallest description of what was
#'   observed. `as.matrix()` gives its adjacency matrix.
#' @seealso [varsbm-limits]
#' @examples
#' # Di did not answer the survey, so whom she would name is unknown.
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("Friends, spring term", "ego;alter", "Ann;Bo", "Bo;Cy", "Cy;Di"), file)
#' as.matrix(partialNetwork(file, observedSenders = c("Ann", "Bo", "Cy")))
#'
#' # From a fit back to a table of nodes, and to a graph: match by name, never by order.
#' people <- data.frame(id = rev(rownames(primarySchool$day1)))
#' blocks <- mlvar(estimateMissSBM(primarySchool$day1, 4))$labels
#' people$block <- blocks[as.character(people$id)]
#' head(people, 3)
#' if (requireNamespace("igraph", quietly = TRUE)) {
#'   met <- replace(primarySchool$day1, is.na(primarySchool$day1), 0)
#'   graph <- igraph::graph_from_adjacency_matrix(met, "undirected")
#'   igraph::V(graph)$block <- blocks[igraph::V(graph)$name]
#' }
#' @export
partialNetwork <- function(
  x,
  missing = NULL,
  observed = NULL,
  observedNodes = NULL,
  nodes = NULL,
  directed = NULL,
  observedSenders = NULL,
  value = NULL,
  na = NULL,
  twoMode = NULL
) {
  check_given("x")
  how <- mget(setdiff(names(formals(partialNetwork)), "x"))
  read_network(x, "x", Filter(Negate(is.null), how), general = TRUE)
}

observation_names <- c("missing", "observed", "observedNodes", "observedSenders")

check_how <- function(how) {
  for (flag in intersect(c("directed", "twoMode"), names(how))) {
    how[[flag]] <- check_flag(how[[flag]], flag)
  }
  if (sum(observation_names %in% names(how)) > 1) {
    abort("argument", "Give at most one of `", paste(observation_names, collapse = "`, `"), "`.")
  }
  if (!is.null(how[["value"]]) && !isFALSE(how[["value"]]) && !is_path(how[["value"]])) {
    abort_argument("value", "the name of a column or attribute, or FALSE", how[["value"]])
  }
  if (!is.null(how[["na"]]) && !is.atomic(how[["na"]])) {
    abort_argument("na", "a vector of codes", how[["na"]])
  }
  if (isTRUE(how$twoMode) && isTRUE(how$directed)) {
    abort("argument", "A network with two modes has no direction: leave `directed` out.")
  }
  if (!is.null(how[["observedSenders"]]) && !isTRUE(how$twoMode)) {
    if (isFALSE(how$directed)) {
      abort("argument", "`observedSenders` needs a directed network: use `observedNodes` instead.")
    }
    how$directed <- TRUE
  }
  how$unlisted <- identical(how[["missing"]], "unlisted")
  how
}

# `name` is what the caller calls its network argument, and `how` holds partialNetwork()'s other
# arguments. Unless the caller is `general`, it needs one mode and edges of 0 or 1.
read_network <- function(x, name, how = list(), general = FALSE) {
  network <- if (inherits(x, "varsbm_network")) {
    same <- list(directed = x$directed, twoMode = is_two_mode(x))
    if (!all(vapply(names(how), function(entry) identical(how[[entry]], same[[entry]]), NA))) {
      abort("argument", "`", name, "` is a partialNetwork() already: start again from its data.")
    }
    check_format(x)
  } else {
    how <- c(check_how(how), general = general)
    network_from_source(network_source(x, name, how), name, how)
  }
  if (general) network else as_plain_network(network, name)
}

as_plain_network <- function(network, name) {
  if (is_two_mode(network) && is.null(network$asOneMode)) {
    abort(
      "input", "`", name, "` has two kinds of node, and this function needs one: use ",
      "estimateBlocks()."
    )
  }
  check_binary(network, name)
  if (!is_two_mode(network)) {
    return(network)
  }
  warn(
    "input", "`", name, "` is bipartite, but was read as one kind of node, with no edges within ",
    "each mode. estimateBlocks() fits two modes; partialNetwork(x, twoMode = FALSE) confirms one."
  )
  network$asOneMode
}

# A source has `nodes`, and says whether its pairs are `ordered` and whether it must be `directed`.
# It holds either the cells `x` of a matrix (with `p` and `i` if sparse), or `pairs` and any
# `values`.
network_source <- function(x, name, how) {
  source <- if (inherits(x, "igraph")) {
    igraph_source(x, name, how)
  } else if (inherits(x, "network")) {
    statnet_source(x, name, how)
  } else if (inherits(x, "varsbm_table")) {
    table_source(x, name, how)
  } else if (is_table(x)) {
    table_source(as_table(x, name), name, how)
  } else if (is.matrix(x) || inherits(x, "Matrix")) {
    matrix_source(x, name, how)
  } else {
    abort_argument(
      name,
      "an adjacency matrix, an edge list, a file's path, or an igraph or network object",
      x
    )
  }
  if (source$nodes$nbNodes < 2 || any(vapply(source$nodes$modes, `[[`, 0L, "nbNodes") == 0)) {
    abort("input", "`", name, "` has no pair of nodes: a network needs at least two nodes.")
  }
  if (!is.null(how[["nodes"]]) && !isTRUE(source$usedNodes)) {
    source$nodes <- renamed_nodes(source$nodes, how[["nodes"]], name)
  }
  source
}

renamed_nodes <- function(own, given, name) {
  if (is_two_mode(own)) {
    return(do.call(two_mode_set, Map(renamed_nodes, own$modes, by_mode(given, "nodes"), name)))
  }
  count <- own$nbNodes
  if (is_number(given) && given == count) {
    return(own)
  }
  names <- if (is.atomic(given) && length(given) == count) id_text(given, "nodes")
  if (
    is.null(names) || !is.null(own$nodeNames) && !identical(names, id_text(own$nodeNames, name))
  ) {
    abort("argument", "`nodes` does not match the ", count, " nodes of `", name, "`: leave it out.")
  }
  node_set(count, check_node_names(names, "nodes"), is.numeric(given))
}
