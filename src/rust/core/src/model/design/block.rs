//! Designs in which the chance of being observed depends on blocks.

use std::sync::Arc;

use super::{sampled_nodes, Design, MaskFit, Size};
use crate::data::Network;
use crate::infer::em::{Maximum, Parameters, State, Term};
use crate::model::labels::proportions::label_occam_factor;
use crate::model::law::{log_rates, rates, Bernoulli};
use crate::model::pairs::{PairCounts, Statistics, EDGE, MISSING, NON_EDGE};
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
}

/// Two blocks that are never sampled have no observed pair, and any rate fits them. They get the
/// rate of the sender's most similar block: the ICL counts imputed pairs, so an arbitrary low rate
/// would reward splitting a block into its sampled and unsampled nodes.
fn borrow_unobserved_rates(rates: &mut Table, observed: &Table) {
    let (blocks, seen) = (0..rates.rows(), |a: usize, b: usize| observed[(a, b)] > 1e-6);
    for (a, b) in blocks
        .clone()
        .flat_map(|a| blocks.clone().map(move |b| (a, b)))
        .filter(|&(a, b)| !seen(a, b))
    {
        let distance = |other: usize| {
            let shared = blocks.clone().filter(|&c| seen(a, c) && seen(other, c));
            shared.map(|c| (rates[(a, c)] - rates[(other, c)]).powi(2)).reduce(|x, y| x + y)
        };
        let others = blocks
            .clone()
            .filter(|&other| seen(other, b))
            .filter_map(|other| Some((distance(other)?, other)));
        if let Some((_, nearest)) = others.min_by(|x, y| x.0.total_cmp(&y.0)) {
            rates[(a, b)] = rates[(nearest, b)];
        }
    }
}

impl Term for BlockNode {
    fn maximise(
        &mut self,
        state: &State,
        _: &Statistics,
        counts: &PairCounts,
        precision: f64,
    ) -> Maximum {
        let sampled = state.tau().sum_rows(|node| self.sampled[node]);
        let sampled = &scalars(&sampled)[..state.blocks()];
        let overall = sampled.iter().sum::<f64>() / self.sampled.len() as f64;
        let yes = Table::from_column_major(1, sampled);
        let no =
            Table::from_fn(1, state.blocks(), |_, block| state.sizes()[block] - sampled[block]);
        let fitted = rates(&yes, &no, overall);
        let logs = log_rates(&fitted);
        let mut maximum = Bernoulli.maximise(state, state.statistics(), counts, precision);
        maximum.value += dot(yes.row(0), logs[0].row(0)) + dot(no.row(0), logs[1].row(0));
        borrow_unobserved_rates(&mut maximum.connectivity, &observed_counts(counts));
        (self.rates, self.logs) = (fitted.values(0).to_vec(), Some(logs));
        maximum
    }

    fn add_node_scores(&self, _: &State, node: usize, _: f64, scores: &mut [Lane]) {
        if let Some(logs) = &self.logs {
            let logs = logs[usize::from(!self.sampled[node])].row(0);
            scores.iter_mut().zip(logs).for_each(|(score, log)| *score += *log);
        }
    }

    fn parameters(&self) -> Vec<f64> {
        self.rates.clone()
    }

    fn own_occam_factor(&self, state: &State, _: &Statistics) -> f64 {
        let of_block =
            |(size, rate): (&f64, &f64)| label_occam_factor(&[size * rate, size * (1.0 - rate)]);
        state.sizes().iter().zip(&self.rates).map(of_block).sum()
    }

    fn restarted(&self) -> Box<dyn Term> {
        Box::new(self.clone())
    }
}

impl Design for BlockNode {
    fn likelihood(&self) -> Option<Box<dyn Term>> {
        Some(self.restarted())
    }

    fn size(&self, network: &Network, blocks: usize) -> Size {
        Size { parameters: blocks, trials: network.nodes() as f64 }
    }

