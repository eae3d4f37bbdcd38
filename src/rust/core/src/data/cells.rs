//! The cells of a network, from a matrix or from lists of pairs.

use std::ops::Range;

use super::{mask::refuse_edge, Adjacency, Relation};
use crate::numeric::{flat_map_range, map_chunks, split_mix, vectorised, GOLDEN_GAMMA};
use crate::Error;

/// Two cells that differ by less than this share are equal but for rounding.
const ROUNDING: f64 = 1e-10;

/// A value of an adjacency matrix.
pub trait Cell: Copy + Sync + PartialEq + From<i8> + Into<f64> {
    fn is_missing(self) -> bool {
        self.into().is_nan()
    }
}

impl Cell for f64 {}

/// The least integer marks a missing value, as in R.
impl Cell for i32 {
    fn is_missing(self) -> bool {
        self == i32::MIN
    }
}

/// The edges and missing cells of a matrix, by column, without its diagonal. No cell is both. An edge
/// is any value but 0.
pub struct Cells {
    pub edges: Adjacency,
    pub missing: Adjacency,
    /// The value of each edge; empty if all are 1.
    pub values: Vec<f64>,
    pub relation: Relation,
}

/// How a matrix differs from its transpose.
#[derive(Debug, PartialEq, Eq)]
pub struct Asymmetry {
    /// The row and column of one differing cell.
    pub example: (usize, usize),
    /// Pairs whose two cells differ.
    pub pairs: usize,
    /// Edges above the diagonal, and below it.
    pub triangle_edges: [usize; 2],
}

impl Cells {
    /// Reads a matrix whose column `j` holds `values[span(j)]`; `row(j, position)` places a value.
    pub fn read<T: Cell>(
        nodes: usize,
        values: &[T],
        span: impl Fn(usize) -> Range<usize> + Sync,
        row: impl Fn(usize, usize) -> usize + Sync,
    ) -> Cells {
        // Any cell may be listed, and the lists are copied when their parts are joined.
        crate::task::require_more(8.0 * (values.len() + 2 * nodes) as f64);
        let parts = map_chunks(nodes, |columns| {
            let (mut lists, mut binary) = ([Adjacency::empty(0), Adjacency::empty(0)], true);
            for column in columns {
                crate::task::checkpoint();
                let first = span(column).start;
                let place = |offset: usize| row(column, first + offset);
                binary &=
                    vectorised!(read_column(&values[span(column)], column, place, &mut lists));
            }
            let [edges, missing] = lists;
            ((edges, missing), binary)
        });
        let ((edges, missing), binary): ((Vec<_>, Vec<_>), Vec<bool>) = parts.into_iter().unzip();
        let of_column = |column: usize| {
            let row = &row;
            let cells = span(column).filter(move |&position| row(column, position) != column);
            cells.map(|at| values[at]).filter(|&x| x != 0.into() && !x.is_missing()).map(T::into)
        };
        let values = flat_map_range(if binary.contains(&false) { nodes } else { 0 }, of_column);
        Cells { values, ..Cells::binary(Adjacency::joined(edges), Adjacency::joined(missing)) }
    }

    /// One mode, and no values.
    pub fn binary(edges: Adjacency, missing: Adjacency) -> Cells {
        Cells { relation: Relation::across([edges.nodes()]), edges, missing, values: Vec::new() }
    }

    /// From `count` links (from, to), with a value for each or for none. Unless `ordered`, each stands
    /// for its reverse too. Of repeated links, the last gives the value.
    pub fn from_links(
        missing: Adjacency,
        ordered: bool,
        count: usize,
        link: impl Fn(usize) -> (u32, u32) + Sync,
        values: &[f64],
    ) -> Result<Cells, Error> {
        let edges = Adjacency::from_links(missing.nodes(), ordered, count, &link);
        refuse_edge(missing.find(|to, from| edges.contains(to, from)))?;
        let values = edges.link_values(ordered, values.len(), link, |it, at| *it = values[at]);
        Ok(Cells { values, ..Cells::binary(edges, missing) })
    }

