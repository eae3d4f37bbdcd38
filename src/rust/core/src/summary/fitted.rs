//! A block model with its estimates: what it says of any pair, and the pairs of highest mean.

use std::collections::BTreeSet;

use super::sizes::{edge_scores, Sizes};
use crate::data::{Mask, Network, Relation, Shape};
use crate::limits::MOST_SCANNED_PAIRS;
use crate::model::family::Family;
use crate::model::law::Predictive;
use crate::model::pairs::means::PairRates;
use crate::model::pairs::{Memberships, Scale, TermEstimate};
use crate::model::simulate::{Drawn, Planted};
use crate::numeric::{map_range, Table};
use crate::ranking::{likeliest, Among, Link, PROMISING};

/// All that a model has but its memberships.
#[derive(Clone)]
pub struct Blocks {
    pub family: Family,
    pub shape: Shape,
    pub pairs: TermEstimate,
    /// With these, `pairs` only says which pairs are edges.
    pub sizes: Option<Sizes>,
    /// If the values are correlations, the samples behind them.
    pub samples: Option<f64>,
}

pub struct BlockModel {
    pub blocks: Blocks,
    pub tau: Memberships,
}

/// What can be asked of a pair's value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Mean,
    /// The standard one.
    Deviation,
    /// The chance that it is not 0.
    Edge,
}

impl Blocks {
    pub(crate) fn law(&self) -> Box<dyn Predictive> {
        self.family.law(self.pairs.effects.is_some(), &self.pairs.shared)
    }

    /// The first term with rates for its means: those are what offsets act on.
    pub(crate) fn with_rates(&self) -> TermEstimate {
        let law = self.law();
        TermEstimate { means: self.pairs.means.map(|mean| law.rate_at(mean)), ..self.pairs.clone() }
    }

    pub(crate) fn has_waiting(&self) -> bool {
        self.law().scale() == Scale::Hazard
    }

    /// The observed pairs less the parameters of `pairs`.
    pub(crate) fn freedom(&self, network: &Network) -> f64 {
        let [rows, columns] = network.relation.ends.map(|set| self.shape.count(set));
        let fitted =
            rows * columns + self.pairs.effects.iter().flat_map(|it| &it.by_side).flatten().count();
        (network.observed_pairs() - fitted as f64).max(1.0)
    }

    /// The terms' estimates: that of the pairs, and any of the sizes.
    pub fn terms(&self) -> impl Iterator<Item = &TermEstimate> {
        [&self.pairs].into_iter().chain(self.sizes.as_ref().map(|sizes| &sizes.scores))
    }

    pub(crate) fn has_effects(&self) -> bool {
        self.sizes.as_ref().is_some_and(|sizes| sizes.factors.is_some())
            || self.terms().any(|term| term.effects.is_some())
    }

    pub(crate) fn has_slopes(&self) -> bool {
        self.terms().any(|term| term.slopes.is_some())
    }

    /// For each pair of blocks, the first term's mean for nodes with no effect, where covariates are 0.
    /// `shift` is added on their scale.
    pub fn first_means(&self, shift: impl Fn(usize, usize) -> f64 + Sync) -> Table {
        let Some(slopes) = &self.pairs.slopes else { return self.pairs.means.clone() };
        let (law, rates) = (self.law(), self.with_rates().means);
        Table::from_fn(rates.rows(), rates.rows(), |a, b| {
            // Covariates of 0 can lie far outside the data, where no pair's limit applies.
            let (rate, by) = (rates[(a, b)], slopes.intercept + shift(a, b));
            law.mean_at(match slopes.scale {
                Scale::Log => (rate.ln() + by).exp(),
                scale => scale.moved(rate, by),
            })
        })
    }

    /// For each term with covariates, its means where those are at their own.
    pub fn baselines(&self) -> Vec<Option<Table>> {
        let of_term = |(at, term): (usize, &TermEstimate)| {
            let slopes = term.slopes.as_ref()?;
            Some(match (at, slopes.mean_effect()) {
                (0, effect) => self.first_means(|_, _| effect - slopes.intercept),
                (_, effect) => term.means.map(|mean| mean + effect),
            })
        };
        self.terms().enumerate().map(of_term).collect()
    }

    /// For each pair of blocks, the mean of a pair whose nodes have no effect and whose covariates are 0.
    pub fn means(&self) -> Table {
        let first = self.first_means(|_, _| 0.0);
        let Some(sizes) = &self.sizes else { return first };
        let size = sizes.moment(1, 1.0);
        first.zip(&sizes.origin_scores(), |chance, score| chance * score.map(&size))
    }

