//! What a coarse fit shows before the search: whether the law fits, and whether ties are returned.

use super::data::Data;
use super::means::PairRates;
use super::{BlockModel, Layer, Layers, Quantity};
use crate::law::{Misfit, Predictive, Sample};
use crate::model::TermEstimate;
use crate::network::Network;
use crate::numeric::{map_chunks, Table};
use crate::pairs::Shape;
use crate::search::{coarse, search_shapes, Finished, Settings, Target};

/// The most blocks of a coarse fit.
pub const COARSE: usize = crate::limits::FEW_BLOCKS;

/// Blocks of fewer nodes than this could absorb the noise that the fit is meant to show.
const NODES_PER_BLOCK: usize = 8;

/// Blocks that few can be at most `COARSE` times as dense as the network. If that is under this,
/// they cannot explain returned ties or repeated counts, and one block serves.
const LEAST_DENSITY: f64 = 0.1;

/// Edges that had less than this chance are too rare for any model to expect them twice.
const RARE: f64 = 0.01;
const SAMPLED_NODES: usize = 10_000;

/// A correlation between the two directions of a pair matters from this size and this many
/// standard errors.
const LEAST_CORRELATION: f64 = 0.05;
const ERRORS: f64 = 3.5;

/// The most blocks of a coarse fit that could not absorb this network's noise.
pub fn coarse_blocks(network: &Network) -> usize {
    let nodes = network.modes().map(|mode| network.mode_nodes(mode).len()).min().unwrap_or(0);
    COARSE.min(nodes / NODES_PER_BLOCK)
}

fn coarse_fit(data: &Layers, network: &Network, settings: &Settings) -> Finished {
    let most =
        if COARSE as f64 * network.density() < LEAST_DENSITY { 1 } else { coarse_blocks(network) };
    // The chance that the ends of an edge would be linked for their degrees alone.
    let squares: f64 = (0..network.nodes()).map(|node| (network.degree(node) as f64).powi(2)).sum();
    let by_degrees = squares.powi(2) / (2.0 * network.edges()).powi(3);
    coarse(
        &data.model(most > 1 || by_degrees > RARE).0,
        most,
        &Settings { seed: settings.seed, ..Settings::default() },
    )
}

/// How the family fails to fit: with these blocks, or without them with coarse ones.
pub fn misfit(
    layer: &Layer,
    blocks: Option<(Shape, &Table)>,
    settings: &Settings,
) -> Option<Misfit> {
    let (network, data) =
        (layer.network, layer.family.can_misfit().then(|| Layers::new(&[*layer]))?);
    let fit = match blocks {
        None => coarse_fit(&data, network, settings),
        Some((shape, tau)) => {
            let settings =
                Settings { passes: 0, max_iterations: 2, restarts: Some(1), ..Settings::default() };
            search_shapes(
                &data.model(true).0,
                &[Target { shape, start: Some(tau.clone()) }],
                &settings,
            )
            .remove(0)
        }
    };
    let model = data.fitted(&fit, 0);
    let (mean, edges) = (model.predictor(Quantity::Mean), &network.sides()[0].edges);
    let of_node = |from: usize| {
        let (mean, entries) = (&mean, edges.span(from).zip(edges.of(from)));
        let once = entries.filter(move |(_, &to)| (to as usize) < network.partner_limit(from));
        once.map(move |(at, &to)| {
            [network.values(0).map_or(1.0, |all| all[at]), mean(from, to as usize)]
        })
    };
    let edges = map_chunks(network.nodes(), |nodes| nodes.flat_map(of_node).collect::<Vec<_>>());
    let sample = Sample {
        edges: edges.concat(),
        pairs: network.observed_pairs(),
        freedom: model.blocks.freedom(network),
    };
    model.blocks.law().misfit(&sample)
}

