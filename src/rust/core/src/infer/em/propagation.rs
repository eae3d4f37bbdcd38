//! Belief propagation with EM for the parameters (Decelle, Krzakala, Moore and Zdeborová 2011).
//!
//! Mean-field EM takes two linked nodes to be independent, and on a sparse network with faint blocks
//! that costs more than the blocks gain. Here the two ends of each edge have a joint law. All else
//! stays mean-field: the pairs without an edge, whatever an edge's value has above 1, and any term
//! after the first.

use std::cell::RefCell;

use super::expectation::{softmax, Expectation, Scratch, NEGLIGIBLE};
use super::term::linear_value;
use super::{relative_change, Fit, Maximum, State, Step, PATIENCE};
use crate::data::Adjacency;
use crate::model::law::AnyLaw;
use crate::model::pairs::{PairCounts, Tally, TOTAL};
use crate::numeric::{dot, Lane, Table};

/// No rate counts as less than this share of the highest: messages are divided by such rates.
const LEAST_RATIO: f64 = 1e-9;

/// A run has settled when a sweep moves the average node's memberships by less than this, and it
/// has failed if its last sweep moved them by more than that.
const SETTLED: f64 = 2e-4;
pub const UNSETTLED: f64 = 1e-2;

/// A run gives up when `PATIENCE` more gains like that of its last `WINDOW` sweeps would not do; or
/// when each of those sweeps gained less than `CREEPING` for a node, as a needless block does.
const WINDOW: usize = 5;

const CREEPING: f64 = 1e-4;

/// So many factors of at least `LEAST_RATIO` can be multiplied before one logarithm is taken.
const FACTORS_AT_ONCE: usize = 32;

/// What a sweep adds up.
struct Sweep {
    /// The expected `total` of each pair of blocks.
    totals: Table,
    /// The Bethe approximation to the log-likelihood, less the family's constant.
    value: f64,
    /// The mean distance that a node's memberships moved.
    movement: f64,
}

/// By side, for each entry of the edges.
struct Messages {
    /// What the partner's memberships would be without this edge.
    incoming: Vec<Table>,
    /// Where the partner lists the same edge.
    reverse: Vec<Vec<u32>>,
}

impl Fit<'_> {
    /// Runs at most this many sweeps, each with an M-step, and returns the trace; `None` if the
    /// messages did not settle. The fit's `bound` is then the Bethe approximation, which is no bound.
    /// It ends early when it is clearly not going to pass `rival`.
    pub fn propagate(&mut self, sweeps: usize, rival: f64) -> Option<Vec<Step>> {
        let mut messages = Messages::new(&self.state);
        let (mut trace, mut movement) = (Vec::new(), f64::INFINITY);
        let mut constant = self.constant(&self.state.counts()[TOTAL]);
        while trace.len() < sweeps && (movement > SETTLED || trace.len() < 2) {
            let sweep = self.pass_messages::<true>(&mut messages);
            let before = self.maxima[0].connectivity.clone();
            self.maximise_with(&sweep.totals);
            let change = relative_change(&before, &self.maxima[0].connectivity);
            trace.push(Step { bound: sweep.value + constant, change });
            movement = sweep.movement;
            constant = self.constant(&sweep.totals);
            if let Some(earlier) = trace.len().checked_sub(1 + WINDOW).map(|at| trace[at].bound) {
                let now = trace[trace.len() - 1].bound;
                let drift = (now - earlier).abs();
                let creeps = drift < CREEPING * (WINDOW * self.state.network.nodes()) as f64;
                if now + PATIENCE * drift * f64::from(!creeps) < rival && movement < UNSETTLED {
                    break;
                }
            }
        }
        self.bound = self.pass_messages::<false>(&mut messages).value + constant;
        self.state.recount();
        (movement < UNSETTLED).then_some(trace)
    }

    /// If the first term's means are too faint to show in a single wave, replaces them by those of a planted partition at
    /// the Kesten-Stigum threshold, whose blocks attract or by the `sign` repel. From a fainter start, messages only fade.
    pub fn sharpen(&mut self, sign: f64) {
        let (shape, [totals, rests, _]) = (self.shape(), self.state.counts());
        let expected = rests.map(|rest| (rest * totals.sum() / rests.sum()).max(1e-9));
        let squares = totals.zip(&expected, |it, own| (it - own) * (it - own) / own.at_least(1e-9));
        let (nodes, others) = (self.state.network.nodes() as f64, shape.most() as f64 - 1.0);
        if squares.sum() < others * nodes {
            let eigenvalue = (sign * (nodes / totals.sum()).sqrt()).clamp(-0.9 / others, 0.9);
            let place = |block: usize| block - shape.range(shape.set_of(block)).start;
            let factor = |a, b| 1.0 + eigenvalue * if place(a) == place(b) { others } else { -1.0 };
            let blocks = shape.total();
            self.maximise_with(&Table::from_fn(blocks, blocks, |a, b| {
                expected[(a, b)] * factor(a, b)
            }));
        }
    }

    /// The M-step, with these totals for the first term.
    fn maximise_with(&mut self, totals: &Table) {
        let joint = |term, _: &dyn AnyLaw, counts: &mut PairCounts| {
            if term == 0 {
                counts[TOTAL] = totals.clone();
            }
        };
        self.maxima = self.likelihood.maximise(&self.state, 0.0, Some(&joint));
    }

    fn pass_messages<const UPDATE: bool>(&mut self, messages: &mut Messages) -> Sweep {
        let expectation = Expectation::new(&self.state, &self.likelihood, &self.maxima);
        let weights = self.maxima[0].weights[TOTAL].as_ref().expect("edges tell of blocks");
        messages.sweep::<UPDATE>(&mut self.state, &expectation, weights)
    }

    /// The part of the log-likelihood that is not linear in the statistics. `totals` are those that
    /// the first term was fitted to.
    fn constant(&self, totals: &Table) -> f64 {
        let of_term = |(term, (maximum, tally)): (usize, (&Maximum, &Tally))| {
            let [own, rests, missing] = tally.counts();
            let counts = [if term == 0 { totals } else { own }, rests, missing];
            maximum.value - linear_value(tally.statistics().network, counts, &maximum.weights)
        };
        let of_pairs: f64 =
            self.maxima.iter().zip(self.state.tallies()).enumerate().map(of_term).sum();
        let of_nodes = self.likelihood.of_nodes.iter().map(|term| {
            let (tau, mut scores) = (self.state.tau(), self.state.tau().zero_row());
            let linear = |node: usize| {
                scores.fill(Lane::ZERO);
                term.add_scores(node, &mut scores);
                dot(tau.row(node), &scores)
            };
            let beyond_scores = || term.value() - (0..tau.rows()).map(linear).sum::<f64>();
            term.transitions().map_or_else(beyond_scores, |it| -it.occam_factor)
        });
        of_pairs + of_nodes.sum::<f64>()
    }
}

