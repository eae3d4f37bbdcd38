//! Block models of any family, with or without node effects, chosen by their evidence.

mod correlated;
mod data;
mod dependence;
mod draws;
mod groups;
mod intervals;

mod label_slack;
mod layers;
mod pilot;
mod plug_in;
mod slope_errors;
mod stacking;
#[cfg(test)]
mod tests;
mod waves;

use std::sync::Arc;

use crate::data::{Relation, Shape};
use crate::infer::posterior::calibrate;
use crate::limits::{FEW_BLOCKS, LARGE, SMALL_WORK};
use crate::model::labels::attributes::{smoothed_axes, Attributes, BlockPrior};
use crate::model::law::Misfit;
use crate::model::offset::effects::are_graded;
use crate::model::offset::slopes::slopes_moved;
use crate::model::{most_evident, Estimate, Model, Settings};
use crate::numeric::argmax;
use crate::parallel;
use crate::search::start::Embedding;
use crate::search::{
    coarse, keep_best, suits_propagation, with_attributes, Faint, Goal, NestedLabels,
};
use groups::groups_of_means;
use layers::Layers;

pub use crate::model::family::Family;
pub use crate::model::scores::with_positive_sizes;
pub use crate::summary::check::check;
pub use crate::summary::fitted::{BlockModel, Blocks, Quantity};
pub use crate::summary::sizes::Sizes;
pub use dependence::Weights;
pub use draws::LabelModel;
pub use layers::Layer;
pub use plug_in::{block_means, plug_in_fit};
pub use slope_errors::Errors;

/// EM and belief propagation add less than this to the evidence, for each node.
const MOST_FAINT_GAIN: f64 = 0.3;

/// Attributes are used only if they make the labels twenty times as likely. Noise seldom does.
const LEAST_ATTRIBUTE_GAIN: f64 = 3.0;

/// Effects are graded if they explain this much more than a few levels of degree do, plus this share
/// of what the blocks gain.
const LEAST_GRADED_GAIN: f64 = 5.0;
const GRADED_SHARE: f64 = 0.01;

/// The attributes are averaged over surroundings of these radii, in rounds of two steps.
const ROUNDS: [usize; 2] = [1, 4];
/// A search is made again at most this often, with the slopes that the last one found.
const MOST_REPEATS: usize = 2;

/// The models to compare.
#[derive(Clone, Default)]
pub struct Request {
    /// Whether every model is wanted, and not only the best.
    pub all: bool,
    /// Whether the nodes have effects; `None` tries both.
    pub corrected: Option<bool>,
    /// Whether sizes may get node effects for the sake of their totals, even in a model that has none.
    pub keeps_totals: bool,
    /// Empty if the shape is to be found. A count of 0 leaves only that set's to be found.
    pub shapes: Vec<Shape>,
    pub most_blocks: usize,
    pub attributes: Attributes,
    /// See `LabelPrior::known`; empty if no label is. The shapes must then hold them.
    pub known: Vec<Option<usize>>,
    /// By layer and term, unless they are to be found.
    pub weights: Option<Vec<Vec<Weights>>>,
    /// Whether the best model's memberships are to be probabilities, which those of EM are not.
    pub calibrates: bool,
}

pub struct Comparison {
    /// Those without node effects first.
    pub fits: Vec<Estimate>,
    /// The position of the one with most evidence.
    pub best: usize,
    pub layers: Vec<LayerEstimates>,
    /// Over waves, the correlation of a pair with itself in the next wave, beyond what that fit explains.
    pub persistence: f64,
}

pub struct LayerEstimates {
    /// The model of the best fit or, if all were requested, of each.
    pub models: Vec<BlockModel>,
    /// Why the weighted family took over, if it did.
    pub misfit: Option<Misfit>,
    /// By term.
    pub weights: Vec<Weights>,
}

impl Comparison {
    pub fn best_model(&self, layer: usize) -> &BlockModel {
        let models = &self.layers[layer].models;
        &models[if models.len() == 1 { 0 } else { self.best }]
    }
}

/// One model, with or without effects, and its fits.
struct Candidates<'a> {
    model: Model<'a>,
    /// Whether it has effects that are all but equal, or that do not pay for themselves with one block.
    even: bool,
    fits: Vec<Estimate>,
}

