//! The search on hard labels, where a move costs only its node's pairs however many blocks there are.

use std::cell::OnceCell;

use super::improve::{Merges, Refiner, SLACK, SWEEP_GAIN};
use super::multilevel::Multilevel;
use super::split::{Split, Splitter};
use crate::infer::hard::Partition;
use crate::limits::{MANY_BLOCKS, SMALL_WORK};
use crate::model::pairs::Memberships;
use crate::model::prior::paired;
use crate::model::{Model, Settings};
use crate::numeric::Random;
use crate::task;

/// Networks that close this share of their short walks have small blocks, so those are agglomerated
/// from the bottom up at once.
const CLUSTERED: f64 = 0.005;

pub struct Hard<'a> {
    model: &'a Model<'a>,
    reports_progress: bool,
    /// No set gets more blocks.
    most: usize,
    pub one_block: Partition<'a>,
    /// See `Network::closure`.
    closure: f64,
    /// Made when blocks first prove to be small or many.
    multilevel: OnceCell<Multilevel>,
}

impl<'a> Hard<'a> {
    pub fn new(model: &'a Model<'a>, most: usize, settings: &Settings) -> Hard<'a> {
        let one_block = Partition::new(model, model.network.sets().owners(), None);
        let closure = if model.counts_events() { model.network.closure() } else { 0.0 };
        let (reports_progress, multilevel) = (settings.reports_progress, OnceCell::new());
        Hard { model, most, reports_progress, one_block, closure, multilevel }
    }

    fn multilevel(&self) -> &Multilevel {
        self.multilevel.get_or_init(|| Multilevel::new(self.model, self.closure))
    }

    pub fn is_clustered(&self) -> bool {
        self.closure > CLUSTERED
    }

    /// Labels from the bottom up.
    pub fn agglomerated(&self, random: &mut Random) -> Partition<'a> {
        let starts = self.multilevel().agglomerated(self.most, random).into_iter();
        let found = starts.map(|labels| Partition::new(self.model, labels, None));
        found.reduce(Partition::or).expect("a start")
    }

    fn gain(&self, evidence: f64) -> f64 {
        (evidence - self.one_block.evidence).max(0.0)
    }

    /// Lets the `changed` nodes move, and then their partners.
    pub fn settled(
        &self,
        mut found: Partition<'a>,
        changed: impl Fn(usize) -> bool,
    ) -> Partition<'a> {
        let awake = (0..found.tau.nodes()).map(changed).collect();
        found.settle(awake, 0.2 + SWEEP_GAIN * self.gain(found.evidence));
        if self.reports_progress {
            task::report(found.blocks(), self.gain(found.evidence));
        }
        found
    }
}

impl<'a> Refiner for Hard<'a> {
    type Fit = Partition<'a>;

    fn memberships(fit: &Self::Fit) -> &Memberships {
        &fit.tau
    }

    fn evidence(fit: &Self::Fit) -> f64 {
        fit.evidence
    }

    fn refined(&self, starts: Vec<Memberships>) -> Self::Fit {
        let settled = |tau: Memberships| {
            self.settled(Partition::new(self.model, tau.labels(), None), |_| true)
        };
        starts.into_iter().map(settled).reduce(Partition::or).expect("a start")
    }

    fn merges(&self, fit: &Self::Fit, all: bool) -> Merges {
        fit.merges().into_iter().filter(|merge| all || merge.0 > -SLACK).collect()
    }

    fn merged(&self, fit: &Self::Fit, merges: Merges, most: usize) -> Self::Fit {
        let kept = paired(merges, fit.blocks(), most);
        let mut changed = vec![false; fit.blocks()];
        for (block, &into) in kept.iter().enumerate().filter(|(block, into)| block != *into) {
            (changed[block], changed[into]) = (true, true);
        }
        self.settled(fit.merged(kept), |node| changed[fit.label(node)])
    }

    fn splits(&self, fit: &Self::Fit, forced: bool, random: &mut Random) -> Vec<Split> {
        let terms = fit.sums.iter().zip(fit.laws.iter().map(|it| &**it)).collect();
        let needed = if forced { 0.0 } else { fit.block_cost() };
        Splitter { tau: &fit.tau, terms }.best_of_each(needed, random)
    }

    fn split(&self, fit: &Self::Fit, splits: &[Split]) -> Self::Fit {
        let (mut labels, mut origins) = (fit.tau.labels(), Vec::from_iter(0..fit.blocks()));
        for split in splits {
            split.movers().for_each(|node| labels[node] = origins.len());
            origins.push(split.block);
        }
        self.settled(fit.relabelled(labels, &origins), |_| true)
    }

    fn regrouped(&self, fit: &Self::Fit, spare: usize, random: &mut Random) -> Option<Self::Fit> {
        if self.multilevel.get().is_none() && !self.is_clustered() {
            let many = fit.blocks() > MANY_BLOCKS && self.model.counts_events();

            return many.then(|| self.settled(self.agglomerated(random), |_| true));
        }
        let [labels, origins] = self.multilevel().regrouped(fit.tau.hard(), spare, random);
        Some(self.settled(fit.relabelled(labels, &origins), |_| true))
    }

    /// Their prior is flat, so they would undo the small blocks that a hierarchy supports.
    fn regroupings(&self, fit: &Self::Fit) -> usize {
        let suits = fit.tree.levels.is_empty() && self.model.sweep_work(1) < SMALL_WORK;
        if suits {
            2
        } else {
            usize::from(!self.is_clustered())
        }
    }

    fn tidy(&self, fit: &mut Self::Fit) {
        fit.mend_tree();
    }

    fn least_filled(&self, first: f64, _: f64) -> f64 {
        first - SWEEP_GAIN * self.gain(first)
    }
}
