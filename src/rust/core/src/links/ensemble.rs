//! Block models of many sizes, with and without degree correction, each averaged over its samples.

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;

use crate::blocks::{estimate_blocks, BlockModel, Family, Layer, Request};
use crate::data::{Network, Shape};
use crate::infer::em::Likelihood;
use crate::infer::hard::Chain;
use crate::model::law::{Bernoulli, Law, Poisson};
use crate::model::pairs::{Effects, Statistics};
use crate::model::prior::Tree;
use crate::model::{Model, Settings};
use crate::numeric::{bent_below_one, logit, map_chunks, random_for, Random, Table};
use crate::parallel;
use crate::ranking::Bilinear;
use crate::search::start::Embedding;
use crate::task;

/// The sizes of the models without degree correction, and of those with it.
const BLOCK_COUNTS: [&[usize]; 2] =
    [&[1, 2, 3, 4, 5, 6, 8, 12, 20, 32], &[1, 2, 4, 6, 10, 16, 24, 40]];

/// Models with up to this many blocks are coarse.
const COARSE: usize = 6;

/// First labels come from k-means on at most this many axes of the spectrum.
const AXES: usize = 16;

/// Blocks have at least this many nodes on average.
const NODES_PER_BLOCK: usize = 4;

/// A node costs a sweep as much as this many entries. From this much work, one model that
/// `estimate_blocks` finds stands for all sizes.
const WORK_OF_A_NODE: usize = 400;
const LARGE_WORK: usize = 5_000_000;

/// That model has at most this many memberships, but for `LEAST_ALLOWED_BLOCKS`. A label is one byte.
const MOST_MEMBERSHIPS: usize = 20_000_000;
const LEAST_ALLOWED_BLOCKS: usize = 24;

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

/// The sweeps of a chain before its first sample, and a fold's samples, of which each takes one more.
const SWEEPS: usize = 5;

/// The ensemble that is kept has about this many samples of each model.
const KEPT_SAMPLES: usize = 40;

/// The shape of a member, whether it is corrected, and the first labels of each of its chains.
type Plan = (Shape, bool, Vec<Vec<usize>>);

pub fn log_odds_of(probability: f64) -> f64 {
    logit(probability.clamp(1e-9, 0.999))
}

pub fn is_large(network: &Network) -> bool {
    network.entries() + WORK_OF_A_NODE * network.nodes() >= LARGE_WORK
}

/// Models of every size, the simpler first. The smaller of two modes may stop growing.
fn of_every_size(network: &Network, seed: u64) -> Vec<Plan> {
    let shape =
        |blocks: usize| network.sets().map(|_, nodes| blocks.min(nodes / NODES_PER_BLOCK).max(1));
    let of_kind =
        |corrected| BLOCK_COUNTS[usize::from(corrected)].iter().map(move |&it| (it, corrected));
    let mut kinds: Vec<(usize, bool)> = of_kind(false).chain(of_kind(true)).collect();
    kinds.retain(|&(blocks, _)| shape(blocks).most() == blocks);
    kinds.sort_unstable();
    let model = model_of(Statistics::new(network, true, true), Bernoulli);
    let embedding = Embedding::new(&model, &[0], kinds[kinds.len() - 1].0.min(AXES), seed);
    parallel::map(kinds, |(blocks, corrected)| {
        let (shape, random) = (shape(blocks), &mut random_for(!seed, blocks));
        let labels = embedding.cluster(&shape, corrected || blocks > COARSE, random).labels();
        (shape, corrected, vec![labels])
    })
}

/// The two models of one block, and the one that `estimate_blocks` finds.
fn around_best(network: &Network, corrected: bool, seed: u64) -> Vec<Plan> {
    let most = (MOST_MEMBERSHIPS / network.nodes()).clamp(LEAST_ALLOWED_BLOCKS, u8::MAX.into());
    let most_blocks = most / network.sets().sets().end;
    let request = Request { corrected: Some(corrected), most_blocks, ..Request::default() };
    let layer = Layer::plain(network, Family::BERNOULLI);
    let found = estimate_blocks(&[layer], &request, &Settings { seed, ..Settings::default() });
    let BlockModel { blocks, tau } = found.best_model(0);
    let one_block =
        |corrected| (network.sets().at_most(1), corrected, vec![network.sets().owners()]);
    vec![one_block(false), one_block(true), (blocks.shape.clone(), corrected, vec![tau.labels()])]
}

fn model_of<L: Law>(statistics: Statistics, law: L) -> Model {
    Model::new(vec![statistics], Likelihood::new(vec![Box::new(law)]))
}

/// How much more than the average each node sends (side 0) and receives.
fn propensities(network: &Network) -> Arc<Effects> {
    let of_set = |side: usize, nodes: Range<usize>| {
        let count = |node: usize| {
            let partners = network.observed_degree(side, node);
            (network.sides()[side].edges.of(node).len() as f64, partners as f64 * network.density())
        };
        let counts: Vec<(f64, f64)> = nodes.map(count).collect();
        // Degrees are shrunk by as much as chance explains of their spread.
        let excess: f64 =
            counts.iter().map(|(seen, expected)| (seen - expected).powi(2) - expected).sum();
        let scale: f64 = counts.iter().map(|(_, expected)| expected * expected).sum();
        let worth = (scale / excess.max(1e-9)).clamp(0.3, 1e4);
        counts.into_iter().map(move |(seen, expected)| (seen + worth) / (expected + worth))
    };
    let of_side = |side| network.node_sets().flat_map(|nodes| of_set(side, nodes)).collect();
    Arc::new(Effects {
        by_side: (0..network.sides().len()).map(of_side).collect(),
        additive: false,
    })
}

impl Member {
    pub fn blocks(&self) -> usize {
        self.shape.total()
    }

