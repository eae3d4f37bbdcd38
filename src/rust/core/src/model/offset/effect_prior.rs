//! The prior of the node effects, learnt from the nodes themselves.
//!
//! Effects that add have a normal prior of precision `strength`. Those that multiply have a Gamma
//! prior of that shape and of mean 1.

use libm::lgamma;

use super::effect_mixture::{under_levels, under_mixture, COMPONENT_SHAPES};
use super::sent_share::gain_from_shares;
use crate::numeric::{log_mixture, map_chunks};
use crate::parallel;

/// A prior is learnt from at most this many nodes.
const SAMPLED_NODES: usize = 20_000;

/// The nodes are integrated out one at a time. For effects that add, that gives a lower bound. For
/// the others the charge is raised by this share, so that the error cannot pass for evidence.
const MARGIN: f64 = 0.02;

/// A block can hold this many kinds of node that differ only in degree, such as a core and a periphery. Of
/// three or more, a node's degree must leave less than this share of the entropy of its kind.
const MOST_LEVELS: usize = 5;
const MOST_OVERLAP: f64 = 0.3;

/// The correlations that are tried between a node's effects as sender and as receiver.
const CORRELATIONS: [f64; 6] = [-0.9, -0.5, 0.5, 0.8, 0.95, 0.99];

/// What a node's pairs on one side say about its effect: it is estimated by `seen / expected`, and
/// `expected` measures how well. Both are relative to the average node of its block.
#[derive(Clone, Copy)]
pub struct NodeData {
    pub seen: f64,
    pub expected: f64,
    /// The effect as it stands.
    pub effect: f64,
}

impl NodeData {
    pub fn shrunk(&self, additive: bool, strength: f64) -> f64 {
        if additive {
            return self.seen / (self.expected + strength);
        }
        // The Gamma law would shrink a hub by a fixed share, and leave it looking like another block.
        let pull = if self.effect > 1.0 { (1.0 + self.effect.ln()) / self.effect } else { 1.0 };
        (self.seen + strength) / (self.expected + strength * pull)
    }

    fn log_likelihood(&self, additive: bool, effect: f64) -> f64 {
        if additive {
            effect * (self.seen - 0.5 * effect * self.expected)
        } else {
            self.seen * effect.ln() - effect * self.expected
        }
    }

    /// The part of the integrated log-likelihood under a Gamma law that depends on its rate.
    pub fn under_gamma(&self, shape: f64, rate: f64) -> f64 {
        shape * rate.ln() - (self.seen + shape) * (self.expected + rate).ln()
    }
}

/// The nodes' log-likelihood with their effects integrated out.
pub fn integrated(additive: bool, nodes: &[NodeData], strength: f64) -> f64 {
    let normaliser = if additive { 0.0 } else { lgamma(strength) };
    let of_node = |node: &NodeData| {
        let NodeData { seen, expected, .. } = *node;
        if additive {
            0.5 * (seen * seen / (expected + strength) - (expected / strength).ln_1p())
        } else {
            lgamma(seen + strength) - normaliser + node.under_gamma(strength, strength)
        }
    };
    map_chunks(nodes.len(), |range| nodes[range].iter().map(of_node).sum::<f64>()).iter().sum()
}

/// The same for both sides of effects that add, under a normal prior with this correlation.
fn correlated(sides: &[&[NodeData]], strengths: [f64; 2], correlation: f64) -> f64 {
    let rest = 1.0 - correlation * correlation;
    let of_node = |(sent, received): (&NodeData, &NodeData)| {
        // In units of the prior's standard deviations.
        let [[x, a], [y, b]] = [(sent, strengths[0]), (received, strengths[1])]
            .map(|(it, strength)| [it.seen / strength.sqrt(), it.expected / strength + 1.0 / rest]);
        let (c, determinant) = (correlation / rest, a * b - (correlation / rest).powi(2));
        0.5 * ((b * x * x + 2.0 * c * x * y + a * y * y) / determinant - (determinant * rest).ln())
    };
    sides[0].iter().zip(sides[1]).map(of_node).sum()
}

/// The strength of highest integrated likelihood, by golden sections on its logarithm.
pub fn learnt_strength(additive: bool, nodes: &[NodeData]) -> f64 {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let sample: Vec<_> =
        nodes.iter().step_by(nodes.len().div_ceil(SAMPLED_NODES)).copied().collect();
    let score = |log: f64| integrated(additive, &sample, log.exp());
    let expected = sample.iter().map(|node| node.expected).sum::<f64>() / sample.len() as f64;
    let typical = expected.max(1e-200).ln();
    // From a prior that barely counts to one that outweighs the data a thousand times.
    let (mut far, mut near) =
        if additive { (typical - 25.0, typical + 7.0) } else { (-4.0, typical.max(0.0) + 7.0) };
    let mut inner = near + GOLDEN * (far - near);
    let mut best = score(inner);
    while (far - near).abs() > 0.1 {
        let trial = inner + GOLDEN * (far - inner);
        let found = score(trial);
        if found > best {
            (near, inner, best) = (inner, trial, found);
        } else {
            (far, near) = (near, trial);
        }
    }
    inner.exp()
}

