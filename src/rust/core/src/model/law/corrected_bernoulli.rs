//! Edges of 0 or 1 with node effects: a pair is an edge with the chance 1 − exp(−λ).
//!
//! Here λ is the blocks' rate times the two effects. The chance is close to λ while that is small, and never
//! passes 1. The model runs as a Poisson one, on exposures that `pairs::waiting` shortens.

use super::poisson::Events;
use super::Predictive;
use crate::model::pairs::Scale;
use crate::model::simulate::{Drawn, Planted};

pub type CorrectedBernoulli = Events<true>;

impl Predictive for CorrectedBernoulli {
    fn scale(&self) -> Scale {
        Scale::Hazard
    }

    fn mean_at(&self, rate: f64) -> f64 {
        -(-rate).exp_m1()
    }

    fn rate_at(&self, chance: f64) -> f64 {
        -(-chance.min(1.0 - 1e-16)).ln_1p()
    }

    fn draw(&self, planted: &Planted, seed: u64) -> Drawn {
        Drawn { values: Vec::new(), ..planted.draw_counts(seed) }
    }
}
