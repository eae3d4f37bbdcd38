//! How sample correlations vary around the blocks' own.

use linfa_linalg::eigh::Eigh;
use ndarray::{Array2, Axis};
use rand::Rng;
use rand_distr::{ChiSquared, StandardNormal};

use crate::model::simulate::{Drawn, Planted};
use crate::numeric::{random_for, Table};
use crate::task;

/// The covariance of two blocks' sums, each divided by the root of its size.
fn of_sums(means: &Table, sizes: &[f64], a: usize, b: usize) -> f64 {
    means[(a, b)] * (sizes[a] * sizes[b]).sqrt() + f64::from(a == b) * (1.0 - means[(a, a)])
}

/// The variance of two blocks' mean sample correlation, by the delta method.
pub fn mean_variance(means: &Table, sizes: &[f64], samples: f64, (a, b): (usize, usize)) -> f64 {
    let [first, second, both] = [(a, a), (b, b), (a, b)].map(|(a, b)| of_sums(means, sizes, a, b));
    let mean = means[(a, b)];
    if a == b {
        let pairs = 0.5 * sizes[a] * (sizes[a] - 1.0);
        return (first * (1.0 - mean)).powi(2) / (pairs * (samples - 1.0));
    }
    // It is the mean covariance, less the correlation times the mean of the two blocks' mean variances.
    let of_variances = |own: usize, sum: f64| {
        2.0 * (sum * sum + (sizes[own] - 1.0) * (1.0 - means[(own, own)]).powi(2))
            / sizes[own].powi(2)
    };
    let pairs = sizes[a] * sizes[b];
    let variances = of_variances(a, first) + of_variances(b, second) + 4.0 * both * both / pairs;
    let shared = 2.0 * mean * (first / sizes[a] + second / sizes[b]);
    let of_one = (first * second + both * both) / pairs - mean * (shared - 0.25 * mean * variances);
    of_one.max(0.0) / (samples - 1.0)
}

/// The correlations of this many normal samples, whose true ones are the planted rates.
pub fn drawn(planted: &Planted, samples: f64, seed: u64) -> Drawn {
    let (labels, means, random) = (planted.labels, planted.rates, &mut random_for(seed, 0));
    let (freedom, blocks) = (samples - 1.0, means.rows());
    let width = labels.len().min(freedom as usize);
    task::require_more(8.0 * (labels.len() * (labels.len() + width)) as f64);
    // Bartlett's factor stands for the samples, however many they are.
    let law = |at: usize| ChiSquared::new(freedom - at as f64).expect("freedom");
    let cell = |(node, at): (usize, usize)| match at.cmp(&node) {
        std::cmp::Ordering::Less => random.sample(StandardNormal),
        std::cmp::Ordering::Equal => random.sample::<f64, _>(law(at)).sqrt(),
        std::cmp::Ordering::Greater => 0.0,
    };
    let mut factor = Array2::from_shape_fn((labels.len(), width), cell);
    let (mut sizes, mut centres) = (vec![0.0; blocks], Array2::zeros((blocks, width)));
    labels.iter().for_each(|&block| sizes[block] += 1.0);
    for (row, &block) in factor.rows().into_iter().zip(labels) {
        centres.row_mut(block).scaled_add(1.0 / f64::sqrt(sizes[block]), &row);
    }
    let covariance = Array2::from_shape_fn((blocks, blocks), |(a, b)| of_sums(means, &sizes, a, b));
    let (values, vectors) = covariance.eigh().expect("a square matrix");
    let mixed = (vectors * values.mapv(|value| value.max(0.0).sqrt())).dot(&centres);
    for (mut row, &block) in factor.axis_iter_mut(Axis(0)).zip(labels) {
        let scale = 1.0 / sizes[block].sqrt();
        row.scaled_add(-scale, &centres.row(block));
        row *= (1.0 - means[(block, block)]).max(0.0).sqrt();
        row.scaled_add(scale, &mixed.row(block));
        row /= row.dot(&row).sqrt().max(1e-300);
    }
    let (products, edges) = (factor.dot(&factor.t()), planted.all_pairs());
    let values = edges.map_entries(|a, b| products[(a.min(b), a.max(b))].clamp(-1.0, 1.0));
    Drawn { values, edges }
}
