//! A model: its terms, and the offsets that are fitted beside the blocks.

pub mod design;
pub mod family;
pub mod labels;
pub mod law;
pub mod logistic;
pub mod pairs;
pub mod prior;
pub mod scores;
pub mod simulate;
use std::sync::Arc;

use crate::data::Network;
use crate::infer::em::{Fit, LabelPrior, Likelihood, State, Term};
use crate::model::pairs::{Centred, Memberships, Statistics};

mod estimate;
pub mod offset;

pub use estimate::{most_evident, Estimate, Settings, TIE};
pub use offset::Offset;

#[derive(Clone)]
pub struct Model<'a> {
    /// That of the first term.
    pub network: &'a Network,
    /// What each term adds up, with the offsets at the values that the search holds them to.
    pub(crate) terms: Vec<Statistics<'a>>,
    /// What the search runs on.
    pub(crate) likelihood: Arc<Likelihood>,
    pub(crate) offsets: Vec<Arc<dyn Offset>>,
    /// By term, the one that the search's only stands in for.
    pub(crate) exact: Vec<Option<Arc<dyn Term>>>,
    /// Whether the first term says something of the blocks that its law does not, as a design can.
    pub(crate) has_design: bool,
}

impl<'a> Model<'a> {
    pub(crate) fn new(terms: Vec<Statistics<'a>>, likelihood: Likelihood) -> Model<'a> {
        let (network, likelihood) = (terms[0].network, Arc::new(likelihood));
        Model { network, terms, likelihood, offsets: vec![], exact: vec![], has_design: false }
    }

    pub(crate) fn with_prior(&self, prior: Box<dyn LabelPrior>) -> Model<'a> {
        let mut likelihood = self.likelihood.restarted();
        likelihood.of_nodes.push(prior);
        Model { likelihood: Arc::new(likelihood), ..self.clone() }
    }

    /// For a model of waves, the one in which no node moves.
    pub(crate) fn without_moves(&self) -> Model<'a> {
        let mut likelihood = self.likelihood.restarted();
        likelihood.of_nodes[0] = Box::new(labels::markov::MarkovLabels::new(false));
        Model { likelihood: Arc::new(likelihood), ..self.clone() }
    }

    /// Those of the first term.
    pub(crate) fn statistics(&self) -> &Statistics<'a> {
        &self.terms[0]
    }

    /// The fit that these memberships give before any E-step. `like` is the model's likelihood, or a fit's.
    pub(crate) fn fit(&self, tau: Memberships, like: &Likelihood, precision: f64) -> Fit<'a> {
        Fit::from_state(
            State::of_terms(self.terms.clone(), like.allowed(tau)),
            like.restarted(),
            precision,
        )
    }

    pub(crate) fn one_block(&self) -> Fit<'a> {
        self.fit(Memberships::one_block(self.network.sets()), &self.likelihood, 0.0)
    }

    /// Whether the first term's values count events, so that its edges carry the structure.
    pub(crate) fn counts_events(&self) -> bool {
        self.likelihood.terms[0].law().nature().counts_events
    }

    /// The terms that do. They share the nested prior's tree.
    pub(crate) fn counting_terms(&self) -> Vec<usize> {
        let laws = self.likelihood.laws();
        (0..laws.len()).filter(|&at| laws[at].nature().counts_events).collect()
    }

    /// About what one sweep of EM costs with this many blocks.
    pub(crate) fn sweep_work(&self, blocks: usize) -> f64 {
        /// A pair of the logistic model costs as much as this many entries.
        const WORK_OF_A_PAIR: f64 = 25.0;
        let visited = self.likelihood.terms[0].slopes().map_or(0.0, |_| self.network.pairs());
        self.statistics().sweep_work(blocks) + WORK_OF_A_PAIR * visited
    }

    /// The sum of those of these terms. One that fits its own slopes takes those of one block.
    pub(crate) fn residuals(&self, terms: &[usize]) -> Centred<'a> {
        Centred::new(terms.iter().map(|&at| {
            let slopes =
                self.likelihood.terms[at].slopes().and_then(|_| self.one_block().slopes(at));
            slopes.map_or_else(|| self.terms[at].clone(), |it| self.terms[at].with_slopes(it))
        }))
    }
}
