//! Edges of 0 or 1 with node effects: a pair is an edge with the chance 1 − exp(−λ).
//!
//! Here λ is the blocks' rate times the two effects. The chance is close to λ while that is small, and never
//! passes 1. The model runs as a Poisson one, on exposures that `pairs::waiting` shortens.

use std::f64::consts::TAU;

use super::{Bernoulli, Cell, Expansion, Law, Poisson, Posterior, Predictive};
use crate::model::pairs::{Scale, Statistics};
use crate::model::simulate::{Drawn, Planted};
use crate::numeric::{Lane, Random};

#[derive(Clone)]
pub struct CorrectedBernoulli {
    counts: Poisson,
}

impl Law for CorrectedBernoulli {
    type Corrected = Self;
    const WAITING: bool = true;

    fn new(statistics: &Statistics) -> CorrectedBernoulli {
        CorrectedBernoulli {
            counts: Poisson::with_constant(statistics, statistics.waiting.unwrap_or(0.0)),
        }
    }

    fn fitted(_: &[f64]) -> CorrectedBernoulli {
        CorrectedBernoulli { counts: Poisson::fitted(&[]) }
    }

    #[inline(always)]
    fn allowed(&self, rate: Lane) -> Lane {
        self.counts.allowed(rate)
    }

    #[inline(always)]
    fn variance(&self, rate: Lane) -> Lane {
        rate
    }

    #[inline(always)]
    fn weights(&self, rate: Lane) -> [Lane; 2] {
        self.counts.weights(rate)
    }

    fn constant(&self) -> f64 {
        self.counts.constant()
    }

    /// A cell that is nearly full has few ways to place its edges. Without the last term, effects that are all 1
    /// would give it more evidence than no effects do.
    #[inline(always)]
    fn integrated(&self, total: Lane, pairs: Lane) -> Lane {
        let (total, pairs) = (total.at_least(0.0), pairs.at_least(1e-8));
        self.counts.integrated(total, pairs)
            - (total / pairs).zip((total * TAU + Lane::ONE).ln(), f64::min) * 0.5
    }

    #[inline(always)]
    fn loosened(&self, total: Lane, pairs: Lane) -> [Lane; 2] {
        self.counts.loosened(total, pairs)
    }
}

impl Predictive for CorrectedBernoulli {
    fn scale(&self) -> Scale {
        Scale::Hazard
    }

    fn expansion(&self) -> Expansion {
        |value, rate| {
            // Most rates are so small that the first terms of the series are exact.
            let share =
                if rate < 0.01 { 1.0 - rate * (0.5 - rate / 12.0) } else { rate / rate.exp_m1() };
            [if value > 0.0 { share } else { -rate }, rate * share]
        }
    }

    fn mean_at(&self, rate: f64) -> f64 {
        self.counts.edge_chance(rate)
    }

    fn rate_at(&self, chance: f64) -> f64 {
        -(-chance.min(1.0 - 1e-16)).ln_1p()
    }

    fn variance_at(&self, chance: f64) -> f64 {
        Bernoulli.variance_at(chance)
    }

    fn edge_chance(&self, chance: f64) -> f64 {
        chance
    }

    fn draw_pair(&self, rate: f64, random: &mut Random) -> f64 {
        Bernoulli.draw_pair(self.mean_at(rate), random)
    }

    fn draw(&self, planted: &Planted, seed: u64) -> Drawn {
        Drawn { values: Vec::new(), ..planted.draw_counts(seed) }
    }

    fn posterior(&self, cell: &Cell) -> Posterior {
        Bernoulli.posterior(cell)
    }
}
