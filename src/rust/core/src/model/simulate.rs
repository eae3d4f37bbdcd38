//! Draws from a block model, in time proportional to the edges.

use rand::distr::weighted::WeightedIndex;
use rand_distr::{Distribution, Poisson};

use crate::data::{Adjacency, Relation};
use crate::model::pairs::{Effects, Slopes};
use crate::numeric::{random_for, sample_indices, Random, Table};
use crate::parallel;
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
        parallel::map(0..blocks * blocks, of_cell).concat()
    }

    /// Every pair, by column. Two modes that are `directed` have only those from the rows to the columns.
    pub fn all_pairs(&self) -> Adjacency {
        let first = if self.directed { self.relation.nodes(1).start } else { 0 };
        let partners = |node: usize| if node < first { 0..0 } else { self.relation.partners(node) };
        let pairs: usize = (0..self.labels.len()).map(|node| partners(node).len()).sum();
        task::require_memory(24.0 * pairs as f64);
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
        match drawn.values.contains(&0.0) {
            true => drawn.filtered(|_, _, value| value != 0.0),
            false => drawn,
        }
    }

    fn lists<T: Sync>(&self, links: &[(u32, u32, T)]) -> Adjacency {
        let link = |at: usize| (links[at].0, links[at].1);
        Adjacency::from_links(self.labels.len(), self.directed, links.len(), link)
    }

    /// The rates are probabilities, and there are no effects.
    pub fn draw_edges(&self, seed: u64) -> Drawn {
        let edges = self.lists(&self.links(seed, |senders, receivers, rate, random| {
            let across = receivers.len() as u64;
            let cells = sample_indices(senders.len() as u64 * across, rate, random);
            let ends = cells.map(|cell| ((cell / across) as usize, (cell % across) as usize));
            interruptible(ends.map(|(from, to)| (senders[from], receivers[to], ())))
        }));
        Drawn { edges, values: Vec::new() }
    }

    /// Poisson counts, with effects that multiply.
    pub fn draw_counts(&self, seed: u64) -> Drawn {
        let effect =
            |end: usize, at: u32| self.effects.map_or(1.0, |it| it.by_end()[end][at as usize]);
        let links = self.links(seed, |senders, receivers, mean, random| {
            let law =
                |end, nodes: &[u32]| WeightedIndex::new(nodes.iter().map(|&it| effect(end, it)));
            let (Ok(from), Ok(to)) = (law(0, senders), law(1, receivers)) else {
                return Vec::new();
            };
            let total = mean * from.total_weight() * to.total_weight();
            // Small counts are cheaper to deal out one by one, and large ones to draw pair by pair.
            if total > senders.len() as f64 * receivers.len() as f64 {
                let pairs = senders.iter().flat_map(|&i| receivers.iter().map(move |&j| (i, j)));
                let drawn = |(i, j)| (i, j, draw_count(mean * effect(0, i) * effect(1, j), random));
                return interruptible(pairs.map(drawn).filter(|link| link.2 > 0.0));
            }
            let units = 0..draw_count(total, random) as usize;
            let dealt = |_| (senders[from.sample(random)], receivers[to.sample(random)], 1.0);
            interruptible(units.map(dealt))
        });
        let (edges, link) = (self.lists(&links), |at: usize| (links[at].0, links[at].1));
        let values =
            edges.link_values(self.directed, links.len(), link, |it, at| *it += links[at].2);
        Drawn { edges, values }
    }
}

fn interruptible<T>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.enumerate().inspect(|it| task::checkpoint_at(it.0)).map(|it| it.1).collect()
}
