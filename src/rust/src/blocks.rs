//! Entry points for block models of any family.

use varsbm_core::attributes::{spreads, Spread};
use varsbm_core::blocks::{block_means, check, estimate_blocks, plug_in_fit, Errors, LabelModel};
use varsbm_core::blocks::{Layer, LayerEstimates, Quantity, Request, Weights};
use varsbm_core::{posterior::Draws, Misfit, Posterior};

use crate::block_model::{model_to_r, read_blocks, read_family, read_model};
use crate::covariates::{read_attributes, read_covariates};
use crate::input::Input;
use crate::misssbm::read_settings;
use crate::network::{read_network, valued};
use crate::output::{column, counts, list_of, matrix, optional, positions, reals, record, Output};

/// Each of the `given` layers has a `network`, a `family`, and any `maySwitch`, `samples` and covariates. Either
/// all or none have their `weights` and their `powers`, by term. In the request, a label that is not `known` is 0.
pub fn with_layers(
    given: &Input,
    request: &Input,
    work: impl FnOnce(&[Layer], Request) -> Output,
) -> Output {
    let covariates: Vec<_> = given.items().map(read_covariates).collect();
    let networks: Vec<_> = given.items().map(|layer| read_network(&layer["network"])).collect();
    let layers = networks.iter().zip(given.items()).zip(&covariates).map(
        |((network, layer), covariates)| Layer {
            network,
            family: read_family(layer),
            may_switch: layer["maySwitch"].flag(),
            covariates: covariates.as_ref(),
            samples: layer.get("samples").map(Input::number),
        },
    );
    let weights = |layer: &Input| {
        let both = layer.get("weights")?.reals().iter().zip(layer["powers"].reals());
        Some(both.map(|(&pair, &layer)| Weights { pair, layer }).collect())
    };
    let known = request.get("known").map_or(&[][..], Input::integers).iter();
    let request = Request {
        known: known.map(|&label| (label as usize).checked_sub(1)).collect(),
        weights: given.items().map(weights).collect(),
        all: request["all"].flag(),
        corrected: request.get("degreeCorrected").map(Input::flag),
        keeps_totals: request["keepsTotals"].flag(),
        shapes: request["shapes"].items().map(Input::shape).collect(),
        most_blocks: request.get("mostBlocks").map_or(0, Input::count),
        attributes: read_attributes(request, networks[0].sets().sets().len()),
        calibrates: request["calibrates"].flag(),
    };
    work(&layers.collect::<Vec<_>>(), request)
}

pub fn misfit_to_r(misfit: Option<Misfit>) -> Output {
    optional(misfit, |it| record!(kind = it.kind, measure = it.measure))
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
pub fn fit(layers: &Input, request: &Input, control: &Input) -> Output {
    with_layers(layers, request, |layers, request| {
        let settings = read_settings(control);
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
            persistence = found.persistence,
            steps = optional(best.joint.as_ref(), |it| matrix(&it.counts)),
            moves = optional(best.joint.as_ref(), |it| reals(it.moves.clone())),
            levels = list_of(&best.tree.levels, |level| positions(level)),
            layers = list_of(found.layers.into_iter().enumerate(), layer_to_r)
        )
    })
}

/// Each of the `layers` has a `model` and a `network`. The `request` has the memberships, and the number of
/// `checks` that share the false alarms.
pub fn check_fit(layers: &Input, request: &Input) -> Output {
    let tau = request["tau"].table();
    let read = |it: &Input| {
        (read_blocks(&it["model"], &read_covariates(&it["model"])), read_network(&it["network"]))
    };
    let layers: Vec<_> = layers.items().map(read).collect();
    let rows =
        check(&layers, &tau, request["draws"].count(), request["checks"].number(), request.seed());
    record!(
        layer = counts(&rows, |row| row.layer as u32 + 1),
        statistic = rows.iter().map(|row| row.statistic).collect::<Vec<_>>(),
        observed = column(&rows, |row| row.observed),
        low = column(&rows, |row| row.range[0]),
        high = column(&rows, |row| row.range[1])
    )
}

