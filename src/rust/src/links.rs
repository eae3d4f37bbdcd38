//! Entry points for the stacked link predictor and for cross-validation.

use extendr_api::prelude::*;
use varsbm_core::links::{estimate_links, feature_names, Case, Holdout, LinkModel, Member, Stack};

use crate::convert::{integers, network_to_r, reals, run, Fields, NetworkRef, Pairs};
use crate::predict::{links_to_r, read_ranking};

fn member_to_r(member: &Member) -> List {
    let (labels, rates) = (Raw::from_bytes(&member.labels), reals(&member.rates));
    list!(
        blocks = member.blocks as i32,
        corrected = member.corrected,
        labels = labels,
        rates = rates
    )
}

fn read_member(member: Robj) -> Member {
    Member {
        blocks: member.count("blocks"),
        corrected: member.flag("corrected"),
        labels: member.field("labels").as_raw_slice().expect("a raw vector").to_vec(),
        rates: member.reals("rates").to_vec(),
    }
}

#[extendr]
fn rust_estimate_links(runner: Robj, network: Robj, request: Robj) -> List {
    let (names, network, seed) =
        (feature_names(network.flag("directed")), NetworkRef::read(&network), request.seed());
    run(
        &runner,
        || Ok(estimate_links(&network.network(), seed)),
        |(members, stack, report)| {
            let column =
                |index: usize| report.calibration.iter().map(|bin| bin[index]).collect::<Vec<_>>();
            list!(
                members = List::from_values(members.iter().map(member_to_r)),
                safe = stack.safe as i32 + 1,
                blend = stack.blend,
                features = names,
                coefficients = stack.coefficients,
                weights = reals(&report.weights),
                heldOut = list!(
                    error = report.error,
                    auc = report.auc,
                    blockModelError = report.safe_error
                ),
                calibration = list!(predicted = column(0), observed = column(1), pairs = column(2))
            )
            .into()
        },
    )
}

/// Runs `work` on the model that a result's state describes.
fn run_on_links<T: Send>(
    runner: &Robj,
    state: &Robj,
    work: impl FnOnce(&LinkModel) -> T + Send,
    to_r: impl FnOnce(T) -> Robj,
) -> List {
    let network = NetworkRef::read(&state.field("network"));
    let members =
        state.field("members").as_list().expect("a list").values().map(read_member).collect();
    let stack = Stack {
        safe: state.count("safe") - 1,
        blend: state.number("blend"),
        coefficients: state.reals("coefficients").to_vec(),
    };
    run(runner, || Ok(work(&LinkModel::new(&network.network(), members, stack))), to_r)
}

#[extendr]
fn rust_predict_links(runner: Robj, state: Robj, pairs: Robj) -> List {
    let pairs = Pairs::read(&pairs);
    run_on_links(
        &runner,
        &state,
        |model| model.predict(pairs.count(), |pair| pairs.get(pair)),
        |values| reals(&values),
    )
}

#[extendr]
fn rust_rank_links(runner: Robj, state: Robj, request: Robj) -> List {
    let (among, length) = read_ranking(&request);
    run_on_links(&runner, &state, |model| model.top(among, length), links_to_r)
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
            let column = |value: fn(&Case) -> u32| integers(fold.cases.iter().map(value));
            list!(
                from = column(|case| case.from + 1),
                to = column(|case| case.to + 1),
                value = reals(&values),
                weight = fold.cases.iter().map(|case| case.weight).collect::<Vec<_>>(),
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
