//! Edges of 0 or 1: the model of the paper.

use libm::lgamma;

use super::{means_of, weights_of, Family, NO_PAIRS};
use crate::numeric::{binomial, log_mixture, Lane, Table, EPSILON};
use crate::vem::Statistics;

/// Networks sparser than this are sparse, and those twice as dense are not.
const SPARSE: f64 = 0.01;

#[derive(Clone)]
pub struct Bernoulli;

impl Family for Bernoulli {
    const BINARY: bool = true;

    fn new(_: &Statistics) -> Bernoulli {
        Bernoulli
    }

    #[inline(always)]
    fn allowed(&self, rate: Lane) -> Lane {
        rate.at_least(EPSILON).at_most(1.0 - EPSILON)
    }

    #[inline(always)]
    fn variance(&self, rate: Lane) -> Lane {
        rate * (Lane::ONE - rate)
    }

    #[inline(always)]
    fn weights(&self, rate: Lane) -> [Lane; 2] {
        [rate.at_least(EPSILON).ln(), (Lane::ONE - rate).at_least(EPSILON).ln()]
    }

    /// The prior is Jeffreys'. But that puts almost no weight near a small density, and so
    /// overcharges every ordinary pair of blocks in a sparse network, while a prior centred on the
    /// density would overcharge the dense blocks. Sparse networks get an even mixture of the two.
    fn occam_factor(&self, edges: f64, non_edges: f64, density: f64) -> f64 {
        let (yes, no) = (edges.max(0.0), non_edges.max(0.0));
        let beta = |a: f64, b: f64| lgamma(a) + lgamma(b) - lgamma(a + b);
        let under = |failures: f64| beta(yes + 0.5, no + failures) - beta(0.5, failures);
        let weight = 0.5 * (2.0 - density / SPARSE).clamp(0.0, 1.0);
        let mut integrated = under(0.5);
        if weight > 0.0 {
            integrated = log_mixture(integrated, under(0.5 / density.max(1e-12) - 0.5), weight);
        }
        binomial(yes, no, yes / (yes + no).max(1e-300)) - integrated
    }

    #[inline(always)]
    fn loosened(&self, edges: Lane, non_edges: Lane) -> [Lane; 2] {
        let floor = ((edges + non_edges) * 0.25).at_most(0.5).max(Lane::ZERO);
        [edges.max(floor), non_edges.max(floor)]
    }

    #[inline(always)]
    fn best(&self, edges: Lane, non_edges: Lane) -> Lane {
        let (yes, no) = (edges.at_least(0.0), non_edges.at_least(0.0));
        let rate = yes / (yes + no).at_least(NO_PAIRS);
        yes * rate.ln() + no * (Lane::ONE - rate).ln()
    }

    #[inline(always)]
    fn weight_differences(&self, first: Lane, second: Lane) -> [Lane; 2] {
        [(first / second).ln(), ((Lane::ONE - first) / (Lane::ONE - second)).ln()]
    }
}

/// Successes over trials, cell by cell; `fallback` where there was no trial.
pub fn rates(successes: &Table, failures: &Table, fallback: f64) -> Table {
    means_of(&Bernoulli, successes, failures, fallback)
}

/// The logarithms of the rates, and of their complements.
pub fn log_rates(rates: &Table) -> [Table; 2] {
    weights_of(&Bernoulli, rates)
}
