//! Fitted totals that follow the data.
//!
//! The M-step gives the observed total only if a pair's mean is linear in its rate. A chance that levels off
//! is not, so its rates are scaled afterwards.
//!
//! Ranks find blocks that outliers cannot sway, but they forget how large the largest values are. So the
//! scores are shifted until they give the network's total, and each node can get a factor on its sizes.

use std::sync::Arc;

use super::fitted::{BlockModel, Quantity};
use super::sizes::{Curve, EdgeScores};
use crate::data::{below, Network};
use crate::model::law::Predictive;
use crate::model::pairs::means::PairRates;
use crate::model::pairs::{Effects, Memberships, Scale, TermEstimate};
use crate::numeric::{map_chunks, rate_for};

/// Up to this many observed pairs are all visited. Beyond, the edges stand for them, and chances stay
/// as they are.
const MOST_PAIRS: f64 = 5e5;

/// Nodes get effects on their sizes if their totals would otherwise be off by this share.
const MOST_GAP: f64 = 0.12;
/// A rate this small is its own chance, to within half a percent.
const SMALL_RATE: f64 = 0.01;

/// The steps of raking.
const STEPS: usize = 30;

/// Appends the partners with which the node meets each edge once, and `with_zeros` each observed pair.
fn append_observed(network: &Network, from: usize, with_zeros: bool, partners: &mut Vec<u32>) {
    let limit = network.partner_limit(from);
    partners.extend(below(network.sides()[0].edges.of(from), limit));
    if with_zeros {
        network.append_non_edges(0, from, limit, partners);
    }
}

/// Scales the term's rates until its observed pairs expect as many edges as the network has.
pub fn expect_edges(
    term: &mut TermEstimate,
    law: &dyn Predictive,
    tau: &Memberships,
    network: &Network,
) {
    let (scale, expansion) = (law.scale(), law.expansion());
    let levels_off = scale == Scale::Hazard || scale == Scale::Logit && term.slopes.is_some();
    if !levels_off
        || network.observed_pairs() > MOST_PAIRS
        || !(1.0..network.observed_pairs()).contains(&network.edges())
    {
        return;
    }
    let fitted = PairRates::new(tau, term.clone());
    let parts = map_chunks(network.nodes(), |nodes| {
        let (mut rates, mut small, mut partners) = (Vec::new(), 0.0, Vec::new());
        for from in nodes {
            append_observed(network, from, true, &mut partners);
            for rate in partners.drain(..).map(|to| fitted.at(from, to as usize)) {
                match rate < SMALL_RATE {
                    true => small += rate,
                    false => rates.push(rate),
                }
            }
        }
        (rates, small)
    });
    let small: f64 = parts.iter().map(|part| part.1).sum();
    let factor = rate_for(network.edges(), 1.0, |factor| {
        let of_rate = |[edges, slope]: [f64; 2], &rate: &f64| {
            let rate = scale.times(rate, factor);
            let chance = law.mean_at(rate);
            // A zero's score is minus the slope of the chance, over the chance of a zero.
            [edges + chance, slope - expansion(0.0, rate)[0] * (1.0 - chance)]
        };
        parts.iter().flat_map(|part| &part.0).fold([small * factor; 2], of_rate)
    });
    // The blocks' rates are right for nodes whose effects are known. It is the doubt in those that lowers a chance.
    match &mut term.effects {
        Some(effects) => {
            Arc::make_mut(effects).by_side.iter_mut().flatten().for_each(|it| *it *= factor.sqrt())
        }
        None => term.means = term.means.map(|rate| scale.times(rate, factor)),
    }
}

struct Pair {
    /// The positions of its two ends among the nodes of all sides.
    ends: [usize; 2],
    /// In units of the mean edge.
    value: f64,
    chance: f64,
    score: f64,
}

struct Totals<'a> {
    network: &'a Network,
    pairs: Vec<Pair>,
    /// An edge's mean value, and the least that it can have.
    size: Curve,
    least: f64,
}

