//! Probabilities of chosen pairs under a block model, and its likeliest pairs.

use std::ops::Range;

use rayon::prelude::*;

use crate::data::{below, Mask, Network};
use crate::numeric::{argmax, dot, map_chunks, Table};
use crate::task;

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

    /// Appends the partners under which each of these pairs is met once.
    pub fn append(self, network: &Network, from: usize, list: &mut Vec<u32>) {
        if self != Among::NonEdges {
            network.append_missing(0, from, network.partner_limit(from), list);
        }
        if self != Among::Missing {
            network.append_non_edges(0, from, network.partner_limit(from), list);
        }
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

/// A matrix such as τ·weights·τᵀ, held as two factors. To be ranked, they must not be negative.
pub struct Bilinear {
    senders: Table,
    receivers: Table,
}

impl Bilinear {
    pub fn new(tau: Table, weights: &Table) -> Bilinear {
        Bilinear::from_factors(tau.product(weights), tau)
    }

    pub fn from_factors(senders: Table, receivers: Table) -> Bilinear {
        Bilinear { senders, receivers }
    }

    #[inline(always)]
    pub fn at(&self, from: usize, to: usize) -> f64 {
        dot(self.senders.row(from), self.receivers.row(to))
    }

    pub fn predict(&self, count: usize, pair: impl Fn(usize) -> (u32, u32) + Sync) -> Vec<f64> {
        let at = |(from, to): (u32, u32)| self.at(from as usize, to as usize);
        map_chunks(count, |range| range.map(&pair).map(at).collect::<Vec<_>>()).concat()
    }

    /// The `length` likeliest pairs, likeliest first. Among ties, any may be chosen.
    pub fn top(&self, network: &Network, among: Among, length: usize) -> Vec<Link> {
        let mut shortlist = Shortlist::new(length, network.directed());
        match (among, network.mask()) {
            (Among::Missing, Mask::MissingListed) | (Among::NonEdges, Mask::NonEdgesListed) => {
                for from in 0..network.nodes() {
                    task::checkpoint();
                    let listed =
                        below(network.sides()[0].listed.of(from), network.partner_limit(from));
                    listed.iter().for_each(|&to| {
                        shortlist.offer(from as u32, to, self.at(from, to as usize))
                    });
                }
            }
            _ => self.search(network, among, &mut shortlist),
        }
        shortlist.into_links()
    }

    /// Branch and bound: senders in order of promise, each against a tree of boxes of receivers.
    fn search(&self, network: &Network, among: Among, shortlist: &mut Shortlist) {
        let by_nodes = among == Among::Missing && *network.mask() != Mask::NonEdgesListed;
        let ends = |side: usize, all: Range<usize>| {
            let kept = all.filter(|&node| !by_nodes || network.is_hidden(side, node));
            kept.map(|node| node as u32).collect::<Vec<u32>>()
        };
        // With two modes, every pair is met from its end in the second.
        let senders = ends(0, network.relation.nodes(1));
        let mut nodes = ends(network.opposite(0), network.relation.nodes(0));
        let mut boxes = vec![Region::new(&self.receivers, &nodes, 0)];
        let promise = |&node: &u32| (boxes[0].bound(self.senders.values(node as usize)), node);
        let mut senders: Vec<(f64, u32)> = senders.par_iter().map(promise).collect();
        senders.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1)));
        // Values that tie but for rounding must not keep the search going.
        let beaten = |bound: f64, shortlist: &Shortlist| bound <= shortlist.bar * (1.0 + 1e-9);
        for (promise, from) in senders {
            let weights = self.senders.values(from as usize);
            let mut stack = vec![(promise, 0)];
            while let Some((bound, index)) = stack.pop() {
                if beaten(bound, shortlist) {
                    continue;
                }
                task::checkpoint();
                let Region { start, count, halves, .. } = boxes[index];
                if count <= LEAF {
                    let met_here = |to: u32| (to as usize) < network.partner_limit(from as usize);
                    for &to in nodes[start..start + count].iter().filter(|&&to| met_here(to)) {
                        let probability = self.at(from as usize, to as usize);
                        if probability > shortlist.bar
                            && among.includes(network, from as usize, to as usize)
                        {
                            shortlist.offer(from, to, probability);
                        }
                    }
                    continue;
                }
                // Boxes are divided on their first visit, and most are never visited.
                let first = halves.unwrap_or_else(|| {
                    let divided =
                        boxes[index].divide(&self.receivers, &mut nodes[start..start + count]);
                    boxes[index].halves = Some(boxes.len());
                    boxes.extend(divided);
                    boxes.len() - 2
                });
                let mut next = [first, first + 1].map(|half| (boxes[half].bound(weights), half));
                next.sort_by(|a, b| a.0.total_cmp(&b.0));
                stack.extend(next);
            }
        }
    }
}

/// A run of nodes, and the box that holds their memberships.
struct Region {
    start: usize,
    count: usize,
    low: Vec<f64>,
    high: Vec<f64>,
    /// The largest sum of a row.
    mass: f64,
    halves: Option<usize>,
}

impl Region {
    fn new(tau: &Table, nodes: &[u32], start: usize) -> Region {
        let (mut low, mut high, mut mass) =
            (vec![f64::MAX; tau.columns()], vec![0.0; tau.columns()], 0.0);
        for row in nodes.iter().map(|&node| tau.values(node as usize)) {
            low.iter_mut().zip(row).for_each(|(low, share)| *low = share.min(*low));
            high.iter_mut().zip(row).for_each(|(high, share)| *high = share.max(*high));
            mass = row.iter().sum::<f64>().max(mass);
        }
        Region { start, count: nodes.len(), low, high, mass, halves: None }
    }

    /// At least the largest weights·τ over the box.
    fn bound(&self, weights: &[f64]) -> f64 {
        let (mut base, mut free, mut corner, mut best) = (0.0, self.mass, 0.0, 0.0f64);
        for ((&weight, low), high) in weights.iter().zip(&self.low).zip(&self.high) {
            (base, free, corner) = (base + weight * low, free - low, corner + weight * high);
            best = if high > low { best.max(weight) } else { best };
        }
        corner.min(base + free * best)
    }

    /// Halves the nodes at the middle of the box's longest side, or evenly if that is lopsided.
    fn divide(&self, tau: &Table, nodes: &mut [u32]) -> [Region; 2] {
        let sides: Vec<f64> =
            self.high.iter().zip(&self.low).map(|(high, low)| high - low).collect();
        let (axis, count) = (argmax(&sides), self.count);
        let mut keyed: Vec<(f64, u32)> =
            nodes.iter().map(|&node| (tau[(node as usize, axis)], node)).collect();
        let middle = 0.5 * (self.low[axis] + self.high[axis]);
        let under = keyed.iter().filter(|key| key.0 < middle).count();
        let cut = if under == 0 { count / 2 } else { under.clamp(count / 16, count - count / 16) };
        keyed.select_nth_unstable_by(cut, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        nodes.iter_mut().zip(keyed).for_each(|(node, key)| *node = key.1);
        [0..cut, cut..count]
            .map(|half| Region::new(tau, &nodes[half.clone()], self.start + half.start))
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
                0.1 * (1 + a.abs_diff(b) + a * usize::from(dense.directed)) as f64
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
