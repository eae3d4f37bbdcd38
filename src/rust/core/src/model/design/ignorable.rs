//! The designs under which pairs are missing at random.

use ndarray::{Array1, Array2};

use super::{sampled_nodes, Design};
use crate::data::Network;
use crate::model::pairs::Covariates;
use crate::numeric::{binomial, logistic_regression};

pub fn dyad(network: &Network) -> Design {
    rate(network.observed_pairs(), network.pairs())
}

pub fn node(network: &Network) -> Design {
    rate(sampled_nodes(network).into_iter().map(f64::from).sum(), network.nodes() as f64)
}

pub fn covar_dyad(network: &Network, covariates: &Covariates) -> Design {
    // The list of pairs as it grows, and a row of features for each.
    crate::task::require_more(network.pairs() * (32 + 8 * (covariates.count() + 1)) as f64);
    let of_node = |i| (0..network.partner_limit(i)).filter(move |&j| j != i).map(move |j| (i, j));
    let pairs: Vec<(usize, usize)> = (0..network.nodes()).flat_map(of_node).collect();
    let observed: Vec<bool> = pairs.iter().map(|&(i, j)| !network.is_missing(i, j)).collect();
    regression(&observed, covariates.count(), |at, m| covariates.at(pairs[at].0, pairs[at].1, m))
}

pub fn covar_node(network: &Network, covariates: &[f64]) -> Design {
    let nodes = network.nodes();
    regression(&sampled_nodes(network), covariates.len() / nodes, |i, m| covariates[i + nodes * m])
}

fn rate(observed: f64, trials: f64) -> Design {
    let log_likelihood = binomial(observed, trials - observed, observed / trials);
    Design::Ignorable { parameters: vec![observed / trials], trials, log_likelihood }
}

fn regression(observed: &[bool], count: usize, covariate: impl Fn(usize, usize) -> f64) -> Design {
    let feature = |(case, column)| if column == 0 { 1.0 } else { covariate(case, column - 1) };
    let features = Array2::from_shape_fn((observed.len(), count + 1), feature);
    let zeros = Array1::zeros(count + 1);
    let (parameters, log_likelihood) =
        logistic_regression(features.view(), observed, |_| 1.0, [&zeros; 3]);
    Design::Ignorable {
        parameters: parameters.to_vec(),
        trials: observed.len() as f64,
        log_likelihood,
    }
}
