//! The leading singular vectors of the centred, degree-regularised observed adjacency matrix.
//!
//! They belong to the eigenvalues of largest absolute value, so that blocks which avoid each other
//! show as clearly as blocks which attract.

use std::ops::Range;

use rand::Rng;

use super::kmeans::kmeans;
use crate::data::{Network, Shape};
use crate::model::pairs::{Memberships, Statistics};
use crate::model::Model;
use crate::numeric::{dot, orthonormalise, random_for, scalars_mut, Lane, Random, Table, LANES};

/// The iteration ends when the wanted eigenvalues change by less than this share.
pub const TOLERANCE: f64 = 0.01;

/// A vector is clear when it outweighs the noise in it by this factor.
const CLEAR: f64 = 10.0;

/// An axis stands out from another if it is this many times as strong.
const STANDS_OUT: f64 = 1.3;

/// Subtracting this share of the least eigenvalue centres the unwanted ones on zero, which damps
/// them twice as fast.
const SHIFT: f64 = 0.45;

/// One over each node's strength plus the mean, which keeps hubs from taking the vectors over.
fn node_weights(terms: &[&Statistics]) -> Vec<f64> {
    let network = terms[0].network;
    let signed =
        terms[0].all_values(0).is_some_and(|values| values.iter().any(|&value| value < 0.0));
    let strength = |node: usize| match signed {
        true => network.degree(node) as f64,
        false => {
            let on_side = |side: usize| terms.iter().map(move |term| term.strength(side, node));
            (0..network.sides().len()).flat_map(on_side).sum()
        }
    };
    let relation = &network.relation;
    let strengths =
        relation.by_individual((0..network.nodes()).map(strength).collect(), |a, b| a + b);
    let of_set = |nodes: Range<usize>| {
        let strengths = &strengths[nodes];
        let mean = strengths.iter().sum::<f64>() / strengths.len() as f64;
        let floor = if mean > 0.0 { 1e-3 * mean.min(1.0) } else { 1.0 };
        strengths.iter().map(move |strength| 1.0 / (strength + mean + floor))
    };
    let weights = Vec::from_iter(relation.individuals().ranges().flat_map(of_set));
    (0..network.nodes()).map(|node| weights[relation.individual(node)]).collect()
}

/// Coordinates for each node, the most telling first. One embedding serves every K up to its own.
pub struct Embedding {
    points: Table,
    /// The squared singular value of each axis.
    strengths: Vec<f64>,
    sets: Shape,
}

impl Embedding {
    /// From the sum of the residuals of these terms of the model.
    pub fn new(model: &Model, terms: &[usize], blocks: usize, seed: u64) -> Embedding {
        let (network, nodes, mut residuals) =
            (model.network, model.network.nodes(), model.residuals(terms));
        let rank = blocks.next_multiple_of(LANES).min(nodes);
        let weights =
            node_weights(&terms.iter().map(|&term| &model.terms[term]).collect::<Vec<_>>());
        let weigh = |table: &mut Table| {
            table.update_rows(|node, row| {
                row.iter_mut().for_each(|lane| *lane = *lane * weights[node])
            });
        };
        // With just two modes, the nodes before the columns take their coordinates from those.
        let rows = if network.sets().sets().len() == 2 && network.is_two_mode() {
            network.relation.nodes(1).start
        } else {
            0
        };
        // Subspace iteration on the square of W·R, which is self-adjoint under the product x·y/W.
        let mut basis = Table::from_rows(nodes, rank, |node, row| {
            let mut random = random_for(seed, network.relation.individual(node));
            // With two modes the square never leaves the one that it starts in.
            if node >= rows {
                row.fill_with(|| (random.random::<f64>() - 0.5) * weights[node].sqrt());
            }
        });
        let (mut half, mut image) = (Table::zeros(nodes, rank), Table::zeros(nodes, rank));
        let mut strengths = orthonormalise(&mut basis, &weights, &mut half).0;
        // A planted vector starts at 1/√n of the random basis, and must have time to show.
        let least_steps = (0.5 * (nodes as f64).ln()).ceil() as usize;
        let (mut shift, mut previous) = (0.0, 0.0);
        for step in 1..=4 * least_steps {
            residuals.multiply(0, &mut basis, &mut half);
            weigh(&mut half);
            residuals.multiply(network.opposite(0), &mut half, &mut image);
            let other_way = network.directed().then(|| {
                let mut product = Table::zeros(nodes, rank);
                residuals.multiply(1, &mut basis, &mut half);
                weigh(&mut half);
                residuals.multiply(0, &mut half, &mut product);
                product
            });
            basis.update_rows(|node, row| {
                for (lane, cell) in row.iter_mut().enumerate() {
                    let second =
                        other_way.as_ref().map_or(Lane::ZERO, |table| table.row(node)[lane]);
                    *cell = (image.row(node)[lane] + second) * weights[node] - *cell * shift;
                }
            });
            strengths = orthonormalise(&mut basis, &weights, &mut half).0;
            strengths.iter_mut().for_each(|strength| *strength += shift);
            shift = SHIFT * strengths[rank - 1];
            let wanted: f64 = strengths[..(blocks - 1).max(1)].iter().sum();
            let settled = step >= least_steps && (wanted - previous).abs() <= TOLERANCE * wanted;
            // Past a wide gap, the wanted vectors have already outgrown the noise in the start.
            let gap = if (2..rank).contains(&blocks) {
                strengths[blocks - 2] / strengths[blocks - 1]
            } else {
                1.0
            };
            if settled || step >= 2 && gap.powi(step as i32) > CLEAR * (nodes as f64).sqrt() {
                break;
            }
            previous = wanted;
        }
        if rows > 0 {
            residuals.multiply(0, &mut basis, &mut half);
            weigh(&mut half);
        }
        let points = Table::from_fn(nodes, blocks.min(rank), |node, axis| match node < rows {
            true => half[(node, axis)],
            false => basis[(node, axis)] * strengths[axis].sqrt(),
        });
        Embedding { points, strengths, sets: network.sets().clone() }
    }

