//! Memberships, with their sums over each node's partners and over each pair of blocks.

use super::sums::Sums;
use super::{Shape, Statistics};
use crate::network::Network;
use crate::numeric::{dot, map_chunks, scalars, vectorised, Lane, Table, LANES};

/// The statistics of a set of pairs, as positions in `[T; 3]`: see `Statistics`.
pub const TOTAL: usize = 0;
pub const REST: usize = 1;

/// What they are when the statistics are binary. Only then are the missing pairs counted.
pub const EDGE: usize = TOTAL;
pub const NON_EDGE: usize = REST;
pub const MISSING: usize = 2;

const COSTLY_CELLS: usize = 200_000;

/// For each statistic, a K×K table: its expected sum over the ordered pairs from one block to
/// another. An undirected pair counts in both orders.
pub type PairCounts = [Table; 3];

/// For each statistic, its expected sum over one node's pairs with each block.
pub type Neighbourhood = [Vec<Lane>; 3];

#[derive(Clone)]
pub struct State<'a> {
    pub network: &'a Network,
    pub statistics: Statistics<'a>,
    tau: Table,
    entropies: Vec<f64>,
    sizes: Vec<Lane>,
    /// By side.
    sums: Vec<Sums>,
    counts: PairCounts,
    /// By side, what moves have changed in `counts` since `settle`.
    pending: Vec<PairCounts>,
}

impl<'a> State<'a> {
    pub fn new(statistics: impl Into<Statistics<'a>>, tau: Table) -> State<'a> {
        let (statistics, blocks) = (statistics.into(), tau.columns());
        let sides = statistics.network.sides().len();
        let mut state = State {
            network: statistics.network,
            sums: (0..sides).map(|side| Sums::new(&statistics, side, &tau)).collect(),
            statistics,
            tau,
            entropies: Vec::new(),
            sizes: Vec::new(),
            counts: no_counts(blocks),
            pending: vec![no_counts(blocks); sides],
        };
        state.recount();
        state
    }

    /// Exchanges the memberships with `other`.
    pub fn swap_tau(&mut self, other: &mut Table) {
        std::mem::swap(&mut self.tau, other);
        for (side, sums) in self.sums.iter_mut().enumerate() {
            sums.refill(&self.statistics, side, &self.tau);
        }
        self.recount();
    }

    pub(super) fn recount(&mut self) {
        let (network, tau) = (self.network, &self.tau);
        self.sizes = tau.sum_rows(|_| true);
        let parts = map_chunks(network.nodes(), |nodes| {
            let (mut counts, mut entropies) =
                (no_counts(self.blocks()), Vec::with_capacity(nodes.len()));
            let mut around = self.empty_neighbourhood();
            vectorised(
                #[inline(always)]
                || {
                    for node in nodes {
                        self.neighbourhood(0, node, &mut around);
                        add_node_counts(&mut counts, tau.row(node), &around);
                        entropies.push(entropy(tau.row(node)));
                    }
                },
            );
            (counts, entropies)
        });
        self.counts = no_counts(self.blocks());
        self.entropies.clear();
        for (counts, entropies) in parts {
            self.counts.iter_mut().zip(&counts).for_each(|(total, part)| total.add(part));
            self.entropies.extend(entropies);
        }
    }

    #[inline(always)]
    pub fn tau(&self) -> &Table {
        &self.tau
    }

    pub fn into_tau(self) -> Table {
        self.tau
    }

    #[inline(always)]
    pub fn blocks(&self) -> usize {
        self.tau.columns()
    }

    /// Whether it has so many blocks and nodes that EM settles for less precision.
    pub fn is_costly(&self) -> bool {
        self.tau.is_wide() && self.tau.rows() * self.blocks() >= COSTLY_CELLS
    }

    /// The expected number of nodes in each block.
    pub fn sizes(&self) -> &[f64] {
        &scalars(&self.sizes)[..self.blocks()]
    }

    pub fn shape(&self) -> Shape {
        [self.statistics.row_blocks, self.blocks() - self.statistics.row_blocks]
    }

    pub fn block_mode(&self, block: usize) -> usize {
        usize::from(block >= self.statistics.row_blocks)
    }

    /// Each pair of blocks that has a mean of its own.
    pub fn block_pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.statistics.block_pairs(self.blocks())
    }

    /// Each block's share of its mode.
    pub fn proportions(&self) -> Vec<f64> {
        self.statistics.proportions(self.sizes())
    }

    #[inline(always)]
    pub fn node_entropy(&self, node: usize) -> f64 {
        self.entropies[node]
    }

    pub fn entropy(&self) -> f64 {
        self.entropies.iter().sum()
    }

    pub fn counts(&self) -> &PairCounts {
        &self.counts
    }

    pub fn empty_neighbourhood(&self) -> Neighbourhood {
        std::array::from_fn(|_| self.tau.zero_row())
    }

    #[inline(always)]
    pub fn neighbourhood(&self, side: usize, node: usize, around: &mut Neighbourhood) {
        for (lane, &own) in self.tau.row(node).iter().enumerate() {
            [around[TOTAL][lane], around[REST][lane], around[MISSING][lane]] =
                self.sums[side].at(&self.statistics, node, lane, own);
        }
    }

    /// Gives one node new memberships and pushes the change to its partners. `around` is its
    /// neighbourhood on each side, and `tau` is left holding the change.
    #[inline(always)]
    pub fn move_node(
        &mut self,
        node: usize,
        tau: &mut [Lane],
        entropy: f64,
        around: &[Neighbourhood],
    ) {
        for (lane, (old, new)) in self.tau.row_mut(node).iter_mut().zip(tau.iter_mut()).enumerate()
        {
            (*old, *new) = (*new, *new - *old);
            self.sizes[lane] += *new;
        }
        self.entropies[node] = entropy;
        for (side, sums) in self.sums.iter_mut().enumerate() {
            add_node_counts(&mut self.pending[side], tau, &around[side]);
            sums.push(&self.statistics, node, tau);
        }
    }

    /// Brings `counts` up to date after moves.
    pub fn settle(&mut self) {
        let (blocks, received) = (self.blocks(), self.network.opposite(0));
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
    let width = shares.len();
    for (first, shares) in (0..).step_by(LANES).zip(shares) {
        for offset in shares.non_zero() {
            let (block, share) = (first + offset, shares.0[offset]);
            for lane in 0..width {
                for (table, sums) in counts.iter_mut().zip(around) {
                    table.lanes_mut()[block * width + lane] += sums[lane] * share;
                }
            }
        }
    }
}

#[inline(always)]
fn entropy(tau: &[Lane]) -> f64 {
    if dot(tau, tau) == 1.0 {
        return 0.0;
    }
    let mut total = Lane::ZERO;
    for &lane in tau.iter().filter(|lane| !lane.is_zero()) {
        total += lane * lane.ln();
    }
    -total.sum()
}
