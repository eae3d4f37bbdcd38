//! Block models of many sizes, with and without degree correction, each averaged over its samples.

use rayon::prelude::*;

use super::sampler::{propensities, Sampler};
use crate::design::Ignorable;
use crate::model::Model;
use crate::network::Network;
use crate::numeric::random_for;
use crate::search::{search, Settings, Target};
use crate::task;

const BLOCK_COUNTS: [usize; 12] = [1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48];

/// Models with up to this many blocks are coarse, and on small networks start from EM's best fit.
pub const COARSE: usize = 6;

/// Sweeps before a chain keeps any sample.
const BURN_IN: usize = 8;

/// Samples of one block model.
#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    pub blocks: usize,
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
    propensities: Vec<Vec<f64>>,
}

/// How much work a member gets.
#[derive(Clone, Copy)]
pub struct Effort {
    pub chains: usize,

    /// Whether the network is small enough to start coarse models by a search.
    pub searched: bool,
}

/// The blocks of each member, and whether it is degree-corrected.
pub fn member_kinds(nodes: usize) -> Vec<(usize, bool)> {
    let sizes = BLOCK_COUNTS.into_iter().filter(|&blocks| blocks == 1 || 3 * blocks <= nodes);
    sizes.flat_map(|blocks| [(blocks, false), (blocks, true)]).collect()
}

impl Ensemble {
    pub fn new(network: &Network, members: Vec<Member>) -> Ensemble {
        Ensemble { members, propensities: propensities(network) }
    }

    pub fn fit(network: &Network, effort: Effort, seed: u64) -> Ensemble {
        let (kinds, propensities) = (member_kinds(network.nodes()), propensities(network));
        let most = kinds[kinds.len() - 1].0;
        let model = Model::new(network, Box::new(Ignorable::dyad(network)), None);
        let embedding = model.embedding(most, seed);
        let optima = effort.searched.then(|| {
            let targets: Vec<Target> = (1..=most.min(COARSE)).map(Target::blocks).collect();
            search(
                &model,
                &targets,
                &Settings { restarts: Some(1), max_iterations: 20, seed, ..Settings::default() },
            )
        });
        let member = |(index, &(blocks, corrected)): (usize, &(usize, bool))| {
            let (mut random, mut samples, mut rates) =
                (random_for(seed, index + 1), Vec::new(), Vec::new());
            // Coarse plain models are the ones used alone, where noise from few samples would show.
            let (chains, kept, spacing) = match blocks {
                1 => (1, 1, 0),
                2..=COARSE if !corrected => (effort.chains, 32, 1),
                _ => (effort.chains, 8, 2),
            };
            for chain in 0..chains {
                let start = match optima.as_ref().and_then(|optima| optima.get(blocks - 1)) {
                    Some(optimum) if !corrected && chain % 4 != 3 => optimum.tau.labels(),
                    _ => embedding.cluster([0, blocks], corrected || chain % 2 == 0, &mut random),
                };
                let mut sampler =
                    Sampler::new(network, corrected.then_some(&propensities), &start, blocks);
                (0..BURN_IN * spacing.min(1)).for_each(|_| sampler.sweep(&mut random));
                for _ in 0..kept {
                    (0..spacing).for_each(|_| sampler.sweep(&mut random));
                    samples.push(sampler.labels().to_vec());
                    rates.extend(sampler.rates());
                }
            }
            task::advance(1);
            let labels = (0..network.nodes())
                .flat_map(|node| samples.iter().map(move |labels| labels[node]));
            Member { blocks, corrected, labels: labels.collect(), rates }
        };
        let mut members: Vec<Member> =
            kinds.par_iter().enumerate().with_max_len(1).map(member).collect();
        members[0].rates = vec![network.density()];
        Ensemble { members, propensities }
    }

    /// Writes each member's probability for the pair, once its rates are divided by `thinning`.
    pub fn predict(&self, from: usize, to: usize, thinning: f64, probabilities: &mut [f64]) {
        let correction =
            self.propensities[0][from] * self.propensities[self.propensities.len() - 1][to];
        for (member, probability) in self.members.iter().zip(probabilities) {
            let cells = member.blocks * member.blocks;
            let samples = member.rates.len() / cells;
            let [senders, receivers] =
                [from, to].map(|node| &member.labels[node * samples..][..samples]);
            let labels = member.rates.chunks_exact(cells).zip(senders.iter().zip(receivers));
            let total: f64 = labels
                .map(|(rates, (&a, &b))| rates[a as usize * member.blocks + b as usize])
                .sum();
            let mean = total / (samples as f64 * thinning);
            // A Poisson rate can pass 1; this bends it away, and leaves small ones as they are.
            let saturated = |rate: f64| rate / (1.0 + rate.powi(4)).sqrt().sqrt();
            *probability =
                if member.corrected { saturated(mean * correction) } else { mean.min(1.0) };
        }
    }
}
