//! One block seen from inside, and the small EM that divides it with all other nodes held still.
//!
//! The result is only a proposal, so the observed pairs without an edge are taken to be spread evenly
//! inside the block: the mask is never read.

use crate::law::AnyLaw;
use crate::network::Adjacency;
use crate::numeric::{binomial, scalars_mut, Lane, Table, LANES};
use crate::pairs::{Statistics, Tally, REST, TOTAL};
use crate::vem::State;

const ITERATIONS: usize = 8;

/// A split is given up when this many more gains like its last would not bring what is needed.
const PATIENCE: f64 = 30.0;

/// It has settled when it gains less than this, plus this share of its gain so far.
const LEAST_RISE: f64 = 0.1;
const LEAST_RELATIVE_RISE: f64 = 0.02;

/// A member whose log-odds are beyond this is wholly in one half.
const CERTAIN: f64 = 8.0;

/// One member's pairs inside the block, on one side.
#[derive(Clone, Copy)]
struct Member {
    /// Over its edges: the sum of their `total`s, and of its partners' weights.
    strength: f64,
    linked: f64,
    /// The weight of its other fellow members; with covariates, its whole `rest`.
    other: f64,
    /// The `rest` that a unit of weight brings by an edge; the `total` and `rest` that it brings
    /// otherwise.
    rest_if_linked: f64,
    if_unlinked: [f64; 2],
}

/// How the members meet each other on one side.
pub struct Inside {
    /// For each edge, its `total` and its partner's weight; empty if the statistics are binary.
    values: Vec<[f64; 2]>,
    /// Each member's weight as a partner: 1 unless effects multiply.
    weights: Vec<f64>,
    members: Vec<Member>,
    /// With covariates, the `rest` of every two members, row by row.
    rests: Vec<f64>,
}

/// The block as one term sees it.
pub struct Block<'a> {
    pub law: &'a dyn AnyLaw,
    pub binary: bool,
    /// For each member, its `total` with each other block on each side, then its `rest` likewise.
    pub outer: Table,
    /// Edges between members, by side.
    pub links: Vec<Adjacency>,
    pub inside: Vec<Inside>,
    pair_weight: f64,
}

/// A member's `total` and `rest` on one side: each with the new half, then with the old.
type InnerCells = [[f64; 2]; 2];

