//! Covariates with fixed slopes, folded into what each pair adds to the two statistics.
//!
//! | scale | `total` | `rest` |
//! |---|---|---|
//! | identity | its value less the covariates' effect | 1 |
//! | log, hazard | its value | the factor by which they multiply its rate |
//! | logit | (1 − p) / (1 − q) if it is an edge | p / q if it is not |
//!
//! The last is a stand-in, since the logistic model has no such sums. In it q is the density, and p the
//! pair's chance under one block. A cell's `total` over its `rest` is then Mantel and Haenszel's estimate
//! of its odds, and near one block the likelihood is the true one.

use super::offsets::{Scale, Slopes, WIDEST_EFFECT};
use crate::data::{ends, Exposure, Network};
use crate::numeric::{binomial, flat_map_range, map_range};

pub struct Offsets {
    pub slopes: Slopes,
    /// By side, each edge's `total`; empty if that is its value.
    pub totals: Vec<Vec<f64>>,
    /// What the log-likelihood has beyond that of these statistics.
    pub constant: f64,
}

impl Offsets {
    /// With the pairs' exposure, if that changes. The intercept is set anew, so that a typical pair has the
    /// network's mean under one block. On the identity scale, every observed pair must be an edge.
    pub fn new(network: &Network, mut slopes: Slopes) -> (Offsets, Option<Exposure>) {
        slopes.intercept += typical_shift(network, &slopes);
        let factor = |effect: f64| Scale::Log.moved(1.0, effect);
        // A function of each edge's value and its effect.
        let on_side = |side: usize, of: &(dyn Fn(f64, f64) -> f64 + Sync)| {
            let effect = |(from, to)| slopes.effect(from, to);
            flat_map_range(network.nodes(), |node| {
                network.edges_of(side, node).map(move |(to, x)| of(x, effect(ends(side, node, to))))
            })
        };
        let on_edges = |of| (0..network.sides().len()).map(|side| on_side(side, of)).collect();
        let sum = |values: Vec<f64>| network.pair_weight() * values.iter().sum::<f64>();
        let exposure = |of: &(dyn Fn(f64) -> f64 + Sync), edges| {
            slopes.covariates.exposure(network, &slopes, of, edges)
        };
        let density = bounded_density(network);
        let odds = |effect: f64| factor(effect) * density / (1.0 - density);
        let total = |_, effect: f64| 1.0 / ((1.0 + odds(effect)) * (1.0 - density));
        let (totals, exposure, constant) = match slopes.scale {
            Scale::Identity => (on_edges(&|value, effect| value - effect), None, 0.0),
            Scale::Log | Scale::Hazard => {
                let constant = sum(on_side(0, &|count, effect| count * effect.min(WIDEST_EFFECT)));
                (Vec::new(), Some(exposure(&factor, true)), constant)
            }
            Scale::Logit => {
                let rests =
                    exposure(&|effect| odds(effect) / ((1.0 + odds(effect)) * density), false);
                let logistic = sum(on_side(0, &|_, effect| odds(effect).ln()))
                    - exposure(&|effect| odds(effect).ln_1p(), true).total(network);
                let folded = binomial(sum(on_side(0, &total)), rests.total(network), density);
                (on_edges(&total), Some(rests), logistic - folded)
            }
        };
        (Offsets { slopes, totals, constant }, exposure)
    }
}

fn bounded_density(network: &Network) -> f64 {
    network.density().clamp(1e-9, 1.0 - 1e-9)
}

/// What the intercept lacks for the pairs to expect the network's total, when a typical one has its mean.
fn typical_shift(network: &Network, slopes: &Slopes) -> f64 {
    let (pairs, density) = (slopes.covariates.sample(), bounded_density(network));
    let typical = match slopes.scale {
        Scale::Identity => return -slopes.mean_effect(),
        Scale::Logit => density / (1.0 - density),
        Scale::Hazard => -(-density).ln_1p(),
        Scale::Log => density,
    };
    let effect = |(from, to)| slopes.effect(from, to);
    let rates = map_range(pairs.len(), |at| Scale::Log.moved(typical, effect(pairs[at].nodes())));
    let (rates, total) = (rates.iter().zip(pairs), pairs.iter().map(|it| density * it.count).sum());
    slopes.scale.factor_for(total, rates.map(|(&rate, pair)| [rate, pair.count])).ln()
}
