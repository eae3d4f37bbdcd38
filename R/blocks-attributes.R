# Which attributes tell the blocks of a result of estimateBlocks() apart.

# A row for each attribute. `spreads` has, by mode, each column's sums of squares.
attribute_table <- function(attributes, spreads, shape) {
  of_mode <- function(mode, side) {
    at <- if (side == "row") 1 else length(shape)
    spread <- spreads[[at]]
    sums <- unname(rowsum(cbind(spread$between, spread$total), mode$group))
    explained <- ifelse(sums[, 2] > 0, sums[, 1] / sums[, 2], 0)
    # What the blocks would explain of noise has a Beta law.
    freedom <- pmax(c(shape[at] - 1, mode$nodes - shape[at]), 1)
    by_chance <- stats::qbeta(1 - 0.01 / length(explained), freedom[1] / 2, freedom[2] / 2)
    highest <- spread$highest[match(seq_along(explained), mode$group)] - (at - 1) * shape[1]
    table <- data.frame(
      mode = side,
      attribute = mode$titles,
      explained,
      clear = explained > by_chance,
      highest = as.integer(ifelse(tabulate(mode$group) == 1 & explained > 0, highest, NA))
    )
    table[order(-explained), if (length(shape) > 1) TRUE else -1]
  }
  if (!is.null(attributes)) {
    `rownames<-`(do.call(rbind, unname(Map(of_mode, attributes, names(attributes)))), NULL)
  }
}

print_attribute_use <- function(x) {
  if (is.null(x$attributes)) {
    return()
  }
  print_wrapped(if (x$attributeGain > 0) {
    sprintf("The attributes help to place the nodes: they add %.1f to the bound.", x$attributeGain)
  } else {
    "The attributes do not help to place the nodes, and were left out."
  })
}

print_attributes <- function(x, most = 10) {
  if (is.null(x$attributes)) {
    return()
  }
  clear <- x$attributes[x$attributes$clear, names(x$attributes) != "clear"]
  if (nrow(clear) == 0) {
    return(cat("\nNo attribute tells the blocks apart.\n"))
  }
  cat(
    "\nAttributes that tell the blocks apart (", big_number(nrow(clear)), " of ",
    big_number(nrow(x$attributes)), "):\n",
    sep = ""
  )
  clear <- utils::head(clear[order(-clear$explained), ], most)
  clear$explained <- sprintf("%.0f%%", 100 * clear$explained)
  clear$highest <- ifelse(is.na(clear$highest), "", clear$highest)
  names(clear)[ncol(clear) - 1:0] <- c("variance explained", "highest in block")
  print(clear, row.names = FALSE)
}
