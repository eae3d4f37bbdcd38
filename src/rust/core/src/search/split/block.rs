//! One block seen from inside, and the small EM that divides it with all other nodes held still.
//!
//! The result is only a proposal, so but for covariates and sites the non-edges are taken to be spread evenly
//! inside the block: the mask is never read.

use crate::data::{Adjacency, Pairs, Side};
use crate::infer::em::NEGLIGIBLE_IF_ROUGH;
use crate::limits::{LEAST_SHARE, ROUGH_STEPS};
use crate::model::law::AnyLaw;
use crate::model::pairs::{Memberships, Statistics, Sums, REST, TOTAL};
use crate::model::TIE;
use crate::numeric::{binomial, scalars, scalars_mut, vectorised, Lane, Table, LANES};
use crate::task;

/// A split is given up when this many more gains like its last would not bring what is needed.
const PATIENCE: f64 = 30.0;

/// A member's place in one stratum: the group of its partners, the one in which it counts, and the `total` and
/// `rest` that a unit of its partners' weight brings.
#[derive(Clone, Copy)]
struct Place {
    seen: u32,
    counted: u32,
    rates: [f64; 2],
}

/// How the members meet each other on one side. A member's statistics with some of them are linear in their shares.
pub struct Inside {
    /// By member, one for each stratum; and the number of groups in all.
    places: Vec<Place>,
    strata: usize,
    groups: usize,
    /// What single partners bring beyond that, and where each member's begin. Binary edges are left to `links`.
    pairs: Vec<(u32, [f64; 2])>,
    starts: Vec<usize>,
    /// Each member's weight as a partner: 1 unless effects multiply.
    weights: Vec<f64>,
    /// Its statistics with the whole block.
    all: Vec<[f64; 2]>,
}

/// By side, the weight of the new half in each group.
type Masses = Vec<Vec<f64>>;

/// The new half: each member's share in it, and the masses that those make.
type Half<'h> = (&'h [f64], &'h Masses);

/// The block as one term sees it.
pub struct Block<'a> {
    pub law: &'a dyn AnyLaw,
    pub binary: bool,
    /// For each member, its `total` with each other block on each side, then its `rest` likewise.
    pub outer: Table,
    /// Edges between members, by side.
    pub links: Vec<Adjacency>,
    /// By side; empty if the members make no pairs.
    pub inside: Vec<Inside>,
    pair_weight: f64,
    /// What the term's log-likelihood counts for.
    scale: f64,
}

/// A member's `total` and `rest` on one side: each with the new half, then with the old.
type InnerCells = [[f64; 2]; 2];

/// The nodes of one block.
#[derive(Clone, Copy)]
pub struct Members<'m> {
    pub block: usize,
    pub nodes: &'m [u32],
    /// Each node's block, and its place among that block's members.
    pub positions: &'m [(u32, u32)],
}

