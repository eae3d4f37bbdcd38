//! Block models of many sizes, with and without degree correction, each averaged over its samples.

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;

use super::means::drawn_means;
use crate::blocks::{estimate_blocks, BlockModel, Family, Layer, Request};
use crate::data::{Network, Shape};
use crate::infer::em::{Likelihood, Stopping};
use crate::infer::hard::Chain;
use crate::model::law::{Bernoulli, Law, Poisson};
use crate::model::pairs::{Effects, Statistics};
use crate::model::prior::Tree;
use crate::model::{Model, Settings};
use crate::numeric::{bent_below_one, map_chunks, random_for, Random, Table};
use crate::parallel;
use crate::ranking::Bilinear;
use crate::search::start::Embedding;
use crate::task;

/// The sizes of the models without degree correction, and of those with it.
const BLOCK_COUNTS: [&[usize]; 2] =
    [&[1, 2, 3, 4, 5, 6, 8, 12, 20, 32], &[1, 2, 4, 6, 10, 16, 24, 40]];

/// Models with up to this many blocks are coarse. The chains of the plain ones start after EM.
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
    /// By member, if the ensemble was just fitted.
    trees: Vec<Tree>,
    propensities: Arc<Effects>,
}

/// The sweeps of a chain before its first sample, and its samples, of which each takes one more.
type Schedule = [usize; 2];

const ONE_BLOCK: Schedule = [0, 1];
const FROM_CLUSTERS: Schedule = [5, 5];
const FROM_EM: Schedule = [2, 10];

/// For the one model of a large network, whose chain has only one thread. Eight samples gave the same
/// AUC on cond-mat and on a million planted nodes, where they took over a second longer.
const FOUND: Schedule = [0, 4];

/// The ensemble that is kept has this many samples of a coarse model, and of a fine one. Coarse models
/// are the ones used alone, where noise from few samples would show.
const KEPT_SAMPLES: [usize; 2] = [100, 30];
const KEPT_BURN_IN: usize = 4;

const ROUGH_EM: Stopping = Stopping {
    max_iterations: 8,
    sweeps: 1,
    gain_per_node: 2e-3,
    threshold: f64::INFINITY,
    rival: f64::MIN,
};

pub fn is_large(network: &Network) -> bool {
    network.entries() + WORK_OF_A_NODE * network.nodes() >= LARGE_WORK
}

/// The shape of each member and whether it is corrected, the simpler first. The smaller of two modes
/// may stop growing.
fn kinds(network: &Network) -> Vec<(Shape, bool)> {
    let shape =
        |blocks: usize| network.sets().map(|_, nodes| blocks.min(nodes / NODES_PER_BLOCK).max(1));
    let of_kind = |corrected: bool| {
        BLOCK_COUNTS[usize::from(corrected)].iter().map(move |&it| (it, corrected))
    };
    let mut all: Vec<(usize, bool)> = of_kind(false).chain(of_kind(true)).collect();
    all.retain(|&(blocks, _)| shape(blocks).most() == blocks);
    all.sort_unstable();
    all.into_iter().map(|(blocks, corrected)| (shape(blocks), corrected)).collect()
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

    fn is_fine(&self) -> bool {
        self.shape.most() > COARSE
    }

    fn labels_in(&self, sample: usize) -> Vec<usize> {
        self.labels.chunks_exact(self.samples()).map(|all| all[sample].into()).collect()
    }

    /// Runs a chain from each start. It also returns the tree of the last.
    fn sampled<L: Law>(
        statistics: &Statistics,
        shape: Shape,
        starts: Vec<ChainStart>,
        [burn_in, each]: Schedule,
        random: &mut Random,
    ) -> (Member, Tree) {
        let (samples, mut rates) = (starts.len() * each, Vec::new());
        let mut labels = vec![0; statistics.network.nodes() * samples];
        let mut last = Tree::default();
        let law = L::new(statistics);
        let model =
            Model::new(vec![statistics.clone()], Likelihood::new(vec![Box::new(law.clone())]));
        for (index, (start, tree)) in starts.into_iter().enumerate() {
            let grows = tree.is_none() && shape.most() > COARSE;
            let mut chain = Chain::new(&model, &shape, start, Some(tree.unwrap_or_default()), None);
            chain.warm_up(burn_in, random);
            if grows {
                chain = Chain::new(&model, &shape, chain.labels(), None, None);
            }
            let mut concentration = None;
            for sample in index * each..(index + 1) * each {
                chain.sweep(random, None);
                let cells = labels[sample..].iter_mut().step_by(samples);
                cells.zip(chain.labels()).for_each(|(cell, label)| *cell = label as u8);
                let mut counts;
                (counts, last) = chain.counts();
                counts.concentration =
                    *concentration.get_or_insert_with(|| last.best_variant(&counts).concentration);
                let means = drawn_means(&law, &counts, &last);
                rates.extend((0..means.rows()).flat_map(|sender| means.values(sender)));
            }
        }
        (Member { shape, corrected: statistics.effects.is_some(), labels, rates }, last)
    }
}

