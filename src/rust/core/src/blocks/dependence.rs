//! How far pairs repeat each other beyond what a fit explains, and so what each should count for.
//!
//! Each term has residuals, and in a directed network also their transpose. A term whose absolute
//! correlations with all of those add up to c gets the weight 1/c, so no pattern counts more than once. To
//! keep the cost linear in the terms, many of them are first added up in a few groups.

use super::data::Data;
use super::{correlated, Layers};
use crate::data::Network;
use crate::model::law::{Predictive, ERRORS};
use crate::model::pairs::means::PairRates;
use crate::model::pairs::TermEstimate;
use crate::model::Estimate;
use crate::numeric::{flat_map_range, map_chunks, map_range, split_mix};

/// Correlations matter from this size.
const LEAST_CORRELATION: f64 = 0.05;

/// About this many pairs are sampled from all the edges, and at least this many edges of each term.
const SAMPLED: [f64; 2] = [50_000.0, 200.0];

const MOST_GROUPS: usize = 16;

/// A search is made again if its fit raises the weights by this share. The mean of many is less noisy, and
/// need not rise so far.
pub const WORTH_A_SEARCH: f64 = 0.1;

/// What one term counts for.
#[derive(Clone, Copy, PartialEq)]
pub struct Weights {
    /// Each pair, given its other direction. It widens the term's intervals too.
    pub pair: f64,
    /// The whole term, given the other layers. That only changes what it says of the blocks.
    pub layer: f64,
}

impl Weights {
    pub const FULL: Weights = Weights { pair: 1.0, layer: 1.0 };
}

/// One term under a fit.
struct Residuals<'a> {
    network: &'a Network,
    estimate: &'a TermEstimate,
    /// If its values count events.
    law: Option<Box<dyn Predictive>>,
    /// The share of its edges that are sampled.
    share: f64,
}

/// From 0 to 1. Every term samples the pairs of least key, so that their samples overlap.
fn key(from: usize, to: usize) -> f64 {
    split_mix((from.min(to) as u64) << 32 | from.max(to) as u64)[1] as f64 / u64::MAX as f64
}

impl<'a> Residuals<'a> {
    fn of_layer(data: &'a Data, terms: &'a [TermEstimate], share: f64) -> Vec<Residuals<'a>> {
        let law = data.family.law(terms[0].effects.is_some(), &[]);
        let pairs = data.pairs.as_deref().map(|pairs| (pairs, data.counts_events().then_some(law)));
        let scores = data.scores.iter().map(|scores| (&scores.network, None));
        let of_term = |((network, law), estimate): ((&'a Network, _), _)| {
            let share = share.max(SAMPLED[1] / network.edges()).min(1.0);
            Residuals { network, estimate, law, share }
        };
        pairs.into_iter().chain(scores).zip(terms).map(of_term).collect()
    }

    /// Its sampled edges, the lower node first.
    fn sampled(&self) -> Vec<[usize; 2]> {
        flat_map_range(self.network.nodes(), |from| {
            let kept =
                self.network.edges_of(0, from).filter(move |it| key(from, it.0) <= self.share);
            kept.map(move |(to, _)| [from.min(to), from.max(to)])
        })
    }

    /// If it observes this pair: the residual, what stands for that in a product if the pair is a sampled edge,
    /// and the value.
    fn of_pair(&self, rates: &PairRates, from: usize, to: usize) -> Option<[f64; 3]> {
        let network = self.network;
        if !network.is_pair(from, to) || network.is_missing(from, to) {
            return None;
        }
        let (value, rate) = (network.value(from, to), rates.at(from, to));
        let residual = value - self.law.as_ref().map_or(rate, |law| law.mean_at(rate));
        // A residual has mean 0, so a count can stand in for the other residual of a product. That
        // leaves only the edges to add up.
        let factor = if self.law.is_some() { value } else { residual };
        let sampled = network.has_edge(from, to) && key(from, to) <= self.share;
        Some([residual, f64::from(sampled) * factor / self.share, value])
    }

