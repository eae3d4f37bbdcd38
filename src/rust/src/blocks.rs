//! Entry points for block models of any family.

use extendr_api::prelude::*;
use varsbm_core::attributes::{spreads, Attributes, Spread};
use varsbm_core::blocks::{block_means, check, estimate_blocks, harmful_misfit, plug_in_fit};
use varsbm_core::blocks::{Errors, Layer, LayerEstimates, Quantity, Request};
use varsbm_core::{Misfit, Posterior};

use crate::block_model::{model_to_r, read_blocks, read_family, read_model};
use crate::covariates::{read_attributes, read_covariates};
use crate::fit::read_settings;
use crate::input::Input;
use crate::network::read_network;
use crate::output::{column, compressed, counts, list_of, matrix, optional, positions, reals};
use crate::output::{record, Output};
use crate::predict::ranked;
use crate::run::run;

fn read_request(request: &Input, attributes: Attributes) -> Request {
    Request {
        all: request["all"].flag(),
        corrected: request.get("degreeCorrected").map(Input::flag),
        keeps_totals: request["keepsTotals"].flag(),
        shapes: request["shapes"].items().map(Input::shape).collect(),
        most_blocks: request["mostBlocks"].count(),
        attributes,
        calibrates: !request["all"].flag(),
    }
}

/// Each of the `given` layers has a `network`, a `family`, `maySwitch` and any `samples`. They share the
/// covariates and the attributes of the `request`.
pub fn with_layers(
    given: &Input,
    request: &Input,
    work: impl FnOnce(&[Layer], Attributes) -> Output,
) -> Output {
    let covariates = read_covariates(request);
    let networks: Vec<_> = given.items().map(|layer| read_network(&layer["network"])).collect();
    let layers = networks.iter().zip(given.items()).map(|(network, layer)| Layer {
        network,
        family: read_family(layer),
        may_switch: layer["maySwitch"].flag(),
        covariates: covariates.as_ref(),
        samples: layer.get("samples").map(Input::number),
    });
    work(&layers.collect::<Vec<_>>(), read_attributes(request, networks[0].sets().sets().len()))
}

fn misfit_to_r(misfit: Option<Misfit>) -> Output {
    optional(misfit, |it| record!(kind = it.kind, measure = it.measure))
}

#[extendr]
fn rust_harmful_misfit(runner: Robj, layers: Input, asked: Input, control: Input) -> List {
    let work = |layers: &[Layer], _| {
        let request = read_request(&asked, Attributes::default());
        misfit_to_r(harmful_misfit(&layers[0], &request, &read_settings(&control)))
    };
    run(runner, || with_layers(&layers, &asked, work))
}

fn spreads_to_r(all: Vec<Spread>) -> Output {
    let (between, total) = (column(&all, |it| it.between), column(&all, |it| it.total));
    record!(between = between, total = total, highest = column(&all, |it| it.highest as f64 + 1.0))
}

/// The layers share their memberships, so only the first has them.
fn layer_to_r((at, layer): (usize, LayerEstimates)) -> Output {
    record!(
        misfit = misfit_to_r(layer.misfit),
        weights = column(&layer.weights, |it| it.pair),
        powers = column(&layer.weights, |it| it.layer),
        estimates = list_of(layer.models, |model| model_to_r(model, at == 0))
    )
}

/// Returns the table of models, and for each layer the estimates of the best or, with `all`, of each.
#[extendr]
fn rust_estimate_blocks(runner: Robj, layers: Input, asked: Input, control: Input) -> List {
    let work = |layers: &[Layer], attributes| {
        let (request, settings) = (read_request(&asked, attributes), read_settings(&control));
        let found = estimate_blocks(layers, &request, &settings);
        let (fits, best, sets) = (&found.fits, &found.fits[found.best], layers[0].network.sets());
        record!(
            blocks = list_of(sets.sets(), |set| counts(fits, |fit| fit.shape().count(set) as u32)),
            degreeCorrected = column(fits, |fit| fit.is_corrected().into()),
            propagated = column(fits, |fit| fit.propagated.into()),
            bound = column(fits, |fit| fit.bound),
            evidence = column(fits, |fit| fit.evidence),
            best = found.best as i32 + 1,
            attributeGain = best.of_attributes.unwrap_or(0.0),
            spreads = list_of(spreads(&request.attributes, sets, &best.tau), spreads_to_r),
            converged = best.converged(&settings),
            levels = list_of(&best.tree.levels, |level| positions(level)),
            layers = list_of(found.layers.into_iter().enumerate(), layer_to_r)
        )
    };
    run(runner, || with_layers(&layers, &asked, work))
}

