//! A density for each site. It is held as a common part of its nodes' effects: half at each end of a pair.

use crate::data::Network;

/// What a node's pairs on one side say: the score and the information at its effect, and that effect.
pub type Near = [f64; 3];

/// Moves each site's nodes together to its best density, and returns the mean effect of each site. A density
/// that multiplies has a Gamma prior worth one edge.
pub fn fit_densities(network: &Network, additive: bool, sides: &mut [Vec<Near>]) -> Vec<f64> {
    let site = |node: usize| network.relation.home(node);
    let mut sums = vec![[0.0; 4]; network.relation.site_count()];
    for (node, &[score, information, own]) in sides.iter().flat_map(|all| all.iter().enumerate()) {
        // Each pair is met from its two ends.
        let terms = [0.5 * score, 0.5 * information, own, 1.0];
        sums[site(node)].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    }
    let step = |&[score, information, effects, count]: &[f64; 4]| match effects / count {
        mean if additive => [0.5 * score / information.max(1e-300), mean],
        mean => [((score + information + 1.0) / (information + mean * mean)).sqrt(), mean],
    };
    let steps: Vec<[f64; 2]> = sums.iter().map(step).collect();
    for (node, near) in sides.iter_mut().flat_map(|all| all.iter_mut().enumerate()) {
        let ([score, information, own], by) = (*near, steps[site(node)][0]);
        *near = match additive {
            true => [score - 2.0 * by * information, information, own + by],
            false => [score + information * (1.0 - by * by), information * by * by, own * by],
        };
    }
    steps.iter().map(|&[by, mean]| if additive { mean + by } else { mean * by }).collect()
}
