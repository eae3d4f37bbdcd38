//! One block seen from inside, and the small EM that divides it with all other nodes held still.
//!
//! The result is only a proposal, so the observed pairs without an edge are taken to be spread evenly
//! inside the block: the mask is never read.

use crate::family::AnyFamily;
use crate::network::Adjacency;
use crate::numeric::{binomial, scalars_mut, Lane, Table, LANES};
use crate::vem::{State, REST, TOTAL};

const ITERATIONS: usize = 8;

/// A split is given up when this many more gains like its last would not bring what is needed.
const PATIENCE: f64 = 30.0;

/// It has settled when it gains less than this, plus this share of its gain so far.
const LEAST_RISE: f64 = 0.1;
const LEAST_RELATIVE_RISE: f64 = 0.02;

/// A member whose log-odds are beyond this is wholly in one half.
const CERTAIN: f64 = 8.0;

/// How the members meet each other on one side.
pub struct Inside {
    /// For each edge, its `total`; empty if the statistics are binary.
    values: Vec<f64>,
    /// Each member's weight as a partner, and its own; 1 unless effects multiply.
    pub weights: Vec<f64>,
    own_weights: Vec<f64>,
    /// For each member, the weight of its partners by an edge, and of its other fellow members.
    linked_and_other: Vec<[f64; 2]>,
    /// For each member, the `total` and `rest` that one unit of the latter weight brings.
    unlinked: Vec<[f64; 2]>,
    /// For each member, the sum of its `values`.
    strengths: Vec<f64>,
}

pub struct Block<'a> {
    pub family: &'a dyn AnyFamily,
    pub binary: bool,
    /// For each member, its `total` with each other block on each side, then its `rest` likewise.
    pub outer: Table,
    /// Edges between members, by side.
    pub links: Vec<Adjacency>,
    pub inside: Vec<Inside>,
    pair_weight: f64,
}

/// A member's `total` and `rest` inside the block. Each has a cell for the new half and one for the
/// old, on side 0 and then on side 1.
type InnerCells = [Lane; 2];

