//! The statistics by which a network is compared with those drawn from its fit.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;

use super::fitted::Blocks;
use crate::data::{Adjacency, Network};
use crate::numeric::{map_chunks, thinned};

/// Each statistic's name. A profile has an entry for each of many nodes, or pairs of blocks, and comes with the
/// difference in an entry that does not matter.
pub const STATISTICS: [(&str, Option<f64>); 9] = [
    ("spread of degrees", None),
    ("triangles", None),
    ("squares", None),
    ("returned ties", None),
    ("share of zeros", None),
    ("spread of values", None),
    ("agreement between layers", None),
    ("nodes' totals", Some(0.0)),
    ("spread by block pair", Some(0.2)),
];

/// A profile has at most about this many entries. A pair of blocks needs this many edges for one.
const MOST_ENTRIES: usize = 1000;
const LEAST_EDGES: usize = 10;

/// The entries of each statistic on one network; none where it does not apply.
pub type Measured = [Vec<f64>; STATISTICS.len()];

/// Cycles are counted from a share of the nodes if all of them would take more steps than this.
const MOST_STEPS: f64 = 2e7;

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

fn deviation(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let count = (values.clone().count() as f64).max(1.0);
    let first = values.clone().next().unwrap_or(0.0);
    // Equal values must give exactly 0.
    let mean = values.clone().map(|x| x - first).sum::<f64>() / count;
    (values.map(|x| (x - first - mean).powi(2)).sum::<f64>() / count).sqrt()
}

/// Each node's partners in either direction.
fn partners(network: &Network) -> Cow<'_, Adjacency> {
    match network.sides() {
        [sent, received] => Cow::Owned(sent.edges.union(&received.edges)),
        sides => Cow::Borrowed(&sides[0].edges),
    }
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
    let stride = 1 + (steps / MOST_STEPS) as usize;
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
        let branching = multiplied.map(|_| branching(network, &partners(network)));
        Traits { network, valued: !blocks.family.is_binary(), unit, cells, branching }
    }

    /// The nodes have these `labels`.
    pub fn of(&self, drawn: &Network, labels: &[usize], agreement: Option<f64>) -> Measured {
        let (network, unit, mut found) = (self.network, self.unit, Measured::default());
        if network.edges() < network.observed_pairs() {
            let lists = partners(drawn);
            let own = branching(drawn, &lists);
            let scale = |at: usize| self.branching.map_or(1.0, |data| data[at] / own[at]);
            let spread =
                |end| deviation(drawn.relation.nodes(end).map(move |it| degree(drawn, end, it)));
            found[0].extend(self.branching.is_none().then(|| spread(0).hypot(spread(1)) / SQRT_2));
            found[1 + usize::from(network.is_two_mode())].push(cycles(network, &lists) * scale(0));
            let returned = drawn.edges() - 0.5 * lists.entries() as f64;
            found[3].extend(network.directed().then(|| returned * scale(1)));
        }
        found[6].extend(agreement);
        if self.valued {
            let spread = |values: &[f64]| deviation(values.iter().map(|x| x / unit));
            found[4].push(1.0 - drawn.edges() / network.observed_pairs());
            found[5].push(unit * drawn.values(0).map_or(0.0, spread));
            // The totals are on a scale that one large value cannot swamp.
            let (nodes, ends) = (drawn.nodes(), drawn.sides().len() * drawn.nodes());
            let total = |end| drawn.edges_of(end / nodes, end % nodes).map(|it| it.1 / unit).sum();
            found[7].extend((0..ends).step_by(1 + ends / MOST_ENTRIES).map(total).map(f64::asinh));
            let all = by_cell(drawn, labels);
            let cells = self.cells.iter().map(|cell| all.get(cell).filter(|it| it.len() > 1));
            found[8].extend(cells.map(|it| it.map_or(f64::NAN, |own| (spread(own) + 0.01).ln())));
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

/// Each layer's mean cosine with the others, if there are any. One that has no zeros is centred first.
pub fn agreements(traits: &[Traits], layers: &[&Network]) -> Vec<Option<f64>> {
    if layers.len() == 1 {
        return vec![None];
    }
    let mut all = Vec::new();
    for (layer, (Traits { network, unit, .. }, drawn)) in traits.iter().zip(layers).enumerate() {
        let values = || entries(drawn).map(|it| it.1 / unit);
        let dense = network.edges() == network.observed_pairs();
        let centre = if dense { values().sum::<f64>() / values().count() as f64 } else { 0.0 };
        let length = values().map(|x| (x - centre).powi(2)).sum::<f64>().sqrt();
        let scaled = |(pair, x): ([usize; 2], f64)| {
            (pair.map(|it| it as u32), layer, (x / unit - centre) / length)
        };
        all.extend(entries(drawn).map(scaled).filter(|_| length > 1e-9 * centre.abs()));
    }
    all.sort_by_key(|it| it.0);
    let mut found = vec![0.0; layers.len()];
    for pair in all.chunk_by(|a, b| a.0 == b.0) {
        let sum: f64 = pair.iter().map(|it| it.2).sum();
        pair.iter().for_each(|&(_, layer, value)| found[layer] += value * (sum - value));
    }
    found.iter().map(|sum| Some(sum / (layers.len() - 1) as f64)).collect()
}