impl Totals<'_> {
    /// For each end, the sum of `term` over its pairs.
    fn by_end(&self, term: impl Fn(&Pair) -> f64) -> Vec<f64> {
        crate::task::checkpoint();
        let mut sums = vec![0.0; self.network.sides().len() * self.network.nodes()];
        for pair in &self.pairs {
            let term = term(pair);
            pair.ends.iter().for_each(|&end| sums[end] += term);
        }
        sums
    }

    /// The multiple at which `mean` gives the pairs this total.
    fn multiple(&self, total: f64, mean: impl Fn(&Pair, f64) -> f64) -> f64 {
        let sum = |multiple: f64| self.pairs.iter().map(|pair| mean(pair, multiple)).sum::<f64>();
        rate_for(total, 1.0, |at| [sum(at), (sum(1.1 * at) - sum(at / 1.1)) * 5.0])
    }

    /// What is added to every score to give this total.
    fn shift(&self, total: f64) -> f64 {
        self.multiple(total, |pair, multiple| {
            pair.chance * self.size.at(pair.score + multiple.ln())
        })
        .ln()
    }

    /// Factors by which the nodes' totals follow the data (Deming and Stephan 1940); `None` if the scores
    /// with this shift give them nearly enough.
    fn factors(&self, shift: f64) -> Option<Effects> {
        let mean = |pair: &Pair, factors: &[f64], common: f64| {
            let factor = common * factors[pair.ends[0]] * factors[pair.ends[1]];
            pair.chance * (factor * self.size.at(pair.score + shift)).max(self.least)
        };
        let seen = self.by_end(|pair| pair.value);
        let squares = self.by_end(|pair| pair.value.powi(2));
        let (mut factors, all) = (vec![1.0; seen.len()], seen.iter().sum::<f64>());
        for step in 0..STEPS {
            let expected = self.by_end(|pair| mean(pair, &factors, 1.0));
            let gaps = seen.iter().zip(&expected).map(|(seen, expected)| (seen - expected).abs());
            if step == 0 && gaps.sum::<f64>() < MOST_GAP * all {
                return None;
            }
            for (end, factor) in factors.iter_mut().enumerate() {
                // The prior is worth one typical edge, since a total of small values is far less noisy.
                let prior = (squares[end] / seen[end].max(1e-300)).min(1.0).max(self.least);
                // Both ends of a pair move at once, so each goes half of the way.
                *factor *= ((seen[end] + prior) / (expected[end] + prior * factor.min(1.0))).sqrt();
            }
        }
        let common = self.multiple(0.5 * all, |pair, common| mean(pair, &factors, common)).sqrt();
        let of_side = |side: &[f64]| side.iter().map(|factor| factor * common).collect();
        Some(Effects {
            by_side: factors.chunks(self.network.nodes()).map(of_side).collect(),
            additive: false,
        })
    }
}

impl BlockModel {
    /// The model whose positive sizes give this network's total, and if `by_node` follow its nodes' totals.
    pub(crate) fn with_totals_of(mut self, network: &Network, by_node: bool) -> BlockModel {
        let Some(sizes) =
            self.blocks.sizes.as_ref().filter(|it| it.values.len() > 1 && it.values[0] > 0.0)
        else {
            return self;
        };
        let values = network.values(0).unwrap_or_default();
        let all = network.observed_pairs() <= MOST_PAIRS;
        crate::task::require_more(80.0 * network.edges());
        let unit = values.iter().sum::<f64>() / values.len() as f64;
        let chance = self.predictor(Quantity::Edge);
        let scores = EdgeScores::new(&self.tau, &self.blocks.pairs.means, &sizes.scores);
        let of_node = |from: usize| {
            let mut partners = Vec::new();
            append_observed(network, from, all, &mut partners);
            let (chance, scores) = (&chance, &scores);
            partners.into_iter().map(|to| to as usize).map(move |to| Pair {
                ends: [from, network.opposite(0) * network.nodes() + to],
                value: network.value(from, to) / unit,
                chance: if all { chance(from, to) } else { 1.0 },
                score: scores.at(from, to),
            })
        };
        let pairs =
            map_chunks(network.nodes(), |nodes| nodes.flat_map(of_node).collect::<Vec<_>>());

        let totals = Totals {
            network,
            pairs: pairs.into_iter().flatten().collect(),
            size: sizes.moment(1, unit),
            least: sizes.values[0] / unit,
        };
        let shift = totals.shift(network.edges());
        drop(chance);
        // Values that vary by less than their mean, as ratings do, may have an upper limit.
        let skewed =
            totals.pairs.iter().map(|it| it.value.powi(2)).sum::<f64>() > 2.0 * network.edges();
        let sizes = self.blocks.sizes.as_mut().expect("sizes");
        sizes.scores.means = sizes.scores.means.map(|score| score + shift);
        sizes.factors = (by_node && skewed).then(|| totals.factors(shift)).flatten().map(Arc::new);
        // Without effects, a pair's mean is averaged over its blocks' means, and not taken at its mean score.
        if all && !self.blocks.has_effects() {
            let (mean, nodes) = (self.predictor(Quantity::Mean), network.nodes());
            let fitted: f64 =
                totals.pairs.iter().map(|it| mean(it.ends[0], it.ends[1] % nodes)).sum();
            drop(mean);
            let change = totals.shift(network.edges().powi(2) * unit / fitted) - shift;
            let scores = &mut self.blocks.sizes.as_mut().expect("sizes").scores;
            scores.means = scores.means.map(|score| score + change);
        }
        self
    }
}
