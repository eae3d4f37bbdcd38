//! Link prediction by stacking averaged block models with features of each pair's neighbourhood.

mod calibration;
mod coverage;
mod earlier;
mod ensemble;
mod features;
mod gain;
mod history;
mod holdout;
mod known;
mod low_rank;
mod model;
mod pool;
mod report;
mod stack;
#[cfg(test)]
mod tests;

mod transfer;
mod walk;

use std::sync::Arc;

use ndarray::{concatenate, Array2, Axis};
use rand::Rng;

use crate::data::Network;
use crate::model::pairs::Effects;
use crate::model::Settings;
use crate::numeric::random_for;
pub use crate::numeric::Forest;
use crate::parallel;
use crate::ranking::Bilinear;
use crate::score;
use crate::task;
pub use calibration::Calibration;
pub use ensemble::Member;
use ensemble::{is_large, Ensemble, BANDS};
pub use history::{History, Wave};
pub use holdout::{Case, Fold, Holdout};
pub use known::{Covariate, Known, Likeness, SideRegression, Source};
pub use model::{require_scoring, LinkModel};
use pool::Pool;
pub use report::Report;
pub use stack::Stack;
use walk::Links;
pub use walk::Reach;

const FOLDS: usize = 10;

/// This many cases of one kind are enough to learn from. Folds are used until they have held out so many
/// edges, and a fold with more is sampled.
const ENOUGH_CASES: f64 = 10_000.0;

/// A fold has about this many near non-edges for each edge, and as many far ones. But it has at least
/// one for each node, within this range: in a sparse network, the trees find nothing with fewer.
const NON_EDGES_PER_EDGE: f64 = 3.0;
const LEAST_NON_EDGES: [f64; 2] = [1000.0, 7000.0];

/// What is costly for each case is measured on a sample, whose size is within this range.
const SAMPLED: [usize; 2] = [500, 2000];

/// The memory for each case's features, with their copies.
const BYTES_PER_CASE: f64 = 3000.0;

/// All that predictions need, besides the network.
pub struct Predictor {
    /// Fitted to the whole network.
    pub members: Vec<Member>,
    /// Those of the members with degree correction; `None` before format 5.
    pub effects: Option<Arc<Effects>>,
    /// `None` in results of formats 1 and 2, which have the `earlier` features.
    pub reach: Option<Reach>,
    /// `None` for a sparse network, and before format 5.
    pub factors: Option<Bilinear>,
    pub stack: Stack,
    pub regression: SideRegression,
    /// The share of true links that the network contains.
    pub recorded: f64,
}

