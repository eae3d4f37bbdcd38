//! Entry points for the predictor of values, and for imputation.

use varsbm_core::blocks::Quantity;
use varsbm_core::imputation::impute;
use varsbm_core::values::{estimate_values, Scale, ValueModel};
use varsbm_core::{Bilinear, Table};

use crate::block_model::read_model;
use crate::covariates::{read_attributes, read_known};
use crate::input::Input;
use crate::network::read_network;
use crate::output::{column, counts, list_of, matrix, reals, record, Output};

pub fn factors_to_r(factors: &Bilinear) -> Output {
    list_of([&factors.senders, &factors.receivers], matrix)
}

pub fn read_factors(list: &Input, nodes: usize) -> Option<Bilinear> {
    let mut tables = list.items().map(|it| Table::from_column_major(nodes, it.reals()));
    Some(Bilinear { senders: tables.next()?, receivers: tables.next()? })
}

pub fn estimate(network: &Input, request: &Input) -> Output {
    let network = read_network(network);
    let attributes = read_attributes(request, network.sets().sets().len());
    let (model, held, _) = estimate_values(&network, &attributes, request.seed());
    let of_held = |at: usize| column(&held, |it| it[at]);
    record!(
        factors = factors_to_r(&model.factors),
        deviations = matrix(&model.deviations),
        blocks = factors_to_r(&model.blocks),
        neighbours = list_of(model.neighbours, |it| reals(it.into_owned())),
        weights = model.weights,
        heldOut = record!(observed = of_held(0), predicted = of_held(1)),
        errors = of_held(2)
    )
}

/// Runs `work` on the model that a result describes.
pub fn with_values(state: &Input, work: impl FnOnce(&ValueModel) -> Output) -> Output {
    let network = &read_network(&state["network"]);
    let read = |name| read_factors(&state[name], network.nodes()).expect("factors");
    let [factors, blocks] = ["factors", "blocks"].map(read);
    let deviations = Table::from_column_major(network.nodes(), state["deviations"].reals());
    let weights = std::array::from_fn(|at| state["weights"].reals()[at]);
    let neighbours =
        [0, 1].map(|at| state["neighbours"].items().nth(at).expect("a table").reals().into());
    work(&ValueModel {
        network,
        scale: Scale::of(network),
        factors,
        deviations,
        blocks,
        neighbours,
        weights,
    })
}

/// The `request` has what is known, the number of `draws`, any `labels` for each, and any `model` with covariates. Its
/// `values` has the attributes by set.
pub fn imputed(network: &Input, request: &Input) -> Output {
    let (network, model) = (read_network(network), request.get("model").map(read_model));
    let known = (
        &read_known(&network, request),
        &read_attributes(&request["values"], network.sets().sets().len()),
    );
    let labels = Vec::from_iter(request["labels"].items().map(Input::positions));
    let both =
        model.as_ref().map(|it| [Quantity::Mean, Quantity::Edge].map(|own| it.predictor(own)));
    let expected = |from, to| {
        both.as_ref().map_or(0.0, |[mean, edge]| mean(from, to) / edge(from, to).max(1e-300))
    };
    let drawn =
        impute(&network, known, &labels, &expected, request["draws"].count(), request.seed());
    list_of(drawn, |(pairs, values)| {
        record!(
            i = counts(&pairs, |it| it.0 + 1),
            j = counts(&pairs, |it| it.1 + 1),
            x = reals(values)
        )
    })
}
