//! Entry points for the stacked link predictor, rankings, scores and cross-validation.

use varsbm_core::blocks::with_positive_sizes;
use varsbm_core::links::{estimate_links, require_scoring, Calibration, Forest, Holdout};
use varsbm_core::links::{History, Report, Wave};
use varsbm_core::links::{LinkModel, Member, Predictor, Reach, SideRegression, Stack};
use varsbm_core::{score, Among, Link, Network};

use crate::block_model::{effects_to_r, read_effects};
use crate::covariates::read_known;
use crate::input::Input;
use crate::network::{network_to_r, read_network, relation};
use crate::output::{
    bytes, column, counts, integers, list_of, optional, positions, reals, record, Output,
};
use crate::values::{factors_to_r, read_factors};

fn member_to_r(Member { shape, corrected, labels, rates }: Member) -> Output {
    let columns = shape.range(shape.sets().end - 1);
    record!(
        rowBlocks = columns.start as i32,
        blocks = columns.len() as i32,
        corrected = corrected,
        labels = bytes(labels),
        rates = reals(rates)
    )
}

fn read_member(member: &Input) -> Member {
    let rows = member.get("rowBlocks").map_or(0, Input::count);
    Member {
        shape: relation(rows, rows + member["blocks"].count()).sets,
        corrected: member["corrected"].flag(),
        labels: member["labels"].bytes().to_vec(),
        rates: member["rates"].reals().to_vec(),
    }
}

/// Runs `work` on the network; and if the request has other `waves`, on their history, else `None`. Each wave has
/// the `places` there of the network's nodes, or 0, and so many come `before` it.
fn with_history(
    network: &Input,
    request: &Input,
    work: impl FnOnce(&Network, Option<&History>) -> Output,
) -> Output {
    let network = with_positive_sizes(read_network(network));
    let of_wave = |(wave, places): (&Input, &Input)| {
        let places = places.integers().iter().map(|&it| (it as usize).checked_sub(1));
        Wave::new(read_network(wave), places.collect(), &network)
    };
    let waves =
        Vec::from_iter(request["waves"].items().zip(request["places"].items()).map(of_wave));
    work(&network, request.get("before").map(|it| History::new(&waves, it.count())).as_ref())
}

pub fn estimate(network: &Input, request: &Input) -> Output {
    with_history(network, request, |network, history| {
        let network = history.map_or(network, |it| &it.counts);
        let (known, recorded) = (read_known(network, request), request["recorded"].number());
        let sites = request["otherSites"].items().map(read_network);
        predictor_to_r(estimate_links(network, known, sites, history, recorded, request.seed()))
    })
}

fn predictor_to_r((predictor, report): (Predictor, Report)) -> Output {
    let Predictor { members, effects, reach, factors, stack, regression, .. } = predictor;
    let bins = |index: usize| column(&report.calibration, |bin| bin[index]);
    let (reach, [whole, safe]) = (reach.expect("walks"), &report.scores);
    record!(
        members = list_of(members, member_to_r),
        effects = effects_to_r(&effects),
        reach = record!(steps = reach.steps as i32, budget = reach.budget as i32),
        factors = optional(factors.as_ref(), factors_to_r),
        safe = stack.safe as i32 + 1,
        mapping = reals(stack.calibration.0),
        blend = stack.blend,
        shift = stack.shift,
        coefficients = stack.coefficients,
        forest = record!(
            features = integers(stack.forest.features),
            thresholds = reals(stack.forest.thresholds),
            leaves = reals(stack.forest.leaves)
        ),
        sideRegression = reals(regression.coefficients.concat()),
        parts = report.parts,
        kept = positions(&report.kept),
        weights = reals(report.weights),
        heldOut = record!(error = whole.error, auc = whole.auc, blockModelError = safe.error),
        calibration = record!(predicted = bins(0), observed = bins(1), pairs = bins(2))
    )
}

