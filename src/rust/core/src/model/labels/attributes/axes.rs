//! Coordinates for first labels: the attributes, averaged over each node's surroundings.
//!
//! Averaging takes out noise, and with it the attributes that the edges do not follow.

use super::Attributes;
use crate::data::Network;
use crate::numeric::{orthonormalise, Table};

/// For each node, the mean of its neighbours' rows; 0 if it has none.
fn averaged(network: &Network, table: &Table) -> Table {
    let mut means = Table::zeros(table.rows(), table.columns());
    means.update_rows(
        #[inline(always)]
        |node, row| {
            let share = 1.0 / network.degree(node).max(1) as f64;
            for (lane, cell) in row.iter_mut().enumerate() {
                for side in network.sides() {
                    *cell += table.gather(side.edges.of(node), lane, |_| 1.0) * share;
                }
            }
        },
    );
    means
}

/// Each node's components, at their own variances.
pub fn own_axes(network: &Network, attributes: &Attributes) -> Table {
    let width = attributes.iter().flatten().map(|it| it.components.columns()).max().unwrap_or(1);
    Table::from_rows(network.nodes(), width, |node, row| {
        let set = network.sets().set_of(node);
        let Some(traits) = &attributes[set] else { return };
        let values = traits.components.values(node - network.sets().range(set).start);
        for ((cell, value), share) in row.iter_mut().zip(values).zip(&traits.shares) {
            *cell = value * share.sqrt();
        }
    })
}

/// The most telling come first. Each round is two steps, since after one a node of a block that
/// avoids itself has the attributes of another block.
pub fn smoothed_axes(network: &Network, attributes: &Attributes, rounds: usize) -> Table {
    let own = own_axes(network, attributes);
    let (mut even, width) = (own.clone(), own.columns());
    for _ in 0..rounds {
        let kept = |far, own| far * (1.0 - OWN_SHARE) + own * OWN_SHARE;
        even = averaged(network, &averaged(network, &even)).zip(&own, kept);
    }
    let odd = averaged(network, &even);
    let joined = |node: usize, at: usize| [&even, &odd][at / width][(node, at % width)];
    let mut axes = Table::from_fn(network.nodes(), 2 * width, joined);
    let mut scratch = axes.clone();
    let lengths = orthonormalise(&mut axes, &vec![1.0; network.nodes()], &mut scratch).0;
    Table::from_fn(axes.rows(), axes.columns(), |node, axis| axes[(node, axis)] * lengths[axis])
}

/// What each round keeps of a node's own attributes.
const OWN_SHARE: f64 = 0.15;
