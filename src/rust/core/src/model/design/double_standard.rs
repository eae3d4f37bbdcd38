//! Edges and non-edges are observed with different probabilities.
//!
//! A pair then takes three values with probabilities set by its blocks, so the missing ones are
//! summed out exactly. Both rates follow from one number, the share of missing pairs that are
//! edges, and the connectivity follows from the rates: the M-step is a search along a line.

use super::MaskFit;
use crate::data::Network;
use crate::infer::em::{Maximum, Parameters, State, Term};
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
        let all = [0, 1].map(|value| (missing[value] + self.observed[value]).max(1e-300));
        [clip(missing[0] / all[0]), clip(missing[1] / all[1])]
    }

    /// The best connectivity of one block pair: the root in [0, 1] of a quadratic.
    fn connectivity(&self, counts: &PairCounts, cell: (usize, usize), losses: [f64; 2]) -> f64 {
        let [edges, non_edges, missing] = counts.each_ref().map(|table| table[cell].max(0.0));
        let (pairs, slope) = (edges + non_edges + missing, losses[1] - losses[0]);
        let (a, c) = (-slope * pairs, edges * losses[0]);
        let b = (edges + missing) * slope - (edges + non_edges) * losses[0];
        let root = (b * b - 4.0 * a * c).max(0.0).sqrt();
        let rate = if b > 0.0 { (b + root) / (-2.0 * a) } else { 2.0 * c / (root - b) };
        clip(if rate.is_finite() && pairs > 1e-8 { rate } else { self.density })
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
        let (losses, blocks) = (self.losses(log_odds), state.blocks());
        let rates =
            Table::from_fn(blocks, blocks, |a, b| self.connectivity(counts, (a, b), losses));
        let ([edge, non_edge], seen) = (log_rates(&rates), losses.map(|loss| (-loss).ln_1p()));
        let (edge, non_edge) = (edge.map(|log| log + seen[1]), non_edge.map(|log| log + seen[0]));
        let weights = [edge, non_edge, log_chance_missing(&rates, losses)].map(Some);
        Maximum::from_weights(state.network, counts, rates, weights)
    }

    /// What the mask and the missing pairs add to the bound that EM maximises.
    pub(crate) fn part_of_bound(&self, state: &State, parameters: &Parameters) -> f64 {
        let seen = [0, 1].map(|value| clip(parameters.sampling[value]));
        let lost = log_chance_missing(&parameters.connectivity, seen.map(|seen| 1.0 - seen));
        self.observed[0] * seen[0].ln()
            + self.observed[1] * seen[1].ln()
            + state.network.pair_weight() * dot(state.counts()[MISSING].lanes(), lost.lanes())
    }

    pub(super) fn fit_mask(&self, seen: &[f64]) -> MaskFit {
        let ([non_edges, edges], seen) = (self.observed, [clip(seen[0]), clip(seen[1])]);
        let log_likelihood = binomial(non_edges, self.missing, seen[0]) + edges * seen[1].ln();
        let shift = ((1.0 - seen[1]) / (1.0 - seen[0])).ln();
        MaskFit { log_likelihood, shift, ..MaskFit::default() }
    }
}

fn log_chance_missing(connectivity: &Table, losses: [f64; 2]) -> Table {
    connectivity.map(|rate| (rate * losses[1] + (1.0 - rate) * losses[0]).ln())
}

impl Term for DoubleStandard {
    fn maximise(&mut self, state: &State, _: &Statistics, counts: &PairCounts, _: f64) -> Maximum {
        let climbed = self.climb(counts);
        let [old, new] = [self.log_odds, climbed].map(|at| self.maximum_at(state, counts, at));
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
