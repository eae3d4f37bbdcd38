//! Block models of many sizes, with and without degree correction, each averaged over its samples.

use std::sync::Arc;

use ndarray::{Array2, ShapeBuilder};

use super::{Pool, FOLDS};
use crate::blocks::{estimate_blocks, BlockModel, Family, Layer, Request};
use crate::data::{Network, Shape};
use crate::infer::em::{Likelihood, Term};
use crate::infer::hard::Chain;
use crate::limits::MANY_BLOCKS;
use crate::model::law::{Bernoulli, Law, Poisson};
use crate::model::offset::effects::{next_effects, Strength};
use crate::model::pairs::{Effects, Statistics};
use crate::model::prior::Tree;
use crate::model::{Model, Settings};
use crate::numeric::{bent_below_one, logit, map_range, random_for, Table, LANES};
use crate::parallel;
use crate::ranking::Bilinear;
use crate::search::start::Embedding;
use crate::task;

/// The sizes of the models without degree correction, and of those with it.
const BLOCK_COUNTS: [&[usize]; 2] =
    [&[1, 2, 3, 4, 5, 6, 8, 12, 20, 32], &[1, 2, 4, 6, 10, 16, 24, 40]];

/// Models with up to this many blocks are coarse.
const COARSE: usize = 6;

/// Blocks have at least this many nodes on average.
const NODES_PER_BLOCK: usize = 4;

/// A node costs a sweep as much as this many entries. From this much work, one model that
/// `estimate_blocks` finds stands for all sizes.
const WORK_OF_A_NODE: usize = 400;
pub const LARGE_WORK: usize = 5_000_000;

/// That model has at most this many memberships, but may always have `MANY_BLOCKS`. A label is one byte.
const MOST_MEMBERSHIPS: usize = 20_000_000;

/// The members of a band are averaged into one feature.
pub const BANDS: [&str; 4] = [
    "coarse block models",
    "fine block models",
    "coarse degree-corrected models",
    "fine degree-corrected models",
];

/// Samples of one block model.
pub struct Member {
    pub shape: Shape,
    pub corrected: bool,
    /// For each node, its label in each sample.
    pub labels: Vec<u8>,
    /// For each sample, the K×K rates by sender's block and then receiver's.
    pub rates: Vec<f64>,
}

/// Members from the simplest up; the first is the plain density.
pub struct Ensemble {
    pub members: Vec<Member>,
    pub effects: Arc<Effects>,
}

/// The sweeps of a chain before its first sample, and a fold's samples, of which each takes one more.
const SWEEPS: usize = 5;

/// The shape of a member, whether it is corrected, and the first labels of each of its chains.
type Plan = (Shape, bool, Vec<Vec<usize>>);

pub fn log_odds_of(probability: f64) -> f64 {
    logit(probability.clamp(1e-9, 0.999))
}

pub fn work_of(network: &Network) -> usize {
    network.entries() + WORK_OF_A_NODE * network.nodes()
}

pub fn is_large(network: &Network) -> bool {
    work_of(network) >= LARGE_WORK
}

/// Models of every size, the simpler first. The smaller of two modes may stop growing.
fn of_every_size(network: &Network, seed: u64) -> Vec<Plan> {
    let shape = |blocks: usize| network.sets().map(|_, it| blocks.min(it / NODES_PER_BLOCK).max(1));
    let of_kind = |kind: usize| BLOCK_COUNTS[kind].iter().map(move |&blocks| (blocks, kind == 1));
    let mut kinds: Vec<_> = (0..2).flat_map(of_kind).filter(|k| shape(k.0).most() == k.0).collect();
    kinds.sort_unstable();
    // First labels come from k-means on one lane of the spectrum's axes.
    let axes = kinds[kinds.len() - 1].0.min(LANES);
    let embedding = Embedding::new(&model_of(network, None), &[0], axes, seed);
    parallel::map(kinds, |(blocks, corrected)| {
        let (shape, random) = (shape(blocks), &mut random_for(!seed, blocks));
        let labels = embedding.cluster(&shape, corrected || blocks > COARSE, random).labels();
        (shape, corrected, vec![labels])
    })
}