impl Messages {
    fn new(state: &State) -> Messages {
        let network = state.network;
        let edges = |side: usize| &network.sides()[side].edges;
        let incoming = |side: usize| {
            Table::from_rows(edges(side).entries(), state.blocks(), |entry, row| {
                row.copy_from_slice(state.tau().values(edges(side).partners[entry] as usize))
            })
        };
        let reverse = |side: usize| {
            let Adjacency { offsets, .. } = edges(network.opposite(side));
            let mut next = offsets.clone();
            let take = |&partner: &u32| {
                next[partner as usize] += 1;
                next[partner as usize] - 1
            };
            edges(side).partners.iter().map(take).collect()
        };
        let sides = 0..network.sides().len();
        Messages {
            incoming: sides.clone().map(incoming).collect(),
            reverse: sides.map(reverse).collect(),
        }
    }

    /// Visits each node, and with `UPDATE` renews its memberships and the messages that it sends.
    /// `weights` are those of an edge.
    fn sweep<const UPDATE: bool>(
        &mut self,
        state: &mut State,
        expectation: &Expectation,
        weights: &Table,
    ) -> Sweep {
        let (network, blocks) = (state.network, state.blocks());
        let pairs = || network.block_pairs(state.shape()).map(|cell| weights[cell]);
        let top = pairs().fold(f64::MIN, f64::max);
        let rates = weights.map(|weight| (weight - top).exp().clamp(LEAST_RATIO, 1.0));
        let by_partner = [rates.transposed(), rates.clone()];
        let [mut tau, mut sent] = [(); 2].map(|()| state.tau().zero_row());
        let (mut joint, mut excess) = (Table::zeros(blocks, blocks), Table::zeros(blocks, blocks));
        let (mut value, mut movement, mut chances) = (top * network.edges(), 0.0, 1.0_f64);
        // One step reads them and the other writes them, but never at the same time.
        let (width, incoming) = (tau.len(), RefCell::new(&mut self.incoming));
        // The moves are made without the edges, so this leaves the state's `total` out of date.
        expectation.visit(
            state,
            #[inline(always)]
            |state, node, scratch| {
                expectation.score_beyond_edges(state, node, scratch);
                let (Scratch { scores, factors, .. }, incoming) = (scratch, incoming.borrow());
                factors.clear();
                for (side, lists) in network.sides().iter().enumerate() {
                    for entry in lists.edges.span(node) {
                        let first = factors.len();
                        factors.resize(first + width, Lane::ZERO);
                        let factor = &mut factors[first..];
                        by_partner[side].add_weighted_rows(incoming[side].row(entry), factor);
                    }
                }
                for run in factors.chunks(FACTORS_AT_ONCE * width) {
                    for (lane, score) in scores.iter_mut().enumerate() {
                        let mut product = Lane::ONE;
                        for factor in run.chunks_exact(width) {
                            product = product * factor[lane];
                        }
                        *score += product.ln();
                    }
                }
            },
            #[inline(always)]
            |state, node, Scratch { around, scores, field, factors, .. }| {
                let (normaliser, entropy) = softmax(scores, NEGLIGIBLE, &mut tau);
                // The mean-field terms and the edges are both met from their two ends.
                value += normaliser - 0.5 * dot(&tau, field);
                let (mut factors, mut incoming) =
                    (factors.chunks_exact(width), incoming.borrow_mut());
                for (side, lists) in network.sides().iter().enumerate() {
                    for (entry, factor) in lists.edges.span(node).zip(&mut factors) {
                        let back = self.reverse[side][entry] as usize;
                        let outgoing = incoming[network.opposite(side)].row_mut(back);
                        if UPDATE {
                            divide(&tau, factor, outgoing);
                        }
                        let chance = dot(outgoing, factor);
                        chances *= chance;
                        if chances < 1e-280 {
                            value -= 0.5 * std::mem::replace(&mut chances, 1.0).ln();
                        }
                        if UPDATE && side == 0 {
                            sent.iter_mut()
                                .zip(outgoing)
                                .for_each(|(a, b)| *a = *b * (1.0 / chance));
                            joint.add_outer(&sent, incoming[0].row(entry));
                        }
                    }
                }
                if UPDATE {
                    excess.add_outer(&tau, &around[0][0][TOTAL]);
                    state.move_node(node, &mut tau, entropy, around);
                    movement += dot(&tau, &tau).sqrt();
                }
            },
        );
        let total = |a: usize, b: usize| joint[(a, b)] * rates[(a, b)] + excess[(a, b)];
        let totals = Table::from_fn(blocks, blocks, |a, b| match network.directed() {
            true => total(a, b),
            false => 0.5 * (total(a, b) + total(b, a)),
        });
        Sweep {
            totals,
            value: value - 0.5 * chances.ln(),
            movement: movement / network.nodes() as f64,
        }
    }
}

