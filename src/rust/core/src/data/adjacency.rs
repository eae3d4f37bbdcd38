//! Sorted lists of partners, one for each node.

use std::{iter::once, ops::Range};

use super::ends;
use super::gather::{gather_lists, sorted};
use crate::numeric::{map_chunks, map_range};
use crate::parallel;
use crate::task;

/// The layout of a compressed sparse matrix. No node lists itself, or a partner twice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adjacency {
    pub offsets: Vec<u32>,
    pub partners: Vec<u32>,
}

impl Adjacency {
    pub fn empty(nodes: usize) -> Adjacency {
        Adjacency { offsets: vec![0; nodes + 1], partners: Vec::new() }
    }

    pub fn from_compressed(offsets: &[i32], partners: &[i32]) -> Adjacency {
        let unsigned = |values: &[i32]| values.iter().map(|&value| value as u32).collect();
        Adjacency { offsets: unsigned(offsets), partners: unsigned(partners) }
    }

    /// `append` adds a node's partners, in increasing order, to the vector it is given.
    pub fn from_lists(nodes: usize, append: impl Fn(usize, &mut Vec<u32>) + Sync) -> Adjacency {
        Adjacency::joined(map_chunks(nodes, |range| {
            let mut part = Adjacency::empty(0);
            for node in range {
                task::checkpoint();
                append(node, &mut part.partners);
                part.offsets.push(part.partners.len() as u32);
            }
            part
        }))
    }

    /// From pairs (from, to), listed under `to` as in a column-major matrix, and under `from` too
    /// unless `directed`.
    pub fn from_links(
        nodes: usize,
        directed: bool,
        count: usize,
        link: impl Fn(usize) -> (u32, u32) + Sync,
    ) -> Adjacency {
        let entries = move |(from, to)| once((to, from)).chain((!directed).then_some((from, to)));
        sorted(gather_lists(nodes, count, |links| links.map(&link).flat_map(entries)))
    }

    /// For lists made by `from_links`: a value for each entry, which starts at 0. `update` gets it with the position
    /// of each link that made the entry.
    pub fn link_values(
        &self,
        directed: bool,
        count: usize,
        link: impl Fn(usize) -> (u32, u32) + Sync,
        update: impl Fn(&mut f64, usize),
    ) -> Vec<f64> {
        // A value under each end, and its position.
        task::require_more(24.0 * count as f64);
        let mut values = vec![0.0; if count == 0 { 0 } else { self.entries() }];
        for side in (usize::from(directed)..2).rev() {
            let positions = map_range(count, |at| {
                let (node, partner) = ends(side, link(at).0 as usize, link(at).1 as usize);
                self.position(node, partner).map(|position| position as u32)
            });
            for (at, position) in positions.into_iter().enumerate() {
                position.inspect(|&position| update(&mut values[position as usize], at));
            }
        }
        values
    }

    /// Joins the lists of consecutive runs of nodes.
    pub(super) fn joined(parts: Vec<Adjacency>) -> Adjacency {
        let mut offsets = vec![0];
        let mut partners = Vec::with_capacity(parts.iter().map(Adjacency::entries).sum());
        for part in parts {
            offsets.extend(part.offsets[1..].iter().map(|offset| partners.len() as u32 + offset));
            partners.extend(part.partners);
        }
        Adjacency { offsets, partners }
    }

    pub fn nodes(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The length of all lists together.
    pub fn entries(&self) -> usize {
        self.partners.len()
    }

    /// Where the node's list lies in `partners`.
    #[inline(always)]
    pub fn span(&self, node: usize) -> Range<usize> {
        self.offsets[node] as usize..self.offsets[node + 1] as usize
    }

    #[inline(always)]
    pub fn of(&self, node: usize) -> &[u32] {
        &self.partners[self.span(node)]
    }

    /// Each (node, partner) entry of these nodes, in order.
    pub fn pairs(&self, nodes: Range<usize>) -> impl Iterator<Item = (usize, usize)> + Clone + '_ {
        nodes.flat_map(|node| self.of(node).iter().map(move |&partner| (node, partner as usize)))
    }

    pub fn contains(&self, node: usize, partner: usize) -> bool {
        self.of(node).binary_search(&(partner as u32)).is_ok()
    }

