//! The missing pairs under a fit: their probabilities ν, and their part in the criteria.

use super::MissModel;
use crate::data::Adjacency;
use crate::infer::em::{Parameters, State};
use crate::model::design::MaskFit;
use crate::model::law::log_rates;
use crate::model::pairs::MISSING;
use crate::model::simulate::Drawn;
use crate::numeric::{dot, map_chunks, sigmoid, softplus, vectorised, Lane, Table, LANES};

/// A model at given memberships and parameters.
pub struct Imputer<'a> {
    pub(super) model: &'a MissModel<'a>,
    pub(super) state: &'a State<'a>,
    pub(super) parameters: &'a Parameters,
    pub mask: MaskFit,
}

impl MissModel<'_> {
    pub fn at<'a>(&'a self, state: &'a State, parameters: &'a Parameters) -> Imputer<'a> {
        Imputer { model: self, state, parameters, mask: self.design.fit_mask(state, parameters) }
    }
}

/// Each (node, partner), in order.
pub(super) fn entries(lists: &Adjacency) -> impl Iterator<Item = (usize, usize)> + '_ {
    let nodes = (0..lists.nodes()).inspect(|_| crate::task::checkpoint());
    nodes.flat_map(|from| lists.of(from).iter().map(move |&to| (from, to as usize)))
}

impl Imputer<'_> {
    /// Every missing pair, and its probability of being an edge.
    pub fn impute(&self) -> Drawn {
        let missing = self.state.network.missing_lists();
        let mut values = Vec::with_capacity(missing.entries());
        values.extend(self.log_odds(&missing).map(|[plain, shift, _]| sigmoid(plain + shift)));
        Drawn { edges: missing, values }
    }

    /// What the covariates add to a pair's log-odds.
    fn effect(&self, from: usize, to: usize) -> f64 {
        let logistic = self.model.logistic.as_ref();
        logistic.map_or(0.0, |it| it.covariates().effect(from, to, &self.parameters.slopes))
    }

    /// Each missing pair, as `add_pairs` takes it.
    fn log_odds<'a>(&'a self, missing: &'a Adjacency) -> impl Iterator<Item = [f64; 3]> + 'a {
        let senders = self.state.tau().product(&self.parameters.log_odds);
        entries(missing).enumerate().map(move |(position, (from, to))| {
            let of_blocks = dot(senders.row(from), self.state.tau().row(to));
            [of_blocks + self.effect(from, to), self.mask.shift_of(position), 1.0]
        })
    }

    /// The sum of this table over the pairs that have this value.
    pub(super) fn total(&self, value: usize, table: &Table) -> f64 {
        self.state.network.pair_weight() * dot(self.state.counts()[value].lanes(), table.lanes())
    }

    /// Over the missing pairs: the sums of ν, of their expected log-likelihood, and of the entropy of ν.
    pub(super) fn imputed_sums(&self) -> [f64; 3] {
        let (tau, log_odds, mut sums) = (self.state.tau(), &self.parameters.log_odds, [0.0; 3]);
        // The expected log-probability that all are non-edges.
        let mut of_non_edges = self.total(MISSING, &log_rates(&self.parameters.connectivity)[1]);
        if self.mask.shifts.is_none() && self.model.logistic.is_none() {
            sums = counted_sums(self.state, log_odds, self.mask.shift);
        } else {
            let missing = self.state.network.missing_lists();
            add_pairs(&mut sums, self.log_odds(&missing));
            let shares = |node| tau.values(node).iter().enumerate().filter(|it| *it.1 > 0.0);
            let of_pair = |(from, to)| {
                let effect = self.effect(from, to);
                let of_cell = |a, (b, share)| share * softplus(log_odds[(a, b)] + effect);
                let of_row = |(a, share)| share * shares(to).map(|it| of_cell(a, it)).sum::<f64>();
                shares(from).map(of_row).sum::<f64>()
            };
            if self.model.logistic.is_some() {
                of_non_edges = -entries(&missing).map(of_pair).sum::<f64>();
            }
        }
        [sums[0], sums[1] + of_non_edges, sums[2]]
    }
}

