//! What moves a pair's rate away from that of its blocks: the effects of its nodes, and its covariates.

use std::sync::Arc;

use ndarray::aview1;

use super::covariates::Covariates;
use crate::data::{ends, Network};
use crate::numeric::{rate_for, Table};
use crate::task;

/// A pair's rate is at most this far from a typical pair's on the log scale, so that products of rates
/// stay exact. Further out, a pair is as good as impossible, or certain.
pub const WIDEST_EFFECT: f64 = 120.0;

/// By side, an effect for each node.
#[derive(Clone, Debug, PartialEq)]
pub struct Effects {
    pub by_side: Vec<Vec<f64>>,
    /// Whether they add to a pair's mean rather than multiply it.
    pub additive: bool,
    /// Whether they are only the densities of the sites, and so the same for all nodes of one.
    pub tied: bool,
}

impl Effects {
    /// Effects that change no mean.
    pub fn even(network: &Network, additive: bool) -> Effects {
        let by_side = vec![vec![f64::from(!additive); network.nodes()]; network.sides().len()];
        Effects { by_side, additive, tied: false }
    }

    /// Those of senders, and those of receivers.
    pub fn by_end(&self) -> [&[f64]; 2] {
        [0, self.by_side.len() - 1].map(|side| &*self.by_side[side])
    }

    /// A pair's rate, given that of its blocks.
    pub fn apply(&self, rate: f64, from: usize, to: usize) -> f64 {
        let [sent, received] = self.by_end();
        match self.additive {
            true => rate + (sent[from] + received[to]),
            false => rate * (sent[from] * received[to]),
        }
    }

    /// Their distance from even ones in root mean square, on the side where that is greater.
    pub fn spread(&self) -> f64 {
        let of_side = |all: &Vec<f64>| {
            let squares = all.iter().map(|effect| (effect - f64::from(!self.additive)).powi(2));
            (squares.sum::<f64>() / all.len() as f64).sqrt()
        };
        self.by_side.iter().map(of_side).fold(0.0, f64::max)
    }
}

/// The function of a pair's rate to which covariates add.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Identity,
    Log,
    Logit,
    /// The logarithm of the rate of events, of which the first makes an edge.
    Hazard,
}

impl Scale {
    /// The rate after this much has been added on the scale.
    #[inline(always)]
    pub fn moved(self, rate: f64, by: f64) -> f64 {
        match self {
            Scale::Identity => rate + by,
            _ => self.times(rate, by.clamp(-WIDEST_EFFECT, WIDEST_EFFECT).exp()),
        }
    }

    /// The rate after it, or on the logit scale its odds, has been multiplied by this.
    #[inline(always)]
    pub fn times(self, rate: f64, factor: f64) -> f64 {
        match self {
            Scale::Logit => rate * factor / (rate * factor + (1.0 - rate).max(f64::EPSILON)),
            _ => rate * factor,
        }
    }

    /// From a pair's value and its rate: the derivative of its log-likelihood on this scale, and the
    /// information there. A variance that all pairs share counts as 1.
    #[inline(always)]
    pub fn expansion(self, value: f64, rate: f64) -> [f64; 2] {
        match self {
            Scale::Identity => [value - rate, 1.0],
            Scale::Log => [value - rate, rate],
            Scale::Logit => [value - rate, rate * (1.0 - rate)],
            Scale::Hazard => {
                // Most rates are so small that the first terms of the series are exact.
                let series = 1.0 - rate * (0.5 - rate / 12.0);
                let share = if rate < 0.01 { series } else { rate / rate.exp_m1() };
                [if value > 0.0 { share } else { -rate }, rate * share]
            }
        }
    }

