//! Block means that suit new memberships.
//!
//! An M-step would take the two ends of an edge to be independent, and so flatten the means wherever labels
//! are in doubt. Each block's total with all others does not depend on that. So the means keep their
//! pattern, and are only moved by block until they give those totals (Deming and Stephan 1940).

use crate::data::ends;
use crate::model::pairs::{Scale, Tally, REST, TOTAL};
use crate::numeric::Table;

pub const RAKING_STEPS: usize = 30;

/// A term that `counts_events` has means that cannot be negative.
pub fn rake(means: &mut Table, tally: &Tally, counts_events: bool) {
    let (binary, totals) = (tally.statistics().binary, &tally.counts()[TOTAL]);
    let pairs = tally.counts()[REST].zip(totals, |rest, total| rest + total * f64::from(binary));
    let (of_events, blocks) = (if binary { Scale::Logit } else { Scale::Log }, means.rows());
    let scale = if counts_events { of_events } else { Scale::Identity };
    for _ in 0..RAKING_STEPS {
        let step = |side: usize, own: usize| {
            let cells = || (0..blocks).map(|other| ends(side, own, other));
            let seen: f64 = cells().map(|at| totals[at]).sum();
            let all: f64 = cells().map(|at| pairs[at].max(0.0)).sum();
            let expected: f64 = cells().map(|at| pairs[at].max(0.0) * means[at]).sum();
            // Half an event more on each side keeps a block that has none from seeming impossible.
            let ratio = |seen: f64, expected: f64| (seen.max(0.5) / expected.max(0.5)).ln();
            match scale {
                Scale::Identity => (seen - expected) / all.max(1.0),
                Scale::Log | Scale::Hazard => ratio(seen, expected),
                Scale::Logit => ratio(seen, expected) - ratio(all - seen, all - expected),
            }
        };
        // An undirected table has one side, so rounding cannot make it asymmetric.
        let sides = [0, tally.statistics().network.opposite(0)];
        let [sent, received] =
            sides.map(|side| Vec::from_iter((0..blocks).map(|it| step(side, it))));
        let moved = |a: usize, b: usize| scale.moved(means[(a, b)], 0.5 * (sent[a] + received[b]));
        *means = Table::from_fn(blocks, blocks, moved);
        if sent.iter().chain(&received).all(|step| step.abs() < 1e-4) && counts_events {
            break;
        }
    }
}
