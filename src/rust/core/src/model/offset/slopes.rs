//! One term's likelihood as a function of its slopes, and a step towards their maximum.

use std::borrow::Cow;
use std::sync::Arc;

use ndarray::{aview1, Array1};

use super::adjusted::{Adjusted, Design, Parts};
use super::effect_prior::{block_averages, learnt_strength, NodeData};
use crate::data::{Network, Observed};

use crate::model::pairs::means::PairRates;
use crate::model::pairs::{
    Effects, Memberships, Scale, Slopes, Statistics, TermEstimate, WIDEST_EFFECT,
};
use crate::model::{Estimate, Model};
use crate::numeric::{map_chunks, map_range, Table};

/// A step that changes no pair's log-rate by more than this cannot overshoot much.
const SAFE_STEP: f64 = 0.5;

/// A slope is unbounded if the likelihood is still flat this many standard errors beyond it.
pub const FAR: f64 = 10.0;

/// The likelihood near a fit.
pub struct Regression<'t> {
    pub network: &'t Network,
    pub term: &'t TermEstimate,
    pub slopes: &'t Slopes,
    pub pairs: Cow<'t, [Observed]>,
    /// By pair: its rate if it were typical, its score and its information.
    rates: Vec<f64>,
    pub scores: Array1<f64>,
    pub weights: Vec<f64>,
    /// What the law's scores and information are multiplied by.
    pub precision: f64,

    pub adjusted: Adjusted,
}

impl<'t> Regression<'t> {
    /// The term must have slopes, and its `means` must be rates. Each pair counts for `weight`.
    pub fn new(
        network: &'t Network,
        tau: &Memberships,
        term: &'t TermEstimate,
        weight: f64,
    ) -> Self {
        let (slopes, labels) = (term.slopes.as_ref().expect("slopes"), &tau.labels());
        let (pairs, blocks) = (slopes.covariates.pairs(network, labels), tau.blocks());
        crate::task::require_more(56.0 * pairs.len() as f64);
        let fitted = PairRates::new(tau, TermEstimate { slopes: None, ..term.clone() });
        let rates = map_range(pairs.len(), |at| fitted.at(pairs[at].from as _, pairs[at].to as _));
        let expanded = map_range(pairs.len(), |at| {
            let ((from, to), Observed { value, count, .. }) = (pairs[at].nodes(), pairs[at]);
            slopes.scale.expansion(value, slopes.apply(rates[at], from, to)).map(|it| it * count)
        });
        let squares = expanded.iter().map(|it| it[0] * it[0]).sum::<f64>().max(1e-200);
        let variance = squares / pairs.len() as f64;
        let precision = if slopes.scale == Scale::Identity { weight / variance } else { weight };
        let (scores, weights): (Vec<_>, Vec<_>) =
            expanded.into_iter().map(|it| (precision * it[0], precision * it[1])).unzip();
        let design = Design { network, pairs: &pairs, weights: &weights, labels, blocks };
        let of_effects = |it| priors(&design, it, &scores, slopes.covariates.is_grouped());
        let priors = term.effects.as_deref().filter(|it| !it.tied).map_or(Vec::new(), of_effects);
        let (adjusted, scores) = (design.adjusted(&slopes.covariates, priors), scores.into());
        Regression { network, term, slopes, pairs, rates, scores, weights, precision, adjusted }
    }

    /// The term after a step of Newton's method, and the gain that it promises.
    pub fn stepped(&self) -> (TermEstimate, f64) {
        let (Regression { adjusted, slopes, term, .. }, scale) = (self, self.slopes.scale);
        let pulls: Array1<f64> = adjusted.priors.iter().map(|it| it[1]).collect();
        let score = |it: &Parts| it.left.dot(&self.scores) + it.of_effects.dot(&pulls);
        let gradient: Array1<f64> = adjusted.parts.iter().map(score).collect();
        let step = adjusted.covariance.dot(&gradient);
        let (change, gain) = (adjusted.along(&step), 0.5 * step.dot(&gradient));
        let curved = change.left.iter().filter(|_| scale != Scale::Identity);
        let longest = curved.fold(0.0, |most, it| it.abs().max(most));
        // Where a covariate separates, the information can vanish and the step be of any length.
        // A skewed one moves a few pairs far, but never most of them.
        let far = change.left.iter().filter(|it| it.abs() > WIDEST_EFFECT).count();
        let mut length = if 2 * far > change.left.len() && longest > 0.0 {
            WIDEST_EFFECT / longest
        } else {
            1.0
        };
        while length * longest > SAFE_STEP && self.along(&change, length)[0] < -gain {
            length *= 0.5;
        }
        let mut stepped = (*term).clone();
        let effects = stepped.effects.iter_mut().flat_map(|it| &mut Arc::make_mut(it).by_side);
        let effects = effects.flatten().zip(&change.of_effects);
        effects.for_each(|(it, part)| *it = scale.moved(*it, -length * part));
        let blocks = term.means.rows();
        let of_cell = |a: usize, b: usize| change.of_cells[adjusted.cells[a + blocks * b]];
        stepped.means = Table::from_fn(blocks, blocks, |a, b| {
            scale.moved(term.means[(a, b)], -length * of_cell(a, b))
        });
        stepped.slopes = Some(slopes.stepped(&(step * length).to_vec(), &adjusted.centre));
        // Where a covariate separates, each long step gains little, and yet many more must follow.
        (stepped, gain * (length * longest).max(1.0))
    }

