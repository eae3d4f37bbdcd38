//! Known labels are classes of the user's, which need not be blocks of any block model. So the fit's memberships
//! are tested on known labels that were held out. If simpler predictors clearly add to them, all are stacked.

use ndarray::{s, Array1, Array2};

use super::{fitted, Layers, Request, LEAST_ATTRIBUTE_GAIN};
use crate::data::{components, Network, Shape};
use crate::limits::LARGE;
use crate::model::labels::attributes::own_axes;
use crate::model::labels::known::{diffused, KnownLabels};
use crate::model::pairs::Memberships;
use crate::model::{most_evident, Estimate, Settings};
use crate::numeric::{logistic_regression, logit, scalars, sigmoid, solve_positive, Table};

const FOLDS: usize = 5;

/// Folds are used until they have held out this many labels.
const ENOUGH_LABELS: usize = 1000;

/// The penalty of a regression on attributes, as a share of a node's mean square.
const RIDGE: f64 = 0.5;

/// For the stack's coefficients.
const WEAK_RIDGE: f64 = 0.05;

/// The first predictors: a constant, the model's log-odds, and the class's share of the known labels. Those need
/// not be a fair sample, which is no fault of the model's.
const OF_THE_MODEL: usize = 3;

/// The ridge regression of the known labels of one set on these axes, at every node.
fn regressed(axes: &Table, cases: &[(usize, usize)], blocks: usize) -> Table {
    let (width, count) = (axes.columns(), cases.len() as f64);
    let own =
        Array2::from_shape_fn((cases.len(), width), |(case, axis)| axes[(cases[case].0, axis)]);
    let centre = own.sum_axis(ndarray::Axis(0)) / count;
    let own = own - &centre;
    let products = own.t().dot(&own);
    let system = &products + Array2::<f64>::eye(width) * (RIDGE * products.diag().sum() / count);
    let of_block = |block: usize| {
        let members = Array1::from_iter(cases.iter().map(|case| f64::from(case.1 == block)));
        solve_positive(system.clone(), own.t().dot(&members))
    };
    let slopes: Vec<Array1<f64>> = (0..blocks).map(of_block).collect();
    let centred =
        Table::from_fn(axes.rows(), width, |node, axis| axes[(node, axis)] - centre[axis]);
    centred.product(&Table::from_fn(width, blocks, |axis, block| slopes[block][axis]))
}

/// What says that a node is in a block, each as a table of nodes by blocks.
fn predictors(
    networks: &[&Network],
    axes: &[Table],
    known: &KnownLabels,
    tau: &Memberships,
) -> Vec<Table> {
    let (sets, shape, own) = (networks[0].sets(), &tau.shape, tau.to_table());
    let cases = |set: usize| {
        Vec::from_iter(sets.range(set).filter_map(|it| Some((it, known.block(it, shape)?))))
    };
    let cases: Vec<_> = sets.sets().map(cases).collect();
    let mut counts = Table::zeros(1, shape.total());
    cases.iter().flatten().for_each(|case| counts[(0, case.1)] += 1.0);
    let shares = |block: usize| {
        (scalars(counts.row(0))[block] + 1.0) / (cases[shape.set_of(block)].len() + 2) as f64
    };
    let of_axes = |axes: &Table| {
        let some = cases.iter().filter(|cases| !cases.is_empty());
        some.map(|cases| regressed(axes, cases, shape.total()))
            .reduce(|a, b| a.zip(&b, |a, b| a + b))
    };
    let plain = [
        own.map(|_| 1.0),
        own.map(|chance| logit(chance.clamp(1e-3, 1.0 - 1e-3))),
        Table::from_fn(own.rows(), own.columns(), |_, block| logit(shares(block))),
        known.propagated(networks, shape),
    ];
    plain.into_iter().chain(axes.iter().filter_map(of_axes)).collect()
}

/// Each known label's fold. The first of each class is never held out, so that no class is lost.
fn folds(known: &KnownLabels, shape: &Shape, nodes: usize) -> Vec<Option<usize>> {
    let mut met = vec![0; shape.total()];
    let mut fold = |block: usize| {
        met[block] += 1;
        (met[block] > 1).then_some((met[block] + block) % FOLDS)
    };
    (0..nodes).map(|node| fold(known.block(node, shape)?)).collect()
}

