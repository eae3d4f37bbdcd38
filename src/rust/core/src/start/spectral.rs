//! The leading singular vectors of the centred, degree-regularised observed adjacency matrix.
//!
//! They belong to the eigenvalues of largest absolute value, so that blocks which avoid each other
//! show as clearly as blocks which attract.

use linfa_linalg::eigh::Eigh;
use ndarray::Array2;
use rand::Rng;

use super::kmeans::kmeans;
use crate::network::{Mask, Network};
use crate::numeric::{decreasing_order, dot, random_for, scalars_mut, Lane, Random, Table, LANES};

/// What the data leave unexplained under one block: a matrix that is 0 at missing pairs.
pub trait Residuals: Sync {
    /// Writes the matrix (side 0) or its transpose (side 1) times `right`.
    fn multiply(&self, side: usize, right: &Table, product: &mut Table);
}

impl Residuals for Network {
    fn multiply(&self, side: usize, right: &Table, product: &mut Table) {
        let (density, lists) = (self.density(), &self.sides()[side]);
        let everyone = right.sum_rows(|_| true);
        let opposite = self.opposite(side);
        let not_hidden = right.sum_rows(|node| !self.is_hidden(opposite, node));
        product.update_rows(
            #[inline(always)]
            |node, row| {
                for (lane, cell) in row.iter_mut().enumerate() {
                    let edges = right.gather_lane(lists.edges.of(node), lane);
                    let listed = right.gather_lane(lists.listed.of(node), lane);
                    let observed = match self.mask() {
                        Mask::NonEdgesListed => edges + listed,
                        _ if self.is_hidden(side, node) => {
                            not_hidden[lane]
                                - right.row(node)[lane] * f64::from(!self.is_hidden(opposite, node))
                        }
                        _ => everyone[lane] - right.row(node)[lane] - listed,
                    };
                    *cell = edges - observed * density;
                }
            },
        );
    }
}

/// Coordinates for each node, the most telling first. One embedding serves every K up to its own.
pub struct Embedding(Table);

impl Embedding {
    pub fn new(
        network: &Network,
        residuals: &dyn Residuals,
        blocks: usize,
        seed: u64,
    ) -> Embedding {
        let nodes = network.nodes();
        let rank = blocks.next_multiple_of(LANES).min(nodes);
        let mean_degree = 2.0 * network.edges() / nodes as f64;
        let weights: Vec<f64> =
            (0..nodes).map(|i| 1.0 / (network.degree(i) as f64 + mean_degree + 1e-3)).collect();
        let weigh = |table: &mut Table| {
            table.update_rows(|node, row| {
                row.iter_mut().for_each(|lane| *lane = *lane * weights[node])
            });
        };
        // Subspace iteration on the square of W·R, which is self-adjoint under the product x·y/W.
        let mut basis = Table::from_rows(nodes, rank, |node, row| {
            let mut random = random_for(seed, node);
            row.fill_with(|| (random.random::<f64>() - 0.5) * weights[node].sqrt());
        });
        let (mut half, mut image) = (Table::zeros(nodes, rank), Table::zeros(nodes, rank));
        let mut strengths = orthonormalise(&mut basis, &weights, &mut half);
        // A planted vector starts at 1/√n of the random basis, and must have time to show.
        let least_steps = (0.5 * (nodes as f64).ln()).ceil() as usize;
        let (mut shift, mut previous) = (0.0, 0.0);
        for step in 1..=4 * least_steps {
            residuals.multiply(0, &basis, &mut half);
            weigh(&mut half);
            residuals.multiply(network.opposite(0), &half, &mut image);
            let other_way = network.directed().then(|| {
                let mut product = Table::zeros(nodes, rank);
                residuals.multiply(1, &basis, &mut half);
                weigh(&mut half);
                residuals.multiply(0, &half, &mut product);
                product
            });
            basis.update_rows(|node, row| {
                for (lane, cell) in row.iter_mut().enumerate() {
                    let second =
                        other_way.as_ref().map_or(Lane::ZERO, |table| table.row(node)[lane]);
                    *cell = (image.row(node)[lane] + second) * weights[node] - *cell * shift;
                }
            });
            strengths = orthonormalise(&mut basis, &weights, &mut half);
            strengths.iter_mut().for_each(|strength| *strength += shift);
            // Centring the unwanted eigenvalues on zero damps them twice as fast.
            shift = 0.45 * strengths[rank - 1];
            let wanted: f64 = strengths[..(blocks - 1).max(1)].iter().sum();
            if step >= least_steps && (wanted - previous).abs() <= 0.01 * wanted {
                break;
            }
            previous = wanted;
        }
        Embedding(Table::from_fn(nodes, blocks.min(rank), |node, axis| {
            basis[(node, axis)] * strengths[axis].sqrt()
        }))
    }

    /// Labels from the first axes. With `directions`, nodes are compared by angle alone, which
    /// keeps those of unequal degree together.
    pub fn cluster(&self, blocks: usize, directions: bool, random: &mut Random) -> Vec<usize> {
        let axes = (blocks - usize::from(!directions)).clamp(1, self.0.columns());
        let point = |node: usize, row: &mut [Lane]| {
            scalars_mut(row)[..axes].copy_from_slice(&self.0.values(node)[..axes]);
            if directions {
                let scale = 1.0 / dot(row, row).sqrt().max(1e-100);
                row.iter_mut().for_each(|lane| *lane = *lane * scale);
            }
        };
        kmeans(self.0.rows(), axes, point, blocks, random)
    }
}

/// Rotates the columns to be orthonormal under the product x·y/weight, longest first, and returns
/// their lengths. Columns that depend on the others become zero.
fn orthonormalise(basis: &mut Table, weights: &[f64], scratch: &mut Table) -> Vec<f64> {
    let rank = basis.columns();
    scratch.update_rows(|node, row| {
        let scale = 1.0 / weights[node];
        row.iter_mut().zip(basis.row(node)).for_each(|(scaled, lane)| *scaled = *lane * scale);
    });
    let gram = basis.cross_product(scratch);
    let Ok((squares, axes)) = Array2::from_shape_fn((rank, rank), |cell| gram[cell]).eigh() else {
        return vec![0.0; rank];
    };
    let order = decreasing_order(&squares.to_vec());
    let lengths: Vec<f64> = order.iter().map(|&axis| squares[axis].max(0.0).sqrt()).collect();
    let rotation = Table::from_fn(rank, rank, |i, j| {
        if lengths[j] > 1e-6 * lengths[0] + 1e-12 {
            axes[(i, order[j])] / lengths[j]
        } else {
            0.0
        }
    });
    basis.product_into(&rotation, scratch);
    std::mem::swap(basis, scratch);
    lengths
}
