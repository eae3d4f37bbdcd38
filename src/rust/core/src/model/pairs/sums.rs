//! The kernel: for each node, its two statistics with each block.
//!
//! Strata are summed by group, so the cost follows the lists and not the pairs. With a table of
//! memberships, each node's sums over its lists are kept, and a move is pushed to its partners. Without
//! one they are read when they are needed, which takes no memory.

use std::borrow::Cow;

use super::memberships::Memberships;
use super::statistics::Statistics;
use crate::data::{Entries, Stratum};
use crate::numeric::{add_scaled, lane_by_lane, scalars_mut, vectorised, Lane, Table, LANES};

/// What is summed over a node's partners.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Values,
    /// Times the partners' effects, if those multiply.
    Exposure,
    /// The same times the partners' effects, if those add.
    Shifts,
}

impl Part {
    #[inline(always)]
    fn strata<'s>(self, statistics: &'s Statistics) -> &'s [Stratum] {
        match self {
            Part::Values => &[],
            _ => &statistics.exposure.strata,
        }
    }

    #[inline(always)]
    fn lists<'s>(self, of: &'s Statistics, side: usize) -> impl Iterator<Item = Entries<'s>> {
        let count = if self == Part::Values { 1 } else { of.exposure.lists.len() };
        (0..count).map(move |at| match self {
            Part::Values => of.edges(side),
            _ => of.exposure.lists[at].on(of.network, side),
        })
    }

    /// Those of the nodes that have their pairs on this side.
    #[inline(always)]
    fn weights<'s>(self, statistics: &'s Statistics, side: usize) -> Option<&'s [f64]> {
        statistics.effects_on(side, self == Part::Shifts).filter(|_| self != Part::Values)
    }
}

/// One part on one side.
#[derive(Clone)]
struct Product {
    part: Part,
    side: usize,
    /// By stratum, a row for each group.
    groups: Vec<Table>,
    /// A row for each node, if they are kept and there are lists.
    listed: Table,
}

impl Product {
    fn new(statistics: &Statistics, part: Part, side: usize, tau: &Memberships) -> Product {
        let any = part.lists(statistics, side).any(|list| list.partners.entries() > 0);
        let rows = tau.table().filter(|_| any).map_or(0, Table::rows);
        let of_stratum = |it: &Stratum| Table::zeros(it.groups, tau.blocks());
        let groups = part.strata(statistics).iter().map(of_stratum).collect();
        Product { part, side, groups, listed: Table::zeros(rows, tau.blocks()) }
    }

    fn refill(&mut self, statistics: &Statistics, tau: &Memberships) {
        let Product { part, side, .. } = *self;
        let weights = part.weights(statistics, statistics.network.opposite(side));
        for (stratum, sums) in part.strata(statistics).iter().zip(&mut self.groups) {
            sums.lanes_mut().fill(Lane::ZERO);
            vectorised!(for node in 0..tau.nodes() {
                let sum = sums.row_mut(stratum.groups_of(side, node)[1]);
                tau.add_row(node, weights.map_or(1.0, |all| all[node]), sum);
            });
        }
        let sums = &mut self.listed;
        let Some(mut table) = tau.table().filter(|_| sums.rows() > 0).map(Cow::Borrowed) else {
            return;
        };
        if let Some(weights) = weights {
            let table = table.to_mut();
            table.update_rows(|node, row| row.iter_mut().for_each(|it| *it = *it * weights[node]));
        }
        let bits = |list: &Entries| statistics.network.bits(side, list);
        let lists: Vec<_> = part.lists(statistics, side).filter(|it| bits(it).is_none()).collect();
        let table = &*table;
        sums.update_rows(
            #[inline(always)]
            |node, row| {
                for (lane, sum) in row.iter_mut().enumerate() {
                    *sum = Lane::ZERO;
                    for list in &lists {
                        *sum += match list.of(node) {
                            (partners, None) => table.gather(partners, lane, |_| 1.0) * list.weight,
                            (partners, Some(each)) => table.gather(partners, lane, |at| each[at]),
                        };
                    }
                }
            },
        );
        let dense = part.lists(statistics, side).filter_map(|it| Some((bits(&it)?, it.weight)));
        dense.for_each(|(bits, weight)| bits.add_sums(table, weight, sums));
    }

    #[inline(always)]
    fn add_to(&self, statistics: &Statistics, tau: &Memberships, node: usize, sum: &mut [Lane]) {
        let Product { part, side, .. } = *self;
        let weights = || part.weights(statistics, statistics.network.opposite(side));
        // A node is no partner of its own.
        let mut own = 0.0;
        for (stratum, sums) in part.strata(statistics).iter().zip(&self.groups) {
            let [seen, counted] = stratum.groups_of(side, node);
            sums.add_row(seen, stratum.weight, sum);
            own += f64::from(seen == counted) * stratum.weight;
        }
        if own != 0.0 {
            tau.add_row(node, -own * weights().map_or(1.0, |all| all[node]), sum);
        }
        if tau.table().is_some() || self.listed.rows() > 0 {
            let lanes = sum.iter_mut().enumerate();
            return lanes.for_each(|(lane, sum)| *sum += self.listed.lane_or_zero(node, lane));
        }
        self.add_lists(statistics, tau, node, scalars_mut(sum));
    }

