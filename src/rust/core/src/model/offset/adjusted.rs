//! Covariates less what the pairs of blocks and the node effects can explain of them.
//!
//! Only that remainder says anything of the slopes. It gives their information, and so their standard
//! errors and the steps of Newton's method. The labels are taken as known.

use ndarray::{aview1, Array1, Array2, Axis};

use super::DAMPING;
use crate::data::{Network, Observed};
use crate::model::pairs::Covariates;
use crate::parallel;
use crate::task;

/// A covariate says nothing if less than this share of its squares is left.
const LEAST_SHARE: f64 = 1e-9;

/// Nodes and cells take this many turns.
const SWEEPS: usize = 5;

/// A weighted regression on the cells of the blocks and on the nodes.
pub struct Design<'a> {
    pub network: &'a Network,
    pub pairs: &'a [Observed],
    /// Each pair's information.
    pub weights: &'a [f64],
    pub labels: &'a [usize],
    pub blocks: usize,
}

/// A covariate less its mean, as the sum of a part for each cell, one for each effect, and what is left.
pub struct Parts {
    pub of_cells: Array1<f64>,
    pub of_effects: Array1<f64>,
    pub left: Array1<f64>,
}

pub struct Adjusted {
    pub parts: Vec<Parts>,
    /// The covariates' means, in which each pair counts by its information.
    pub centre: Vec<f64>,
    pub information: Array2<f64>,
    /// The slopes', if pairs are independent. It is 0 for those that cannot be estimated.
    pub covariance: Array2<f64>,
    /// For each pair of blocks in column order, the cell that holds its pairs; and each cell's information.
    pub cells: Vec<usize>,
    pub of_cells: Array1<f64>,
    /// For each effect, side after side: the precision of its prior, how hard that pulls it down, and the share
    /// of a parameter that it is. Empty if nodes have no effects.
    pub priors: Vec<[f64; 3]>,
}

impl Design<'_> {
    pub fn adjusted(&self, covariates: &Covariates, priors: Vec<[f64; 3]>) -> Adjusted {
        let Design { network, pairs, weights, labels, blocks } = *self;
        let (count, ridges) = (covariates.count(), &Vec::from_iter(priors.iter().map(|it| it[0])));
        task::require_more((16 + 8 * count) as f64 * pairs.len() as f64);
        let mirror =
            |at: usize| if network.directed() { at } else { at / blocks + at % blocks * blocks };
        let cells: Vec<usize> = (0..blocks * blocks).map(|at| at.max(mirror(at))).collect();
        let cell_of = |(from, to): (usize, usize)| cells[labels[from] + blocks * labels[to]];
        let of_pairs: Vec<usize> = pairs.iter().map(Observed::nodes).map(cell_of).collect();
        let by_cell = |values: &[f64]| {
            let mut sums = Array1::zeros(cells.len());
            of_pairs.iter().zip(weights).zip(values).for_each(|((&at, w), x)| sums[at] += w * x);
            sums
        };
        let of_cells: Array1<f64> = by_cell(&vec![1.0; pairs.len()]);
        let of_ends = (!ridges.is_empty()).then(|| network.sums_by_end(pairs, |at| weights[at]));
        let of_covariate = |covariate: usize| {
            let value = |(from, to)| covariates.at(from, to, covariate);
            let mut left: Vec<f64> = pairs.iter().map(Observed::nodes).map(value).collect();
            // Measured from one of its values, a constant has exactly that mean.
            let first = left.first().copied().unwrap_or_default();
            let beyond: f64 = weights.iter().zip(&left).map(|(w, it)| w * (it - first)).sum();
            let centre = first + beyond / of_cells.sum().max(1e-300);
            left.iter_mut().for_each(|value| *value -= centre);
            let squares = weighted_dot(weights, &left, &left);
            let [mut in_cells, mut of_effects] = [cells.len(), ridges.len()].map(Array1::zeros);
            for sweep in 0..=SWEEPS {
                task::checkpoint();
                let steps = by_cell(&left) / of_cells.mapv(|it| it.max(1e-300));
                left.iter_mut().zip(&of_pairs).for_each(|(left, &cell)| *left -= steps[cell]);
                in_cells += &steps;
                let Some(of_ends) = of_ends.as_ref().filter(|_| sweep < SWEEPS) else { break };
                let scores = Array1::from(network.sums_by_end(pairs, |at| weights[at] * left[at]));
                let information = (&aview1(of_ends) + &aview1(ridges)).mapv(|it| it.max(1e-300));
                let steps = (scores - &of_effects * &aview1(ridges)) / information * DAMPING;
                let ends = left.iter_mut().zip(pairs.iter().map(|pair| network.ends_of(pair)));
                ends.for_each(|(left, [from, to])| *left -= steps[from] + steps[to]);
                of_effects += &steps;
            }
            (Parts { of_cells: in_cells, of_effects, left: left.into() }, (centre, squares))
        };
        let (parts, (centre, squares)): (Vec<_>, (_, Vec<_>)) =
            parallel::map(0..count, of_covariate).into_iter().unzip();
        let information = Array2::from_shape_fn((count, count), |(m, l)| {
            weighted_dot(weights, &parts[m].left, &parts[l].left)
                + weighted_dot(ridges, &parts[m].of_effects, &parts[l].of_effects)
        });
        let covariance = inverse(&information, &squares);
        Adjusted { parts, centre, information, covariance, cells, of_cells, priors }
    }
}

