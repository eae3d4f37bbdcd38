//! Delimited text as records and as columns.
//!
//! Every line must end as a row, a comment or a fault with its number. The `csv` crate is not used,
//! since it finds some reading of any quotes, and cannot split at runs of spaces.

mod columns;
mod integers;

mod records;
#[cfg(test)]
mod tests;

pub use columns::{read_columns, Body, Column, Layout};
pub use records::{Flaw, Records};