/// Whether the model makes edges so rare that its blocks cannot explain a misfit.
pub fn has_rare_edges(model: &BlockModel, network: &Network) -> bool {
    let (chance, edges) = (model.predictor(Quantity::Edge), &network.sides()[0].edges);
    let senders = (0..network.nodes()).step_by(1 + network.nodes() / SAMPLED_NODES);
    let pairs = senders.flat_map(|from| edges.of(from).iter().map(move |&to| (from, to as usize)));
    pairs.map(|(from, to)| chance(from, to) - RARE).sum::<f64>() < 0.0
}

/// For each term, the correlation of the residuals of a pair's two directions; 0 if it is slight.
fn correlations(data: &Data, fit: &Finished, estimates: &[TermEstimate]) -> Vec<f64> {
    let law = data.family.law(fit.is_corrected(), &[]);
    let pairs =
        data.pairs.iter().map(|pairs| (&**pairs, Some(&*law).filter(|_| !data.family.additive)));
    let terms = pairs.chain(data.scores.iter().map(|scores| (&scores.network, None)));
    let of_term =
        |((network, of_counts), term): ((&Network, Option<&dyn Predictive>), &TermEstimate)| {
            let rates = PairRates::of_term(&fit.tau, &term.means, term);
            let residual = |value: f64, from: usize, to: usize| {
                let rate = rates.at(from, to);
                value - of_counts.map_or(rate, |law| law.mean_at(rate))
            };
            let value = |side: usize, at: usize| network.values(side).map_or(1.0, |all| all[at]);
            let [sent, received] = [0, 1].map(|side| &network.sides()[side].edges);
            // A residual has mean 0, so a value can stand in for the other residual of a product. That
            // leaves only the edges to add up.
            let of_edge = |from: usize, to: usize, at: usize| {
                let own = residual(value(0, at), from, to);
                let first = if of_counts.is_some() { value(0, at) } else { own };
                let back = received.position(from, to).map_or(0.0, |at| value(1, at));
                let other =
                    if network.is_missing(to, from) { 0.0 } else { residual(back, to, from) };
                [first * other, first * own]
            };
            let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
            let of_node = |from: usize| {
                let edges = sent.span(from).zip(sent.of(from));
                edges.map(|(at, &to)| of_edge(from, to as usize, at)).fold([0.0; 2], add)
            };
            let parts = map_chunks(network.nodes(), |nodes| nodes.map(of_node).fold([0.0; 2], add));
            let [shared, own] = parts.into_iter().fold([0.0; 2], add);
            let least = LEAST_CORRELATION.max(ERRORS * (2.0 / network.observed_pairs()).sqrt());
            if own > 1e-6 && shared.abs() > least * own {
                (shared / own).clamp(-1.0, 1.0)
            } else {
                0.0
            }
        };
    terms.zip(estimates).map(of_term).collect()
}

/// Whether a fit with more blocks than a coarse one leaves the two directions of a pair unrelated.
pub fn explains_returns(data: &Data, fit: &Finished, terms: &[TermEstimate]) -> bool {
    fit.shape[1] > COARSE
        && correlations(data, fit, terms).iter().all(|&correlation| correlation == 0.0)
}

/// By term, what a pair counts for, given how alike its two directions are beyond what coarse blocks
/// explain. Empty if each counts in full.
pub fn pair_weights(layer: &Layer, settings: &Settings) -> Vec<f64> {
    if !layer.network.directed() {
        return Vec::new();
    }
    let alone = Layers::new(&[*layer]);
    let in_fit = |fit: Finished| {
        let found = correlations(&alone.data[0], &fit, &fit.terms);
        found.iter().any(|&correlation| correlation != 0.0).then_some(found)
    };
    let found = in_fit(coarse(&alone.model(false).0, 1, &Settings::default()))
        .and_then(|_| in_fit(coarse_fit(&alone, layer.network, settings)));
    found.iter().flatten().map(|correlation| 1.0 / (1.0 + correlation.abs())).collect()
}
