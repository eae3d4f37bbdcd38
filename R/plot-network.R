# Nodes and edges in the plane, or the blocks that stand for them in a large network.

most_drawn_nodes <- 3000
most_drawn_edges <- 20000

# `panels` has a plotted() for each layer that is shown of the `whole` network.
plot_network <- function(panels, whole = NULL) {
  need_package("igraph", task = "The plot \"network\"")
  largest <- max(vapply(panels, \(x) x$network$nbNodes, 0))
  pooled <- largest > most_drawn_nodes / sqrt(length(panels))
  axes <- lapply(panels, plot_axes)
  sets <- list(mode_titles(node_sets(panels[[1]]$network)))
  if (has_sets(whole)) {
    sets <- lapply(seq_along(panels), \(at) set_names(whole)[layer_sets(whole, at)])
  }
  graphs <- Map(panel_graph, panels, axes, sets, pooled)
  # Sites have nodes of their own. Other panels share one layout, and sets one panel too.
  apart <- has_sites(whole) && !has_waves(whole) && !pooled
  found <- if (apart) lapply(names(graphs), \(at) laid_out(graphs[at])) else list(laid_out(graphs))
  parts <- lapply(c(nodes = "nodes", edges = "edges"), \(part) stacked(lapply(found, `[[`, part)))
  faceted <- length(panels) > 1 && !has_sets(whole)
  parts$nodes <- parts$nodes[faceted | !duplicated(parts$nodes$id), ]
  parts <- lapply(parts, \(x) replace(x, "layer", list(factor(x$panel, names(panels)))))
  count <- nrow(parts$edges)
  parts$edges <- parts$edges[sample.int(count, min(count, most_drawn_edges)), ]
  caption <- c(
    if (pooled) "A point stands for many nodes", marks_caption(do.call(c, unname(axes))),
    if (count > most_drawn_edges) paste("A sample of", big_number(most_drawn_edges), "edges"),
    left_out_caption(whole, if (faceted) length(panels) else Inf)
  )
  directed <- all(vapply(panels, \(x) x$network$directed, NA))
  draw_graph(parts$nodes, parts$edges, pooled, directed, if (faceted) "layer") +
    ggplot2::labs(fill = if (axes[[1]][[1]]$level > 1) "Group" else "Block") +
    ggplot2::labs(caption = if (length(caption) > 0) paste(caption, collapse = ". "))
}

# Tables of the `nodes` and `edges` of one panel; if `pooled`, a block is one node.
panel_graph <- function(x, axes, sets, pooled) {
  of_axis <- function(axis, set) {
    block <- axis$marks[axis$labels]
    # Nodes that are not placed have no edges, so any group can take them.
    axis$group <- if (pooled) replace(block, is.na(block), 1L) else seq_along(block)
    kept <- seq_len(max(axis$group))
    id <- if (pooled) kept else node_ids(list(nodeNames = axis$names), kept)
    axis$nodes <- data.frame(id = paste(set, id), set, block = if (pooled) kept else block)
    axis$nodes$size <- tabulate(axis$group[!pooled | !is.na(block)], length(kept))
    trait <- axis[["by"]]
    axis$nodes$by <- if (pooled && !is.null(trait)) typical(trait, block, kept) else trait
    axis
  }
  axes <- Map(of_axis, axes, rep_len(sets, 2))
  counts <- sum_by_cell(x$network$edges, axes)
  cells <- which(counts > 0, arr.ind = TRUE)
  once <- if (x$network$directed) cells[, 1] != cells[, 2] else cells[, 1] < cells[, 2]
  cells <- cells[once | is_two_mode(x$network), , drop = FALSE]
  nodes <- unique(rbind(axes[[1]]$nodes, axes[[2]]$nodes))
  edges <- data.frame(from = axes[[1]]$nodes$id[cells[, 1]], to = axes[[2]]$nodes$id[cells[, 2]])
  list(nodes = nodes[nodes$size > 0, ], edges = cbind(edges, count = counts[cells]))
}

# For each of the `kept` blocks, the mean of a numeric trait, or a factor's commonest level.
typical <- function(trait, block, kept) {
  of_block <- function(own) {
    if (is.factor(own)) own[which.max(tabulate(own)[own])][1] else mean(own, na.rm = TRUE)
  }
  unlist(lapply(split(trait, factor(block, kept)), of_block), use.names = FALSE)
}

