//! The prior of the share of its edges that a node sends, for effects that multiply.

use libm::lgamma;

use super::effect_prior::NodeData;
use crate::infer::em::{softmax, NEGLIGIBLE};
use crate::numeric::{map_chunks, vectorised, Lane, LANES};

/// The weights that are tried for a Beta law on the share. The last is all but certain.
const WEIGHTS: [f64; 6] = [3.0, 10.0, 30.0, 100.0, 400.0, 1e5];

/// The numbers of classes that are tried. They are learnt in this many steps, from this many nodes.
const CLASSES: [usize; 3] = [2, 3, 5];
const ITERATIONS: usize = 12;
const SAMPLED_NODES: usize = 5000;

/// A node's edges on each side, and the share of them that it would send with one effect for both.
#[derive(Clone, Copy)]
struct Division {
    sent: f64,
    received: f64,
    share: f64,
}

fn under_beta(nodes: &[Division], weight: f64) -> f64 {
    let log_beta = |a: f64, b: f64| lgamma(a) + lgamma(b) - lgamma(a + b);
    let of_node = |&Division { sent, received, share }: &Division| {
        let (a, b) = (weight * share, weight * (1.0 - share));
        log_beta(sent + a, received + b)
            - log_beta(a, b)
            - sent * share.ln()
            - received * (-share).ln_1p()
    };
    map_chunks(nodes.len(), |range| nodes[range].iter().map(of_node).sum::<f64>()).iter().sum()
}

/// Classes of nodes, each of which adds its own shift to the log-odds of sending.
#[derive(Clone, Copy)]
struct Classes {
    log_weights: Lane,
    shifts: Lane,
}

impl Classes {
    /// What these nodes gain, and the classes after one step of EM on them.
    fn step(self, nodes: &[Division]) -> (f64, Classes) {
        let (mut gain, mut chances) = (0.0, [Lane::ZERO]);
        let [mut members, mut slope, mut curvature] = [Lane::ZERO; 3];
        vectorised(
            #[inline(always)]
            || {
                let factors = self.shifts.exp();
                for &Division { sent, received, share } in nodes {
                    let edges = sent + received;
                    let scale = factors * share + Lane::splat(1.0 - share);
                    let scores = self.log_weights + self.shifts * sent - scale.ln() * edges;
                    gain += softmax(&[scores], NEGLIGIBLE, &mut chances).0;
                    let shifted = factors * share / scale;
                    members += chances[0];
                    slope += chances[0] * (Lane::splat(sent) - shifted * edges);
                    curvature += chances[0] * shifted * (Lane::ONE - shifted) * edges;
                }
            },
        );
        let log_weight =
            |count: f64| if count > 0.0 { (count / nodes.len() as f64).ln() } else { -1e200 };
        let step = (slope / (curvature + Lane::ONE)).at_least(-1.0).at_most(1.0);
        (gain, Classes { log_weights: members.map(log_weight), shifts: self.shifts + step })
    }
}

fn under_classes(nodes: &[Division], count: usize) -> f64 {
    let sample: Vec<_> =
        nodes.iter().step_by(nodes.len().div_ceil(SAMPLED_NODES)).copied().collect();
    let shift = |it: &Division| {
        ((it.sent + it.share) / (it.received + 1.0 - it.share) * (1.0 / it.share - 1.0)).ln()
    };
    let mut shifts: Vec<f64> = sample.iter().map(shift).collect();
    shifts.sort_by(f64::total_cmp);
    let quantile =
        |class: usize| shifts[(2 * class.min(count - 1) + 1) * shifts.len() / (2 * count)];
    let first = Classes {
        log_weights: Lane(std::array::from_fn(|at| {
            if at < count {
                -(count as f64).ln()
            } else {
                -1e200
            }
        })),
        shifts: Lane(std::array::from_fn::<_, LANES, _>(quantile)),
    };
    let classes = (0..ITERATIONS).fold(first, |classes, _| classes.step(&sample).1);
    map_chunks(nodes.len(), |range| classes.step(&nodes[range]).0).iter().sum()
}

fn divisions(sides: [&[NodeData]; 2]) -> Vec<Division> {
    let of_node = |(sent, received): (&NodeData, &NodeData)| Division {
        sent: sent.seen,
        received: received.seen,
        share: ((sent.expected + 1e-9) / (sent.expected + received.expected + 2e-9))
            .min(1.0 - 1e-9),
    };
    sides[0].iter().zip(sides[1]).map(of_node).collect()
}

/// What the nodes gain over one effect for both sides, under the best prior that was found. Each
/// parameter of that has this `cost`.
pub fn gain_from_shares(sides: [&[NodeData]; 2], cost: f64) -> f64 {
    let nodes = divisions(sides);
    let of_beta =
        WEIGHTS.map(|weight| under_beta(&nodes, weight)).into_iter().fold(f64::MIN, f64::max);
    // Senders and receivers can be two kinds of node. Under one Beta law, a model without effects would
    // then win by sorting them into blocks by kind and by degree.
    let of_classes = |&count: &usize| under_classes(&nodes, count) - cost * (2 * count - 1) as f64;
    CLASSES.iter().filter(|_| of_beta > cost).map(of_classes).fold(of_beta - cost, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_near;

    #[test]
    fn the_share_that_a_node_sends_is_integrated_over_its_beta_law() {
        let (mut total, mut mass) = (0.0, 0.0);
        for share in (0..600).map(|step| (f64::from(step) + 0.5) / 600.0) {
            // With a weight of 8, the law is Beta(3, 5).
            let density = share.powi(2) * (1.0 - share).powi(4);
            total += density * (share / 0.375).powi(9) * ((1.0 - share) / 0.625).powi(2);
            mass += density;
        }
        let node = Division { sent: 9.0, received: 2.0, share: 0.375 };
        assert_near(under_beta(&[node], 8.0), (total / mass).ln(), 1e-5);
    }

    #[test]
    fn two_classes_gain_what_the_true_ones_do() {
        let of_node = |node: usize| {
            let sent = if node % 4 == 0 { 90.0 } else { 20.0 };
            Division { sent, received: 100.0 - sent, share: 0.5 }
        };
        let in_class = |sent: f64, weight: f64| {
            sent * (sent / 50.0).ln() + (100.0 - sent) * (2.0 - sent / 50.0).ln() + weight.ln()
        };
        let nodes: Vec<Division> = (0..40).map(of_node).collect();
        let truth = 10.0 * in_class(90.0, 0.25) + 30.0 * in_class(20.0, 0.75);
        assert_near(under_classes(&nodes, 2), truth, 1e-6);
    }
}
