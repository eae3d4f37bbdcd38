//! The missing pairs under a fit: their probabilities ν, and their part in the criteria.

use super::MissModel;
use crate::data::Adjacency;
use crate::infer::em::{Parameters, State};
use crate::model::design::Shift;
use crate::model::pairs::MISSING;
use crate::numeric::{
    dot, map_chunks, scalars, scalars_mut, sigmoid, softplus, vectorised, Lane, Table, LANES,
};

impl MissModel<'_> {
    /// Every missing pair, and its probability of being an edge.
    pub fn impute(&self, state: &State, parameters: &Parameters) -> (Adjacency, Vec<f64>) {
        self.impute_with(state, parameters, &self.design.fit_mask(state, parameters).shift)
    }

    pub(super) fn impute_with(
        &self,
        state: &State,
        parameters: &Parameters,
        shift: &Shift,
    ) -> (Adjacency, Vec<f64>) {
        let missing = self.network.missing_lists();
        let senders = state.tau().product(&parameters.log_odds);
        let mut values = Vec::with_capacity(missing.entries());
        for from in 0..missing.nodes() {
            crate::task::checkpoint();
            for (position, &to) in missing.span(from).zip(missing.of(from)) {
                let log_odds =
                    self.log_odds(&senders, state.tau(), from, to as usize, &parameters.slopes);
                values.push(sigmoid(log_odds + shift.of(position)));
            }
        }
        (missing, values)
    }

    #[inline(always)]
    fn log_odds(
        &self,
        senders: &Table,
        tau: &Table,
        from: usize,
        to: usize,
        slopes: &[f64],
    ) -> f64 {
        let effect =
            self.logistic.as_ref().map_or(0.0, |it| it.covariates().effect(from, to, slopes));
        dot(senders.row(from), tau.row(to)) + effect
    }

    /// Over the missing pairs: the sums of ν, of ν times the unshifted log-odds, and of its entropy.
    pub(super) fn imputed_sums(
        &self,
        state: &State,
        parameters: &Parameters,
        shift: &Shift,
    ) -> [f64; 3] {
        let (network, tau) = (self.network, state.tau());
        if let (Shift::Constant(shift), false) = (shift, self.has_covariates()) {
            return counted_sums(state, &parameters.log_odds, *shift);
        }
        let (senders, missing) = (tau.product(&parameters.log_odds), network.missing_lists());
        let parts = map_chunks(network.nodes(), |nodes| {
            let mut terms = ImputedTerms::new();
            vectorised(
                #[inline(always)]
                || {
                    for from in nodes {
                        for (position, &to) in missing.span(from).zip(missing.of(from)) {
                            let log_odds =
                                self.log_odds(&senders, tau, from, to as usize, &parameters.slopes);
                            terms.add(log_odds, shift.of(position), 1.0);
                        }
                    }
                    terms.finish()
                },
            )
        });
        std::array::from_fn(|term| parts.iter().map(|part| part[term]).sum())
    }

    /// With covariates, the expected log-probability that every missing pair is a non-edge.
    pub(super) fn covariate_normaliser(&self, tau: &Table, parameters: &Parameters) -> Option<f64> {
        let covariates = self.logistic.as_ref()?.covariates();
        let (missing, log_odds) = (self.network.missing_lists(), &parameters.log_odds);
        let shares = |node: usize| {
            scalars(tau.row(node)).iter().enumerate().filter(|(_, &share)| share > 0.0)
        };
        let mut total = 0.0;
        for from in 0..missing.nodes() {
            crate::task::checkpoint();
            for &to in missing.of(from) {
                let effect = covariates.effect(from, to as usize, &parameters.slopes);
                for (a, first) in shares(from) {
                    for (b, second) in shares(to as usize) {
                        total -= first * second * softplus(log_odds[(a, b)] + effect);
                    }
                }
            }
        }
        Some(total)
    }
}

