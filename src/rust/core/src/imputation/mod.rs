//! Completed networks: which missing pairs are links, and then what values those have.

mod links;

use rand::Rng;

use crate::data::Network;
use crate::links::Known;
use crate::model::labels::attributes::Attributes;
use crate::numeric::random_for;
use crate::parallel;
use crate::ranking::Among;
use crate::task;
use crate::values::drawn_values;

/// Pairs, and their values.
pub type Imputed = (Vec<(u32, u32)>, Vec<f64>);

/// With `labels` for each draw, the links are drawn first, and get values like the observed links'. Without, every missing
/// pair gets a value. `expected` is what covariates and blocks give a pair that has one, or else 0.
pub fn impute(
    network: &Network,
    (known, attributes): (&Known, &Attributes),
    labels: &[Vec<usize>],
    expected: &(dyn Fn(usize, usize) -> f64 + Sync),
    draws: usize,
    seed: u64,
) -> Vec<Imputed> {
    if network.missing_pairs() == 0.0 || network.edges() == 0.0 {
        return vec![Imputed::default(); draws];
    }
    task::plan(draws);
    let of_links = parallel::map(labels.iter().enumerate(), |(draw, labels)| {
        let links = links::drawn_links(network, known, labels, random_for(seed, draw).random());
        task::advance(1);
        links
    });
    let (lists, cells) = match labels {
        [] => (vec![Among::Missing.pairs(network).collect(); draws], network.with_zeros_listed()),
        _ => (of_links, network.clone()),
    };
    let values = match cells.values(0) {
        Some(_) => drawn_values(&cells, attributes, expected, &lists, !seed),
        None => lists.iter().map(|pairs| vec![1.0; pairs.len()]).collect(),
    };
    lists.into_iter().zip(values).collect()
}
