//! Merging blocks whose memberships may be soft.

use crate::data::Shape;
use crate::infer::em::State;
use crate::model::labels::proportions::merging_gain;
use crate::model::law::{raised, AnyLaw};
use crate::model::pairs::Memberships;
use crate::model::prior::BlockMatrix;
use crate::numeric::{binomial, map_chunks, Table};

/// Every merge within a set, the cheapest first, with how far the bound falls before any node moves, entropy apart.
pub fn merge_losses(state: &State, laws: &[&dyn AnyLaw]) -> Vec<(f64, [usize; 2])> {
    let (sizes, tallies) = (state.sizes(), state.tallies());
    let powers = tallies.iter().map(|tally| tally.statistics().composite.power);
    let scorers = laws.iter().zip(powers).map(|(law, power)| raised(law.profile(), power));
    let matrix = BlockMatrix::of_tallies(tallies, scorers.collect(), sizes, state.shape());
    let mut merges = matrix.merge_gains(matrix.all_merges());
    for (gain, [a, b]) in &mut merges {
        let [a, b] = [sizes[*a], sizes[*b]].map(|size| size.max(0.0));
        // The bound has the proportions at their best, where the block matrix integrates them out.
        *gain = merging_gain(a, b) + binomial(a, b, a / (a + b).max(1e-300)) - *gain;
    }
    merges.sort_by(|x, y| x.0.total_cmp(&y.0));
    merges
}

/// The memberships once each block has gone into the one that `kept` gives for it.
pub fn merged(tau: &Memberships, kept: &[usize]) -> Memberships {
    let stays = |block: &usize| kept[*block] == *block;
    let into: Vec<usize> = kept.iter().map(|&block| (0..block).filter(stays).count()).collect();
    tau.regrouped(tau.shape.map(|set, _| tau.shape.range(set).filter(stays).count()), &into)
}

/// The same for one merge.
pub fn with_merge(tau: &Memberships, [a, b]: [usize; 2]) -> Memberships {
    merged(tau, &(0..tau.blocks()).map(|it| if it == b { a } else { it }).collect::<Vec<_>>())
}

/// What the memberships' entropy loses by a merge.
pub fn entropy_loss(tau: &Table, [a, b]: [usize; 2]) -> f64 {
    let of_node = |node: usize| match (tau[(node, a)], tau[(node, b)]) {
        (a, b) if a > 0.0 && b > 0.0 => -binomial(a, b, a / (a + b)),
        _ => 0.0,
    };
    map_chunks(tau.rows(), |nodes| nodes.map(of_node).sum::<f64>()).iter().sum()
}

/// The same memberships among blocks of a larger shape, whose further ones are empty.
pub fn padded(tau: &Memberships, shape: &Shape) -> Memberships {
    let place = |block: usize| {
        let set = tau.shape.set_of(block);
        block - tau.shape.range(set).start + shape.range(set).start
    };
    tau.regrouped(shape.clone(), &(0..tau.blocks()).map(place).collect::<Vec<_>>())
}
