//! What other waves say of one that is not looked at: the next, or one between them.
//!
//! Their edges make one network of decayed counts, on which walks and block models run as on any other. The stack
//! learns from the nearest waves, each predicted from the rest in the same way.

use std::ops::Range;

use ndarray::Array2;

use super::features::is_reversed;
use super::{Fold, Holdout};
use crate::data::{Adjacency, Network};
use crate::numeric::{from_rows, Table};

/// A wave counts for this much of the one next nearer to the target. There are features for each rate, and the
/// network of counts takes the middle one.
const DECAYS: [f64; 3] = [0.05, 0.5, 0.9];

/// No wave further away is used.
const MOST_WAVES: usize = 20;

/// The stack learns from at most this many waves.
const MOST_TARGETS: usize = 4;

pub struct Wave {
    own: Network,
    /// For each node of the target, its position in this wave.
    places: Vec<Option<usize>>,
    /// Its edges among the target's nodes.
    edges: Network,
}

impl Wave {
    pub fn new(own: Network, places: Vec<Option<usize>>, target: &Network) -> Wave {
        let mut back = vec![None; own.nodes()];
        places
            .iter()
            .zip(0..)
            .for_each(|(place, node)| place.iter().for_each(|&it| back[it] = Some(node)));
        let received = &own.sides()[own.opposite(0)].edges;
        let edges = Adjacency::from_lists(places.len(), |node, list| {
            let senders = places[node].iter().flat_map(|&it| received.of(it));
            list.extend(senders.filter_map(|&it| back[it as usize]))
        });
        Wave { edges: target.with_edges(edges), own, places }
    }

    /// `None` if the pair was not observed, or did not exist.
    fn value(&self, from: usize, to: usize) -> Option<f64> {
        let (from, to) = (self.places[from]?, self.places[to]?);
        (!self.own.is_missing(from, to)).then(|| self.own.value(from, to))
    }

    /// The node's edges on this side, and the share of its pairs there that were observed.
    fn degree(&self, side: usize, node: usize) -> [f64; 2] {
        let Some(node) = self.places[node] else { return [0.0; 2] };
        let observed =
            self.own.observed_degree(side, node) as f64 / self.own.partner_count(node) as f64;
        [self.own.sides()[side].edges.of(node).len() as f64, observed]
    }
}

pub struct History<'a> {
    all: &'a [Wave],
    /// The waves before the target, and those after it.
    spans: [Range<usize>; 2],
    /// Those that are used, each with its weights by `DECAYS`.
    weighted: Vec<(&'a Wave, [f64; 3])>,
    pub counts: Network,
    /// The factor by which that network is denser than the nearer waves.
    pub thinning: f64,
    /// For each node and each of `DECAYS`: its mean degree on each side, and how much of it was observed.
    activity: Table,
}

/// By `DECAYS`, the mean over the waves of what `of_wave` gives with its weight. The second is the mean weight.
fn decayed(weighted: &[(&Wave, [f64; 3])], of_wave: impl Fn(&Wave) -> [f64; 2]) -> [[f64; 2]; 3] {
    let mut sums = [[0.0; 3]; 3];
    for (wave, weights) in weighted {
        let [total, weight] = of_wave(wave);
        for (sum, own) in sums.iter_mut().zip(weights) {
            *sum = [sum[0] + own * total, sum[1] + own * weight, sum[2] + own];
        }
    }
    sums.map(|[total, weight, all]| [total / weight.max(1e-300), weight / all])
}

