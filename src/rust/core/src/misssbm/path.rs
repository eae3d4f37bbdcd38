//! One search: a fit for each number of blocks, improved by splits from below and merges from above.

use super::memory::Memory;
use super::plan::Plan;
use crate::infer::em::{Fit, History};
use crate::model::pairs::Memberships;
use crate::model::Estimate;
use crate::numeric::Random;
use crate::search::{without_needless, LEAST_GAIN_OF_A_BLOCK};

const SPLIT: usize = 0;
const MERGE: usize = 1;

struct PathFit<'a> {
    fit: Fit<'a>,
    /// Whether `fit` has changed since it was last finished.
    changed: bool,
    /// Whether `fit` is still to be split, and merged, in this pass.
    untried: [bool; 2],
    best: Option<Estimate>,
}

pub struct Path<'a> {
    plan: &'a Plan<'a>,
    restart: usize,
    random: Random,
    memory: Memory,
    fits: Vec<PathFit<'a>>,
}

impl<'a> Path<'a> {
    pub fn new(plan: &'a Plan<'a>, restart: usize, random: Random) -> Path<'a> {
        Path { plan, restart, random, memory: Memory::default(), fits: Vec::new() }
    }

    /// The best finished fit for each target.
    pub fn run(mut self) -> Vec<Estimate> {
        let plan = self.plan;
        for &(blocks, target) in &plan.fits {
            let fit = self
                .first_fit(blocks, target.and_then(|target| plan.targets[target].start.as_ref()));
            self.fits.push(PathFit { fit, changed: true, untried: [true; 2], best: None });
            plan.advance();
        }
        for pass in 0..=plan.control.passes {
            if pass > 0 {
                self.pass();
            }
            for (entry, _) in
                self.fits.iter_mut().zip(&plan.fits).filter(|it| it.0.changed && it.1 .1.is_some())
            {
                let found = plan.model.finished(&mut entry.fit, &plan.control.settings);
                (entry.best, entry.changed) = (
                    entry.best.take().filter(|best| best.bound >= found.bound).or(Some(found)),
                    false,
                );
            }
        }
        let mut found: Vec<_> = plan
            .fits
            .iter()
            .zip(self.fits)
            .filter_map(|(it, entry)| it.1.zip(entry.best))
            .collect();
        found.sort_by_key(|(target, _)| *target);
        found.into_iter().map(|(_, best)| best).collect()
    }

    /// Merges down into the fits, then splits up into them; again, from the fits that this has changed.
    fn pass(&mut self) {
        let (control, count) = (self.plan.control, self.fits.len());
        self.fits.iter_mut().for_each(|entry| entry.untried = [true; 2]);
        for round in 0..self.plan.rounds() {
            (0..count)
                .rev()
                .filter(|_| control.backward)
                .for_each(|index| self.improve_from_above(index));
            for index in 0..count {
                if control.forward {
                    self.improve_from_below(index);
                }
                if round == 0 {
                    self.plan.advance();
                }
            }
        }
    }

    /// Whether this fit is still to be split or merged; from now on it is not.
    fn take_turn(&mut self, index: usize, step: usize) -> bool {
        std::mem::take(&mut self.fits[index].untried[step])
    }

    fn first_fit(&mut self, blocks: usize, start: Option<&Memberships>) -> Fit<'a> {
        let (plan, model) = (self.plan, self.plan.model);
        let like =
            self.fits.last().map_or(&*model.likelihood, |entry| &entry.fit.likelihood).restarted();
        if let Some(start) = start {
            return model.fit(start.clone(), &like, model.precision());
        }
        let (below, mut best) = (self.with_blocks(blocks - 1), None);
        if let Some(index) = below {
            self.take_turn(index, SPLIT);
            let fit = &self.fits[index].fit;
            let starts = plan.split_starts(fit, false, &mut self.memory, &mut self.random);
            starts.iter().for_each(|tau| _ = self.memory.is_new(tau));
            best = plan.best_of(starts, &like, f64::NEG_INFINITY, Some(fit));
        } else if plan.control.chain_only {
            return self.split_up_to(blocks, model.one_block());
        }
        if best.is_none() || !plan.control.chain_only {
            let starts = plan.spectra.starts(
                &[blocks].into(),
                self.restart..self.restart + plan.breadth(blocks) / 2,
                &mut self.random,
            );
            starts.iter().for_each(|tau| _ = self.memory.is_new(tau));
            best = plan
                .best_of(
                    starts,
                    &like,
                    best.as_ref().map_or(f64::NEG_INFINITY, |best| best.bound),
                    None,
                )
                .or(best);
        }
        let best = best.expect("any fit beats none");
        let below = below.map(|index| &self.fits[index].fit);
        below
            .filter(|fit| best.bound < fit.bound + LEAST_GAIN_OF_A_BLOCK)
            .map_or(best, |fit| plan.padded(fit))
    }

    /// The best fit so far of this size.
    fn with_blocks(&self, blocks: usize) -> Option<usize> {
        let found = (0..self.fits.len()).filter(|&index| self.fits[index].fit.blocks() == blocks);
        found.max_by(|&a, &b| self.fits[a].fit.bound.total_cmp(&self.fits[b].fit.bound))
    }

    /// Replaces a fit by the best from these starts, if that is better.
    fn challenge(&mut self, index: usize, mut starts: Vec<Memberships>, lineage: History) -> bool {
        let fit = &self.fits[index].fit;
        self.memory.is_new(fit.state.memberships());
        starts.retain(|tau| self.memory.is_new(tau));
        let winner = self.plan.best_of(
            starts,
            &fit.likelihood,
            fit.bound + self.plan.model.precision(),
            None,
        );
        winner.map(|fit| self.replace(index, fit.descended_from(&lineage))).is_some()
    }

    fn replace(&mut self, index: usize, fit: Fit<'a>) {
        let entry = &mut self.fits[index];
        (entry.fit, entry.changed, entry.untried) = (fit, true, [true; 2]);
    }

    fn improve_from_below(&mut self, index: usize) {
        let Some(below) = self.with_blocks(self.fits[index].fit.blocks() - 1) else { return };
        let degenerate = |entry: &PathFit| entry.fit.state.memberships().is_degenerate();
        let in_run =
            |run: usize| index >= run && self.fits[index - run..=index].iter().all(degenerate);
        if !self.plan.control.degenerate_run.is_some_and(in_run) && self.take_turn(below, SPLIT) {
            let starts = self.plan.split_starts(
                &self.fits[below].fit,
                false,
                &mut self.memory,
                &mut self.random,
            );
            self.challenge(index, starts, self.fits[below].fit.lineage());
            if self.fits[index].fit.bound + self.plan.model.precision() < self.fits[below].fit.bound
            {
                self.replace(index, self.plan.padded(&self.fits[below].fit));
            }
        }
    }

    /// A fit that has none above it makes one for a moment.
    fn improve_from_above(&mut self, index: usize) {
        let blocks = self.fits[index].fit.blocks();
        match self.with_blocks(blocks + 1) {
            _ if blocks == 1 => {}
            Some(above) => {
                if self.take_turn(above, MERGE) {
                    let above = &self.fits[above].fit;
                    self.challenge(index, self.plan.merge_starts(above), above.lineage());
                }
            }
            None => {
                if self.with_blocks(blocks - 1).is_none() {
                    self.regrow(index);
                }
                _ = (1..blocks)
                    .all(|_| self.take_turn(index, SPLIT) && self.split_then_merge(index))
            }
        }
    }

    /// Blocks that only halve others at random also cut up whatever small block is still hidden, so
    /// that no split finds it. This merges them all away, and splits back up.
    fn regrow(&mut self, index: usize) {
        let (plan, own) = (self.plan, &self.fits[index].fit);
        if let Some(fewer) = without_needless(plan.model, own, &plan.control.settings) {
            let fit = self.split_up_to(own.blocks(), fewer);
            if fit.bound > self.fits[index].fit.bound {
                self.replace(index, fit);
            }
        }
    }

    /// Splits one block at a time, and keeps none of the fits on the way.
    fn split_up_to(&mut self, blocks: usize, mut fit: Fit<'a>) -> Fit<'a> {
        let plan = self.plan;
        while fit.blocks() < blocks {
            let starts = plan.split_starts(&fit, false, &mut self.memory, &mut self.random);
            fit = plan
                .best_of(starts, &fit.likelihood, fit.bound + LEAST_GAIN_OF_A_BLOCK, Some(&fit))
                .unwrap_or_else(|| plan.padded(&fit));
        }
        fit
    }

    /// Makes the missing fit above, and merges back down from it.
    fn split_then_merge(&mut self, index: usize) -> bool {
        let (plan, fit) = (self.plan, &self.fits[index].fit);
        let starts = plan.split_starts(fit, true, &mut self.memory, &mut self.random);
        let above = plan.best_of(starts, &fit.likelihood, fit.bound, Some(fit));
        above.is_some_and(|above| self.challenge(index, plan.merge_starts(&above), above.lineage()))
    }
}
