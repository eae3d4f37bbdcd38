//! Moves of one group at a time between blocks, each to the best of a few blocks near it.
//!
//! The score is a sum of terms for the pairs of blocks that have edges, and of terms for single
//! blocks. So a move costs only as much as the group's links, however many blocks there are.

use std::f64::consts::LN_2;
use std::sync::LazyLock;

use rand::Rng;

use super::groups::{Groups, Margin, Tally};
use super::prior::Prior;
use crate::numeric::Random;

static LOG_FACTORIALS: LazyLock<Vec<f64>> =
    LazyLock::new(|| (0..1 << 15).map(|count| libm::lgamma(f64::from(count) + 1.0)).collect());

/// A node tries this many blocks, and larger groups, which are fewer, try more.
const TRIES: f64 = 4.0;

pub struct Blocks {
    prior: Prior,
    /// By side, the edges from each block to each other one.
    cells: Vec<Vec<u32>>,
    margins: Vec<Margin>,
    /// `of_block` for each margin.
    terms: Vec<f64>,
    empty: Vec<usize>,
    /// For each block, the one that it was first a part of.
    pub origins: Vec<usize>,
    binary: bool,
    log_factorials: &'static [f64],
    /// By side, the edges of the group that is moving, by block.
    tallies: Vec<Tally>,
    /// The work of the longest sweep so far.
    most_work: f64,
}

impl Blocks {
    /// With `spare` empty ones.
    pub fn new(blocks: &Groups, binary: bool, spare: usize, prior: Prior) -> Blocks {
        let (used, count, sides) = (blocks.count(), blocks.count() + spare, blocks.sides.len());
        let mut cells = vec![vec![0; count * count]; sides];
        for (cells, links) in cells.iter_mut().zip(&blocks.sides) {
            for (block, row) in cells.chunks_exact_mut(count).take(used).enumerate() {
                links.of(block).iter().for_each(|link| row[link.partner as usize] = link.edges);
            }
        }
        let mut made = Blocks {
            origins: (0..count).map(|block| block % used).collect(),
            prior,
            cells,
            margins: [blocks.margins.clone(), vec![Margin::default(); spare]].concat(),
            terms: Vec::new(),
            empty: (used..count).collect(),
            binary,
            log_factorials: &LOG_FACTORIALS,
            tallies: (0..sides).map(|_| Tally::new(count)).collect(),
            most_work: 0.0,
        };
        made.terms = made.margins.iter().map(|margin| made.of_block(margin)).collect();
        made
    }

    /// Those that are not empty.
    pub fn count(&self) -> usize {
        self.margins.len() - self.empty.len()
    }

    /// Gives each group a turn, and returns what the score has gained.
    pub fn sweep(&mut self, groups: &Groups, labels: &mut [u32], random: &mut Random) -> f64 {
        let work = (groups.entries() + 4 * groups.count()) as f64;
        self.most_work = self.most_work.max(work);
        let tries = (TRIES * (self.most_work / work).sqrt()) as usize;
        let (mut total, mut tried) = (0.0, Vec::new());
        let mut tried_by = vec![usize::MAX; self.margins.len()];
        for (group, margin) in groups.margins.iter().enumerate() {
            crate::task::checkpoint_at(group);
            let (home, degree) = (labels[group] as usize, groups.degree(group));
            tried_by[home] = group;
            tried.clear();
            // All walks are made before any is looked at, so that their waits for memory overlap.
            let walked = |attempt: usize| match degree == 0 || attempt % 8 == 7 {
                true => random.random_range(groups.mode_of(group)),
                false => {
                    groups.walk(group, attempt % 2 == 1 || groups.sets.sets().len() == 2, random)
                }
            };
            tried.extend((0..tries.min((2 * degree).max(margin.nodes as usize))).map(walked));
            // Among three sets or more, two steps can lead to another.
            let own = groups.mode_of(group);
            tried.retain(|near| own.contains(near));
            tried.retain_mut(|near| {
                *near = labels[*near] as usize;
                std::mem::replace(&mut tried_by[*near], group) != group
            });
            let whole = margin.nodes == self.margins[home].nodes;
            if let Some(&block) = self.empty.last().filter(|_| !whole && margin.nodes > 2) {
                self.origins[block] = self.origins[home];
                tried.push(block);
            }
            if tried.is_empty() {
                continue;
            }
            for (tally, links) in self.tallies.iter_mut().zip(&groups.sides) {
                tally.clear();
                tally.add(links.of(group), |partner| labels[partner as usize]);
            }
            tried.iter().chain([&home]).for_each(|&block| self.preload(block));
            let cost = self.prior.cost * self.count() as f64;
            let staying = self.gain::<true>(margin, home, home) - cost * f64::from(whole);
            let mut best = (staying + 1e-9, home);
            for &block in &tried {
                let opens = self.margins[block].nodes == 0;
                let gain = self.gain::<false>(margin, home, block) - cost * f64::from(opens);
                if gain > best.0 {
                    best = (gain, block);
                }
            }
            if best.1 != home {
                if self.margins[best.1].nodes == 0 {
                    self.empty.pop();
                }
                self.empty.extend(whole.then_some(home));
                self.shift(margin, home, -1);
                self.shift(margin, best.1, 1);
                labels[group] = best.1 as u32;
                total += best.0 - staying;
            }
        }
        total
    }

    /// Brings the cells that `gain` will need into the cache. So short a loop waits for many at once.
    #[inline(always)]
    fn preload(&self, block: usize) {
        for (cells, tally) in self.cells.iter().zip(&self.tallies) {
            let row = &cells[block * self.margins.len()..];
            std::hint::black_box(tally.met.iter().fold(0, |all, &other| all | row[other as usize]));
        }
    }

    #[inline(always)]
    fn log_factorial(&self, count: u32) -> f64 {
        self.log_factorials
            .get(count as usize)
            .copied()
            .unwrap_or_else(|| libm::lgamma(f64::from(count) + 1.0))
    }

    /// The terms of one block: its labels, its inner edges and the exposure of all its edges.
    #[inline(always)]
    pub(super) fn of_block(&self, margin: &Margin) -> f64 {
        let exposure = |side: usize| margin.strength[side] * margin.weight[side].max(1e-9).ln();
        let (nodes, inner, directed) =
            (f64::from(margin.nodes), f64::from(margin.inner), self.cells.len() == 2);
        // An undirected block has half as many pairs as the square of its weight.
        let mut score = if directed { -exposure(1) } else { inner * LN_2 } - exposure(0);
        if margin.inner > 0 {
            // A node is no partner of its own, and no pair of 0 or 1 has two edges.
            let pairs = nodes * (nodes - 1.0) * if directed { 1.0 } else { 0.5 };
            let share = inner / pairs;
            score += inner * (1.0 / (nodes - 0.5) - self.prior.inside);
            if self.binary {
                score += inner * share * (0.5 + share * (1.0 / 6.0 + share * share / 3.0));
            }
        }
        score + self.log_factorial(margin.nodes) + self.log_factorial(margin.inner)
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
                gain += self.log_factorial(without + own)
                    - self.log_factorial(without)
                    - f64::from(own) * self.prior.between;
            }
        }
        let sign = if HOME { -1 } else { 1 };
        let changed = self.margins[block].joined(margin, self.edges_with(block), sign);
        gain + f64::from(sign) * (self.of_block(&changed) - self.terms[block])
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
        self.terms[block] = self.of_block(&self.margins[block]);
    }
}