/// Labels, and a tree over their blocks unless one is to be grown.
type ChainStart = (Vec<usize>, Option<Tree>);

impl Ensemble {
    pub fn new(network: &Network, members: Vec<Member>) -> Ensemble {
        Ensemble { members, trees: Vec::new(), propensities: propensities(network) }
    }

    /// With `earlier` ensembles of nearly the same network, a chain goes on from each of those.
    pub fn fit(network: &Network, large: bool, earlier: &[Ensemble], seed: u64) -> Ensemble {
        let network = &*network.presences();
        let mut ensemble = Ensemble::new(network, Vec::new());
        let found = match (earlier, large) {
            ([], true) => ensemble.around_best(network, seed),
            ([], false) => ensemble.of_every_size(network, seed),
            _ => ensemble.continued(network, large, earlier, seed),
        };
        (ensemble.members, ensemble.trees) = found.into_iter().unzip();
        ensemble.members[0].rates.fill(network.density());
        task::advance(1);
        ensemble
    }

    fn member(
        &self,
        network: &Network,
        (shape, corrected): (Shape, bool),
        mut starts: Vec<ChainStart>,
        mut schedule: Schedule,
        random: &mut Random,
    ) -> (Member, Tree) {
        if shape.most() == 1 {
            let labels = network.sets().owners();
            (starts, schedule) = (vec![(labels, None)], ONE_BLOCK);
        }
        if !corrected {
            return Member::sampled::<Bernoulli>(
                &Statistics::new(network, true, true),
                shape,
                starts,
                schedule,
                random,
            );
        }
        let effects = Some(self.propensities.clone());
        let statistics = Statistics { effects, ..Statistics::new(network, false, true) };
        Member::sampled::<Poisson>(&statistics, shape, starts, schedule, random)
    }

    fn of_every_size(&self, network: &Network, seed: u64) -> Vec<(Member, Tree)> {
        let kinds = kinds(network);
        let model = Model::new(
            vec![Statistics::new(network, true, true)],
            Likelihood::new(vec![Box::new(Bernoulli)]),
        );
        let most = kinds.iter().map(|kind| kind.0.most()).max().unwrap_or(1);
        let embedding = Embedding::new(&model, &[0], most.min(AXES), seed);
        let member = |(index, (shape, corrected)): (usize, (Shape, bool))| {
            let random = &mut random_for(seed, index + 1);
            let start = embedding.cluster(&shape, corrected || shape.most() > COARSE, random);
            let (mut labels, mut schedule) = (start.labels(), FROM_CLUSTERS);
            if !corrected && shape.most() <= COARSE {
                let mut fit = model.fit(start, &model.likelihood, 0.0);
                fit.run(&ROUGH_EM);
                (labels, schedule) = (fit.state.memberships().labels(), FROM_EM);
            }
            self.member(network, (shape, corrected), vec![(labels, None)], schedule, random)
        };
        parallel::map(kinds.into_iter().enumerate(), member)
    }

    fn around_best(&self, network: &Network, seed: u64) -> Vec<(Member, Tree)> {
        let most = (MOST_MEMBERSHIPS / network.nodes()).clamp(LEAST_ALLOWED_BLOCKS, MOST_BLOCKS);
        let most_blocks = most / network.sets().sets().end;
        let corrected = Some(self.propensities.spread() > UNEVEN);
        let request = Request { corrected, most_blocks, ..Request::default() };
        let layer = Layer::plain(network, Family::BERNOULLI);
        let found = estimate_blocks(&[layer], &request, &Settings { seed, ..Settings::default() });
        let BlockModel { blocks, tau } = found.best_model(0);
        let (best, labels) = ((blocks.shape.clone(), blocks.pairs.effects.is_some()), tau.labels());
        drop(found);
        let one_block = network.sets().at_most(1);
        let kinds = [
            ((one_block.clone(), false), vec![]),
            ((one_block, true), vec![]),
            (best, vec![(labels, None)]),
        ];
        let random = &mut random_for(seed, 1);
        kinds.map(|(kind, starts)| self.member(network, kind, starts, FOUND, random)).into()
    }

    fn continued(
        &self,
        network: &Network,
        large: bool,
        earlier: &[Ensemble],
        seed: u64,
    ) -> Vec<(Member, Tree)> {
        // The models of a large network's folds differ in shape.
        let earlier = if large { &earlier[..1] } else { earlier };
        let member = |(at, like): (usize, &Member)| {
            let start = |it: &Ensemble| {
                (it.members[at].labels_in(like.samples() - 1), Some(it.trees[at].clone()))
            };
            let samples = KEPT_SAMPLES[usize::from(like.is_fine())].div_ceil(earlier.len());
            let schedule = if large { FOUND } else { [KEPT_BURN_IN, samples] };
            let kind = (like.shape.clone(), like.corrected);
            let starts = earlier.iter().map(start).collect();
            self.member(network, kind, starts, schedule, &mut random_for(seed, at))
        };
        parallel::map_if(!large, earlier[0].members.iter().enumerate(), member)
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
            (member.blocks(), member.labels_in(0), &self.propensities.by_side);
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
