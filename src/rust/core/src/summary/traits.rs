//! The statistics by which a network is compared with those drawn from its fit.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::SQRT_2;

use ndarray::Array1;

use super::fitted::Blocks;
use crate::data::{Adjacency, Network};
use crate::limits::SIDE_WORK;
use crate::numeric::{map_chunks, thinned};

/// A name, a slack and entries. A statistic that does not apply is left out, or is 0. A profile has an entry for each
/// of many nodes, or pairs of blocks. Only it has a slack: the difference in an entry that does not matter.
pub type Statistic = (&'static str, Option<f64>, Vec<f64>);

/// A profile has at most about this many entries. A pair of blocks needs this many edges for one.
const MOST_ENTRIES: usize = 1000;
const LEAST_EDGES: usize = 10;

pub struct Traits<'a> {
    network: &'a Network,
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

/// It is exactly 0 for equal values, and for none.
fn deviation(values: impl Iterator<Item = f64>) -> f64 {
    Array1::from_iter(values).std(0.0).max(0.0)
}

fn degree(network: &Network, end: usize, node: usize) -> f64 {
    network.sides()[end * network.opposite(0)].edges.of(node).len() as f64
}

/// What the short cycles, and the returned ties, of a random network with these degrees grow as.
fn branching(network: &Network, partners: &Adjacency) -> [f64; 2] {
    let further = |end: usize| {
        let degrees = network.relation.nodes(end).map(|node| partners.of(node).len() as f64);
        (1.0 + degrees.clone().map(|d| d * (d - 1.0)).sum::<f64>()) / (1.0 + degrees.sum::<f64>())
    };
    let through = (0..network.nodes()).map(|it| degree(network, 0, it) * degree(network, 1, it));
    let onward = (1.0 + through.sum::<f64>()) / (1.0 + network.edges() / network.pair_weight());
    [(further(0) * further(1)).powf(if network.is_two_mode() { 2.0 } else { 1.5 }), onward * onward]
}

/// Triangles, or with two modes squares. They are counted from as many nodes as the data can afford.
fn cycles(data: &Network, lists: &Adjacency) -> f64 {
    let steps: f64 = (0..data.nodes()).map(|node| (data.degree(node) as f64).powi(2)).sum();
    let stride = 1 + (steps / SIDE_WORK) as usize;
    let starts = data.relation.nodes(1).step_by(stride).collect::<Vec<_>>();
    let parts = map_chunks(starts.len(), |range| {
        let (mut paths, mut found) = (vec![0u32; lists.nodes()], 0u64);
        for &start in &starts[range] {
            crate::task::checkpoint();
            let ends = || lists.of(start).iter().flat_map(|&middle| lists.of(middle as usize));
            for &end in ends().filter(|&&end| end as usize != start) {
                // Two paths to the same end make a square.
                found += u64::from(paths[end as usize]) * u64::from(data.is_two_mode());
                paths[end as usize] += 1;
            }
            found += lists.of(start).iter().map(|&end| u64::from(paths[end as usize])).sum::<u64>();
            ends().for_each(|&end| paths[end as usize] = 0);
        }
        found
    });
    parts.iter().sum::<u64>() as f64 * stride as f64 / if data.is_two_mode() { 2.0 } else { 6.0 }
}

impl<'a> Traits<'a> {
    pub fn new(network: &'a Network, blocks: &Blocks, labels: &[usize]) -> Traits<'a> {
        let filled = by_cell(network, labels).into_iter().filter(|it| it.1.len() >= LEAST_EDGES);
        let cells = thinned(&filled.map(|it| it.0).collect::<Vec<_>>(), MOST_ENTRIES);
        // A single one would repeat the spread of all values.
        let cells = if cells.len() > 1 { cells } else { Vec::new() };
        let values = network.values(0).unwrap_or(&[1.0]);
        let unit = values.iter().map(|x| x.abs()).sum::<f64>() / values.len() as f64;
        let multiplied = blocks.pairs.effects.as_ref().filter(|it| !it.additive);
        let branching = multiplied.map(|_| branching(network, &network.neighbours()));
        Traits { network, valued: !blocks.family.is_binary(), unit, cells, branching }
    }

    /// The nodes have these `labels`.
    pub fn of(&self, drawn: &Network, labels: &[usize], agreement: f64) -> Vec<Statistic> {
        let (network, unit, mut found) = (self.network, self.unit, Vec::new());
        let mut add = |name, value: f64| found.push((name, None, vec![value]));
        if network.edges() < network.observed_pairs() {
            let lists = drawn.neighbours();
            let own = branching(drawn, &lists);
            let scale = |at: usize| self.branching.map_or(1.0, |data| data[at] / own[at]);
            let spread =
                |end| deviation(drawn.relation.nodes(end).map(|it| degree(drawn, end, it)));
            add(
                "spread of degrees",
                self.branching.map_or(spread(0).hypot(spread(1)) / SQRT_2, |_| 0.0),
            );
            let cycle = if network.is_two_mode() { "squares" } else { "triangles" };
            add(cycle, cycles(network, &lists) * scale(0));
            add("returned ties", (drawn.edges() - 0.5 * lists.entries() as f64) * scale(1));
        }
        let spread = |values: &[f64]| deviation(values.iter().map(|x| x / unit));
        if self.valued {
            add("share of zeros", 1.0 - drawn.edges() / network.observed_pairs());
            add("spread of values", unit * drawn.values(0).map_or(0.0, spread));
        }
        add("agreement between layers", agreement);
        if self.valued {
            // The totals are on a scale that one large value cannot swamp.
            let (nodes, ends) = (drawn.nodes(), drawn.sides().len() * drawn.nodes());
            let total = |end| drawn.edges_of(end / nodes, end % nodes).map(|it| it.1 / unit).sum();
            let totals = (0..ends).step_by(1 + ends / MOST_ENTRIES).map(total).map(f64::asinh);
            found.push(("nodes' totals", Some(0.0), totals.collect()));
            let all = by_cell(drawn, labels);
            let cells = self.cells.iter().map(|cell| all.get(cell).filter(|it| it.len() > 1));
            let spreads = cells.map(|it| it.map_or(f64::NAN, |own| (spread(own) + 0.01).ln()));
            found.push(("spread by block pair", Some(0.2), spreads.collect()));
        }
        found
    }
}

/// Each edge's sender and receiver, with its value. An undirected one is met both ways.
fn entries(network: &Network) -> impl Iterator<Item = ([usize; 2], f64)> + '_ {
    (0..network.nodes()).flat_map(|i| network.edges_of(0, i).map(move |(j, value)| ([i, j], value)))
}

/// The values of the edges in each pair of blocks; none if all are 1.
fn by_cell(network: &Network, labels: &[usize]) -> BTreeMap<[usize; 2], Vec<f64>> {
    let mut cells: BTreeMap<_, Vec<f64>> = BTreeMap::new();
    for ([from, to], value) in entries(network).take_while(|_| network.values(0).is_some()) {
        if network.directed() || (labels[from], from) < (labels[to], to) {
            cells.entry([labels[from], labels[to]]).or_default().push(value);
        }
    }
    cells
}

/// Each layer's mean cosine with the others, or 0 if it is alone. One that has no zeros is centred first.
pub fn agreements(traits: &[Traits], layers: &[&Network]) -> Vec<f64> {
    if layers.len() == 1 {
        return vec![0.0];
    }
    let scaled = |(Traits { network, unit, .. }, drawn): (&Traits, &&Network)| {
        let mut values = Array1::from_iter(entries(drawn).map(|it| it.1 / unit));
        let dense = network.edges() == network.observed_pairs();
        let centre = values.mean().filter(|_| dense).unwrap_or(0.0);
        values -= centre;
        let length = values.dot(&values).sqrt();
        let pairs = entries(drawn).map(|it| it.0.map(|end| end as u32));
        pairs.zip(values / length).filter(|_| length > 1e-9 * centre.abs()).collect()
    };
    let scaled: Vec<Vec<_>> = traits.iter().zip(layers).map(scaled).collect();
    let mut sums = HashMap::new();
    scaled.iter().flatten().for_each(|(pair, x)| *sums.entry(pair).or_insert(0.0) += x);
    let of_layer = |own: &Vec<_>| own.iter().map(|(pair, x)| x * (sums[pair] - x)).sum::<f64>();
    scaled.iter().map(|own| of_layer(own) / (layers.len() - 1) as f64).collect()
}
