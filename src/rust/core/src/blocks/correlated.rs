//! Layers of correlations. Their labels come from their own likelihood, and their means from the labels.

use super::dependence::{clear, Weights};
use super::{Layers, Request};
use crate::correlations::{search, Correlations, Partition};
use crate::data::Shape;
use crate::infer::em::Step;
use crate::infer::posterior::Draws;
use crate::model::pairs::Memberships;
use crate::model::prior::renumber;
use crate::model::{Estimate, Settings};
use crate::numeric::random_for;
use crate::score::matching;

/// The sweeps between two draws.
const SPACING: usize = 3;

/// By layer. Correlations that scatter more than their samples allow, as those over incomplete samples do,
/// count for that much less. So do matrices whose noise is the same.
pub fn weights(partition: &Partition) -> Vec<Vec<Weights>> {
    let (products, pairs) = partition.residual_products();
    let of_layer = |own: usize| {
        let dispersion = products[(own, own)];
        let with_other = |other: usize| {
            let scale = (dispersion * products[(other, other)]).sqrt().max(1e-9);
            clear(products[(own, other)] / scale, pairs.recip().sqrt())
        };
        let others: f64 = (0..products.nrows()).filter(|&it| it != own).map(with_other).sum();
        let excess = clear((dispersion - 1.0).max(0.0), (2.0 / pairs).sqrt());
        let pair = partition.matrix(own).tail_weight() / (1.0 + excess);
        vec![Weights { pair, layer: 1.0 / (1.0 + others) }]
    };
    (0..products.nrows()).map(of_layer).collect()
}

pub fn fitted(
    layers: &Layers,
    matrices: &[Correlations],
    request: &Request,
    settings: &Settings,
) -> Vec<Estimate> {
    let model = layers.model(false).0;
    let wanted = request.shapes.iter().map(Shape::total).collect::<Vec<_>>();
    let runs = (settings.restarts.unwrap_or(1), settings.seed);
    let found = search(matrices, &wanted, request.most_blocks, runs);
    let finished = |partition: Partition| Estimate {
        bound: partition.log_likelihood(),
        evidence: partition.evidence(),
        tau: partition.memberships().into(),
        // The search ends when no variable moves.
        trace: vec![Step { bound: partition.log_likelihood(), change: 0.0 }; 2],
        ..model.at(Memberships::of_labels([partition.blocks()].into(), partition.labels()))
    };
    found.iter().map(Partition::sorted).map(finished).collect()
}

pub fn partition<'a>(matrices: &[Correlations<'a>], mut labels: Vec<usize>) -> Partition<'a> {
    renumber(&mut labels);
    Partition::new(matrices, labels)
}

pub fn drawn_labels(matrices: &[Correlations], draws: &Draws) -> Vec<Vec<usize>> {
    let (reference, random) = (draws.tau.labels(), &mut random_for(draws.seed, 0));
    let _held = crate::task::Held::new(16.0 * reference.len() as f64 * draws.count as f64);
    let mut chain = partition(matrices, reference.clone());
    let draw = |_| {
        (0..SPACING).for_each(|_| chain.draw(random));
        let numbers = matching(chain.labels(), &reference, &draws.tau.shape, &[]);
        chain.labels().iter().map(|&label| numbers[label]).collect()
    };
    (0..draws.count).map(draw).collect()
}
