//! Long lists of partners as rows of bits, over which tables are summed four partners at a time.
//!
//! The 16 sums of each four rows of the table are made once, and each node picks its own by its bits
//! (the method of the Four Russians). Those sums stay in the fastest cache, which the table does not.

use super::Adjacency;
use crate::numeric::{vectorised, Lane, Table};

/// Bits pay if the lists hold one pair in this many, on a network of at least `LEAST_NODES`.
const ONE_PAIR_IN: usize = 10;
const LEAST_NODES: usize = 128;

const WORD: usize = u64::BITS as usize;
const GROUP: usize = 4;

/// For each group of a word, the sum of each subset of its rows.
type Subsets = [[Lane; 1 << GROUP]; WORD / GROUP];

#[derive(Clone, Debug)]
pub struct Bits {
    /// For each run of 64 partners, a word for each node.
    words: Vec<u64>,
}

impl Bits {
    /// Whether these lists are long enough.
    pub fn pay(lists: &Adjacency) -> bool {
        lists.nodes() >= LEAST_NODES
            && ONE_PAIR_IN * lists.entries() / lists.nodes() >= lists.nodes()
    }

    /// On one thread: a thread that waited for others here might take up a task that needs these bits.
    pub fn new(lists: &Adjacency) -> Bits {
        let nodes = lists.nodes();
        let mut words = vec![0; nodes.div_ceil(WORD) * nodes];
        for node in 0..nodes {
            let (mut word, mut run) = (0u64, 0);
            for &partner in lists.of(node) {
                let partner = partner as usize;
                word = if partner / WORD == run { word } else { 0 } | 1 << (partner % WORD);
                run = partner / WORD;
                words[run * nodes + node] = word;
            }
        }
        Bits { words }
    }

    /// Adds to each node's row of `sums` its partners' rows of `table`, times the weight.
    pub fn add_sums(&self, table: &Table, weight: f64, sums: &mut Table) {
        let (nodes, width) = (table.rows(), table.width());
        sums.update_chunks(&|first, sums| {
            vectorised!({
                let mut subsets = [[Lane::ZERO; 1 << GROUP]; WORD / GROUP];
                for (run, words) in self.words.chunks_exact(nodes).enumerate() {
                    let words = &words[first..][..sums.len() / width];
                    for lane in 0..width {
                        for partner in run * WORD..nodes.min((run + 1) * WORD) {
                            let group = &mut subsets[partner % WORD / GROUP];
                            let row = table.row(partner)[lane] * weight;
                            let bit = 1 << (partner % GROUP);
                            for without in 0..bit {
                                group[bit + without] = group[without] + row;
                            }
                        }
                        for node in 0..words.len() {
                            if words[node] != 0 {
                                sums[node * width + lane] += picked(&subsets, words[node]);
                            }
                        }
                    }
                }
            })
        });
    }
}

/// The sum of the subsets that a word picks. It is written out, since a loop is not unrolled.
#[inline(always)]
fn picked(subsets: &Subsets, word: u64) -> Lane {
    (four_picked(subsets, word, 0) + four_picked(subsets, word, 4))
        + (four_picked(subsets, word, 8) + four_picked(subsets, word, 12))
}

#[inline(always)]
fn four_picked(subsets: &Subsets, word: u64, first: usize) -> Lane {
    let pick = |group: usize| &subsets[group][(word >> (GROUP * group)) as usize % (1 << GROUP)];
    (*pick(first) + *pick(first + 1)) + (*pick(first + 2) + *pick(first + 3))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random_for;
    use crate::testing::{assert_near, random_tau, Dense};

    #[test]
    fn bits_sum_the_same_rows_as_the_lists() {
        let network = Dense::planted(141, true, &[&[0.3]], |_, _, _| 1.0, 1).network();
        let lists = &network.sides()[0].edges;
        let table = random_tau(141, 11, &mut random_for(1, 0));
        let mut sums = Table::zeros(141, 11);
        assert!(Bits::pay(lists));
        Bits::new(lists).add_sums(&table, -2.0, &mut sums);
        for (node, column) in (0..141).flat_map(|node| (0..11).map(move |column| (node, column))) {
            let term = |&partner: &u32| -2.0 * table[(partner as usize, column)];
            assert_near(sums[(node, column)], lists.of(node).iter().map(term).sum(), 1e-9);
        }
    }
}
