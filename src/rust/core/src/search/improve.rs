//! The loop of every search: propose, refine, merge what is needless, and accept on the evidence.

use super::split::Split;
use crate::data::Shape;
use crate::limits::{affordable_blocks, CHEAP_SWEEP, FEW_BLOCKS, MANY_BLOCKS};
use crate::model::pairs::Memberships;
use crate::model::prior::MERGED_SHARE;
use crate::model::{Model, TIE};
use crate::numeric::Random;
use crate::search::start::{Embedding, Spectra};

/// These are shares of what the evidence has gained over one block. Sweeps end when one adds less
/// than the first, and rounds when one adds less than the second.
pub const SWEEP_GAIN: f64 = 0.002;
const ROUND_GAIN: f64 = 0.006;

/// A merge is tried if it seems to lose less than this. It also saves its block's place in the tree,
/// and the nodes' moves add to it.
pub const SLACK: f64 = 8.0;

/// Merges with about their gains. The block that stays comes first.
pub type Merges = Vec<(f64, [usize; 2])>;

/// One way to hold labels, and to improve them nearby.
pub trait Refiner {
    type Fit;
    fn memberships(fit: &Self::Fit) -> &Memberships;

    fn evidence(fit: &Self::Fit) -> f64;

    /// The best fit near these starts.
    fn refined(&self, starts: Vec<Memberships>) -> Self::Fit;

    /// Those that are worth a try, or with `all` every likely one.
    fn merges(&self, fit: &Self::Fit, all: bool) -> Merges;

    /// After at most this many of these merges.
    fn merged(&self, fit: &Self::Fit, merges: Merges, most: usize) -> Self::Fit;

    /// The best split of each block, the best first. Unless `forced`, only those that may pay for a block.
    fn splits(&self, fit: &Self::Fit, forced: bool, random: &mut Random) -> Vec<Split>;

    fn split(&self, fit: &Self::Fit, splits: &[Split]) -> Self::Fit;

    /// After moves of whole groups of nodes into at most `spare` more blocks, if it can make those.
    fn regrouped(&self, _: &Self::Fit, _spare: usize, _: &mut Random) -> Option<Self::Fit> {
        None
    }

    /// How many of those may fail in a row, whatever the budget.
    fn regroupings(&self, _: &Self::Fit) -> usize {
        0
    }

    /// Improves what merges have left out of date.
    fn tidy(&self, _fit: &mut Self::Fit) {}

    /// The least evidence at which a fit that began with `first` and has `now` may get a block that was asked for.
    fn least_filled(&self, first: f64, now: f64) -> f64;
}

#[derive(Clone, Copy)]
enum Proposal {
    /// Half as many blocks again, from the spectrum. Two modes may show a group only if both are divided at once.
    Spectrum,
    /// Every split that may pay.
    Splits,
    /// The best few splits, whatever they gain. A block can need another's split before its own pays.
    Trial,
    Regrouping,
    /// As many blocks again, from a new start. Parts of a network that share no pairs cannot mend each other.
    Restart,
}

/// In the order in which they are made. Each is given up after this many rounds in a row have added little.
const PROPOSALS: [(Proposal, usize); 5] = [
    (Proposal::Spectrum, 2),
    (Proposal::Splits, 1),
    (Proposal::Trial, 3),
    (Proposal::Regrouping, 8),
    (Proposal::Restart, 16),
];

pub struct Search<'s> {
    pub model: &'s Model<'s>,
    pub spectra: &'s Spectra<'s>,
    /// No set gets more blocks.
    pub most: usize,
    /// The shape that was asked for, if any.
    pub shape: Option<&'s Shape>,
    /// The evidence of one block.
    pub floor: f64,
    /// A spectrum is taken only while a sweep takes less work than the first. Trials, restarts and further
    /// regroupings need less than the second.
    pub budgets: [f64; 2],
    pub random: Random,
    /// Whether the last splits looked promising, and yet were not borne out.
    pub uncertain: bool,
}

