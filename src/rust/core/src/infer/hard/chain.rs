//! Draws of the labels from their posterior, with the means and the proportions integrated out.
//!
//! Each node in turn gets a proposal, which the rule of Metropolis and Hastings accepts or rejects by the
//! exact change. Poor proposals can thus slow a chain, but not bias it.
//!
//! The nodes of a small component hold each other in their block, although all could as well be in
//! another. So such a small component also gets proposals as a whole, and so does the path of an individual over waves.

use std::{iter::zip, ops::Range};

use rand::Rng;

use super::proposal::ProposalDistribution;
use super::Partition;
use crate::data::{components, Shape};
use crate::infer::em::{softmax, NEGLIGIBLE};
use crate::model::labels::proportions::joining_gain;
use crate::model::prior::{Counts, DirichletCounts, Tree, Unit};
use crate::model::Model;
use crate::numeric::{
    add_scaled, drawn_index, scalars, scalars_mut, vectorised, Lane, Random, Table,
};

/// Proposals err most where blocks are small. So this many proposals for each block, in each sweep, are
/// of any block; but at most half of all.
const UNIFORM_PROPOSALS: f64 = 2.0;

/// A proposal distribution that follows the labels is fitted again after this many sweeps.
const RETUNING: usize = 4;

/// How a block is proposed: from the proposal distribution, or blindly among the blocks of its mode.
struct Mixture {
    blocks: Range<usize>,
    blind: f64,
}

impl Mixture {
    fn new(partition: &Partition, set: usize) -> Mixture {
        let blocks = partition.shape().range(set);
        let blind = UNIFORM_PROPOSALS * blocks.len() as f64
            / partition.model.network.sets().count(set) as f64;
        Mixture { blocks, blind: blind.min(0.5) }
    }

    #[inline(always)]
    fn drawn(&self, proposed: &[Lane], random: &mut Random) -> usize {
        match random.random::<f64>() - self.blind {
            ..0.0 => random.random_range(self.blocks.clone()),
            beyond => drawn_index(proposed, beyond / (1.0 - self.blind)),
        }
    }

    #[inline(always)]
    fn chance(&self, proposed: &[Lane], block: usize) -> f64 {
        (1.0 - self.blind) * scalars(proposed)[block] + self.blind / self.blocks.len() as f64
    }
}

pub struct Chain<'a> {
    partition: Partition<'a>,
    proposal: ProposalDistribution,
    /// The terms that count events, each with its multinomials.
    multinomials: Vec<(usize, DirichletCounts)>,

    /// What else adds to each node's log-memberships.
    external_field: Option<Table>,
    /// Those, or over waves the paths.
    small_components: Vec<Vec<usize>>,
    /// Over waves: the logarithms of the transition matrix, and in a last row those of the first labels' chances.
    log_transitions: Option<Table>,
}

