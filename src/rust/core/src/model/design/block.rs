//! Designs in which the chance of being observed depends on blocks.

use std::sync::Arc;

use super::sampled_nodes;
use crate::data::Network;
use crate::infer::em::{Maximum, State, Term};
use crate::model::labels::proportions::label_occam_factor;
use crate::model::law::{flat_occam_factor, log_rates, rates, Bernoulli};
use crate::model::pairs::{PairCounts, Statistics, MISSING, REST, TOTAL};
use crate::numeric::{binomial, dot, scalars, Lane, Table};

/// Each node is sampled with its block's probability.
#[derive(Clone)]
pub struct BlockNode {
    sampled: Arc<Vec<bool>>,
    rates: Vec<f64>,
    /// For a sampled node, then for another, the log-probability of that in each block.
    logs: Option<[Table; 2]>,
}

impl BlockNode {
    pub fn new(network: &Network) -> BlockNode {
        BlockNode { sampled: Arc::new(sampled_nodes(network)), rates: Vec::new(), logs: None }
    }

    pub(super) fn node_terms(&self, rates: &[f64]) -> Table {
        Table::from_fn(self.sampled.len(), rates.len(), |node, block| {
            binomial(f64::from(self.sampled[node]), f64::from(!self.sampled[node]), rates[block])
        })
    }
}

/// Two blocks that are never sampled have no observed pair, and any rate fits them. They get the
/// rate of the sender's most similar block: the ICL counts imputed pairs, so an arbitrary low rate
/// would reward splitting a block into its sampled and unsampled nodes.
fn borrow_unobserved_rates(rates: &mut Table, observed: &Table) {
    let (blocks, seen) = (rates.rows(), |a: usize, b: usize| observed[(a, b)] > 1e-6);
    let cells = (0..blocks).flat_map(|a| (0..blocks).map(move |b| (a, b)));
    for (a, b) in cells.filter(|&(a, b)| !seen(a, b)) {
        let with_distance = |other: usize| {
            let shared = (0..blocks).filter(|&c| seen(a, c) && seen(other, c));
            let squares = shared.map(|c| (rates[(a, c)] - rates[(other, c)]).powi(2));
            Some((squares.reduce(|x, y| x + y)?, other))
        };
        let others = (0..blocks).filter(|&other| seen(other, b)).filter_map(with_distance);
        if let Some((_, nearest)) = others.min_by(|x, y| x.0.total_cmp(&y.0)) {
            rates[(a, b)] = rates[(nearest, b)];
        }
    }
}

impl Term for BlockNode {
    fn maximise(&mut self, state: &State, _: &Statistics, counts: &PairCounts, _: f64) -> Maximum {
        let sampled = state.tau().sum_rows(|node| self.sampled[node]);
        let sampled = &scalars(&sampled)[..state.blocks()];
        let overall = sampled.iter().sum::<f64>() / self.sampled.len() as f64;
        let yes = Table::from_column_major(1, sampled);
        let no = Table::from_fn(1, state.blocks(), |_, at| state.sizes()[at] - sampled[at]);
        let fitted = rates(&yes, &no, overall);
        let logs = log_rates(&fitted);
        let mut maximum = Bernoulli.maximise(state, state.statistics(), counts, 0.0);
        maximum.value += dot(yes.row(0), logs[0].row(0)) + dot(no.row(0), logs[1].row(0));
        borrow_unobserved_rates(&mut maximum.connectivity, &observed_counts(counts));
        (self.rates, self.logs) = (fitted.values(0).to_vec(), Some(logs));
        maximum
    }

    fn add_node_scores(&self, _: &State, node: usize, _: f64, scores: &mut [Lane]) {
        if let Some(logs) = &self.logs {
            logs[usize::from(!self.sampled[node])].add_row(0, 1.0, scores);
        }
    }

    fn parameters(&self) -> Vec<f64> {
        self.rates.clone()
    }

    fn own_occam_factor(&self, state: &State, _: &Statistics) -> f64 {
        let blocks = state.sizes().iter().zip(&self.rates);
        blocks.map(|(size, rate)| label_occam_factor(&[size * rate, size * (1.0 - rate)])).sum()
    }

    fn restarted(&self) -> Box<dyn Term> {
        Box::new(self.clone())
    }
}

/// Each pair is observed with the probability of its two blocks.
#[derive(Default)]
pub struct BlockDyad {
    rates: Vec<f64>,
}

fn observed_counts(counts: &PairCounts) -> Table {
    counts[TOTAL].zip(&counts[REST], |edges, non_edges| edges + non_edges)
}

impl BlockDyad {
    pub(super) fn node_terms(state: &State, rates: &[f64]) -> Table {
        let received = log_rates(&Table::from_column_major(state.blocks(), rates));
        let by_side = [received.each_ref().map(Table::transposed), received];
        let mut terms = Table::zeros(state.network.nodes(), state.blocks());
        terms.update_rows(|node, row| {
            let mut around = state.empty_neighbourhood();
            for (side, [observed, missing]) in (0..state.network.sides().len()).zip(&by_side) {
                state.neighbourhood(side, node, &mut around);
                for (logs, sums) in [observed, observed, missing].iter().zip(&around) {
                    logs.add_weighted_rows(sums, row);
                }
            }
        });
        terms
    }
}

impl Term for BlockDyad {
    fn maximise(&mut self, state: &State, _: &Statistics, counts: &PairCounts, _: f64) -> Maximum {
        let network = state.network;
        let connectivity = rates(&counts[TOTAL], &counts[REST], network.density());
        let overall = network.observed_pairs() / network.pairs();
        let sampling = rates(&observed_counts(counts), &counts[MISSING], overall);
        let [observed, missing] = log_rates(&sampling);
        let [edge, non_edge] = log_rates(&connectivity).map(|it| it.zip(&observed, |a, b| a + b));
        self.rates = sampling.to_column_major();
        Maximum::from_weights(network, counts, connectivity, [edge, non_edge, missing].map(Some))
    }

    fn parameters(&self) -> Vec<f64> {
        self.rates.clone()
    }

    fn own_occam_factor(&self, state: &State, _: &Statistics) -> f64 {
        let observed = observed_counts(state.counts());
        flat_occam_factor(state.network, state.shape(), [&observed, &state.counts()[MISSING]])
    }

    fn restarted(&self) -> Box<dyn Term> {
        Box::<BlockDyad>::default()
    }
}
