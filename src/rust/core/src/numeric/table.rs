//! A row-major matrix whose rows are padded to whole lanes, and loops over its rows.

use std::ops::{Index, IndexMut, Range};

use rayon::prelude::*;

use super::{add_scaled, argmax, lane_by_lane, vectorised, Lane, LANES};
use crate::parallel;
use crate::task::{self, Held};

/// Rows per parallel task. Being fixed, it makes sums the same for any number of threads.
const CHUNK: usize = 2048;

/// Tables with more lanes than this in a row are wide: it pays to look for their zeros.
const WIDE: usize = 3;

/// Applies `work` to fixed ranges covering `0..count`, in parallel; results come back in order.
pub fn map_chunks<T: Send>(count: usize, work: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    parallel::map(0..count.div_ceil(CHUNK), |index| {
        task::checkpoint();
        work(index * CHUNK..count.min((index + 1) * CHUNK))
    })
}

#[inline(always)]
pub fn scalars(lanes: &[Lane]) -> &[f64] {
    bytemuck::cast_slice(lanes)
}

#[inline(always)]
pub fn scalars_mut(lanes: &mut [Lane]) -> &mut [f64] {
    bytemuck::cast_slice_mut(lanes)
}

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    held: Held,
    lanes: Vec<Lane>,
    rows: usize,
    columns: usize,
    width: usize,
}

impl Table {
    pub fn zeros(rows: usize, columns: usize) -> Table {
        let width = columns.div_ceil(LANES).max(1);
        let held = Held::new(Table::bytes(rows, columns));
        let lanes = if rows > CHUNK {
            // Touching fresh pages is the cost, and threads can share it.
            rayon::iter::repeat_n(Lane::ZERO, rows * width).collect()
        } else {
            vec![Lane::ZERO; rows * width]
        };
        Table { held, lanes, rows, columns, width }
    }

    /// The memory that a table of this size takes.
    pub fn bytes(rows: usize, columns: usize) -> f64 {
        rows as f64 * (columns.div_ceil(LANES) * size_of::<Lane>()) as f64
    }

    /// A table whose rows, zero at first, are written by `fill`.
    pub fn from_rows(
        rows: usize,
        columns: usize,
        fill: impl Fn(usize, &mut [f64]) + Sync,
    ) -> Table {
        let mut table = Table::zeros(rows, columns);
        let width = table.width;
        table.update_chunks(&|first, lanes| {
            let rows = (first..).zip(lanes.chunks_exact_mut(width));
            rows.for_each(|(i, row)| fill(i, &mut scalars_mut(row)[..columns]))
        });
        table
    }

    pub fn from_fn(
        rows: usize,
        columns: usize,
        cell: impl Fn(usize, usize) -> f64 + Sync,
    ) -> Table {
        Table::from_rows(rows, columns, |i, row| {
            row.iter_mut().enumerate().for_each(|(j, value)| *value = cell(i, j));
        })
    }

    pub fn from_column_major(rows: usize, values: &[f64]) -> Table {
        Table::from_fn(rows, values.len() / rows, |i, j| values[i + rows * j])
    }

