//! The memberships that one search starts EM from, and what it has already tried.
//!
//! Fits with neighbouring numbers of blocks share most of their blocks, and a pass of splits and merges
//! often leads to a start that has been run before.

use std::collections::{HashMap, HashSet};

use super::path::Plan;
use crate::infer::em::Fit;
use crate::limits::FEW_BLOCKS;
use crate::model::law::Bernoulli;
use crate::model::pairs::Memberships;
use crate::numeric::{random_for, split_mix, Random};
use crate::search::{all_split, merge_losses, with_merge, Splitter};

/// When other blocks have changed, a block's split may gain this share more, plus 1.
const GROWTH: f64 = 0.1;

pub struct Starts<'a> {
    plan: &'a Plan<'a>,
    restart: usize,
    random: Random,
    /// The highest gain from splitting a block, by the fingerprint of its members.
    split_gains: HashMap<u64, f64>,
    partitions: HashSet<u64>,
}

impl<'a> Starts<'a> {
    pub fn new(plan: &'a Plan<'a>, restart: usize) -> Starts<'a> {
        let random = random_for(plan.control.settings.seed, restart + 1);
        Starts { plan, restart, random, split_gains: HashMap::new(), partitions: HashSet::new() }
    }

    /// Whether the likeliest blocks of these memberships make a new partition; from now on they do not.
    pub fn is_new(&mut self, tau: &Memberships) -> bool {
        let blocks = fingerprints(tau).into_iter().map(|it| split_mix(it)[1]);
        self.partitions.insert(blocks.fold(0, u64::wrapping_add))
    }

    /// How many starts of one kind a fit of this size gets. The fewer the blocks, the further apart
    /// their optima lie, so a fixed number of blocks is shared out among the starts.
    fn breadth(&self, blocks: usize) -> usize {
        (2 * FEW_BLOCKS).div_ceil(blocks.max(1)).clamp(2, self.plan.most_starts)
    }

    pub fn spectral(&mut self, blocks: usize) -> Vec<Memberships> {
        let kinds = self.restart..self.restart + self.breadth(blocks) / 2;
        self.plan.spectra.starts(&[blocks].into(), kinds, &mut self.random)
    }

    /// The cheapest merges of a fit.
    pub fn merges(&self, fit: &Fit) -> Vec<Memberships> {
        let count = self.breadth(fit.blocks() - 1).min(self.plan.control.most_merges);
        let merges = merge_losses(&fit.state, &[&Bernoulli]).into_iter().take(count);
        merges.map(|(_, pair)| with_merge(fit.state.memberships(), pair)).collect()
    }

    /// The best splits of a fit. A block that was split before is so again only if it might be among the best. With
    /// `to_merge`, a large network gets only those that might pay for the cheapest merge.
    pub fn splits(&mut self, fit: &Fit, to_merge: bool) -> Vec<Memberships> {
        let losses =
            (to_merge && !self.plan.small).then(|| merge_losses(&fit.state, &[&Bernoulli]));
        let needed = losses.iter().flatten().next().map_or(f64::NEG_INFINITY, |it| 0.5 * it.0);
        let (tau, count) = (fit.state.memberships(), self.breadth(fit.blocks() + 1));
        let (keys, gains, random) = (fingerprints(tau), &mut self.split_gains, &mut self.random);
        let splitter = Splitter::of_state(&fit.state, vec![&Bernoulli]);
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
        splits.chunks(1).take(count).map(|split| all_split(tau, split)).collect()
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
