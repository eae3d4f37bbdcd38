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
use crate::data::{ends, Exposure, Network, Observed};
use crate::numeric::{binomial, map_chunks, rate_for};
use crate::task;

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
        // By side, a function of each edge's value and its effect.
        let on_edges = |sides: usize, of: &(dyn Fn(f64, f64) -> f64 + Sync)| -> Vec<Vec<f64>> {
            let on_side = |side: usize| {
                let effects = network.sides()[side].edges.map_entries(|node, partner| {
                    let (from, to) = ends(side, node, partner);
                    slopes.effect(from, to)
                });
                let value = |entry: usize| network.values(side).map_or(1.0, |values| values[entry]);
                effects
                    .into_iter()
                    .enumerate()
                    .map(|(entry, effect)| of(value(entry), effect))
                    .collect()
            };
            (0..sides).map(on_side).collect()
        };
        let (sides, factor) = (network.sides().len(), |effect: f64| Scale::Log.moved(1.0, effect));
        let sum = |of: &(dyn Fn(f64, f64) -> f64 + Sync)| {
            network.pair_weight() * on_edges(1, of)[0].iter().sum::<f64>()
        };
        let exposure = |of: &(dyn Fn(f64) -> f64 + Sync), edges| {
            slopes.covariates.exposure(network, &slopes, of, edges)
        };
        let (totals, exposure, constant) = match slopes.scale {
            Scale::Identity => (on_edges(sides, &|value, effect| value - effect), None, 0.0),
            Scale::Log | Scale::Hazard => (
                Vec::new(),
                Some(exposure(&factor, true)),
                sum(&|count, effect| count * effect.min(WIDEST_EFFECT)),
            ),
            Scale::Logit => {
                let density = bounded_density(network);
                let odds = |effect: f64| factor(effect) * density / (1.0 - density);
                let total = |_, effect: f64| 1.0 / ((1.0 + odds(effect)) * (1.0 - density));
                let rests =
                    exposure(&|effect| odds(effect) / ((1.0 + odds(effect)) * density), false);
                let logistic = sum(&|_, effect| odds(effect).ln())
                    - exposure(&|effect| odds(effect).ln_1p(), true).total(network);
                let constant = logistic - binomial(sum(&total), rests.total(network), density);
                (on_edges(sides, &total), Some(rests), constant)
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
    if slopes.scale == Scale::Identity {
        return -slopes.mean_effect();
    }
    let (pairs, density) = (slopes.covariates.sample(), bounded_density(network));
    let factor = |pair: &Observed| {
        Scale::Log.moved(1.0, slopes.effect(pair.from as usize, pair.to as usize))
    };
    let factors =
        map_chunks(pairs.len(), |range| pairs[range].iter().map(factor).collect::<Vec<_>>())
            .concat();
    // A pair's mean at a rate, and its derivative in the rate's logarithm.
    let (typical, mean): (f64, fn(f64) -> [f64; 2]) = match slopes.scale {
        Scale::Logit => {
            (density / (1.0 - density), |odds| [odds / (1.0 + odds), odds / (1.0 + odds).powi(2)])
        }
        Scale::Hazard => (-(-density).ln_1p(), |rate| {
            let chance = -(-rate).exp_m1();
            [chance, rate * (1.0 - chance)]
        }),
        _ => (density, |rate| [rate; 2]),
    };
    let expected = |rate: f64| {
        let add = |sums: [f64; 2], (pair, factor): (&Observed, &f64)| {
            let own = mean(rate * factor);
            [0, 1].map(|at| sums[at] + pair.count * own[at])
        };
        task::checkpoint();
        pairs.iter().zip(&factors).fold([0.0; 2], add)
    };
    (rate_for(density * pairs.iter().map(|pair| pair.count).sum::<f64>(), typical, expected)
        / typical)
        .ln()
}
