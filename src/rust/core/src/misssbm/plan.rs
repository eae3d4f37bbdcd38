//! What the restarts of a path share: which fits to make, from which starts, and how hard to try.
//!
//! Each restart is a whole search of its own, and each keeps its best finished fit after every
//! pass. So more restarts or more passes can only raise the bound, and threads cannot change it.

use rayon::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};

use super::memory::Memory;
use super::path::Path;
use super::{MissModel, ScoredEstimate};
use crate::infer::em::{Fit, Likelihood};
use crate::limits::{CHEAP_SWEEP, FEW_BLOCKS, SMALL_WORK};
use crate::model::law::Bernoulli;
use crate::model::pairs::Memberships;
use crate::model::{Estimate, Model, Settings};
use crate::numeric::{random_for, Random, Table};
use crate::parallel;
use crate::search::start::Spectra;
use crate::search::{all_split, merge_losses, padded, with_merge, Splitter};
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

impl Default for Control {
    fn default() -> Control {
        Control {
            settings: Settings::default(),
            passes: 1,
            forward: true,
            backward: true,
            polish: true,
            most_merges: 30,
            degenerate_run: Some(2),
            chain_only: false,
        }
    }
}

/// One fit to be found.
pub struct Target {
    pub blocks: usize,
    /// Memberships to start from, in place of the search's own starts.
    pub start: Option<Memberships>,
}

pub struct Plan<'a> {
    pub model: &'a Model<'a>,
    pub targets: &'a [Target],
    pub control: &'a Control,
    /// The size of each fit, the smaller first, and its target if it has one.
    pub fits: Vec<(usize, Option<usize>)>,
    pub spectra: Spectra<'a>,
    small: bool,
    /// How many starts of one kind a fit can afford.
    most_starts: usize,
}

impl<'a> Plan<'a> {
    fn new(model: &'a Model<'a>, targets: &'a [Target], control: &'a Control) -> Plan<'a> {
        let small = model.sweep_work(1) < SMALL_WORK;
        let mut fits: Vec<_> = targets
            .iter()
            .enumerate()
            .map(|(index, target)| (target.blocks, Some(index)))
            .collect();
        let highest =
            targets.iter().filter(|it| it.start.is_none()).map(|it| it.blocks).fold(0, usize::max);
        let steps =
            (1..highest).filter(|&blocks| targets.iter().all(|target| target.blocks != blocks));
        fits.extend(steps.filter(|_| small && highest <= MOST_STEPS).map(|blocks| (blocks, None)));
        fits.sort_unstable();
        let mut spectra = Spectra::new(model, control.settings.seed);
        if highest > 1 {
            let embeddings = spectra.of_terms(highest);
            spectra = spectra.with(highest, embeddings);
        }
        let most_starts = ((SMALL_WORK / model.sweep_work(1)) as usize).clamp(2, 5);
        Plan { model, targets, control, fits, spectra, small, most_starts }
    }

    pub fn advance(&self) {
        task::advance(usize::from(self.control.settings.reports_progress));
    }

    /// Times that a pass goes down and up the path, each time from the fits that the last changed.
    pub fn rounds(&self) -> usize {
        1 + usize::from(self.most_starts > 2)
    }

    /// How many starts of one kind a fit of this size gets. The fewer the blocks, the further apart
    /// their optima lie, so a fixed number of blocks is shared out among the starts.
    pub fn breadth(&self, blocks: usize) -> usize {
        (2 * FEW_BLOCKS).div_ceil(blocks.max(1)).clamp(2, self.most_starts)
    }

    /// The best splits of a fit. With `to_merge`, a large network gets only those that might pay for the cheapest merge.
    pub fn split_starts(
        &self,
        fit: &Fit,
        to_merge: bool,
        memory: &mut Memory,
        random: &mut Random,
    ) -> Vec<Memberships> {
        let cheapest = (to_merge && !self.small).then(|| merge_losses(&fit.state, &[&Bernoulli]));
        let needed =
            cheapest.and_then(|all| all.first().map(|it| 0.5 * it.0)).unwrap_or(f64::NEG_INFINITY);
        let found = memory.best_splits(
            &Splitter::of_state(&fit.state, vec![&Bernoulli]),
            (needed, self.breadth(fit.blocks() + 1)),
            random,
        );
        found.chunks(1).map(|split| all_split(fit.state.memberships(), split)).collect()
    }

    pub fn merge_starts(&self, fit: &Fit) -> Vec<Memberships> {
        let merges = merge_losses(&fit.state, &[&Bernoulli]).into_iter();
        merges
            .take(self.breadth(fit.blocks() - 1).min(self.control.most_merges))
            .map(|(_, pair)| with_merge(fit.state.memberships(), pair))
            .collect()
    }

    /// The best fit from these starts, if its bound passes `rival`. They were made from the fit `from`, if any.
    pub fn best_of(
        &self,
        starts: Vec<Memberships>,
        like: &Likelihood,
        rival: f64,
        from: Option<&Fit>,
    ) -> Option<Fit<'a>> {
        let found = self.model.best_of(
            starts,
            like,
            (&self.control.settings, self.control.polish),
            rival,
        )?;
        Some(found.descended_from(&from.map_or_else(Vec::new, Fit::lineage)))
    }

    /// The same fit with one more block, which is empty.
    pub fn padded(&self, fit: &Fit) -> Fit<'a> {
        let tau = padded(fit.state.memberships(), &fit.shape().moved(0, 1));
        self.model.fit(tau, &fit.likelihood, self.model.precision()).descended_from(&fit.lineage())
    }
}

