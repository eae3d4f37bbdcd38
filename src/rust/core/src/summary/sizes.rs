//! The way back from a fit of the edges' scores to their values.
//!
//! An edge draws a normal variable around its fitted score, and takes the value between whose two
//! cuts that falls. The cuts give each value its share of the edges. The variance is that at which
//! the drawn values follow the fitted scores as closely as the fit says that they do.

use std::sync::Arc;

use distrs::Normal;
use rand::Rng;
use rand_distr::StandardNormal;

use super::totals::MOST_PAIRS;
use crate::data::Network;
use crate::model::pairs::means::PairRates;
use crate::model::pairs::{Effects, Memberships, TermEstimate};
use crate::model::scores::Step;
use crate::numeric::{bisected, Random, Table};

/// Smooth curves are tabulated at this many points, out to this many standard deviations.
const POINTS: usize = 256;
const REACH: f64 = 6.0;

/// The edges' fitted scores are gathered into this many bins.
const BINS: usize = 64;

/// The range of the variable's standard deviation. Below it, the points would be too far apart.
const DEVIATIONS: [f64; 2] = [0.05, 1.0];

#[derive(Clone)]
pub struct Sizes {
    /// Its shared parameter is the variance of the normal variable.
    pub scores: TermEstimate,
    /// In increasing order. With none, a value is the exponential of the variable.
    pub values: Vec<f64>,
    pub cuts: Vec<f64>,
    /// What each node multiplies its edges' sizes by.
    pub factors: Option<Arc<Effects>>,
}

/// A function that has these heights at evenly spaced points, is straight between them, and flat outside.
fn tabulated([start, end]: [f64; 2], height: &dyn Fn(f64) -> f64) -> impl Fn(f64) -> f64 {
    let step = (end - start) / (POINTS - 1) as f64;
    let heights = Vec::from_iter((0..POINTS).map(|at| height(start + step * at as f64)));
    move |x| {
        let place = ((x - start) / step).clamp(0.0, (POINTS - 1) as f64);
        let left = (place as usize).min(POINTS - 2);
        heights[left] + (place - left as f64) * (heights[left + 1] - heights[left])
    }
}

/// A pair's fitted score, given that it is an edge. Each pair of blocks counts by its memberships, and by its
/// chance of an edge.
pub fn edge_scores<'a>(
    tau: &'a Memberships,
    chances: &Table,
    scores: &'a TermEstimate,
) -> impl Fn(usize, usize) -> f64 + 'a {
    let chances = chances.map(|chance| chance.max(1e-12));
    let weighted = chances.zip(&scores.means, |chance, score| chance * score);
    let [chances, weighted] = [chances, weighted].map(|table| PairRates::of_means(tau, table));
    move |from, to| scores.rate(weighted.at(from, to) / chances.at(from, to), from, to)
}

/// The mean and the share of each bin that holds some of the edges' fitted scores, the least first.
fn binned(network: &Network, fitted: impl Fn(usize, usize) -> f64) -> Vec<[f64; 2]> {
    let edges = &network.sides()[0].edges;
    let sampled = edges.pairs(0..edges.nodes()).step_by(1 + edges.entries() / MOST_PAIRS as usize);
    let scores: Vec<f64> = sampled.map(|(from, to)| fitted(from, to)).collect();
    let least = scores.iter().copied().fold(f64::MAX, f64::min);
    let width = (scores.iter().copied().fold(f64::MIN, f64::max) - least) / (BINS - 1) as f64;
    let mut bins = [[0.0; 2]; BINS];
    for score in &scores {
        let bin = &mut bins[((score - least) / width.max(1e-9)) as usize];
        *bin = [bin[0] + score, bin[1] + 1.0];
    }
    let held = bins.iter().filter(|bin| bin[1] > 0.0);
    held.map(|bin| [bin[0] / bin[1], bin[1] / scores.len() as f64]).collect()
}