    /// Where this entry lies in `partners`.
    pub fn position(&self, node: usize, partner: usize) -> Option<usize> {
        Some(self.span(node).start + self.of(node).binary_search(&(partner as u32)).ok()?)
    }

    pub fn transposed(&self) -> Adjacency {
        let reversed = |(node, partner)| (partner as u32, node as u32);
        gather_lists(self.nodes(), self.nodes(), |nodes| self.pairs(nodes).map(reversed))
    }

    /// The values of these lists' entries, in the order of the lists' transpose.
    pub fn transposed_values(&self, transpose: &Adjacency, values: &[f64]) -> Vec<f64> {
        let (mut next, mut moved) = (transpose.offsets.clone(), vec![0.0; values.len()]);
        for (&partner, &value) in self.partners.iter().zip(values) {
            moved[next[partner as usize] as usize] = value;
            next[partner as usize] += 1;
        }
        moved
    }

    /// A value for each entry, from its node and its partner.
    pub fn map_entries(&self, value: impl Fn(usize, usize) -> f64 + Sync) -> Vec<f64> {
        let mut values = vec![0.0; self.entries()];
        update_lists(&self.offsets, &mut values, |node, own| {
            own.iter_mut().zip(self.of(node)).for_each(|(it, &to)| *it = value(node, to as usize))
        });
        values
    }

    /// The entries that `keep` accepts.
    pub fn filtered(&self, keep: impl Fn(usize, usize) -> bool + Sync) -> Adjacency {
        Adjacency::from_lists(self.nodes(), |node, list| {
            list.extend(self.of(node).iter().filter(|&&partner| keep(node, partner as usize)));
        })
    }

    /// The first (node, partner) entry that `test` accepts.
    pub fn find(&self, test: impl Fn(usize, usize) -> bool + Sync) -> Option<(usize, usize)> {
        let found = map_chunks(self.nodes(), |nodes| self.pairs(nodes).find(|&(i, j)| test(i, j)));
        found.into_iter().flatten().next()
    }

    pub fn union(&self, other: &Adjacency) -> Adjacency {
        Adjacency::from_lists(self.nodes(), |node, list| {
            let (first, mut second) = (self.of(node), other.of(node).iter().peekable());
            for &partner in first {
                list.extend(std::iter::from_fn(|| second.next_if(|&&next| next < partner)));
                second.next_if_eq(&&partner);
                list.push(partner);
            }
            list.extend(second);
        })
    }
}

/// Hands `work` each node's part of an item for each entry, in parallel.
pub fn update_lists<T: Send>(
    ends: &[u32],
    mut rest: &mut [T],
    work: impl Fn(usize, &mut [T]) + Sync,
) {
    let length = |nodes: Range<usize>| (ends[nodes.end] - ends[nodes.start]) as usize;
    let runs = map_chunks(ends.len() - 1, |nodes| nodes).into_iter().map(|nodes| {
        let run;
        (run, rest) = std::mem::take(&mut rest).split_at_mut(length(nodes.clone()));
        (nodes, run)
    });
    parallel::map(runs, |(nodes, run)| {
        for node in nodes.clone() {
            task::checkpoint();
            work(node, &mut run[length(nodes.start..node)..length(nodes.start..node + 1)]);
        }
    });
}

/// Appends to `list` the nodes in `range` that are not `node` and are in neither sorted list.
pub fn append_complement(
    node: usize,
    range: Range<usize>,
    excluded: [&[u32]; 2],
    list: &mut Vec<u32>,
) {
    let mut free = vec![1u8; range.len()];
    for sorted in [excluded[0], excluded[1], &[node as u32]] {
        let partners = super::within(sorted, range.clone()).iter();
        partners.for_each(|&partner| free[partner as usize - range.start] = 0);
    }
    let (before, mut kept) = (list.len(), 0);
    list.resize(before + range.len(), 0);
    // Every candidate is written and some are kept: a branch would be mispredicted.
    let written = &mut list[before..];
    for (offset, &free) in free.iter().enumerate() {
        written[kept] = (range.start + offset) as u32;
        kept += usize::from(free);
    }
    list.truncate(before + kept);
}
