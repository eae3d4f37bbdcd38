//! Splitting a block in two.

mod block;
mod dense_spot;
mod start;

use rand::Rng;
use rayon::prelude::*;

use crate::family::AnyFamily;
use crate::numeric::{random_for, vectorised, Random, Table};
use crate::vem::State;
use block::Block;
use start::STARTS;

/// Threads pay only on networks of this many nodes.
const PARALLEL_FROM: usize = 1000;

/// Two splits are the same if they differ in at most one member of this many.
const ALIKE: usize = 30;

pub struct Split {
    pub block: usize,
    /// How much the bound rises before any other node moves.
    pub gain: f64,
    /// Where the new block goes: last in its mode.
    position: usize,
    members: Vec<u32>,
    /// The share of each member that goes to the new block.
    shares: Vec<f64>,
}

impl Split {
    /// The memberships with the new block.
    pub fn apply(&self, tau: &Table) -> Table {
        all_split(tau, std::slice::from_ref(self))
    }
}

/// The memberships after these splits, which are of different blocks in one mode.
pub fn all_split(tau: &Table, splits: &[Split]) -> Table {
    // A node takes the mean share in the splits of the blocks that are not its likeliest.
    let means: Vec<f64> =
        splits.iter().map(|it| it.shares.iter().sum::<f64>() / it.shares.len() as f64).collect();
    let mut own = vec![(usize::MAX, 0.0); tau.rows()];
    for (index, split) in splits.iter().enumerate() {
        let members = split.members.iter().zip(&split.shares);
        members.for_each(|(&node, &share)| own[node as usize] = (index, share));
    }
    let position = splits.first().map_or(0, |split| split.position);
    Table::from_rows(tau.rows(), tau.columns() + splits.len(), |node, row| {
        let (before, after) = tau.values(node).split_at(position);
        row[..position].copy_from_slice(before);
        row[position + splits.len()..].copy_from_slice(after);
        for (index, split) in splits.iter().enumerate() {
            let share = if own[node].0 == index { own[node].1 } else { means[index] };
            row[position + index] = row[split.block] * share;
            row[split.block] -= row[position + index];
        }
    })
}

/// Distinct splits of every block of a mode that has two nodes or more, the best first. Those that
/// gain less than `needed` are left out.
pub fn splits(
    state: &State,
    family: &dyn AnyFamily,
    mode: usize,
    needed: f64,
    random: &mut Random,
) -> Vec<Split> {
    let labels = state.tau().labels();
    let mut members = vec![Vec::new(); state.blocks()];
    let mut positions = Vec::with_capacity(labels.len());
    for (node, &label) in labels.iter().enumerate() {
        positions.push((label as u32, members[label].len() as u32));
        members[label].push(node as u32);
    }
    let (seed, position) = (random.random(), state.statistics.blocks_of(mode, state.blocks()).end);
    let of_block = |(block, members): (usize, Vec<u32>)| {
        let mut found: Vec<Split> = Vec::new();
        if members.len() < 2 || state.block_mode(block) != mode {
            return found;
        }
        let (local, mut random) =
            (Block::new(state, family, block, &members, &positions), random_for(seed, block));
        for attempt in 0..STARTS {
            let mut shares = local.start(attempt, &mut random);
            let gain = vectorised(
                #[inline(always)]
                || local.improve(&mut shares, needed),
            );
            if gain > needed && found.iter().all(|other| !alike(&other.shares, &shares)) {
                found.push(Split { block, gain, position, members: members.clone(), shares });
            }
        }
        found
    };
    let together = if labels.len() < PARALLEL_FROM { usize::MAX } else { 1 };
    let mut splits: Vec<Split> = members
        .into_par_iter()
        .enumerate()
        .with_min_len(together)
        .flat_map_iter(of_block)
        .collect();
    splits.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    splits
}

fn alike(first: &[f64], second: &[f64]) -> bool {
    let differing = first.iter().zip(second).filter(|(a, b)| (**a > 0.5) != (**b > 0.5)).count();
    differing.min(first.len() - differing) * ALIKE <= first.len()
}
