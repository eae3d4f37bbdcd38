//! Covariates less what the pairs of blocks and the node effects can explain of them.
//!
//! Only that remainder says anything of the slopes. It gives their information, and so their standard
//! errors and the steps of Newton's method. The labels are taken as known.

use ndarray::{Array1, Array2, Axis};

use crate::data::{Network, Observed};
use crate::model::pairs::Covariates;
use crate::numeric::solve_positive;
use crate::parallel;
use crate::task;

/// A covariate says nothing if less than this share of its squares is left.
const LEAST_SHARE: f64 = 1e-9;

/// Nodes and cells take this many turns. All nodes move at once, so they would overshoot undamped.
const SWEEPS: usize = 5;
const DAMPING: f64 = 0.7;

/// A weighted regression on the cells of the blocks and on the nodes.
pub struct Design<'a> {
    pub network: &'a Network,
    pub pairs: &'a [Observed],
    /// Each pair's information.
    pub weights: &'a [f64],
    pub labels: &'a [usize],
    pub blocks: usize,
    /// The precision of each effect's prior, side after side; empty if nodes have no effects.
    pub ridges: &'a [f64],
}

/// One covariate, as the sum of a part for each cell, one for each effect, and what is left.
struct Parts {
    of_cells: Vec<f64>,
    of_effects: Vec<f64>,
    left: Vec<f64>,
    /// Its weighted mean, and the weighted sum of its squares around that.
    centre: f64,
    squares: f64,
}

impl Design<'_> {
    /// Cells are in column order, and an undirected one is in the upper triangle.
    fn cell(&self, a: usize, b: usize) -> usize {
        match self.network.directed() {
            true => a + self.blocks * b,
            false => a.min(b) + self.blocks * a.max(b),
        }
    }

    /// Where the effects of a pair's two ends are among all effects.
    #[inline(always)]
    pub fn ends(&self, pair: &Observed) -> [usize; 2] {
        [pair.from as usize, self.network.opposite(0) * self.network.nodes() + pair.to as usize]
    }

    /// For each effect, the sum of `term` over the positions of its pairs.
    pub fn by_effect(&self, term: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.network.sides().len() * self.network.nodes()];
        for (at, pair) in self.pairs.iter().enumerate() {
            let term = term(at);
            self.ends(pair).into_iter().for_each(|end| sums[end] += term);
        }
        sums
    }

    fn by_cell(&self, cells: &[u32], term: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.blocks * self.blocks];
        cells.iter().enumerate().for_each(|(at, &cell)| sums[cell as usize] += term(at));
        sums
    }

    pub fn adjusted(&self, covariates: &Covariates) -> Adjusted {
        task::require_more((4 + 8 * covariates.count()) as f64 * self.pairs.len() as f64);
        let label = |node: u32| self.labels[node as usize];
        let cells: Vec<u32> =
            self.pairs.iter().map(|it| self.cell(label(it.from), label(it.to)) as u32).collect();
        let of_cells = self.by_cell(&cells, |at| self.weights[at]);
        let of_effects = (!self.ridges.is_empty()).then(|| self.by_effect(|at| self.weights[at]));
        let of_covariate = |covariate: usize| {
            let value = |it: &Observed| covariates.at(it.from as usize, it.to as usize, covariate);
            let values = self.pairs.iter().map(value).collect();
            self.parts(values, &cells, &of_cells, of_effects.as_deref())
        };
        let parts: Vec<Parts> = parallel::map(0..covariates.count(), of_covariate);
        let mut information = Array2::zeros((parts.len(), parts.len()));
        for (m, l) in (0..parts.len()).flat_map(|m| (0..=m).map(move |l| (m, l))) {
            information[(m, l)] = weighted_dot(self.weights, &parts[m].left, &parts[l].left)
                + weighted_dot(self.ridges, &parts[m].of_effects, &parts[l].of_effects);
            information[(l, m)] = information[(m, l)];
        }
        let free = free_covariates(information.clone(), &parts);
        let information = information.select(Axis(0), &free).select(Axis(1), &free);
        let in_own_cell = |cell: usize| self.cell(cell % self.blocks, cell / self.blocks);
        let cells = (0..of_cells.len()).map(in_own_cell).map(|at| (at, of_cells[at])).collect();
        Adjusted { parts, free, information, cells }
    }

    /// `of_cells` and `of_effects` are the information of each.
    fn parts(
        &self,
        mut left: Vec<f64>,
        cells: &[u32],
        of_cells: &[f64],
        of_effects: Option<&[f64]>,
    ) -> Parts {
        // Measured from one of its values, a constant has exactly that mean.
        let first = left.first().copied().unwrap_or_default();
        let beyond: f64 = self.weights.iter().zip(&left).map(|(w, it)| w * (it - first)).sum();
        let centre = first + beyond / of_cells.iter().sum::<f64>().max(1e-300);
        left.iter_mut().for_each(|value| *value -= centre);
        let squares = weighted_dot(self.weights, &left, &left);
        let mut in_cells = vec![centre; of_cells.len()];
        let mut in_effects = vec![0.0; self.ridges.len()];
        for sweep in 0..=SWEEPS {
            task::checkpoint();
            let mut steps = self.by_cell(cells, |at| self.weights[at] * left[at]);
            for ((step, part), information) in steps.iter_mut().zip(&mut in_cells).zip(of_cells) {
                *step /= information.max(1e-300);
                *part += *step;
            }
            left.iter_mut().zip(cells).for_each(|(left, &cell)| *left -= steps[cell as usize]);
            let Some(of_effects) = of_effects.filter(|_| sweep < SWEEPS) else { break };
            let mut steps = self.by_effect(|at| self.weights[at] * left[at]);
            for (at, (step, part)) in steps.iter_mut().zip(&mut in_effects).enumerate() {
                let ridge = self.ridges[at];
                *step = DAMPING * (*step - ridge * *part) / (of_effects[at] + ridge).max(1e-300);
                *part += *step;
            }
            for (left, pair) in left.iter_mut().zip(self.pairs) {
                let [from, to] = self.ends(pair);
                *left -= steps[from] + steps[to];
            }
        }
        Parts { of_cells: in_cells, of_effects: in_effects, left, centre, squares }
    }
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