impl<'a> Block<'a> {
    pub fn new(
        sums: &Sums,
        tau: &Memberships,
        law: &'a dyn AnyLaw,
        members: &Members,
    ) -> Block<'a> {
        let (statistics, Members { block, nodes, positions }) = (&sums.statistics, *members);
        let (sides, width) = (statistics.network.sides(), tau.blocks().div_ceil(LANES));
        let within =
            statistics.network.partner_range(nodes[0] as usize).contains(&(nodes[0] as usize));
        let links_on = |side: &Side| {
            Adjacency::from_lists(nodes.len(), |member, list| {
                // Every partner is written and few are kept: a branch would be mispredicted.
                let partners = if within { side.edges.of(nodes[member] as usize) } else { &[] };
                let mut kept = list.len();
                list.resize(kept + partners.len(), 0);
                for &partner in partners {
                    let (label, position) = positions[partner as usize];
                    list[kept] = position;
                    kept += usize::from(label as usize == block);
                }
                list.truncate(kept);
            })
        };
        let binary = statistics.counts_pairs();
        let pair_weight = statistics.network.pair_weight();
        let scale = statistics.composite.scale();
        let outer = Table::zeros(nodes.len(), 2 * sides.len() * width * LANES);
        let (links, inside) = (sides.iter().map(links_on).collect(), Vec::new());
        let mut found = Block { law, binary, outer, links, inside, pair_weight, scale };
        for side in 0..sides.len() {
            let mut inner_rests = Vec::with_capacity(nodes.len());
            vectorised!(for (member, &node) in nodes.iter().enumerate() {
                let (totals, rests) = found.outer.row_mut(member).split_at_mut(sides.len() * width);
                let totals = &mut totals[side * width..][..width];
                let rests = &mut rests[side * width..][..width];
                sums.read(tau, side, node as usize, totals, rests);
                scalars_mut(totals)[block] = 0.0;
                inner_rests.push(std::mem::take(&mut scalars_mut(rests)[block]));
            });
            let inside =
                || Inside::new(statistics, side, members, &found.links[side], &inner_rests);
            found.inside.extend(within.then(inside));
        }
        if found.outer.is_wide() && law.nature().counts_events {
            found.outer = with_edges(&found.outer);
        }
        let (whole, masses) = (vec![1.0; nodes.len()], found.masses(&vec![1.0; nodes.len()]));
        for side in 0..found.inside.len() {
            let of_member = |member| found.with_new_half(side, member, (&whole, &masses));
            found.inside[side].all = (0..nodes.len()).map(of_member).collect();
        }
        found
    }

    pub fn size(&self) -> usize {
        self.outer.rows()
    }

    pub fn masses(&self, shares: &[f64]) -> Masses {
        let mut masses: Masses =
            self.inside.iter().map(|inside| vec![0.0; inside.groups]).collect();
        (0..shares.len()).for_each(|member| self.add_mass(&mut masses, member, shares[member]));
        masses
    }

    #[inline(always)]
    fn add_mass(&self, masses: &mut Masses, member: usize, share: f64) {
        for (masses, inside) in masses.iter_mut().zip(&self.inside) {
            for place in &inside.places[member * inside.strata..][..inside.strata] {
                masses[place.counted as usize] += inside.weights[member] * share;
            }
        }
    }

    /// The member's `total` and `rest` with the new half.
    #[inline(always)]
    pub fn with_new_half(&self, side: usize, member: usize, (shares, masses): Half) -> [f64; 2] {
        let (inside, mut sums) = (&self.inside[side], [0.0; 2]);
        let mut add = |rates: [f64; 2], amount: f64| {
            sums = [sums[0] + rates[0] * amount, sums[1] + rates[1] * amount]
        };
        let places = &inside.places[member * inside.strata..][..inside.strata];
        for place in places {
            let own =
                f64::from(place.seen == place.counted) * inside.weights[member] * shares[member];
            add(place.rates, masses[side][place.seen as usize] - own);
        }
        if self.binary {
            add([1.0, -places[0].rates[REST]], sum_over(self.links[side].of(member), shares));
        }
        inside.pairs[inside.starts[member]..inside.starts[member + 1]]
            .iter()
            .for_each(|&(partner, rates)| add(rates, shares[partner as usize]));
        sums
    }

    #[inline(always)]
    fn inner_cells(&self, side: usize, member: usize, half: Half) -> InnerCells {
        let new = self.with_new_half(side, member, half);
        let all = self.inside[side].all[member];
        [[new[TOTAL], all[TOTAL] - new[TOTAL]], [new[REST], all[REST] - new[REST]]]
    }
}

/// `Block::outer` without the blocks that no member has an edge with, which say nothing of the halves.
fn with_edges(outer: &Table) -> Table {
    let (half, sums) = (outer.columns() / 2, outer.sum_rows(|_| true));
    let kept: Vec<usize> = (0..half).filter(|&at| scalars(&sums)[at] > 1e-6).collect();
    let width = kept.len().max(1).next_multiple_of(LANES);
    Table::from_rows(outer.rows(), 2 * width, |member, row| {
        for (place, &at) in kept.iter().enumerate() {
            (row[place], row[width + place]) = (outer[(member, at)], outer[(member, half + at)]);
        }
    })
}

