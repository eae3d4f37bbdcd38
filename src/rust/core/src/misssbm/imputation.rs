//! What a fit says once its missing pairs have their probabilities ν: missSBM's criteria, and predictions.

use ndarray::Array1;

use super::MissModel;
use crate::infer::em::{Parameters, State};
use crate::limits::MOST_VISITED_PAIRS;
use crate::model::design::{Design, MaskFit};
use crate::model::labels::proportions::label_log_likelihood;
use crate::model::pairs::{MISSING, REST, TOTAL};
use crate::model::{law::log_rates, simulate::Drawn};
use crate::numeric::{
    dot, map_chunks, map_range, sigmoid, softplus, vectorised, Lane, Table, LANES,
};
use crate::ranking::{Among, Bilinear, Link, Shortlist};

/// The parts of the ICL: expected log-likelihoods, entropies and penalties.
#[derive(Clone, Debug, PartialEq)]
pub struct Criteria {
    /// Of the labels and the observed pairs.
    pub observed: f64,
    pub entropy: f64,
    /// Of the missing pairs at their imputed values; `None` past `MOST_VISITED_PAIRS`.
    pub imputed: Option<f64>,
    pub imputed_entropy: f64,
    pub mask: f64,
    pub block_penalty: f64,
    pub mask_parameters: usize,
    pub mask_penalty: f64,
}

impl Criteria {
    /// Lower is better.
    pub fn icl(&self) -> f64 {
        -2.0 * (self.observed + self.imputed.unwrap_or(0.0) + self.mask)
            + (self.block_penalty + self.mask_penalty)
    }
}

/// A model at given memberships and parameters.
pub struct Imputer<'a> {
    model: &'a MissModel<'a>,
    state: &'a State<'a>,
    parameters: &'a Parameters,
    pub mask: MaskFit,
}

impl MissModel<'_> {
    pub fn at<'a>(&'a self, state: &'a State, parameters: &'a Parameters) -> Imputer<'a> {
        Imputer { model: self, state, parameters, mask: self.design.fit_mask(state, parameters) }
    }
}

impl Imputer<'_> {
    /// Every missing pair, and its probability of being an edge.
    pub fn impute(&self) -> Drawn {
        let Drawn { edges, values } = self.log_odds();
        let chance = |(pair, plain): (usize, f64)| sigmoid(plain + self.mask.shift_of(pair));
        Drawn { edges, values: values.into_iter().enumerate().map(chance).collect() }
    }

    /// Where being missing says something about a pair, a missing one gets its imputed value, and any other its
    /// blocks' rate.
    pub fn predict(&self, count: usize, pair: impl Fn(usize) -> (u32, u32) + Sync) -> Vec<f64> {
        let (network, parameters) = (self.state.network, self.parameters);
        let lists = self.mask.shifts.is_some().then(|| network.missing_lists());
        let bilinear = |weights| Bilinear::new(self.state.tau().clone(), weights);
        let (rates, log_odds) =
            (bilinear(&parameters.connectivity), bilinear(&parameters.log_odds));
        let probability = |(from, to): (u32, u32)| {
            let (from, to) = (from as usize, to as usize);
            if !network.is_missing(from, to) {
                return rates.at(from, to);
            }
            let (from, to) = if to < network.partner_limit(from) { (from, to) } else { (to, from) };
            let position = lists.as_ref().and_then(|lists| lists.position(from, to));
            sigmoid(log_odds.at(from, to) + self.mask.shift_of(position.unwrap_or(0)))
        };
        crate::task::require_more(16.0 * count as f64);
        map_range(count, |at| probability(pair(at)))
    }

    /// The `length` likeliest pairs, likeliest first.
    pub fn top(&self, among: Among, length: usize) -> Vec<Link> {
        let Imputer { state, parameters: Parameters { connectivity, log_odds, .. }, mask, .. } =
            self;
        let mut shortlist = Shortlist::new(length, state.network.directed());
        let mut offer = |weights: &Table, among, chance: &dyn Fn(f64) -> f64| {
            let links =
                Bilinear::new(state.tau().clone(), weights).top(state.network, among, length);
            links.iter().for_each(|it| shortlist.offer(it.from, it.to, chance(it.probability)));
        };
        if among != Among::Missing {
            offer(connectivity, Among::NonEdges, &|rate| rate);
        }
        if among != Among::NonEdges && mask.shifts.is_none() {
            // The ranking needs weights that are not negative.
            let least = log_odds.to_column_major().into_iter().fold(0.0, f64::min);
            offer(&log_odds.map(|x| x - least), Among::Missing, &|x| {
                sigmoid(x + least + mask.shift)
            });
        } else if among != Among::NonEdges {
            let Drawn { edges, values } = self.impute();
            let pairs = edges.pairs(0..edges.nodes()).zip(values);
            pairs.for_each(|((from, to), chance)| shortlist.offer(from as u32, to as u32, chance));
        }
        shortlist.into_links()
    }

    pub fn criteria(&self) -> Criteria {
        let Imputer { model, state, parameters, mask } = self;
        let (network, [edge, non_edge]) = (state.network, log_rates(&parameters.connectivity));
        let pairs = match &model.logistic {
            Some(logistic) => logistic.value_at(state, &parameters.log_odds, &parameters.slopes),
            None => self.total(TOTAL, &edge) + self.total(REST, &non_edge),
        };
        let imputed = (network.missing_pairs() <= MOST_VISITED_PAIRS).then(|| self.imputed_sums());
        let by_blocks =
            || self.total(MISSING, &parameters.log_odds.map(|x| sigmoid(x + mask.shift)));
        let rates = network.block_pairs(state.shape()).count() + parameters.slopes.len();
        let (mask_parameters, trials) = model.design.size(state);
        Criteria {
            observed: pairs + label_log_likelihood(state.sizes(), &parameters.proportions),
            entropy: state.entropy(),
            imputed: imputed.map(|[_, value, _]| value),
            imputed_entropy: imputed.map_or(0.0, |[.., entropy]| entropy),
            mask: mask.log_likelihood + mask.shift * imputed.map_or_else(by_blocks, |it| it[0]),
            block_penalty: rates as f64 * network.pairs().ln()
                + (state.blocks() - 1) as f64 * (network.nodes() as f64).ln(),
            mask_parameters,
            mask_penalty: mask_parameters as f64 * trials.ln(),
        }
    }

    /// The bound that EM maximises, at parameters that need not be its maximum.
    pub fn bound(&self, criteria: &Criteria) -> f64 {
        let of_missing = match &self.model.design {
            Design::Ignorable { .. } => 0.0,
            Design::DoubleStandard(design) => design.part_of_bound(self.state, self.parameters),
            Design::BlockDyad | Design::BlockNode(_) => criteria.mask,
            Design::Degree(_) => criteria.mask + self.imputed_sums()[1..].iter().sum::<f64>(),
        };
        criteria.observed + criteria.entropy + of_missing
    }

    /// What the covariates add to a pair's log-odds.
    fn effect(&self, from: usize, to: usize) -> f64 {
        let logistic = self.model.logistic.as_ref();
        logistic.map_or(0.0, |it| it.covariates().effect(from, to, &self.parameters.slopes))
    }

    /// Every missing pair, and its log-odds but for the mask's shift.
    fn log_odds(&self) -> Drawn {
        let (tau, edges) = (self.state.tau(), self.state.network.missing_lists());
        let senders = tau.product(&self.parameters.log_odds);
        let values = edges.map_entries(|i, j| dot(senders.row(i), tau.row(j)) + self.effect(i, j));
        Drawn { edges, values }
    }

    /// The sum of this table over the pairs that have this value.
    fn total(&self, value: usize, table: &Table) -> f64 {
        self.state.network.pair_weight() * dot(self.state.counts()[value].lanes(), table.lanes())
    }

    /// Over the missing pairs: the sums of ν, of their expected log-likelihood, and of the entropy of ν.
    fn imputed_sums(&self) -> [f64; 3] {
        let (tau, log_odds) = (self.state.tau(), &self.parameters.log_odds);
        // The expected log-probability that all are non-edges.
        let mut of_non_edges = self.total(MISSING, &log_rates(&self.parameters.connectivity)[1]);
        let sums = if self.mask.shifts.is_none() && self.model.logistic.is_none() {
            counted_sums(self.state, log_odds, self.mask.shift)
        } else {
            let Drawn { edges: missing, values } = self.log_odds();
            let shares = |node| tau.values(node).iter().enumerate().filter(|it| *it.1 > 0.0);
            let of_pair = |from, to| {
                let effect = self.effect(from, to);
                let of_cell = |a, (b, share)| share * softplus(log_odds[(a, b)] + effect);
                let of_row = |(a, share)| share * shares(to).map(|it| of_cell(a, it)).sum::<f64>();
                shares(from).map(of_row).sum::<f64>()
            };
            if self.model.logistic.is_some() {
                of_non_edges = -missing.map_entries(of_pair).iter().sum::<f64>();
            }
            pair_sums((0..values.len()).map(|at| [values[at], self.mask.shift_of(at), 1.0]))
        };
        [sums[0], sums[1] + of_non_edges, sums[2]]
    }
}

