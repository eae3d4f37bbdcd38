//! Loops over a range of indices, and searches in a range of numbers.

use ndarray::Array2;

use super::map_chunks;

/// The items of each index in turn, found in parallel.
pub fn flat_map_range<T: Clone + Send, I: IntoIterator<Item = T>>(
    count: usize,
    items: impl Fn(usize) -> I + Sync,
) -> Vec<T> {
    map_chunks(count, |range| range.flat_map(&items).collect::<Vec<_>>()).concat()
}

/// The value of each index, found in parallel.
pub fn map_range<T: Clone + Send>(count: usize, value: impl Fn(usize) -> T + Sync) -> Vec<T> {
    map_chunks(count, |range| range.map(&value).collect::<Vec<_>>()).concat()
}

/// The same for any number of threads.
pub fn sum_range(count: usize, term: impl Fn(usize) -> f64 + Sync) -> f64 {
    map_chunks(count, |range| range.map(&term).sum::<f64>()).iter().sum()
}

/// At most this many of the items, evenly spaced.
pub fn thinned<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    items.iter().step_by(items.len().div_ceil(most).max(1)).copied().collect()
}

/// The least number in the range at which `holds` is true, to within the tolerance; or the range's end.
pub fn bisected([mut low, mut high]: [f64; 2], tolerance: f64, holds: impl Fn(f64) -> bool) -> f64 {
    while high - low > tolerance {
        let middle = 0.5 * (low + high);
        *(if holds(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

/// The matrix whose rows follow each other in `cells`.
pub fn with_columns(columns: usize, cells: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec((cells.len() / columns, columns), cells).expect("whole rows")
}

/// The matrix whose rows `append` adds to a list, in parallel.
pub fn from_rows(
    shape: (usize, usize),
    append: impl Fn(usize, &mut Vec<f64>) + Sync,
) -> Array2<f64> {
    let parts = map_chunks(shape.0, |rows| {
        let mut cells = Vec::with_capacity(rows.len() * shape.1);
        rows.for_each(|row| append(row, &mut cells));
        cells
    });
    Array2::from_shape_vec(shape, parts.concat()).expect("whole rows")
}
