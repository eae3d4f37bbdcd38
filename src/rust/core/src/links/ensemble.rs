//! Block models of many sizes, with and without degree correction, each averaged over its samples.

use std::sync::Arc;

use ndarray::Array2;

use crate::blocks::{estimate_blocks, BlockModel, Family, Layer, Request};
use crate::law::{Bernoulli, Law, Poisson};
use crate::model::Model;
use crate::network::Network;
use crate::numeric::{bent_below_one, map_chunks, random_for, Random, Table};
use crate::pairs::{Effects, Shape, Statistics};
use crate::parallel;
use crate::ranking::Bilinear;
use crate::search::{search_shapes, Settings, Target};
use crate::start::Embedding;
use crate::task;
use crate::vem::{Chain, Likelihood};

const BLOCK_COUNTS: [usize; 12] = [1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48];

/// Models with up to this many blocks are coarse, and start from EM's best fit.
const COARSE: usize = 6;

/// A node costs a sweep as much as this many entries. Below the first amount of work a model gets
/// two chains. From the second, one model that `estimate_blocks` finds stands for all sizes.
const WORK_OF_A_NODE: usize = 400;
const SMALL_WORK: usize = 100_000;
const LARGE_WORK: usize = 5_000_000;

/// That model has at most this many memberships, but for `LEAST_ALLOWED_BLOCKS`. A label is one byte.
const MOST_MEMBERSHIPS: usize = 20_000_000;
const LEAST_ALLOWED_BLOCKS: usize = 24;
const MOST_BLOCKS: usize = 254;

/// Degrees are uneven if their propensities differ from 1 by more than this, in root mean square.
const UNEVEN: f64 = 0.3;

/// The members of a band are averaged into one feature.
pub const BANDS: [&str; 4] = [
    "coarse block models",
    "fine block models",
    "coarse degree-corrected models",
    "fine degree-corrected models",
];

/// Samples of one block model.
#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    pub shape: Shape,
    pub corrected: bool,
    /// For each node, its label in each sample.
    pub labels: Vec<u8>,
    /// For each sample, the K×K rates by sender's block and then receiver's.
    pub rates: Vec<f64>,
}

/// Members from the simplest up; the first is the plain density.
#[derive(Clone, Debug, PartialEq)]
pub struct Ensemble {
    pub members: Vec<Member>,
    propensities: Arc<Effects>,
}

/// The sweeps of a chain: before its first sample, and then before each of `samples`.
#[derive(Clone, Copy)]
struct Schedule {
    burn_in: usize,
    samples: usize,
    spacing: usize,
}

const ONE_BLOCK: Schedule = Schedule { burn_in: 0, samples: 1, spacing: 0 };
const USUAL: Schedule = Schedule { burn_in: 8, samples: 8, spacing: 2 };
const FOUND: Schedule = Schedule { burn_in: 0, samples: 8, spacing: 1 };
/// Coarse plain models are the ones used alone, where noise from few samples would show.
const THOROUGH: Schedule = Schedule { burn_in: 8, samples: 32, spacing: 1 };

/// The work that decides how a network and all its folds are fitted.
#[derive(Clone, Copy)]
pub struct Effort {
    chains: usize,
    pub large: bool,
}

impl Effort {
    pub fn suited_to(network: &Network) -> Effort {
        let work = network.entries() + WORK_OF_A_NODE * network.nodes();
        Effort { chains: if work < SMALL_WORK { 2 } else { 1 }, large: work >= LARGE_WORK }
    }

    /// For the ensemble that is kept.
    pub fn tripled(self) -> Effort {
        Effort { chains: 3 * self.chains, ..self }
    }

    /// The members that an ensemble will have.
    pub fn members(self, network: &Network) -> usize {
        if self.large {
            3
        } else {
            2 * shapes(network).len()
        }
    }
}

/// Blocks have three nodes on average, at least. The smaller of two modes may stop growing.
fn shapes(network: &Network) -> Vec<Shape> {
    let shape = |blocks: usize| {
        [0, 1].map(|mode| {
            let nodes = network.mode_nodes(mode).len();
            blocks.min(nodes / 3).max(nodes.min(1))
        })
    };
    let reached = |&blocks: &usize| shape(blocks).contains(&blocks);
    BLOCK_COUNTS.into_iter().filter(reached).map(shape).collect()
}

/// How much more than the average each node sends (side 0) and receives.
fn propensities(network: &Network) -> Arc<Effects> {
    let of_mode = |side: usize, mode: usize| {
        let count = |node: usize| {
            let partners = network.observed_degree(side, node);
            (network.sides()[side].edges.of(node).len() as f64, partners as f64 * network.density())
        };
        let counts: Vec<(f64, f64)> = network.mode_nodes(mode).map(count).collect();
        // Degrees are shrunk by as much as chance explains of their spread.
        let excess: f64 =
            counts.iter().map(|(seen, expected)| (seen - expected).powi(2) - expected).sum();
        let scale: f64 = counts.iter().map(|(_, expected)| expected * expected).sum();
        let worth = (scale / excess.max(1e-9)).clamp(0.3, 1e4);
        counts.into_iter().map(move |(seen, expected)| (seen + worth) / (expected + worth))
    };
    let of_side = |side| network.modes().flat_map(|mode| of_mode(side, mode)).collect();
    Arc::new(Effects {
        by_side: (0..network.sides().len()).map(of_side).collect(),
        additive: false,
    })
}