/// The best fit found for each target, in their order.
pub fn search(model: &MissModel, targets: &[Target], control: &Control) -> Vec<ScoredEstimate> {
    parallel::map(search_path(model, targets, control), |fit| model.scored(fit))
}

pub(super) fn search_path(
    whole: &MissModel,
    targets: &[Target],
    control: &Control,
) -> Vec<Estimate> {
    let Settings { restarts, seed, reports_progress, .. } = control.settings;
    let model = &whole.model;
    let blocks = targets.iter().map(|target| target.blocks);
    let held: Vec<usize> = blocks.clone().chain([blocks.max().unwrap_or(1); 2]).collect();
    whole.require_room(
        held.repeat(restarts.unwrap_or(1).min(rayon::current_num_threads())).into_iter(),
    );
    let plan = Plan::new(model, targets, control);
    // Restarts come in pairs: one for each further sweep that the limit has room for.
    let spare_sweeps = (CHEAP_SWEEP / model.sweep_work(1) - 1.0) as usize;
    let restarts = restarts.unwrap_or(if plan.small { 2 * spare_sweeps.clamp(1, 4) } else { 1 });
    task::plan(restarts * plan.fits.len() * (1 + control.passes) * usize::from(reports_progress));
    let run = |restart| Path::new(&plan, restart, random_for(seed, restart + 1)).run();
    let keep_best = |a: Vec<Estimate>, b: Vec<Estimate>| {
        a.into_iter().zip(b).map(|(a, b)| if b.bound > a.bound { b } else { a }).collect()
    };
    (0..restarts)
        .into_par_iter()
        .with_max_len(1)
        .map(run)
        .reduce_with(keep_best)
        .unwrap_or_default()
}

/// EM from each of these memberships, with no search.
pub fn refit(whole: &MissModel, starts: Vec<Table>, settings: &Settings) -> Vec<ScoredEstimate> {
    whole.require_room(starts.iter().map(Table::columns));
    task::plan(starts.len());
    parallel::map(starts, |tau| {
        let model = &whole.model;
        let found = model.finished(&mut model.fit(tau.into(), &model.likelihood, 1e-4), settings);
        task::advance(1);
        whole.scored(found)
    })
}
