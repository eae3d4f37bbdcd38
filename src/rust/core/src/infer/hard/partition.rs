//! Hard labels with their statistics, their tree and their evidence.

use std::sync::Arc;

use crate::data::Shape;
use crate::model::labels::proportions::{label_evidence, label_occam_factor};
use crate::model::law::{raised, AnyLaw};
use crate::model::pairs::{Memberships, Sums, Tally, REST, TOTAL};
use crate::model::prior::{each_once, renumber, BlockMatrix, Counts, PriorGradient, Tree, Unit};
use crate::model::Model;
use crate::numeric::{scalars, Table};

/// A tree is grown anew when the number of blocks has changed by this factor.
const REGROWTH: f64 = 1.4;

/// Outside a chain, no block is empty, and blocks are in the order of their modes and then of the tree, so that the cells
/// that have edges lie together.
#[derive(Clone)]
pub struct Partition<'a> {
    pub(super) model: &'a Model<'a>,
    pub tau: Memberships,
    /// One for each term.
    pub sums: Vec<Sums<'a>>,
    pub laws: Vec<Arc<dyn AnyLaw>>,
    /// See `AnyLaw::family_gain`.
    family_gain: f64,
    pub matrix: BlockMatrix,
    pub tree: Tree,
    /// The number of blocks for which that was last grown.
    grown_for: usize,
    /// Node effects count as known.
    pub evidence: f64,
}

