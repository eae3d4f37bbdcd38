//! The laws of a pair's value given its two blocks.
//!
//! A set of pairs is summed up in two statistics, `total` and `rest`, and its log-likelihood is
//! linear in them. `total` adds up the values. `rest` counts the non-edges if the statistics are
//! binary, and otherwise the observed pairs: see [`crate::model::pairs::Statistics`].
//!
//! To add a law, implement [`Law`] and [`Predictive`] in a file of its own, and list it here and in
//! `model::family`. A row of R's table `families` then offers it to users.

mod bernoulli;
mod corrected_bernoulli;
mod flat_prior;
mod gaussian;
mod poisson;
mod predictive;
mod scorer;

pub use bernoulli::{log_rates, rates, Bernoulli};
pub use corrected_bernoulli::CorrectedBernoulli;
pub use flat_prior::flat_occam_factor;
pub use gaussian::{Gaussian, Hidden};
pub use poisson::Poisson;
pub use predictive::{Cell, Misfit, Posterior, Predictive, Sample, ERRORS};
pub use scorer::{arrangements, log_factorial, raised, sum_of_cells, Scorer};

use std::sync::Arc;

use crate::model::pairs::{PairCounts, Statistics};
use crate::numeric::{lane_by_lane, vectorised, Lane, Table};

/// Block pairs with fewer observed pairs than this have none, but for rounding.
const NO_PAIRS: f64 = 1e-8;

/// Methods on lanes treat each cell apart, and should be `#[inline(always)]` so that they vectorise.
pub trait Law: Predictive + Clone + Default + 'static {
    /// The law once the nodes have effects.
    type Corrected: Law;

    /// Whether `rest` counts non-edges rather than observed pairs.
    const BINARY: bool = false;

    /// Whether node effects add to a pair's mean rather than multiply it.
    const ADDITIVE: bool = false;

    /// Whether each edge stands for the first of some events: see `pairs::waiting`.
    const WAITING: bool = false;

    fn new(statistics: &Statistics) -> Self;

    /// The law with these `shared` parameters, to predict from.
    fn fitted(_shared: &[f64]) -> Self {
        Self::default()
    }

    /// The same law, for statistics with other node effects.
    fn with(&self, statistics: &Statistics) -> Self {
        Self::new(statistics)
    }

    /// The mean nearest to this one that the law allows.
    fn allowed(&self, mean: Lane) -> Lane;

    /// The variance of one value with this mean.
    #[inline(always)]
    fn variance(&self, mean: Lane) -> Lane {
        mean.map(|mean| self.variance_at(mean))
    }

    /// What one unit of `total`, and one of `rest`, add to the log-likelihood at this mean.
    fn weights(&self, mean: Lane) -> [Lane; 2];

    /// The log-likelihood that the weights leave out.
    fn constant(&self) -> f64 {
        0.0
    }

    /// Fits whatever all block pairs share, given the sum over them of `total` times the mean.
    fn fit_shared(&mut self, _explained: f64) {}

    /// Whether the log-likelihood is averaged over the doubt in the node effects. Where a node has
    /// only a few pairs, its effect would otherwise absorb their noise, and the variance collapse.
    fn averages_effects(&self) -> bool {
        false
    }

    /// The shared parameters.
    fn shared(&self) -> Vec<f64> {
        Vec::new()
    }

    /// A cell's log-likelihood, less `constant`, with its mean integrated out. A law that counts events
    /// takes the cell's total as given instead, and the nested prior is on that.
    fn integrated(&self, total: Lane, rest: Lane) -> Lane;

    /// See `AnyLaw::family_gain`. A law that counts events has the nested prior instead.
    fn gain_of_families(&self, _cells: &[Table; 2]) -> f64 {
        0.0
    }

    /// The weights at the first mean less those at the second.
    #[inline(always)]
    fn weight_differences(&self, first: Lane, second: Lane) -> [Lane; 2] {
        let [first, second] = [self.weights(first), self.weights(second)];
        [first[0] - second[0], first[1] - second[1]]
    }

    #[inline(always)]
    fn pairs(total: Lane, rest: Lane) -> Lane {
        rest.at_least(0.0) + if Self::BINARY { total.at_least(0.0) } else { Lane::ZERO }
    }

    /// The M-step: the best mean, or `fallback` where no pair was observed.
    #[inline(always)]
    fn mean(&self, total: Lane, rest: Lane, fallback: f64) -> Lane {
        let pairs = Self::pairs(total, rest);
        let known = |mean: f64, pairs: f64| if pairs > NO_PAIRS { mean } else { fallback };
        self.allowed((total / pairs).zip(pairs, known))
    }
}

