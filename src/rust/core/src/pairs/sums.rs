//! The kernel: for each node, the rows of a table summed over its partners on one side.
//!
//! Edges and the mask's list are summed entry by entry. The observed pairs follow from those and
//! from totals over all nodes, so the cost follows the entries and not the pairs.

use std::borrow::Cow;

use super::{Exposures, Statistics};
use crate::network::Mask;
use crate::numeric::{map_chunks, vectorised, Lane, Scattered, Table, LANES};

/// Sums over each node's observed partners, each times its weight if there are weights.
#[derive(Clone)]
struct Observed {
    /// Over the mask's list; and over the edges too, if `counts_edges`. With exposures, over all.
    listed: Scattered,
    /// By mode: over all its nodes, and over those that are hidden.
    totals: [[Vec<Lane>; 2]; 2],
}

/// Whether the observed pairs are found by adding the edges to the listed non-edges.
#[inline(always)]
fn counts_edges(statistics: &Statistics) -> bool {
    !statistics.binary && *statistics.network.mask() == Mask::NonEdgesListed
}

/// The lanes that hold the blocks of a node's partners.
#[inline(always)]
fn partner_lanes(statistics: &Statistics, node: usize, table: &Table) -> std::ops::Range<usize> {
    if statistics.row_blocks == 0 {
        return 0..table.width();
    }
    let blocks = statistics.blocks_of(statistics.network.partner_mode(node), table.columns());
    blocks.start / LANES..blocks.end.div_ceil(LANES)
}

impl Observed {
    fn new(statistics: &Statistics, side: usize, table: &Table) -> Observed {
        let lists = &statistics.network.sides()[side];
        let needed = (lists.listed.entries() > 0 && !statistics.skips_missing)
            || counts_edges(statistics)
            || statistics.exposures(side).is_some();
        let rows = if needed { table.rows() } else { 0 };
        // Exposures are scattered without a list, and so without batches.
        let entries = if statistics.exposures(side).is_some() { 0 } else { lists.listed.entries() };
        let listed = Scattered::new(rows, table.columns(), entries);
        Observed { listed, totals: [(); 2].map(|()| [table.zero_row(), table.zero_row()]) }
    }

    fn refill(
        &mut self,
        statistics: &Statistics,
        side: usize,
        table: &Table,
        weights: Option<&[f64]>,
    ) {
        let (network, opposite) = (statistics.network, statistics.network.opposite(side));
        if let Some(exposures) = statistics.exposures(side) {
            return self.refill_exposed(statistics, exposures, table, weights);
        }
        let (lists, with_edges) = (&network.sides()[side], counts_edges(statistics));
        let listed_bits = network.listed_bits(side).filter(|_| !statistics.skips_missing);
        let edge_bits = with_edges.then(|| network.edge_bits(side)).flatten();
        self.listed.overwritten().update_rows(
            #[inline(always)]
            |node, sum| {
                sum.fill(Lane::ZERO);
                for lane in partner_lanes(statistics, node, table) {
                    if listed_bits.is_none() {
                        sum[lane] = gather(table, lists.listed.of(node), lane, weights);
                    }
                    if with_edges && edge_bits.is_none() {
                        sum[lane] += gather(table, lists.edges.of(node), lane, weights);
                    }
                }
            },
        );
        for bits in listed_bits.into_iter().chain(edge_bits) {
            bits.add_sums(table, weights, self.listed.overwritten());
        }
        let none = || [(); 2].map(|()| [table.zero_row(), table.zero_row()]);
        let parts = map_chunks(table.rows(), |nodes| {
            let mut totals = none();
            vectorised(
                #[inline(always)]
                || {
                    for node in nodes {
                        let (totals, hidden) =
                            (&mut totals[network.mode(node)], network.is_hidden(opposite, node));
                        add_to_totals(
                            totals,
                            hidden,
                            table.row(node),
                            weights.map_or(1.0, |weights| weights[node]),
                        );
                    }
                },
            );
            totals
        });
        let add = |mut sum: [[Vec<Lane>; 2]; 2], part: [[Vec<Lane>; 2]; 2]| {
            let lanes = sum.iter_mut().flatten().flatten().zip(part.iter().flatten().flatten());
            lanes.for_each(|(sum, lane)| *sum += *lane);
            sum
        };
        self.totals = parts.into_iter().reduce(add).unwrap_or_else(none);
    }

