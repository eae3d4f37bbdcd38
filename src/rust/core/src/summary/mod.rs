//! What a fitted model says: predictions, draws and checks.

pub mod check;
pub mod fitted;
pub mod sizes;
pub mod totals;
pub mod traits;
pub mod unseen;
