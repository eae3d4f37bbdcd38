//! Splitting a block in two.

mod block;
mod dense_spot;
mod start;

use rand::Rng;

use crate::infer::em::State;
use crate::limits::MANY_BLOCKS;
use crate::model::law::AnyLaw;
use crate::model::pairs::{Memberships, Sums};
use crate::numeric::{random_for, vectorised, Random};
use crate::parallel;
use block::{improve, Block, Members};
use start::STARTS;

/// Two splits are the same if they differ in at most one member of this many.
const ALIKE: usize = 30;

/// A start is run on all terms only if its own gains this much of an even share of what is needed.
const OWN_SHARE: f64 = 0.5;

/// The most starts that are run in full, for one block or one shape. So the cost is linear in the terms.
pub const MOST_STARTS: usize = 10;

pub struct Split {
    pub block: usize,
    /// How much the bound rises before any other node moves.
    pub gain: f64,

    pub members: Vec<u32>,
    /// The share of each member that goes to the new block.
    pub shares: Vec<f64>,
}

impl Split {
    /// The members that mostly go to the new block.
    pub fn movers(&self) -> impl Iterator<Item = usize> + '_ {
        self.members.iter().zip(&self.shares).filter(|it| *it.1 > 0.5).map(|it| *it.0 as usize)
    }
}

/// The memberships after these splits, which are of different blocks. New blocks come last in their sets.
pub fn all_split(tau: &Memberships, splits: &[Split]) -> Memberships {
    let shape = tau.shape.map(|set, count| {
        count + splits.iter().filter(|it| tau.shape.set_of(it.block) == set).count()
    });
    let of_set = |set: usize| {
        tau.shape
            .range(set)
            .chain(splits.iter().map(|it| it.block).filter(move |&it| tau.shape.set_of(it) == set))
    };
    let origins: Vec<usize> = shape.sets().flat_map(of_set).collect();
    // For each old block: its place, that of its new half, and the share that goes there if it is not a node's likeliest.
    let place = |block: usize| origins.iter().position(|&it| it == block).expect("every old block");
    let mut places: Vec<_> =
        (0..tau.blocks()).map(|block| (place(block), place(block), 0.0)).collect();
    let mut own = vec![(usize::MAX, 0.0); tau.nodes()];
    for Split { block, members, shares, .. } in splits {
        let last = origins.iter().rposition(|it| it == block).expect("its new half");
        places[*block] = (place(*block), last, shares.iter().sum::<f64>() / shares.len() as f64);
        members.iter().zip(shares).for_each(|(&node, &share)| own[node as usize] = (*block, share));
    }
    let fill = |node: usize, row: &mut [f64]| {
        tau.for_each(node, |block, chance| {
            let (old, new, mean) = places[block];
            let share = if own[node].0 == block { own[node].1 } else { mean };
            row[new] += chance * share;
            row[old] += chance * (1.0 - share);
        })
    };
    Memberships::from_rows(shape, tau.nodes(), fill)
}

/// Memberships, with each term's sums over them and its law.
pub struct Splitter<'s> {
    pub tau: &'s Memberships,
    pub terms: Vec<(&'s Sums<'s>, &'s dyn AnyLaw)>,
}

impl<'s> Splitter<'s> {
    pub fn of_state(state: &'s State, laws: Vec<&'s dyn AnyLaw>) -> Splitter<'s> {
        Splitter {
            tau: state.memberships(),
            terms: state.tallies().iter().map(|it| &it.sums).zip(laws).collect(),
        }
    }

    /// The best split of each block, if it gains what is `needed`; the best first.
    pub fn best_of_each(&self, needed: f64, random: &mut Random) -> Vec<Split> {
        let mut found = self.splits((0..self.tau.blocks()).collect(), needed, random);
        let mut taken = vec![false; self.tau.blocks()];
        found.retain(|split| !std::mem::replace(&mut taken[split.block], true));
        found
    }

    /// All the distinct splits of these blocks that do.
    pub fn splits(&self, mut blocks: Vec<usize>, needed: f64, random: &mut Random) -> Vec<Split> {
        let (mut members, mut positions, seed) =
            (vec![Vec::new(); self.tau.blocks()], Vec::new(), random.random());
        for (node, label) in self.tau.labels().into_iter().enumerate() {
            positions.push((label as u32, members[label].len() as u32));
            members[label].push(node as u32);
        }
        let of_block = |block: usize| {
            let (members, mut found) = (&members[block], Vec::<Split>::new());
            let own = Members { block, nodes: members, positions: &positions };
            let of_term =
                |&(sums, law): &(_, &'s dyn AnyLaw)| Block::new(sums, self.tau, law, &own);
            let terms: Vec<Block> = self.terms.iter().map(of_term).collect();
            let mut random = random_for(seed, block);
            let run = |terms: &[Block], shares: &mut [f64], needed: f64| {
                vectorised!(improve(terms, shares, needed))
            };
            // Later terms get only their best two starts. So do many blocks, which a later round can split again.
            let step = |term: usize| 1 + usize::from(term > 0 || self.tau.blocks() > MANY_BLOCKS);
            let attempts = |term| (0..STARTS).step_by(step(term)).map(move |at| (term, at));
            let screened = terms.len() > 1 && (needed > 0.0 || 2 * terms.len() > MOST_STARTS);
            let own = OWN_SHARE * needed / terms.len() as f64;
            let start = |(term, attempt): (usize, usize)| {
                let mut shares = terms[term].start(attempt, &mut random);
                let gain =
                    if screened { run(&terms[term..=term], &mut shares, own) } else { f64::MAX };
                (gain > own).then_some((gain, shares))
            };
            let mut starts: Vec<_> =
                (0..terms.len()).flat_map(attempts).filter_map(start).collect();
            starts.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (_, mut shares) in starts.into_iter().take(MOST_STARTS) {
                let gain = run(&terms, &mut shares, needed);
                // Of two that are alike, the better stays: a few members may hold the whole gain.
                let beaten = |other: &Split| other.gain >= gain && alike(&other.shares, &shares);
                if gain > needed && !found.iter().any(beaten) {
                    found.retain(|other| !alike(&other.shares, &shares));
                    found.push(Split { block, gain, members: members.clone(), shares });
                }
            }
            found
        };
        blocks.retain(|&block| members[block].len() > 1);
        let mut splits: Vec<Split> =
            parallel::map(blocks, of_block).into_iter().flatten().collect();
        splits.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        splits
    }
}

fn alike(first: &[f64], second: &[f64]) -> bool {
    let differing = first.iter().zip(second).filter(|(a, b)| (**a > 0.5) != (**b > 0.5)).count();
    differing.min(first.len() - differing) * ALIKE <= first.len()
}
