//! Moves of single nodes uphill. Only the likeliest proposals are weighed exactly.

use super::partition::Partition;
use super::proposal::ProposalDistribution;
use crate::limits::{LEAST_SHARE, MANY_BLOCKS, MOST_SWEEPS};
use crate::model::pairs::TOTAL;
use crate::model::prior::{Unit, CANDIDATES};
use crate::numeric::{argmax, dot, map_chunks, scalars_mut, vectorised, Lane};

impl Partition<'_> {
    /// Moves the nodes that are `awake` until a sweep gains less than `tolerance`. A node wakes when a
    /// partner has moved.
    pub fn settle(&mut self, mut awake: Vec<bool>, tolerance: f64) {
        let free = self.shape().most() > 1;
        let mut total = 0.0;
        for _ in 0..if free { MOST_SWEEPS } else { 0 } {
            let gain = self.sweep(&mut awake);
            total += gain;
            if gain < tolerance.max(LEAST_SHARE * total) {
                break;
            }
        }
        self.evaluate();
    }

    /// All threads look for nodes that would move, and those then move in turn.
    fn sweep(&mut self, awake: &mut [bool]) -> f64 {
        let proposal = ProposalDistribution::new(self);
        let restless = map_chunks(awake.len(), |nodes| {
            let (mut unit, mut scores) = (self.matrix.unit(), proposal.empty_scores());
            let moves = |&node: &usize| {
                awake[node] && self.best_move(&proposal, node, &mut unit, &mut scores).is_some()
            };
            nodes.filter(moves).collect::<Vec<_>>()
        });
        awake.fill(false);
        let (mut unit, mut scores, mut total) = (self.matrix.unit(), proposal.empty_scores(), 0.0);
        for nodes in restless {
            crate::task::checkpoint();
            for node in nodes {
                let Some((gain, block)) = self.best_move(&proposal, node, &mut unit, &mut scores)
                else {
                    continue;
                };
                self.move_node(node, block, &unit);
                let sides = self.model.terms.iter().flat_map(|term| term.network.sides());
                let partners = sides.flat_map(|side| side.edges.of(node));
                partners.for_each(|&partner| awake[partner as usize] = true);
                total += gain;
            }
        }
        total
    }

    /// `unit` must hold the node.
    pub(super) fn move_node(&mut self, node: usize, block: usize, unit: &Unit) {
        let mut change = self.tau.zero_row();
        for (block, sign) in [(self.label(node), -1.0), (block, 1.0)] {
            self.matrix.shift(unit, block, sign);
            scalars_mut(&mut change)[block] += sign;
        }
        self.sums.iter_mut().for_each(|sums| sums.push(node, &change));
        self.tau.hard_mut()[node] = block as u32;
    }

    /// The gain of the node's best move and its block, if it gains. `unit` is left holding the node.
    fn best_move(
        &self,
        proposal: &ProposalDistribution,
        node: usize,
        unit: &mut Unit,
        scores: &mut [Lane],
    ) -> Option<(f64, usize)> {
        let home = self.label(node);
        if self.matrix.sizes[home] < 2.0 {
            return None;
        }
        vectorised!({
            self.read(node, unit);
            proposal.score(self, node, unit, scores);
            let scores = scalars_mut(scores);
            let least =
                std::mem::replace(&mut scores[home], f64::MIN) - self.bias(proposal, unit, home);
            let (mut best, mut staying) = (None, None);
            for _ in 0..CANDIDATES {
                let block = argmax(scores);
                if block == home || scores[block] <= least {
                    break;
                }
                scores[block] = f64::MIN;
                let mut weighed = |block| {
                    let mut gain = self.matrix.joining(unit, home, block);
                    for (term, costs) in &proposal.marginal_costs {
                        gain -= dot(&unit.rows[*term][TOTAL], costs.row(block));
                    }
                    gain
                };
                let gain = weighed(block) - *staying.get_or_insert_with(|| weighed(home));
                if gain > best.map_or(1e-6, |(most, _)| most) {
                    best = Some((gain, block));
                }
            }
            best
        })
    }

    /// At most about how much the linear scores favour a node's home, whose means it has helped to fit.
    #[inline(always)]
    fn bias(&self, proposal: &ProposalDistribution, unit: &Unit, home: usize) -> f64 {
        let mut shares = Lane::ZERO;
        for term in [0].into_iter().chain(proposal.marginal_costs.iter().skip(1).map(|it| it.0)) {
            let cells = self.matrix.terms[term].cells[TOTAL].row(home);
            for (&own, &all) in unit.rows[term][TOTAL].iter().zip(cells) {
                shares += own * own / (all.map(f64::abs) + own.map(f64::abs) + Lane::splat(0.5));
            }
        }
        1.0 + 2.0 * shares.sum() + self.blocks().min(MANY_BLOCKS) as f64 / self.matrix.sizes[home]
    }
}
