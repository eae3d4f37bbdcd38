//! The data beside networks drawn from the fit, on the observed pairs.

use distrs::StudentsT;
use rand::Rng;
use rayon::prelude::*;

use super::traits::{Traits, NAMES};
use super::BlockModel;
use crate::network::Network;
use crate::numeric::{drawn_index, random_for};
use crate::simulate::Drawn;
use crate::task;

/// The chance that a network of the fitted kind falls outside some range.
const FALSE_ALARMS: f64 = 0.05;

/// Networks with more entries than this are drawn one at a time, each by all threads.
const MOST_AT_ONCE: usize = 1_000_000;

pub struct Checked {
    pub statistic: &'static str,
    pub observed: f64,
    pub range: [f64; 2],
}

impl BlockModel {
    /// A row for each statistic that applies. There must be two draws or more. The ranges allow for
    /// this many layers being checked.
    pub fn check(&self, network: &Network, draws: usize, layers: usize, seed: u64) -> Vec<Checked> {
        // The data and a draw, each with its lists in both directions.
        task::require_more(60.0 * network.entries() as f64);
        let received = network.opposite(0);
        let values = network.values(received).unwrap_or_default().to_vec();
        let data = Drawn { edges: network.sides()[received].edges.clone(), values };
        let traits = Traits::new(network, &data, &self.blocks);
        task::plan(draws);
        let of_draw = |draw: usize| {
            let mut random = random_for(seed, draw);
            let label = |node| drawn_index(self.tau.row(node), random.random());
            let labels: Vec<usize> = (0..network.nodes()).map(label).collect();
            let found = traits.of(&self.blocks.draw_observed(&labels, network, random.random()));
            task::advance(1);
            found
        };
        let together = if network.entries() > MOST_AT_ONCE { draws } else { 1 };
        let drawn: Vec<_> =
            (0..draws).into_par_iter().with_min_len(together).map(of_draw).collect();
        let observed = traits.of(&data);
        let column = |at: usize| drawn.iter().flat_map(move |found| found[at]);
        // A statistic that is 0 in the data and in every draw says nothing.
        let says =
            |&at: &usize| observed[at].is_some_and(|x| x != 0.0) || column(at).any(|x| x != 0.0);
        let rows: Vec<usize> = (0..NAMES.len()).filter(says).collect();
        let row = |&at: &usize| Checked {
            statistic: NAMES[at],
            observed: observed[at].unwrap_or(0.0),
            range: range(
                &column(at).collect::<Vec<_>>(),
                FALSE_ALARMS / (layers * rows.len()) as f64,
            ),
        };
        rows.iter().map(row).collect()
    }
}

/// The normal range that another draw leaves with this chance. A statistic can be skewed, so it is
/// widened to hold every draw.
fn range(draws: &[f64], chance: f64) -> [f64; 2] {
    let count = draws.len() as f64;
    let mean = draws.iter().sum::<f64>() / count;
    let variance = draws.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let reach =
        StudentsT::ppf(1.0 - chance / 2.0, count - 1.0) * (variance * (1.0 + 1.0 / count)).sqrt();
    let widened = |[low, high]: [f64; 2], &x: &f64| [low.min(x), high.max(x)];
    draws.iter().fold([(mean - reach).max(0.0), mean + reach], widened)
}
