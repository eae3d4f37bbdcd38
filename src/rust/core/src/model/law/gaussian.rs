//! Real values with one variance, whose mean is that of their blocks plus the effects of their nodes.

use std::f64::consts::TAU;

use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::{overall_mean, AnyLaw, Cell, Law, Misfit, Posterior, Predictive, Sample};
use crate::model::pairs::{Memberships, Scale, Statistics, Sums};
use crate::numeric::{Lane, Random, Table, ROUNDING};

/// Where blocks explain little, their means are expected to differ by about half a standard deviation.
/// With a whole one, the posterior of two faint blocks on 60 nodes often joins them, and memberships of
/// 0.96 are right 93% of the time. With a half it is 94%, and no more blocks are found in noise.
const PRIOR_NOISE: f64 = 0.25;

/// Values are not normal if more than this share of them are equal, or a fifth of it are 0.
const MOST_TIES: f64 = 0.1;

/// Nor if their residuals pass this skewness or this excess kurtosis, and this many standard errors.
const MOST_SKEWNESS: f64 = 0.3;
const MOST_KURTOSIS: f64 = 0.5;
const ERRORS: f64 = 4.5;

/// Values can be the means of hidden ones. This is what one of those has beyond its mean, on average.
#[derive(Clone, Copy)]
pub struct Hidden {
    pub variance: f64,
    pub entropy: f64,
}

#[derive(Clone, Default)]
pub struct Gaussian {
    pairs: f64,
    /// The sum of the squared values, less their nodes' effects.
    squares: f64,
    /// The mean and the variance of the values themselves.
    mean: f64,
    spread: f64,
    least_variance: f64,
    variance: f64,
    hidden: Option<Hidden>,
}

impl Gaussian {
    pub fn of_hidden(statistics: &Statistics, hidden: Hidden) -> Gaussian {
        Gaussian { hidden: Some(hidden), ..Gaussian::default() }.with(statistics)
    }
}

impl Law for Gaussian {
    type Corrected = Self;
    const ADDITIVE: bool = true;

    fn new(statistics: &Statistics) -> Gaussian {
        let pairs = statistics.network.observed_pairs();
        let mut squares = statistics.sum_over_edges(|value| value * value);
        let least_variance = (ROUNDING * squares / pairs).max(1e-200);
        let mean = statistics.sum_over_edges(|value| value) / pairs;
        let spread = (squares / pairs - mean * mean).max(least_variance);
        if statistics.effects.is_some() {
            // With e the two effects of a pair, Σ (x − e)² = Σ x² − Σ e·x − Σ e·(x − e).
            let tau = Memberships::of_labels([1].into(), &vec![0; statistics.network.nodes()]);
            let sums = Sums::new(statistics.clone(), &tau);
            squares -= statistics.sum_over_effects(|side, node, effect| {
                let [mut residuals, mut pairs] = [[Lane::ZERO]; 2];
                sums.read(&tau, side, node, &mut residuals, &mut pairs);
                effect * (statistics.strength(side, node) + residuals[0].0[0])
            });
        }
        Gaussian { pairs, squares, mean, spread, least_variance, variance: spread, hidden: None }
    }

    fn with(&self, statistics: &Statistics) -> Gaussian {
        let seen = Gaussian::new(statistics);
        let Some(hidden) = self.hidden else { return seen };
        let squares = seen.squares + seen.pairs * hidden.variance + statistics.effect_variance;
        let spread = seen.spread + hidden.variance;
        Gaussian { squares, spread, variance: spread, hidden: Some(hidden), ..seen }
    }

    fn averages_effects(&self) -> bool {
        self.hidden.is_some()
    }

    fn fitted(shared: &[f64]) -> Gaussian {
        Gaussian { variance: shared.first().copied().unwrap_or(f64::NAN), ..Gaussian::default() }
    }

    #[inline(always)]
    fn allowed(&self, mean: Lane) -> Lane {
        mean
    }

    #[inline(always)]
    fn weights(&self, mean: Lane) -> [Lane; 2] {
        [mean * (1.0 / self.variance), mean * mean * (-0.5 / self.variance)]
    }

    fn constant(&self) -> f64 {
        self.hidden.map_or(0.0, |hidden| self.pairs * hidden.entropy)
            - 0.5 * (self.squares / self.variance + self.pairs * (TAU * self.variance).ln())
    }

    fn fit_shared(&mut self, explained: f64) {
        self.variance = ((self.squares - explained) / self.pairs).max(self.least_variance);
    }

    fn shared(&self) -> Vec<f64> {
        vec![self.variance]
    }

    /// The prior of a mean is normal, around the mean of the values. Its variance is the part of theirs
    /// that the model explains, plus `PRIOR_NOISE` of the rest.
    #[inline(always)]
    fn integrated(&self, total: Lane, pairs: Lane) -> Lane {
        let width = (self.spread - self.variance).max(0.0) + PRIOR_NOISE * self.variance;
        let (pairs, prior) = (pairs.at_least(0.0), self.variance / width);
        let (centred, weight) = (total - pairs * self.mean, pairs + Lane::splat(prior));
        let explained = centred * (centred / weight) + (total + centred) * self.mean;
        explained * (0.5 / self.variance) - (weight * (1.0 / prior)).ln() * 0.5
    }

