//! What a coarse fit shows before the search: whether the law fits, and whether pairs repeat each other.

use super::dependence::{self, Weights};
use super::{BlockModel, Layer, Layers, Quantity};
use crate::data::Network;
use crate::limits::{FEW_BLOCKS, LEAST_SIZE};
use crate::model::law::{Misfit, Sample};
use crate::model::pairs::Memberships;
use crate::model::{Estimate, Settings};
use crate::numeric::map_chunks;
use crate::search::coarse;

/// Blocks that few can be at most `FEW_BLOCKS` times as dense as the network. If that is under this,
/// they cannot explain returned ties or repeated counts, and one block serves.
const LEAST_DENSITY: f64 = 0.1;

/// Edges that had less than this chance are too rare for any model to expect them twice.
const RARE: f64 = 0.01;

/// The most blocks of a coarse fit that could not absorb this network's noise.
pub fn coarse_blocks(network: &Network) -> usize {
    let nodes = network.relation.nodes(0).len().min(network.relation.nodes(1).len());
    FEW_BLOCKS.min(nodes / LEAST_SIZE)
}

fn coarse_fit(data: &Layers, settings: &Settings) -> Estimate {
    let network = data.data[0].network;
    let density = data.data.iter().map(|it| it.network.density()).sum::<f64>();
    let most = if FEW_BLOCKS as f64 * density < LEAST_DENSITY { 1 } else { coarse_blocks(network) };
    // The chance that the ends of an edge would be linked for their degrees alone.
    let squares: f64 = (0..network.nodes()).map(|node| (network.degree(node) as f64).powi(2)).sum();
    let by_degrees = squares.powi(2) / (2.0 * network.edges()).powi(3);
    let settings = &Settings { seed: settings.seed, ..Settings::default() };
    coarse(&data.model(most > 1 || by_degrees > RARE).0, most, settings)
}

/// How the family fails to fit: with these blocks, or without them with coarse ones.
pub fn misfit(layer: &Layer, blocks: Option<&Memberships>, settings: &Settings) -> Option<Misfit> {
    let network = layer.network;
    let data = layer.family.can_misfit().then(|| Layers::new(&[*layer]))?;
    let fit = match blocks {
        None => coarse_fit(&data, settings),
        Some(tau) => {
            let model = data.model(true).0;
            model.finished(
                &mut model.fit(tau.clone(), &model.likelihood, 0.0),
                &Settings { max_iterations: 2, ..Settings::default() },
            )
        }
    };
    let model = data.fitted(&fit, 0, false);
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
    let of_node = |from: usize| {
        edges.of(from).iter().map(|&to| chance(from, to as usize) - RARE).sum::<f64>()
    };
    map_chunks(network.nodes(), |nodes| nodes.map(of_node).sum::<f64>()).iter().sum::<f64>() < 0.0
}

/// By layer and term, what the pairs count for, given how alike they are beyond what coarse blocks explain.
pub fn weights(layers: &Layers, settings: &Settings) -> Vec<Vec<Weights>> {
    let full = || layers.data.iter().map(|data| data.weights.clone()).collect();
    let alone = layers.data.len() == 1 && !layers.data[0].network.directed();
    if let Some(matrices) = layers.correlations() {
        let blocks = FEW_BLOCKS.min(matrices[0].network.nodes() / 3).max(1);
        let found = crate::correlations::search(&matrices, &[blocks], blocks, (1, settings.seed));
        return super::correlated::weights(&found[0]);
    }
    if alone {
        return full();
    }
    let in_fit = |fit: Estimate| {
        Some(dependence::weights(layers, &fit))
            .filter(|all| all.iter().flatten().any(|&it| it != Weights::FULL))
    };
    in_fit(coarse(&layers.model(false).0, 1, &Settings::default()))
        .and_then(|_| in_fit(coarse_fit(layers, settings)))
        .unwrap_or_else(full)
}
