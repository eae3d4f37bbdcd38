//! Waves whose ties last. Taken as independent, they would count one tie many times, and show blocks in noise.
//!
//! So labels are found given each pair's value in the wave before: the pairs that were 0, those that were edges and
//! the rest each have means of their own. Whatever dependence remains lowers the pairs' weight. The means that are
//! reported are those of all pairs together, under the same memberships.

use super::dependence::{autocorrelations, WORTH_A_SEARCH};
use super::{Layer, Layers, Request};
use crate::data::Network;
use crate::model::pairs::Memberships;
use crate::model::{most_evident, Estimate, Model, Settings};
use crate::search::Faint;

/// Blocks that were not yet found look like lasting ties, so the search can be made this often.
const MOST_SEARCHES: usize = 3;

/// The memberships under which dependence is measured, and whether nodes have effects.
pub type Under<'t> = (&'t Memberships, bool);

/// Lowers the weights by the pairs' dependence over time, and returns their persistence.
fn weigh(layers: &mut Layers, (tau, corrected): Under) -> f64 {
    let fit = layers.model(corrected).0.at(tau.clone());
    let found = [false, true].map(|of_events| autocorrelations(layers, &fit, of_events));
    for data in &mut layers.data {
        let of_events = data.counts_events();
        for (term, weights) in data.weights.iter_mut().enumerate() {
            weights.pair /= 1.0 + 2.0 * found[usize::from(of_events && term == 0)][1];
        }
    }
    found[usize::from(layers.data[0].counts_events())][0]
}

/// The networks of `Network::by_past` that can tell blocks apart; none if ties do not last.
fn parts(layer: Layer, whole: &Layers, (tau, corrected): Under) -> Vec<Network> {
    let lasts =
        || autocorrelations(whole, &whole.model(corrected).0.at(tau.clone()), true)[0] > 0.0;
    let found = (whole.data[0].counts_events() && lasts()).then(|| layer.network.by_past());
    let mut parts = Vec::from_iter(found.into_iter().flatten().flatten());
    // The search looks most at the first.
    if parts.len() > 1 && parts[0].edges() < parts[1].edges() {
        parts.swap(0, 1);
    }
    let varies = |it: &Network| it.values(0).is_some() || it.edges() < it.observed_pairs();
    parts.retain(|it| it.edges() > 0.0 && varies(it));
    parts
}

/// Runs `work` on the layers from which labels are found.
pub fn given_the_past<T>(
    (layer, whole): (Layer, &Layers),
    under: Under,
    (request, settings): (&Request, &Settings),
    work: impl FnOnce(&Layers) -> T,
) -> T {
    let parts = parts(layer, whole, under);
    let given = Vec::from_iter(parts.iter().map(|network| Layer { network, ..layer }));
    let given = if given.is_empty() { vec![layer] } else { given };
    let mut layers =
        Layers::requested(&given, &Request { weights: None, ..request.clone() }, settings);
    weigh(&mut layers, under);
    work(&layers)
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
    let (mut fits, mut used) = (Vec::new(), (0, 0.0));
    for _ in 0..MOST_SEARCHES {
        let search = |layers: &Layers| {
            let now = (layers.data.len(), layers.data[0].weights.iter().map(|it| it.pair).sum());
            let before = std::mem::replace(&mut used, now);
            let differs = now.0 != before.0 || now.1 > before.1 * (1.0 + WORTH_A_SEARCH);
            differs.then(|| super::fitted(layers, request, settings))
        };
        let found =
            given_the_past((layer, whole), (&under.0, under.1), (request, settings), search);
        let Some(found) = found else { break };
        let best = &found[most_evident(&found)];
        (under, fits) = ((best.tau.clone(), best.is_corrected()), found);
    }
    let (persistence, best) = (weigh(whole, (&under.0, under.1)), most_evident(&fits));
    for (_, fit) in fits.iter_mut().enumerate().filter(|it| request.all || it.0 == best) {
        let described = whole.model(fit.is_corrected()).0.at(fit.tau.clone());
        (fit.terms, fit.tree) = (described.terms, described.tree);
    }
    (fits, persistence)
}

/// Over waves, replaces the best of a model's fits by one in which no node moves, if that has more evidence.
pub fn try_without_moves(model: &Model, fits: &mut [Estimate], settings: &Settings) {
    let best = &mut fits[most_evident(fits)];
    if best.joint.is_none() || best.shape().most() == 1 {
        return;
    }
    let (model, tau) = (&model.without_moves(), best.tau.clone());
    let found = if best.propagated {
        Faint::new(model, &[], settings).run(tau, best.evidence)
    } else {
        let fit = model.best_of(vec![tau], &model.likelihood, (settings, false), f64::MIN);
        fit.map(|mut fit| model.finished(&mut fit, settings))
    };
    if let Some(found) = found.filter(|it| it.evidence > best.evidence) {
        *best = found;
    }
}
