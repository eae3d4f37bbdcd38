//! Link prediction by stacking averaged block models with features of each pair's neighbourhood.

mod calibration;
mod coverage;
mod earlier;
mod ensemble;
mod features;
mod gain;
mod holdout;
mod known;
mod model;
mod report;
mod stack;
#[cfg(test)]
mod tests;
mod transfer;
mod walk;

use ndarray::{concatenate, s, Array2, Axis};
use rand::Rng;

use crate::data::Network;
pub use crate::numeric::Forest;
use crate::numeric::{random_for, sigmoid};
use crate::parallel;
use crate::score;
use crate::task;
pub use calibration::Calibration;
pub use ensemble::Member;
use ensemble::{is_large, Ensemble, BANDS};
pub use holdout::{Case, Fold, Holdout};
pub use known::{Given, Known, SideRegression};
pub use model::{require_scoring, LinkModel};
pub use report::Report;
pub use stack::Stack;
use walk::Links;
pub use walk::Reach;

const FOLDS: usize = 10;

/// Folds are used until they have held out this many edges. A fold with more is sampled.
const ENOUGH_EDGES: f64 = 10_000.0;

/// A fold has about this many near non-edges for each edge, and as many far ones. But it has at least
/// one for each node, within this range: in a sparse network, the trees find nothing with fewer.
const NON_EDGES_PER_EDGE: f64 = 3.0;
const LEAST_NON_EDGES: [f64; 2] = [1000.0, 7000.0];

/// The stack learns from at least this share of any kind of case.
const LEAST_KEPT: f64 = 0.2;

/// A fold leaves a fifth more pairs unknown than a network with this share of its pairs missing. Beyond
/// that, the two are so alike that `transfer` would only cost time.
const FEW_MISSING: f64 = 1.0 / 3.0;

/// The memory for each case's features, with their copies.
const BYTES_PER_CASE: f64 = 3000.0;

/// All that predictions need, besides the network.
#[derive(Clone, Debug, PartialEq)]
pub struct Predictor {
    /// Fitted to the whole network.
    pub members: Vec<Member>,
    /// `None` in results of formats 1 and 2, which have the `earlier` features.
    pub reach: Option<Reach>,
    pub stack: Stack,
    pub regression: SideRegression,
    /// The share of true links that the network contains.
    pub recorded: f64,
}

