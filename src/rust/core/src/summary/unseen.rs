//! The effects of nodes that were hardly observed.
//!
//! Such a node could be any node, so its chance of an edge should be the mean of theirs. But a chance
//! saturates, so the mean effect in the mean block gives more than that: twice as much among hubs.

use crate::data::Network;
use crate::model::offset::effect_prior::SAMPLED_NODES;
use crate::model::pairs::{Memberships, Scale, TermEstimate};

/// How far each node's effect rests on the prior alone, from 0 to 1.
fn unseen_shares(network: &Network, side: usize) -> Vec<f64> {
    let share = |(node, coverage): (usize, f64)| {
        let expected_edges = network.observed_degree(side, node) as f64 * network.density();
        (1.0 - 2.0 * coverage).max(0.0) / (1.0 + expected_edges)
    };
    network.coverage(side).into_iter().enumerate().map(share).collect()
}

/// Lowers those effects until a node with no observed pair and an unknown block expects the network's
/// density. The term's means must be rates of events.
pub fn lower_unseen_effects(term: &mut TermEstimate, tau: &Memberships, network: &Network) {
    let fitted = term.clone();
    let Some(effects) = term.effects.as_mut().filter(|_| network.missing_pairs() > 0.0) else {
        return;
    };
    let before = effects.clone();
    for (side, lowered) in std::sync::Arc::make_mut(effects).by_side.iter_mut().enumerate() {
        let shares = unseen_shares(network, side);
        for nodes in network.node_sets().filter(|it| it.clone().any(|node| shares[node] > 0.0)) {
            let proportions = tau.sums(|it| f64::from(nodes.contains(&it)) / nodes.len() as f64);
            let (mut mixed, partners) = (tau.zero_row(), network.partner_range(nodes.start));
            fitted.means_on(side).add_weighted_rows(&proportions, &mut mixed);
            let sample = partners.clone().step_by(partners.len().div_ceil(SAMPLED_NODES));
            let rate =
                |it| [before.by_side[network.opposite(side)][it] * tau.mean(it, &mixed), 1.0];
            let total = network.density() * sample.len() as f64;
            let factor = Scale::Hazard.factor_for(total, sample.map(rate)).clamp(1e-9, 1.0);
            nodes.for_each(|node| lowered[node] *= factor.powf(shares[node]));
        }
    }
}
