//! A network as the terms of one family see it.

use std::borrow::Cow;
use std::sync::Arc;

use super::dependence::Weights;
use super::{BlockModel, Blocks, Family, Layer};
use crate::data::Network;
use crate::infer::em::{Likelihood, Term};
use crate::model::family::{scores_term, Known, Made};
use crate::model::logistic::Logistic;
use crate::model::offset::adjusted::independent;
use crate::model::pairs::TermEstimate;
use crate::model::pairs::{Composite, Covariates, Effects, Scale, Slopes, Statistics};
use crate::model::scores::{Scores, Step};
use crate::model::{Estimate, Model};
use crate::numeric::Table;

use crate::summary::sizes::Sizes;
use crate::summary::totals::expect_edges;
use crate::summary::unseen::lower_unseen_effects;

pub struct Data<'a> {
    pub family: Family,
    pub network: &'a Network,
    pub samples: Option<f64>,
    /// Whether it is undirected among directed layers. Its terms then meet each pair both ways, and count
    /// each way for a half.
    pub mirrored: bool,
    /// The term of all observed pairs. The weighted family has none if no pair is 0.
    pub pairs: Option<Cow<'a, Network>>,
    /// Its other term, unless all edges are equal.
    pub scores: Option<Scores>,
    steps: Vec<Step>,
    /// By term.
    pub weights: Vec<Weights>,
    /// By term, the covariates with all made constant that it cannot tell apart; empty if there are none.
    covariates: Vec<Covariates>,
}

/// A term as the search sees it, and the one that it only stands in for.
pub type Searchable<'a> = (Made<'a>, Option<Arc<dyn Term>>);

impl<'a> Data<'a> {
    /// With `directed`, its terms are so even if the network is not.
    pub fn new(layer: &Layer<'a>, directed: bool) -> Data<'a> {
        let Layer { network, family, covariates, samples, .. } = *layer;
        let mirrored = directed && !network.directed();
        let both_ways = mirrored.then(|| network.both_ways());
        let (scores, steps) = match family.sized {
            true => Scores::new(both_ways.as_ref().unwrap_or(network)),
            false => (None, Vec::new()),
        };
        let has_zeros = network.edges() < network.observed_pairs();
        let pairs = (scores.is_none() || has_zeros).then(|| match family.sized {
            true => network.presences(),
            // Covariates that add give every pair a value.
            false if family.additive && covariates.is_some() && has_zeros => {
                Cow::Owned(network.with_zeros_listed())
            }
            false => Cow::Borrowed(network),
        });
        let pairs = pairs.map(|it| if mirrored { Cow::Owned(it.both_ways()) } else { it });
        let terms = pairs.as_deref().into_iter().chain(scores.as_ref().map(|it| &it.network));
        let weights = vec![Weights::FULL; terms.clone().count()];
        let covariates = terms.filter_map(|term| Some(independent(covariates?, term))).collect();
        Data { family, network, samples, mirrored, pairs, scores, steps, weights, covariates }
    }

    /// Whether its first term counts events, and so has the nested prior.
    pub fn counts_events(&self) -> bool {
        self.pairs.is_some() && !self.family.additive
    }

    pub fn term_count(&self) -> usize {
        self.weights.len()
    }

    /// `known` is by term.
    fn bare_terms(&self, corrected: bool, known: impl Fn(usize) -> Known) -> Vec<Made<'_>> {
        let pairs = self.pairs.iter().map(|pairs| self.family.term(pairs, corrected, known(0)));
        let of_scores = |scores| scores_term(scores, corrected, known(self.term_count() - 1));
        pairs.chain(self.scores.iter().map(of_scores)).collect()
    }

