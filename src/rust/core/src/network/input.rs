//! From matrices and lists of pairs to the one form that a given network has, however it came.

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
        let valid = |x: T| x.is_edge() | x.is_zero() | x.is_missing();
        let fault = |column: usize| {
            // The fold has no early exit, so it vectorises.
            if values[span(column)].iter().fold(true, |all, &x| all & valid(x)) {
                return None;
            }
            let position = span(column).find(|&position| !valid(values[position]))?;
            Some(Error::NotBinary { row: row(column, position), column })
        };
        if let Some(error) =
            map_chunks(nodes, |mut columns| columns.find_map(fault)).into_iter().flatten().next()
        {
            return Err(error);
        }
        let edges = select(nodes, values, &span, &row, T::is_edge);
        let missing = select(nodes, values, &span, &row, T::is_missing);
        Ok(Cells { edges, missing })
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

fn select<T: Cell>(
    nodes: usize,
    values: &[T],
    span: &(impl Fn(usize) -> Range<usize> + Sync),
    row: &(impl Fn(usize, usize) -> usize + Sync),
    wanted: impl Fn(T) -> bool + Sync,
) -> Adjacency {
    Adjacency::from_lists(nodes, |column, list| {
        // The tests go into the bits of a word, since a branch on each would be mispredicted.
        let first = span(column).start;
        vectorised(
            #[inline(always)]
            || {
                for (word, values) in values[span(column)].chunks(64).enumerate() {
                    let mut bits = 0u64;
                    for (bit, &value) in values.iter().enumerate() {
                        bits |= u64::from(wanted(value)) << bit;
                    }
                    while bits != 0 {
                        let row = row(column, first + 64 * word + bits.trailing_zeros() as usize);
                        if row != column {
                            list.push(row as u32);
                        }
                        bits &= bits - 1;
                    }
                }
            },
        );
    })
}

fn refuse_edge(unobserved: Option<(usize, usize)>) -> Result<(), Error> {
    unobserved.map_or(Ok(()), |(to, from)| Err(Error::UnobservedEdge { from, to }))
}

impl Adjacency {
    /// Fails if one of these edges is among the missing pairs.
    fn refuse_shared(&self, missing: &Adjacency) -> Result<(), Error> {
        refuse_edge(missing.find(|to, from| self.contains(to, from)))
    }

    fn is_symmetric(&self) -> bool {
        // On large networks the walk below waits on memory, which transposing avoids.
        if self.nodes() > 1 << 16 {
            return self.transposed() == *self;
        }
        let mut next = self.offsets.clone();
        let mirrored = (0..self.nodes()).all(|node| {
            let earlier = super::below(self.of(node), node);
            next[node] += earlier.len() as u32;
            earlier.iter().all(|&partner| {
                let position = &mut next[partner as usize];
                *position += 1;
                self.partners.get(*position as usize - 1) == Some(&(node as u32))
            })
        });
        mirrored && next[..self.nodes()] == self.offsets[1..]
    }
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
