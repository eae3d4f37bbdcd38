//! Blocks of variables, from their correlations.
//!
//! The cells of a correlation matrix share their samples, so a model of independent cells finds blocks in
//! noise. Here the samples are normal, with a covariance that is constant on each pair of blocks. Its
//! likelihood depends only on the matrix's sums by block (Archakov and Hansen 2024).

mod covariance;
mod draw;
mod matrix;
mod partition;
#[cfg(test)]
mod tests;

use crate::numeric::{random_for, Random};
use crate::parallel;
pub use draw::{drawn, mean_variance};
pub use matrix::Correlations;
pub use partition::Partition;

/// For each of the `wanted` numbers of blocks, the best labels of this many searches. With none wanted: one
/// block, and the best labels of at most `most`. The matrices share their blocks.
pub fn search<'a>(
    matrices: &[Correlations<'a>],
    wanted: &[usize],
    most: usize,
    (restarts, seed): (usize, u64),
) -> Vec<Partition<'a>> {
    let one_block = Partition::new(matrices, vec![0; matrices[0].network.nodes()]);
    let run = |restart: usize| searched(&one_block, wanted, most, &mut random_for(seed, restart));
    let mut all = parallel::map(0..restarts, run).into_iter();
    let mut found = all.next().expect("a search");
    for others in all {
        found.iter_mut().zip(others).for_each(|(best, other)| _ = best.adopt(Some(other)));
    }
    if wanted.is_empty() && found[0].blocks() > 1 {
        found.insert(0, one_block);
    }
    found
}

/// A few blocks can cost more in labels than they gain, though many would pay. So the search first splits
/// as far as even free labels would be worth it, and then merges all the way back.
fn searched<'a>(
    one_block: &Partition<'a>,
    wanted: &[usize],
    most: usize,
    random: &mut Random,
) -> Vec<Partition<'a>> {
    let (mut finest, needed) = (one_block.clone(), wanted.iter().copied().max().unwrap_or(1));
    let most = most.max(needed);
    loop {
        let (blocks, before) = (finest.blocks(), finest.evidence_given_labels());
        for block in 0..blocks {
            let split = (finest.blocks() < most).then(|| finest.split(block, random));
            finest = split.flatten().unwrap_or(finest);
        }
        finest.settle(|_| true);
        let pays = finest.evidence_given_labels() > before || finest.blocks() < needed;
        if finest.blocks() == blocks || !pays {
            break;
        }
    }
    let mut found = vec![finest.clone(); wanted.len().max(1)];
    for partition in std::iter::successors(finest.merged(), Partition::merged) {
        for (at, best) in found.iter_mut().enumerate() {
            let is_better = partition.evidence() >= best.evidence();
            if wanted.get(at).map_or(is_better, |&blocks| blocks == partition.blocks()) {
                *best = partition.clone();
            }
        }
    }
    found.iter_mut().for_each(|it| improve(it, wanted.is_empty().then_some(most), random));
    found
}

/// Splits each block in turn, and merges, until that gains little. The number of blocks stays, unless it may be
/// at `most` any.
fn improve(best: &mut Partition, most: Option<usize>, random: &mut Random) {
    let mut before = f64::NEG_INFINITY;
    while best.evidence() >= before + 0.1 {
        before = best.evidence();
        best.settle(|_| true);
        for block in 0..best.blocks() {
            let split = best.split(block, random);
            best.adopt(split.as_ref().and_then(Partition::merged));
            best.adopt(split.filter(|it| Some(it.blocks()) <= most));
        }
        while best.adopt(most.and_then(|_| best.merged())) {}
    }
}