    /// By term.
    fn composites(&self) -> Vec<Composite> {
        let share = if self.mirrored { 0.5 } else { 1.0 };
        let mut one_block = vec![0.0; self.term_count()];
        if self.weights.iter().any(|&weights| weights != Weights::FULL) {
            let (plain, laws) = self.bare_terms(false, |_| None).into_iter().unzip();
            let fit = Model::new(plain, Likelihood::new(laws)).one_block();
            one_block = fit.maxima.iter().map(|it| it.value).collect();
        }
        let of_term = |(&Weights { pair, layer }, value): (&Weights, f64)| Composite {
            weight: share * pair,
            power: layer,
            constant: share * (1.0 - pair * layer) * value,
        };
        self.weights.iter().zip(one_block).map(of_term).collect()
    }

    /// The slopes are those of the first of these estimates, or 0 if there are none.
    pub fn terms<'s>(&'s self, corrected: bool, like: &[TermEstimate]) -> Vec<Searchable<'s>> {
        let known = |term: usize| {
            let flat = || Some(Slopes::flat(self.covariates.get(term)?.clone(), Scale::Identity));
            like.get(term).and_then(|it| it.slopes.clone()).or_else(flat)
        };
        let of_term = |((statistics, term), composite): ((Statistics<'s>, _), _)| {
            // With grouped covariates, the logistic model would have too many pairs to visit.
            let visits = |it: &&Slopes| it.scale == Scale::Logit && !it.covariates.is_grouped();
            let exact = statistics.slopes().filter(visits).map(|slopes| {
                Arc::new(Logistic::starting_from(statistics.network, slopes.clone()))
                    as Arc<dyn Term>
            });
            ((Statistics { composite, ..statistics }, term), exact)
        };
        self.bare_terms(corrected, known).into_iter().zip(self.composites()).map(of_term).collect()
    }

    /// The model that a fit makes, whose estimates of these terms come first in `terms`. With
    /// `keeps_totals`, sizes can get node effects even if the fit has none.
    pub fn fitted(&self, fit: &Estimate, terms: &[TermEstimate], keeps_totals: bool) -> BlockModel {
        let (family, network, corrected) =
            (self.family, self.network, fit.terms[0].effects.is_some());
        let (shape, tau) = (fit.shape().clone(), fit.tau.clone());
        let own = |term: &TermEstimate| if self.mirrored { undirected(term) } else { term.clone() };
        let mut terms = terms.iter().map(own);
        // A term that was not needed has this mean everywhere.
        let mut next = |fitted: bool, mean: f64, additive: bool| {
            fitted.then(|| terms.next()).flatten().unwrap_or_else(|| TermEstimate {
                effects: corrected.then(|| Effects::even(network, additive).into()),
                ..TermEstimate::of_means(Table::from_fn(tau.blocks(), tau.blocks(), |_, _| mean))
            })
        };
        let pairs = next(self.pairs.is_some(), 1.0, false);
        let mut blocks = Blocks { family, shape, pairs, sizes: None, samples: self.samples };
        if self.pairs.is_some() {
            let law = blocks.law();
            if blocks.has_waiting() && fit.is_corrected() {
                lower_unseen_effects(&mut blocks.pairs, &tau, network);
            }
            expect_edges(&mut blocks.pairs, law.scale(), &tau, network);
            blocks.pairs.means = blocks.pairs.means.map(|rate| law.mean_at(rate));
        }
        if family.sized {
            let scores = next(self.scores.is_some(), 0.0, true);
            blocks.sizes =
                Some(Sizes::new(network, &tau, &blocks.pairs.means, scores, &self.steps));
        }
        BlockModel { blocks, tau }.with_totals_of(network, keeps_totals)
    }
}

/// The two ways of a mirrored term differ only by rounding.
fn undirected(term: &TermEstimate) -> TermEstimate {
    let one_side =
        |it: &Arc<Effects>| Arc::new(Effects { by_side: it.by_side[..1].to_vec(), ..**it });
    let means = term.means.zip(&term.means.transposed(), |a, b| (a + b) * 0.5);
    TermEstimate { means, effects: term.effects.as_ref().map(one_side), ..term.clone() }
}