/// A predictor, and how well its method did. It needs only the sources that the report has `kept`.
pub fn estimate_links(
    network: &Network,
    mut known: Known,
    recorded: f64,
    seed: u64,
) -> (Predictor, Report) {
    let (large, reach) = (is_large(network), Reach::suited_to(network));
    let per_fold = network.edges() / FOLDS as f64;
    let folds = ((ENOUGH_EDGES / per_fold).ceil() as usize).clamp(1, FOLDS);
    // The ensemble that is kept and the learning count for a step each.
    task::plan(folds + 2);
    let seed_of = |task: usize| random_for(seed, task).random();
    // Held-out pairs should look like those that will be asked about.
    let as_zeros = recorded < 1.0 || network.missing_pairs() == 0.0;
    let mut holdout = Holdout::new(network, FOLDS, as_zeros, seed_of(0));
    holdout.senders = (ENOUGH_EDGES / per_fold).min(1.0);
    holdout.singled_out = (known.count() > 0).then(|| known.singled_out(network, |_| false));
    let least = (network.nodes() as f64).clamp(LEAST_NON_EDGES[0], LEAST_NON_EDGES[1]);
    let budget = (NON_EDGES_PER_EDGE * per_fold).max(least);
    let expected = folds as f64 * holdout.senders * (per_fold + 2.0 * budget);
    let _held = task::Held::new(BYTES_PER_CASE * expected.min(network.pairs()));
    let held_out = |fold: usize| {
        let Fold { training, cases, thinning } = holdout.fold(fold, budget);
        let ensemble = Ensemble::fit(&training, large, &[], seed_of(fold + 5));
        let pairs = pairs_of(&cases);
        let [members, bands] = ensemble.probabilities(&pairs, thinning);
        let around = features::features_in_fold(network, &Links::new(&training, reach), &pairs);
        ([members, bands, around, known.features(&training, &pairs, thinning)], (cases, ensemble))
    };
    // The folds of a large network would not fit in memory together.
    let (tables, (cases, ensembles)): (Vec<_>, (Vec<_>, Vec<_>)) =
        parallel::map_if(!large, 0..folds, held_out).into_iter().unzip();
    let [members, bands, around, mut besides] = std::array::from_fn(move |at| {
        let views: Vec<_> = tables.iter().map(|of_fold| of_fold[at].view()).collect();
        concatenate(Axis(0), &views).expect("every fold has the same columns")
    });
    let cases = cases.concat();
    let (regression, kept) = SideRegression::learn(network, &mut known, &mut besides, &cases);
    let mut stack = Stack { safe: gain::safe_member(&members, &cases), ..Stack::default() };
    let evidence =
        stack.evidence(&members, &[&bands, &around, &regression.stacked(&known, &besides)]);
    let (evidence, cases) = sample_of(&{ evidence }, &cases, seed_of(3));
    let (ensemble, without) = rayon::join(
        || Ensemble::fit(network, large, &ensembles, seed_of(1)),
        || stack.learn(&evidence, &cases, seed_of(2)),
    );
    task::advance(1);
    let mut chances = stack::held_out(&without, &evidence);
    if stack.blend > 0.0 {
        stack.calibration = Calibration::learn(&chances, &cases, recorded);
        chances.iter_mut().for_each(|chance| *chance = stack.calibration.mapped(*chance, recorded));
    }
    let edges: Vec<bool> = cases.iter().map(|case| case.edge).collect();
    let scored = |chances: &[f64]| score(chances, &edges, |case| cases[case].weight);
    let of_models = [("best block model", 2)].into_iter().chain(BANDS.map(|band| (band, 1)));
    let (parts, mut widths): (_, Vec<_>) = of_models.chain(features::parts(network)).unzip();
    widths.extend(kept.iter().map(|_| known::STACKED_FEATURES));
    let report = Report {
        scores: [scored(&chances), scored(&evidence.column(0).to_vec())],
        calibration: report::calibration(&cases, &chances),
        weights: report::weights(&stack, &evidence, &widths, seed_of(4)),
        parts,
        kept,
    };
    let few_missing = network.missing_pairs() < FEW_MISSING * network.pairs()
        && !Holdout::hides_nodes(network, FOLDS);
    if stack.blend > 0.0 && (as_zeros || few_missing) {
        let whole = (&Links::new(network, reach), &ensemble);
        transfer::recalibrate((&mut stack, &without), evidence, &cases, whole, recorded);
    }
    let (members, reach) = (ensemble.members, Some(reach));
    (Predictor { members, reach, stack, regression, recorded }, report)
}

/// The cases to learn from. Non-edges are kept as often as they matter, which is by the edges expected
/// in their place: by the boldest block models, and by the density in case those are wrong.
fn sample_of(evidence: &Array2<f64>, cases: &[Case], seed: u64) -> (Array2<f64>, Vec<Case>) {
    let edges = cases.iter().filter(|case| case.edge).count().max(1) as f64;
    let density = edges / cases.iter().map(|case| case.weight).sum::<f64>();
    let per_edge = NON_EDGES_PER_EDGE + 2.0 * LEAST_NON_EDGES[0] / edges;
    let mut random = random_for(seed, 0);
    let keep = |(index, case): (usize, &Case)| {
        let boldest =
            evidence.slice(s![index, 1..stack::OF_MODELS]).fold(f64::MIN, |a, b| b.max(a));
        let matters = case.weight * sigmoid(boldest).max(density);
        // A near pair was sampled with a small weight, and may matter though no block model thinks so.
        let chance = if case.edge { 1.0 } else { (per_edge * matters).clamp(LEAST_KEPT, 1.0) };
        random
            .random_bool(chance)
            .then_some((index, Case { weight: case.weight / chance, ..*case }))
    };
    let (kept, cases): (Vec<usize>, _) = cases.iter().enumerate().filter_map(keep).unzip();
    (evidence.select(Axis(0), &kept), cases)
}

fn pairs_of(cases: &[Case]) -> Vec<(u32, u32)> {
    cases.iter().map(|case| (case.from, case.to)).collect()
}