/// Gives the fit the stack's memberships, if those are clearly better, and the means that go with them.
pub fn restack(layers: &mut Layers, fit: &mut Estimate, request: &Request, settings: &Settings) {
    let Some(known) = layers.known.clone() else { return };
    let (networks, shape) =
        (&Vec::from_iter(layers.data.iter().map(|it| it.network)), fit.shape().clone());
    let (sets, classes) = (networks[0].sets(), &known.least);
    let classes =
        |node: usize| shape.range(sets.set_of(node)).take(classes.count(sets.set_of(node)));
    let folds = folds(&known, &shape, sets.total());
    let tested = folds.iter().flatten().count();
    if tested < FOLDS
        || (0..sets.total()).all(|node| request.known[node].is_some() || classes(node).len() < 2)
    {
        return;
    }
    let own = request
        .attributes
        .iter()
        .any(Option::is_some)
        .then(|| own_axes(networks[0], &request.attributes));
    let axes = Vec::from_iter(own.into_iter().flat_map(|own| [diffused(networks, &own), own]));
    let corrected = Some(fit.is_corrected());
    let request =
        Request { shapes: vec![shape.clone()], corrected, calibrates: false, ..request.clone() };
    let (mut rows, mut answers) = (Vec::new(), Vec::new());
    let used =
        if sets.total() < LARGE { FOLDS * ENOUGH_LABELS } else { ENOUGH_LABELS }.div_ceil(tested);
    for fold in 0..used.min(FOLDS) {
        let kept = request
            .known
            .iter()
            .zip(&folds)
            .map(|(label, own)| label.filter(|_| *own != Some(fold)));
        let training = KnownLabels::new(sets, &kept.collect::<Vec<_>>());
        layers.known = Some(training.clone());
        let fits = fitted(layers, &request, &Settings { restarts: None, ..*settings });
        let found = predictors(networks, &axes, &training, &fits[most_evident(&fits)].tau);
        for node in (0..sets.total()).filter(|&node| folds[node] == Some(fold)) {
            for block in classes(node) {
                rows.extend(found.iter().map(|table| table[(node, block)]));
                answers.push(f64::from(known.block(node, &shape) == Some(block)));
            }
        }
    }
    let found = predictors(networks, &axes, &known, &fit.tau);
    let rows = crate::numeric::with_columns(found.len(), rows);
    let fitted = |count: usize| {
        let (zeros, ridge) = (Array1::zeros(count), Array1::from_elem(count, WEAK_RIDGE));
        logistic_regression(
            rows.slice(s![.., ..count]),
            |row| (answers[row], 1.0),
            [&zeros, &zeros, &ridge],
        )
    };
    layers.known = Some(known.clone());
    let (weights, value) = fitted(found.len());
    if value < fitted(OF_THE_MODEL).1 + LEAST_ATTRIBUTE_GAIN * (found.len() - OF_THE_MODEL) as f64 {
        return;
    }
    // The stack has learnt from nodes that have known labels around them, or attributes.
    let mut reached = vec![!axes.is_empty(); sets.total()];
    for members in components(networks)
        .into_iter()
        .filter(|it| it.iter().any(|&node| request.known[node].is_some()))
    {
        members.into_iter().for_each(|node| reached[node] = true);
    }
    // The stack shares out the classes' part of a node's memberships. Further blocks keep theirs.
    let tau = Memberships::from_rows(shape.clone(), sets.total(), |node, row| {
        fit.tau.for_each(node, |block, share| row[block] = share);
        let chance = |block| {
            sigmoid(found.iter().zip(&weights).map(|(it, weight)| it[(node, block)] * weight).sum())
        };
        let scale = classes(node).map(|block| row[block]).sum::<f64>()
            / classes(node).map(chance).sum::<f64>();
        classes(node)
            .filter(|_| reached[node] && request.known[node].is_none())
            .for_each(|block| row[block] = scale * chance(block));
    });
    let Estimate { tau, terms, tree, .. } =
        layers.model_like(fit.is_corrected(), &fit.terms).0.at(tau);
    (fit.tau, fit.terms, fit.tree) = (tau, terms, tree);
}
