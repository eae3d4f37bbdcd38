//! Weighted logistic regression with a ridge, by Newton's method.

use linfa_linalg::cholesky::SolveC;
use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::{map_chunks, sigmoid, softplus, with_columns};
use crate::parallel;

/// Newton's method ends with a step that promises less than half of this.
const LAST_GAIN: f64 = 1e-3;

/// These first values, and then the `rest` up to this length.
pub fn padded(first: &[f64], rest: f64, length: usize) -> Array1<f64> {
    Array1::from_shape_fn(length, |at| *first.get(at).unwrap_or(&rest))
}

/// Solves a symmetric system that is positive definite, or would be but for collinear columns.
pub fn solve_positive(mut matrix: Array2<f64>, right: Array1<f64>) -> Array1<f64> {
    matrix.diag_mut().mapv_inplace(|d| d.max(0.0) * (1.0 + 1e-9) + 1e-300);
    let zeros = Array2::zeros((right.len(), 1));
    matrix.solvec(&right.insert_axis(Axis(1))).unwrap_or(zeros).remove_axis(Axis(1))
}

/// The log-likelihood of these rows at these coefficients, with its gradient and its information.
fn expansion(
    features: ArrayView2<f64>,
    rows: impl Iterator<Item = usize>,
    case: impl Fn(usize) -> (f64, f64),
    coefficients: &Array1<f64>,
) -> (f64, Array1<f64>, Array2<f64>) {
    let (mut value, mut gradient, mut scaled) = (0.0, coefficients * 0.0, Vec::new());
    for at in rows {
        let ((outcome, weight), row) = (case(at), features.row(at));
        let log_odds = row.dot(coefficients);
        let p = sigmoid(log_odds);
        value += weight * (outcome * log_odds - softplus(log_odds));
        gradient.scaled_add(weight * (outcome - p), &row);
        let root = (weight * p * (1.0 - p)).sqrt();
        scaled.extend(row.iter().map(|x| x * root));
    }
    let scaled = with_columns(gradient.len(), scaled);
    (value, gradient, scaled.t().dot(&scaled))
}

/// In a row for each part, about the coefficients that the regression has without it: one step of Newton's method
/// from those that were `fitted` to all. A case's part is its position, modulo `parts`.
pub fn left_out_steps(
    features: ArrayView2<f64>,
    case: impl Fn(usize) -> (f64, f64) + Sync,
    [fitted, ridge]: [&Array1<f64>; 2],
    parts: usize,
) -> Array2<f64> {
    let rows = |part: usize| (part..features.nrows()).step_by(parts);
    let own = parallel::map(0..parts, |part| expansion(features, rows(part), &case, fitted));
    let all = own.iter().fold(Array2::from_diag(ridge), |sum, part| sum + &part.2);
    let steps: Vec<_> = own.into_iter().map(|it| solve_positive(&all - it.2, it.1)).collect();
    Array2::from_shape_fn((parts, fitted.len()), |(part, at)| fitted[at] - steps[part][at])
}

/// The coefficients that maximise the log-likelihood less `Σ ridge * (coefficient - centre)² / 2`,
/// and that maximum. `features` has a row for each case; an intercept is a column of ones.
/// `case` gives a row's outcome and its weight.
pub fn logistic_regression(
    features: ArrayView2<f64>,
    case: impl Fn(usize) -> (f64, f64) + Sync,
    [start, centre, ridge]: [&Array1<f64>; 3],
) -> (Array1<f64>, f64) {
    let expand = |coefficients: &Array1<f64>| {
        let parts =
            map_chunks(features.nrows(), |rows| expansion(features, rows, &case, coefficients));
        let offset = centre - coefficients;
        let pull = ridge * &offset;
        let penalty = (-0.5 * pull.dot(&offset), pull, Array2::from_diag(ridge));
        parts.into_iter().fold(penalty, |a, b| (a.0 + b.0, a.1 + b.1, a.2 + b.2))
    };
    let mut coefficients = start.clone();
    let (mut value, mut gradient, mut curvature) = expand(&coefficients);
    for _ in 0..50 {
        let step = solve_positive(curvature, gradient.clone());
        // So near the top, a step leaves too little to be worth checking.
        if step.dot(&gradient) < LAST_GAIN {
            return (coefficients + &step, value + 0.5 * step.dot(&gradient));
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
    fn one_step_all_but_gives_the_regression_without_each_part() {
        let features =
            Array2::from_shape_fn((600, 2), |(i, j)| if j == 0 { 1.0 } else { (i as f64).sin() });
        let outcomes: Vec<bool> =
            (0..600).map(|i| (i * i % 17) as f64 / 17.0 < sigmoid(features[(i, 1)])).collect();
        let (zeros, ridge) = (Array1::zeros(2), Array1::from_elem(2, 3.0));
        let without = |part: usize| {
            let case = |at: usize| (outcomes[at].into(), f64::from(at % 3 != part));
            logistic_regression(features.view(), case, [&zeros, &zeros, &ridge]).0
        };
        let all = without(3);
        let steps =
            left_out_steps(features.view(), |at| (outcomes[at].into(), 1.0), [&all, &ridge], 3);
        let distance = |a: &Array1<f64>, b: &Array1<f64>| (a - b).mapv(f64::abs).sum();
        for (part, step) in steps.rows().into_iter().enumerate() {
            assert!(
                distance(&step.to_owned(), &without(part)) < 0.05 * distance(&all, &without(part))
            );
        }
    }

    #[test]
    fn a_binary_feature_gives_the_log_odds_of_each_group() {
        let features = Array2::from_shape_fn((200, 2), |(i, j)| f64::from(j == 0 || i >= 100));
        let outcomes: Vec<bool> =
            (0..200).map(|i| i % 100 < if i < 100 { 20 } else { 70 }).collect();
        let zeros = Array1::zeros(2);
        let (fitted, _) =
            logistic_regression(features.view(), |at| (outcomes[at].into(), 1.0), [&zeros; 3]);
        assert!((fitted[0] - logit(0.2)).abs() < 1e-5);
        assert!((fitted[0] + fitted[1] - logit(0.7)).abs() < 1e-5);
    }
}
