//! Covariates with fixed slopes, folded into what each pair adds to the two statistics.
//!
//! | scale | `total` | `rest` |
//! |---|---|---|
//! | identity | its value less the covariates' effect | 1 |
//! | log | its value | the factor by which they multiply its rate |
//! | logit | (1 − p) / (1 − q) if it is an edge | p / q if it is not |
//!
//! The first two are exact. The third is a stand-in, since the logistic model has no such sums. In
//! it q is the density, and p the pair's chance under one block. A cell's `total` over its `rest` is
//! then Mantel and Haenszel's estimate of its odds, and near one block the likelihood is the true one.

use super::{Scale, Slopes, WIDEST_EFFECT};
use crate::network::Network;
use crate::numeric::{lane_by_lane, logit, map_chunks, Lane, Table};
use crate::task::{self, Held};

/// On one side, a weight for each node of each node's `partner_range`; 0 if the pair is missing.
pub struct Exposures {
    _held: Held,
    /// Where each node's row begins in `weights`, and where the last one ends.
    starts: Vec<usize>,
    weights: Vec<f64>,
}

impl Exposures {
    fn new(network: &Network, side: usize, slopes: &Slopes) -> Exposures {
        let mut starts = vec![0];
        (0..network.nodes())
            .for_each(|at| starts.push(starts[at] + network.partner_range(at).len()));
        let _held = Held::new(8.0 * starts[network.nodes()] as f64);
        let parts = map_chunks(network.nodes(), |nodes| {
            let mut weights = Vec::with_capacity(starts[nodes.end] - starts[nodes.start]);
            let mut missing = Vec::new();
            for node in nodes {
                task::checkpoint();
                let (partners, first) = (network.partner_range(node), weights.len());
                weights.extend(partners.clone().map(|partner| {
                    let (from, to) = ends(side, node, partner);
                    let effect = slopes.covariates.centred_effect(from, to, &slopes.values);
                    Scale::Log.moved(f64::from(partner != node), effect)
                }));
                network.append_missing(side, node, network.nodes(), &mut missing);
                missing
                    .drain(..)
                    .for_each(|at| weights[first + at as usize - partners.start] = 0.0);
            }
            weights
        });
        Exposures { _held, starts, weights: parts.concat() }
    }

    #[inline(always)]
    pub fn of(&self, node: usize) -> &[f64] {
        &self.weights[self.starts[node]..self.starts[node + 1]]
    }

    fn place(&self, network: &Network, node: usize, partner: usize) -> usize {
        self.starts[node] + partner - network.partner_range(node).start
    }

    pub fn at(&self, network: &Network, node: usize, partner: usize) -> f64 {
        self.weights[self.place(network, node, partner)]
    }

    fn sum(&self, term: impl Fn(f64) -> f64 + Sync) -> f64 {
        let of_node = |node: usize| self.of(node).iter().map(|&weight| term(weight)).sum::<f64>();
        map_chunks(self.starts.len() - 1, |nodes| nodes.map(of_node).sum::<f64>()).iter().sum()
    }

