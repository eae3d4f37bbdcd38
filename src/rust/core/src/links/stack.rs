//! Learns from held-out pairs how to combine the block models and the neighbourhood scores.
//!
//! The safe prediction is the simplest block model that no other clearly beats. A penalised
//! logistic regression on everything is mixed in only as far as it clearly does better still.

use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;

use super::ensemble::COARSE;
use super::Case;
use crate::numeric::{logistic_regression, logit, sigmoid};
use crate::score::score;

/// The features made of block models, which come before the neighbourhood scores.
pub const MODEL_FEATURES: [&str; 6] = [
    "intercept",
    "best block model",
    "coarse block models",
    "fine block models",
    "coarse degree-corrected models",
    "fine degree-corrected models",
];

/// The regression's own error is measured on this many parts of the cases, held out in turn.
const PARTS: usize = 5;

/// The least gain in held-out log-likelihood that counts as clear.
const MARGIN: f64 = 2.0;

/// What one network says about some pairs: a row for each pair.
pub struct Evidence {
    pub members: Array2<f64>,
    pub neighbours: Array2<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stack {
    /// The member that gives the safe prediction.
    pub safe: usize,
    /// The regression's share of the prediction.
    pub blend: f64,
    pub coefficients: Vec<f64>,
}

/// How the stack did on the held-out pairs.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub error: f64,
    pub auc: f64,
    /// The error of the safe prediction alone.
    pub safe_error: f64,
    /// Each feature's share in the variation of the prediction; the intercept's is 0.
    pub weights: Vec<f64>,
    /// For bins of probability: the mean prediction, the share of edges, and the pairs.
    pub calibration: Vec<[f64; 3]>,
}

fn features(evidence: &Evidence, kinds: &[(usize, bool)], safe: usize) -> Array2<f64> {
    let band = |corrected: bool, fine: bool| {
        let of_kind = |fine: bool| {
            let members = 0..kinds.len();
            members
                .filter(|&m| kinds[m].1 == corrected && (kinds[m].0 > COARSE) == fine)
                .collect::<Vec<_>>()
        };
        Some(of_kind(fine)).filter(|members| !members.is_empty()).unwrap_or_else(|| of_kind(false))
    };
    let bands =
        [vec![safe], band(false, false), band(false, true), band(true, false), band(true, true)];
    let mut features = Array2::ones((
        evidence.members.nrows(),
        MODEL_FEATURES.len() + evidence.neighbours.ncols(),
    ));
    for ((mut row, members), neighbours) in
        features.rows_mut().into_iter().zip(evidence.members.rows()).zip(evidence.neighbours.rows())
    {
        let mean =
            |band: &Vec<usize>| band.iter().map(|&m| members[m]).sum::<f64>() / band.len() as f64;
        let values = bands
            .iter()
            .map(|band| logit(mean(band).clamp(1e-9, 0.999)))
            .chain(neighbours.iter().copied());
        row.iter_mut().skip(1).zip(values).for_each(|(cell, value)| *cell = value);
    }
    features
}

fn log_likelihoods(cases: &[Case], probability: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
    let of = |(index, case): (usize, &Case)| {
        let p = probability(index).clamp(1e-9, 1.0 - 1e-4);
        case.weight * if case.edge { p.ln() } else { (-p).ln_1p() }
    };
    cases.par_iter().enumerate().with_min_len(4096).map(of).collect()
}

/// Whether the gain in log-likelihood is past both the margin and its standard error.
fn clearly_better(new: &[f64], old: &[f64], margin: f64) -> bool {
    let (gain, square) = new
        .iter()
        .zip(old)
        .fold((0.0, 0.0), |sum, (a, b)| (sum.0 + a - b, sum.1 + (a - b) * (a - b)));
    gain > f64::sqrt(square).max(margin)
}

