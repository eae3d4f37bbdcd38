//! What one search has already tried, so that it need not try it again.
//!
//! Fits with neighbouring numbers of blocks share most of their blocks, and a pass of splits and merges
//! often leads to a start that has been run before.

use std::collections::{HashMap, HashSet};

use crate::numeric::{split_mix, Table};

#[derive(Default)]
pub struct Memory {
    /// The highest gain from splitting a block, by the fingerprint of its members.
    pub split_gains: HashMap<u64, f64>,
    partitions: HashSet<u64>,
}

impl Memory {
    /// Whether the likeliest blocks of these memberships make a new partition; from now on they do not.
    pub fn is_new(&mut self, tau: &Table) -> bool {
        let mut blocks = vec![0u64; tau.columns()];
        for (node, label) in tau.labels().into_iter().enumerate() {
            blocks[label] = blocks[label].wrapping_add(split_mix(node as u64)[1]);
        }
        self.partitions.insert(fingerprint(blocks))
    }
}

/// A hash that does not depend on the order.
pub fn fingerprint(values: impl IntoIterator<Item = u64>) -> u64 {
    values.into_iter().map(|value| split_mix(value)[1]).fold(0, u64::wrapping_add)
}