/// A predictor, and how well its method did. It needs only the sources that the report has `kept`. With a `history`,
/// the network must be its counts.
pub fn estimate_links(
    network: &Network,
    mut known: Known,
    other_sites: impl Iterator<Item = Network>,
    history: Option<&History>,
    recorded: f64,
    seed: u64,
) -> (Predictor, Report) {
    let (large, reach) = (is_large(network), Reach::suited_to(network));
    let targets = history.map_or(Vec::new(), History::targets);
    let per_fold = network.edges().max(1.0) / history.map_or(FOLDS as f64, |it| it.thinning);
    let most = history.map_or(FOLDS, |_| targets.len());
    let folds = ((ENOUGH_CASES / per_fold).ceil() as usize).clamp(1, most);
    // The ensemble that is kept and the learning count for a step each.
    task::plan(folds + 2);
    let seed_of = |task: usize| random_for(seed, task).random();
    // Nodes that have moved blur the blocks of many waves together, and EM would take long over those.
    let max_iterations = Settings::default().max_iterations * usize::from(history.is_none());
    let settings =
        |task: usize| Settings { seed: seed_of(task), max_iterations, ..Settings::default() };
    let pool = if large { None } else { Pool::new(other_sites, seed_of(3)) };
    // Held-out pairs should look like those that will be asked about.
    let as_zeros = recorded < 1.0 || network.missing_pairs() == 0.0;
    let mut holdout = Holdout::new(network, FOLDS, as_zeros, seed_of(0));
    holdout.kept = (ENOUGH_CASES / per_fold).min(1.0);
    holdout.singled_out = (known.count() > 0).then(|| known.singled_out(network, |_| false));
    let least = (network.nodes() as f64).clamp(LEAST_NON_EDGES[0], LEAST_NON_EDGES[1]);
    let budget = (NON_EDGES_PER_EDGE * per_fold).max(least);
    let expected = folds as f64 * holdout.kept * (per_fold + 2.0 * budget);
    let _held = task::Held::new(BYTES_PER_CASE * expected.min(network.pairs()));
    let rank = low_rank::rank_of(network);
    let held_out = |fold: usize| {
        let Fold { training, cases, thinning } = match targets.get(fold) {
            Some((wave, past)) => past.fold(wave, (budget, holdout.kept), seed_of(fold + 5)),
            None => holdout.fold(fold, budget),
        };
        let ensemble = Ensemble::fit(&training, large, pool.as_ref(), &[], &settings(fold + 5));
        let pairs = pairs_of(&cases);
        let [members, bands] = ensemble.probabilities(&pairs, thinning);
        let past = targets.get(fold).map(|it| &it.1);
        let around = with_history(
            features::features(network, &Links::new(&training, reach), &pairs),
            past,
            &pairs,
        );
        let factors = low_rank::factors(&training, rank, seed_of(3));
        let rebuilt = low_rank::features(factors.as_ref(), network, &pairs, thinning);
        let besides = known.features(&training, &pairs, thinning);
        ([members, bands, around, rebuilt, besides], (cases, ensemble))
    };
    // The folds of a large network would not fit in memory together.
    let (tables, (cases, ensembles)): (Vec<_>, (Vec<_>, Vec<_>)) =
        parallel::map_if(!large, 0..folds, held_out).into_iter().unzip();
    let [members, bands, around, rebuilt, mut besides] = std::array::from_fn(move |at| {
        let views: Vec<_> = tables.iter().map(|of_fold| of_fold[at].view()).collect();
        concatenate(Axis(0), &views).expect("every fold has the same columns")
    });
    let cases = cases.concat();
    let (regression, kept) = SideRegression::learn(network, &mut known, &mut besides, &cases);
    let mut stack = Stack { safe: gain::safe_member(&members, &cases), ..Stack::default() };
    let of_sources = regression.stacked(&known, &besides);
    let evidence = stack.evidence(&members, &[&bands, &around, &rebuilt, &of_sources]);

    let (ensemble, without) = rayon::join(
        || Ensemble::fit(network, large, pool.as_ref(), &ensembles, &settings(1)),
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
    let (parts, mut widths): (_, Vec<_>) = of_models
        .chain(features::parts(network))
        .chain(history.into_iter().flat_map(History::parts))
        .chain((rank > 0).then_some(("low-rank approximations", low_rank::DIVISORS.len())))
        .unzip();
    widths.extend(kept.iter().map(|_| known::STACKED_FEATURES));
    let report = Report {
        scores: [scored(&chances), scored(&evidence.column(0).to_vec())],
        calibration: report::calibration(&cases, &chances),
        weights: report::weights(&stack, &evidence, &widths, seed_of(4)),
        parts,
        kept,
    };
    // Where whole nodes were held out, a pair's neighbourhood in the whole network is unlike a missing pair's.
    if stack.blend > 0.0 && history.is_none() && (as_zeros || !Holdout::hides_nodes(network, FOLDS))
    {
        let whole = (&Links::new(network, reach), &ensemble);
        transfer::recalibrate((&mut stack, &without), evidence, &cases, whole, recorded);
    }
    let (members, effects, reach) = (ensemble.members, Some(ensemble.effects), Some(reach));
    let factors = low_rank::factors(network, rank, seed_of(3));
    (Predictor { members, effects, reach, factors, stack, regression, recorded }, report)
}

fn with_history(
    around: Array2<f64>,
    history: Option<&History>,
    pairs: &[(u32, u32)],
) -> Array2<f64> {
    let Some(history) = history else { return around };
    concatenate![Axis(1), around, history.features(pairs)]
}

fn pairs_of(cases: &[Case]) -> Vec<(u32, u32)> {
    cases.iter().map(|case| (case.from, case.to)).collect()
}
