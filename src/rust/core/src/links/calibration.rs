//! The last step of a prediction: an increasing map, learnt from how held-out pairs turned out.
//!
//! Users look at the top of a ranking, whose few pairs have little say in how the stack is fitted. And
//! the chance that a 0 is a lost link follows the odds of a record, which magnify any error there. The
//! map knows that no pair is recorded more often than true links are.

use ndarray::{aview1, Array1, Array2};

use super::stack::FIRM_RIDGE;
use super::Case;
use crate::numeric::{bent, logit, sigmoid, solve_positive};

/// The map is linear in the log-odds of a true link, with a change of slope at each of these.
const KNOTS: [f64; 2] = [-2.0, 0.5];
const TERMS: usize = 2 + KNOTS.len();

/// No slope goes below this.
const LEAST_SLOPE: f64 = 0.25;

/// The steps of Fisher's scoring.
const STEPS: usize = 8;

/// An estimate can pass the share of links that are recorded, and is first bent below that.
const SHARPNESS: i32 = 6;

/// What the log-odds are expected to change by, from the folds to the whole network.
const USUAL_RISE: f64 = 0.5;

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
            let mut gradient = (&centre - &fitted) * FIRM_RIDGE;
            let mut information = Array2::eye(TERMS) * FIRM_RIDGE;
            for (row, case) in rows.iter().zip(cases) {
                let link = sigmoid(aview1(row).dot(&fitted));
                let record = recorded * link;
                let scale = (1.0 - link) / (1.0 - recorded * link).max(1e-12);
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

    /// Moves all log-odds alike, so that the zeros of the whole network come nearer to holding the lost
    /// links that `recorded` implies for this weight of `edges`. `chances` are those of the sampled `zeros`.
    ///
    /// Few non-edges are at the top, so the ridge holds the map down there. Without this, the top pairs
    /// of the football network are given 0.40 where 54% are right.
    pub fn account_for_lost(&mut self, chances: &[f64], zeros: &[Case], edges: f64, recorded: f64) {
        let log_odds = |&chance: &f64| aview1(&basis(chance, recorded)).dot(&aview1(&self.0));
        let log_odds: Vec<f64> = chances.iter().map(log_odds).collect();
        let (wanted, mut rise) = (edges * (1.0 - recorded) / recorded, 0.0);
        for _ in 0..STEPS {
            let (mut lost, mut slope, mut variance) = (0.0, 0.0, 1e-300);
            for (x, zero) in log_odds.iter().zip(zeros) {
                let own = sigmoid(x + rise + (1.0 - recorded).ln());
                lost += zero.weight * own;
                slope += zero.weight * own * (1.0 - own);
                variance += (zero.weight * own).powi(2);
            }
            // The rise is drawn to 0 as far as the sum is in doubt.
            let ridge = variance / USUAL_RISE.powi(2);
            let step = (slope * (wanted - lost) - ridge * rise) / (slope * slope + ridge);
            rise += step.clamp(-USUAL_RISE, USUAL_RISE);
        }
        // A sum that unlikely pairs make says little of the top: with the whole rise, the top pairs among
        // 5,000 routers were given 0.26 and 19% were right. So it counts by the likely pairs' share.
        let held = |(&x, zero): (&f64, &Case)| zero.weight * sigmoid(x + (1.0 - recorded).ln());
        let all: f64 = log_odds.iter().zip(zeros).map(held).sum();
        let likely: f64 = log_odds.iter().zip(zeros).map(|it| held(it) * sigmoid(*it.0)).sum();
        self.0[0] += rise * likely / all.max(1e-300);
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
    fn likely_pairs_move_towards_the_number_of_lost_links_and_unlikely_ones_stay() {
        let (recorded, unchanged) = (0.99, Calibration(vec![0.0, 1.0, 0.0, 0.0]));
        let zeros = vec![Case { from: 0, to: 1, edge: false, weight: 1.0 }; 3000];
        for (chance, factor, expected) in
            [(0.9, 1.0, 1.0), (0.9, 2.0, 1.8), (0.9, 0.5, 0.56), (0.01, 2.0, 1.0)]
        {
            // By Bayes' rule, a zero holds (1 − r) / r lost links for each unit of its odds.
            let odds = |map: &Calibration| 1.0 / (1.0 / map.mapped(chance, recorded) - 1.0);
            let (mut map, edges) = (unchanged.clone(), factor * 3000.0 * odds(&unchanged));
            map.account_for_lost(&vec![chance; zeros.len()], &zeros, edges, recorded);
            assert_near(odds(&map) / odds(&unchanged), expected, 0.03);
        }
    }
}
