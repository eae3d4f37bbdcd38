//! Entry points that draw labels from their posterior.

use extendr_api::prelude::*;
use varsbm_core::blocks::{LabelModel, Weights};
use varsbm_core::posterior::{is_uncertain, Draws};
use varsbm_core::MissModel;

use crate::block_model::model_to_r;
use crate::blocks::with_layers;
use crate::fit::{read_control, with_model};
use crate::input::Input;
use crate::output::{list_of, positions, record, Output};
use crate::run::run;

fn read_draws(request: &Input) -> Draws {
    let tau = request["tau"].memberships(request["shape"].shape());
    let (count, chains) = (request["draws"].count(), request["chains"].count());
    Draws { tau, count, chains, seed: request.seed() }
}

/// Each of the `given` layers also has its `weights` and its `powers`, by term.
fn with_label_model(
    given: &Input,
    request: &Input,
    work: fn(&LabelModel, &Draws) -> Output,
) -> Output {
    let of_layer = |layer: &Input| {
        let both = layer["weights"].reals().iter().zip(layer["powers"].reals());
        both.map(|(&pair, &layer)| Weights { pair, layer }).collect()
    };
    let weights = given.items().map(of_layer).collect();
    let [corrected, keeps_totals] = ["degreeCorrected", "keepsTotals"].map(|it| request[it].flag());
    with_layers(given, request, |layers, attributes| {
        let model = LabelModel { layers, weights, corrected, keeps_totals, attributes };
        work(&model, &read_draws(request))
    })
}

fn draws_to_r(draws: Vec<Vec<usize>>) -> Output {
    list_of(draws, |labels| positions(&labels))
}

#[extendr]
fn rust_labels_are_uncertain(runner: Robj, tau: Input) -> List {
    run(runner, || is_uncertain(&tau.table().into()).into())
}

/// The `request` also has the settings of each chain's search.
#[extendr]
fn rust_sample_fit(runner: Robj, model: Input, request: Input) -> List {
    let draw = |it: &MissModel| it.drawn_labels(&read_draws(&request), &read_control(&request));
    run(runner, || with_model(&model, |model| draws_to_r(draw(model))))
}

#[extendr]
fn rust_sample_blocks(runner: Robj, layers: Input, request: Input) -> List {
    run(runner, || with_label_model(&layers, &request, |it, draws| draws_to_r(it.labels(draws))))
}

/// For each draw: its `labels`, and the `estimates` of each layer without their memberships.
#[extendr]
fn rust_sample_models(runner: Robj, layers: Input, request: Input) -> List {
    let work = |model: &LabelModel, draws: &Draws| {
        list_of(model.models(draws, |it| model_to_r(it, false)), |(labels, models)| {
            record!(labels = positions(&labels), estimates = list_of(models, |it| it))
        })
    };
    run(runner, || with_label_model(&layers, &request, work))
}

extendr_module! {
    mod posterior;
    fn rust_labels_are_uncertain;
    fn rust_sample_fit;
    fn rust_sample_blocks;
    fn rust_sample_models;
}
