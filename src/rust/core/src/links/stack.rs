//! The combination of block models and features of the neighbourhood.
//!
//! The safe prediction comes from the block models alone. A logistic regression on all features follows,
//! and boosted trees that correct it. Each counts by how clearly it does better than the best so far. A
//! choice of all or nothing would turn on the seed.
//!
//! The stack reads *evidence*: a row for each pair, with the safe chance, its log-odds, those of the
//! `BANDS`, the features of the neighbourhood, and those of what else is known.

use ndarray::{aview1, s, Array1, Array2, ArrayView2, Axis};

use super::calibration::Calibration;
use super::ensemble::{log_odds_of, BANDS};
use super::gain::{best_blend, clearness, excess, fits};
use super::Case;
use crate::numeric::{
    binned, left_out_steps, logistic_regression, random_for, sigmoid, Booster, Forest,
};
use crate::parallel;

/// Choices are made on this many parts of the cases, each held out in turn from the learning.
const PARTS: usize = 4;

/// The columns of the evidence that come from block models.
pub const OF_MODELS: usize = 2 + BANDS.len();

/// The gains in held-out log-likelihood over which the regression comes to count: where a block model
/// beats the density, and where none does. A cycle of t links shows in the features of each of its t
/// pairs, so chance patterns recur across the parts and pass for a gain.
const REGRESSION_GAINS: [[f64; 2]; 2] = [[1.0, 8.0], [10.0, 16.0]];

/// The same for a weaker ridge and for trees, which change most with the seed.
const RICHER_GAINS: [f64; 2] = [16.0, 160.0];

/// The ridges of the block models' coefficients, and of the others. The block models say much the same,
/// so under a weak ridge the seed would choose among them.
const MODEL_RIDGE: f64 = 60.0;
const FEATURE_RIDGE: f64 = 20.0;

/// The ridges are also tried at this multiple, since a lattice needs large coefficients.
const WEAKER: f64 = 0.02;

/// Trees are added in rounds, while a round gains more than chance would.
const TREES_IN_A_ROUND: usize = 10;
const MOST_ROUNDS: usize = 16;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stack {
    /// The simplest member that no other clearly beats.
    pub safe: usize,
    /// The share of the prediction that the regression and the trees make.
    pub blend: f64,
    /// The first is the intercept.
    pub coefficients: Vec<f64>,
    /// Its first feature is the regression's log-odds.
    pub forest: Forest,
    pub calibration: Calibration,
    /// Only in some saved results: each member's share in the safe prediction, and a term of the log-odds.
    pub shares: Vec<f64>,
    pub shift: f64,
}

/// The coefficients without each part, in its row. The first feature is 1.
fn regressions(
    features: &Array2<f64>,
    cases: &[Case],
    stiffness: f64,
    start: Option<Array1<f64>>,
) -> Array2<f64> {
    let edges: Vec<bool> = cases.iter().map(|case| case.edge).collect();
    // With no data the regression is the average of the block models.
    let prior = |feature: usize| match feature {
        0 => [0.0, 0.1],
        1..OF_MODELS => [1.0 / (OF_MODELS - 1) as f64, stiffness * MODEL_RIDGE],
        _ => [0.0, stiffness * FEATURE_RIDGE],
    };
    let [centre, ridge] = [0, 1].map(|at| (0..features.ncols()).map(|it| prior(it)[at]).collect());
    let (start, weight) = (start.as_ref().unwrap_or(&centre), |case: usize| cases[case].weight);
    let fitted = logistic_regression(features.view(), &edges, weight, [start, &centre, &ridge]).0;
    left_out_steps(features.view(), &edges, weight, [&fitted, &ridge], PARTS)
}

/// For each part, the trees that correct its column of `starts` without it; and the log-odds of each case
/// by the trees without its part.
fn boosted(
    features: &Array2<f64>,
    starts: &Array2<f64>,
    cases: &[Case],
    seed: u64,
) -> (Vec<Forest>, Array1<f64>) {
    let columns = binned(features.view());
    let edges: Vec<bool> = cases.iter().map(|case| case.edge).collect();
    let booster = |part: usize| Booster {
        weights: (0..cases.len())
            .map(|at| cases[at].weight * f64::from(at % PARTS != part))
            .collect(),
        log_odds: starts.column(part).to_vec(),
        random: random_for(seed, part),
        forest: Forest::default(),
    };
    let mut boosters: Vec<Booster> = (0..PARTS).map(booster).collect();
    let fits_of = |all: &[Booster]| fits(cases, |at| sigmoid(all[at % PARTS].log_odds[at]));
    for _ in 0..MOST_ROUNDS {
        let before = fits_of(&boosters);
        let round =
            |it: &mut Booster| (0..TREES_IN_A_ROUND).for_each(|_| it.grow(&columns, &edges));
        parallel::map(&mut boosters, round);
        if excess(&fits_of(&boosters), &before) < 0.0 {
            break;
        }
    }
    let log_odds = (0..cases.len()).map(|at| boosters[at % PARTS].log_odds[at]).collect();
    (boosters.into_iter().map(|booster| booster.forest).collect(), log_odds)
}

