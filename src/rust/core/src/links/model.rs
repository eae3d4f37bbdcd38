//! A fitted stack at work: the probabilities of pairs, and the likeliest pairs.

use rayon::prelude::*;

use super::coverage::Coverage;
use super::ensemble::Ensemble;
use super::evidence::Evidence;
use super::walk::{Links, Walk};
use super::{Known, Predictor};
use crate::data::{below, Network};
use crate::numeric::{bent_below_one, map_chunks, sigmoid};
use crate::parallel;
use crate::ranking::{Among, Link, Shortlist};
use crate::task;

/// Pairs whose features are held in memory at once.
pub const BATCH: usize = 1 << 17;

/// Many pairs are taken by tiles of the matrix this wide, so that a batch needs few walks.
const TILE: u32 = 360;

/// With more candidates than this, a ranking scores only the promising ones: if it needs their
/// features, and if the safe block model is all that it needs.
const MOST_STACKED_PAIRS: f64 = 1e6;
const MOST_SAFE_PAIRS: f64 = 2e7;

/// It then takes about this many from the walks for each pair wanted, and at least `LEAST_PROMISING`.
const PROMISING_PER_WANTED: usize = 30;
const LEAST_PROMISING: usize = 300_000;

/// A node offers at most this many times its even share of them.
const MOST_SHARES: usize = 4;

/// Asks for the memory to score this many pairs: their ends, order and chances, and the features of
/// one batch.
pub fn require_scoring(pairs: f64) {
    task::require_more(40.0 * pairs + 3000.0 * pairs.min(BATCH as f64));
}

pub struct LinkModel<'a> {
    network: &'a Network,
    links: Links<'a>,
    ensemble: Ensemble,
    coverage: Coverage,
    known: Known<'a>,
    predictor: Predictor,
}

