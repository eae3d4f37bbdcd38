//! The path: a fit for each number of blocks, improved by splits from below and merges from above.
//!
//! Each restart is a whole path of its own, and each keeps its best finished fit after every
//! pass. So more restarts or more passes can only raise the bound, and threads cannot change it.

use std::{collections::BTreeMap, mem::take};

use rayon::prelude::*;

use super::{starts::Starts, MissModel};
use crate::infer::em::{Fit, History, Likelihood};
use crate::limits::{CHEAP_SWEEP, SMALL_WORK};
use crate::model::{pairs::Memberships, Estimate, Model, Settings};
use crate::search::{padded, start::Spectra, without_needless, LEAST_GAIN_OF_A_BLOCK};
use crate::task;

/// The path fits the sizes under those asked for only if there are at most this many.
const MOST_STEPS: usize = 40;

/// missSBM's settings.
#[derive(Clone, Copy)]
pub struct Control {
    pub settings: Settings,
    /// Passes of merges and splits after the first fits.
    pub passes: usize,
    pub forward: bool,
    pub backward: bool,
    /// Whether candidates get a sweep that lets nodes cross rates of 0 or 1.
    pub polish: bool,
    pub most_merges: usize,
    /// No splits go into a run of this many fits with an empty block.
    pub degenerate_run: Option<usize>,
    /// Whether a fit starts only from splits of a smaller one.
    pub chain_only: bool,
}

/// A number of blocks to fit, and any memberships to start from in place of the search's own starts.
pub type Target = (usize, Option<Memberships>);

/// What the restarts share: which fits to make, from which starts, and how hard to try.
pub struct Plan<'a> {
    pub model: &'a Model<'a>,
    /// The fits that were asked for, and then the steps under them.
    pub targets: Vec<Target>,
    pub asked: usize,
    pub control: &'a Control,
    pub spectra: Spectra<'a>,
    pub small: bool,
    /// How many starts of one kind a fit can afford.
    pub most_starts: usize,
}

/// The best fit found for each target, in their order.
pub fn search_path(
    whole: &MissModel,
    mut targets: Vec<Target>,
    control: &Control,
) -> Vec<Estimate> {
    let Settings { restarts, seed, reports_progress, .. } = control.settings;
    let (model, work) = (&whole.model, whole.model.sweep_work(1));
    let sizes: Vec<usize> = targets.iter().map(|target| target.0).collect();
    let held = [&sizes[..], &[sizes.iter().copied().max().unwrap_or(1); 2]].concat();
    whole.require_room(held.repeat(restarts.unwrap_or(1).min(rayon::current_num_threads())));

    let (small, most_starts) = (work < SMALL_WORK, ((SMALL_WORK / work) as usize).clamp(2, 5));
    let highest = targets.iter().filter(|it| it.1.is_none()).map(|it| it.0).fold(0, usize::max);
    let steps = (1..highest).filter(|it| small && highest <= MOST_STEPS && !sizes.contains(it));
    targets.extend(steps.map(|blocks| (blocks, None)));
    let mut spectra = Spectra::new(model, seed);
    if highest > 1 {
        let embeddings = spectra.of_terms(highest);
        spectra = spectra.with(highest, embeddings);
    }
    // Where starts are cheap, restarts come in pairs: one for each further sweep that the limit has room for.
    let spare_sweeps = (CHEAP_SWEEP / work - 1.0) as usize;
    let restarts =
        restarts.unwrap_or(if most_starts > 2 { 2 * spare_sweeps.clamp(1, 4) } else { 1 });
    task::plan(restarts * targets.len() * (1 + control.passes) * usize::from(reports_progress));

    let plan = Plan { model, targets, asked: sizes.len(), control, spectra, small, most_starts };
    let keep_best = |a: Vec<Estimate>, b: Vec<Estimate>| {
        a.into_iter().zip(b).map(|(a, b)| if b.bound > a.bound { b } else { a }).collect()
    };
    let found = (0..restarts).into_par_iter().with_max_len(1).map(|it| Path::run(&plan, it));
    found.reduce_with(keep_best).unwrap_or_default()
}

