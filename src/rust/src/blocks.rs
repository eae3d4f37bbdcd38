//! Entry points for block models of any family.

use extendr_api::prelude::*;
use varsbm_core::attributes::{spreads, Spread};
use varsbm_core::blocks::{
    block_means, check, estimate_blocks, harmful_misfit, plug_in_fit, Errors, Layer,
    LayerEstimates, Quantity, Request,
};
use varsbm_core::{Misfit, Posterior};

use crate::attributes::attributes_reader;
use crate::block_model::{blocks_reader, layer_reader, model_reader, read_family, LaidOut};
use crate::convert::{
    column, integers, list_of, lists_to_r, positions, read_shape, reals, run, zero_based, Fields,
    MatrixRef, NetworkRef, Pairs,
};
use crate::covariates::read_covariates;
use crate::fit::read_settings;
use crate::predict::{links_to_r, read_ranking};

fn read_request(request: &Robj) -> Request {
    Request {
        all: request.flag("all"),
        corrected: request.optional("degreeCorrected").map(|_| request.flag("degreeCorrected")),
        keeps_totals: request.flag("keepsTotals"),
        shapes: request.items("shapes").iter().map(read_shape).collect(),
        most_blocks: request.count("mostBlocks"),
        attributes: Default::default(),
        calibrates: !request.flag("all"),
    }
}

/// `layers` is a list, each of whose entries has a `network`, a `family`, `maySwitch` and any `samples`. They
/// share the covariates of the `request`.
pub fn layers_reader<'a, T>(
    layers: &Robj,
    request: &Robj,
    work: impl FnOnce(&[Layer]) -> T + Send + 'a,
) -> impl FnOnce() -> T + Send + 'a {
    let read = |layer: Robj| {
        let (may_switch, samples) = (layer.flag("maySwitch"), layer.optional_number("samples"));
        (NetworkRef::read(&layer.field("network")), read_family(&layer), may_switch, samples)
    };
    let given: Vec<_> = layers.as_list().expect("a list").values().map(read).collect();
    let held = read_covariates(request);
    move || {
        let covariates = held.as_ref();
        let networks: Vec<_> = given.iter().map(|layer| layer.0.network()).collect();
        let layers = networks.iter().zip(given);
        work(
            &layers
                .map(|(network, (_, family, may_switch, samples))| Layer {
                    network,
                    family,
                    may_switch,
                    covariates,
                    samples,
                })
                .collect::<Vec<_>>(),
        )
    }
}

pub fn set_count(layers: &Robj) -> usize {
    let first = layers.as_list().and_then(|it| it.elt(0).ok()).expect("a layer");
    NetworkRef::read(&first.field("network")).sets()
}

fn misfit_to_r(misfit: Option<Misfit>) -> Robj {
    misfit.map_or_else(|| ().into(), |it| list!(kind = it.kind, measure = it.measure).into())
}

#[extendr]
fn rust_harmful_misfit(runner: Robj, layers: Robj, asked: Robj, control: Robj) -> List {
    let (request, settings) = (read_request(&asked), read_settings(&control));
    let work = layers_reader(&layers, &asked, |layers| {
        Ok(harmful_misfit(&layers[0], &request, &settings))
    });
    run(&runner, work, misfit_to_r)
}

