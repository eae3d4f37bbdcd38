//! Entry points that score predictions, and what the rankings share.

use extendr_api::prelude::*;
use varsbm_core::{misclassified, score, Among, Link};

use crate::input::Input;
use crate::output::{column, counts, record, Output};
use crate::run::{run, try_run};

/// Asks `top` for the `n` likeliest links `among` those that the request names.
pub fn ranked(request: &Input, top: impl FnOnce(Among, usize) -> Vec<Link>) -> Output {
    let among = match request["among"].text() {
        "missing" => Among::Missing,
        "zeros" => Among::NonEdges,
        _ => Among::Unlinked,
    };
    let links = top(among, request["n"].count());
    let (from, to) = (counts(&links, |it| it.from + 1), counts(&links, |it| it.to + 1));
    record!(from = from, to = to, probability = column(&links, |it| it.probability))
}

/// The `weights` are recycled.
#[extendr]
fn rust_score(runner: Robj, predictions: &[f64], edges: &[i32], weights: &[f64]) -> List {
    run(runner, || {
        let edges: Vec<bool> = edges.iter().map(|&edge| edge == 1).collect();
        let score = score(predictions, &edges, |case| weights[case % weights.len()]);
        let at = |index: usize| column(&score.curve, |point| point[index]);
        let curve = record!(threshold = at(0), recall = at(1), precision = at(2));
        record!(auc = score.auc, averagePrecision = score.average_precision, curve = curve)
    })
}

#[extendr]
fn rust_misclassified(runner: Robj, labels: Input, truth: Input) -> List {
    let count = || Ok((misclassified(&labels.positions(), &truth.positions())? as i32).into());
    try_run(runner, Box::new(count))
}

extendr_module! {
    mod predict;
    fn rust_score;
    fn rust_misclassified;
}
