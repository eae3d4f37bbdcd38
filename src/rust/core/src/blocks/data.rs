//! A network as the terms of one family see it.

use std::borrow::Cow;

use super::effects::corrected_model;
use super::family::scores_term;
use super::scores::{Scores, Step};
use super::sizes::Sizes;
use super::unseen::lower_unseen_effects;
use super::{BlockModel, Blocks, Family};
use crate::model::{Model, TermEstimate};
use crate::network::Network;
use crate::numeric::Table;
use crate::pairs::{Effects, Statistics};
use crate::search::Finished;
use crate::vem::{Likelihood, Tempered, Term};

pub struct Data<'a> {
    pub family: Family,
    network: &'a Network,
    /// The term of all observed pairs. The weighted family has none if no pair is 0.
    pub pairs: Option<Cow<'a, Network>>,
    /// Its other term, unless all edges are equal.
    pub scores: Option<Scores>,
    steps: Vec<Step>,
    /// By term, what a pair counts for; empty if each counts in full.
    pub weights: Vec<f64>,
}

impl<'a> Data<'a> {
    pub fn new(network: &'a Network, family: Family) -> Data<'a> {
        let (scores, steps) = if family.sized { Scores::new(network) } else { (None, Vec::new()) };
        let needed = scores.is_none() || network.edges() < network.observed_pairs();
        let pairs = || if family.sized { network.presences() } else { Cow::Borrowed(network) };
        Data { family, network, pairs: needed.then(pairs), scores, steps, weights: Vec::new() }
    }

    /// Whether its first term counts events, and so has the nested prior.
    pub fn counts_events(&self) -> bool {
        self.pairs.is_some() && !self.family.additive
    }

    fn terms(&self, corrected: bool) -> (Vec<Statistics<'_>>, Vec<Box<dyn Term>>) {
        let pairs = self.pairs.iter().map(|pairs| self.family.term(pairs, corrected));
        pairs.chain(self.scores.iter().map(|scores| scores_term(scores, corrected))).unzip()
    }

    /// The model, and whether it has effects that are all but equal.
    pub fn model(&self, corrected: bool) -> (Model<'_>, bool) {
        let (statistics, mut terms) = self.terms(corrected);
        if !self.weights.is_empty() {
            let (plain, laws) = self.terms(false);
            let plain = Model::of_terms(plain, Likelihood(laws), None);
            let one_block = plain.one_block(&plain.likelihood(), 0.0).maxima;
            let tempered = |(index, term): (usize, _)| -> Box<dyn Term> {
                Box::new(Tempered {
                    term,
                    weight: self.weights[index],
                    baseline: one_block[index].value,
                })
            };
            terms = terms.into_iter().enumerate().map(tempered).collect();
        }
        match corrected {
            true => corrected_model(statistics, Likelihood(terms)),
            false => (Model::of_terms(statistics, Likelihood(terms), None), false),
        }
    }

    /// The model that a fit of these terms makes.
    pub fn fitted(&self, fit: &Finished) -> BlockModel {
        let (family, network, Finished { shape, tau, terms, .. }) =
            (self.family, self.network, fit);
        let (corrected, mut terms) = (fit.is_corrected(), terms.iter().cloned());
        let (shape, tau) = (*shape, tau.clone());
        // A term that was not needed has this mean everywhere.
        let mut next = |fitted: bool, mean: f64, additive: bool| {
            fitted.then(|| terms.next()).flatten().unwrap_or_else(|| TermEstimate {
                means: Table::from_fn(tau.columns(), tau.columns(), |_, _| mean),
                effects: corrected.then(|| Effects::even(network, additive).into()),
                shared: Vec::new(),
            })
        };
        let pairs = next(self.pairs.is_some(), 1.0, false);
        let mut blocks = Blocks { family, shape, pairs, sizes: None };
        if self.pairs.is_some() {
            if blocks.has_hidden_counts() {
                lower_unseen_effects(&mut blocks.pairs, &tau, network);
            }
            let law = blocks.law();
            blocks.pairs.means = blocks.pairs.means.map(|rate| law.mean_at(rate));
        }
        if family.sized {
            let scores = next(self.scores.is_some(), 0.0, true);
            blocks.sizes =
                Some(Sizes::new(network, &tau, &blocks.pairs.means, scores, &self.steps));
        }
        BlockModel { blocks, tau }
    }
}
