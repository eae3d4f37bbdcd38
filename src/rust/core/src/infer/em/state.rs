//! Memberships, with each term's sums over them.

use super::Joint;
use crate::data::{Network, Shape};
use crate::limits::{affordable_blocks, CHEAP_SWEEP, MANY_BLOCKS};
use crate::model::pairs::{Memberships, Neighbourhood, PairCounts, Statistics, Tally};
use crate::numeric::{add_scaled, scalars, Lane, Table};

#[derive(Clone)]
pub struct State<'a> {
    /// That of the first term. All terms have its sets of nodes.
    pub network: &'a Network,
    tau: Memberships,
    entropies: Vec<f64>,
    sizes: Vec<Lane>,
    tallies: Vec<Tally<'a>>,
    /// Over waves, what the last sweep found. Without it, the labels of a path are independent.
    pub joint: Option<Joint>,
}

impl<'a> State<'a> {
    pub fn new(statistics: impl Into<Statistics<'a>>, tau: impl Into<Memberships>) -> State<'a> {
        State::of_terms(vec![statistics.into()], tau.into())
    }

    /// EM is quicker with a table if blocks are few, and missSBM's designs and the logistic model need one.
    pub fn of_terms(terms: Vec<Statistics<'a>>, tau: Memberships) -> State<'a> {
        let tau =
            if tau.blocks() <= MANY_BLOCKS || !terms[0].nested { tau.densified() } else { tau };
        let mut state = State {
            network: terms[0].network,
            tallies: terms.into_iter().map(|statistics| Tally::new(statistics, &tau)).collect(),
            tau,
            entropies: Vec::new(),
            sizes: Vec::new(),
            joint: None,
        };
        state.recount();
        state
    }

    /// Exchanges its table of memberships with `other`.
    pub fn swap_tau(&mut self, other: &mut Table) {
        std::mem::swap(self.tau.table_mut().expect("a table"), other);
        for tally in &mut self.tallies {
            (0..self.network.sides().len()).for_each(|side| tally.sums.refill(side, &self.tau));
        }
        self.recount();
    }

    pub(crate) fn recount(&mut self) {
        (self.sizes, self.entropies) = (self.tau.sums(|_| 1.0), self.tau.entropies());
        self.tallies.iter_mut().for_each(|tally| tally.recount(&self.tau, &self.sizes));
    }

    pub fn memberships(&self) -> &Memberships {
        &self.tau
    }

    /// They must be a table: see `of_terms`.
    #[inline(always)]
    pub fn tau(&self) -> &Table {
        self.tau.table().expect("a table")
    }

    pub fn into_memberships(self) -> Memberships {
        self.tau
    }

    /// One for each term.
    pub fn tallies(&self) -> &[Tally<'a>] {
        &self.tallies
    }

    /// Those of the first term, as are `counts` and `neighbourhood`. The designs have no other.
    #[inline(always)]
    pub fn statistics(&self) -> &Statistics<'a> {
        self.tallies[0].statistics()
    }

    pub fn terms(&self) -> Vec<Statistics<'a>> {
        self.tallies.iter().map(|tally| tally.statistics().clone()).collect()
    }

    #[inline(always)]
    pub fn blocks(&self) -> usize {
        self.tau.blocks()
    }

    pub fn shape(&self) -> &Shape {
        &self.tau.shape
    }

    /// Whether EM settles for less precision. Under the nested prior it soon can, since hard labels have
    /// brought a fit of many blocks near its optimum.
    pub fn is_rough(&self) -> bool {
        let (statistics, blocks) = (self.statistics(), self.blocks());
        blocks > affordable_blocks(self.network.nodes())
            || blocks > MANY_BLOCKS
                && statistics.nested
                && statistics.sweep_work(blocks) > CHEAP_SWEEP
    }

    /// The expected number of nodes in each block.
    pub fn sizes(&self) -> &[f64] {
        &scalars(&self.sizes)[..self.blocks()]
    }

    /// Each block's share of its set.
    pub fn proportions(&self) -> Vec<f64> {
        let nodes = |block: usize| self.network.sets().count(self.shape().set_of(block)) as f64;
        self.sizes().iter().enumerate().map(|(block, size)| size.max(0.0) / nodes(block)).collect()
    }

    pub fn node_entropy(&self, node: usize) -> f64 {
        self.entropies[node]
    }

    pub fn entropy(&self) -> f64 {
        self.entropies.iter().sum()
    }

    pub fn counts(&self) -> &PairCounts {
        self.tallies[0].counts()
    }

    pub fn empty_neighbourhood(&self) -> Neighbourhood {
        std::array::from_fn(|_| self.tau.zero_row())
    }

    #[inline(always)]
    pub fn neighbourhood(&self, side: usize, node: usize, around: &mut Neighbourhood) {
        self.tallies[0].neighbourhood(&self.tau, side, node, around)
    }

    /// Gives one node new memberships and pushes the change to its partners. `around` is its
    /// neighbourhood by term and side, and `tau` is left holding the change.
    #[inline(always)]
    pub fn move_node(
        &mut self,
        node: usize,
        tau: &mut [Lane],
        entropy: f64,
        around: &[Vec<Neighbourhood>],
    ) {
        self.tau.exchange(node, tau);
        add_scaled(&mut self.sizes, tau, 1.0);
        self.entropies[node] = entropy;
        for (tally, around) in self.tallies.iter_mut().zip(around) {
            tally.push(node, tau, around);
        }
    }

    /// Brings the counts up to date after moves.
    pub fn settle(&mut self) {
        self.tallies.iter_mut().for_each(Tally::settle);
    }
}
