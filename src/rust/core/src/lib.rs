//! Stochastic block models for networks in which some pairs were never observed.
//!
//! Data flow one way: a [`Network`], a [`MissModel`] of it, then [`MissModel::search`] for the best [`ScoredEstimate`]
//! at each number of blocks; or for any family, [`blocks::estimate_blocks`]. Parallel code must be
//! called inside [`task::run`].

pub mod blocks;
mod correlations;
mod data;
mod error;
pub mod imputation;
mod infer;
mod limits;
pub mod links;
mod misssbm;
mod model;
mod numeric;
mod parallel;
mod ranking;
mod score;
mod search;
mod summary;
pub mod task;
#[cfg(test)]
mod testing;
pub mod text;
pub mod values;

pub use data::{
    Adjacency, Asymmetry, Cell, Cells, Mask, Network, Observation, Observed, Relation, Shape, Side,
};
pub use error::Error;
pub use infer::em::{Parameters, State};
pub use infer::posterior;
pub use misssbm::{
    choose, Candidate, Control, Criteria, Imputer, MissModel, ScoredEstimate, Target,
};
pub use model::design::Design;
pub use model::labels::attributes;
pub use model::law::{Bernoulli, Misfit, Posterior};
pub use model::pairs::{Covariates, Effects, Memberships, PairColumn, Scale, Slopes, TermEstimate};
pub use model::simulate::Drawn;
pub use model::{Estimate, Settings};
pub use numeric::{random_for, Lane, Table};
pub use ranking::{Among, Bilinear, Link};
pub use score::{misclassified, score, Score};
pub use search::{all_split, merge_losses, with_merge, Splitter};
