//! A fitted stack at work: the values of pairs, their intervals, and the highest pairs.

use std::borrow::Cow;

use ndarray::aview1;

use super::scale::Scale;
use crate::data::Network;
use crate::limits::MOST_VISITED_PAIRS;
use crate::numeric::{decreasing_order, map_range, thinned, Table};
use crate::ranking::{likeliest, Among, Bilinear, Link, PROMISING};

/// On a large network, a node's promise is its highest value with this many partners.
const TRIED_PARTNERS: usize = 100;

pub struct ValueModel<'a> {
    pub network: &'a Network,
    pub scale: Scale,
    /// They give a pair's mean score.
    pub factors: Bilinear,
    /// A score's deviation is the product of its sender's, in the first column, and its receiver's.
    pub deviations: Table,
    /// They give a pair's place in the range.
    pub blocks: Bilinear,
    /// See `neighbours`.
    pub neighbours: [Cow<'a, [f64]>; 2],
    /// Those of the `corrections`.
    pub weights: [f64; 4],
}

/// Without direction, the earlier node is the sender.
pub fn ordered(network: &Network, (from, to): (u32, u32)) -> (usize, usize) {
    let (from, to) = if network.directed() || from < to { (from, to) } else { (to, from) };
    (from as usize, to as usize)
}

impl ValueModel<'_> {
    /// The mean and the deviation of a pair's score, by the factors.
    pub(super) fn score(&self, from: usize, to: usize) -> [f64; 2] {
        let mut mean = self.factors.at(from, to);
        // Such a pair was fitted both ways.
        if !self.network.directed() && !self.network.is_two_mode() {
            mean = 0.5 * (mean + self.factors.at(to, from));
        }
        [mean, self.deviations[(from, 0)] * self.deviations[(to, 1)]]
    }

    pub(super) fn has_reverse(&self, from: usize, to: usize) -> bool {
        self.network.directed() && !self.network.is_missing(to, from)
    }

    /// The place in the range that the factors give a pair.
    pub(super) fn place(&self, from: usize, to: usize) -> f64 {
        self.scale.place(self.scale.mean(self.score(from, to)))
    }

    /// What may correct that place, which is `own`: how far the blocks' differs, the residual of the opposite pair,
    /// and those of like senders and of like receivers.
    pub(super) fn corrections(&self, from: usize, to: usize, own: f64) -> [f64; 4] {
        let reverse = || self.scale.place(self.network.value(to, from)) - self.place(to, from);
        let of_reverse = if self.has_reverse(from, to) { reverse() } else { 0.0 };
        let ([row, column], relation) =
            (self.network.relation.cell(from, to), &self.network.relation);
        let like = |end: usize| {
            *self.neighbours[end].get(row * relation.nodes(1).len() + column).unwrap_or(&0.0)
        };
        [self.blocks.at(from, to).clamp(0.0, 1.0) - own, of_reverse, like(0), like(1)]
    }

    /// A pair's mean, and how far the corrections move its score.
    pub(super) fn stacked(&self, from: usize, to: usize) -> (f64, f64) {
        let own = self.place(from, to);
        let all = own + aview1(&self.corrections(from, to, own)).dot(&aview1(&self.weights));
        let [own, all] = [own, all].map(|it| self.scale.clamped(self.scale.at_place(it)));
        (all, self.scale.score(all) - self.scale.score(own))
    }

    /// Each pair's mean, or else the value that is so many deviations from its score.
    pub fn predict(&self, pairs: &[(u32, u32)], deviations: Option<f64>) -> Vec<f64> {
        map_range(pairs.len(), |at| {
            let (from, to) = ordered(self.network, pairs[at]);
            let (mean, shift) = self.stacked(from, to);
            deviations.map_or(mean, |far| {
                let [score, deviation] = self.score(from, to);
                self.scale.clamped(self.scale.unbounded(score + shift + far * deviation))
            })
        })
    }

    /// The `length` pairs of highest mean, the highest first.
    pub fn top(&self, among: Among, length: usize) -> Vec<Link> {
        let (network, most) = (self.network, (PROMISING[0] * length) as f64);
        let share = (MOST_VISITED_PAIRS.max(most) / among.count(network)).sqrt().min(1.0);
        crate::task::require_more(32.0 * share * share * among.count(network));
        let promising = |end: usize| {
            let nodes = |end| Vec::from_iter(network.relation.nodes(end).map(|it| it as u32));
            let (own, partners) = (nodes(end), thinned(&nodes(1 - end), TRIED_PARTNERS));
            let promises = map_range(own.len(), |at| {
                let ends = |&other| if end == 0 { (own[at], other) } else { (other, own[at]) };
                let pairs = partners.iter().map(|it| ordered(network, ends(it)));
                pairs.map(|(from, to)| self.stacked(from, to).0).fold(f64::MIN, f64::max)
            });
            let kept = (share * own.len() as f64).ceil() as usize;
            Vec::from_iter(decreasing_order(&promises)[..kept].iter().map(|&at| own[at]))
        };
        let mut pairs = Vec::new();
        if share == 1.0 {
            pairs.extend(among.pairs(network));
        } else {
            let [senders, receivers] = [0, 1].map(promising);
            let all = senders.iter().flat_map(|&from| receivers.iter().map(move |&to| (from, to)));
            let once = all.filter(|(from, to)| network.directed() || from < to);
            pairs.extend(once.filter(|it| among.includes(network, it.0 as usize, it.1 as usize)));
        }
        likeliest(network, length, pairs.iter().copied().zip(self.predict(&pairs, None)))
    }
}
