//! The combination of block models and features of the neighbourhood.
//!
//! The safe prediction comes from the block models alone. A logistic regression on all features follows,
//! and boosted trees that correct it. Each counts by how clearly it does better than the one before. A
//! choice of all or nothing would turn on the seed.
//!
//! The stack reads *evidence*: a row for each pair, with the safe chance, its log-odds, those of the
//! `BANDS`, the features of the neighbourhood, and those of what else is known.

use ndarray::{aview1, s, Array2, ArrayView2, Axis};

use super::calibration::Calibration;
use super::ensemble::{log_odds_of, BANDS};
use super::gain::{clearness, excess, fits};
use super::Case;
use crate::numeric::{
    binned, from_rows, left_out_steps, logistic_regression, map_chunks, padded, random_for,
    sigmoid, vectorised, Booster, Forest,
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
const RICHER_GAINS: [f64; 2] = [8.0, 80.0];

/// The ridge of a coefficient whose value is roughly known, as those of the block models are. They say much
/// the same, so under a weak ridge the seed would choose among them.
pub const FIRM_RIDGE: f64 = 25.0;

/// The other features are also tried with this one, since a lattice needs large coefficients.
pub const WEAK_RIDGE: f64 = 0.5;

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
fn regressions(features: ArrayView2<f64>, cases: &[Case], of_features: f64) -> Array2<f64> {
    // With no data the regression is the average of the block models.
    let mut centre = padded(&[1.0 / (OF_MODELS - 1) as f64; OF_MODELS], 0.0, features.ncols());
    let mut ridge = padded(&[FIRM_RIDGE; OF_MODELS], of_features, features.ncols());
    (centre[0], ridge[0]) = (0.0, 0.1);
    let case = |at: usize| (cases[at].edge.into(), cases[at].weight);
    let fitted = logistic_regression(features, case, [&centre, &centre, &ridge]).0;
    left_out_steps(features, case, [&fitted, &ridge], PARTS)
}

/// For each part, the trees that correct its column of `starts`, grown without it.
fn boosted(rows: &Array2<f64>, starts: &Array2<f64>, cases: &[Case], seed: u64) -> Vec<Booster> {
    let edges: Vec<bool> = cases.iter().map(|case| case.edge).collect();
    let columns = binned(rows.view());
    let mut boosters = Vec::from_iter((0..PARTS).map(|part| {
        let weights = (0..cases.len()).map(|at| cases[at].weight * f64::from(at % PARTS != part));
        let (log_odds, random) = (starts.column(part).to_vec(), random_for(seed, part));
        Booster { weights: weights.collect(), log_odds, random, forest: Forest::default() }
    }));
    let fits_of = |all: &[Booster]| fits(cases, |at| sigmoid(all[at % PARTS].log_odds[at]));
    for _ in 0..MOST_ROUNDS {
        let before = fits_of(&boosters);
        let grow = |it: &mut Booster| (0..TREES_IN_A_ROUND).for_each(|_| it.grow(&columns, &edges));
        parallel::map(&mut boosters, grow);
        if excess(&fits_of(&boosters), &before) < 0.0 {
            break;
        }
    }
    boosters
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
        let mut features = evidence.clone();
        features.column_mut(0).fill(1.0);
        let left_out = |starts: &Array2<f64>| fits(cases, |at| sigmoid(starts[(at, at % PARTS)]));
        let mut slopes = regressions(features.view(), cases, FIRM_RIDGE);
        let regressed = left_out(&features.dot(&slopes.t()));
        let safe = fits(cases, |at| evidence[(at, 0)]);
        self.blend = clearness(&regressed, &safe, REGRESSION_GAINS[usize::from(self.safe == 0)]);
        let mut without = vec![self.clone(); PARTS];
        if self.blend > 0.0 {
            if clearness(&regressed, &safe, RICHER_GAINS) > 0.0 {
                let bolder = regressions(features.view(), cases, WEAK_RIDGE);
                let share =
                    clearness(&left_out(&features.dot(&bolder.t())), &regressed, RICHER_GAINS);
                slopes = slopes * (1.0 - share) + bolder * share;
            }
            let starts = features.dot(&slopes.t());
            features.column_mut(0).assign(&(starts.sum_axis(Axis(1)) / PARTS as f64));
            let boosters = boosted(&features, &starts, cases, seed);
            let corrected = fits(cases, |at| sigmoid(boosters[at % PARTS].log_odds[at]));
            let share = clearness(&corrected, &left_out(&starts), RICHER_GAINS);
            for (part, Booster { forest, .. }) in boosters.into_iter().enumerate() {
                self.forest.extend(&forest, share / PARTS as f64);
                without[part].coefficients = slopes.row(part).to_vec();
                without[part].forest.extend(&forest, share);
            }
            self.coefficients = (slopes.sum_axis(Axis(0)) / PARTS as f64).to_vec();
        }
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
        from_rows(shape, |pair, row| {
            let safe = self.safe_chance(|member| members[(pair, member)]);
            row.extend([safe, log_odds_of(safe)]);
            tables.iter().for_each(|table| row.extend(table.row(pair)));
        })
    }

    /// Before the calibration.
    pub fn predict(&self, evidence: ArrayView2<f64>) -> Vec<f64> {
        if self.blend == 0.0 {
            return evidence.column(0).to_vec();
        }
        let (intercept, slopes) = (self.coefficients[0], aview1(&self.coefficients[1..]));
        let mixed = |x: f64, safe| self.blend * sigmoid(x + self.shift) + (1.0 - self.blend) * safe;
        let parts = map_chunks(evidence.nrows(), |rows| {
            let evidence = evidence.slice(s![rows, ..]);
            let mut log_odds = (evidence.slice(s![.., 1..]).dot(&slopes) + intercept).to_vec();
            vectorised!(self.forest.correct(evidence, &mut log_odds));
            Vec::from_iter(log_odds.iter().zip(evidence.column(0)).map(|(&x, &it)| mixed(x, it)))
        });
        parts.concat()
    }
}
