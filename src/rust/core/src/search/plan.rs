//! What the restarts of a search share: which fits to make, from which starts, and how hard to try.

use super::{merged, merges, splits, Settings, Target};
use crate::model::Model;
use crate::numeric::{Random, Table};
use crate::start::Embedding;
use crate::task;
use crate::vem::{Fit, Likelihood, Stopping};

/// Networks are small, or tiny, if a sweep reads fewer entries than this; each node counts as 50.
const SMALL_WORK: f64 = 1e6;
const TINY_WORK: f64 = 2.5e5;

/// Networks get a pair of restarts for each time that their work fits in this, from 1 pair to 4.
const RESTART_WORK: f64 = 3e4;

/// On small networks, the numbers of blocks up to this are fitted as steps to those asked for.
const HIGHEST_STEP: usize = 40;

/// Fits with at most this many blocks have optima far apart: on tiny networks they get more starts.
const FEW_BLOCKS: usize = 5;

/// Differences in the bound under this much for each node do not matter to the search.
const GAIN_PER_NODE: f64 = 5e-4;

pub struct Plan<'a> {
    pub model: &'a Model<'a>,
    pub targets: &'a [Target],
    pub settings: &'a Settings,
    /// The number of blocks of each rung, in increasing order, and its target if it has one.
    pub rungs: Vec<(usize, Option<usize>)>,
    pub restarts: usize,
    embedding: Option<Embedding>,
    small: bool,
    tiny: bool,
}

impl<'a> Plan<'a> {
    pub fn new(model: &'a Model<'a>, targets: &'a [Target], settings: &'a Settings) -> Plan<'a> {
        let network = model.network;
        let per_pair = if model.has_covariates() { 25.0 * network.pairs() } else { 0.0 };
        let work = (network.entries() + 50 * network.nodes()) as f64 + per_pair;
        let small = work < SMALL_WORK;
        let mut rungs: Vec<_> = targets
            .iter()
            .enumerate()
            .map(|(index, target)| (target.blocks, Some(index)))
            .collect();
        let highest = targets
            .iter()
            .filter(|target| target.start.is_none())
            .map(|target| target.blocks)
            .max();
        if let Some(highest) = highest.filter(|&highest| small && highest <= HIGHEST_STEP) {
            let steps =
                (1..highest).filter(|&blocks| targets.iter().all(|target| target.blocks != blocks));
            rungs.extend(steps.map(|blocks| (blocks, None)));
        }
        rungs.sort_unstable();
        let restarts = if small { 2 * ((RESTART_WORK / work) as usize).clamp(1, 4) } else { 1 };
        Plan {
            embedding: highest
                .filter(|&blocks| blocks > 1)
                .map(|blocks| model.embedding(blocks, settings.seed)),
            restarts: settings.restarts.unwrap_or(restarts),
            model,
            targets,
            settings,
            rungs,
            small,
            tiny: work < TINY_WORK,
        }
    }

    pub fn advance(&self) {
        task::advance(usize::from(self.settings.reports_progress));
    }

    /// The steps of progress that one restart reports.
    pub fn steps(&self) -> usize {
        self.rungs.len() * (1 + self.settings.passes) * usize::from(self.settings.reports_progress)
    }

    /// Times that a pass goes down and up the ladder, each time from the fits that the last changed.
    pub fn rounds(&self) -> usize {
        1 + usize::from(self.tiny)
    }

    pub fn precision(&self) -> f64 {
        GAIN_PER_NODE * self.model.network.nodes() as f64
    }

    /// How many starts of one kind a fit with this many blocks gets.
    fn breadth(&self, blocks: usize) -> usize {
        if self.tiny && blocks <= FEW_BLOCKS {
            5
        } else {
            2
        }
    }

    pub fn spectral_starts(
        &self,
        blocks: usize,
        restart: usize,
        random: &mut Random,
    ) -> Vec<Table> {
        let Some(embedding) = self.embedding.as_ref().filter(|_| blocks > 1) else {
            return vec![Table::from_fn(self.model.network.nodes(), 1, |_, _| 1.0)];
        };
        let start = |attempt: usize| {
            Table::indicators(
                &embedding.cluster(blocks, (restart + attempt) % 2 == 1, random),
                blocks,
            )
        };
        (0..self.breadth(blocks) / 2).map(start).collect()
    }

    /// The best splits of a fit. With `to_merge`, a large network gets only those that might pay
    /// for the cheapest merge.
    pub fn split_starts(&self, fit: &Fit, to_merge: bool, random: &mut Random) -> Vec<Table> {
        let needed = if to_merge && !self.small {
            0.5 * merges(&fit.state)[0].loss
        } else {
            f64::NEG_INFINITY
        };
        let found = splits(&fit.state, needed, random).into_iter();
        found
            .take(self.breadth(fit.blocks() + 1))
            .map(|split| split.apply(fit.state.tau()))
            .collect()
    }

    pub fn merge_starts(&self, fit: &Fit) -> Vec<Table> {
        let count = self.breadth(fit.blocks() - 1).min(self.settings.most_merges);
        merges(&fit.state)
            .iter()
            .take(count)
            .map(|merge| merged(fit.state.tau(), merge.blocks))
            .collect()
    }

    /// The fit after every merge that raises its evidence; `None` if there is no such merge.
    pub fn pruned(&self, fit: &Fit) -> Option<Fit<'a>> {
        let mut smaller: Option<Fit> = None;
        loop {
            let last = smaller.as_ref().unwrap_or(fit);
            // No block's parameters cost more than this, and a merge also loses entropy.
            let most_saved = 2.0 * last.blocks() as f64 * self.model.network.pairs().ln();
            let cheapest = merges(&last.state).into_iter().find(|merge| merge.loss < most_saved);
            let trial = cheapest.map(|merge| {
                let tau = merged(last.state.tau(), merge.blocks);
                Fit::new(self.model.network, tau, last.likelihood.restarted(), self.precision())
            });
            match trial.filter(|trial| trial.evidence() > last.evidence()) {
                Some(trial) => smaller = Some(trial),
                None => return smaller,
            }
        }
    }

    /// The same fit with one more block, which is empty.
    pub fn padded(&self, fit: &Fit) -> Fit<'a> {
        let tau = fit.state.tau();
        let wider = Table::from_rows(tau.rows(), fit.blocks() + 1, |node, row| {
            row[..fit.blocks()].copy_from_slice(tau.values(node))
        });
        Fit::new(self.model.network, wider, fit.likelihood.restarted(), self.precision())
    }

    /// Runs EM from each start until it settles or falls behind; the best, if it passes `rival`.
    pub fn race(
        &self,
        starts: Vec<Table>,
        likelihood: &dyn Likelihood,
        mut rival: f64,
    ) -> Option<Fit<'a>> {
        let mut best = None;
        for tau in starts {
            let mut fit =
                Fit::new(self.model.network, tau, likelihood.restarted(), self.precision());
            if self.settings.polish && self.small {
                fit.loosen(GAIN_PER_NODE);
            }
            let max_iterations = self.settings.max_iterations;
            fit.run(&Stopping {
                max_iterations,
                sweeps: 1,
                gain_per_node: GAIN_PER_NODE,
                threshold: f64::INFINITY,
                rival,
            });
            if fit.bound > rival {
                rival = fit.bound;
                best = Some(fit);
            }
        }
        best
    }
}
