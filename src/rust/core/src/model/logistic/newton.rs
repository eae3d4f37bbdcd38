//! One step of Newton's method for the blocks' log-odds γ and the covariates' slopes.

use ndarray::{Array1, Array2};

use crate::numeric::{dot, solve_positive, Table};

/// The likelihood near one point, for a step of Newton's method.
pub struct Quadratic {
    pub value: f64,
    /// The edges that each cell expects.
    pub expected: Table,
    pub block_gradient: Table,
    pub block_curvature: Table,
    pub slope_gradient: Array1<f64>,
    pub slope_curvature: Array2<f64>,
    /// For each covariate, the mixed second derivatives.
    pub mixed: Vec<Table>,
}

impl Quadratic {
    /// The covariates' means, in which each pair counts by its information. They were measured `from` here.
    pub fn centre(&self, from: &[f64]) -> Vec<f64> {
        let sum = |table: &Table| table.lanes().iter().map(|lane| lane.sum()).sum::<f64>();
        let all = sum(&self.block_curvature);
        from.iter().zip(&self.mixed).map(|(from, mixed)| from + sum(mixed) / all).collect()
    }

    /// Newton's step for γ and for the slopes, and the gain that it promises. The curvature in γ
    /// is diagonal, so γ is eliminated and only a small system for the slopes is solved.
    pub fn step(&self) -> (Table, Array1<f64>, f64) {
        let count = self.mixed.len();
        let solved = |table: &Table| {
            table.zip(&self.block_curvature, |x, curvature| x / curvature.at_least(1e-9))
        };
        let (mut blocks, mixed): (_, Vec<_>) =
            (solved(&self.block_gradient), self.mixed.iter().map(solved).collect());
        let absorbed = Array2::from_shape_fn((count, count), |(m, l)| {
            dot(self.mixed[m].lanes(), mixed[l].lanes())
        });
        let explained =
            Array1::from_shape_fn(count, |m| dot(self.mixed[m].lanes(), blocks.lanes()));
        // The ridge keeps a covariate that only repeats the blocks from wandering.
        let ridge = Array2::from_diag(&(&self.slope_curvature.diag() * 1e-7));
        let slopes = solve_positive(
            &self.slope_curvature - absorbed + ridge,
            &self.slope_gradient - explained,
        );
        for (table, &slope) in mixed.iter().zip(&slopes) {
            blocks = blocks.zip(table, |step, mixed| step - mixed * slope);
        }
        let promise = 0.5
            * (dot(blocks.lanes(), self.block_gradient.lanes()) + slopes.dot(&self.slope_gradient));
        (blocks, slopes, promise)
    }
}
