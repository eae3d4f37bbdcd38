//! One search: a fit for each number of blocks, improved by splits from below and merges from above.

use super::{is_degenerate, Finished, Plan};
use crate::numeric::{Random, Table};

use crate::vem::Fit;

/// A block that gains less than this is left empty. It would only halve another block at random,
/// and labels from such halves are noise.
const LEAST_GAIN_OF_A_BLOCK: f64 = 0.2;

const SPLIT: usize = 0;
const MERGE: usize = 1;

struct Rung<'a> {
    fit: Fit<'a>,
    /// Whether `fit` has changed since it was last finished.
    changed: bool,
    /// Whether `fit` is still to be split, and merged, in this pass.
    untried: [bool; 2],
    best: Option<Finished>,
}

pub struct Ladder<'a> {
    plan: &'a Plan<'a>,
    restart: usize,
    random: Random,
    rungs: Vec<Rung<'a>>,
}

impl<'a> Ladder<'a> {
    pub fn new(plan: &'a Plan<'a>, restart: usize, random: Random) -> Ladder<'a> {
        Ladder { plan, restart, random, rungs: Vec::new() }
    }

    /// The best finished fit for each target.
    pub fn run(mut self) -> Vec<Finished> {
        let (plan, count) = (self.plan, self.plan.rungs.len());
        for index in 0..count {
            let fit = self.first_fit(index);
            self.rungs.push(Rung { fit, changed: true, untried: [true; 2], best: None });
            plan.advance();
        }
        self.finish();
        for _ in 0..plan.settings.passes {
            self.pass();
            self.finish();
        }
        let targets = plan.rungs.iter().map(|rung| rung.1);
        let mut found: Vec<_> =
            targets.zip(self.rungs).filter_map(|(target, rung)| target.zip(rung.best)).collect();
        found.sort_by_key(|(target, _)| *target);
        found.into_iter().map(|(_, best)| best).collect()
    }

    /// Merges downward, then splits upward; again, from the fits that this has changed.
    fn pass(&mut self) {
        let (settings, count) = (self.plan.settings, self.rungs.len());
        self.rungs.iter_mut().for_each(|rung| rung.untried = [true; 2]);
        for round in 0..self.plan.rounds() {
            if settings.backward {
                (0..count).rev().for_each(|index| self.improve_from_above(index));
            }
            for index in 0..count {
                if settings.forward {
                    self.improve_from_below(index);
                }
                if round == 0 {
                    self.plan.advance();
                }
            }
        }
    }

    /// Whether this rung's fit is still to be split or merged; from now on it is not.
    fn take_turn(&mut self, index: usize, step: usize) -> bool {
        std::mem::take(&mut self.rungs[index].untried[step])
    }

    fn first_fit(&mut self, index: usize) -> Fit<'a> {
        let (plan, (blocks, target)) = (self.plan, self.plan.rungs[index]);
        let likelihood = match self.rungs.last() {
            Some(rung) => rung.fit.likelihood.restarted(),
            None => plan.model.stand_in().unwrap_or_else(|| plan.model.likelihood()),
        };
        if let Some(start) = target.and_then(|target| plan.targets[target].start.as_ref()) {
            return Fit::new(plan.model.network, start.clone(), likelihood, plan.precision());
        }
        let below = self.with_blocks(blocks - 1).map(|below| &self.rungs[below].fit);
        let mut starts =
            below.map_or(Vec::new(), |fit| plan.split_starts(fit, false, &mut self.random));
        if starts.is_empty() || !plan.settings.chain_only {
            starts.extend(plan.spectral_starts(blocks, self.restart, &mut self.random));
        }
        let best = plan.race(starts, &*likelihood, f64::NEG_INFINITY).expect("any fit beats none");
        below
            .filter(|fit| best.bound < fit.bound + LEAST_GAIN_OF_A_BLOCK)
            .map_or(best, |fit| plan.padded(fit))
    }

    /// The best rung so far with this many blocks.
    fn with_blocks(&self, blocks: usize) -> Option<usize> {
        let found = (0..self.rungs.len()).filter(|&index| self.rungs[index].fit.blocks() == blocks);
        found.max_by(|&a, &b| self.rungs[a].fit.bound.total_cmp(&self.rungs[b].fit.bound))
    }

    fn challenge(&mut self, index: usize, starts: Vec<Table>) -> bool {
        let fit = &self.rungs[index].fit;
        let winner = self.plan.race(starts, &*fit.likelihood, fit.bound + self.plan.precision());
        winner.map(|fit| self.replace(index, fit)).is_some()
    }

    fn replace(&mut self, index: usize, fit: Fit<'a>) {
        let rung = &mut self.rungs[index];
        (rung.fit, rung.changed, rung.untried) = (fit, true, [true; 2]);
    }

    fn improve_from_below(&mut self, index: usize) {
        let Some(below) = self.with_blocks(self.rungs[index].fit.blocks() - 1) else { return };
        if self.take_turn(below, SPLIT) && !self.in_degenerate_run(index) {
            let starts = self.plan.split_starts(&self.rungs[below].fit, false, &mut self.random);
            self.challenge(index, starts);
            if self.rungs[index].fit.bound + self.plan.precision() < self.rungs[below].fit.bound {
                self.replace(index, self.plan.padded(&self.rungs[below].fit));
            }
        }
    }

    fn improve_from_above(&mut self, index: usize) {
        let blocks = self.rungs[index].fit.blocks();
        match self.with_blocks(blocks + 1) {
            _ if blocks == 1 => {}
            Some(above) => {
                if self.take_turn(above, MERGE) {
                    self.challenge(index, self.plan.merge_starts(&self.rungs[above].fit));
                }
            }
            None => {
                self.regrow(index);
                _ = (1..blocks)
                    .all(|_| self.take_turn(index, SPLIT) && self.split_then_merge(index))
            }
        }
    }

    /// Blocks that only halve others at random also cut up whatever small block is still hidden, so
    /// that no split finds it. This merges them all away, and splits back up.
    fn regrow(&mut self, index: usize) {
        let (plan, blocks) = (self.plan, self.rungs[index].fit.blocks());
        if self.with_blocks(blocks - 1).is_some() {
            return;
        }
        let Some(mut fit) = plan.pruned(&self.rungs[index].fit) else { return };
        while fit.blocks() < blocks {
            let starts = plan.split_starts(&fit, false, &mut self.random);
            let split = plan.race(starts, &*fit.likelihood, fit.bound + LEAST_GAIN_OF_A_BLOCK);
            fit = split.unwrap_or_else(|| plan.padded(&fit));
        }
        if fit.bound > self.rungs[index].fit.bound {
            self.replace(index, fit);
        }
    }

    /// Makes the missing rung above, and merges back down from it.
    fn split_then_merge(&mut self, index: usize) -> bool {
        let (plan, fit) = (self.plan, &self.rungs[index].fit);
        let above =
            plan.race(plan.split_starts(fit, true, &mut self.random), &*fit.likelihood, fit.bound);
        above.is_some_and(|above| self.challenge(index, plan.merge_starts(&above)))
    }

    fn in_degenerate_run(&self, index: usize) -> bool {
        let degenerate = |rung: &Rung| is_degenerate(rung.fit.state.tau());
        let run = self.plan.settings.degenerate_run;
        run.is_some_and(|run| {
            index >= run && self.rungs[index - run..=index].iter().all(degenerate)
        })
    }

    fn finish(&mut self) {
        let Plan { model, settings, .. } = self.plan;
        for (rung, (_, target)) in self.rungs.iter_mut().zip(&self.plan.rungs) {
            if !std::mem::take(&mut rung.changed) || target.is_none() {
                continue;
            }
            let finished = if model.stand_in().is_some() {
                Finished::new(
                    model,
                    &mut Fit::from_state(rung.fit.state.clone(), model.likelihood(), 0.0),
                    settings,
                )
            } else {
                Finished::new(model, &mut rung.fit, settings)
            };
            rung.best = Some(match rung.best.take() {
                Some(best) => best.better(finished),
                None => finished,
            });
        }
    }
}