impl<'a> Block<'a> {
    /// `positions` has each node's block, and its place among that block's members.
    pub fn new(
        state: &State,
        family: &'a dyn AnyFamily,
        block: usize,
        members: &[u32],
        positions: &[(u32, u32)],
    ) -> Block<'a> {
        let (sides, width) = (state.network.sides(), state.tau().width());
        let links: Vec<Adjacency> = sides
            .iter()
            .map(|side| {
                Adjacency::from_lists(members.len(), |member, list| {
                    // Every partner is written and few are kept: a branch would be mispredicted.
                    let (partners, mut kept) =
                        (side.edges.of(members[member] as usize), list.len());
                    if state.network.rows() == 0 {
                        list.resize(kept + partners.len(), 0);
                        for &partner in partners {
                            let (label, position) = positions[partner as usize];
                            list[kept] = position;
                            kept += usize::from(label as usize == block);
                        }
                        list.truncate(kept);
                    }
                })
            })
            .collect();
        let mut outer = Table::zeros(members.len(), 2 * sides.len() * width * LANES);
        let (mut around, mut inside) = (state.empty_neighbourhood(), Vec::new());
        for (side, links) in links.iter().enumerate() {
            let mut inner_rests = Vec::with_capacity(members.len());
            for (member, &node) in members.iter().enumerate() {
                state.neighbourhood(side, node as usize, &mut around);
                inner_rests.push(scalars_mut(&mut around[REST])[block]);
                for statistic in [TOTAL, REST] {
                    scalars_mut(&mut around[statistic])[block] = 0.0;
                    outer.row_mut(member)[(statistic * sides.len() + side) * width..][..width]
                        .copy_from_slice(&around[statistic]);
                }
            }
            if state.network.rows() == 0 {
                inside.push(Inside::new(state, side, members, links, &inner_rests));
            }
        }
        let (binary, pair_weight) = (state.statistics.binary, state.network.pair_weight());
        Block { family, binary, outer, links, inside, pair_weight }
    }

    pub fn size(&self) -> usize {
        self.outer.rows()
    }

    /// By side, the weight of the new half.
    pub fn new_weights(&self, shares: &[f64]) -> [f64; 2] {
        let mut sums = [0.0; 2];
        for (sum, inside) in sums.iter_mut().zip(&self.inside) {
            *sum = inside.weights.iter().zip(shares).map(|(weight, share)| weight * share).sum();
        }
        sums
    }

    #[inline(always)]
    pub fn inner_cells(&self, member: usize, shares: &[f64], new_weights: [f64; 2]) -> InnerCells {
        let (mut totals, mut rests) = (Lane::ZERO, Lane::ZERO);
        for (side, (inside, links)) in self.inside.iter().zip(&self.links).enumerate() {
            let [linked, other] = inside.linked_and_other[member];
            let (total_to_new, linked_to_new) = if self.binary {
                let edges = sum_over(links.of(member), shares);
                (edges, edges)
            } else {
                let edges = links.of(member).iter().zip(&inside.values[links.span(member)]);
                edges.fold((0.0, 0.0), |(total, weight), (&partner, value)| {
                    let share = shares[partner as usize];
                    (total + value * share, weight + inside.weights[partner as usize] * share)
                })
            };
            let other_to_new =
                new_weights[side] - inside.weights[member] * shares[member] - linked_to_new;
            let halves = [
                (total_to_new, linked_to_new, other_to_new),
                (
                    inside.strengths[member] - total_to_new,
                    linked - linked_to_new,
                    other - other_to_new,
                ),
            ];
            let [total_rate, rest_rate] = inside.unlinked[member];
            for (half, (total, linked, other)) in halves.into_iter().enumerate() {
                totals.0[2 * side + half] = total + total_rate * other;
                rests.0[2 * side + half] = inside.own_weights[member] * linked + rest_rate * other;
            }
        }
        [totals, rests]
    }

    /// Runs EM on each member's share in the new half, and returns the gain in the bound.
    #[inline(always)]
    pub fn improve(&self, shares: &mut [f64], needed: f64) -> f64 {
        let size = self.size() as f64;
        let mut halves = Halves::new(self);
        let (mut gain, mut entropy) = (f64::NEG_INFINITY, 0.0);
        for iteration in 0..=ITERATIONS {
            crate::task::checkpoint();
            let (new_size, mut new_weights) =
                (shares.iter().sum::<f64>(), self.new_weights(shares));
            let previous = gain;
            gain = halves.maximise(self, shares, new_weights)
                + binomial(new_size, size - new_size, new_size / size)
                + entropy;
            let rise = gain - previous;
            let settled = rise < LEAST_RISE + LEAST_RELATIVE_RISE * gain.abs();
            if iteration == ITERATIONS || settled || gain + PATIENCE * rise < needed {
                break;
            }
            let prior = ((new_size + 0.1) / (size - new_size + 0.1)).ln();
            entropy = 0.0;
            for member in 0..self.size() {
                let odds = prior
                    + halves.log_odds(
                        self.outer.row(member),
                        self.inner_cells(member, shares, new_weights),
                    );
                let mut share = f64::from(odds > 0.0);
                if odds.abs() < CERTAIN {
                    share = 1.0 / (1.0 + (-odds).exp());
                    entropy += (1.0 - share) * odds - share.ln();
                }
                for (sum, inside) in new_weights.iter_mut().zip(&self.inside) {
                    *sum += inside.weights[member] * (share - shares[member]);
                }
                shares[member] = share;
            }
        }
        gain
    }
}

impl Inside {
    fn new(
        state: &State,
        side: usize,
        members: &[u32],
        links: &Adjacency,
        inner_rests: &[f64],
    ) -> Inside {
        let (statistics, opposite) = (&state.statistics, state.network.opposite(side));
        let effects = |side: usize, additive: bool| -> Vec<f64> {
            let (all, none) = (statistics.effects_on(side, additive), f64::from(!additive));
            members.iter().map(|&node| all.map_or(none, |all| all[node as usize])).collect()
        };
        let (weights, mut own_weights) = (effects(opposite, false), effects(side, false));
        let (shifts, own_shifts) = (effects(opposite, true), effects(side, true));
        let (all_weight, mean_shift) =
            (weights.iter().sum::<f64>(), shifts.iter().sum::<f64>() / shifts.len() as f64);
        let (mut values, mut strengths, mut linked_and_other, mut unlinked) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (member, &node) in members.iter().enumerate() {
            let (partners, own_weight) = (links.of(member), own_weights[member]);
            let (mut strength, mut linked) = (partners.len() as f64, partners.len() as f64);
            if statistics.binary {
                own_weights[member] = 0.0;
            } else {
                // Members are in the order of the nodes, so one walk finds each edge's value.
                let (all, own_values) = (
                    state.network.sides()[side].edges.of(node as usize),
                    statistics.values(side, node as usize),
                );
                let (mut index, first) = (0, values.len());
                for &partner in partners {
                    while all[index] != members[partner as usize] {
                        index += 1;
                    }
                    let value = own_values.map_or(1.0, |values| values[index]);
                    values.push(value - own_shifts[member] - shifts[partner as usize]);
                }
                (strength, linked) = (values[first..].iter().sum(), sum_over(partners, &weights));
            }
            let other = (all_weight - weights[member] - linked).max(0.0);
            let left = inner_rests[member] - own_weights[member] * linked;
            let rate = (left / other.max(1e-9)).clamp(0.0, own_weight);
            strengths.push(strength);
            linked_and_other.push([linked, other]);
            unlinked.push([-rate * (own_shifts[member] + mean_shift), rate]);
        }
        Inside { values, weights, own_weights, linked_and_other, unlinked, strengths }
    }
}

