//! What a term adds up over the pairs of a network, given the memberships.

mod covariates;
mod offsets;
mod residuals;
mod statistics;
mod sums;
mod tally;

pub use covariates::{Covariates, Scale, Slopes, WIDEST_EFFECT};
pub use offsets::{Exposures, Offsets};
pub use residuals::{Centred, Residuals};
pub use statistics::{Effects, HiddenCounts, Shape, Statistics};
pub use tally::{Neighbourhood, PairCounts, Tally, EDGE, MISSING, NON_EDGE, REST, TOTAL};
