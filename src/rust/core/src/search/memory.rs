//! What one search has already tried, so that it need not try it again.
//!
//! Fits with neighbouring numbers of blocks share most of their blocks, and a pass of splits and merges
//! often leads to a start that has been run before.

use std::collections::{HashMap, HashSet};

use crate::numeric::Table;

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
            blocks[label] = blocks[label].wrapping_add(scrambled(node as u64));
        }
        self.partitions.insert(fingerprint(blocks))
    }
}

/// A hash that does not depend on the order.
pub fn fingerprint(values: impl IntoIterator<Item = u64>) -> u64 {
    values.into_iter().map(scrambled).fold(0, u64::wrapping_add)
}

/// The finaliser of Steele, Lea and Flood's SplitMix64.
fn scrambled(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}