/// The chance of each case by the stack that was learnt `without` its part, before the calibration.
pub fn held_out(without: &[Stack], evidence: &Array2<f64>) -> Vec<f64> {
    let rows = |part: usize| evidence.slice(s![part.min(evidence.nrows())..;PARTS, ..]);
    let of_parts = parallel::map(0..PARTS, |part| without[part].predict(rows(part)));
    (0..evidence.nrows()).map(|at| of_parts[at % PARTS][at / PARTS]).collect()
}

impl Stack {
    /// Learns all but the safe member and the calibration. It returns the stack without each part.
    pub fn learn(&mut self, evidence: &Array2<f64>, cases: &[Case], seed: u64) -> Vec<Stack> {
        let (safe, mut features) = (evidence.column(0).to_vec(), evidence.clone());
        features.column_mut(0).fill(1.0);
        let blended =
            |log_odds: &Array1<f64>| best_blend(cases, &safe, &log_odds.mapv(sigmoid).to_vec());
        let left_out = |slopes: &Array2<f64>| {
            Array1::from_shape_fn(cases.len(), |at| features.row(at).dot(&slopes.row(at % PARTS)))
        };
        let mean = |slopes: &Array2<f64>| slopes.sum_axis(Axis(0)) / PARTS as f64;
        let mut slopes = regressions(&features, cases, 1.0, None);
        let (of_safe, of_first) = (fits(cases, |at| safe[at]), blended(&left_out(&slopes)).1);
        let trust = clearness(&of_first, &of_safe, REGRESSION_GAINS[usize::from(self.safe == 0)]);
        if trust == 0.0 {
            return vec![self.clone(); PARTS];
        }
        if clearness(&of_first, &of_safe, RICHER_GAINS) > 0.0 {
            let bolder = regressions(&features, cases, WEAKER, Some(mean(&slopes)));
            let share = clearness(&blended(&left_out(&bolder)).1, &of_first, RICHER_GAINS);
            slopes = slopes * (1.0 - share) + bolder * share;
        }
        let (regressed, starts) = (left_out(&slopes), features.dot(&slopes.t()));
        features.column_mut(0).assign(&(starts.sum_axis(Axis(1)) / PARTS as f64));
        let (forests, boosted) = boosted(&features, &starts, cases, seed);
        let share = clearness(&blended(&boosted).1, &blended(&regressed).1, RICHER_GAINS);
        self.blend = trust * blended(&(regressed * (1.0 - share) + boosted * share)).0;
        let mut without = vec![self.clone(); PARTS];
        for (part, stack) in without.iter_mut().enumerate() {
            stack.coefficients = slopes.row(part).to_vec();
            stack.forest.extend(&forests[part], share);
            self.forest.extend(&forests[part], share / PARTS as f64);
        }
        self.coefficients = mean(&slopes).to_vec();
        without
    }

    /// The safe prediction, from the chance that each member gives.
    #[inline(always)]
    pub fn safe_chance(&self, of_member: impl Fn(usize) -> f64) -> f64 {
        if self.shares.is_empty() {
            return of_member(self.safe);
        }
        let used = self.shares.iter().enumerate().filter(|it| *it.1 > 0.0);
        used.map(|(member, share)| share * of_member(member)).sum()
    }

    /// From the `members`' chances, and the tables that follow their columns. Unlike `concatenate`, it
    /// keeps each row together in memory.
    pub fn evidence(&self, members: &Array2<f64>, tables: &[&Array2<f64>]) -> Array2<f64> {
        let shape = (members.nrows(), 2 + tables.iter().map(|it| it.ncols()).sum::<usize>());
        let mut cells = Vec::with_capacity(shape.0 * shape.1);
        for (pair, chances) in members.rows().into_iter().enumerate() {
            let safe = self.safe_chance(|member| chances[member]);
            cells.extend([safe, log_odds_of(safe)]);
            tables.iter().for_each(|table| cells.extend(table.row(pair)));
        }
        Array2::from_shape_vec(shape, cells).expect("whole rows")
    }

    /// Before the calibration.
    pub fn predict(&self, evidence: ArrayView2<f64>) -> Vec<f64> {
        if self.blend == 0.0 {
            return evidence.column(0).to_vec();
        }
        let slopes = aview1(&self.coefficients[1..]);
        let mut log_odds =
            (evidence.slice(s![.., 1..]).dot(&slopes) + self.coefficients[0]).to_vec();
        self.forest.correct(evidence, &mut log_odds);
        let blended = |(x, safe)| self.blend * sigmoid(x + self.shift) + (1.0 - self.blend) * safe;
        log_odds.into_iter().zip(evidence.column(0)).map(blended).collect()
    }
}