/// `total` and `rest` for a run of cells.
pub type Cells<'a> = [&'a [Lane]; 2];

/// What the search and the node effects must know of a law.
#[derive(Clone, Copy)]
pub struct Nature {
    /// Whether values count events, so that the edges alone carry the structure.
    pub counts_events: bool,
    /// What the statistics are multiplied by in the log-likelihood of a node's effect.
    pub precision: f64,
    /// As in `Law`.
    pub averages_effects: bool,
}

/// What splits and merges ask of a law without knowing which it is, a run of cells at a time.
pub trait AnyLaw: Send + Sync {
    /// The sum of these cells' highest log-likelihoods.
    fn highest(&self, cells: Cells) -> f64;

    /// The same as a scorer.
    fn profile(&self) -> Scorer;

    /// The law with what its cells share fitted to these, which must be all, each once.
    fn fitted_to(&self, all: Cells) -> Arc<dyn AnyLaw>;

    /// Writes what a unit of each statistic says for a node being in the `new` part of a block,
    /// rather than in the rest of the `whole`.
    fn write_log_ratios(&self, new: Cells, whole: Cells, ratios: [&mut [Lane]; 2]);

    /// For cells of a whole block: the residual of some of its pairs is the dot product of their
    /// statistics with the two lanes returned, in units that make cells comparable.
    fn residual_weights(&self, total: Lane, rest: Lane) -> [Lane; 2];

    /// Moves counts off the boundary, where a mean would bar every move.
    fn loosen(&self, counts: &mut PairCounts);

    fn nature(&self) -> Nature;

    /// The sum of `Law::integrated` over a run of cells, and the law's constant.
    fn scorer(&self) -> (Scorer, f64);

    /// How far these cells' highest log-likelihood is above their integrated one.
    fn occam_factor(&self, cells: Cells) -> f64;

    /// What the integrated one gains, if anything, when the cells inside the blocks are a family with a mean of
    /// its own. The tables must have each pair once.
    fn family_gain(&self, cells: &[Table; 2]) -> f64;

    /// `Law::weights` at the means of these cells.
    fn weights_at(&self, counts: [&Table; 2]) -> [Table; 2];
}

pub fn overall_mean<L: Law>(totals: &Table, rests: &Table) -> f64 {
    let (total, rest) = (totals.sum(), rests.sum());
    total / L::pairs(Lane::splat(total), Lane::splat(rest)).0[0].max(NO_PAIRS)
}

/// The mean of these statistics, drawn a little towards that of more pairs.
#[inline(always)]
fn drawn_towards<L: Law>(law: &L, [total, rest]: [Lane; 2], pooled: Lane) -> Lane {
    // This many pairs keep it off the boundary, which a law with effects that add does not have.
    let variance = if L::ADDITIVE { Lane::ONE } else { law.variance(pooled) };
    let weight = (Lane::splat(0.1) / variance).at_most(1e8);
    law.allowed((total + weight * pooled) / (L::pairs(total, rest) + weight))
}

impl<L: Law> AnyLaw for L {
    fn highest(&self, cells: Cells) -> f64 {
        sum_of_cells::<false>(
            cells,
            #[inline(always)]
            |total, rest| {
                let [of_total, of_rest] = self.weights(self.mean(total, rest, 0.0));
                total * of_total + rest * of_rest
            },
        )
    }

