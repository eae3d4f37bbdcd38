//! Entry points that score predictions, and what the rankings share.

use extendr_api::prelude::*;
use varsbm_core::{misclassified, score, Among, Link};

use crate::convert::{column, integers, run, zero_based, Fields};

pub fn read_ranking(request: &Robj) -> (Among, usize) {
    let among = match request.text("among").as_str() {
        "missing" => Among::Missing,
        "zeros" => Among::NonEdges,
        _ => Among::Unlinked,
    };
    (among, request.count("n"))
}

pub fn links_to_r(links: Vec<Link>) -> Robj {
    list!(
        from = integers(links.iter().map(|link| link.from + 1)),
        to = integers(links.iter().map(|link| link.to + 1)),
        probability = column(&links, |link| link.probability)
    )
    .into()
}

#[extendr]
fn rust_score(runner: Robj, predictions: &[f64], edges: &[i32]) -> List {
    let edges: Vec<bool> = edges.iter().map(|&edge| edge == 1).collect();
    run(
        &runner,
        || Ok(score(predictions, &edges, |_| 1.0)),
        |score| {
            let at = |index: usize| column(&score.curve, |point| point[index]);
            let curve = list!(threshold = at(0), recall = at(1), precision = at(2));
            list!(auc = score.auc, averagePrecision = score.average_precision, curve = curve).into()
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
    fn rust_score;
    fn rust_misclassified;
}
