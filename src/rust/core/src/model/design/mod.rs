//! Sampling designs: how the mask came about, and what that says about the network.

mod block;
mod degree;
mod double_standard;
mod ignorable;
#[cfg(test)]
mod tests;

pub use block::{BlockDyad, BlockNode};
pub use degree::Degree;
pub use double_standard::DoubleStandard;
pub use ignorable::Ignorable;

use crate::data::Network;
use crate::infer::em::Parameters;
use crate::infer::em::{State, Term};
use crate::numeric::Table;

/// What being missing adds to a pair's log-odds of being an edge.
pub enum Shift {
    Constant(f64),
    /// In the order of `Network::missing_lists`.
    PerPair(Vec<f64>),
}

impl Shift {
    #[inline(always)]
    pub fn of(&self, pair: usize) -> f64 {
        match self {
            Shift::Constant(shift) => *shift,
            Shift::PerPair(shifts) => shifts[pair],
        }
    }
}

/// The mask as seen from given parameters.
pub struct MaskFit {
    /// The expected log-likelihood of the mask. A constant shift adds itself for each missing edge.
    pub log_likelihood: f64,
    pub shift: Shift,
}

impl MaskFit {
    fn unshifted(log_likelihood: f64) -> MaskFit {
        MaskFit { log_likelihood, shift: Shift::Constant(0.0) }
    }
}

/// How many parameters a design has, and how many nodes or pairs it draws.
pub struct Size {
    pub parameters: usize,
    pub trials: f64,
}

pub trait Design: Send + Sync {
    /// The joint model of edges and mask; `None` if pairs are missing at random.
    fn likelihood(&self) -> Option<Box<dyn Term>>;

    /// A cheaper model to steer the search over blocks, if `likelihood` needs work for each pair.
    fn stand_in(&self) -> Option<Box<dyn Term>> {
        None
    }

    fn size(&self, network: &Network, blocks: usize) -> Size;

    /// The design's parameters, given the likelihood's, once blocks are put in this order.
    fn parameters(&self, fitted: &[f64], _order: &[usize]) -> Vec<f64> {
        fitted.to_vec()
    }

    fn fit_mask(&self, state: &State, parameters: &Parameters) -> MaskFit;

    /// What the mask and the missing pairs add to the bound that EM maximises.
    fn part_of_bound(&self, state: &State, parameters: &Parameters) -> f64 {
        self.fit_mask(state, parameters).log_likelihood
    }

    /// What the mask adds to each node's log-memberships, if it depends on blocks.
    fn node_terms(&self, _state: &State, _parameters: &[f64]) -> Option<Table> {
        None
    }
}

/// A node counts as sampled when its whole row was observed.
fn sampled_nodes(network: &Network) -> Vec<bool> {
    (0..network.nodes()).map(|node| network.missing_degree(0, node) == 0).collect()
}