    fn gain_of_families(&self, cells: &[Table; 2]) -> f64 {
        let kept = |all: &Table, inside: bool| {
            Table::from_fn(all.rows(), all.rows(), |a, b| {
                all[(a, b)] * f64::from((a == b) == inside)
            })
        };
        let families = [true, false].map(|inside| cells.each_ref().map(|all| kept(all, inside)));
        let [inside, outside] = families.each_ref().map(|[_, pairs]| pairs.sum());
        let mean = |[totals, rests]: &[Table; 2]| overall_mean::<Gaussian>(totals, rests);
        let gap = (mean(&families[0]) - mean(&families[1])) / (inside + outside);
        // What the families' means leave of the values' variance.
        let spread = self.spread - inside * outside * gap * gap;
        let gain = |own: &[Table; 2]| {
            let law = Gaussian { mean: self.mean + (mean(own) - mean(cells)), spread, ..*self };
            let own = own.each_ref().map(Table::lanes);
            self.occam_factor(own) - law.occam_factor(own)
        };
        // Schwarz's rule charges for the further mean.
        (families.iter().map(gain).sum::<f64>() - 0.5 * (1.0 + inside + outside).ln()).max(0.0)
    }
}

impl Predictive for Gaussian {
    fn scale(&self) -> Scale {
        Scale::Identity
    }

    fn variance_at(&self, _: f64) -> f64 {
        self.variance
    }

    fn edge_chance(&self, _: f64) -> f64 {
        1.0
    }

    fn draw_pair(&self, mean: f64, random: &mut Random) -> f64 {
        mean + self.variance.sqrt() * random.sample::<f64, _>(StandardNormal)
    }

    /// The fitted variance was divided by the pairs, and not by the degrees of freedom.
    fn posterior(&self, &Cell { mean, pairs, observed, freedom }: &Cell) -> Posterior {
        let scale = (self.variance * observed / (freedom * pairs)).sqrt();
        Posterior::Student { freedom, centre: mean, scale }
    }

    fn misfit(&self, &Sample { ref edges, pairs, .. }: &Sample) -> Option<Misfit> {
        let mut values: Vec<f64> = edges.iter().map(|edge| edge[0]).collect();
        values.par_sort_unstable_by(f64::total_cmp);
        let tied = values.chunk_by(|a, b| a == b).map(<[f64]>::len).max().unwrap_or(0) as f64;
        let (count, deviation) = (edges.len() as f64, self.variance.sqrt());
        let moment = |power: i32| {
            edges.iter().map(|[x, mean]| ((x - mean) / deviation).powi(power)).sum::<f64>() / count
        };
        // An exact fit has no residuals, whose shape is then NaN and passes.
        let (zeros, variance) =
            (pairs - count, Some(moment(2)).filter(|&it| it > 0.01).unwrap_or(f64::NAN));
        let skewness = moment(3) / variance.powf(1.5);
        let kurtosis = moment(4) / variance.powi(2) - 3.0;
        let test = |kind, measure: f64, limit: f64, harm: f64| {
            (measure > limit).then_some(Misfit { kind, measure, harmful: measure > harm })
        };
        let limit = |least: f64, variance: f64| least.max(ERRORS * (variance / count).sqrt());
        let found = [
            // Rounded values are 0 as often as they are anything else.
            test("zeros", zeros / pairs, (MOST_TIES / 5.0).max(ERRORS / pairs), MOST_TIES)
                .filter(|_| zeros > 2.0 * tied),
            test("tails", kurtosis, limit(MOST_KURTOSIS, 24.0), 2.0 * MOST_KURTOSIS),
            test("skew", skewness.abs(), limit(MOST_SKEWNESS, 6.0), 3.0 * MOST_SKEWNESS),
            test("ties", tied / pairs, MOST_TIES.max(ERRORS / pairs), f64::INFINITY),
        ];
        found.into_iter().flatten().min_by_key(|misfit| !misfit.harmful)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    use crate::testing::assert_near;

    #[test]
    fn blocks_with_like_means_inside_gain_by_a_prior_for_those() {
        // Three blocks with ten pairs in each cell, whose means are 1 inside and −1 between.
        let law = Gaussian { mean: 0.0, spread: 1.5, variance: 0.5, ..Gaussian::default() };
        let cells = |means: &(dyn Fn(usize, usize) -> f64 + Sync)| {
            [
                Table::from_fn(3, 3, |a, b| 10.0 * means(a, b) * f64::from(a <= b)),
                Table::from_fn(3, 3, |a, b| 10.0 * f64::from(a <= b)),
            ]
        };
        // A cell's mean is normal around the prior's, with the prior's variance plus its own.
        let density =
            |off: f64, width: f64| -0.5 * (off * off / (width + 0.05) + (width + 0.05).ln());
        let expected = 6.0 * (density(0.0, 0.125) - density(1.0, 1.125)) - 0.5 * 61_f64.ln();
        assert_near(
            law.family_gain(&cells(&|a, b| if a == b { 1.0 } else { -1.0 })),
            expected,
            1e-9,
        );
        assert_eq!(law.family_gain(&cells(&|a, b| (a + b) as f64 - 2.0)), 0.0);
    }
}