impl Candidates<'_> {
    fn best(&self) -> &Estimate {
        &self.fits[most_evident(&self.fits)]
    }

    /// The least evidence from which EM or belief propagation could pass its best fit.
    fn reachable(&self) -> f64 {
        self.best().evidence - MOST_FAINT_GAIN * self.model.network.nodes() as f64
    }

    /// Whether degrees form a gradient inside its blocks. Without effects, a model could follow that only
    /// by sorting the nodes by degree, which is slow and hides how they link.
    fn has_graded_effects(&self) -> bool {
        let (model, best) = (&self.model, self.best());
        let fit = model.fit(best.tau.clone(), &model.likelihood, 0.0);
        // Beside blocks that gain far more, a slight gradient does not decide between the models.
        let needed = LEAST_GRADED_GAIN + GRADED_SHARE * (best.evidence - self.fits[0].evidence);
        are_graded(&fit, &model.counting_terms(), needed)
    }
}

/// Belief propagation raises the evidence by more than effects may, so both models get it or neither.
fn add_faint_blocks(
    searched: &mut [Candidates],
    hints: &[Embedding],
    request: &Request,
    settings: &Settings,
) {
    let (network, given) = (searched[0].model.network, !request.shapes.is_empty());

    let reachable = searched.iter().map(Candidates::reachable).fold(f64::MIN, f64::max);
    let small = network.nodes() < LARGE;
    // With K given, an even model left as it is could win just by leaving its blocks empty.
    let with_even = searched.len() == 1 || given && small;
    let suited = |it: &&mut Candidates| {
        (with_even || !it.even) && it.best().evidence >= reachable && suits_propagation(&it.model)
    };
    let models: Vec<&mut Candidates> = searched.iter_mut().filter(suited).collect();
    // Told how many blocks to find, EM may spend them on a few odd nodes, and be sure of those.
    let may_miss = models.iter().any(|it| {
        let (model, fit) = (&it.model, it.best());
        let gain = || fit.bound - model.one_block().bound;
        fit.may_miss_blocks(network) || given && gain() < MOST_FAINT_GAIN * network.nodes() as f64
    });
    // On a small network it is cheap to count the blocks, in case sure ones hide faint ones.
    let wanted = may_miss || small && !given;
    if !wanted || settings.max_iterations == 0 {
        return;
    }
    parallel::map(models, |Candidates { model, fits, .. }| {
        let faint = Faint::new(model, hints, settings);
        // The Bethe Hessian would count each site's blocks anew.
        if given || network.relation.has_separate_sites() {
            faint.improve(fits);
        } else {
            faint.search(request.most_blocks, fits);
            keep_best(&[], fits);
        }
    });
}

pub fn estimate_blocks(layers: &[Layer], request: &Request, settings: &Settings) -> Comparison {
    let coarse = |layer: &Layer| layer.may_switch.then(|| pilot::misfit(layer, None, settings))?;
    let mut misfits: Vec<Option<Misfit>> = layers.iter().map(coarse).collect();
    let compared = |misfits: &[Option<Misfit>]| {
        let switched = |at: usize| misfits[at].map_or(layers[at], |_| layers[at].weighted());
        compare(&Vec::from_iter((0..layers.len()).map(switched)), request, settings)
    };
    let (mut found, mut cleared) = (compared(&misfits), false);
    for (at, misfit) in misfits.iter_mut().enumerate() {
        let Some(coarse) = *misfit else { continue };
        *misfit = confirmed(&layers[at], found.best_model(at), coarse, settings);
        cleared |= misfit.is_none();
    }
    if cleared {
        drop(found);
        found = compared(&misfits);
    }
    found.layers.iter_mut().zip(misfits).for_each(|(layer, misfit)| layer.misfit = misfit);
    found
}

/// How the layer's family fails to fit even with the blocks of this weighted model, if it does.
fn confirmed(
    layer: &Layer,
    model: &BlockModel,
    coarse: Misfit,
    settings: &Settings,
) -> Option<Misfit> {
    match pilot::has_rare_edges(model, layer.network) {
        true => Some(coarse),
        false => pilot::misfit(layer, Some(&model.tau), settings),
    }
}

/// How the layer's family fails to fit, if that does harm. It never searches in that family.
pub fn harmful_misfit(layer: &Layer, request: &Request, settings: &Settings) -> Option<Misfit> {
    let harmful = |misfit: &Misfit| misfit.harmful;
    let coarse = pilot::misfit(layer, None, settings).filter(harmful)?;
    // More blocks than the coarse fit has might explain it.
    match request.shapes.iter().map(Shape::most).max() {
        Some(most) if most <= FEW_BLOCKS => Some(coarse),
        _ => {
            let found = compare(&[layer.weighted()], request, settings);
            confirmed(layer, found.best_model(0), coarse, settings).filter(harmful)
        }
    }
}

