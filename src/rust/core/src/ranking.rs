//! Probabilities of chosen pairs under a block model, and its likeliest pairs.

use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;

use crate::data::{Mask, Network};
use crate::numeric::{argmax, dot, map_range, Table};
use crate::task;

/// Where a model has no factors to rank by and too many pairs to visit, only promising ones are compared: this
/// many for each pair that is wanted, and at least this many.
pub const PROMISING: [usize; 2] = [30, 300_000];

/// Nodes in a box that is not divided further.
const LEAF: usize = 32;

/// A pair and its probability.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub from: u32,
    pub to: u32,
    pub probability: f64,
}

/// The pairs that a ranking draws from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Among {
    Missing,
    /// Observed non-edges.
    NonEdges,
    /// Both of those.
    Unlinked,
}

impl Among {
    pub fn includes(self, network: &Network, from: usize, to: usize) -> bool {
        match self {
            Among::Missing => network.is_missing(from, to),
            _ if !network.is_pair(from, to) || network.has_edge(from, to) => false,
            _ => self == Among::Unlinked || !network.is_missing(from, to),
        }
    }

    pub fn count(self, network: &Network) -> f64 {
        match self {
            Among::Missing => network.missing_pairs(),
            Among::NonEdges => network.observed_pairs() - network.edges(),
            Among::Unlinked => network.pairs() - network.edges(),
        }
    }

    /// Each of these pairs once. Without direction, the later node comes first.
    pub fn pairs(self, network: &Network) -> impl Iterator<Item = (u32, u32)> + '_ {
        (0..network.nodes()).flat_map(move |from| {
            task::checkpoint();
            let mut list = Vec::new();
            if self != Among::NonEdges {
                network.append_missing(0, from, network.partner_limit(from), &mut list);
            }
            if self != Among::Missing {
                network.append_non_edges(0, from, network.partner_limit(from), &mut list);
            }
            list.into_iter().map(move |to| (from as u32, to))
        })
    }
}

/// The likeliest links offered so far.
pub struct Shortlist {
    _held: task::Held,
    links: Vec<Link>,
    length: usize,
    directed: bool,
    /// What a link must reach to get on the list. It rises whenever the list is trimmed.
    bar: f64,
}

impl Shortlist {
    pub fn new(length: usize, directed: bool) -> Shortlist {
        // The list grows to twice its length, and may be copied as it does.
        let _held = task::Held::new(4.0 * size_of::<Link>() as f64 * length as f64);
        Shortlist { _held, links: Vec::new(), length, directed, bar: f64::NEG_INFINITY }
    }

    pub fn offer(&mut self, from: u32, to: u32, probability: f64) {
        if probability >= self.bar {
            let (from, to) = if self.directed || from < to { (from, to) } else { (to, from) };
            self.links.push(Link { from, to, probability });
            if self.links.len() >= 2 * self.length {
                self.trim();
            }
        }
    }

    /// Keeps the likeliest in order, and of tied links those with earlier nodes.
    fn trim(&mut self) {
        let ends = |link: &Link| (link.from, link.to);
        self.links
            .sort_by(|a, b| b.probability.total_cmp(&a.probability).then(ends(a).cmp(&ends(b))));
        self.links.truncate(self.length);
        self.bar = self.links.last().map_or(f64::INFINITY, |last| last.probability);
    }

    pub fn into_links(mut self) -> Vec<Link> {
        self.trim();
        self.links
    }
}

/// The `length` likeliest of these pairs, which come with their probabilities.
pub fn likeliest(
    network: &Network,
    length: usize,
    pairs: impl Iterator<Item = ((u32, u32), f64)>,
) -> Vec<Link> {
    let mut shortlist = Shortlist::new(length, network.directed());
    pairs.for_each(|((from, to), probability)| shortlist.offer(from, to, probability));
    shortlist.into_links()
}

/// A matrix such as τ·weights·τᵀ, held as two factors.
pub struct Bilinear {
    pub senders: Table,
    pub receivers: Table,
}

impl Bilinear {
    pub fn new(tau: Table, weights: &Table) -> Bilinear {
        Bilinear { senders: tau.product(weights), receivers: tau }
    }

    #[inline(always)]
    pub fn at(&self, from: usize, to: usize) -> f64 {
        dot(self.senders.row(from), self.receivers.row(to))
    }

