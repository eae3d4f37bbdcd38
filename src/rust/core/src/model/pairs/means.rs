//! One fitted term's value for every pair.

use crate::data::Network;
use crate::model::pairs::{Memberships, TermEstimate};
use crate::numeric::Table;
use crate::ranking::{Among, Bilinear, Link};

/// Rates averaged over the memberships, with the term's offsets.
pub struct PairRates<'t> {
    tau: &'t Memberships,
    /// Its means are rates.
    term: TermEstimate,
    /// If the memberships are a table, each node's rate with each block.
    senders: Option<Table>,
}

impl<'t> PairRates<'t> {
    pub fn new(tau: &'t Memberships, term: TermEstimate) -> PairRates<'t> {
        PairRates { senders: tau.table().map(|table| table.product(&term.means)), tau, term }
    }

    pub fn of_means(tau: &'t Memberships, means: Table) -> PairRates<'t> {
        PairRates::new(tau, TermEstimate::of_means(means))
    }

    #[inline(always)]
    pub fn at(&self, from: usize, to: usize) -> f64 {
        let mut rate = 0.0;
        match &self.senders {
            // Reading a partner's memberships is a wait for memory.
            _ if self.term.means.rows() == 1 => rate = self.term.means[(0, 0)],
            Some(senders) => rate = self.tau.mean(to, senders.row(from)),
            None => self.tau.for_each(from, |block, share| {
                rate += share * self.tau.mean(to, self.term.means.row(block))
            }),
        }
        self.term.rate(rate, from, to)
    }

    /// The rates as two factors. There must be no slopes.
    pub fn factors(&self) -> Bilinear {
        let (plain, blocks) =
            (Bilinear::new(self.tau.to_table().into_owned(), &self.term.means), self.tau.blocks());
        let Some(effects) = &self.term.effects else { return plain };
        let [senders, receivers] =
            [(0, plain.senders), (1, plain.receivers)].map(|(end, factor)| {
                let own = effects.by_end()[end];
                // Memberships add up to 1, so a sender's effect that adds can join each of its rates.
                let cell = |node, block| match (effects.additive, end, block < blocks) {
                    (false, ..) => factor[(node, block)] * own[node],
                    (_, 0, true) => factor[(node, block)] + own[node],
                    (_, 0, false) => 1.0,
                    (_, _, true) => factor[(node, block)],
                    (_, _, false) => own[node],
                };
                Table::from_fn(factor.rows(), blocks + usize::from(effects.additive), cell)
            });
        Bilinear { senders, receivers }
    }

    /// The `length` pairs of highest rate, with their rates.
    pub fn top(&self, network: &Network, among: Among, length: usize) -> Vec<Link> {
        self.factors().top(network, among, length)
    }
}