    fn refill_exposed(
        &mut self,
        statistics: &Statistics,
        exposures: &Exposures,
        table: &Table,
        weights: Option<&[f64]>,
    ) {
        let mut weighted = Cow::Borrowed(table);
        if let Some(weights) = weights {
            let weigh = |node: usize, row: &mut [Lane]| {
                row.iter_mut().for_each(|it| *it = *it * weights[node])
            };
            weighted.to_mut().update_rows(weigh);
        }
        self.listed.overwritten().update_rows(
            #[inline(always)]
            |node, sum| {
                let first = statistics.network.partner_range(node).start;
                for lane in partner_lanes(statistics, node, table) {
                    sum[lane] = exposures.gather(node, first, &weighted, lane);
                }
            },
        );
    }

    /// The sums over all of a node's partners, and over those that the mask lists or hides. `own` is
    /// the node's weighted row.
    #[inline(always)]
    fn all_and_listed(
        &self,
        statistics: &Statistics,
        side: usize,
        node: usize,
        lane: usize,
        own: Lane,
    ) -> [Lane; 2] {
        let network = statistics.network;
        let [all, hidden] = &self.totals[network.partner_mode(node)];
        let own = if network.rows() == 0 { own } else { Lane::ZERO };
        let listed = if !network.is_hidden(side, node) {
            self.listed.lane(node, lane)
        } else if network.is_hidden(network.opposite(side), node) {
            hidden[lane] - own
        } else {
            hidden[lane]
        };
        [all[lane] - own, listed]
    }

    #[inline(always)]
    fn at(
        &self,
        statistics: &Statistics,
        side: usize,
        node: usize,
        lane: usize,
        own: Lane,
    ) -> Lane {
        if statistics.exposures(side).is_some() {
            return self.listed.lane(node, lane);
        }
        let [all, listed] = self.all_and_listed(statistics, side, node, lane, own);
        if counts_edges(statistics) {
            listed
        } else {
            all - listed
        }
    }

    /// Records a change in the row of a node that is a partner on the side `from`.
    #[inline(always)]
    fn push(
        &mut self,
        statistics: &Statistics,
        from: usize,
        node: usize,
        change: &[Lane],
        weight: f64,
    ) {
        let (network, lists) = (statistics.network, &statistics.network.sides()[from]);
        if let Some(exposures) = statistics.exposures(from) {
            let first = network.partner_range(node).start;
            for (lane, &change) in change.iter().enumerate().filter(|it| !it.1.is_zero()) {
                exposures.scatter(node, first, self.listed.overwritten(), lane, change * weight);
            }
            return;
        }
        add_to_totals(
            &mut self.totals[network.mode(node)],
            network.is_hidden(from, node),
            change,
            weight,
        );
        if !statistics.skips_missing {
            self.listed.add(lists.listed.of(node), change, weight);
        }
        if counts_edges(statistics) {
            self.listed.add(lists.edges.of(node), change, weight);
        }
    }
}

/// `weights` has one for every row of the table.
#[inline(always)]
fn gather(table: &Table, partners: &[u32], lane: usize, weights: Option<&[f64]>) -> Lane {
    match weights {
        None => table.gather_lane(partners, lane),
        Some(weights) => {
            table.gather_weighted(partners, lane, |index| weights[partners[index] as usize])
        }
    }
}

#[inline(always)]
fn add_to_totals(totals: &mut [Vec<Lane>; 2], hidden: bool, row: &[Lane], weight: f64) {
    for (lane, &cell) in row.iter().enumerate() {
        totals[0][lane] += cell * weight;
        if hidden {
            totals[1][lane] += cell * weight;
        }
    }
}

#[derive(Clone)]
pub struct Sums {
    side: usize,
    /// Over the edges, each times its value.
    values: Scattered,
    /// Weighted by the partners' effects if those multiply.
    pairs: Observed,
    /// Weighted by the partners' effects, if those add and the values do not have them taken off.
    shifts: Option<Observed>,
}

impl Sums {
    pub fn new(statistics: &Statistics, side: usize, table: &Table) -> Sums {
        let entries = statistics.network.sides()[side].edges.entries();
        let mut sums = Sums {
            side,
            values: Scattered::new(
                if entries > 0 { table.rows() } else { 0 },
                table.columns(),
                entries,
            ),
            pairs: Observed::new(statistics, side, table),
            shifts: statistics
                .effects_on(side, true)
                .filter(|_| statistics.residuals.is_none())
                .map(|_| Observed::new(statistics, side, table)),
        };
        if table.is_sparse() {
            sums.push_all(statistics, table);
        } else {
            sums.refill(statistics, side, table);
        }
        sums
    }

