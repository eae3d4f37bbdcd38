//! Observed pairs held out in turn, in a way that resembles how the missing ones were lost.

use rand::seq::SliceRandom;
use rand::RngCore;

use crate::network::{below, Adjacency, Cells, Mask, Network, Observation, Side};
use crate::numeric::{map_chunks, random_for, sample_indices, Random};

/// With more pairs than this, held-out non-edges are too many to list as missing, unless the
/// edges are nearly as many.
const MOST_LISTED_PAIRS: f64 = 3e6;

/// A held-out pair, which stands for `weight` of its kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Case {
    pub from: u32,
    pub to: u32,
    pub edge: bool,
    pub weight: f64,
}

pub struct Fold {
    pub training: Network,
    pub cases: Vec<Case>,
    /// The factor by which the training network's density is too low. It is 1 unless the held-out
    /// edges had to be turned into non-edges, which then look the same as the held-out non-edges.
    pub thinning: f64,
}

pub struct Holdout<'a> {
    network: &'a Network,
    folds: usize,
    seed: u64,
    /// Under node sampling, the fold in which each sampled node is hidden.
    node_folds: Option<Vec<usize>>,
}

impl<'a> Holdout<'a> {
    pub fn new(network: &'a Network, folds: usize, seed: u64) -> Holdout<'a> {
        let mut sampled: Vec<usize> =
            (0..network.nodes()).filter(|&node| !network.is_hidden(0, node)).collect();
        // With only a few nodes hidden, holding out whole nodes would leave few pairs to learn from.
        let by_nodes = sampled.len() >= folds
            && sampled.len() * 20 <= network.nodes() * 19
            && network.rows() == 0;
        let node_folds = by_nodes.then(|| {
            sampled.shuffle(&mut random_for(seed, 0));
            let mut node_folds = vec![usize::MAX; network.nodes()];
            sampled.iter().enumerate().for_each(|(rank, &node)| node_folds[node] = rank % folds);
            node_folds
        });
        Holdout { network, folds, seed, node_folds }
    }

    /// Whether the fold hides this pair. The answer does not depend on the pair's value.
    fn hides(&self, fold: usize, from: usize, to: usize) -> bool {
        if let Some(node_folds) = &self.node_folds {
            let hidden =
                |side, node: usize| node_folds[node] == fold || self.network.is_hidden(side, node);
            return hidden(0, from) && hidden(self.network.opposite(0), to);
        }
        let (from, to) = if self.network.directed() || from < to { (from, to) } else { (to, from) };
        let pair = from as u64 * self.network.nodes() as u64 + to as u64;
        random_for(self.seed ^ pair.wrapping_mul(0xd6e8_feb8_6659_fd93), 1).next_u64()
            % self.folds as u64
            == fold as u64
    }

    /// The fold's edges are all cases. Its non-edges are sampled: about `budget` of those within two
    /// steps, where scores are high and errors costly, and as many of the rest.
    pub fn fold(&self, fold: usize, budget: f64) -> Fold {
        let (training, thinning) = self.training(fold);
        let (network, nodes) = (self.network, self.network.nodes());
        let share = 1.0 / self.folds as f64;
        let two_steps: f64 = (0..nodes).map(|node| (training.degree(node) as f64).powi(2)).sum();
        let far_rate = (budget / (share * network.observed_pairs())).min(1.0);
        let near_rate = (budget / (share * two_steps * network.pair_weight())).clamp(far_rate, 1.0);
        let cases = map_chunks(nodes, |senders| {
            let (mut cases, mut near, mut marks) = (Vec::new(), Vec::new(), vec![u32::MAX; nodes]);
            for from in senders {
                crate::task::checkpoint();
                let (limit, mut random) =
                    (network.partner_limit(from), random_for(self.seed, 2 + from + fold * nodes));
                let edges = below(network.sides()[0].edges.of(from), limit).iter();
                let held = edges.filter(|&&to| self.hides(fold, from, to as usize));
                cases.extend(held.map(|&to| Case {
                    from: from as u32,
                    to,
                    edge: true,
                    weight: 1.0,
                }));
                near.clear();
                if near_rate > far_rate {
                    let partners = |node: u32| {
                        training.sides().iter().flat_map(move |side| side.edges.of(node as usize))
                    };
                    for &to in partners(from as u32).flat_map(|&step| partners(step)) {
                        if (to as usize) < limit
                            && std::mem::replace(&mut marks[to as usize], from as u32)
                                != from as u32
                        {
                            near.push(to as usize);
                        }
                    }
                }
                let mut consider = |to: usize, rate: f64| {
                    let observed_non_edge =
                        || !network.has_edge(from, to) && !network.is_missing(from, to);
                    if network.is_pair(from, to)
                        && self.hides(fold, from, to)
                        && observed_non_edge()
                    {
                        cases.push(Case {
                            from: from as u32,
                            to: to as u32,
                            edge: false,
                            weight: 1.0 / rate,
                        });
                    }
                };
                sample(near.len(), near_rate, &mut random)
                    .for_each(|index| consider(near[index], near_rate));
                let far =
                    sample(limit, far_rate, &mut random).filter(|&to| marks[to] != from as u32);
                far.for_each(|to| consider(to, far_rate));
            }
            cases
        });
        Fold { training, cases: cases.concat(), thinning }
    }

    fn training(&self, fold: usize) -> (Network, f64) {
        let (network, nodes, received) =
            (self.network, self.network.nodes(), self.network.opposite(0));
        let lists = &network.sides()[received];
        let kept = |lists: &Adjacency| lists.filtered(|to, from| !self.hides(fold, from, to));
        let (edges, directed) = (kept(&lists.edges), network.directed());
        let values = match network.values(0) {
            Some(_) => edges.map_entries(|to, from| network.value(from, to)),
            None => Vec::new(),
        };
        let listed_as = |edges, listed, mask| {
            Network::new(directed, Side { edges, listed }, mask)
                .with_rows(network.rows())
                .with_values(values.clone())
        };
        let (missing, observation) = if let Some(node_folds) = &self.node_folds {
            let seen =
                (0..nodes).map(|node| node_folds[node] != fold && !network.is_hidden(0, node));
            let by_senders = matches!(network.mask(), Mask::HiddenSenders(_));
            let observation = if by_senders { Observation::Senders } else { Observation::Nodes };
            (Adjacency::empty(nodes), Some(observation(seen.collect())))
        } else if *network.mask() == Mask::NonEdgesListed {
            return (listed_as(edges, kept(&lists.listed), Mask::NonEdgesListed), 1.0);
        } else if network.pairs() > MOST_LISTED_PAIRS.max(4.0 * network.edges()) {
            return (
                listed_as(edges, lists.listed.clone(), network.mask().clone()),
                1.0 - 1.0 / self.folds as f64,
            );
        } else {
            let missing = Adjacency::from_lists(nodes, |to, list| {
                let mut already = Vec::new();
                network.append_missing(received, to, nodes, &mut already);
                let mut already = already.iter().peekable();
                let mut hidden = |from: u32| {
                    already.next_if_eq(&&from).is_some() || self.hides(fold, from as usize, to)
                };
                list.extend(
                    (0..nodes as u32)
                        .filter(|&from| network.is_pair(from as usize, to) && hidden(from)),
                );
            });
            (missing, None)
        };
        let training = Network::from_cells(
            directed,
            Cells { edges, missing, values, rows: network.rows() },
            observation,
        );
        (training.expect("hidden pairs have lost their edges"), 1.0)
    }
}

/// Each index below `count`, with probability `rate`.
fn sample(count: usize, rate: f64, random: &mut Random) -> impl Iterator<Item = usize> + '_ {
    // A rate of 1 draws nothing from the generator.
    let (every, some) = if rate < 1.0 { (0, usize::MAX) } else { (count, 0) };
    (0..every)
        .chain(sample_indices(count as u64, rate, random).take(some).map(|index| index as usize))
}
