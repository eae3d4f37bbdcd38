//! A network as the terms of one family see it.

use std::borrow::Cow;
use std::sync::Arc;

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
    pub network: &'a Network,
    /// Whether it is undirected among directed layers. Its terms then meet each pair both ways, and count
    /// each way for a half.
    mirrored: bool,
    /// The term of all observed pairs. The weighted family has none if no pair is 0.
    pub pairs: Option<Cow<'a, Network>>,
    /// Its other term, unless all edges are equal.
    pub scores: Option<Scores>,
    steps: Vec<Step>,
    /// By term, what a pair counts for; empty if each counts in full.
    pub weights: Vec<f64>,
}

impl<'a> Data<'a> {
    /// With `directed`, its terms are so even if the network is not.
    pub fn new(network: &'a Network, family: Family, directed: bool) -> Data<'a> {
        let mirrored = directed && !network.directed();
        let both_ways = mirrored.then(|| network.both_ways());
        let (scores, steps) = match family.sized {
            true => Scores::new(both_ways.as_ref().unwrap_or(network)),
            false => (None, Vec::new()),
        };
        let needed = scores.is_none() || network.edges() < network.observed_pairs();
        let pairs = || {
            let pairs = if family.sized { network.presences() } else { Cow::Borrowed(network) };
            if mirrored {
                Cow::Owned(pairs.both_ways())
            } else {
                pairs
            }
        };
        let (pairs, weights) = (needed.then(pairs), Vec::new());
        Data { family, network, mirrored, pairs, scores, steps, weights }
    }

    /// Whether its first term counts events, and so has the nested prior.
    pub fn counts_events(&self) -> bool {
        self.pairs.is_some() && !self.family.additive
    }

    pub fn term_count(&self) -> usize {
        usize::from(self.pairs.is_some()) + usize::from(self.scores.is_some())
    }

    fn bare_terms(&self, corrected: bool) -> Vec<(Statistics<'_>, Box<dyn Term>)> {
        let pairs = self.pairs.iter().map(|pairs| self.family.term(pairs, corrected));
        pairs.chain(self.scores.iter().map(|scores| scores_term(scores, corrected))).collect()
    }

    pub fn terms(&self, corrected: bool) -> Vec<(Statistics<'_>, Box<dyn Term>)> {
        let tempering: Vec<(f64, f64)> = if self.mirrored {
            vec![(0.5, 0.0); self.term_count()]
        } else if self.weights.is_empty() {
            return self.bare_terms(corrected);
        } else {
            let (plain, laws) = self.bare_terms(false).into_iter().unzip();
            let plain = Model::of_terms(plain, Likelihood(laws), None);
            let one_block = plain.one_block(&plain.likelihood(), 0.0).maxima;
            self.weights.iter().zip(one_block).map(|(&weight, it)| (weight, it.value)).collect()
        };
        let tempered = |((statistics, term), (weight, baseline))| {
            (statistics, Box::new(Tempered { term, weight, baseline }) as Box<dyn Term>)
        };
        self.bare_terms(corrected).into_iter().zip(tempering).map(tempered).collect()
    }

    /// The model that a fit makes, whose estimates of these terms come first in `terms`.
    pub fn fitted(&self, fit: &Finished, terms: &[TermEstimate]) -> BlockModel {
        let (family, network, corrected) = (self.family, self.network, fit.is_corrected());
        let (shape, tau) = (fit.shape, fit.tau.clone());
        let own = |term: &TermEstimate| if self.mirrored { undirected(term) } else { term.clone() };
        let mut terms = terms.iter().map(own);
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

/// The two ways of a mirrored term differ only by rounding.
fn undirected(term: &TermEstimate) -> TermEstimate {
    let one_side =
        |it: &Arc<Effects>| Arc::new(Effects { by_side: it.by_side[..1].to_vec(), ..**it });
    TermEstimate {
        means: term.means.zip(&term.means.transposed(), |a, b| (a + b) * 0.5),
        effects: term.effects.as_ref().map(one_side),
        ..term.clone()
    }
}
