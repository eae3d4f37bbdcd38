//! The data beside networks drawn from the fit, on the observed pairs.

use distrs::StudentsT;
use ndarray::{aview1, Array1};
use rand::Rng;

use super::fitted::Blocks;
use super::traits::{agreements, Statistic, Traits};
use crate::data::Network;
use crate::limits::SMALL_WORK;
use crate::numeric::{drawn_index, random_for, Table};
use crate::parallel;
use crate::task;

/// The chance that a network of the fitted kind falls outside some range.
const FALSE_ALARMS: f64 = 0.05;

pub struct Checked {
    pub layer: usize,
    pub statistic: &'static str,
    pub observed: f64,
    pub range: [f64; 2],
}

/// A row for each statistic that applies to each layer. There must be two draws or more. This is one
/// of so many `checks`, which share the false alarms.
pub fn check(
    layers: &[(Blocks, Network)],
    tau: &Table,
    draws: usize,
    checks: f64,
    seed: u64,
) -> Vec<Checked> {
    // The data and a draw, each with its lists in both directions.
    let entries: usize = layers.iter().map(|(_, network)| network.entries()).sum();
    task::require_more(100.0 * entries as f64);
    let labels = tau.labels();
    let traits: Vec<Traits> = layers.iter().map(|it| Traits::new(&it.1, &it.0, &labels)).collect();
    let measured = |drawn: Vec<&Network>, labels: &[usize]| -> Vec<(usize, Statistic)> {
        let of_layer = |(at, agreement): (usize, f64)| {
            traits[at].of(drawn[at], labels, agreement).into_iter().map(move |it| (at, it))
        };
        agreements(&traits, &drawn).into_iter().enumerate().flat_map(of_layer).collect()
    };
    let observed = measured(layers.iter().map(|it| &it.1).collect(), &labels);
    let kept: usize = observed.iter().map(|it| size_of_val(it) + 8 * it.1 .2.len()).sum();
    let _held = task::Held::new(kept as f64 * draws as f64);
    task::plan(draws);
    // Large networks are drawn one at a time, each by all threads.
    let drawn = parallel::map_if(entries as f64 <= SMALL_WORK, 0..draws, |draw| {
        let mut random = random_for(seed, draw);
        let labels: Vec<_> =
            (0..tau.rows()).map(|it| drawn_index(tau.row(it), random.random())).collect();
        let of_layer = |(blocks, like): &(Blocks, Network)| {
            let drawn = blocks.draw(&labels, like.directed(), Some(like), random.random());
            like.with_edges(drawn.edges).with_values(drawn.values)
        };
        let drawn: Vec<Network> = layers.iter().map(of_layer).collect();
        task::advance(1);
        measured(drawn.iter().collect(), &labels)
    });
    // Each has its layer and its statistic, and its value in the data and then in each draw.
    let mut rows = Vec::new();
    for (at, &(layer, (name, slack, _))) in observed.iter().enumerate() {
        let all = Vec::from_iter([&observed].into_iter().chain(&drawn).map(|it| &*it[at].1 .2));
        let values = slack.map_or_else(|| all.concat(), |slack| distances(&all, slack));
        // A statistic that is 0 in the data and in every draw says nothing.
        rows.extend(values.iter().any(|&it| it != 0.0).then_some((layer, name, slack, values)));
    }
    let chance = FALSE_ALARMS / (checks * rows.len() as f64);
    let checked = rows.into_iter().map(|(layer, statistic, slack, values)| {
        let range = match range(&values[1..], chance) {
            // Only a high distance shows a misfit.
            [_, high] if slack.is_some() => [0.0, high.max(1.0)],
            [low, high] if values.iter().any(|&value| value < 0.0) => [low, high],
            [low, high] => [low.max(0.0), high],
        };
        Checked { layer, statistic, observed: values[0], range }
    });
    checked.collect()
}

/// Each profile's distance from their mean: the root mean square of its entries, in standard deviations
/// that the `slack` adds to.
/// The data count among the profiles, so they are treated just as a draw is. NaN entries are passed over.
fn distances(profiles: &[&[f64]], slack: f64) -> Vec<f64> {
    let mut sums = vec![[0.0; 2]; profiles.len()];
    for entry in 0..profiles[0].len() {
        let known = || profiles.iter().map(|it| it[entry]).enumerate().filter(|it| !it.1.is_nan());
        let values = Array1::from_iter(known().map(|it| it.1));
        let (mean, variance) = (values.mean().unwrap_or(0.0), values.var(0.0));
        for (at, value) in known().filter(|_| variance > 1e-18 * mean * mean) {
            sums[at][0] += (value - mean).powi(2) / (variance + slack * slack);
            sums[at][1] += 1.0;
        }
    }
    sums.iter().map(|[squares, count]| (squares / count.max(1.0)).sqrt()).collect()
}

/// The normal range that another draw leaves with this chance. A statistic can be skewed, so it is
/// widened to hold every draw.
fn range(draws: &[f64], chance: f64) -> [f64; 2] {
    let (count, mean) = (draws.len() as f64, aview1(draws).mean().expect("draws"));
    // The values can be too small to square.
    let length = draws.iter().fold(0.0, |length: f64, x| length.hypot(x - mean));
    let error = length * ((1.0 + 1.0 / count) / (count - 1.0)).sqrt();
    let reach = StudentsT::ppf(1.0 - chance / 2.0, count - 1.0) * error;
    let widened = |[low, high]: [f64; 2], &x: &f64| [low.min(x), high.max(x)];
    draws.iter().fold([mean - reach, mean + reach], widened)
}
