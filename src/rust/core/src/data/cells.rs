//! The cells of a network, from a matrix or from lists of pairs.

use std::num::Wrapping;
use std::ops::Range;

use super::sets::Relation;
use super::Adjacency;
use crate::numeric::{map_chunks, split_mix, vectorised, GOLDEN_GAMMA};
use crate::Error;

/// Two cells that differ by less than this share are equal but for rounding.
const ROUNDING: f64 = 1e-10;

/// A value of an adjacency matrix.
pub trait Cell: Copy + Sync + PartialEq + From<i8> + Into<f64> {
    fn is_missing(self) -> bool;
}

impl Cell for f64 {
    #[inline(always)]
    fn is_missing(self) -> bool {
        self.is_nan()
    }
}

/// The least integer marks a missing value, as in R.
impl Cell for i32 {
    #[inline(always)]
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
                binary &= vectorised(
                    #[inline(always)]
                    || read_column(&values[span(column)], column, place, &mut lists),
                );
            }
            let [edges, missing] = lists;
            ((edges, missing), binary)
        });
        let ((edges, missing), binary): ((Vec<_>, Vec<_>), Vec<bool>) = parts.into_iter().unzip();
        let of_column = |column: usize| {
            let row = &row;
            let cells = span(column).filter(move |&position| row(column, position) != column);
            cells
                .map(|position| values[position])
                .filter(|&x| x != 0.into() && !x.is_missing())
                .map(T::into)
        };
        let valued = if binary.contains(&false) { nodes } else { 0 };
        Cells {
            values: map_chunks(valued, |columns| columns.flat_map(of_column).collect::<Vec<f64>>())
                .concat(),
            ..Cells::binary(Adjacency::joined(edges), Adjacency::joined(missing))
        }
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
        edges.refuse_shared(&missing)?;
        // A value under each end, and its position.
        crate::task::require_more(24.0 * values.len() as f64);
        let mut placed = vec![0.0; if values.is_empty() { 0 } else { edges.entries() }];
        for reversed in [false, true].into_iter().take(if ordered { 1 } else { 2 }) {
            let position = |(from, to): (u32, u32)| {
                let (node, partner) = if reversed { (from, to) } else { (to, from) };
                edges.position(node as usize, partner as usize).map(|position| position as u32)
            };
            let positions = map_chunks(values.len(), |links| {
                links.map(&link).map(position).collect::<Vec<_>>()
            });
            for (position, &value) in positions.iter().flatten().zip(values) {
                position.inspect(|&position| placed[position as usize] = value);
            }
        }
        Ok(Cells { values: placed, ..Cells::binary(edges, missing) })
    }

    /// The edges whose value is not that of their reverse.
    fn unequal_values(&self) -> Adjacency {
        if self.values.is_empty() {
            return Adjacency::empty(self.edges.nodes());
        }
        let value = |node, partner| self.edges.position(node, partner).map(|at| self.values[at]);
        self.edges.filtered(|column, row| {
            let [own, reverse] = [value(column, row), value(row, column)].map(|x| x.unwrap_or(0.0));
            (own - reverse).abs() > ROUNDING * own.abs()
        })
    }

    pub fn asymmetry(&self) -> Option<Asymmetry> {
        if self.edges.is_symmetric(&self.values) && self.missing.is_symmetric(&[]) {
            return None;
        }
        let unmatched = |lists: &Adjacency| {
            let mirror = lists.transposed();
            lists.filtered(|column, row| !mirror.contains(column, row))
        };
        let differing =
            unmatched(&self.edges).union(&unmatched(&self.missing)).union(&self.unequal_values());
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
    /// Freivalds' test: xᵀAy = yᵀAx for two vectors that look random. It reads the lists in order,
    /// where comparing each entry with its mirror waits on memory, and errs once in about 2⁶⁰ times.
    fn is_symmetric(&self, values: &[f64]) -> bool {
        let parts = map_chunks(self.nodes(), |nodes| {
            vectorised(
                #[inline(always)]
                || {
                    let mut difference = Wrapping(0);
                    for node in nodes {
                        let (mut x, mut y) = (Wrapping(0), Wrapping(0));
                        let mut add = |partner: u32, weight: u64| {
                            let [first, second] = scrambled(partner.into());
                            (x, y) = (x + first * Wrapping(weight), y + second * Wrapping(weight));
                        };
                        match values.get(self.span(node)).filter(|values| !values.is_empty()) {
                            None => self.of(node).iter().for_each(|&partner| add(partner, 1)),
                            Some(values) => {
                                self.of(node).iter().zip(values).for_each(|(&partner, value)| {
                                    add(partner, scrambled(value.to_bits())[1].0)
                                })
                            }
                        }
                        let [first, second] = scrambled(node as u64);
                        difference += first * y - second * x;
                    }
                    difference
                },
            )
        });
        parts.into_iter().sum::<Wrapping<u64>>().0 == 0
    }
}

/// Two numbers that look random.
#[inline(always)]
fn scrambled(number: u64) -> [Wrapping<u64>; 2] {
    split_mix(number.wrapping_mul(GOLDEN_GAMMA)).map(Wrapping)
}
