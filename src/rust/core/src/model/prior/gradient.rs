//! What the nested prior charges for small changes in the cells, and so about what it gains by a merge.

use super::block_matrix::BlockMatrix;
use super::tree::{first_level, Counts, Tree};
use crate::model::law::{arrangements, sum_of_cells, Cells};
use crate::numeric::{dot, map_chunks, scalars_mut, Lane, Table};

/// The tables are by sender's and receiver's unit.
pub struct PriorGradient {
    /// What a cell's family, and the levels above it, charge for one more unit of total.
    pub of_total: Table,
    /// What the family charges for one more unit of the cell's weight.
    of_weight: Table,
    /// What the concentration adds to each cell's weight, if there is any.
    added_weights: Option<Table>,
    /// That of the counts. The tables leave it out.
    pub power: f64,
}

/// What a cell's added weight takes off the marginal cost of the edge that brings its total to this.
#[inline(always)]
fn slope_of_weight(added: Lane, total: Lane) -> Lane {
    (Lane::ONE + added / total.at_least(0.5)).ln()
}

/// The part of the log-prior that cells with these totals and added weights have for themselves.
fn of_added_weights(cells: Cells) -> f64 {
    sum_of_cells::<true>(cells, arrangements)
}

impl Tree {
    pub fn gradient(&self, counts: &Counts) -> PriorGradient {
        PriorGradient::new(&self.levels, counts)
    }
}

impl PriorGradient {
    pub(super) fn new(levels: &[Vec<usize>], counts: &Counts) -> PriorGradient {
        let units = counts.units();
        if counts.is_top() {
            let [of_total, of_weight] = [(); 2].map(|()| Table::zeros(units, units));
            return PriorGradient { of_total, of_weight, added_weights: None, power: counts.power };
        }
        let (groups, higher) = first_level(levels, counts);
        let (matrix, above) = counts.grouped(&groups);
        let marginal_cost =
            |weight: Lane, total: Lane| ((weight.at_least(1.0) + total) / (Lane::ONE + total)).ln();
        let weights = matrix.table(0, 1);
        let mut of_total = PriorGradient::new(higher, &above).marginal_costs(&above.totals);
        of_total.add(&weights.zip(&above.totals, marginal_cost));
        let of_weight = weights
            .zip(&above.totals, |weight, total| (Lane::ONE + total / weight.at_least(1.0)).ln());
        let inside: f64 = (0..units).map(|unit| counts.totals[(unit, unit)]).sum();
        let by_cell = |by_group: &Table, of_inside: f64| {
            Table::from_rows(units, units, |a, row| {
                row.iter_mut().zip(&groups).for_each(|(cell, &b)| *cell = by_group[(groups[a], b)]);
                row[a] = of_inside;
            })
        };
        PriorGradient {
            of_total: by_cell(
                &of_total,
                marginal_cost(Lane::splat(units as f64), Lane::splat(inside)).0[0],
            ),
            of_weight: by_cell(&of_weight, (inside / units as f64).ln_1p()),
            added_weights: counts.added_weights(),
            power: counts.power,
        }
    }

    /// What one more unit of total in each cell takes from the log-prior.
    pub(super) fn marginal_costs(&self, totals: &Table) -> Table {
        let mut marginal_costs = self.of_total.clone();
        if let Some(added) = &self.added_weights {
            marginal_costs.add(
                &added.zip(totals, |added, total| slope_of_weight(added, total + Lane::ONE) * -1.0),
            );
        }
        marginal_costs
    }

