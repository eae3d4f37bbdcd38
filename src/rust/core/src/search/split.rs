//! Splitting a block in two, by a small EM on its own nodes with all others held still.
//!
//! The result is only a proposal, so the non-edges inside the block are taken to be spread evenly:
//! the mask is never read.

use rand::seq::IndexedRandom;
use rand::Rng;
use rayon::prelude::*;

use super::dense_spot::dense_spot;
use crate::network::Adjacency;
use crate::numeric::{
    binomial, dot, random_for, scalars_mut, vectorised, Lane, Random, Table, LANES,
};
use crate::vem::{best_binomial, State, EDGE, NON_EDGE};

const STARTS: usize = 4;
const ITERATIONS: usize = 8;

/// A split is given up when this many more gains like its last would not bring what is needed.
const PATIENCE: f64 = 30.0;

pub struct Split {
    pub block: usize,
    /// How much the bound rises before any other node moves.
    pub gain: f64,
    members: Vec<u32>,
    /// The share of each member that goes to the new block.
    shares: Vec<f64>,
}

impl Split {
    /// The memberships with the new block last.
    pub fn apply(&self, tau: &Table) -> Table {
        let blocks = tau.columns();
        let mean = self.shares.iter().sum::<f64>() / self.shares.len() as f64;
        let mut shares = vec![mean; tau.rows()];
        self.members
            .iter()
            .zip(&self.shares)
            .for_each(|(&node, &share)| shares[node as usize] = share);
        Table::from_rows(tau.rows(), blocks + 1, |node, row| {
            row[..blocks].copy_from_slice(tau.values(node));
            row[blocks] = row[self.block] * shares[node];
            row[self.block] -= row[blocks];
        })
    }
}

/// Distinct splits of every block with two nodes or more, the best first. Those that gain less than
/// `needed` are left out.
pub fn splits(state: &State, needed: f64, random: &mut Random) -> Vec<Split> {
    let labels = state.tau().labels();
    let mut members = vec![Vec::new(); state.blocks()];
    let mut positions = Vec::with_capacity(labels.len());
    for (node, &label) in labels.iter().enumerate() {
        positions.push((label as u32, members[label].len() as u32));
        members[label].push(node as u32);
    }
    let seed = random.random();
    let of_block = |(block, members): (usize, Vec<u32>)| {
        let mut found: Vec<Split> = Vec::new();
        if members.len() < 2 {
            return found;
        }
        let (local, mut random) =
            (Block::new(state, block, &members, &positions), random_for(seed, block));
        for attempt in 0..STARTS {
            let mut shares = local.start(attempt, &mut random);
            let gain = vectorised(
                #[inline(always)]
                || local.improve(&mut shares, needed),
            );
            if gain > needed && found.iter().all(|other| !alike(&other.shares, &shares)) {
                found.push(Split { block, gain, members: members.clone(), shares });
            }
        }
        found
    };
    // Threads pay only when the blocks are large.
    let together = if labels.len() < 1000 { usize::MAX } else { 1 };
    let mut splits: Vec<Split> = members
        .into_par_iter()
        .enumerate()
        .with_min_len(together)
        .flat_map_iter(of_block)
        .collect();
    splits.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    splits
}

fn alike(first: &[f64], second: &[f64]) -> bool {
    let differing = first.iter().zip(second).filter(|(a, b)| (**a > 0.5) != (**b > 0.5)).count();
    differing.min(first.len() - differing) * 30 <= first.len()
}

/// One block seen from inside.
struct Block {
    /// For each member, its edges to each other block on each side, then its non-edges likewise.
    outer: Table,
    /// Edges between members, by side.
    inner: Vec<Adjacency>,
    /// For each side and member, the share of its other fellow members that are observed non-edges.
    non_edge_rates: Vec<Vec<f64>>,
    pair_weight: f64,
}

impl Block {
    fn new(state: &State, block: usize, members: &[u32], positions: &[(u32, u32)]) -> Block {
        let (sides, width) = (state.network.sides(), state.tau().width());
        let inner: Vec<Adjacency> = sides
            .iter()
            .map(|side| {
                Adjacency::from_lists(members.len(), |member, list| {
                    // Every partner is written and few are kept: a branch would be mispredicted.
                    let (partners, mut kept) =
                        (side.edges.of(members[member] as usize), list.len());
                    list.resize(kept + partners.len(), 0);
                    for &partner in partners {
                        let (label, position) = positions[partner as usize];
                        list[kept] = position;
                        kept += usize::from(label as usize == block);
                    }
                    list.truncate(kept);
                })
            })
            .collect();
        let mut outer = Table::zeros(members.len(), 2 * sides.len() * width * LANES);
        let mut non_edge_rates = vec![Vec::with_capacity(members.len()); sides.len()];
        let mut around = state.empty_neighbourhood();
        for (member, &node) in members.iter().enumerate() {
            for (side, rates) in non_edge_rates.iter_mut().enumerate() {
                state.neighbourhood(side, node as usize, &mut around);
                let others = members.len() - 1 - inner[side].of(member).len();
                let non_edges = scalars_mut(&mut around[NON_EDGE])[block];
                rates.push((non_edges / others.max(1) as f64).clamp(0.0, 1.0));
                for value in [EDGE, NON_EDGE] {
                    scalars_mut(&mut around[value])[block] = 0.0;
                    outer.row_mut(member)[(value * sides.len() + side) * width..][..width]
                        .copy_from_slice(&around[value]);
                }
            }
        }
        Block { outer, inner, non_edge_rates, pair_weight: state.network.pair_weight() }
    }

