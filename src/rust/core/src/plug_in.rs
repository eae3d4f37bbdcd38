//! Gaucher and Klopp's ML-VAR plug-in.

use crate::network::Network;
use crate::numeric::Table;
use crate::vem::{State, EDGE, NON_EDGE};

/// Observed edges over observed pairs for each pair of blocks; the density where none was observed.
pub fn plug_in(network: &Network, labels: &[usize], blocks: usize) -> Table {
    let state = State::new(network, Table::indicators(labels, blocks));
    let (edges, non_edges) = (&state.counts()[EDGE], &state.counts()[NON_EDGE]);
    Table::from_fn(blocks, blocks, |a, b| {
        let observed = edges[(a, b)] + non_edges[(a, b)];
        if observed > 0.5 {
            edges[(a, b)] / observed
        } else {
            network.density()
        }
    })
}
