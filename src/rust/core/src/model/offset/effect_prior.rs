//! The prior of the node effects, learnt from the nodes themselves.
//!
//! Effects that add have a normal prior of precision `strength`. Those that multiply have a Gamma
//! prior of that shape and of mean 1.

use libm::lgamma;

use super::effect_mixture::{under_levels, under_mixture, COMPONENT_SHAPES};
use super::sent_share::gain_from_shares;
use crate::numeric::{log_mixture, sum_range, thinned};
use crate::parallel;

/// A prior of one parameter is learnt from at most this many nodes.
pub const SAMPLED_NODES: usize = 20_000;

/// The nodes are integrated out one at a time. For effects that add, that gives a lower bound. For
/// the others the charge is raised by this share, so that the error cannot pass for evidence.
const MARGIN: f64 = 0.02;

/// A block can hold this many kinds of node that differ only in degree, such as a core and a periphery. Of
/// three or more, a node's degree must leave less than this share of the entropy of its kind.
pub(super) const MOST_LEVELS: usize = 5;
const MOST_OVERLAP: f64 = 0.3;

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
    /// From the score and the information at the node's `own` effect, and its block's `average` one.
    #[inline(always)]
    pub fn new(additive: bool, [score, information]: [f64; 2], own: f64, average: f64) -> NodeData {
        let [seen, expected, effect] = match additive {
            true => [score + (own - average) * information, information, own - average],
            false => [(score + information).max(0.0), information * average / own, own / average],
        };
        NodeData { seen, expected, effect }
    }

    /// What two sets of pairs say of one effect.
    pub fn pooled(self, other: NodeData) -> NodeData {
        let effect = 0.5 * (self.effect + other.effect);
        NodeData { seen: self.seen + other.seen, expected: self.expected + other.expected, effect }
    }

    pub fn shrunk(&self, additive: bool, strength: f64) -> f64 {
        if additive {
            return self.seen / (self.expected + strength);
        }
        // The Gamma law would shrink a hub by a fixed share, and leave it looking like another block.
        let pull = if self.effect > 1.0 { (1.0 + self.effect.ln()) / self.effect } else { 1.0 };
        (self.seen + strength) / (self.expected + strength * pull)
    }

    fn log_likelihood(&self, additive: bool) -> f64 {
        match additive {
            true => self.effect * (self.seen - 0.5 * self.effect * self.expected),
            false => self.seen * self.effect.ln() - self.effect * self.expected,
        }
    }
}

/// A prior is learnt from at most this many of the nodes. Most have the same few degrees, so those whose
/// counts agree to a quarter of their standard deviation are given once, with their number.
pub(super) fn binned(additive: bool, nodes: &[NodeData], most: usize) -> (Vec<NodeData>, Vec<f64>) {
    let bin = |value: f64| if additive { value.to_bits() } else { (8.0 * value.sqrt()) as u64 };
    let key = |it: &NodeData| [it.seen, it.expected].map(bin);
    let mut sample = thinned(nodes, most);
    sample.sort_by_cached_key(key);
    let of_bin = |bin: &[NodeData]| {
        let mean = |of: fn(&NodeData) -> f64| bin.iter().map(of).sum::<f64>() / bin.len() as f64;
        (
            NodeData { seen: mean(|it| it.seen), expected: mean(|it| it.expected), ..bin[0] },
            bin.len() as f64,
        )
    };
    sample.chunk_by(|a, b| key(a) == key(b)).map(of_bin).unzip()
}

/// The nodes' log-likelihood with their effects integrated out. Each stands for its `counts`, if there are any.
fn integrated(additive: bool, nodes: &[NodeData], counts: &[f64], strength: f64) -> f64 {
    let normaliser = strength * strength.ln() - lgamma(strength);
    sum_range(nodes.len(), |at| {
        let (NodeData { seen, expected, .. }, precision) =
            (nodes[at], nodes[at].expected + strength);
        let own = match additive {
            true => 0.5 * (seen * seen / precision - (expected / strength).ln_1p()),
            false => normaliser + lgamma(seen + strength) - (seen + strength) * precision.ln(),
        };
        own * counts.get(at).unwrap_or(&1.0)
    })
}

