//! What is known of the nodes, as a prior on each one's block.

mod axes;
mod prior;
#[cfg(test)]
mod tests;
mod traits;

use crate::numeric::Table;
pub use axes::smoothed_axes;
pub use prior::BlockPrior;
pub use traits::{Column, Spread, Traits};

/// By mode, the traits of its nodes. With one mode, the first is `None`.
pub type Attributes = [Option<std::sync::Arc<Traits>>; 2];

/// By mode, how each column varies under these memberships of all nodes.
pub fn spreads(attributes: &Attributes, tau: &Table) -> [Vec<Spread>; 2] {
    let of_mode = |mode: usize| {
        let traits = attributes[mode].as_ref()?;
        let first = mode * (tau.rows() - traits.components.rows());
        Some(traits.spreads(&Table::from_rows(
            traits.components.rows(),
            tau.columns(),
            |at, row| row.copy_from_slice(tau.values(first + at)),
        )))
    };
    [0, 1].map(|mode| of_mode(mode).unwrap_or_default())
}
