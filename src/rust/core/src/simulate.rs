//! Draws from a block model, in time proportional to the edges.

use rand::distr::weighted::WeightedIndex;
use rand_distr::{Distribution, Poisson};
use rayon::prelude::*;

use crate::network::Adjacency;
use crate::numeric::{random_for, sample_indices, Random, Table};
use crate::task;

/// Nodes with their blocks, and the mean of each pair of blocks.
pub struct Planted<'a> {
    pub labels: &'a [usize],
    pub means: &'a Table,
    pub directed: bool,
}

impl Planted<'_> {
    /// The links that `between(senders, receivers, mean, generator)` draws for each pair of blocks.
    /// Inside a block of an undirected network, it draws each pair in both orders and one is kept.
    fn links<T: Send + Clone>(
        &self,
        seed: u64,
        between: impl Fn(&[u32], &[u32], f64, &mut Random) -> Vec<(u32, u32, T)> + Sync,
    ) -> Vec<(u32, u32, T)> {
        let blocks = self.means.rows();
        let mut members = vec![Vec::new(); blocks];
        self.labels.iter().enumerate().for_each(|(node, &label)| members[label].push(node as u32));
        let of_cell = |cell: usize| {
            let (a, b) = (cell / blocks, cell % blocks);
            if (!self.directed && a > b) || self.means[(a, b)] <= 0.0 {
                return Vec::new();
            }
            let mut links =
                between(&members[a], &members[b], self.means[(a, b)], &mut random_for(seed, cell));
            links.retain(|(from, to, _)| from != to && (self.directed || a != b || from < to));
            links
        };
        (0..blocks * blocks).into_par_iter().map(of_cell).collect::<Vec<_>>().concat()
    }

    fn lists<T: Sync>(&self, links: &[(u32, u32, T)]) -> Adjacency {
        Adjacency::from_links(self.labels.len(), self.directed, links.len(), |link| {
            (links[link].0, links[link].1)
        })
    }
}

fn interruptible<T>(items: impl Iterator<Item = T>) -> Vec<T> {
    let checked = items.enumerate().inspect(|(index, _)| {
        if index % 1024 == 0 {
            task::checkpoint();
        }
    });
    checked.map(|(_, item)| item).collect()
}

/// Edges by column. The means are probabilities.
pub fn sample_edges(labels: &[usize], means: &Table, directed: bool, seed: u64) -> Adjacency {
    let planted = Planted { labels, means, directed };
    planted.lists(&planted.links(seed, |senders, receivers, rate, random| {
        let across = receivers.len() as u64;
        let pair = |cell: u64| {
            (senders[(cell / across) as usize], receivers[(cell % across) as usize], ())
        };
        interruptible(sample_indices(senders.len() as u64 * across, rate, random).map(pair))
    }))
}

/// Poisson counts by column: the pairs that are not 0, and their counts. A pair's mean is that of its
/// blocks times the effects of its sender and of its receiver.
pub fn sample_counts(planted: &Planted, effects: [&[f64]; 2], seed: u64) -> (Adjacency, Vec<f64>) {
    let links = planted.links(seed, |senders, receivers, mean, random| {
        let ends = [(senders, effects[0]), (receivers, effects[1])].map(|(nodes, effects)| {
            WeightedIndex::new(nodes.iter().map(|&node| effects[node as usize]))
        });
        let [Ok(from), Ok(to)] = ends else { return Vec::new() };
        let mut draw = |mean: f64| Poisson::new(mean).map_or(0.0, |law| law.sample(random));
        let total = mean * from.total_weight() * to.total_weight();
        // Small counts are cheaper to deal out one by one, and large ones to draw pair by pair.
        if total > senders.len() as f64 * receivers.len() as f64 {
            let pairs =
                senders.iter().flat_map(|&from| receivers.iter().map(move |&to| (from, to)));
            let counted = |(from, to): (u32, u32)| {
                (from, to, draw(mean * effects[0][from as usize] * effects[1][to as usize]))
            };
            return interruptible(pairs.map(counted).filter(|link| link.2 > 0.0));
        }
        let units = 0..draw(total) as usize;
        interruptible(
            units.map(|_| (senders[from.sample(random)], receivers[to.sample(random)], 1.0)),
        )
    });
    let lists = planted.lists(&links);
    let mut counts = vec![0.0; lists.entries()];
    for (index, &(from, to, count)) in links.iter().enumerate() {
        if index % 65_536 == 0 {
            task::checkpoint();
        }
        for (node, partner) in
            [(to, from), (from, to)].into_iter().take(2 - usize::from(planted.directed))
        {
            lists
                .position(node as usize, partner as usize)
                .inspect(|&position| counts[position] += count);
        }
    }
    (lists, counts)
}