fn fitted_and_weighed(
    layers: &mut Layers,
    request: &Request,
    settings: &Settings,
) -> Vec<Estimate> {
    let fits = fitted(layers, request, settings);
    // The coarse fit may have had too few blocks to explain why pairs seem to repeat each other.
    let raised = || dependence::raised(layers, &fits[most_evident(&fits)]);
    let Some(higher) = request.weights.is_none().then(raised).flatten() else { return fits };
    layers.set_weights(higher);
    fitted(layers, request, settings)
}

fn compare(given: &[Layer], request: &Request, settings: &Settings) -> Comparison {
    let mut layers = Layers::requested(given, request, settings);
    let of_waves = given[0].network.relation.waves.is_some();
    let (mut fits, persistence) = match of_waves {
        true => waves::fitted(given[0], &mut layers, request, settings),
        false => (fitted_and_weighed(&mut layers, request, settings), 0.0),
    };
    let best = most_evident(&fits);
    if request.calibrates && settings.max_iterations > 0 && !of_waves {
        stacking::restack(&mut layers, &mut fits[best], request, settings);
    }
    if !layers.data.iter().any(|data| data.counts_events()) {
        let Estimate { terms, tau, tree, .. } = &mut fits[best];
        let directed = given.iter().any(|layer| layer.network.directed());
        let ends = layers.model(false).0.network.relation.ends;
        let relation = Relation { ends, ..Relation::across(tau.shape.clone()) };
        *tree = groups_of_means(&terms[0].means, relation, directed, settings);
    }
    let wanted = if request.all { &fits[..] } else { &fits[best..=best] };
    let of_layer = |at: usize| LayerEstimates {
        models: wanted.iter().map(|fit| layers.fitted(fit, at, request.keeps_totals)).collect(),
        misfit: None,
        weights: layers.data[at].weights.clone(),
    };
    Comparison { layers: (0..given.len()).map(of_layer).collect(), fits, best, persistence }
}

/// Adds the fits that the nodes' attributes improve.
fn add_attributes(searched: &mut [Candidates], request: &Request, goal: &Goal) {
    let network = searched[0].model.network;
    // On a large network, sure labels leave the attributes nothing to find.
    let count = if network.nodes() < LARGE {
        ROUNDS.len()
    } else {
        usize::from(searched[0].best().may_miss_blocks(network))
    };
    let of_rounds = |&rounds| {
        Embedding::of_points(
            smoothed_axes(network, &request.attributes, rounds),
            network.sets().clone(),
        )
    };
    let hints: Arc<[Embedding]> = ROUNDS[..count].iter().map(of_rounds).collect();
    let mut found = parallel::map(&*searched, |Candidates { model, even, fits }| {
        let model = with_prior(model, &request.attributes);
        let wanted = |&(at, fit): &(usize, &Estimate)| {
            if goal.shapes.is_empty() {
                at == most_evident(fits)
            } else {
                fit.shape().most() > 1
            }
        };
        let fits = parallel::map(fits.iter().enumerate().filter(wanted), |(_, fit)| {
            with_attributes(&model, fit, &hints, goal)
        });
        Candidates { model, even: *even, fits }
    });
    if found.iter().all(|it| !it.fits.is_empty()) {
        add_faint_blocks(&mut found, &hints, request, goal.settings);
    }
    for (Candidates { fits, .. }, mut more) in
        searched.iter_mut().zip(found.into_iter().map(|it| it.fits).collect::<Vec<_>>())
    {
        more.retain(|fit| {
            fit.of_attributes > Some(LEAST_ATTRIBUTE_GAIN)
                && fits.iter().all(|old| old.shape() != fit.shape() || old.evidence < fit.evidence)
        });
        fits.retain(|fit| more.iter().all(|it| it.shape() != fit.shape()));
        fits.extend(more);
        keep_best(goal.shapes, fits);
    }
}

/// Gives the fit of most evidence the memberships that chains find.
fn calibrate_best(searched: &mut [Candidates], attributes: &Attributes, seed: u64) {
    let evidences: Vec<f64> = searched.iter().map(|it| it.best().evidence).collect();
    let Candidates { model, fits, .. } = &mut searched[argmax(&evidences)];
    let at = most_evident(fits);
    let attributed = fits[at].of_attributes.map(|_| with_prior(model, attributes));
    calibrate(attributed.as_ref().unwrap_or(model), &mut fits[at], seed);
}

