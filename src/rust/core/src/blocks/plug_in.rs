//! Gaucher and Klopp's ML-VAR plug-in: the estimates that hard labels give.

use std::sync::Arc;

use super::{Family, Layer, Layers};
use crate::data::{Network, Shape};
use crate::infer::em::State;
use crate::model::pairs::{Effects, Memberships, Statistics, REST, TOTAL};
use crate::numeric::Table;

/// For each pair of blocks, the mean of its observed pairs, or
/// the overall mean if it has none. And the number of those pairs, weighted by effects that multiply.
pub fn block_means(
    network: &Network,
    effects: Option<Arc<Effects>>,
    labels: &[usize],
    shape: &Shape,
) -> [Table; 2] {
    let blocks = shape.total();
    let statistics = Statistics { effects, ..Statistics::new(network, false, true) };
    let overall = statistics.sum_over_edges(|value| value) / network.observed_pairs();
    let state = State::new(statistics, Memberships::of_labels(shape.clone(), labels));
    let (totals, pairs) = (&state.counts()[TOTAL], &state.counts()[REST]);
    let mean = |at| if pairs[at] > 1e-6 { totals[at] / pairs[at] } else { overall };
    let count = |a, b| pairs[(a, b)].max(0.0) * if a == b { network.pair_weight() } else { 1.0 };
    [Table::from_fn(blocks, blocks, |a, b| mean((a, b))), Table::from_fn(blocks, blocks, count)]
}

/// The log-likelihood of the pairs and the labels together, and what the block pairs share.
pub fn plug_in_fit(
    network: &Network,
    family: Family,
    labels: &[usize],
    shape: Shape,
) -> (f64, Vec<f64>) {
    let data = Layers::new(&[Layer::plain(network, family)]);
    let (model, tau) = (data.model(false).0, Memberships::of_labels(shape, labels));
    let fit = model.fit(tau, &model.likelihood, 0.0);
    (fit.bound, fit.likelihood.terms[0].parameters())
}
