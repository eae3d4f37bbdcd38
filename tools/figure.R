# Draws the README's picture with the installed varsbm: Rscript tools/figure.R
library(varsbm)
set.seed(1)
flights <- partialNetwork(system.file("extdata", "flights.csv", package = "varsbm"))
picture <- plot(estimateBlocks(flights), dimLabels = list(row = "airports", col = "airports")) +
  ggplot2::labs(title = "Flights between US airports, sorted by block")
ggplot2::ggsave("man/figures/flights.png", picture, width = 5.6, height = 4.6, dpi = 170)
