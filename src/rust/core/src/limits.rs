//! The sizes at which the search changes its ways. Times are for one thread, and planted
//! networks have three blocks and a mean degree of 20.

use crate::numeric::LANES;

/// This many blocks fill one vector lane, so EM on them costs no more than on two. Told so few, the
/// path and hard labels each win somewhere: by 317 on the political blogs at K = 4, and by 200 on Cora.
pub const FEW_BLOCKS: usize = LANES;

/// Beyond this many blocks, trials by EM and belief propagation are dropped. On Cora they took over
/// 2 s, where the whole search on hard labels takes 0.4 s.
pub const MANY_BLOCKS: usize = 3 * LANES;

/// Below this `Statistics::sweep_work`, EM makes trials of further blocks, and the path gets more
/// restarts. At the limit, 500 planted nodes, the trials take a fit from 0.04 s to 0.08 s.
/// A sweep of the logistic model visits every pair, so with more pairs than this its EM is rough: at
/// 1,000 nodes with node effects, 14 s instead of 62.
pub const CHEAP_SWEEP: f64 = 4e4;

/// Below this work, the path also fits the shapes under those asked for. At the
/// limit, 14,000 planted nodes, that takes it from 0.3 s to 1.3 s. Each fit gets as many starts as
/// there is room for sweeps within the limit, and hard labels get more spectra.
pub const SMALL_WORK: f64 = 1e6;

/// The work that a by-product of a fit may take, such as its memberships or a count of its cycles. It is
/// about a tenth of a fit of 3,000 nodes in 60 blocks.
pub const SIDE_WORK: f64 = 20.0 * SMALL_WORK;

/// Up to this many pairs are visited one by one, to impute them or to rank them.
pub const MOST_VISITED_PAIRS: f64 = 2e7;

/// The same where a pair takes only a few operations. It is the usual limit for a matrix.
pub const MOST_SCANNED_PAIRS: f64 = 1e8;

/// Past this many nodes × blocks, the search adds no block and EM is rough. With 260 blocks for 140,
/// Enron's e-mails gain 4% more evidence in three times as long.
const COSTLY_CELLS: usize = 1_000_000;

/// From this many nodes, EM updates all at once, node effects get two turns instead of up to twelve,
/// and models are fitted one after the other. At the limit, that takes a planted fit from 1.3 s to 0.5 s.
pub const LARGE: usize = 50_000;

/// The most sweeps in which hard labels move to their best blocks.
pub const MOST_SWEEPS: usize = 20;

/// Such sweeps, and those that split a block, also end when one adds less than this share of what all have. The
/// merges and moves that follow then gain more than further sweeps would.
pub const LEAST_SHARE: f64 = 0.04;

/// The steps of EM, or of its kin, where a rough answer serves: for a proposal, a start or a prior.
pub const ROUGH_STEPS: usize = 9;

/// Blocks of fewer nodes than this could absorb any noise, and so tell nothing apart.
pub const LEAST_SIZE: usize = 8;

/// The steps of the power method that find the direction along which to split a block.
pub const POWER_STEPS: usize = 4;

/// The most factors in a low-rank part. On ogbl-ddi's links, twice as many do worse.
pub const MOST_RANK: usize = 128;

/// The most blocks that the search can afford to reach by splits.
pub fn affordable_blocks(nodes: usize) -> usize {
    MANY_BLOCKS.max(COSTLY_CELLS / nodes)
}