impl<'a> LinkModel<'a> {
    pub fn new(network: &'a Network, known: Known<'a>, mut predictor: Predictor) -> LinkModel<'a> {
        LinkModel {
            network,
            links: Links::new(network, predictor.reach),
            ensemble: Ensemble::new(network, std::mem::take(&mut predictor.members)),
            coverage: Coverage::new(network, predictor.recorded),
            known,
            predictor,
        }
    }

    /// The chance that each pair is a true link.
    pub fn predict(&self, pairs: &[(u32, u32)]) -> Vec<f64> {
        let mut chances = self.chances_of_record(pairs);
        if self.predictor.recorded < 1.0 {
            let both = chances.par_iter_mut().zip(pairs);
            both.for_each(|(chance, &pair)| *chance = self.given_record(pair, *chance));
        }
        chances
    }

    /// Bayes' rule, if a true link is recorded with chance r and a false one never is. A pair that would
    /// be recorded as a link with chance p is a true link with chance p / r.
    fn given_record(&self, (from, to): (u32, u32), chance: f64) -> f64 {
        let (recorded, from, to) = (self.predictor.recorded, from as usize, to as usize);
        if self.network.has_edge(from, to) {
            return 1.0;
        }
        let ratio = match self.network.is_missing(from, to) {
            true => chance / recorded,
            false => chance / (1.0 - chance).max(1e-9) * (1.0 - recorded) / recorded,
        };
        // An estimate of p that was not calibrated can pass r.
        if self.predictor.stack.calibration.0.is_empty() {
            bent_below_one(ratio)
        } else {
            ratio.min(1.0)
        }
    }

    /// Whether the safe block model is all that predictions need.
    fn is_safe(&self) -> bool {
        self.predictor.stack.blend == 0.0 && self.known.count() == 0
    }

    /// The chance that each pair would be recorded as a link, from all other pairs.
    fn chances_of_record(&self, pairs: &[(u32, u32)]) -> Vec<f64> {
        let Predictor { stack, regression, recorded, .. } = &self.predictor;
        let safe = |&pair: &(u32, u32)| match self.coverage.has_unplaced_end(pair) {
            true => self.ensemble.by_degrees(pair),
            false => stack.safe_chance(|member| self.ensemble.probability(member, pair, 1.0)),
        };
        let mapped = |chance: f64| stack.calibration.mapped(chance, *recorded);
        if self.is_safe() {
            return map_chunks(pairs.len(), |range| {
                pairs[range].iter().map(|pair| mapped(safe(pair))).collect::<Vec<_>>()
            })
            .concat();
        }
        let mut order: Vec<usize> = (0..pairs.len()).collect();
        order.par_sort_by_key(|&at| (pairs[at].0 / TILE, pairs[at].1 / TILE));
        let mut chances = vec![0.0; pairs.len()];
        for batch in order.chunks(BATCH) {
            let pairs: Vec<(u32, u32)> = batch.iter().map(|&at| pairs[at]).collect();
            let counts = self.network.values(0).is_some();
            let besides = self.known.features(self.network, &pairs, 1.0);
            let evidence = Evidence::new(&self.ensemble, &self.links, &pairs, counts, 1.0)
                .extended(&regression.stacked(&self.known, &besides));
            for (row, stacked) in stack.predict(&evidence).into_iter().map(mapped).enumerate() {
                let (pair, coverage) = (pairs[row], &self.coverage);
                let untrusted = || {
                    if self.known.count() == 0 {
                        return safe(&pair);
                    }
                    let coldness = |node| coverage.coldness(node);
                    let chance = sigmoid(regression.log_odds(
                        self.network,
                        pair,
                        besides.row(row),
                        coldness,
                    ));
                    // A few links tell the block models something that a cold-start node's regression ignores.
                    if coverage.has_unplaced_end(pair) {
                        chance
                    } else {
                        0.5 * (chance + safe(&pair))
                    }
                };
                chances[batch[row]] = match coverage.trust(pair) {
                    1.0 => stacked,
                    trust => trust * stacked + (1.0 - trust) * untrusted(),
                };
            }
        }
        chances
    }

    /// The `length` likeliest pairs, likeliest first.
    pub fn top(&self, among: Among, length: usize) -> Vec<Link> {
        let most = if self.is_safe() { MOST_SAFE_PAIRS } else { MOST_STACKED_PAIRS };
        let wanted = (PROMISING_PER_WANTED * length).max(LEAST_PROMISING);
        let candidates = if among.count(self.network) <= most.max(wanted as f64) {
            all_candidates(self.network, among)
        } else {
            self.promising(among, length, wanted)
        };
        likeliest(self.network, &candidates, self.predict(&candidates), length)
    }

    /// About `wanted` pairs that walks join best, and the likeliest of two block models.
    pub(super) fn promising(&self, among: Among, length: usize, wanted: usize) -> Vec<(u32, u32)> {
        let (network, stack) = (self.network, &self.predictor.stack);
        require_scoring(wanted as f64);
        let mut members = vec![stack.safe];
        let mut pairs = Vec::new();
        if stack.blend > 0.0 {
            members.push(self.ensemble.members.len() - 1);
            pairs = self.nearest(among, wanted);
        }
        if self.known.count() > 0 {
            let singled =
                self.known.singled_out(network, |node| self.coverage.coldness(node) > 0.0);
            pairs.extend(by_sender(network, |from, list| {
                let met = below(singled.of(from), network.partner_limit(from)).iter();
                list.extend(met.filter(|&&to| among.includes(network, from, to as usize)));
            }));
        }
        members.dedup();
        let each = length.max(wanted / PROMISING_PER_WANTED);
        let of_member = |member| self.ensemble.first_sample(member, true).top(network, among, each);
        with_pairs_of(network, pairs, &members.into_iter().flat_map(of_member).collect::<Vec<_>>())
    }

    /// Each node offers the nodes that its walk reaches best, in a number that grows with its degree.
    /// The `wanted` pairs of most expected links are kept.
    fn nearest(&self, among: Among, wanted: usize) -> Vec<(u32, u32)> {
        let (network, lists) = (self.network, &self.links.lists);
        let per_link = (MOST_SHARES * wanted) as f64 / (lists.entries() + lists.nodes()) as f64;
        let mut offers = map_senders(
            network,
            || Walk::new(&self.links),
            |walk, from, offers| {
                let degree = lists.of(from).len() as f64;
                walk.start(from as u32, None);
                let mut near: Vec<(f64, u32)> = Vec::new();
                for spot in
                    walk.reached().iter().filter(|spot| network.is_pair(from, spot.node as usize))
                {
                    // In a directed network a neighbour may still lack the edge from this node.
                    let returned = if network.directed() { f64::from(spot.mass[0]) } else { 0.0 };
                    let eligible = network.directed() || !spot.is_neighbour();
                    if eligible
                        && (among != Among::Missing || network.is_missing(from, spot.node as usize))
                    {
                        near.push((degree * (walk.nearness(spot) + returned), spot.node));
                    }
                }
                let quota = (per_link * (degree + 1.0)).ceil() as usize;
                // The quota leaves out the node's own edges, which the next step drops.
                let kept = quota + if network.directed() { degree as usize } else { 0 };
                if near.len() > kept {
                    near.select_nth_unstable_by(kept, |a, b| b.0.total_cmp(&a.0));
                    near.truncate(kept);
                }
                near.retain(|&(_, to)| among.includes(network, from, to as usize));
                let pair = |to| as_met(network, from as u32, to);
                offers.extend(near.iter().map(|&(score, to)| (score as f32, pair(to))));
            },
        );
        // A pair that both ends offer takes one place, with its higher score.
        offers.par_sort_unstable_by(|a, b| a.1.cmp(&b.1).then(b.0.total_cmp(&a.0)));
        offers.dedup_by_key(|&mut (_, pair)| pair);
        if offers.len() > wanted {
            offers.select_nth_unstable_by(wanted, |a, b| b.0.total_cmp(&a.0));
            offers.truncate(wanted);
        }
        offers.into_iter().map(|(_, pair)| pair).collect()
    }
}

