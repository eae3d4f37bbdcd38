//! One correlation matrix summed by block: its likelihood, and the change from a move or a merge.
//!
//! With sums S, sizes n and λ = 1 − the mean correlation inside a block, the log-likelihood gains this over
//! independent variables: −ν/2 (log det S − Σ log n + Σ (n − 1) log λ).

use linfa_linalg::cholesky::{Cholesky, InverseC};
use ndarray::{Array1, Array2};

use super::Correlations;
use crate::task::Held;

#[derive(Clone)]
pub struct Covariance<'a> {
    pub matrix: Correlations<'a>,
    _held: Held,
    /// By block, each variable's sum of correlations with its members.
    with_blocks: Vec<Array1<f64>>,
    sums: Array2<f64>,
    inverse: Array2<f64>,
    log_determinant: f64,
}

/// λ for a block of this size and this sum.
fn inside(size: f64, sum: f64) -> f64 {
    match size > 1.0 {
        true => ((size - sum / size) / (size - 1.0)).max(1e-100),
        false => 1.0,
    }
}

/// What such a block adds to log det S.
fn of_block(size: f64, sum: f64) -> f64 {
    (size - 1.0) * inside(size, sum).ln() - size.ln()
}

impl<'a> Covariance<'a> {
    /// Follow it with `renew`.
    pub fn new(matrix: Correlations<'a>, labels: &[usize]) -> Covariance<'a> {
        let (_held, with_blocks, sums, inverse, log_determinant) = Default::default();
        let mut found = Covariance { matrix, _held, with_blocks, sums, inverse, log_determinant };
        labels.iter().enumerate().for_each(|(node, &block)| found.shift(node, block, 1.0));
        found
    }

    /// Adds a variable to a block, or with a sign of −1 takes it out. Follow it with `renew`.
    pub fn shift(&mut self, node: usize, block: usize, sign: f64) {
        let blocks = self.with_blocks.len().max(block + 1);
        self.with_blocks.resize_with(blocks, || Array1::zeros(self.matrix.network.nodes()));
        self.matrix.add_row(node, sign, &mut self.with_blocks[block]);
    }

    /// Brings the sums up to date with these labels.
    pub fn renew(&mut self, labels: &[usize], sizes: &[f64]) {
        self.with_blocks.truncate(sizes.len());
        self._held = Held::new(8.0 * (labels.len() * sizes.len()) as f64);
        self.sums = Array2::zeros((sizes.len(), sizes.len()));
        for (block, sums) in self.with_blocks.iter().enumerate() {
            labels.iter().zip(sums).for_each(|(&own, sum)| self.sums[(block, own)] += sum);
        }
        // The least eigenvalue is only estimated, so the sums might still not be positive definite.
        let ridge = Array2::from_diag(&ndarray::aview1(sizes)) / self.matrix.samples;
        let raised = (2..f64::MAX_EXP).map(|doublings| &self.sums + &ridge * 2f64.powi(doublings));
        let mut trials = std::iter::once(self.sums.clone()).chain(raised);
        let (factor, held) =
            trials.find_map(|it| Some((it.cholesky().ok()?, it))).expect("a factor");
        self.log_determinant = 2.0 * factor.diag().mapv(f64::ln).sum();
        self.inverse = held.invc().expect("a matrix that has a Cholesky factor");
    }

    /// By block, its members' sum of correlations with all variables.
    pub fn totals(&self) -> Array1<f64> {
        self.sums.sum_axis(ndarray::Axis(0))
    }

    pub fn log_likelihood(&self, sizes: &[f64]) -> f64 {
        let inside = sizes.iter().zip(self.sums.diag()).map(|(&size, &sum)| of_block(size, sum));
        -0.5 * self.matrix.freedom() * (self.log_determinant + inside.sum::<f64>())
    }

    /// Schwarz's approximation to what the blocks' correlations cost.
    pub fn penalty(&self, blocks: usize) -> f64 {
        0.25 * (blocks * (blocks + 1)) as f64 * self.matrix.samples.ln() * self.matrix.weights[1]
    }

    /// A variable's correlations once each variable has lost its block's mean, less what the model expects
    /// of them. Under the model each has a variance of about 1.
    pub fn residuals(&self, node: usize, labels: &[usize], sizes: &[f64]) -> Array1<f64> {
        let home = labels[node];
        let spread = |block: usize| inside(sizes[block], self.sums[(block, block)]);
        let of_block = |block: usize| {
            let centre = self.with_blocks[block][node] - self.sums[(home, block)] / sizes[home];
            let own = f64::from(block == home) * spread(home);
            let scale = (self.matrix.samples - 1.0) / (spread(home) * spread(block));
            [(own - centre) / sizes[block], scale.sqrt()]
        };
        let of_blocks: Vec<[f64; 2]> = (0..sizes.len()).map(of_block).collect();
        let mut cells = &self.with_blocks[home] / -sizes[home];
        self.matrix.add_row(node, 1.0, &mut cells);
        cells[node] -= spread(home);
        for (cell, &block) in cells.iter_mut().zip(labels) {
            *cell = (*cell + of_blocks[block][0]) * of_blocks[block][1];
        }
        cells
    }

    fn with_each_block(&self, node: usize) -> Array1<f64> {
        self.with_blocks.iter().map(|sums| sums[node]).collect()
    }

    /// The quadratic form of the inverse, at the difference of two blocks' unit vectors.
    fn contrast(&self, a: usize, b: usize) -> f64 {
        self.inverse[(a, a)] + self.inverse[(b, b)] - 2.0 * self.inverse[(a, b)]
    }

    /// The gain if the determinant is multiplied by this, and the blocks' own terms change by that.
    fn gain(&self, ratio: f64, of_blocks: f64) -> f64 {
        match ratio > 0.0 {
            true => -0.5 * self.matrix.freedom() * (ratio.ln() + of_blocks),
            false => f64::NEG_INFINITY,
        }
    }

    /// Adds what the log-likelihood gains if the variable leaves `home`, where it is not alone, for each block.
    pub fn add_move_gains(&self, node: usize, home: usize, sizes: &[f64], gains: &mut [f64]) {
        let own = self.with_each_block(node);
        let solved = self.inverse.dot(&own);
        let change = |block: usize, sign: f64| {
            let (size, sum) = (sizes[block], self.sums[(block, block)]);
            of_block(size + sign, sum + 2.0 * sign * own[block] + 1.0) - of_block(size, sum)
        };
        let (left, leaving) = (1.0 - own.dot(&solved), change(home, -1.0));
        for (block, gain) in gains.iter_mut().enumerate().filter(|it| it.0 != home) {
            let ratio =
                (1.0 + solved[block] - solved[home]).powi(2) + self.contrast(home, block) * left;
            *gain += self.gain(ratio, leaving + change(block, 1.0));
        }
    }

    /// A move adds one outer product to the sums and takes one away (Sherman and Morrison 1950).
    pub fn move_node(&mut self, node: usize, home: usize, block: usize) {
        let before = self.with_each_block(node);
        let mut after = before.clone();
        (after[home], after[block]) = (after[home] - 1.0, after[block] + 1.0);
        for (vector, sign) in [(after, 1.0), (before, -1.0)] {
            let solved = self.inverse.dot(&vector);
            let ratio = 1.0 + sign * vector.dot(&solved);
            for at in 0..vector.len() {
                self.sums.row_mut(at).scaled_add(sign * vector[at], &vector);
                self.inverse.row_mut(at).scaled_add(-sign * solved[at] / ratio, &solved);
            }
            self.log_determinant += ratio.ln();
        }
        self.shift(node, home, -1.0);
        self.shift(node, block, 1.0);
    }

    pub fn merge_gain(&self, a: usize, b: usize, sizes: &[f64]) -> f64 {
        let [first, second] = [a, b].map(|block| self.sums[(block, block)]);
        let together = of_block(sizes[a] + sizes[b], first + second + 2.0 * self.sums[(a, b)]);
        let change = together - of_block(sizes[a], first) - of_block(sizes[b], second);
        self.gain(self.contrast(a, b), change)
    }
}