    /// A network on nodes with these blocks: on the pairs that one `like` it observes, or else on all.
    pub fn draw(
        &self,
        labels: &[usize],
        directed: bool,
        like: Option<&Network>,
        seed: u64,
    ) -> Drawn {
        let count =
            |set, _| labels.iter().filter(|&&label| self.shape.set_of(label) == set).count();
        let (law, relation) = (self.law(), &Relation::across(self.shape.map(count)));
        let (rates, effects) = (&self.with_rates().means, self.pairs.effects.as_deref());
        let slopes = self.pairs.slopes.as_ref();
        let planted = Planted { labels, rates, effects, slopes, directed, relation };
        let on =
            |pairs| planted.draw_on(pairs, seed, |rate, _, random| law.draw_pair(rate, random));
        let all = || match self.samples {
            Some(samples) => crate::correlations::drawn(&planted, samples, seed),
            // With covariates no two pairs have the same rate, so each is visited.
            None if slopes.is_some() => on(planted.all_pairs()),
            None if self.has_only_edges(relation) => {
                Drawn { edges: planted.all_pairs(), values: Vec::new() }
            }
            None => law.draw(&planted, seed),
        };
        let drawn = match like.filter(|network| network.missing_pairs() > 0.0) {
            Some(network) if *network.mask() == Mask::NonEdgesListed => {
                on(network.observed_lists(network.opposite(0)))
            }
            Some(network) => all().filtered(|from, to, _| !network.is_missing(from, to)),
            None => all(),
        };
        let Some(sizes) = &self.sizes else { return drawn };
        let TermEstimate { means: rates, effects, slopes, .. } = &sizes.scores;
        let planted =
            Planted { rates, effects: effects.as_deref(), slopes: slopes.as_ref(), ..planted };
        let size = sizes.factors.as_ref().map(|_| sizes.moment(1, 1.0));
        planted.draw_on(drawn.edges, !seed, |score, [from, to], random| {
            let factor = size.as_ref().map_or(1.0, |it| sizes.factor(|| it(score), from, to));
            sizes.draw(score, factor, random)
        })
    }

    /// Whether every pair is an edge, as with ratings, so that only its size need be drawn.
    fn has_only_edges(&self, relation: &Relation) -> bool {
        let [rows, columns] = relation.ends.map(|set| self.shape.range(set));
        self.sizes.is_some()
            && self.pairs.effects.iter().all(|effects| effects.spread() == 0.0)
            && rows.flat_map(|a| &self.pairs.means.values(a)[columns.clone()]).all(|&it| it == 1.0)
    }
}

impl BlockModel {
    pub(crate) fn pair_rates(&self) -> PairRates<'_> {
        PairRates::new(&self.tau, self.blocks.with_rates())
    }

    /// With sizes and no offsets, a pair's mean is the average of its blocks' means.
    fn mean_sizes(&self) -> Option<PairRates<'_>> {
        let BlockModel { blocks, tau } = self;
        let plain = blocks.sizes.is_some() && !blocks.has_effects() && !blocks.has_slopes();
        plain.then(|| PairRates::of_means(tau, blocks.means()))
    }

    /// The quantity as a function of a pair's sender and receiver.
    pub fn predictor(&self, quantity: Quantity) -> Box<dyn Fn(usize, usize) -> f64 + Sync + '_> {
        let Blocks { pairs, sizes, .. } = &self.blocks;
        if let Some(means) = self.mean_sizes().filter(|_| quantity == Quantity::Mean) {
            return Box::new(move |from, to| means.at(from, to));
        }
        let (law, rates) = (self.blocks.law(), self.pair_rates());
        let Some(sizes) = sizes.as_ref().filter(|_| quantity != Quantity::Edge) else {
            return Box::new(move |from, to| {
                let mean = law.mean_at(rates.at(from, to));
                match quantity {
                    Quantity::Mean => mean,
                    Quantity::Deviation => law.variance_at(mean).sqrt(),
                    Quantity::Edge => law.edge_chance(mean),
                }
            });
        };
        let scores = edge_scores(&self.tau, &pairs.means, &sizes.scores);
        let (size, unit) = (sizes.moment(1, 1.0), sizes.unit());
        let square = (quantity == Quantity::Deviation).then(|| sizes.moment(2, unit));
        Box::new(move |from, to| {
            let (chance, score) = (law.mean_at(rates.at(from, to)), scores(from, to));
            let mean = chance * size(score);
            let deviation = |square: f64| (chance * square - (mean / unit).powi(2)).max(0.0).sqrt();
            let value = square.as_ref().map_or(mean, |square| unit * deviation(square(score)));
            sizes.factor(|| size(score), from, to) * value
        })
    }

    pub fn predict(
        &self,
        quantity: Quantity,
        count: usize,
        pair: impl Fn(usize) -> (u32, u32) + Sync,
    ) -> Vec<f64> {
        crate::task::require_more(16.0 * count as f64);
        let predictor = self.predictor(quantity);
        let at = |(from, to): (u32, u32)| predictor(from as usize, to as usize);
        map_range(count, |index| at(pair(index)))
    }

    /// The `length` pairs of highest mean, the highest first.
    pub fn top(&self, network: &Network, among: Among, length: usize) -> Vec<Link> {
        let (sizes, has_slopes) = (self.blocks.sizes.as_ref(), self.blocks.has_slopes());
        if let Some(means) = self.mean_sizes() {
            return means.top(network, among, length);
        } else if sizes.is_none() && !has_slopes {
            let law = self.blocks.law();
            let mean = |it: Link| Link { probability: law.mean_at(it.probability), ..it };
            return self.pair_rates().top(network, among, length).into_iter().map(mean).collect();
        }
        let mean = self.predictor(Quantity::Mean);
        let with_mean = |(from, to): (u32, u32)| ((from, to), mean(from as usize, to as usize));
        let too_many = among.count(network) > MOST_SCANNED_PAIRS;
        let Some(sizes) = sizes.filter(|_| too_many && !has_slopes) else {
            return likeliest(network, length, among.pairs(network).map(with_mean));
        };
        // The mean has no factors to rank by. The promising pairs are those of highest chance or score.
        let rates = [self.pair_rates(), PairRates::new(&self.tau, sizes.scores.clone())];
        let wanted = (PROMISING[0] * length).max(PROMISING[1]);
        let found = rates.iter().flat_map(|it| it.top(network, among, wanted));
        let pairs: BTreeSet<_> = found.map(|it| (it.from, it.to)).collect();
        likeliest(network, length, pairs.into_iter().map(with_mean))
    }
}
