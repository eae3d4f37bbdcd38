//! The E-step over waves. An individual's labels follow a Markov chain, so the memberships of its whole path
//! are found at once, by the forward-backward algorithm. Its nodes share no pair, which makes that step exact.

use super::expectation::{softmax, Scratch, NEGLIGIBLE};
use super::State;
use crate::numeric::{add_scaled, dot, scalars, Lane, Table};

/// The chain's parameters.
#[derive(Clone)]
pub struct Transitions {
    /// The chances of the first label, with a row for each set.
    pub initial: Table,
    /// From one label to the next.
    pub matrix: Table,
    /// The logarithms of the blocks' proportions, whose place the chain takes.
    pub log_shares: Vec<Lane>,
    /// What the evidence charges for them.
    pub occam_factor: f64,
}

/// What the memberships alone do not tell of the paths.
#[derive(Clone)]
pub struct Joint {
    /// The transition matrix under which it was found, and the expected number of each transition.
    pub matrix: Table,
    pub counts: Table,
    /// The mutual information of consecutive labels, over all paths.
    pub information: f64,
    /// For each node, the chance that its label is not the one before.
    pub moves: Vec<f64>,
}

/// One sweep over the paths.
pub struct Smoother<'t> {
    transitions: &'t Transitions,
    transposed: Table,
    /// Its counts lack the factor of the matrix until the sweep ends.
    joint: Joint,
    /// By step of the path: the likelihood of the node's pairs, scaled so that the forward pass keeps a sum of 1;
    /// the chances of its label given the earlier steps; and what all other steps add to its scores.
    likelihoods: Table,
    predicted: Table,
    messages: Table,
    rows: [Vec<Lane>; 3],
}

impl<'t> Smoother<'t> {
    pub fn new(transitions: &'t Transitions, state: &State) -> Smoother<'t> {
        let (matrix, blocks) = (transitions.matrix.clone(), state.blocks());
        let (counts, moves) = (Table::zeros(blocks, blocks), vec![0.0; state.network.nodes()]);
        let [likelihoods, predicted, messages] =
            [(); 3].map(|()| Table::zeros(state.network.relation.site_count(), blocks));
        Smoother {
            transitions,
            transposed: matrix.transposed(),
            rows: [(); 3].map(|()| matrix.zero_row()),
            joint: Joint { matrix, counts, information: 0.0, moves },
            likelihoods,
            predicted,
            messages,
        }
    }

    /// Turns the scores of a path's nodes into their log-memberships. The logarithms of their normalisers then
    /// add up to that of the whole path.
    #[inline(always)]
    pub fn smooth(&mut self, set: usize, path: &[u32], steps: &mut [Scratch]) {
        let Smoother { transitions, joint, likelihoods, predicted, messages, .. } = self;
        let [filtered, ahead, backward] = &mut self.rows;
        predicted.row_mut(0).copy_from_slice(transitions.initial.row(set));
        for (at, Scratch { scores, .. }) in steps[..path.len()].iter_mut().enumerate() {
            add_scaled(scores, &transitions.log_shares, -1.0);
            let own = likelihoods.row_mut(at);
            softmax(scores, 4.0 * NEGLIGIBLE, own);
            let scale = 1.0 / dot(own, predicted.row(at));
            own.iter_mut().for_each(|lane| *lane = *lane * scale);
            if at + 1 < path.len() {
                multiply(own, predicted.row(at), filtered);
                predicted.row_mut(at + 1).fill(Lane::ZERO);
                joint.matrix.add_weighted_rows(filtered, predicted.row_mut(at + 1));
            }
        }
        backward.fill(Lane::ONE);
        for at in (0..path.len()).rev() {
            for (lane, message) in messages.row_mut(at).iter_mut().enumerate() {
                *message = (predicted.row(at)[lane] * backward[lane]).at_least(1e-300).ln();
                steps[at].scores[lane] += *message;
                if at == 0 {
                    *message = backward[lane].at_least(1e-300).ln();
                }
            }
            if at > 0 {
                multiply(likelihoods.row(at), backward, ahead);
                multiply(likelihoods.row(at - 1), predicted.row(at - 1), filtered);
                joint.counts.add_outer(filtered, ahead);
                backward.fill(Lane::ZERO);
                self.transposed.add_weighted_rows(ahead, backward);
                let stays = |block: usize| {
                    let [before, after] = [&*filtered, ahead].map(|it| scalars(it)[block]);
                    before * joint.matrix[(block, block)] * after
                };
                joint.moves[path[at] as usize] =
                    1.0 - (0..joint.matrix.rows()).map(stays).sum::<f64>();
            }
        }
    }

    /// Takes note of the memberships that the nodes of the last path were left with.
    #[inline(always)]
    pub fn record(&mut self, state: &State, path: &[u32]) {
        for (at, &node) in path.iter().enumerate() {
            self.joint.information -=
                state.memberships().mean(node as usize, self.messages.row(at));
        }
    }

    pub fn finished(self) -> Joint {
        let Joint { matrix, counts, information, moves } = self.joint;
        let counts = counts.zip(&matrix, |count, chance| count * chance);
        let information = information + log_likelihood(&counts, &matrix);
        Joint { matrix, counts, information, moves }
    }
}

/// That of so many draws with these chances.
pub fn log_likelihood(counts: &Table, chances: &Table) -> f64 {
    dot(counts.lanes(), chances.map(|chance| chance.max(1e-300).ln()).lanes())
}

#[inline(always)]
fn multiply(left: &[Lane], right: &[Lane], product: &mut [Lane]) {
    for ((product, left), right) in product.iter_mut().zip(left).zip(right) {
        *product = *left * *right;
    }
}