    fn samples(&self) -> usize {
        self.rates.len() / (self.blocks() * self.blocks())
    }

    fn labels_in(&self, sample: usize) -> Vec<usize> {
        self.labels.chunks_exact(self.samples()).map(|all| all[sample].into()).collect()
    }

    /// Runs a chain from each start, for `burn_in` sweeps and then one for `each` sample.
    fn sampled<L: Law>(
        statistics: Statistics,
        (shape, corrected, mut starts): Plan,
        [mut burn_in, mut each]: [usize; 2],
        random: &mut Random,
    ) -> Member {
        if shape.most() == 1 {
            starts.truncate(1);
            (burn_in, each) = (0, 1);
        }
        let (samples, mut rates, law) = (starts.len() * each, Vec::new(), L::new(&statistics));
        let (network, model) = (statistics.network, model_of(statistics, law.clone()));
        let mut labels = vec![0; network.nodes() * samples];
        for (index, start) in starts.into_iter().enumerate() {
            // Only a fine model grows a tree over its blocks.
            let flat = (shape.most() <= COARSE).then(Tree::default);
            let mut chain = Chain::new(&model, &shape, start, flat, None);
            chain.warm_up(burn_in, random);
            let mut concentration = None;
            for sample in index * each..(index + 1) * each {
                chain.sweep(random, None);
                let cells = labels[sample..].iter_mut().step_by(samples);
                cells.zip(chain.labels()).for_each(|(cell, label)| *cell = label as u8);
                let (mut counts, tree) = chain.counts();
                counts.concentration =
                    *concentration.get_or_insert_with(|| tree.best_variant(&counts).concentration);
                let [totals, pairs] = tree.shrunk_cells(counts.clone(), L::BINARY);
                let mean = |a, b| match counts.pairs[(a, b)] > 1e-6 {
                    true => totals[(a, b)] / pairs[(a, b)].max(1e-300),
                    false => network.density(),
                };
                let means = Table::from_fn(totals.rows(), totals.rows(), mean);
                let means = means.zip(&means, |mean, _| law.allowed(mean.at_least(1e-12)));
                rates.extend((0..means.rows()).flat_map(|sender| means.values(sender)));
            }
        }
        Member { shape, corrected, labels, rates }
    }
}

impl Ensemble {
    pub fn new(network: &Network, members: Vec<Member>) -> Ensemble {
        Ensemble { members, propensities: propensities(network) }
    }

    /// With `earlier` ensembles of nearly the same network, a chain goes on from each of those.
    pub fn fit(network: &Network, large: bool, earlier: &[Ensemble], seed: u64) -> Ensemble {
        let network = &*network.presences();
        let propensities = propensities(network);
        // The models of a large network's folds differ in shape.
        let earlier = &earlier[..earlier.len().min(if large { 1 } else { usize::MAX })];
        let continued = |(at, like): (usize, &Member)| {
            let starts = earlier.iter().map(|it| it.members[at].labels_in(like.samples() - 1));
            (like.shape.clone(), like.corrected, starts.collect())
        };
        let plans = match earlier {
            [] if large => around_best(network, propensities.spread() > UNEVEN, seed),
            [] => of_every_size(network, seed),
            [first, ..] => first.members.iter().enumerate().map(continued).collect(),
        };
        let schedule = match earlier.len() {
            // The one chain of a large network has one thread, and starts from a full search.
            _ if large => [0, SWEEPS - 1],
            0 => [SWEEPS, SWEEPS],
            chains => [SWEEPS / 2, KEPT_SAMPLES.div_ceil(chains)],
        };
        let mut members = parallel::map_if(!large, plans.into_iter().enumerate(), |(at, plan)| {
            let effects = plan.1.then(|| propensities.clone());
            let statistics = Statistics { effects, ..Statistics::new(network, !plan.1, true) };
            let sampled =
                if plan.1 { Member::sampled::<Poisson> } else { Member::sampled::<Bernoulli> };
            sampled(statistics, plan, schedule, &mut random_for(seed, at + 1))
        });
        members[0].rates.fill(network.density());
        task::advance(1);
        Ensemble { members, propensities }
    }

    /// The members in each of `BANDS`. A fine band that would be empty takes the coarse one's.
    fn bands(&self) -> [Vec<usize>; 4] {
        let kind = |at: usize| (self.members[at].corrected, self.members[at].shape.most() > COARSE);
        let of_kind = |own| Vec::from_iter((0..self.members.len()).filter(|&at| kind(at) == own));
        [(false, false), (false, true), (true, false), (true, true)].map(|kind| {
            Some(of_kind(kind)).filter(|it| !it.is_empty()).unwrap_or(of_kind((kind.0, false)))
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

    /// With a row for each pair: every member's probability, and the log-odds of each band's mean.
    pub fn probabilities(&self, pairs: &[(u32, u32)], thinning: f64) -> [Array2<f64>; 2] {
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
        let members =
            Array2::from_shape_vec((pairs.len(), count), rows.concat()).expect("whole rows");
        let bands = self.bands();
        let log_odds = Array2::from_shape_fn((pairs.len(), BANDS.len()), |(pair, band)| {
            let total: f64 = bands[band].iter().map(|&member| members[(pair, member)]).sum();
            log_odds_of(total / bands[band].len() as f64)
        });
        [members, log_odds]
    }

    /// The rates of a member's first sample, in a form that can be ranked.
    pub fn first_sample(&self, member: usize) -> Bilinear {
        let (member, by_side) = (&self.members[member], &self.propensities.by_side);
        let (blocks, labels) = (member.blocks(), member.labels_in(0));
        let weight =
            |side: usize, node: usize| if member.corrected { by_side[side][node] } else { 1.0 };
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
