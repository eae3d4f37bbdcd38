//! Regressions on covariates of pairs, beside the blocks.

mod adjusted;
mod logistic;
mod newton;

pub use adjusted::{independent, log_odds_errors, Adjusted, Design};
pub use logistic::Logistic;
