//! An orthonormal basis for the columns of a table.

use linfa_linalg::eigh::Eigh;
use ndarray::Array2;

use super::{decreasing_order, Table};

/// Rotates the columns to be orthonormal under the product x·y/weight, longest first, and returns
/// their lengths and the rotation. Columns that depend on the others become zero.
pub fn orthonormalise(
    basis: &mut Table,
    weights: &[f64],
    scratch: &mut Table,
) -> (Vec<f64>, Table) {
    let rank = basis.columns();
    scratch.update_rows(|node, row| {
        let scale = 1.0 / weights[node];
        row.iter_mut().zip(basis.row(node)).for_each(|(scaled, lane)| *scaled = *lane * scale);
    });
    let gram = basis.cross_product(scratch);
    let Ok((squares, axes)) = Array2::from_shape_fn((rank, rank), |cell| gram[cell]).eigh() else {
        return (vec![0.0; rank], Table::zeros(rank, rank));
    };
    let order = decreasing_order(&squares.to_vec());
    let lengths: Vec<f64> = order.iter().map(|&axis| squares[axis].max(0.0).sqrt()).collect();
    let scale =
        |length: f64| if length > 1e-6 * lengths[0] + 1e-12 { length } else { f64::INFINITY };
    let rotation = Table::from_fn(rank, rank, |i, j| axes[(i, order[j])] / scale(lengths[j]));
    basis.product_into(&rotation, scratch);
    std::mem::swap(basis, scratch);
    (lengths, rotation)
}
