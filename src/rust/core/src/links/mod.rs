//! Link prediction by stacking averaged block models with neighbourhood scores.

mod ensemble;
mod holdout;
mod neighbours;
mod prior;
mod sampler;
mod stack;
#[cfg(test)]
mod tests;

use ndarray::{concatenate, Array2, Axis};
use rand::Rng;
use rayon::prelude::*;

use crate::network::Network;
use crate::numeric::{map_chunks, random_for, Table};
use crate::ranking::{Among, Bilinear, Link, Shortlist};
use crate::task;
pub use ensemble::Member;
use ensemble::{member_kinds, Effort, Ensemble};
pub use holdout::{Case, Fold, Holdout};
use neighbours::Neighbours;
use stack::{Evidence, MODEL_FEATURES};
pub use stack::{Report, Stack};

const FOLDS: usize = 10;

/// Folds are used until they have held out this many edges.
const ENOUGH_EDGES: f64 = 10_000.0;

/// Pairs whose features are held in memory at once.
const BATCH: usize = 1 << 18;

/// With more candidates than this, a ranking scores only the promising ones.
const MOST_RANKED_PAIRS: f64 = 2e7;

/// The names of a stack's features.
pub fn feature_names(directed: bool) -> Vec<&'static str> {
    [&MODEL_FEATURES[..], &Neighbours::names(directed)].concat()
}

/// The members fitted to the whole network, how to combine them, and how well that did.
pub fn estimate_links(network: &Network, seed: u64) -> (Vec<Member>, Stack, Report) {
    let kinds = member_kinds(network.nodes());
    let folds = ((FOLDS as f64 * ENOUGH_EDGES / network.edges()).ceil() as usize).clamp(1, FOLDS);
    let work = (network.entries() + 400 * network.nodes()) as f64;
    let effort = Effort { chains: if work < 1e5 { 2 } else { 1 }, searched: work < 5e6 };
    let budget = (6.0 * network.edges() / FOLDS as f64).clamp(7e3, 2e5);
    task::plan(kinds.len() * (folds + 1));
    let seed_of = |task: usize| random_for(seed, task).random();
    let holdout = Holdout::new(network, FOLDS, seed_of(0));
    let held_out = |fold: usize| {
        let Fold { training, cases, thinning } = holdout.fold(fold, budget);
        let pairs: Vec<(u32, u32)> = cases.iter().map(|case| (case.from, case.to)).collect();
        let ensemble = Ensemble::fit(&training, effort, seed_of(fold + 2));
        (evidence(&ensemble, &Neighbours::new(&training), &pairs, thinning), cases)
    };
    // Only this ensemble is kept, so it gets more chains.
    let final_effort =
        Effort { chains: effort.chains * if effort.searched { 3 } else { 1 }, ..effort };
    let (held, ensemble) = rayon::join(
        || (0..folds).into_par_iter().with_max_len(1).map(held_out).collect::<Vec<_>>(),
        || Ensemble::fit(network, final_effort, seed_of(1)),
    );
    let joined = |part: fn(&Evidence) -> &Array2<f64>| {
        let views: Vec<_> = held.iter().map(|(evidence, _)| part(evidence).view()).collect();
        concatenate(Axis(0), &views).expect("every fold has the same columns")
    };
    let evidence =
        Evidence { members: joined(|e| &e.members), neighbours: joined(|e| &e.neighbours) };
    let cases: Vec<Case> = held.into_iter().flat_map(|(_, cases)| cases).collect();
    let (stack, report) = Stack::learn(&evidence, &cases, &kinds);
    (ensemble.members, stack, report)
}

fn evidence(
    ensemble: &Ensemble,
    neighbours: &Neighbours,
    pairs: &[(u32, u32)],
    thinning: f64,
) -> Evidence {
    let count = ensemble.members.len();
    let members = map_chunks(pairs.len(), |range| {
        let mut values = vec![0.0; range.len() * count];
        for (&(from, to), row) in pairs[range].iter().zip(values.chunks_exact_mut(count)) {
            ensemble.predict(from as usize, to as usize, thinning, row);
        }
        values
    });
    let by_pair = |columns, values| {
        Array2::from_shape_vec((pairs.len(), columns), values).expect("a row for each pair")
    };
    Evidence {
        members: by_pair(count, members.concat()),
        neighbours: by_pair(neighbours.count(), neighbours.scores(pairs)),
    }
}