impl Stack {
    pub fn learn(evidence: &Evidence, cases: &[Case], kinds: &[(usize, bool)]) -> (Stack, Report) {
        let of_member =
            |member: usize| log_likelihoods(cases, |case| evidence.members[(case, member)]);
        let (mut safe, mut safe_fit) = (0, of_member(0));
        for member in 1..kinds.len() {
            let fit = of_member(member);
            // A leap past many members has had many chances to be lucky.
            if clearly_better(
                &fit,
                &safe_fit,
                MARGIN + (member - safe).saturating_sub(4) as f64 / 2.0,
            ) {
                (safe, safe_fit) = (member, fit);
            }
        }

        let features = features(evidence, kinds, safe);
        let edges: Vec<bool> = cases.iter().map(|case| case.edge).collect();
        // With no data the regression is the average of the block models.
        let is_model = |feature: usize| (1..MODEL_FEATURES.len()).contains(&feature);
        let centre =
            Array1::from_shape_fn(
                features.ncols(),
                |feature| if is_model(feature) { 0.2 } else { 0.0 },
            );
        let ridge = Array1::from_shape_fn(features.ncols(), |feature| match feature {
            0 => 0.1,
            _ if is_model(feature) => 10.0,
            _ => 4.0,
        });
        let fit = |start: &Array1<f64>, left_out: usize| {
            let weight =
                |case: usize| if case % PARTS == left_out { 0.0 } else { cases[case].weight };
            logistic_regression(features.view(), &edges, weight, [start, &centre, &ridge]).0
        };
        let coefficients = fit(&centre, PARTS);
        let without: Vec<Array1<f64>> =
            (0..PARTS).into_par_iter().map(|part| fit(&coefficients, part)).collect();
        let stacked: Vec<f64> = (0..cases.len())
            .map(|case| sigmoid(features.row(case).dot(&without[case % PARTS])))
            .collect();

        let mixed = |blend: f64, case: usize| {
            blend * stacked[case] + (1.0 - blend) * evidence.members[(case, safe)]
        };
        let fits = (1..=10)
            .map(|tenths| f64::from(tenths) / 10.0)
            .map(|blend| (blend, log_likelihoods(cases, |case| mixed(blend, case))));
        let best = fits.max_by(|a, b| a.1.iter().sum::<f64>().total_cmp(&b.1.iter().sum()));
        // Each case enters the features of others, so chance patterns recur across the parts and
        // pass for a gain. The margin therefore grows with the data, as BIC's does.
        let margin = ((edges.iter().filter(|&&edge| edge).count() as f64).ln() - 2.0).max(MARGIN);
        let blend = best
            .filter(|(_, fit)| clearly_better(fit, &safe_fit, margin))
            .map_or(0.0, |(blend, _)| blend);

        let stack = Stack { safe, blend, coefficients: coefficients.to_vec() };
        let [predictions, safe_only] = [blend, 0.0]
            .map(|blend| (0..cases.len()).map(|case| mixed(blend, case)).collect::<Vec<f64>>());
        let [scored, safe_scored] = [&predictions, &safe_only]
            .map(|values| score(values, &edges, |case| cases[case].weight));
        let report = Report {
            error: scored.error,
            auc: scored.auc,
            safe_error: safe_scored.error,
            weights: stack.weights(&features, cases, &predictions),
            calibration: calibration(cases, &predictions),
        };
        (stack, report)
    }

    pub fn predict(&self, evidence: &Evidence, kinds: &[(usize, bool)]) -> Vec<f64> {
        let log_odds =
            features(evidence, kinds, self.safe).dot(&ndarray::aview1(&self.coefficients));
        let safe = evidence.members.column(self.safe);
        log_odds
            .iter()
            .zip(safe)
            .map(|(&x, safe)| self.blend * sigmoid(x) + (1.0 - self.blend) * safe)
            .collect()
    }

    /// A feature counts by its coefficient times its spread among the pairs that are in doubt.
    fn weights(&self, features: &Array2<f64>, cases: &[Case], predictions: &[f64]) -> Vec<f64> {
        let doubt: Array1<f64> =
            cases.iter().zip(predictions).map(|(case, p)| case.weight * p * (1.0 - p)).collect();
        let doubt = &doubt / doubt.sum().max(1e-300);
        let spread = |column: ndarray::ArrayView1<f64>| {
            (&column - column.dot(&doubt)).powi(2).dot(&doubt).sqrt()
        };
        let mut sizes: Vec<f64> = features
            .axis_iter(Axis(1))
            .zip(&self.coefficients)
            .map(|(x, c)| c.abs() * spread(x))
            .collect();
        sizes[0] = 0.0;
        let total = sizes.iter().sum::<f64>().max(1e-300);
        sizes.iter_mut().for_each(|size| *size *= self.blend / total);
        sizes[1] += 1.0 - sizes.iter().sum::<f64>();
        sizes
    }
}

fn calibration(cases: &[Case], predictions: &[f64]) -> Vec<[f64; 3]> {
    const UPPER_ENDS: [f64; 10] = [0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8];
    let mut bins = [[0.0; 3]; UPPER_ENDS.len() + 1];
    for (case, &p) in cases.iter().zip(predictions) {
        let bin = &mut bins[UPPER_ENDS.partition_point(|&end| end < p)];
        *bin = [
            bin[0] + case.weight * p,
            bin[1] + case.weight * f64::from(case.edge),
            bin[2] + case.weight,
        ];
    }
    bins.iter()
        .filter(|bin| bin[2] > 0.0)
        .map(|bin| [bin[0] / bin[2], bin[1] / bin[2], bin[2]])
        .collect()
}