/// Schwarz's approximation to what a parameter of a prior on this many nodes costs.
pub fn parameter_cost(nodes: usize) -> f64 {
    0.5 * (nodes as f64).ln().max(2.0)
}

/// The nodes' integrated log-likelihood under the best prior that was found, less its cost.
fn under_best_prior(additive: bool, nodes: &[NodeData], labels: &[usize]) -> f64 {
    let (strength, cost) = (learnt_strength(additive, nodes), parameter_cost(nodes.len()));
    let single = integrated(additive, nodes, strength) - cost;
    if additive || strength >= COMPONENT_SHAPES[0] {
        return single;
    }
    // Degrees often have longer tails than a Gamma law. Under that law alone, a model without effects
    // would win by sorting the nodes into blocks by degree.
    let (scaled, shift) = on_one_scale(nodes, labels);
    let (nodes, (of_nodes, laws)) = (&scaled, under_mixture(&scaled, cost));
    let mut blocks = vec![(Vec::new(), 0.0); labels.iter().max().map_or(0, |last| last + 1)];
    for ((&label, &node), value) in labels.iter().zip(nodes).zip(&of_nodes) {
        blocks[label].0.push(node);
        blocks[label].1 += value;
    }
    // Some blocks hold only nodes of one degree, so each may have a law of its own instead.
    let of_block = |(members, shared): &(Vec<NodeData>, f64)| {
        let own = integrated(false, members, learnt_strength(false, members));
        log_mixture(*shared, own - parameter_cost(members.len()), 0.5)
    };
    let by_block: Vec<f64> = parallel::map(blocks.iter().filter(|it| !it.0.is_empty()), of_block);
    single.max(of_nodes.iter().sum::<f64>().max(by_block.iter().sum()) + shift - cost * laws as f64)
}

/// The nodes as if each block's effects had the same geometric mean, and what that takes from their
/// log-likelihood. A hub raises its block's average, beside which all its fellows would look small.
fn on_one_scale(nodes: &[NodeData], labels: &[usize]) -> (Vec<NodeData>, f64) {
    let mut sums = vec![[0.0; 2]; labels.iter().max().map_or(0, |last| last + 1)];
    for (node, &label) in nodes.iter().zip(labels) {
        sums[label] = [sums[label][0] + node.effect.ln(), sums[label][1] + 1.0];
    }
    let (centre, mut shift) = (sums.iter().map(|it| it[0]).sum::<f64>() / nodes.len() as f64, 0.0);
    let scaled = |(node, &label): (&NodeData, &usize)| {
        let log = sums[label][0] / sums[label][1] - centre;
        shift += node.seen * log;
        NodeData { expected: node.expected * log.exp(), effect: node.effect / log.exp(), ..*node }
    };
    (nodes.iter().zip(labels).map(scaled).collect(), shift)
}

/// Effects that add, less what a line through the logarithms of the same nodes' other effects explains.
pub fn beyond(nodes: &[NodeData], leading: &[NodeData]) -> Vec<NodeData> {
    let strength = learnt_strength(true, nodes);
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        let of_node = |(it, lead): (&NodeData, &NodeData)| {
            term(lead.effect.ln(), it.seen / it.expected.max(1e-300)) * it.expected
                / (it.expected + strength)
        };
        nodes.iter().zip(leading).map(of_node).sum::<f64>()
    };
    let centre = sum(&|x, _| x) / sum(&|_, _| 1.0).max(1e-300);
    let slope = sum(&|x, y| (x - centre) * y) / sum(&|x, _| (x - centre).powi(2)).max(1e-9);
    let rest = |(it, lead): (&NodeData, &NodeData)| {
        let mean = slope * (lead.effect.ln() - centre);
        NodeData { seen: it.seen - mean * it.expected, effect: it.effect - mean, ..*it }
    };
    nodes.iter().zip(leading).map(rest).collect()
}

/// What effects that multiply explain beyond a few levels of degree in each block.
pub fn gain_over_levels(nodes: &[NodeData], labels: &[usize]) -> f64 {
    let mut blocks = vec![Vec::new(); labels.iter().max().map_or(0, |last| last + 1)];
    labels.iter().zip(nodes).for_each(|(&label, &node)| blocks[label].push(node));
    let of_block = |members: &Vec<NodeData>| {
        let mut smooth = under_best_prior(false, members, &vec![0; members.len()]);
        let mut apart = f64::MIN;
        for levels in 1..=MOST_LEVELS {
            let (value, overlap) = under_levels(members, levels);
            // Several levels that overlap are a gradient.
            let best = if levels <= 2 || overlap < MOST_OVERLAP { &mut apart } else { &mut smooth };
            *best = best.max(value - parameter_cost(members.len()) * (levels - 1) as f64);
            if apart >= smooth {
                return 0.0;
            }
        }
        smooth - apart
    };
    parallel::map(blocks.iter().filter(|it| !it.is_empty()), of_block).iter().sum()
}

