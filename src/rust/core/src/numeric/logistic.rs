//! Weighted logistic regression with a ridge, by Newton's method.

use linfa_linalg::cholesky::SolveC;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::{map_chunks, sigmoid, softplus};

/// Solves a symmetric system that is positive definite, or would be but for collinear columns.
pub fn solve_positive(mut matrix: Array2<f64>, right: Array1<f64>) -> Array1<f64> {
    matrix.diag_mut().mapv_inplace(|d| d.max(0.0) * (1.0 + 1e-9) + 1e-300);
    let size = right.len();
    match matrix.solvec(&right.insert_axis(Axis(1))) {
        Ok(solution) => solution.remove_axis(Axis(1)),
        Err(_) => Array1::zeros(size),
    }
}

/// The coefficients that maximise the log-likelihood less `Σ ridge * (coefficient - centre)² / 2`,
/// and that maximum. `features` has a row for each case; an intercept is a column of ones.
pub fn logistic_regression(
    features: ArrayView2<f64>,
    outcomes: &[bool],
    weights: impl Fn(usize) -> f64 + Sync,
    [start, centre, ridge]: [&Array1<f64>; 3],
) -> (Array1<f64>, f64) {
    let expand = |coefficients: &Array1<f64>| {
        let parts = map_chunks(outcomes.len(), |cases| {
            let x = features.slice_axis(Axis(0), cases.clone().into());
            let (mut value, mut residuals, mut scaled) = (0.0, x.dot(coefficients), x.to_owned());
            for ((case, cell), mut row) in cases.zip(&mut residuals).zip(scaled.rows_mut()) {
                let (y, weight, p) = (f64::from(outcomes[case]), weights(case), sigmoid(*cell));
                value += weight * (y * *cell - softplus(*cell));
                *cell = weight * (y - p);
                row *= weight * p * (1.0 - p);
            }
            (value, residuals.dot(&x), x.t().dot(&scaled))
        });
        let offset = centre - coefficients;
        let pull = ridge * &offset;
        let penalty = (-0.5 * pull.dot(&offset), pull, Array2::from_diag(ridge));
        parts.into_iter().fold(penalty, |a, b| (a.0 + b.0, a.1 + b.1, a.2 + b.2))
    };
    let mut coefficients = start.clone();
    let (mut value, mut gradient, mut curvature) = expand(&coefficients);
    for _ in 0..50 {
        let step = solve_positive(curvature, gradient.clone());
        if step.dot(&gradient) < 1e-10 * (1.0 + 1e-4 * value.abs()) {
            break;
        }
        let mut trials = (0..20).map(|halvings| {
            let trial = &coefficients + &step * 0.5f64.powi(halvings);
            (expand(&trial), trial)
        });
        let Some(better) = trials.find(|(expansion, _)| expansion.0 > value) else {
            break;
        };
        ((value, gradient, curvature), coefficients) = better;
    }
    (coefficients, value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::logit;

    #[test]
    fn a_binary_feature_gives_the_log_odds_of_each_group() {
        let features = Array2::from_shape_fn((200, 2), |(i, j)| f64::from(j == 0 || i >= 100));
        let outcomes: Vec<bool> =
            (0..200).map(|i| i % 100 < if i < 100 { 20 } else { 70 }).collect();
        let zeros = Array1::zeros(2);
        let (fitted, _) = logistic_regression(features.view(), &outcomes, |_| 1.0, [&zeros; 3]);
        assert!((fitted[0] - logit(0.2)).abs() < 1e-5);
        assert!((fitted[0] + fitted[1] - logit(0.7)).abs() < 1e-5);
    }
}
