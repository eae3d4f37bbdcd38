//! Draws from a block model, in time proportional to the edges.

use rand::distr::weighted::WeightedIndex;
use rand_distr::{Distribution, Poisson};
use rayon::prelude::*;

use crate::data::{Adjacency, Relation};
use crate::model::pairs::{Effects, Slopes};
use crate::numeric::{random_for, sample_indices, Random, Table};
use crate::task;

/// Nodes with their blocks and effects, and the rate of each pair of blocks.
pub struct Planted<'a> {
    pub labels: &'a [usize],
    pub rates: &'a Table,
    pub effects: Option<&'a Effects>,
    /// Only `draw_on` can allow for these.
    pub slopes: Option<&'a Slopes>,
    pub directed: bool,
    pub relation: &'a Relation,
}

/// The pairs that are not 0, by column.
pub struct Drawn {
    pub edges: Adjacency,
    /// Empty if all are 1.
    pub values: Vec<f64>,
}

impl Drawn {
    /// The edges that `keep(from, to, value)` accepts.
    pub fn filtered(&self, keep: impl Fn(usize, usize, f64) -> bool + Sync) -> Drawn {
        let (mut edges, mut values) = (Adjacency::empty(0), Vec::new());
        for to in 0..self.edges.nodes() {
            task::checkpoint();
            for (entry, &from) in self.edges.span(to).zip(self.edges.of(to)) {
                let value = self.values.get(entry);
                if keep(from as usize, to, value.copied().unwrap_or(1.0)) {
                    edges.partners.push(from);
                    values.extend(value);
                }
            }
            edges.offsets.push(edges.entries() as u32);
        }
        Drawn { edges, values }
    }
}

pub fn draw_count(mean: f64, random: &mut Random) -> f64 {
    // A count too large for the sampler has no spread that a double could show.
    Poisson::new(mean).map_or(mean.round(), |law| law.sample(random))
}

impl Planted<'_> {
    /// The links that `between(senders, receivers, mean, generator)` draws for each pair of blocks.
    /// Inside a block of an undirected network, it draws each pair in both orders and one is kept.
    fn links<T: Send + Clone>(
        &self,
        seed: u64,
        between: impl Fn(&[u32], &[u32], f64, &mut Random) -> Vec<(u32, u32, T)> + Sync,
    ) -> Vec<(u32, u32, T)> {
        let blocks = self.rates.rows();
        let mut members = vec![Vec::new(); blocks];
        self.labels.iter().enumerate().for_each(|(node, &label)| members[label].push(node as u32));
        let of_cell = |cell: usize| {
            let (a, b) = (cell / blocks, cell % blocks);
            if (!self.directed && a > b) || self.rates[(a, b)] <= 0.0 {
                return Vec::new();
            }
            let mut links =
                between(&members[a], &members[b], self.rates[(a, b)], &mut random_for(seed, cell));
            links.retain(|(from, to, _)| from != to && (self.directed || a != b || from < to));
            links
        };
        (0..blocks * blocks).into_par_iter().map(of_cell).collect::<Vec<_>>().concat()
    }

    /// Every pair, by column.
    pub fn all_pairs(&self) -> Adjacency {
        let partners = |node: usize| self.relation.partners(node);
        task::require_memory(
            (0..self.labels.len()).map(|node| 24.0 * partners(node).len() as f64).sum(),
        );
        Adjacency::from_lists(self.labels.len(), |node, list| {
            list.extend(partners(node).filter(|&it| it != node).map(|it| it as u32))
        })
    }

    /// Gives each of these pairs the value `draw(rate, ends, generator)`, and keeps those that are not 0.
    pub fn draw_on(
        &self,
        pairs: Adjacency,
        seed: u64,
        draw: impl Fn(f64, [usize; 2], &mut Random) -> f64 + Sync,
    ) -> Drawn {
        let values = pairs.map_entries(|to, from| {
            // Both entries of an undirected pair get the same generator.
            let (from, to) = if self.directed { (from, to) } else { (from.min(to), from.max(to)) };
            let rate = self.rates[(self.labels[from], self.labels[to])];
            let rate = self.effects.map_or(rate, |effects| effects.apply(rate, from, to));
            let rate = self.slopes.map_or(rate, |slopes| slopes.apply(rate, from, to));
            draw(rate, [from, to], &mut random_for(seed, from * self.labels.len() + to))
        });
        let drawn = Drawn { edges: pairs, values };
        if drawn.values.contains(&0.0) {
            drawn.filtered(|_, _, value| value != 0.0)
        } else {
            drawn
        }
    }

    fn lists<T: Sync>(&self, links: &[(u32, u32, T)]) -> Adjacency {
        Adjacency::from_links(self.labels.len(), self.directed, links.len(), |link| {
            (links[link].0, links[link].1)
        })
    }
}

fn interruptible<T>(items: impl Iterator<Item = T>) -> Vec<T> {
    let checked = items.enumerate().inspect(|(index, _)| {
        task::checkpoint_at(*index);
    });
    checked.map(|(_, item)| item).collect()
}

impl Planted<'_> {
    /// The rates are probabilities, and there are no effects.
    pub fn draw_edges(&self, seed: u64) -> Drawn {
        let edges = self.lists(&self.links(seed, |senders, receivers, rate, random| {
            let across = receivers.len() as u64;
            let pair = |cell: u64| {
                (senders[(cell / across) as usize], receivers[(cell % across) as usize], ())
            };
            interruptible(sample_indices(senders.len() as u64 * across, rate, random).map(pair))
        }));
        Drawn { edges, values: Vec::new() }
    }

    /// Poisson counts, with effects that multiply.
    pub fn draw_counts(&self, seed: u64) -> Drawn {
        let effect = |end: usize, node: u32| {
            self.effects.map_or(1.0, |all| all.by_end()[end][node as usize])
        };
        let links = self.links(seed, |senders, receivers, mean, random| {
            let ends = [(senders, 0), (receivers, 1)].map(|(nodes, end)| {
                WeightedIndex::new(nodes.iter().map(|&node| effect(end, node)))
            });
            let [Ok(from), Ok(to)] = ends else { return Vec::new() };
            let mut draw = |mean: f64| draw_count(mean, random);
            let total = mean * from.total_weight() * to.total_weight();
            // Small counts are cheaper to deal out one by one, and large ones to draw pair by pair.
            if total > senders.len() as f64 * receivers.len() as f64 {
                let pairs =
                    senders.iter().flat_map(|&from| receivers.iter().map(move |&to| (from, to)));
                let counted = |(from, to): (u32, u32)| {
                    (from, to, draw(mean * effect(0, from) * effect(1, to)))
                };
                return interruptible(pairs.map(counted).filter(|link| link.2 > 0.0));
            }
            let units = 0..draw(total) as usize;
            interruptible(
                units.map(|_| (senders[from.sample(random)], receivers[to.sample(random)], 1.0)),
            )
        });
        let lists = self.lists(&links);
        let mut counts = vec![0.0; lists.entries()];
        for (index, &(from, to, count)) in links.iter().enumerate() {
            if index % 65_536 == 0 {
                task::checkpoint();
            }
            for (node, partner) in
                [(to, from), (from, to)].into_iter().take(2 - usize::from(self.directed))
            {
                lists
                    .position(node as usize, partner as usize)
                    .inspect(|&position| counts[position] += count);
            }
        }
        Drawn { edges: lists, values: counts }
    }
}
