//! The effects of nodes that were hardly observed.
//!
//! Such a node could be any node, so its chance of an edge should be the mean of theirs. But a chance
//! saturates, so the mean effect in the mean block gives more than that: twice as much among hubs.

use crate::data::Network;
use crate::model::offset::effect_prior::SAMPLED_NODES;
use crate::model::pairs::{Memberships, Scale, TermEstimate};
use crate::numeric::{dot, scalars, Lane};

/// How far each node's effect rests on the prior alone, from 0 to 1.
fn unseen_shares(network: &Network, side: usize) -> Vec<f64> {
    let share = |(node, coverage): (usize, f64)| {
        let expected_edges = network.observed_degree(side, node) as f64 * network.density();
        f64::from(network.partner_count(node) > 0) * (1.0 - 2.0 * coverage).max(0.0)
            / (1.0 + expected_edges)
    };
    network.coverage(side).into_iter().enumerate().map(share).collect()
}

/// Lowers those effects until a node with no observed pair expects the density of its block's nodes or, if
/// its block is unknown too, of the network. The term's means must be rates of events.
pub fn lower_unseen_effects(term: &mut TermEstimate, tau: &Memberships, network: &Network) {
    let fitted = term.clone();
    let Some(effects) = term.effects.as_mut().filter(|_| network.missing_pairs() > 0.0) else {
        return;
    };
    let (rates, before) = (&fitted.means, effects.clone());
    for (side, lowered) in std::sync::Arc::make_mut(effects).by_side.iter_mut().enumerate() {
        let (shares, by_own_block) = (unseen_shares(network, side), fitted.means_on(side));
        for nodes in network.node_sets().filter(|it| it.clone().any(|node| shares[node] > 0.0)) {
            let log_factor = |own: &[Lane], chance: f64| {
                let partners = network.partner_range(nodes.start);
                let sample = partners.clone().step_by(partners.len().div_ceil(SAMPLED_NODES));
                let rate =
                    |it| [before.by_side[network.opposite(side)][it] * tau.mean(it, own), 1.0];
                let total = chance * sample.len() as f64;
                Scale::Hazard.factor_for(total, sample.map(rate)).clamp(1e-9, 1.0).ln()
            };
            let sums =
                |of: &dyn Fn(usize) -> f64| tau.sums(|it| f64::from(nodes.contains(&it)) * of(it));
            let edges = sums(&|node| network.sides()[side].edges.of(node).len() as f64);
            let pairs = sums(&|node| network.observed_degree(side, node) as f64);
            let (proportions, mut mixed) = (sums(&|_| 1.0 / nodes.len() as f64), tau.zero_row());
            by_own_block.add_weighted_rows(&proportions, &mut mixed);
            let of_block = |block: usize| {
                let (edges, pairs) = (scalars(&edges)[block], scalars(&pairs)[block]);
                let chance = (edges + 1.0) / (pairs + 1.0 / network.density());
                // With one mode, the node itself is among those partners.
                let own = f64::from(!network.is_two_mode()) / nodes.len() as f64;
                let inside = -(-rates[(block, block)]).exp_m1();
                log_factor(by_own_block.row(block), chance + own * (inside - chance))
            };
            let of_blocks: Vec<f64> = crate::parallel::map(0..tau.blocks(), of_block);
            let unknown = log_factor(&mixed, network.density());
            let even = dot(&proportions, &proportions);
            for node in nodes {
                let (mut known, mut squares) = (0.0, 0.0);
                tau.for_each(node, |block, share| {
                    (known, squares) = (known + share * of_blocks[block], squares + share * share)
                });
                let sure = ((squares - even) / (1.0 - even).max(1e-9)).max(0.0);
                lowered[node] *= (shares[node] * (unknown + sure * (known - unknown))).exp();
            }
        }
    }
}
