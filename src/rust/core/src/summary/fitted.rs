//! A block model with its estimates: what it says of any pair, and the pairs of highest mean.

use std::collections::BTreeSet;

use super::sizes::{EdgeScores, Sizes};
use crate::data::{Mask, Network, Relation, Shape};
use crate::model::family::Family;
use crate::model::law::Predictive;
use crate::model::pairs::means::PairRates;
use crate::model::pairs::{Memberships, Scale, TermEstimate};
use crate::model::simulate::{Drawn, Planted};
use crate::numeric::{map_chunks, Table};
use crate::ranking::{Among, Link, Shortlist};

/// With sizes and node effects, the mean has no factors to rank by. Up to this many pairs are all
/// compared. Beyond, only those whose chance or whose score is among the highest are: this many
/// times as many as are wanted, and at least this many.
const MOST_COMPARED: f64 = 5e7;
const PROMISING: [usize; 2] = [30, 100_000];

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

    /// For each pair of blocks, what node effects act on.
    pub(crate) fn rates(&self) -> Table {
        let law = self.law();
        self.pairs.means.map(|mean| law.rate_at(mean))
    }

    pub(crate) fn has_waiting(&self) -> bool {
        self.family.has_waiting(self.pairs.effects.is_some())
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
        let (law, rates) = (self.law(), self.rates());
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
        let scores = self.sizes.as_ref().map(|sizes| &sizes.scores);
        let first = self
            .pairs
            .slopes
            .as_ref()
            .map(|it| self.first_means(|_, _| it.mean_effect() - it.intercept));
        let second = scores.map(|term| {
            term.slopes.as_ref().map(|it| term.means.map(|mean| mean + it.mean_effect()))
        });
        [first].into_iter().chain(second).collect()
    }

    /// For each pair of blocks, the mean of a pair whose nodes have no effect and whose covariates are 0.
    pub fn means(&self) -> Table {
        let first = self.first_means(|_, _| 0.0);
        let Some(sizes) = &self.sizes else { return first };
        let size = sizes.moment(1, 1.0);
        first.zip(&sizes.origin_scores(), |chance, score| chance * score.map(|x| size.at(x)))
    }

    /// `draw_pairs` draws the first term.
    fn drawn_by(
        &self,
        labels: &[usize],
        directed: bool,
        seed: u64,
        draw_pairs: impl Fn(&Planted) -> Drawn,
    ) -> Drawn {
        let (rates, effects) = (&self.rates(), self.pairs.effects.as_deref());
        let relation =
            &Relation::across(self.shape.map(|set, _| {
                labels.iter().filter(|&&label| self.shape.set_of(label) == set).count()
            }));
        let slopes = self.pairs.slopes.as_ref();
        let planted = Planted { labels, rates, effects, slopes, directed, relation };
        let drawn = draw_pairs(&planted);
        let Some(sizes) = &self.sizes else { return drawn };
        let (rates, effects) = (&sizes.scores.means, sizes.scores.effects.as_deref());
        let size = sizes.factors.as_ref().map(|_| sizes.moment(1, 1.0));
        Planted { rates, effects, slopes: sizes.scores.slopes.as_ref(), ..planted }.draw_on(
            drawn.edges,
            !seed,
            |score, [from, to], random| {
                let factor =
                    size.as_ref().map_or(1.0, |size| sizes.factor(|| size.at(score), from, to));
                sizes.scaled(sizes.draw(score, random), factor, random)
            },
        )
    }

    /// A network on nodes with these blocks.
    pub fn draw(&self, labels: &[usize], directed: bool, seed: u64) -> Drawn {
        self.drawn_by(labels, directed, seed, |planted| self.draw_all(planted, seed))
    }

    /// With covariates no two pairs have the same rate, so each is visited.
    fn draw_all(&self, planted: &Planted, seed: u64) -> Drawn {
        let law = self.law();
        match (self.samples, planted.slopes) {
            (Some(samples), _) => crate::correlations::drawn(planted, samples, seed),
            (_, None) => law.draw(planted, seed),
            (_, Some(_)) => planted
                .draw_on(planted.all_pairs(), seed, |rate, _, random| law.draw_pair(rate, random)),
        }
    }

    /// The same on the pairs that this network observes.
    pub(crate) fn draw_observed(&self, labels: &[usize], network: &Network, seed: u64) -> Drawn {
        let (law, received) = (self.law(), &network.sides()[network.opposite(0)]);
        self.drawn_by(labels, network.directed(), seed, |planted| match network.mask() {
            Mask::NonEdgesListed => {
                planted.draw_on(received.edges.union(&received.listed), seed, |rate, _, random| {
                    law.draw_pair(rate, random)
                })
            }
            _ if network.missing_pairs() == 0.0 => self.draw_all(planted, seed),
            _ => self.draw_all(planted, seed).filtered(|from, to, _| !network.is_missing(from, to)),
        })
    }
}