/// The nodes' log-likelihood at their effects, less that with the effects integrated out. They are by
/// side, and `labels` has their blocks.

pub fn penalty(additive: bool, nodes: &[&[NodeData]], labels: &[usize]) -> f64 {
    let apart = parallel::map(nodes, |own| under_best_prior(additive, own, labels));
    let mut evidence: f64 = apart.iter().sum();
    // Blocks by degree would also say that those who send much receive much.
    if let [sent, received] = nodes[..] {
        let cost = parameter_cost(sent.len());
        let together = if additive {
            let strengths = [sent, received].map(|own| learnt_strength(true, own));
            let values = CORRELATIONS.map(|correlation| correlated(nodes, strengths, correlation));
            values.into_iter().fold(f64::MIN, f64::max) - 3.0 * cost
        } else {
            let pooled = |(a, b): (&NodeData, &NodeData)| NodeData {
                seen: a.seen + b.seen,
                expected: a.expected + b.expected,
                effect: 0.5 * (a.effect + b.effect),
            };
            let pooled: Vec<NodeData> = sent.iter().zip(received).map(pooled).collect();
            let (of_sums, of_shares) = rayon::join(
                || under_best_prior(false, &pooled, labels),
                || gain_from_shares([sent, received], cost),
            );
            of_sums + of_shares
        };
        evidence = evidence.max(together);
    }
    let penalty = nodes
        .iter()
        .copied()
        .flatten()
        .map(|node| node.log_likelihood(additive, node.effect))
        .sum::<f64>()
        - evidence;
    penalty + if additive { 0.0 } else { MARGIN * penalty.abs() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    /// The midpoints of 600 equal steps, each with its width.
    fn matrix(from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> + Clone {
        let width = (to - from) / 600.0;
        (0..600).map(move |step| (from + (f64::from(step) + 0.5) * width, width))
    }

    #[test]
    fn the_two_effects_of_a_node_are_integrated_over_their_joint_normal_law() {
        let sides = [(2.0, 3.0), (-1.0, 5.0)].map(|(seen, expected)| NodeData {
            seen,
            expected,
            effect: 0.0,
        });
        let (strengths, correlation) = ([2.0_f64, 0.5], 0.8_f64);
        let density = |x: f64, y: f64| {
            let (u, v, rest) =
                (x * strengths[0].sqrt(), y * strengths[1].sqrt(), 1.0 - correlation.powi(2));
            (-0.5 * (u * u - 2.0 * correlation * u * v + v * v) / rest).exp()
                * (strengths[0] * strengths[1] / rest).sqrt()
                / std::f64::consts::TAU
        };
        let mut total = 0.0;
        for ((x, dx), (y, dy)) in
            matrix(-6.0, 6.0).flat_map(|x| matrix(-6.0, 6.0).map(move |y| (x, y)))
        {
            let log = sides[0].log_likelihood(true, x) + sides[1].log_likelihood(true, y);
            total += log.exp() * density(x, y) * dx * dy;
        }
        assert_near(
            correlated(&[&sides[..1], &sides[1..]], strengths, correlation),
            total.ln(),
            1e-6,
        );
    }

    #[test]
    fn the_mixture_does_as_well_as_two_true_classes_of_degree() {
        let effects: Vec<f64> =
            (0..400).map(|node| if node % 10 == 0 { 8.0 } else { 0.5 }).collect();
        // Each class has counts with about a Poisson law's spread.
        let exposure = |(node, &effect): (usize, &f64)| {
            let (mean, sign) = (20.0 * effect, if node % 20 < 10 { 1.0 } else { -1.0 });
            NodeData { seen: (mean + sign * mean.sqrt()).round(), expected: 20.0, effect }
        };
        let nodes: Vec<NodeData> = effects.iter().enumerate().map(exposure).collect();
        let in_class = |node: &NodeData| {
            node.log_likelihood(false, node.effect)
                + f64::ln(if node.effect > 1.0 { 0.1 } else { 0.9 })
        };
        let truth: f64 = nodes.iter().map(in_class).sum();
        let one_law = integrated(false, &nodes, learnt_strength(false, &nodes));
        assert!(one_law < truth - 200.0);
        assert_near(under_mixture(&nodes, 0.0).0.iter().sum(), truth, 2.0);
    }
}
