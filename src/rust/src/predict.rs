//! Entry points that predict links and score predictions.

use extendr_api::prelude::*;
use varsbm_core::{misclassified, plug_in, score, Among, Bilinear, Link};

use crate::convert::{integers, reals, run, zero_based, Fields, MatrixRef, NetworkRef, Pairs};

#[extendr]
fn rust_plug_in(runner: Robj, network: Robj, labels: &[i32], blocks: i32) -> List {
    let (network, labels) = (NetworkRef::read(&network), zero_based(labels));
    run(
        &runner,
        || Ok(plug_in(&network.network(), &labels, blocks as usize).to_column_major()),
        |rates| reals(&rates),
    )
}

fn bilinear_reader<'a>(factors: &Robj) -> impl FnOnce() -> Bilinear + Send + 'a {
    let [tau, weights] = ["tau", "weights"].map(|name| MatrixRef::read(&factors.field(name)));
    move || Bilinear::new(tau.table(), &weights.table())
}

#[extendr]
fn rust_predict(runner: Robj, factors: Robj, pairs: Robj) -> List {
    let (bilinear, pairs) = (bilinear_reader(&factors), Pairs::read(&pairs));
    run(
        &runner,
        || Ok(bilinear().predict(pairs.count(), |pair| pairs.get(pair))),
        |values| reals(&values),
    )
}

pub fn read_ranking(request: &Robj) -> (Among, usize) {
    (
        if request.text("among") == "missing" { Among::Missing } else { Among::Unlinked },
        request.count("n"),
    )
}

pub fn links_to_r(links: Vec<Link>) -> Robj {
    list!(
        from = integers(links.iter().map(|link| link.from + 1)),
        to = integers(links.iter().map(|link| link.to + 1)),
        probability = links.iter().map(|link| link.probability).collect::<Vec<_>>()
    )
    .into()
}

#[extendr]
fn rust_top_links(runner: Robj, factors: Robj, network: Robj, request: Robj) -> List {
    let (bilinear, network, (among, length)) =
        (bilinear_reader(&factors), NetworkRef::read(&network), read_ranking(&request));
    run(&runner, || Ok(bilinear().top(&network.network(), among, length)), links_to_r)
}

#[extendr]
fn rust_score(runner: Robj, predictions: &[f64], edges: &[i32]) -> List {
    let edges: Vec<bool> = edges.iter().map(|&edge| edge == 1).collect();
    run(
        &runner,
        || Ok(score(predictions, &edges, |_| 1.0)),
        |score| {
            let column =
                |index: usize| score.curve.iter().map(|point| point[index]).collect::<Vec<_>>();
            let curve = list!(threshold = column(0), recall = column(1), precision = column(2));
            list!(
                error = score.error,
                auc = score.auc,
                averagePrecision = score.average_precision,
                curve = curve
            )
            .into()
        },
    )
}

#[extendr]
fn rust_misclassified(runner: Robj, labels: &[i32], truth: &[i32]) -> List {
    run(
        &runner,
        || misclassified(&zero_based(labels), &zero_based(truth)),
        |count| (count as i32).into(),
    )
}

extendr_module! {
    mod predict;
    fn rust_plug_in;
    fn rust_predict;
    fn rust_top_links;
    fn rust_score;
    fn rust_misclassified;
}
