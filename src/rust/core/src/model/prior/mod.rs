//! The nested prior on the block means, and the tables on which hard labels are scored.

mod block_matrix;
mod dirichlet;
mod gradient;
mod growth;
#[cfg(test)]
mod tests;
mod tree;

pub use block_matrix::{each_once, BlockMatrix, Unit, CANDIDATES};
pub use dirichlet::DirichletCounts;
pub use gradient::PriorGradient;
pub use growth::{paired, MERGED_SHARE};
pub use tree::{renumber, Counts, Tree, NEXT_TO_NONE};
