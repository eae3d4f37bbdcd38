//! Comparing estimates with the truth.

use rayon::slice::ParallelSliceMut;

use crate::data::Shape;
use crate::task;
use crate::Error;

/// The nodes that differ under the best one-to-one matching of two sets of labels.
pub fn misclassified(labels: &[usize], truth: &[usize]) -> Result<usize, Error> {
    let count = |labels: &[usize]| labels.iter().max().map_or(0, |largest| largest + 1);
    let (rows, columns) = (count(labels), count(truth));
    task::require_more(16.0 * (rows * columns) as f64);
    let mut shared = vec![0.0; rows * columns];
    labels.iter().zip(truth).for_each(|(a, b)| shared[a * columns + b] += 1.0);
    let matched = lsap::get_assigned_cost(rows, columns, &shared, true);
    Ok(labels.len()
        - matched.map_err(|_| Error::Internal("no matching of blocks".into()))? as usize)
}

/// For each block of `labels`, the block of the `reference` that it goes with in the best one-to-one
/// matching within its mode. Nodes whose labels are `known` outweigh all others.
pub fn matching(
    labels: &[usize],
    reference: &[usize],
    shape: &Shape,
    known: &[Option<usize>],
) -> Vec<usize> {
    let blocks = shape.total();
    // Where the nodes leave a choice, a block keeps its number, and it always keeps its mode.
    let bonus = |a: usize, b: usize| {
        f64::from(a == b) * 1e-4 + f64::from(shape.set_of(a) == shape.set_of(b))
    };
    let mut shared: Vec<f64> =
        (0..blocks * blocks).map(|at| bonus(at / blocks, at % blocks)).collect();
    for (node, (a, b)) in labels.iter().zip(reference).enumerate() {
        shared[a * blocks + b] +=
            known.get(node).and_then(|&it| it).map_or(1.0, |_| labels.len() as f64);
    }
    lsap::solve(blocks, blocks, &shared, true).expect("a square table of finite numbers").1
}

/// How well scores predict edges.
#[derive(Debug, Default)]
pub struct Score {
    /// The squared error over the number of edges.
    pub error: f64,
    pub auc: f64,
    pub average_precision: f64,
    /// Threshold, recall and precision, at each distinct score that an edge has.
    pub curve: Vec<[f64; 3]>,
}

/// Each case counts `weight` times.
pub fn score(predictions: &[f64], edges: &[bool], weight: impl Fn(usize) -> f64) -> Score {
    let case = |index: usize| (predictions[index], weight(index) as f32, edges[index]);
    // The cases, and half as many again to sort them.
    task::require_more(24.0 * edges.len() as f64);
    let mut cases: Vec<(f64, f32, bool)> = (0..edges.len()).map(case).collect();
    cases.par_sort_by(|a, b| b.0.total_cmp(&a.0));
    let total = |cases: &[(f64, f32, bool)], edge: bool| {
        cases.iter().filter(|case| case.2 == edge).map(|case| f64::from(case.1)).sum::<f64>()
    };
    let (positives, negatives) = (total(&cases, true), total(&cases, false));
    let (mut result, mut found, mut called) = (Score::default(), 0.0, 0.0);
    for tied in cases.chunk_by(|a, b| a.0 == b.0) {
        let (value, hits, misses) = (tied[0].0, total(tied, true), total(tied, false));
        result.error += hits * (1.0 - value).powi(2) + misses * value * value;
        result.auc += misses * (found + hits / 2.0);
        (found, called) = (found + hits, called + hits + misses);
        if hits > 0.0 {
            result.average_precision += hits * found / called;
            result.curve.push([value, found / positives, found / called]);
        }
    }
    result.error /= positives;
    result.auc /= positives * negatives;
    result.average_precision /= positives;
    result
}
