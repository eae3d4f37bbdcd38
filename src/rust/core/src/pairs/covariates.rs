//! Covariates of pairs, and how their slopes change a pair's rate.

use std::sync::Arc;

use crate::numeric::{map_chunks, EPSILON};
use crate::task::Held;

/// Covariates change the logarithm of a rate by at most this, so that products of rates stay exact.
pub const WIDEST_EFFECT: f64 = 120.0;

/// The values of every pair, less their means, which keeps the arithmetic well scaled.
#[derive(Clone)]
pub struct Covariates {
    _held: Held,
    nodes: usize,
    /// With two modes, the nodes of the first; otherwise 0.
    rows: usize,
    means: Vec<f64>,
    /// The largest distance of each covariate from its mean.
    reaches: Vec<f64>,
    values: Vec<f64>,
}

impl Covariates {
    /// From n×n column-major matrices laid end to end.
    pub fn new(nodes: usize, matrices: &[f64]) -> Covariates {
        let cell = |from, to, covariate| matrices[from + nodes * (to + nodes * covariate)];
        Covariates::from_fn(nodes, 0, matrices.len() / (nodes * nodes), cell)
    }

    /// From `value(row, column, covariate)`, for the cells of the network's matrix.
    pub fn from_fn(
        nodes: usize,
        rows: usize,
        count: usize,
        value: impl Fn(usize, usize, usize) -> f64 + Sync,
    ) -> Covariates {
        let (senders, columns) = (if rows > 0 { rows } else { nodes }, nodes - rows);
        let _held = Held::new(8.0 * senders as f64 * columns as f64 * count as f64);
        let is_pair = |row: usize, column: usize| rows > 0 || row != column;
        let pairs = (senders * (columns - usize::from(rows == 0))).max(1) as f64;
        let mean = |covariate: usize| {
            let of_row = |row: usize| {
                let partners = (0..columns).filter(|&column| is_pair(row, column));
                partners.map(|column| value(row, column, covariate)).sum::<f64>()
            };
            map_chunks(senders, |rows| rows.map(of_row).sum::<f64>()).iter().sum::<f64>() / pairs
        };
        let means: Vec<f64> = (0..count).map(mean).collect();
        let (mut values, mut reaches) = (vec![0.0; senders * columns * count], vec![0.0; count]);
        for (row, cells) in values.chunks_mut((columns * count).max(1)).enumerate() {
            crate::task::checkpoint();
            for (column, cell) in cells.chunks_mut(count).enumerate() {
                for covariate in (0..count).filter(|_| is_pair(row, column)) {
                    cell[covariate] = value(row, column, covariate) - means[covariate];
                    reaches[covariate] = cell[covariate].abs().max(reaches[covariate]);
                }
            }
        }
        Covariates { _held, nodes, rows, means, reaches, values }
    }

    /// The same with only these covariates left to vary.
    pub fn only(&self, kept: &[usize]) -> Covariates {
        let mut copy = self.clone();
        for covariate in (0..self.count()).filter(|covariate| !kept.contains(covariate)) {
            copy.reaches[covariate] = 0.0;
            copy.values.iter_mut().skip(covariate).step_by(self.count()).for_each(|x| *x = 0.0);
        }
        copy
    }

    pub fn count(&self) -> usize {
        self.means.len()
    }

    /// How many are not constant.
    pub fn varying(&self) -> usize {
        self.reaches.iter().filter(|&&reach| reach > 0.0).count()
    }

    pub fn means(&self) -> &[f64] {
        &self.means
    }

    #[inline(always)]
    pub fn centred(&self, from: usize, to: usize) -> &[f64] {
        let pair = match self.rows {
            0 => from * self.nodes + to,
            rows => from.min(to) * (self.nodes - rows) + from.max(to) - rows,
        };
        &self.values[pair * self.count()..][..self.count()]
    }

    pub fn value(&self, from: usize, to: usize, covariate: usize) -> f64 {
        self.centred(from, to)[covariate] + self.means[covariate]
    }

    #[inline(always)]
    pub fn centred_effect(&self, from: usize, to: usize, slopes: &[f64]) -> f64 {
        inner(self.centred(from, to), slopes)
    }

    /// The effect of these slopes on a pair whose covariates are all at their means.
    pub fn mean_effect(&self, slopes: &[f64]) -> f64 {
        inner(&self.means, slopes)
    }

    /// At least the largest centred effect of these slopes on any pair.
    pub fn largest_effect<'a>(&self, slopes: impl IntoIterator<Item = &'a f64>) -> f64 {
        slopes.into_iter().zip(&self.reaches).map(|(slope, reach)| slope.abs() * reach).sum()
    }

    /// What the covariates add to the pair's log-odds.
    pub fn effect(&self, from: usize, to: usize, slopes: &[f64]) -> f64 {
        self.centred_effect(from, to, slopes) + self.mean_effect(slopes)
    }
}

#[inline(always)]
fn inner(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The function of a pair's rate to which covariates add.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Identity,
    Log,
    Logit,
}

impl Scale {
    /// The rate after this much has been added on the scale.
    #[inline(always)]
    pub fn moved(self, rate: f64, by: f64) -> f64 {
        let factor = || by.clamp(-WIDEST_EFFECT, WIDEST_EFFECT).exp();
        match self {
            Scale::Identity => rate + by,
            Scale::Log => rate * factor(),
            Scale::Logit => {
                let odds = rate * factor();
                odds / (odds + (1.0 - rate).max(EPSILON))
            }
        }
    }
}

/// Covariates with their slopes in one term.
#[derive(Clone)]
pub struct Slopes {
    pub covariates: Arc<Covariates>,
    pub values: Vec<f64>,
    pub scale: Scale,
}

impl Slopes {
    /// A pair's rate, given what it would be with its covariates at their means.
    #[inline(always)]
    pub fn apply(&self, rate: f64, from: usize, to: usize) -> f64 {
        // A node makes no pair with itself, nor with one of its own mode.
        let rows = self.covariates.rows;
        if rows > 0 && (from < rows) == (to < rows) {
            return rate;
        }
        self.scale.moved(rate, self.covariates.centred_effect(from, to, &self.values))
    }

    /// What takes a rate from the covariates' means to where they are all 0.
    pub fn to_origin(&self) -> f64 {
        -self.covariates.mean_effect(&self.values)
    }
}