fn weighted_dot(weights: &[f64], first: &[f64], second: &[f64]) -> f64 {
    weights.iter().zip(first).zip(second).map(|((weight, a), b)| weight * a * b).sum()
}

/// Those that say something beyond the ones before them, by Gauss's elimination.
fn free_covariates(mut information: Array2<f64>, parts: &[Parts]) -> Vec<usize> {
    let mut free = Vec::new();
    for (covariate, Parts { squares, .. }) in parts.iter().enumerate() {
        let pivot = information[(covariate, covariate)];
        let row = information.row(covariate).to_owned();
        if pivot > LEAST_SHARE * squares {
            information.indexed_iter_mut().for_each(|((m, l), it)| *it -= row[m] / pivot * row[l]);
            free.push(covariate);
        }
    }
    free
}

pub struct Adjusted {
    parts: Vec<Parts>,
    /// The covariates whose slopes can be estimated, and the information of those.
    pub free: Vec<usize>,
    information: Array2<f64>,
    /// For each cell, the one that holds its pairs, and their information.
    cells: Vec<(usize, f64)>,
}

impl Adjusted {
    /// Newton's step for the slopes, and the gain that it promises. `scores` has each pair's score,
    /// and `pulls` how hard its prior pulls each effect down.
    pub fn step(&self, scores: &[f64], pulls: &[f64]) -> (Vec<f64>, f64) {
        let of_free = self.free.iter().map(|&covariate| &self.parts[covariate]);
        let gradient: Array1<f64> =
            of_free.map(|it| dot(&it.left, scores) + dot(&it.of_effects, pulls)).collect();
        let solved = self.solved(gradient.clone());
        (self.for_all(&solved), 0.5 * solved.dot(&gradient))
    }

