# Which attributes tell the blocks of a result of estimateBlocks() apart.

# A row for each attribute. `spreads` has, by mode, each column's sums of squares.
attribute_table <- function(attributes, spreads, shape) {
  of_mode <- function(mode, side) {
    at <- match(side, names(shape), 1)
    spread <- spreads[[at]]
    sums <- unname(rowsum(cbind(spread$between, spread$total), mode$group))
    explained <- ifelse(sums[, 2] > 0, sums[, 1] / sums[, 2], 0)
    # What the blocks would explain of noise has a Beta law.
    freedom <- pmax(c(shape[at] - 1, mode$nodes - shape[at]), 1)
    by_chance <- stats::qbeta(1 - 0.01 / length(explained), freedom[1] / 2, freedom[2] / 2)
    highest <- spread$highest[match(seq_along(explained), mode$group)] - starts_of(shape)[[at]]
    table <- data.frame(
      mode = side,
      attribute = mode$titles,
      explained,
      clear = explained > by_chance,
      highest = as.integer(ifelse(tabulate(mode$group) == 1 & explained > 0, highest, NA))
    )
    table[order(-explained), if (length(shape) > 1) TRUE else -1]
  }
  `rownames<-`(do.call(rbind, unname(Map(of_mode, attributes, names(attributes)))), NULL)
}

describe_gain <- function(gain) {
  helped <- sprintf("help to place the nodes: they add %.1f to the bound.", gain)
  if (gain > 0) helped else "do not help to place the nodes, and were left out."
}

print_attributes <- function(table, most = 10) {
  clear <- table[table$clear, names(table) != "clear"]
  if (nrow(clear) == 0) {
    return(cat("\nNo attribute tells the blocks apart.\n"))
  }
  counts <- paste(big_number(c(nrow(clear), nrow(table))), collapse = " of ")
  cat("\nAttributes that tell the blocks apart (", counts, "):\n", sep = "")
  clear <- utils::head(clear[order(-clear$explained), ], most)
  clear$explained <- sprintf("%.0f%%", 100 * clear$explained)
  clear$highest <- ifelse(is.na(clear$highest), "", clear$highest)
  names(clear)[ncol(clear) - 1:0] <- c("variance explained", "highest in block")
  print(clear, row.names = FALSE)
}