/// A fitted stack, ready to score pairs.
pub struct LinkModel<'a> {
    network: &'a Network,
    ensemble: Ensemble,
    neighbours: Neighbours<'a>,
    stack: Stack,
}

impl<'a> LinkModel<'a> {
    pub fn new(network: &'a Network, members: Vec<Member>, stack: Stack) -> LinkModel<'a> {
        LinkModel {
            network,
            ensemble: Ensemble::new(network, members),
            neighbours: Neighbours::new(network),
            stack,
        }
    }

    pub fn predict(&self, count: usize, pair: impl Fn(usize) -> (u32, u32)) -> Vec<f64> {
        let kinds: Vec<_> =
            self.ensemble.members.iter().map(|member| (member.blocks, member.corrected)).collect();
        let batch = |first: usize| {
            let pairs: Vec<(u32, u32)> = (first..count.min(first + BATCH)).map(&pair).collect();
            self.stack.predict(&evidence(&self.ensemble, &self.neighbours, &pairs, 1.0), &kinds)
        };
        (0..count).step_by(BATCH).flat_map(batch).collect()
    }

    /// The `length` likeliest pairs, likeliest first.
    pub fn top(&self, among: Among, length: usize) -> Vec<Link> {
        let candidates = if among.count(self.network) <= MOST_RANKED_PAIRS {
            self.by_sender(|from, list| among.append(self.network, from, list))
        } else {
            self.promising(among, length)
        };
        let mut shortlist = Shortlist::new(length, self.network.directed());
        let probabilities = self.predict(candidates.len(), |pair| candidates[pair]);
        candidates
            .iter()
            .zip(probabilities)
            .for_each(|(&(from, to), p)| shortlist.offer(from, to, p));
        shortlist.into_links()
    }

    fn by_sender(&self, append: impl Fn(usize, &mut Vec<u32>) + Sync) -> Vec<(u32, u32)> {
        let parts = map_chunks(self.network.nodes(), |senders| {
            let (mut pairs, mut list) = (Vec::new(), Vec::new());
            for from in senders {
                task::checkpoint();
                list.clear();
                append(from, &mut list);
                pairs.extend(list.iter().map(|&to| (from as u32, to)));
            }
            pairs
        });
        parts.concat()
    }

    /// For each node, the partners within two steps that share most neighbours with it; and the
    /// likeliest pairs of the safe block model.
    fn promising(&self, among: Among, length: usize) -> Vec<(u32, u32)> {
        let (network, links) = (self.network, self.neighbours.links());
        let per_node = length.clamp(10, (MOST_RANKED_PAIRS as usize / 4 / network.nodes()).max(10));
        let mut pairs = self.by_sender(|from, list| {
            let steps = links.of(from);
            let mut reached: Vec<u32> = steps
                .iter()
                .flat_map(|&step| links.of(step as usize))
                .chain(steps)
                .copied()
                .collect();
            reached.retain(|&to| (to as usize) < network.partner_limit(from));
            reached.sort_unstable();
            let counted = reached
                .chunk_by(|a, b| a == b)
                .filter(|run| among.includes(network, from, run[0] as usize));
            let mut runs: Vec<&[u32]> = counted.collect();
            runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
            list.extend(runs.iter().take(per_node).map(|run| run[0]));
        });
        let Member { blocks, labels, rates, .. } = &self.ensemble.members[self.stack.safe];
        let first_sample: Vec<usize> = labels
            .iter()
            .step_by(labels.len() / network.nodes())
            .map(|&label| label.into())
            .collect();
        let rates = Table::from_fn(*blocks, *blocks, |a, b| rates[a * blocks + b]);
        let likeliest = Bilinear::new(Table::indicators(&first_sample, *blocks), &rates)
            .top(network, among, length);
        pairs.extend(likeliest.iter().map(|link| {
            if network.directed() {
                (link.from, link.to)
            } else {
                (link.to, link.from)
            }
        }));
        pairs.par_sort_unstable();
        pairs.dedup();
        pairs
    }
}
