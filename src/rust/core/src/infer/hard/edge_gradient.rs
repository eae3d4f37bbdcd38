//! What the nested prior charges for a node's edges, near the present labels.

use super::partition::Partition;
use crate::model::pairs::TOTAL;
use crate::model::prior::{slope_of_weight, BlockMatrix, PriorGradient, Unit};
use crate::numeric::{dot, Lane, Table};

pub struct EdgeGradient {
    pub term: usize,
    /// For one more edge, by sender's and receiver's block.
    pub by_cell: Table,
    /// The part of that which a cell's family sets, and which one node hardly changes.
    /// It is laid out as the block matrix's rows are, like `added_weights`.
    of_family: Table,
    added_weights: Option<Table>,
    power: f64,
}

impl EdgeGradient {
    /// For each term that counts events. Only if `even` can the prior favour cells of one rate.
    pub fn all(partition: &Partition, even: bool) -> Vec<EdgeGradient> {
        let matrix = &partition.matrix;
        let of_term = |(term, gradient): (usize, PriorGradient)| EdgeGradient {
            term,
            power: gradient.power,
            by_cell: gradient.marginal_costs(&matrix.table(term, TOTAL)),
            of_family: matrix.in_rows(&gradient.of_total),
            added_weights: gradient.added_weights.map(|added| matrix.in_rows(&added)),
        };
        partition.gradients(even).into_iter().map(of_term).collect()
    }

    /// What the unit's edges cost when it is taken out of `home` and joins `block`.
    ///
    /// A discount changes with each edge, so it is taken at the middle one of the unit's. At a fixed
    /// marginal cost, any block would seem better than home, and nodes would move for ever. The weights
    /// are held still, which errs a little in favour of staying.
    #[inline(always)]
    pub fn paid(&self, matrix: &BlockMatrix, unit: &Unit, home: usize, block: usize) -> f64 {
        let edges = &unit.rows[self.term][TOTAL];
        let mut of_weights = Lane::ZERO;
        if let Some(added) = &self.added_weights {
            let totals = matrix.terms[self.term].cells[TOTAL].row(block);
            let half = if block == home { -0.5 } else { 0.5 };
            for ((&own, &total), &added) in edges.iter().zip(totals).zip(added.row(block)) {
                of_weights += own * slope_of_weight(added, total + own * half + Lane::splat(0.5));
            }
        }
        self.power * (dot(edges, self.of_family.row(block)) - of_weights.sum())
    }
}
