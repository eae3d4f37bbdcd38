//! What the restarts of a path share: which fits to make, from which starts, and how hard to try.
//!
//! Each restart is a whole search of its own, and each keeps its best finished fit after every
//! pass. So more restarts or more passes can only raise the bound, and threads cannot change it.

use rayon::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};

use super::path::Path;
use super::MissModel;
use crate::limits::{CHEAP_SWEEP, SMALL_WORK};
use crate::model::pairs::Memberships;
use crate::model::{Estimate, Model, Settings};
use crate::search::start::Spectra;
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
    // Restarts come in pairs: one for each further sweep that the limit has room for.
    let spare_sweeps = (CHEAP_SWEEP / work - 1.0) as usize;
    let restarts = restarts.unwrap_or(if small { 2 * spare_sweeps.clamp(1, 4) } else { 1 });
    task::plan(restarts * targets.len() * (1 + control.passes) * usize::from(reports_progress));

    let plan = Plan { model, targets, asked: sizes.len(), control, spectra, small, most_starts };
    let keep_best = |a: Vec<Estimate>, b: Vec<Estimate>| {
        a.into_iter().zip(b).map(|(a, b)| if b.bound > a.bound { b } else { a }).collect()
    };
    let found = (0..restarts).into_par_iter().with_max_len(1).map(|it| Path::run(&plan, it));
    found.reduce_with(keep_best).unwrap_or_default()
}