impl<'a> History<'a> {
    /// For a target that has this many of the waves before it. There must be two.
    pub fn new(all: &'a [Wave], before: usize) -> History<'a> {
        History::of_spans(all, [0..before, before..all.len()])
    }

    fn of_spans(all: &'a [Wave], spans: [Range<usize>; 2]) -> History<'a> {
        let weighted = Vec::from_iter(
            nearest(&spans, MOST_WAVES)
                .into_iter()
                .map(|(distance, at)| (&all[at], DECAYS.map(|decay| decay.powi(distance as i32)))),
        );
        let like = &all[0].edges;
        let lists = |wave: &'a Wave| &wave.edges.sides()[like.opposite(0)].edges;
        let edges =
            weighted.iter().fold(Adjacency::empty(like.nodes()), |sum, it| sum.union(lists(it.0)));
        let count = |to, from| {
            weighted.iter().filter(|it| lists(it.0).contains(to, from)).map(|it| it.1[1]).sum()
        };
        let values = edges.map_entries(count);
        let counts = like.with_edges(edges).with_values(values);
        let density = decayed(&weighted, |it| [it.own.edges(), it.own.observed_pairs()])[1][0];
        let activity =
            Table::from_rows(like.nodes(), 2 * DECAYS.len() * like.sides().len(), |node, row| {
                let sides = (0..like.sides().len())
                    .flat_map(|side| decayed(&weighted, |it| it.degree(side, node)));
                let features = sides.flat_map(|[degree, observed]| [(degree + 0.1).ln(), observed]);
                row.iter_mut().zip(features).for_each(|(cell, value)| *cell = value);
            });
        let thinning = (counts.density() + 1e-12) / (density + 1e-12);
        History { all, spans, weighted, counts, thinning, activity }
    }

    /// The nearest waves that can be predicted as the target is, each with its own history.
    pub fn targets(&self) -> Vec<(&'a Wave, History<'a>)> {
        let (all, used) =
            (self.all, self.spans.each_ref().map(|span| usize::from(!span.is_empty())));
        let spans = |at: usize| [0..at * used[0], at + 1..(all.len() * used[1]).max(at + 1)];
        let mut found = nearest(&self.spans, all.len());
        found.retain(|it| spans(it.1).iter().any(|span| !span.is_empty()));
        found
            .iter()
            .take(MOST_TARGETS)
            .map(|&(_, at)| (&all[at], History::of_spans(all, spans(at))))
            .collect()
    }

    /// The wave's observed pairs as cases. See `Holdout::cases`.
    pub fn fold(&self, wave: &Wave, (budget, kept): (f64, f64), seed: u64) -> Fold {
        let mut holdout = Holdout::new(&wave.edges, 1, true, seed);
        holdout.kept = kept;
        let mut cases = holdout.cases(0, &self.counts, budget);
        cases.retain(|case| wave.value(case.from as usize, case.to as usize).is_some());
        Fold { training: self.counts.clone(), cases, thinning: self.thinning }
    }

    /// The groups of `features`, with their widths.
    pub fn parts(&self) -> Vec<(&'static str, usize)> {
        let names = ["same pair in other waves", "reverse pair in other waves"];
        let of_pairs = names
            .into_iter()
            .take(self.counts.sides().len())
            .map(|name| (name, 2 * DECAYS.len() + 1));
        of_pairs.chain([("degrees in other waves", 2 * self.activity.columns())]).collect()
    }

    /// A row for each pair.
    pub fn features(&self, pairs: &[(u32, u32)]) -> Array2<f64> {
        let network = &self.counts;
        from_rows((pairs.len(), self.parts().iter().map(|it| it.1).sum()), |at, row| {
            let [from, to] =
                [pairs[at].0, pairs[at].1].map(|it| (self.activity[(it as usize, 2)], it));
            let ends = if is_reversed(network, from, to) { [to, from] } else { [from, to] }
                .map(|it| it.1 as usize);
            for [from, to] in [ends, [ends[1], ends[0]]].into_iter().take(network.sides().len()) {
                let waves = if network.has_edge(from, to) { &self.weighted[..] } else { &[] };
                let mean = |of: fn(f64) -> f64| {
                    decayed(waves, |it| {
                        it.value(from, to).map_or([0.0; 2], |value| [of(value), 1.0])
                    })
                };
                let shares = mean(|value| f64::from(value != 0.0));
                row.extend(
                    shares.into_iter().flat_map(|[share, _]| [3.0 * share, (30.0 * share).ln_1p()]),
                );
                row.push(mean(|value| value.max(1.0).ln())[1][0]);
            }
            ends.iter().for_each(|&end| row.extend(self.activity.values(end)));
        })
    }
}

/// The positions in the two spans, at most so many, with their distances from the gap between: the nearest first.
fn nearest([before, after]: &[Range<usize>; 2], most: usize) -> Vec<(usize, usize)> {
    let mut found =
        Vec::from_iter(before.clone().rev().enumerate().chain(after.clone().enumerate()));
    found.sort_unstable();
    found.truncate(most);
    found
}
