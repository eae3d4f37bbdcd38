//! The product of a table with a series of vectors, each of which differs little from the last.

use super::{add_scaled, scalars_mut, Lane, Table, LANES};

/// A change by a smaller share of a sum is only rounding.
pub const ROUNDING: f64 = 1e-13;

#[derive(Clone)]
pub struct RunningProduct {
    vector: Vec<Lane>,
    product: Vec<Lane>,
}

impl RunningProduct {
    pub fn new(table: &Table) -> RunningProduct {
        let vector = vec![Lane::ZERO; table.rows().div_ceil(LANES)];
        RunningProduct { vector, product: table.zero_row() }
    }

    /// Adds to `sum` the table's rows, each times its weight. Only the rows whose weight over `scale`
    /// has changed since the last call are read.
    #[inline(always)]
    pub fn add_to(&mut self, table: &Table, weights: &[Lane], scale: f64, sum: &mut [Lane]) {
        let inverse = 1.0 / scale;
        for (lane, &weights) in weights.iter().enumerate() {
            let (new, old) = (weights * inverse, self.vector[lane]);
            let change = (new - old)
                .zip(old, |change, old| f64::from(change.abs() > ROUNDING * old.abs()) * change);
            for index in change.non_zero().map(|offset| lane * LANES + offset) {
                table.add_row(index, change.0[index % LANES], &mut self.product);
                scalars_mut(&mut self.vector)[index] = new.0[index % LANES];
            }
        }
        add_scaled(sum, &self.product, scale);
    }
}