    /// The factor on the rates at which their pairs expect this total. Each rate, which on the logit scale must be
    /// odds, comes with the number of pairs that have it.
    pub fn factor_for(self, total: f64, rates: impl Iterator<Item = [f64; 2]> + Clone) -> f64 {
        // A pair's mean, and its derivative in the rate's logarithm.
        let mean = |rate: f64| match self {
            Scale::Logit => [rate / (1.0 + rate), rate / (1.0 + rate).powi(2)],
            Scale::Hazard => [-(-rate).exp_m1(), rate * (1.0 + (-rate).exp_m1())],
            _ => [rate; 2],
        };
        rate_for(total, 1.0, |factor| {
            task::checkpoint();
            let means = rates.clone().map(|[rate, count]| mean(rate * factor).map(|it| it * count));
            means.fold([0.0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]])
        })
    }
}

/// Covariates with their slopes in one term. The term's means are those of a typical pair, whose rate is
/// near the average. A pair at the means of a skewed covariate can be too unlikely to represent.
#[derive(Clone)]
pub struct Slopes {
    pub covariates: Covariates,
    pub values: Vec<f64>,
    /// What takes a typical pair's rate to where all covariates are 0.
    pub intercept: f64,
    pub scale: Scale,
}

impl Slopes {
    /// Slopes of 0.
    pub fn flat(covariates: Covariates, scale: Scale) -> Slopes {
        Slopes { values: vec![0.0; covariates.count()], covariates, intercept: 0.0, scale }
    }

    /// What the pair has above a typical one, on the scale. With an unknown covariate, it is typical.
    #[inline(always)]
    pub fn effect(&self, from: usize, to: usize) -> f64 {
        let effect = self.intercept + self.covariates.effect(from, to, &self.values);
        Some(effect).filter(|it| !it.is_nan()).unwrap_or(0.0)
    }

    /// The same for a pair that the node has on this side.
    #[inline(always)]
    pub fn on(&self, side: usize, node: usize, partner: usize) -> f64 {
        let (from, to) = ends(side, node, partner);
        self.effect(from, to)
    }

    /// A pair's rate, given what it would be if it were typical.
    #[inline(always)]
    pub fn apply(&self, rate: f64, from: usize, to: usize) -> f64 {
        self.scale.moved(rate, self.effect(from, to))
    }

    /// The effect of covariates that are at their means.
    pub fn mean_effect(&self) -> f64 {
        self.intercept + aview1(&self.covariates.means()).dot(&aview1(&self.values))
    }

    /// The slopes after this step, with no change to the effect of covariates that are at `centre`.
    pub fn stepped(&self, step: &[f64], centre: &[f64]) -> Slopes {
        let values = (&aview1(&self.values) + &aview1(step)).to_vec();
        let intercept = self.intercept - aview1(step).dot(&aview1(centre));
        Slopes { values, intercept, ..self.clone() }
    }
}

/// What a fit says of one term.
#[derive(Clone)]
pub struct TermEstimate {
    /// For a typical pair of two nodes with no effect. It has a row and a column for the blocks of every set.
    pub means: Table,
    pub effects: Option<Arc<Effects>>,
    pub slopes: Option<Slopes>,
    /// What the law's block pairs share.
    pub shared: Vec<f64>,
}

impl TermEstimate {
    /// With no offsets.
    pub fn of_means(means: Table) -> TermEstimate {
        TermEstimate { means, effects: None, slopes: None, shared: Vec::new() }
    }

    /// The means with a row for the block of a node that has its pairs on this side.
    pub fn means_on(&self, side: usize) -> Table {
        Table::from_fn(self.means.rows(), self.means.rows(), |a, b| self.means[ends(side, a, b)])
    }

    /// A pair's rate, given that of its blocks.
    #[inline(always)]
    pub fn rate(&self, of_blocks: f64, from: usize, to: usize) -> f64 {
        let rate = self.effects.as_ref().map_or(of_blocks, |it| it.apply(of_blocks, from, to));
        self.slopes.as_ref().map_or(rate, |slopes| slopes.apply(rate, from, to))
    }
}
