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

/// The position of the change of slope at the first knot.
const TOP: usize = 2;

/// Each coefficient is drawn to no change with this precision, and no slope goes below the second.
const RIDGE: f64 = 10.0;
const LEAST_SLOPE: f64 = 0.25;

/// The steps of Fisher's scoring.
const STEPS: usize = 8;

/// An estimate can pass the share of links that are recorded, and is first bent below that.
const SHARPNESS: i32 = 6;

/// What the top's slope is expected to change by on the whole network, and the share by which the sum of
/// the other pairs' chances may be off.
const USUAL_TILT: f64 = 0.5;
const USUAL_ERROR: f64 = 0.05;

/// The share of that change which is made. With all of it, the top was too high by a fifth on two of
/// seven real networks: some of the links that are not accounted for lie lower down.
const TILT_MADE: f64 = 2.0 / 3.0;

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

    /// Changes the slope at the top, so that the zeros of the whole network come nearer to holding the lost
    /// links that `recorded` implies for this weight of `edges`. `chances` are those of the sampled `zeros`.
    ///
    /// A fold lacks a further tenth of the links, so more of its zeros look like lost links, and the map
    /// learns to doubt them. On a square lattice, the top pairs were given 0.38 and 83% were right.
    pub fn account_for_lost(&mut self, chances: &[f64], zeros: &[Case], edges: f64, recorded: f64) {
        let (wanted, learnt) = (edges * (1.0 - recorded) / recorded, self.0[TOP]);
        let slope: f64 = self.0[1..=TOP].iter().sum();
        let least = LEAST_SLOPE - slope.min(slope + self.0[TOP + 1]);
        for _ in 0..STEPS {
            let (mut lost, mut rise, mut variance) = (0.0, 0.0, (USUAL_ERROR * wanted).powi(2));
            for (&chance, zero) in chances.iter().zip(zeros) {
                let row = basis(chance, recorded);
                let own = sigmoid(aview1(&row).dot(&aview1(&self.0)) + (1.0 - recorded).ln());
                lost += zero.weight * own;
                rise += zero.weight * own * (1.0 - own) * row[TOP];
                variance += (zero.weight * own).powi(2);
            }
            let (tilt, ridge) = (self.0[TOP] - learnt, variance / USUAL_TILT.powi(2));
            let step = (rise * (wanted - lost) - ridge * tilt) / (rise * rise + ridge);
            self.0[TOP] = learnt + (tilt + step.clamp(-USUAL_TILT, USUAL_TILT)).max(least);
        }
        self.0[TOP] = learnt + TILT_MADE * (self.0[TOP] - learnt);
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

    #[test]
    fn the_top_rises_or_falls_towards_the_number_of_lost_links() {
        let (recorded, unchanged) = (0.9, Calibration(vec![0.0, 1.0, 0.0, 0.0]));
        let chances: Vec<f64> = (0..3000).map(|at| if at < 1000 { 0.6 } else { 0.01 }).collect();
        let zeros = vec![Case { from: 0, to: 1, edge: false, weight: 1.0 }; chances.len()];
        // By Bayes' rule, the zeros hold (1 − r) / r lost links for each unit of their odds.
        let odds = |map: &Calibration| {
            chances.iter().map(|&it| 1.0 / (1.0 / map.mapped(it, recorded) - 1.0)).sum::<f64>()
        };
        for factor in [0.7, 1.0, 2.0] {
            let (mut map, edges) = (unchanged.clone(), factor * odds(&unchanged));
            map.account_for_lost(&chances, &zeros, edges, recorded);
            assert_near(odds(&map) / odds(&unchanged), factor.powf(TILT_MADE), 0.04);
            assert_eq!(map.mapped(0.01, recorded), unchanged.mapped(0.01, recorded));
        }
    }
}
