//! Entry points for the stacked link predictor and for cross-validation.

use extendr_api::prelude::*;
use varsbm_core::blocks::with_positive_sizes;
use varsbm_core::links::{
    estimate_links, require_scoring, Calibration, Case, EarlierModel, Forest, Holdout, Known,
    LinkModel, Member, Part, Predictor, Reach, SideRegression, Stack,
};

use crate::attributes::sources_reader;
use crate::convert::{
    bytes, column, integers, network_to_r, reals, relation, run, Fields, NetworkRef, Pairs,
};
use crate::predict::{links_to_r, read_ranking};

fn member_to_r(member: &Member) -> List {
    let columns = member.shape.range(member.shape.sets().end - 1);
    list!(
        rowBlocks = columns.start as i32,
        blocks = columns.len() as i32,
        corrected = member.corrected,
        labels = bytes(&member.labels),
        rates = reals(&member.rates)
    )
}

fn read_member(member: Robj) -> Member {
    let rows = member.optional_count("rowBlocks").unwrap_or(0);
    Member {
        shape: relation(rows, rows + member.count("blocks")).sets,
        corrected: member.flag("corrected"),
        labels: member.field("labels").as_raw_slice().expect("a raw vector").to_vec(),
        rates: member.reals("rates").to_vec(),
    }
}

#[extendr]
fn rust_estimate_links(runner: Robj, network: Robj, request: Robj) -> List {
    let (network, seed) = (NetworkRef::read(&network), request.seed());
    let recorded = request.number("recorded");
    let sources = sources_reader(&request, network.sets());
    run(
        &runner,
        || {
            let network = with_positive_sizes(network.network());
            Ok(estimate_links(&network, Known::new(&network, sources()), recorded, seed))
        },
        |(Predictor { members, reach, stack, regression, .. }, report, weights)| {
            let bins = |index: usize| column(&report.calibration, |bin| bin[index]);
            let (mut parts, mut kept) = (Vec::new(), Vec::new());
            // The named parts come first.
            weights.iter().for_each(|(part, _)| match *part {
                Part::Named(name) => parts.push(name),
                Part::Known(source) => kept.push(source as i32 + 1),
            });

            list!(
                members = List::from_values(members.iter().map(member_to_r)),
                reach = list!(steps = reach.steps as i32, budget = reach.budget as i32),
                safe = stack.safe as i32 + 1,
                shares = reals(&stack.shares),
                mapping = reals(&stack.calibration.0),
                blend = stack.blend,
                shift = stack.shift,
                coefficients = stack.coefficients,
                forest = list!(
                    features = integers(stack.forest.features.iter().copied()),
                    thresholds = reals(&stack.forest.thresholds),
                    leaves = reals(&stack.forest.leaves)
                ),
                sideRegression = reals(&regression.coefficients.concat()),
                parts = parts,
                kept = kept,
                weights = column(&weights, |it| it.1),
                heldOut = list!(
                    error = report.error,
                    auc = report.auc,
                    blockModelError = report.safe_error
                ),
                calibration = list!(predicted = bins(0), observed = bins(1), pairs = bins(2))
            )
            .into()
        },
    )
}

/// Runs `work` on the model that a result's state describes, or `earlier` if it has no forest.
fn run_on_links<T: Send>(
    runner: &Robj,
    state: &Robj,
    work: impl FnOnce(&LinkModel) -> T + Send,
    earlier: impl FnOnce(&EarlierModel) -> T + Send,
    to_r: impl FnOnce(T) -> Robj,
) -> List {
    let network = NetworkRef::read(&state.field("network"));
    let members =
        state.field("members").as_list().expect("a list").values().map(read_member).collect();
    let (safe, blend) = (state.count("safe") - 1, state.number("blend"));
    let coefficients = state.optional_reals("coefficients");
    let Some(forest) = state.optional("forest") else {
        let stack = (safe, blend, coefficients);
        let model = || Ok(earlier(&EarlierModel::new(&network.network(), members, stack)));
        return run(runner, model, to_r);
    };
    let forest = Forest {
        features: forest.integers("features").iter().map(|&feature| feature as u32).collect(),
        thresholds: forest.reals("thresholds").to_vec(),
        leaves: forest.reals("leaves").to_vec(),
    };
    let (reach, regression) = (state.field("reach"), state.optional_reals("sideRegression"));
    let (first, second) = regression.split_at(regression.len() / 2);
    let predictor = Predictor {
        members,
        reach: Reach { steps: reach.count("steps"), budget: reach.count("budget") },
        stack: Stack {
            safe,
            blend,
            coefficients: coefficients.to_vec(),
            forest,
            shift: state.number("shift"),
            shares: state.optional_reals("shares").to_vec(),
            calibration: Calibration(state.optional_reals("mapping").to_vec()),
        },
        regression: SideRegression { coefficients: [first.to_vec(), second.to_vec()] },
        recorded: state.number("recorded"),
    };
    let sources = sources_reader(state, network.sets());
    let with_model = || {
        let network = with_positive_sizes(network.network());
        let known = Known::new(&network, sources());
        let model = LinkModel::new(&network, known, predictor);
        Ok(work(&model))
    };
    run(runner, with_model, to_r)
}

#[extendr]
fn rust_predict_links(runner: Robj, state: Robj, pairs: Robj) -> List {
    let pairs = Pairs::read(&pairs);
    let all = || {
        require_scoring(pairs.count() as f64);
        (0..pairs.count()).map(|pair| pairs.get(pair)).collect::<Vec<_>>()
    };
    run_on_links(
        &runner,
        &state,
        |model| model.predict(&all()),
        |model| model.predict(&all()),
        |values| reals(&values),
    )
}

#[extendr]
fn rust_rank_links(runner: Robj, state: Robj, request: Robj) -> List {
    let (among, length) = read_ranking(&request);
    run_on_links(
        &runner,
        &state,
        |model| model.top(among, length),
        |model| model.top(among, length),
        links_to_r,
    )
}

#[extendr]
fn rust_hold_out(runner: Robj, network: Robj, request: Robj) -> List {
    let (network, seed, budget) =
        (NetworkRef::read(&network), request.seed(), request.number("budget"));
    let (fold, folds) = (request.count("fold") - 1, request.count("folds"));
    run(
        &runner,
        || {
            let network = network.network();
            let fold = Holdout::new(&network, folds, seed).fold(fold, budget);
            let value = |case: &Case| network.value(case.from as usize, case.to as usize);
            Ok((fold.cases.iter().map(value).collect::<Vec<_>>(), fold))
        },
        |(values, fold)| {
            list!(
                from = integers(fold.cases.iter().map(|case| case.from + 1)),
                to = integers(fold.cases.iter().map(|case| case.to + 1)),
                value = reals(&values),
                weight = column(&fold.cases, |case| case.weight),
                thinning = fold.thinning,
                training = network_to_r(fold.training)
            )
            .into()
        },
    )
}

extendr_module! {
    mod links;
    fn rust_estimate_links;
    fn rust_predict_links;
    fn rust_rank_links;
    fn rust_hold_out;
}