/// Returns the table of models, and for each layer the estimates of the best or, with `all`, of each.
#[extendr]
fn rust_estimate_blocks(runner: Robj, layers: Robj, asked: Robj, control: Robj) -> List {
    let (request, settings) = (read_request(&asked), read_settings(&control));
    let attributes = attributes_reader(&asked, set_count(&layers));
    let work = layers_reader(&layers, &asked, |layers| {
        let request = Request { attributes: attributes(), ..request };
        let mut found = estimate_blocks(layers, &request, &settings);
        let spreads =
            spreads(&request.attributes, layers[0].network.sets(), &found.fits[found.best].tau);
        // The layers share their memberships.
        let laid_out = |(at, layer): (usize, &mut LayerEstimates)| {
            layer.models.drain(..).map(|model| LaidOut::new(model, at == 0)).collect()
        };
        let models: Vec<Vec<LaidOut>> = found.layers.iter_mut().enumerate().map(laid_out).collect();
        Ok((models, spreads, found))
    });
    run(&runner, work, |(models, spreads, found)| {
        let of_set = |all: Vec<Spread>| {
            list!(
                between = column(&all, |it| it.between),
                total = column(&all, |it| it.total),
                highest = column(&all, |it| it.highest as f64 + 1.0)
            )
            .into()
        };
        let of_layer = |(layer, models): (&LayerEstimates, &Vec<LaidOut>)| {
            list!(
                misfit = misfit_to_r(layer.misfit),
                weights = column(&layer.weights, |it| it.pair),
                powers = column(&layer.weights, |it| it.layer),
                estimates = List::from_values(models.iter().map(LaidOut::to_r))
            )
        };
        let (fits, best) = (&found.fits, &found.fits[found.best]);
        list!(
            blocks = list_of(best.shape().sets(), |set| integers(
                fits.iter().map(|it| it.shape().count(set) as u32)
            )),
            degreeCorrected = column(fits, |fit| fit.is_corrected().into()),
            propagated = column(fits, |fit| fit.propagated.into()),
            bound = column(fits, |fit| fit.bound),
            evidence = column(fits, |fit| fit.evidence),
            best = found.best as i32 + 1,
            attributeGain = best.of_attributes.unwrap_or(0.0),
            spreads = list_of(spreads, of_set),
            converged = best.converged(&settings),
            levels = list_of(&best.tree.levels, |level| positions(level)),
            layers = List::from_values(found.layers.iter().zip(&models).map(of_layer))
        )
        .into()
    })
}

/// Each of the `layers` has a `model` and a `network`. The `request` has the memberships and any covariates.
#[extendr]
fn rust_check_fit(runner: Robj, layers: Robj, request: Robj) -> List {
    let read = |layer: Robj| {
        (layer_reader(&layer.field("model")), NetworkRef::read(&layer.field("network")))
    };
    let layers: Vec<_> = layers.as_list().expect("a list").values().map(read).collect();
    let (tau, covariates) = (MatrixRef::read(&request.field("tau")), read_covariates(&request));
    let (draws, seed) = (request.count("draws"), request.seed());
    run(
        &runner,
        || {
            let layers =
                layers.into_iter().map(|(blocks, it)| (blocks(covariates.clone()), it.network()));
            Ok(check(&layers.collect::<Vec<_>>(), &tau.table(), draws, seed))
        },
        |rows| {
            list!(
                layer = integers(rows.iter().map(|row| row.layer as u32 + 1)),
                statistic = rows.iter().map(|row| row.statistic).collect::<Vec<_>>(),
                observed = column(&rows, |row| row.observed),
                low = column(&rows, |row| row.range[0]),
                high = column(&rows, |row| row.range[1])
            )
            .into()
        },
    )
}

#[extendr]
fn rust_predict_blocks(runner: Robj, model: Robj, pairs: Robj, quantity: &str) -> List {
    let (model, pairs) = (model_reader(&model), Pairs::read(&pairs));
    let quantity = match quantity {
        "mean" => Quantity::Mean,
        "deviation" => Quantity::Deviation,
        "edge" => Quantity::Edge,
        _ => panic!("an unknown quantity"),
    };
    let work = || Ok(model().predict(quantity, pairs.count(), |pair| pairs.get(pair)));
    run(&runner, work, |values| reals(&values))
}

#[extendr]
fn rust_rank_blocks(runner: Robj, model: Robj, network: Robj, request: Robj) -> List {
    let (model, network, (among, length)) =
        (model_reader(&model), NetworkRef::read(&network), read_ranking(&request));
    run(&runner, || Ok(model().top(&network.network(), among, length)), links_to_r)
}

