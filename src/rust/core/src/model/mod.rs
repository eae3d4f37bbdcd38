//! A network with its design and covariates.

mod criteria;
mod imputation;
mod prediction;

use std::sync::Arc;

use crate::covariates::{Covariates, Logistic};
use crate::design::Design;
use crate::network::Network;
use crate::numeric::{decreasing_order, Table};
use crate::start::Embedding;
use crate::vem::{Bernoulli, Fit, Likelihood, State};
pub use criteria::Criteria;

/// The estimates of one fit, memberships apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameters {
    pub proportions: Vec<f64>,
    pub connectivity: Table,
    pub log_odds: Table,
    pub slopes: Vec<f64>,
    pub sampling: Vec<f64>,
}

pub struct Model<'a> {
    pub network: &'a Network,
    design: Box<dyn Design>,
    covariates: Option<(Arc<Covariates>, Logistic)>,
}

impl<'a> Model<'a> {
    /// Covariates in the block model need a design that is missing at random.
    pub fn new(
        network: &'a Network,
        design: Box<dyn Design>,
        covariates: Option<Arc<Covariates>>,
    ) -> Model<'a> {
        let covariates =
            covariates.map(|covariates| (covariates.clone(), Logistic::new(network, covariates)));
        Model { network, design, covariates }
    }

    pub(crate) fn likelihood(&self) -> Box<dyn Likelihood> {
        match &self.covariates {
            Some((_, logistic)) => logistic.restarted(),
            None => self.design.likelihood().unwrap_or_else(|| Box::new(Bernoulli)),
        }
    }

    pub(crate) fn stand_in(&self) -> Option<Box<dyn Likelihood>> {
        self.design.stand_in()
    }

    pub(crate) fn has_covariates(&self) -> bool {
        self.covariates.is_some()
    }

    pub(crate) fn embedding(&self, blocks: usize, seed: u64) -> Embedding {
        match &self.covariates {
            Some((_, logistic)) => {
                Embedding::new(self.network, &logistic.residuals(self.network), blocks, seed)
            }
            None => Embedding::new(self.network, self.network, blocks, seed),
        }
    }

    /// A fit's memberships and estimates; with `sort`, the best-connected block comes first.
    pub(crate) fn estimates(&self, fit: &Fit, sort: bool) -> (Table, Parameters) {
        let (blocks, proportions, fitted) =
            (fit.blocks(), fit.state.proportions(), &fit.maximum.connectivity);
        let reach = |a: usize| (0..blocks).map(|b| fitted[(a, b)] * proportions[b]).sum();
        let order = decreasing_order(
            &(0..blocks).map(|a| if sort { reach(a) } else { 0.0 }).collect::<Vec<f64>>(),
        );
        // Rounding must not leave an undirected fit asymmetric.
        let cell = |a: usize, b: usize| {
            if self.network.directed() {
                (a, b)
            } else {
                (a.min(b), a.max(b))
            }
        };
        let reordered =
            |table: &Table| Table::from_fn(blocks, blocks, |a, b| table[cell(order[a], order[b])]);
        let own = fit.likelihood.parameters();
        let parameters = Parameters {
            proportions: order.iter().map(|&block| proportions[block]).collect(),
            connectivity: reordered(fitted),
            log_odds: reordered(&fit.likelihood.log_odds(&fit.maximum)),
            sampling: self.design.parameters(&own, &order),
            slopes: if self.has_covariates() { own } else { Vec::new() },
        };
        let tau = fit.state.tau();
        (Table::from_fn(tau.rows(), blocks, |node, block| tau[(node, order[block])]), parameters)
    }

    /// The working memory of fits with these numbers of blocks, held at once.
    pub(crate) fn working_bytes(&self, blocks: impl Iterator<Item = usize>) -> f64 {
        // Memberships, their sums on each side, a trial's and the best so far.
        let tables = 3 + 2 * self.network.sides().len();
        let per_pair = if self.has_covariates() { 16.0 * self.network.pairs() } else { 0.0 };
        let of_fit = |blocks| tables as f64 * Table::bytes(self.network.nodes(), blocks) + per_pair;
        blocks.map(of_fit).sum()
    }

    /// What the mask adds to each node's log-memberships, under the designs that depend on blocks.
    pub fn node_terms(&self, state: &State, parameters: &Parameters) -> Option<Table> {
        self.design.node_terms(state, &parameters.sampling)
    }
}
