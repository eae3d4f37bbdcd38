//! The families that a user can ask for, by name.

use std::sync::Arc;

use super::scores::Scores;
use crate::data::Network;
use crate::infer::em::Term;
use crate::model::law::{Bernoulli, Gaussian, Law, Poisson, Predictive};
use crate::model::pairs::{Effects, Memberships, Scale, Slopes, Statistics, TermEstimate};
use crate::numeric::Table;

const FAMILIES: [Family; 4] = [
    Family::of::<Bernoulli>("bernoulli"),
    Family::of::<Poisson>("poisson"),
    Family::of::<Gaussian>("gaussian"),
    Family { sized: true, ..Family::of::<Bernoulli>("weighted") },
];

/// Any covariates of a term, with their slopes. The law sets their scale.
pub type Known = Option<Slopes>;

/// A term, and what it adds up.
pub type Made<'a> = (Statistics<'a>, Box<dyn Term>);

type MakeTerm = fn(&Network, bool, Known) -> Made;
type MakeLaw = fn(&[f64]) -> Box<dyn Predictive>;

#[derive(Clone, Copy)]
pub struct Family {
    pub name: &'static str,
    /// Whether node effects add to a pair's mean rather than multiply it.
    pub additive: bool,
    /// Whether the law only says which pairs are edges, and a second term gives their sizes.
    pub(crate) sized: bool,
    binary: bool,
    /// Each is for the law without node effects, and then with them.
    terms: [MakeTerm; 2],
    laws: [MakeLaw; 2],
}

fn statistics<L: Law>(network: &Network, corrected: bool, known: Known) -> Statistics<'_> {
    let mut plain = Statistics::new(network, L::BINARY, true);
    if let Some(slopes) = known {
        plain = plain.with_slopes(Slopes { scale: L::fitted(&[]).scale(), ..slopes });
    }
    if !corrected {
        return plain;
    }
    let tau = Memberships::one_block(network.sets());
    let rate = L::fitted(&[]).rate_at(network.density());
    let effects = Some(Arc::new(Effects::even(network, L::ADDITIVE)));
    let means = Table::from_fn(tau.blocks(), tau.blocks(), |_, _| rate);
    let one_block =
        TermEstimate { means, effects, slopes: plain.slopes().cloned(), shared: Vec::new() };
    Statistics { waiting: L::WAITING.then_some(0.0), ..plain }.at(&one_block, &tau)
}

fn term<L: Law>(network: &Network, corrected: bool, known: Known) -> Made<'_> {
    let statistics = statistics::<L>(network, corrected, known);
    let law = Box::new(L::new(&statistics));
    (statistics, law)
}

pub fn scores_term(scores: &Scores, corrected: bool, known: Known) -> Made<'_> {
    let statistics = statistics::<Gaussian>(&scores.network, corrected, known);
    let law = Box::new(Gaussian::of_hidden(&statistics, scores.hidden));
    (statistics, law)
}

impl Family {
    pub const BERNOULLI: Family = FAMILIES[0];
    pub(crate) const GAUSSIAN: Family = FAMILIES[2];
    pub(crate) const WEIGHTED: Family = FAMILIES[3];

    const fn of<L: Law>(name: &'static str) -> Family {
        Family {
            name,
            additive: L::ADDITIVE,
            sized: false,
            binary: L::BINARY,
            terms: [term::<L>, term::<L::Corrected>],
            laws: [|it| Box::new(L::fitted(it)), |it| Box::new(L::Corrected::fitted(it))],
        }
    }

    pub fn named(name: &str) -> Option<Family> {
        FAMILIES.into_iter().find(|family| family.name == name)
    }

    pub(crate) fn law(self, corrected: bool, shared: &[f64]) -> Box<dyn Predictive> {
        self.laws[usize::from(corrected)](shared)
    }

    /// That to which covariates add.
    pub fn scale(self, corrected: bool) -> Scale {
        self.law(corrected, &[]).scale()
    }

    pub(crate) fn term(self, network: &Network, corrected: bool, known: Known) -> Made<'_> {
        self.terms[usize::from(corrected)](network, corrected, known)
    }

    /// Whether every value is 0 or 1.
    pub(crate) fn is_binary(self) -> bool {
        self.binary && !self.sized
    }

    /// Whether values that it can hold may still be unlike it.
    pub(crate) fn can_misfit(self) -> bool {
        !self.binary
    }
}