/// The trial if it has more evidence.
pub fn better<R: Refiner>(trial: Option<R::Fit>, best: R::Fit) -> R::Fit {
    trial.filter(|trial| R::evidence(trial) > R::evidence(&best) + TIE).unwrap_or(best)
}

impl Search<'_> {
    pub fn improved<R: Refiner>(&mut self, refiner: &R, mut best: R::Fit) -> R::Fit {
        let fresh = PROPOSALS.map(|it| it.1);
        let blocks = |fit: &R::Fit| R::memberships(fit).blocks();
        let (mut tries, room) = (fresh, affordable_blocks(self.model.network.nodes()));
        while let Some(at) = tries.iter().position(|&left| left > 0 && blocks(&best) <= room) {
            let (before, had, proposal) = (R::evidence(&best), blocks(&best), PROPOSALS[at].0);
            let trial = self
                .proposed(refiner, proposal, fresh[at] - tries[at], &best)
                .map(|it| self.settled(refiner, it));
            if matches!(proposal, Proposal::Splits) {
                self.uncertain = trial.as_ref().is_some_and(|trial| blocks(trial) <= had);
            }
            let again = trial.is_some();
            best = better::<R>(trial, best);
            // Among a few blocks one more matters, however much the others have gained. Among many, a
            // proposal that has been given up seldom succeeds later, unless the blocks have been regrouped.
            let (now, few) = (R::evidence(&best), blocks(&best) <= MANY_BLOCKS);
            match now > before + ROUND_GAIN * (now - self.floor).max(0.0) + 1.0
                || few && blocks(&best) > had
            {
                true if few || matches!(proposal, Proposal::Regrouping) => tries = fresh,
                true => tries[at] = fresh[at],
                false => tries[at] = if again { tries[at] - 1 } else { 0 },
            }
        }
        best
    }

    /// It has failed this many times in a row.
    fn proposed<R: Refiner>(
        &mut self,
        refiner: &R,
        proposal: Proposal,
        failures: usize,
        best: &R::Fit,
    ) -> Option<R::Fit> {
        let shape = &R::memberships(best).shape;
        let affords = |budget: usize, blocks: usize| {
            blocks <= MANY_BLOCKS && self.model.sweep_work(blocks) < self.budgets[budget]
        };
        let sets = self.model.network.sets().at_most(self.most);
        let limit = |more: usize| sets.map(|set, most| most.min(shape.count(set) + more));
        match proposal {
            Proposal::Regrouping
                if failures >= refiner.regroupings(best) && !affords(1, shape.total()) =>
            {
                None
            }
            Proposal::Spectrum if failures > 0 && self.model.sweep_work(1) >= CHEAP_SWEEP => None,
            Proposal::Spectrum => {
                // Three blocks can pay where no two do.
                let more = (1 + shape.most() * 3 / 2).max(3);
                affords(0, more).then(|| self.spectral(refiner, more))
            }
            Proposal::Splits => self.split(refiner, best, &sets, false),
            Proposal::Trial => {
                let most = affords(1, shape.total() + 1 + failures).then(|| limit(1 + failures))?;
                let once = self.split(refiner, best, &most, true)?;
                self.split(refiner, &once, &most, true).or(Some(once))
            }
            Proposal::Regrouping => self.regrouped(refiner, best),
            Proposal::Restart => ((self.model.network.is_scattered()
                || self.model.network.relation.has_separate_sites())
                && shape.total() <= FEW_BLOCKS
                && affords(1, shape.total()))
            .then(|| {
                let shape = self.shape.cloned().unwrap_or_else(|| limit(failures / 2 % 2));
                let mut starts = self.spectra.starts(&shape, 0..1, &mut self.random);
                let roles = Embedding::of_degrees(self.model.network);
                starts.extend([(); 2].map(|()| roles.cluster(&shape, false, &mut self.random)));
                refiner.refined(starts)
            }),
        }
    }

    /// From the spectrum, with this many blocks in each set.
    pub fn spectral<R: Refiner>(&mut self, refiner: &R, blocks: usize) -> R::Fit {
        let shape = self.model.network.sets().at_most(blocks.min(self.most));
        refiner.refined(self.spectra.starts(&shape, 0..1, &mut self.random))
    }

    pub fn regrouped<R: Refiner>(&mut self, refiner: &R, fit: &R::Fit) -> Option<R::Fit> {
        let shape = &R::memberships(fit).shape;
        let room = affordable_blocks(self.model.network.nodes()).saturating_sub(shape.total());
        let spare = (2 + shape.total() / 3).min(room).min(self.most.saturating_sub(shape.most()));
        refiner.regrouped(fit, spare, &mut self.random)
    }

    /// Splits at once every block that may be worth it, or if `forced` the best, up to this shape.
    pub fn split<R: Refiner>(
        &mut self,
        refiner: &R,
        fit: &R::Fit,
        most: &Shape,
        forced: bool,
    ) -> Option<R::Fit> {
        let shape = &R::memberships(fit).shape;
        let mut room: Vec<usize> =
            shape.sets().map(|set| most.count(set).saturating_sub(shape.count(set))).collect();
        let mut splits =
            room.iter().any(|&it| it > 0).then(|| refiner.splits(fit, forced, &mut self.random))?;
        splits.retain(|split| {
            let room = &mut room[shape.set_of(split.block)];
            std::mem::replace(room, room.saturating_sub(1)) > 0
        });
        (!splits.is_empty()).then(|| refiner.split(fit, &splits))
    }

    /// Brought to the shape that was asked for, or else without its needless blocks.
    pub fn settled<R: Refiner>(&mut self, refiner: &R, fit: R::Fit) -> R::Fit {
        match self.shape {
            Some(shape) => self.resized(refiner, fit, shape),
            None => pruned(refiner, fit),
        }
    }

    /// It is left with fewer blocks if more would be empty.
    fn resized<R: Refiner>(&mut self, refiner: &R, mut fit: R::Fit, wanted: &Shape) -> R::Fit {
        loop {
            let shape = &R::memberships(&fit).shape;
            let excess = |set: usize| shape.count(set).saturating_sub(wanted.count(set));
            let Some(set) =
                shape.sets().filter(|&set| excess(set) > 0).max_by_key(|&set| excess(set))
            else {
                break;
            };
            let mut merges = refiner.merges(&fit, true);
            merges.retain(|(_, pair)| shape.set_of(pair[0]) == set);
            fit = refiner.merged(&fit, merges, excess(set).min(1 + shape.count(set) / 8));
            refiner.tidy(&mut fit);
        }
        let first = R::evidence(&fit);
        loop {
            let shape = R::memberships(&fit).shape.clone();
            let most = wanted.map(|set, count| count.min(shape.count(set) * 9 / 8 + 1));
            let least = refiner.least_filled(first, R::evidence(&fit));
            match self.split(refiner, &fit, &most, true) {
                Some(split)
                    if R::evidence(&split) > least
                        && R::memberships(&split).blocks() > shape.total() =>
                {
                    fit = split
                }
                _ => return fit,
            }
        }
    }
}

/// Merges blocks, many at a time, for as long as that raises the evidence.
pub fn pruned<R: Refiner>(refiner: &R, mut fit: R::Fit) -> R::Fit {
    let (blocks, mut most) = (|fit: &R::Fit| R::memberships(fit).blocks(), usize::MAX);
    while most > 0 {
        let merges = refiner.merges(&fit, false);
        if merges.is_empty() {
            break;
        }
        let clear = merges.iter().any(|merge| merge.0 > 0.0);
        let share = 1 + (MERGED_SHARE * blocks(&fit) as f64) as usize;
        let merged = refiner.merged(&fit, merges, most.min(share));
        let taken = blocks(&fit) - blocks(&merged);
        let gain = R::evidence(&merged) - R::evidence(&fit);
        if gain > 0.0 {
            fit = merged;
        } else {
            most = taken / 2;
        }
        if blocks(&fit) > MANY_BLOCKS && !clear && gain < SLACK {
            break;
        }
    }
    refiner.tidy(&mut fit);
    fit
}
