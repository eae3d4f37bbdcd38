//! The doubt in the slopes, and in the blocks' means beside them. The labels are taken as known.

use std::f64::consts::TAU;

use super::data::Data;
use super::slopes::Regression;
use super::{BlockModel, Family, Layer};
use crate::model::TermEstimate;
use crate::network::Network;
use crate::numeric::Table;

/// The points at which the ellipse of a chance and a size is tried.
const ANGLES: usize = 16;

/// The standard errors of one term; `None` where the data say nothing.
pub struct Errors {
    pub of_slopes: Vec<Option<f64>>,
    /// By column, on the scale of the slopes.
    of_cells: Vec<Option<f64>>,
    /// Infinite unless the variance is estimated.
    pub freedom: f64,
}

impl BlockModel {
    /// For the term of the pairs, and for that of the sizes; `None` for one that has no slopes. A pair
    /// counts for the `weights` in those two terms.
    pub fn errors(&self, network: &Network, weights: [f64; 2]) -> [Option<Errors>; 2] {
        let blocks = &self.blocks;
        let layer = Layer::plain(network, blocks.family);
        let data = Data::new(&layer, network.directed());
        let of_term = |network: &Network, term: &TermEstimate, expansion, weight| {
            let regression = Regression::new(network, &self.tau, term, expansion, weight);
            let [of_slopes, of_cells] = regression.errors();
            Errors { of_slopes, of_cells, freedom: regression.freedom() }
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
        let (blocks, count) = (&self.blocks, self.tau.columns());
        let error = |errors: &Option<Errors>, a: usize, b: usize| match errors {
            Some(errors) => errors.of_cells[a + count * b],
            None => Some(0.0),
        };
        let sizes = blocks.sizes.as_ref().map(|sizes| (sizes.origin_scores(), sizes.moment(1)));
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