/// The strength of highest `score`, by ever shorter steps in its logarithm. A typical node has this `information`.
pub(super) fn best_strength(additive: bool, information: f64, score: impl Fn(f64) -> f64) -> f64 {
    let typical = information.max(1e-200).ln();
    // From a prior that barely counts to one that outweighs the data a thousand times.
    let [low, high] =
        if additive { [typical - 25.0, typical + 7.0] } else { [-4.0, typical.max(0.0) + 7.0] };
    let scored = |at: f64| (at, score(at.exp()));
    let (mut best, mut step) = (scored(0.5 * (low + high)), 0.25 * (high - low));
    while step > 0.04 {
        let mut trials = [best.0 + step, best.0 - step].into_iter().map(scored);
        (best, step) = (trials.find(|trial| trial.1 > best.1).unwrap_or(best), 0.5 * step);
    }
    best.0.exp()
}

/// The strength of highest integrated likelihood.
pub fn learnt_strength(additive: bool, nodes: &[NodeData]) -> f64 {
    let (bins, counts) = binned(additive, nodes, SAMPLED_NODES);
    let expected = nodes.iter().map(|node| node.expected).sum::<f64>() / nodes.len() as f64;
    best_strength(additive, expected, |strength| integrated(additive, &bins, &counts, strength))
}

/// Schwarz's approximation to what a parameter of a prior on this many nodes costs.
fn parameter_cost(nodes: usize) -> f64 {
    0.5 * (nodes as f64).ln().max(2.0)
}

/// The nodes' integrated log-likelihood under the best single law, less its cost; and its strength.
fn under_one_law(additive: bool, nodes: &[NodeData]) -> (f64, f64) {
    let strength = learnt_strength(additive, nodes);
    (integrated(additive, nodes, &[], strength) - parameter_cost(nodes.len()), strength)
}

/// The items of each block's members.
fn by_block<T: Clone>(labels: &[usize], item: impl Fn(usize) -> T) -> Vec<Vec<T>> {
    let mut blocks = vec![Vec::new(); labels.iter().max().map_or(0, |last| last + 1)];
    labels.iter().enumerate().for_each(|(node, &label)| blocks[label].push(item(node)));
    blocks
}

/// The mean of each block's members' values.
pub fn block_averages(labels: &[usize], value: impl Fn(usize) -> f64) -> Vec<f64> {
    by_block(labels, value).iter().map(|own| own.iter().sum::<f64>() / own.len() as f64).collect()
}

/// For effects that multiply: the same under the best prior that was found.
fn under_best_prior(nodes: &[NodeData], labels: &[usize]) -> f64 {
    let ((single, strength), cost) = (under_one_law(false, nodes), parameter_cost(nodes.len()));
    if strength >= COMPONENT_SHAPES[0] {
        return single;
    }
    // A hub raises its block's average, beside which all its fellows would look small. So each block's effects
    // are given the same geometric mean, which takes `shift` from the log-likelihood.
    let logs = block_averages(labels, |node| nodes[node].effect.ln());
    let centre = labels.iter().map(|&label| logs[label]).sum::<f64>() / nodes.len() as f64;
    let shift: f64 = nodes.iter().zip(labels).map(|(it, &at)| it.seen * (logs[at] - centre)).sum();
    let scaled = |(node, &label): (&NodeData, &usize)| {
        let scale = (logs[label] - centre).exp();
        NodeData { expected: node.expected * scale, effect: node.effect / scale, ..*node }
    };
    let nodes: Vec<NodeData> = nodes.iter().zip(labels).map(scaled).collect();
    // Degrees often have longer tails than a Gamma law. Under that law alone, a model without effects
    // would win by sorting the nodes into blocks by degree.
    let (values, laws) = under_mixture(&nodes, cost);
    // Some blocks hold only nodes of one degree, so each may have a law of its own instead.
    let blocks =
        by_block(labels, |node| nodes[node]).into_iter().zip(by_block(labels, |at| values[at]));
    let of_blocks = parallel::map(blocks.filter(|it| !it.0.is_empty()), |(members, shared)| {
        log_mixture(shared.iter().sum(), under_one_law(false, &members).0, 0.5)
    });
    single.max(values.iter().sum::<f64>().max(of_blocks.iter().sum()) + shift - cost * laws as f64)
}

