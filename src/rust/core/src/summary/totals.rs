//! Fitted totals that follow the data.
//!
//! The M-step gives the observed total only if a pair's mean is linear in its rate. A chance that levels off
//! is not, so its rates are scaled afterwards.
//!
//! Ranks find blocks that outliers cannot sway, but they forget how large the largest values are. So the
//! scores are shifted until they give the network's total, and each node can get a factor on its sizes.

use std::sync::Arc;

use super::fitted::{BlockModel, Quantity};
use super::sizes::edge_scores;
use crate::data::{below, Adjacency, Network, Observed};
use crate::infer::posterior::RAKING_STEPS;
use crate::model::pairs::means::PairRates;
use crate::model::pairs::{Effects, Memberships, Scale, TermEstimate};
use crate::numeric::{map_chunks, map_range, rate_for, sum_range};

/// Up to this many observed pairs are all visited. Beyond, the edges stand for them, and chances stay
/// as they are.
pub const MOST_PAIRS: f64 = 5e5;

/// Nodes get effects on their sizes if their totals would otherwise be off by this share.
const MOST_GAP: f64 = 0.12;
/// A rate this small is its own chance, to within half a percent. So only the sum of such rates is kept.
const SMALL_RATE: f64 = 0.01;

/// Scales the term's rates until the observed pairs of each site expect as many edges as it has.
pub fn expect_edges(term: &mut TermEstimate, scale: Scale, tau: &Memberships, network: &Network) {
    let (relation, pairs) = (&network.relation, network.observed_pairs());
    let levels_off = scale == Scale::Hazard || scale == Scale::Logit && term.slopes.is_some();
    // Calibrated memberships keep each block's total, but not each site's.
    let wanted = levels_off || scale == Scale::Log && relation.has_sites();
    if !wanted || pairs > MOST_PAIRS {
        return;
    }
    let fitted = PairRates::new(tau, term.clone());
    let of_site = |site: usize| {
        let (senders, mut all) = (relation.span(site, 1).0, [0.0; 2]);
        let parts = map_chunks(senders.len(), |nodes| {
            let (mut rates, mut partners, mut sums) =
                (vec![[SMALL_RATE.powi(2), 0.0]], Vec::new(), [0.0; 2]);
            for from in nodes.map(|at| senders.start + at) {
                let limit = network.partner_limit(from);
                sums[0] += network
                    .edges_of(0, from)
                    .filter(|it| it.0 < limit)
                    .map(|it| if levels_off { 1.0 } else { it.1 })
                    .sum::<f64>();
                partners.extend(below(network.sides()[0].edges.of(from), limit));
                network.append_non_edges(0, from, limit, &mut partners);
                sums[1] += partners.len() as f64;
                for rate in partners.drain(..).map(|to| fitted.at(from, to as usize)) {
                    match scale {
                        _ if rate < SMALL_RATE => rates[0][1] += rate * SMALL_RATE.powi(-2),
                        Scale::Logit => rates.push([rate / (1.0 - rate).max(f64::EPSILON), 1.0]),
                        _ => rates.push([rate, 1.0]),
                    }
                }
            }
            (rates, sums)
        });
        parts.iter().for_each(|(_, sums)| all = [all[0] + sums[0], all[1] + sums[1]]);
        let reachable = all[0] >= 1.0 && (all[0] < all[1] || !levels_off);
        if reachable {
            scale.factor_for(all[0], parts.iter().flat_map(|it| &it.0).copied())
        } else {
            1.0
        }
    };
    let factors: Vec<f64> = (0..relation.site_count()).map(of_site).collect();
    // The blocks' rates are right for nodes whose effects are known. It is the doubt in those that lowers a chance.
    match &mut term.effects {
        Some(effects) => {
            let all = Arc::make_mut(effects)
                .by_side
                .iter_mut()
                .flat_map(|side| side.iter_mut().enumerate());
            all.for_each(|(node, it)| *it *= factors[relation.site_of(node).unwrap_or(0)].sqrt())
        }
        None => term.means = term.means.map(|rate| scale.times(rate, factors[0])),
    }
}

/// The multiple at which `mean(position, multiple)` gives this many pairs this total.
fn multiple(pairs: usize, total: f64, mean: impl Fn(usize, f64) -> f64 + Sync) -> f64 {
    let sum = |multiple: f64| sum_range(pairs, |at| mean(at, multiple));
    rate_for(total, 1.0, |at| [sum(at), (sum(1.1 * at) - sum(at / 1.1)) * 5.0])
}

