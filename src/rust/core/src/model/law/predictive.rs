//! What a fitted law says of one pair, and of the doubt in one block pair's mean.

use rand::Rng;

use crate::model::pairs::Scale;
use crate::model::simulate::{Drawn, Planted};
use crate::numeric::Random;

/// A departure from a model is clear from this many standard errors.
pub const ERRORS: f64 = 3.5;

/// What is known of one pair of blocks.
pub struct Cell {
    pub mean: f64,
    pub pairs: f64,
    /// Of the whole network: the observed pairs, and those less the parameters.
    pub observed: f64,
    pub freedom: f64,
}

/// The law whose quantiles bound a block pair's mean.
#[derive(Clone, Copy)]
pub enum Posterior {
    Beta { successes: f64, failures: f64 },
    Gamma { shape: f64, rate: f64 },
    Student { freedom: f64, centre: f64, scale: f64 },
}

/// A fit's residuals.
pub struct Sample {
    /// Each edge's value, and its fitted mean.
    pub edges: Vec<[f64; 2]>,
    /// The observed pairs, and those less the parameters.
    pub pairs: f64,
    pub freedom: f64,
}

/// A way in which the values depart from a law, by more than chance.
#[derive(Clone, Copy, Debug)]
pub struct Misfit {
    /// R has words for each kind, and knows what its `measure` is.
    pub kind: &'static str,
    pub measure: f64,
    /// Whether it is enough to invent blocks, or to hide them.
    pub harmful: bool,
}

/// The defaults are for values of 0 or 1.
pub trait Predictive: Send + Sync {
    fn scale(&self) -> Scale;

    /// Node effects act on a pair's rate, and its mean is this increasing function of that.
    fn mean_at(&self, rate: f64) -> f64 {
        rate
    }

    /// The inverse of `mean_at`.
    fn rate_at(&self, mean: f64) -> f64 {
        mean
    }

    fn variance_at(&self, mean: f64) -> f64 {
        mean * (1.0 - mean)
    }

    /// The chance that a pair with this mean is not 0.
    fn edge_chance(&self, mean: f64) -> f64 {
        mean
    }

    fn draw_pair(&self, rate: f64, random: &mut Random) -> f64 {
        f64::from(random.random::<f64>() < self.mean_at(rate))
    }

    /// A whole network. A law that gives mostly zeros should not visit every pair.
    fn draw(&self, planted: &Planted, seed: u64) -> Drawn {
        planted.draw_on(planted.all_pairs(), seed, |rate, _, random| self.draw_pair(rate, random))
    }

    /// Jeffreys' interval.
    fn posterior(&self, &Cell { mean, pairs, .. }: &Cell) -> Posterior {
        Posterior::Beta { successes: mean * pairs + 0.5, failures: (1.0 - mean) * pairs + 0.5 }
    }

    fn misfit(&self, _sample: &Sample) -> Option<Misfit> {
        None
    }
}