/// The sums of `add_pairs` when only blocks tell pairs apart. Nodes that are sure of their blocks are
/// then alike, so their pairs are counted, and only those of the other nodes are visited.
fn counted_sums(state: &State, log_odds: &Table, shift: f64) -> [f64; 3] {
    let (network, tau, blocks) = (state.network, state.tau(), state.blocks());
    let sure_block = |node: usize| tau.values(node).iter().position(|&share| share == 1.0);
    let sure = Vec::from_iter((0..tau.rows()).map(|it| sure_block(it).unwrap_or(blocks) as u16));
    let by_side = [tau.product(log_odds), tau.product(&log_odds.transposed())];
    let parts = map_chunks(network.nodes(), |nodes| {
        let (mut partners, mut sums, mut around) = (vec![], [0.0; 3], state.empty_neighbourhood());
        // The ordered pairs of sure nodes, by their blocks.
        let mut among_sure = Table::zeros(blocks, blocks);
        for node in nodes {
            if (sure[node] as usize) < blocks {
                state.neighbourhood(0, node, &mut around);
                among_sure.add_outer(tau.row(node), &around[MISSING]);
                continue;
            }
            for (side, towards) in by_side[..network.sides().len()].iter().enumerate() {
                partners.clear();
                network.append_missing(side, node, network.nodes(), &mut partners);
                let limit = if side == 0 { network.partner_limit(node) } else { 0 };
                let (mut kept, mut tally) = (0, vec![0u32; blocks + 1]);
                for index in 0..partners.len() {
                    let other = partners[index];
                    let block = sure[other as usize] as usize;
                    tally[block] += 1;
                    partners[kept] = other;
                    kept += usize::from((block == blocks) & ((other as usize) < limit));
                }
                let unsure = |&it: &u32| [dot(towards.row(node), tau.row(it as usize)), shift, 1.0];
                add_pairs(&mut sums, partners[..kept].iter().map(unsure));
                add_pairs(
                    &mut sums,
                    (0..blocks).map(|b| [towards[(node, b)], shift, tally[b].into()]),
                );
                for block in (0..blocks).filter(|_| side == network.opposite(0)) {
                    tau.add_row(node, -f64::from(tally[block]), among_sure.row_mut(block));
                }
            }
        }
        let of_cell = |cell| [log_odds[cell], shift, network.pair_weight() * among_sure[cell]];
        add_pairs(&mut sums, (0..blocks * blocks).map(|at| of_cell((at / blocks, at % blocks))));
        sums
    });
    std::array::from_fn(|term| parts.iter().map(|part| part[term]).sum())
}

/// Adds to the sums of ν, of ν times the unshifted log-odds, and of its entropy. Each item has those log-odds,
/// their shift, and how many pairs it stands for.
fn add_pairs(sums: &mut [f64; 3], items: impl Iterator<Item = [f64; 3]>) {
    let (mut items, mut totals) = (items.peekable(), [Lane::ZERO; 3]);
    vectorised(
        #[inline(always)]
        || {
            while items.peek().is_some() {
                let [mut plain, mut shift, mut pairs] = [Lane::ZERO; 3];
                for (at, item) in (0..LANES).zip(&mut items) {
                    [plain.0[at], shift.0[at], pairs.0[at]] = item;
                }
                let shifted = (plain + shift).at_least(-300.0).at_most(300.0);
                let odds = shifted.exp();
                let nu = odds / (Lane::ONE + odds);
                totals[0] += pairs * nu;
                totals[1] += pairs * nu * plain;
                totals[2] += pairs * ((Lane::ONE + odds).ln() - nu * shifted);
            }
        },
    );
    sums.iter_mut().zip(totals).for_each(|(sum, total)| *sum += total.sum());
}
