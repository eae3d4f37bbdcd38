//! A fitted stack at work: the probabilities of pairs, and the likeliest pairs.

use rayon::prelude::*;

use super::ensemble::Ensemble;
use super::walk::{from_each_node, Links, Reach, Spot};
use super::{
    coverage, earlier, features, known, low_rank, with_history, History, Holdout, Known, Predictor,
    BYTES_PER_CASE,
};
use crate::data::Network;
use crate::limits::MOST_VISITED_PAIRS;
use crate::numeric::{bent_below_one, map_range, sigmoid};

use crate::ranking::{likeliest, Among, Link, PROMISING};
use crate::task;

/// Many pairs are taken by tiles of the matrix, so that they need few walks. The features of a full
/// tile's pairs are held in memory at once.
const TILE: u32 = 360;

/// Pairs that need their walks take longer, so a ranking compares them all only up to this many.
const MOST_STACKED_PAIRS: f64 = 1e6;

/// A node offers at most this many times its even share of the promising pairs.
const MOST_SHARES: usize = 4;

/// Asks for the memory to score this many pairs: their ends, order and chances, and the features of
/// one batch.
pub fn require_scoring(pairs: f64) {
    task::require_more(40.0 * pairs + BYTES_PER_CASE * pairs.min((TILE * TILE).into()));
}

pub struct LinkModel<'a> {
    /// The one whose pairs are ranked. It is the `network`, unless that holds the counts of a `history`.
    target: &'a Network,
    history: Option<&'a History<'a>>,
    network: &'a Network,
    links: Links<'a>,
    ensemble: Ensemble,
    trust: Vec<f64>,
    known: Known<'a>,
    predictor: Predictor,
}