#[extendr]
fn rust_block_means(runner: Robj, network: Robj, model: Robj) -> List {
    let network = NetworkRef::read(&network);
    let (labels, shape) = (zero_based(model.integers("labels")), model.shape("shape"));
    run(
        &runner,
        || {
            Ok(block_means(&network.network(), None, &labels, &shape)
                .map(|table| table.to_column_major()))
        },
        |[means, pairs]| list!(means = reals(&means), pairs = reals(&pairs)).into(),
    )
}

#[extendr]
fn rust_plug_in_fit(runner: Robj, network: Robj, model: Robj) -> List {
    let (network, family) = (NetworkRef::read(&network), read_family(&model));
    let (labels, shape) = (zero_based(model.integers("labels")), model.shape("shape"));
    run(
        &runner,
        || Ok(plug_in_fit(&network.network(), family, &labels, shape)),
        |(bound, shared)| list!(bound = bound, variance = shared).into(),
    )
}

/// For each pair of blocks: its `mean`, and the `law` of `centre` + `scale` × X, where X has the
/// parameters `first` and `second`. The law is "" where nothing was observed.
#[extendr]
fn rust_cell_posteriors(
    runner: Robj,
    model: Robj,
    network: Robj,
    biased: bool,
    weights: Vec<f64>,
) -> List {
    let (model, network) = (model_reader(&model), NetworkRef::read(&network));
    let laid_out = |cell: Option<(f64, Posterior)>| match cell {
        None => ("", [f64::NAN; 5]),
        Some((mean, Posterior::Beta { successes, failures })) => {
            ("beta", [mean, successes, failures, 0.0, 1.0])
        }
        Some((mean, Posterior::Gamma { shape, rate })) => ("gamma", [mean, shape, rate, 0.0, 1.0]),
        Some((mean, Posterior::Student { freedom, centre, scale })) => {
            ("t", [mean, freedom, 0.0, centre, scale])
        }
    };
    run(
        &runner,
        || Ok(model().posteriors(&network.network(), biased, [weights[0], weights[1]])),
        |cells| {
            let (laws, numbers): (Vec<&str>, Vec<[f64; 5]>) =
                cells.into_iter().map(laid_out).unzip();
            let [mean, first, second, centre, scale] =
                std::array::from_fn(|at| column(&numbers, |row| row[at]));
            list!(
                law = laws,
                mean = mean,
                first = first,
                second = second,
                centre = centre,
                scale = scale
            )
            .into()
        },
    )
}

/// For each term, the `errors` of its slopes, their degrees of `freedom` and any `bounds`. And the `low` and `high`
/// limits of the blocks' means, `reach` standard errors out.
#[extendr]
fn rust_slope_errors(
    runner: Robj,
    model: Robj,
    network: Robj,
    weights: Vec<f64>,
    reach: f64,
) -> List {
    let (model, network) = (model_reader(&model), NetworkRef::read(&network));
    let work = || {
        let model = model();
        let errors = model.errors(&network.network(), [weights[0], weights[1]], reach);
        Ok((model.wald_limits(&errors, reach).map(|table| table.to_column_major()), errors))
    };
    run(&runner, work, |([low, high], terms)| {
        let of_term = |term: Option<Errors>| {
            term.map_or_else(List::default, |Errors { of_slopes, bounds, freedom, .. }| {
                let [errors, bounds] =
                    [of_slopes, bounds].map(|all| column(&all, |it| it.unwrap_or(f64::NAN)));
                list!(errors = errors, bounds = bounds, freedom = freedom)
            })
        };
        let [pairs, sizes] = terms.map(of_term);
        list!(pairs = pairs, sizes = sizes, low = reals(&low), high = reals(&high)).into()
    })
}

#[extendr]
fn rust_draw_blocks(runner: Robj, model: Robj) -> List {
    let (labels, directed, seed) =
        (zero_based(model.integers("labels")), model.flag("directed"), model.seed());
    let blocks = blocks_reader(&model);
    run(
        &runner,
        || Ok(blocks().draw(&labels, directed, seed)),
        |drawn| list!(lists = lists_to_r(&drawn.edges), x = reals(&drawn.values)).into(),
    )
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
