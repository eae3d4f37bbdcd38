//! A simpler model in which groups of nodes move between blocks, at a cost that follows their
//! edges. It treats edges as counts and missing pairs as evenly spread, so its labels are proposals.
//!
//! Groups of every size take turns, as in multilevel graph partitioning. So one kind of move serves
//! for all: a group that leaves for an empty block splits its own, and a whole block that moves merges.

mod groups;
mod moves;
mod prior;
#[cfg(test)]
mod tests;

use crate::limits::{affordable_blocks, LEAST_SIZE};
use crate::model::Model;
use crate::numeric::Random;
use groups::{count, renumbered, Groups};
use moves::Blocks;
use prior::Prior;

/// Agglomeration ends when a cycle gains less than this for each edge.
const LEAST_GAIN: f64 = 0.04;
const MOST_CYCLES: usize = 4;

/// A block's cost is taken at these multiples. Where the nested prior allows many blocks, the best are found
/// from above. Where it does not, fine blocks fit noise so well that no merge pays. Regrouping takes the
/// first, since exact merges follow.
const COSTS: [f64; 2] = [0.45, 1.5];

pub struct Multilevel {
    nodes: Groups,
    /// Whether no pair can have two edges.
    binary: bool,
    /// See `Network::closure`.
    closure: f64,
}

impl Multilevel {
    /// Of the edges of all terms that count events, together.
    pub fn new(model: &Model, closure: f64) -> Multilevel {
        let terms = &Vec::from_iter(model.counting_terms().into_iter().map(|at| &model.terms[at]));
        let binary = terms.len() == 1 && terms[0].network.values(0).is_none();
        Multilevel { nodes: Groups::of_nodes(terms), binary, closure }
    }

    /// Labels from the bottom up: fine ones, if the search can afford so many blocks, and then coarse ones.
    /// There are at most `most` blocks, but one for each mode.
    pub fn agglomerated(&self, most: usize, random: &mut Random) -> Vec<Vec<usize>> {
        let (nodes, edges) = (&self.nodes, self.nodes.entries() as f64 / 2.0);
        // With more blocks than this, most pairs of them could not have one edge; or most blocks
        // would be too small to tell anything apart.
        let usual = ((1.3 * edges.sqrt()) as usize).min(nodes.count() / LEAST_SIZE);
        // Cliques need neither: a node and its partners make one.
        let cliques =
            self.closure * nodes.count() as f64 / (1.0 + 2.0 * edges / nodes.count() as f64);
        let start = usual.max(affordable_blocks(nodes.count()).min(cliques as usize)).min(most);
        let mut labels = nodes.coarsened(start, random);
        self.blocks(&labels, 0.0, 0).sweep(nodes, &mut labels, random);
        let at_cost = |&cost: &f64| {
            for _ in 0..MOST_CYCLES {
                labels = renumbered(&labels);
                if self.cycle(&mut self.blocks(&labels, cost, 0), &mut labels, random)
                    < LEAST_GAIN * edges
                {
                    break;
                }
            }
            labels.iter().map(|&label| label as usize).collect()
        };
        let skipped = usize::from(start > affordable_blocks(nodes.count()));
        COSTS[skipped..].iter().map(at_cost).collect()
    }

    /// Better labels, with at most `spare` more blocks; and for each block, the old one that it came from.
    pub fn regrouped(&self, labels: &[u32], spare: usize, random: &mut Random) -> [Vec<usize>; 2] {
        let (mut blocks, mut labels) = (self.blocks(labels, COSTS[0], spare), labels.to_vec());
        // A second cycle fills out the blocks that the first has opened.
        for _ in 0..1 + usize::from(spare > 0) {
            self.cycle(&mut blocks, &mut labels, random);
        }
        [labels.into_iter().map(|label| label as usize).collect(), blocks.origins]
    }

    fn blocks(&self, labels: &[u32], cost: f64, spare: usize) -> Blocks {
        let joined = self.nodes.joined(labels);
        Blocks::new(&joined, self.binary, spare, Prior::new(&joined, cost))
    }

    /// Moves the nodes, then groups of them, and so on up to whole blocks. Returns the gain.
    fn cycle(&self, blocks: &mut Blocks, labels: &mut [u32], random: &mut Random) -> f64 {
        let mut owners: Vec<u32> = (0..labels.len() as u32).collect();
        let (mut homes, mut larger, mut gain) = (labels.to_vec(), None, 0.0);
        loop {
            let groups = larger.as_ref().unwrap_or(&self.nodes);
            gain += blocks.sweep(groups, &mut homes, random);
            if groups.count() == blocks.count() {
                break;
            }
            let mut joins = groups.matching(&homes, 0, random);
            if 5 * count(&joins) > 4 * groups.count() {
                joins = renumbered(&homes);
            }
            let mut above = vec![0; count(&joins)];
            joins.iter().zip(&homes).for_each(|(&join, &home)| above[join as usize] = home);
            owners.iter_mut().for_each(|owner| *owner = joins[*owner as usize]);
            (larger, homes) = (Some(groups.joined(&joins)), above);
        }
        labels.iter_mut().zip(owners).for_each(|(label, owner)| *label = homes[owner as usize]);
        gain
    }
}
