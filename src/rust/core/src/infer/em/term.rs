//! A model is a sum of terms: a law alone, or one that a design or covariates wrap.

use std::borrow::Cow;

use super::{State, Transitions};
use crate::data::Network;
use crate::model::law::{means_of, overall_mean, weights_of, AnyLaw, Bernoulli, Law};
use crate::model::pairs::{Memberships, PairCounts, Slopes, Statistics, Tally, REST, TOTAL};
use crate::numeric::{dot, logit, Lane, Table};

/// The outcome of an M-step.
#[derive(Clone)]
pub struct Maximum {
    /// The expected log-likelihood of the data given the blocks.
    pub value: f64,
    pub connectivity: Table,
    /// For each statistic, what a unit of it adds to the log-likelihood, by sender's and receiver's
    /// block; `None` if it says nothing about blocks.
    pub weights: [Option<Table>; 3],
}

/// Its methods get the term's own `statistics` and `counts`.
pub trait Term: Send + Sync {
    /// Improves the parameters until less than `precision` is left to gain.
    fn maximise(
        &mut self,
        state: &State,
        statistics: &Statistics,
        counts: &PairCounts,
        precision: f64,
    ) -> Maximum;

    /// The law of an observed pair, by which splits and merges are proposed.
    fn law(&self) -> &dyn AnyLaw {
        &Bernoulli
    }

    /// Adds the terms of a node's log-memberships that the weights cannot express, times `scale`. No design is scaled.
    fn add_node_scores(&self, _state: &State, _node: usize, _scale: f64, _scores: &mut [Lane]) {}

    /// The blocks' log-odds. With covariates they can lie beyond what a probability can hold.
    fn log_odds(&self, maximum: &Maximum) -> Table {
        maximum.connectivity.map(logit)
    }

    /// Those of covariates that the term fits itself.
    fn slopes(&self) -> Option<Slopes> {
        None
    }

    /// With those, the non-edges of each cell as if all its pairs were typical.
    fn typical_non_edges(&self) -> Option<&Table> {
        None
    }

    /// What the law's cells share, or the design's parameters.
    fn parameters(&self) -> Vec<f64> {
        Vec::new()
    }

    /// What the evidence charges for those parameters.
    fn own_occam_factor(&self, _state: &State, _statistics: &Statistics) -> f64 {
        0.0
    }

    /// The same model for other blocks, keeping the estimates that do not depend on them.
    fn restarted(&self) -> Box<dyn Term>;

    /// The same after the node effects in its statistics have changed.
    fn renewed(&self, _statistics: &Statistics) -> Box<dyn Term> {
        self.restarted()
    }
}

/// A law on its own: pairs are missing at random.
impl<L: Law> Term for L {
    fn maximise(&mut self, _: &State, pairs: &Statistics, counts: &PairCounts, _: f64) -> Maximum {
        let (network, totals, rests) = (pairs.network, &counts[TOTAL], &counts[REST]);
        let overall = if L::BINARY { network.density() } else { overall_mean::<L>(totals, rests) };
        let means = means_of(self, totals, rests, overall);
        if !L::BINARY {
            self.fit_shared(network.pair_weight() * dot(totals.lanes(), means.lanes()));
        }
        let [of_total, of_rest] = weights_of(self, &means);
        let mut maximum =
            Maximum::from_weights(network, counts, means, [Some(of_total), Some(of_rest), None]);
        maximum.value += self.constant() + pairs.offsets.as_ref().map_or(0.0, |it| it.constant);
        maximum
    }

    fn law(&self) -> &dyn AnyLaw {
        self
    }

    fn parameters(&self) -> Vec<f64> {
        self.shared()
    }

    /// Schwarz's approximation.
    fn own_occam_factor(&self, _: &State, statistics: &Statistics) -> f64 {
        let slopes = statistics.slopes().map_or(0, |slopes| slopes.covariates.varying());
        0.5 * (self.shared().len() + slopes) as f64 * statistics.network.observed_pairs().ln()
    }

    fn restarted(&self) -> Box<dyn Term> {
        Box::new(self.clone())
    }

    fn renewed(&self, statistics: &Statistics) -> Box<dyn Term> {
        Box::new(self.with(statistics))
    }
}

/// A prior on the labels, beyond the blocks' proportions. Hard labels take its scores as an external field.
pub trait LabelPrior: Send + Sync {
    /// It builds on the proportions, and on the `earlier` priors.
    fn maximise(&mut self, state: &State, earlier: &[Box<dyn LabelPrior>], precision: f64);

