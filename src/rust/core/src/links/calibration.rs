//! The last step of a prediction: an increasing map, learnt from how held-out pairs turned out.
//!
//! Users look at the top of a ranking, whose few pairs have little say in how the stack is fitted. And
//! the chance that a 0 is a lost link follows the odds of a record, which magnify any error there. The
//! map knows that no pair is recorded more often than true links are.

use ndarray::{aview1, Array1, Array2};

use super::Case;
use crate::numeric::{bent, logit, sigmoid, solve_positive};

/// The map is linear in the log-odds of a true link, with a change of slope at each of these.
const KNOTS: [f64; 2] = [-2.0, 0.5];
const TERMS: usize = 2 + KNOTS.len();

/// Each coefficient is drawn to no change with this precision, and no slope goes below the second.
const RIDGE: f64 = 10.0;
const LEAST_SLOPE: f64 = 0.25;

/// The steps of Fisher's scoring.
const STEPS: usize = 8;

/// An estimate can pass the share of links that are recorded, and is first bent below that.
const SHARPNESS: i32 = 6;

/// An intercept, a slope, and its change at each knot; empty if chances stay as they are.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Calibration(pub Vec<f64>);

fn basis(chance: f64, recorded: f64) -> [f64; TERMS] {
    let x = logit(if recorded < 1.0 { bent(chance / recorded, SHARPNESS) } else { chance });
    [1.0, x, (x - KNOTS[0]).max(0.0), (x - KNOTS[1]).max(0.0)]
}

impl Calibration {
    /// `chances` were predicted without their cases.
    pub fn learn(chances: &[f64], cases: &[Case], recorded: f64) -> Calibration {
        let rows: Vec<_> = chances.iter().map(|&chance| basis(chance, recorded)).collect();
        let centre = Array1::from_shape_fn(TERMS, |at| f64::from(at == 1));
        let mut fitted = centre.clone();
        for _ in 0..STEPS {
            let (mut gradient, mut information) =
                ((&centre - &fitted) * RIDGE, Array2::eye(TERMS) * RIDGE);
            for (row, case) in rows.iter().zip(cases) {
                let link = sigmoid(aview1(row).dot(&fitted));
                let (record, scale) =
                    (recorded * link, (1.0 - link) / (1.0 - recorded * link).max(1e-12));
                gradient.scaled_add(
                    case.weight * (f64::from(case.edge) - record) * scale,
                    &aview1(row),
                );
                let weight = case.weight * record * (1.0 - link) * scale;
                information
                    .indexed_iter_mut()
                    .for_each(|((a, b), it)| *it += weight * row[a] * row[b]);
            }
            fitted += &solve_positive(information, gradient).mapv(|step| step.clamp(-1.0, 1.0));
        }
        let (mut coefficients, mut slope) = (fitted.to_vec(), 0.0);
        for change in &mut coefficients[1..] {
            *change = change.max(LEAST_SLOPE - slope);
            slope += *change;
        }
        Calibration(coefficients)
    }

    /// The chance of a record, from what the stack gave.
    pub fn mapped(&self, chance: f64, recorded: f64) -> f64 {
        if self.0.is_empty() {
            return chance;
        }
        recorded * sigmoid(basis(chance, recorded).iter().zip(&self.0).map(|(x, it)| x * it).sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn chances_that_are_too_bold_are_mapped_to_the_share_of_records() {
        // A pair is a true link with these log-odds, but was given a third more.
        let log_odds: Vec<f64> = (-20..12).map(|step| f64::from(step) / 4.0).collect();
        for recorded in [1.0, 0.8] {
            let (mut chances, mut cases) = (Vec::new(), Vec::new());
            for &x in &log_odds {
                let share = recorded * sigmoid(x);
                chances.extend([recorded * sigmoid(x * 4.0 / 3.0); 2]);
                let case = |edge, share: f64| Case { from: 0, to: 1, edge, weight: 1e4 * share };
                cases.extend([case(true, share), case(false, 1.0 - share)]);
            }
            let learnt = Calibration::learn(&chances, &cases, recorded);
            for (&x, &chance) in log_odds.iter().zip(chances.iter().step_by(2)) {
                // The bend flattens the highest chances, which no straight piece can quite undo.
                let tolerance = if recorded < 1.0 && x > 2.0 { 0.035 } else { 0.025 };
                assert_near(learnt.mapped(chance, recorded), recorded * sigmoid(x), tolerance);
            }
            assert!(learnt.mapped(0.999, recorded) < recorded);
        }
    }
}
