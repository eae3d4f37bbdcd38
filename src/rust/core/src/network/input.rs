//! From matrices and lists of pairs to the one form that a given network has, however it came.

use std::num::Wrapping;
use std::ops::Range;

use super::{Adjacency, Mask, Network, Side};
use crate::numeric::{map_chunks, vectorised};
use crate::Error;

/// A value of an adjacency matrix.
pub trait Cell: Copy + Sync {
    fn is_edge(self) -> bool;
    fn is_missing(self) -> bool;
    fn is_zero(self) -> bool;
}

impl Cell for f64 {
    fn is_edge(self) -> bool {
        self == 1.0
    }

    fn is_missing(self) -> bool {
        self.is_nan()
    }

    fn is_zero(self) -> bool {
        self == 0.0
    }
}

/// The least integer marks a missing value, as in R.
impl Cell for i32 {
    fn is_edge(self) -> bool {
        self == 1
    }

    fn is_missing(self) -> bool {
        self == i32::MIN
    }

    fn is_zero(self) -> bool {
        self == 0
    }
}

/// The edges and missing cells of a matrix, by column, without its diagonal. No cell is both.
pub struct Cells {
    pub edges: Adjacency,
    pub missing: Adjacency,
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
    ) -> Result<Cells, Error> {
        let parts = map_chunks(nodes, |columns| {
            let mut lists = [Adjacency::empty(0), Adjacency::empty(0)];
            for column in columns {
                crate::task::checkpoint();
                let first = span(column).start;
                let place = |offset: usize| row(column, first + offset);
                vectorised(
                    #[inline(always)]
                    || read_column(&values[span(column)], column, place, &mut lists),
                )?;
            }
            let [edges, missing] = lists;
            Ok((edges, missing))
        });
        let (edges, missing) = parts.into_iter().collect::<Result<(Vec<_>, Vec<_>), Error>>()?;
        Ok(Cells { edges: Adjacency::joined(edges), missing: Adjacency::joined(missing) })
    }

    pub fn from_lists(edges: Adjacency, missing: Adjacency) -> Result<Cells, Error> {
        edges.refuse_shared(&missing)?;
        Ok(Cells { edges, missing })
    }

    pub fn asymmetry(&self) -> Option<Asymmetry> {
        if self.edges.is_symmetric() && self.missing.is_symmetric() {
            return None;
        }
        let unmatched = |lists: &Adjacency| {
            let mirror = lists.transposed();
            lists.filtered(|column, row| !mirror.contains(column, row))
        };
        let differing = unmatched(&self.edges).union(&unmatched(&self.missing));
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

/// Adds the column's edges, and its missing cells, as one more list. `row` places a value.
#[inline(always)]
fn read_column<T: Cell>(
    values: &[T],
    column: usize,
    row: impl Fn(usize) -> usize,
    lists: &mut [Adjacency; 2],
) -> Result<(), Error> {
    // The tests go into the bits of a word, since a branch on each would be mispredicted.
    for (word, values) in values.chunks(64).enumerate() {
        let (mut edges, mut missing, mut nonzero) = (0u64, 0u64, 0u64);
        for (bit, &value) in values.iter().enumerate() {
            edges |= u64::from(value.is_edge()) << bit;
            missing |= u64::from(value.is_missing()) << bit;
            nonzero |= u64::from(!value.is_zero()) << bit;
        }
        let rows = |mut bits: u64| {
            let row = &row;
            (0..bits.count_ones()).map(move |_| {
                let lowest = bits.trailing_zeros() as usize;
                bits &= bits - 1;
                row(64 * word + lowest) as u32
            })
        };
        if let Some(row) = rows(nonzero & !edges & !missing).find(|&row| row as usize != column) {
            return Err(Error::NotBinary { row: row as usize, column });
        }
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
    Ok(())
}

fn refuse_edge(unobserved: Option<(usize, usize)>) -> Result<(), Error> {
    unobserved.map_or(Ok(()), |(to, from)| Err(Error::UnobservedEdge { from, to }))
}

impl Adjacency {
    /// Fails if one of these edges is among the missing pairs.
    fn refuse_shared(&self, missing: &Adjacency) -> Result<(), Error> {
        refuse_edge(missing.find(|to, from| self.contains(to, from)))
    }

    /// Freivalds' test: xᵀAy = yᵀAx for two vectors that look random. It reads the lists in order,
    /// where comparing each entry with its mirror waits on memory, and errs once in about 2⁶⁰ times.
    fn is_symmetric(&self) -> bool {
        let parts = map_chunks(self.nodes(), |nodes| {
            vectorised(
                #[inline(always)]
                || {
                    let mut difference = Wrapping(0);
                    for node in nodes {
                        let (mut x, mut y) = (Wrapping(0), Wrapping(0));
                        for &partner in self.of(node) {
                            let [first, second] = scrambled(partner);
                            (x, y) = (x + first, y + second);
                        }
                        let [first, second] = scrambled(node as u32);
                        difference += first * y - second * x;
                    }
                    difference
                },
            )
        });
        parts.into_iter().sum::<Wrapping<u64>>().0 == 0
    }
}

/// Two numbers that look random, by the steps of SplitMix64.
#[inline(always)]
fn scrambled(node: u32) -> [Wrapping<u64>; 2] {
    let start = Wrapping(u64::from(node) + 1) * Wrapping(0x9e37_79b9_7f4a_7c15);
    let first = (start ^ (start >> 30)) * Wrapping(0xbf58_476d_1ce4_e5b9);
    let second = (first ^ (first >> 27)) * Wrapping(0x94d0_49bb_1331_11eb);
    [first ^ (first >> 27), second ^ (second >> 31)]
}

/// What the user says was observed. Lists are by column, like the edges.
pub enum Observation {
    Missing(Adjacency),
    /// Observed pairs, edges included.
    Observed(Adjacency),
    /// Whether each node's row and column were observed.
    Nodes(Vec<bool>),
}

impl Network {
    /// The network with these cells, of which only what `observation` allows was observed.
    pub fn from_cells(
        directed: bool,
        cells: Cells,
        observation: Option<Observation>,
    ) -> Result<Network, Error> {
        let Cells { edges, missing } = cells;
        let check = |observed: &(dyn Fn(usize, usize) -> bool + Sync)| {
            refuse_edge(edges.find(|to, from| !observed(to, from)))?;
            missing
                .find(observed)
                .map_or(Ok(()), |(to, from)| Err(Error::ObservedMissing { from, to }))
        };
        let (listed, mask) = match observation {
            None => (missing, Mask::MissingListed),

            Some(Observation::Missing(more)) => {
                edges.refuse_shared(&more)?;
                (
                    if missing.entries() == 0 { more } else { missing.union(&more) },
                    Mask::MissingListed,
                )
            }
            Some(Observation::Observed(observed)) => {
                check(&|to, from| observed.contains(to, from))?;
                (observed.filtered(|to, from| !edges.contains(to, from)), Mask::NonEdgesListed)
            }
            Some(Observation::Nodes(seen)) => {
                check(&|to, from| seen[to] || seen[from])?;
                let hidden: Vec<u32> =
                    (0..seen.len() as u32).filter(|&node| !seen[node as usize]).collect();
                let mask =
                    if hidden.len() < 2 { Mask::MissingListed } else { Mask::HiddenNodes(hidden) };
                (Adjacency::empty(seen.len()), mask)
            }
        };

        Ok(Network::new(directed, Side { edges, listed }, mask).with_smallest_mask())
    }

    fn with_smallest_mask(self) -> Network {
        let (nodes, received) = (self.nodes(), self.opposite(0));
        let incomplete =
            |node: &u32| (0..=received).any(|side| self.missing_degree(side, *node as usize) > 0);
        let touched: Vec<u32> = (0..nodes as u32).filter(incomplete).collect();
        let among_touched =
            self.pair_weight() * touched.len() as f64 * (touched.len() as f64 - 1.0);
        let mask = if !touched.is_empty() && self.missing_pairs() == among_touched {
            Mask::HiddenNodes(touched)
        } else if self.missing_pairs() <= self.observed_pairs() - self.edges() {
            Mask::MissingListed
        } else {
            Mask::NonEdgesListed
        };
        if mask == self.mask {
            return self;
        }
        let listed = Adjacency::from_lists(nodes, |node, list| match mask {
            Mask::MissingListed => self.append_missing(received, node, nodes, list),
            Mask::NonEdgesListed => self.append_non_edges(received, node, nodes, list),
            Mask::HiddenNodes(_) => {}
        });
        let directed = self.directed();
        Network::new(directed, Side { edges: self.into_parts().0.edges, listed }, mask)
    }
}
