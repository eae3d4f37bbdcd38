//! The nested prior on the block means, and the tables on which hard labels are scored.

mod grid;
mod growth;
mod pots;
mod tariff;
#[cfg(test)]
mod tests;
mod tree;

pub use grid::{each_once, Grid, Unit};
pub use growth::paired;
pub use pots::Pots;
pub use tariff::{discount, Tariff};
pub use tree::{label_prior, renumber, Counts, Tree};