    pub fn to_column_major(&self) -> Vec<f64> {
        task::require_more(8.0 * (self.rows * self.columns) as f64);
        let mut values = vec![0.0; self.rows * self.columns];
        // A lane of columns at a time, so that each line of memory is read once.
        let lanes = values.chunks_mut(LANES * self.rows.max(1)).enumerate();
        parallel::map(lanes, |(lane, columns)| {
            for i in 0..self.rows {
                let cells = columns[i..].iter_mut().step_by(self.rows);
                cells.zip(self.row(i)[lane].0).for_each(|(cell, value)| *cell = value);
            }
        });
        values
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Lanes in a row.
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn is_wide(&self) -> bool {
        self.width > WIDE
    }

    pub fn lanes(&self) -> &[Lane] {
        &self.lanes
    }

    pub fn lanes_mut(&mut self) -> &mut [Lane] {
        &mut self.lanes
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> &[Lane] {
        &self.lanes[i * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, i: usize) -> &mut [Lane] {
        &mut self.lanes[i * self.width..][..self.width]
    }

    /// A table with no rows stands for one of zeros.
    #[inline(always)]
    pub fn lane_or_zero(&self, i: usize, lane: usize) -> Lane {
        *self.lanes.get(i * self.width + lane).unwrap_or(&Lane::ZERO)
    }

    /// The same table with its first columns in this order.
    pub fn reordered(self, order: &[usize]) -> Table {
        Table::from_fn(self.rows, self.columns, |i, j| self[(i, *order.get(j).unwrap_or(&j))])
    }

    /// Padding included.
    pub fn sum(&self) -> f64 {
        self.lanes.iter().map(|lane| lane.sum()).sum()
    }

    /// A row without its padding.
    #[inline(always)]
    pub fn values(&self, i: usize) -> &[f64] {
        &scalars(self.row(i))[..self.columns]
    }

    pub fn zero_row(&self) -> Vec<Lane> {
        vec![Lane::ZERO; self.width]
    }

    /// The column of each row's largest value.
    pub fn labels(&self) -> Vec<usize> {
        super::map_range(self.rows, |i| argmax(self.values(i)))
    }

    pub fn transposed(&self) -> Table {
        Table::from_fn(self.columns, self.rows, |i, j| self[(j, i)])
    }

    pub fn map(&self, f: impl Fn(f64) -> f64 + Sync) -> Table {
        Table::from_fn(self.rows, self.columns, |i, j| f(self[(i, j)]))
    }

    /// Combines two tables lane by lane, padding included.
    #[inline(always)]
    pub fn zip(&self, other: &Table, f: impl Fn(Lane, Lane) -> Lane) -> Table {
        let mut result = self.clone();
        for (a, b) in result.lanes.iter_mut().zip(&other.lanes) {
            lane_by_lane();
            *a = f(*a, *b);
        }
        result
    }

    pub fn add(&mut self, other: &Table) {
        self.lanes.iter_mut().zip(&other.lanes).for_each(|(a, b)| *a += *b);
    }

    /// Hands fixed runs of rows to `work` in parallel, with the index of each run's first row.
    pub fn update_chunks(&mut self, work: &(dyn Fn(usize, &mut [Lane]) + Sync)) {
        if (1..=CHUNK).contains(&self.rows) {
            task::checkpoint();
            return work(0, &mut self.lanes);
        }
        parallel::map(self.lanes.chunks_mut(CHUNK * self.width).enumerate(), |(index, lanes)| {
            task::checkpoint();
            work(index * CHUNK, lanes)
        });
    }

    pub fn update_rows(&mut self, work: impl Fn(usize, &mut [Lane]) + Sync) {
        let width = self.width;
        self.update_chunks(&|first, lanes| {
            vectorised!(for (offset, row) in lanes.chunks_exact_mut(width).enumerate() {
                work(first + offset, row);
            })
        });
    }

    /// One lane of the sum of the chosen rows, each times the weight of its place in `chosen`.
    #[inline(always)]
    pub fn gather(&self, chosen: &[u32], lane: usize, weight: impl Fn(usize) -> f64) -> Lane {
        let (lanes, mut partial) = (&self.lanes[lane..], [Lane::ZERO; 2]);
        let mut twos = chosen.chunks_exact(2);
        for (index, two) in (&mut twos).enumerate() {
            partial[0] += lanes[two[0] as usize * self.width] * weight(2 * index);
            partial[1] += lanes[two[1] as usize * self.width] * weight(2 * index + 1);
        }
        if let [last] = twos.remainder() {
            partial[0] += lanes[*last as usize * self.width] * weight(chosen.len() - 1);
        }
        partial[0] + partial[1]
    }

    /// Adds `change` to one lane of each of the chosen rows, in the same way.
    #[inline(always)]
    pub fn scatter(&mut self, chosen: &[u32], lane: usize, change: impl Fn(usize) -> Lane) {
        let (lanes, width) = (&mut self.lanes[lane..], self.width);
        for (at, &i) in chosen.iter().enumerate() {
            lanes[i as usize * width] += change(at);
        }
    }

    #[inline(always)]
    pub fn add_row(&self, i: usize, weight: f64, sum: &mut [Lane]) {
        add_scaled(sum, self.row(i), weight);
    }

    /// Adds to `sum` the rows of this table, each times its weight.
    #[inline(always)]
    pub fn add_weighted_rows(&self, weights: &[Lane], sum: &mut [Lane]) {
        match self.width {
            1 => self.add_narrow_rows::<1>(weights, sum),
            2 => self.add_narrow_rows::<2>(weights, sum),
            WIDE => self.add_narrow_rows::<WIDE>(weights, sum),
            _ => {
                for (first, weights) in (0..).step_by(LANES).zip(weights) {
                    for offset in weights.non_zero().filter(|offset| first + offset < self.rows) {
                        self.add_row(first + offset, weights.0[offset], sum);
                    }
                }
            }
        }
    }

    /// With a width that the compiler knows, the lanes' sums stay in registers and advance side by side.
    #[inline(always)]
    fn add_narrow_rows<const WIDTH: usize>(&self, weights: &[Lane], sum: &mut [Lane]) {
        let mut totals = [Lane::ZERO; WIDTH];
        for (row, &weight) in self.lanes.chunks_exact(WIDTH).zip(scalars(weights)) {
            for lane in 0..WIDTH {
                totals[lane] += row[lane] * weight;
            }
        }
        sum.iter_mut().zip(totals).for_each(|(sum, total)| *sum += total);
    }

    /// Adds the outer product of a column and a row; the column's zeros cost little.
    #[inline(always)]
    pub fn add_outer(&mut self, column: &[Lane], row: &[Lane]) {
        for (i, &weight) in scalars(column)[..self.rows].iter().enumerate() {
            if weight != 0.0 {
                add_scaled(self.row_mut(i), row, weight);
            }
        }
    }

    /// The matrix product `self * right`.
    pub fn product(&self, right: &Table) -> Table {
        let mut result = Table::zeros(self.rows, right.columns);
        self.product_into(right, &mut result);
        result
    }

    pub fn product_into(&self, right: &Table, result: &mut Table) {
        result.update_rows(
            #[inline(always)]
            |i, row| {
                row.fill(Lane::ZERO);
                right.add_weighted_rows(self.row(i), row);
            },
        );
    }

    /// The matrix product `transpose(self) * right`.
    pub fn cross_product(&self, right: &Table) -> Table {
        let parts = map_chunks(self.rows, |rows| {
            let mut part = Table::zeros(self.columns, right.columns);
            vectorised!(for i in rows {
                part.add_outer(self.row(i), right.row(i));
            });
            part
        });
        let mut total = Table::zeros(self.columns, right.columns);
        parts.iter().for_each(|part| total.add(part));
        total
    }

    /// The sum of the rows that `keep` accepts.
    pub fn sum_rows(&self, keep: impl Fn(usize) -> bool + Sync) -> Vec<Lane> {
        let mut sum = self.zero_row();
        (0..self.rows).filter(|&i| keep(i)).for_each(|i| self.add_row(i, 1.0, &mut sum));
        sum
    }
}

impl Index<(usize, usize)> for Table {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &scalars(&self.lanes)[i * self.width * LANES + j]
    }
}

impl IndexMut<(usize, usize)> for Table {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut scalars_mut(&mut self.lanes)[i * self.width * LANES + j]
    }
}