/// `MissModel::imputed_sums` when only blocks tell pairs apart. Nodes that are sure of their blocks are
/// then alike, so their pairs are counted, and only those of the other nodes are visited.
fn counted_sums(state: &State, log_odds: &Table, shift: f64) -> [f64; 3] {
    let (network, tau, blocks) = (state.network, state.tau(), state.blocks());
    let sure_block = |node: usize| tau.values(node).iter().position(|&share| share == 1.0);
    let sure: Vec<u16> =
        (0..tau.rows()).map(|node| sure_block(node).unwrap_or(blocks) as u16).collect();
    let by_side = [tau.product(log_odds), tau.product(&log_odds.transposed())];
    let parts = map_chunks(network.nodes(), |nodes| {
        let (mut partners, mut tally) = (Vec::new(), vec![0u32; blocks + 1]);
        let (mut terms, mut around) = (ImputedTerms::new(), state.empty_neighbourhood());
        // The ordered pairs of sure nodes, by their blocks.
        let mut among_sure = Table::zeros(blocks, blocks);
        vectorised(
            #[inline(always)]
            || {
                for node in nodes {
                    if (sure[node] as usize) < blocks {
                        state.neighbourhood(0, node, &mut around);
                        among_sure.add_outer(tau.row(node), &around[MISSING]);
                        continue;
                    }
                    for (side, towards) in by_side[..network.sides().len()].iter().enumerate() {
                        partners.clear();
                        tally.fill(0);
                        network.append_missing(side, node, network.nodes(), &mut partners);
                        let limit = if side == 0 { network.partner_limit(node) } else { 0 };
                        let mut kept = 0;
                        for index in 0..partners.len() {
                            let other = partners[index];
                            let block = sure[other as usize] as usize;
                            tally[block] += 1;
                            partners[kept] = other;
                            kept += usize::from((block == blocks) & ((other as usize) < limit));
                        }
                        for &other in &partners[..kept] {
                            terms.add(dot(towards.row(node), tau.row(other as usize)), shift, 1.0);
                        }
                        for (block, &count) in tally[..blocks].iter().enumerate() {
                            terms.add(towards[(node, block)], shift, count.into());
                            if side == network.opposite(0) {
                                tau.add_row(node, -f64::from(count), among_sure.row_mut(block));
                            }
                        }
                    }
                }
                for (a, b) in (0..blocks).flat_map(|a| (0..blocks).map(move |b| (a, b))) {
                    terms.add(log_odds[(a, b)], shift, network.pair_weight() * among_sure[(a, b)]);
                }
                terms.finish()
            },
        )
    });
    std::array::from_fn(|term| parts.iter().map(|part| part[term]).sum())
}

/// Gathers missing pairs into lanes, and sums what `MissModel::imputed_sums` returns.
struct ImputedTerms {
    /// The waiting pairs' log-odds, shifts and multiplicities.
    waiting: [[Lane; ImputedTerms::BATCH]; 3],
    count: usize,
    sums: [Lane; 3],
}

impl ImputedTerms {
    const BATCH: usize = 16;

    fn new() -> ImputedTerms {
        ImputedTerms { waiting: [[Lane::ZERO; Self::BATCH]; 3], count: 0, sums: [Lane::ZERO; 3] }
    }

    #[inline(always)]
    fn add(&mut self, log_odds: f64, shift: f64, pairs: f64) {
        for (lanes, value) in self.waiting.iter_mut().zip([log_odds, shift, pairs]) {
            scalars_mut(lanes)[self.count] = value;
        }
        self.count += 1;
        if self.count == Self::BATCH * LANES {
            self.flush();
        }
    }

    #[inline(always)]
    fn flush(&mut self) {
        let [log_odds, shifts, pairs] = &mut self.waiting;
        scalars_mut(pairs)[self.count..].fill(0.0);
        for ((&plain, &shift), &pairs) in log_odds.iter().zip(shifts.iter()).zip(pairs.iter()) {
            let shifted = (plain + shift).at_least(-300.0).at_most(300.0);
            let odds = shifted.exp();
            let nu = odds / (Lane::ONE + odds);
            self.sums[0] += pairs * nu;
            self.sums[1] += pairs * nu * plain;
            self.sums[2] += pairs * ((Lane::ONE + odds).ln() - nu * shifted);
        }
        self.count = 0;
    }

    #[inline(always)]
    fn finish(&mut self) -> [f64; 3] {
        self.flush();
        self.sums.map(Lane::sum)
    }
}