/// The sums of `pair_sums` when only blocks tell pairs apart. Nodes that are sure of their blocks are
/// then alike, so their pairs are counted, and only those of the other nodes are visited.
fn counted_sums(state: &State, log_odds: &Table, shift: f64) -> Array1<f64> {
    let (network, tau, blocks) = (state.network, state.tau(), state.blocks());
    let sure_block = |node: usize| tau.values(node).iter().position(|&share| share == 1.0);
    let sure = Vec::from_iter((0..tau.rows()).map(|it| sure_block(it).unwrap_or(blocks) as u16));
    let by_side = [tau.product(log_odds), tau.product(&log_odds.transposed())];
    let parts = map_chunks(network.nodes(), |nodes| {
        let (mut partners, mut around) = (vec![], state.empty_neighbourhood());
        // The ordered pairs of sure nodes, by their blocks.
        let (mut among_sure, mut sums) = (Table::zeros(blocks, blocks), Array1::zeros(3));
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
                let counted = (0..blocks).map(|b| [towards[(node, b)], shift, tally[b].into()]);
                sums += &pair_sums(partners[..kept].iter().map(unsure).chain(counted));
                for block in (0..blocks).filter(|_| side == network.opposite(0)) {
                    tau.add_row(node, -f64::from(tally[block]), among_sure.row_mut(block));
                }
            }
        }
        let of_cell = |cell| [log_odds[cell], shift, network.pair_weight() * among_sure[cell]];
        sums + pair_sums((0..blocks * blocks).map(|at| of_cell((at / blocks, at % blocks))))
    });
    parts.into_iter().fold(Array1::zeros(3), |sum, part| sum + part)
}

/// The sums of ν, of ν times the unshifted log-odds, and of its entropy. Each item has those log-odds,
/// their shift, and how many pairs it stands for.
fn pair_sums(items: impl Iterator<Item = [f64; 3]>) -> Array1<f64> {
    let (mut items, mut totals) = (items.peekable(), [Lane::ZERO; 3]);
    vectorised!(while items.peek().is_some() {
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
    });
    totals.into_iter().map(Lane::sum).collect()
}
