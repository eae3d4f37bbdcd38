//! Sorted lists from entries in any order, by a counting sort.
//!
//! Each thread counts and places the entries of its own items, and the lists are then sorted
//! node by node. Relaxed atomics are plain writes, and let the threads share one buffer.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use super::adjacency::{update_lists, Adjacency};
use crate::parallel::{self, SHORT_STEPS};
use crate::task;

/// `entries` yields (node, partner) for a range of `0..items`. Each list keeps their order.
pub fn gather_lists<I: Iterator<Item = (u32, u32)>>(
    nodes: usize,
    items: usize,
    entries: impl Fn(Range<usize>) -> I + Sync,
) -> Adjacency {
    let parts = rayon::current_num_threads().min(1 + items / SHORT_STEPS).min(4);
    task::require_more(4.0 * ((parts + 1) * nodes) as f64);
    let runs = |part: usize| {
        let (end, entries) = (items * (part + 1) / parts, &entries);
        (items * part / parts..end).step_by(SHORT_STEPS).map(move |first| {
            task::checkpoint();
            entries(first..end.min(first + SHORT_STEPS))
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
    Adjacency { offsets, partners: shared.into_iter().map(AtomicU32::into_inner).collect() }
}

/// Loops and repeats are dropped.
pub fn sorted(mut lists: Adjacency) -> Adjacency {
    let clean = AtomicBool::new(true);
    update_lists(&lists.offsets, &mut lists.partners, |node, list| {
        list.sort_unstable();
        if list.windows(2).fold(list.contains(&(node as u32)), |any, two| any | (two[0] == two[1]))
        {
            clean.store(false, Relaxed);
        }
    });
    if clean.into_inner() {
        return lists;
    }
    Adjacency::from_lists(lists.nodes(), |node, list| {
        let distinct = lists.of(node).chunk_by(u32::eq).map(|repeats| repeats[0]);
        list.extend(distinct.filter(|&partner| partner as usize != node));
    })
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
        let entries: Vec<(u32, u32)> = (0..3 * SHORT_STEPS)
            .map(|_| (random.random_range(0..999), random.random_range(0..1001)))
            .collect();
        let mut sets = vec![BTreeSet::new(); 1001];
        entries.iter().filter(|(a, b)| a != b).for_each(|&(a, b)| _ = sets[a as usize].insert(b));
        for threads in 1..4 {
            let work = || {
                Ok(sorted(gather_lists(1001, entries.len(), |run| entries[run].iter().copied())))
            };
            let lists = task::run(threads, f64::INFINITY, |_| true, work).unwrap();
            assert!((0..1001).all(|node| lists.of(node).iter().eq(&sets[node])));
        }
    }
}
