//! The search by EM, for a few blocks. Hard labels miss those whose members are in doubt.

use rand::Rng;

use super::align::{aligned, aligned_in_time};
use super::improve::{pruned, Merges, Refiner, SLACK};
use super::merge::{entropy_loss, merge_losses, merged};
use super::split::{all_split, Split, Splitter};
use crate::data::Shape;
use crate::infer::em::{Fit, Likelihood};
use crate::limits::{FEW_BLOCKS, MANY_BLOCKS, SMALL_WORK};
use crate::model::pairs::Memberships;
use crate::model::prior::paired;
use crate::model::{Estimate, Model, Settings};
use crate::numeric::Random;

/// A block that gains less than this is left empty. It would only halve another block at random, and
/// labels from such halves are noise.
pub const LEAST_GAIN_OF_A_BLOCK: f64 = 0.2;
/// A block that is no node's likeliest can add evidence, but it describes nothing. It is charged this.
const UNUSED: f64 = 1e9;

/// The most times that the sites are aligned after a run of EM.
const ALIGNMENTS: usize = 2;

/// What fits are compared by.
#[derive(Clone, Copy, PartialEq)]
pub enum Merit {
    /// For a shape that was asked for: the bound, less the least gain of each block.
    Bound,
    /// That of the model on which the search runs.
    Evidence,
    /// The evidence once the offsets have been fitted too.
    Finished,
}

pub struct Soft<'a> {
    pub model: &'a Model<'a>,
    pub settings: &'a Settings,
    pub merit: Merit,
    /// Whether splits are worth a look.
    pub splits: bool,
    /// The count of each set that must keep it, and 0 for the others.
    pub fixed: Option<&'a Shape>,
}

pub struct Scored<'a> {
    pub fit: Fit<'a>,
    merit: f64,
    estimate: Option<Estimate>,
}

impl<'a> Soft<'a> {
    pub fn scored(&self, mut fit: Fit<'a>) -> Scored<'a> {
        let estimate =
            (self.merit == Merit::Finished).then(|| self.model.finished(&mut fit, self.settings));
        let unused =
            |tau: &Memberships| UNUSED * tau.used().iter().filter(|&&used| !used).count() as f64;
        let merit = match (&estimate, self.merit) {
            (Some(it), _) => it.evidence - unused(&it.tau),
            (_, Merit::Bound) => fit.bound - LEAST_GAIN_OF_A_BLOCK * fit.blocks() as f64,
            _ => fit.evidence() - unused(fit.state.memberships()),
        };
        let kept = |set: usize| {
            self.is_free(set)
                || self.fixed.is_some_and(|it| it.count(set) == fit.shape().count(set))
        };
        let merit = if fit.shape().sets().all(kept) { merit } else { f64::MIN };
        Scored { fit, merit, estimate }
    }

    fn is_free(&self, set: usize) -> bool {
        self.fixed.map_or(true, |fixed| fixed.count(set) == 0)
    }

    pub fn finished(&self, Scored { mut fit, estimate, .. }: Scored<'a>) -> Estimate {
        estimate.unwrap_or_else(|| self.model.finished(&mut fit, self.settings))
    }

    fn best_of(&self, starts: Vec<Memberships>, like: &Likelihood) -> Scored<'a> {
        let run = |starts, rival| self.model.best_of(starts, like, (self.settings, true), rival);
        let mut fit = run(starts, f64::NEG_INFINITY).expect("any fit beats none");
        let network = self.model.network;
        // The search holds the sites' densities still, so its bound cannot judge their alignment.
        for _ in 0..ALIGNMENTS
            * usize::from(network.relation.has_separate_sites() && fit.shape().most() > 1)
        {
            let Some(tau) = aligned(&fit, None) else { break };
            fit = run(vec![tau], f64::NEG_INFINITY).expect("any fit beats none");
        }
        if let Some(tau) = aligned_in_time(&fit) {
            fit = run(vec![tau], fit.bound).unwrap_or(fit);
        }
        // Where most pairs are missing, parts of the network that share few pairs can settle on different
        // blocks for the same roles. So the labels are forgotten, and found again from the fit's parameters.
        while network.is_scattered() && fit.shape().most() > 1 && fit.blocks() <= 2 * FEW_BLOCKS {
            let Some(next) = run(vec![fit.relabelled(None)], fit.bound + self.model.precision())
            else {
                break;
            };
            fit = next;
        }
        self.scored(fit)
    }
}