/// For each block, what effects that multiply explain beyond a few levels of degree.
pub fn gains_over_levels(nodes: &[NodeData], labels: &[usize]) -> impl Iterator<Item = f64> {
    let of_block = |members: Vec<NodeData>| {
        crate::task::checkpoint();
        let (members, labels) = (&members, vec![0; members.len()]);
        let (mut smooth, mut apart) = (under_best_prior(members, &labels), f64::MIN);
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
    by_block(labels, |node| nodes[node]).into_iter().filter(|it| !it.is_empty()).map(of_block)
}

/// For effects that multiply: the nodes' log-likelihood at their effects, less that with the effects
/// integrated out. They are by side, and `labels` has their blocks.
pub fn penalty(nodes: &[&[NodeData]], labels: &[usize]) -> f64 {
    let mut evidence: f64 = parallel::map(nodes, |own| under_best_prior(own, labels)).iter().sum();
    // Blocks by degree would also say that those who send much receive much.
    if let [sent, received] = nodes[..] {
        let pooled = Vec::from_iter(sent.iter().zip(received).map(|(a, b)| a.pooled(*b)));
        let of_shares = || gain_from_shares([sent, received], parameter_cost(sent.len()));
        let (of_sums, of_shares) = rayon::join(|| under_best_prior(&pooled, labels), of_shares);
        evidence = evidence.max(of_sums + of_shares);
    }
    let penalty =
        nodes.iter().copied().flatten().map(|it| it.log_likelihood(false)).sum::<f64>() - evidence;
    penalty + MARGIN * penalty.abs()
}

/// The same for one side's effects that add. Their prior's mean is a line in each of the `predictors` that pays.
pub fn additive_penalty(nodes: &[NodeData], predictors: impl Iterator<Item = Vec<f64>>) -> f64 {
    let fitted = |nodes: Vec<NodeData>, cost: f64| {
        let (evidence, strength) = under_one_law(true, &nodes);
        let at_effects: f64 = nodes.iter().map(|it| it.log_likelihood(true)).sum();
        (at_effects - evidence + cost, cost, strength, nodes)
    };
    let mut best = fitted(nodes.to_vec(), 0.0);
    for predictor in predictors {
        let (least, cost, strength, nodes) = &best;
        let sum = |term: &dyn Fn(f64, &NodeData) -> f64| -> f64 {
            predictor.iter().zip(nodes).map(|(&x, it)| term(x, it) / (it.expected + strength)).sum()
        };
        let centre = sum(&|x, it| x * it.expected) / sum(&|_, it| it.expected).max(1e-300);
        let squares = sum(&|x, it| (x - centre).powi(2) * it.expected);
        let slope = sum(&|x, it| (x - centre) * it.seen) / squares.max(1e-300);
        let mut rest = nodes.clone();
        for (it, mean) in rest.iter_mut().zip(predictor.iter().map(|x| slope * (x - centre))) {
            (it.seen, it.effect) = (it.seen - mean * it.expected, it.effect - mean);
        }
        let found = fitted(rest, cost + parameter_cost(nodes.len()));
        best = if found.0 < *least { found } else { best };
    }
    best.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn an_effect_that_adds_is_integrated_over_its_normal_law() {
        let term = |step: i32| {
            let node = NodeData { seen: 2.0, expected: 3.0, effect: f64::from(step) / 100.0 };
            (node.log_likelihood(true) - node.effect.powi(2)).exp() / std::f64::consts::PI.sqrt()
        };
        let total = (-600..600).map(term).sum::<f64>() / 100.0;
        let node = NodeData { seen: 2.0, expected: 3.0, effect: 0.0 };
        assert_near(integrated(true, &[node], &[], 2.0), total.ln(), 1e-6);
    }

    #[test]
    fn a_predictor_saves_what_its_correlation_with_the_effects_is_worth() {
        let wave =
            |speed: f64| (0..400).map(|at| (speed * f64::from(at)).sin()).collect::<Vec<_>>();
        let (useful, rest, useless) = (wave(1.0), wave(2.3), wave(0.37));
        let of_node = |(a, b): (&f64, &f64)| {
            let effect = 0.8 * a + 0.6 * b;
            NodeData { seen: 1e4 * effect, expected: 1e4, effect }
        };
        let nodes: Vec<NodeData> = useful.iter().zip(&rest).map(of_node).collect();
        let alone = additive_penalty(&nodes, [].into_iter());
        assert_eq!(additive_penalty(&nodes, [useless].into_iter()), alone);
        let saved = alone - additive_penalty(&nodes, [useful].into_iter());
        assert_near(saved, -200.0 * f64::ln(1.0 - 0.64) - parameter_cost(400), 2.0);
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
            node.log_likelihood(false) + f64::ln(if node.effect > 1.0 { 0.1 } else { 0.9 })
        };
        let truth: f64 = nodes.iter().map(in_class).sum();
        let one_law = integrated(false, &nodes, &[], learnt_strength(false, &nodes));
        assert!(one_law < truth - 200.0);
        assert_near(under_mixture(&nodes, 0.0).0.iter().sum(), truth, 2.0);
    }
}
