//! The criteria that missSBM reports for a fit.

use super::MissModel;
use crate::infer::em::{Parameters, State};
use crate::model::design::Shift;
use crate::model::labels::proportions::label_log_likelihood;
use crate::model::law::log_rates;
use crate::model::pairs::{EDGE, MISSING, NON_EDGE};
use crate::numeric::{dot, sigmoid, Table};

/// With more missing pairs than this, the criteria leave them out.
const MOST_IMPUTED_PAIRS: f64 = 2e7;

/// The parts of the ICL: expected log-likelihoods, entropies and penalties.
#[derive(Clone, Debug, PartialEq)]
pub struct Criteria {
    /// Of the labels and the observed pairs.
    pub observed: f64,
    pub entropy: f64,
    /// Of the missing pairs at their imputed values; `None` past `MOST_IMPUTED_PAIRS`.
    pub imputed: Option<f64>,
    pub imputed_entropy: f64,
    pub mask: f64,
    pub block_penalty: f64,
    pub mask_parameters: usize,
    pub mask_penalty: f64,
}

impl Criteria {
    /// Lower is better.
    pub fn icl(&self) -> f64 {
        -2.0 * (self.observed + self.imputed.unwrap_or(0.0) + self.mask)
            + (self.block_penalty + self.mask_penalty)
    }
}

impl MissModel<'_> {
    pub fn criteria(&self, state: &State, parameters: &Parameters) -> Criteria {
        let [edge, non_edge] = log_rates(&parameters.connectivity);
        let total = |value: usize, logs: &Table| {
            self.network.pair_weight() * dot(state.counts()[value].lanes(), logs.lanes())
        };
        let pairs = match &self.logistic {
            Some(logistic) => logistic.value_at(state, &parameters.log_odds, &parameters.slopes),
            None => total(EDGE, &edge) + total(NON_EDGE, &non_edge),
        };
        let mask = self.design.fit_mask(state, parameters);
        let constant_shift = if let Shift::Constant(shift) = mask.shift { shift } else { 0.0 };
        let (imputed, imputed_entropy, imputed_edges) = if self.network.missing_pairs()
            <= MOST_IMPUTED_PAIRS
        {
            let [edges, edge_terms, entropy] = self.imputed_sums(state, parameters, &mask.shift);
            let rest = self
                .covariate_normaliser(state.tau(), parameters)
                .unwrap_or_else(|| total(MISSING, &non_edge));
            (Some(edge_terms + rest), entropy, edges)
        } else {
            (None, 0.0, total(MISSING, &parameters.log_odds.map(|x| sigmoid(x + constant_shift))))
        };
        let (network, blocks) = (self.network, state.blocks());
        let rates = network.block_pairs(state.shape()).count() + parameters.slopes.len();
        let design = self.design.size(network, blocks);
        Criteria {
            observed: pairs + label_log_likelihood(state.sizes(), &parameters.proportions),
            entropy: state.entropy(),
            imputed,
            imputed_entropy,
            mask: mask.log_likelihood + constant_shift * imputed_edges,
            block_penalty: rates as f64 * network.pairs().ln()
                + (blocks - 1) as f64 * (network.nodes() as f64).ln(),
            mask_parameters: design.parameters,
            mask_penalty: design.parameters as f64 * design.trials.ln(),
        }
    }

    /// The bound that EM maximises, at parameters that need not be its maximum.
    pub fn bound(&self, state: &State, parameters: &Parameters, criteria: &Criteria) -> f64 {
        criteria.observed + criteria.entropy + self.design.part_of_bound(state, parameters)
    }
}
