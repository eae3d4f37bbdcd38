//! Dense networks and the paper's equations written out literally, for tests to compare with.

use rand::Rng;

use crate::data::{Cells, Network};
use crate::infer::em::{Likelihood, State, Term};
use crate::model::pairs::{Memberships, Statistics};
use crate::numeric::{random_for, Random, Table};

/// `cells[from][to]` is `None` where the pair is missing, and on the diagonal.
pub struct Dense {
    pub directed: bool,
    pub cells: Vec<Vec<Option<bool>>>,
}

impl Dense {
    pub fn new(
        nodes: usize,
        directed: bool,
        mut cell: impl FnMut(usize, usize) -> Option<bool>,
    ) -> Dense {
        let mut dense = Dense { directed, cells: vec![vec![None; nodes]; nodes] };
        for (i, j) in dense.pairs() {
            dense.cells[i][j] = cell(i, j);
            if !directed {
                dense.cells[j][i] = dense.cells[i][j];
            }
        }
        dense
    }

    /// Node i is in block i mod K; `observed` is the chance of seeing a pair, given its ends and value.
    pub fn planted(
        nodes: usize,
        directed: bool,
        rates: &[&[f64]],
        observed: impl Fn(usize, usize, bool) -> f64,
        seed: u64,
    ) -> Dense {
        let mut random = random_for(seed, 0);
        Dense::new(nodes, directed, |i, j| {
            let edge = random.random_bool(rates[i % rates.len()][j % rates.len()]);
            random.random_bool(observed(i, j, edge)).then_some(edge)
        })
    }

    /// Directed and undirected networks under each kind of mask, and with none.
    pub fn variety(nodes: usize) -> Vec<Dense> {
        let masks: [fn(usize, usize, bool) -> f64; 4] = [
            |_, _, _| 1.0,
            |_, _, _| 0.85,
            |_, _, _| 0.4,
            |i, j, _| f64::from(i % 5 < 3 || j % 5 < 3),
        ];
        let planted =
            |directed, mask| Dense::planted(nodes, directed, &[&[0.6, 0.2], &[0.1, 0.4]], mask, 7);
        [false, true]
            .into_iter()
            .flat_map(|directed| masks.map(|mask| planted(directed, mask)))
            .chain([planted(true, |i, _, _| f64::from(i % 5 < 3))])
            .collect()
    }

    pub fn nodes(&self) -> usize {
        self.cells.len()
    }

    /// Every pair once.
    pub fn pairs(&self) -> Vec<(usize, usize)> {
        let all = (0..self.nodes()).flat_map(|i| (0..self.nodes()).map(move |j| (i, j)));
        all.filter(|&(i, j)| if self.directed { i != j } else { j < i }).collect()
    }

    pub fn network(&self) -> Network {
        let n = self.nodes();
        let values: Vec<f64> = (0..n * n)
            .map(|cell| self.cells[cell % n][cell / n].map_or(f64::NAN, f64::from))
            .collect();
        let cells = Cells::read(n, &values, |j| j * n..(j + 1) * n, |_, position| position % n);
        Network::from_cells(self.directed, cells, None).unwrap()
    }

    /// The M-step's Q: Σ X τ τ A over Σ X τ τ.
    pub fn connectivity(&self, tau: &Table) -> Table {
        Table::from_fn(tau.columns(), tau.columns(), |a, b| {
            let (mut edges, mut pairs) = (0.0, 0.0);
            for (i, row) in self.cells.iter().enumerate() {
                for (j, edge) in row.iter().enumerate().filter_map(|(j, cell)| Some((j, (*cell)?)))
                {
                    edges += tau[(i, a)] * tau[(j, b)] * f64::from(edge);
                    pairs += tau[(i, a)] * tau[(j, b)];
                }
            }
            edges / pairs
        })
    }

