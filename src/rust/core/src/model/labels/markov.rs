//! Labels that move from wave to wave by a Markov chain.
//!
//! All blocks of a set share one chance of staying, and each has its own chances of where a mover goes. With a
//! free matrix, whole waves could change to blocks of their own at no cost, only to have means of their own.

use super::proportions::{label_evidence, label_log_likelihood, label_occam_factor};
use crate::infer::em::{log_likelihood, LabelPrior, State, Transitions};
use crate::model::prior::NEXT_TO_NONE;
use crate::numeric::{Lane, Table};

/// The chance of staying with which a start is first swept. Its own moves say little, and EM is slow to leave 1.
const FIRST_STAY: f64 = 0.85;

/// No chance is less, so that no path is impossible.
const LEAST_CHANCE: f64 = 1e-30;

#[derive(Clone)]
pub struct MarkovLabels {
    /// Whether nodes may move at all.
    moving: bool,
    transitions: Option<Transitions>,
    value: f64,
}

impl MarkovLabels {
    pub fn new(moving: bool) -> MarkovLabels {
        MarkovLabels { moving, transitions: None, value: 0.0 }
    }
}

/// The expected counts of the first labels, by set; and those of the transitions.
fn counts(state: &State) -> [Table; 2] {
    let (tau, relation) = (state.memberships(), &state.network.relation);
    let paths = &relation.waves.as_ref().expect("waves").paths;
    let mut first = Table::zeros(state.shape().sets().end, state.blocks());
    let mut steps = Table::zeros(state.blocks(), state.blocks());
    for individual in 0..paths.nodes() {
        let (path, set) = (paths.of(individual), relation.individuals().set_of(individual));
        tau.add_row(path[0] as usize, 1.0, first.row_mut(set));
        for two in path.windows(2).take_while(|_| state.joint.is_none()) {
            let add = |block, share| tau.add_row(two[1] as usize, share, steps.row_mut(block));
            tau.for_each(two[0] as usize, add);
        }
    }
    [first, state.joint.as_ref().map_or(steps, |joint| joint.counts.clone())]
}

/// Under Jeffreys' prior: the evidence of these counts, and the posterior mean of each one's chance.
fn posterior(counts: Vec<f64>) -> (f64, impl Iterator<Item = f64>) {
    let total = counts.iter().sum::<f64>() + 0.5 * counts.len() as f64;
    let evidence = label_evidence(&counts, &vec![0; counts.len()]);
    (evidence, counts.into_iter().map(move |count| (count + 0.5) / total))
}

impl LabelPrior for MarkovLabels {
    fn maximise(&mut self, state: &State, _: &[Box<dyn LabelPrior>], _: f64) {
        let ([first, steps], sizes) = (counts(state), state.sizes());
        let (mut initial, mut matrix) = (first.map(|_| LEAST_CHANCE), steps.map(|_| LEAST_CHANCE));
        let (mut evidence, mut charged) = (0.0, 0.0);
        for set in state.shape().sets() {
            let used =
                Vec::from_iter(state.shape().range(set).filter(|&it| sizes[it] > NEXT_TO_NONE));
            charged += label_occam_factor(&Vec::from_iter(used.iter().map(|&it| sizes[it])));
            let (of_first, chances) = posterior(used.iter().map(|&it| first[(set, it)]).collect());
            used.iter().zip(chances).for_each(|(&block, chance)| initial[(set, block)] = chance);
            let stays: f64 = used.iter().map(|&it| steps[(it, it)]).sum();
            let moves = used.iter().flat_map(|&it| steps.values(it)).sum::<f64>() - stays;
            let (of_stays, mut chances) = posterior(vec![stays, moves]);
            evidence += of_first;
            used.iter().for_each(|&block| matrix[(block, block)] = 1.0);
            if !self.moving || used.len() == 1 {
                evidence += moves * LEAST_CHANCE.ln();
                continue;
            }
            let stay = chances.next().filter(|_| state.joint.is_some()).unwrap_or(FIRST_STAY);
            evidence += of_stays;
            for &from in &used {
                let others =
                    || used.iter().filter(move |&&to| to != from).map(move |&to| (from, to));
                let (of_row, chances) = posterior(others().map(|cell| steps[cell]).collect());
                others().zip(chances).for_each(|(cell, it)| matrix[cell] = (1.0 - stay) * it);
                (matrix[(from, from)], evidence) = (stay, evidence + of_row);
            }
        }
        let fitted = log_likelihood(&first, &initial) + log_likelihood(&steps, &matrix);
        let shares = state.proportions();
        // The evidence would charge for the proportions of all nodes, which are no part of this model.
        let occam_factor =
            fitted - evidence.min(if state.joint.is_some() { 0.0 } else { fitted }) - charged;
        let information = state.joint.as_ref().map_or(0.0, |joint| joint.information);
        self.value = fitted - occam_factor - information - label_log_likelihood(sizes, &shares);
        let log_shares = Table::from_fn(1, shares.len(), |_, it| shares[it].max(1e-300).ln());
        let log_shares = log_shares.row(0).to_vec();
        self.transitions = Some(Transitions { initial, matrix, log_shares, occam_factor });
    }

    fn value(&self) -> f64 {
        self.value
    }

    /// The E-step smooths whole paths instead.
    fn add_scores(&self, _: usize, _: &mut [Lane]) {}

    fn copied(&self) -> Box<dyn LabelPrior> {
        Box::new(self.clone())
    }

    fn transitions(&self) -> Option<&Transitions> {
        self.transitions.as_ref()
    }
}
