//! The statistics by which a network is compared with those drawn from its fit.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::fitted::Blocks;
use crate::data::{Adjacency, Network};
use crate::model::simulate::Drawn;
use crate::numeric::map_chunks;

pub const NAMES: [&str; 7] = [
    "spread of degrees",
    "triangles",
    "squares",
    "returned ties",
    "share of zeros",
    "spread of values",
    "agreement between layers",
];

/// Those that have an entry for each of many nodes, or pairs of blocks; each with the difference in an entry
/// that does not matter.
pub const PROFILES: [(&str, f64); 2] = [("nodes' totals", 0.0), ("spread by block pair", 0.2)];

/// A profile has at most about this many entries. A pair of blocks needs this many edges for one.
const MOST_ENTRIES: usize = 1000;
const LEAST_EDGES: usize = 10;

/// The statistics of one network, by their names; `None` or empty where one does not apply.
pub struct Measured {
    pub numbers: [Option<f64>; NAMES.len()],
    pub profiles: [Vec<f64>; PROFILES.len()],
}

/// Cycles are counted from a share of the nodes if all of them would take more steps than this.
const MOST_STEPS: f64 = 2e7;

pub struct Traits<'a> {
    network: &'a Network,
    /// Cycles are counted from one node in this many.
    stride: usize,
    valued: bool,
    /// The mean size of the data's values.
    unit: f64,
    /// The pairs of blocks whose spread is compared, in order.
    cells: Vec<[usize; 2]>,
    /// If the nodes have effects: the `branching` of the data.
    ///
    /// Effects are fitted to the degrees, so those test nothing. But their noise spreads the degrees
    /// of a draw, which adds cycles. A draw's counts are therefore scaled to the data's degrees.
    branching: Option<[f64; 2]>,
}

fn deviation(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let count = (values.clone().count() as f64).max(1.0);
    let first = values.clone().next().unwrap_or(0.0);
    // Equal values must give exactly 0.
    let mean = values.clone().map(|x| x - first).sum::<f64>() / count;
    (values.map(|x| (x - first - mean).powi(2)).sum::<f64>() / count).sqrt()
}

/// The lists of senders, and those of partners in either direction.
struct Lists<'d> {
    received: &'d Adjacency,
    partners: Cow<'d, Adjacency>,
    sent: Cow<'d, Adjacency>,
}

impl<'d> Lists<'d> {
    fn new(network: &Network, received: &'d Adjacency) -> Lists<'d> {
        if !network.directed() {
            return Lists {
                received,
                partners: Cow::Borrowed(received),
                sent: Cow::Borrowed(received),
            };
        }
        let sent = received.transposed();
        Lists { received, partners: Cow::Owned(received.union(&sent)), sent: Cow::Owned(sent) }
    }

    /// What the short cycles, and the returned ties, of a random network with these degrees grow as.
    fn branching(&self, network: &Network) -> [f64; 2] {
        let degree = |lists: &Adjacency, node: usize| lists.of(node).len() as f64;
        let further = |nodes: Range<usize>| {
            let degrees = nodes.map(|node| degree(&self.partners, node));
            (1.0 + degrees.clone().map(|d| d * (d - 1.0)).sum::<f64>())
                / (1.0 + degrees.sum::<f64>())
        };
        let both: f64 = (0..2).map(|end| further(network.relation.nodes(end))).product();
        let through =
            (0..network.nodes()).map(|node| degree(self.received, node) * degree(&self.sent, node));
        let onward = (1.0 + through.sum::<f64>()) / (1.0 + self.received.entries() as f64);
        [both.powf(if network.is_two_mode() { 2.0 } else { 1.5 }), onward * onward]
    }

    /// Triangles, or with two modes squares, estimated from every `stride`th node.
    fn cycles(&self, network: &Network, stride: usize) -> f64 {
        let lists = &*self.partners;
        let starts = network.relation.nodes(1).step_by(stride).collect::<Vec<_>>();
        let parts = map_chunks(starts.len(), |range| {
            let (mut paths, mut found) = (vec![0u32; lists.nodes()], 0u64);
            for &start in &starts[range] {
                crate::task::checkpoint();
                let ends = || lists.of(start).iter().flat_map(|&middle| lists.of(middle as usize));
                for &end in ends().filter(|&&end| end as usize != start) {
                    // Two paths to the same end make a square.
                    found += u64::from(paths[end as usize]) * u64::from(network.is_two_mode());
                    paths[end as usize] += 1;
                }
                found +=
                    lists.of(start).iter().map(|&end| u64::from(paths[end as usize])).sum::<u64>();
                ends().for_each(|&end| paths[end as usize] = 0);
            }
            found
        });
        let times_met = if network.is_two_mode() { 2.0 } else { 6.0 };
        parts.iter().sum::<u64>() as f64 * stride as f64 / times_met
    }
}

impl<'a> Traits<'a> {
    pub fn new(
        network: &'a Network,
        data: &Drawn,
        blocks: &Blocks,
        labels: &[usize],
    ) -> Traits<'a> {
        let steps: f64 =
            (0..network.nodes()).map(|node| (network.degree(node) as f64).powi(2)).sum();
        let branching = || Lists::new(network, &data.edges).branching(network);
        let sizes = by_cell(network, data, labels).into_iter();
        let cells: Vec<_> = sizes.filter(|it| it.1.len() >= LEAST_EDGES).map(|it| it.0).collect();
        Traits {
            network,
            unit: if data.values.is_empty() {
                1.0
            } else {
                data.values.iter().map(|x| x.abs()).sum::<f64>() / data.values.len() as f64
            },
            // A single one would repeat the spread of all values.
            cells: cells
                .iter()
                .copied()
                .step_by(1 + cells.len() / MOST_ENTRIES)
                .filter(|_| cells.len() > 1)
                .collect(),
            stride: 1 + (steps / MOST_STEPS) as usize,
            valued: !blocks.family.is_binary(),
            branching: blocks.pairs.effects.as_ref().filter(|it| !it.additive).map(|_| branching()),
        }
    }