    fn profile(&self) -> Scorer {
        let law = self.clone();
        Arc::new(move |cells| law.highest(cells))
    }

    fn fitted_to(&self, [totals, rests]: Cells) -> Arc<dyn AnyLaw> {
        let mut law = self.clone();
        let explained =
            |(&total, &rest): (&Lane, &Lane)| (total * self.mean(total, rest, 0.0)).sum();
        law.fit_shared(totals.iter().zip(rests).map(explained).sum());
        Arc::new(law)
    }

    fn write_log_ratios(&self, new: Cells, whole: Cells, [of_total, of_rest]: [&mut [Lane]; 2]) {
        vectorised!(for lane in 0..of_total.len() {
            let [own, all] = [[new[0][lane], new[1][lane]], [whole[0][lane], whole[1][lane]]];
            let pooled = self.mean(all[0], all[1], 0.5);
            let others = drawn_towards(self, [all[0] - own[0], all[1] - own[1]], pooled);
            let own = drawn_towards(self, own, pooled);
            [of_total[lane], of_rest[lane]] = self.weight_differences(own, others);
        });
    }

    fn residual_weights(&self, total: Lane, rest: Lane) -> [Lane; 2] {
        let (mean, pairs) = (self.mean(total, rest, 0.0), L::pairs(total, rest));
        let scale =
            |spread: f64, pairs: f64| f64::from(pairs > NO_PAIRS) / (spread + 1e-300).sqrt();
        let scale = (self.variance(mean) * pairs).zip(pairs, scale);
        [scale * (Lane::ONE - mean * f64::from(L::BINARY)), scale * mean * -1.0]
    }

    fn loosen(&self, [totals, rests, _]: &mut PairCounts) {
        for (total, rest) in totals.lanes_mut().iter_mut().zip(rests.lanes_mut()) {
            let floor = (L::pairs(*total, *rest) * 0.25).at_most(0.5);
            *total = if L::ADDITIVE { *total } else { total.max(floor) };
            *rest = if L::BINARY { rest.max(floor) } else { *rest };
        }
    }

    fn nature(&self) -> Nature {
        let precision = if L::ADDITIVE { self.variance_at(0.0).recip() } else { 1.0 };
        Nature { counts_events: !L::ADDITIVE, precision, averages_effects: self.averages_effects() }
    }

    fn scorer(&self) -> (Scorer, f64) {
        let law = self.clone();
        let scorer = move |cells: Cells| match L::ADDITIVE {
            true => sum_of_cells::<false>(
                cells,
                #[inline(always)]
                |total, rest| law.integrated(total, rest),
            ),
            false => sum_of_cells::<true>(
                cells,
                #[inline(always)]
                |total, rest| law.integrated(total, rest),
            ),
        };
        (Arc::new(scorer), self.constant())
    }

    fn occam_factor(&self, cells: Cells) -> f64 {
        self.highest(cells) - self.scorer().0(cells)
    }

    fn family_gain(&self, cells: &[Table; 2]) -> f64 {
        self.gain_of_families(cells)
    }

    fn weights_at(&self, [totals, rests]: [&Table; 2]) -> [Table; 2] {
        weights_of(self, &means_of(self, totals, rests, 0.0))
    }
}

pub fn means_of(law: &impl Law, totals: &Table, rests: &Table, fallback: f64) -> Table {
    vectorised!(totals.zip(
        rests,
        #[inline(always)]
        |total, rest| law.mean(total, rest, fallback),
    ))
}

pub fn weights_of(law: &impl Law, means: &Table) -> [Table; 2] {
    let (mut of_total, mut of_rest) = (means.clone(), means.clone());
    vectorised!(for (total, rest) in of_total.lanes_mut().iter_mut().zip(of_rest.lanes_mut()) {
        lane_by_lane();
        [*total, *rest] = law.weights(*total);
    });
    [of_total, of_rest]
}
