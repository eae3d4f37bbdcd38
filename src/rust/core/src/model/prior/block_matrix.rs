//! The statistics of every pair of blocks under hard labels, and the exact gain of a move or a merge.
//!
//! The things in the blocks are units: nodes, or at a higher level the blocks of the level below.

use crate::data::Shape;
use crate::model::labels::proportions::{joining_gain, merging_gain};
use crate::model::law::Scorer;
use crate::model::pairs::Tally;
use crate::numeric::{map_chunks, scalars, scalars_mut, vectorised, Lane, Table, LANES};

/// How many other blocks are weighed exactly for a unit, once linear scores have ranked them.
pub const CANDIDATES: usize = 2;

/// `total` and `rest`, laid out as a row of a `TermMatrix`.
pub type Row = [Vec<Lane>; 2];

/// One term's `total` and `rest`. A block's row has the pairs that it sends and then, if the network
/// is directed, those that it receives. The pairs inside the block count once, among the first.
#[derive(Clone)]
pub struct TermMatrix {
    pub cells: [Table; 2],
    pub scorer: Scorer,
}

#[derive(Clone)]
pub struct BlockMatrix {
    pub terms: Vec<TermMatrix>,
    pub sides: usize,
    /// For each block, its number of units and its mode.
    pub sizes: Vec<f64>,
    pub modes: Vec<usize>,
}

/// One unit's pairs with each block, by term.
pub struct Unit {
    pub rows: Vec<Row>,
    without: Row,
    with: Row,
}

impl BlockMatrix {
    /// With all statistics 0.
    pub fn new(
        scorers: Vec<Scorer>,
        sides: usize,
        sizes: Vec<f64>,
        modes: Vec<usize>,
    ) -> BlockMatrix {
        let zeros = Table::zeros(sizes.len(), sides * sizes.len().next_multiple_of(LANES));
        let term = |scorer| TermMatrix { cells: [zeros.clone(), zeros.clone()], scorer };
        BlockMatrix { terms: scorers.into_iter().map(term).collect(), sides, sizes, modes }
    }

    /// Of the blocks that have these tallies.
    pub fn of_tallies(
        tallies: &[Tally],
        scorers: Vec<Scorer>,
        sizes: &[f64],
        shape: &Shape,
    ) -> Self {
        let sides = tallies[0].statistics().network.sides().len();
        let mut matrix = BlockMatrix::new(scorers, sides, sizes.to_vec(), shape.owners());
        for (term, tally) in tallies.iter().enumerate() {
            tally.cells().iter().enumerate().for_each(|(at, table)| matrix.set(term, at, table));
        }
        matrix
    }

    pub fn blocks(&self) -> usize {
        self.sizes.len()
    }

    /// Where a row has its pairs with this block on this side.
    #[inline(always)]
    pub fn at(&self, side: usize, block: usize) -> usize {
        side * self.blocks().next_multiple_of(LANES) + block
    }

    /// Writes a statistic from its table by sender's and receiver's block.
    pub fn set(&mut self, term: usize, statistic: usize, table: &Table) {
        let (blocks, back) = (self.blocks(), (self.sides == 2).then(|| self.at(1, 0)));
        let cells = &mut self.terms[term].cells[statistic];
        for a in 0..blocks {
            let row = scalars_mut(cells.row_mut(a));
            row[..blocks].copy_from_slice(table.values(a));
            if let Some(back) = back {
                (0..blocks).filter(|&b| b != a).for_each(|b| row[back + b] = table[(b, a)]);
            }
        }
    }

    /// The inverse of `set`.
    pub fn table(&self, term: usize, statistic: usize) -> Table {
        let (cells, blocks) = (&self.terms[term].cells[statistic], self.blocks());
        Table::from_rows(blocks, blocks, |a, row| row.copy_from_slice(&cells.values(a)[..blocks]))
    }

    pub fn unit(&self) -> Unit {
        let row = || [(); 2].map(|()| self.terms[0].cells[0].zero_row());
        let rows = self.terms.iter().map(|_| row()).collect();
        Unit { rows, without: row(), with: row() }
    }

    /// The sum of the scores of all pairs of blocks.
    pub fn value(&self) -> f64 {
        let of_term = |TermMatrix { cells, scorer }: &TermMatrix| {
            let inside = cells
                .each_ref()
                .map(|table| Table::from_fn(1, self.blocks(), |_, block| table[(block, block)]));
            0.5 * (scorer(cells.each_ref().map(Table::lanes))
                + scorer(inside.each_ref().map(Table::lanes)))
        };
        self.terms.iter().map(of_term).sum()
    }

    /// What the cells and the labels gain when a unit, once taken out of `home`, joins `block`.
    #[inline(always)]
    pub fn joining(&self, unit: &mut Unit, home: usize, block: usize) -> f64 {
        let mut gain = joining_gain(self.sizes[block] - f64::from(block == home));
        let Unit { rows, without, with } = unit;
        for (term, row) in self.terms.iter().zip(&*rows) {
            for statistic in 0..2 {
                let (without, with) = (&mut without[statistic], &mut with[statistic]);
                let (cells, added) = (term.cells[statistic].row(block), &row[statistic]);
                let sign = if block == home { -1.0 } else { 0.0 };
                for lane in 0..cells.len() {
                    without[lane] = cells[lane] + added[lane] * sign;
                    with[lane] = without[lane] + added[lane];
                }
                let (without, with, added) =
                    (scalars_mut(without), scalars_mut(with), scalars(added));
                let mut inside = 0.0;
                for side in 0..self.sides {
                    let (at, back) = (self.at(side, home), self.at(self.sides - 1 - side, block));
                    inside += added[self.at(side, block)];
                    if block != home {
                        without[at] -= added[back];
                        with[at] -= added[back];
                    }
                    (without[self.at(side, block)], with[self.at(side, block)]) = (0.0, 0.0);
                }
                without[block] = scalars(cells)[block] + sign * inside;
                with[block] = without[block] + inside;
            }
            gain += (term.scorer)([&with[0], &with[1]]) - (term.scorer)([&without[0], &without[1]]);
        }
        gain
    }

