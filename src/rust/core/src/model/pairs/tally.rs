//! One term's sums over each node's partners and over each pair of blocks, kept up as nodes move.

use super::memberships::Memberships;
use super::sums::Sums;
use super::Statistics;
use crate::numeric::{add_scaled, lane_by_lane, vectorised, Lane, Table, LANES};
use crate::parallel;
use crate::task;

/// The statistics of a set of pairs, as positions in `[T; 3]`: see `Statistics`.
pub const TOTAL: usize = 0;
pub const REST: usize = 1;

/// Only if those count the edges and the non-edges are the missing pairs counted too.
pub const MISSING: usize = 2;

/// For each statistic, a K×K table: its expected sum over the ordered pairs from one block to
/// another. An undirected pair counts in both orders.
pub type PairCounts = [Table; 3];

/// For each statistic, its expected sum over one node's pairs with each block.
pub type Neighbourhood = [Vec<Lane>; 3];

#[derive(Clone)]
pub struct Tally<'a> {
    pub sums: Sums<'a>,
    counts: PairCounts,
    /// By side, what moves have changed in `counts` since `settle`.
    pending: Vec<PairCounts>,
    /// The blocks' sizes if the missing pairs are counted, and otherwise empty.
    sizes: Vec<Lane>,
}

impl<'a> Tally<'a> {
    /// Its counts are 0 until `recount`.
    pub fn new(statistics: Statistics<'a>, tau: &Memberships) -> Tally<'a> {
        let counts = no_counts(&statistics, tau.blocks());
        let pending = vec![counts.clone(); statistics.network.sides().len()];
        Tally { sums: Sums::new(statistics, tau), counts, pending, sizes: Vec::new() }
    }

    pub fn statistics(&self) -> &Statistics<'a> {
        &self.sums.statistics
    }

    pub fn recount(&mut self, tau: &Memberships, sizes: &[Lane]) {
        self.sizes = if self.counts[MISSING].rows() > 0 { sizes.to_vec() } else { Vec::new() };
        // Each part has tables of its own, so with many blocks there are few parts.
        let length = (tau.blocks() * tau.blocks()).max(2048);
        let parts = parallel::map((0..tau.nodes()).step_by(length), |first| {
            let mut counts = no_counts(self.statistics(), tau.blocks());
            let mut around = std::array::from_fn(|_| tau.zero_row());
            vectorised!(for node in first..tau.nodes().min(first + length) {
                task::checkpoint_at(node);
                self.neighbourhood(tau, 0, node, &mut around);
                tau.for_each(
                    node,
                    #[inline(always)]
                    |block, share| add_counts(&mut counts, block, share, &around),
                );
            });
            counts
        });
        let mut parts = parts.into_iter();
        self.counts = parts.next().expect("a node");
        parts.for_each(|part| self.counts.iter_mut().zip(&part).for_each(|(sum, it)| sum.add(it)));
    }

    pub fn counts(&self) -> &PairCounts {
        &self.counts
    }

    /// The two statistics, with each pair counted once and at its weight.
    pub fn cells(&self) -> [Table; 2] {
        let Statistics { composite, network, .. } = self.statistics();
        [TOTAL, REST].map(|at| {
            let mut table = self.counts[at].zip(&self.counts[at], |it, _| it * composite.weight);
            (0..table.rows()).for_each(|block| table[(block, block)] *= network.pair_weight());
            table
        })
    }

    #[inline(always)]
    pub fn neighbourhood(
        &self,
        tau: &Memberships,
        side: usize,
        node: usize,
        [totals, rests, missing]: &mut Neighbourhood,
    ) {
        self.sums.read(tau, side, node, totals, rests);
        if !self.sizes.is_empty() {
            for (lane, missing) in missing.iter_mut().enumerate() {
                lane_by_lane();
                *missing = self.sizes[lane] - totals[lane] - rests[lane];
            }
            tau.add_row(node, -1.0, missing);
        }
    }

    /// Passes a change in a node's memberships on. `around` is its neighbourhood on each side.
    #[inline(always)]
    pub fn push(&mut self, node: usize, change: &[Lane], around: &[Neighbourhood]) {
        for (first, shares) in (0..).step_by(LANES).zip(change) {
            for offset in shares.non_zero() {
                for (pending, around) in self.pending.iter_mut().zip(around) {
                    add_counts(pending, first + offset, shares.0[offset], around);
                }
            }
        }
        add_scaled(&mut self.sizes, change, 1.0);
        self.sums.push(node, change);
    }

    /// Brings `counts` up to date after moves.
    pub fn settle(&mut self) {
        let received = self.statistics().network.opposite(0);
        for (value, counts) in self.counts.iter_mut().enumerate() {
            counts.add(&self.pending[0][value]);
            counts.add(&self.pending[received][value].transposed());
        }
        self.pending.iter_mut().flatten().for_each(|table| table.lanes_mut().fill(Lane::ZERO));
    }
}

/// Only missSBM's designs and criteria need the missing pairs.
fn no_counts(statistics: &Statistics, blocks: usize) -> PairCounts {
    let missing = usize::from(statistics.counts_pairs() && !statistics.nested);
    [blocks, blocks, blocks * missing].map(|rows| Table::zeros(rows, blocks))
}

#[inline(always)]
fn add_counts(counts: &mut PairCounts, block: usize, share: f64, around: &Neighbourhood) {
    for (table, sums) in counts.iter_mut().zip(around) {
        if block < table.rows() {
            add_scaled(table.row_mut(block), sums, share);
        }
    }
}
