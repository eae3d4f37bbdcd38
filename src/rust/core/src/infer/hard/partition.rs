//! Hard labels with their statistics, their tree and their evidence.

use std::sync::Arc;

use crate::data::Shape;
use crate::model::labels::proportions::{label_evidence, label_occam_factor};
use crate::model::law::{raised, AnyLaw};
use crate::model::pairs::{Memberships, Statistics, Sums, REST, TOTAL};
use crate::model::prior::{each_once, renumber, BlockMatrix, Counts, PriorGradient, Tree, Unit};
use crate::model::Model;
use crate::numeric::{scalars_mut, vectorised, Table};
use crate::parallel;
use crate::task;

/// A tree is grown anew when the number of blocks has changed by this factor.
const REGROWTH: f64 = 1.4;

/// No block is empty. Blocks are in the order of their modes and then of the tree, so that the cells
/// that have edges lie together.
#[derive(Clone)]
pub struct Partition<'a> {
    pub(super) model: &'a Model<'a>,
    pub tau: Memberships,
    /// One for each term.
    pub sums: Vec<Sums<'a>>,
    pub laws: Vec<Arc<dyn AnyLaw>>,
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
        let mut members = vec![Vec::new(); used.len()];
        labels.iter().enumerate().for_each(|(node, &block)| members[block].push(node as u32));
        let sizes = members.iter().map(|members| members.len() as f64).collect();
        let sets: Vec<usize> =
            members.iter().map(|members| network.sets().set_of(members[0] as usize)).collect();
        let tau = Memberships::of_labels(
            network.sets().map(|set, _| sets.iter().filter(|&&it| it == set).count()),
            &labels,
        );
        let scorers = model.likelihood.laws().iter().map(|law| law.scorer().0).collect();
        let matrix = BlockMatrix::new(scorers, network.sides().len(), sizes, sets);
        let mut found = Partition {
            model,
            sums: sums_of(model, &tau),
            laws: Vec::new(),
            tau,
            matrix,
            tree: Tree::default(),
            grown_for: used.len(),
            evidence: 0.0,
        };
        found.fill_matrix(&members);
        found.tree = match tree {
            Some(tree) => tree.following(&used),
            None if model.counts_events() => Tree::grown(&Counts::pooled(&found.counts())),
            None => Tree::default(),
        };
        found.merged((0..used.len()).collect())
    }

    fn fill_matrix(&mut self, members: &[Vec<u32>]) {
        let of_block = |members: &Vec<u32>| {
            let (mut sum, mut unit) = (self.matrix.unit(), self.matrix.unit());
            for nodes in members.chunks(1024) {
                task::checkpoint();
                vectorised(
                    #[inline(always)]
                    || {
                        for &node in nodes {
                            self.read(node as usize, &mut unit);
                            for (sums, row) in
                                sum.rows.iter_mut().flatten().zip(unit.rows.iter().flatten())
                            {
                                sums.iter_mut().zip(row).for_each(|(sum, lane)| *sum += *lane);
                            }
                        }
                    },
                );
            }
            sum.rows
        };
        let (rows, back): (Vec<_>, _) = (parallel::map(members, of_block), self.matrix.at(1, 0));
        for (block, rows) in rows.into_iter().enumerate() {
            let tables = self.matrix.terms.iter_mut().flat_map(|term| &mut term.cells);
            for (table, mut row) in tables.zip(rows.into_iter().flatten()) {
                // The pairs inside have been met from both their ends.
                match self.matrix.sides {
                    1 => scalars_mut(&mut row)[block] *= 0.5,
                    _ => scalars_mut(&mut row)[back + block] = 0.0,
                }
                table.row_mut(block).copy_from_slice(&row);
            }
        }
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

    /// Those of the terms that count events.
    pub(super) fn counts(&self) -> Vec<Counts> {
        let of_term = |term: usize| {
            Counts::of_term(
                [TOTAL, REST].map(|at| self.matrix.table(term, at)),
                &self.model.terms[term],
                self.shape(),
            )
        };
        self.model.counting_terms().into_iter().map(of_term).collect()
    }

    /// For each of those terms. Only if `even` can the prior favour cells of one rate.
    pub(super) fn gradients(&self, even: bool) -> Vec<(usize, PriorGradient)> {
        let of_term = |counts: Counts| {
            self.tree.gradient(&if even { self.tree.best_variant(&counts) } else { counts })
        };
        self.model
            .counting_terms()
            .into_iter()
            .zip(self.counts().into_iter().map(of_term))
            .collect()
    }

    /// Fits what the laws' cells share, and returns the sum of the laws' constants.
    pub(super) fn fit_shared(&mut self) -> f64 {
        let of_term = |(index, (law, term)): (usize, (&dyn AnyLaw, &Statistics))| {
            let once = |at: usize| {
                each_once(&self.matrix.table(index, at), self.matrix.sides == 2)
                    .map(|it| it / term.composite.weight)
            };
            let cells = if law.nature().counts_events {
                [(); 2].map(|()| Table::zeros(0, 0))
            } else {
                [TOTAL, REST].map(once)
            };
            law.fitted_to(cells.each_ref().map(Table::lanes))
        };
        self.laws = self
            .model
            .likelihood
            .laws()
            .into_iter()
            .zip(&self.model.terms)
            .enumerate()
            .map(of_term)
            .collect();
        let mut constants = 0.0;
        for ((own, law), term) in
            self.matrix.terms.iter_mut().zip(&self.laws).zip(&self.model.terms)
        {
            let (scorer, constant) = law.scorer();
            (own.scorer, constants) = (
                raised(scorer, term.composite.power),
                constants + term.composite.scale() * constant,
            );
        }
        constants
    }

    /// See `AnyLaw::family_gain`.
    fn family_gain(&self) -> f64 {
        let of_term = |term: usize| {
            let once = |at| each_once(&self.matrix.table(term, at), self.matrix.sides == 2);
            self.model.terms[term].composite.power
                * self.laws[term].family_gain(&[TOTAL, REST].map(once))
        };
        (0..self.laws.len())
            .filter(|&term| !self.laws[term].nature().counts_events)
            .map(of_term)
            .sum()
    }

    pub(super) fn evaluate(&mut self) {
        self.evidence = label_evidence(&self.matrix.sizes, &self.matrix.modes) + self.fit_shared();
        self.evidence += self.matrix.value() + self.family_gain();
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
        let shape = self
            .shape()
            .map(|set, _| order.iter().filter(|&&it| self.matrix.modes[it] == set).count());
        let tau = Memberships::of_labels(shape, &labels);
        let (matrix, tree) = (self.matrix.joined(&kept), self.tree.following(&order));
        let mut merged = Partition {
            sums: sums_of(self.model, &tau),
            laws: Vec::new(),
            tau,
            matrix,
            tree,
            ..*self
        };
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
        let of_labels: f64 = self
            .shape()
            .sets()
            .map(|set| label_occam_factor(&self.matrix.sizes[self.shape().range(set)]))
            .sum();
        (profiled.value() - self.matrix.value() - self.family_gain() + of_labels
            - self.tree.shared_log_prior(&self.counts()))
            / self.blocks() as f64
    }
}

fn sums_of<'a>(model: &Model<'a>, tau: &Memberships) -> Vec<Sums<'a>> {
    model.terms.iter().map(|term| Sums::new(term.clone(), tau)).collect()
}
