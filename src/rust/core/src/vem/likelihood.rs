//! What EM needs to know of a model: a family alone, or one that a design or covariates wrap.

use super::{PairCounts, State};
use crate::family::{AnyFamily, Bernoulli};
use crate::numeric::{dot, logit, Lane, Table};

/// The outcome of an M-step.
#[derive(Clone)]
pub struct Maximum {
    /// The expected log-likelihood of the data given the blocks.
    pub value: f64,
    pub connectivity: Table,
    /// For each statistic, what a unit of it adds to the log-likelihood, by sender's and receiver's
    /// block; `None` if it says nothing about blocks.
    pub weights: [Option<Table>; 3],
}

pub trait Likelihood: Send + Sync {
    /// Improves the parameters until less than `precision` is left to gain.
    fn maximise(&mut self, state: &State, counts: &PairCounts, precision: f64) -> Maximum;

    /// The law of an observed pair, by which splits and merges are proposed.
    fn family(&self) -> &dyn AnyFamily {
        &Bernoulli
    }

    /// Adds the terms of a node's log-memberships that the weights cannot express.
    fn add_node_scores(&self, _state: &State, _node: usize, _scores: &mut [Lane]) {}

    /// The blocks' log-odds. With covariates they can lie beyond what a probability can hold.
    fn log_odds(&self, maximum: &Maximum) -> Table {
        maximum.connectivity.map(logit)
    }

    /// The covariates' slopes or the design's parameters.
    fn parameters(&self) -> Vec<f64> {
        Vec::new()
    }

    /// What the evidence charges for those parameters.
    fn own_occam_factor(&self, _state: &State) -> f64 {
        0.0
    }

    /// The same model for other blocks, keeping the estimates that do not depend on them.
    fn restarted(&self) -> Box<dyn Likelihood>;
}

impl Maximum {
    pub fn from_weights(
        state: &State,
        counts: &PairCounts,
        connectivity: Table,
        weights: [Option<Table>; 3],
    ) -> Maximum {
        let terms = counts.iter().zip(&weights);
        let total: f64 = terms.filter_map(|(n, w)| Some(dot(n.lanes(), w.as_ref()?.lanes()))).sum();
        Maximum { value: state.network.pair_weight() * total, connectivity, weights }
    }
}

/// The estimates of one fit, memberships apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameters {
    pub proportions: Vec<f64>,
    pub connectivity: Table,
    pub log_odds: Table,
    /// The covariates' slopes, or what the block pairs of a family share.
    pub slopes: Vec<f64>,
    pub sampling: Vec<f64>,
}
