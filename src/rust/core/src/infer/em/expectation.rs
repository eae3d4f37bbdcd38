//! The E-step: each node's memberships, given the parameters and the other nodes.

use super::paths::Smoother;
use super::{Likelihood, Maximum, State};
use crate::model::labels::proportions::scores_by_set;
use crate::model::pairs::{Neighbourhood, TOTAL};
use crate::numeric::{lane_by_lane, vectorised, Lane, RunningProduct, Table};

/// Memberships this far (on the log scale) below a node's largest are zero, which later sums skip.
pub const NEGLIGIBLE: f64 = -25.0;

/// The same in a rough state, where the zeros decide the cost.
pub const NEGLIGIBLE_IF_ROUGH: f64 = -9.0;

/// What one thread needs to score nodes.
pub struct Scratch {
    /// By term and side.
    pub around: Vec<Vec<Neighbourhood>>,
    pub scores: Vec<Lane>,
    /// For belief propagation: the part of the scores that is left to the mean field, and each edge's factor.
    pub field: Vec<Lane>,
    pub factors: Vec<Lane>,
    /// If the table is wide: for each of the weights, one product for the nodes that the mask hides
    /// and one for the others. Such nodes have all but the same pairs with most blocks.
    products: Vec<[RunningProduct; 2]>,
}

pub struct Expectation<'m> {
    likelihood: &'m Likelihood,
    /// By set.
    log_proportions: Vec<Vec<Lane>>,
    /// (term, side, statistic, its weight by the partner's block, then the node's).
    weights: Vec<(usize, usize, usize, Table)>,
    negligible: f64,
}