fn weighted_dot<'a, I: IntoIterator<Item = &'a f64>>(weights: &[f64], first: I, second: I) -> f64 {
    weights.iter().zip(first).zip(second).map(|((weight, a), b)| weight * a * b).sum()
}

/// By bordering, among the covariates that say something beyond those before them.
fn inverse(information: &Array2<f64>, squares: &[f64]) -> Array2<f64> {
    let mut inverse = Array2::<f64>::zeros(information.dim());
    for (own, squares) in squares.iter().enumerate() {
        let mut beyond = -inverse.dot(&information.column(own));
        beyond[own] = 1.0;
        let pivot = beyond.dot(&information.dot(&beyond));
        if pivot > (LEAST_SHARE * squares).max(1e-300) {
            let unit = beyond / pivot.sqrt();
            inverse += &(&unit * &unit.view().insert_axis(Axis(1)));
        }
    }
    inverse
}

impl Adjusted {
    /// The parts of what this step of the slopes adds. The cells and the effects make way by theirs.
    pub fn along(&self, step: &Array1<f64>) -> Parts {
        let sum = |part: fn(&Parts) -> &Array1<f64>| {
            let mut sum = Array1::zeros(self.parts.first().map_or(0, |it| part(it).len()));
            self.parts.iter().zip(step).for_each(|(it, &change)| sum.scaled_add(change, part(it)));
            sum
        };
        let (of_cells, of_effects) = (sum(|it| &it.of_cells), sum(|it| &it.of_effects));
        Parts { of_cells, of_effects, left: sum(|it| &it.left) }
    }

    /// By column, the variance of each cell's rate where all covariates are 0, on their scale; `None` if
    /// no observed pair informs it.
    pub fn cell_variances(&self) -> impl Iterator<Item = Option<f64>> + '_ {
        self.cells.iter().map(|&at| {
            let own: Array1<f64> = self.parts.iter().map(|it| it.of_cells[at]).collect();
            let (means, information) = (own + aview1(&self.centre), self.of_cells[at]);
            (information > 0.0).then(|| 1.0 / information + means.dot(&self.covariance.dot(&means)))
        })
    }
}

/// Without those that are constant over the observed pairs, or made up of earlier ones.
pub fn independent(covariates: &Covariates, network: &Network) -> Covariates {
    let mut found = covariates.on(network);
    let (pairs, labels) = (found.sample(), &vec![0; network.nodes()]);
    let weights = &pairs.iter().map(|pair| pair.count).collect::<Vec<_>>();
    let adjusted = Design { network, pairs, weights, labels, blocks: 1 }.adjusted(&found, vec![]);
    found.used = adjusted.covariance.diag().iter().map(|&variance| variance > 0.0).collect();
    found
}