/// The cuts for this standard deviation; and the covariance of drawn and fitted scores, less the
/// variance of the fitted ones.
fn cuts_and_excess(bins: &[[f64; 2]], steps: &[Step], deviation: f64) -> (Vec<f64>, f64) {
    let centre: f64 = bins.iter().map(|[score, share]| score * share).sum();
    let range = [bins[0][0] - REACH * deviation, bins[bins.len() - 1][0] + REACH * deviation];
    let below = |cut: f64, power: i32| {
        let of_bin = |score: f64| (score - centre).powi(power) * Normal::cdf(cut, score, deviation);
        bins.iter().map(|&[score, share]| share * of_bin(score)).sum::<f64>()
    };
    // On the normal scale the curve is nearly straight, even in its tails.
    let share = |cut: f64| below(cut, 0).clamp(1e-15, 1.0 - 1e-15);
    let quantiles = tabulated(range, &|cut| Normal::ppf(share(cut), 0.0, 1.0));
    let moments = tabulated(range, &|cut| below(cut, 1));
    let cut = |step: &Step| bisected(range, 1e-9, |cut| quantiles(cut) >= step.end);
    let cuts: Vec<f64> = steps[..steps.len() - 1].iter().map(cut).collect();
    let of_cut = |(two, &cut): (&[Step], &f64)| (two[0].score - two[1].score) * moments(cut);
    let covariance: f64 = steps.windows(2).zip(&cuts).map(of_cut).sum();
    (cuts, covariance - below(f64::INFINITY, 2))
}

impl Sizes {
    /// `chances` are the blocks' chances of an edge.
    pub(crate) fn new(
        network: &Network,
        tau: &Memberships,
        chances: &Table,
        mut scores: TermEstimate,
        steps: &[Step],
    ) -> Sizes {
        let (mut deviation, mut cuts) = (DEVIATIONS[1], Vec::new());
        if steps.len() > 1 {
            let bins = binned(network, edge_scores(tau, chances, &scores));
            let is_wide =
                |log: f64| bins.len() > 1 && cuts_and_excess(&bins, steps, log.exp()).1 <= 0.0;
            deviation = bisected(DEVIATIONS.map(f64::ln), 0.01, is_wide).exp();
            cuts = cuts_and_excess(&bins, steps, deviation).0;
        }
        scores.shared = vec![deviation * deviation];
        Sizes { scores, values: steps.iter().map(|step| step.value).collect(), cuts, factors: None }
    }

    /// The blocks' mean scores where all covariates are 0.
    pub fn origin_scores(&self) -> Table {
        let shift = self.scores.slopes.as_ref().map_or(0.0, |slopes| slopes.intercept);
        self.scores.means.map(|score| score + shift)
    }

    /// What the pair's ends multiply its size by, given the mean that it would have without them.
    pub fn factor(&self, mean: impl Fn() -> f64, from: usize, to: usize) -> f64 {
        self.factors.as_ref().map_or(1.0, |it| it.apply(1.0, from, to).max(self.values[0] / mean()))
    }

    fn deviation(&self) -> f64 {
        self.scores.shared[0].sqrt()
    }

    /// One in which the values can be squared, however small they are.
    pub fn unit(&self) -> f64 {
        self.values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()))
    }

    /// The mean of this power of an edge's value in this unit, as a function of its fitted score.
    pub fn moment(&self, power: i32, unit: f64) -> impl Fn(f64) -> f64 {
        let (deviation, cuts) = (self.deviation(), &self.cuts);
        let powers: Vec<f64> = self.values.iter().map(|value| (value / unit).powi(power)).collect();
        let ends = [cuts.first(), cuts.last()].map(|cut| cut.copied().unwrap_or(0.0));
        let range = [ends[0] - REACH * deviation, ends[1] + REACH * deviation];
        tabulated(range, &|score| {
            let rises = powers.windows(2).map(|two| two[1] - two[0]).zip(cuts);
            let passed = rises.map(|(rise, &cut)| rise * Normal::cdf(score, cut, deviation));
            powers[0] + passed.sum::<f64>()
        })
    }

    /// A value times the factor. Counts stay counts, and keep their mean.
    pub fn draw(&self, score: f64, factor: f64, random: &mut Random) -> f64 {
        let variable = score + self.deviation() * random.sample::<f64, _>(StandardNormal);
        let value = self.values.get(self.cuts.partition_point(|&cut| cut < variable));
        let value = value.copied().unwrap_or_else(|| variable.exp());
        match factor != 1.0 && value.fract() == 0.0 {
            true => (value * factor + random.random::<f64>()).floor().max(self.values[0]),
            false => value * factor,
        }
    }
}
