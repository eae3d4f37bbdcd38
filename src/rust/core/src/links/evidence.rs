//! What one network says about some pairs, as the stack reads it.

use ndarray::{concatenate, s, Array2, Axis};
use rand::Rng;

use super::ensemble::{Ensemble, BANDS};
use super::features::features;
use super::walk::Links;
use super::Case;
use crate::numeric::{logit, random_for, sigmoid};

/// The stack learns from about this many non-edges for each edge, and this many more.
const KEPT_PER_EDGE: f64 = 3.0;
const MORE_NON_EDGES: f64 = 2000.0;

/// Every pair is taken to have this share of the density, and none is kept less often than the second.
const EVEN_SHARE: f64 = 0.3;
const LEAST_KEPT: f64 = 0.2;

/// The features that come before the bands of block models.
pub const FIRST_FEATURES: [&str; 2] = ["intercept", "best block model"];

/// A row for each pair.
pub struct Evidence {
    /// The probability under each block model.
    pub members: Array2<f64>,
    /// The bands of block models, the features of the neighbourhood, and those of what else is known.
    pub features: Array2<f64>,
}

fn log_odds_of(probability: f64) -> f64 {
    logit(probability.clamp(1e-9, 0.999))
}

impl Evidence {
    pub fn new(
        ensemble: &Ensemble,
        links: &Links,
        pairs: &[(u32, u32)],
        counts: bool,
        thinning: f64,
    ) -> Evidence {
        Evidence::of_models(ensemble, pairs, thinning).extended(&features(links, pairs, counts))
    }

    /// That of the block models alone.
    pub fn of_models(ensemble: &Ensemble, pairs: &[(u32, u32)], thinning: f64) -> Evidence {
        let (members, bands) = (ensemble.probabilities(pairs, thinning), ensemble.bands());
        let features = Array2::from_shape_fn((pairs.len(), BANDS.len()), |(pair, band)| {
            let total: f64 = bands[band].iter().map(|&member| members[(pair, member)]).sum();
            log_odds_of(total / bands[band].len() as f64)
        });
        Evidence { members, features }
    }

    pub fn extended(self, more: &Array2<f64>) -> Evidence {
        match more.ncols() {
            0 => self,
            _ => Evidence { features: side_by_side(&self.features, more), ..self },
        }
    }

    /// With these features of the neighbourhood in place of its own.
    pub fn with_neighbourhoods(mut self, around: &Array2<f64>) -> Evidence {
        self.features.slice_mut(s![.., BANDS.len()..BANDS.len() + around.ncols()]).assign(around);
        self
    }

    pub fn joined(parts: &[Evidence]) -> Evidence {
        Evidence {
            members: all_rows(parts.iter().map(|part| &part.members)),
            features: all_rows(parts.iter().map(|part| &part.features)),
        }
    }

    pub fn select(&self, pairs: &[usize]) -> Evidence {
        let [members, features] =
            [&self.members, &self.features].map(|all| all.select(Axis(0), pairs));
        Evidence { members, features }
    }

    /// The features of the regression, given the safe predictions.
    pub fn with_first(&self, safe: &[f64]) -> Array2<f64> {
        let first =
            Array2::from_shape_fn((self.members.nrows(), FIRST_FEATURES.len()), |(pair, at)| {
                if at == 0 {
                    1.0
                } else {
                    log_odds_of(safe[pair])
                }
            });
        side_by_side(&first, &self.features)
    }
}

/// The rows of each fold's table, one fold after the other.
pub fn all_rows<'t>(folds: impl IntoIterator<Item = &'t Array2<f64>>) -> Array2<f64> {
    let views: Vec<_> = folds.into_iter().map(Array2::view).collect();
    concatenate(Axis(0), &views).expect("every fold has the same columns")
}

/// Unlike `concatenate`, it keeps each row together in memory.
fn side_by_side(left: &Array2<f64>, right: &Array2<f64>) -> Array2<f64> {
    let mut both = Array2::zeros((left.nrows(), left.ncols() + right.ncols()));
    let (mut first, mut second) = both.view_mut().split_at(Axis(1), left.ncols());
    first.assign(left);
    second.assign(right);
    both
}

/// The cases to learn from. Non-edges are kept as often as they matter, which is by the edges expected in their place.
pub fn sample_of(evidence: &Evidence, cases: &[Case], seed: u64) -> (Evidence, Vec<Case>) {
    let edges = cases.iter().filter(|case| case.edge).count() as f64;
    let pairs: f64 = cases.iter().map(|case| case.weight).sum();
    let per_edge = KEPT_PER_EDGE + MORE_NON_EDGES / edges.max(1.0);
    let mut random = random_for(seed, 0);
    let keep = |(index, case): (usize, &Case)| {
        let bands = evidence.features.row(index);
        let likeliest = bands.iter().take(BANDS.len()).copied().fold(f64::MIN, f64::max);
        let matters = case.weight * (sigmoid(likeliest) + EVEN_SHARE * edges / pairs);
        // A near pair was sampled with a small weight, and may matter though no block model thinks so.
        let chance = if case.edge { 1.0 } else { (per_edge * matters).clamp(LEAST_KEPT, 1.0) };
        (random.random::<f64>() < chance)
            .then_some((index, Case { weight: case.weight / chance, ..*case }))
    };
    let (kept, cases): (Vec<usize>, _) = cases.iter().enumerate().filter_map(keep).unzip();
    (evidence.select(&kept), cases)
}
