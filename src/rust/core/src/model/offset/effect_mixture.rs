//! A mixture of Gamma laws as the prior of effects that multiply.
//!
//! A law can move, and narrow to a point, so the mixture can do whatever blocks of nodes with like
//! degrees could.

use std::collections::BTreeMap;

use super::effect_prior::{binned, NodeData};
use crate::infer::em::{softmax, NEGLIGIBLE};
use crate::limits::ROUGH_STEPS;
use crate::model::law::log_factorial;
use crate::numeric::{map_chunks, scalars, scalars_mut, vectorised, Lane, LANES};

/// The least and the greatest shape of a law.
pub const COMPONENT_SHAPES: [f64; 2] = [12.0, 1000.0];

/// A mixture is learnt from at most this many nodes.
pub const SAMPLED_NODES: usize = 1500;

/// A law with as few nodes as these stays as it is.
const FEW_NODES: f64 = 2.0;

struct Component {
    weight: f64,
    mean: f64,
    shape: f64,
}

/// Each node's log-likelihood under the mixture. `visit` gets it with its chance of each component.
fn mixed(
    nodes: &[NodeData],
    mixture: &[Component],
    mut visit: impl FnMut(usize, &[f64]),
) -> Vec<f64> {
    let lanes = |of: &dyn Fn(&Component) -> f64, padding: f64| {
        let mut lanes = vec![Lane::splat(padding); mixture.len().div_ceil(LANES)];
        scalars_mut(&mut lanes).iter_mut().zip(mixture).for_each(|(cell, it)| *cell = of(it));
        lanes
    };
    let (shapes, rates) = (lanes(&|it| it.shape, 1.0), lanes(&|it| it.shape / it.mean, 1.0));
    let constant = |it: &Component| it.shape * (it.shape / it.mean).ln() - libm::lgamma(it.shape);
    let constants = lanes(&|it| it.weight.ln() + constant(it), -1e200);
    let (mut scores, mut chances) = (constants.clone(), constants.clone());
    let mut values = Vec::with_capacity(nodes.len());
    vectorised!(for (at, node) in nodes.iter().enumerate() {
        for (lane, score) in scores.iter_mut().enumerate() {
            let shape = shapes[lane] + Lane::splat(node.seen);
            *score = constants[lane] + log_factorial(shape - Lane::ONE)
                - shape * (rates[lane] + Lane::splat(node.expected)).ln();
        }
        values.push(softmax(&scores, NEGLIGIBLE, &mut chances).0);
        visit(at, scalars(&chances));
    });
    values
}

/// A component for each level of the effects, with levels this many doublings apart.
fn first_mixture(nodes: &[NodeData], spacing: f64) -> Vec<Component> {
    let mut counts = BTreeMap::new();
    for node in nodes {
        let level = (node.shrunk(false, 1.0).log2().clamp(-8.0, 20.0) / spacing).round();
        *counts.entry(level as i32).or_insert(0.0) += 1.0;
    }
    let of_level = |(level, count): (i32, f64)| Component {
        weight: count / nodes.len() as f64,
        mean: (spacing * f64::from(level)).exp2(),
        shape: COMPONENT_SHAPES[0],
    };
    counts.into_iter().map(of_level).collect()
}

/// EM on a sample of the nodes. Each shape comes from the spread that chance does not explain, and is at
/// least the first law's at the start.
fn learnt(nodes: &[NodeData], mut mixture: Vec<Component>) -> Vec<Component> {
    let ((bins, counts), least) = (binned(false, nodes, SAMPLED_NODES), mixture[0].shape);
    // Every law keeps some weight, for the nodes outside the sample.
    let floor = 0.5 / nodes.len() as f64;
    let total = 1.0 + floor * mixture.len() as f64;
    for _ in 0..ROUGH_STEPS {
        let mut sums = vec![[0.0; 5]; mixture.len()];
        mixed(&bins, &mixture, |at, chances| {
            let NodeData { seen, expected, .. } = bins[at];
            for ((sums, it), chance) in sums.iter_mut().zip(&mixture).zip(chances) {
                let fitted = it.mean * expected;
                let terms = [1.0, seen, expected, (seen - fitted).powi(2) - seen, fitted * fitted];
                sums.iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| *sum += counts[at] * chance * term);
            }
        });
        for (it, [count, seen, expected, excess, scale]) in mixture.iter_mut().zip(sums) {
            it.weight = (count / counts.iter().sum::<f64>() + floor) / total;
            if count > FEW_NODES {
                it.mean = (seen + 0.5 * it.mean) / (expected + 0.5);
                it.shape = (scale / excess.max(1e-300)).clamp(least, COMPONENT_SHAPES[1]);
            }
        }
    }
    mixture
}

/// Each node's integrated log-likelihood, and the number of laws that matter. Each of those has this
/// `cost`. Few nodes cannot pay for many laws, so a sparser mixture is tried too.
pub fn under_mixture(nodes: &[NodeData], cost: f64) -> (Vec<f64>, usize) {
    let with_spacing = |spacing: f64| {
        let mixture = learnt(nodes, first_mixture(nodes, spacing));
        let parts = map_chunks(nodes.len(), |range| mixed(&nodes[range], &mixture, |_, _| ()));
        let used = mixture.iter().filter(|it| it.weight * nodes.len() as f64 > FEW_NODES).count();
        (parts.concat(), used.max(2))
    };
    let value =
        |(values, laws): &(Vec<f64>, usize)| values.iter().sum::<f64>() - cost * *laws as f64;
    std::cmp::max_by(with_spacing(1.0), with_spacing(2.0), |a, b| value(a).total_cmp(&value(b)))
}

/// The nodes' log-likelihood if their effects take only this many values, and the share of the entropy of
/// a node's value that its pairs leave.
pub fn under_levels(nodes: &[NodeData], levels: usize) -> (f64, f64) {
    // On this scale a count's noise is the same at every level.
    let roots = || nodes.iter().map(|node| node.shrunk(false, 1.0).sqrt());
    let (low, high) = (roots().fold(1.0, f64::min), roots().fold(1.0, f64::max));
    let of_level = |level: usize| Component {
        weight: 1.0 / levels as f64,
        mean: (low + (high - low) * (level as f64 + 0.5) / levels as f64).powi(2),
        shape: COMPONENT_SHAPES[1],
    };
    let mixture = learnt(nodes, (0..levels).map(of_level).collect());
    let entropy = |chance: f64| -chance * chance.max(1e-300).ln();
    let mut left = 0.0;
    let values = mixed(nodes, &mixture, |_, own| own.iter().for_each(|&it| left += entropy(it)));
    let whole: f64 = mixture.iter().map(|it| nodes.len() as f64 * entropy(it.weight)).sum();
    (values.iter().sum(), left / whole.max(1e-300))
}