    fn size(&self) -> usize {
        self.outer.rows()
    }

    fn partners(&self, member: usize) -> impl Iterator<Item = usize> + '_ {
        self.inner.iter().flat_map(move |lists| lists.of(member)).map(|&partner| partner as usize)
    }

    /// The starts look for communities inside the block, a dense spot, degrees, and
    /// the members nearer to one of two.
    fn start(&self, attempt: usize, random: &mut Random) -> Vec<f64> {
        let size = self.size();
        let scores: Vec<f64> = match attempt {
            0 => self.leading_vector(random),
            1 => {
                let mut scores = vec![0.0; size];
                dense_spot(&self.inner, random)
                    .iter()
                    .for_each(|&member| scores[member as usize] = 1.0);
                scores
            }
            2 => {
                let outer_edges = |member| {
                    self.outer.row(member)[..self.outer.width() / 2].iter().map(|l| l.sum())
                };
                let degree = |member| {
                    self.partners(member).count() as f64 + outer_edges(member).sum::<f64>()
                };
                let degrees: Vec<f64> = (0..size).map(degree).collect();
                let mean = degrees.iter().sum::<f64>() / size as f64;
                let pivot =
                    0.5 * (mean + degrees.choose(random).map_or(mean, |degree| degree.max(mean)));
                degrees.iter().map(|degree| degree - pivot).collect()
            }
            _ => {
                let edges = |member| &self.outer.row(member)[..self.outer.width() / 2];
                let poles = [(); 2].map(|()| edges(random.random_range(0..size)));
                let nearness = |member, pole| dot(edges(member), pole) - 0.5 * dot(pole, pole);
                (0..size)
                    .map(|member| nearness(member, poles[0]) - nearness(member, poles[1]))
                    .collect()
            }
        };
        let mut shares: Vec<f64> = scores.iter().map(|&score| f64::from(score > 0.0)).collect();
        if shares.iter().all(|&share| share == shares[0]) {
            shares[random.random_range(0..size)] = 1.0 - shares[0];
        }
        shares
    }

    fn leading_vector(&self, random: &mut Random) -> Vec<f64> {
        let size = self.size();
        let degrees: Vec<f64> =
            (0..size).map(|member| self.partners(member).count() as f64).collect();
        let total = degrees.iter().sum::<f64>().max(1.0);
        let mut vector: Vec<f64> = (0..size).map(|_| random.random::<f64>() - 0.5).collect();
        for _ in 0..2 + size.ilog2() {
            crate::task::checkpoint();
            let mean = vector.iter().zip(&degrees).map(|(v, d)| v * d).sum::<f64>() / total;
            let step = |member: usize| {
                let sum: f64 =
                    self.inner.iter().map(|lists| sum_over(lists.of(member), &vector)).sum();
                (sum - mean * degrees[member]) / (degrees[member] + total / size as f64)
            };
            vector = (0..size).map(step).collect();
        }
        vector
    }

    /// A member's edges, then non-edges, to the new half and to the old, on side 0 then side 1.
    #[inline(always)]
    fn inner_counts(&self, member: usize, shares: &[f64], new_size: f64) -> Lane {
        let mut counts = Lane::ZERO;
        for (side, lists) in self.inner.iter().enumerate() {
            let (degree, to_new) =
                (lists.of(member).len() as f64, sum_over(lists.of(member), shares));
            let rest_of_new = new_size - shares[member] - to_new;
            let rest_of_old = self.size() as f64 - 1.0 - degree - rest_of_new;
            let rate = self.non_edge_rates[side][member];
            counts.0[2 * side..][..2].copy_from_slice(&[to_new, degree - to_new]);
            counts.0[4 + 2 * side..][..2]
                .copy_from_slice(&[rate * rest_of_new, rate * rest_of_old]);
        }
        counts
    }

    /// Runs EM on the shares and returns the gain in the bound.
    #[inline(always)]
    fn improve(&self, shares: &mut [f64], needed: f64) -> f64 {
        let (size, half) = (self.size() as f64, self.outer.width() / 2);
        let whole = self.outer.sum_rows(|_| true);
        let (mut new, mut weights) = (self.outer.zero_row(), self.outer.zero_row());
        let mut entropy = 0.0;
        let mut gain = f64::NEG_INFINITY;
        for iteration in 0..=ITERATIONS {
            crate::task::checkpoint();
            let mut new_size: f64 = shares.iter().sum();
            let (mut inner_new, mut inner_whole) = (Lane::ZERO, Lane::ZERO);
            new.fill(Lane::ZERO);
            for (member, &share) in shares.iter().enumerate() {
                let counts = self.inner_counts(member, shares, new_size);
                inner_whole += counts;
                inner_new += counts * share;
                for (sum, lane) in new.iter_mut().zip(self.outer.row(member)) {
                    *sum += *lane * share;
                }
            }

            let mut outer_gain = Lane::ZERO;
            for (yes, no) in (0..half).zip(half..) {
                let halves = Halves { new: [new[yes], new[no]], whole: [whole[yes], whole[no]] };
                outer_gain += halves.apart() - best_binomial(whole[yes], whole[no]);
                [weights[yes], weights[no]] = halves.log_ratios();
            }
            let paired =
                |counts: Lane| [counts, Lane(std::array::from_fn(|i| counts.0[(i + 4) % 8]))];
            let halves = Halves { new: paired(inner_new), whole: paired(inner_whole) };
            // In the upper half of the lane the roles are swapped, which gives the non-edges' ratios.
            let (inner_weights, apart) = (halves.log_ratios()[0], halves.apart().0);
            let (edges, non_edges) =
                (inner_whole.0[0] + inner_whole.0[1], inner_whole.0[4] + inner_whole.0[5]);
            let together = binomial(edges, non_edges, edges / (edges + non_edges).max(1e-8));
            let previous = gain;
            gain = outer_gain.sum()
                + self.pair_weight * (apart[0] + apart[1] - together)
                + binomial(new_size, size - new_size, new_size / size)
                + entropy;
            let (rise, hopeless) = (gain - previous, gain + PATIENCE * (gain - previous) < needed);
            if iteration == ITERATIONS || rise < 0.1 + 0.02 * gain.abs() || hopeless {
                break;
            }

            let prior = ((new_size + 0.1) / (size - new_size + 0.1)).ln();
            entropy = 0.0;
            for member in 0..self.size() {
                let counts = self.inner_counts(member, shares, new_size);
                let odds =
                    prior + dot(self.outer.row(member), &weights) + (counts * inner_weights).sum();
                let mut share = f64::from(odds > 0.0);
                if odds.abs() < 8.0 {
                    share = 1.0 / (1.0 + (-odds).exp());
                    entropy += (1.0 - share) * odds - share.ln();
                }
                new_size += share - shares[member];
                shares[member] = share;
            }
        }
        gain
    }
}