    /// The nodes' totals on each side, on a scale that one large value cannot swamp.
    fn totals(&self, drawn: &Drawn) -> Vec<f64> {
        let nodes = self.network.nodes();
        let mut totals = vec![0.0; self.network.sides().len() * nodes];
        for ([from, to], value) in entries(drawn) {
            totals[to] += value;
            totals.get_mut(nodes + from).into_iter().for_each(|sent| *sent += value);
        }
        let sampled = totals.iter().step_by(1 + totals.len() / MOST_ENTRIES);
        sampled.map(|total| (total / self.unit).asinh()).collect()
    }

    /// The log of the spread of the values in each of `cells`; NaN where it has too few.
    fn spreads(&self, drawn: &Drawn, labels: &[usize]) -> Vec<f64> {
        let all = by_cell(self.network, drawn, labels);
        let of_cell = |cell| {
            let values = all.get(cell).filter(|values| values.len() > 1);
            values.map_or(f64::NAN, |values| {
                (deviation(values.iter().map(|x| x / self.unit)) + 0.01).ln()
            })
        };
        self.cells.iter().map(of_cell).collect()
    }

    /// The nodes have these `labels`.
    pub fn of(&self, drawn: &Drawn, labels: &[usize], agreement: Option<f64>) -> Measured {
        let (network, mut found) = (self.network, [None; NAMES.len()]);
        if network.edges() < network.observed_pairs() {
            let lists = Lists::new(network, &drawn.edges);
            let own = lists.branching(network);
            let scale = |at: usize| self.branching.map_or(1.0, |data| data[at] / own[at]);
            let variance = |(lists, mode): (&Adjacency, usize)| {
                deviation(network.relation.nodes(mode).map(|node| lists.of(node).len() as f64))
                    .powi(2)
            };
            let ends = [(&*lists.sent, 0), (lists.received, 1)];
            found[0] = self
                .branching
                .is_none()
                .then(|| (ends.map(variance).iter().sum::<f64>() / 2.0).sqrt());
            found[1 + usize::from(network.is_two_mode())] =
                Some(lists.cycles(network, self.stride) * scale(0));
            let returned = drawn.edges.entries() as f64 - 0.5 * lists.partners.entries() as f64;
            found[3] = network.directed().then(|| returned * scale(1));
        }
        if self.valued {
            let edges = network.pair_weight() * drawn.edges.entries() as f64;
            found[4] = Some(1.0 - edges / network.observed_pairs());
            found[5] = Some(self.unit * deviation(drawn.values.iter().map(|x| x / self.unit)));
        }
        found[6] = agreement;
        let profiles = self.valued.then(|| [self.totals(drawn), self.spreads(drawn, labels)]);
        Measured { numbers: found, profiles: profiles.unwrap_or_default() }
    }
}

/// Each edge's sender and receiver, with its value. An undirected one is met both ways.
fn entries(drawn: &Drawn) -> impl Iterator<Item = ([usize; 2], f64)> + Clone + '_ {
    (0..drawn.edges.nodes()).flat_map(move |to| {
        let edges = drawn.edges.span(to).zip(drawn.edges.of(to));
        edges.map(move |(at, &from)| {
            ([from as usize, to], drawn.values.get(at).copied().unwrap_or(1.0))
        })
    })
}

/// The values of the edges in each pair of blocks; none if all are 1.
fn by_cell(network: &Network, drawn: &Drawn, labels: &[usize]) -> BTreeMap<[usize; 2], Vec<f64>> {
    let mut cells: BTreeMap<_, Vec<f64>> = BTreeMap::new();
    for ([from, to], value) in entries(drawn).take(drawn.values.len()) {
        if network.directed() || (labels[from], from) < (labels[to], to) {
            cells.entry([labels[from], labels[to]]).or_default().push(value);
        }
    }
    cells
}

/// Each layer's mean cosine with the others, if there are any. One that has no zeros is centred first.
pub fn agreements(traits: &[Traits], layers: &[Drawn]) -> Vec<Option<f64>> {
    if layers.len() == 1 {
        return vec![None];
    }
    let mut all = Vec::new();
    for (layer, (Traits { network, unit, .. }, drawn)) in traits.iter().zip(layers).enumerate() {
        let values = entries(drawn).map(|it| it.1 / unit);
        let dense = network.edges() == network.observed_pairs();
        let centre =
            if dense { values.clone().sum::<f64>() / drawn.edges.entries() as f64 } else { 0.0 };
        let length = values.map(|x| (x - centre).powi(2)).sum::<f64>().sqrt();
        let scaled = entries(drawn).map(|(pair, value)| {
            (pair.map(|node| node as u32), layer, (value / unit - centre) / length)
        });
        all.extend(scaled.filter(|_| length > 1e-9 * centre.abs()));
    }
    all.sort_by_key(|&([from, to], ..)| (to, from));
    let mut found = vec![0.0; layers.len()];
    for pair in all.chunk_by(|a, b| a.0 == b.0) {
        let sum: f64 = pair.iter().map(|it| it.2).sum();
        pair.iter().for_each(|&(_, layer, value)| found[layer] += value * (sum - value));
    }
    found.iter().map(|sum| Some(sum / (layers.len() - 1) as f64)).collect()
}
