# The methods of estimateBlocks()'s results serve the other block models too. They are registered
# under each class, since a saved result cannot gain a class that all would share.

#' @exportS3Method ggplot2::autoplot
autoplot.varsbm_blocks <- function(object, ...) plot(object, ...) # nolint: object_name.

#' @evalNamespace shared_methods()
NULL

shared_methods <- function() {
  generics <- c(
    "AIC", "BIC", "augment", "confint", "glance", "labels", "logLik", "nobs", "residuals",
    "simulate", "tidy"
  )
  kinds <- c("collection", "fit", "mlvar", "sbm")
  plotted <- c(kinds, "check", "cv", "links", "network", "score")
  c(
    sprintf("S3method(%1$s,varsbm_%2$s,%1$s.varsbm_blocks)", rep(generics, each = 4), kinds),
    sprintf("S3method(ggplot2::autoplot,varsbm_%s,autoplot.varsbm_blocks)", plotted)
  )
}
