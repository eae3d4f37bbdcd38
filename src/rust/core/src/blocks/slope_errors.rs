//! The doubt in the slopes, and in the blocks' means beside them. For the means, the labels are taken as known.

use std::f64::consts::TAU;

use super::data::Data;
use super::label_slack::LabelSlack;
use super::{BlockModel, Family, Layer};
use crate::data::Network;
use crate::model::offset::slopes::{Regression, FAR};
use crate::model::pairs::{Memberships, Slopes, TermEstimate};
use crate::numeric::Table;

/// The points at which the ellipse of a chance and a size is tried.
const ANGLES: usize = 16;

/// The standard errors of one term; `None` where the data say nothing.
pub struct Errors {
    /// Infinite for a covariate that separates the edges from the other pairs.
    pub of_slopes: Vec<Option<f64>>,
    /// For such a covariate, the one limit that its slope has.
    pub bounds: Vec<Option<f64>>,
    /// By column, on the scale of the slopes.
    of_cells: Vec<Option<f64>>,
    /// Infinite unless the variance is estimated.
    pub freedom: f64,
}

impl Errors {
    /// The bounds are `reach` standard errors out.
    fn new(network: &Network, regression: &Regression, tau: &Memberships, reach: f64) -> Errors {
        let freedom = regression.freedom();
        let factor = (regression.pairs.len() as f64 / freedom).max(1.0);
        let of_slope = |(own, slope): (usize, &f64)| {
            let step = regression.adjusted.covariances(own)?;
            let variance = step[own];
            if regression.is_unbounded(own) {
                let length = score_limit(regression, &step, -slope / variance, reach);
                return Some((f64::INFINITY, Some(slope + length * variance)));
            }
            let slack = LabelSlack::new(network, regression, tau, &step, variance);
            let variances = [variance, factor * variance];
            Some((robust_variance(network, regression, &step, variances, &slack).sqrt(), None))
        };
        let found: Vec<_> = regression.slopes.values.iter().enumerate().map(of_slope).collect();
        let of_cells = regression.adjusted.cell_errors().into_iter();
        Errors {
            of_slopes: found.iter().map(|it| Some(it.as_ref()?.0)).collect(),
            bounds: found.iter().map(|it| it.as_ref()?.1).collect(),
            of_cells: of_cells.map(|error| Some(error? * factor.sqrt())).collect(),
            freedom,
        }
    }
}

/// Sums over the pairs of one node.
#[derive(Clone, Default)]
struct Node {
    score: f64,
    information: f64,
    /// How far they pull the slope, and their share of its information.
    pull: f64,
    leverage: f64,
    /// How far they would pull it if all their rates rose by one on the scale.
    sensitivity: f64,
}

/// A slope's variance if pairs that share a node depend on each other: the larger of two estimates. `step` has
/// its covariances, `variance` is its inverse information, and `model` its variance under independence.
///
/// The sandwich (Aronow, Samii and Assenova 2015) allows for any such dependence, but is often too low if a
/// few nodes decide it. The other allows only for random node effects, but learns those from all nodes.
fn robust_variance(
    network: &Network,
    regression: &Regression,
    step: &[f64],
    [variance, model]: [f64; 2],
    slack: &LabelSlack,
) -> f64 {
    let (mut nodes, mut of_pairs) = (vec![Node::default(); network.nodes()], [0.0; 2]);
    // The two directions of a pair share both its nodes, so the first to be met waits here for the other.
    let mut waiting = vec![Vec::new(); network.nodes()];
    let error = variance.sqrt();
    for (at, pair) in regression.pairs.iter().enumerate() {
        let change = regression.adjusted.on_pair(step, at) / error;
        let score = regression.scores[at];
        let weight = regression.weights[at];
        let [low, high] =
            [pair.from.min(pair.to), pair.from.max(pair.to)].map(|node| node as usize);
        for node in [low, high] {
            let node = &mut nodes[node];
            (node.score, node.information) = (node.score + score, node.information + weight);
            (node.pull, node.sensitivity) =
                (node.pull + change * score, node.sensitivity + change * weight);
            node.leverage += change * change * weight;
        }
        let own = [change * score, score / regression.precision.sqrt()];
        let earlier: &mut Vec<(u32, [f32; 2])> = &mut waiting[high];
        let other =
            earlier.binary_search_by_key(&pair.to, |it| it.0).map_or([0.0; 2], |at| earlier[at].1);
        // Senders come in order, but for a sample. Its pairs are seldom returned.
        if network.directed() && pair.from < pair.to && pair.count == 1.0 {
            earlier.push((pair.from, own.map(|x| x as f32)));
        }
        (0..2).for_each(|at| of_pairs[at] += own[at] * (own[at] + 2.0 * f64::from(other[at])));
    }
    // A node draws the estimate towards itself, so its pull is taken as if it had been left out.
    let pulls: f64 = nodes.iter().map(|it| (it.pull / (1.0 - 0.9 * it.leverage)).powi(2)).sum();
    let of_mode = |mode: usize| {
        let sum = |term: fn(&Node) -> f64| {
            nodes[network.sets().range(mode)]
                .iter()
                .map(|it| (term(it) / regression.precision.sqrt()).powi(2))
                .sum::<f64>()
        };
        let excess =
            sum(|it| it.score) - of_pairs[1] * 2.0 / (1.0 + f64::from(network.is_two_mode()));
        let sensitivity = variance * regression.precision * sum(|it| it.sensitivity);
        [excess.max(0.0) / sum(|it| it.information), slack.degrees[mode]].map(|it| it * sensitivity)
    };
    let [within, between] =
        [0, 1].map(|at| network.sets().sets().map(|mode| of_mode(mode)[at]).sum::<f64>());
    let sandwich = (variance * (pulls - of_pairs[0])).max(slack.kept * model + within);
    (sandwich / slack.kept.powi(2)).max((model + within + between) / slack.kept)
}

