//! What EM needs to know of a model, and the plain Bernoulli model of the paper.

use super::{PairCounts, State, EDGE, NON_EDGE};
use crate::numeric::{dot, logit, vectorised, Lane, Table, EPSILON};

/// Block pairs with fewer observed pairs than this have none, but for rounding.
const NO_PAIRS: f64 = 1e-8;

/// The outcome of an M-step.
#[derive(Clone)]
pub struct Maximum {
    /// The expected log-likelihood of the data given the blocks.
    pub value: f64,
    pub connectivity: Table,
    /// For each value of a pair, its log-probability by sender's and receiver's block; `None` if
    /// that value says nothing about blocks.
    pub weights: [Option<Table>; 3],
}

pub trait Likelihood: Send + Sync {
    /// Improves the parameters until less than `precision` is left to gain.
    fn maximise(&mut self, state: &State, counts: &PairCounts, precision: f64) -> Maximum;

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

/// Independent edges, and a mask that says nothing about them.
pub struct Bernoulli;

impl Likelihood for Bernoulli {
    fn maximise(&mut self, state: &State, counts: &PairCounts, _: f64) -> Maximum {
        let connectivity = rates(&counts[EDGE], &counts[NON_EDGE], state.network.density());
        let [edge, non_edge] = log_rates(&connectivity);
        Maximum::from_weights(state, counts, connectivity, [Some(edge), Some(non_edge), None])
    }

    fn restarted(&self) -> Box<dyn Likelihood> {
        Box::new(Bernoulli)
    }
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

/// Successes over trials, cell by cell; `fallback` where there was no trial.
pub fn rates(successes: &Table, failures: &Table, fallback: f64) -> Table {
    vectorised(
        #[inline(always)]
        || {
            successes.zip(
                failures,
                #[inline(always)]
                |yes, no| {
                    let trials = yes.at_least(0.0) + no.at_least(0.0);
                    let rate =
                        (yes / trials)
                            .zip(trials, |rate, n| if n > NO_PAIRS { rate } else { fallback });
                    rate.at_least(EPSILON).at_most(1.0 - EPSILON)
                },
            )
        },
    )
}

/// The logarithms of the rates, and of their complements.
pub fn log_rates(rates: &Table) -> [Table; 2] {
    let (mut yes, mut no) = (rates.clone(), rates.clone());
    vectorised(
        #[inline(always)]
        || {
            for (yes, no) in yes.lanes_mut().iter_mut().zip(no.lanes_mut()) {
                *no = (Lane::ONE - *yes).at_least(EPSILON).ln();
                *yes = yes.at_least(EPSILON).ln();
            }
        },
    );
    [yes, no]
}

/// The binomial log-likelihood at its maximum, cell by cell.
#[inline(always)]
pub fn best_binomial(successes: Lane, failures: Lane) -> Lane {
    let (yes, no) = (successes.at_least(0.0), failures.at_least(0.0));
    let rate = yes / (yes + no).at_least(NO_PAIRS);
    yes * rate.ln() + no * (Lane::ONE - rate).ln()
}
