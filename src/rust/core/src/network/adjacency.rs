//! Sorted lists of partners, one for each node.

use std::ops::Range;

use rayon::prelude::*;

use crate::numeric::map_chunks;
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
        let unsigned = |values: &[i32]| {
            values.par_iter().with_min_len(1 << 20).map(|&value| value as u32).collect()
        };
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

    /// From (node, partner) pairs in any order, which `emit` yields for each range of `0..items`.
    /// Loops and repeats are dropped.
    pub fn from_pairs(
        nodes: usize,
        items: usize,
        emit: impl Fn(Range<usize>, &mut dyn FnMut(u32, u32)) + Sync,
    ) -> Adjacency {
        // Pairs go first to buckets of nearby nodes, so that each bucket is sorted in the cache.
        const BATCHES: usize = 16;
        let shift = (nodes / 128).max(1024).ilog2();
        let bucket_count = nodes.div_ceil(1 << shift);
        let batch = |index: usize| {
            task::checkpoint();
            let mut buckets = vec![Vec::new(); bucket_count];
            let range = items * index / BATCHES..items * (index + 1) / BATCHES;
            emit(range, &mut |node, partner| {
                if node != partner {
                    buckets[(node >> shift) as usize].push((node & ((1 << shift) - 1), partner));
                }
            });
            buckets
        };
        let batches: Vec<_> = (0..BATCHES).into_par_iter().map(batch).collect();
        let bucket = |index: usize| {
            task::checkpoint();
            let pairs = batches.iter().flat_map(|buckets| &buckets[index]);
            Adjacency::counting_sort((nodes - (index << shift)).min(1 << shift), pairs)
        };
        Adjacency::joined((0..bucket_count).into_par_iter().map(bucket).collect())
    }

    /// From pairs (from, to), listed under `to` as in a column-major matrix, and under `from` too
    /// unless `directed`.
    pub fn from_links(
        nodes: usize,
        directed: bool,
        count: usize,
        link: impl Fn(usize) -> (u32, u32) + Sync,
    ) -> Adjacency {
        Adjacency::from_pairs(nodes, count, |range, add| {
            for (from, to) in range.map(&link) {
                add(to, from);
                if !directed {
                    add(from, to);
                }
            }
        })
    }

    fn counting_sort<'a>(
        nodes: usize,
        pairs: impl Iterator<Item = &'a (u32, u32)> + Clone,
    ) -> Adjacency {
        let mut ends = vec![0u32; nodes + 1];
        pairs.clone().for_each(|&(node, _)| ends[node as usize + 1] += 1);
        (0..nodes).for_each(|node| ends[node + 1] += ends[node]);
        let mut partners = vec![0; ends[nodes] as usize];
        pairs.for_each(|&(node, partner)| {
            partners[ends[node as usize] as usize] = partner;
            ends[node as usize] += 1;
        });
        let (mut offsets, mut start, mut kept) = (vec![0], 0, 0);
        for &end in &ends[..nodes] {
            partners[start..end as usize].sort_unstable();
            let mut previous = u32::MAX;
            for position in start..end as usize {
                let partner = partners[position];
                partners[kept] = partner;
                kept += usize::from(partner != previous);
                previous = partner;
            }
            offsets.push(kept as u32);
            start = end as usize;
        }
        partners.truncate(kept);
        Adjacency { offsets, partners }
    }

    /// Joins the lists of consecutive runs of nodes.
    pub(super) fn joined(mut parts: Vec<Adjacency>) -> Adjacency {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let mut partners = vec![0; parts.iter().map(Adjacency::entries).sum()];
        let (mut offsets, mut rest, mut copies) = (vec![0], partners.as_mut_slice(), Vec::new());
        for part in parts {
            let base = offsets[offsets.len() - 1];
            offsets.extend(part.offsets[1..].iter().map(|offset| base + offset));
            let target;
            (target, rest) = rest.split_at_mut(part.entries());
            copies.push((target, part));
        }
        copies.into_par_iter().for_each(|(target, part)| target.copy_from_slice(&part.partners));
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

    pub fn contains(&self, node: usize, partner: usize) -> bool {
        self.of(node).binary_search(&(partner as u32)).is_ok()
    }

    /// Where this entry lies in `partners`.
    pub fn position(&self, node: usize, partner: usize) -> Option<usize> {
        Some(self.span(node).start + self.of(node).binary_search(&(partner as u32)).ok()?)
    }

    pub fn transposed(&self) -> Adjacency {
        Adjacency::from_pairs(self.nodes(), self.nodes(), |range, add| {
            range.for_each(|node| {
                self.of(node).iter().for_each(|&partner| add(partner, node as u32))
            });
        })
    }

    /// The entries that `keep` accepts.
    pub fn filtered(&self, keep: impl Fn(usize, usize) -> bool + Sync) -> Adjacency {
        Adjacency::from_lists(self.nodes(), |node, list| {
            list.extend(self.of(node).iter().filter(|&&partner| keep(node, partner as usize)));
        })
    }

    /// The first (node, partner) entry that `test` accepts.
    pub fn find(&self, test: impl Fn(usize, usize) -> bool + Sync) -> Option<(usize, usize)> {
        let entries =
            |node: usize| self.of(node).iter().map(move |&partner| (node, partner as usize));
        let found =
            map_chunks(self.nodes(), |range| range.flat_map(entries).find(|&(i, j)| test(i, j)));
        found.into_iter().flatten().next()
    }

    pub fn union(&self, other: &Adjacency) -> Adjacency {
        Adjacency::from_pairs(self.nodes(), self.nodes(), |range, add| {
            for node in range {
                self.of(node)
                    .iter()
                    .chain(other.of(node))
                    .for_each(|&partner| add(node as u32, partner));
            }
        })
    }
}

/// Appends to `list` the nodes below `end` that are not `node` and are in neither sorted list.
pub fn append_complement(node: usize, end: usize, excluded: [&[u32]; 2], list: &mut Vec<u32>) {
    let mut free = vec![1u8; end];
    for sorted in [excluded[0], excluded[1], &[node as u32]] {
        super::below(sorted, end).iter().for_each(|&partner| free[partner as usize] = 0);
    }
    let mut kept = list.len();
    list.resize(kept + end, 0);
    for (candidate, &free) in (0u32..).zip(&free) {
        list[kept] = candidate;
        kept += usize::from(free);
    }
    list.truncate(kept);
}
