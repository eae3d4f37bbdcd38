//! The prior that a group of block pairs shares, learnt from them, and their posterior means.

use libm::lgamma;
use rand::Rng;
use rand_distr::{Distribution, Gamma};

use crate::numeric::Random;

/// The `total` and `rest` of a block pair.
pub type Cell = [f64; 2];

/// A Beta prior on probabilities if the statistics are binary; otherwise a Gamma prior on rates.
#[derive(Clone, Copy)]
pub struct MeanPrior {
    binary: bool,
    /// The logarithms of the prior's worth in each statistic.
    logs: [f64; 2],
}

pub fn gamma(shape: f64, random: &mut Random) -> f64 {
    Gamma::new(shape, 1.0).map_or(0.0, |law| law.sample(random)).max(1e-12)
}

fn posterior([total, rest]: Cell, [yes, no]: [f64; 2]) -> [f64; 2] {
    [yes + total, no + rest]
}

impl MeanPrior {
    /// Centred on the pooled mean of these block pairs, and worth about one edge.
    pub fn vague(binary: bool, cells: &[Cell]) -> MeanPrior {
        let [total, rest] =
            cells.iter().fold([0.5, 0.5], |sum, cell| [sum[0] + cell[0], sum[1] + cell[1]]);
        MeanPrior { binary, logs: [0.0, (rest / total).max(0.1).ln()] }
    }

    /// The log-probability of the counts with their rates integrated out.
    fn evidence(&self, cells: &[Cell]) -> f64 {
        let normaliser = |[yes, no]: [f64; 2]| {
            lgamma(yes) + if self.binary { lgamma(no) - lgamma(yes + no) } else { -yes * no.ln() }
        };
        let worth = self.logs.map(f64::exp);
        let total: f64 = cells.iter().map(|&cell| normaliser(posterior(cell, worth))).sum();
        // A few block pairs cannot fix the prior's strength, so that leans towards one edge.
        total
            - cells.len() as f64 * normaliser(worth)
            - self.logs[0].min(self.logs[1]).powi(2) / 8.0
    }

    /// Metropolis steps, in the prior's strength and then in its mean.
    pub fn update(&mut self, cells: &[Cell], random: &mut Random) {
        let mut current = self.evidence(cells);
        for moves_mean in [false, true] {
            let step =
                (random.random::<f64>() - 0.5) * (0.4 + 4.0 / (cells.len() as f64 + 1.0).sqrt());
            let logs = [self.logs[0] + if moves_mean { 0.0 } else { step }, self.logs[1] + step];
            let trial = MeanPrior { logs, ..*self };
            let evidence = trial.evidence(cells);
            if logs.iter().all(|log| log.abs() < 25.0)
                && random.random::<f64>().ln() < evidence - current
            {
                (*self, current) = (trial, evidence);
            }
        }
    }

    pub fn mean(&self, cell: Cell) -> f64 {
        let [yes, no] = posterior(cell, self.logs.map(f64::exp));
        yes / if self.binary { yes + no } else { no }
    }

    /// A mean drawn from the posterior.
    pub fn draw(&self, cell: Cell, random: &mut Random) -> f64 {
        let [yes, no] = posterior(cell, self.logs.map(f64::exp));
        let drawn = gamma(yes, random);
        drawn / if self.binary { drawn + gamma(no, random) } else { no }
    }
}