    /// One lane of the rows of the node's partners, which begin at `first`, each times its weight.
    #[inline(always)]
    pub fn gather(&self, node: usize, first: usize, table: &Table, lane: usize) -> Lane {
        let (width, weights) = (table.width(), self.of(node));
        let rows = &table.lanes()[first * width..][..weights.len() * width];
        // Four running sums, so that each addition need not wait for the last.
        let mut sums = [Lane::ZERO; 4];
        for (rows, weights) in rows.chunks_exact(4 * width).zip(weights.chunks_exact(4)) {
            for (at, sum) in sums.iter_mut().enumerate() {
                *sum += rows[at * width + lane] * weights[at];
            }
        }
        for at in weights.len() - weights.len() % 4..weights.len() {
            sums[0] += rows[at * width + lane] * weights[at];
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    /// Adds `change` to those rows in the same way.
    #[inline(always)]
    pub fn scatter(&self, node: usize, first: usize, table: &mut Table, lane: usize, change: Lane) {
        let width = table.width();
        let rows = table.lanes_mut()[first * width..].chunks_exact_mut(width);
        for (row, &weight) in rows.zip(self.of(node)) {
            lane_by_lane();
            row[lane] += change * weight;
        }
    }
}

/// The sender and the receiver of a pair that a node has on this side.
fn ends(side: usize, node: usize, partner: usize) -> (usize, usize) {
    if side == 0 {
        (node, partner)
    } else {
        (partner, node)
    }
}

pub struct Offsets {
    pub slopes: Slopes,
    /// By side, each edge's `total`; empty if that is its value.
    pub totals: Vec<Vec<f64>>,
    /// By side, each pair's `rest`; empty if that is 1.
    pub exposures: Vec<Exposures>,
    /// What the observed pairs count for together.
    pub pairs: f64,
    /// What the log-likelihood has beyond that of these statistics.
    pub constant: f64,
    /// On the scale, what takes a mean of these statistics to the rate of a pair with mean covariates.
    pub to_centre: f64,
}

impl Offsets {
    /// On the identity scale, every observed pair must be an edge.
    pub fn new(network: &Network, slopes: Slopes) -> Offsets {
        let (sides, pairs) = (0..network.sides().len(), network.observed_pairs());
        let (totals, exposures) = (Vec::new(), Vec::new());
        let mut offsets =
            Offsets { slopes, totals, exposures, pairs, constant: 0.0, to_centre: 0.0 };
        if offsets.slopes.scale == Scale::Identity {
            offsets.totals = sides.map(|side| offsets.values_less_effects(network, side)).collect();
            return offsets;
        }
        offsets.exposures =
            sides.map(|side| Exposures::new(network, side, &offsets.slopes)).collect();
        let mean = (network.pair_weight() * offsets.exposures[0].sum(|it| it) / pairs).max(1e-300);
        offsets.change_exposures(|factor| factor / mean);
        offsets.to_centre = -mean.ln();
        if offsets.slopes.scale == Scale::Logit {
            offsets.stand_in_for_logistic(network);
        }
        offsets
    }

    /// On the log scale, the logarithm of an observed pair's exposure.
    pub fn log_exposure(&self, from: usize, to: usize) -> f64 {
        let effect = self.slopes.covariates.centred_effect(from, to, &self.slopes.values);
        effect.clamp(-WIDEST_EFFECT, WIDEST_EFFECT) + self.to_centre
    }

    fn values_less_effects(&self, network: &Network, side: usize) -> Vec<f64> {
        let mut totals = network.sides()[side].edges.map_entries(|node, partner| {
            let (from, to) = ends(side, node, partner);
            -self.slopes.apply(0.0, from, to)
        });
        let values = network.values(side);
        let value = |entry: usize| values.map_or(1.0, |values| values[entry]);
        totals.iter_mut().enumerate().for_each(|(entry, total)| *total += value(entry));
        totals
    }

    fn change_exposures(&mut self, change: impl Fn(f64) -> f64) {
        let all = self.exposures.iter_mut().flat_map(|side| &mut side.weights);
        all.for_each(|weight| *weight = change(*weight));
    }

    /// The exposures must hold the factors of the odds.
    fn stand_in_for_logistic(&mut self, network: &Network) {
        let (share, density) = (network.pair_weight(), network.density().clamp(1e-9, 1.0 - 1e-9));
        let log_odds =
            one_block_log_odds(&self.exposures[0], density * self.pairs / share, density);
        let odds = log_odds.exp();
        let of_non_edges = -self.exposures[0].sum(|factor| (odds * factor).ln_1p());
        let odds_of_edges = |side: usize| {
            let of_edge = |node, partner| odds * self.exposures[side].at(network, node, partner);
            network.sides()[side].edges.map_entries(of_edge)
        };
        self.totals = (0..network.sides().len()).map(odds_of_edges).collect();
        let logistic = of_non_edges + self.totals[0].iter().map(|odds| odds.ln()).sum::<f64>();
        self.totals.iter_mut().flatten().for_each(|it| *it = 1.0 / ((1.0 + *it) * (1.0 - density)));
        self.change_exposures(|factor| odds * factor / ((1.0 + odds * factor) * density));
        for (exposures, side) in self.exposures.iter_mut().zip(network.sides()) {
            for node in 0..network.nodes() {
                for &partner in side.edges.of(node) {
                    let place = exposures.place(network, node, partner as usize);
                    exposures.weights[place] = 0.0;
                }
            }
        }
        let (total, rest) = (self.totals[0].iter().sum::<f64>(), self.exposures[0].sum(|it| it));
        self.pairs = share * (total + rest);
        self.constant = share * (logistic - crate::numeric::binomial(total, rest, density));
        self.to_centre += log_odds - logit(density);
    }
}

/// The log-odds at which pairs with these factors expect this many edges, by Newton's method.
fn one_block_log_odds(factors: &Exposures, edges: f64, density: f64) -> f64 {
    const LONGEST_STEP: f64 = 5.0;
    let mut log_odds = logit(density);
    for _ in 0..60 {
        let odds = log_odds.exp();
        let expected = factors.sum(|factor| odds * factor / (1.0 + odds * factor));
        let variance = factors.sum(|factor| odds * factor / (1.0 + odds * factor).powi(2));
        let step = (edges / expected.max(1e-300)).ln() * expected / variance.max(1e-300);
        log_odds += step.clamp(-LONGEST_STEP, LONGEST_STEP);
        if step.abs() < 1e-4 {
            break;
        }
    }
    log_odds
}
