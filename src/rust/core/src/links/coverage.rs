//! How far the stack can be trusted with each node.
//!
//! It learns from held-out pairs, whose ends are mostly well observed. There, an end with no other
//! link is a sign that the pair is its one link. Of a node that was hardly observed it is no sign at
//! all. The block models do allow for what was observed, so they take over.

use super::holdout::Holdout;
use crate::data::Network;

/// Trust rises from none to full between these shares of the usual observed pairs.
const COVERAGES: [f64; 2] = [0.1, 0.5];

pub struct Coverage {
    trust: Vec<f64>,
    /// Whether nothing shows a node's block. Its sampled labels would then only add noise.
    unplaced: Vec<bool>,
}

impl Coverage {
    /// If it is `unconditional`, every node is trusted.
    pub fn new(network: &Network, recorded: f64, unconditional: bool) -> Coverage {
        let sides = network.sides().len();
        let coverage: Vec<Vec<f64>> = (0..sides).map(|side| network.coverage(side)).collect();
        // Where whole nodes were held out, the stack has met such nodes.
        let rehearsed =
            unconditional || recorded == 1.0 && Holdout::hides_nodes(network, super::FOLDS);
        let [none, full] = COVERAGES;
        let of_node = |node: usize| {
            let rise = |side: &Vec<f64>| ((side[node] - none) / (full - none)).clamp(0.0, 1.0);
            let trust = coverage.iter().map(rise).fold(f64::from(rehearsed), f64::max);
            (trust, trust == 0.0 && network.degree(node) == 0)
        };
        let (trust, unplaced) = (0..network.nodes()).map(of_node).unzip();
        Coverage { trust, unplaced }
    }

    /// The share of a pair's prediction that the stack makes.
    pub fn trust(&self, (from, to): (u32, u32)) -> f64 {
        self.trust[from as usize] * self.trust[to as usize]
    }

    /// What a node's trust falls short by.
    pub fn coldness(&self, node: usize) -> f64 {
        1.0 - self.trust[node]
    }

    pub fn has_unplaced_end(&self, (from, to): (u32, u32)) -> bool {
        self.unplaced[from as usize] || self.unplaced[to as usize]
    }
}