impl<'a> Partition<'a> {
    /// The labels need not use every number. With no tree, one is grown.
    pub fn new(model: &'a Model<'a>, mut labels: Vec<usize>, tree: Option<Tree>) -> Partition<'a> {
        let (network, used) = (model.network, renumber(&mut labels));
        // Numbers follow the first use, so each set's blocks end with the highest of its labels.
        let end =
            |set: usize| labels[network.sets().range(set)].iter().max().map_or(0, |it| it + 1);
        let shape = network.sets().map(|set, _| end(set) - labels[network.sets().range(set).start]);
        let tree = tree.map(|tree| tree.following(&used));
        Partition::of_blocks(model, shape, &labels, tree).merged((0..used.len()).collect())
    }

    /// The same with the blocks as they are numbered, empty ones included.
    pub(super) fn of_blocks(
        model: &'a Model,
        shape: Shape,
        labels: &[usize],
        tree: Option<Tree>,
    ) -> Self {
        let (grown_for, tau) = (shape.total(), Memberships::of_labels(shape, labels));
        let sizes = tau.sums(|_| 1.0);
        let mut tallies = Vec::from_iter(model.terms.iter().map(|it| Tally::new(it.clone(), &tau)));
        tallies.iter_mut().for_each(|tally| tally.recount(&tau, &sizes));
        let scorers = model.likelihood.laws().iter().map(|law| law.scorer().0).collect();
        let matrix =
            BlockMatrix::of_tallies(&tallies, scorers, &scalars(&sizes)[..grown_for], &tau.shape);
        let grown = || Tree::grown(&Counts::pooled(&counts(model, &matrix, &tau.shape)));
        let tree = tree.or_else(|| model.counts_events().then(grown)).unwrap_or_default();
        let (sums, (laws, family_gain, evidence)) =
            (tallies.into_iter().map(|it| it.sums).collect(), Default::default());
        Partition { model, tau, sums, laws, family_gain, matrix, tree, grown_for, evidence }
    }

    #[inline(always)]
    pub(super) fn read(&self, node: usize, unit: &mut Unit) {
        for (sums, [totals, rests]) in self.sums.iter().zip(&mut unit.rows) {
            let width = totals.len() / self.matrix.sides;
            let weight = sums.statistics.composite.weight;
            for (side, (totals, rests)) in
                totals.chunks_mut(width).zip(rests.chunks_mut(width)).enumerate()
            {
                sums.read(&self.tau, side, node, totals, rests);
            }
            if weight != 1.0 {
                totals.iter_mut().chain(rests).for_each(|lane| *lane = *lane * weight);
            }
        }
    }

    pub fn blocks(&self) -> usize {
        self.matrix.blocks()
    }

    pub fn shape(&self) -> &Shape {
        &self.tau.shape
    }

    #[inline(always)]
    pub fn label(&self, node: usize) -> usize {
        self.tau.hard()[node] as usize
    }

    /// Other labels, each of whose blocks takes the place in the tree of one of these.
    pub fn relabelled(&self, labels: Vec<usize>, origins: &[usize]) -> Partition<'a> {
        let found = Partition::new(self.model, labels, Some(self.tree.following(origins)));
        Partition { grown_for: self.grown_for, ..found }
    }

    pub(super) fn counts(&self) -> Vec<Counts> {
        counts(self.model, &self.matrix, self.shape())
    }

    /// For each of those terms. Only if `even` can the prior favour cells of one rate.
    pub(super) fn gradients(&self, even: bool) -> Vec<(usize, PriorGradient)> {
        let of_term = |counts: Counts| {
            self.tree.gradient(&if even { self.tree.best_variant(&counts) } else { counts })
        };
        std::iter::zip(self.model.counting_terms(), self.counts().into_iter().map(of_term))
            .collect()
    }

    /// Fits what the laws' cells share, and returns the sum of the laws' constants.
    pub(super) fn fit_shared(&mut self) -> f64 {
        let mut constants = 0.0;
        (self.laws, self.family_gain) = (Vec::new(), 0.0);
        for (at, law) in self.model.likelihood.laws().into_iter().enumerate() {
            let (composite, directed) = (self.model.terms[at].composite, self.matrix.sides == 2);
            // A law of events shares nothing, so its tables are not worth making.
            let once = [TOTAL, REST].map(|statistic| match law.nature().counts_events {
                true => Table::zeros(0, 0),
                false => each_once(&self.matrix.table(at, statistic), directed),
            });
            let unweighted = once.each_ref().map(|cells| cells.map(|it| it / composite.weight));
            let law = law.fitted_to(unweighted.each_ref().map(Table::lanes));
            let (scorer, constant) = law.scorer();
            self.matrix.terms[at].scorer = raised(scorer, composite.power);
            constants += composite.scale() * constant;
            self.family_gain += composite.power * law.family_gain(&once);
            self.laws.push(law);
        }
        constants
    }

    pub(super) fn evaluate(&mut self) {
        self.evidence = label_evidence(&self.matrix.sizes, &self.matrix.modes) + self.fit_shared();
        self.evidence += self.matrix.value() + self.family_gain;
        self.evidence += self.tree.shared_log_prior(&self.counts());
    }

    /// Improves the tree. It also grows another if the number of blocks has changed much since the last.
    pub fn mend_tree(&mut self) {
        let change = self.blocks() as f64 / self.grown_for as f64;
        let anew = change.max(1.0 / change) > REGROWTH;
        if anew {
            self.grown_for = self.blocks();
        }
        if self.model.counts_events() {
            let terms = self.counts();
            let (counts, before) = (Counts::pooled(&terms), self.tree.shared_log_prior(&terms));
            let grown = (anew || self.tree.levels.is_empty()).then(|| Tree::grown(&counts));
            let trees = grown.into_iter().chain([self.tree.clone().refined(&counts)]);
            let scored = trees.map(|tree| (tree.shared_log_prior(&terms), tree));
            let scored = [(before, std::mem::take(&mut self.tree))].into_iter().chain(scored);
            let (after, tree) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a tree");
            (self.tree, self.evidence) = (tree, self.evidence + after - before);
        }
    }

    /// Merges with about their gains in the evidence. The block that stays comes first.
    pub fn merges(&self) -> Vec<(f64, [usize; 2])> {
        if self.model.counts_events() {
            return self.matrix.scored_merges(&self.gradients(true));
        }
        self.matrix.merge_gains(self.matrix.all_merges())
    }

    /// The partition in which each block has gone into the one that `kept` gives for it.
    pub fn merged(&self, mut kept: Vec<usize>) -> Partition<'a> {
        let mut order = renumber(&mut kept.clone());
        order.sort_by_cached_key(|&block| (self.matrix.modes[block], self.tree.path(block)));
        let mut position = vec![0; self.blocks()];
        order.iter().enumerate().for_each(|(at, &block)| position[block] = at);
        kept.iter_mut().for_each(|block| *block = position[*block]);
        let labels: Vec<usize> =
            self.tau.hard().iter().map(|&block| kept[block as usize]).collect();
        let modes = &self.matrix.modes;
        let shape = self.shape().map(|set, _| order.iter().filter(|&&it| modes[it] == set).count());
        let tau = Memberships::of_labels(shape, &labels);
        let (matrix, tree) = (self.matrix.joined(&kept), self.tree.following(&order));
        let sums = self.model.terms.iter().map(|term| Sums::new(term.clone(), &tau)).collect();
        let mut merged = Partition { sums, laws: Vec::new(), tau, matrix, tree, ..*self };
        merged.evaluate();
        merged
    }

    /// This one if it has more evidence, and otherwise the other.
    pub fn or(self, other: Partition<'a>) -> Partition<'a> {
        if self.evidence > other.evidence {
            self
        } else {
            other
        }
    }

    /// What the evidence charges for a block on average.
    pub fn block_cost(&self) -> f64 {
        let mut profiled = self.matrix.clone();
        for ((own, law), term) in profiled.terms.iter_mut().zip(&self.laws).zip(&self.model.terms) {
            own.scorer = raised(law.profile(), term.composite.power);
        }
        let of_set = |set| label_occam_factor(&self.matrix.sizes[self.shape().range(set)]);
        let of_priors = self.tree.shared_log_prior(&self.counts()) + self.family_gain;
        let of_labels: f64 = self.shape().sets().map(of_set).sum();
        (profiled.value() - self.matrix.value() + of_labels - of_priors) / self.blocks() as f64
    }
}

/// Those of the terms that count events.
fn counts(model: &Model, matrix: &BlockMatrix, shape: &Shape) -> Vec<Counts> {
    let cells = |term: usize| [TOTAL, REST].map(|at| matrix.table(term, at));
    let of_term = |term| Counts::of_term(cells(term), &model.terms[term], shape);
    model.counting_terms().into_iter().map(of_term).collect()
}
