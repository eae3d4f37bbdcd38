//! What is known of the nodes, as a prior on each one's block.

mod axes;
mod prior;
#[cfg(test)]
mod tests;
mod traits;

use std::sync::Arc;

use crate::data::Shape;
use crate::model::pairs::Memberships;

pub use axes::{own_axes, smoothed_axes};
pub use prior::BlockPrior;
pub use traits::{Column, Spread, Traits};

/// By set, the traits of its nodes.
pub type Attributes = Vec<Option<Arc<Traits>>>;

/// By set, how each column varies under these memberships of all nodes.
pub fn spreads(attributes: &Attributes, sets: &Shape, tau: &Memberships) -> Vec<Vec<Spread>> {
    let of_set = |(set, traits): (usize, &Option<Arc<Traits>>)| {
        traits.as_ref().map_or(Vec::new(), |it| it.spreads(&tau.rows(sets.range(set))))
    };
    attributes.iter().enumerate().map(of_set).collect()
}