    fn parameters(&self, fitted: &[f64], order: &[usize]) -> Vec<f64> {
        order.iter().map(|&block| fitted[block]).collect()
    }

    fn fit_mask(&self, state: &State, parameters: &Parameters) -> MaskFit {
        let terms = self.node_terms(state, &parameters.sampling);
        MaskFit::unshifted(terms.map_or(0.0, |terms| dot(terms.lanes(), state.tau().lanes())))
    }

    fn node_terms(&self, state: &State, rates: &[f64]) -> Option<Table> {
        Some(Table::from_fn(self.sampled.len(), state.blocks(), |node, block| {
            binomial(f64::from(self.sampled[node]), f64::from(!self.sampled[node]), rates[block])
        }))
    }
}

/// Each pair is observed with the probability of its two blocks.
#[derive(Default)]
pub struct BlockDyad {
    rates: Vec<f64>,
}

fn observed_counts(counts: &PairCounts) -> Table {
    counts[EDGE].zip(&counts[NON_EDGE], |edges, non_edges| edges + non_edges)
}

impl Term for BlockDyad {
    fn maximise(&mut self, state: &State, _: &Statistics, counts: &PairCounts, _: f64) -> Maximum {
        let network = state.network;
        let connectivity = rates(&counts[EDGE], &counts[NON_EDGE], network.density());
        let sampling = rates(
            &observed_counts(counts),
            &counts[MISSING],
            network.observed_pairs() / network.pairs(),
        );
        let [mut edge, mut non_edge] = log_rates(&connectivity);
        let [observed, missing] = log_rates(&sampling);
        edge.add(&observed);
        non_edge.add(&observed);
        self.rates = sampling.to_column_major();
        Maximum::from_weights(
            state.network,
            counts,
            connectivity,
            [edge, non_edge, missing].map(Some),
        )
    }

    fn parameters(&self) -> Vec<f64> {
        self.rates.clone()
    }

    fn own_occam_factor(&self, state: &State, _: &Statistics) -> f64 {
        crate::model::law::flat_occam_factor(
            state.network,
            state.shape(),
            [&observed_counts(state.counts()), &state.counts()[MISSING]],
        )
    }

    fn restarted(&self) -> Box<dyn Term> {
        Box::<BlockDyad>::default()
    }
}

impl Design for BlockDyad {
    fn likelihood(&self) -> Option<Box<dyn Term>> {
        Some(self.restarted())
    }

    fn size(&self, network: &Network, blocks: usize) -> Size {
        Size { parameters: network.block_pairs(&[blocks].into()).count(), trials: network.pairs() }
    }

    fn parameters(&self, fitted: &[f64], order: &[usize]) -> Vec<f64> {
        order
            .iter()
            .flat_map(|&b| order.iter().map(move |&a| fitted[a + order.len() * b]))
            .collect()
    }

    fn fit_mask(&self, state: &State, parameters: &Parameters) -> MaskFit {
        let [observed, missing] =
            log_rates(&Table::from_column_major(state.blocks(), &parameters.sampling));
        let counts = state.counts();
        let total = dot(observed_counts(counts).lanes(), observed.lanes())
            + dot(counts[MISSING].lanes(), missing.lanes());
        MaskFit::unshifted(state.network.pair_weight() * total)
    }

    fn node_terms(&self, state: &State, rates: &[f64]) -> Option<Table> {
        let received = log_rates(&Table::from_column_major(state.blocks(), rates));
        let by_side = [received.each_ref().map(Table::transposed), received];
        let mut terms = Table::zeros(state.network.nodes(), state.blocks());
        terms.update_rows(|node, row| {
            let mut around = state.empty_neighbourhood();
            for (side, [observed, missing]) in
                by_side[..state.network.sides().len()].iter().enumerate()
            {
                state.neighbourhood(side, node, &mut around);
                for (logs, sums) in [observed, observed, missing].iter().zip(&around) {
                    logs.add_weighted_rows(sums, row);
                }
            }
        });
        Some(terms)
    }
}
