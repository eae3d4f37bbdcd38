//! The leading singular vectors of the centred adjacency matrix, as features of a pair.
//!
//! In a dense network they follow gradients that blocks can only cut into steps.

use ndarray::Array2;
use rand::Rng;

use crate::data::Network;
use crate::limits::{MOST_RANK, MOST_VISITED_PAIRS, ROUGH_STEPS};
use crate::model::pairs::{Centred, Statistics};
use crate::numeric::{dot, from_rows, orthonormalise, random_for, Table, LANES};
use crate::ranking::Bilinear;

/// The matrix is rebuilt with the rank over each of these, for a feature each.
pub const DIVISORS: [usize; 4] = [16, 4, 2, 1];

/// A node needs a few links for each factor, so a sparse network has none.
pub fn rank_of(network: &Network) -> usize {
    let affordable = MOST_VISITED_PAIRS.min(network.edges() / network.pair_weight() / 4.0);
    (affordable as usize / network.nodes()).min(MOST_RANK) / LANES * LANES
}

/// By subspace iteration. The last vectors need not converge, since only the space that they span counts.
pub fn factors(network: &Network, rank: usize, seed: u64) -> Option<Bilinear> {
    let (nodes, presences) = (network.nodes(), (rank > 0).then(|| network.presences())?);
    let mut matrix = Centred::new([Statistics::new(&presences, true, true)]);
    let mut receivers = Table::from_rows(nodes, rank, |node, row| {
        let (mut random, receives) =
            (random_for(seed, node), network.relation.nodes(1).contains(&node));
        row.fill_with(|| f64::from(receives) * (random.random::<f64>() - 0.5));
    });
    let (mut senders, ones) = (receivers.clone(), vec![1.0; nodes]);
    matrix.multiply(0, &mut receivers, &mut senders);
    for _ in 0..ROUGH_STEPS {
        matrix.multiply(network.opposite(0), &mut senders, &mut receivers);
        orthonormalise(&mut receivers, &ones, &mut senders);
        matrix.multiply(0, &mut receivers, &mut senders);
    }
    Some(Bilinear { senders, receivers })
}

/// A row for each pair, which is empty without factors. The network's density is too low by `thinning`.
pub fn features(
    factors: Option<&Bilinear>,
    network: &Network,
    pairs: &[(u32, u32)],
    thinning: f64,
) -> Array2<f64> {
    from_rows((pairs.len(), factors.map_or(0, |_| DIVISORS.len())), |at, row| {
        let Some(Bilinear { senders, receivers }) = factors else { return };
        let (from, to) = (pairs[at].0 as usize, pairs[at].1 as usize);
        row.extend(DIVISORS.map(|divisor| {
            let lanes = senders.width().div_ceil(divisor);
            let one_way = |from, to| dot(&senders.row(from)[..lanes], receivers.row(to));
            let back = if network.directed() { one_way(from, to) } else { one_way(to, from) };
            2.0 * (one_way(from, to) + back) / thinning
        }))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_near, Dense};

    #[test]
    fn a_matrix_of_low_rank_is_rebuilt_but_for_its_diagonal() {
        for directed in [false, true] {
            let rates: [&[f64]; 3] =
                [&[0., 1., 0.], &[f64::from(!directed), 0., 1.], &[0., 1., 0.]];
            let dense = Dense::planted(300, directed, &rates, |_, _, _| 1.0, 1);
            let network = dense.network();
            let pairs = Vec::from_iter(dense.pairs().iter().map(|it| (it.0 as u32, it.1 as u32)));
            let rebuilt = features(factors(&network, LANES, 1).as_ref(), &network, &pairs, 1.0);
            for (row, (i, j)) in rebuilt.rows().into_iter().zip(dense.pairs()) {
                let centred = f64::from(dense.cells[i][j].unwrap()) - network.density();
                assert_near(row[3] / 4.0, centred, 0.05);
            }
        }
    }
}
