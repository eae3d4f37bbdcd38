//! A correlation matrix, drawn towards the identity until it is positive definite.

use linfa_linalg::eigh::EigValsh;
use ndarray::{Array1, Array2};
use rand::Rng;

use crate::data::Network;
use crate::numeric::random_for;

/// The steps of Lanczos' method that find the least eigenvalue.
const STEPS: usize = 50;

#[derive(Clone, Copy)]
pub struct Correlations<'a> {
    /// It is complete and undirected.
    pub network: &'a Network,
    pub samples: f64,
    /// What the correlations are multiplied by.
    kept: f64,
    /// The share of its samples that the matrix is worth, and what it counts for beside the others.
    pub weights: [f64; 2],
}

impl<'a> Correlations<'a> {
    /// Correlations that were rounded, or taken over different samples, have negative eigenvalues, along
    /// which any split would seem to pay. Those are raised to 0. One imaginary sample in which nothing is
    /// correlated then keeps the likelihood finite for copies of a variable, and for more blocks than samples.
    pub fn new(network: &'a Network, samples: f64) -> Correlations<'a> {
        let whole = Correlations { network, samples, kept: 1.0, weights: [1.0; 2] };
        let (freedom, least) = (whole.freedom(), whole.least_eigenvalue());
        let kept = freedom / (freedom + 1.0) / (1.0 - least);
        Correlations { kept, ..whole }
    }

    /// Each variable's mean and scale take one degree of freedom.
    pub(super) fn freedom(&self) -> f64 {
        (self.samples - 2.0) * self.weights[0] * self.weights[1]
    }

    /// A variable's correlations, its own included.
    pub(super) fn row(&self, node: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.network
            .edges_of(0, node)
            .map(|(at, value)| (at, self.kept * value))
            .chain([(node, 1.0)])
    }

    pub(super) fn add_row(&self, node: usize, weight: f64, sum: &mut Array1<f64>) {
        self.row(node).for_each(|(other, value)| sum[other] += weight * value);
    }

    pub(super) fn dot(&self, node: usize, vector: &Array1<f64>) -> f64 {
        self.row(node).map(|(other, value)| value * vector[other]).sum()
    }

    /// What a sample counts for if the variables have heavy tails; otherwise 1.
    ///
    /// Such tails leave the variance of a correlation as it is, but move some of it from the bulk to the few
    /// pairs that share an outlier. Blocks can only widen the bulk. A large correlation is then less
    /// surprising than the normal law says, as in Bernstein's inequality.
    pub fn tail_weight(&self) -> f64 {
        let (values, pairs) = (self.network.values(0).unwrap_or_default(), self.network.pairs());
        let (cells, zeros) = (2.0 * pairs, 2.0 * pairs - values.len() as f64);
        let mean = |of: &dyn Fn(f64) -> f64| {
            (values.iter().map(|&value| of(value * value)).sum::<f64>() + zeros * of(0.0)) / cells
        };
        let variance = mean(&|square| square).clamp(1e-300, 1.0 / (self.samples - 1.0));
        // Under a normal law this kernel gives 1. Correlations of few samples have lighter tails than that.
        let bulk = mean(&|square| (-0.5 * square / variance).exp()).powi(-2) - 1.0;
        let lacking = 1.0 + 0.75 / (self.samples + 1.0) - bulk;
        let clearly = if lacking > 1.5 / pairs.sqrt() { lacking } else { 0.0 };
        1.0 / (1.0 + (self.samples * clearly).sqrt())
    }

    /// Or 0, if that is less.
    fn least_eigenvalue(&self) -> f64 {
        let (nodes, random) = (self.network.nodes(), &mut random_for(0, 0));
        let mut next = Array1::from_shape_simple_fn(nodes, || random.random::<f64>() - 0.5);
        let (mut last, mut projected) = (Array1::zeros(nodes), Array2::zeros((STEPS, STEPS)));
        for step in 0..STEPS.min(nodes) {
            crate::task::checkpoint();
            let length = next.dot(&next).sqrt();
            if length < 1e-6 {
                break;
            }
            let own = next / length;
            next = Array1::from_shape_fn(nodes, |node| self.dot(node, &own));
            projected[(step, step)] = next.dot(&own);
            if step > 0 {
                (projected[(step, step - 1)], projected[(step - 1, step)]) = (length, length);
            }
            next = next - &own * projected[(step, step)] - last * length;
            last = own;
        }
        projected.eigvalsh().expect("a square matrix").fold(0.0, |least, &value| value.min(least))
    }
}