    /// What it added to the bound at its last M-step, with its parameters integrated out.
    fn value(&self) -> f64;

    fn add_scores(&self, node: usize, scores: &mut [Lane]);

    fn copied(&self) -> Box<dyn LabelPrior>;

    /// Its `value`, if it is that of attributes.
    fn of_attributes(&self) -> Option<f64> {
        None
    }

    /// If it fixes some labels: each node's block, counted within its set.
    fn known(&self) -> Option<&[Option<usize>]> {
        None
    }

    /// If it joins the labels of waves.
    fn transitions(&self) -> Option<&Transitions> {
        None
    }

    /// Memberships that it allows, as near to these as can be.
    fn allowed(&self, tau: Memberships) -> Memberships {
        tau
    }
}

/// The terms of a model.
pub struct Likelihood {
    /// In the order of their statistics.
    pub terms: Vec<Box<dyn Term>>,
    pub of_nodes: Vec<Box<dyn LabelPrior>>,
}

impl Likelihood {
    pub fn new(terms: Vec<Box<dyn Term>>) -> Likelihood {
        Likelihood { terms, of_nodes: Vec::new() }
    }

    /// The same with other terms of the pairs.
    pub fn with_terms(&self, terms: Vec<Box<dyn Term>>) -> Likelihood {
        Likelihood { terms, of_nodes: self.of_nodes.iter().map(|prior| prior.copied()).collect() }
    }

    pub fn restarted(&self) -> Likelihood {
        self.with_terms(self.terms.iter().map(|term| term.restarted()).collect())
    }

    pub fn node_value(&self) -> f64 {
        self.of_nodes.iter().map(|prior| prior.value()).sum()
    }

    /// See `LabelPrior::known`; empty if no label is.
    pub fn known(&self) -> &[Option<usize>] {
        self.of_nodes.iter().find_map(|prior| prior.known()).unwrap_or_default()
    }

    pub fn transitions(&self) -> Option<&Transitions> {
        self.of_nodes.iter().find_map(|prior| prior.transitions())
    }

    pub fn allowed(&self, tau: Memberships) -> Memberships {
        self.of_nodes.iter().fold(tau, |tau, prior| prior.allowed(tau))
    }

    pub fn laws(&self) -> Vec<&dyn AnyLaw> {
        self.terms.iter().map(|term| term.law()).collect()
    }

    /// The M-step of each term, on its counts as `adjust` leaves them.
    pub fn maximise(
        &mut self,
        state: &State,
        precision: f64,
        adjust: Option<Adjust>,
    ) -> Vec<Maximum> {
        for at in 0..self.of_nodes.len() {
            let (earlier, later) = self.of_nodes.split_at_mut(at);
            later[0].maximise(state, earlier, precision);
        }
        let of_term = |(index, (term, tally)): (usize, (&mut Box<dyn Term>, &Tally))| {
            let mut counts = Cow::Borrowed(tally.counts());
            adjust.inspect(|adjust| adjust(index, term.law(), counts.to_mut()));
            let mut maximum = term.maximise(state, tally.statistics(), &counts, precision);
            let composite = tally.statistics().composite;
            maximum.value = composite.constant + composite.scale() * maximum.value;
            let weights = maximum.weights.iter_mut().flatten().flat_map(Table::lanes_mut);
            weights.for_each(|lane| *lane = *lane * composite.scale());
            maximum
        };
        self.terms.iter_mut().zip(state.tallies()).enumerate().map(of_term).collect()
    }
}

/// Changes the counts of the term with this position and this law.
type Adjust<'f> = &'f dyn Fn(usize, &dyn AnyLaw, &mut PairCounts);

impl Maximum {
    pub fn from_weights(
        network: &Network,
        counts: &PairCounts,
        connectivity: Table,
        weights: [Option<Table>; 3],
    ) -> Maximum {
        Maximum { value: linear_value(network, counts.each_ref(), &weights), connectivity, weights }
    }
}

/// The part of the log-likelihood that is linear in the statistics.
pub fn linear_value(network: &Network, counts: [&Table; 3], weights: &[Option<Table>; 3]) -> f64 {
    let terms = counts.iter().zip(weights).filter_map(|(n, w)| Some((n, w.as_ref()?)));
    network.pair_weight() * terms.map(|(n, w)| dot(n.lanes(), w.lanes())).sum::<f64>()
}

/// The estimates of one fit, memberships apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameters {
    pub proportions: Vec<f64>,
    pub connectivity: Table,
    pub log_odds: Table,
    /// The covariates' slopes.
    pub slopes: Vec<f64>,
    pub sampling: Vec<f64>,
}
