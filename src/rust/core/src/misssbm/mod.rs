//! missSBM's model: a network with its design and covariates, a fit for each number of blocks, and the ICL.

use std::sync::Arc;

use crate::data::Network;
use crate::infer::em::{Likelihood, Parameters, State, Term};
use crate::infer::posterior::Draws;
use crate::model::design::Design;
use crate::model::law::Bernoulli;
use crate::model::logistic::Logistic;
use crate::model::pairs::Covariates;
use crate::model::{Estimate, Model, Settings};
use crate::numeric::Table;
use crate::parallel;
use crate::task;
use path::search_path;

mod choice;

mod imputation;
mod path;

mod starts;
#[cfg(test)]
mod tests;

pub use choice::{choose, Candidate};

pub use imputation::{Criteria, Imputer};
pub use path::{Control, Target};

pub struct MissModel<'a> {
    pub network: &'a Network,
    model: Model<'a>,
    design: Design,
    logistic: Option<Logistic>,
}

/// A fit with missSBM's parameters and criteria, which only the best of each size needs.
pub type ScoredEstimate = (Estimate, Parameters, Criteria);

impl<'a> MissModel<'a> {
    /// Covariates in the block model need a design that is missing at random.
    pub fn new(network: &'a Network, design: Design, covariates: Option<&Covariates>) -> Self {
        let logistic = covariates.map(|covariates| Logistic::new(network, &covariates.on(network)));
        let joint = design.likelihood();
        let has_design = joint.is_some();
        let mut searched = logistic.as_ref().map(Term::restarted).or(joint);
        // That design needs work for each pair, so the plain model steers the search over blocks.
        let exact = vec![searched.take_if(|_| matches!(design, Design::Degree(_))).map(Arc::from)];
        let likelihood = Likelihood::new(vec![searched.unwrap_or_else(|| Box::new(Bernoulli))]);
        let model = Model { exact, has_design, ..Model::new(vec![network.into()], likelihood) };
        MissModel { network, model, design, logistic }
    }

    /// The best fit found for each target, in their order.
    pub fn search(&self, targets: Vec<Target>, control: &Control) -> Vec<ScoredEstimate> {
        parallel::map(search_path(self, targets, control), |fit| self.scored(fit))
    }

    /// EM from each of these memberships, with no search.
    pub fn refit(&self, starts: Vec<Table>, settings: &Settings) -> Vec<ScoredEstimate> {
        self.require_room(starts.iter().map(Table::columns));
        task::plan(starts.len());
        parallel::map(starts, |tau| {
            let mut fit = self.model.fit(tau.into(), &self.model.likelihood, 1e-4);
            let found = self.model.finished(&mut fit, settings);
            task::advance(1);
            self.scored(found)
        })
    }

    /// Draws of the labels from their posterior.
    pub fn drawn_labels(&self, draws: &Draws, control: &Control) -> Vec<Vec<usize>> {
        draws.labels(&self.model, |chain, &settings| {
            let passes = usize::from(chain > 0);
            let target = (draws.tau.blocks(), (chain == 0).then(|| draws.tau.clone()));
            search_path(self, vec![target], &Control { settings, passes, ..*control }).remove(0)
        })
    }

    fn scored(&self, fit: Estimate) -> ScoredEstimate {
        let (state, term) = (State::new(self.network, fit.tau), &fit.terms[0]);
        let parameters = Parameters {
            proportions: state.proportions(),
            connectivity: term.means.clone(),
            log_odds: fit.log_odds.clone(),
            sampling: self.design.parameters(&term.shared, &fit.order),
            slopes: term.slopes.as_ref().map_or_else(Vec::new, |slopes| slopes.values.clone()),
        };
        let criteria = self.at(&state, &parameters).criteria();
        (Estimate { tau: state.into_memberships(), ..fit }, parameters, criteria)
    }

    /// Asks for the working memory of fits with these numbers of blocks, held at once.
    fn require_room(&self, blocks: impl IntoIterator<Item = usize>) {
        // Memberships, their sums on each side, a trial's and the best so far.
        let (tables, nodes) = ((3 + 2 * self.network.sides().len()) as f64, self.network.nodes());
        let of_pairs = f64::from(self.logistic.is_some()) * 16.0 * self.network.pairs();
        let of_fit = |blocks| tables * Table::bytes(nodes, blocks) + of_pairs;
        task::require_memory(blocks.into_iter().map(of_fit).sum());
    }
}
