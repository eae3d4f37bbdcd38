//! The prior of missSBM's model, under which each pair of blocks has a rate of its own.

use std::f64::consts::PI;

use libm::lgamma;

use super::{overall_mean, Bernoulli};
use crate::data::{Network, Shape};
use crate::numeric::{binomial, log_mixture, Table};

/// Networks sparser than this are sparse, and those twice as dense are not.
const SPARSE: f64 = 0.01;

/// A mean for each of K² block pairs costs so much that small communities, though clear, would be
/// merged. So the prior also allows one mean for all pairs of different blocks. That option has this
/// handicap on the log scale, which keeps it from mattering below about a dozen blocks.
const ONE_MEAN_HANDICAP: f64 = 300.0;

/// The prior is Jeffreys'. But that puts almost no weight near a small density, and so
/// overcharges every ordinary pair of blocks in a sparse network, while a prior centred on the
/// density would overcharge the dense blocks. Sparse networks get an even mixture of the two.
fn occam_factor(edges: f64, non_edges: f64, density: f64) -> f64 {
    let (yes, no) = (edges.max(0.0), non_edges.max(0.0));
    // The integral under a Beta prior of ½ and `failures`, but for the factor in `of_edges`.
    let ratio = |x: f64, step: f64| lgamma(x) - lgamma(x + step);
    let under = |failures: f64| ratio(no + failures, yes + 0.5) - ratio(failures, 0.5);
    let of_edges = if yes > 0.0 { lgamma(yes + 0.5) - 0.5 * PI.ln() } else { 0.0 };
    let weight = 0.5 * (2.0 - density / SPARSE).clamp(0.0, 1.0);
    let mut integrated = under(0.5);
    if weight > 0.0 {
        integrated = log_mixture(integrated, under(0.5 / density.max(1e-12) - 0.5), weight);
    }
    binomial(yes, no, yes / (yes + no).max(1e-300)) - integrated - of_edges
}

/// The sum of the Occam factors of all block pairs, from their edges and non-edges.
pub fn flat_occam_factor(network: &Network, shape: &Shape, [totals, rests]: [&Table; 2]) -> f64 {
    let overall = overall_mean::<Bernoulli>(totals, rests);
    let (mut within, mut between, mut pooled) = (0.0, 0.0, [0.0; 2]);
    for (a, b) in network.block_pairs(shape) {
        let (total, rest, share) = (totals[(a, b)], rests[(a, b)], network.pair_weight());
        if a == b {
            within += occam_factor(share * total, share * rest, overall);
        } else {
            between += occam_factor(total, rest, overall);
            pooled = [pooled[0] + total, pooled[1] + rest];
        }
    }
    if between < ONE_MEAN_HANDICAP || network.is_two_mode() {
        return within + between;
    }
    let best = |total: f64, rest: f64| {
        binomial(total.max(0.0), rest.max(0.0), total / (total + rest).max(1e-300))
    };
    let apart = network.block_pairs(shape).filter(|(a, b)| a != b);
    let loss =
        apart.map(|cell| best(totals[cell], rests[cell])).sum::<f64>() - best(pooled[0], pooled[1]);
    within + between.min(ONE_MEAN_HANDICAP + loss + occam_factor(pooled[0], pooled[1], overall))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::binomial;
    use crate::testing::{assert_near, Dense};

    /// The logarithm of the Beta function.
    fn log_beta(a: f64, b: f64) -> f64 {
        libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b)
    }

    #[test]
    fn many_blocks_pay_for_one_mean_between_them_if_that_is_cheaper() {
        let network = Dense::planted(4, false, &[&[0.5]], |_, _, _| 1.0, 1).network();
        let jeffreys = |yes: f64, no: f64| {
            binomial(yes, no, yes / (yes + no)) - log_beta(yes + 0.5, no + 0.5) + log_beta(0.5, 0.5)
        };
        let penalty = |edges: &(dyn Fn(usize, usize) -> f64 + Sync)| {
            let counts =
                [Table::from_fn(30, 30, edges), Table::from_fn(30, 30, |a, b| 400.0 - edges(a, b))];
            flat_occam_factor(&network, &[counts[0].rows()].into(), [&counts[0], &counts[1]])
        };
        // 30 blocks make 435 pairs of different blocks.
        let within = 30.0 * jeffreys(100.0, 100.0);
        let pooled = ONE_MEAN_HANDICAP + jeffreys(435.0 * 40.0, 435.0 * 360.0);
        assert_near(penalty(&|a, b| if a == b { 200.0 } else { 40.0 }), within + pooled, 1e-6);
        // These means differ so much that one for all would lose more than it saves.
        let varied = |a: usize, b: usize| if (a + b) % 2 == 0 { 200.0 } else { 40.0 };
        let apart = 210.0 * jeffreys(200.0, 200.0) + 225.0 * jeffreys(40.0, 360.0);
        assert_near(penalty(&varied), within + apart, 1e-6);
    }
}
