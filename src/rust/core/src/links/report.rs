//! How well a stack does on pairs that it has not learnt from, and what its predictions rest on.

use ndarray::Axis;
use rand::seq::SliceRandom;

use super::evidence::{Evidence, FIRST_FEATURES};
use super::stack::Stack;
use super::Case;
use crate::numeric::random_for;
use crate::parallel;
use crate::score::score;

/// The weights are measured on at most this many cases.
const MOST_SHUFFLED: usize = 2000;

#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub error: f64,
    pub auc: f64,
    /// The error of the safe prediction alone.
    pub safe_error: f64,
    /// For bins of probability: the mean prediction, the share of edges, and the pairs.
    pub calibration: Vec<[f64; 3]>,
}

impl Report {
    /// From the `stacked` and the `safe` chances of these cases.
    pub fn measure(cases: &[Case], stacked: &[f64], safe: &[f64]) -> Report {
        let edges: Vec<bool> = cases.iter().map(|case| case.edge).collect();
        let [scored, safe_scored] =
            [stacked, safe].map(|values| score(values, &edges, |case| cases[case].weight));
        Report {
            error: scored.error,
            auc: scored.auc,
            safe_error: safe_scored.error,
            calibration: calibration(cases, stacked),
        }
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

/// What some features belong to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Named(&'static str),
    /// The source of that position, among those that were given.
    Known(usize),
}

/// For each part that features belong to: how far the probabilities move when its features are shuffled
/// among the cases, as a share of that for all parts. `parts` has the part of each of the evidence's.
pub fn weights(stack: &Stack, evidence: &Evidence, parts: &[Part], seed: u64) -> Vec<(Part, f64)> {
    let cases = evidence.members.nrows();
    let mut chosen: Vec<usize> = (0..cases).step_by(cases.div_ceil(MOST_SHUFFLED).max(1)).collect();
    let original = evidence.select(&chosen);
    chosen.shuffle(&mut random_for(seed, 0));
    let (shuffled, before) = (evidence.select(&chosen), stack.predict(&original));
    let mut names = [&[Part::Named(FIRST_FEATURES[1])], parts].concat();
    names.dedup();
    let movement = |&name: &Part| {
        let members = if name == names[0] { &shuffled.members } else { &original.members };
        let mut changed =
            Evidence { members: members.clone(), features: original.features.clone() };
        for feature in (0..parts.len()).filter(|&feature| parts[feature] == name) {
            changed
                .features
                .column_mut(feature)
                .assign(&shuffled.features.index_axis(Axis(1), feature));
        }
        stack.predict(&changed).iter().zip(&before).map(|(a, b)| (a - b).abs()).sum::<f64>()
    };
    let mut movements: Vec<f64> = parallel::map(&names, movement);
    if movements.iter().all(|&movement| movement == 0.0) {
        movements[0] = 1.0;
    }
    let total: f64 = movements.iter().sum();
    names.into_iter().zip(movements).map(|(name, movement)| (name, movement / total)).collect()
}
