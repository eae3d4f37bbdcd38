//! Stochastic block models for networks in which some pairs were never observed.
//!
//! Data flow one way: a [`Network`], a [`Model`] of it, then [`search`] for the best [`ScoredEstimate`]
//! at each number of blocks; or for any family, [`blocks::estimate_blocks`]. Parallel code must be
//! called inside [`task::run`].

pub mod attributes;
pub mod blocks;
mod correlations;
mod covariates;
pub mod design;
mod error;
mod hard;
mod law;
mod limits;
pub mod links;
mod misssbm;
mod model;
mod nested;
mod network;
mod numeric;
mod pairs;
mod parallel;
pub mod posterior;
mod proportions;
mod ranking;
mod score;
mod search;
mod simulate;
mod start;
pub mod task;
#[cfg(test)]
mod testing;
pub mod text;
mod vem;

pub use error::Error;
pub use law::{Bernoulli, Misfit, Posterior};
pub use misssbm::{
    choose, find_blocks, refit, search, Candidate, Choice, Control, Criteria, MissModel,
    ScoredEstimate, Target,
};
pub use model::{Estimate, Settings};
pub use network::{
    Adjacency, Asymmetry, Cell, Cells, Mask, Network, Observation, Observed, Relation, Shape, Side,
};
pub use numeric::{random_for, Table};
pub use pairs::{Covariates, Effects, Memberships, PairColumn, Scale, Slopes, TermEstimate};
pub use ranking::{Among, Bilinear, Link};
pub use score::{misclassified, score, Score};
pub use search::{all_split, merge_losses, with_merge, Splitter};
pub use simulate::Drawn;
pub use vem::{Parameters, State};