/// What `append` adds for each node in turn. Each run of nodes has a `scratch` of its own.
pub fn map_senders<S, T: Send>(
    network: &Network,
    scratch: impl Fn() -> S + Sync,
    append: impl Fn(&mut S, usize, &mut Vec<T>) + Sync,
) -> Vec<T> {
    // The scratch is as large as the network, so there are few runs.
    let size = network.nodes().div_ceil(64);
    let of_run = |first: usize| {
        let (mut scratch, mut items) = (scratch(), Vec::new());
        for from in first..network.nodes().min(first + size) {
            task::checkpoint();
            append(&mut scratch, from, &mut items);
        }
        items
    };
    parallel::map((0..network.nodes()).step_by(size), of_run).into_iter().flatten().collect()
}

/// The pairs of each node with the partners that `append` lists.
pub fn by_sender(
    network: &Network,
    append: impl Fn(usize, &mut Vec<u32>) + Sync,
) -> Vec<(u32, u32)> {
    map_senders(network, Vec::new, |list, from, pairs| {
        append(from, list);
        pairs.extend(list.drain(..).map(|to| (from as u32, to)));
    })
}

pub fn all_candidates(network: &Network, among: Among) -> Vec<(u32, u32)> {
    require_scoring(among.count(network));
    by_sender(network, |from, list| among.append(network, from, list))
}

/// A pair in the order in which `Among::append` meets it.
fn as_met(network: &Network, from: u32, to: u32) -> (u32, u32) {
    if network.directed() || from > to {
        (from, to)
    } else {
        (to, from)
    }
}

/// These pairs and those of the links, each once.
pub fn with_pairs_of(
    network: &Network,
    mut pairs: Vec<(u32, u32)>,
    links: &[Link],
) -> Vec<(u32, u32)> {
    pairs.extend(links.iter().map(|link| as_met(network, link.from, link.to)));
    pairs.par_sort_unstable();
    pairs.dedup();
    pairs
}

pub fn likeliest(
    network: &Network,
    pairs: &[(u32, u32)],
    chances: Vec<f64>,
    length: usize,
) -> Vec<Link> {
    let mut shortlist = Shortlist::new(length, network.directed());
    pairs.iter().zip(chances).for_each(|(&(from, to), chance)| shortlist.offer(from, to, chance));
    shortlist.into_links()
}
