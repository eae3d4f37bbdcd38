//! Each node's chances of the blocks: a table if blocks are few, and otherwise only those above 0.

use std::borrow::Cow;
use std::ops::Range;

use crate::data::Shape;
use crate::limits::MANY_BLOCKS;
use crate::numeric::{dot, map_range, scalars, scalars_mut, vectorised, Lane, Table, LANES};
use crate::task;

/// The block of a node whose chances are listed.
const UNSURE: u32 = u32::MAX;

#[derive(Clone, Debug, PartialEq)]
pub struct Memberships {
    /// The blocks of each set.
    pub shape: Shape,
    table: Option<Table>,
    /// Without a table: each node's block or `UNSURE`; and if any is unsure, each one's list.
    sure: Vec<u32>,
    unsure: Vec<Box<[(u32, f64)]>>,
}

/// Of one set.
impl From<Table> for Memberships {
    fn from(table: Table) -> Memberships {
        Memberships::dense([table.columns()].into(), table)
    }
}

impl Memberships {
    pub fn dense(shape: Shape, table: Table) -> Memberships {
        Memberships { shape, table: Some(table), sure: Vec::new(), unsure: Vec::new() }
    }

    pub fn of_labels(shape: Shape, labels: &[usize]) -> Memberships {
        let sure = labels.iter().map(|&label| label as u32).collect();
        Memberships { shape, table: None, sure, unsure: Vec::new() }
    }

    /// One block for each set of nodes.
    pub fn one_block(sets: &Shape) -> Memberships {
        Memberships::of_labels(sets.at_most(1), &sets.owners())
    }

    /// Rows that `fill` writes, from zeros.
    pub fn from_rows(
        shape: Shape,
        nodes: usize,
        fill: impl Fn(usize, &mut [f64]) + Sync,
    ) -> Memberships {
        if shape.total() <= MANY_BLOCKS {
            let table = Table::from_rows(nodes, shape.total(), fill);
            return Memberships::dense(shape, table);
        }
        let mut found =
            Memberships { shape, table: None, sure: vec![0; nodes], unsure: Vec::new() };
        let mut row = found.zero_row();
        for node in 0..nodes {
            task::checkpoint_at(node);
            row.fill(Lane::ZERO);
            fill(node, &mut scalars_mut(&mut row)[..found.blocks()]);
            found.list(node, &row);
        }
        found
    }

    /// The same with a table.
    pub fn densified(self) -> Memberships {
        match self.table {
            Some(_) => self,
            None => Memberships::dense(self.shape.clone(), self.to_table().into_owned()),
        }
    }

    pub fn table(&self) -> Option<&Table> {
        self.table.as_ref()
    }

    pub fn table_mut(&mut self) -> Option<&mut Table> {
        self.table.as_mut()
    }

    /// Those of these nodes.
    pub fn rows(&self, nodes: Range<usize>) -> Table {
        Table::from_rows(nodes.len(), self.blocks(), |at, row| {
            self.for_each(nodes.start + at, |block, share| row[block] = share)
        })
    }

