//! The evidence of a fit: its bound with the rates and the block proportions integrated out.
//!
//! It is the bound less an Occam factor for each parameter, the gap between the likelihood's
//! maximum and its mean under Jeffreys' prior. For the plain model that is exactly the ILvb of
//! Latouche, Birmelé and Ambroise (2012). With covariates, and under the double-standard and degree
//! designs, the factors of the plain model stand in for integrals that have no closed form. On
//! sparse networks the prior of the rates follows the density: see `RatePrior`.

use libm::lgamma;

use super::{label_log_likelihood, Fit, State, EDGE, NON_EDGE};
use crate::numeric::{binomial, scalars, softplus, Table};

/// Networks sparser than this are sparse, and those twice as dense are not.
const SPARSE: f64 = 0.01;

/// The prior of a block pair's rate. Jeffreys' prior puts almost no weight near a small density, and
/// so overcharges every ordinary pair of blocks in a sparse network. A prior centred on the density
/// would overcharge the dense blocks instead. Sparse networks get an even mixture of the two.
struct RatePrior {
    /// The weight of the prior that is centred on the density,
    weight: f64,
    /// which is Beta(½, `failures`).
    failures: f64,
}

impl RatePrior {
    fn new(density: f64) -> RatePrior {
        let weight = 0.5 * (2.0 - density / SPARSE).clamp(0.0, 1.0);
        RatePrior { weight, failures: (0.5 / density.max(1e-12) - 0.5).max(0.5) }
    }

    fn occam_factor(&self, successes: f64, failures: f64) -> f64 {
        let (yes, no) = (successes.max(0.0), failures.max(0.0));
        let beta = |a: f64, b: f64| lgamma(a) + lgamma(b) - lgamma(a + b);
        let under = |prior: f64| beta(yes + 0.5, no + prior) - beta(0.5, prior);
        let mut integrated = under(0.5);
        if self.weight > 0.0 {
            let terms =
                [integrated + (-self.weight).ln_1p(), under(self.failures) + self.weight.ln()];
            integrated = terms[0] + softplus(terms[1] - terms[0]);
        }
        binomial(yes, no, yes / (yes + no).max(1e-300)) - integrated
    }
}

impl Fit<'_> {
    pub fn evidence(&self) -> f64 {
        let (state, counts) = (&self.state, self.state.counts());
        self.bound
            - occam_factor(state.sizes())
            - block_pair_occam_factor(state, &counts[EDGE], &counts[NON_EDGE])
            - self.likelihood.own_occam_factor(state)
    }
}

/// For counts of outcomes whose probabilities have a Dirichlet(½, …, ½) prior.
pub fn occam_factor(counts: &[f64]) -> f64 {
    let counts: Vec<f64> = counts.iter().map(|count| count.max(0.0)).collect();
    let (total, prior) = (counts.iter().sum::<f64>(), 0.5 * counts.len() as f64);
    let shares: Vec<f64> = counts.iter().map(|count| count / total.max(1e-300)).collect();
    let each: f64 = counts.iter().map(|count| lgamma(count + 0.5) - lgamma(0.5)).sum();
    label_log_likelihood(&counts, &shares) - (each + lgamma(prior) - lgamma(total + prior))
}

/// For a rate in each pair of blocks, given its successes and failures over ordered pairs.
pub fn block_pair_occam_factor(state: &State, successes: &Table, failures: &Table) -> f64 {
    let (network, mut total) = (state.network, 0.0);
    let [yes, no] = [successes, failures].map(|table| scalars(table.lanes()).iter().sum::<f64>());
    let prior = RatePrior::new(yes / (yes + no).max(1.0));
    for a in 0..state.blocks() {
        for b in if network.directed() { 0 } else { a }..state.blocks() {
            let share = if a == b { network.pair_weight() } else { 1.0 };
            total += prior.occam_factor(share * successes[(a, b)], share * failures[(a, b)]);
        }
    }
    total
}
