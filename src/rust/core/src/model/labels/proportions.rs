//! The blocks' proportions, on which every prior on labels builds. In each set they have Jeffreys' prior.

use libm::lgamma;

use crate::data::Shape;
use crate::numeric::{binomial, scalars_mut, Lane, LANES};

/// The log-probability of labels with these numbers of units, with the proportions integrated out. `sets` has
/// each block's set.
pub fn label_evidence(sizes: &[f64], sets: &[usize]) -> f64 {
    let of_set = |set: usize| {
        let own = || sizes.iter().zip(sets).filter(move |it| *it.1 == set).map(|it| it.0.max(0.0));
        let (units, prior) = (own().sum::<f64>(), 0.5 * own().count() as f64);
        let each: f64 = own().map(|size| lgamma(size + 0.5) - lgamma(0.5)).sum();
        each + if prior > 0.0 { lgamma(prior) - lgamma(units + prior) } else { 0.0 }
    };
    (0..=sets.iter().copied().fold(0, usize::max)).map(of_set).sum()
}

/// What that gains when a unit joins a block of this size, but for a term that all blocks share.
#[inline(always)]
pub fn joining_gain(size: f64) -> f64 {
    (size + 0.5).ln()
}

/// And when one of two blocks takes the other's units.
pub fn merging_gain(first: f64, second: f64) -> f64 {
    lgamma(first + second + 0.5) + lgamma(0.5) - lgamma(first + 0.5) - lgamma(second + 0.5)
}

pub fn label_log_likelihood(sizes: &[f64], proportions: &[f64]) -> f64 {
    sizes.iter().zip(proportions).map(|(&size, &share)| binomial(size, 0.0, share)).sum()
}

/// How far the highest log-likelihood of one set's labels is above their evidence.
pub fn label_occam_factor(sizes: &[f64]) -> f64 {
    let total = sizes.iter().map(|size| size.max(0.0)).sum::<f64>().max(1e-300);
    sizes.iter().map(|size| binomial(size.max(0.0), 0.0, size / total)).sum::<f64>()
        - label_evidence(sizes, &vec![0; sizes.len()])
}

/// For each set, a score for each of its blocks. No other block can be chosen, nor can the padding.
pub fn scores_by_set(shape: &Shape, score: impl Fn(usize) -> f64) -> Vec<Vec<Lane>> {
    let of_set = |set: usize| {
        let mut scores = vec![Lane::splat(-1e200); shape.total().div_ceil(LANES)];
        shape.range(set).for_each(|block| scalars_mut(&mut scores)[block] = score(block));
        scores
    };
    shape.sets().map(of_set).collect()
}