    /// The `length` likeliest pairs, likeliest first. Among ties, any may be chosen.
    ///
    /// Branch and bound: senders in order of promise, each against a tree of boxes of receivers.
    pub fn top(&self, network: &Network, among: Among, length: usize) -> Vec<Link> {
        let mask = (among, network.mask());
        if let (Among::Missing, Mask::MissingListed) | (Among::NonEdges, Mask::NonEdgesListed) =
            mask
        {
            let scored = |(from, to)| ((from, to), self.at(from as usize, to as usize));
            return likeliest(network, length, among.pairs(network).map(scored));
        }
        let by_nodes = among == Among::Missing && *network.mask() != Mask::NonEdgesListed;
        let ends = |side: usize, all: Range<usize>| -> Vec<usize> {
            all.filter(|&node| !by_nodes || network.is_hidden(side, node)).collect()
        };
        // With two modes, every pair is met from its end in the second.
        let senders = ends(0, network.relation.nodes(1));
        let all =
            Region::new(&self.receivers, ends(network.opposite(0), network.relation.nodes(0)));
        let promise = |at: usize| (all.bound(self.senders.values(senders[at])), senders[at]);
        let mut senders = map_range(senders.len(), promise);
        senders.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1)));
        let mut shortlist = Shortlist::new(length, network.directed());
        for (promise, from) in senders {
            let mut stack = vec![(promise, &all)];
            while let Some((bound, region)) = stack.pop() {
                // Values that tie but for rounding must not keep the search going.
                if bound - 1e-9 * bound.abs() <= shortlist.bar {
                    continue;
                }
                task::checkpoint();
                if region.nodes.len() > LEAF {
                    let halves = region.halves.get_or_init(|| region.divided(&self.receivers));
                    let mut next =
                        halves.each_ref().map(|it| (it.bound(self.senders.values(from)), it));
                    next.sort_by(|a, b| a.0.total_cmp(&b.0));
                    stack.extend(next);
                    continue;
                }
                for &to in region.nodes.iter().filter(|&&to| to < network.partner_limit(from)) {
                    if self.at(from, to) > shortlist.bar && among.includes(network, from, to) {
                        shortlist.offer(from as u32, to as u32, self.at(from, to));
                    }
                }
            }
        }
        shortlist.into_links()
    }
}

/// Some nodes, and the box that holds their memberships.
struct Region {
    nodes: Vec<usize>,
    low: Vec<f64>,
    high: Vec<f64>,
    /// The largest sum of a row.
    mass: f64,
    /// A box is divided on its first visit, and most are never visited.
    halves: OnceLock<Box<[Region; 2]>>,
}

impl Region {
    fn new(tau: &Table, nodes: Vec<usize>) -> Region {
        let [mut low, mut high] = [f64::MAX, f64::MIN].map(|end| vec![end; tau.columns()]);
        let mut mass = f64::MIN;
        for row in nodes.iter().map(|&node| tau.values(node)) {
            low.iter_mut().zip(row).for_each(|(low, share)| *low = share.min(*low));
            high.iter_mut().zip(row).for_each(|(high, share)| *high = share.max(*high));
            mass = row.iter().sum::<f64>().max(mass);
        }
        Region { nodes, low, high, mass, halves: OnceLock::new() }
    }

    /// At least the largest weights·τ over the box.
    fn bound(&self, weights: &[f64]) -> f64 {
        let (mut base, mut free, mut corner, mut best) = (0.0, self.mass, 0.0, 0.0f64);
        for ((&weight, low), high) in weights.iter().zip(&self.low).zip(&self.high) {
            (base, free) = (base + weight * low, free - low);
            corner += (weight * low).max(weight * high);
            best = if high > low { best.max(weight) } else { best };
        }
        corner.min(base + free * best)
    }

    /// Halves the nodes at the middle of the box's longest side, or evenly if that is lopsided.
    fn divided(&self, tau: &Table) -> Box<[Region; 2]> {
        let axis = argmax(&Vec::from_iter(self.high.iter().zip(&self.low).map(|(a, b)| a - b)));
        let (key, count) = (|node: usize| tau[(node, axis)], self.nodes.len());
        let (middle, mut nodes) = (0.5 * (self.low[axis] + self.high[axis]), self.nodes.clone());
        let under = nodes.iter().filter(|&&node| key(node) < middle).count();
        let cut = if under == 0 { count / 2 } else { under.clamp(count / 16, count - count / 16) };
        nodes.select_nth_unstable_by(cut, |&a, &b| key(a).total_cmp(&key(b)).then(a.cmp(&b)));
        [&nodes[..cut], &nodes[cut..]].map(|half| Region::new(tau, half.to_vec())).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random_for;
    use crate::testing::{assert_near, random_tau, Dense};

    #[test]
    fn the_ranking_equals_a_sort_of_every_pair() {
        let soft = random_tau(150, 3, &mut random_for(1, 0));
        let hard = Table::indicators(&soft.labels(), 3);
        for (dense, tau) in
            Dense::variety(150).iter().flat_map(|dense| [(dense, &soft), (dense, &hard)])
        {
            let weights = Table::from_fn(3, 3, |a, b| {
                0.1 * (a.abs_diff(b) + a * usize::from(dense.directed)) as f64 - 0.15
            });
            let (network, model) = (dense.network(), Bilinear::new(tau.clone(), &weights));
            for (among, excluded) in [(Among::Missing, Some(false)), (Among::Unlinked, Some(true))]
            {
                let eligible = |i: usize, j: usize| {
                    dense.cells[i][j] != Some(true) && dense.cells[i][j] != excluded
                };
                let mut all: Vec<f64> = dense
                    .pairs()
                    .iter()
                    .filter(|&&(i, j)| eligible(i, j))
                    .map(|&(i, j)| model.at(i, j))
                    .collect();
                all.sort_by(|a, b| b.total_cmp(a));
                let top = model.top(&network, among, 40);
                assert_eq!(top.len(), all.len().min(40));
                for (link, expected) in top.iter().zip(all) {
                    assert!(eligible(link.from as usize, link.to as usize) && link.from != link.to);
                    assert_near(link.probability, expected, 1e-9);
                }
            }
        }
    }
}
