//! How much better one prediction of the held-out pairs is than another.

use ndarray::Array2;

use super::Case;
use crate::numeric::map_range;

/// The least gain in held-out log-likelihood for which a model replaces a simpler one.
pub const MARGIN: f64 = 2.0;

/// Each case's log-likelihood.
pub fn fits(cases: &[Case], chance: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
    map_range(cases.len(), |at| {
        // No single case may cost a prediction without limit.
        let chance = chance(at).clamp(1e-9, 1.0 - 1e-4);
        cases[at].weight * if cases[at].edge { chance.ln() } else { (-chance).ln_1p() }
    })
}

/// The gain of the `new` fits over the `old`, and its standard error.
fn gain(new: &[f64], old: &[f64]) -> (f64, f64) {
    let gains = new.iter().zip(old).map(|(new, old)| new - old);
    (gains.clone().sum(), gains.map(|gain| gain * gain).sum::<f64>().sqrt())
}

/// The gain beyond what chance may give. The folds learn from each other's cases, so that is often more
/// than a standard error.
pub fn excess(new: &[f64], old: &[f64]) -> f64 {
    let (gain, error) = gain(new, old);
    gain - error - MARGIN
}

/// How clear a gain is: 0 up to `none`, and 1 from `full`, or from a standard error above `none`.
pub fn clearness(new: &[f64], old: &[f64], [none, full]: [f64; 2]) -> f64 {
    let (gain, error) = gain(new, old);
    ((gain - none) / error.max(full - none)).clamp(0.0, 1.0)
}

/// The simplest member that no other clearly beats.
pub fn safe_member(members: &Array2<f64>, cases: &[Case]) -> usize {
    let of_member = |member: usize| fits(cases, |case| members[(case, member)]);
    let (mut safe, mut safe_fit) = (0, of_member(0));
    for member in 1..members.ncols() {
        let fit = of_member(member);
        // Each member that was passed over had its own chance to be lucky.
        if excess(&fit, &safe_fit) > ((member - safe) as f64).ln() {
            (safe, safe_fit) = (member, fit);
        }
    }
    safe
}
