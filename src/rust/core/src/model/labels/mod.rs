//! Priors on the labels. Each is a `LabelPrior`.

pub mod attributes;
pub mod proportions;
