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

use crate::data::Network;
use crate::infer::em::{Parameters, State, Term};
use crate::model::pairs::Covariates;
use crate::numeric::{dot, Table};
use ignorable::{by_covariates, by_rate, covar_dyad};

pub enum Design {
    /// Pairs are missing at random, so the mask is fitted once, apart from the blocks.
    Ignorable {
        parameters: Vec<f64>,
        trials: f64,
        log_likelihood: f64,
    },
    DoubleStandard(DoubleStandard),
    BlockDyad,
    BlockNode(BlockNode),
    Degree(Degree),
}

/// The mask as seen from given parameters.
#[derive(Default)]
pub struct MaskFit {
    /// The expected log-likelihood of the mask, but for `shift` times the number of missing edges.
    pub log_likelihood: f64,
    /// What being missing adds to any pair's log-odds of being an edge.
    pub shift: f64,
    /// In its place, what it adds for each pair, in the order of `Network::missing_lists`.
    pub shifts: Option<Vec<f64>>,
    /// What the mask adds to each node's log-memberships, if it depends on blocks.
    pub node_terms: Option<Table>,
}

impl MaskFit {
    #[inline(always)]
    pub fn shift_of(&self, pair: usize) -> f64 {
        self.shifts.as_ref().map_or(self.shift, |shifts| shifts[pair])
    }
}

impl Design {
    /// `of_nodes` is a column-major matrix with a row for each node. Snowball sampling is fitted as that of nodes.
    pub fn named(name: &str, network: &Network, of_pairs: &Covariates, of_nodes: &[f64]) -> Design {
        let (nodes, sampled) = (network.nodes(), sampled_nodes(network));
        match name {
            "dyad" => by_rate(network.observed_pairs(), network.pairs()),
            "node" | "snowball" => by_rate(sampled.into_iter().map(f64::from).sum(), nodes as f64),
            "covar-dyad" => covar_dyad(network, of_pairs),
            "covar-node" => {
                by_covariates(&sampled, of_nodes.len() / nodes, |i, m| of_nodes[i + nodes * m])
            }
            "double-standard" => Design::DoubleStandard(DoubleStandard::new(network)),
            "block-dyad" => Design::BlockDyad,
            "block-node" => Design::BlockNode(BlockNode::new(network)),
            "degree" => Design::Degree(Degree::new(network)),
            _ => panic!("an unknown design"),
        }
    }

    /// The joint model of edges and mask; `None` if pairs are missing at random.
    pub(crate) fn likelihood(&self) -> Option<Box<dyn Term>> {
        match self {
            Design::Ignorable { .. } => None,
            Design::DoubleStandard(term) => Some(term.restarted()),
            Design::BlockDyad => Some(Box::<BlockDyad>::default()),
            Design::BlockNode(term) => Some(term.restarted()),
            Design::Degree(term) => Some(term.restarted()),
        }
    }

    /// How many parameters it has, and how many nodes or pairs it draws.
    pub(crate) fn size(&self, state: &State) -> (usize, f64) {
        let network = state.network;
        match self {
            Design::Ignorable { parameters, trials, .. } => (parameters.len(), *trials),
            Design::DoubleStandard(_) => (2, network.pairs()),
            Design::BlockDyad => (network.block_pairs(state.shape()).count(), network.pairs()),
            Design::BlockNode(_) => (state.blocks(), network.nodes() as f64),
            Design::Degree(_) => (2, network.nodes() as f64),
        }
    }

    /// Its parameters, given the likelihood's, once blocks are put in this order.
    pub(crate) fn parameters(&self, fitted: &[f64], order: &[usize]) -> Vec<f64> {
        let column = |b: usize| order.iter().map(move |&a| fitted[a + order.len() * b]);
        match self {
            Design::Ignorable { parameters, .. } => parameters.clone(),
            Design::BlockDyad => order.iter().flat_map(|&b| column(b)).collect(),
            Design::BlockNode(_) => column(0).collect(),
            Design::DoubleStandard(_) | Design::Degree(_) => fitted.to_vec(),
        }
    }

    pub(crate) fn fit_mask(&self, state: &State, parameters: &Parameters) -> MaskFit {
        // A pair is in the terms of both its nodes, which then have a `share` of a half.
        let by_nodes = |terms: Table, share: f64| MaskFit {
            log_likelihood: share * dot(terms.lanes(), state.tau().lanes()),
            node_terms: Some(terms),
            ..MaskFit::default()
        };
        match self {
            &Design::Ignorable { log_likelihood, .. } => {
                MaskFit { log_likelihood, ..MaskFit::default() }
            }
            Design::DoubleStandard(design) => design.fit_mask(&parameters.sampling),
            Design::BlockDyad => by_nodes(BlockDyad::node_terms(state, &parameters.sampling), 0.5),
            Design::BlockNode(design) => by_nodes(design.node_terms(&parameters.sampling), 1.0),
            Design::Degree(design) => design.fit_mask(state, parameters),
        }
    }
}

/// A node counts as sampled when its whole row was observed.
fn sampled_nodes(network: &Network) -> Vec<bool> {
    (0..network.nodes()).map(|node| network.missing_degree(0, node) == 0).collect()
}
