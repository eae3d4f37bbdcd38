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
#' `directed = FALSE`, one triangle may be left all 0 or all `NA`. A `dist` is read as its matrix.
#'
#' @section Tables of pairs:
#' An edge list has a row for each pair, and two columns of nodes. `ends` says which two. Without
#' it, they are the columns called `from` and `to` (or `source` and `target`, `sender` and
#' `receiver`, and the like). Failing that, they are the first two, if the table leaves no doubt:
#' no other column could hold nodes, or those two alone hold names, or they share far more ids than
#' any other two. Otherwise, an error shows the first rows and the calls that could read them.
#'
#' `value` says which column holds the values. Without it, that is the column with a name such as
#' `weight`, `count` or `tie`, or else the only other column of numbers. A message names any column
#' of numbers that is used or left out, unless its name says what it is, as `year` and `id` do.
#' Loops are dropped. Nodes are sorted by name, unless `nodes` gives their order.
#'
#' Tables given as `missing` and `observed`, and the pairs that [scoreLinks()] and
#' [predict()][predict.varsbm_fit()] take, are read in the same way, but `ends` and `value` apply to
#' `x` alone. In those tables, a number is a node's name if the edge list called its nodes by
#' numbers, and otherwise its position. Text is always a name.
#'
#' @section Repeated pairs:
#' By default, a repeated edge counts once, repeated counts are added up, and you are told of
#' either. A pair that is listed once in each order counts once if the network is undirected or has
#' two modes, and must have the same value both times. The edges of an undirected graph have no
#' order, so there it is a repeat.
#' `repeats` sets the rule instead:
#'
#' * `"once"` keeps one row. Rows that differ in value are an error.
#' * `"add"` sums the rows, in both orders if the network is undirected. A row with no value, or
#'   with `NA`, counts 1; but a pair whose rows are all `NA` stays missing.
#' * `"mean"` averages the rows that are not `NA`.
#'
#' @section Files:
#' A file's format is recognised from its content, whatever its name. It can be compressed with
#' gzip, bzip2 or xz, or be the only file in a zip archive, which needs the package zip. An archive
#' that was cut short is refused.
#'
#' In a text table, fields can be separated by commas, semicolons, tabs, bars or spaces. Ids such as
#' `007`, `1.10` and `NA` stay as they are. Titles above the table are skipped, and so are comments,
#' which start with `#` or `%` and a space. A line with too many or too few fields, or with an
#' unclosed quote, is an error that gives its number. Files from Gephi, SNAP and KONECT say for
#' themselves whether they are directed. UTF-8 and UTF-16 are recognised. Any other encoding is
#' guessed by [stringi::stri_enc_detect()], and you are told which, or asked for `encoding`.
#'
#' The first line is a header if its words are unlike the cells below, and otherwise a row. Where it
#' could be either, as with two names that occur nowhere else, the file is refused. `ends` settles
#' it: give the two titles if the line is a header, or `c("V1", "V2")` if it is a row. Positions in
#' `ends` do not. A file of `nodes` or of other pairs has no `ends`, and gets a warning instead.
#'
#' An Excel workbook (`.xlsx` or `.xls`) is read like a text table, and needs the package readxl.
#' The sheet that is read is the first with "edge" in its name (for nodes and attributes, "node"),
#' or else the first that is not empty.
#' A cell with an error, such as `#REF!`, reads as a blank. In place of a value, it gives a missing
#' pair and a warning; in place of a node or a whole row, it is refused.
#'
#' @section Graph files:
#' | format | notes |
#' |---|---|
#' | GraphML | Needs the package xml2. Hyperedges and entities are refused. |
#' | GEXF | Likewise. Times are ignored. An edge's `kind` is an attribute, and can be the `layer`. |
#' | GML | Values can also be called `value`. |
#' | Pajek (`.net`, `.paj`) | Times, partitions and vectors are skipped. |
#' | UCINET DL | Directed unless symmetric. The cells `.` and `1e38` are missing pairs. |
#' | Matrix Market | Read as a matrix. Repeated entries add up, and `1e308` is a missing pair. |
#'
#' A node's name is its attribute `name`, or else `label`, or else `id`. In GML and Pajek, codes for
#' characters, such as `&#235;`, need the package xml2. There are two modes if the file gives their
#' sizes, or if the nodes have an attribute `type` or `bipartite` with two values and every edge
#' joins one of each.
#'
#' An edge's value is its attribute `weight`, in upper or lower case, unless `value` names another.
#' Other attributes that hold numbers are named in a message. Where only some edges have a weight,
#' the others get the file's default. If there is none, they are missing pairs in GraphML and GML,
#' and count 1 in the other formats. In Pajek's lists of neighbours, a minus sign gives -1.
#'
#' An edge has the file's default direction unless it gives its own; a word that is not a direction
#' leaves the default. A file with both directed and undirected edges is read as directed, with a
#' message.
#'
#' If a file holds several graphs, relations or matrices, the first is read, with a warning; choose
#' one by giving its name as `value`. A list of edges in Pajek or DL does not say how long it is, so
#' a file that was cut exactly at the end of a line cannot be told from a whole one.
#'
#' @section Graph objects:
#' An igraph, tidygraph or network object gives its own direction, and its names, values and modes
#' as a file does. Attributes with numbers that are not used are named in a message. An edge whose
#' weight is `NA`, or that a network object marks as missing, is a missing pair. For a function that
#' needs one mode, such as [estimateMissSBM()], read a bipartite graph with `twoMode = FALSE`.
#'
#' @section Layers:
#' Layers are different relations among the same nodes. [estimateBlocks()] finds one set of blocks
#' for them all. Give them in one of three ways.
#'
#' * `layer` names the column, or the edge attribute, that says which layer each edge is in.
#' * `x` is an array or a table with three dimensions, of which the third holds the layers.
#' * `x` is a list of networks. They can differ in their values, their direction and their missing
#'   pairs. Nodes are matched by name.
#'
#' The other arguments apply to each layer, and a layer with no name is called by its position.
#'
#' A node that a matrix or a graph lacks is *absent* from that layer: its pairs do not exist there,
#' and are never counted, ranked or drawn. A node that is present with `NA` is unobserved instead.
#' An edge list cannot name a node with no edge, so it is taken to have every node of every layer.
#' To say that it has only some, give `nodes` as a list by layer.
#'
#' @section Sets of nodes:
#' Layers can join different kinds, or *sets*, of node: plants with bees in one, and with ants in
#' another. `sets` names the rows and the columns of each layer, as in `list(visits = c("plants",
#' "bees"), guards = c("plants", "ants"))`. The same name twice makes a layer of one mode. The names
#' of the matrices' `dimnames()` say the same.
#'
#' Two-mode layers that share only their rows, or only their columns, need no `sets`. The shared set
#' is then called `row` or `col`, and each other set after its layer.
#'
#' @section Waves:
#' Waves are one relation at several times, between which nodes can change block. Name the column
#' that holds each edge's wave as `time`, or give a list or an array with `time = TRUE`. Nodes are
#' matched, and can be absent, as in layers. A table of `nodes` that also has the column `time` says
#' who is present in each wave. A wave that was lost can be all `NA`.
#'
#' A column is ordered as numbers, as dates or by a factor's levels. Text must be dates such as
#' `2024-03-01`, or one word with a number, as in `wave 2`. A list or an array keeps its order,
#' unless such names were merely sorted as text, with `10` before `2`. Only the order counts, and
#' not how far apart the waves are. Times of single events are refused: [cut()] them into waves.
#'
#' @section Sites:
#' Sites are separate networks of one kind, such as classrooms, villages or food webs. A node
#' belongs to one site, even if its name recurs in another, and two nodes of different sites are no
#' pair. Give a list or an array with `site = TRUE`, or name the column that holds each edge's site.
#'
#' @param x A base matrix or table, any matrix of the Matrix package, a `dist`, a data frame
#'   (adjacency matrix or edge list), a two-column matrix of node ids, a string that is the path of
#'   a file, a connection, or an igraph, tidygraph or network object. A connection that is open is
#'   read from where it stands, and stays open. A list of these, or an array with three dimensions,
#'   gives layers.
#' @param missing A table of the pairs that were not observed, as a data frame, a matrix or a path;
#'   or `"unlisted"` if all pairs that `x` does not list are missing, as with ratings.
#' @param observed Likewise, a table of all the pairs that were observed, edges included.
#' @param observedNodes A vector of nodes, or a logical vector with a value for each node: those
#'   whose rows and columns were observed. With two modes, a `list(row = , col = )` of such vectors.
#' @param observedSenders Likewise, a vector of the respondents of a survey: their rows were
#'   observed, and no others. The network is then directed. Give at most one of `missing`,
#'   `observed`, `observedNodes` and `observedSenders`.
#' @param nodes For an edge list: a vector of all node names, a data frame of nodes, or the path of
#'   a file that lists them, which keeps isolated nodes and sets the order; or their number, if they
#'   are numbered from 1 or from 0. With two modes, a `list(row = , col = )` of these. If `x` is
#'   a list of layers, it can also be a list with an entry for each layer, or named by some of them.
#' @param directed `TRUE`, `FALSE`, or `NULL`: an edge list is then undirected, a matrix is
#'   directed if it is asymmetric, and a graph object says for itself.
#' @param value A string or a number: the name or position of the column that holds the values, or
#'   the name of an edge attribute. `FALSE` if every listed pair is an edge, or `NULL` to find it.
#' @param na A vector of numbers or strings: values that mean "not observed", such as `c(9, 10)`.
#' @param twoMode Logical: are the rows and the columns, or the two columns of an edge list,
#'   different kinds of node? A name may then occur in both. `NULL` means yes for a graph object
#'   that says so, and for a rectangular matrix whose rows and columns share at most a tenth of
#'   their names.
#' @param ends Two strings or two numbers: the names or positions of the columns that hold the
#'   nodes, with the sender or the first mode first. `FALSE` if the table is a matrix rather than a
#'   list of pairs, or `NULL` to find out.
#' @param repeats A string, `"once"`, `"add"` or `"mean"`: what a pair that is listed several times
#'   is worth. See "Repeated pairs".
#' @param encoding A string from [iconvlist()], such as `"latin1"`: the encoding of every file in
#'   this call. `NULL` to guess it.
#' @param layer A string or a number: the name or position of the column, or the name of the edge
#'   attribute, that splits the edges into layers.
#' @param time A string or a number: the name or position of the column, or the name of the edge
#'   attribute, that splits the edges into waves. `TRUE` if the networks of a list or an array are
#'   waves.
#' @param site A string or a number: the name or position of the column, or the name of the edge
#'   attribute, that splits the edges into sites. `TRUE` if the networks of a list or an array are
#'   sites.
#' @param sets A list by layer of two strings: the kinds of node in its rows and in its columns.
#' @param samples For a correlation matrix: a whole number of at least 3, the number of samples from
#'   which the correlations were computed. If they are over pairwise-complete samples, give the
#'   fewest samples of any pair. `FALSE` if its cells are independent measurements. With `NULL`,
#'   [estimateBlocks()] takes the number from the matrix's rank, and asks for it where the rank does
#'   not tell. It applies to every layer.
#' @param ... Not used.
#' @return A list of class `varsbm_network`, with the fields `nbNodes`, `nodeNames`, `directed`,
#'   `nbEdges` and `nbMissing`. It stores the edges and the smallest description of what was
#'   observed. `as.matrix()` gives its adjacency matrix. With layers, the last three fields have an
#'   entry for each, and `layers` is a named list of the single networks. A network also has the
#'   field `samples` if that was given, and `unitDiagonal = TRUE` if it came from a symmetric matrix
#'   that could hold correlations: 1 on the diagonal, and fractions from -1 to 1 elsewhere.
#'   `covariances = TRUE` marks a full, signed matrix that is positive definite with its diagonal.
#'   Waves and sites are kept in `layers` too, and `modes` lists the nodes of each set.
#' @seealso [varsbm-limits]
#' @examples
#' # Di did not answer the survey, so whom she would name is unknown.
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("Friends, spring term", "ego;alter", "Ann;Bo", "Bo;Cy", "Cy;Di"), file)
#' as.matrix(partialNetwork(file, observedSenders = c("Ann", "Bo", "Cy")))
#'
#' # The nodes are not the first two columns, and each row is one meeting.
#' meetings <- data.frame(time = 1:3, who = c("Ann", "Bo", "Bo"), whom = c("Bo", "Cy", "Cy"))
#' as.matrix(partialNetwork(meetings, ends = c("who", "whom"), repeats = "add"))
#'
#' # From a fit back to a table of nodes, and to a graph: match by name, never by order.
#' people <- data.frame(id = rev(rownames(primarySchool$day1)))
#' blocks <- labels(estimateBlocks(primarySchool$day1, 4))
#' people$block <- blocks[as.character(people$id)]
#' head(people, 3)
#' if (requireNamespace("igraph", quietly = TRUE)) {
#'   met <- replace(primarySchool$day1, is.na(primarySchool$day1), 0)
#'   graph <- igraph::graph_from_adjacency_matrix(met, "undirected")
#'   igraph::V(graph)$block <- blocks[igraph::V(graph)$name]
#' }
#' @order 1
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
  twoMode = NULL,
  ends = NULL,
  repeats = NULL,
  encoding = NULL,
  layer = NULL,
  time = NULL,
  site = NULL,
  sets = NULL,
  samples = NULL
) {
  check_given("x")
  if (!is.null(samples) && !isFALSE(samples)) {
    samples <- check_count(samples, "samples", least = 3)
  }
  how <- mget(setdiff(names(formals(partialNetwork)), c("x", "samples")))
  network <- read_input(x, "x", Filter(Negate(is.null), how))
  if (is.null(samples)) network else with_samples(network, samples)
}