# The nodes and edges of these graphs, with their `panel`, at the places of one layout.
laid_out <- function(graphs) {
  names(graphs) <- if (is.null(names(graphs))) "" else names(graphs)
  nodes <- stacked(lapply(graphs, `[[`, "nodes"), "panel")
  edges <- stacked(lapply(graphs, `[[`, "edges"), "panel")
  each <- nodes[!duplicated(nodes$id), ]
  ends <- lapply(edges[c("from", "to")], match, each$id)
  ties <- Matrix::sparseMatrix(ends$from, ends$to, x = edges$count, dims = rep(nrow(each), 2))
  ties <- ties + Matrix::t(ties)
  # A large layout gets few steps, so each node starts at its block's place.
  block <- factor(paste(each$set, each$block))
  pooling <- Matrix::fac2sparse(block)
  start <- spring_layout(pooling %*% ties %*% Matrix::t(pooling))[block, , drop = FALSE]
  start <- sqrt(nrow(each)) * (start + stats::rnorm(length(start), 0, 0.5 / sqrt(nlevels(block))))
  at <- spring_layout(ties, start)
  nodes[c("x", "y")] <- as.data.frame(at[match(nodes$id, each$id), , drop = FALSE])
  edges[c("x", "y", "xend", "yend")] <- data.frame(lapply(ends, \(end) at[end, , drop = FALSE]))
  list(nodes = nodes, edges = edges)
}

# Fruchterman and Reingold's, within a square from -1 to 1. Ties of busy nodes pull less.
spring_layout <- function(ties, start = NULL) {
  cells <- Matrix::summary(Matrix::triu(ties, 1))
  degrees <- Matrix::rowSums(ties)
  graph <- igraph::make_graph(rbind(cells$i, cells$j), n = nrow(ties), directed = FALSE)
  weights <- 4 * cells$x / sqrt(degrees[cells$i] * degrees[cells$j])
  steps <- ceiling(min(500, 5e8 / (nrow(ties)^2 + 10 * nrow(cells))))
  at <- igraph::layout_with_fr(graph, start, niter = steps, grid = "nogrid", weights = weights)
  at <- sweep(at, 2, (apply(at, 2, min) + apply(at, 2, max)) / 2)
  at / max(abs(at), 1e-300)
}

# With a trait, each picture is drawn twice: coloured by block, and by the trait.
draw_graph <- function(nodes, edges, pooled, directed, facets) {
  several <- length(unique(nodes$set)) > 1
  nodes <- nodes[order(nodes$set, nodes$block), ]
  titles <- ifelse(is.na(nodes$block), NA, trimws(paste(if (several) nodes$set, nodes$block)))
  nodes$title <- factor(titles, unique(titles))
  blocks <- nlevels(nodes$title)
  point <- min(3.5, max(0.8, 35 / sqrt(nrow(nodes))))
  points <- function(view, mapping) {
    if (pooled) mapping$size <- as.name("size")
    size <- if (!pooled) list(size = point)
    do.call(ggplot2::geom_point, c(list(mapping, cbind(nodes, view), stroke = 0.1), size))
  }
  arrow <- if (directed && nrow(edges) <= 500) ggplot2::arrow(20, ggplot2::unit(1.5, "mm"))
  if (!is.null(arrow)) {
    # Arrows stop short of the points.
    along <- edges[c("xend", "yend")] - edges[c("x", "y")]
    short <- pmin(0.5, (0.025 + 0.04 * pooled) / sqrt(rowSums(along^2)))
    edges[c("xend", "yend")] <- edges[c("xend", "yend")] - short * along
  }
  faint <- min(0.6, 12 / sqrt(nrow(edges)))
  lines <- columns(xend = "xend", yend = "yend", linewidth = "count")
  has_trait <- !is.null(nodes[["by"]])
  facets <- c(facets, if (has_trait) "view")
  shapes <- rep_len(21:25, length(unique(nodes$set)))
  ggplot2::ggplot(nodes, columns(x = "x", y = "y")) +
    ggplot2::geom_segment(lines, edges, colour = "grey40", alpha = faint, arrow = arrow) +
    points("Blocks", columns(fill = "title", shape = "set")) +
    (if (has_trait) list(points("Trait", columns(colour = "by")), trait_scale(nodes$by))) +
    (if (pooled) ggplot2::geom_text(columns(label = "block"), size = 2.7, nudge_y = 0.14)) +
    ggplot2::scale_fill_manual(values = distinct_colours(blocks), na.value = "grey80") +
    ggplot2::scale_shape_manual("Nodes", values = shapes) +
    ggplot2::guides(shape = if (several) large_keys(fill = "grey40") else "none") +
    ggplot2::scale_size_area("Size", max_size = 8, n.breaks = 3) +
    ggplot2::scale_linewidth(
      "Edges", range = c(0.2, 0.2 + 2 * pooled), guide = if (pooled) "legend" else "none"
    ) +
    ggplot2::guides(fill = if (pooled || blocks > most_marks) "none" else large_keys(shape = 21)) +
    (if (!is.null(facets)) ggplot2::facet_wrap(facets, ncol = if (has_trait) 2)) +
    ggplot2::coord_fixed() +
    blank_theme()
}