/// A fit, and what is still to be done with it as it stands. A flag is taken when that is done.
struct Entry<'a> {
    fit: Fit<'a>,
    to_finish: bool,
    to_split: bool,
    to_merge: bool,
}

fn entry(fit: Fit) -> Entry {
    Entry { fit, to_finish: true, to_split: true, to_merge: true }
}

struct Path<'a> {
    plan: &'a Plan<'a>,
    starts: Starts<'a>,
    /// The smaller first.
    fits: Vec<Entry<'a>>,
}

impl<'a> Path<'a> {
    /// The best finished fit for each target that was asked for.
    fn run(plan: &'a Plan<'a>, restart: usize) -> Vec<Estimate> {
        let mut path = Path { plan, starts: Starts::new(plan, restart), fits: Vec::new() };
        let (settings, mut order) = (&plan.control.settings, Vec::from_iter(0..plan.targets.len()));
        order.sort_by_key(|&target| plan.targets[target].0);
        for (blocks, start) in order.iter().map(|&target| &plan.targets[target]) {
            let fit = path.first_fit(*blocks, start.clone());
            path.fits.push(entry(fit));
            task::advance(settings.reports_progress.into());
        }
        let mut best = BTreeMap::<usize, Estimate>::new();
        for pass in 0..=plan.control.passes {
            if pass > 0 {
                path.pass();
            }
            for (entry, &target) in path.fits.iter_mut().zip(&order) {
                if take(&mut entry.to_finish) && target < plan.asked {
                    let found = plan.model.finished(&mut entry.fit, settings);
                    let earlier = best.remove(&target).filter(|it| it.bound >= found.bound);
                    best.insert(target, earlier.unwrap_or(found));
                }
            }
        }
        best.into_values().collect()
    }

    /// Merges down into the fits, then splits up into them. Where starts are cheap it does so again, from the
    /// fits that this has changed.
    fn pass(&mut self) {
        let (control, count) = (self.plan.control, self.fits.len());
        self.fits.iter_mut().for_each(|it| (it.to_split, it.to_merge) = (true, true));
        for round in 0..=usize::from(self.plan.most_starts > 2) {
            (0..count).rev().filter(|_| control.backward).for_each(|at| self.merge_into(at));
            for index in 0..count {
                if control.forward {
                    self.split_into(index);
                }
                task::advance((round == 0 && control.settings.reports_progress).into());
            }
        }
    }

