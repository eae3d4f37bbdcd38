//! What a term adds up over the pairs of a network, given the memberships.

mod covariates;
mod folded;
pub mod means;
mod memberships;
mod offsets;
mod residuals;
mod statistics;
mod sums;
mod tally;
mod waiting;

pub use covariates::{Covariates, PairColumn};
pub use memberships::Memberships;
pub use offsets::{Effects, Scale, Slopes, TermEstimate, WIDEST_EFFECT};
pub use residuals::Centred;
pub use statistics::{Composite, Statistics};
pub use sums::Sums;
pub use tally::{Neighbourhood, PairCounts, Tally, MISSING, REST, TOTAL};
