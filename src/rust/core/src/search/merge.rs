//! Merging two blocks, scored from the K×K statistics alone.

use crate::law::AnyLaw;
use crate::numeric::{binomial, map_chunks, scalars, Lane, Table};
use crate::pairs::{Shape, Tally, REST, TOTAL};
use crate::vem::{Fit, State};

pub struct Merge {
    /// The two blocks, the lower first.
    pub blocks: (usize, usize),
    pub mode: usize,
    /// How much the bound falls before any node moves, entropy apart.
    pub loss: f64,
}

/// Every merge within a mode, the cheapest first.
pub fn merges(state: &State, laws: &[&dyn AnyLaw]) -> Vec<Merge> {
    let of_labels = |(a, b): (usize, usize)| {
        let mode = state.block_mode(a);
        let nodes = state.network.mode_nodes(mode).len() as f64;
        let labels = |size: f64| binomial(size, 0.0, size / nodes);
        let (first, second) = (state.sizes()[a], state.sizes()[b]);
        Merge {
            blocks: (a, b),
            mode,
            loss: labels(first) + labels(second) - labels(first + second),
        }
    };
    let pairs = (0..state.blocks()).flat_map(|b| (0..b).map(move |a| (a, b)));
    let pairs = pairs.filter(|&(a, b)| state.block_mode(a) == state.block_mode(b));
    let mut merges: Vec<Merge> = pairs.map(of_labels).collect();
    for (tally, &law) in state.tallies().iter().zip(laws) {
        add_losses(tally, law, &mut merges);
    }
    merges.sort_by(|x, y| x.loss.total_cmp(&y.loss));
    merges
}

/// Adds what one term loses by each merge.
fn add_losses(tally: &Tally, law: &dyn AnyLaw, merges: &mut [Merge]) {
    let (network, counts) = (tally.statistics.network, [TOTAL, REST].map(|at| &tally.counts()[at]));
    let with_best = |[totals, rests]: [Table; 2]| {
        let mut apart = totals.clone();
        law.write_best([totals.lanes(), rests.lanes()], apart.lanes_mut());
        [totals, rests, apart]
    };
    let mut sides = vec![with_best(counts.map(Table::clone))];
    if network.directed() {
        sides.push(with_best(counts.map(Table::transposed)));
    }
    let [mut total, mut rest, mut together] = [(); 3].map(|()| counts[0].zero_row());
    for merge in merges {
        crate::task::checkpoint();
        let ((a, b), mut loss) = (merge.blocks, 0.0);
        for [totals, rests, apart] in &sides {
            for (sum, table) in [(&mut total, totals), (&mut rest, rests)] {
                sum.iter_mut()
                    .enumerate()
                    .for_each(|(lane, sum)| *sum = table.row(a)[lane] + table.row(b)[lane]);
            }
            law.write_best([&total, &rest], &mut together);
            let of_other = |c: usize| apart[(a, c)] + apart[(b, c)] - scalars(&together)[c];
            loss += (0..totals.rows()).map(of_other).sum::<f64>() - of_other(a) - of_other(b);
        }
        let inside = |table: &Table| table[(a, a)] + table[(a, b)] + table[(b, a)] + table[(b, b)];
        let [total, rest] = counts.map(|table| [Lane::splat(inside(table))]);
        law.write_best([&total, &rest], &mut together[..1]);
        merge.loss += loss + network.pair_weight() * (inside(&sides[0][2]) - together[0].0[0]);
    }
}

/// The memberships with the second block folded into the first, which must be the lower.
pub fn merged(tau: &Table, blocks: (usize, usize)) -> Table {
    all_merged(tau, &[blocks])
}

/// The same for several pairs, which share no block.
fn all_merged(tau: &Table, pairs: &[(usize, usize)]) -> Table {
    let position = |block: usize| block - pairs.iter().filter(|pair| pair.1 < block).count();
    let kept =
        |block: usize| pairs.iter().find(|pair| pair.1 == block).map_or(block, |pair| pair.0);
    let targets: Vec<usize> = (0..tau.columns()).map(|block| position(kept(block))).collect();
    Table::from_rows(tau.rows(), tau.columns() - pairs.len(), |node, row| {
        targets.iter().zip(tau.values(node)).for_each(|(&target, share)| row[target] += share);
    })
}

/// The shape and the memberships after the first of these merges that share no block, and at most
/// `count` of them. `None` if there is no merge.
pub fn after_merges<'m>(
    fit: &Fit,
    merges: impl IntoIterator<Item = &'m Merge>,
    count: usize,
) -> Option<(Shape, Table)> {
    let (mut taken, mut pairs, mut shape) = (vec![false; fit.blocks()], Vec::new(), fit.shape());
    for &Merge { blocks: (a, b), mode, .. } in merges {
        if !taken[a] && !taken[b] && pairs.len() < count {
            (taken[a], taken[b]) = (true, true);
            shape[mode] -= 1;
            pairs.push((a, b));
        }
    }
    (!pairs.is_empty()).then(|| (shape, all_merged(fit.state.tau(), &pairs)))
}

/// The same for the merges that lose less than `most_loss`.
pub fn cheapest_merged(fit: &Fit, most_loss: f64) -> Option<(Shape, Table)> {
    let cheap = |merge: &&Merge| {
        merge.loss < most_loss && merge.loss + merge.entropy_loss(fit.state.tau()) < most_loss
    };
    after_merges(fit, merges(&fit.state, &fit.likelihood.laws()).iter().filter(cheap), usize::MAX)
}

/// The shape and the memberships without the blocks that are no node's likeliest; `None` if there is
/// no such block.
pub fn without_unused(fit: &Fit) -> Option<(Shape, Table)> {
    let (state, tau, mut used) = (&fit.state, fit.state.tau(), vec![false; fit.blocks()]);
    tau.labels().into_iter().for_each(|label| used[label] = true);
    let kept: Vec<usize> = (0..fit.blocks()).filter(|&block| used[block]).collect();
    let rows = kept.partition_point(|&block| state.block_mode(block) == 0);
    let of_node = |node: usize, row: &mut [f64]| {
        let all: f64 = kept.iter().map(|&block| tau[(node, block)]).sum();
        row.iter_mut().zip(&kept).for_each(|(share, &block)| *share = tau[(node, block)] / all);
    };
    (kept.len() < fit.blocks())
        .then(|| ([rows, kept.len() - rows], Table::from_rows(tau.rows(), kept.len(), of_node)))
}

impl Merge {
    /// The entropy that the memberships lose, which `loss` leaves out.
    fn entropy_loss(&self, tau: &Table) -> f64 {
        let of_node = |node: usize| match (tau[(node, self.blocks.0)], tau[(node, self.blocks.1)]) {
            (a, b) if a > 0.0 && b > 0.0 => -binomial(a, b, a / (a + b)),
            _ => 0.0,
        };
        map_chunks(tau.rows(), |nodes| nodes.map(of_node).sum::<f64>()).iter().sum()
    }
}
