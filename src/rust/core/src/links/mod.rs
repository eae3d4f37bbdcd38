//! Link prediction by stacking averaged block models with features of each pair's neighbourhood.

mod calibration;
mod coverage;
mod earlier;
mod ensemble;
mod evidence;
mod features;
mod gain;
mod holdout;
mod known;
mod means;
mod model;
mod report;
mod stack;
#[cfg(test)]
mod tests;
mod transfer;
mod walk;

use rand::Rng;

use crate::data::Network;
use crate::numeric::random_for;
pub use crate::numeric::Forest;
use crate::parallel;
use crate::task;
pub use calibration::Calibration;
pub use earlier::EarlierModel;
pub use ensemble::Member;
use ensemble::{is_large, Ensemble, BANDS};
use evidence::Evidence;
use features::feature_parts;
pub use holdout::{Case, Fold, Holdout};
pub use known::{Given, Known, SideRegression};
pub use model::{require_scoring, LinkModel};
pub use report::{Part, Report};
pub use stack::Stack;
use transfer::Transfer;
use walk::Links;
pub use walk::Reach;

const FOLDS: usize = 10;

/// Folds are used until they have held out this many edges. A fold with more is sampled.
const ENOUGH_EDGES: f64 = 10_000.0;

/// A fold has about this many near non-edges for each edge, and as many far ones. But it has at least
/// the second number for each node, within this range: with 2,000 instead of 7,000, the trees found
/// nothing among 5,000 routers, and the AUC fell from 0.976 to 0.967.
const NON_EDGES_PER_EDGE: f64 = 3.0;
const NON_EDGES_PER_NODE: f64 = 1.4;
const LEAST_NON_EDGES: [f64; 2] = [1000.0, 7000.0];

/// A fold leaves a fifth more pairs unknown than a network with this share of its pairs missing. Beyond
/// that, the two are so alike that a `Transfer` would only cost time.
const FEW_MISSING: f64 = 1.0 / 3.0;

/// The memory for learning: a fixed part, and that of each case's features with their copies, for at
/// most about `MOST_CASES` cases.
const LEARNING_BYTES: f64 = 2e8;
const BYTES_PER_CASE: f64 = 2000.0;
const MOST_CASES: f64 = 3e5;

/// All that predictions need, besides the network.
#[derive(Clone, Debug, PartialEq)]
pub struct Predictor {
    /// Fitted to the whole network.
    pub members: Vec<Member>,
    pub reach: Reach,
    pub stack: Stack,
    pub regression: SideRegression,
    /// The share of true links that the network contains.
    pub recorded: f64,
}

/// A predictor, how well its method did, and the weight of each of its parts. It needs only the sources
/// that are among those parts.
pub fn estimate_links(
    network: &Network,
    mut known: Known,
    recorded: f64,
    seed: u64,
) -> (Predictor, Report, Vec<(Part, f64)>) {
    let _held = task::Held::new(LEARNING_BYTES + BYTES_PER_CASE * network.pairs().min(MOST_CASES));
    let (large, reach) = (is_large(network), Reach::suited_to(network));
    let (per_fold, counts) = (network.edges() / FOLDS as f64, network.values(0).is_some());
    let folds = ((ENOUGH_EDGES / per_fold).ceil() as usize).clamp(1, FOLDS);
    // The ensemble that is kept and the learning count for a step each.
    task::plan(folds + 2);
    let seed_of = |task: usize| random_for(seed, task).random();
    // Held-out pairs should look like those that will be asked about.
    let as_zeros = recorded < 1.0 || network.missing_pairs() == 0.0;
    let holdout = if as_zeros {
        Holdout::as_zeros(network, FOLDS, seed_of(0))
    } else {
        Holdout::new(network, FOLDS, seed_of(0))
    };
    let singled_out = (known.count() > 0).then(|| known.singled_out(network, |_| false));
    let holdout = holdout.of_senders(ENOUGH_EDGES / per_fold).with_all_of(singled_out);
    let [low, high] = LEAST_NON_EDGES;
    let least = (NON_EDGES_PER_NODE * network.nodes() as f64).clamp(low, high);
    let budget = (NON_EDGES_PER_EDGE * per_fold).max(least);
    let held_out = |fold: usize| {
        let Fold { training, cases, thinning } = holdout.fold(fold, budget);
        let ensemble = Ensemble::fit(&training, large, &[], seed_of(fold + 5));
        let pairs = pairs_of(&cases);
        let evidence =
            Evidence::new(&ensemble, &Links::new(&training, reach), &pairs, counts, thinning);
        let besides = known.features(&training, &pairs, thinning);
        ((evidence, besides), (cases, ensemble))
    };
    // The folds of a large network would not fit in memory together.
    let ((evidence, besides), (cases, ensembles)): ((Vec<_>, Vec<_>), (Vec<_>, Vec<_>)) =
        parallel::map_if(!large, 0..folds, held_out).into_iter().unzip();
    let (evidence, cases) = (Evidence::joined(&{ evidence }), cases.concat());
    let mut besides = evidence::all_rows(&{ besides });
    let (regression, kept) = SideRegression::learn(network, &mut known, &mut besides, &cases);
    let evidence = evidence.extended(&regression.stacked(&known, &{ besides }));
    let named =
        BANDS.map(|band| (band, true)).into_iter().chain(feature_parts(network.directed(), counts));
    let of_source = |source: usize| [(Part::Known(source), true); known::STACKED_FEATURES];
    let (parts, basic): (Vec<Part>, Vec<bool>) = named
        .map(|(name, basic)| (Part::Named(name), basic))
        .chain(kept.into_iter().flat_map(of_source))
        .unzip();
    let (evidence, cases) = evidence::sample_of(&{ evidence }, &cases, seed_of(3));
    let (ensemble, (mut stack, without, held_out)) = rayon::join(
        || Ensemble::fit(network, large, &ensembles, seed_of(1)),
        || Stack::learn(&evidence, &cases, &basic, recorded, seed_of(2)),
    );
    let report = Report::measure(&cases, &held_out, &stack.safe_chances(&evidence));
    task::advance(1);
    let few_missing = network.missing_pairs() < FEW_MISSING * network.pairs()
        && !Holdout::hides_nodes(network, FOLDS);
    if stack.blend > 0.0 && (as_zeros || few_missing) {
        let transfer = Transfer::new(&evidence, &cases, &Links::new(network, reach), counts);
        stack.calibration = transfer.calibration(&without, recorded);
        if as_zeros {
            let besides =
                |pairs: &_| regression.stacked(&known, &known.features(network, pairs, 1.0));
            transfer.carry_over(&mut stack, &ensemble, besides, recorded);
        }
    }
    let weights = report::weights(&stack, &evidence, &parts, seed_of(4));
    (Predictor { members: ensemble.members, reach, stack, regression, recorded }, report, weights)
}

fn pairs_of(cases: &[Case]) -> Vec<(u32, u32)> {
    cases.iter().map(|case| (case.from, case.to)).collect()
}