    #[inline(always)]
    fn add_lists(&self, statistics: &Statistics, tau: &Memberships, node: usize, sum: &mut [f64]) {
        let Product { part, side, .. } = *self;
        let weights = part.weights(statistics, statistics.network.opposite(side));
        for list in part.lists(statistics, side) {
            let (partners, each) = list.of(node);
            for (at, &partner) in partners.iter().enumerate() {
                let weight = each.map_or(list.weight, |each| each[at])
                    * weights.map_or(1.0, |all| all[partner as usize]);
                tau.for_each(
                    partner as usize,
                    #[inline(always)]
                    |block, share| sum[block] += weight * share,
                );
            }
        }
    }

    #[inline(always)]
    fn push(&mut self, statistics: &Statistics, node: usize, change: &[Lane]) {
        let (part, from) = (self.part, statistics.network.opposite(self.side));
        let weight = part.weights(statistics, from).map_or(1.0, |all| all[node]);
        for (stratum, sums) in part.strata(statistics).iter().zip(&mut self.groups) {
            add_scaled(sums.row_mut(stratum.groups_of(self.side, node)[1]), change, weight);
        }
        if self.listed.rows() == 0 {
            return;
        }
        for list in part.lists(statistics, from) {
            let ((partners, each), weight) = (list.of(node), list.weight * weight);

            for (lane, &change) in change.iter().enumerate() {
                let (change, table) = (change * weight, &mut self.listed);
                match each {
                    _ if change.is_zero() => {}
                    None => table.scatter(partners, lane, |_| change),
                    Some(each) => table.scatter(partners, lane, |at| change * each[at]),
                }
            }
        }
    }
}

/// One term's sums over the memberships that it was last given, and over their changes since.
#[derive(Clone)]
pub struct Sums<'a> {
    pub statistics: Statistics<'a>,
    /// By side, in the order of `Part`.
    products: Vec<Vec<Product>>,
}

impl<'a> Sums<'a> {
    pub fn new(statistics: Statistics<'a>, tau: &Memberships) -> Sums<'a> {
        let mut sums = Sums::empty(statistics, tau);
        (0..sums.products.len()).for_each(|side| sums.refill(side, tau));
        sums
    }

    /// Zeros, for memberships like these.
    pub fn empty(statistics: Statistics<'a>, tau: &Memberships) -> Sums<'a> {
        let shifted = statistics.effects_on(0, true).is_some();
        let parts = &[Part::Values, Part::Exposure, Part::Shifts][..2 + usize::from(shifted)];
        let of_side =
            |side| parts.iter().map(|&part| Product::new(&statistics, part, side, tau)).collect();
        let products = (0..statistics.network.sides().len()).map(of_side).collect();
        Sums { products, statistics }
    }

    pub fn refill(&mut self, side: usize, tau: &Memberships) {
        self.products[side].iter_mut().for_each(|it| it.refill(&self.statistics, tau));
    }

    /// Keeps the sums over lists that are longer than their rows would be. It pays where nodes are read often.
    pub fn keep_long_lists(&mut self, tau: &Memberships) {
        for it in self.products.iter_mut().flatten() {
            let lists = it.part.lists(&self.statistics, it.side);
            let entries: usize = lists.map(|list| list.partners.entries()).sum();
            if entries > 2 * tau.nodes() * tau.blocks().next_multiple_of(LANES) {
                let add = |node, row: &mut [f64]| it.add_lists(&self.statistics, tau, node, row);
                it.listed = Table::from_rows(tau.nodes(), tau.blocks(), add);
            }
        }
    }

    /// Writes the node's `total` and `rest` with each block.
    #[inline(always)]
    pub fn read(
        &self,
        tau: &Memberships,
        side: usize,
        node: usize,
        totals: &mut [Lane],
        rests: &mut [Lane],
    ) {
        let (statistics, products) = (&self.statistics, &self.products[side]);
        for (total, rest) in totals.iter_mut().zip(rests.iter_mut()) {
            lane_by_lane();
            (*total, *rest) = (Lane::ZERO, Lane::ZERO);
        }
        products[1].add_to(statistics, tau, node, rests);
        if let Some(shifts) = products.get(2) {
            shifts.add_to(statistics, tau, node, totals);
            add_scaled(totals, rests, statistics.effect(side, node));
            totals.iter_mut().for_each(|total| *total = *total * -1.0);
        }
        products[0].add_to(statistics, tau, node, totals);
        let scale = statistics.effects_on(side, false).map_or(1.0, |all| all[node]);
        let counted =
            f64::from(statistics.counts_pairs() && !statistics.exposure.strata.is_empty());
        for (total, rest) in totals.iter().zip(rests) {
            lane_by_lane();
            *rest = *rest * scale - *total * counted;
        }
    }

    /// Passes a change in one node's memberships on to those that have it as a partner.
    #[inline(always)]
    pub fn push(&mut self, node: usize, change: &[Lane]) {
        for product in self.products.iter_mut().flatten() {
            product.push(&self.statistics, node, change);
        }
    }
}