/// Factors by which the nodes' totals follow the data (Deming and Stephan 1940); `None` if they nearly do
/// already. Values are in units of the mean edge, and `mean` gives a pair's from its position and its factor.
fn raked(
    network: &Network,
    pairs: &[Observed],
    least: f64,
    mean: impl Fn(usize, f64) -> f64 + Sync,
) -> Option<Effects> {
    let of_ends =
        |all: &[f64], at| network.ends_of(&pairs[at]).iter().map(|&end| all[end]).product::<f64>();
    let [seen, squares] =
        [1, 2].map(|power| network.sums_by_end(pairs, |at| pairs[at].value.powi(power)));
    let (mut factors, all) = (vec![1.0; seen.len()], seen.iter().sum::<f64>());
    for step in 0..RAKING_STEPS {
        let expected = network.sums_by_end(pairs, |at| mean(at, of_ends(&factors, at)));
        let gaps = seen.iter().zip(&expected).map(|(seen, expected)| (seen - expected).abs());
        if step == 0 && gaps.sum::<f64>() < MOST_GAP * all {
            return None;
        }
        for (end, factor) in factors.iter_mut().enumerate() {
            // The prior is worth one typical edge, since a total of small values is far less noisy.
            let prior = (squares[end] / seen[end].max(1e-300)).min(1.0).max(least);
            // Both ends of a pair move at once, so each goes half of the way.
            *factor *= ((seen[end] + prior) / (expected[end] + prior * factor.min(1.0))).sqrt();
        }
    }
    let common = multiple(pairs.len(), 0.5 * all, |at, by| mean(at, by * of_ends(&factors, at)));
    let of_side = |side: &[f64]| side.iter().map(|factor| factor * common.sqrt()).collect();
    let by_side = factors.chunks(network.nodes()).map(of_side).collect();
    Some(Effects { by_side, additive: false, tied: false })
}

impl BlockModel {
    /// The model whose positive sizes give this network's total, and if `by_node` follow its nodes' totals.
    pub(crate) fn with_totals_of(mut self, network: &Network, by_node: bool) -> BlockModel {
        let positive =
            self.blocks.sizes.clone().filter(|it| it.values.len() > 1 && it.values[0] > 0.0);
        let Some(mut sizes) = positive else { return self };
        let (all, edges) = (network.observed_pairs() <= MOST_PAIRS, network.edges());
        crate::task::require_more(80.0 * edges);
        let mut pairs =
            network.observed((!all).then(|| Adjacency::empty(network.nodes())).as_ref());
        let unit = pairs.iter().map(|it| it.value).sum::<f64>() / edges;
        pairs.iter_mut().for_each(|it| it.value /= unit);
        let at_pairs = |of: &(dyn Fn(usize, usize) -> f64 + Sync)| {
            map_range(pairs.len(), |at| of(pairs[at].from as usize, pairs[at].to as usize))
        };
        let chances =
            if all { at_pairs(&self.predictor(Quantity::Edge)) } else { vec![1.0; pairs.len()] };
        let scores = at_pairs(&edge_scores(&self.tau, &self.blocks.pairs.means, &sizes.scores));
        let means = sizes.scores.means.clone();
        let (size, least) = (sizes.moment(1, unit), sizes.values[0] / unit);
        let shift_for = |total: f64| {
            multiple(pairs.len(), total, |at, by| chances[at] * size(scores[at] + by.ln())).ln()
        };
        let shift = shift_for(edges);
        let mean = |at: usize, by: f64| chances[at] * (by * size(scores[at] + shift)).max(least);
        // Values that vary by less than their mean, as ratings do, may have an upper limit.
        let skewed = by_node && pairs.iter().map(|it| it.value.powi(2)).sum::<f64>() > 2.0 * edges;
        sizes.factors = skewed.then(|| raked(network, &pairs, least, mean)).flatten().map(Arc::new);
        sizes.scores.means = means.map(|score| score + shift);
        self.blocks.sizes = Some(sizes.clone());
        // Without effects, a pair's mean is averaged over its blocks' means, and not taken at its mean score.
        if all && !self.blocks.has_effects() {
            let fitted: f64 = at_pairs(&self.predictor(Quantity::Mean)).iter().sum();
            let shift = shift_for(edges * edges * unit / fitted);
            sizes.scores.means = means.map(|score| score + shift);
            self.blocks.sizes = Some(sizes);
        }
        self
    }
}