    /// The bound, where `log_chance(i, j, a, b)` is that of the pair's value given its blocks.
    pub fn bound(
        &self,
        tau: &Table,
        log_chance: impl Fn(usize, usize, usize, usize) -> f64,
    ) -> f64 {
        let (blocks, alpha) = (0..tau.columns(), proportions(tau));
        let mut total = 0.0;
        for (i, a) in (0..self.nodes()).flat_map(|i| blocks.clone().map(move |a| (i, a))) {
            total +=
                if tau[(i, a)] > 0.0 { tau[(i, a)] * (alpha[a] / tau[(i, a)]).ln() } else { 0.0 };
        }
        for (i, j) in self.pairs() {
            for (a, b) in blocks.clone().flat_map(|a| blocks.clone().map(move |b| (a, b))) {
                let weight = tau[(i, a)] * tau[(j, b)];
                total += if weight > 0.0 { weight * log_chance(i, j, a, b) } else { 0.0 };
            }
        }
        total
    }

    /// The E-step's fixed-point equation, applied to one node.
    pub fn update_node(
        &self,
        tau: &mut Table,
        i: usize,
        alpha: &[f64],
        log_chance: impl Fn(usize, usize, usize, usize) -> f64,
    ) {
        let score = |a: usize| {
            let mut score = alpha[a].ln();
            for (j, b) in (0..self.nodes())
                .filter(|&j| j != i)
                .flat_map(|j| (0..alpha.len()).map(move |b| (j, b)))
            {
                score += tau[(j, b)]
                    * (log_chance(i, j, a, b)
                        + if self.directed { log_chance(j, i, b, a) } else { 0.0 });
            }
            score.exp()
        };
        let weights: Vec<f64> = (0..alpha.len()).map(score).collect();
        (0..alpha.len()).for_each(|a| tau[(i, a)] = weights[a] / weights.iter().sum::<f64>());
    }

    /// The log-probability of a pair's value if it is an edge with this probability; 0 if missing.
    pub fn log_chance(&self, i: usize, j: usize, probability: f64) -> f64 {
        self.cells[i][j].map_or(0.0, |edge| if edge { probability } else { 1.0 - probability }.ln())
    }
}

pub fn proportions(tau: &Table) -> Vec<f64> {
    (0..tau.columns())
        .map(|a| (0..tau.rows()).map(|i| tau[(i, a)]).sum::<f64>() / tau.rows() as f64)
        .collect()
}

pub fn random_tau(nodes: usize, blocks: usize, random: &mut Random) -> Table {
    let draws: Vec<f64> =
        (0..nodes * blocks).map(|_| random.random::<f64>().powi(3) + 0.01).collect();
    let row = |i: usize| &draws[i * blocks..][..blocks];
    Table::from_fn(nodes, blocks, |i, a| row(i)[a] / row(i).iter().sum::<f64>())
}

#[track_caller]
pub fn assert_near(left: f64, right: f64, tolerance: f64) {
    assert!((left - right).abs() <= tolerance, "{left} is not within {tolerance} of {right}");
}

#[track_caller]
pub fn assert_tables_near(left: &Table, right: &Table, tolerance: f64) {
    assert_eq!((left.rows(), left.columns()), (right.rows(), right.columns()));
    for (left, right) in left.to_column_major().into_iter().zip(right.to_column_major()) {
        assert_near(left, right, tolerance);
    }
}

impl Table {
    /// One row for each label, with a 1 in that column.
    pub fn indicators(labels: &[usize], columns: usize) -> Table {
        Table::from_rows(labels.len(), columns, |i, row| row[labels[i]] = 1.0)
    }
}

impl<'a> crate::infer::em::Fit<'a> {
    /// Of a model with one term.
    pub fn new(
        statistics: impl Into<Statistics<'a>>,
        tau: impl Into<Memberships>,
        term: Box<dyn Term>,
        precision: f64,
    ) -> Self {
        Self::from_state(State::new(statistics, tau), Likelihood::new(vec![term]), precision)
    }
}
