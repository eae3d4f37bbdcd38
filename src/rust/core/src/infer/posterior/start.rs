//! A finished fit as a chain takes it up. All but the labels, the means and the proportions are held
//! at their estimates.

use crate::data::Shape;
use crate::infer::em::{Likelihood, Term};
use crate::infer::hard::Chain;
use crate::limits::ROUGH_STEPS;
use crate::model::law::Bernoulli;
use crate::model::pairs::{Statistics, TermEstimate};
use crate::model::prior::Tree;
use crate::model::{Estimate, Model};
use crate::numeric::Table;

pub struct Start<'a> {
    pub model: Model<'a>,
    shape: Shape,
    pub labels: Vec<usize>,
    tree: Tree,
    external_field: Option<Table>,
    transitions: Option<Table>,
}

impl<'a> Start<'a> {
    pub fn new(model: &Model<'a>, fit: &Estimate) -> Start<'a> {
        let of_term = |(searched, estimate): (&Statistics<'a>, &TermEstimate)| {
            let with_slopes = estimate.slopes.clone().map(|it| searched.with_slopes(it));
            with_slopes.as_ref().unwrap_or(searched).at(estimate, &fit.tau)
        };
        let terms: Vec<Statistics> = model.terms.iter().zip(&fit.terms).map(of_term).collect();
        let laws = model.likelihood.terms.iter().zip(&terms);
        let laws = laws.map(|(law, term)| law.renewed(term)).collect();
        Start {
            external_field: external_field(model, fit),
            model: Model::new(terms, Likelihood::new(laws)),
            shape: fit.shape().clone(),
            labels: fit.tau.labels(),
            tree: fit.tree.clone(),
            transitions: fit.joint.as_ref().map(|it| it.matrix.clone()),
        }
    }

    /// A fit of `estimateMissSBM()` has no tree, so one is grown.
    pub fn chain(&self) -> Chain<'_> {
        let tree = self.model.statistics().nested.then(|| self.tree.clone());
        let chain =
            Chain::new(&self.model, &self.shape, &self.labels, tree, self.external_field.clone());
        self.transitions.iter().fold(chain, Chain::with_transitions)
    }
}

/// What the priors on labels, or a design that is not missing at random, add to each node's scores.
fn external_field(model: &Model, fit: &Estimate) -> Option<Table> {
    if model.likelihood.of_nodes.is_empty() && !model.has_design {
        return None;
    }
    let at_fit = |likelihood: &Likelihood| model.fit(fit.tau.clone(), likelihood, 0.01);
    let mut whole = at_fit(&model.likelihood);
    if model.has_design {
        whole = model.completed(&whole).unwrap_or(whole);
    }
    (0..ROUGH_STEPS).for_each(|_| whole.maximise(0.01));
    let laws: Vec<Box<dyn Term>> = if model.has_design {
        vec![Box::new(Bernoulli)]
    } else {
        model.likelihood.restarted().terms
    };
    let scores = whole.scores();
    drop(whole);
    Some(scores.zip(&at_fit(&Likelihood::new(laws)).scores(), |whole, of_laws| whole - of_laws))
}