    /// Adds a unit to a block, or with a sign of −1 takes it out.
    pub fn shift(&mut self, unit: &Unit, block: usize, sign: f64) {
        let (blocks, sides, back) = (self.blocks(), self.sides, self.at(1, 0));
        self.sizes[block] += sign;
        for (term, row) in self.terms.iter_mut().zip(&unit.rows) {
            for (cells, added) in term.cells.iter_mut().zip(row) {
                for side in 0..sides {
                    let added = scalars(added)[side * back..][..blocks].iter().enumerate();
                    for (other, &value) in added.filter(|(_, &value)| value != 0.0) {
                        if other != block {
                            cells[(block, side * back + other)] += sign * value;
                        }
                        let mirror = if other == block { 0 } else { sides - 1 - side };
                        cells[(other, mirror * back + block)] += sign * value;
                    }
                }
            }
        }
    }

    /// Each two blocks of one mode, the lower first.
    pub fn all_merges(&self) -> Vec<[usize; 2]> {
        let pairs = (0..self.blocks()).flat_map(|b| (0..b).map(move |a| [a, b]));
        pairs.filter(|&[a, b]| self.modes[a] == self.modes[b]).collect()
    }

    /// What the cells and the labels gain by each of these merges.
    pub fn merge_gains(&self, merges: Vec<[usize; 2]>) -> Vec<(f64, [usize; 2])> {
        let apart = |block: usize| {
            let of_term =
                |it: &TermMatrix| (it.scorer)(it.cells.each_ref().map(|cells| cells.row(block)));
            self.terms.iter().map(of_term).sum::<f64>()
        };
        let apart: Vec<f64> = (0..self.blocks()).map(apart).collect();
        let parts = map_chunks(merges.len(), |range| {
            let mut unit = self.unit();
            let gain = |&[a, b]: &[usize; 2]| {
                (self.together(&mut unit.with, a, b) - apart[a] - apart[b], [a, b])
            };
            merges[range].iter().map(gain).collect::<Vec<_>>()
        });
        parts.concat()
    }

    /// The score of two blocks as one, plus that of their cells with each other, which both rows have.
    fn together(&self, joined: &mut Row, a: usize, b: usize) -> f64 {
        let mut score = merging_gain(self.sizes[a], self.sizes[b]);
        for TermMatrix { cells, scorer } in &self.terms {
            for (joined, cells) in joined.iter_mut().zip(cells) {
                for ((sum, first), second) in joined.iter_mut().zip(cells.row(a)).zip(cells.row(b))
                {
                    *sum = *first + *second;
                }
                let (joined, mut inside) = (scalars_mut(joined), cells[(a, a)] + cells[(b, b)]);
                for side in 0..self.sides {
                    let between = cells[(a, self.at(side, b))];
                    (joined[self.at(side, a)], joined[self.at(side, b)]) = (0.0, between);
                    inside += between;
                }
                joined[a] = inside;
            }
            score += scorer([&joined[0], &joined[1]]);
        }
        score
    }

    /// The block matrix whose blocks are groups of these. `groups` must use every number below its highest.
    pub fn joined(&self, groups: &[usize]) -> BlockMatrix {
        let count = groups.iter().max().map_or(0, |last| last + 1);
        let (mut sizes, mut modes) = (vec![0.0; count], vec![0; count]);
        for (block, &group) in groups.iter().enumerate() {
            sizes[group] += self.sizes[block];
            modes[group] = self.modes[block];
        }
        let scorers = self.terms.iter().map(|term| term.scorer.clone()).collect();
        let mut joined = BlockMatrix::new(scorers, self.sides, sizes, modes);
        for (index, term) in self.terms.iter().enumerate() {
            for (statistic, cells) in term.cells.iter().enumerate() {
                joined.set(index, statistic, &summed(cells, groups, count, self.sides == 2));
            }
        }
        joined
    }
}

/// A table by sender's and receiver's block, added up by their groups.
pub fn summed(table: &Table, groups: &[usize], count: usize, directed: bool) -> Table {
    // Whole rows are added first, which is quick and leaves fewer cells to add one by one.
    let mut by_sender = Table::zeros(count, groups.len());
    vectorised!(for (a, &own) in groups.iter().enumerate() {
        table.add_row(a, 1.0, by_sender.row_mut(own));
        by_sender[(own, a)] += if directed { 0.0 } else { table[(a, a)] };
    });
    let mut sums = Table::zeros(count, count);
    for own in 0..count {
        let (row, sums) = (by_sender.values(own), scalars_mut(sums.row_mut(own)));
        groups.iter().zip(row).for_each(|(&group, value)| sums[group] += value);
    }
    // An undirected pair inside a group has been met from both its ends.
    (0..count).filter(|_| !directed).for_each(|group| sums[(group, group)] *= 0.5);
    sums
}

/// A table by sender's and receiver's block, with 0 in the second cell of each undirected pair.
pub fn each_once(table: &Table, directed: bool) -> Table {
    Table::from_fn(table.rows(), table.rows(), |a, b| table[(a, b)] * f64::from(directed || a <= b))
}
