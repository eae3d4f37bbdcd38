//! One term's sums over each node's partners and over each pair of blocks, kept up as nodes move.

use super::sums::Sums;
use super::{Effects, Statistics};
use crate::numeric::{add_scaled, dot, map_chunks, vectorised, Lane, Table, LANES};

/// The statistics of a set of pairs, as positions in `[T; 3]`: see `Statistics`.
pub const TOTAL: usize = 0;
pub const REST: usize = 1;

/// What they are when the statistics are binary. Only then are the missing pairs counted.
pub const EDGE: usize = TOTAL;
pub const NON_EDGE: usize = REST;
pub const MISSING: usize = 2;

/// For each statistic, a K×K table: its expected sum over the ordered pairs from one block to
/// another. An undirected pair counts in both orders.
pub type PairCounts = [Table; 3];

/// For each statistic, its expected sum over one node's pairs with each block.
pub type Neighbourhood = [Vec<Lane>; 3];

#[derive(Clone)]
pub struct Tally<'a> {
    pub statistics: Statistics<'a>,
    /// By side.
    sums: Vec<Sums>,
    counts: PairCounts,
    /// By side, what moves have changed in `counts` since `settle`.
    pending: Vec<PairCounts>,
}

impl<'a> Tally<'a> {
    /// Its counts are 0 until `recount`.
    pub fn new(statistics: Statistics<'a>, tau: &Table) -> Tally<'a> {
        let (sides, blocks) = (statistics.network.sides().len(), tau.columns());
        Tally {
            sums: (0..sides).map(|side| Sums::new(&statistics, side, tau)).collect(),
            statistics,
            counts: no_counts(blocks),
            pending: vec![no_counts(blocks); sides],
        }
    }

    pub fn refill(&mut self, tau: &Table) {
        for (side, sums) in self.sums.iter_mut().enumerate() {
            sums.refill(&self.statistics, side, tau);
        }
    }

    pub fn recount(&mut self, tau: &Table) {
        let parts = map_chunks(tau.rows(), |nodes| {
            let mut counts = no_counts(tau.columns());
            let mut around = std::array::from_fn(|_| tau.zero_row());
            vectorised(
                #[inline(always)]
                || {
                    for node in nodes {
                        self.neighbourhood(tau, 0, node, &mut around);
                        add_node_counts(&mut counts, tau.row(node), &around);
                    }
                },
            );
            counts
        });
        self.counts = no_counts(tau.columns());
        for counts in parts {
            self.counts.iter_mut().zip(&counts).for_each(|(total, part)| total.add(part));
        }
    }

    pub fn counts(&self) -> &PairCounts {
        &self.counts
    }

    /// Its statistics, with each block's overall rate moved into its nodes' effects, which must
    /// multiply. Two blocks that differ only in how busy they are then have the same rates.
    pub fn levelled(&self, tau: &Table) -> Statistics<'a> {
        let on_side = |side: usize| {
            let [totals, rests] = [TOTAL, REST].map(|at| match side {
                0 => self.counts[at].transposed().sum_rows(|_| true),
                _ => self.counts[at].sum_rows(|_| true),
            });
            let sum = |lanes: &[Lane]| lanes.iter().map(|lane| lane.sum()).sum::<f64>();
            let overall = sum(&totals) / sum(&rests);
            let rate = |(&total, &rest): (&Lane, &Lane)| {
                (total + Lane::ONE) / (rest * overall + Lane::ONE)
            };
            let rates: Vec<Lane> = totals.iter().zip(&rests).map(rate).collect();
            (0..tau.rows())
                .map(|at| self.statistics.effect(side, at) * dot(tau.row(at), &rates))
                .collect()
        };
        let by_side = (0..self.sums.len()).map(on_side).collect();
        self.statistics.with_effects(Effects { by_side, additive: false })
    }

    #[inline(always)]
    pub fn neighbourhood(&self, tau: &Table, side: usize, node: usize, around: &mut Neighbourhood) {
        for (lane, &own) in tau.row(node).iter().enumerate() {
            [around[TOTAL][lane], around[REST][lane], around[MISSING][lane]] =
                self.sums[side].at(&self.statistics, node, lane, own);
        }
    }

    /// Passes a change in a node's memberships on. `around` is its neighbourhood on each side.
    #[inline(always)]
    pub fn push(&mut self, node: usize, change: &[Lane], around: &[Neighbourhood]) {
        for (side, sums) in self.sums.iter_mut().enumerate() {
            add_node_counts(&mut self.pending[side], change, &around[side]);
            sums.push(&self.statistics, node, change);
        }
    }

    /// Brings `counts` up to date after moves.
    pub fn settle(&mut self) {
        let (blocks, received) = (self.counts[TOTAL].rows(), self.statistics.network.opposite(0));
        for (value, counts) in self.counts.iter_mut().enumerate() {
            counts.add(&self.pending[0][value]);
            for b in 0..blocks {
                for (a, change) in self.pending[received][value].values(b).iter().enumerate() {
                    counts[(a, b)] += change;
                }
            }
        }
        self.pending.iter_mut().flatten().for_each(|table| table.lanes_mut().fill(Lane::ZERO));
    }
}

fn no_counts(blocks: usize) -> PairCounts {
    std::array::from_fn(|_| Table::zeros(blocks, blocks))
}

#[inline(always)]
fn add_node_counts(counts: &mut PairCounts, shares: &[Lane], around: &Neighbourhood) {
    for (first, shares) in (0..).step_by(LANES).zip(shares) {
        for offset in shares.non_zero() {
            let (block, share) = (first + offset, shares.0[offset]);
            for (table, sums) in counts.iter_mut().zip(around) {
                add_scaled(table.row_mut(block), sums, share);
            }
        }
    }
}
