//! The prior of the share of its edges that a node sends, for effects that multiply.

use libm::lgamma;

use super::effect_mixture::SAMPLED_NODES;
use super::effect_prior::{best_strength, NodeData, MOST_LEVELS};
use crate::infer::em::{softmax, NEGLIGIBLE};
use crate::limits::ROUGH_STEPS;
use crate::numeric::{map_chunks, sum_range, thinned, vectorised, Lane};

/// A node's edges on each side, and the share of them that it would send with one effect for both.
#[derive(Clone, Copy)]
struct Division {
    sent: f64,
    received: f64,
    share: f64,
}

fn under_beta(nodes: &[Division], weight: f64) -> f64 {
    let whole = lgamma(weight);
    sum_range(nodes.len(), |at| {
        let Division { sent, received, share } = nodes[at];
        let of_side = |x: f64, p: f64| lgamma(x + weight * p) - lgamma(weight * p) - x * p.ln();
        of_side(sent, share) + of_side(received, 1.0 - share) + whole
            - lgamma(sent + received + weight)
    })
}

/// Classes of nodes, each with its log-weight and what it adds to the log-odds of sending. What these nodes
/// gain by them, and the classes after one step of EM.
fn improved(nodes: &[Division], [log_weights, shifts]: [Lane; 2]) -> (f64, [Lane; 2]) {
    let (mut gain, mut chances, factors) = (0.0, [Lane::ZERO], shifts.exp());
    let [mut members, mut slope, mut curvature] = [Lane::ZERO; 3];
    vectorised!({
        for &Division { sent, received, share } in nodes {
            let (edges, scale) = (sent + received, factors * share + Lane::splat(1.0 - share));
            let scores = log_weights + shifts * sent - scale.ln() * edges;
            gain += softmax(&[scores], NEGLIGIBLE, &mut chances).0;
            let shifted = factors * share / scale;
            members += chances[0];
            slope += chances[0] * (Lane::splat(sent) - shifted * edges);
            curvature += chances[0] * shifted * (Lane::ONE - shifted) * edges;
        }
    });
    let step = (slope / (curvature + Lane::ONE)).at_least(-1.0).at_most(1.0);
    (gain, [members.map(|count| (count / nodes.len() as f64).ln().max(-1e200)), shifts + step])
}

fn under_classes(nodes: &[Division], count: usize) -> f64 {
    let shift = |it: &Division| {
        ((it.sent + it.share) / (it.received + 1.0 - it.share) * (1.0 / it.share - 1.0)).ln()
    };
    let sample = thinned(nodes, SAMPLED_NODES);
    let mut all: Vec<f64> = sample.iter().map(shift).collect();
    all.sort_by(f64::total_cmp);
    let [mut log_weights, mut shifts] = [Lane::splat(-1e200), Lane::ZERO];
    log_weights.0[..count].fill(-(count as f64).ln());
    (0..count).for_each(|class| shifts.0[class] = all[(2 * class + 1) * all.len() / (2 * count)]);
    let classes = (0..ROUGH_STEPS).fold([log_weights, shifts], |it, _| improved(&sample, it).1);
    map_chunks(nodes.len(), |range| improved(&nodes[range], classes).0).iter().sum()
}

/// What the nodes gain over one effect for both sides, under the best prior that was found. Each
/// parameter of that has this `cost`.
pub fn gain_from_shares(sides: [&[NodeData]; 2], cost: f64) -> f64 {
    let of_node = |(sent, received): (&NodeData, &NodeData)| {
        let share = (sent.expected + 1e-9) / (sent.expected + received.expected + 2e-9);
        Division { sent: sent.seen, received: received.seen, share: share.min(1.0 - 1e-9) }
    };
    let nodes: Vec<Division> = sides[0].iter().zip(sides[1]).map(of_node).collect();
    let sample = thinned(&nodes, SAMPLED_NODES);
    let edges = sample.iter().map(|it| it.sent + it.received).sum::<f64>() / sample.len() as f64;
    let of_beta = under_beta(&nodes, best_strength(false, edges, |it| under_beta(&sample, it)));
    // Senders and receivers can be two kinds of node. Under one Beta law, a model without effects would
    // then win by sorting them into blocks by kind and by degree.
    let of_classes = |count: usize| under_classes(&nodes, count) - cost * (2 * count - 1) as f64;
    (2..=MOST_LEVELS).filter(|_| of_beta > cost).map(of_classes).fold(of_beta - cost, f64::max)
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
