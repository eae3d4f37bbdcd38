//! How much better one prediction of the held-out pairs is than another, and how to mix them.

use ndarray::{Array1, Array2};

use super::Case;
use crate::numeric::map_chunks;

/// The least gain in held-out log-likelihood that counts as clear.
pub const MARGIN: f64 = 2.0;

/// A mixture of the members is judged on the cases that it was fitted to, and so needs more.
const MIXTURE_MARGIN: f64 = 3.0;

/// A gain counts for nothing up to this multiple of what is needed. The second is for where no member
/// beats the density: with the first, noise often got a little structure.
const UNCLEAR: [f64; 2] = [0.4, 1.0];

/// A mixture of the members counts in full from this multiple.
const CLEAR_MIXTURE: f64 = 2.0;

/// The steps in which the members' shares are found, and the least that is kept, relative to the largest.
const STEPS: usize = 25;
const LEAST_SHARE: f64 = 0.02;

/// Each case's log-likelihood.
pub fn fits(cases: &[Case], chance: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
    let of = |case: usize| cases[case].fit(chance(case));
    map_chunks(cases.len(), |range| range.map(of).collect::<Vec<_>>()).concat()
}

/// The gain, over the larger of the margin and its own standard error.
fn relative_gain(new: &[f64], old: &[f64], margin: f64) -> f64 {
    let gains = new.iter().zip(old).map(|(new, old)| new - old);
    let (gain, square) = gains.fold((0.0, 0.0), |sum, gain| (sum.0 + gain, sum.1 + gain * gain));
    gain / f64::sqrt(square).max(margin)
}

/// How clear a gain is: from 0, to 1 at `high` times what is needed. `safe` is the member that
/// `safe_members` chose.
pub fn clearness(new: &[f64], old: &[f64], margin: f64, high: f64, safe: usize) -> f64 {
    let low = UNCLEAR[usize::from(safe == 0)];
    ((relative_gain(new, old, margin) - low) / (high - low)).clamp(0.0, 1.0)
}

/// The share of the second prediction in the best mixture of two, and that mixture's `fits`.
pub fn best_blend(cases: &[Case], first: &[f64], second: &[f64]) -> (f64, Vec<f64>) {
    let mixed = |share: f64, case: usize| first[case] + share * (second[case] - first[case]);
    let slope = |share: f64| {
        let of_case =
            |(at, case): (usize, &Case)| (second[at] - first[at]) * case.slope(mixed(share, at));
        cases.iter().enumerate().map(of_case).sum::<f64>()
    };
    // The log-likelihood is concave in the share.
    let share =
        (2..8).fold(0.5, |share, halvings| share + 0.5f64.powi(halvings).copysign(slope(share)));
    (share, fits(cases, |case| mixed(share, case)))
}

/// The simplest member that no other clearly beats, and each member's share in the safe prediction. A
/// mixture counts by how clearly it beats that member; if it does not, there are no shares.
pub fn safe_members(members: &Array2<f64>, cases: &[Case]) -> (usize, Vec<f64>) {
    let of_member = |member: usize| fits(cases, |case| members[(case, member)]);
    let (mut safe, mut safe_fit) = (0, of_member(0));
    for member in 1..members.ncols() {
        let fit = of_member(member);
        // A leap past many members has had many chances to be lucky.
        let margin = MARGIN + (member - safe).saturating_sub(4) as f64 / 2.0;
        if relative_gain(&fit, &safe_fit, margin) > 1.0 {
            (safe, safe_fit) = (member, fit);
        }
    }
    // Noise always suits some mixture better than the density, so one member must beat that first.
    if safe == 0 {
        return (safe, Vec::new());
    }
    let mut shares = stacked(members, cases);
    let mixed = members.dot(&ndarray::aview1(&shares));
    let trust =
        clearness(&fits(cases, |case| mixed[case]), &safe_fit, MIXTURE_MARGIN, CLEAR_MIXTURE, safe);
    shares.iter_mut().for_each(|share| *share *= trust);
    shares[safe] += 1.0 - trust;
    (safe, if trust > 0.0 { shares } else { Vec::new() })
}

/// The shares of a mixture of the members. They start equal and climb the gradient only part of the way, so
/// that members which do about as well share alike.
fn stacked(members: &Array2<f64>, cases: &[Case]) -> Vec<f64> {
    let mut shares = Array1::from_elem(members.ncols(), 1.0 / members.ncols() as f64);
    for _ in 0..STEPS {
        crate::task::checkpoint();
        let mut pulls = members.dot(&shares);
        for (pull, case) in pulls.iter_mut().zip(cases) {
            *pull = case.slope(*pull);
        }
        let mut slopes = Array1::<f64>::zeros(shares.len());
        members
            .rows()
            .into_iter()
            .zip(&pulls)
            .for_each(|(row, &pull)| slopes.scaled_add(pull, &row));
        let (mean, edges) = (slopes.dot(&shares), cases.iter().filter(|it| it.edge).count().max(1));
        shares.zip_mut_with(&slopes, |share, slope| {
            *share *= (2.0 * (slope - mean) / edges as f64).clamp(-2.0, 2.0).exp()
        });
        shares /= shares.sum();
    }
    let least = LEAST_SHARE * shares.iter().copied().fold(0.0, f64::max);
    shares.mapv_inplace(|share| (share - least).max(0.0));
    (&shares / shares.sum()).to_vec()
}
