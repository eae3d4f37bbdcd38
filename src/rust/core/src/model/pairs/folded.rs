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

use std::sync::Arc;

use super::offsets::{Scale, Slopes, WIDEST_EFFECT};
use super::Statistics;
use crate::numeric::{map_range, sum_range};

pub struct Offsets {
    pub slopes: Slopes,
    /// By side, each edge's `total`; empty if that is its value.
    pub totals: Vec<Vec<f64>>,
    /// What the log-likelihood has beyond that of these statistics.
    pub constant: f64,
}

impl<'a> Statistics<'a> {
    /// The same with the covariates at these slopes. Any effects and waiting times must then be given again.
    ///
    /// The intercept is set anew, so that a typical pair has the network's mean under one block. On the identity
    /// scale, every observed pair must be an edge.
    pub fn with_slopes(&self, mut slopes: Slopes) -> Statistics<'a> {
        let (network, scale, covariates) = (self.network, slopes.scale, slopes.covariates.clone());
        let (pairs, q) = (covariates.sample(), network.density().clamp(1e-9, 1.0 - 1e-9));
        // The value and the effect of some pairs, and their number. Grouped ones come in long runs.
        let mut runs = map_range(pairs.len(), |at| {
            let (from, to) = pairs[at].nodes();
            ([pairs[at].value, slopes.effect(from, to)], pairs[at].count)
        });
        runs.dedup_by(|next, run| (next.0 == run.0).then(|| run.1 += next.1).is_some());
        let typical = match scale {
            Scale::Logit => q / (1.0 - q),
            Scale::Hazard => -(-q).ln_1p(),
            _ => q,
        };
        let rate = |effect: f64| Scale::Log.moved(typical, effect);
        let shift = if scale == Scale::Identity {
            -slopes.mean_effect()
        } else {
            let rates = map_range(runs.len(), |at| [rate(runs[at].0[1]), runs[at].1]);
            scale.factor_for(runs.iter().map(|it| q * it.1).sum(), rates.iter().copied()).ln()
        };
        slopes.intercept += shift;
        let total = |effect: f64| 1.0 / ((1.0 + rate(effect)) * (1.0 - q));
        let rest = |effect: f64| 1.0 / ((1.0 + rate(effect).recip()) * q);
        let beyond = |value: f64, effect: f64| match scale {
            Scale::Identity => 0.0,
            Scale::Log | Scale::Hazard => value * effect.min(WIDEST_EFFECT),
            Scale::Logit if value > 0.0 => -rate(effect).recip().ln_1p() - total(effect) * q.ln(),
            // This is of the second order in the pair's chance, so a sample of the non-edges serves.
            Scale::Logit => -rate(effect).ln_1p() - rest(effect) * (-q).ln_1p(),
        };
        let constant =
            sum_range(runs.len(), |at| runs[at].1 * beyond(runs[at].0[0], runs[at].0[1] + shift));
        let on_side = |side: usize| {
            let effects = network.sides()[side].edges.map_entries(|i, j| slopes.on(side, i, j));
            map_range(effects.len(), |at| match scale {
                Scale::Logit => total(effects[at]),
                _ => network.values(side).map_or(1.0, |values| values[at]) - effects[at],
            })
        };
        let changed = matches!(scale, Scale::Identity | Scale::Logit);
        let totals = (0..network.sides().len()).filter(|_| changed).map(on_side).collect();
        let exposure = match scale {
            Scale::Identity => self.exposure.clone(),
            Scale::Logit => covariates.exposure(network, &slopes, &rest, false),
            _ => covariates.exposure(network, &slopes, &|it| Scale::Log.moved(1.0, it), true),
        };
        let offsets = Some(Arc::new(Offsets { slopes, totals, constant }));
        Statistics { offsets, exposure, ..self.clone() }
    }
}
