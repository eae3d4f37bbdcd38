//! How well a stack does on pairs that it has not learnt from, and what its predictions rest on.

use ndarray::{s, Array2, Axis};
use rand::seq::index::sample;

use super::stack::Stack;
use super::{Case, SAMPLED};
use crate::numeric::random_for;
use crate::parallel;
use crate::score::Score;

pub struct Report {
    /// The scores of the whole prediction, and of the safe one alone.
    pub scores: [Score; 2],
    /// For bins of probability: the mean prediction, the share of edges, and the pairs.
    pub calibration: Vec<[f64; 3]>,
    /// The names of the parts that come from the network, and the positions of the sources that help.
    pub parts: Vec<&'static str>,
    pub kept: Vec<usize>,
    /// Of those parts, and then of those sources.
    pub weights: Vec<f64>,
}

pub fn calibration(cases: &[Case], predictions: &[f64]) -> Vec<[f64; 3]> {
    const UPPER_ENDS: [f64; 10] = [0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8];
    let mut bins = [[0.0; 3]; UPPER_ENDS.len() + 1];
    for (case, &p) in cases.iter().zip(predictions) {
        let bin = bins[UPPER_ENDS.partition_point(|&end| end < p)].iter_mut();
        bin.zip([p, case.edge.into(), 1.0]).for_each(|(sum, it)| *sum += case.weight * it);
    }
    let used = bins.iter().filter(|bin| bin[2] > 0.0);
    used.map(|bin| [bin[0] / bin[2], bin[1] / bin[2], bin[2]]).collect()
}

/// For each run of columns with these `widths`: how far the probabilities move when it is shuffled among
/// the cases, as a share of that for all runs.
pub fn weights(stack: &Stack, evidence: &Array2<f64>, widths: &[usize], seed: u64) -> Vec<f64> {
    let (cases, mut random) = (evidence.nrows(), random_for(seed, 0));
    let mut drawn = || sample(&mut random, cases, cases.min(SAMPLED[1])).into_vec();
    let [original, shuffled] = [drawn(), drawn()].map(|rows| evidence.select(Axis(0), &rows));
    let before = stack.predict(original.view());
    let mut movements = parallel::map(0..widths.len(), |part| {
        let (first, mut changed) = (widths[..part].iter().sum::<usize>(), original.clone());
        let columns = s![.., first..first + widths[part]];
        changed.slice_mut(columns).assign(&shuffled.slice(columns));
        stack.predict(changed.view()).iter().zip(&before).map(|(a, b)| (a - b).abs()).sum::<f64>()
    });
    // If nothing moves, the safe prediction has all the weight.
    movements[0] += f64::MIN_POSITIVE;
    let total: f64 = movements.iter().sum();
    movements.iter().map(|movement| movement / total).collect()
}
