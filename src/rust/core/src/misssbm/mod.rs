//! missSBM's model: a network with its design and covariates, a fit for each number of blocks, and the ICL.

use std::sync::Arc;

use crate::data::Network;
use crate::infer::em::{Likelihood, Parameters, State, Term};
use crate::infer::posterior::Draws;
use crate::model::design::Design;
use crate::model::law::Bernoulli;
use crate::model::logistic::Logistic;
use crate::model::pairs::Covariates;
use crate::model::{Estimate, Model};
use crate::numeric::Table;
use crate::task;

mod choice;
mod criteria;
mod imputation;
mod memory;
mod path;
mod plan;
mod prediction;
#[cfg(test)]
mod tests;

pub use choice::{choose, find_blocks, Candidate, Choice};
pub use criteria::Criteria;
pub use plan::{refit, search, Control, Target};

pub struct MissModel<'a> {
    pub network: &'a Network,
    model: Model<'a>,
    design: Box<dyn Design>,
    logistic: Option<Logistic>,
}

/// A fit with missSBM's parameters and criteria, which only the best of each size needs.
pub type ScoredEstimate = (Estimate, Parameters, Criteria);

impl<'a> MissModel<'a> {
    /// Covariates in the block model need a design that is missing at random.
    pub fn new(
        network: &'a Network,
        design: Box<dyn Design>,
        covariates: Option<&Covariates>,
    ) -> MissModel<'a> {
        let logistic = covariates.map(|covariates| Logistic::new(network, &covariates.on(network)));
        let whole = logistic.as_ref().map(Term::restarted).or(design.likelihood());
        let (searched, exact) = match design.stand_in() {
            Some(simpler) => (simpler, whole),
            None => (whole.unwrap_or_else(|| Box::new(Bernoulli)), None),
        };
        let model = Model {
            exact: vec![exact.map(Arc::from)],
            has_design: design.likelihood().is_some(),
            ..Model::new(vec![network.into()], Likelihood::new(vec![searched]))
        };
        MissModel { network, model, design, logistic }
    }

    fn has_covariates(&self) -> bool {
        self.logistic.is_some()
    }

    fn scored(&self, fit: Estimate) -> ScoredEstimate {
        let (state, term) = (State::new(self.network, fit.tau), &fit.terms[0]);
        let slopes = term.slopes.as_ref().map_or_else(Vec::new, |slopes| slopes.values.clone());
        let parameters = Parameters {
            proportions: state.proportions(),
            connectivity: term.means.clone(),
            log_odds: fit.log_odds.clone(),
            sampling: self.design.parameters(&term.shared, &fit.order),
            slopes,
        };
        let criteria = self.criteria(&state, &parameters);
        (Estimate { tau: state.into_memberships(), ..fit }, parameters, criteria)
    }

    /// Asks for the working memory of fits with these numbers of blocks, held at once.
    fn require_room(&self, blocks: impl Iterator<Item = usize>) {
        // Memberships, their sums on each side, a trial's and the best so far.
        let tables = 3 + 2 * self.network.sides().len();
        let per_pair = f64::from(self.has_covariates()) * 16.0 * self.network.pairs();
        task::require_memory(
            blocks
                .map(|it| tables as f64 * Table::bytes(self.network.nodes(), it) + per_pair)
                .sum(),
        );
    }

    /// What the mask adds to each node's log-memberships, under the designs that depend on blocks.
    pub fn node_terms(&self, state: &State, parameters: &Parameters) -> Option<Table> {
        self.design.node_terms(state, &parameters.sampling)
    }

    /// Draws of the labels from their posterior.
    pub fn drawn_labels(&self, draws: &Draws) -> Vec<Vec<usize>> {
        draws.labels(&self.model, |chain| {
            let control = Control {
                settings: draws.settings(chain),
                passes: usize::from(chain > 0),
                ..Control::default()
            };
            let target = Target {
                blocks: draws.tau.blocks(),
                start: (chain == 0).then(|| draws.tau.clone()),
            };
            plan::search_path(self, &[target], &control).remove(0)
        })
    }
}