    fn first_fit(&mut self, blocks: usize, start: Option<Memberships>) -> Fit<'a> {
        let (model, chain_only) = (self.plan.model, self.plan.control.chain_only);
        let like = self.fits.last().map_or(&*model.likelihood, |it| &it.fit.likelihood).restarted();
        if let Some(start) = start {
            return model.fit(start, &like, model.precision());
        }
        let (below, mut best) = (self.with_blocks(blocks - 1), None);
        if let Some(below) = below {
            self.fits[below].to_split = false;
            let (fit, any) = (&self.fits[below].fit, f64::NEG_INFINITY);
            let starts = self.starts.splits(fit, false);
            starts.iter().for_each(|tau| _ = self.starts.is_new(tau));
            best = self.best_of(starts, &like, any).map(|it| it.descended_from(&fit.lineage()));
        } else if chain_only {
            return self.split_up_to(blocks, model.one_block());
        }
        if best.is_none() || !chain_only {
            let starts = self.starts.spectral(blocks);
            starts.iter().for_each(|tau| _ = self.starts.is_new(tau));
            let rival = best.as_ref().map_or(f64::NEG_INFINITY, |best| best.bound);
            best = self.best_of(starts, &like, rival).or(best);
        }
        let (best, below) = (best.expect("any fit beats none"), below.map(|at| &self.fits[at].fit));
        let as_good = below.filter(|fit| best.bound < fit.bound + LEAST_GAIN_OF_A_BLOCK);
        as_good.map_or(best, |fit| self.padded(fit))
    }

    /// The best fit so far of this size.
    fn with_blocks(&self, blocks: usize) -> Option<usize> {
        let found = (0..self.fits.len()).filter(|&index| self.fits[index].fit.blocks() == blocks);
        found.max_by(|&a, &b| self.fits[a].fit.bound.total_cmp(&self.fits[b].fit.bound))
    }

    /// The best fit from these starts, if its bound passes `rival`.
    fn best_of(&self, starts: Vec<Memberships>, like: &Likelihood, rival: f64) -> Option<Fit<'a>> {
        let Plan { model, control, .. } = self.plan;
        model.best_of(starts, like, (&control.settings, control.polish), rival)
    }

    /// The same fit with one more block, which is empty.
    fn padded(&self, fit: &Fit) -> Fit<'a> {
        let model = self.plan.model;
        let tau = padded(fit.state.memberships(), &fit.shape().moved(0, 1));
        model.fit(tau, &fit.likelihood, model.precision()).descended_from(&fit.lineage())
    }

    /// Replaces a fit by the best from these starts, if that is better.
    fn challenge(&mut self, index: usize, mut starts: Vec<Memberships>, lineage: History) -> bool {
        let fit = &self.fits[index].fit;
        self.starts.is_new(fit.state.memberships());
        starts.retain(|tau| self.starts.is_new(tau));
        let winner = self.best_of(starts, &fit.likelihood, fit.bound + self.plan.model.precision());
        winner.map(|fit| self.fits[index] = entry(fit.descended_from(&lineage))).is_some()
    }

    fn split_into(&mut self, index: usize) {
        let Some(below) = self.with_blocks(self.fits[index].fit.blocks() - 1) else { return };
        let degenerate = |entry: &&Entry| entry.fit.state.memberships().is_degenerate();
        let run = || self.fits[..=index].iter().rev().take_while(degenerate).count();
        let stops = self.plan.control.degenerate_run.is_some_and(|most| run() > most);
        if !stops && take(&mut self.fits[below].to_split) {
            let starts = self.starts.splits(&self.fits[below].fit, false);
            self.challenge(index, starts, self.fits[below].fit.lineage());
            let below = &self.fits[below].fit;
            if self.fits[index].fit.bound + self.plan.model.precision() < below.bound {
                self.fits[index] = entry(self.padded(below));
            }
        }
    }

    /// A fit that has none above it makes one for a moment.
    fn merge_into(&mut self, index: usize) {
        let blocks = self.fits[index].fit.blocks();
        let above = self.with_blocks(blocks + 1);
        if let Some(above) = above.filter(|&at| blocks > 1 && take(&mut self.fits[at].to_merge)) {
            let above = &self.fits[above].fit;
            self.challenge(index, self.starts.merges(above), above.lineage());
        } else if above.is_none() && blocks > 1 {
            if self.with_blocks(blocks - 1).is_none() {
                self.regrow(index);
            }
            (1..blocks)
                .all(|_| take(&mut self.fits[index].to_split) && self.split_then_merge(index));
        }
    }

    /// Blocks that only halve others at random also cut up whatever small block is still hidden, so
    /// that no split finds it. This merges them all away, and splits back up.
    fn regrow(&mut self, index: usize) {
        let (plan, own) = (self.plan, &self.fits[index].fit);
        if let Some(fewer) = without_needless(plan.model, own, &plan.control.settings) {
            let fit = self.split_up_to(own.blocks(), fewer);
            if fit.bound > self.fits[index].fit.bound {
                self.fits[index] = entry(fit);
            }
        }
    }

    /// Splits one block at a time, and keeps none of the fits on the way.
    fn split_up_to(&mut self, blocks: usize, mut fit: Fit<'a>) -> Fit<'a> {
        while fit.blocks() < blocks {
            let starts = self.starts.splits(&fit, false);
            let split = self.best_of(starts, &fit.likelihood, fit.bound + LEAST_GAIN_OF_A_BLOCK);
            fit = split.map_or_else(|| self.padded(&fit), |it| it.descended_from(&fit.lineage()));
        }
        fit
    }

    /// Makes the missing fit above, and merges back down from it.
    fn split_then_merge(&mut self, index: usize) -> bool {
        let fit = &self.fits[index].fit;
        let starts = self.starts.splits(fit, true);
        let Some(above) = self.best_of(starts, &fit.likelihood, fit.bound) else { return false };
        self.challenge(index, self.starts.merges(&above), [fit.lineage(), above.lineage()].concat())
    }
}
