//! Memberships, with their sums over each node's partners and over each pair of blocks.

use crate::network::{Adjacency, Mask, Network};
use crate::numeric::{dot, map_chunks, scalars, vectorised, Lane, Table};

/// The three values that a pair can take, as positions in `[T; 3]`.
pub const EDGE: usize = 0;
pub const NON_EDGE: usize = 1;
pub const MISSING: usize = 2;

/// For each value of a pair, a K×K table: the expected number of ordered pairs with that value
/// from one block to another. An undirected pair counts in both orders.
pub type PairCounts = [Table; 3];

/// For each value of a pair, the sum of memberships over one node's partners with that value.
pub type Neighbourhood = [Vec<Lane>; 3];

#[derive(Clone)]
struct SideSums {
    edges: Table,
    listed: Table,
}

#[derive(Clone)]
pub struct State<'a> {
    pub network: &'a Network,
    tau: Table,
    entropies: Vec<f64>,
    sizes: Vec<Lane>,
    /// By side, the sizes over the nodes that are hidden on it.
    hidden_sizes: Vec<Vec<Lane>>,
    sums: Vec<SideSums>,
    counts: PairCounts,
    /// By side, what moves have changed in `counts` since `settle`.
    pending: Vec<PairCounts>,
}

impl<'a> State<'a> {
    pub fn new(network: &'a Network, tau: Table) -> State<'a> {
        let blocks = tau.columns();
        let sums_for = |lists: &Adjacency| {
            Table::zeros(if lists.entries() > 0 { tau.rows() } else { 0 }, blocks)
        };
        let sums = network.sides().iter();
        let mut state = State {
            network,
            sums: sums
                .map(|side| SideSums {
                    edges: sums_for(&side.edges),
                    listed: sums_for(&side.listed),
                })
                .collect(),
            tau,
            entropies: Vec::new(),
            sizes: Vec::new(),
            hidden_sizes: Vec::new(),
            counts: no_counts(blocks),
            pending: vec![no_counts(blocks); network.sides().len()],
        };
        state.recompute();
        state
    }

    /// Exchanges the memberships with `other`.
    pub fn swap_tau(&mut self, other: &mut Table) {
        std::mem::swap(&mut self.tau, other);
        self.recompute();
    }

    fn recompute(&mut self) {
        let (network, tau) = (self.network, &self.tau);
        for (side, sums) in network.sides().iter().zip(&mut self.sums) {
            for (lists, table) in [(&side.edges, &mut sums.edges), (&side.listed, &mut sums.listed)]
            {
                table.update_rows(
                    #[inline(always)]
                    |node, sum| tau.gather(lists.of(node), sum),
                );
            }
        }
        self.sizes = tau.sum_rows(|_| true);
        self.hidden_sizes = (0..network.sides().len())
            .map(|side| tau.sum_rows(|node| network.is_hidden(side, node)))
            .collect();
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

    /// The expected number of nodes in each block.
    pub fn sizes(&self) -> &[f64] {
        &scalars(&self.sizes)[..self.blocks()]
    }

    pub fn proportions(&self) -> Vec<f64> {
        self.sizes().iter().map(|size| size.max(0.0) / self.network.nodes() as f64).collect()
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

    /// The kernel: two of the three sums are stored, and the block sizes give the third.
    #[inline(always)]
    pub fn neighbourhood(&self, side: usize, node: usize, around: &mut Neighbourhood) {
        let SideSums { edges, listed } = &self.sums[side];
        let (stored, derived) = match self.network.mask() {
            Mask::NonEdgesListed => (NON_EDGE, MISSING),
            _ => (MISSING, NON_EDGE),
        };
        let (hidden, opposite) = (self.network.is_hidden(side, node), self.network.opposite(side));
        let among_hidden = f64::from(self.network.is_hidden(opposite, node));
        for (lane, &own) in self.tau.row(node).iter().enumerate() {
            let position = node * self.tau.width() + lane;
            let over_edges = *edges.lanes().get(position).unwrap_or(&Lane::ZERO);
            let over_listed = if hidden {
                self.hidden_sizes[opposite][lane] - own * among_hidden
            } else {
                *listed.lanes().get(position).unwrap_or(&Lane::ZERO)
            };
            around[EDGE][lane] = over_edges;
            around[stored][lane] = over_listed;
            around[derived][lane] = self.sizes[lane] - own - over_edges - over_listed;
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
        for (index, side) in self.network.sides().iter().enumerate() {
            if self.network.is_hidden(index, node) {
                self.hidden_sizes[index]
                    .iter_mut()
                    .zip(&*tau)
                    .for_each(|(size, lane)| *size += *lane);
            }
            add_node_counts(&mut self.pending[index], tau, &around[index]);
            let sums = &mut self.sums[self.network.opposite(index)];
            sums.edges.scatter(side.edges.of(node), tau);
            sums.listed.scatter(side.listed.of(node), tau);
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
    let (blocks, width) = (counts[0].rows(), shares.len());
    for (block, &share) in scalars(shares)[..blocks].iter().enumerate() {
        if share != 0.0 {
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
    for &lane in tau {
        total += lane * lane.ln();
    }
    -total.sum()
}
