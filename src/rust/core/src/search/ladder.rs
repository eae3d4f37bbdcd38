//! One search: a fit for each number of blocks, improved by splits from below and merges from above.

use super::{merged, merges, splits, Finished, Settings, Target};
use crate::model::Model;
use crate::numeric::{Random, Table};
use crate::start::Embedding;
use crate::task;
use crate::vem::{Fit, Likelihood, Stopping};

fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().map_or(default, |x| x.parse().unwrap())
}

/// On small networks, the numbers of blocks up to this are fitted as steps to those asked for.
const HIGHEST_STEP: usize = 40;

/// What all restarts share.
pub struct Plan<'a> {
    model: &'a Model<'a>,
    targets: &'a [Target],
    settings: &'a Settings,
    /// The number of blocks of each rung, in increasing order, and its target if it has one.
    rungs: Vec<(usize, Option<usize>)>,
    embedding: Option<Embedding>,
    small: bool,
    pub restarts: usize,
    candidates: usize,
    merges: usize,
    tries: usize,
    gain: f64,
    loosen: usize,
    starts: usize,
}

impl<'a> Plan<'a> {
    pub fn new(model: &'a Model<'a>, targets: &'a [Target], settings: &'a Settings) -> Plan<'a> {
        let network = model.network;
        let per_pair = if model.has_covariates() { 10.0 * network.pairs() } else { 0.0 };
        let work = (network.entries() + 50 * network.nodes()) as f64 + per_pair;
        let small = work < 1e6;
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
        Plan {
            embedding: highest
                .filter(|&blocks| blocks > 1)
                .map(|blocks| model.embedding(blocks, settings.seed)),
            restarts: settings.restarts.unwrap_or(if small { 2 } else { 1 }),
            candidates: knob("CAND", 2.0) as usize,
            merges: knob("MERG", 2.0) as usize,
            tries: knob("TRIES", 4.0) as usize,
            gain: knob("GAIN", 5e-4),
            loosen: knob("LOOSEN", 1.0) as usize,
            starts: knob("STARTS", 1.0) as usize,
            model,
            targets,
            settings,
            rungs,
            small,
        }
    }

    /// The steps that one restart reports.
    pub fn steps(&self) -> usize {
        self.rungs.len() * (1 + 2 * self.settings.passes)
    }
}

struct Rung<'a> {
    fit: Fit<'a>,
    /// Whether `fit` has changed since it was last finished.
    changed: bool,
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
            self.rungs.push(Rung { fit, changed: true, best: None });
            task::advance();
        }
        self.finish();
        for _ in 0..plan.settings.passes {
            for index in (0..count).rev() {
                if plan.settings.backward {
                    self.improve_from_above(index);
                }
                task::advance();
            }
            for index in 0..count {
                if plan.settings.forward && !self.in_degenerate_run(index) {
                    self.improve_from_below(index);
                }
                task::advance();
            }
            self.finish();
        }
        let targets = plan.rungs.iter().map(|rung| rung.1);
        let mut found: Vec<_> =
            targets.zip(self.rungs).filter_map(|(target, rung)| target.zip(rung.best)).collect();
        found.sort_by_key(|(target, _)| *target);
        found.into_iter().map(|(_, best)| best).collect()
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
        let mut starts = Vec::new();
        if let Some(below) = self.with_blocks(blocks - 1) {
            starts = plan.split_starts(&self.rungs[below].fit, &mut self.random);
        }
        if starts.is_empty() || !plan.settings.chain_only {
            for attempt in 0..plan.starts {
                let labels = match &plan.embedding {
                    Some(embedding) if blocks > 1 => embedding.cluster(
                        blocks,
                        (self.restart + attempt) % 2 == 1,
                        &mut self.random,
                    ),
                    _ => vec![0; plan.model.network.nodes()],
                };
                starts.push(Table::indicators(&labels, blocks));
            }
        }
        plan.race(starts, &*likelihood, f64::NEG_INFINITY).expect("any fit beats none")
    }

    /// The best rung so far with this many blocks.
    fn with_blocks(&self, blocks: usize) -> Option<usize> {
        let found = (0..self.rungs.len()).filter(|&index| self.rungs[index].fit.blocks() == blocks);
        found.max_by(|&a, &b| self.rungs[a].fit.bound.total_cmp(&self.rungs[b].fit.bound))
    }

    fn challenge(&mut self, index: usize, starts: Vec<Table>) -> bool {
        let rung = &mut self.rungs[index];
        let winner =
            self.plan.race(starts, &*rung.fit.likelihood, rung.fit.bound + self.plan.precision());
        winner.map(|fit| (rung.fit, rung.changed) = (fit, true)).is_some()
    }

    fn improve_from_below(&mut self, index: usize) {
        if let Some(below) = self.with_blocks(self.rungs[index].fit.blocks() - 1) {
            let starts = self.plan.split_starts(&self.rungs[below].fit, &mut self.random);
            self.challenge(index, starts);
        }
    }

    fn improve_from_above(&mut self, index: usize) {
        let blocks = self.rungs[index].fit.blocks();
        if let Some(above) = self.with_blocks(blocks + 1).filter(|_| blocks > 1) {
            self.challenge(index, self.plan.merge_starts(&self.rungs[above].fit));
        } else {
            (1..blocks).all(|_| self.split_then_merge(index));
        }
    }

    /// Makes the missing rung above, and merges back down from it.
    fn split_then_merge(&mut self, index: usize) -> bool {
        let (plan, fit) = (self.plan, &self.rungs[index].fit);
        let found = splits(&fit.state, plan.tries, &mut self.random);
        // On a large network, go on only if the best split could pay for the cheapest merge.
        let needed = if plan.small { f64::NEG_INFINITY } else { 0.5 * merges(&fit.state)[0].loss };
        let starts = found.iter().take(plan.candidates).filter(|split| split.gain > needed);
        let above = plan.race(
            starts.map(|split| split.apply(fit.state.tau())).collect(),
            &*fit.likelihood,
            fit.bound,
        );
        above.is_some_and(|above| self.challenge(index, plan.merge_starts(&above)))
    }

    fn in_degenerate_run(&self, index: usize) -> bool {
        let degenerate = |rung: &Rung| {
            let mut used = vec![false; rung.fit.blocks()];
            rung.fit.state.tau().labels().into_iter().for_each(|label| used[label] = true);
            used.contains(&false)
        };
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

impl<'a> Plan<'a> {
    /// Differences in the bound smaller than this do not matter to the search.
    fn precision(&self) -> f64 {
        self.gain * self.model.network.nodes() as f64
    }

    fn split_starts(&self, fit: &Fit, random: &mut Random) -> Vec<Table> {
        let found = splits(&fit.state, self.tries, random);
        found.iter().take(self.candidates).map(|split| split.apply(fit.state.tau())).collect()
    }

    fn merge_starts(&self, fit: &Fit) -> Vec<Table> {
        let count = self.merges.min(self.settings.most_merges);
        merges(&fit.state)
            .iter()
            .take(count)
            .map(|merge| merged(fit.state.tau(), merge.blocks))
            .collect()
    }

    /// Runs EM from each start until it settles or falls behind; the best, if it passes `rival`.
    fn race(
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
                for _ in 0..self.loosen {
                    fit.loosen(self.gain);
                }
            }
            let max_iterations = self.settings.max_iterations;
            fit.run(&Stopping {
                max_iterations,
                sweeps: 1,
                gain_per_node: self.gain,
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