/// Edges and non-edges of the new half of a block, and of the whole.
struct Halves {
    new: [Lane; 2],
    whole: [Lane; 2],
}

impl Halves {
    #[inline(always)]
    fn old(&self) -> [Lane; 2] {
        [self.whole[0] - self.new[0], self.whole[1] - self.new[1]]
    }

    #[inline(always)]
    fn apart(&self) -> Lane {
        best_binomial(self.new[0], self.new[1]) + best_binomial(self.old()[0], self.old()[1])
    }

    /// What an edge, and a non-edge, say for the new half. Rates lean a little on the whole
    /// block's, so that none is 0 or 1 in one half only.
    #[inline(always)]
    fn log_ratios(&self) -> [Lane; 2] {
        let pooled = (self.whole[0] + Lane::splat(1e-6))
            / (self.whole[0] + self.whole[1] + Lane::splat(2e-6));
        let pooled = pooled.at_least(1e-9).at_most(1.0 - 1e-9);
        let lean = Lane::splat(0.1) / (pooled * (Lane::ONE - pooled));
        let [new, old] = [self.new, self.old()];
        let new = (new[0].at_least(0.0) + lean * pooled)
            / (new[0].at_least(0.0) + new[1].at_least(0.0) + lean);
        let old = (old[0].at_least(0.0) + lean * pooled)
            / (old[0].at_least(0.0) + old[1].at_least(0.0) + lean);
        [(new / old).ln(), ((Lane::ONE - new) / (Lane::ONE - old)).ln()]
    }
}

#[inline(always)]
fn sum_over(chosen: &[u32], values: &[f64]) -> f64 {
    // Four running sums, so that each addition need not wait for the last.
    let (mut sums, fours) = ([0.0; 4], chosen.chunks_exact(4));
    let rest: f64 = fours.remainder().iter().map(|&i| values[i as usize]).sum();
    for four in fours {
        sums = std::array::from_fn(|k| sums[k] + values[four[k] as usize]);
    }
    sums.iter().sum::<f64>() + rest
}