    /// Its residuals at these pairs, scaled to a length of 1 over all pairs. And for its sampled edges, their
    /// positions and the numbers that turn any residuals there into a correlation with its own.
    fn at(&self, fit: &Estimate, pairs: &[[usize; 2]]) -> (Vec<f64>, Vec<(usize, f64)>) {
        let rates = PairRates::new(&fit.tau, self.estimate.clone());
        let found = map_range(pairs.len(), |at| {
            let [from, to] = pairs[at];
            self.of_pair(&rates, from, to).unwrap_or_default()
        });
        let used = || found.iter().enumerate().filter(|it| it.1[1] != 0.0);
        let [squares, size] =
            [[0, 1], [2, 2]].map(|[a, b]| used().map(|(_, it)| it[a] * it[b]).sum::<f64>());
        // An exact fit leaves only rounding.
        let scale = if squares > 1e-9 * size { squares.sqrt().recip() } else { 0.0 };
        let factors = used().map(|(at, it)| (at, it[1] * scale)).collect();
        (found.iter().map(|it| it[0] * scale).collect(), factors)
    }
}

/// The size of a correlation with this standard error, or 0 if chance could explain it.
pub fn clear(correlation: f64, error: f64) -> f64 {
    f64::from(correlation.abs() > (ERRORS * error).max(LEAST_CORRELATION)) * correlation.abs()
}

/// By layer and term.
pub fn weights(layers: &Layers, fit: &Estimate) -> Vec<Vec<Weights>> {
    let data = &layers.data;
    let views = 1 + usize::from(layers.data.iter().any(|it| it.network.directed()));
    let edges = data.iter().map(|it| it.network.edges()).sum::<f64>().min(data[0].network.pairs());
    let of_layer = |at: usize| {
        Residuals::of_layer(&data[at], &fit.terms[layers.first_term(at)..], SAMPLED[0] / edges)
    };
    let terms: Vec<Residuals> = (0..data.len()).flat_map(of_layer).collect();
    let mut pairs: Vec<[usize; 2]> = terms.iter().flat_map(Residuals::sampled).collect();
    pairs.sort_unstable();
    pairs.dedup();
    // A pair's two directions are neighbours, so the transpose of position `at` is at `at ^ 1`.
    let pairs: Vec<_> =
        pairs.iter().flat_map(|&[a, b]| [[a, b], [b, a]].into_iter().take(views)).collect();
    let correlation = |factors: &[(usize, f64)], residuals: &[f64], view: usize| {
        factors.iter().map(|&(at, factor)| factor * residuals[at ^ view]).sum::<f64>()
    };
    // For a correlation with the sum of this many terms.
    let clear = |correlation: f64, network: &Network, count: usize| {
        clear(correlation, ((views * count) as f64 / network.observed_pairs()).sqrt())
    };
    let size = terms.len().div_ceil(MOST_GROUPS);
    let mut sums = vec![vec![0.0; pairs.len()]; terms.len().div_ceil(size)];
    let mut added = Vec::new();
    for (at, term) in terms.iter().enumerate() {
        let ((residuals, factors), sum) = (term.at(fit, &pairs), &mut sums[at / size]);
        // A layer of foes repeats one of friends too, so it joins with the sign that adds.
        let with_group = correlation(&factors, sum, 0);
        let sign =
            if clear(with_group, term.network, size) > 0.0 { with_group.signum() } else { 1.0 };
        sum.iter_mut().zip(&residuals).for_each(|(sum, residual)| *sum += sign * residual);
        let own = [0, views - 1].map(|view| sign * correlation(&factors, &residuals, view));
        added.push((term.network, factors, own));
    }
    let mut found = added.iter().enumerate().map(|(at, (network, factors, own))| {
        let (mut plain, mut faint) = (0.0, 0.0);
        for (group, view) in (0..sums.len() * views).map(|it| (it / views, it % views)) {
            let itself = f64::from(group == at / size) * own[view];
            let found = correlation(factors, &sums[group], view) - itself;
            // Many faint correlations can be clear together.
            match clear(found, network, size) {
                0.0 => faint += found,
                found => plain += found,
            }
        }
        let others = views * (terms.len() - 1) * usize::from(data.len() > 1);
        let returned = (views - 1) as f64 * clear(own[1], network, 1).min(1.0);
        [returned, (plain + clear(faint, network, others)).min(others as f64)]
    });
    let of_layer = |data: &Data| {
        let of_term = |[returned, others]: [f64; 2]| {
            // A mirrored term counts each direction for a half already.
            let (pair, own) =
                if data.mirrored { (1.0, 2.0) } else { (1.0 / (1.0 + returned), 1.0 + returned) };
            Weights { pair, layer: own / (own + others) }
        };
        found.by_ref().take(data.term_count()).map(of_term).collect()
    };
    data.iter().map(of_layer).collect()
}

