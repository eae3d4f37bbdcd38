//! The doubt in the slopes, and in the blocks' means beside them. For the means, the labels are taken as known.

use std::f64::consts::TAU;

use ndarray::{aview1, s, Array1};

use super::data::Data;
use super::label_slack::{degree_variance, kept_information};
use super::{BlockModel, Layer};
use crate::data::Network;
use crate::model::offset::adjusted::Parts;
use crate::model::offset::slopes::{Regression, FAR};
use crate::model::pairs::{Memberships, Scale, TermEstimate};
use crate::numeric::{bisected, Table};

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
    fn new(near: &Regression, tau: &Memberships, reach: f64) -> Errors {
        let freedom = near.freedom();
        let inflation = (near.pairs.len() as f64 / freedom).max(1.0);
        let informed = !blocks_separate(near, tau);
        let of_slope = |(own, slope): (usize, &f64)| {
            let Some((error, step)) = near.unit_step(own).filter(|_| informed) else {
                return (None, None);
            };
            if near.is_unbounded(own, &step) {
                let limit = score_limit(near, &step, -slope / error, reach);
                return (Some(f64::INFINITY), Some(slope + error * limit));
            }
            (Some(error * robust_variance(near, tau, &step.left, inflation).sqrt()), None)
        };
        let (of_slopes, bounds) = near.slopes.values.iter().enumerate().map(of_slope).unzip();
        let of_cells = near.adjusted.cell_variances().map(|it| Some((it? * inflation).sqrt()));
        Errors { of_slopes, bounds, of_cells: of_cells.collect(), freedom }
    }
}

/// Whether the blocks alone tell the edges from the other pairs, which leaves nothing to say of a slope.
fn blocks_separate(near: &Regression, tau: &Memberships) -> bool {
    let (labels, mut seen) = (tau.labels(), vec![None; near.adjusted.cells.len()]);
    matches!(near.slopes.scale, Scale::Logit | Scale::Hazard)
        && near.pairs.iter().all(|pair| {
            let (from, to) = pair.nodes();
            let cell = near.adjusted.cells[labels[from] + tau.blocks() * labels[to]];
            *seen[cell].get_or_insert(pair.value) == pair.value
        })
}

/// The sum of the squares of these terms, where a pair's two directions are first added up.
fn squares_by_pair(near: &Regression, terms: &Array1<f64>) -> f64 {
    // The first direction to be met waits here for the other.
    let (mut waiting, mut sum) = (vec![Vec::<(u32, f32)>::new(); near.network.nodes()], 0.0);
    for (pair, &own) in near.pairs.iter().zip(terms) {
        let earlier = &mut waiting[pair.from.max(pair.to) as usize];
        let other =
            earlier.binary_search_by_key(&pair.to, |it| it.0).map_or(0.0, |at| earlier[at].1);
        sum += own * (own + 2.0 * f64::from(other));
        // Senders come in order, but for a sample. Its pairs are seldom returned.
        if near.network.directed() && pair.from < pair.to && pair.count == 1.0 {
            earlier.push((pair.from, own as f32));
        }
    }
    sum
}

/// A slope's variance if pairs that share a node depend on each other, over its inverse information: the larger
/// of two estimates. Its `unit_step` makes these `changes`, and under independence the answer would be `model`.
///
/// The sandwich (Aronow, Samii and Assenova 2015) allows for any such dependence, but is often too low if a
/// few nodes decide it. The other allows only for random node effects, but learns those from all nodes.
fn robust_variance(near: &Regression, tau: &Memberships, changes: &Array1<f64>, model: f64) -> f64 {
    let (network, weights, root) = (near.network, aview1(&near.weights), near.precision.sqrt());
    let by_node = |terms: &Array1<f64>| {
        let ends = network.sums_by_end(&near.pairs, |at| terms[at]);
        ends.chunks(network.nodes())
            .fold(Array1::<f64>::zeros(network.nodes()), |sum, it| sum + aview1(it))
    };
    // How far each pair pulls the slope, and how far it would if its rate rose by one on the scale.
    let (pulls, sensitivities) = (changes * &near.scores, changes * &weights);
    // A node draws the estimate towards itself, so its pull is taken as if it had been left out.
    let left_out = by_node(&pulls) / (1.0 - 0.9 * by_node(&(changes * &sensitivities)));
    let sandwich = left_out.dot(&left_out) - squares_by_pair(near, &pulls);
    let scores = &near.scores / root;
    let by_chance = squares_by_pair(near, &scores) * 2.0 / (1.0 + f64::from(network.is_two_mode()));
    let sums = [&scores, &(&weights / root), &sensitivities].map(by_node);
    let (mut within, mut between) = (0.0, 0.0);
    for nodes in network.node_sets() {
        let own = sums.each_ref().map(|all| all.slice(s![nodes.clone()]));
        let [scores, information, sensitivity] = own.map(|it| it.dot(&it));
        within += (scores - by_chance).max(0.0) / information * sensitivity;
        between += degree_variance(near, tau, nodes) * sensitivity;
    }
    let kept = kept_information(near, tau, &sensitivities);
    let variance =
        (sandwich.max(kept * model + within) / kept.powi(2)).max((model + within + between) / kept);
    // With node effects, a skewed trait's slope rests on what the prior says of a few nodes. It then has
    // about Student's law, with Satterthwaite's degrees of freedom, and so this much more variance.
    let squares = &sums[2] * &sums[2];
    let freedom = squares.sum().powi(2) / squares.dot(&squares);
    variance * if near.term.effects.is_some() && freedom > 0.0 { 1.0 + 2.0 / freedom } else { 1.0 }
}