fn with_prior<'a>(model: &Model<'a>, attributes: &Attributes) -> Model<'a> {
    model.with_prior(Box::new(BlockPrior::new(model.network, attributes)))
}

/// The fits of one model, and the hard labels that they came from. Those go on from any `start`.
fn searched<'a>(
    layers: &'a Layers,
    (mut model, even): (Model<'a>, bool),
    goal: &Goal,
    start: Option<&NestedLabels>,
) -> (Candidates<'a>, Option<NestedLabels>) {
    let like = |fit: &Estimate| layers.model_like(fit.is_corrected(), &fit.terms).0;
    // Covariates that go with the blocks have other slopes under one block.
    if layers.has_covariates && goal.shapes.iter().all(|shape| shape.most() > 1) {
        let rough = coarse(&model, pilot::coarse_blocks(model.network), goal.settings);
        if slopes_moved(&model, &rough) {
            model = like(&rough);
        }
    }
    let (mut fits, labels) = goal.run(&model, start);
    for _ in 0..MOST_REPEATS {
        let best = &fits[most_evident(&fits)];
        if !(layers.has_covariates && slopes_moved(&model, best)) {
            break;
        }
        model = like(best);
        fits.extend(goal.run(&model, labels.as_ref()).0);
        keep_best(goal.shapes, &mut fits);
    }
    (Candidates { model, even, fits }, labels)
}

/// The fits without node effects, and then those with them.
fn fitted(layers: &Layers, request: &Request, settings: &Settings) -> Vec<Estimate> {
    if let Some(matrices) = layers.correlations() {
        return correlated::fitted(layers, &matrices, request, settings);
    }
    let (shapes, most) = (&request.shapes, request.most_blocks);
    let goal = &Goal { shapes, most, settings, hopeless: f64::MIN };
    let made =
        |corrected: bool| (request.corrected != Some(!corrected)).then(|| layers.model(corrected));
    let (mut found, mut baseline) = (Vec::new(), None);
    match rayon::join(|| made(false), || made(true)) {
        // Unless such effects pay, a search with them would only find the plain model's blocks again.
        (Some(plain), Some((model, true))) if model.counts_events() => {
            let plain = searched(layers, plain, goal, None).0;
            let best = plain.best();
            let fit =
                model.finished(&mut model.fit(best.tau.clone(), &model.likelihood, 0.0), settings);
            let mut fits =
                if fit.evidence > best.evidence { goal.run(&model, None).0 } else { Vec::new() };
            fits.push(fit);
            keep_best(goal.shapes, &mut fits);
            found.extend([plain, Candidates { model, even: true, fits }]);
        }
        (Some(plain), Some(corrected)) => {
            let (mut corrected, labels) = searched(layers, corrected, goal, None);
            // Between sites, being busy is a role that can be shared. So where both searches are cheap, the evidence decides.
            let decides =
                plain.0.network.relation.has_separate_sites() && plain.0.sweep_work(1) < SMALL_WORK;
            if !decides && corrected.has_graded_effects() {
                baseline = request.shapes.is_empty().then(|| coarse(&plain.0, 1, settings));
            } else {
                let start = labels.as_ref().filter(|_| corrected.model.counts_events());
                // EM also gains the entropy of unobserved nodes; and with covariates, a better likelihood.
                let entropy = corrected.best().entropy;
                let hopeless = match request.all || layers.has_covariates {
                    true => f64::MIN,
                    false => corrected.reachable() - entropy,
                };
                let plain = searched(layers, plain, &Goal { hopeless, ..*goal }, start).0;
                corrected.even |= corrected.fits[0].shape().most() == 1
                    && corrected.fits[0].evidence < plain.fits[0].evidence;
                found.push(plain);
            }
            found.push(corrected);
        }
        (plain, corrected) => {
            found.extend(plain.or(corrected).map(|model| searched(layers, model, goal, None).0))
        }
    }
    add_faint_blocks(&mut found, &[], request, settings);
    if request.attributes.iter().any(Option::is_some) && settings.max_iterations > 0 {
        add_attributes(&mut found, request, goal);
    }
    if found[0].model.network.relation.waves.is_some() {
        found.iter_mut().for_each(|it| waves::try_without_moves(&it.model, &mut it.fits, settings));
    } else if request.calibrates && settings.max_iterations > 0 {
        calibrate_best(&mut found, &request.attributes, settings.seed);
    }
    baseline.into_iter().chain(found.into_iter().flat_map(|it| it.fits)).collect()
}
