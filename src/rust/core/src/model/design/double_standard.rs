//! Edges and non-edges are observed with different probabilities.
//!
//! A pair then takes three values with probabilities set by its blocks, so the missing ones are
//! summed out exactly. Both rates follow from one number, the share of missing pairs that are
//! edges, and the connectivity follows from the rates: the M-step is a search along a line.

use super::{Design, MaskFit, Shift, Size};
use crate::data::Network;
use crate::infer::em::Parameters;
use crate::infer::em::{Maximum, State, Term};
use crate::model::law::log_rates;
use crate::model::pairs::{PairCounts, Statistics, MISSING};
use crate::numeric::{binomial, clip, dot, logit, sigmoid, Table};

const WIDEST_LOG_ODDS: f64 = 20.0;

#[derive(Clone)]
pub struct DoubleStandard {
    /// Observed non-edges and edges.
    observed: [f64; 2],
    missing: f64,
    density: f64,
    /// The log-odds that a missing pair is an edge.
    log_odds: f64,
}

impl DoubleStandard {
    pub fn new(network: &Network) -> DoubleStandard {
        DoubleStandard {
            observed: [network.observed_pairs() - network.edges(), network.edges()],
            missing: network.missing_pairs(),
            density: network.density(),
            log_odds: logit(network.density()).clamp(-WIDEST_LOG_ODDS, WIDEST_LOG_ODDS),
        }
    }

    /// The chances that a non-edge, and an edge, is missing.
    fn losses(&self, log_odds: f64) -> [f64; 2] {
        let missing = [self.missing * sigmoid(-log_odds), self.missing * sigmoid(log_odds)];
        [0, 1]
            .map(|value| clip(missing[value] / (missing[value] + self.observed[value]).max(1e-300)))
    }

    /// The best connectivity of one block pair: the root in [0, 1] of a quadratic.
    fn connectivity(&self, counts: &PairCounts, cell: (usize, usize), losses: [f64; 2]) -> f64 {
        let [edges, non_edges, missing] = counts.each_ref().map(|table| table[cell].max(0.0));
        let slope = losses[1] - losses[0];
        let a = -slope * (edges + non_edges + missing);
        let b = (edges + missing) * slope - (edges + non_edges) * losses[0];
        let c = edges * losses[0];
        let root = (b * b - 4.0 * a * c).max(0.0).sqrt();
        let rate = if b > 0.0 { (b + root) / (-2.0 * a) } else { 2.0 * c / (root - b) };
        clip(if rate.is_finite() && edges + non_edges + missing > 1e-8 {
            rate
        } else {
            self.density
        })
    }

    /// How far one step of EM would move the log-odds; its sign is the likelihood's slope.
    fn drift(&self, counts: &PairCounts, log_odds: f64) -> f64 {
        let (losses, blocks) = (self.losses(log_odds), counts[0].rows());
        let (mut edges, mut non_edges) = (1e-300, 1e-300);
        for cell in (0..blocks).flat_map(|a| (0..blocks).map(move |b| (a, b))) {
            let rate = self.connectivity(counts, cell, losses);
            let (yes, no) = (rate * losses[1], (1.0 - rate) * losses[0]);
            let scale = counts[2][cell].max(0.0) / (yes + no);
            (edges, non_edges) = (edges + scale * yes, non_edges + scale * no);
        }
        (edges / non_edges).ln() - log_odds
    }

    /// The nearest maximum uphill from the current log-odds.
    fn climb(&self, counts: &PairCounts) -> f64 {
        let drift = self.drift(counts, self.log_odds);
        // One block, or none that differ, leaves the rates unidentified.
        if self.missing == 0.0 || drift.abs() < 1e-10 {
            return self.log_odds;
        }
        let uphill = |log_odds: f64| self.drift(counts, log_odds) * drift > 0.0;
        let (mut near, mut step) = (self.log_odds, 0.02 * drift.signum());
        while uphill(near + step) {
            near += step;
            step *= 2.0;
            if (near + step).abs() > WIDEST_LOG_ODDS {
                step = WIDEST_LOG_ODDS * step.signum() - near;
                break;
            }
        }
        while step.abs() > 1e-5 {
            step /= 2.0;
            near += if uphill(near + step) { step } else { 0.0 };
        }
        near
    }

    fn maximum_at(&self, state: &State, counts: &PairCounts, log_odds: f64) -> Maximum {
        let losses = self.losses(log_odds);
        let connectivity = Table::from_fn(state.blocks(), state.blocks(), |a, b| {
            self.connectivity(counts, (a, b), losses)
        });
        let [edge, non_edge] = log_rates(&connectivity);
        let seen = losses.map(|loss| (-loss).ln_1p());
        let weights = [
            edge.map(|log| log + seen[1]),
            non_edge.map(|log| log + seen[0]),
            log_chance_missing(&connectivity, losses),
        ];
        Maximum::from_weights(state.network, counts, connectivity, weights.map(Some))
    }
}

fn log_chance_missing(connectivity: &Table, losses: [f64; 2]) -> Table {
    connectivity.map(|rate| (rate * losses[1] + (1.0 - rate) * losses[0]).ln())
}

impl Term for DoubleStandard {
    fn maximise(&mut self, state: &State, _: &Statistics, counts: &PairCounts, _: f64) -> Maximum {
        let climbed = self.climb(counts);
        let [old, new] =
            [self.log_odds, climbed].map(|log_odds| self.maximum_at(state, counts, log_odds));
        if new.value < old.value {
            return old;
        }
        self.log_odds = climbed;
        new
    }

    fn parameters(&self) -> Vec<f64> {
        self.losses(self.log_odds).map(|loss| 1.0 - loss).to_vec()
    }

    fn restarted(&self) -> Box<dyn Term> {
        Box::new(self.clone())
    }
}

impl Design for DoubleStandard {
    fn likelihood(&self) -> Option<Box<dyn Term>> {
        Some(self.restarted())
    }

    fn size(&self, network: &Network, _: usize) -> Size {
        Size { parameters: 2, trials: network.pairs() }
    }

    fn part_of_bound(&self, state: &State, parameters: &Parameters) -> f64 {
        let seen = [0, 1].map(|value| clip(parameters.sampling[value]));
        let lost = log_chance_missing(&parameters.connectivity, seen.map(|seen| 1.0 - seen));
        self.observed[0] * seen[0].ln()
            + self.observed[1] * seen[1].ln()
            + state.network.pair_weight() * dot(state.counts()[MISSING].lanes(), lost.lanes())
    }

    fn fit_mask(&self, _: &State, parameters: &Parameters) -> MaskFit {
        let [non_edge, edge] = [0, 1].map(|value| clip(parameters.sampling[value]));
        MaskFit {
            log_likelihood: binomial(self.observed[0], self.missing, non_edge)
                + binomial(self.observed[1], 0.0, edge),
            shift: Shift::Constant(((1.0 - edge) / (1.0 - non_edge)).ln()),
        }
    }
}
