//! The designs under which pairs are missing at random. The mask is fitted once, apart from blocks.

use ndarray::{Array1, Array2};

use super::{sampled_nodes, Design, MaskFit, Size};
use crate::data::Network;
use crate::infer::em::Parameters;
use crate::infer::em::{State, Term};
use crate::model::pairs::Covariates;
use crate::numeric::{binomial, logistic_regression};

pub struct Ignorable {
    parameters: Vec<f64>,
    trials: f64,
    log_likelihood: f64,
}

impl Ignorable {
    pub fn dyad(network: &Network) -> Ignorable {
        Ignorable::rate(network.observed_pairs(), network.pairs())
    }

    /// Snowball sampling is fitted in this way too.
    pub fn node(network: &Network) -> Ignorable {
        let sampled = sampled_nodes(network).iter().filter(|&&sampled| sampled).count();
        Ignorable::rate(sampled as f64, network.nodes() as f64)
    }

    pub fn covar_dyad(network: &Network, covariates: &Covariates) -> Ignorable {
        // The list of pairs as it grows, and a row of features for each.
        crate::task::require_more(network.pairs() * (32 + 8 * (covariates.count() + 1)) as f64);
        let partners =
            |i| (0..network.partner_limit(i)).filter(move |&j| j != i).map(move |j| (i, j));
        let pairs: Vec<(usize, usize)> = (0..network.nodes()).flat_map(partners).collect();
        let observed: Vec<bool> = pairs.iter().map(|&(i, j)| !network.is_missing(i, j)).collect();
        Ignorable::regression(&observed, covariates.count(), |pair, m| {
            covariates.at(pairs[pair].0, pairs[pair].1, m)
        })
    }

    /// `covariates` is a column-major matrix with a row for each node.
    pub fn covar_node(network: &Network, covariates: &[f64]) -> Ignorable {
        let nodes = network.nodes();
        Ignorable::regression(&sampled_nodes(network), covariates.len() / nodes, |i, m| {
            covariates[i + nodes * m]
        })
    }

    fn rate(observed: f64, all: f64) -> Ignorable {
        let rate = observed / all;
        Ignorable {
            parameters: vec![rate],
            trials: all,
            log_likelihood: binomial(observed, all - observed, rate),
        }
    }

    fn regression(
        observed: &[bool],
        count: usize,
        covariate: impl Fn(usize, usize) -> f64,
    ) -> Ignorable {
        let feature = |(case, column)| if column == 0 { 1.0 } else { covariate(case, column - 1) };
        let features = Array2::from_shape_fn((observed.len(), count + 1), feature);
        let zeros = Array1::zeros(count + 1);
        let (parameters, log_likelihood) =
            logistic_regression(features.view(), observed, |_| 1.0, [&zeros; 3]);
        Ignorable { parameters: parameters.to_vec(), trials: observed.len() as f64, log_likelihood }
    }
}

impl Design for Ignorable {
    fn likelihood(&self) -> Option<Box<dyn Term>> {
        None
    }

    fn parameters(&self, _: &[f64], _: &[usize]) -> Vec<f64> {
        self.parameters.clone()
    }

    fn size(&self, _: &Network, _: usize) -> Size {
        Size { parameters: self.parameters.len(), trials: self.trials }
    }

    fn part_of_bound(&self, _: &State, _: &Parameters) -> f64 {
        0.0
    }

    fn fit_mask(&self, _: &State, _: &Parameters) -> MaskFit {
        MaskFit::unshifted(self.log_likelihood)
    }
}
