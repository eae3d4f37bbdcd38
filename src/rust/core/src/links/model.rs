//! A fitted stack at work: the probabilities of pairs, and the likeliest pairs.

use std::ops::Range;

use rayon::prelude::*;

use super::coverage::Coverage;
use super::ensemble::Ensemble;
use super::walk::{Links, Reach, Walk};
use super::{earlier, features, Known, Predictor, BYTES_PER_CASE};
use crate::data::Network;
use crate::numeric::{bent_below_one, map_chunks, sigmoid};
use crate::parallel;
use crate::ranking::{Among, Link, Shortlist};
use crate::task;

/// Many pairs are taken by tiles of the matrix, so that they need few walks. The features of a full
/// tile's pairs are held in memory at once.
const TILE: u32 = 360;

/// With more candidates than this, a ranking scores only the promising ones: if it needs their
/// walks, and if it does not.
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
    task::require_more(40.0 * pairs + BYTES_PER_CASE * pairs.min((TILE * TILE).into()));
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
            links: Links::new(network, predictor.reach.unwrap_or(Reach::suited_to(network))),
            ensemble: Ensemble::new(network, std::mem::take(&mut predictor.members)),
            coverage: Coverage::new(network, predictor.recorded, predictor.reach.is_none()),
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
        let Predictor { stack, regression, recorded, reach, .. } = &self.predictor;
        let LinkModel { network, known, coverage, .. } = self;
        let safe = |&pair: &(u32, u32)| match coverage.has_unplaced_end(pair) {
            true => self.ensemble.by_degrees(pair),
            false => stack.safe_chance(|member| self.ensemble.probability(member, pair, 1.0)),
        };
        let mapped = |chance: f64| stack.calibration.mapped(chance, *recorded);
        if self.is_safe() {
            let of_chunk =
                |range: Range<usize>| pairs[range].iter().map(safe).map(mapped).collect();
            return map_chunks::<Vec<f64>>(pairs.len(), of_chunk).concat();
        }
        let mut order: Vec<usize> = (0..pairs.len()).collect();
        order.par_sort_by_key(|&at| (pairs[at].0 / TILE, pairs[at].1 / TILE));
        let mut chances = vec![0.0; pairs.len()];
        for batch in order.chunks((TILE * TILE) as usize) {
            let pairs: Vec<(u32, u32)> = batch.iter().map(|&at| pairs[at]).collect();
            let [members, bands] = self.ensemble.probabilities(&pairs, 1.0);
            let around = if reach.is_some() { features::features } else { earlier::features };
            let (around, besides) =
                (around(&self.links, &pairs), known.features(network, &pairs, 1.0));
            let evidence =
                stack.evidence(&members, &[&bands, &around, &regression.stacked(known, &besides)]);
            for (row, stacked) in stack.predict(evidence.view()).into_iter().enumerate() {
                let (pair, coldness) = (pairs[row], |node| coverage.coldness(node));
                let cold =
                    || sigmoid(regression.log_odds(network, pair, besides.row(row), coldness));
                let trust = coverage.trust(pair);
                let untrusted = match coverage.has_unplaced_end(pair) {
                    _ if trust == 1.0 => 0.0,
                    _ if known.count() == 0 => safe(&pair),
                    true => cold(),
                    // A few links tell the block models something that the regression ignores.
                    false => 0.5 * (cold() + safe(&pair)),
                };
                chances[batch[row]] = trust * mapped(stacked) + (1.0 - trust) * untrusted;
            }
        }
        chances
    }

    /// The `length` likeliest pairs, likeliest first.
    pub fn top(&self, among: Among, length: usize) -> Vec<Link> {
        let (network, walks) = (self.network, !self.is_safe() && self.predictor.reach.is_some());
        let most = if walks { MOST_STACKED_PAIRS } else { MOST_SAFE_PAIRS };
        let wanted = (PROMISING_PER_WANTED * length).max(LEAST_PROMISING);
        let pairs = if among.count(network) <= most.max(wanted as f64) {
            require_scoring(among.count(network));
            map_senders(network, Vec::new, |list, from, pairs| {
                among.append(network, from, list);
                pairs.extend(list.drain(..).map(|to| (from as u32, to)));
            })
        } else {
            self.promising(among, length, wanted)
        };
        let (chances, mut shortlist) =
            (self.predict(&pairs), Shortlist::new(length, network.directed()));
        pairs
            .iter()
            .zip(chances)
            .for_each(|(&(from, to), chance)| shortlist.offer(from, to, chance));
        shortlist.into_links()
    }

    /// About `wanted` pairs that walks join best, the likeliest of two block models, and those that a
    /// source singles out.
    pub(super) fn promising(&self, among: Among, length: usize, wanted: usize) -> Vec<(u32, u32)> {
        let (network, stack) = (self.network, &self.predictor.stack);
        require_scoring(wanted as f64);
        let (mut members, mut pairs) = (vec![stack.safe], Vec::new());
        if stack.blend > 0.0 {
            members.push(self.ensemble.members.len() - 1);
            pairs = self.nearest(among, wanted);
        }
        if self.known.count() > 0 {
            let singled =
                self.known.singled_out(network, |node| self.coverage.coldness(node) > 0.0);
            for from in 0..network.nodes() {
                let open = singled
                    .of(from)
                    .iter()
                    .filter(|&&to| among.includes(network, from, to as usize));
                pairs.extend(open.map(|&to| as_met(network, from as u32, to)));
            }
        }
        members.dedup();
        let each = length.max(wanted / PROMISING_PER_WANTED);
        let of_member = |member| self.ensemble.first_sample(member).top(network, among, each);
        pairs.extend(
            members.into_iter().flat_map(of_member).map(|it| as_met(network, it.from, it.to)),
        );
        pairs.par_sort_unstable();
        pairs.dedup();
        pairs
    }

    /// Each node offers the nodes that its walk reaches best, in a number that grows with its degree.
    /// The `wanted` pairs of most expected links are kept.
    fn nearest(&self, among: Among, wanted: usize) -> Vec<(u32, u32)> {
        let (network, lists) = (self.network, &self.links.lists);
        let per_link = (MOST_SHARES * wanted) as f64 / (lists.entries() + lists.nodes()) as f64;
        let of_sender = |walk: &mut Walk, from: usize, offers: &mut Vec<_>| {
            let (degree, mut near) = (lists.of(from).len() as f64, Vec::new());
            walk.start(from as u32, None);
            for spot in
                walk.reached().iter().filter(|it| among.includes(network, from, it.node as usize))
            {
                // In a directed network a neighbour may still lack the edge from this node.
                let score = degree * (walk.nearness(spot) + f64::from(spot.mass[0]));
                near.push((score as f32, as_met(network, from as u32, spot.node)));
            }
            offers.extend(highest(near, (per_link * (degree + 1.0)).ceil() as usize));
        };
        let mut offers = map_senders(network, || Walk::new(&self.links), of_sender);
        // A pair that both ends offer takes one place, with its higher score.
        offers.par_sort_unstable_by(|a, b| a.1.cmp(&b.1).then(b.0.total_cmp(&a.0)));
        offers.dedup_by_key(|&mut (_, pair)| pair);
        highest(offers, wanted).into_iter().map(|(_, pair)| pair).collect()
    }
}

/// The `count` items of highest score, in any order.
pub fn highest<S: Into<f64> + Copy, T>(mut items: Vec<(S, T)>, count: usize) -> Vec<(S, T)> {
    if items.len() > count {
        items.select_nth_unstable_by(count, |a, b| f64::total_cmp(&b.0.into(), &a.0.into()));
        items.truncate(count);
    }
    items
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

/// A pair in the order in which `Among::append` meets it.
fn as_met(network: &Network, from: u32, to: u32) -> (u32, u32) {
    if network.directed() || from > to {
        (from, to)
    } else {
        (to, from)
    }
}