impl<'a> Refiner for Soft<'a> {
    type Fit = Scored<'a>;

    fn memberships(scored: &Self::Fit) -> &Memberships {
        scored.fit.state.memberships()
    }

    fn evidence(scored: &Self::Fit) -> f64 {
        scored.merit
    }

    fn refined(&self, starts: Vec<Memberships>) -> Self::Fit {
        self.best_of(starts, &self.model.likelihood)
    }

    fn merges(&self, Scored { fit, estimate, merit }: &Self::Fit, all: bool) -> Merges {
        // What a merge seems to lose says little if the offsets change with it.
        let all = all || estimate.is_some() || self.merit != Merit::Bound && *merit < -0.5 * UNUSED;
        let cost =
            if self.merit == Merit::Bound { LEAST_GAIN_OF_A_BLOCK } else { fit.block_cost() };
        let least = if all { f64::NEG_INFINITY } else { -cost.max(SLACK) };
        let likely = merge_losses(&fit.state, &fit.likelihood.laws()).into_iter();
        let likely = likely
            .filter(|merge| cost - merge.0 > least && self.is_free(fit.shape().set_of(merge.1[0])));
        let of_entropy =
            |pair| fit.state.memberships().table().map_or(0.0, |tau| entropy_loss(tau, pair));
        let gains = likely.map(|(loss, pair)| (cost - loss - of_entropy(pair), pair));
        gains.filter(|merge| merge.0 > least).collect()
    }

    fn merged(&self, Scored { fit, .. }: &Self::Fit, merges: Merges, most: usize) -> Self::Fit {
        let kept = paired(merges, fit.blocks(), most);
        self.best_of(vec![merged(fit.state.memberships(), &kept)], &fit.likelihood)
    }

    fn splits(&self, scored: &Self::Fit, forced: bool, random: &mut Random) -> Vec<Split> {
        if !forced && !self.splits {
            return Vec::new();
        }
        let Scored { fit, .. } = scored;
        let needed = if forced { f64::NEG_INFINITY } else { fit.block_cost() };
        let mut splits =
            Splitter::of_state(&fit.state, fit.likelihood.laws()).best_of_each(needed, random);
        splits.retain(|split| self.is_free(fit.shape().set_of(split.block)));
        splits
    }

    fn split(&self, Scored { fit, .. }: &Self::Fit, splits: &[Split]) -> Self::Fit {
        self.best_of(vec![all_split(fit.state.memberships(), splits)], &fit.likelihood)
    }

    /// Each site may take the labels of a new start instead.
    fn regrouped(
        &self,
        Scored { fit, .. }: &Self::Fit,
        _: usize,
        random: &mut Random,
    ) -> Option<Self::Fit> {
        let suits = self.model.network.relation.has_separate_sites()
            && fit.shape().most() > 1
            && fit.blocks() <= MANY_BLOCKS;
        let start = suits.then(|| fit.relabelled(Some(random.random())))?;
        let rival = self.model.best_of(
            vec![start],
            &fit.likelihood,
            (self.settings, false),
            f64::NEG_INFINITY,
        )?;
        let tau =
            aligned(fit, Some(&rival.state)).unwrap_or_else(|| fit.state.memberships().clone());
        Some(self.best_of(vec![tau], &fit.likelihood))
    }

    fn regroupings(&self, _: &Self::Fit) -> usize {
        (SMALL_WORK / self.model.sweep_work(1)).sqrt().ceil() as usize
    }

    fn least_filled(&self, _: f64, now: f64) -> f64 {
        now
    }
}

/// The fit without the blocks that cost evidence; `None` if it has none.
pub fn without_needless<'a>(
    model: &'a Model<'a>,
    fit: &Fit<'a>,
    settings: &'a Settings,
) -> Option<Fit<'a>> {
    let soft = Soft { model, settings, merit: Merit::Evidence, splits: false, fixed: None };
    let copy = Fit::from_state(fit.state.clone(), fit.likelihood.restarted(), model.precision());
    Some(pruned(&soft, soft.scored(copy)).fit).filter(|fewer| fewer.blocks() < fit.blocks())
}
