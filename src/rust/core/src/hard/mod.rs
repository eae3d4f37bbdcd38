//! Hard labels, under which moving a node costs its pairs and the change in the evidence is exact.
//! The search climbs on them, and the sampler wanders on them.

mod chain;
mod guide;
mod moves;
mod partition;
mod prices;
mod reader;
#[cfg(test)]
mod tests;

pub use chain::{islands, Chain};
pub use partition::Partition;