    /// Pushing skips the lanes of zeros, which gathering would have to read.
    fn push_all(&mut self, statistics: &Statistics, table: &Table) {
        vectorised(
            #[inline(always)]
            || {
                for node in 0..table.rows() {
                    crate::task::checkpoint_at(node);
                    self.push(statistics, node, table.row(node));
                }
            },
        );
    }

    /// Starts again from another table of the same size, on this side.
    pub fn refill(&mut self, statistics: &Statistics, side: usize, table: &Table) {
        let (edges, opposite) =
            (&statistics.network.sides()[side].edges, statistics.network.opposite(side));
        self.side = side;
        if statistics.has_only_edges() {
            return self.refill_both(statistics, table);
        }
        let all_ones = statistics.counts_pairs() || statistics.values(side, 0).is_none();
        let sums = self.values.overwritten();
        if let Some(bits) = all_ones.then(|| statistics.network.edge_bits(side)).flatten() {
            sums.lanes_mut().fill(Lane::ZERO);
            bits.add_sums(table, None, sums);
        } else {
            sums.update_rows(
                #[inline(always)]
                |node, sum| {
                    for lane in partner_lanes(statistics, node, table) {
                        sum[lane] = match statistics.values(side, node).filter(|_| !all_ones) {
                            None => table.gather_lane(edges.of(node), lane),
                            Some(values) => {
                                table.gather_weighted(edges.of(node), lane, |index| values[index])
                            }
                        };
                    }
                },
            );
        }
        self.pairs.refill(statistics, side, table, statistics.effects_on(opposite, false));
        if let Some(shifts) = &mut self.shifts {
            shifts.refill(statistics, side, table, statistics.effects_on(opposite, true));
        }
    }

    /// Where every observed pair is an edge, one visit to each partner's row serves both statistics.
    fn refill_both(&mut self, statistics: &Statistics, table: &Table) {
        let (side, edges) = (self.side, &statistics.network.sides()[self.side].edges);
        self.values.overwritten().update_rows_with(
            self.pairs.listed.overwritten(),
            #[inline(always)]
            |node, totals, counts| {
                let values = statistics.summed_values(side, node).unwrap_or_default();
                for lane in partner_lanes(statistics, node, table) {
                    let (mut total, mut count) = (Lane::ZERO, Lane::ZERO);
                    for (&partner, &value) in edges.of(node).iter().zip(values) {
                        let cell = table.row(partner as usize)[lane];
                        total += cell * value;
                        count += cell;
                    }
                    (totals[lane], counts[lane]) = (total, count);
                }
            },
        );
    }

    /// One lane of the node's `total`, `rest` and, if the statistics are binary, missing pairs.
    /// `own` is that lane of its own row.
    #[inline(always)]
    pub fn at(&self, statistics: &Statistics, node: usize, lane: usize, own: Lane) -> [Lane; 3] {
        let (side, total) = (self.side, self.values.lane(node, lane));
        if statistics.counts_pairs() {
            let [all, listed] = self.pairs.all_and_listed(statistics, side, node, lane, own);
            let derived = all - total - listed;
            return match statistics.network.mask() {
                Mask::NonEdgesListed => [total, listed, derived],
                _ => [total, derived, listed],
            };
        }
        if statistics.effects.is_none() || statistics.residuals.is_some() {
            return [total, self.pairs.at(statistics, side, node, lane, own), Lane::ZERO];
        }
        let effect = statistics.effect(side, node);
        let as_partner = own * statistics.effect(statistics.network.opposite(side), node);
        match &self.shifts {
            None => [
                total,
                self.pairs.at(statistics, side, node, lane, as_partner) * effect,
                Lane::ZERO,
            ],
            Some(shifts) => {
                let pairs = self.pairs.at(statistics, side, node, lane, own);
                [
                    total - pairs * effect - shifts.at(statistics, side, node, lane, as_partner),
                    pairs,
                    Lane::ZERO,
                ]
            }
        }
    }

    /// Passes a change in one node's row on to those that have it as a partner.
    #[inline(always)]
    pub fn push(&mut self, statistics: &Statistics, node: usize, change: &[Lane]) {
        let from = statistics.network.opposite(self.side);
        let edges = statistics.network.sides()[from].edges.of(node);
        match statistics.summed_values(from, node).filter(|_| !statistics.counts_pairs()) {
            None => self.values.add(edges, change, 1.0),
            Some(values) => self.values.add_weighted(edges, change, values),
        }
        let scale = statistics.effects_on(from, false).map_or(1.0, |effects| effects[node]);
        self.pairs.push(statistics, from, node, change, scale);
        if let Some(shifts) = &mut self.shifts {
            shifts.push(statistics, from, node, change, statistics.effect(from, node));
        }
    }
}