/// The multiple of the step at which Rao's score test rejects, `reach` standard errors out. It lies in the
/// direction of `to_zero`, the multiple at which the slope is 0.
fn score_limit(regression: &Regression, step: &[f64], to_zero: f64, reach: f64) -> f64 {
    let rejects = |share: f64| {
        let [score, information] = regression.along(step, share * to_zero);
        score * score > reach * reach * information
    };
    let (mut near, mut far) = (0.0, 1.0);
    while !rejects(far) && far < FAR {
        (near, far) = (far, 1.25 * far);
    }
    while far - near > 1e-5 {
        let middle = 0.5 * (near + far);
        *(if rejects(middle) { &mut far } else { &mut near }) = middle;
    }
    far * to_zero
}

impl BlockModel {
    /// For the term of the pairs, and for that of the sizes; `None` for one that has no slopes. A pair
    /// counts for the `weights` in those two terms, and bounds are `reach` standard errors out.
    pub fn errors(&self, network: &Network, weights: [f64; 2], reach: f64) -> [Option<Errors>; 2] {
        let blocks = &self.blocks;
        let layer = Layer::plain(network, blocks.family);
        let data = Data::new(&layer, network.directed());
        let of_term = |network: &Network, term: &TermEstimate, expansion, weight| {
            let slopes = term
                .slopes
                .as_ref()
                .map(|it| Slopes { covariates: it.covariates.on(network), ..it.clone() });
            let term = TermEstimate { slopes, ..term.clone() };
            let regression = Regression::new(network, &self.tau, &term, expansion, weight);
            Errors::new(network, &regression, &self.tau, reach)
        };
        let rates = TermEstimate { means: blocks.rates(), ..blocks.pairs.clone() };
        let pairs = data.pairs.as_deref().filter(|_| rates.slopes.is_some());
        let sizes = blocks.sizes.as_ref().filter(|sizes| sizes.scores.slopes.is_some());
        let normal = Family::GAUSSIAN.law(false, &[]).expansion();
        [
            pairs.map(|pairs| of_term(pairs, &rates, blocks.law().expansion(), weights[0])),
            data.scores
                .as_ref()
                .zip(sizes)
                .map(|(data, it)| of_term(&data.network, &it.scores, normal, weights[1])),
        ]
    }

    /// Wald's limits for `Blocks::means`, this many standard errors out; NaN where nothing was observed.
    pub fn wald_limits(
        &self,
        [of_pairs, of_sizes]: &[Option<Errors>; 2],
        reach: f64,
    ) -> [Table; 2] {
        let (blocks, count) = (&self.blocks, self.tau.blocks());
        let error = |errors: &Option<Errors>, a: usize, b: usize| match errors {
            Some(errors) => errors.of_cells[a + count * b],
            None => Some(0.0),
        };
        let sizes =
            blocks.sizes.as_ref().map(|sizes| (sizes.origin_scores(), sizes.moment(1, 1.0)));
        let at_angle = |step: usize| {
            let (up, across) = (TAU * step as f64 / ANGLES as f64).sin_cos();
            let first =
                blocks.first_means(|a, b| reach * across * error(of_pairs, a, b).unwrap_or(0.0));
            Table::from_fn(count, count, |a, b| {
                // Blocks with no edge between them could have edges of any size.
                let shift = reach * up * error(of_sizes, a, b).unwrap_or(1.0);
                let size =
                    sizes.as_ref().map_or(1.0, |(scores, size)| size.at(scores[(a, b)] + shift));
                let known = error(if of_pairs.is_some() { of_pairs } else { of_sizes }, a, b);
                known.map_or(f64::NAN, |_| first[(a, b)] * size)
            })
        };
        let around: Vec<Table> = (0..ANGLES).map(at_angle).collect();
        [f64::min, f64::max].map(|extreme| {
            Table::from_fn(count, count, |a, b| {
                around.iter().map(|it| it[(a, b)]).fold(f64::NAN, extreme)
            })
        })
    }
}