/// Writes the memberships with one edge's factor taken out.
#[inline(always)]
fn divide(tau: &[Lane], factor: &[Lane], message: &mut [Lane]) {
    let mut total = Lane::ZERO;
    for ((message, tau), factor) in message.iter_mut().zip(tau).zip(factor) {
        *message = *tau / factor.at_least(LEAST_RATIO);
        total += *message;
    }
    let scale = 1.0 / total.sum();
    message.iter_mut().for_each(|lane| *lane = *lane * scale);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::law::Bernoulli;
    use crate::numeric::random_for;
    use crate::testing::{assert_near, assert_tables_near, random_tau, Dense};

    /// A tree whose other pairs are all missing, so that nothing is left to the mean field.
    #[test]
    fn on_a_tree_the_likelihood_and_the_memberships_are_exact() {
        const NODES: usize = 9;
        for directed in [false, true] {
            let linked = |i: usize, j: usize| i > 0 && j == (i - 1) / 2;
            // Some directed edges lead away from the root.
            let edge = |i: usize, j: usize| match directed && i.max(j) % 3 == 0 {
                true => linked(j, i),
                false => linked(i, j),
            };
            let dense = Dense::new(NODES, directed, |i, j| edge(i, j).then_some(true));
            let (network, tau) = (dense.network(), random_tau(NODES, 2, &mut random_for(1, 0)));
            let mut fit = Fit::new(&network, tau, Box::new(Bernoulli), 0.0);
            let rates = [[0.7, 0.1], [if directed { 0.3 } else { 0.1 }, 0.4]];
            let weights = Table::from_fn(2, 2, |a, b| f64::ln(rates[a][b]));
            let (alpha, mut messages) = (fit.state.proportions(), Messages::new(&fit.state));
            let expectation = Expectation::new(&fit.state, &fit.likelihood, &fit.maxima);
            let sweeps =
                (0..NODES).map(|_| messages.sweep::<true>(&mut fit.state, &expectation, &weights));
            let totals = sweeps.reduce(|_, last| last).unwrap().totals;

            let (mut all, mut marginals, mut counts) =
                (0.0, Table::zeros(NODES, 2), Table::zeros(2, 2));
            let edges: Vec<_> = dense.pairs().into_iter().filter(|&(i, j)| edge(i, j)).collect();
            for code in 0..1usize << NODES {
                let z = |node: usize| code >> node & 1;
                let chance = (0..NODES).map(|node| alpha[z(node)]).product::<f64>()
                    * edges.iter().map(|&(i, j)| rates[z(i)][z(j)]).product::<f64>();
                all += chance;
                (0..NODES).for_each(|node| marginals[(node, z(node))] += chance);
                for &(i, j) in &edges {
                    counts[(z(i), z(j))] += chance;
                    counts[(z(j), z(i))] += chance * f64::from(!directed);
                }
            }
            let value = messages.sweep::<false>(&mut fit.state, &expectation, &weights).value;
            assert_near(value, all.ln(), 1e-9);
            assert_tables_near(fit.state.tau(), &marginals.map(|sum| sum / all), 1e-9);
            assert_tables_near(&totals, &counts.map(|sum| sum / all), 1e-9);
        }
    }
}
