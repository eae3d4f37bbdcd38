//! What the factors leave at the nodes most like a pair's ends (Bell and Koren's neighbourhoods).
//!
//! Two species that rise and fall together would need a factor of their own, which few cells could pay for.

use std::borrow::Cow;

use ndarray::{Array2, ArrayView2, Axis};

use super::ValueModel;
use crate::data::Network;

/// Two nodes are alike by the square of what their correlation has above this.
const LEAST_CORRELATION: f64 = 0.5;

/// Every two nodes of an end are compared, so it may have no more than this.
const MOST_NODES: usize = 3000;

/// For each cell, the mean residual in its row among the columns like its own.
fn of_columns([completed, residuals, seen]: [ArrayView2<f64>; 3]) -> Array2<f64> {
    crate::task::checkpoint();
    let spreads = completed.std_axis(Axis(0), 0.0) + 1e-12;
    let standard = (&completed - completed.mean_axis(Axis(0)).expect("rows")) / &spreads;
    let correlations = standard.t().dot(&standard) / completed.nrows() as f64;
    let mut weights = correlations.mapv(|it| (it - LEAST_CORRELATION).max(0.0).powi(2));
    weights.diag_mut().fill(0.0);
    // The constant shrinks a mean that rests on faint likenesses.
    (&residuals / &spreads).dot(&weights) / (seen.dot(&weights) + 0.02) * &spreads
}

/// From these `cells`, which hold places in the range: the table by like senders and that by like receivers, row after row. One is
/// empty if it would cost too much.
pub fn neighbours(model: &ValueModel, cells: &Network) -> [Cow<'static, [f64]>; 2] {
    let [senders, receivers] = [0, 1].map(|end| cells.relation.nodes(end));
    if super::is_sparse(cells) {
        return Default::default();
    }
    let shape = (senders.len(), receivers.len());
    let fitted =
        Array2::from_shape_fn(shape, |(i, j)| model.place(senders.start + i, receivers.start + j));
    let (mut completed, mut seen) = (fitted.clone(), Array2::zeros(shape));
    for from in senders {
        for (to, value) in cells.edges_of(0, from) {
            let cell = cells.relation.cell(from, to);
            (completed[cell], seen[cell]) = (value, 1.0);
        }
    }
    let all = [&completed, &(&completed - &fitted), &seen];
    let by_senders =
        (shape.0 <= MOST_NODES).then(|| of_columns(all.map(|it| it.t())).reversed_axes());
    let by_receivers = (shape.1 <= MOST_NODES).then(|| of_columns(all.map(|it| it.view())));
    [by_senders, by_receivers].map(|it| it.into_iter().flatten().collect())
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn a_column_borrows_only_from_those_that_go_with_it_and_at_its_own_scale() {
        // The second column is ten times the first, and the third is orthogonal to both.
        let completed = array![[1., 10., 1.], [-1., -10., 1.], [1., 10., -1.], [-1., -10., -1.]];
        let residuals = array![[0., 2., 5.], [0.3, 0., 5.], [0., 0., 5.], [0.1, -4., 5.]];
        let seen = residuals.mapv(|it| f64::from(it != 0.0));
        let found = of_columns([completed.view(), residuals.view(), seen.view()]);
        let expected = array![[0.2, 0., 0.], [0., 3., 0.], [0., 0., 0.], [-0.4, 1., 0.]];
        found.iter().zip(expected).for_each(|(&a, b)| assert_near(a, b * 0.25 / 0.27, 1e-9));
    }
}
