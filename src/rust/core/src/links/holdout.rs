//! Observed pairs held out in turn, in a way that resembles how the missing ones were lost.

use rand::seq::SliceRandom;
use rand::{Rng, RngCore};

use super::walk::{from_each_node, Links, Reach};
use super::ENOUGH_CASES;
use crate::data::{below, Adjacency, Cells, Mask, Network, Observation, Side};
use crate::numeric::{random_for, sample_indices};
use crate::ranking::Among;

/// With more pairs than this, held-out non-edges are too many to list as missing, unless the
/// edges are nearly as many.
const MOST_LISTED_PAIRS: f64 = 3e6;

/// The walks that only choose among the non-edges follow at most this many links in a step.
const SAMPLING_BUDGET: usize = 400;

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
    /// Whether held-out edges always become non-edges.
    as_zeros: bool,
    /// The share of its pairs that become cases.
    pub kept: f64,
    /// Non-edges that become cases, whatever the sample.
    pub singled_out: Option<Adjacency>,
}

fn sampled_nodes(network: &Network) -> impl Iterator<Item = usize> + '_ {
    (0..network.nodes()).filter(|&node| !network.is_hidden(0, node))
}

impl<'a> Holdout<'a> {
    /// With `as_zeros`, folds hide their edges among the non-edges, as links that were never recorded are.
    pub fn new(network: &'a Network, folds: usize, as_zeros: bool, seed: u64) -> Holdout<'a> {
        let node_folds = (!as_zeros && Holdout::hides_nodes(network, folds)).then(|| {
            let mut sampled: Vec<usize> = sampled_nodes(network).collect();
            sampled.shuffle(&mut random_for(seed, 0));
            let mut node_folds = vec![usize::MAX; network.nodes()];
            sampled.iter().enumerate().for_each(|(rank, &node)| node_folds[node] = rank % folds);
            node_folds
        });
        Holdout { network, folds, seed, node_folds, as_zeros, kept: 1.0, singled_out: None }
    }

    /// Whether `new` holds out whole nodes. With only a few nodes hidden, that would leave few pairs
    /// to learn from.
    pub fn hides_nodes(network: &Network, folds: usize) -> bool {
        let sampled = sampled_nodes(network).count();
        sampled >= folds && sampled * 20 <= network.nodes() * 19 && !network.is_two_mode()
    }

    /// Whether the fold hides this pair. The answer does not depend on the pair's value.
    fn hides(&self, fold: usize, from: usize, to: usize) -> bool {
        if let Some(node_folds) = &self.node_folds {
            let hidden =
                |side, it: usize| node_folds[it] == fold || self.network.is_hidden(side, it);
            return hidden(0, from) && hidden(self.network.opposite(0), to);
        }
        let (from, to) = if self.network.directed() || from < to { (from, to) } else { (to, from) };
        let pair = from as u64 * self.network.nodes() as u64 + to as u64;
        let mut random = random_for(self.seed ^ pair.wrapping_mul(0xd6e8_feb8_6659_fd93), 1);
        random.next_u64() % self.folds as u64 == fold as u64
    }

    pub fn fold(&self, fold: usize, budget: f64) -> Fold {
        let (training, thinning) = self.training(fold);
        Fold { cases: self.cases(fold, &training, budget), training, thinning }
    }

    /// The fold's edges are all cases. Its non-edges are sampled: about `budget` by how well walks in the `training`
    /// network join them, since there scores are high and errors costly, and as many evenly.
    pub(super) fn cases(&self, fold: usize, training: &Network, budget: f64) -> Vec<Case> {
        let (network, share) = (self.network, 1.0 / self.folds as f64);
        // The cases, in a list that can grow to twice their number, and the lists that walks follow.
        let cases = (share * network.edges() + 2.0 * budget).min(network.observed_pairs());
        crate::task::require_more(2.0 * size_of::<Case>() as f64 * cases + 32.0 * training.edges());
        let far_rate = (budget / (share * network.observed_pairs())).min(1.0);
        let per_link = budget / (share * training.edges()) / network.sides().len() as f64;
        let mut reach = Reach::suited_to(network);
        reach.budget = (reach.budget / 3).min(SAMPLING_BUDGET);
        let links = Links::new(training, reach);
        // Few senders need few walks. But with many cases each, trees would learn those senders by heart.
        let senders = (ENOUGH_CASES / network.nodes() as f64).clamp(self.kept, 1.0);
        let mut cases = from_each_node(&links, |walk, from, cases| {
            let mut random = random_for(self.seed, 2 + from + fold * network.nodes());
            if senders < 1.0 && !random.random_bool(senders) {
                return;
            }
            let limit = network.partner_limit(from);
            let mut add = |to: usize, edge: bool, rate: f64| {
                let observed = || edge || Among::NonEdges.includes(network, from, to);
                if self.hides(fold, from, to) && observed() {
                    cases.push(Case { from: from as u32, to: to as u32, edge, weight: 1.0 / rate });
                }
            };
            let edges = below(network.sides()[0].edges.of(from), limit);
            edges.iter().for_each(|&to| add(to as usize, true, 1.0));
            if far_rate == 1.0 {
                return (0..limit).for_each(|to| add(to, false, 1.0));
            }
            let sure = self.singled_out.as_ref().map_or(&[][..], |it| below(it.of(from), limit));
            sure.iter().for_each(|&to| add(to as usize, false, 1.0));
            walk.start(from as u32, None);
            let expected = per_link * links.lists.of(from).len() as f64;
            for spot in walk.reached().iter().filter(|spot| (spot.node as usize) < limit) {
                // In a directed network, a neighbour's edge may be returned.
                let near = if spot.is_neighbour() { 1.0 } else { expected * walk.nearness(spot) };
                let rate = near.clamp(far_rate, 1.0);
                if random.random::<f64>() < rate && sure.binary_search(&spot.node).is_err() {
                    add(spot.node as usize, false, rate);
                }
            }
            let far = sample_indices(limit as u64, far_rate, &mut random).map(|to| to as u32);
            far.filter(|to| walk.at(*to).degree == 0.0 && sure.binary_search(to).is_err())
                .for_each(|to| add(to as usize, false, far_rate));
        });
        let random = &mut random_for(!self.seed, fold);
        cases.retain(|_| random.random_bool(self.kept / senders));
        cases
    }

    fn training(&self, fold: usize) -> (Network, f64) {
        let (network, nodes) = (self.network, self.network.nodes());
        let (received, relation) = (network.opposite(0), network.relation.clone());
        let (all, mask) = (&network.sides()[received], network.mask());
        let held = |to: usize, from: usize| self.hides(fold, from, to);
        let edges = all.edges.filtered(|to, from| !held(to, from));
        let values = || edges.map_entries(|to, from| network.value(from, to));
        let values = network.values(0).map_or(Vec::new(), |_| values());
        let (missing, observation) = if let Some(node_folds) = &self.node_folds {
            let seen = (0..nodes).map(|it| node_folds[it] != fold && !network.is_hidden(0, it));
            let by_senders = matches!(mask, Mask::HiddenSenders(_));
            let observation = if by_senders { Observation::Senders } else { Observation::Nodes };
            (Adjacency::empty(nodes), Some(observation(seen.collect())))
        } else if self.as_zeros
            || *mask == Mask::NonEdgesListed
            || network.pairs() > MOST_LISTED_PAIRS.max(4.0 * network.edges())
        {
            let hides_listed = *mask == Mask::NonEdgesListed && !self.as_zeros;
            let listed = match mask {
                _ if hides_listed => all.listed.filtered(|to, from| !held(to, from)),
                Mask::NonEdgesListed => all.listed.union(&all.edges.filtered(held)),
                _ => all.listed.clone(),
            };
            let (side, lost) = (Side { edges, listed }, f64::from(!hides_listed));
            let training = Network::new(relation, network.directed(), side, mask.clone());
            return (training.with_values(values), 1.0 - lost / self.folds as f64);
        } else {
            let hidden = Adjacency::from_lists(nodes, |to, list| {
                let senders = network.partner_range(to).filter(|&it| it != to && held(to, it));
                list.extend(senders.map(|from| from as u32));
            });
            let already = |to, list: &mut _| network.append_missing(received, to, nodes, list);
            (hidden.union(&Adjacency::from_lists(nodes, already)), None)
        };
        let cells = Cells { edges, missing, values, relation };
        let training = Network::from_cells(network.directed(), cells, observation);
        (training.expect("hidden pairs have lost their edges"), 1.0)
    }
}
