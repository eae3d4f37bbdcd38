//! A network with its design and covariates, and the criteria that missSBM reports for a fit.

mod imputation;

use std::sync::Arc;

use crate::covariates::{Covariates, Logistic};
use crate::design::{Design, Shift};
use crate::network::Network;
use crate::numeric::{decreasing_order, dot, sigmoid, Table};
use crate::start::Embedding;
use crate::vem::{
    label_log_likelihood, log_rates, Bernoulli, Fit, Likelihood, State, EDGE, MISSING, NON_EDGE,
};

/// With more missing pairs than this, the criteria leave them out.
pub const MOST_IMPUTED_PAIRS: f64 = 2e7;

/// The estimates of one fit, memberships apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameters {
    pub proportions: Vec<f64>,
    pub connectivity: Table,
    pub log_odds: Table,
    pub slopes: Vec<f64>,
    pub sampling: Vec<f64>,
}

/// Expected log-likelihoods and entropies, from which the bound and the ICL are made.
#[derive(Clone, Debug, PartialEq)]
pub struct Criteria {
    /// Of the labels and the observed pairs.
    pub observed: f64,
    pub entropy: f64,
    /// Of the missing pairs at their imputed values; `None` past `MOST_IMPUTED_PAIRS`.
    pub imputed: Option<f64>,
    pub imputed_entropy: f64,
    pub mask: f64,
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

    pub fn criteria(&self, state: &State, parameters: &Parameters) -> Criteria {
        let [edge, non_edge] = log_rates(&parameters.connectivity);
        let total = |value: usize, logs: &Table| {
            self.network.pair_weight() * dot(state.counts()[value].lanes(), logs.lanes())
        };
        let pairs = match &self.covariates {
            Some((_, logistic)) => {
                logistic.value_at(state, &parameters.log_odds, &parameters.slopes)
            }
            None => total(EDGE, &edge) + total(NON_EDGE, &non_edge),
        };
        let mask = self.design.fit_mask(state, parameters);
        let constant_shift = if let Shift::Constant(shift) = mask.shift { shift } else { 0.0 };
        let (imputed, imputed_entropy, imputed_edges) = if self.network.missing_pairs()
            <= MOST_IMPUTED_PAIRS
        {
            let [edges, edge_terms, entropy] =
                self.imputed_sums(state.tau(), parameters, &mask.shift);
            let rest = self
                .covariate_normaliser(state.tau(), parameters)
                .unwrap_or_else(|| total(MISSING, &non_edge));
            (Some(edge_terms + rest), entropy, edges)
        } else {
            (None, 0.0, total(MISSING, &parameters.log_odds.map(|x| sigmoid(x + constant_shift))))
        };
        Criteria {
            observed: pairs + label_log_likelihood(state.sizes(), &parameters.proportions),
            entropy: state.entropy(),
            imputed,
            imputed_entropy,
            mask: mask.log_likelihood + constant_shift * imputed_edges,
        }
    }

    /// What the mask adds to each node's log-memberships, under the designs that depend on blocks.
    pub fn node_terms(&self, state: &State, parameters: &Parameters) -> Option<Table> {
        self.design.node_terms(state, &parameters.sampling)
    }
}
