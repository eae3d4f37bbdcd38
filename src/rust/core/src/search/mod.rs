//! The search for the blocks: one loop, which runs on hard labels and then on EM.

mod align;
mod faint;
mod find;
mod hard;
mod improve;
mod merge;
mod multilevel;
mod soft;
mod split;
pub mod start;
mod union;

pub use faint::{suits_propagation, Faint};
pub use find::{coarse, hard_labels, keep_best, with_attributes, Goal, NestedLabels};
pub use merge::{merge_losses, merged, padded, with_merge};
pub use soft::{without_needless, LEAST_GAIN_OF_A_BLOCK};
pub use split::{all_split, Splitter};
