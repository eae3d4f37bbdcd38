# Draws the README's picture with the installed varsbm: Rscript tools/figure.R
library(varsbm)
set.seed(1)
votes <- partialNetwork(unVotes, ends = 1:2, value = "yes", missing = "unlisted", twoMode = TRUE)
picture <- plot(estimateBlocks(votes), dimLabels = list(row = "countries", col = "roll calls")) +
  ggplot2::labs(title = "Votes in favour at the United Nations, sorted by block")
ggplot2::ggsave("man/figures/votes.png", picture, width = 5.6, height = 4.6, dpi = 170)