/// Over waves, for the terms that count events or for the others: the correlation of a pair's residual with that in
/// the next wave, and the sum of those with all later ones. Each is 0 unless it is clear.
pub fn autocorrelations(layers: &Layers, fit: &Estimate, of_events: bool) -> [f64; 2] {
    let (data, relation) = (&layers.data, &layers.data[0].network.relation);
    let share = SAMPLED[0] / data.iter().map(|it| it.network.edges()).sum::<f64>();
    let of_layer =
        |at: usize| Residuals::of_layer(&data[at], &fit.terms[layers.first_term(at)..], share);
    let terms = (0..data.len()).flat_map(of_layer).filter(|it| it.law.is_some() == of_events);
    let terms = Vec::from_iter(terms.map(|it| (PairRates::new(&fit.tau, it.estimate.clone()), it)));
    let of_pair = |from, to| terms.iter().find_map(|(rates, it)| it.of_pair(rates, from, to));
    let waves = relation.waves.as_ref().expect("waves");
    // Squares, and products with later waves; then both for the pairs that the next wave observes.
    let of_nodes = |nodes: std::ops::Range<usize>| {
        let mut sums = [0.0; 4];
        for (rates, term) in &terms {
            let edges = term.network.sides()[0].edges.pairs(nodes.clone());
            for (from, to) in edges.filter(|it| {
                it.1 < term.network.partner_limit(it.0) && key(it.0, it.1) <= term.share
            }) {
                let [own, factor, _] = term.of_pair(rates, from, to).unwrap_or_default();
                sums[0] += factor * own;
                for later in waves.around(from)[1].iter().map(|&it| it as usize) {
                    let time = waves.times[later];
                    let Some([other, ..]) = waves.at(to, time).and_then(|to| of_pair(later, to))
                    else {
                        continue;
                    };
                    let next = f64::from(time == waves.times[from] + 1);
                    sums = [
                        sums[0],
                        sums[1] + factor * other,
                        sums[2] + next * factor * own,
                        sums[3] + next * factor * other,
                    ];
                }
            }
        }
        sums
    };
    let parts = map_chunks(relation.sets.total(), of_nodes);
    let sum = |at: usize| parts.iter().map(|sums| sums[at]).sum::<f64>();
    let pairs = terms.iter().map(|(_, it)| it.share * it.network.observed_pairs()).sum::<f64>();
    let positive = |[products, squares]: [f64; 2], lags: f64| {
        let error = (lags * sum(0) / (squares * pairs)).sqrt();
        if squares > 0.0 {
            clear((products / squares).max(0.0), error)
        } else {
            0.0
        }
    };
    let lags = 0.5 * (relation.site_count() - 1) as f64;
    [positive([sum(3), sum(2)], 1.0).min(1.0), positive([sum(1), sum(0)], lags).min(lags)]
}

/// The weights under this fit, if they are clearly higher than those that it was made with.
pub fn raised(layers: &Layers, fit: &Estimate) -> Option<Vec<Vec<Weights>>> {
    let old = || layers.data.iter().flat_map(|data| &data.weights);
    let found = old().any(|&it| it != Weights::FULL).then(|| match layers.correlations() {
        Some(matrices) => correlated::weights(&correlated::partition(&matrices, fit.tau.labels())),
        None => weights(layers, fit),
    })?;
    let counted = |it: &Weights| it.pair * it.layer;
    let [new, old] = [found.iter().flatten().map(counted).sum::<f64>(), old().map(counted).sum()];
    let terms = found.iter().flatten().count() as f64;
    (new > old * (1.0 + WORTH_A_SEARCH / terms.sqrt())).then_some(found)
}
