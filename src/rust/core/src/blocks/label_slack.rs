//! How labels that are in doubt let a slope wander. Where blocks sort nodes by degree, a node can change
//! block to make up for its trait, so the blocks do not pin the slope down as known ones would.

use crate::data::Network;
use crate::model::offset::slopes::Regression;
use crate::model::pairs::{Memberships, Scale};
use crate::numeric::{scalars, Table};

/// Labels in doubt leave at least this share of a slope's information.
const LEAST_KEPT: f64 = 0.25;

/// Blocks are only steps on a gradient of degrees once their labels leave this share of it in doubt.
const GRADIENT_DOUBT: f64 = 0.05;

pub struct LabelSlack {
    /// The share of the slope's information that is left once the labels follow it (Louis 1982).
    pub kept: f64,
    /// By mode, the variance of the blocks' degrees on the slopes' scale, as far as they are such steps.
    pub degrees: Vec<f64>,
}

impl LabelSlack {
    /// `step` has the slope's covariances, and `variance` is its own.
    pub fn new(
        network: &Network,
        regression: &Regression,
        tau: &Memberships,
        step: &[f64],
        variance: f64,
    ) -> LabelSlack {
        let tau = &*tau.to_table();
        let kept = 1.0 - missing_information(network, regression, tau, step) / variance;
        let of_mode = |mode| degree_variance(network, regression, tau, mode);
        LabelSlack {
            kept: kept.max(LEAST_KEPT),
            degrees: network.sets().sets().map(of_mode).collect(),
        }
    }
}

fn degree_variance(network: &Network, regression: &Regression, tau: &Table, mode: usize) -> f64 {
    let (nodes, means) = (network.sets().range(mode), &regression.term.means);
    let partners = network.partner_range(nodes.start);
    let sizes = tau.sum_rows(|node| partners.contains(&node));
    let of_block = |block: usize| {
        let with =
            |(other, size): (usize, &f64)| size * (means[(block, other)] + means[(other, block)]);
        let sum: f64 = scalars(&sizes)[..tau.columns()].iter().enumerate().map(with).sum();
        let mean = sum / (2 * partners.len()) as f64;
        if regression.slopes.scale == Scale::Identity {
            mean
        } else {
            mean.max(1e-300).ln()
        }
    };
    let levels: Vec<f64> = (0..tau.columns()).map(of_block).collect();
    let moment = |node: usize, centre: f64, power: i32| -> f64 {
        tau.values(node)
            .iter()
            .zip(&levels)
            .map(|(chance, level)| chance * (level - centre).powi(power))
            .sum()
    };
    let mean = |of: &dyn Fn(usize) -> f64| nodes.clone().map(of).sum::<f64>() / nodes.len() as f64;
    let centre = mean(&|node| moment(node, 0.0, 1));
    let doubt = mean(&|node| moment(node, moment(node, 0.0, 1), 2));
    mean(&|node| moment(node, centre, 2)).min(doubt / GRADIENT_DOUBT)
}

/// The variance of the score along the step, over the labels of one node at a time.
fn missing_information(
    network: &Network,
    regression: &Regression,
    tau: &Table,
    step: &[f64],
) -> f64 {
    let (blocks, means, labels) = (tau.columns(), &regression.term.means, tau.labels());
    // By side, node and partners' block: how far the pairs would pull the slope if their rates rose.
    let mut sensitivities = vec![Table::zeros(network.nodes(), blocks); network.sides().len()];
    for (at, pair) in regression.pairs.iter().enumerate() {
        let pull = regression.adjusted.on_pair(step, at) * regression.weights[at];
        let (from, to) = (pair.from as usize, pair.to as usize);
        sensitivities[0][(from, labels[to])] += pull;
        sensitivities[network.opposite(0)][(to, labels[from])] += pull;
    }
    let of_node = |node: usize| {
        let own = || tau.values(node).iter().enumerate().filter(|it| *it.1 > 0.0);
        let mut scores = vec![0.0; blocks];
        for (side, other) in
            (0..sensitivities.len()).flat_map(|side| (0..blocks).map(move |it| (side, it)))
        {
            let rate =
                |block: usize| means[if side == 0 { (block, other) } else { (other, block) }];
            let mean: f64 = own().map(|(block, chance)| chance * rate(block)).sum();
            let slope = match regression.slopes.scale {
                Scale::Identity => 1.0,
                Scale::Logit => mean * (1.0 - mean),
                Scale::Log | Scale::Hazard => mean,
            };
            let pull = sensitivities[side][(node, other)] / slope.max(1e-300);
            own().for_each(|(block, _)| scores[block] += pull * (rate(block) - mean));
        }
        own().map(|(block, chance)| chance * scores[block].powi(2)).sum::<f64>()
    };
    (0..network.nodes()).map(of_node).sum()
}
