//! Sorted lists from entries in any order, by a counting sort.
//!
//! Each thread counts and places the entries of its own items, and the lists are then sorted
//! node by node. Relaxed atomics are plain writes, and let the threads share one buffer.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::Adjacency;
use crate::parallel;
use crate::task;

/// Items read between two checks for an interrupt.
const RUN: usize = 1 << 16;

/// `entries` yields (node, partner) for a range of `0..items`. Loops and repeats are dropped.
pub fn gather_lists<I: Iterator<Item = (u32, u32)>>(
    nodes: usize,
    items: usize,
    entries: impl Fn(Range<usize>) -> I + Sync,
) -> Adjacency {
    let parts = rayon::current_num_threads().min(1 + items / RUN).min(4);
    task::require_more(4.0 * ((parts + 1) * nodes) as f64);
    let runs = |part: usize| {
        let (end, entries) = (items * (part + 1) / parts, &entries);
        (items * part / parts..end).step_by(RUN).map(move |first| {
            task::checkpoint();
            entries(first..end.min(first + RUN))
        })
    };
    let count = |part: usize| {
        let mut counts = vec![0u32; nodes];
        runs(part).for_each(|run| run.for_each(|(node, _)| counts[node as usize] += 1));
        counts
    };
    let mut next: Vec<Vec<u32>> = parallel::map(0..parts, count);
    let (mut offsets, mut total) = (vec![0; nodes + 1], 0);
    for node in 0..nodes {
        next.iter_mut().for_each(|next| total += std::mem::replace(&mut next[node], total));
        offsets[node + 1] = total;
    }
    // The entries, and two more copies while repeats are dropped.
    task::require_more(12.0 * f64::from(total));
    let shared: Vec<AtomicU32> = vec![0; total as usize].into_iter().map(AtomicU32::new).collect();
    parallel::map(next.into_iter().enumerate(), |(part, mut next)| {
        let mut place = |(node, partner): (u32, u32)| {
            shared[next[node as usize] as usize].store(partner, Relaxed);
            next[node as usize] += 1;
        };
        runs(part).for_each(|run| run.for_each(&mut place));
    });
    let mut lists =
        Adjacency { offsets, partners: shared.into_iter().map(AtomicU32::into_inner).collect() };
    if sort_lists(&mut lists) {
        return lists;
    }
    Adjacency::from_lists(nodes, |node, list| {
        let distinct = lists.of(node).chunk_by(u32::eq).map(|repeats| repeats[0]);
        list.extend(distinct.filter(|&partner| partner as usize != node));
    })
}

/// Returns whether the lists are free of loops and repeats.
fn sort_lists(lists: &mut Adjacency) -> bool {
    const NODES: usize = 4096;
    let (mut rest, mut chunks) = (lists.partners.as_mut_slice(), Vec::new());
    for first in (0..lists.offsets.len() - 1).step_by(NODES) {
        let offsets = &lists.offsets[first..lists.offsets.len().min(first + NODES + 1)];
        let chunk;
        (chunk, rest) = rest.split_at_mut((offsets[offsets.len() - 1] - offsets[0]) as usize);
        chunks.push((first as u32, offsets, chunk));
    }
    let sort = |(first, offsets, chunk): (u32, &[u32], &mut [u32])| {
        task::checkpoint();
        let mut clean = true;
        for (span, node) in offsets.windows(2).zip(first..) {
            let list = &mut chunk[(span[0] - offsets[0]) as usize..(span[1] - offsets[0]) as usize];
            list.sort_unstable();
            let previous = list.iter().zip(list.iter().skip(1));
            clean &= previous.fold(!list.contains(&node), |all, (a, b)| all & (a != b));
        }
        clean
    };
    !parallel::map(chunks, sort).contains(&false)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::Rng;

    use super::*;
    use crate::numeric::random_for;

    #[test]
    fn lists_equal_sets_on_any_number_of_threads() {
        let mut random = random_for(1, 0);
        let entries: Vec<(u32, u32)> = (0..3 * RUN)
            .map(|_| (random.random_range(0..999), random.random_range(0..1001)))
            .collect();
        let mut sets = vec![BTreeSet::new(); 1001];
        entries.iter().filter(|(a, b)| a != b).for_each(|&(a, b)| _ = sets[a as usize].insert(b));
        for threads in 1..4 {
            let work = || Ok(gather_lists(1001, entries.len(), |run| entries[run].iter().copied()));
            let lists = task::run(task::Allowance::threads(threads), |_| true, work).unwrap();
            assert!((0..1001).all(|node| lists.of(node).iter().eq(&sets[node])));
        }
    }
}
