//! Gaucher and Klopp's ML-VAR plug-in: the estimates that hard labels give.

use std::sync::Arc;

use super::{Family, Layer, Layers};
use crate::network::Network;
use crate::numeric::Table;
use crate::pairs::{Effects, Shape, Statistics, REST, TOTAL};
use crate::vem::State;

/// For each pair of blocks, the mean of its observed pairs, or
/// the overall mean if it has none. And the number of those pairs, weighted by effects that multiply.
pub fn block_means(
    network: &Network,
    effects: Option<Arc<Effects>>,
    labels: &[usize],
    shape: Shape,
) -> [Table; 2] {
    let blocks = shape[0] + shape[1];
    let statistics = Statistics { effects, ..Statistics::of_values(network) }.with_shape(shape);
    let overall = statistics.sum_over_edges(|value| value) / network.observed_pairs();
    let state = State::new(statistics, Table::indicators(labels, blocks));
    let (totals, pairs) = (&state.counts()[TOTAL], &state.counts()[REST]);
    [
        Table::from_fn(blocks, blocks, |a, b| {
            if pairs[(a, b)] > 1e-6 {
                totals[(a, b)] / pairs[(a, b)]
            } else {
                overall
            }
        }),
        Table::from_fn(blocks, blocks, |a, b| {
            pairs[(a, b)].max(0.0) * if a == b { network.pair_weight() } else { 1.0 }
        }),
    ]
}

/// The log-likelihood of the pairs and the labels together, and what the block pairs share.
pub fn plug_in_fit(
    network: &Network,
    family: Family,
    labels: &[usize],
    shape: Shape,
) -> (f64, Vec<f64>) {
    let data = Layers::new(&[Layer::plain(network, family)]);
    let (model, tau) = (data.model(false).0, Table::indicators(labels, shape[0] + shape[1]));
    let fit = model.fit(shape, tau, &model.likelihood(), 0.0);
    (fit.bound, fit.likelihood.terms[0].parameters())
}