/// The two models of one block, and the one that `estimate_blocks` finds.
fn around_best(network: &Network, settings: &Settings) -> Vec<Plan> {
    let most = (MOST_MEMBERSHIPS / network.nodes()).clamp(MANY_BLOCKS, u8::MAX.into());
    let most_blocks = most / network.sets().sets().end;
    let request = Request { most_blocks, ..Request::default() };
    let layer = Layer::plain(network, Family::BERNOULLI);
    let found = estimate_blocks(&[layer], &request, settings);
    let BlockModel { blocks, tau } = found.best_model(0);
    let one = |corrected| (network.sets().at_most(1), corrected, vec![network.sets().owners()]);
    let best = (blocks.shape.clone(), blocks.pairs.effects.is_some(), vec![tau.labels()]);
    vec![one(false), one(true), best]
}

/// With node effects, an edge is taken for a count of 1.
fn model_of(network: &Network, effects: Option<Arc<Effects>>) -> Model<'_> {
    let binary = effects.is_none();
    let statistics = Statistics { effects, ..Statistics::new(network, binary, true) };
    let law: Box<dyn Term> =
        if binary { Box::new(Bernoulli) } else { Box::new(Poisson::new(&statistics)) };
    Model::new(vec![statistics], Likelihood::new(vec![law]))
}

/// The effects that one block gives the nodes. Every member with degree correction has these.
fn node_effects(network: &Network) -> Arc<Effects> {
    let even = model_of(network, Some(Effects::even(network, false).into()));
    next_effects(&even.one_block(), 0, &Strength::Learnt).estimate.effects.expect("effects")
}

impl Member {
    fn samples(&self) -> usize {
        self.rates.len() / self.shape.total().pow(2)
    }

    fn labels_in(&self, sample: usize) -> Vec<usize> {
        self.labels.chunks_exact(self.samples()).map(|all| all[sample].into()).collect()
    }
}

/// The means of a chain's blocks under the prior, by sender's block and then receiver's.
fn rates_of(chain: &Chain, binary: bool, density: f64) -> Vec<f64> {
    let (counts, tree) = chain.counts();
    let [totals, pairs] = tree.shrunk_cells(counts.clone(), binary);
    let cells = (0..pairs.rows()).flat_map(|a| (0..pairs.rows()).map(move |b| (a, b)));
    let mean = |at| (totals[at] / pairs[at].max(1e-300)).max(1e-12);
    cells.map(|at| if counts.pairs[at] > 1e-6 { mean(at) } else { density.max(1e-12) }).collect()
}