impl Member {
    pub fn blocks(&self) -> usize {
        self.shape[0] + self.shape[1]
    }

    fn samples(&self) -> usize {
        self.rates.len() / (self.blocks() * self.blocks())
    }

    fn is_fine(&self) -> bool {
        self.shape[0].max(self.shape[1]) > COARSE
    }

    fn first_labels(&self) -> Vec<usize> {
        self.labels.iter().step_by(self.samples()).map(|&label| label.into()).collect()
    }

    /// Runs a chain from each start.
    fn sampled<L: Law>(
        statistics: &Statistics,
        shape: Shape,
        starts: &[Vec<usize>],
        schedule: Schedule,
        random: &mut Random,
    ) -> Member {
        let (samples, mut rates) = (starts.len() * schedule.samples, Vec::new());
        let mut labels = vec![0; statistics.network.nodes() * samples];
        for (index, start) in starts.iter().enumerate() {
            let mut chain = Chain::<L>::new(statistics, shape, start);
            (0..schedule.burn_in).for_each(|_| chain.sweep(random));
            for sample in index * schedule.samples..(index + 1) * schedule.samples {
                (0..schedule.spacing).for_each(|_| chain.sweep(random));
                let cells = labels[sample..].iter_mut().step_by(samples);
                cells.zip(chain.labels()).for_each(|(cell, label)| *cell = label as u8);
                rates.extend(chain.means().transposed().to_column_major());
            }
        }
        Member { shape, corrected: statistics.effects.is_some(), labels, rates }
    }
}

impl Ensemble {
    pub fn new(network: &Network, members: Vec<Member>) -> Ensemble {
        Ensemble { members, propensities: propensities(network) }
    }

    /// On a large network, `earlier` can give the blocks of a search on nearly the same network.
    pub fn fit(
        network: &Network,
        effort: Effort,
        earlier: Option<&Ensemble>,
        seed: u64,
    ) -> Ensemble {
        let network = &*network.presences();
        let mut ensemble = Ensemble::new(network, Vec::new());
        ensemble.members = if effort.large {
            ensemble.around_best(network, earlier, seed)
        } else {
            ensemble.of_every_size(network, effort.chains, seed)
        };
        let density = &mut ensemble.members[0].rates;
        density.fill(network.density());
        ensemble
    }

    fn member(
        &self,
        network: &Network,
        (shape, corrected): (Shape, bool),
        starts: &[Vec<usize>],
        schedule: Schedule,
        random: &mut Random,
    ) -> Member {
        let member = if corrected {
            let effects = Some(self.propensities.clone());
            let statistics = Statistics { effects, ..Statistics::of_values(network) };
            Member::sampled::<Poisson>(&statistics, shape, starts, schedule, random)
        } else {
            Member::sampled::<Bernoulli>(&network.into(), shape, starts, schedule, random)
        };
        task::advance(1);
        member
    }

    fn one_block(&self, network: &Network, corrected: bool) -> Member {
        let (statistics, tau) = Statistics::from(network).one_block();
        let kind = ([statistics.row_blocks, 1], corrected);
        self.member(network, kind, &[tau.labels()], ONE_BLOCK, &mut random_for(0, 0))
    }

    fn of_every_size(&self, network: &Network, chains: usize, seed: u64) -> Vec<Member> {
        let (shapes, one_mode) = (shapes(network), network.rows() == 0);
        let model =
            Model::of_terms(vec![network.into()], Likelihood::new(vec![Box::new(Bernoulli)]), None);
        let most = shapes.iter().flatten().copied().max().unwrap_or(1);
        let embedding = Embedding::new(&model, &[0], most, seed);
        let coarse = shapes.iter().take(COARSE).map(|&shape| Target { shape, start: None });
        let settings = Settings {
            restarts: Some(1),
            max_iterations: 20,
            thorough: one_mode,
            passes: usize::from(one_mode),
            seed,
            ..Settings::default()
        };
        let optima = search_shapes(&model, &coarse.collect::<Vec<_>>(), &settings);
        let member = |index: usize| {
            let (shape, corrected) = (shapes[index / 2], index % 2 == 1);
            if index < 2 {
                return self.one_block(network, corrected);
            }
            let mut random = random_for(seed, index + 1);
            let optimum = optima.get(index / 2).filter(|_| !corrected);
            let start = |chain: usize| match optimum {
                Some(optimum) if chain % 4 != 3 => optimum.tau.labels(),
                _ => embedding.cluster(shape, corrected || chain % 2 == 0, &mut random),
            };
            let starts: Vec<Vec<usize>> = (0..chains).map(start).collect();
            let schedule = if optimum.is_some() { THOROUGH } else { USUAL };
            self.member(network, (shape, corrected), &starts, schedule, &mut random)
        };
        parallel::map(0..2 * shapes.len(), member)
    }

