//! The effects of nodes that were hardly observed.
//!
//! Such a node could be any node, so its chance of an edge should be the mean of theirs. But a chance
//! saturates, so the mean effect in the mean block gives more than that: twice as much among hubs.

use crate::data::Network;
use crate::model::pairs::{Memberships, TermEstimate};
use crate::numeric::{dot, rate_for, scalars, Lane};

/// A factor is found from at most this many partners.
const SAMPLED_PARTNERS: usize = 5000;

/// How far each node's effect rests on the prior alone, from 0 to 1.
fn unseen_shares(network: &Network, side: usize) -> Vec<f64> {
    let share = |(node, coverage): (usize, f64)| {
        let expected_edges = network.observed_degree(side, node) as f64 * network.density();
        (1.0 - 2.0 * coverage).max(0.0) / (1.0 + expected_edges)
    };
    network.coverage(side).into_iter().enumerate().map(share).collect()
}

/// The factor at which counts with these rates are, on average, above 0 with this chance.
fn factor_for(chance: f64, rates: &[f64]) -> f64 {
    let expected = |factor: f64| {
        let of_rate = |sums: [f64; 2], rate: &f64| {
            let zero = (-factor * rate).exp();
            [sums[0] + 1.0 - zero, sums[1] + factor * rate * zero]
        };
        rates.iter().fold([0.0; 2], of_rate)
    };
    rate_for(chance * rates.len() as f64, 1.0, expected).min(1.0)
}

/// Lowers those effects until a node with no observed pair expects the density of its block's nodes or, if
/// its block is unknown too, of the network. The term's means must be rates of events.
pub fn lower_unseen_effects(term: &mut TermEstimate, tau: &Memberships, network: &Network) {
    let Some(effects) = term.effects.as_mut().filter(|_| network.missing_pairs() > 0.0) else {
        return;
    };
    let (rates, fitted) = (&term.means, effects.clone());
    for (side, lowered) in std::sync::Arc::make_mut(effects).by_side.iter_mut().enumerate() {
        let shares = unseen_shares(network, side);
        let of_partners = &fitted.by_side[network.opposite(side)];
        let by_own_block = if side == 0 { rates.clone() } else { rates.transposed() };
        for nodes in
            network.node_sets().filter(|nodes| nodes.clone().any(|node| shares[node] > 0.0))
        {
            let log_factor = |own: &[Lane], chance: f64| {
                let partners = network.partner_range(nodes.start);
                let step = partners.len().div_ceil(SAMPLED_PARTNERS);
                let rate = |partner: usize| of_partners[partner] * tau.mean(partner, own);
                factor_for(chance, &partners.step_by(step).map(rate).collect::<Vec<_>>())
                    .max(1e-9)
                    .ln()
            };
            let [mut proportions, mut mixed, mut edges, mut pairs] =
                [(); 4].map(|()| tau.zero_row());
            for node in nodes.clone() {
                tau.add_row(node, 1.0 / nodes.len() as f64, &mut proportions);
                tau.add_row(node, network.sides()[side].edges.of(node).len() as f64, &mut edges);
                tau.add_row(node, network.observed_degree(side, node) as f64, &mut pairs);
            }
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
