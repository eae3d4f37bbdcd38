//! What is known besides the network: covariates of pairs, and attributes of nodes.
//!
//! A pair is looked at from each end in turn, as if that end were a cold-start node with no observed pair.
//! `regression` learns from those features which sources help, and how.

mod covariate;
mod likeness;
mod regression;

use std::collections::BTreeSet;
use std::ops::Range;

use ndarray::Array2;

use super::features::is_reversed;
use crate::data::{Adjacency, Network};
use crate::limits::MOST_SCANNED_PAIRS;
use crate::numeric::{from_rows, logit};
pub use covariate::Covariate;
pub use likeness::Likeness;
use likeness::SAMPLE;
pub use regression::{SideRegression, STACKED_FEATURES};

/// The features of an end that come before the sources': a constant, and the other end's share of links.
const BASE: usize = 2;

/// The other end's share of links is drawn towards the density as if by this many more links.
const PRIOR_LINKS: f64 = 1.0;

pub enum Source<'a> {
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
    pub sources: Vec<Source<'a>>,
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
}

/// The sender or the row comes first; or else the end of smaller degree.
pub fn ordered(network: &Network, (from, to): (u32, u32)) -> [usize; 2] {
    let [first, second] = [from, to].map(|node| (network.degree(node as usize), node));
    if is_reversed(network, first, second) { [to, from] } else { [from, to] }.map(|it| it as usize)
}

impl Known<'_> {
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
        if self.count() == 0 {
            return Array2::zeros((pairs.len(), 0));
        }
        from_rows((pairs.len(), self.width()), |at, row| {
            crate::task::checkpoint();
            let pair = ordered(network, pairs[at]);
            for outlook in [0, 1].map(|end| Outlook::new(network, pair, end)) {
                row.extend([1.0, logit((outlook.share / thinning).clamp(1e-9, 0.99))]);
                self.sources.iter().for_each(|source| match source {
                    Source::Covariate(covariate) => row.extend(covariate.features(pair)),
                    Source::Attributes(likeness) => likeness.append(&outlook, row),
                });
            }
            row.extend(self.sources.iter().map(|source| match source {
                Source::Covariate(_) => 0.0,
                Source::Attributes(likeness) => likeness.of_surroundings(network, pair),
            }));
        })
    }

    /// One number from each source, which needs no pair but this.
    pub fn of_pair<'s>(
        &'s self,
        network: &'s Network,
        pair: [usize; 2],
    ) -> impl Iterator<Item = f64> + 's {
        self.sources.iter().map(move |source| match source {
            Source::Covariate(covariate) => covariate.features(pair)[0],
            Source::Attributes(_) if network.is_two_mode() => 0.0,
            Source::Attributes(likeness) => likeness.standard(0, pair[0], pair[1]).asinh(),
        })
    }

    /// For each node, the partners that some source may single out, in either direction. Walks and even
    /// samples would seldom meet them. A cold-start node has the partners of the nodes like it too.
    pub fn singled_out(&self, network: &Network, cold: impl Fn(usize) -> bool + Sync) -> Adjacency {
        let scanned = network.pairs() <= MOST_SCANNED_PAIRS;
        let partners =
            |it: u32| network.sides().iter().flat_map(move |on| on.edges.of(it as usize));
        let wider = |like| partners(like).copied().take(SAMPLE).chain([like]);
        let lists = Adjacency::from_lists(network.nodes(), |node, all| {
            let list = BTreeSet::from_iter(self.sources.iter().flat_map(|source| match source {
                Source::Covariate(it) if scanned => it.extremes(network, node),
                Source::Attributes(it) if cold(node) => it.nearest(node).flat_map(wider).collect(),
                Source::Attributes(it) if scanned => it.nearest(node).collect(),
                _ => Vec::new(),
            }));
            all.extend(list.into_iter().filter(|&to| network.is_pair(node, to as usize)));
        });
        lists.union(&lists.transposed())
    }
}