with_samples <- function(network, samples) {
  if (has_layers(network)) {
    network$layers <- lapply(network$layers, with_samples, samples)
  } else {
    network$samples <- samples
  }
  network
}

observation_names <- c("missing", "observed", "observedNodes", "observedSenders")

check_how <- function(how) {
  for (flag in intersect(c("directed", "twoMode"), names(how))) {
    how[[flag]] <- check_flag(how[[flag]], flag)
  }
  if (sum(observation_names %in% names(how)) > 1) {
    abort("argument", "Give at most one of `", paste(observation_names, collapse = "`, `"), "`.")
  }
  check_columns(how[["value"]], "value", 1, "the name or position of a column, or FALSE")
  check_columns(how[["ends"]], "ends", 2, "the names or positions of two columns, or FALSE")
  if (!isTRUE(how[[split_argument(how)]])) {
    how$layer <- how[[split_argument(how)]]
  }
  check_columns(how[["layer"]], split_argument(how), 1, "the name or position of a column")
  if (is.character(how[["ends"]])) {
    how$ends <- clean_text(how$ends, "ends")
  }
  if (!is.null(how[["repeats"]])) {
    how$repeats <- check_choice(how$repeats, "repeats", c("once", "add", "mean"))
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
  with_files_opened(how)
}

check_columns <- function(columns, name, count, wanted) {
  usable <- is.character(columns) || is.numeric(columns) && all(is_whole(columns) & columns >= 1)
  valid <- usable && length(columns) == count && !anyNA(columns) && !anyDuplicated(columns)
  if (!is.null(columns) && !isFALSE(columns) && !valid) {
    abort_argument(name, wanted, columns)
  }
}

with_files_opened <- function(how) {
  given <- how[["encoding"]]
  # read.csv() has this name for UTF-8 with a byte-order mark.
  how$encoding <- encoding <- if (is_path(given) && nzchar(given)) sub("-BOM$", "", given)
  if (!is.null(given) && inherits(try(iconv("", encoding, "UTF-8"), silent = TRUE), "try-error")) {
    abort_argument("encoding", "one of iconvlist(), such as \"latin1\"", given)
  }
  open <- function(x, name) {
    if (is.list(x) && !is.data.frame(x)) lapply(x, open, name) else opened(x, name, encoding)
  }
  files <- intersect(c(if (!how$unlisted) "missing", "observed", "nodes"), names(how))
  how[files] <- Map(open, how[files], files)
  how
}

# The user's call with these arguments changed. A long argument is left as its name.
advised_call <- function(how, ...) {
  given <- how[intersect(names(formals(partialNetwork)), names(how))]
  given$layer <- if (split_argument(how) == "layer") given[["layer"]]
  arguments <- utils::modifyList(c(list(), given), list(...))
  written <- function(value, name) {
    paste(name, "=", if (is.atomic(value) && length(value) <= 4) deparse1(value) else name)
  }
  arguments <- unlist(Map(written, arguments, names(arguments)))
  paste0("partialNetwork(", toString(c("x", arguments)), ")")
}

# Other functions lack the arguments that the readers advise, so say where those go.
with_advice <- function(value, name) {
  arguments <- paste(names(formals(partialNetwork))[-1], collapse = "|")
  amend <- function(said) {
    if (has(paste0("`(", arguments, ")( =|`)|partialNetwork\\(x,"), said$message)) {
      said$message <- paste0(
        trimws(said$message, "right"), " To give such arguments, call partialNetwork() with your `",
        name, "` as its `x`, and pass on the result.", if (inherits(said, "message")) "\n"
      )
      switch(class(said)[3], error = stop, warning = warning, message = message)(said)
      tryInvokeRestart(if (inherits(said, "message")) "muffleMessage" else "muffleWarning")
    }
  }
  withCallingHandlers(value, varsbm_error = amend, varsbm_warning = amend, varsbm_message = amend)
}

# A network or layers. `name` is what the caller calls its argument, and `how` holds
# partialNetwork()'s other arguments. Unless the caller is `general`, it needs edges of 0 or 1.
read_any <- function(x, name, how = list(), general = TRUE) {
  with_advice(read_input(x, name, how, general), name)
}

read_input <- function(x, name, how, general = TRUE) {
  how <- how[!names(how) %in% c("layer", "site", "time") | !vapply(how, isFALSE, NA)]
  given <- intersect(c("time", "site", "layer", "sets"), names(how))
  if (length(given) > 1 && given[1] != "layer") {
    advice <- paste0("leave `", given[2], "` or `", given[1], "` out.")
    abort("argument", "Waves and sites have one relation each, and cannot be combined: ", advice)
  }
  network <- read_networks(x, name, how, general)
  if ("time" %in% given) new_waves(network) else network
}

read_networks <- function(x, name, how, general) {
  if (is.array(x) && length(dim(x)) == 3) {
    return(read_layers(array_layers(x, name, how), name, replace(how, "ends", FALSE)))
  }
  if (is_plain_list(x)) {
    return(read_layers(x, name, how))
  }
  if (inherits(x, "varsbm_network")) {
    same <- list(directed = unname(x$directed), twoMode = is_two_mode(x))
    if (!all(vapply(names(how), function(entry) identical(how[[entry]], same[[entry]]), NA))) {
      abort("argument", "`", name, "` is a partialNetwork() already: start again from its data.")
    }
    return(check_format(x))
  }
  how <- c(check_how(how), general = general)
  if (!is.null(how[["layer"]])) {
    return(split_layers_of(x, name, how))
  }
  for (argument in intersect(c("time", "site", "sets"), names(how))) {
    advice <- paste0("give `", if (argument == "sets") "layer" else argument, "` a column's name")
    advice <- paste0("make `", name, "` a list, or ", advice, ".")
    abort("argument", "`", argument, "` needs several networks: ", advice)
  }
  source <- network_source(x, name, how)
  network_from_source(source, source$name, how)
}

# The same for a caller that needs a single network; and one mode, unless it is `general`.
read_network <- function(x, name, how = list(), general = FALSE) {
  network <- read_any(x, name, how, general)
  if (has_layers(network)) {
    abort_layers(network, name)
  }
  if (!general && is_two_mode(network)) {
    abort_input(
      name, "has two kinds of node, and this function needs one. Use estimateBlocks(); or, for a ",
      "graph, pass on partialNetwork(x, twoMode = FALSE)."
    )
  }
  with_advice(if (!general) check_binary(network, name), name)
  network
}

# A source has `nodes`, and says whether its pairs are `ordered` and whether it must be `directed`.
# It holds either the cells `x` of a matrix (with `p` and `i` if sparse), or `pairs` and any
# `values`.
network_source <- function(x, name, how) {
  x <- opened(x, name, how[["encoding"]])
  if (!is.null(how[["ends"]]) && !is_table(x) && !is.matrix(x)) {
    warn_ignored("ends", paste0("`", name, "` is not a table"))
  }
  source <- as_source(x, name, how)
  source$name <- if (is.null(source[["name"]])) name else source[["name"]]
  if (!is.null(how[["nodes"]]) && !isTRUE(source$usedNodes)) {
    source$nodes <- renamed_nodes(source$nodes, how[["nodes"]], name)
  }
  source
}

as_source <- function(x, name, how) UseMethod("as_source")

# A matrix can have any class, or none.
#' @export
as_source.default <- function(x, name, how) {
  if (!is.matrix(x) && !inherits(x, "Matrix")) {
    abort_argument(name, "an adjacency matrix, an edge list, a file's path or a graph object", x)
  }
  # `ends` says whether a matrix lists pairs.
  listed <- if (is.null(how[["ends"]])) is_id_matrix(x) else is.matrix(x) && !isFALSE(how$ends)
  if (listed) as_source(as_table(x, name, how), name, how) else matrix_source(x, name, how)
}

#' @export
as_source.data.frame <- function(x, name, how) as_source(as_table(x, name, how), name, how)

#' @export
as_source.varsbm_file <- function(x, name, how) {
  if (is_table(x)) {
    return(as_source(as_table(x, name, how), name, how))
  }
  graph_file_source(x$bytes, x$format, name, how)
}

#' @export
as_source.dist <- function(x, name, how) {
  c(matrix_source(as_plain_matrix(x, name), name, how), list(declared = TRUE))
}

renamed_nodes <- function(own, given, name) {
  if (is_two_mode(own)) {
    return(do.call(two_mode_set, Map(renamed_nodes, own$modes, by_mode(given, "nodes"), name)))
  }
  count <- own$nbNodes
  given <- listed_ids(given, own$nodeNames)
  if (is_number(given) && given == count) {
    return(own)
  }
  names <- if (is.atomic(given) && length(given) == count) id_text(given, "nodes")
  others <- !is.null(own$nodeNames) && !identical(names, id_text(own$nodeNames, name))
  if (is.null(names) || others) {
    abort("argument", "`nodes` does not match the ", count, " nodes of `", name, "`: leave it out.")
  }
  node_set(count, check_node_names(names, "nodes"), is.numeric(given))
}
