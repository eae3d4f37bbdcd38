use linfa_linalg::cholesky::{Cholesky, InverseC};
use ndarray::Array2;

use super::*;
use crate::data::{Adjacency, Mask, Network, Relation, Side};
use crate::model::simulate::Planted;
use crate::numeric::Table;
use crate::testing::assert_near;

const LABELS: [usize; 9] = [0, 0, 0, 0, 1, 1, 1, 2, 2];
const SIZES: [f64; 3] = [4.0, 3.0, 2.0];

fn means() -> Table {
    Table::from_fn(3, 3, |a, b| [[0.6, 0.3, -0.2], [0.3, 0.4, 0.0], [-0.2, 0.0, 0.1]][a][b])
}

fn sample(samples: f64, seed: u64) -> Network {
    let planted = Planted {
        labels: &LABELS,
        rates: &means(),
        effects: None,
        slopes: None,
        directed: false,
        relation: &Relation::across([LABELS.len()]),
    };
    let found = drawn(&planted, samples, seed);
    let side = Side { edges: found.edges, listed: Adjacency::empty(LABELS.len()) };
    Network::new(Relation::across([side.edges.nodes()]), false, side, Mask::MissingListed)
        .with_values(found.values)
}

fn block_mean(value: impl Fn(usize, usize) -> f64, a: usize, b: usize) -> f64 {
    let pairs = (0..81)
        .map(|at| (at / 9, at % 9))
        .filter(|&(i, j)| i != j && (LABELS[i], LABELS[j]) == (a, b));
    pairs.clone().map(|(i, j)| value(i, j)).sum::<f64>() / pairs.count() as f64
}

#[test]
fn the_likelihood_is_that_of_the_dense_normal_model() {
    let network = sample(12.0, 1);
    let seen =
        Array2::from_shape_fn(
            (9, 9),
            |(i, j)| if i == j { 1.0 } else { network.value(i, j) * 10.0 / 11.0 },
        );
    let fitted = Array2::from_shape_fn((9, 9), |(i, j)| match i == j {
        true => 1.0,
        false => block_mean(|i, j| seen[(i, j)], LABELS[i], LABELS[j]),
    });
    let log_determinant = 2.0 * fitted.cholesky().unwrap().diag().mapv(f64::ln).sum();
    let trace = fitted.invc().unwrap().dot(&seen).diag().sum();
    let of_labels: f64 = SIZES.iter().map(|size| size * (size / 9.0).ln()).sum();
    let found = Partition::new(&[Correlations::new(&network, 12.0)], LABELS.to_vec());
    assert_near(found.log_likelihood(), -5.0 * (log_determinant + trace - 9.0) + of_labels, 1e-9);
}

#[test]
fn a_move_gains_what_the_evidence_does() {
    let networks = [sample(6.0, 2), sample(40.0, 3)];
    let matrices =
        [(0, 6.0), (1, 40.0)].map(|(at, samples)| Correlations::new(&networks[at], samples));
    let start = Partition::new(&matrices, LABELS.to_vec());
    for (node, block) in (0..27).map(|at| (at / 3, at % 3)) {
        let mut labels = LABELS.to_vec();
        labels[node] = block;
        assert_near(
            start.move_gains(node)[block],
            Partition::new(&matrices, labels).evidence() - start.evidence(),
            1e-8,
        );
    }
}

#[test]
fn drawn_means_have_the_planted_centre_and_the_stated_variance() {
    let networks: Vec<Network> = (0..3000).map(|seed| sample(400.0, seed)).collect();
    for (a, b) in [(0, 0), (0, 1), (0, 2), (1, 2), (2, 2)] {
        let errors =
            networks.iter().map(|it| block_mean(|i, j| it.value(i, j), a, b) - means()[(a, b)]);
        assert_near(errors.clone().sum::<f64>() / 3000.0, 0.0, 0.004);
        let variance = errors.map(|error| error * error).sum::<f64>() / 3000.0;
        assert_near(variance / mean_variance(&means(), &SIZES, 400.0, (a, b)), 1.0, 0.08);
    }
}