impl<'m> Expectation<'m> {
    pub fn new(state: &State, likelihood: &'m Likelihood, maxima: &[Maximum]) -> Expectation<'m> {
        let proportions = state.proportions();
        let log_proportions =
            scores_by_set(state.shape(), |block| proportions[block].max(1e-300).ln());
        let mut weights = Vec::new();
        for (term, (maximum, tally)) in maxima.iter().zip(state.tallies()).enumerate() {
            for (value, table) in maximum.weights.iter().enumerate() {
                let (Some(table), network) = (table, tally.statistics().network) else { continue };
                if network.directed() {
                    weights.push((term, 0, value, table.transposed()));
                }
                weights.push((term, network.opposite(0), value, table.clone()));
            }
        }
        let negligible = if state.is_rough() { NEGLIGIBLE_IF_ROUGH } else { NEGLIGIBLE };
        Expectation { likelihood, log_proportions, weights, negligible }
    }

    pub fn scratch(&self, state: &State) -> Scratch {
        let wide = self.weights.iter().filter(|(.., table)| table.is_wide());
        let sides = state.tallies().iter().map(|tally| tally.statistics().network.sides().len());
        Scratch {
            around: sides.map(|sides| vec![state.empty_neighbourhood(); sides]).collect(),
            scores: state.memberships().zero_row(),
            field: state.memberships().zero_row(),
            factors: Vec::new(),
            products: wide
                .map(|(.., table)| [(); 2].map(|()| RunningProduct::new(table)))
                .collect(),
        }
    }

    /// The node's log-memberships, up to a constant.
    #[inline(always)]
    fn score(&self, state: &State, node: usize, scratch: &mut Scratch) {
        look_around(state, node, &mut scratch.around);
        self.weigh(state, node, scratch);
        self.likelihood.of_nodes.iter().for_each(|term| term.add_scores(node, &mut scratch.scores));
    }

    /// The same without the first unit of each edge's value in the first term. The `field` gets the
    /// part that comes from the other nodes.
    #[inline(always)]
    pub fn score_beyond_edges(&self, state: &State, node: usize, scratch: &mut Scratch) {
        look_around(state, node, &mut scratch.around);
        for (side, around) in scratch.around[0].iter_mut().enumerate() {
            around[TOTAL].fill(Lane::ZERO);
            let values = state.statistics().values(side, node).unwrap_or_default();
            for (&partner, value) in state.network.sides()[side].edges.of(node).iter().zip(values) {
                state.tau().add_row(partner as usize, value - 1.0, &mut around[TOTAL]);
            }
        }
        self.weigh(state, node, scratch);
        let priors = &self.log_proportions[state.network.sets().set_of(node)];
        for ((field, score), prior) in scratch.field.iter_mut().zip(&scratch.scores).zip(priors) {
            *field = *score - *prior;
        }
        self.likelihood.of_nodes.iter().for_each(|term| term.add_scores(node, &mut scratch.scores));
    }

    #[inline(always)]
    fn weigh(&self, state: &State, node: usize, scratch: &mut Scratch) {
        let Scratch { around, scores, products, .. } = scratch;
        for (score, prior) in
            scores.iter_mut().zip(&self.log_proportions[state.network.sets().set_of(node)])
        {
            *score = *prior;
        }
        for (index, &(term, side, value, ref table)) in self.weights.iter().enumerate() {
            let (statistics, around) = (&state.tallies()[term].statistics(), &around[term][side]);
            match products.get_mut(index).filter(|_| value != TOTAL) {
                None => table.add_weighted_rows(&around[value], scores),
                Some(products) => {
                    let effect = statistics.effects_on(side, false).map_or(1.0, |all| all[node]);
                    let own = &mut products[usize::from(statistics.network.is_hidden(side, node))];
                    own.add_to(table, &around[value], effect, scores);
                }
            }
        }
        for (term, tally) in self.likelihood.terms.iter().zip(state.tallies()) {
            term.add_node_scores(state, node, tally.statistics().composite.scale(), scores);
        }
    }

    /// Updates the nodes, or the paths, in turn, so that the bound cannot fall, and returns its gain. A node
    /// that would gain less than `least_gain` stays as it is, and then costs its partners nothing.
    pub fn sweep(&self, state: &mut State, least_gain: f64) -> f64 {
        let margin = -(least_gain / state.blocks() as f64).ln().max(self.negligible);
        let (mut tau, mut total_gain) = (state.memberships().zero_row(), 0.0);
        self.visit(
            state,
            #[inline(always)]
            |state, node, scratch| self.score(state, node, scratch),
            #[inline(always)]
            |state, node, Scratch { around, scores, .. }| {
                let current = state.memberships().mean(node, scores) + state.node_entropy(node);
                if state.node_entropy(node) == 0.0 && count_above(scores, current - margin) == 1.0 {
                    return;
                }
                let (best, entropy) = softmax(scores, self.negligible, &mut tau);
                if best - current > least_gain {
                    total_gain += best - current;
                    state.move_node(node, &mut tau, entropy, around);
                }
            },
        );
        total_gain
    }

    /// Has each node scored, and then updated. Over waves, a whole path is scored first, and smoothed.
    #[inline(always)]
    pub fn visit(
        &self,
        state: &mut State,
        mut score: impl FnMut(&State, usize, &mut Scratch),
        mut update: impl FnMut(&mut State, usize, &Scratch),
    ) {
        let relation = &state.network.relation;
        let chain = relation.waves.as_deref().zip(self.likelihood.transitions());
        let mut chain = chain.map(|(waves, it)| (&waves.paths, Smoother::new(it, state)));
        let length = chain.as_ref().map_or(1, |_| relation.site_count());
        let mut steps = Vec::from_iter((0..length).map(|_| self.scratch(state)));
        vectorised!(
            for unit in 0..chain.as_ref().map_or(state.network.nodes(), |it| it.0.nodes()) {
                crate::task::checkpoint_at(unit);
                let alone = [unit as u32];
                let path = chain.as_ref().map_or(&alone[..], |it| it.0.of(unit));
                for (&node, step) in path.iter().zip(&mut steps) {
                    score(state, node as usize, step);
                }
                if let Some((_, smoother)) = &mut chain {
                    smoother.smooth(relation.individuals().set_of(unit), path, &mut steps);
                }
                for (&node, step) in path.iter().zip(&steps) {
                    update(state, node as usize, step);
                }
                if let Some((_, smoother)) = &mut chain {
                    smoother.record(state, path);
                }
            }
        );
        state.joint = chain.map(|(_, smoother)| smoother.finished());
        state.settle();
    }

    pub fn all_scores(&self, state: &State) -> Table {
        let mut scratch = self.scratch(state);
        let mut all = Table::zeros(state.network.nodes(), state.blocks());
        for node in 0..all.rows() {
            crate::task::checkpoint();
            self.score(state, node, &mut scratch);
            all.row_mut(node).copy_from_slice(&scratch.scores);
        }
        all
    }

    /// Writes every node's update to `next`, all from the same state, so that threads share them.
    pub fn propose(&self, state: &State, next: &mut Table) {
        next.update_chunks(&|first, lanes| {
            let mut scratch = self.scratch(state);
            vectorised!(
                for (offset, tau) in lanes.chunks_exact_mut(state.tau().width()).enumerate() {
                    self.score(state, first + offset, &mut scratch);
                    softmax(&scratch.scores, self.negligible, tau);
                }
            );
        });
    }
}

#[inline(always)]
fn look_around(state: &State, node: usize, around: &mut [Vec<Neighbourhood>]) {
    for (tally, around) in state.tallies().iter().zip(around) {
        for (side, around) in around.iter_mut().enumerate() {
            tally.neighbourhood(state.memberships(), side, node, around);
        }
    }
}

#[inline(always)]
fn count_above(scores: &[Lane], threshold: f64) -> f64 {
    let mut count = Lane::ZERO;
    for score in scores {
        count += score.map(|s| if s > threshold { 1.0 } else { 0.0 });
    }
    count.sum()
}

/// Writes the memberships with these scores; returns the log of their normaliser and their entropy.
#[inline(always)]
pub fn softmax(scores: &[Lane], negligible: f64, tau: &mut [Lane]) -> (f64, f64) {
    let mut top = scores[0];
    for score in &scores[1..] {
        top = top.max(*score);
    }
    let top = top.largest();
    let (mut total, mut mean) = (Lane::ZERO, Lane::ZERO);
    for (tau, score) in tau.iter_mut().zip(scores) {
        let shifted = *score - Lane::splat(top);
        *tau = shifted.exp().zip(shifted, |e, s| if s > negligible { e } else { 0.0 });
        total += *tau;
        mean += *tau * shifted;
    }
    let total = total.sum();
    for tau in tau.iter_mut() {
        lane_by_lane();
        *tau = *tau * (1.0 / total);
    }
    let log_total = total.ln();
    (top + log_total, log_total - mean.sum() / total)
}
