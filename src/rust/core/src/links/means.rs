//! The blocks' means under one draw of the labels.

use crate::model::law::Law;
use crate::model::prior::{Counts, Tree};
use crate::numeric::Table;

/// A block with this many pairs inside counts for a half in their common mean, which is worth at most
/// the second number of pairs.
const FEW_PAIRS: f64 = 5.0;
const MOST_WORTH: f64 = 20.0;

/// Their posterior means, by sender's block and then receiver's.
pub fn drawn_means<L: Law>(law: &L, counts: &Counts, tree: &Tree) -> Table {
    let [totals, pairs] = tree.shrunk_cells(counts.clone(), L::BINARY);
    let sum = |table: &Table| table.lanes().iter().map(|lane| lane.sum()).sum::<f64>() + 0.5;
    let overall = sum(&totals) / (sum(&pairs) + 0.5);
    let mut means = Table::from_fn(totals.rows(), totals.rows(), |a, b| {
        if counts.pairs[(a, b)] > 1e-6 {
            totals[(a, b)] / pairs[(a, b)].max(1e-300)
        } else {
            overall
        }
    });
    pool_inside(law, counts, &mut means);
    means.zip(&means, |mean, _| law.allowed(mean.at_least(1e-12)))
}

/// Draws the means inside the blocks together, by as much as chance explains of their spread. The
/// nested prior leaves them free, and a block of a few nodes then predicts its own pairs badly.
fn pool_inside(law: &impl Law, Counts { totals, pairs, .. }: &Counts, means: &mut Table) {
    let cells =
        (0..means.rows()).map(|at| (totals[(at, at)], pairs[(at, at)])).filter(|it| it.1 > 1e-6);
    let average = |of: &dyn Fn(f64, f64) -> f64| {
        let weighted = cells
            .clone()
            .map(|(total, pairs)| (pairs / (pairs + FEW_PAIRS), of(total / pairs, pairs)));
        let (weight, sum) =
            weighted.fold((1e-300, 0.0), |sums, it| (sums.0 + it.0, sums.1 + it.0 * it.1));
        sum / weight
    };
    let mean = average(&|mean, _| mean).max(1e-12);
    let variance = law.variance_at(mean).max(1e-12);
    let spread = average(&|own, pairs| (own - mean).powi(2) - law.variance_at(own) / pairs);
    let worth = variance / spread.max(variance / MOST_WORTH);
    for at in (0..means.rows()).filter(|_| cells.clone().count() > 2) {
        means[(at, at)] = (totals[(at, at)] + worth * mean) / (pairs[(at, at)] + worth);
    }
}
