//! The evidence of a fit: its bound with the rates and the block proportions integrated out.
//!
//! It is the bound less an Occam factor for each parameter, the gap between the likelihood's
//! maximum and its mean under the prior. For the plain model that is exactly the ILvb of Latouche,
//! Birmelé and Ambroise (2012). With covariates, and under the double-standard and degree designs,
//! the factors of the plain model stand in for integrals that have no closed form.

use libm::lgamma;

use super::{label_log_likelihood, Fit, Statistics, REST, TOTAL};
use crate::family::AnyFamily;
use crate::numeric::Table;

impl Fit<'_> {
    /// Node effects count as known: `blocks::effects` charges for them.
    pub fn evidence(&self) -> f64 {
        let (state, counts) = (&self.state, self.state.counts());
        let (family, counts) = (self.likelihood.family(), [&counts[TOTAL], &counts[REST]]);
        self.bound
            - block_occam_factor(&state.statistics, family, counts, state.sizes())
            - self.likelihood.own_occam_factor(state)
    }
}

/// For the proportions and the rates of blocks with these sizes and statistics.
fn block_occam_factor(
    statistics: &Statistics,
    family: &dyn AnyFamily,
    counts: [&Table; 2],
    sizes: &[f64],
) -> f64 {
    let of_mode = |mode| occam_factor(&sizes[statistics.blocks_of(mode, sizes.len())]);
    statistics.network.modes().map(of_mode).sum::<f64>()
        + family.block_pair_occam_factor(statistics, counts)
}

/// The evidence for hard labels with these sizes and statistics, less the family's constant.
pub fn label_evidence(
    statistics: &Statistics,
    family: &dyn AnyFamily,
    counts: [&Table; 2],
    sizes: &[f64],
) -> f64 {
    let (network, mut best) = (statistics.network, counts[0].lanes().to_vec());
    family.write_best(counts.map(Table::lanes), &mut best);
    network.pair_weight() * best.iter().map(|lane| lane.sum()).sum::<f64>()
        + label_log_likelihood(sizes, &statistics.proportions(sizes))
        - block_occam_factor(statistics, family, counts, sizes)
}

/// For counts of outcomes whose probabilities have a Dirichlet(½, …, ½) prior.
pub fn occam_factor(counts: &[f64]) -> f64 {
    let counts: Vec<f64> = counts.iter().map(|count| count.max(0.0)).collect();
    let (total, prior) = (counts.iter().sum::<f64>(), 0.5 * counts.len() as f64);
    let shares: Vec<f64> = counts.iter().map(|count| count / total.max(1e-300)).collect();
    let each: f64 = counts.iter().map(|count| lgamma(count + 0.5) - lgamma(0.5)).sum();
    label_log_likelihood(&counts, &shares) - (each + lgamma(prior) - lgamma(total + prior))
}