    /// Numbers for the free covariates as numbers for all, with 0 for the others.
    fn for_all(&self, of_free: &Array1<f64>) -> Vec<f64> {
        let mut all = vec![0.0; self.parts.len()];
        self.free.iter().zip(of_free).for_each(|(&covariate, &number)| all[covariate] = number);
        all
    }

    /// The covariates' means, in which each pair counts by its information.
    pub fn centre(&self) -> Vec<f64> {
        self.parts.iter().map(|parts| parts.centre).collect()
    }

    /// This slope's covariance with each slope, if pairs are independent; `None` if it cannot be
    /// estimated. As a step, it moves that slope while the others make way.
    pub fn covariances(&self, own: usize) -> Option<Vec<f64>> {
        let unit = self.free.iter().map(|&covariate| f64::from(covariate == own)).collect();
        self.free.contains(&own).then(|| self.for_all(&self.solved(unit)))
    }

    fn solved(&self, right: Array1<f64>) -> Array1<f64> {
        match self.free.len() {
            0 => right,
            _ => solve_positive(self.information.clone(), right),
        }
    }

    /// What the likelihood loses if the slopes are this far from its maximum.
    pub fn loss(&self, step: &[f64]) -> f64 {
        let step: Array1<f64> = self.free.iter().map(|&covariate| step[covariate]).collect();
        0.5 * step.dot(&self.information.dot(&step))
    }

    /// What this step adds to the pair at this position, once the cells and the effects have made way.
    pub fn on_pair(&self, step: &[f64], pair: usize) -> f64 {
        self.parts.iter().zip(step).map(|(parts, change)| parts.left[pair] * change).sum()
    }

    /// How far the rate of two blocks makes way, for covariates that are at their `centre`.
    pub fn on_cell(&self, step: &[f64], a: usize, b: usize) -> f64 {
        let cell = self.cells[a + (self.cells.len() as f64).sqrt() as usize * b].0;
        self.parts
            .iter()
            .zip(step)
            .map(|(it, change)| (it.centre - it.of_cells[cell]) * change)
            .sum()
    }

    /// How far this effect makes way.
    pub fn on_effect(&self, step: &[f64], effect: usize) -> f64 {
        -self.parts.iter().zip(step).map(|(it, change)| it.of_effects[effect] * change).sum::<f64>()
    }

    /// The variance of the sum of the slopes times these numbers.
    fn variance(&self, number: impl Fn(usize) -> f64) -> f64 {
        let numbers: Array1<f64> = self.free.iter().map(|&covariate| number(covariate)).collect();
        numbers.dot(&self.solved(numbers.clone()))
    }

    /// The number of cells that hold pairs.
    pub fn cell_count(&self) -> usize {
        self.cells.iter().enumerate().filter(|(at, cell)| cell.0 == *at && cell.1 > 0.0).count()
    }

    /// By column, the error of each cell's rate where all covariates are 0, on their scale; `None` if
    /// no observed pair informs it.
    pub fn cell_errors(&self) -> Vec<Option<f64>> {
        let error = |&(cell, information): &(usize, f64)| {
            let centre = |at: usize| self.parts[at].of_cells[cell];
            (information > 0.0).then(|| (1.0 / information + self.variance(centre)).sqrt())
        };
        self.cells.iter().map(error).collect()
    }
}

/// Without those that are constant over the observed pairs, or made up of earlier ones.
pub fn independent(covariates: &Covariates, network: &Network) -> Covariates {
    let mut found = covariates.on(network);
    let (pairs, labels) = (found.sample(), &vec![0; network.nodes()]);
    let weights = &pairs.iter().map(|pair| pair.count).collect::<Vec<_>>();
    let free =
        Design { network, pairs, weights, labels, blocks: 1, ridges: &[] }.adjusted(&found).free;
    found.used = (0..found.count()).map(|at| free.contains(&at)).collect();
    found
}
