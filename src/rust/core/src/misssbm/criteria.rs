//! The criteria that missSBM reports for a fit.

use super::Imputer;
use crate::model::design::Design;
use crate::model::labels::proportions::label_log_likelihood;
use crate::model::law::log_rates;
use crate::model::pairs::{MISSING, REST, TOTAL};
use crate::numeric::sigmoid;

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

impl Imputer<'_> {
    pub fn criteria(&self) -> Criteria {
        let Imputer { model, state, parameters, mask } = self;
        let (network, [edge, non_edge]) = (state.network, log_rates(&parameters.connectivity));
        let pairs = match &model.logistic {
            Some(logistic) => logistic.value_at(state, &parameters.log_odds, &parameters.slopes),
            None => self.total(TOTAL, &edge) + self.total(REST, &non_edge),
        };
        let imputed = (network.missing_pairs() <= MOST_IMPUTED_PAIRS).then(|| self.imputed_sums());
        let by_blocks =
            || self.total(MISSING, &parameters.log_odds.map(|x| sigmoid(x + mask.shift)));
        let rates = network.block_pairs(state.shape()).count() + parameters.slopes.len();
        let (mask_parameters, trials) = model.design.size(state);
        Criteria {
            observed: pairs + label_log_likelihood(state.sizes(), &parameters.proportions),
            entropy: state.entropy(),
            imputed: imputed.map(|[_, value, _]| value),
            imputed_entropy: imputed.map_or(0.0, |[.., entropy]| entropy),
            mask: mask.log_likelihood + mask.shift * imputed.map_or_else(by_blocks, |it| it[0]),
            block_penalty: rates as f64 * network.pairs().ln()
                + (state.blocks() - 1) as f64 * (network.nodes() as f64).ln(),
            mask_parameters,
            mask_penalty: mask_parameters as f64 * trials.ln(),
        }
    }

    /// The bound that EM maximises, at parameters that need not be its maximum.
    pub fn bound(&self, criteria: &Criteria) -> f64 {
        let of_missing = match &self.model.design {
            Design::Ignorable { .. } => 0.0,
            Design::DoubleStandard(design) => design.part_of_bound(self.state, self.parameters),
            Design::BlockDyad | Design::BlockNode(_) => criteria.mask,
            Design::Degree(_) => criteria.mask + self.imputed_sums()[1..].iter().sum::<f64>(),
        };
        criteria.observed + criteria.entropy + of_missing
    }
}
