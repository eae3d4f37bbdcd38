template:
  bootstrap: 3

reference:
  - title: Networks
    contents: [partialNetwork, plot.varsbm_network, observeNetwork, sampleSBM, primarySchool, coauthorship, unVotes, pollination]
  - title: Block models
    contents: [estimateBlocks, plot.varsbm_blocks, as.hclust.varsbm_blocks, as.dist.varsbm_blocks, estimateMissSBM, missSBM_param, l1_similarity, crossValidate, mlvar]
  - title: Fitted models
    contents: [varsbm-generics, checkFit, sampleLabels, tidy.varsbm_blocks, missSBM_collection, missSBM_fit, fittedSBM, fittedSampling, coef.varsbm_fit, plot.varsbm_fit]
  - title: Links and values
    contents: [estimateLinks, estimateValues, imputeNetwork, predict.varsbm_fit, topLinks, scoreLinks, misclassified]
  - title: Limits
    contents: [varsbm-limits]

articles:
  - title: Guides
    navbar: ~
    contents: [varsbm, missing-links, gaps, two-modes, sites, waves]
  - title: Coming from another package
    navbar: Coming from another package
    contents: [from-sbm, from-missSBM]
  - title: Methods and measurements
    navbar: Methods and measurements
    contents: [school, paper, methods, performance]
