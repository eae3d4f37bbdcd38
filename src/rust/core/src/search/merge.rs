//! Merging two blocks, scored from the K×K statistics alone.

use crate::family::AnyFamily;
use crate::numeric::{binomial, scalars, Lane, Table};
use crate::vem::{State, REST, TOTAL};

pub struct Merge {
    /// The two blocks, the lower first.
    pub blocks: (usize, usize),
    pub mode: usize,
    /// How much the bound falls before any node moves, entropy apart.
    pub loss: f64,
}

/// Every merge within a mode, the cheapest first.
pub fn merges(state: &State, family: &dyn AnyFamily) -> Vec<Merge> {
    let (blocks, counts) = (state.blocks(), [&state.counts()[TOTAL], &state.counts()[REST]]);
    let with_best = |[totals, rests]: [Table; 2]| {
        let mut apart = totals.clone();
        family.write_best([totals.lanes(), rests.lanes()], apart.lanes_mut());
        [totals, rests, apart]
    };
    let mut sides = vec![with_best(counts.map(Table::clone))];
    if state.network.directed() {
        sides.push(with_best(counts.map(Table::transposed)));
    }
    let [mut total, mut rest, mut together] = [(); 3].map(|()| state.tau().zero_row());
    let mut merges = Vec::new();
    for (a, b) in (0..blocks).flat_map(|b| (0..b).map(move |a| (a, b))) {
        let mode = state.block_mode(a);
        if mode != state.block_mode(b) {
            continue;
        }
        crate::task::checkpoint();
        let mut loss = 0.0;
        for [totals, rests, apart] in &sides {
            for (sum, table) in [(&mut total, totals), (&mut rest, rests)] {
                sum.iter_mut()
                    .enumerate()
                    .for_each(|(lane, sum)| *sum = table.row(a)[lane] + table.row(b)[lane]);
            }
            family.write_best([&total, &rest], &mut together);
            let of_other = |c: usize| apart[(a, c)] + apart[(b, c)] - scalars(&together)[c];
            loss += (0..blocks).map(of_other).sum::<f64>() - of_other(a) - of_other(b);
        }
        let inside = |table: &Table| table[(a, a)] + table[(a, b)] + table[(b, a)] + table[(b, b)];
        let [total, rest] = counts.map(|table| [Lane::splat(inside(table))]);
        family.write_best([&total, &rest], &mut together[..1]);
        loss += state.network.pair_weight() * (inside(&sides[0][2]) - together[0].0[0]);
        let nodes = state.network.mode_nodes(mode).len() as f64;
        let labels = |size: f64| binomial(size, 0.0, size / nodes);
        let (first, second) = (state.sizes()[a], state.sizes()[b]);
        loss += labels(first) + labels(second) - labels(first + second);
        merges.push(Merge { blocks: (a, b), mode, loss });
    }
    merges.sort_by(|x, y| x.loss.total_cmp(&y.loss));
    merges
}

/// The memberships with the second block folded into the first, which must be the lower.
pub fn merged(tau: &Table, (kept, gone): (usize, usize)) -> Table {
    Table::from_rows(tau.rows(), tau.columns() - 1, |node, row| {
        let old = tau.values(node);
        row[..gone].copy_from_slice(&old[..gone]);
        row[gone..].copy_from_slice(&old[gone + 1..]);
        row[kept] += old[gone];
    })
}
