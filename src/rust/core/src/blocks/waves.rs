//! Waves whose ties last. Taken as independent, they would count one tie many times, and show blocks in noise.
//!
//! So labels are found given each pair's value in the wave before: the pairs that were 0, those that were edges and
//! the rest each have means of their own. A real value that is merely repeated is left out instead. Whatever
//! dependence remains lowers the pairs' weight. The means that are reported are those of all pairs together, under
//! the same memberships.

use super::dependence::{autocorrelations, Weights, WORTH_A_SEARCH};
use super::{Layer, Layers, Request};
use crate::data::Network;
use crate::infer::em::Joint;
use crate::model::pairs::Memberships;
use crate::model::{most_evident, Estimate, Model, Settings};
use crate::search::Faint;

/// Blocks that were not yet found look like lasting ties, so the search can be made this often.
const MOST_SEARCHES: usize = 3;

/// With more moves than this that have this chance, nodes clearly move.
const SURE_MOVES: (usize, f64) = (5, 0.99);

/// The memberships under which dependence is measured, and whether nodes have effects.
pub type Under<'t> = (&'t Memberships, bool);

/// The `autocorrelations` of the terms that do not count events, and of those that do.
fn measured(layers: &Layers, (tau, corrected): Under) -> [[f64; 2]; 2] {
    let fit = layers.model(corrected).0.at(tau.clone());
    [false, true].map(|of_events| autocorrelations(layers, &fit, of_events))
}

/// That of the first term with the next wave.
fn persistence(whole: &Layers, correlations: [[f64; 2]; 2]) -> f64 {
    correlations[usize::from(whole.data[0].counts_events())][0]
}

/// Divides each pair's weight by the design effect of its waves.
fn discount(layers: &mut Layers, correlations: [[f64; 2]; 2]) {
    for data in &mut layers.data {
        let of_events = data.counts_events();
        for (term, weights) in data.weights.iter_mut().enumerate() {
            weights.pair /= 1.0 + 2.0 * correlations[usize::from(of_events && term == 0)][1];
        }
    }
}

/// The networks that tell blocks apart, given the wave before.
fn parts(whole: &Layers) -> Vec<Network> {
    let network = whole.data[0].network;
    if !whole.data[0].counts_events() {
        return network.without_repeats().into_iter().collect();
    }
    let mut parts = Vec::from_iter(network.by_past().into_iter().flatten());
    // The search looks most at the first.
    if parts.len() > 1 && parts[0].edges() < parts[1].edges() {
        parts.swap(0, 1);
    }
    let varies = |it: &Network| it.values(0).is_some() || it.edges() < it.observed_pairs();
    parts.retain(|it| it.edges() > 0.0 && varies(it));
    parts
}

/// Runs `work` on the layers from which labels are found, and says whether those are parts of the `whole`. With
/// no `correlations` of that, they are measured.
pub fn given_the_past<T>(
    (layer, whole): (Layer, &Layers),
    (under, correlations): (Under, Option<[[f64; 2]; 2]>),
    (request, settings): (&Request, &Settings),
    work: impl FnOnce(&Layers) -> T,
) -> (T, bool) {
    let lasts = persistence(whole, correlations.unwrap_or_else(|| measured(whole, under))) > 0.0;
    let parts = if lasts { parts(whole) } else { Vec::new() };
    if parts.is_empty() {
        return (work(whole), false);
    }
    let given = Vec::from_iter(parts.iter().map(|network| Layer { network, ..layer }));
    // The parts share no pair, so only the two directions of one can repeat each other.
    let weights = (!layer.network.directed()).then(|| vec![vec![Weights::FULL; 2]; parts.len()]);
    let mut layers = Layers::requested(&given, &Request { weights, ..request.clone() }, settings);
    let remaining = measured(&layers, under);
    discount(&mut layers, remaining);
    (work(&layers), true)
}

/// The fits, and the persistence of ties. The `whole` network is left with the weights that suit the best.
pub fn fitted(
    layer: Layer,
    whole: &mut Layers,
    request: &Request,
    settings: &Settings,
) -> (Vec<Estimate>, f64) {
    let mut under =
        (Memberships::one_block(layer.network.sets()), request.corrected != Some(false));
    let (mut fits, mut used, mut is_split) = (Vec::new(), (0.0, 0.0), false);
    let (within_waves, mut correlations) = (whole.data[0].weights.clone(), Default::default());
    for pass in 0..=MOST_SEARCHES {
        correlations = measured(whole, (&under.0, under.1));
        whole.set_weights(vec![within_waves.clone()]);
        discount(whole, correlations);
        let is_full = used.1 * (1.0 + WORTH_A_SEARCH) >= 1.0;
        if pass == MOST_SEARCHES || is_full && is_split == (persistence(whole, correlations) > 0.0)
        {
            break;
        }
        let search = |layers: &Layers| {
            let now = (layers.data[0].network.observed_pairs(), layers.data[0].weights[0].pair);
            let before = std::mem::replace(&mut used, now);
            let differs = now.0 != before.0 || now.1 > before.1 * (1.0 + WORTH_A_SEARCH);
            differs.then(|| super::fitted(layers, request, settings))
        };
        let past = ((&under.0, under.1), Some(correlations));
        let (Some(found), split) =
            given_the_past((layer, whole), past, (request, settings), search)
        else {
            break;
        };
        let best = &found[most_evident(&found)];
        (under, fits, is_split) = ((best.tau.clone(), best.is_corrected()), found, split);
    }
    let best = most_evident(&fits);
    for (_, fit) in
        fits.iter_mut().enumerate().filter(|it| is_split && (request.all || it.0 == best))
    {
        let described = whole.model(fit.is_corrected()).0.at(fit.tau.clone());
        (fit.terms, fit.tree) = (described.terms, described.tree);
    }
    (fits, persistence(whole, correlations))
}

/// Over waves, replaces the best of a model's fits by one in which no node moves, if that has more evidence.
pub fn try_without_moves(model: &Model, fits: &mut [Estimate], settings: &Settings) {
    let best = &mut fits[most_evident(fits)];
    let sure = |joint: &Joint| joint.moves.iter().filter(|&&it| it > SURE_MOVES.1).count();
    if best.shape().most() == 1 || best.joint.as_ref().map_or(true, |it| sure(it) > SURE_MOVES.0) {
        return;
    }
    let (model, tau) = (&model.without_moves(), best.tau.clone());
    let found = if best.propagated {
        Faint::new(model, &[], settings).run(tau, None, best.evidence)
    } else {
        let fit = model.best_of(vec![tau], &model.likelihood, (settings, false), f64::MIN);
        fit.map(|mut fit| model.finished(&mut fit, settings))
    };
    if let Some(found) = found.filter(|it| it.evidence > best.evidence) {
        *best = found;
    }
}