pub fn predict(model: &Input, pairs: &Input, quantity: &Input) -> Output {
    let quantity = match quantity.text() {
        "mean" => Quantity::Mean,
        "deviation" => Quantity::Deviation,
        _ => Quantity::Edge,
    };
    let (count, pair) = pairs.pairs();
    reals(read_model(model).predict(quantity, count, pair))
}

pub fn means(network: &Input, model: &Input) -> Output {
    let (labels, shape) = (model["labels"].positions(), model["shape"].shape());
    let [means, pairs] = block_means(&read_network(network), None, &labels, &shape);
    record!(means = matrix(&means), pairs = matrix(&pairs))
}

pub fn plug_in(network: &Input, model: &Input) -> Output {
    let (labels, shape) = (model["labels"].positions(), model["shape"].shape());
    let fit = plug_in_fit(&read_network(network), read_family(model), &labels, shape);
    record!(bound = fit.0, variance = fit.1)
}

/// For each pair of blocks: its `law`, which is "" where nothing was observed, and five `numbers`. Those are its mean,
/// the two parameters of a variable X of that law, and the centre and scale that turn X into the mean.
pub fn cell_posteriors(model: &Input, network: &Input) -> Output {
    let laid_out = |(mean, posterior)| match posterior {
        Posterior::Beta { successes, failures } => ("beta", [mean, successes, failures, 0.0, 1.0]),
        Posterior::Gamma { shape, rate } => ("gamma", [mean, shape, rate, 0.0, 1.0]),
        Posterior::Student { freedom, centre, scale } => ("t", [mean, freedom, 0.0, centre, scale]),
    };
    let (biased, weights) = (model["biased"].flag(), [0, 1].map(|at| model["weights"].reals()[at]));
    let cells = read_model(model).posteriors(&read_network(network), biased, weights);
    let rows = cells.into_iter().map(|cell| cell.map_or(("", [f64::NAN; 5]), laid_out));
    let (laws, numbers): (Vec<&str>, Vec<[f64; 5]>) = rows.unzip();
    record!(law = laws, numbers = reals(numbers.concat()))
}

/// For each term, the `errors` of its slopes, their degrees of `freedom` and any `bounds`. And the `low` and `high`
/// limits of the blocks' means, `reach` standard errors out.
pub fn slope_errors(model: &Input, network: &Input, weights: &[f64], reach: f64) -> Output {
    let of_term = |Errors { of_slopes, bounds, freedom, .. }| {
        let known = |all: &[Option<f64>]| column(all, |it| it.unwrap_or(f64::NAN));
        record!(errors = known(&of_slopes), bounds = known(&bounds), freedom = freedom)
    };
    let model = read_model(model);
    let errors = model.errors(&read_network(network), [weights[0], weights[1]], reach);
    let [low, high] = model.wald_limits(&errors, reach);
    let [pairs, sizes] = errors.map(|term| optional(term, of_term));
    record!(pairs = pairs, sizes = sizes, low = matrix(&low), high = matrix(&high))
}

pub fn draw(model: &Input) -> Output {
    let blocks = read_blocks(model, &read_covariates(model));
    valued(blocks.draw(&model["labels"].positions(), model["directed"].flag(), None, model.seed()))
}

pub fn read_draws(request: &Input) -> Draws {
    let tau = request["tau"].memberships(request["shape"].shape());
    let (count, chains) = (request["draws"].count(), request["chains"].count());
    Draws { tau, count, chains, seed: request.seed() }
}

/// The labels of each draw; `with_models`, its `labels` and the `estimates` of each layer without their memberships.
pub fn sample(given: &Input, request: &Input, with_models: bool) -> Output {
    let draws = read_draws(request);
    with_layers(given, request, |layers, request| {
        let model = LabelModel { layers, request };
        if !with_models {
            return list_of(model.labels(&draws), |labels| positions(&labels));
        }
        list_of(model.models(&draws, |it| model_to_r(it, false)), |(labels, models)| {
            record!(labels = positions(&labels), estimates = list_of(models, |it| it))
        })
    })
}
