//! The cells of a table that are not zero, row by row.

use super::{scalars, Lane, Table, LANES};

pub struct SparseRows {
    offsets: Vec<usize>,
    /// Each cell's column and value.
    cells: Vec<(usize, f64)>,
}

impl SparseRows {
    pub fn new(table: &Table) -> SparseRows {
        let (mut offsets, mut cells) = (vec![0], Vec::new());
        for i in 0..table.rows() {
            for (first, lane) in (0..).step_by(LANES).zip(table.row(i)) {
                cells.extend(lane.non_zero().map(|offset| (first + offset, lane.0[offset])));
            }
            offsets.push(cells.len());
        }
        SparseRows { offsets, cells }
    }

    #[inline(always)]
    pub fn dot(&self, i: usize, other: &[Lane]) -> f64 {
        let cells = &self.cells[self.offsets[i]..self.offsets[i + 1]];
        cells.iter().map(|&(column, value)| value * scalars(other)[column]).sum()
    }
}