    /// For each two blocks, about what the prior of this term gains if the second is merged into the
    /// first, and by the reverse.
    pub(super) fn merge_gains(
        &self,
        matrix: &BlockMatrix,
        term: usize,
        merges: &[[usize; 2]],
    ) -> Vec<[f64; 2]> {
        let [totals, rests] = &matrix.terms[term].cells;
        let [of_total, of_weight] = [&self.of_total, &self.of_weight].map(|it| matrix.in_rows(it));
        let held = totals.zip(rests, |total, rest| (total + rest).map(|it| f64::from(it > 1e-6)));
        let by_block = |first: &Table, second: &Table| -> Vec<f64> {
            (0..matrix.blocks()).map(|a| dot(first.row(a), second.row(a))).collect()
        };
        // Each cell that goes takes its weight of 1 with it.
        let (paid, saved) = (by_block(totals, &of_total), by_block(&held, &of_weight));
        let concentration = self
            .added_weights
            .as_ref()
            .map(|added| Concentration::new(matrix, totals, added, &of_weight, &held));
        let of_range = |range: std::ops::Range<usize>| {
            let mut joined = [totals.zero_row(), totals.zero_row()];
            let of_merge = |&[a, b]: &[usize; 2]| {
                let of_concentration =
                    concentration.as_ref().map_or([0.0; 2], |it| it.gains(&mut joined, a, b));
                [(0, a, b), (1, b, a)].map(|(way, kept, gone)| {
                    // The pairs inside the block that goes end up inside the other.
                    let inside =
                        totals[(gone, gone)] * (of_total[(kept, kept)] - of_total[(kept, gone)]);
                    let charged = dot(totals.row(gone), of_total.row(kept)) + inside;
                    self.power
                        * (saved[a].min(saved[b]) + paid[gone] + of_concentration[way] - charged)
                })
            };
            merges[range].iter().map(of_merge).collect::<Vec<_>>()
        };
        map_chunks(merges.len(), of_range).concat()
    }
}

/// The added weights' part in the gain of a merge. The tables are laid out as the block matrix's rows are.
struct Concentration<'g> {
    matrix: &'g BlockMatrix,
    totals: &'g Table,
    added: Table,
    of_weight: &'g Table,
    /// For each block: the log-prior of its cells, less what is charged for their added weights.
    apart: Vec<f64>,
    /// For each block: the gain from the fall in all added weights, whose mean stays the same when its
    /// cells go.
    rescaling: Vec<f64>,
}

impl<'g> Concentration<'g> {
    fn new(
        matrix: &'g BlockMatrix,
        totals: &'g Table,
        added: &Table,
        of_weight: &'g Table,
        held: &Table,
    ) -> Concentration<'g> {
        let (added, blocks) = (matrix.in_rows(added), 0..matrix.blocks());
        let net = |a: usize| {
            of_added_weights([totals.row(a), added.row(a)]) - dot(added.row(a), of_weight.row(a))
        };
        let apart = blocks.clone().map(net).collect();
        // The slope in a cell's weight is that in its total, with the two roles swapped.
        let marginal_costs =
            totals.zip(&added, |total, added| slope_of_weight(total, added + Lane::splat(0.5)));
        let of_scale =
            dot(added.lanes(), of_weight.lanes()) - dot(added.lanes(), marginal_costs.lanes());
        let cells: Vec<f64> = blocks.map(|a| held.values(a).iter().sum()).collect();
        let for_each_cell = of_scale / cells.iter().sum::<f64>();
        let rescaling = cells.iter().map(|cells| cells * for_each_cell).collect();
        Concentration { matrix, totals, added, of_weight, apart, rescaling }
    }

    /// If the merged block takes the place of `a` in the tree, and if it takes that of `b`.
    fn gains(&self, joined: &mut [Vec<Lane>; 2], a: usize, b: usize) -> [f64; 2] {
        for (joined, cells) in joined.iter_mut().zip([self.totals, &self.added]) {
            for ((sum, first), second) in joined.iter_mut().zip(cells.row(a)).zip(cells.row(b)) {
                *sum = *first + *second;
            }
        }
        // The cells between the two end up inside a block, where no weight is added. Both `apart` have them.
        let mut between = 0.0;
        for side in 0..self.matrix.sides {
            let [at_a, at_b] = [a, b].map(|block| self.matrix.at(side, block));
            let [total, added] = [self.totals, &self.added].map(|it| it[(a, at_b)]);
            between += arrangements(Lane::splat(total), Lane::splat(added)).0[0]
                - added * self.of_weight[(a, at_b)];
            [at_a, at_b].into_iter().for_each(|at| scalars_mut(&mut joined[1])[at] = 0.0);
        }
        let gain =
            of_added_weights([&joined[0], &joined[1]]) - self.apart[a] - self.apart[b] + between;
        [(a, b), (b, a)].map(|(kept, gone)| {
            gain + self.rescaling[gone] - dot(&joined[1], self.of_weight.row(kept))
        })
    }
}