/// The statistics of the whole block and of its halves, and what they say for the new half. Each has
/// a run of lanes for `total` and one for `rest`; in a run, the cells inside the block come last.
struct Halves {
    whole: [Vec<Lane>; 2],
    new: [Vec<Lane>; 2],
    old: [Vec<Lane>; 2],
    ratios: [Vec<Lane>; 2],
    best: Vec<Lane>,
    /// The highest log-likelihood of the undivided block's pairs with other blocks.
    outer_together: f64,
}

impl Halves {
    fn new(block: &Block) -> Halves {
        let (sums, half) = (block.outer.sum_rows(|_| true), block.outer.width() / 2);
        let whole =
            [0, 1].map(|statistic| [&sums[statistic * half..][..half], &[Lane::ZERO]].concat());
        let mut best = whole[0].clone();
        block.family.write_best([&whole[0], &whole[1]], &mut best);
        let outer_together = best.iter().map(|lane| lane.sum()).sum();
        Halves {
            new: whole.clone(),
            old: whole.clone(),
            ratios: whole.clone(),
            whole,
            best,
            outer_together,
        }
    }

    /// The M-step. Returns how much dividing the block adds to the log-likelihood of the pairs.
    #[inline(always)]
    fn maximise(&mut self, block: &Block, shares: &[f64], new_weights: [f64; 2]) -> f64 {
        let inner = block.outer.width() / 2;
        let (mut inner_new, mut inner_whole) = ([Lane::ZERO; 2], [Lane::ZERO; 2]);
        self.new.iter_mut().for_each(|lanes| lanes.fill(Lane::ZERO));
        for (member, &share) in shares.iter().enumerate() {
            let (cells, row) =
                (block.inner_cells(member, shares, new_weights), block.outer.row(member));
            for statistic in [TOTAL, REST] {
                inner_whole[statistic] += cells[statistic];
                inner_new[statistic] += cells[statistic] * share;
                for (sum, lane) in
                    self.new[statistic].iter_mut().zip(&row[statistic * inner..][..inner])
                {
                    *sum += *lane * share;
                }
            }
        }
        for statistic in [TOTAL, REST] {
            (self.new[statistic][inner], self.whole[statistic][inner]) =
                (inner_new[statistic], inner_whole[statistic]);
            for lane in 0..=inner {
                self.old[statistic][lane] = self.whole[statistic][lane] - self.new[statistic][lane];
            }
        }
        let ([of_total, of_rest], new) = (&mut self.ratios, [&*self.new[0], &*self.new[1]]);
        block.family.write_log_ratios(new, [&self.whole[0], &self.whole[1]], [of_total, of_rest]);
        // Side 0 alone meets every ordered pair inside the block.
        let on_side_0 = |cells: Lane| cells.0[0] + cells.0[1];
        let [total, rest] = inner_whole.map(|cells| [Lane::splat(on_side_0(cells))]);
        block.family.write_best([&total, &rest], &mut self.best[..1]);
        let mut gain = -self.outer_together - block.pair_weight * self.best[0].0[0];
        for half in [&self.new, &self.old] {
            block.family.write_best([&half[0], &half[1]], &mut self.best);
            gain += self.best[..inner].iter().map(|lane| lane.sum()).sum::<f64>();
            gain += block.pair_weight * on_side_0(self.best[inner]);
        }
        gain
    }

    /// What a member's pairs say for the new half.
    #[inline(always)]
    fn log_odds(&self, outer: &[Lane], [total, rest]: InnerCells) -> f64 {
        let inner = outer.len() / 2;
        let mut odds = total * self.ratios[TOTAL][inner] + rest * self.ratios[REST][inner];
        for lane in 0..inner {
            odds += outer[lane] * self.ratios[TOTAL][lane]
                + outer[inner + lane] * self.ratios[REST][lane];
        }
        odds.sum()
    }
}

#[inline(always)]
pub fn sum_over(chosen: &[u32], values: &[f64]) -> f64 {
    // Four running sums, so that each addition need not wait for the last.
    let (mut sums, fours) = ([0.0; 4], chosen.chunks_exact(4));
    let rest: f64 = fours.remainder().iter().map(|&i| values[i as usize]).sum();
    for four in fours {
        sums = std::array::from_fn(|k| sums[k] + values[four[k] as usize]);
    }
    sums.iter().sum::<f64>() + rest
}
