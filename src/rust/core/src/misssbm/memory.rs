//! What one search has already tried, so that it need not try it again.
//!
//! Fits with neighbouring numbers of blocks share most of their blocks, and a pass of splits and merges
//! often leads to a start that has been run before.

use std::collections::{HashMap, HashSet};

use crate::model::pairs::Memberships;
use crate::numeric::{split_mix, Random};
use crate::search::{Split, Splitter};

/// When other blocks have changed, a block's split may gain this share more, plus 1.
const GROWTH: f64 = 0.1;

#[derive(Default)]
pub struct Memory {
    /// The highest gain from splitting a block, by the fingerprint of its members.
    split_gains: HashMap<u64, f64>,
    partitions: HashSet<u64>,
}

impl Memory {
    /// Whether the likeliest blocks of these memberships make a new partition; from now on they do not.
    pub fn is_new(&mut self, tau: &Memberships) -> bool {
        self.partitions.insert(
            fingerprints(tau).into_iter().map(|it| split_mix(it)[1]).fold(0, u64::wrapping_add),
        )
    }

    /// The best `count` splits that gain what is `needed`. A block that was split before is so again only if it might
    /// be among the best.
    pub fn best_splits(
        &mut self,
        splitter: &Splitter,
        (needed, count): (f64, usize),
        random: &mut Random,
    ) -> Vec<Split> {
        let (keys, gains) = (fingerprints(splitter.tau), &mut self.split_gains);
        let (mut known, new): (Vec<usize>, _) =
            (0..keys.len()).partition(|&block| gains.contains_key(&keys[block]));
        known.sort_by(|&a, &b| gains[&keys[b]].total_cmp(&gains[&keys[a]]));
        let mut splits = splitter.splits(new, needed, random);
        for block in known {
            let earlier = gains[&keys[block]];
            let rival = splits.get(count - 1).map_or(needed, |last| last.gain);
            if earlier + GROWTH * earlier.abs() + 1.0 < rival {
                break;
            }
            splits.extend(splitter.splits(vec![block], needed, random));
            splits.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        }
        for split in &splits {
            let gain = gains.entry(keys[split.block]).or_insert(split.gain);
            *gain = gain.max(split.gain);
        }
        splits.truncate(count);
        splits
    }
}

/// For each block, a hash of the nodes whose likeliest it is.
fn fingerprints(tau: &Memberships) -> Vec<u64> {
    let mut blocks = vec![0u64; tau.blocks()];
    for (node, label) in tau.labels().into_iter().enumerate() {
        blocks[label] = blocks[label].wrapping_add(split_mix(node as u64)[1]);
    }
    blocks
}