impl<'a> LinkModel<'a> {
    pub fn new(
        target: &'a Network,
        history: Option<&'a History<'a>>,
        known: Known<'a>,
        mut predictor: Predictor,
    ) -> LinkModel<'a> {
        let network = history.map_or(target, |it| &it.counts);
        let links = Links::new(network, predictor.reach.unwrap_or(Reach::suited_to(network)));
        let effects = predictor.effects.take().unwrap_or_else(|| earlier::node_effects(network));
        let ensemble = Ensemble { members: std::mem::take(&mut predictor.members), effects };
        // Where whole nodes were held out, the stack has met nodes that were hardly observed.
        let rehearsed = predictor.recorded == 1.0 && Holdout::hides_nodes(network, super::FOLDS);
        let trusts_all = rehearsed || predictor.reach.is_none();
        let trust = if trusts_all { vec![1.0; network.nodes()] } else { coverage::trust(network) };
        LinkModel { target, history, network, links, ensemble, trust, known, predictor }
    }

    /// The chance that each pair is a true link.
    pub fn predict(&self, pairs: &[(u32, u32)]) -> Vec<f64> {
        let chances = self.chances_of_record(pairs);
        if self.predictor.recorded == 1.0 {
            return chances;
        }
        map_range(pairs.len(), |at| self.given_record(pairs[at], chances[at]))
    }

    /// Bayes' rule, if a true link is recorded with chance r and a false one never is. A pair that would
    /// be recorded as a link with chance p is a true link with chance p / r.
    fn given_record(&self, (from, to): (u32, u32), chance: f64) -> f64 {
        let (recorded, from, to) = (self.predictor.recorded, from as usize, to as usize);
        let ratio = match self.network.is_missing(from, to) {
            true => chance / recorded,
            false => chance / (1.0 - chance).max(1e-9) * (1.0 - recorded) / recorded,
        };
        match self.network.has_edge(from, to) {
            true => 1.0,
            // An estimate of p that was not calibrated can pass r.
            false if self.predictor.stack.calibration.0.is_empty() => bent_below_one(ratio),
            false => ratio.min(1.0),
        }
    }

    /// Whether the safe block model is all that predictions need.
    fn is_safe(&self) -> bool {
        self.predictor.stack.blend == 0.0 && self.known.count() == 0
    }

    /// The chance that each pair would be recorded as a link, from all other pairs.
    fn chances_of_record(&self, pairs: &[(u32, u32)]) -> Vec<f64> {
        let Predictor { stack, regression, recorded, reach, factors, .. } = &self.predictor;
        let LinkModel { network, links, known, trust, history, .. } = self;
        let thinning = history.map_or(1.0, |it| it.thinning);
        // Nothing shows such a node's block, so its sampled labels would only add noise.
        let unplaced = |node: usize| trust[node] == 0.0 && network.degree(node) == 0;
        let unplaced_end =
            |pair: (u32, u32)| unplaced(pair.0 as usize) || unplaced(pair.1 as usize);
        let safe = |pair: (u32, u32)| match unplaced_end(pair) {
            true => self.ensemble.by_degrees(pair),
            false => stack.safe_chance(|member| self.ensemble.probability(member, pair, thinning)),
        };
        let mapped = |chance: f64| stack.calibration.mapped(chance, *recorded);
        if self.is_safe() {
            return map_range(pairs.len(), |at| mapped(safe(pairs[at])));
        }
        let mut order: Vec<usize> = (0..pairs.len()).collect();
        order.par_sort_by_key(|&at| (pairs[at].0 / TILE, pairs[at].1 / TILE));
        let mut chances = vec![0.0; pairs.len()];
        for batch in order.chunks((TILE * TILE) as usize) {
            let pairs: Vec<(u32, u32)> = batch.iter().map(|&at| pairs[at]).collect();
            let [members, bands] = self.ensemble.probabilities(&pairs, thinning);
            let around = match reach {
                Some(_) => {
                    with_history(features::features(network, links, &pairs), *history, &pairs)
                }
                None => earlier::features(links, &pairs),
            };
            let rebuilt = low_rank::features(factors.as_ref(), network, &pairs, thinning);
            let besides = known.features(network, &pairs, thinning);
            let of_sources = regression.stacked(known, &besides);
            let evidence = stack.evidence(&members, &[&bands, &around, &rebuilt, &of_sources]);
            for (row, stacked) in stack.predict(evidence.view()).into_iter().enumerate() {
                let (pair, besides) = (pairs[row], besides.row(row));
                let ends = known::ordered(network, pair).map(|end| trust[end]);
                let cold = || sigmoid(regression.log_odds(besides, ends.map(|it| 1.0 - it)));
                let trust = ends[0] * ends[1];
                let untrusted = match unplaced_end(pair) {
                    _ if trust == 1.0 => 0.0,
                    _ if known.count() == 0 => safe(pair),
                    true => cold(),
                    // A few links tell the block models something that the regression ignores.
                    false => 0.5 * (cold() + safe(pair)),
                };
                chances[batch[row]] = trust * mapped(stacked) + (1.0 - trust) * untrusted;
            }
        }
        chances
    }

    /// The `length` likeliest pairs, likeliest first.
    pub fn top(&self, among: Among, length: usize) -> Vec<Link> {
        let (network, walks) = (self.target, !self.is_safe() && self.predictor.reach.is_some());
        let most = if walks { MOST_STACKED_PAIRS } else { MOST_VISITED_PAIRS };
        let wanted = (PROMISING[0] * length).max(PROMISING[1]);
        let pairs = if among.count(network) <= most.max(wanted as f64) {
            require_scoring(among.count(network));
            among.pairs(network).collect()
        } else {
            self.promising(among, length, wanted)
        };
        likeliest(network, length, pairs.iter().copied().zip(self.predict(&pairs)))
    }

    /// About `wanted` pairs that walks join best, the likeliest of two block models, and those that a
    /// source singles out.
    pub(super) fn promising(&self, among: Among, length: usize, wanted: usize) -> Vec<(u32, u32)> {
        let (network, stack) = (self.target, &self.predictor.stack);
        require_scoring(wanted as f64);
        let (mut members, mut pairs) = (vec![stack.safe], Vec::new());
        if stack.blend > 0.0 {
            members.push(self.ensemble.members.len() - 1);
            pairs = self.nearest(among, wanted);
        }
        if self.known.count() > 0 {
            let singled = self.known.singled_out(self.network, |node| self.trust[node] < 1.0);
            let all = singled.pairs(0..network.nodes());
            let open = all.filter(|&(from, to)| among.includes(network, from, to));
            pairs.extend(open.map(|(from, to)| as_met(network, from, to)));
        }
        members.dedup();
        let each = length.max(wanted / PROMISING[0]);
        let of_member = |member| self.ensemble.first_sample(member).top(network, among, each);
        let favoured = members.into_iter().flat_map(of_member);
        pairs.extend(favoured.map(|it| as_met(network, it.from as usize, it.to as usize)));
        pairs.par_sort_unstable();
        pairs.dedup();
        pairs
    }

    /// Each node offers the nodes that its walk reaches best, in a number that grows with its degree.
    /// The `wanted` pairs of most expected links are kept.
    fn nearest(&self, among: Among, wanted: usize) -> Vec<(u32, u32)> {
        let (network, lists) = (self.target, &self.links.lists);
        let per_link = (MOST_SHARES * wanted) as f64 / (lists.entries() + lists.nodes()) as f64;
        let mut offers = from_each_node(&self.links, |walk, from, offers| {
            walk.start(from as u32, None);
            let degree = lists.of(from).len() as f64;
            let is_open = |spot: &&Spot| among.includes(network, from, spot.node as usize);
            // In a directed network a neighbour may still lack the edge from this node.
            let score = |spot: &Spot| degree * (walk.nearness(spot) + f64::from(spot.mass[0]));
            let offer = |it: &Spot| (score(it) as f32, as_met(network, from, it.node as usize));
            let near = walk.reached().iter().filter(is_open).map(offer).collect();
            offers.extend(highest(near, (per_link * (degree + 1.0)).ceil() as usize));
        });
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

/// A pair in the order in which `Among::pairs` meets it.
fn as_met(network: &Network, from: usize, to: usize) -> (u32, u32) {
    let (from, to) = if to < network.partner_limit(from) { (from, to) } else { (to, from) };
    (from as u32, to as u32)
}
