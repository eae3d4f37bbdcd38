//! How far the stack can be trusted with each node.
//!
//! It learns from held-out pairs, whose ends are mostly well observed. There, an end with no other
//! link is a sign that the pair is its one link. Of a node that was hardly observed it is no sign at
//! all. The block models do allow for what was observed, so they take over.

use crate::data::Network;

/// Trust rises from none to full between these shares of the usual observed pairs.
const COVERAGES: [f64; 2] = [0.1, 0.5];

/// From 0 to 1 for each node. A pair's is the product of its ends'.
pub fn trust(network: &Network) -> Vec<f64> {
    let [sent, received] = [0, network.opposite(0)].map(|side| network.coverage(side));
    let rise = |coverage: f64| (coverage - COVERAGES[0]) / (COVERAGES[1] - COVERAGES[0]);
    sent.into_iter().zip(received).map(|(a, b)| rise(a.max(b)).clamp(0.0, 1.0)).collect()
}
