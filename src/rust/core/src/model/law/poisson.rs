//! Counts, whose mean is that of their blocks times the effects of their two nodes.

use std::f64::consts::TAU;

use libm::lgamma;

use super::{Cell, Law, Misfit, Posterior, Predictive, Sample, ERRORS, NO_PAIRS};
use crate::model::pairs::{Scale, Statistics};
use crate::model::simulate::{draw_count, Drawn, Planted};
use crate::numeric::{Lane, Random};

/// Counts are not Poisson if their variance is outside these multiples of their mean. The second pair
/// is where that does harm: noise divides a dense network once the multiple passes about 1.2.
const DISPERSIONS: [[f64; 2]; 2] = [[0.7, 1.1], [0.5, 1.2]];

/// Nor if their zeros leave more or fewer edges than the law expects, by this share.
const MOST_EDGE_ERROR: f64 = 0.05;

/// The law of counts of events. With `WAITING`, only a pair's first event is seen.
#[derive(Clone, Default)]
pub struct Events<const WAITING: bool> {
    constant: f64,
}

pub type Poisson = Events<false>;

impl<const WAITING: bool> Law for Events<WAITING>
where
    Self: Predictive,
{
    type Corrected = Self;
    const WAITING: bool = WAITING;

    fn new(statistics: &Statistics) -> Self {
        let small: Vec<f64> = (1..=64).map(|count| lgamma(f64::from(count))).collect();
        let log_factorial =
            |count: f64| small.get(count as usize).copied().unwrap_or_else(|| lgamma(count + 1.0));
        let of_values =
            statistics.waiting.unwrap_or_else(|| -statistics.sum_over_edges(log_factorial));
        let of_effect = |side, node, effect: f64| statistics.strength(side, node) * effect.ln();
        Events { constant: of_values + statistics.sum_over_effects(of_effect) }
    }

    #[inline(always)]
    fn allowed(&self, mean: Lane) -> Lane {
        mean.at_least(f64::EPSILON)
    }

    #[inline(always)]
    fn variance(&self, mean: Lane) -> Lane {
        mean
    }

    #[inline(always)]
    fn weights(&self, mean: Lane) -> [Lane; 2] {
        [mean.ln(), mean * -1.0]
    }

    fn constant(&self) -> f64 {
        self.constant
    }

    #[inline(always)]
    fn integrated(&self, total: Lane, pairs: Lane) -> Lane {
        let (total, pairs) = (total.at_least(0.0), pairs.at_least(NO_PAIRS));
        let of_counts = super::scorer::log_factorial(total) - total * pairs.ln();
        if !WAITING {
            return of_counts;
        }
        // A cell that is nearly full has few ways to place its edges. Without this, effects that are all 1
        // would give it more evidence than no effects do.
        of_counts - (total / pairs).zip((total * TAU + Lane::ONE).ln(), f64::min) * 0.5
    }
}

impl Predictive for Poisson {
    fn scale(&self) -> Scale {
        Scale::Log
    }

    fn variance_at(&self, mean: f64) -> f64 {
        mean
    }

    fn edge_chance(&self, mean: f64) -> f64 {
        -(-mean).exp_m1()
    }

    fn draw_pair(&self, mean: f64, random: &mut Random) -> f64 {
        draw_count(mean, random)
    }

    fn draw(&self, planted: &Planted, seed: u64) -> Drawn {
        planted.draw_counts(seed)
    }

    /// Jeffreys' interval.
    fn posterior(&self, &Cell { mean, pairs, .. }: &Cell) -> Posterior {
        Posterior::Gamma { shape: mean * pairs + 0.5, rate: pairs }
    }

    /// Each pair adds (x − mean)² − x, whose expectation is 0. Over all pairs the squared means come to as
    /// much as x times the mean, whatever the law. So the zeros count too, though only edges are visited.
    /// Each pair is divided by 1 + mean, since a few large counts would otherwise decide everything.
    fn misfit(&self, Sample { edges, pairs, freedom }: &Sample) -> Option<Misfit> {
        let sum =
            |term: fn(f64, f64) -> f64| edges.iter().map(|&[x, mean]| term(x, mean)).sum::<f64>();
        let excess = sum(|x, mean| x * (x - 1.0 - mean) / (1.0 + mean));
        let total = sum(|x, mean| x / (1.0 + mean));
        let squares = sum(|x, mean| x * mean / (1.0 + mean).powi(2));
        let measure = (1.0 + excess / total) * pairs / freedom;
        let error = (2.0 * squares * pairs / freedom).sqrt() / total;
        let [outside, harmful] = DISPERSIONS.map(|[low, high]| measure < low || measure > high);
        if outside && (measure - 1.0).abs() > ERRORS * error {
            return Some(Misfit { kind: "dispersion", measure, harmful });
        }
        // In the same way, a count stands for the edges that its mean leads one to expect.
        let expected = sum(|x, mean| -x * (-mean).exp_m1() / mean);
        let error = sum(|x, mean| (1.0 + x * (-mean).exp_m1() / mean).powi(2)).sqrt();
        let found = edges.len() as f64;
        let unlike = (found - expected).abs() > (MOST_EDGE_ERROR * expected).max(ERRORS * error);
        unlike.then_some(Misfit { kind: "edges", measure: found / expected, harmful: false })
    }
}
