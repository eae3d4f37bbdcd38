//! The data beside networks drawn from the fit, on the observed pairs.

use distrs::StudentsT;
use rand::Rng;

use super::fitted::Blocks;
use super::traits::{agreements, Measured, Traits, NAMES, PROFILES};
use crate::data::Network;
use crate::model::simulate::Drawn;
use crate::numeric::{drawn_index, random_for, Table};
use crate::parallel;
use crate::task;

/// The chance that a network of the fitted kind falls outside some range.
const FALSE_ALARMS: f64 = 0.05;

/// Networks with more entries than this are drawn one at a time, each by all threads.
const MOST_AT_ONCE: usize = 1_000_000;

pub struct Checked {
    pub layer: usize,
    pub statistic: &'static str,
    pub observed: f64,
    pub range: [f64; 2],
}

/// A row for each statistic that applies to each layer. There must be two draws or more.
pub fn check(layers: &[(Blocks, Network)], tau: &Table, draws: usize, seed: u64) -> Vec<Checked> {
    // The data and a draw, each with its lists in both directions.
    let entries: usize = layers.iter().map(|(_, network)| network.entries()).sum();
    task::require_more(100.0 * entries as f64);
    let of_network = |(_, network): &(Blocks, Network)| {
        let received = network.opposite(0);
        let values = network.values(received).unwrap_or_default().to_vec();
        Drawn { edges: network.sides()[received].edges.clone(), values }
    };
    let (data, labels): (Vec<Drawn>, _) = (layers.iter().map(of_network).collect(), tau.labels());
    let of_layer = |((blocks, network), data)| Traits::new(network, data, blocks, &labels);
    let traits: Vec<Traits> =
        layers.iter().map(|it| (&it.0, &it.1)).zip(&data).map(of_layer).collect();
    let measured = |drawn: &[Drawn], labels: &[usize]| -> Vec<Measured> {
        let all = traits.iter().zip(drawn).zip(agreements(&traits, drawn));
        all.map(|((traits, drawn), agreement)| traits.of(drawn, labels, agreement)).collect()
    };
    let observed = measured(&data, &labels);
    let kept: usize =
        observed.iter().map(|it| 2 * NAMES.len() + it.profiles.iter().flatten().count()).sum();
    let _held = task::Held::new(8.0 * kept as f64 * draws as f64);
    task::plan(draws);
    let of_draw = |draw: usize| {
        let mut random = random_for(seed, draw);
        let labels: Vec<usize> =
            (0..tau.rows()).map(|node| drawn_index(tau.row(node), random.random())).collect();
        let drawn: Vec<Drawn> = layers
            .iter()
            .map(|(blocks, network)| blocks.draw_observed(&labels, network, random.random()))
            .collect();
        task::advance(1);
        measured(&drawn, &labels)
    };
    let drawn = parallel::map_if(entries <= MOST_AT_ONCE, 0..draws, of_draw);
    // Each has its layer and its name, its value in the data and then in each draw, and whether only high
    // values show a misfit.
    let mut rows: Vec<(usize, &'static str, Vec<f64>, bool)> = Vec::new();
    for layer in 0..layers.len() {
        let all: Vec<&Measured> =
            [&observed].into_iter().chain(&drawn).map(|it| &it[layer]).collect();
        for (at, name) in NAMES.into_iter().enumerate() {
            rows.push((layer, name, all.iter().filter_map(|it| it.numbers[at]).collect(), false));
        }
        for (at, (name, slack)) in PROFILES.into_iter().enumerate() {
            rows.push((
                layer,
                name,
                distances(&all.iter().map(|it| &*it.profiles[at]).collect::<Vec<_>>(), slack),
                true,
            ));
        }
    }
    // A statistic that is 0 in the data and in every draw says nothing.
    rows.retain(|row| row.2.iter().any(|&value| value != 0.0));
    let chance = FALSE_ALARMS / rows.len() as f64;
    let checked = |(layer, statistic, values, one_sided): (usize, &'static str, Vec<f64>, bool)| {
        let [low, high] = range(&values[1..], chance);
        let signed = values.iter().any(|&value| value < 0.0);
        let range = match one_sided {
            true => [0.0, high.max(1.0)],
            false => [if signed { low } else { low.max(0.0) }, high],
        };
        Checked { layer, statistic, observed: values[0], range }
    };
    rows.into_iter().map(checked).collect()
}

/// Each profile's distance from their mean: the root mean square of its entries, in standard deviations
/// that the `slack` adds to.
/// The data count among the profiles, so they are treated just as a draw is. NaN entries are passed over.
fn distances(profiles: &[&[f64]], slack: f64) -> Vec<f64> {
    let mut sums = vec![[0.0; 2]; profiles.len()];
    for entry in 0..profiles[0].len() {
        let known = || profiles.iter().map(|it| it[entry]).enumerate().filter(|it| !it.1.is_nan());
        let mean = known().map(|it| it.1).sum::<f64>() / known().count() as f64;
        let variance =
            known().map(|it| (it.1 - mean).powi(2)).sum::<f64>() / known().count() as f64;
        for (at, value) in known().filter(|_| variance > 1e-18 * mean * mean) {
            sums[at] = [
                sums[at][0] + (value - mean).powi(2) / (variance + slack * slack),
                sums[at][1] + 1.0,
            ];
        }
    }
    sums.iter().map(|[squares, count]| (squares / count.max(1.0)).sqrt()).collect()
}

/// The normal range that another draw leaves with this chance. A statistic can be skewed, so it is
/// widened to hold every draw.
fn range(draws: &[f64], chance: f64) -> [f64; 2] {
    let count = draws.len() as f64;
    let mean = draws.iter().sum::<f64>() / count;
    // The values can be too small to square.
    let length = draws.iter().fold(0.0, |length: f64, x| length.hypot(x - mean));
    let reach = StudentsT::ppf(1.0 - chance / 2.0, count - 1.0)
        * length
        * ((1.0 + 1.0 / count) / (count - 1.0)).sqrt();
    let widened = |[low, high]: [f64; 2], &x: &f64| [low.min(x), high.max(x)];
    draws.iter().fold([mean - reach, mean + reach], widened)
}
