//! The E-step: each node's memberships, given the parameters and the other nodes.

use super::{Likelihood, Maximum, Neighbourhood, State};
use crate::numeric::{dot, scalars_mut, vectorised, Lane, Table};

/// Memberships this far (on the log scale) below a node's largest are zero, which later sums skip.
const NEGLIGIBLE: f64 = -25.0;

pub struct Expectation<'m> {
    likelihood: &'m dyn Likelihood,
    /// By mode.
    log_proportions: [Vec<Lane>; 2],
    /// (side, statistic, its weight by the partner's block, then the node's).
    weights: Vec<(usize, usize, Table)>,
}

impl<'m> Expectation<'m> {
    pub fn new(
        state: &State,
        likelihood: &'m dyn Likelihood,
        maximum: &Maximum,
    ) -> Expectation<'m> {
        // The padding is never chosen, nor a block of the other mode.
        let proportions = state.proportions();
        let log_proportions = [0, 1].map(|mode| {
            let mut logs = vec![Lane::splat(-1e200); state.tau().width()];
            for block in state.statistics.blocks_of(mode, state.blocks()) {
                scalars_mut(&mut logs)[block] = proportions[block].max(1e-300).ln();
            }
            logs
        });
        let mut weights = Vec::new();
        for (value, table) in maximum.weights.iter().enumerate() {
            let Some(table) = table else { continue };
            if state.network.directed() {
                weights.push((0, value, table.transposed()));
            }
            weights.push((state.network.opposite(0), value, table.clone()));
        }
        Expectation { likelihood, log_proportions, weights }
    }

    /// The node's log-memberships, up to a constant.
    #[inline(always)]
    fn score(&self, state: &State, node: usize, around: &mut [Neighbourhood], scores: &mut [Lane]) {
        for (side, around) in around.iter_mut().enumerate() {
            state.neighbourhood(side, node, around);
        }
        for (score, prior) in scores.iter_mut().zip(&self.log_proportions[state.network.mode(node)])
        {
            *score = *prior;
        }
        for (side, value, table) in &self.weights {
            table.add_weighted_rows(&around[*side][*value], scores);
        }
        self.likelihood.add_node_scores(state, node, scores);
    }

    /// Updates the nodes in turn, so that the bound cannot fall, and returns its gain. A node that
    /// would gain less than `least_gain` stays as it is, and then costs its partners nothing.
    pub fn sweep(&self, state: &mut State, least_gain: f64) -> f64 {
        let margin = -(least_gain / state.blocks() as f64).ln().max(NEGLIGIBLE);
        let mut around = vec![state.empty_neighbourhood(); state.network.sides().len()];
        let (mut scores, mut tau) = (state.tau().zero_row(), state.tau().zero_row());
        let mut total_gain = 0.0;
        vectorised(
            #[inline(always)]
            || {
                for node in 0..state.network.nodes() {
                    if node % 256 == 0 {
                        crate::task::checkpoint();
                    }
                    self.score(state, node, &mut around, &mut scores);
                    let current = dot(state.tau().row(node), &scores) + state.node_entropy(node);
                    if state.node_entropy(node) == 0.0
                        && count_above(&scores, current - margin) == 1.0
                    {
                        continue;
                    }
                    let (best, entropy) = softmax(&scores, &mut tau);
                    if best - current > least_gain {
                        total_gain += best - current;
                        state.move_node(node, &mut tau, entropy, &around);
                    }
                }
            },
        );
        state.settle();
        total_gain
    }

    /// Writes every node's update to `next`, all from the same state, so that threads share them.
    pub fn propose(&self, state: &State, next: &mut Table) {
        next.update_chunks(|first, lanes| {
            let mut around = vec![state.empty_neighbourhood(); state.network.sides().len()];
            let mut scores = state.tau().zero_row();
            vectorised(
                #[inline(always)]
                || {
                    for (offset, tau) in lanes.chunks_exact_mut(scores.len()).enumerate() {
                        self.score(state, first + offset, &mut around, &mut scores);
                        softmax(&scores, tau);
                    }
                },
            );
        });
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
fn softmax(scores: &[Lane], tau: &mut [Lane]) -> (f64, f64) {
    let mut top = scores[0];
    for score in &scores[1..] {
        top = top.max(*score);
    }
    let top = top.largest();
    let (mut total, mut mean) = (Lane::ZERO, Lane::ZERO);
    for (tau, score) in tau.iter_mut().zip(scores) {
        let shifted = *score - Lane::splat(top);
        *tau = shifted.exp().zip(shifted, |e, s| if s > NEGLIGIBLE { e } else { 0.0 });
        total += *tau;
        mean += *tau * shifted;
    }
    let total = total.sum();
    for tau in tau.iter_mut() {
        *tau = *tau * (1.0 / total);
    }
    let log_total = total.ln();
    (top + log_total, log_total - mean.sum() / total)
}
