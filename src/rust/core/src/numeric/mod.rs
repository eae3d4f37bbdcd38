//! Arithmetic that knows nothing of networks.

mod lane;
mod logistic;
mod orthonormal;
mod ranges;
mod running_product;
mod table;
mod trees;

use rand::{Rng, SeedableRng};

pub(crate) use lane::vectorised;
pub use lane::{add_scaled, dot, lane_by_lane, with_best_instructions, Lane, LANES};
pub use logistic::{left_out_steps, logistic_regression, padded, solve_positive};
pub use orthonormal::orthonormalise;
pub use ranges::{
    bisected, flat_map_range, from_rows, map_range, sum_range, thinned, with_columns,
};
pub use running_product::{RunningProduct, ROUNDING};
pub use table::{map_chunks, scalars, scalars_mut, Table};
pub use trees::{binned, Booster, Forest};

/// The generator behind every random choice; its stream is the same on every platform.
pub type Random = rand_pcg::Pcg64Mcg;

/// The generator of one task, decided by the seed and the task's index but not by its thread.
pub fn random_for(seed: u64, task: usize) -> Random {
    Random::seed_from_u64(seed ^ (task as u64).wrapping_mul(GOLDEN_GAMMA))
}

/// 2⁶⁴ over the golden ratio: its multiples spread evenly.
pub const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// One step of Steele, Lea and Flood's SplitMix64 from this state: its value halfway, which is a
/// second hash at no cost, and then its output.
#[inline(always)]
pub fn split_mix(state: u64) -> [u64; 2] {
    let state = state.wrapping_add(GOLDEN_GAMMA);
    let first = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let halfway = first ^ first >> 27;
    let second = halfway.wrapping_mul(0x94d0_49bb_1331_11eb);
    [halfway, second ^ second >> 31]
}

/// Probabilities stay off 0 and 1, as in missSBM, so that logarithms are finite.
pub fn clip(probability: f64) -> f64 {
    probability.clamp(f64::EPSILON, 1.0 - f64::EPSILON)
}

pub fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

pub fn logit(probability: f64) -> f64 {
    let p = clip(probability);
    (p / (1.0 - p)).ln()
}

/// Bends a value away from 1, and so keeps the order of those that pass it.
pub fn bent(x: f64, sharpness: i32) -> f64 {
    (1.0 + x.max(1e-18).powi(-sharpness)).powf(-1.0 / f64::from(sharpness))
}

/// This changes 0.8 by under 0.002.
pub fn bent_below_one(x: f64) -> f64 {
    bent(x, 16)
}

pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// The logarithm of (1 − weight)·exp(first) + weight·exp(second).
pub fn log_mixture(first: f64, second: f64, weight: f64) -> f64 {
    let first = first + (-weight).ln_1p();
    first + softplus(second + weight.ln() - first)
}

/// Each index below `count`, with probability `rate`. The gaps are geometric, so the indices between
/// them are never visited.
pub fn sample_indices(
    count: u64,
    rate: f64,
    random: &mut Random,
) -> impl Iterator<Item = u64> + '_ {
    let (log_miss, mut next) = ((-rate).ln_1p(), 0u64);
    std::iter::from_fn(move || {
        let gap = (1.0 - random.random::<f64>()).ln() / log_miss;
        next = next.saturating_add(gap as u64).saturating_add(1);
        (next <= count && rate > 0.0).then_some(next - 1)
    })
}

/// The log-likelihood of counts of successes and failures.
pub fn binomial(successes: f64, failures: f64, probability: f64) -> f64 {
    let p = clip(probability);
    successes * p.ln() + failures * (-p).ln_1p()
}

/// The rate at which this total is expected, by Newton's method on logarithms from `start`. `expected` gives
/// the total at a rate, and its derivative in the rate's logarithm.
pub fn rate_for(total: f64, start: f64, expected: impl Fn(f64) -> [f64; 2]) -> f64 {
    let (mut rate, mut longest) = (start, 5.0);
    let mut last = 0.0;
    for _ in 0..60 {
        let [mean, slope] = expected(rate);
        let step = (total / mean.max(1e-300)).ln() * mean / slope.max(1e-300);
        // Where the total levels off, full steps would leap to and fro.
        longest *= if step * last < 0.0 { 0.5 } else { 1.0 };
        last = step.clamp(-longest, longest);
        rate *= last.exp();
        if last.abs() < 1e-4 {
            break;
        }
    }
    rate
}

/// The position of the largest value; the first on ties.
#[inline(always)]
pub fn argmax(values: &[f64]) -> usize {
    let (runs, mut tops) = (values.chunks_exact(LANES), Lane::splat(f64::NEG_INFINITY));
    let top = runs.remainder().iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for run in runs {
        tops = Lane::load(run).max(tops);
    }
    let top = top.max(tops.largest());
    values.iter().position(|&value| value == top).unwrap_or(0)
}

/// The positions of `values`, from the largest value down.
pub fn decreasing_order(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    order
}

/// The position at which the running sum of the shares passes `quantile`.
#[inline(always)]
pub fn drawn_index(shares: &[Lane], mut quantile: f64) -> usize {
    for (index, share) in scalars(shares).iter().enumerate() {
        quantile -= share;
        if quantile < 0.0 {
            return index;
        }
    }
    argmax(scalars(shares))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn argmax_finds_the_first_of_the_largest_in_whole_lanes_and_beyond() {
        for length in 1..3 * LANES {
            for first in 0..length {
                let mut values = vec![-2.0; length];
                values[first..].iter_mut().step_by(3).for_each(|value| *value = -1.0);
                assert_eq!(argmax(&values), first, "of {length}");
            }
        }
    }
}
