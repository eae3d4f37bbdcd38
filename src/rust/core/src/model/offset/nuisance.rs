//! Node effects and the covariates' slopes, as offsets.

use std::sync::Arc;

use super::effects::{effects_penalty, next_effects, Strength, Update};
use super::slopes::Regression;
use crate::infer::em::{Fit, Likelihood, Term};
use crate::model::pairs::{Statistics, Tally};
use crate::model::{Model, Offset};

/// Slopes have settled when their last step promised less than this. A step of Newton's method leaves far
/// less than it promised.
const SLOPE_GAIN: f64 = 0.2;
/// Effects that differ from 1 by less than this, in root mean square, are all but equal.
const EVEN: f64 = 0.02;

fn is_sampled(term: &Statistics) -> bool {
    term.slopes().is_some_and(|it| it.covariates.is_grouped())
}

/// The slopes of these terms. The logistic model moves its own.
struct SlopesOf(Vec<usize>);

impl Offset for SlopesOf {
    fn update<'a>(&self, fit: &Fit<'a>) -> (Vec<Statistics<'a>>, bool) {
        let (mut terms, mut promised, tau) = (fit.state.terms(), 0.0, fit.state.memberships());
        for &at in &self.0 {
            let (own, estimate) = (&terms[at], fit.estimate(at));
            let (new, gain) =
                Regression::new(own.network, tau, &estimate, own.composite.weight).stepped();
            terms[at] = own.with_slopes(new.slopes.clone().expect("slopes")).at(&new, tau);
            promised += gain;
        }
        // The slopes of one block start every other fit, and a skewed covariate needs many small steps.
        // Those of a sample of the pairs are not that precise.
        let first = fit.shape().most() == 1 && terms[0].effects.is_none() && !is_sampled(&terms[0]);
        (terms, promised > if first { 1e-9 } else { SLOPE_GAIN })
    }

    /// Waiting times settle slowly, and slopes that stopped before them would be too small. On a network
    /// so sparse that its pairs are sampled, they hardly matter.
    fn follows(&self, fit: &Fit) -> bool {
        let waits = |own: &Statistics| own.waiting.is_some() && !is_sampled(own);
        self.0.iter().any(|&at| waits(fit.state.tallies()[at].statistics()))
    }
}

/// By term, the strength of their prior.
struct NodeEffects(Vec<Strength>);

impl Offset for NodeEffects {
    fn update<'a>(&self, fit: &Fit<'a>) -> (Vec<Statistics<'a>>, bool) {
        let of_term = |(term, tally): (usize, &Tally<'a>)| {
            let Update { estimate, posterior, .. } = next_effects(fit, term, &self.0[term]);
            let statistics = tally.statistics().at(&estimate, fit.state.memberships());
            Statistics { effect_variance: posterior, ..statistics }
        };
        (fit.state.tallies().iter().enumerate().map(of_term).collect(), false)
    }

    fn follows(&self, _: &Fit) -> bool {
        true
    }

    fn penalty(&self, fit: &Fit) -> f64 {
        (0..self.0.len()).map(|term| effects_penalty(fit, term)).sum()
    }
}

/// The model of these terms. `exact` has the term that each one only stands in for, if there is one.
pub fn plain_model<'a>(
    terms: Vec<Statistics<'a>>,
    laws: Likelihood,
    exact: Vec<Option<Arc<dyn Term>>>,
) -> Model<'a> {
    let is_sloped = |&at: &usize| terms[at].slopes().is_some() && exact[at].is_none();
    let sloped: Vec<usize> = (0..terms.len()).filter(is_sloped).collect();
    let offsets = (!sloped.is_empty()).then(|| Arc::new(SlopesOf(sloped)) as Arc<dyn Offset>);
    Model { offsets: offsets.into_iter().collect(), exact, ..Model::new(terms, laws) }
}

/// The same model with the effects that one block gives its nodes; and whether those are all but equal.
pub fn with_node_effects(model: Model) -> (Model, bool) {
    let terms = 0..model.terms.len();
    let searched = Arc::new(NodeEffects(vec![Strength::Searched; terms.len()]));
    let fit = model.one_block().with_offsets(&[searched]).expect("an offset");
    let learnt: Vec<_> = terms.map(|term| next_effects(&fit, term, &Strength::Learnt)).collect();
    let even = learnt.iter().all(|it| it.spread < EVEN);
    // Effects that multiply are shrunk alike in every fit. Otherwise it would pay to give the hubs
    // blocks of their own, only to shrink the others more.
    let shared = |update: Update| match update.estimate.effects.is_some_and(|it| it.additive) {
        true => Strength::Learnt,
        false => Strength::Given(update.strengths),
    };
    let effects = NodeEffects(learnt.into_iter().map(shared).collect());
    (starting_from(fit, effects, model), even)
}

/// The same model with the densities that one block gives its sites.
pub fn with_densities(model: Model) -> Model {
    let tied = || NodeEffects(vec![Strength::Tied; model.terms.len()]);
    starting_from(
        model.one_block().with_offsets(&[Arc::new(tied())]).expect("an offset"),
        tied(),
        model,
    )
}

fn starting_from<'a>(fit: Fit<'a>, effects: NodeEffects, model: Model) -> Model<'a> {
    let offsets = [Arc::new(effects) as Arc<dyn Offset>].into_iter().chain(model.offsets).collect();
    Model { offsets, ..Model::new(fit.state.terms(), fit.likelihood) }
}