impl BlockModel {
    pub(crate) fn pair_rates(&self) -> PairRates<'_> {
        PairRates::new(
            &self.tau,
            TermEstimate { means: self.blocks.rates(), ..self.blocks.pairs.clone() },
        )
    }

    /// The quantity as a function of a pair's sender and receiver.
    pub(crate) fn predictor(
        &self,
        quantity: Quantity,
    ) -> Box<dyn Fn(usize, usize) -> f64 + Sync + '_> {
        let Blocks { pairs, sizes, .. } = &self.blocks;
        if sizes.is_some()
            && !self.blocks.has_effects()
            && !self.blocks.has_slopes()
            && quantity == Quantity::Mean
        {
            let means = PairRates::of_means(&self.tau, self.blocks.means());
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
        let scores = EdgeScores::new(&self.tau, &pairs.means, &sizes.scores);
        let size = sizes.moment(1, 1.0);
        let unit = sizes.unit();
        let square = (quantity == Quantity::Deviation).then(|| sizes.moment(2, unit));
        Box::new(move |from, to| {
            let (chance, score) = (law.mean_at(rates.at(from, to)), scores.at(from, to));
            let mean = chance * size.at(score);
            sizes.factor(|| size.at(score), from, to)
                * square.as_ref().map_or(mean, |square| {
                    unit * (chance * square.at(score) - (mean / unit).powi(2)).max(0.0).sqrt()
                })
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
        map_chunks(count, |range| range.map(&pair).map(at).collect::<Vec<_>>()).concat()
    }

    /// The `length` pairs of highest mean, the highest first.
    pub fn top(&self, network: &Network, among: Among, length: usize) -> Vec<Link> {
        let sizes = &self.blocks.sizes;
        let with_effects = sizes.as_ref().filter(|_| self.blocks.has_effects());
        let has_slopes = self.blocks.has_slopes();
        if with_effects.is_none() && !has_slopes {
            if sizes.is_some() {
                return PairRates::of_means(&self.tau, self.blocks.means())
                    .top(network, among, length);
            }
            let (law, found) = (self.blocks.law(), self.pair_rates().top(network, among, length));
            return found
                .into_iter()
                .map(|it| Link { probability: law.mean_at(it.probability), ..it })
                .collect();
        }
        let mean = self.predictor(Quantity::Mean);
        let mut shortlist = Shortlist::new(length, network.directed());
        let mut offer =
            |from: u32, to: u32| shortlist.offer(from, to, mean(from as usize, to as usize));
        if let Some(sizes) =
            with_effects.filter(|_| !has_slopes && among.count(network) > MOST_COMPARED)
        {
            let scores = PairRates::new(&self.tau, sizes.scores.clone());
            let wanted = (PROMISING[0] * length).max(PROMISING[1]);
            let found = [self.pair_rates(), scores].map(|it| it.top(network, among, wanted));
            let pairs: BTreeSet<(u32, u32)> =
                found.iter().flatten().map(|it| (it.from, it.to)).collect();
            pairs.into_iter().for_each(|(from, to)| offer(from, to));
        } else {
            let mut partners = Vec::new();
            for from in 0..network.nodes() {
                crate::task::checkpoint();
                among.append(network, from, &mut partners);
                partners.drain(..).for_each(|to| offer(from as u32, to));
            }
        }
        shortlist.into_links()
    }
}
