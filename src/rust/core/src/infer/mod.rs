//! Inference for a given number of blocks.

pub mod em;
pub mod hard;
pub mod posterior;