/// Runs EM on each member's share in the new half, and returns the gain in the bound.
#[inline(always)]
pub fn improve(terms: &[Block], shares: &mut [f64], needed: f64) -> f64 {
    let size = shares.len() as f64;
    let mut halves: Vec<(Halves, Masses)> =
        terms.iter().map(|term| (Halves::new(term), term.masses(shares))).collect();
    let (mut gain, mut entropy) = (f64::NEG_INFINITY, 0.0);
    for iteration in 0..=ROUGH_STEPS {
        crate::task::checkpoint();
        let (new_size, previous) = (shares.iter().sum::<f64>(), std::mem::take(&mut gain));
        for (term, (halves, masses)) in terms.iter().zip(&mut halves) {
            gain += term.scale * halves.maximise(term, shares, masses);
        }
        gain = gain + binomial(new_size, size - new_size, new_size / size) + entropy;
        let rise = gain - previous;
        let settled = rise < TIE + LEAST_SHARE * gain.abs();
        if iteration == ROUGH_STEPS || settled || gain + PATIENCE * rise < needed {
            break;
        }
        let prior = ((new_size + 0.1) / (size - new_size + 0.1)).ln();
        entropy = 0.0;
        for member in 0..shares.len() {
            let mut odds = prior;
            for (term, (halves, masses)) in terms.iter().zip(&halves) {
                odds += term.scale * halves.outer_log_odds(term.outer.row(member));
                for side in 0..term.inside.len() {
                    let cells = term.inner_cells(side, member, (shares, masses));
                    odds += term.scale * halves.inner_log_odds(side, cells);
                }
            }
            let mut share = f64::from(odds > 0.0);
            if odds.abs() < -NEGLIGIBLE_IF_ROUGH {
                share = 1.0 / (1.0 + (-odds).exp());
                entropy += (1.0 - share) * odds - share.ln();
            }
            for (term, (_, masses)) in terms.iter().zip(&mut halves) {
                term.add_mass(masses, member, share - shares[member]);
            }
            shares[member] = share;
        }
    }
    gain
}

