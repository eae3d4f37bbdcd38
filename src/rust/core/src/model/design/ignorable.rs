//! The designs under which pairs are missing at random.

use ndarray::{Array1, Array2};

use super::Design;
use crate::data::Network;
use crate::model::pairs::Covariates;
use crate::numeric::{binomial, logistic_regression};

pub fn by_rate(observed: f64, trials: f64) -> Design {
    let log_likelihood = binomial(observed, trials - observed, observed / trials);
    Design::Ignorable { parameters: vec![observed / trials], trials, log_likelihood }
}

pub fn by_covariates(observed: &[bool], count: usize, at: impl Fn(usize, usize) -> f64) -> Design {
    let (line, log_likelihood) = regression(observed, Array1::zeros(count + 1), at);
    Design::Ignorable { parameters: line.to_vec(), trials: observed.len() as f64, log_likelihood }
}

pub fn covar_dyad(network: &Network, covariates: &Covariates) -> Design {
    // The list of pairs as it grows, and a row of features for each.
    crate::task::require_more(network.pairs() * (32 + 8 * (covariates.count() + 1)) as f64);
    let of_node = |i| (0..network.partner_limit(i)).filter(move |&j| j != i).map(move |j| (i, j));
    let pairs: Vec<(usize, usize)> = (0..network.nodes()).flat_map(of_node).collect();
    let observed: Vec<bool> = pairs.iter().map(|&(i, j)| !network.is_missing(i, j)).collect();
    by_covariates(&observed, covariates.count(), |at, m| covariates.at(pairs[at].0, pairs[at].1, m))
}

/// An intercept and the slopes, each with its `ridge`, and their log-likelihood.
pub fn regression(
    observed: &[bool],
    ridge: Array1<f64>,
    covariate: impl Fn(usize, usize) -> f64,
) -> (Array1<f64>, f64) {
    let feature = |(case, column)| if column == 0 { 1.0 } else { covariate(case, column - 1) };
    let features = Array2::from_shape_fn((observed.len(), ridge.len()), feature);
    let zeros = Array1::zeros(ridge.len());
    logistic_regression(features.view(), |at| (observed[at].into(), 1.0), [&zeros, &zeros, &ridge])
}
