//! The evidence of a fit: its bound with the rates and the block proportions integrated out.
//!
//! It is the bound less an Occam factor for each parameter, the gap between the likelihood's
//! maximum and its mean under Jeffreys' prior. For the plain model that is exactly the ILvb of
//! Latouche, Birmelé and Ambroise (2012). With covariates, and under the double-standard and degree
//! designs, the factors of the plain model stand in for integrals that have no closed form.

use libm::lgamma;

use super::{label_log_likelihood, Fit, State, EDGE, NON_EDGE};
use crate::numeric::Table;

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
    for a in 0..state.blocks() {
        for b in if network.directed() { 0 } else { a }..state.blocks() {
            let share = if a == b { network.pair_weight() } else { 1.0 };
            total += occam_factor(&[share * successes[(a, b)], share * failures[(a, b)]]);
        }
    }
    total
}
