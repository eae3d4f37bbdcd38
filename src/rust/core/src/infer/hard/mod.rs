//! Hard labels, under which moving a node costs its pairs. The search climbs on them, with a prior that is
//! linear in each move. The sampler wanders on them, and weighs each move exactly.

mod chain;

mod moves;

mod partition;
mod proposal;
#[cfg(test)]
mod tests;

pub use chain::{small_components, Chain};
pub use partition::Partition;
