//! Merging two blocks, scored from the K×K counts alone.

use crate::numeric::{binomial, scalars, vectorised, Lane, Table};
use crate::vem::{best_binomial, State, EDGE, NON_EDGE};

pub struct Merge {
    /// The two blocks, the lower first.
    pub blocks: (usize, usize),
    /// How much the bound falls before any node moves, entropy apart.
    pub loss: f64,
}

/// Every merge, the cheapest first.
pub fn merges(state: &State) -> Vec<Merge> {
    let (blocks, nodes) = (state.blocks(), state.network.nodes() as f64);
    let (edges, non_edges) = (&state.counts()[EDGE], &state.counts()[NON_EDGE]);
    let mut sides = vec![(edges.clone(), non_edges.clone())];
    if state.network.directed() {
        sides.push((edges.transposed(), non_edges.transposed()));
    }
    let labels = |size: f64| binomial(size, 0.0, size / nodes);
    let mut merges = Vec::new();
    vectorised(
        #[inline(always)]
        || {
            let mut apart = Vec::new();
            for (yes, no) in &sides {
                apart.push(yes.zip(no, best_binomial));
            }
            let mut losses = edges.zero_row();
            for (a, b) in (0..blocks).flat_map(|b| (0..b).map(move |a| (a, b))) {
                crate::task::checkpoint();
                let mut loss = 0.0;
                for ((yes, no), apart) in sides.iter().zip(&apart) {
                    for (lane, loss) in losses.iter_mut().enumerate() {
                        let both = |table: &Table| table.row(a)[lane] + table.row(b)[lane];
                        *loss = both(apart) - best_binomial(both(yes), both(no));
                    }
                    let losses = &scalars(&losses)[..blocks];
                    loss += losses.iter().sum::<f64>() - losses[a] - losses[b];
                }
                let inside =
                    |table: &Table| table[(a, a)] + table[(a, b)] + table[(b, a)] + table[(b, b)];
                let together =
                    best_binomial(Lane::splat(inside(edges)), Lane::splat(inside(non_edges)));
                loss += state.network.pair_weight() * (inside(&apart[0]) - together.0[0]);
                let (first, second) = (state.sizes()[a], state.sizes()[b]);
                loss += labels(first) + labels(second) - labels(first + second);
                merges.push(Merge { blocks: (a, b), loss });
            }
        },
    );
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
