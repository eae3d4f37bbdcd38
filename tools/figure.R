# Draws the README's picture with the installed varsbm: Rscript tools/figure.R
library(varsbm)
set.seed(1)
fits <- estimateMissSBM(primarySchool$day1, vBlocks = 1:20)
picture <- plot(fits$bestModel, "imputed", dimLabels = list(row = "people", col = "people")) +
  ggplot2::labs(title = "A primary school's contacts, sorted by fitted block")
ggplot2::ggsave("man/figures/school.png", picture, width = 5.6, height = 4.6, dpi = 100)
