//! The sizes of the edges as normal scores, which depend on nothing but their ranks.
//!
//! An edge's score is hidden: its value only says between which two quantiles of the normal law it
//! lies. The edge carries the mean of that slice, and the spread within slices counts as noise.

use std::f64::consts::TAU;

use distrs::Normal;
use rayon::prelude::*;

use crate::data::Network;
use crate::model::law::Hidden;

/// Values whose slices are together narrower than this share one step of the way back.
const LEAST_WIDTH: f64 = 0.02;

/// The edges of one value, or of several that are nearly equal.
#[derive(Clone, Copy)]
pub struct Step {
    pub value: f64,
    pub score: f64,
    /// The normal quantile at which the next step begins.
    pub end: f64,
}

pub struct Scores {
    /// Its observed pairs are the edges, and its values their scores.
    pub network: Network,
    pub hidden: Hidden,
}

/// The score of each of these values; and a step for each distinct one, the least first, with the share
/// of the values that it has.
fn ranked(values: &[f64]) -> (Vec<f64>, Vec<(Step, f64)>) {
    let mut order: Vec<(f64, u32)> = values.iter().copied().zip(0..).collect();
    order.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut scores, mut slices, all) = (vec![0.0; order.len()], Vec::new(), order.len() as f64);
    let (mut below, mut density) = (0, 0.0);
    for tied in order.chunk_by(|a, b| a.0 == b.0) {
        below += tied.len();
        let (end, share) = (Normal::ppf(below as f64 / all, 0.0, 1.0), tied.len() as f64 / all);
        let at_start = std::mem::replace(&mut density, Normal::pdf(end, 0.0, 1.0));
        let score = (at_start - density) / share;
        tied.iter().for_each(|&(_, entry)| scores[entry as usize] = score);
        slices.push((Step { value: tied[0].0, score, end }, share));
    }
    (scores, slices)
}

/// A few hundred steps at most. One of several values takes that which is nearest to their mean.
fn coarsened(slices: &[(Step, f64)]) -> Vec<Step> {
    let (mut steps, mut first, mut start) = (Vec::new(), 0, f64::NEG_INFINITY);
    for (last, &(Step { end, .. }, _)) in slices.iter().enumerate() {
        let before_wide = slices.get(last + 1).map_or(true, |next| next.0.end - end >= LEAST_WIDTH);
        if end - start >= LEAST_WIDTH || before_wide {
            let joined = &slices[first..=last];
            let share: f64 = joined.iter().map(|slice| slice.1).sum();
            let centre: f64 = joined.iter().map(|(step, own)| step.value * (own / share)).sum();
            let score = joined.iter().map(|(step, own)| step.score * (own / share)).sum();
            let values = joined.iter().map(|slice| slice.0.value);
            // Of two that are as near but for rounding, the lower is taken whatever the unit.
            let distance = |value: &f64| ((value - centre) / centre).abs() as f32;
            let value = values.min_by(|a, b| distance(a).total_cmp(&distance(b)));
            steps.push(Step { value: value.unwrap_or(centre), score, end });
            (first, start) = (last + 1, end);
        }
    }
    steps
}

impl Scores {
    /// The scores, unless all values are equal; and the steps that lead back to the values.
    pub fn new(network: &Network) -> (Option<Scores>, Vec<Step>) {
        let values = network.values(network.opposite(0)).unwrap_or(&[1.0]);
        let (scores, slices) = ranked(values);
        let spread: f64 =
            slices.iter().map(|(step, share)| share * (step.score * step.score)).sum();
        let entropy = -slices.iter().map(|(_, share)| share * share.ln()).sum::<f64>();
        // Of two values, such as friend and foe, blocks can tell every one and should then gain its whole
        // entropy. The variance within two slices would leave them three quarters of it.
        let variance = match slices.len() {
            2 => spread / (2.0 * entropy).exp_m1(),
            _ => (1.0 - spread).max(0.0),
        };
        let entropy = 0.5 * ((TAU * (spread + variance)).ln() + 1.0) - entropy;
        let hidden = Hidden { variance, entropy };
        let scores =
            (slices.len() > 1).then(|| Scores { network: network.of_edges(scores), hidden });
        (scores, coarsened(&slices))
    }
}

/// The network with positive values that keep the order of its own, unless those are counts.
pub fn with_positive_sizes(network: Network) -> Network {
    let values = network.values(network.opposite(0)).unwrap_or_default();
    if values.iter().all(|&value| value > 0.0 && value.fract() == 0.0) {
        return network;
    }
    let sizes = ranked(values).0.into_iter().map(f64::exp).collect();
    network.with_values(sizes)
}