/// Each of the `layers` has a `model` and a `network`. The `request` has the memberships and any covariates.
#[extendr]
fn rust_check_fit(runner: Robj, layers: Input, request: Input) -> List {
    run(runner, || {
        let (covariates, tau) = (read_covariates(&request), request["tau"].table());
        let read =
            |it: &Input| (read_blocks(&it["model"], &covariates), read_network(&it["network"]));
        let layers: Vec<_> = layers.items().map(read).collect();
        let rows = check(&layers, &tau, request["draws"].count(), request.seed());
        record!(
            layer = counts(&rows, |row| row.layer as u32 + 1),
            statistic = rows.iter().map(|row| row.statistic).collect::<Vec<_>>(),
            observed = column(&rows, |row| row.observed),
            low = column(&rows, |row| row.range[0]),
            high = column(&rows, |row| row.range[1])
        )
    })
}

#[extendr]
fn rust_predict_blocks(runner: Robj, model: Input, pairs: Input, quantity: &str) -> List {
    let quantity = match quantity {
        "mean" => Quantity::Mean,
        "deviation" => Quantity::Deviation,
        "edge" => Quantity::Edge,
        _ => panic!("an unknown quantity"),
    };
    let (count, pair) = pairs.pairs();
    run(runner, || reals(read_model(&model).predict(quantity, count, pair)))
}

#[extendr]
fn rust_rank_blocks(runner: Robj, model: Input, network: Input, request: Input) -> List {
    let top = |among, length| read_model(&model).top(&read_network(&network), among, length);
    run(runner, || ranked(&request, top))
}

#[extendr]
fn rust_block_means(runner: Robj, network: Input, model: Input) -> List {
    run(runner, || {
        let (labels, shape) = (model["labels"].positions(), model["shape"].shape());
        let [means, pairs] = block_means(&read_network(&network), None, &labels, &shape);
        record!(means = matrix(&means), pairs = matrix(&pairs))
    })
}

#[extendr]
fn rust_plug_in_fit(runner: Robj, network: Input, model: Input) -> List {
    run(runner, || {
        let (labels, shape) = (model["labels"].positions(), model["shape"].shape());
        let fit = plug_in_fit(&read_network(&network), read_family(&model), &labels, shape);
        record!(bound = fit.0, variance = fit.1)
    })
}

/// For each pair of blocks: its `mean`, and the `law` of `centre` + `scale` × X, where X has the
/// parameters `first` and `second`. The law is "" where nothing was observed.
#[extendr]
fn rust_cell_posteriors(
    runner: Robj,
    model: Input,
    network: Input,
    biased: bool,
    weights: &[f64],
) -> List {
    let laid_out = |(mean, posterior)| match posterior {
        Posterior::Beta { successes, failures } => ("beta", [mean, successes, failures, 0.0, 1.0]),
        Posterior::Gamma { shape, rate } => ("gamma", [mean, shape, rate, 0.0, 1.0]),
        Posterior::Student { freedom, centre, scale } => ("t", [mean, freedom, 0.0, centre, scale]),
    };
    run(runner, || {
        let weights = [weights[0], weights[1]];
        let cells = read_model(&model).posteriors(&read_network(&network), biased, weights);
        let rows = cells.into_iter().map(|cell| cell.map_or(("", [f64::NAN; 5]), laid_out));
        let (laws, numbers): (Vec<&str>, Vec<[f64; 5]>) = rows.unzip();
        let at = |at: usize| column(&numbers, |row| row[at]);
        record!(
            law = laws,
            mean = at(0),
            first = at(1),
            second = at(2),
            centre = at(3),
            scale = at(4)
        )
    })
}

/// For each term, the `errors` of its slopes, their degrees of `freedom` and any `bounds`. And the `low` and `high`
/// limits of the blocks' means, `reach` standard errors out.
#[extendr]
fn rust_slope_errors(
    runner: Robj,
    model: Input,
    network: Input,
    weights: &[f64],
    reach: f64,
) -> List {
    let of_term = |Errors { of_slopes, bounds, freedom, .. }| {
        let known = |all: &[Option<f64>]| column(all, |it| it.unwrap_or(f64::NAN));
        record!(errors = known(&of_slopes), bounds = known(&bounds), freedom = freedom)
    };
    run(runner, || {
        let model = read_model(&model);
        let errors = model.errors(&read_network(&network), [weights[0], weights[1]], reach);
        let [low, high] = model.wald_limits(&errors, reach);
        let [pairs, sizes] = errors.map(|term| optional(term, of_term));
        record!(pairs = pairs, sizes = sizes, low = matrix(&low), high = matrix(&high))
    })
}

#[extendr]
fn rust_draw_blocks(runner: Robj, model: Input) -> List {
    run(runner, || {
        let blocks = read_blocks(&model, &read_covariates(&model));
        let drawn =
            blocks.draw(&model["labels"].positions(), model["directed"].flag(), model.seed());
        record!(lists = compressed(drawn.edges), x = reals(drawn.values))
    })
}

extendr_module! {
    mod blocks;
    fn rust_estimate_blocks;
    fn rust_predict_blocks;
    fn rust_rank_blocks;
    fn rust_block_means;
    fn rust_plug_in_fit;
    fn rust_cell_posteriors;
    fn rust_slope_errors;
    fn rust_harmful_misfit;
    fn rust_check_fit;
    fn rust_draw_blocks;
}
