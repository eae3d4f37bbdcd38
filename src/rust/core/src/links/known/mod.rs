//! What is known besides the network: covariates of pairs, and attributes of nodes.
//!
//! A pair is looked at from each end in turn, as if that end were a cold-start node with no observed pair.
//! `regression` learns from those features which sources help, and how.

mod covariate;
mod likeness;
mod regression;

use std::ops::Range;

use ndarray::Array2;

use super::features::is_reversed;
use crate::data::{Adjacency, Network};
use crate::model::labels::attributes::Traits;
use crate::numeric::{logit, map_chunks};
use covariate::Covariate;
pub use covariate::PairValue;
use likeness::{Likeness, SAMPLE};
pub use regression::{SideRegression, STACKED_FEATURES};

/// The features of an end that come before the sources': a constant, and the other end's share of links.
const BASE: usize = 2;

/// The other end's share of links is drawn towards the density as if by this many more links.
const PRIOR_LINKS: f64 = 1.0;

/// Pairs are singled out only if there are at most this many, which is the usual limit for a matrix.
const MOST_SCANNED_PAIRS: f64 = 1e8;

pub enum Given<'a> {
    Covariate(PairValue<'a>),
    /// Of the nodes of one mode. The matrix of their similarities is there if that is what was given.
    Attributes {
        mode: usize,
        traits: Traits,
        similarities: Option<&'a [f64]>,
    },
}

enum Source<'a> {
    Covariate(Covariate<'a>),
    Attributes(Box<Likeness<'a>>),
}

impl Source<'_> {
    fn width(&self) -> usize {
        match self {
            Source::Covariate(_) => covariate::FEATURES,
            Source::Attributes(likeness) => likeness.width(),
        }
    }
}

#[derive(Default)]
pub struct Known<'a> {
    sources: Vec<Source<'a>>,
}

/// One end of a pair, and what the other end's pairs with the rest of the nodes show.
struct Outlook<'n> {
    network: &'n Network,
    node: usize,
    other: usize,
    /// The other end's side.
    side: usize,
    /// The share of its pairs that were observed, and the share of those that are links.
    coverage: f64,
    share: f64,
}

impl<'n> Outlook<'n> {
    /// `end` is 0 for the sender.
    fn new(network: &'n Network, pair: [usize; 2], end: usize) -> Outlook<'n> {
        let (node, other) = (pair[end], pair[1 - end]);
        let side = if end == 0 { network.opposite(0) } else { 0 };
        let own = [!network.is_missing(pair[0], pair[1]), network.has_edge(pair[0], pair[1])];
        let pairs = (network.observed_degree(side, other) - usize::from(own[0])) as f64;
        let links = (network.sides()[side].edges.of(other).len() - usize::from(own[1])) as f64;
        let share = (links + PRIOR_LINKS) / (pairs + PRIOR_LINKS / network.density().max(1e-12));
        let coverage = pairs / (network.partner_count(other) - 1).max(1) as f64;
        Outlook { network, node, other, side, coverage, share }
    }

    /// The other end's pair with a third node, which stands in this end's place.
    fn pair_with(&self, third: usize) -> (usize, usize) {
        if self.side == 0 {
            (self.other, third)
        } else {
            (third, self.other)
        }
    }
}

/// The sender or the row comes first; or else the end of smaller degree.
fn ordered(network: &Network, (from, to): (u32, u32)) -> [usize; 2] {
    let [first, second] = [from, to].map(|node| (network.degree(node as usize), node));
    if is_reversed(network, first, second) { [to, from] } else { [from, to] }.map(|it| it as usize)
}

impl<'a> Known<'a> {
    pub fn new(network: &Network, given: Vec<Given<'a>>) -> Known<'a> {
        let source = |given| match given {
            Given::Covariate(value) => Source::Covariate(Covariate::new(network, value)),
            Given::Attributes { mode, traits, similarities } => {
                Source::Attributes(Likeness::new(network, mode, traits, similarities).into())
            }
        };
        Known { sources: given.into_iter().map(source).collect() }
    }

    pub fn count(&self) -> usize {
        self.sources.len()
    }

    /// Where a source's features are among those of one end.
    fn span(&self, source: usize) -> Range<usize> {
        let start = BASE + self.sources[..source].iter().map(Source::width).sum::<usize>();
        start..start + self.sources[source].width()
    }

    fn end_width(&self) -> usize {
        BASE + self.sources.iter().map(Source::width).sum::<usize>()
    }

    /// The columns of `features`.
    pub fn width(&self) -> usize {
        (2 * self.end_width() + self.count()) * usize::from(self.count() > 0)
    }

    /// A row for each pair: the features of its first end, those of its second, and for each source one
    /// of both. None reads the pair's own value. The network's density is too low by `thinning`.
    pub fn features(&self, network: &Network, pairs: &[(u32, u32)], thinning: f64) -> Array2<f64> {
        crate::task::require_more(16.0 * (pairs.len() * self.width()) as f64);
        let rows = map_chunks(if self.count() > 0 { pairs.len() } else { 0 }, |range| {
            let mut row = Vec::with_capacity(range.len() * self.width());
            for &pair in &pairs[range] {
                crate::task::checkpoint();
                let pair = ordered(network, pair);
                for outlook in [0, 1].map(|end| Outlook::new(network, pair, end)) {
                    row.extend([1.0, logit((outlook.share / thinning).clamp(1e-9, 0.99))]);
                    self.sources.iter().for_each(|source| match source {
                        Source::Covariate(covariate) => row.extend(covariate.features(pair)),
                        Source::Attributes(likeness) => likeness.append(&outlook, &mut row),
                    });
                }
                row.extend(self.sources.iter().map(|source| match source {
                    Source::Covariate(_) => 0.0,
                    Source::Attributes(likeness) => likeness.of_surroundings(network, pair),
                }));
            }
            row
        });
        Array2::from_shape_vec((pairs.len(), self.width()), rows.concat()).expect("whole rows")
    }

    /// For each node, the partners that some source may single out, in either direction. Walks and even
    /// samples would seldom meet them. A cold-start node has the partners of the nodes like it too.
    pub fn singled_out(&self, network: &Network, cold: impl Fn(usize) -> bool + Sync) -> Adjacency {
        let scanned = network.pairs() <= MOST_SCANNED_PAIRS;
        let lists = Adjacency::from_lists(network.nodes(), |node, all| {
            crate::task::checkpoint();
            let mut list = Vec::new();
            for source in &self.sources {
                match source {
                    Source::Covariate(it) if scanned => {
                        it.append_extremes(network, node, &mut list)
                    }
                    Source::Attributes(it) if scanned || cold(node) => {
                        for like in it.nearest(node) {
                            let partners = network
                                .sides()
                                .iter()
                                .flat_map(|side| side.edges.of(like as usize));
                            list.extend(
                                partners.take(SAMPLE * usize::from(cold(node))).chain([&like]),
                            );
                        }
                    }
                    _ => {}
                }
            }
            list.sort_unstable();
            list.dedup();
            all.extend(list.into_iter().filter(|&to| network.is_pair(node, to as usize)));
        });
        lists.union(&lists.transposed())
    }
}
