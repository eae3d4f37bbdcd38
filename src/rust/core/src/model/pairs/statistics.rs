//! What EM adds up over the pairs of a network.

use std::sync::Arc;

use super::folded::Offsets;
use super::memberships::Memberships;
use super::offsets::{Effects, Scale, Slopes, TermEstimate};

use crate::data::{Entries, Exposure, Network, Pairs};
use crate::numeric::{sum_range, LANES};

/// What a term counts for where pairs repeat each other.
///
/// Where ties are returned, or last from one layer to the next, several pairs tell one fact. Chance
/// patterns then seem clearer than they are, and pass for blocks. So what the term gains over one block is
/// scaled down, as for any composite likelihood (Varin, Reid and Firth 2011, Statistica Sinica 21).
#[derive(Clone, Copy)]
pub struct Composite {
    /// What a pair counts for.
    pub weight: f64,
    /// What the term's whole evidence counts for, priors included. Copies of a layer share a power of 1.
    pub power: f64,
    /// What restores the term's log-likelihood with one block and no node effects.
    pub constant: f64,
}

impl Composite {
    /// What its log-likelihood is multiplied by.
    pub fn scale(&self) -> f64 {
        self.weight * self.power
    }
}

/// Each observed pair adds to two statistics, `total` and `rest`:
///
/// | | `total` | `rest` |
/// |---|---|---|
/// | binary | 1 if it is an edge | 1 if it is not |
/// | otherwise | its value | its exposure |
/// | with effects that multiply | its value | its exposure times its two effects |
/// | with effects that add | its value less its two effects | 1 |
///
/// The exposure is 1, unless covariates or waiting times change it.
#[derive(Clone)]
pub struct Statistics<'a> {
    pub network: &'a Network,
    pub binary: bool,
    /// Whether the blocks' means have the nested prior, rather than missSBM's flat one.
    pub nested: bool,
    pub exposure: Exposure,
    pub composite: Composite,
    pub effects: Option<Arc<Effects>>,
    /// If they add: the sum over the pairs of their two effects' posterior variances.
    pub effect_variance: f64,

    pub offsets: Option<Arc<Offsets>>,
    /// If edges have waiting times, what the law of those adds to the bound.
    pub waiting: Option<f64>,
}

/// Those of missSBM's model.
impl<'a> From<&'a Network> for Statistics<'a> {
    fn from(network: &'a Network) -> Statistics<'a> {
        Statistics::new(network, true, false)
    }
}

impl<'a> Statistics<'a> {
    pub fn new(network: &'a Network, binary: bool, nested: bool) -> Statistics<'a> {
        Statistics {
            network,
            binary,
            nested,
            exposure: Exposure::observed(network, !binary),
            composite: Composite { weight: 1.0, power: 1.0, constant: 0.0 },
            effects: None,
            effect_variance: 0.0,

            offsets: None,
            waiting: None,
        }
    }

    /// The same with this estimate's effects, and the waiting times that it expects. Its slopes must be those of the
    /// statistics, but for their intercept.
    pub fn at(&self, estimate: &TermEstimate, tau: &Memberships) -> Statistics<'a> {
        let found = Statistics { effects: estimate.effects.clone(), ..self.clone() };
        self.waiting.map(|_| found.with_waiting(estimate, tau)).unwrap_or(found)
    }

    pub fn slopes(&self) -> Option<&Slopes> {
        self.offsets.as_ref().map(|offsets| &offsets.slopes)
    }

    /// Whether covariates make the pairs' exposures differ.
    pub fn has_uneven_exposure(&self) -> bool {
        self.slopes().is_some_and(|slopes| slopes.scale != Scale::Identity)
    }

    /// Whether the statistics just count the edges and the non-edges.
    #[inline(always)]
    pub fn counts_pairs(&self) -> bool {
        self.binary && self.offsets.is_none()
    }

    /// Whether every observed pair is an edge, as with ratings or scores.
    pub fn has_only_edges(&self) -> bool {
        !self.binary
            && self.network.edges() == self.network.observed_pairs()
            && !self.has_uneven_exposure()
    }

    /// What the observed pairs count for together, before any effects.
    pub fn pairs(&self) -> f64 {
        if self.counts_pairs() {
            return self.network.observed_pairs();
        }
        self.exposure.total(self.network) + f64::from(self.binary) * self.sum_over_edges(|it| it)
    }

    /// About what one sweep of EM costs with this many blocks, in entries read.
    pub fn sweep_work(&self, blocks: usize) -> f64 {
        const WORK_OF_A_NODE: usize = 50;
        let (network, lists) = (self.network, self.exposure.lists.iter());
        let others = lists.filter(|list| matches!(list.pairs, Pairs::Others(_)));
        let others: usize =
            others.map(|list| network.sides().len() * list.on(network, 0).partners.entries()).sum();
        ((network.entries() + others + (WORK_OF_A_NODE + blocks) * network.nodes())
            * blocks.div_ceil(LANES)) as f64
    }

    /// The values of the edges on this side; `None` if all are 1.
    #[inline(always)]
    pub fn all_values(&self, side: usize) -> Option<&[f64]> {
        let changed = self.offsets.as_ref().and_then(|it| it.totals.get(side));
        changed.map(Vec::as_slice).or(self.network.values(side)).filter(|_| !self.counts_pairs())
    }

    /// Those of one node.
    #[inline(always)]
    pub fn values(&self, side: usize, node: usize) -> Option<&[f64]> {
        self.edges(side).of(node).1
    }

    /// The edges with their values.
    #[inline(always)]
    pub fn edges(&self, side: usize) -> Entries<'_> {
        let (partners, each) = (&self.network.sides()[side].edges, self.all_values(side));
        Entries { partners, pairs: &Pairs::Edges, weight: 1.0, each }
    }

    /// The sum of a node's values on this side.
    pub fn strength(&self, side: usize, node: usize) -> f64 {
        let degree = self.network.sides()[side].edges.of(node).len() as f64;
        self.values(side, node).map_or(degree, |values| values.iter().sum())
    }

    /// The effects of one side, if there are effects of this kind.
    #[inline(always)]
    pub fn effects_on(&self, side: usize, additive: bool) -> Option<&[f64]> {
        let effects = self.effects.as_ref().filter(|effects| effects.additive == additive)?;
        Some(&effects.by_side[side])
    }

    /// There must be effects.
    #[inline(always)]
    pub fn effect(&self, side: usize, node: usize) -> f64 {
        self.effects.as_ref().map_or(f64::NAN, |effects| effects.by_side[side][node])
    }

    /// The sum of `term(value)` over the edges.
    pub fn sum_over_edges(&self, term: impl Fn(f64) -> f64 + Sync) -> f64 {
        let Some(values) = self.all_values(0) else { return self.network.edges() * term(1.0) };
        self.network.pair_weight() * sum_range(values.len(), |at| term(values[at]))
    }

    /// The sum of `term(side, node, effect)`, which meets each end of each pair once; 0 if there are no effects.
    pub fn sum_over_effects(&self, term: impl Fn(usize, usize, f64) -> f64 + Sync) -> f64 {
        let sides = self.effects.iter().flat_map(|it| &it.by_side).enumerate();
        sides.map(|(side, all)| sum_range(all.len(), |node| term(side, node, all[node]))).sum()
    }
}
