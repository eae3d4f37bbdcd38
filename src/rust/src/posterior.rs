//! Entry points that draw labels from their posterior.

use extendr_api::prelude::*;
use varsbm_core::blocks::{LabelModel, Layer, Weights};
use varsbm_core::posterior::{is_uncertain, Draws};

use crate::attributes::attributes_reader;
use crate::block_model::LaidOut;
use crate::blocks::{layers_reader, set_count};
use crate::convert::{list_of, positions, run, Fields, MatrixRef};
use crate::fit::ModelRef;

fn draws_reader<'a>(request: &Robj) -> impl FnOnce() -> Draws + Send + 'a {
    let (tau, shape) = (MatrixRef::read(&request.field("tau")), request.shape("shape"));
    let (count, chains, seed) = (request.count("draws"), request.count("chains"), request.seed());
    move || Draws { tau: tau.memberships(shape), count, chains, seed }
}

/// Each of the `layers` also has its `weights` and its `powers`, by term.
fn fitted_reader<'a, T>(
    layers: &Robj,
    request: &Robj,
    work: impl FnOnce(&LabelModel, &Draws) -> T + Send + 'a,
) -> impl FnOnce() -> T + Send + 'a {
    let of_layer = |layer: Robj| {
        let both = layer.reals("weights").iter().zip(layer.reals("powers"));
        both.map(|(&pair, &layer)| Weights { pair, layer }).collect()
    };
    let weights = layers.as_list().expect("a list").values().map(of_layer).collect();
    let draws = draws_reader(request);
    let attributes = attributes_reader(request, set_count(layers));
    let (corrected, keeps_totals) = (request.flag("degreeCorrected"), request.flag("keepsTotals"));
    layers_reader(layers, request, move |layers: &[Layer]| {
        work(
            &LabelModel { layers, weights, corrected, keeps_totals, attributes: attributes() },
            &draws(),
        )
    })
}

fn draws_to_r(draws: Vec<Vec<usize>>) -> Robj {
    list_of(&draws, |labels| positions(labels)).into()
}

#[extendr]
fn rust_labels_are_uncertain(runner: Robj, tau: Robj) -> List {
    let tau = MatrixRef::read(&tau);
    run(&runner, || Ok(is_uncertain(&tau.table().into())), Robj::from)
}

#[extendr]
fn rust_sample_fit(runner: Robj, model: Robj, request: Robj) -> List {
    let (model, draws) = (ModelRef::read(&model), draws_reader(&request));
    run(&runner, || Ok(model.with(|model| model.drawn_labels(&draws()))), draws_to_r)
}

#[extendr]
fn rust_sample_blocks(runner: Robj, layers: Robj, request: Robj) -> List {
    run(
        &runner,
        fitted_reader(&layers, &request, |fitted, draws| Ok(fitted.labels(draws))),
        draws_to_r,
    )
}

/// For each draw: its `labels`, and the `estimates` of each layer without their memberships.
#[extendr]
fn rust_sample_models(runner: Robj, layers: Robj, request: Robj) -> List {
    let work = fitted_reader(&layers, &request, |fitted, draws| {
        Ok(fitted.models(draws, |model| LaidOut::new(model, false)))
    });
    let of_draw = |(labels, models): &(Vec<usize>, Vec<LaidOut>)| {
        let estimates = List::from_values(models.iter().map(LaidOut::to_r).collect::<Vec<_>>());
        list!(labels = positions(labels), estimates = estimates)
    };
    run(&runner, work, |draws| {
        List::from_values(draws.iter().map(of_draw).collect::<Vec<_>>()).into()
    })
}

extendr_module! {
    mod posterior;
    fn rust_labels_are_uncertain;
    fn rust_sample_fit;
    fn rust_sample_blocks;
    fn rust_sample_models;
}
