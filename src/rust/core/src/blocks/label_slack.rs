//! How labels that are in doubt let a slope wander. Where blocks sort nodes by degree, a node can change
//! block to make up for its trait, so the blocks do not pin the slope down as known ones would.

use std::ops::Range;

use ndarray::Array1;

use crate::model::offset::slopes::Regression;
use crate::model::pairs::{Memberships, Scale};
use crate::numeric::{dot, scalars, Table};

/// Labels in doubt leave at least this share of a slope's information.
const LEAST_KEPT: f64 = 0.25;

/// Blocks are only steps on a gradient of degrees once their labels leave this share of it in doubt.
const GRADIENT_DOUBT: f64 = 0.05;

/// The mean and the variance of the blocks' values under these chances.
fn moments(chances: &[f64], values: &[f64]) -> [f64; 2] {
    let own = || chances.iter().zip(values).filter(|it| *it.0 > 0.0);
    let mean: f64 = own().map(|(chance, value)| chance * value).sum();
    [mean, own().map(|(chance, value)| chance * (value - mean).powi(2)).sum()]
}

/// For one set of nodes: the variance of the blocks' degrees on the slopes' scale, as far as they are such steps.
pub fn degree_variance(near: &Regression, tau: &Memberships, nodes: Range<usize>) -> f64 {
    let partners = near.network.partner_range(nodes.start);
    let shares =
        |nodes: &Range<usize>| tau.sums(|it| f64::from(nodes.contains(&it)) / nodes.len() as f64);
    let (own, others, tau) = (shares(&nodes), shares(&partners), tau.to_table());
    let means = near.term.means.zip(&near.term.means.transposed(), |a, b| (a + b) * 0.5);
    let of_block = |block: usize| match dot(means.row(block), &others) {
        mean if near.slopes.scale == Scale::Identity => mean,
        mean => mean.max(1e-300).ln(),
    };
    let levels: Vec<f64> = (0..tau.columns()).map(of_block).collect();
    let doubt: f64 = nodes.clone().map(|node| moments(tau.values(node), &levels)[1]).sum();
    moments(scalars(&own), &levels)[1].min(doubt / nodes.len() as f64 / GRADIENT_DOUBT)
}

/// The share of a slope's information that is left once the labels follow it (Louis 1982). What is lost is the
/// variance of its score, over the labels of one node at a time. Each pair has its `sensitivity` to its rate.
pub fn kept_information(near: &Regression, tau: &Memberships, sensitivities: &Array1<f64>) -> f64 {
    let (network, labels, tau) = (near.network, tau.labels(), tau.to_table());
    let mut scores = Table::zeros(tau.rows(), tau.columns());
    // By side, node and partners' block.
    let mut sums = vec![scores.clone(); network.sides().len()];
    for ((from, to), own) in near.pairs.iter().map(|it| it.nodes()).zip(sensitivities) {
        sums[0][(from, labels[to])] += own;
        sums[network.opposite(0)][(to, labels[from])] += own;
    }
    let slope = |mean: f64| match near.slopes.scale {
        Scale::Identity => 1.0,
        Scale::Logit => mean * (1.0 - mean),
        Scale::Log | Scale::Hazard => mean,
    };
    for (side, sums) in sums.iter().enumerate() {
        let means = tau.product(&near.term.means_on(side));
        let pulls = sums.zip(&means, |sum, mean| sum / mean.map(slope).at_least(1e-300));
        scores.add(&pulls.product(&near.term.means_on(1 - side)));
    }
    let lost: f64 = (0..tau.rows()).map(|at| moments(tau.values(at), scores.values(at))[1]).sum();
    (1.0 - lost).max(LEAST_KEPT)
}