impl Inside {
    /// `inner_rests` has each member's `rest` with the whole block. It leaves `all` empty.
    fn new(
        statistics: &Statistics,
        side: usize,
        members: &Members,
        links: &Adjacency,
        inner_rests: &[f64],
    ) -> Inside {
        let (network, exposure, nodes) = (statistics.network, &statistics.exposure, members.nodes);
        let effect = |side: usize, additive: bool, node: u32| {
            statistics
                .effects_on(side, additive)
                .map_or(f64::from(!additive), |effects| effects[node as usize])
        };
        let (opposite, exact) = (
            network.opposite(side),
            statistics.has_uneven_exposure() || network.relation.has_sites(),
        );
        let weights: Vec<f64> = nodes.iter().map(|&node| effect(opposite, false, node)).collect();
        let all_weight = weights.iter().sum::<f64>();
        let mean_shift = nodes.iter().map(|&node| effect(opposite, true, node)).sum::<f64>()
            / nodes.len() as f64;
        let (mut places, mut pairs, mut starts, mut groups) = (Vec::new(), Vec::new(), vec![0], 1);
        // The partners in the block that a list has for a node: each one's entry, node and place.
        let in_block = |partners: &Adjacency, node: u32, visit: &mut dyn FnMut(usize, u32, u32)| {
            for (entry, &partner) in partners.span(node as usize).zip(partners.of(node as usize)) {
                let (block, position) = members.positions[partner as usize];
                if block as usize == members.block {
                    visit(entry, partner, position);
                }
            }
        };
        for (member, &node) in nodes.iter().enumerate() {
            let (weight, shift, first) =
                (effect(side, false, node), effect(side, true, node), pairs.len());
            let of_edges = exposure.of_edges().map(|list| list.on(network, side));
            if !statistics.counts_pairs() {
                in_block(&network.sides()[side].edges, node, &mut |entry, partner, position| {
                    let total = statistics.all_values(side).map_or(1.0, |all| all[entry])
                        - shift
                        - effect(opposite, true, partner);
                    let of_strata =
                        if exact { 0.0 } else { f64::from(!exposure.strata.is_empty()) };
                    let exposed = of_strata + of_edges.map_or(0.0, |list| list.at(entry));
                    pairs.push((position, [total, weight * weights[position as usize] * exposed]));
                });
            }
            if exact {
                groups = 0;
                for stratum in &exposure.strata {
                    let [seen, counted] =
                        stratum.groups_of(side, node as usize).map(|it| (groups + it) as u32);
                    places.push(Place { seen, counted, rates: [0.0, weight * stratum.weight] });
                    groups += stratum.groups;
                }
                for list in exposure.lists.iter().filter(|it| !matches!(it.pairs, Pairs::Edges)) {
                    let list = list.on(network, side);
                    task::require_more(size_of_val(&pairs[..]) as f64);
                    in_block(list.partners, node, &mut |entry, _, position| {
                        let rest = weight * weights[position as usize] * list.at(entry);
                        pairs.push((position, [0.0, rest]))
                    });
                }
            } else {
                let unlinked = all_weight - weights[member] - sum_over(links.of(member), &weights);
                let rate = ((inner_rests[member]
                    - pairs[first..].iter().map(|it| it.1[REST]).sum::<f64>())
                    / unlinked.max(1e-9))
                .clamp(0.0, weight);
                let rates = [-rate * (shift + mean_shift), rate];
                places.push(Place { seen: 0, counted: 0, rates });
                for (partner, own) in &mut pairs[first..] {
                    *own = [TOTAL, REST].map(|at| own[at] - rates[at] * weights[*partner as usize]);
                }
            }
            starts.push(pairs.len());
        }
        let strata = places.len() / nodes.len();
        Inside { strata, places, groups, pairs, starts, weights, all: Vec::new() }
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

    /// The highest log-likelihood of the undivided block's pairs with other blocks.
    outer_together: f64,
}

impl Halves {
    fn new(block: &Block) -> Halves {
        let (sums, half) = (block.outer.sum_rows(|_| true), block.outer.width() / 2);
        let whole =
            [0, 1].map(|statistic| [&sums[statistic * half..][..half], &[Lane::ZERO]].concat());
        let outer_together = block.law.highest([&whole[0], &whole[1]]);
        let [new, old, ratios] = [(); 3].map(|()| whole.clone());
        Halves { whole, new, old, ratios, outer_together }
    }

    /// The M-step. Returns how much dividing the block adds to the log-likelihood of the pairs.
    #[inline(always)]
    fn maximise(&mut self, block: &Block, shares: &[f64], masses: &Masses) -> f64 {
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
                let cells = block.inner_cells(side, member, (shares, masses));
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
        let inside = |total: [f64; 2], rest: [f64; 2]| {
            let [total, rest] =
                [total, rest].map(|two| [Lane([two[0], two[1], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])]);
            block.pair_weight * block.law.highest([&total, &rest])
        };
        let [total, rest] = inner_whole.map(|cells| [cells.0[0] + cells.0[1], 0.0]);
        let mut gain = -self.outer_together - inside(total, rest);
        for half in [&self.new, &self.old] {
            let [total, rest] = half.each_ref().map(|lanes| [lanes[inner].0[0], lanes[inner].0[1]]);
            gain += block.law.highest([&half[0][..inner], &half[1][..inner]]) + inside(total, rest);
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
            let ratios = &self.ratios[statistic][self.ratios[statistic].len() - 1].0[2 * side..];
            cells[statistic][0] * ratios[0] + cells[statistic][1] * ratios[1]
        };
        of(TOTAL) + of(REST)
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