impl<'a> Block<'a> {
    /// `positions` has each node's block, and its place among that block's members.
    pub fn new(
        state: &State,
        tally: &Tally,
        law: &'a dyn AnyLaw,
        block: usize,
        members: &[u32],
        positions: &[(u32, u32)],
    ) -> Block<'a> {
        let (statistics, network) = (&tally.statistics, tally.statistics.network);
        let (sides, width) = (network.sides(), state.tau().width());
        let links: Vec<Adjacency> = sides
            .iter()
            .map(|side| {
                Adjacency::from_lists(members.len(), |member, list| {
                    // Every partner is written and few are kept: a branch would be mispredicted.
                    let (partners, mut kept) =
                        (side.edges.of(members[member] as usize), list.len());
                    if network.rows() == 0 {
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
                tally.neighbourhood(state.tau(), side, node as usize, &mut around);
                inner_rests.push(scalars_mut(&mut around[REST])[block]);
                for statistic in [TOTAL, REST] {
                    scalars_mut(&mut around[statistic])[block] = 0.0;
                    outer.row_mut(member)[(statistic * sides.len() + side) * width..][..width]
                        .copy_from_slice(&around[statistic]);
                }
            }
            if network.rows() == 0 {
                inside.push(Inside::new(statistics, side, members, links, &inner_rests));
            }
        }
        let (binary, pair_weight) = (statistics.counts_pairs(), network.pair_weight());
        Block { law, binary, outer, links, inside, pair_weight }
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
    pub fn inner_cells(
        &self,
        side: usize,
        member: usize,
        shares: &[f64],
        new_weights: [f64; 2],
    ) -> InnerCells {
        let (inside, links) = (&self.inside[side], &self.links[side]);
        let Member { strength, linked, other, rest_if_linked, if_unlinked } =
            inside.members[member];
        let (total_to_new, linked_to_new) = if self.binary {
            let edges = sum_over(links.of(member), shares);
            (edges, edges)
        } else {
            let edges = links.of(member).iter().zip(&inside.values[links.span(member)]);
            edges.fold((0.0, 0.0), |(total, weight), (&partner, &[value, partner_weight])| {
                let share = shares[partner as usize];
                (total + value * share, weight + partner_weight * share)
            })
        };
        if !inside.rests.is_empty() {
            let to_new = dense_sum(&inside.rests[member * shares.len()..][..shares.len()], shares);
            return [[total_to_new, strength - total_to_new], [to_new, other - to_new]];
        }
        let other_to_new =
            new_weights[side] - inside.weights[member] * shares[member] - linked_to_new;
        let other_to_old = other - other_to_new;
        [
            [
                total_to_new + if_unlinked[TOTAL] * other_to_new,
                strength - total_to_new + if_unlinked[TOTAL] * other_to_old,
            ],
            [
                rest_if_linked * linked_to_new + if_unlinked[REST] * other_to_new,
                rest_if_linked * (linked - linked_to_new) + if_unlinked[REST] * other_to_old,
            ],
        ]
    }
}

/// Runs EM on each member's share in the new half, and returns the gain in the bound.
#[inline(always)]
pub fn improve(terms: &[Block], shares: &mut [f64], needed: f64) -> f64 {
    let size = shares.len() as f64;
    let mut halves: Vec<(Halves, [f64; 2])> =
        terms.iter().map(|term| (Halves::new(term), [0.0; 2])).collect();
    let (mut gain, mut entropy) = (f64::NEG_INFINITY, 0.0);
    for iteration in 0..=ITERATIONS {
        crate::task::checkpoint();
        let (new_size, previous) = (shares.iter().sum::<f64>(), std::mem::take(&mut gain));
        for (term, (halves, new_weights)) in terms.iter().zip(&mut halves) {
            *new_weights = term.new_weights(shares);
            gain += halves.maximise(term, shares, *new_weights);
        }
        gain = gain + binomial(new_size, size - new_size, new_size / size) + entropy;
        let rise = gain - previous;
        let settled = rise < LEAST_RISE + LEAST_RELATIVE_RISE * gain.abs();
        if iteration == ITERATIONS || settled || gain + PATIENCE * rise < needed {
            break;
        }
        let prior = ((new_size + 0.1) / (size - new_size + 0.1)).ln();
        entropy = 0.0;
        for member in 0..shares.len() {
            let mut odds = prior;
            for (term, (halves, new_weights)) in terms.iter().zip(&halves) {
                odds += halves.outer_log_odds(term.outer.row(member));
                for side in 0..term.inside.len() {
                    odds += halves
                        .inner_log_odds(side, term.inner_cells(side, member, shares, *new_weights));
                }
            }
            let mut share = f64::from(odds > 0.0);
            if odds.abs() < CERTAIN {
                share = 1.0 / (1.0 + (-odds).exp());
                entropy += (1.0 - share) * odds - share.ln();
            }
            for (term, (_, new_weights)) in terms.iter().zip(&mut halves) {
                for (sum, inside) in new_weights.iter_mut().zip(&term.inside) {
                    *sum += inside.weights[member] * (share - shares[member]);
                }
            }
            shares[member] = share;
        }
    }
    gain
}

impl Inside {
    fn new(
        statistics: &Statistics,
        side: usize,
        nodes: &[u32],
        links: &Adjacency,
        inner_rests: &[f64],
    ) -> Inside {
        let opposite = statistics.network.opposite(side);
        let effect = |side: usize, additive: bool, node: u32| {
            statistics
                .effects_on(side, additive)
                .map_or(f64::from(!additive), |effects| effects[node as usize])
        };
        let weights: Vec<f64> = nodes.iter().map(|&node| effect(opposite, false, node)).collect();
        let all_weight: f64 = weights.iter().sum();
        let mean_shift = nodes.iter().map(|&node| effect(opposite, true, node)).sum::<f64>()
            / nodes.len() as f64;
        let (mut values, mut members) = (
            Vec::with_capacity(if statistics.counts_pairs() { 0 } else { links.entries() }),
            Vec::with_capacity(nodes.len()),
        );
        for (member, &node) in nodes.iter().enumerate() {
            let (partners, weight, shift) =
                (links.of(member), effect(side, false, node), effect(side, true, node));
            let (mut strength, mut linked, mut rest_if_linked) =
                (partners.len() as f64, partners.len() as f64, 0.0);
            if !statistics.counts_pairs() {
                // Members are in the order of the nodes, so one walk finds each edge's value.
                let all = statistics.network.sides()[side].edges.of(node as usize);
                let (own_values, mut index, first) =
                    (statistics.values(side, node as usize), 0, values.len());
                for &position in partners {
                    let partner = nodes[position as usize];
                    while all[index] != partner {
                        index += 1;
                    }
                    let value = own_values.map_or(1.0, |values| values[index]);
                    values.push([
                        value - shift - effect(opposite, true, partner),
                        weights[position as usize],
                    ]);
                }
                (strength, linked, rest_if_linked) = (
                    values[first..].iter().map(|edge| edge[0]).sum(),
                    sum_over(partners, &weights),
                    weight,
                );
            }
            let other = (all_weight - weights[member] - linked).max(0.0);
            let rate = ((inner_rests[member] - rest_if_linked * linked) / other.max(1e-9))
                .clamp(0.0, weight);
            let if_unlinked = [-rate * (shift + mean_shift), rate];
            members.push(Member { strength, linked, other, rest_if_linked, if_unlinked });
        }
        let mut rests = Vec::new();
        if let Some(exposures) = statistics.exposures(side) {
            crate::task::require_more(8.0 * (nodes.len() as f64).powi(2));
            for (&node, member) in nodes.iter().zip(&mut members) {
                let (row, own, first) =
                    (exposures.of(node as usize), effect(side, false, node), rests.len());
                rests.extend(
                    nodes.iter().zip(&weights).map(|(&at, weight)| own * weight * row[at as usize]),
                );
                member.other = rests[first..].iter().sum();
            }
        }
        Inside { values, weights, members, rests }
    }
}

/// The statistics of the whole block and of its halves, and what they say for the new half. Each has
/// a run of lanes for `total` and one for `rest`; the last lane of a run has the cells inside the
/// block, two for each side.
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
        block.law.write_best([&whole[0], &whole[1]], &mut best);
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
        for (statistic, sums) in self.new.iter_mut().enumerate() {
            for (lane, sum) in sums[..inner].iter_mut().enumerate() {
                let mut total = Lane::ZERO;
                for (member, &share) in shares.iter().enumerate() {
                    total += block.outer.row(member)[statistic * inner + lane] * share;
                }
                *sum = total;
            }
        }
        for side in 0..block.inside.len() {
            let (mut new, mut whole) = (InnerCells::default(), InnerCells::default());
            for (member, &share) in shares.iter().enumerate() {
                let cells = block.inner_cells(side, member, shares, new_weights);
                for (statistic, half) in [(TOTAL, 0), (TOTAL, 1), (REST, 0), (REST, 1)] {
                    whole[statistic][half] += cells[statistic][half];
                    new[statistic][half] += cells[statistic][half] * share;
                }
            }
            for statistic in [TOTAL, REST] {
                inner_new[statistic].0[2 * side..][..2].copy_from_slice(&new[statistic]);
                inner_whole[statistic].0[2 * side..][..2].copy_from_slice(&whole[statistic]);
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
        block.law.write_log_ratios(new, [&self.whole[0], &self.whole[1]], [of_total, of_rest]);
        // Side 0 alone meets every ordered pair inside the block.
        let on_side_0 = |cells: Lane| cells.0[0] + cells.0[1];
        let [total, rest] = inner_whole.map(|cells| [Lane::splat(on_side_0(cells))]);
        block.law.write_best([&total, &rest], &mut self.best[..1]);
        let mut gain = -self.outer_together - block.pair_weight * self.best[0].0[0];
        for half in [&self.new, &self.old] {
            block.law.write_best([&half[0], &half[1]], &mut self.best);
            gain += self.best[..inner].iter().map(|lane| lane.sum()).sum::<f64>();
            gain += block.pair_weight * on_side_0(self.best[inner]);
        }
        gain
    }

    /// What a member's pairs with other blocks say for the new half.
    #[inline(always)]
    fn outer_log_odds(&self, outer: &[Lane]) -> f64 {
        let (mut odds, (totals, rests)) = (Lane::ZERO, outer.split_at(outer.len() / 2));
        for lane in 0..totals.len() {
            odds += totals[lane] * self.ratios[TOTAL][lane] + rests[lane] * self.ratios[REST][lane];
        }
        odds.sum()
    }

    #[inline(always)]
    fn inner_log_odds(&self, side: usize, cells: InnerCells) -> f64 {
        let of = |statistic: usize| {
            let ratios = &self.ratios[statistic][self.best.len() - 1].0[2 * side..];
            cells[statistic][0] * ratios[0] + cells[statistic][1] * ratios[1]
        };
        of(TOTAL) + of(REST)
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

#[inline(always)]
fn dense_sum(weights: &[f64], values: &[f64]) -> f64 {
    let (runs, whole) = (weights.chunks_exact(LANES), weights.len() - weights.len() % LANES);
    let lanes = runs.zip(values.chunks_exact(LANES)).map(|(a, b)| Lane::load(a) * Lane::load(b));
    let last = weights[whole..].iter().zip(&values[whole..]).map(|(a, b)| a * b);
    lanes.fold(Lane::ZERO, |sum, lane| sum + lane).sum() + last.sum::<f64>()
}