    pub fn of_points(points: Table, sets: Shape) -> Embedding {
        Embedding { strengths: vec![1.0; points.columns()], points, sets }
    }

    /// The share of its observed pairs that each node has as edges, over its site's; and the mean of its partners' shares. Unlike
    /// singular vectors, these mean the same in parts of a network that share no pairs.
    pub fn of_degrees(network: &Network) -> Embedding {
        let (site, mut sums) = (
            |node| network.relation.site_of(node).unwrap_or(0),
            vec![[1.0; 2]; network.relation.site_count()],
        );
        let counts = |node: usize| {
            [network.sides()[0].edges.of(node).len(), network.observed_degree(0, node)]
        };
        for node in 0..network.nodes() {
            sums[site(node)].iter_mut().zip(counts(node)).for_each(|(sum, own)| *sum += own as f64);
        }
        let share = |node: usize| {
            let ([edges, pairs], all) = (counts(node), sums[site(node)]);
            edges as f64 / pairs.max(1) as f64 * all[1] / all[0]
        };
        let points = Table::from_rows(network.nodes(), 2, |node, row| {
            let partners = network.sides()[0].edges.of(node);
            row[0] = share(node);
            row[1] = partners.iter().map(|&it| share(it as usize)).sum::<f64>()
                / partners.len().max(1) as f64;
        });
        Embedding::of_points(points, network.sets().clone())
    }

    /// Whether some axis stands out from the last.
    pub fn is_clear(&self) -> bool {
        self.strengths[0] > STANDS_OUT * self.strengths[self.strengths.len() - 1]
    }

    /// The number of blocks that the axes suggest: one more than those that stand out from the last.
    /// If none does, all of them may be signal.
    pub fn suggested_blocks(&self) -> usize {
        let least = STANDS_OUT * self.strengths[self.strengths.len() - 1];
        match self.strengths.iter().filter(|&&strength| strength > least).count() {
            0 => self.strengths.len(),
            clear => clear + 1,
        }
    }

    /// Labels from the first axes. With `directions`, nodes are compared by angle alone, which
    /// keeps those of unequal degree together.
    pub fn cluster(&self, shape: &Shape, directions: bool, random: &mut Random) -> Memberships {
        let of_set = |set: usize| {
            let (nodes, blocks) = (self.sets.range(set), shape.range(set));
            let axes = (blocks.len() - usize::from(!directions)).clamp(1, self.points.columns());
            let point = |node: usize, row: &mut [Lane]| {
                let own = &self.points.values(nodes.start + node)[..axes];
                scalars_mut(row)[..axes].copy_from_slice(own);
                if directions {
                    let scale = 1.0 / dot(row, row).sqrt().max(1e-100);
                    row.iter_mut().for_each(|lane| *lane = *lane * scale);
                }
            };
            let found = match blocks.len() {
                1 => vec![0; nodes.len()],
                clusters => kmeans(nodes.len(), axes, point, clusters, random),
            };
            found.into_iter().map(move |label| blocks.start + label)
        };
        Memberships::of_labels(shape.clone(), &shape.sets().flat_map(of_set).collect::<Vec<_>>())
    }
}
