//! The prior that a group of block pairs shares, learnt from them, and their posterior rates.

use libm::lgamma;
use rand::Rng;
use rand_distr::{Distribution, Gamma};

use crate::numeric::Random;

/// Edges in a block pair, and its observed pairs (each weighted by its ends, if degree-corrected).
pub type Counts = [f64; 2];

/// A Beta prior on probabilities, or with degree correction a Gamma prior on Poisson rates.
#[derive(Clone, Copy)]
pub struct Prior {
    corrected: bool,
    /// The logarithms of the prior's worth in edges, and in non-edges.
    logs: [f64; 2],
}

pub fn gamma(shape: f64, random: &mut Random) -> f64 {
    Gamma::new(shape, 1.0).map_or(0.0, |law| law.sample(random)).max(1e-12)
}

impl Prior {
    /// Centred on the pooled rate of these block pairs, and worth about one edge.
    pub fn vague(corrected: bool, cells: &[Counts]) -> Prior {
        let [edges, pairs] =
            cells.iter().fold([0.5, 1.0], |sum, cell| [sum[0] + cell[0], sum[1] + cell[1]]);
        let rate = (edges / pairs).min(0.9);
        Prior { corrected, logs: [0.0, ((1.0 - rate) / rate).ln()] }
    }

    fn posterior(&self, [edges, pairs]: Counts, [yes, no]: [f64; 2]) -> [f64; 2] {
        [yes + edges, no + if self.corrected { pairs } else { pairs - edges }.max(0.0)]
    }

    /// The log-probability of the counts with their rates integrated out.
    fn evidence(&self, cells: &[Counts]) -> f64 {
        let normaliser = |[yes, no]: [f64; 2]| {
            lgamma(yes)
                + if self.corrected { -yes * no.ln() } else { lgamma(no) - lgamma(yes + no) }
        };
        let worth = self.logs.map(f64::exp);
        let total: f64 = cells.iter().map(|&cell| normaliser(self.posterior(cell, worth))).sum();
        // A few block pairs cannot fix the prior's strength, so that leans towards one edge.
        total
            - cells.len() as f64 * normaliser(worth)
            - self.logs[0].min(self.logs[1]).powi(2) / 8.0
    }

    /// Metropolis steps, in the prior's strength and then in its mean.
    pub fn update(&mut self, cells: &[Counts], random: &mut Random) {
        let mut current = self.evidence(cells);
        for moves_mean in [false, true] {
            let step =
                (random.random::<f64>() - 0.5) * (0.4 + 4.0 / (cells.len() as f64 + 1.0).sqrt());
            let logs = [self.logs[0] + if moves_mean { 0.0 } else { step }, self.logs[1] + step];
            let trial = Prior { logs, ..*self };
            let evidence = trial.evidence(cells);
            if logs.iter().all(|log| log.abs() < 25.0)
                && random.random::<f64>().ln() < evidence - current
            {
                (*self, current) = (trial, evidence);
            }
        }
    }

    pub fn mean(&self, cell: Counts) -> f64 {
        let [yes, no] = self.posterior(cell, self.logs.map(f64::exp));
        yes / if self.corrected { no } else { yes + no }
    }

    /// For a rate drawn from the posterior: what an edge, and an observed pair, add to the log-likelihood.
    pub fn draw_weights(&self, cell: Counts, random: &mut Random) -> [f64; 2] {
        let [yes, no] = self.posterior(cell, self.logs.map(f64::exp));
        let drawn = gamma(yes, random);
        if self.corrected {
            return [(drawn / no).ln(), -drawn / no];
        }
        let odds = drawn / gamma(no, random);
        [odds.ln(), -odds.ln_1p()]
    }
}