    fn around_best(&self, network: &Network, earlier: Option<&Ensemble>, seed: u64) -> Vec<Member> {
        let (kind, labels) = match earlier.and_then(|ensemble| ensemble.members.last()) {
            Some(member) => ((member.shape, member.corrected), member.first_labels()),
            None => {
                let most =
                    (MOST_MEMBERSHIPS / network.nodes()).clamp(LEAST_ALLOWED_BLOCKS, MOST_BLOCKS);
                let most_blocks = most / network.modes().len();
                let corrected = Some(self.propensities.spread() > UNEVEN);
                let request = Request { corrected, most_blocks, ..Request::default() };
                let layer = Layer::plain(network, Family::BERNOULLI);
                let found =
                    estimate_blocks(&[layer], &request, &Settings { seed, ..Settings::default() });
                let BlockModel { blocks, tau } = found.best_model(0);
                ((blocks.shape, blocks.pairs.effects.is_some()), tau.labels())
            }
        };
        let schedule = if kind.0.iter().all(|&blocks| blocks <= 1) { ONE_BLOCK } else { FOUND };
        let found = self.member(network, kind, &[labels], schedule, &mut random_for(seed, 1));
        vec![self.one_block(network, false), self.one_block(network, true), found]
    }

    /// The members in each of `BANDS`. A fine band that would be empty takes the coarse one's.
    pub fn bands(&self) -> [Vec<usize>; 4] {
        let of_kind = |corrected: bool, fine: bool| {
            let belongs = |&at: &usize| {
                self.members[at].corrected == corrected && self.members[at].is_fine() == fine
            };
            (0..self.members.len()).filter(belongs).collect::<Vec<_>>()
        };
        [(false, false), (false, true), (true, false), (true, true)].map(|(corrected, fine)| {
            let band = Some(of_kind(corrected, fine)).filter(|members| !members.is_empty());
            band.unwrap_or_else(|| of_kind(corrected, false))
        })
    }

    /// One member's probability for the pair, once its rates are divided by `thinning`.
    #[inline(always)]
    pub fn probability(&self, member: usize, (from, to): (u32, u32), thinning: f64) -> f64 {
        let (member, from, to) = (&self.members[member], from as usize, to as usize);
        let (blocks, samples) = (member.blocks(), member.samples());
        let [senders, receivers] =
            [from, to].map(|node| &member.labels[node * samples..][..samples]);
        let labels = member.rates.chunks_exact(blocks * blocks).zip(senders.iter().zip(receivers));
        let total: f64 =
            labels.map(|(rates, (&a, &b))| rates[a as usize * blocks + b as usize]).sum();
        let mean = total / (samples as f64 * thinning);
        if !member.corrected {
            return mean.min(1.0);
        }
        let by_side = &self.propensities.by_side;
        let rate = mean * (by_side[0][from] * by_side[by_side.len() - 1][to]);
        // A Poisson rate can pass 1; this bends it away, and leaves small ones as they are.
        rate / (1.0 + rate.powi(4)).sqrt().sqrt()
    }

    /// The pair's probability from the density and its ends' propensities alone.
    pub fn by_degrees(&self, (from, to): (u32, u32)) -> f64 {
        let (density, by_side) = (self.members[0].rates[0], &self.propensities.by_side);
        let (sent, received) = (by_side[0][from as usize], by_side[by_side.len() - 1][to as usize]);
        bent_below_one(density * (sent * received))
    }

    /// Every member's probability, with a row for each pair.
    pub fn probabilities(&self, pairs: &[(u32, u32)], thinning: f64) -> Array2<f64> {
        let count = self.members.len();
        let rows = map_chunks(pairs.len(), |range| {
            // A member at a time, so that its rates stay in the cache.
            let mut rows = vec![0.0; range.len() * count];
            for member in 0..count {
                let cells = rows[member..].iter_mut().step_by(count).zip(&pairs[range.clone()]);
                cells.for_each(|(cell, &pair)| *cell = self.probability(member, pair, thinning));
            }
            rows
        });
        Array2::from_shape_vec((pairs.len(), count), rows.concat()).expect("a row for each pair")
    }

    /// The rates of a member's first sample, in a form that can be ranked; with its propensities if
    /// `weighted` and if it has them.
    pub fn first_sample(&self, member: usize, weighted: bool) -> Bilinear {
        let member = &self.members[member];
        let (blocks, labels, by_side) =
            (member.blocks(), member.first_labels(), &self.propensities.by_side);
        let weight = |side: usize, node: usize| {
            if weighted && member.corrected {
                by_side[side][node]
            } else {
                1.0
            }
        };
        let sent =
            |node: usize, block| weight(0, node) * member.rates[labels[node] * blocks + block];
        let received =
            |node: usize, row: &mut [f64]| row[labels[node]] = weight(by_side.len() - 1, node);
        Bilinear::from_factors(
            Table::from_fn(labels.len(), blocks, sent),
            Table::from_rows(labels.len(), blocks, received),
        )
    }
}