    /// The log-likelihood's derivative along a step, and its information, at this multiple of the step.
    pub fn along(&self, step: &Parts, length: f64) -> [f64; 2] {
        let (scale, priors) = (self.slopes.scale, &self.adjusted.priors);
        let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
        let of_pair = |at: usize| {
            let (Observed { from, to, value, count }, change) = (self.pairs[at], step.left[at]);
            let effect = self.slopes.effect(from as usize, to as usize) + length * change;
            let [score, weight] = scale.expansion(value, scale.moved(self.rates[at], effect));
            [change * score, change * change * weight].map(|it| it * count * self.precision)
        };
        let of_prior = |([ridge, pull, _], part): (&[f64; 3], &f64)| {
            [part * (pull - ridge * length * part), ridge * part * part]
        };
        let parts = map_chunks(self.pairs.len(), |range| range.map(of_pair).fold([0.0; 2], add));
        priors.iter().zip(&step.of_effects).map(of_prior).chain(parts).fold([0.0; 2], add)
    }

    /// This slope's standard error if pairs are independent, and the step that moves it that far while the
    /// others make way; `None` if it cannot be estimated.
    pub fn unit_step(&self, own: usize) -> Option<(f64, Parts)> {
        let covariances = self.adjusted.covariance.row(own);
        let error = covariances[own].sqrt();
        (error > 0.0).then(|| (error, self.adjusted.along(&(&covariances / error))))
    }

    /// Whether this covariate, whose `unit_step` this is, separates the edges from the other pairs.
    pub fn is_unbounded(&self, own: usize, step: &Parts) -> bool {
        // If the fit tells every pair's value, any multiple of it does so better.
        let at_even_odds = match self.slopes.scale {
            Scale::Logit => 0.5 * self.precision,
            Scale::Hazard => std::f64::consts::LN_2 * self.precision,
            _ => 0.0,
        };
        self.scores.iter().zip(&*self.pairs).all(|(score, it)| score.abs() < at_even_odds * it.count)
            // Around a true maximum, this would be FAR.
            || self.along(step, self.slopes.values[own].signum() * FAR)[0].abs() < 0.1
    }

    /// The degrees of freedom of the residuals' variance; infinite if the law fixes that.
    pub fn freedom(&self) -> f64 {
        let Adjusted { of_cells, covariance, priors, .. } = &self.adjusted;
        let fixed = of_cells.iter().chain(covariance.diag()).filter(|&&it| it > 0.0).count();
        let parameters = fixed as f64 + priors.iter().map(|it| it[2]).sum::<f64>();
        match self.slopes.scale {
            Scale::Identity => (self.pairs.len() as f64 - parameters).max(1.0),
            _ => f64::INFINITY,
        }
    }
}

/// See `Adjusted::priors`.
fn priors(design: &Design, effects: &Effects, scores: &[f64], sampled: bool) -> Vec<[f64; 3]> {
    let (network, additive) = (design.network, effects.additive);
    let [scores, information] =
        [scores, design.weights].map(|all| network.sums_by_end(design.pairs, |at| all[at]));
    let mut found = Vec::with_capacity(scores.len());
    for (side, own) in effects.by_side.iter().enumerate() {
        let averages = block_averages(design.labels, |node| own[node]);
        let exposure = |node: usize| {
            let (at, average) = (side * network.nodes() + node, averages[design.labels[node]]);
            NodeData::new(additive, [scores[at], information[at]], own[node], average)
        };
        for nodes in network.node_sets() {
            let nodes: Vec<NodeData> = nodes.map(exposure).collect();
            let strength = learnt_strength(additive, &nodes);
            found.extend(nodes.iter().map(|&NodeData { expected, effect, .. }| {
                // Above 1 the pull grows only as a logarithm: see `NodeData::shrunk`.
                let [ridge, pull] = match additive {
                    true => [1.0, effect],
                    false if effect > 1.0 => [1.0, effect.ln()],
                    false => [effect, effect - 1.0],
                };
                [strength * ridge, strength * pull, expected / (expected + strength)]
            }));
        }
    }
    // Effects are fitted to all pairs, where score and pull balance. In a sample they differ by noise, which
    // goes with the noise in the covariates' parts, and would bias the slopes.
    found.iter_mut().zip(scores).filter(|_| sampled).for_each(|(prior, score)| prior[1] = score);
    found
}

/// Whether any slope of the fit is unbounded.
pub fn separates(model: &Model, fit: &Estimate) -> bool {
    let is_logit = |own: &Statistics| own.slopes().is_some_and(|it| it.scale == Scale::Logit);
    model.terms.iter().zip(&fit.terms).filter(|it| is_logit(it.0)).any(|(own, term)| {
        let near = Regression::new(own.network, &fit.tau, term, own.composite.weight);
        let is_unbounded = |at| near.unit_step(at).is_some_and(|it| near.is_unbounded(at, &it.1));
        (0..near.slopes.values.len()).any(is_unbounded)
    })
}

/// Whether the model's slopes are so far from the fit's that a block could gain by making up for it.
pub fn slopes_moved(model: &Model, fit: &Estimate) -> bool {
    let losses = model.terms.iter().zip(&fit.terms).filter_map(|(own, term)| {
        let step = &aview1(&term.slopes.as_ref()?.values) - &aview1(&own.slopes()?.values);
        let near = Regression::new(own.network, &fit.tau, term, own.composite.weight);
        Some(0.5 * own.composite.power * step.dot(&near.adjusted.information.dot(&step)))
    });
    losses.sum::<f64>() > ((fit.bound - fit.evidence) / fit.tau.blocks() as f64).max(1.0)
}
