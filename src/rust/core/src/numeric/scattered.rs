//! A table of sums, to many of whose rows the same change is added again and again.
//!
//! When each change goes to a good share of all rows, changes wait in a batch. Every subset of the
//! batch is summed once, and each row then takes its own subset in one addition (the method of the
//! Four Russians). Reading a row adds what is waiting, so the batch never shows.
//! On 900 nodes with half of their pairs missing, EM takes 1.5 times as long without this.

use super::{Lane, Table};

/// A batch has two halves of this many changes.
const HALF: usize = 4;
const SUBSETS: usize = 1 << HALF;

/// Batches pay if a change goes to one row in this many, and to at least `LEAST_ROWS`.
const ONE_ROW_IN: usize = 5;
const LEAST_ROWS: usize = 100;

#[derive(Clone)]
pub struct Scattered {
    table: Table,
    /// For each row, a bit for each waiting change that goes to it; empty if there are no batches.
    codes: Vec<u8>,
    /// The sum of each subset of the first half, then of the second.
    subsets: Table,
    waiting: usize,
}

impl Scattered {
    /// Zeros. `entries` is the number of rows chosen, over one change for each row.
    pub fn new(rows: usize, columns: usize, entries: usize) -> Scattered {
        let table = Table::zeros(rows, columns);
        let batched = entries >= rows * (rows / ONE_ROW_IN).max(LEAST_ROWS) && !table.is_wide();
        Scattered {
            table,
            codes: vec![0; if batched { rows } else { 0 }],
            subsets: Table::zeros(if batched { 2 * SUBSETS } else { 0 }, columns),
            waiting: 0,
        }
    }

    /// The table without the waiting changes, for a caller that will write all of it anew.
    pub fn overwritten(&mut self) -> &mut Table {
        self.codes.fill(0);
        self.waiting = 0;
        &mut self.table
    }

    /// With no rows, it stands for zeros.
    #[inline(always)]
    pub fn lane(&self, row: usize, lane: usize) -> Lane {
        match self.codes.get(row) {
            None => self.table.lane_or_zero(row, lane),
            Some(&code) => {
                let [first, second] = halves(code);
                self.table.row(row)[lane]
                    + (self.subsets.row(first)[lane] + self.subsets.row(second)[lane])
            }
        }
    }

    /// Adds `change` times `scale` to each of the chosen rows.
    #[inline(always)]
    pub fn add(&mut self, chosen: &[u32], change: &[Lane], scale: f64) {
        if self.codes.is_empty() {
            return self.table.scatter(chosen, change, scale, std::iter::repeat(1.0));
        }
        let (codes, bit) = (&mut self.codes[..], 1 << self.waiting);
        for &row in chosen {
            codes[row as usize] |= bit;
        }
        match change.len() {
            1 => self.join_batch::<1>(change, scale),
            2 => self.join_batch::<2>(change, scale),
            _ => self.join_batch::<3>(change, scale),
        }
    }

    /// Adds a change to the subsets, and empties the batch if it is full. A width that is known to
    /// the compiler keeps the loops free of checks.
    #[inline(always)]
    fn join_batch<const WIDTH: usize>(&mut self, change: &[Lane], scale: f64) {
        let subsets = &mut self.subsets.lanes_mut()[..2 * SUBSETS * WIDTH];
        let (half, size) = (self.waiting / HALF * SUBSETS * WIDTH, WIDTH << (self.waiting % HALF));
        for cell in 0..size {
            subsets[half + size + cell] = subsets[half + cell] + change[cell % WIDTH] * scale;
        }
        self.waiting = (self.waiting + 1) % (2 * HALF);
        if self.waiting > 0 {
            return;
        }
        let (codes, lanes) = (&mut self.codes[..], self.table.lanes_mut());
        for row in 0..codes.len() {
            let ([first, second], cells) = (halves(codes[row]), &mut lanes[row * WIDTH..][..WIDTH]);
            for lane in 0..WIDTH {
                cells[lane] += subsets[first * WIDTH + lane] + subsets[second * WIDTH + lane];
            }
        }
        codes.fill(0);
    }

    /// Adds `change` to each of the chosen rows, times that row's weight.
    #[inline(always)]
    pub fn add_weighted(&mut self, chosen: &[u32], change: &[Lane], scale: f64, weights: &[f64]) {
        self.table.scatter(chosen, change, scale, weights.iter().copied());
    }
}

/// The rows of `subsets` that a code stands for.
#[inline(always)]
fn halves(code: u8) -> [usize; 2] {
    [usize::from(code) % SUBSETS, SUBSETS + usize::from(code) / SUBSETS]
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::numeric::random_for;
    use crate::testing::assert_near;

    #[test]
    fn a_batch_never_shows() {
        let (mut random, mut plain) = (random_for(1, 0), Table::zeros(120, 11));
        let mut batched = Scattered::new(120, 11, 120 * 120);
        assert!(!batched.codes.is_empty());
        for _ in 0..21 {
            let chosen: Vec<u32> = (0..120).filter(|_| random.random()).collect();
            let change = [(); 2].map(|()| Lane([(); 8].map(|()| random.random())));
            plain.scatter(&chosen, &change, 0.7, std::iter::repeat(1.0));
            batched.add(&chosen, &change, 0.7);
            for (row, column) in (0..120).flat_map(|row| (0..11).map(move |column| (row, column))) {
                assert_near(
                    batched.lane(row, column / 8).0[column % 8],
                    plain[(row, column)],
                    1e-12,
                );
            }
        }
    }
}
