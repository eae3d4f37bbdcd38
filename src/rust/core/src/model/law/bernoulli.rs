//! Edges of 0 or 1: the model of the paper.

use super::{arrangements, means_of, weights_of, Law, Predictive};
use crate::model::pairs::{Scale, Statistics};
use crate::model::simulate::{Drawn, Planted};
use crate::numeric::{Lane, Table};

#[derive(Clone, Default)]
pub struct Bernoulli;

impl Law for Bernoulli {
    type Corrected = super::CorrectedBernoulli;
    const BINARY: bool = true;

    fn new(_: &Statistics) -> Bernoulli {
        Bernoulli
    }

    #[inline(always)]
    fn allowed(&self, rate: Lane) -> Lane {
        rate.at_least(f64::EPSILON).at_most(1.0 - f64::EPSILON)
    }

    #[inline(always)]
    fn weights(&self, rate: Lane) -> [Lane; 2] {
        [rate.at_least(f64::EPSILON).ln(), (Lane::ONE - rate).at_least(f64::EPSILON).ln()]
    }

    #[inline(always)]
    fn integrated(&self, edges: Lane, non_edges: Lane) -> Lane {
        arrangements(edges, non_edges) * -1.0
    }

    #[inline(always)]
    fn weight_differences(&self, first: Lane, second: Lane) -> [Lane; 2] {
        [(first / second).ln(), ((Lane::ONE - first) / (Lane::ONE - second)).ln()]
    }
}

impl Predictive for Bernoulli {
    fn scale(&self) -> Scale {
        Scale::Logit
    }

    /// Rounding can pass 1.
    fn mean_at(&self, rate: f64) -> f64 {
        rate.min(1.0)
    }

    fn draw(&self, planted: &Planted, seed: u64) -> Drawn {
        planted.draw_edges(seed)
    }
}

/// Successes over trials, cell by cell; `fallback` where there was no trial.
pub fn rates(successes: &Table, failures: &Table, fallback: f64) -> Table {
    means_of(&Bernoulli, successes, failures, fallback)
}

/// The logarithms of the rates, and of their complements.
pub fn log_rates(rates: &Table) -> [Table; 2] {
    weights_of(&Bernoulli, rates)
}