/// Runs `work` on the model that a result's state describes. Formats 1 and 2 have no walks and no forest.
pub fn with_links(state: &Input, work: impl FnOnce(&LinkModel) -> Output) -> Output {
    let forest = state.get("forest").map(|forest| Forest {
        features: forest["features"].integers().iter().map(|&feature| feature as u32).collect(),
        thresholds: forest["thresholds"].reals().to_vec(),
        leaves: forest["leaves"].reals().to_vec(),
    });
    let reach = |it: &Input| Reach { steps: it["steps"].count(), budget: it["budget"].count() };
    let regression = state["sideRegression"].reals();
    let (first, second) = regression.split_at(regression.len() / 2);
    let predictor = Predictor {
        members: state["members"].items().map(read_member).collect(),
        effects: read_effects(state.get("effects"), false),
        reach: state.get("reach").map(reach),
        factors: read_factors(&state["factors"], state["network"]["nbNodes"].count()),
        stack: Stack {
            safe: state["safe"].count() - 1,
            blend: state["blend"].number(),
            coefficients: state["coefficients"].reals().to_vec(),
            forest: forest.unwrap_or_default(),
            shift: state.get("shift").map_or(0.0, Input::number),
            shares: state["shares"].reals().to_vec(),
            calibration: Calibration(state["mapping"].reals().to_vec()),
        },
        regression: SideRegression { coefficients: [first.to_vec(), second.to_vec()] },
        recorded: state["recorded"].number(),
    };
    with_history(&state["network"], state, |network, history| {
        let known = read_known(history.map_or(network, |it| &it.counts), state);
        work(&LinkModel::new(network, history, known, predictor))
    })
}

pub fn predict(state: &Input, pairs: &Input) -> Output {
    with_links(state, |model| {
        require_scoring(pairs.pairs().0 as f64);
        reals(model.predict(&pairs.pair_list()))
    })
}

fn read_among(request: &Input) -> Among {
    match request["among"].text() {
        "missing" => Among::Missing,
        "zeros" => Among::NonEdges,
        _ => Among::Unlinked,
    }
}

/// The pairs of one `node` that are `among` those that the request names.
pub fn partners(network: &Input, request: &Input) -> Output {
    let (network, among, node) =
        (read_network(network), read_among(request), request["node"].count() - 1);
    let ways =
        |other: usize| [(node.min(other), node.max(other)), (node.max(other), node.min(other))];
    let pairs =
        (0..network.nodes()).flat_map(|other| ways(other).into_iter().take(network.sides().len()));
    let pairs: Vec<_> = pairs.filter(|&(from, to)| among.includes(&network, from, to)).collect();
    record!(from = counts(&pairs, |it| it.0 as u32 + 1), to = counts(&pairs, |it| it.1 as u32 + 1))
}

/// Asks `top` for the `n` likeliest links `among` those that the request names.
pub fn ranked(request: &Input, top: impl FnOnce(Among, usize) -> Vec<Link>) -> Output {
    let links = top(read_among(request), request["n"].count());
    let (from, to) = (counts(&links, |it| it.from + 1), counts(&links, |it| it.to + 1));
    record!(from = from, to = to, probability = column(&links, |it| it.probability))
}

/// The `weights` are recycled.
pub fn scores(chances: &Input, edges: &Input, weights: &[f64]) -> Output {
    let edges: Vec<bool> = edges.integers().iter().map(|&edge| edge == 1).collect();
    let score = score(chances.reals(), &edges, |case| weights[case % weights.len()]);
    let at = |index: usize| column(&score.curve, |point| point[index]);
    let curve = record!(threshold = at(0), recall = at(1), precision = at(2));
    record!(auc = score.auc, averagePrecision = score.average_precision, curve = curve)
}

pub fn hold_out(network: &Input, request: &Input) -> Output {
    let network = read_network(network);
    let holdout = Holdout::new(&network, request["folds"].count(), false, request.seed());
    let fold = holdout.fold(request["fold"].count() - 1, request["budget"].number());
    record!(
        from = counts(&fold.cases, |case| case.from + 1),
        to = counts(&fold.cases, |case| case.to + 1),
        value = column(&fold.cases, |it| network.value(it.from as usize, it.to as usize)),
        weight = column(&fold.cases, |case| case.weight),
        thinning = fold.thinning,
        training = network_to_r(fold.training)
    )
}
