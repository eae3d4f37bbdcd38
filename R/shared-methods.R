# Most methods of estimateBlocks()'s results, and of a missSBM_fit, serve other results too. They
# are registered under each class, since a saved result cannot gain a class that all would share.

#' @exportS3Method ggplot2::autoplot
autoplot.varsbm_blocks <- function(object, ...) plot(object, ...) # nolint: object_name.

#' @evalNamespace shared_methods()
NULL

shared_methods <- function() {
  shared <- function(generics, kinds, source = "blocks") {
    generics <- rep(generics, each = length(kinds))
    method <- paste0(sub(".*::", "", generics), ".varsbm_", source)
    sprintf("S3method(%s,varsbm_%s,%s)", generics, kinds, method)
  }
  of_fits <- c("collection", "fit", "sbm")
  generics <- c(
    "AIC", "BIC", "augment", "confint", "glance", "labels", "logLik", "nobs", "residuals",
    "simulate", "tidy"
  )
  c(
    shared(generics, c(of_fits, "mlvar")),
    shared(c("fitted", "predict"), c("links", "mlvar")),
    shared("fitted", "values"),
    shared("coef", "mlvar"),
    shared("plug_in_source", of_fits),
    shared("ggplot2::autoplot", c(of_fits, "mlvar", "check", "cv", "links", "network", "score")),
    shared("ggplot2::autoplot", "values"),
    shared(c("block_result", "fitted", "predictor"), c("collection", "sbm"), "fit"),
    shared(c("coef", "predict"), "collection", "fit"),
    shared("summary", "sbm", "fit")
  )
}