/// The multiple of the step at which Rao's score test rejects, `reach` standard errors out. It lies in the
/// direction of `to_zero`, the multiple at which the slope is 0.
fn score_limit(near: &Regression, step: &Parts, to_zero: f64, reach: f64) -> f64 {
    let rejects = |share: f64| {
        let [score, information] = near.along(step, share * to_zero);
        score * score > reach * reach * information
    };
    let mut range = [0.0, 1.0];
    while !rejects(range[1]) && range[1] < FAR {
        range = [range[1], 1.25 * range[1]];
    }
    bisected(range, 1e-5, rejects) * to_zero
}

impl BlockModel {
    /// For the term of the pairs, and for that of the sizes; `None` for one that has no slopes. A pair
    /// counts for the `weights` in those two terms, and bounds are `reach` standard errors out.
    pub fn errors(&self, network: &Network, weights: [f64; 2], reach: f64) -> [Option<Errors>; 2] {
        let blocks = &self.blocks;
        let data = Data::new(&Layer::plain(network, blocks.family), network.directed());
        let of_term = |network: &Network, mut term: TermEstimate, weight| {
            let slopes = term.slopes.as_mut()?;
            slopes.covariates = slopes.covariates.on(network);
            let near = Regression::new(network, &self.tau, &term, weight);
            Some(Errors::new(&near, &self.tau, reach))
        };

        let sizes = data.scores.as_ref().zip(blocks.sizes.as_ref());
        [
            data.pairs.as_ref().and_then(|it| of_term(it, blocks.with_rates(), weights[0])),
            sizes.and_then(|(it, own)| of_term(&it.network, own.scores.clone(), weights[1])),
        ]
    }

    /// Wald's limits for `Blocks::means`, this many standard errors out; NaN where nothing was observed.
    pub fn wald_limits(&self, errors: &[Option<Errors>; 2], reach: f64) -> [Table; 2] {
        let (blocks, count, first) =
            (&self.blocks, self.tau.blocks(), usize::from(errors[0].is_none()));
        let error = |term: usize, a: usize, b: usize| {
            errors[term].as_ref().map_or(Some(0.0), |errors| errors.of_cells[a + count * b])
        };
        let sizes = blocks.sizes.as_ref().map(|it| (it.origin_scores(), it.moment(1, 1.0)));
        let at_angle = |step: usize| {
            let (up, across) = (TAU * step as f64 / ANGLES as f64).sin_cos();
            let means = blocks.first_means(|a, b| reach * across * error(0, a, b).unwrap_or(0.0));
            Table::from_fn(count, count, |a, b| {
                // Blocks with no edge between them could have edges of any size.
                let shift = reach * up * error(1, a, b).unwrap_or(1.0);
                let size = sizes.as_ref().map_or(1.0, |(all, size)| size(all[(a, b)] + shift));
                error(first, a, b).map_or(f64::NAN, |_| means[(a, b)] * size)
            })
        };
        let around: Vec<Table> = (0..ANGLES).map(at_angle).collect();
        let limit = |pick, a, b| around.iter().map(|it| it[(a, b)]).fold(f64::NAN, pick);
        [f64::min, f64::max].map(|pick| Table::from_fn(count, count, |a, b| limit(pick, a, b)))
    }
}
