//! The prior of the node effects, learnt from the nodes themselves.
//!
//! Effects that add have a normal prior of precision `strength`. Those that multiply have a Gamma
//! prior of that shape and of mean 1.

use libm::lgamma;

use crate::family::Family;
use crate::numeric::map_chunks;

/// A prior is learnt from at most this many nodes.
const SAMPLED_NODES: usize = 20_000;

/// The nodes are integrated out one at a time, which is not exact. The charge is raised by this
/// share, so that the error cannot pass for evidence of effects.
const MARGIN: f64 = 0.02;

/// The Gamma laws of a mixture have this shape, and means a factor of 2 apart.
const COMPONENT_SHAPE: f64 = 12.0;
const MIXTURE_ITERATIONS: usize = 15;

/// What a node's pairs on one side say about its effect: it is estimated by `seen / expected`, and
/// `expected` measures how well. Both are relative to the average node of its block.
#[derive(Clone, Copy)]
pub struct Exposure {
    pub seen: f64,
    pub expected: f64,
    /// The effect as it stands.
    pub effect: f64,
}

impl Exposure {
    pub fn shrunk<F: Family>(&self, strength: f64) -> f64 {
        if F::ADDITIVE {
            return self.seen / (self.expected + strength);
        }
        // The Gamma law would shrink a hub by a fixed share, and leave it looking like another block.
        let pull = if self.effect > 1.0 { (1.0 + self.effect.ln()) / self.effect } else { 1.0 };
        (self.seen + strength) / (self.expected + strength * pull)
    }

    fn log_likelihood<F: Family>(&self, effect: f64) -> f64 {
        if F::ADDITIVE {
            effect * (self.seen - 0.5 * effect * self.expected)
        } else {
            self.seen * effect.ln() - effect * self.expected
        }
    }

    /// The part of the integrated log-likelihood under a Gamma law that depends on its rate.
    fn under_gamma(&self, shape: f64, rate: f64) -> f64 {
        shape * rate.ln() - (self.seen + shape) * (self.expected + rate).ln()
    }
}

/// The nodes' log-likelihood with their effects integrated out.
fn integrated<'n, F: Family>(nodes: impl Iterator<Item = &'n Exposure>, strength: f64) -> f64 {
    let normaliser = if F::ADDITIVE { 0.0 } else { lgamma(strength) };
    let of_node = |node: &Exposure| {
        let Exposure { seen, expected, .. } = *node;
        if F::ADDITIVE {
            0.5 * (seen * seen / (expected + strength) - (expected / strength).ln_1p())
        } else {
            lgamma(seen + strength) - normaliser + node.under_gamma(strength, strength)
        }
    };
    nodes.map(of_node).sum()
}

fn sample(nodes: &[Exposure]) -> impl ExactSizeIterator<Item = &Exposure> {
    nodes.iter().step_by(nodes.len().div_ceil(SAMPLED_NODES))
}

/// The strength of highest integrated likelihood, by golden sections on its logarithm.
pub fn learnt_strength<F: Family>(nodes: &[Exposure]) -> f64 {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let score = |log: f64| integrated::<F>(sample(nodes), log.exp());
    let expected =
        sample(nodes).map(|node| node.expected).sum::<f64>() / sample(nodes).len() as f64;
    let typical = expected.max(1e-200).ln();
    // From a prior that barely counts to one that outweighs the data a thousand times.
    let (mut far, mut near) =
        if F::ADDITIVE { (typical - 25.0, typical + 7.0) } else { (-4.0, typical.max(0.0) + 7.0) };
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

/// The nodes' log-likelihood at these effects, less that with the effects integrated out. Each
/// parameter of the prior costs what Schwarz's approximation says.
pub fn charge<F: Family>(nodes: &[Exposure], effects: &[f64]) -> f64 {
    let cost = 0.5 * (nodes.len() as f64).ln().max(2.0);
    let strength = learnt_strength::<F>(nodes);
    let mut evidence = integrated::<F>(nodes.iter(), strength) - cost;
    // Degrees often have longer tails than a Gamma law. Under that law alone, a model without effects
    // would win by sorting the nodes into blocks by degree.
    if !F::ADDITIVE && strength < COMPONENT_SHAPE {
        evidence = evidence.max(under_mixture(nodes, effects, cost));
    }
    let at_effects =
        nodes.iter().zip(effects).map(|(node, &effect)| node.log_likelihood::<F>(effect));
    let charge = at_effects.sum::<f64>() - evidence;
    charge + MARGIN * charge.abs()
}

/// The integrated log-likelihood under a mixture of Gamma laws that spans the effects, less `cost`
/// for each weight that matters.
fn under_mixture(nodes: &[Exposure], effects: &[f64], cost: f64) -> f64 {
    let level = |effect: f64| effect.log2().round().clamp(-8.0, 20.0) as i32;
    let lowest = level(effects.iter().copied().fold(f64::MAX, f64::min));
    let mut weights =
        vec![0.0; (level(effects.iter().copied().fold(0.0, f64::max)) - lowest + 1) as usize];
    effects
        .iter()
        .for_each(|&effect| weights[(level(effect) - lowest) as usize] += 1.0 / nodes.len() as f64);
    let rates: Vec<f64> =
        (lowest..).take(weights.len()).map(|level| COMPONENT_SHAPE / 2f64.powi(level)).collect();
    // A node's chance under each component, over the largest of them; and the logarithm of that.
    let chances = |node: &Exposure| {
        let logs: Vec<f64> =
            rates.iter().map(|&rate| node.under_gamma(COMPONENT_SHAPE, rate)).collect();
        let top = logs.iter().copied().fold(f64::MIN, f64::max);
        (logs.iter().map(|log| (log - top).exp()).collect::<Vec<f64>>(), top)
    };
    let mixed = |weights: &[f64], chances: &[f64]| {
        weights.iter().zip(chances).map(|(w, c)| w * c).sum::<f64>()
    };
    // Every component keeps some weight, for the nodes outside the sample.
    let (floor, sampled) =
        (0.5 / nodes.len() as f64, sample(nodes).map(chances).collect::<Vec<_>>());
    for _ in 0..MIXTURE_ITERATIONS {
        let mut next = vec![floor; weights.len()];
        for (chances, _) in &sampled {
            let scale = 1.0 / (mixed(&weights, chances).max(1e-300) * sampled.len() as f64);
            next.iter_mut()
                .zip(weights.iter().zip(chances))
                .for_each(|(next, (w, c))| *next += w * c * scale);
        }
        let total: f64 = next.iter().sum();
        weights = next.iter().map(|weight| weight / total).collect();
    }
    let of_node = |node: &Exposure| {
        let (chances, top) = chances(node);
        lgamma(node.seen + COMPONENT_SHAPE) + top + mixed(&weights, &chances).ln()
    };
    let parts = map_chunks(nodes.len(), |range| nodes[range].iter().map(of_node).sum::<f64>());
    let used = weights.iter().filter(|&&weight| weight * nodes.len() as f64 > 2.0).count().max(2);
    parts.iter().sum::<f64>() - nodes.len() as f64 * lgamma(COMPONENT_SHAPE) - cost * used as f64
}
