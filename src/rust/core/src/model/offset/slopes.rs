//! One term's likelihood as a function of its slopes, and a step towards their maximum.

use std::borrow::Cow;
use std::sync::Arc;

use super::adjusted::{Adjusted, Design};
use super::effect_prior::{learnt_strength, NodeData};
use crate::data::{Network, Observed};
use crate::model::law::Expansion;
use crate::model::pairs::means::PairRates;
use crate::model::pairs::{Effects, Memberships, Scale, Slopes, TermEstimate};
use crate::model::{Estimate, Model};
use crate::numeric::{map_chunks, Table};

/// A step that changes no pair's log-rate by more than this cannot overshoot much.
const SAFE_STEP: f64 = 0.5;

/// A slope is unbounded if the likelihood is still flat this many standard errors beyond it.
pub const FAR: f64 = 10.0;

/// The likelihood near a fit.
pub struct Regression<'t> {
    pub term: &'t TermEstimate,
    pub slopes: &'t Slopes,
    expansion: Expansion,
    pub pairs: Cow<'t, [Observed]>,
    /// By pair: its rate if it were typical, its score and its information.
    rates: Vec<f64>,
    pub scores: Vec<f64>,
    pub weights: Vec<f64>,
    /// What the law's scores and information are multiplied by.
    pub precision: f64,
    /// By effect, side after side: the precision of its prior, and how hard that pulls it down.
    ridges: Vec<f64>,
    pulls: Vec<f64>,
    /// How many parameters the cells and the effects amount to.
    parameters: f64,
    pub adjusted: Adjusted,
}

impl<'t> Regression<'t> {
    /// The term must have slopes, and its `means` must be rates. Each pair counts for `weight`.
    pub fn new(
        network: &Network,
        tau: &Memberships,
        term: &'t TermEstimate,
        expansion: Expansion,
        weight: f64,
    ) -> Regression<'t> {
        let (slopes, labels) = (term.slopes.as_ref().expect("slopes"), &tau.labels());
        let pairs = slopes.covariates.pairs(network, Some(labels));
        crate::task::require_more(56.0 * pairs.len() as f64);
        let fitted = PairRates::new(tau, TermEstimate { slopes: None, ..term.clone() });
        let parts = map_chunks(pairs.len(), |range| {
            let of_pair = |pair: &Observed| {
                let (from, to) = (pair.from as usize, pair.to as usize);
                let rate = fitted.at(from, to);
                (
                    rate,
                    expansion(pair.value, slopes.apply(rate, from, to)).map(|it| it * pair.count),
                )
            };
            pairs[range].iter().map(of_pair).collect::<Vec<_>>()
        });
        let all = || parts.iter().flatten();
        let precision = match slopes.scale {
            Scale::Identity => {
                let squares: f64 = all().map(|(_, [score, _])| score * score).sum();
                weight * pairs.len() as f64 / squares.max(1e-200)
            }
            _ => weight,
        };
        let rates = all().map(|it| it.0).collect();
        let [scores, weights] =
            [0, 1].map(|at| all().map(|it| precision * it.1[at]).collect::<Vec<_>>());
        drop(parts);
        let blocks = tau.blocks();
        let design =
            Design { network, pairs: &pairs, weights: &weights, labels, blocks, ridges: &[] };
        let priors = term.effects.as_ref().map(|effects| priors(&design, effects, &scores));
        let [ridges, pulls, freedoms] =
            [0, 1, 2].map(|at| priors.iter().flatten().map(|it| it[at]).collect::<Vec<_>>());
        let adjusted = Design { ridges: &ridges, ..design }.adjusted(&slopes.covariates);
        let parameters =
            (adjusted.cell_count() + adjusted.free.len()) as f64 + freedoms.iter().sum::<f64>();
        Regression {
            term,
            slopes,
            expansion,
            pairs,
            rates,
            scores,
            weights,
            precision,
            ridges,
            pulls,
            parameters,
            adjusted,
        }
    }

    /// The term after a step of Newton's method, and the gain that it promises.
    pub fn stepped(&self) -> (TermEstimate, f64) {
        let (mut step, mut gain) = self.adjusted.step(&self.scores, &self.pulls);
        if self.slopes.scale != Scale::Identity {
            let longest = (0..self.pairs.len()).map(|at| self.adjusted.on_pair(&step, at).abs());
            let (longest, mut length) = (longest.fold(0.0, f64::max), 1.0);
            while length * longest > SAFE_STEP && self.along(&step, length)[0] < -gain {
                length *= 0.5;
            }
            step.iter_mut().for_each(|change| *change *= length);
            // Where a covariate separates, each long step gains little, and yet many more must follow.
            gain *= (length * longest).max(1.0);
        }
        let effects = self.term.effects.as_deref().map(|effects| {
            let mut effects = effects.clone();
            for (at, effect) in effects.by_side.iter_mut().flatten().enumerate() {
                *effect = self.slopes.scale.moved(*effect, self.adjusted.on_effect(&step, at));
            }
            Arc::new(effects)
        });
        let means = Table::from_fn(self.term.means.rows(), self.term.means.rows(), |a, b| {
            self.slopes.scale.moved(self.term.means[(a, b)], self.adjusted.on_cell(&step, a, b))
        });
        (
            TermEstimate {
                means,
                effects,
                slopes: Some(self.slopes.stepped(&step, &self.adjusted.centre())),
                shared: Vec::new(),
            },
            gain,
        )
    }

    /// The log-likelihood's derivative along the step, and its information, at this multiple of the step.
    pub fn along(&self, step: &[f64], length: f64) -> [f64; 2] {
        let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
        let of_pair = |at: usize| {
            let Observed { from, to, value, count } = self.pairs[at];
            let change = self.adjusted.on_pair(step, at);
            let effect = self.slopes.effect(from as usize, to as usize) + length * change;
            let [score, weight] =
                (self.expansion)(value, self.slopes.scale.moved(self.rates[at], effect));
            [change * score, change * change * weight].map(|it| it * count * self.precision)
        };
        let of_prior = |at: usize| {
            let (change, ridge) = (self.adjusted.on_effect(step, at), self.ridges[at]);
            [-change * (self.pulls[at] + ridge * length * change), ridge * change * change]
        };
        let parts = map_chunks(self.pairs.len(), |range| range.map(of_pair).fold([0.0; 2], add));
        parts.into_iter().chain((0..self.pulls.len()).map(of_prior)).fold([0.0; 2], add)
    }

    /// Whether this covariate separates the edges from the other pairs.
    pub fn is_unbounded(&self, own: usize) -> bool {
        // If the fit tells every pair's value, any multiple of it does so better.
        let at_even_odds = match self.slopes.scale {
            Scale::Logit => 0.5,
            Scale::Hazard => std::f64::consts::LN_2,
            _ => 0.0,
        };
        let is_told = |(score, pair): (&f64, &Observed)| {
            score.abs() < at_even_odds * self.precision * pair.count
        };
        let complete = self.scores.iter().zip(&*self.pairs).all(is_told);
        self.adjusted.covariances(own).is_some_and(|step| {
            let (error, outwards) = (step[own].sqrt(), self.slopes.values[own].signum());
            // Around a true maximum, this would be FAR.
            complete || self.along(&step, outwards * FAR / error)[0].abs() / error < 0.1
        })
    }

    /// The degrees of freedom of the residuals' variance; infinite if the law fixes that.
    pub fn freedom(&self) -> f64 {
        match self.slopes.scale {
            Scale::Identity => (self.pairs.len() as f64 - self.parameters).max(1.0),
            _ => f64::INFINITY,
        }
    }
}

