//! Offsets, which the search over blocks holds still, and the turns that complete a fit with them.

pub mod adjusted;
mod densities;
mod effect_mixture;
pub mod effect_prior;
pub mod effects;
pub mod nuisance;
mod sent_share;
pub mod slopes;

use std::sync::Arc;

use crate::infer::em::{Fit, State, Stopping};
use crate::limits::LARGE;
use crate::model::pairs::Statistics;
use crate::model::Model;

/// The most turns where one is costly, and where it is not; and the most while some offset still moves.
const TURNS: [usize; 3] = [2, 12, 60];
/// Turns end when they change the bound by less than this for each node.
const GAIN_PER_NODE: f64 = 2e-3;

/// All effects move at once. Where covariates leave a node few partners that matter, theirs and its own would
/// swing, unless each went only this share of the way.
const DAMPING: f64 = 0.7;

/// Parameters that move the rates of pairs whatever their blocks. They reach the sums by block through the
/// `Statistics` that they make.
pub trait Offset: Send + Sync {
    /// The terms' statistics after one step, and whether it must have another however little the bound rises.
    fn update<'a>(&self, fit: &Fit<'a>) -> (Vec<Statistics<'a>>, bool);

    /// Whether it needs a step in every turn, since other parameters lead it.
    fn follows(&self, fit: &Fit) -> bool;

    /// What the evidence must charge, beyond `Term::own_occam_factor`, for taking it as known.
    fn penalty(&self, _fit: &Fit) -> f64 {
        0.0
    }
}

impl<'a> Fit<'a> {
    /// The same memberships and laws, on other statistics.
    pub(crate) fn refitted(&self, terms: Vec<Statistics<'a>>) -> Fit<'a> {
        let laws = self.likelihood.terms.iter().zip(&terms).map(|(law, term)| law.renewed(term));
        let likelihood = self.likelihood.with_terms(laws.collect());
        let mut state = State::of_terms(terms, self.state.memberships().clone());
        state.joint.clone_from(&self.state.joint);
        Fit { tree: self.tree.clone(), held: self.held, ..Fit::from_state(state, likelihood, 0.0) }
    }

    /// After turns of these offsets and of EM; `None` if there is no offset.
    pub(crate) fn with_offsets(&self, offsets: &[Arc<dyn Offset>]) -> Option<Fit<'a>> {
        let nodes = self.state.network.nodes();
        let brief = nodes >= LARGE || self.state.is_rough();
        let (mut latest, mut moving) = (None::<Fit>, vec![true; offsets.len()]);
        for turn in 1..=TURNS[2] {
            let before = latest.as_ref().unwrap_or(self).bound;
            for (offset, moving) in offsets.iter().zip(&mut moving) {
                let fit = latest.as_ref().unwrap_or(self);
                if *moving || offset.follows(fit) {
                    let terms;
                    (terms, *moving) = offset.update(fit);
                    latest = Some(fit.refitted(terms));
                }
            }
            let fit = latest.as_mut()?;
            if !brief && !fit.held && fit.shape().most() > 1 {
                fit.run(&Stopping::at_gain(1, 2, 0.1 * GAIN_PER_NODE));
            }
            let settled =
                (turn > 1 || brief) && (fit.bound - before).abs() < GAIN_PER_NODE * nodes as f64;
            let led = offsets.iter().any(|offset| offset.follows(fit));
            if !moving.contains(&true) && (settled || !led || turn >= TURNS[usize::from(!brief)]) {
                break;
            }
        }
        latest
    }
}

impl<'a> Model<'a> {
    /// If the search runs on a simpler model: the fit of the whole model from this one.
    pub(crate) fn completed(&self, start: &Fit<'a>) -> Option<Fit<'a>> {
        let turned = start.with_offsets(&self.offsets);
        if self.exact.iter().all(Option::is_none) {
            return turned;
        }
        let fit = turned.as_ref().unwrap_or(start);
        let (mut terms, mut laws) = (fit.state.terms(), fit.likelihood.restarted());
        for (at, term) in self.exact.iter().enumerate() {
            let Some(term) = term else { continue };
            let Statistics { network, nested, composite, .. } = terms[at];
            laws.terms[at] = term.restarted();
            terms[at] = Statistics { composite, ..Statistics::new(network, true, nested) };
        }
        let state = State::of_terms(terms, fit.state.memberships().clone().densified());
        Some(Fit { tree: start.tree.clone(), ..Fit::from_state(state, laws, 0.2) })
    }

    pub(crate) fn penalty(&self, fit: &Fit) -> f64 {
        self.offsets.iter().map(|offset| offset.penalty(fit)).sum()
    }
}
