//! The values of pairs, from low-rank factors and a block model that are stacked on held-out cells.

mod draws;
mod factors;
mod features;
mod model;
mod neighbours;
mod scale;

use rand::seq::IndexedRandom;
use rand::Rng;

use crate::blocks::{estimate_blocks, Family, Layer, Request};
use crate::data::{Adjacency, Network};
use crate::limits::{MOST_RANK, ROUGH_STEPS};
use crate::model::labels::attributes::Attributes;
use crate::model::Settings;
use crate::numeric::{map_range, random_for, LANES};
use crate::ranking::Bilinear;
use crate::task;
pub use draws::drawn_values;
use factors::{beyond, Sampler};
pub use model::ValueModel;
pub use scale::Scale;

/// A tenth of the cells are held out, but no more than this many.
const MOST_HELD_OUT: usize = 20_000;

/// The sweeps of one run of the sampler.
const SWEEPS: usize = 15;

/// For each held-out cell: its value, that which was predicted without it, and the error of its score in deviations.
pub type HeldOut = Vec<[f64; 3]>;

/// Whether most pairs are missing, as with ratings.
fn is_sparse(cells: &Network) -> bool {
    2.0 * cells.edges() < cells.pairs()
}

/// A Gaussian block model with node effects, as two factors. It has few blocks, since the low-rank factors
/// do what many would, and sooner.
fn block_factors(cells: &Network, seed: u64) -> Bilinear {
    let request = Request { corrected: Some(true), most_blocks: 2 * LANES, ..Request::default() };
    let layers = [Layer::plain(cells, Family::GAUSSIAN)];
    let settings = Settings { seed, max_iterations: ROUGH_STEPS, ..Settings::default() };
    estimate_blocks(&layers, &request, &settings).best_model(0).pair_rates().factors()
}

/// The slope of least squares, from 0 to 1. It is shrunk as far as a few cases make it, as in heavy tails.
fn weight(cases: Vec<(f64, f64)>) -> f64 {
    let total = |term: fn(f64, f64) -> f64| cases.iter().map(|&(x, y)| term(x, y)).sum::<f64>();
    let (sum, squares) = (total(|x, y| x * y).max(1e-300), total(|x, y| (x * y).powi(2)));
    ((sum - squares / sum) / total(|x, _| x * x).max(1e-100)).clamp(0.0, 1.0)
}

/// A model of the observed pairs, how it did on those that were held out, and the sampler that goes on from it.
///
/// There is one chain. It burns in without the held-out cells and predicts them, and then goes on with all.
pub fn estimate_values<'a>(
    network: &'a Network,
    attributes: &Attributes,
    seed: u64,
) -> (ValueModel<'a>, HeldOut, Sampler) {
    task::require_more(100.0 * network.observed_pairs());
    let (scale, random) = (Scale::of(network), &mut random_for(seed, 0));
    let count = MOST_HELD_OUT.min(network.observed_pairs() as usize / 10);
    let held = Vec::from_iter(network.observed(None).choose_multiple(random, count).copied());
    let pair = |at: usize| (held[at].from, held[at].to);
    let hidden = Adjacency::from_links(network.nodes(), network.directed(), count, pair);
    let all = network.observed_lists(network.opposite(0));
    let training = all.filtered(|to, from| !hidden.contains(to, from));
    let cells = |lists: &Adjacency, scaled: fn(&Scale, f64) -> f64| {
        network.only(lists.clone(), |from, to| scaled(&scale, network.value(from, to)))
    };
    let scores = cells(&training, Scale::score);
    let features = |end| features::features(&scores, end, attributes);
    let (mut sampler, mut rank) =
        (Sampler::new(&scores, features, scale.floor, random.random()), 0);
    // The rank grows until some factors are to spare.
    while rank == 0 || rank < MOST_RANK && sampler.clear_factors(&scores) + LANES / 2 >= rank {
        rank = (rank + rank / 2).next_multiple_of(LANES).clamp(2 * LANES, MOST_RANK);
        sampler.widen(rank);
        sampler.run(&scores, SWEEPS, 1);
    }
    let (factors, deviations) = sampler.run(&scores, SWEEPS, 1);
    drop(scores);
    let places = cells(&training, Scale::place);
    let (blocks, (neighbours, weights)) = (block_factors(&places, seed), Default::default());
    let mut model = ValueModel { network, scale, factors, deviations, blocks, neighbours, weights };
    model.neighbours = neighbours::neighbours(&model, &places);
    drop(places);
    // Each correction gets the weight that best explains what those before it have left.
    for correction in 0..model.weights.len() {
        model.weights[correction] = weight(map_range(count, |at| {
            let (from, to) = model::ordered(network, pair(at));
            let left = scale.place(held[at].value) - scale.place(model.stacked(from, to).0);
            (model.corrections(from, to, model.place(from, to))[correction], left)
        }));
    }
    let held_out = Vec::from_iter((0..count).map(|at| {
        let ((from, to), score) = (model::ordered(network, pair(at)), scale.score(held[at].value));
        let ([mean, deviation], (predicted, shift)) =
            (model.score(from, to), model.stacked(from, to));
        let error = (score - mean - shift) / deviation;
        [
            held[at].value,
            predicted,
            if score > scale.floor { error } else { -beyond(-error, random) },
        ]
    }));
    // The deviations stay those by which the errors were measured. Nodes with many cells need fewer runs.
    let runs = (250 * network.nodes() / network.observed_pairs() as usize).clamp(2, 4);
    model.factors = sampler.run(&cells(&all, Scale::score), SWEEPS, runs).0;
    let places = cells(&all, Scale::place);
    model.neighbours = neighbours::neighbours(&model, &places);
    if model.weights[0] > 0.5 {
        model.blocks = block_factors(&places, seed);
    }
    (model, held_out, sampler)
}