    pub fn asymmetry(&self) -> Option<Asymmetry> {
        if self.edges.is_symmetric(&self.values) && self.missing.is_symmetric(&[]) {
            return None;
        }
        let unmatched = |lists: &Adjacency, values: &[f64]| {
            let mirror = lists.transposed();
            let mirrored = lists.transposed_values(&mirror, values);
            lists.filtered(|column, row| {
                let Some(at) = mirror.position(column, row) else { return true };
                let own = mirrored.get(at).and_then(|_| lists.position(column, row));
                own.is_some_and(|own| {
                    (values[own] - mirrored[at]).abs() > ROUNDING * values[own].abs()
                })
            })
        };
        let differing = unmatched(&self.edges, &self.values).union(&unmatched(&self.missing, &[]));
        let (column, row) = differing.find(|_, _| true)?;
        let above: usize =
            (0..self.edges.nodes()).map(|j| super::below(self.edges.of(j), j).len()).sum();
        Some(Asymmetry {
            example: (row, column),
            pairs: differing.union(&differing.transposed()).entries() / 2,
            triangle_edges: [above, self.edges.entries() - above],
        })
    }
}

/// Adds the column's edges, and its missing cells, as one more list. `row` places a value. Returns
/// whether all edges are 1.
#[inline(always)]
fn read_column<T: Cell>(
    values: &[T],
    column: usize,
    row: impl Fn(usize) -> usize,
    lists: &mut [Adjacency; 2],
) -> bool {
    let mut binary = true;
    // The tests go into the bits of a word, since a branch on each would be mispredicted.
    for (word, values) in values.chunks(64).enumerate() {
        let (mut ones, mut missing, mut nonzero) = (0u64, 0u64, 0u64);
        for (bit, &value) in values.iter().enumerate() {
            ones |= u64::from(value == 1.into()) << bit;
            missing |= u64::from(value.is_missing()) << bit;
            nonzero |= u64::from(value != 0.into()) << bit;
        }
        let edges = nonzero & !missing;
        let rows = |mut bits: u64| {
            let row = &row;
            (0..bits.count_ones()).map(move |_| {
                let lowest = bits.trailing_zeros() as usize;
                bits &= bits - 1;
                row(64 * word + lowest) as u32
            })
        };
        binary &= rows(edges & !ones).all(|row| row as usize == column);
        lists[0].partners.extend(rows(edges));
        lists[1].partners.extend(rows(missing));
    }
    for Adjacency { offsets, partners } in lists {
        let start = offsets[offsets.len() - 1] as usize;
        if let Ok(diagonal) = partners[start..].binary_search(&(column as u32)) {
            partners.remove(start + diagonal);
        }
        offsets.push(partners.len() as u32);
    }
    binary
}

impl Adjacency {
    /// Whether the hashes of the entries above the diagonal add up to those below it. That reads the lists in
    /// order, where comparing each entry with its mirror waits on memory, and errs once in about 2⁶⁰ times.
    fn is_symmetric(&self, values: &[f64]) -> bool {
        let hash = |number: u64| split_mix(number.wrapping_mul(GOLDEN_GAMMA))[1];
        let parts = map_chunks(self.nodes(), |nodes| {
            let mut sum = 0u64;
            vectorised!(for node in nodes {
                let values = values.get(self.span(node)).unwrap_or_default();
                for (at, &partner) in self.of(node).iter().enumerate() {
                    let (i, j) = (node as u64, u64::from(partner));
                    let value = values.get(at).map_or(0, |value| hash(value.to_bits()));
                    let own = hash((i.min(j) << 32 | i.max(j)) ^ value);
                    sum = sum.wrapping_add(if i < j { own } else { own.wrapping_neg() });
                }
            });
            sum
        });
        parts.into_iter().fold(0, u64::wrapping_add) == 0
    }
}