impl Ensemble {
    /// With `earlier` ensembles of nearly the same network, a chain goes on from each of those.
    ///
    /// The model of a `pool` comes second: it needs least from this network, so any other must clearly beat it.
    pub fn fit(
        network: &Network,
        large: bool,
        pool: Option<&Pool>,
        earlier: &[Ensemble],
        settings: &Settings,
    ) -> Ensemble {
        let (network, seed) = (&*network.presences(), settings.seed);
        let effects = node_effects(network);
        // The models of a large network's folds differ in shape.
        let earlier = &earlier[..earlier.len().min(if large { 1 } else { usize::MAX })];
        let continued = |(at, like): (usize, &Member)| {
            let starts = earlier.iter().map(|it| it.members[at].labels_in(like.samples() - 1));
            (like.shape.clone(), like.corrected, starts.collect())
        };
        let mut plans = match earlier {
            [] if large => around_best(network, settings),
            [] => of_every_size(network, seed),
            [first, ..] => first.members.iter().enumerate().map(continued).collect(),
        };
        if let (Some(Pool { shape, .. }), []) = (pool, earlier) {
            let spread = |(node, set)| shape.range(set).start + node % shape.count(set);
            let labels = network.sets().owners().into_iter().enumerate().map(spread).collect();
            plans.insert(1, (shape.clone(), false, vec![labels]));
        }
        let [burn_in, each] = match earlier.len() {
            // The one chain of a large network has one thread, and starts from a full search.
            _ if large => [0, SWEEPS - 1],
            0 => [SWEEPS, SWEEPS],
            // However few folds were used, there are about as many samples.
            chains => [1, (FOLDS * (SWEEPS - 1)).div_ceil(chains)],
        };
        // Only a large network's model has so many blocks that a tree over them pays.
        let flat = (!large).then(Tree::default);
        let sampled = |(at, (shape, corrected, starts)): (usize, Plan)| {
            let pooled = pool.filter(|_| at == 1).map(|pool| (pool, pool.with_site(network)));
            let all = pooled.as_ref().map_or(network, |(_, (all, _))| all);
            let model = model_of(all, corrected.then(|| effects.clone()));
            let place = |node| pooled.as_ref().map_or(node, |(_, (_, it))| it[it.len() - 1][node]);
            let (mut drawn, mut rates) = (Vec::new(), Vec::new());
            let (random, varies) = (&mut random_for(seed, at + 1), shape.most() > 1);
            // A pool has more blocks than the network alone can place its nodes in, so its labels vary more.
            let sweeps = [burn_in, each].map(|it| if pooled.is_some() { FOLDS * it } else { it });
            let (chains, [burn_in, each]) = if varies { (FOLDS, sweeps) } else { (1, [0, 1]) };
            for mut start in starts.into_iter().take(chains) {
                if let Some((pool, (_, positions))) = &pooled {
                    start = pool.labels(positions, start);
                }
                let mut chain =
                    Chain::new(&model, &shape, &start, flat.clone(), None).by_single_nodes();
                chain.warm_up(burn_in, random);
                for _ in 0..each {
                    chain.sweep(random, None);
                    drawn.push(Vec::from_iter(chain.labels().into_iter().map(|it| it as u8)));
                    rates.extend(rates_of(&chain, !corrected, network.density()));
                }
            }
            let labels = (0..network.nodes())
                .map(place)
                .flat_map(|node| drawn.iter().map(move |it| it[node]));
            Member { labels: labels.collect(), shape, corrected, rates }
        };
        let mut members = parallel::map_if(!large, plans.into_iter().enumerate(), sampled);
        members[0].rates.fill(network.density());
        task::advance(1);
        Ensemble { members, effects }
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
        let (blocks, samples) = (member.shape.total(), member.samples());
        let of = |node: usize| member.labels[node * samples..][..samples].iter();
        let cells = of(from).zip(of(to)).map(|(&a, &b)| a as usize * blocks + b as usize);
        let rates = member.rates.chunks_exact(blocks * blocks).zip(cells).map(|(all, at)| all[at]);
        let mean = rates.sum::<f64>() / (samples as f64 * thinning);
        if !member.corrected {
            return mean.min(1.0);
        }
        let rate = self.effects.apply(mean, from, to);
        // A Poisson rate can pass 1; this bends it away, and leaves small ones as they are.
        rate / (1.0 + rate.powi(4)).sqrt().sqrt()
    }

    /// The pair's probability from the density and its ends' effects alone.
    pub fn by_degrees(&self, (from, to): (u32, u32)) -> f64 {
        let density = self.members[0].rates[0];
        bent_below_one(self.effects.apply(density, from as usize, to as usize))
    }

    /// With a row for each pair: every member's probability, and the log-odds of each band's mean.
    pub fn probabilities(&self, pairs: &[(u32, u32)], thinning: f64) -> [Array2<f64>; 2] {
        // A member at a time, so that its rates stay in the cache.
        let (count, bands) = (self.members.len(), self.bands());
        let of_member = |it| map_range(pairs.len(), |at| self.probability(it, pairs[at], thinning));
        let cells = parallel::map(0..count, of_member).concat();
        let members = Array2::from_shape_vec((pairs.len(), count).f(), cells).expect("columns");
        let log_odds = Array2::from_shape_fn((pairs.len(), BANDS.len()), |(pair, band)| {
            let total: f64 = bands[band].iter().map(|&member| members[(pair, member)]).sum();
            log_odds_of(total / bands[band].len() as f64)
        });
        [members, log_odds]
    }

    /// The rates of a member's first sample, in a form that can be ranked.
    pub fn first_sample(&self, member: usize) -> Bilinear {
        let (member, by_end) = (&self.members[member], self.effects.by_end());
        let (blocks, labels) = (member.shape.total(), member.labels_in(0));
        let weight = |end: usize, it: usize| if member.corrected { by_end[end][it] } else { 1.0 };
        let sent = |node: usize, to| weight(0, node) * member.rates[labels[node] * blocks + to];
        let senders = Table::from_fn(labels.len(), blocks, sent);
        let received = |node: usize, row: &mut [f64]| row[labels[node]] = weight(1, node);
        Bilinear { senders, receivers: Table::from_rows(labels.len(), blocks, received) }
    }
}
