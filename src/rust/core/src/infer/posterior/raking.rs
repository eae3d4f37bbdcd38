//! Block means that suit new memberships.
//!
//! An M-step would take the two ends of an edge to be independent, and so flatten the means wherever labels
//! are in doubt. Each block's total with all others does not depend on that. So the means keep their
//! pattern, and are only moved by block until they give those totals (Deming and Stephan 1940).

use crate::model::pairs::{Scale, Tally, REST, TOTAL};
use crate::numeric::Table;

const SWEEPS: usize = 30;

/// A term that `counts_events` has means that cannot be negative.
pub fn raked(means: &Table, tally: &Tally, counts_events: bool) -> Table {
    let (binary, totals, blocks) =
        (tally.statistics().binary, &tally.counts()[TOTAL], means.rows());
    let pairs = tally.counts()[REST].zip(totals, |rest, total| rest + total * f64::from(binary));
    let scale = match (counts_events, binary) {
        (false, _) => Scale::Identity,
        (true, false) => Scale::Log,
        (true, true) => Scale::Logit,
    };
    let mut raked = means.clone();
    for _ in 0..SWEEPS {
        let steps = |cell: fn(usize, usize) -> (usize, usize)| -> Vec<f64> {
            let of_block = |own: usize| {
                let sum = |term: &dyn Fn((usize, usize)) -> f64| {
                    (0..blocks).map(|other| term(cell(own, other))).sum::<f64>()
                };
                let (seen, all) = (sum(&|at| totals[at]), sum(&|at| pairs[at].max(0.0)));
                let expected = sum(&|at| pairs[at].max(0.0) * raked[at]);
                // Half an event more on each side keeps a block that has none from seeming impossible.
                let ratio = |seen: f64, expected: f64| (seen.max(0.5) / expected.max(0.5)).ln();
                match scale {
                    Scale::Identity => (seen - expected) / all.max(1.0),
                    Scale::Log | Scale::Hazard => ratio(seen, expected),
                    Scale::Logit => ratio(seen, expected) - ratio(all - seen, all - expected),
                }
            };
            (0..blocks).map(of_block).collect()
        };
        let [sent, received] = [steps(|own, other| (own, other)), steps(|own, other| (other, own))];
        // Rounding must not leave an undirected table asymmetric.
        let received = if tally.statistics().network.directed() { &received } else { &sent };
        let [by_row, by_column] =
            [&sent, received].map(|all| all.iter().map(|it| (0.5 * it).exp()).collect::<Vec<_>>());
        raked = Table::from_fn(blocks, blocks, |a, b| match scale {
            Scale::Identity => raked[(a, b)] + 0.5 * (sent[a] + received[b]),
            _ => scale.times(raked[(a, b)], by_row[a] * by_column[b]),
        });
        if sent.iter().chain(received).all(|step| step.abs() < 1e-4) && counts_events {
            break;
        }
    }
    raked
}
