//! Priors on the labels: the proportions that every model has, and each `LabelPrior` that can add to them.

pub mod attributes;
pub mod known;
pub mod markov;
pub mod proportions;
pub mod sites;