impl<'a> Chain<'a> {
    /// With no tree, one is grown.
    pub fn new(
        model: &'a Model<'a>,
        shape: &Shape,
        labels: &[usize],
        tree: Option<Tree>,
        external_field: Option<Table>,
    ) -> Chain<'a> {
        let mut partition = Partition::of_blocks(model, shape.clone(), labels, tree);
        partition.fit_shared();
        partition.sums.iter_mut().for_each(|sums| sums.keep_long_lists(&partition.tau));
        let of_term = |counts| DirichletCounts::new(&partition.tree, counts);
        let multinomials =
            zip(model.counting_terms(), partition.counts().iter().map(of_term)).collect();
        let (proposal, small_components) =
            (ProposalDistribution::new(&partition), small_components(model));
        Chain {
            partition,
            proposal,
            multinomials,
            external_field,
            small_components,
            log_transitions: None,
        }
    }

    /// The chain for waves whose labels follow this transition matrix. Its first labels keep their present shares.
    pub fn with_transitions(self, matrix: &Table) -> Chain<'a> {
        let paths = &self.partition.model.network.relation.waves.as_ref().expect("waves").paths;
        let of_path = |it| Vec::from_iter(paths.of(it).iter().map(|&node| node as usize));
        let (small_components, mut firsts) =
            (Vec::from_iter((0..paths.nodes()).map(of_path)), vec![0.5; matrix.rows()]);
        small_components.iter().for_each(|path| firsts[self.partition.label(path[0])] += 1.0);
        let chance = |a, b: usize| if a < matrix.rows() { matrix[(a, b)] } else { firsts[b] };
        let logs = Table::from_fn(matrix.rows() + 1, matrix.rows(), |a, b| chance(a, b).ln());
        Chain { small_components, log_transitions: Some(logs), ..self }
    }

    /// The chain that moves single nodes only. Which block a small component is in says little about its pairs.
    pub fn by_single_nodes(self) -> Chain<'a> {
        Chain { small_components: Vec::new(), ..self }
    }

    /// What the transitions add to the node's score for a block, in place of the proportions. With `along`, its whole
    /// path goes there too.
    #[inline(always)]
    fn of_transitions(&self, node: usize, block: usize, along: bool) -> f64 {
        let Partition { model, matrix, .. } = &self.partition;
        let Some((logs, waves)) =
            self.log_transitions.as_ref().zip(model.network.relation.waves.as_ref())
        else {
            return 0.0;
        };
        let label = |&node: &u32| if along { block } else { self.partition.label(node as usize) };
        let [before, after] = waves.around(node);
        let onwards = after.first().filter(|_| !along).map_or(0.0, |it| logs[(block, label(it))]);
        logs[(before.last().map_or(logs.columns(), label), block)] + onwards
            - joining_gain(matrix.sizes[block] - f64::from(block == self.partition.label(node)))
    }

    /// Sweeps while the proposals, and whatever the laws' cells share, follow the labels. Both are then held
    /// still, which makes later sweeps exact.
    pub fn warm_up(&mut self, sweeps: usize, random: &mut Random) {
        for sweep in 1..=sweeps {
            self.sweep(random, None);
            if sweep % RETUNING == 0 {
                self.retune();
            }
        }
    }

    fn retune(&mut self) {
        self.partition.fit_shared();
        self.proposal = ProposalDistribution::new(&self.partition);
    }

    /// Gives every node a turn. The chances that the proposal distribution gave its blocks are added to `sums`.
    pub fn sweep(&mut self, random: &mut Random, mut sums: Option<&mut Table>) {
        let network = self.partition.model.network;
        let (mut unit, mut scores) = (self.partition.matrix.unit(), self.proposal.empty_scores());
        let by_set =
            network.sets().sets().map(|set| Mixture::new(&self.partition, set)).collect::<Vec<_>>();
        let (mut chances, mut staying) = (scores.clone(), Vec::new());
        vectorised!(for node in 0..network.nodes() {
            crate::task::checkpoint_at(node);
            self.partition.read(node, &mut unit);
            self.proposal.score(&self.partition, node, &unit, &mut scores);
            self.add_field(node, false, &mut scores);
            softmax(&scores, NEGLIGIBLE, &mut chances);
            let home = self.partition.label(node);
            if let Some(sums) = &mut sums {
                add_scaled(sums.row_mut(node), &chances, 1.0);
                staying.push((home, scalars(&chances)[home]));
            }
            let offer = &by_set[network.sets().set_of(node)];
            let block = offer.drawn(&chances, random);
            if block != home {
                let needed = random.random::<f64>() * offer.chance(&chances, block)
                    / offer.chance(&chances, home);
                self.try_move(node, block, &mut unit, needed.ln());
            }
        });
        let small_components = std::mem::take(&mut self.small_components);
        for nodes in &small_components {
            let home = self.partition.label(nodes[0]);
            if nodes.iter().any(|&node| self.partition.label(node) != home) {
                continue;
            }
            let offer = &by_set[network.sets().set_of(nodes[0])];
            let offers = self.component_chances(nodes, &mut unit);
            let block = offer.drawn(&offers, random);
            if block != home {
                let gain = self.move_all(nodes, block, &mut unit);
                let back = offer.chance(&self.component_chances(nodes, &mut unit), home);
                if random.random::<f64>() * offer.chance(&offers, block) >= back * gain.exp() {
                    self.move_all(nodes, home, &mut unit);
                }
            }
            // A node's chance of staying is that of going wherever its small component goes.
            let Some(sums) = &mut sums else { continue };
            for &node in nodes.iter().filter(|&&node| staying[node].0 == home) {
                scalars_mut(sums.row_mut(node))[home] -= staying[node].1;
                add_scaled(sums.row_mut(node), &offers, staying[node].1);
            }
        }
        self.small_components = small_components;
    }

    fn add_field(&self, node: usize, along: bool, scores: &mut [Lane]) {
        self.external_field.iter().for_each(|table| table.add_row(node, 1.0, scores));
        for block in 0..self.log_transitions.as_ref().map_or(0, Table::columns) {
            scalars_mut(scores)[block] += self.of_transitions(node, block, along);
        }
    }

    fn component_chances(&self, nodes: &[usize], unit: &mut Unit) -> Vec<Lane> {
        // The nodes of a path share no edge.
        let together = if self.log_transitions.is_some() { 1 } else { nodes.len() };
        let mut scores = self.partition.tau.zero_row();
        for nodes in nodes.chunks(together) {
            let mut own = self.proposal.empty_scores();
            if let [node] = *nodes {
                self.partition.read(node, unit);
                self.proposal.score(&self.partition, node, unit, &mut own);
            } else {
                own = self.proposal.component_scores(&self.partition, nodes, unit);
            }
            add_scaled(&mut scores, &own, 1.0);
        }
        nodes.iter().for_each(|&node| self.add_field(node, true, &mut scores));
        let mut offers = scores.clone();
        softmax(&scores, NEGLIGIBLE, &mut offers);
        offers
    }

    /// Returns the gain.
    fn move_all(&mut self, nodes: &[usize], block: usize, unit: &mut Unit) -> f64 {
        let moved = |&node: &usize| {
            self.partition.read(node, unit);
            self.try_move(node, block, unit, f64::NEG_INFINITY)
        };
        nodes.iter().map(moved).sum()
    }

    /// Moves the node if that gains more than is `needed`, and returns the gain. `unit` must hold it.
    #[inline(always)]
    fn try_move(&mut self, node: usize, block: usize, unit: &mut Unit, needed: f64) -> f64 {
        let (matrix, home) = (&self.partition.matrix, self.partition.label(node));
        let mut gain = matrix.joining(unit, home, block) - matrix.joining(unit, home, home);
        gain += self.external_field.as_ref().map_or(0.0, |it| it[(node, block)] - it[(node, home)]);
        gain += self.of_transitions(node, block, false) - self.of_transitions(node, home, false);
        for (term, multinomials) in &mut self.multinomials {
            gain += multinomials.gain(matrix, unit, *term, [home, block]);
        }
        self.multinomials
            .iter_mut()
            .for_each(|(_, multinomials)| multinomials.settle(gain > needed));
        if gain > needed {
            self.partition.move_node(node, block, unit);
        }
        gain
    }

    pub fn labels(&self) -> Vec<usize> {
        self.partition.tau.labels()
    }

    /// Those of the first term that counts events, and the tree.
    pub fn counts(&self) -> (Counts, &Tree) {
        (self.partition.counts().swap_remove(0), &self.partition.tree)
    }

    /// Each node's chances of the blocks given the others' labels, added up over this many sweeps.
    pub fn summed_chances(&mut self, sweeps: usize, random: &mut Random) -> Table {
        let mut sums = Table::zeros(self.partition.tau.nodes(), self.partition.blocks());
        for sweep in 0..sweeps {
            if sweep % RETUNING == 0 {
                self.retune();
            }
            self.sweep(random, Some(&mut sums));
        }
        sums
    }
}

/// The components of two nodes or more, but for one that has most of the nodes.
pub fn small_components(model: &Model) -> Vec<Vec<usize>> {
    let networks: Vec<_> = model.terms.iter().map(|term| term.network).collect();
    let mut found = components(&networks);
    found.retain(|nodes| (2..=model.network.nodes() / 2).contains(&nodes.len()));
    found
}
