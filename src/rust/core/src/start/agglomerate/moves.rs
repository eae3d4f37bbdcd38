//! Moves of one group at a time between blocks, each to the best of a few blocks near it.

use super::groups::{Groups, Margin, Tally};
use super::score::Score;
use crate::numeric::Random;

/// The blocks that a group tries: those of its partners, and of their partners, in turn.
const TRIES: usize = 6;

pub struct Blocks<'a> {
    score: &'a Score,
    /// By side, the edges from each block to each other one.
    cells: Vec<Vec<u32>>,
    margins: Vec<Margin>,
    /// `Score::of_group` for each margin.
    terms: Vec<f64>,
    /// By side, the edges of the group that is moving, by block.
    tallies: Vec<Tally>,
}

impl<'a> Blocks<'a> {
    pub fn new(blocks: &Groups, score: &'a Score) -> Blocks<'a> {
        let count = blocks.count();
        let mut cells = vec![vec![0; count * count]; blocks.sides.len()];
        for (cells, links) in cells.iter_mut().zip(&blocks.sides) {
            for (block, row) in cells.chunks_exact_mut(count).enumerate() {
                links.of(block).iter().for_each(|link| row[link.partner as usize] = link.edges);
            }
        }
        Blocks {
            score,
            tallies: cells.iter().map(|_| Tally::new(count)).collect(),
            cells,
            margins: blocks.margins.clone(),
            terms: blocks.margins.iter().map(|margin| score.of_group(margin)).collect(),
        }
    }

    /// Gives each group a turn, and returns what the score has gained.
    pub fn sweep(&mut self, groups: &Groups, labels: &mut [u32], random: &mut Random) -> f64 {
        let mut total = 0.0;
        for group in (0..groups.count()).filter(|&group| groups.degree(group) > 0) {
            if group % 1024 == 0 {
                crate::task::checkpoint();
            }
            let home = labels[group] as usize;
            let (mut tried, mut count) = ([home; TRIES + 1], 1);
            for attempt in 0..TRIES.min(2 * groups.degree(group)) {
                let near = groups.walk(group, attempt % 2 == 0 || groups.rows > 0, random);
                let block = labels[near] as usize;
                let new = !tried.contains(&block);
                tried[count] = block;
                count += usize::from(new);
            }
            if count == 1 {
                continue;
            }
            for (tally, links) in self.tallies.iter_mut().zip(&groups.sides) {
                tally.clear();
                tally.add(links.of(group), |partner| labels[partner as usize]);
            }
            let margin = &groups.margins[group];
            let staying = self.gain::<true>(margin, home, home);
            let mut best = (staying + 1e-9, home);
            for &block in &tried[1..count] {
                let gain = self.gain::<false>(margin, home, block);
                if gain > best.0 {
                    best = (gain, block);
                }
            }
            if best.1 != home {
                self.shift(margin, home, -1);
                self.shift(margin, best.1, 1);
                labels[group] = best.1 as u32;
                total += best.0 - staying;
            }
        }
        total
    }

    #[inline(always)]
    fn edges_with(&self, block: usize) -> u32 {
        self.tallies.iter().map(|tally| tally.edges[block]).sum()
    }

    /// What the score gains when the group, taken out of its home, joins this block.
    #[inline(always)]
    fn gain<const HOME: bool>(&self, margin: &Margin, home: usize, block: usize) -> f64 {
        let (count, mut gain) = (self.margins.len(), 0.0);
        for (side, (cells, tally)) in self.cells.iter().zip(&self.tallies).enumerate() {
            let row = &cells[block * count..][..count];
            let returned = self.tallies[self.tallies.len() - 1 - side].edges[block];
            for &other in &tally.met {
                let other = other as usize;
                let own = if other == block { 0 } else { tally.edges[other] };
                let counted = if HOME { own } else { returned * u32::from(other == home) };
                let without = row[other] - counted;
                gain += self.score.of_count(without + own) - self.score.of_count(without);
            }
        }
        let sign = if HOME { -1 } else { 1 };
        let changed = self.margins[block].joined(margin, self.edges_with(block), sign);
        gain + f64::from(sign) * (self.score.of_group(&changed) - self.terms[block])
    }

    /// Adds the group to a block, or with a sign of −1 takes it out.
    fn shift(&mut self, margin: &Margin, block: usize, sign: i32) {
        let (count, sides) = (self.margins.len(), self.tallies.len());
        for (side, tally) in self.tallies.iter().enumerate() {
            for other in tally.met.iter().map(|&other| other as usize).filter(|&b| b != block) {
                let change = sign * tally.edges[other] as i32;
                for (side, cell) in
                    [(side, block * count + other), (sides - 1 - side, other * count + block)]
                {
                    self.cells[side][cell] = self.cells[side][cell].wrapping_add_signed(change);
                }
            }
        }
        self.margins[block] = self.margins[block].joined(margin, self.edges_with(block), sign);
        self.terms[block] = self.score.of_group(&self.margins[block]);
    }
}
