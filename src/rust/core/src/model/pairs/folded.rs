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
use crate::data::{Exposure, Network};
use crate::numeric::{map_range, sum_range};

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
        // By side, a function of each edge's effect.
        let on_edges = |slopes: &Slopes, of: &(dyn Fn(f64) -> f64 + Sync)| -> Vec<Vec<f64>> {
            let on_side = |side: usize| {
                network.sides()[side].edges.map_entries(|i, j| of(slopes.on(side, i, j)))
            };
            (0..network.sides().len()).map(on_side).collect()
        };
        if slopes.scale == Scale::Identity {
            slopes.intercept -= slopes.mean_effect();
            let mut totals = on_edges(&slopes, &|effect| -effect);
            for (side, totals) in totals.iter_mut().enumerate() {
                let values = (0..network.nodes()).flat_map(|node| network.edges_of(side, node));
                totals.iter_mut().zip(values).for_each(|(total, (_, value))| *total += value);
            }
            return (Offsets { slopes, totals, constant: 0.0 }, None);
        }
        let (pairs, q) = (slopes.covariates.sample(), network.density().clamp(1e-9, 1.0 - 1e-9));
        let typical = match slopes.scale {
            Scale::Logit => q / (1.0 - q),
            Scale::Hazard => -(-q).ln_1p(),
            _ => q,
        };
        let rate = |effect: f64| Scale::Log.moved(typical, effect);
        let effects =
            map_range(pairs.len(), |at| slopes.effect(pairs[at].nodes().0, pairs[at].nodes().1));
        let rates = map_range(pairs.len(), |at| [rate(effects[at]), pairs[at].count]);
        let expected = pairs.iter().map(|it| q * it.count).sum();
        let shift = slopes.scale.factor_for(expected, rates.iter().copied()).ln();
        slopes.intercept += shift;
        let total = |effect: f64| 1.0 / ((1.0 + rate(effect)) * (1.0 - q));
        let rest = |effect: f64| 1.0 / ((1.0 + 1.0 / rate(effect)) * q);
        // For a non-edge this is of the second order in its chance, so a sample of them serves.
        let (logit, logs) = (slopes.scale == Scale::Logit, [q.ln(), (-q).ln_1p()]);
        let beyond = |value: f64, effect: f64| match logit {
            false => value * effect.min(WIDEST_EFFECT),
            true if value > 0.0 => -rate(effect).recip().ln_1p() - total(effect) * logs[0],
            true => -rate(effect).ln_1p() - rest(effect) * logs[1],
        };
        let constant = sum_range(pairs.len(), |at| {
            pairs[at].count * beyond(pairs[at].value, effects[at] + shift)
        });
        let (totals, exposure) = match logit {
            true => (
                on_edges(&slopes, &total),
                slopes.covariates.exposure(network, &slopes, &rest, false),
            ),
            false => (
                Vec::new(),
                slopes.covariates.exposure(network, &slopes, &|it| Scale::Log.moved(1.0, it), true),
            ),
        };
        (Offsets { slopes, totals, constant }, Some(exposure))
    }
}
