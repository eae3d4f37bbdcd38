//! Regressions on covariates of pairs, beside the blocks.

mod adjusted;
mod logistic;
mod newton;

pub use adjusted::{independent, Adjusted, Design};
pub use logistic::Logistic;