/// For each effect: the precision of its prior, its pull, and the share of a parameter that it is.
fn priors(design: &Design, effects: &Effects, scores: &[f64]) -> Vec<[f64; 3]> {
    let (network, additive) = (design.network, effects.additive);
    let [scores, information] = [scores, design.weights].map(|all| design.by_effect(|at| all[at]));
    let mut found = Vec::with_capacity(scores.len());
    for (side, own) in effects.by_side.iter().enumerate() {
        let mut sums = vec![[0.0; 2]; design.blocks];
        for (effect, &block) in own.iter().zip(design.labels) {
            sums[block] = [sums[block][0] + effect, sums[block][1] + 1.0];
        }
        let exposure = |node: usize| {
            let (at, [sum, size]) = (side * network.nodes() + node, sums[design.labels[node]]);
            if additive {
                let effect = own[node] - sum / size;
                let seen = scores[at] + effect * information[at];
                return NodeData { seen, expected: information[at], effect };
            }
            let (effect, seen) = (own[node] * size / sum, (scores[at] + information[at]).max(0.0));
            NodeData { seen, expected: information[at] / effect, effect }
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
    found
}

/// Whether any slope of the fit is unbounded.
pub fn separates(model: &Model, fit: &Estimate) -> bool {
    let terms = model.terms.iter().zip(&fit.terms).zip(model.likelihood.laws());
    terms.into_iter().any(|((statistics, term), law)| {
        term.slopes.as_ref().filter(|it| it.scale == Scale::Logit).is_some_and(|slopes| {
            let near =
                Regression::new(statistics.network, &fit.tau, term, law.nature().expansion, 1.0);
            (0..slopes.values.len()).any(|own| near.is_unbounded(own))
        })
    })
}

/// Whether the model's slopes are so far from the fit's that a block could gain by making up for it.
pub fn slopes_moved(model: &Model, fit: &Estimate) -> bool {
    let of_term = |at: usize| {
        let (statistics, term) = (&model.terms[at], &fit.terms[at]);
        let (old, new) = (statistics.slopes()?, term.slopes.as_ref()?);
        let step: Vec<f64> = new.values.iter().zip(&old.values).map(|(a, b)| a - b).collect();
        let expansion = model.likelihood.laws()[at].nature().expansion;
        let composite = statistics.composite;
        let near = Regression::new(statistics.network, &fit.tau, term, expansion, composite.weight);
        Some(composite.power * near.adjusted.loss(&step))
    };
    let block_cost = (fit.bound - fit.evidence) / fit.tau.blocks() as f64;
    (0..model.terms.len()).filter_map(of_term).sum::<f64>() > block_cost.max(1.0)
}