    pub fn to_table(&self) -> Cow<'_, Table> {
        self.table().map_or_else(|| Cow::Owned(self.rows(0..self.nodes())), Cow::Borrowed)
    }

    #[inline(always)]
    pub fn nodes(&self) -> usize {
        self.table().map_or(self.sure.len(), Table::rows)
    }

    pub fn blocks(&self) -> usize {
        self.shape.total()
    }

    pub fn zero_row(&self) -> Vec<Lane> {
        vec![Lane::ZERO; self.blocks().div_ceil(LANES)]
    }

    /// Each node's block, if they were made `of_labels`.
    pub fn hard(&self) -> &[u32] {
        &self.sure
    }

    pub fn hard_mut(&mut self) -> &mut [u32] {
        &mut self.sure
    }

    /// Visits the blocks that the node may be in, with its chance of each.
    #[inline(always)]
    pub fn for_each(&self, node: usize, mut visit: impl FnMut(usize, f64)) {
        match self.sure.get(node) {
            None => {
                let row = self.table().map_or(&[][..], |table| table.values(node));
                let shares = row.iter().enumerate().filter(|it| *it.1 != 0.0);
                shares.for_each(|(block, &share)| visit(block, share))
            }
            Some(&UNSURE) => {
                self.unsure[node].iter().for_each(|&(block, share)| visit(block as usize, share))
            }
            Some(&block) => visit(block as usize, 1.0),
        }
    }

    #[inline(always)]
    pub fn add_row(&self, node: usize, weight: f64, sum: &mut [Lane]) {
        match self.table() {
            Some(table) => table.add_row(node, weight, sum),
            None => self.for_each(node, |block, share| scalars_mut(sum)[block] += weight * share),
        }
    }

    /// The mean of the blocks' values under the node's chances.
    #[inline(always)]
    pub fn mean(&self, node: usize, values: &[Lane]) -> f64 {
        if let Some(table) = self.table() {
            return dot(table.row(node), values);
        }
        let mut sum = 0.0;
        self.for_each(node, |block, share| sum += share * scalars(values)[block]);
        sum
    }

    fn list(&mut self, node: usize, row: &[Lane]) {
        let of_lane = |(lane, &shares): (usize, &Lane)| {
            shares.non_zero().map(move |at| ((lane * LANES + at) as u32, shares.0[at]))
        };
        let shares: Box<[(u32, f64)]> = row.iter().enumerate().flat_map(of_lane).collect();
        self.sure[node] = if let [(block, 1.0)] = shares[..] { block } else { UNSURE };
        if self.sure[node] == UNSURE {
            self.unsure.resize(self.sure.len(), Box::default());
            self.unsure[node] = shares;
        }
    }

    /// Gives the node this row, which is left holding the change.
    #[inline(always)]
    pub fn exchange(&mut self, node: usize, row: &mut [Lane]) {
        if let Some(table) = &mut self.table {
            let lanes = table.row_mut(node).iter_mut().zip(row);
            return lanes.for_each(|(old, new)| (*old, *new) = (*new, *new - *old));
        }
        let new = row.to_vec();
        self.add_row(node, -1.0, row);
        self.list(node, &new);
    }

    /// For each block, the sum of its members' values.
    pub fn sums(&self, value: impl Fn(usize) -> f64) -> Vec<Lane> {
        let mut sums = self.zero_row();
        (0..self.nodes()).for_each(|node| self.add_row(node, value(node), &mut sums));
        sums
    }

    /// Each node's likeliest block; the first on ties.
    pub fn labels(&self) -> Vec<usize> {
        let likeliest = |node: usize| {
            let mut best = (0, 0.0);
            self.for_each(node, |at, share| best = if share > best.1 { (at, share) } else { best });
            best.0
        };
        self.table().map_or_else(|| (0..self.nodes()).map(likeliest).collect(), Table::labels)
    }

    /// For each block, whether it is some node's likeliest.
    pub fn used(&self) -> Vec<bool> {
        let mut used = vec![false; self.blocks()];
        self.labels().into_iter().for_each(|label| used[label] = true);
        used
    }

    pub fn is_degenerate(&self) -> bool {
        self.used().contains(&false)
    }

    pub fn entropies(&self) -> Vec<f64> {
        map_range(self.nodes(), |node| {
            let mut entropy = 0.0;
            match self.table().map(|table| table.row(node)) {
                None => self.for_each(node, |_, share| entropy -= share * share.ln()),
                Some(row) => {
                    vectorised!(for lane in row.iter().filter(|&&lane| lane * lane != lane) {
                        entropy -= (*lane * lane.ln()).sum();
                    })
                }
            }
            entropy
        })
    }

    /// With each block's members in the block of the new shape that `into` gives for it.
    pub fn regrouped(&self, shape: Shape, into: &[usize]) -> Memberships {
        Memberships::from_rows(shape, self.nodes(), |node, row| {
            self.for_each(node, |block, share| row[into[block]] += share)
        })
    }
}
