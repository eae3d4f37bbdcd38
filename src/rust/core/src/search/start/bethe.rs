//! The axes of the Bethe Hessian, which show blocks down to the detection limit and also count them
//! (Saade, Krzakala and Zdeborová 2014).
//!
//! With R the centred adjacency matrix and D the degrees, it is H(r) = (r² − 1)·I − r·R + D. Noise
//! leaves it positive when r² is the mean number of further edges at the end of an edge. Each block
//! after the first adds a negative eigenvalue: at r > 0 if blocks attract, and at r < 0 if they repel.

use linfa_linalg::eigh::Eigh;
use ndarray::Array2;
use rand::Rng;

use super::spectral::{Embedding, TOLERANCE};
use crate::model::pairs::{Centred, Statistics};
use crate::numeric::{decreasing_order, orthonormalise, random_for, Table};

/// Steps between two orthonormalisations.
const STEPS: usize = 6;

/// An embedding on `rank` axes, and how many of those have a negative eigenvalue.
pub fn bethe_embedding(statistics: &Statistics, rank: usize, seed: u64) -> (Embedding, usize) {
    let (network, nodes) = (statistics.network, statistics.network.nodes());
    let degree =
        |node| (0..network.sides().len()).map(|side| statistics.strength(side, node)).sum();
    let degrees: Vec<f64> = (0..nodes).map(degree).collect();
    let further = |end: usize| {
        let degrees = degrees[network.relation.nodes(end)].iter();
        (degrees.clone().map(|d| d * d).sum::<f64>() / degrees.sum::<f64>() - 1.0).max(1.0)
    };
    let radius = (further(0) * further(1)).powf(0.25);
    let mut centred = Centred::new([statistics.clone()]);
    let mut spare = Table::zeros(nodes, rank);
    let mut multiply = |right: &mut Table, product: &mut Table| {
        centred.multiply(0, right, product);
        if network.directed() {
            centred.multiply(1, right, &mut spare);
            product.add(&spare);
        }
    };
    let mut basis = Table::from_rows(nodes, rank, |node, row| {
        let mut random = random_for(seed, node);
        row.fill_with(|| random.random::<f64>() - 0.5);
    });
    let (mut earlier, mut image) = (Table::zeros(nodes, rank), Table::zeros(nodes, rank));
    let (ones, mut axes, mut previous) = (vec![1.0; nodes], Vec::new(), 0.0);
    // Sums over walks that never turn back grow fastest along the wanted axes. One that is barely
    // above the noise needs a number of steps that grows as log n.
    for _ in 0..(1.5 * (nodes as f64).ln()) as usize {
        for _ in 0..STEPS {
            multiply(&mut basis, &mut image);
            earlier.update_rows(|node, row| {
                for (cell, image) in row.iter_mut().zip(image.row(node)) {
                    *cell = *image - *cell * (degrees[node] - 1.0);
                }
            });
            std::mem::swap(&mut basis, &mut earlier);
        }
        earlier = earlier.product(&orthonormalise(&mut basis, &ones, &mut image).1);
        multiply(&mut basis, &mut image);
        let linked = basis.cross_product(&image);
        image.update_rows(|node, row| {
            let diagonal = radius * radius - 1.0 + degrees[node];
            row.iter_mut().zip(basis.row(node)).for_each(|(cell, lane)| *cell = *lane * diagonal);
        });
        // With two modes, the axes at −r are those at r with one mode's signs changed.
        let signs = &[radius, -radius][..2 - usize::from(network.is_two_mode())];
        axes = least_axes(&basis.cross_product(&image), &linked, signs);
        let negative: f64 = axes.iter().map(|axis| axis.0.min(0.0)).sum();
        if (negative - previous).abs() < -TOLERANCE * negative {
            break;
        }
        previous = negative;
    }
    let rotation = Table::from_fn(rank, axes.len().min(rank), |i, axis| axes[axis].1[i]);
    let negative = axes.iter().filter(|axis| axis.0 < 0.0).count();
    (Embedding::of_points(basis.product(&rotation), network.sets().clone()), negative)
}

/// The eigenvalues and vectors of `diagonal` − r·`linked` for each r, the least first. Those of a
/// column that was dropped from the basis are left out.
fn least_axes(diagonal: &Table, linked: &Table, radii: &[f64]) -> Vec<(f64, Vec<f64>)> {
    let (rank, mut axes) = (diagonal.rows(), Vec::new());
    for radius in radii {
        let hessian = Array2::from_shape_fn((rank, rank), |(i, j)| match diagonal[(i, i)] {
            0.0 if i == j => 1e6,
            _ => diagonal[(i, j)] - radius * linked[(i, j)],
        });
        if let Ok((values, vectors)) = hessian.eigh() {
            axes.extend(
                values.iter().zip(vectors.columns()).map(|(&value, v)| (value, v.to_vec())),
            );
        }
    }
    let order = decreasing_order(&axes.iter().map(|axis| -axis.0).collect::<Vec<_>>());
    order.into_iter().map(|index| axes[index].clone()).collect()
}
