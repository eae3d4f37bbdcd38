//! Probabilities of pairs under a design that is not missing at random. Being missing then says
//! something about a pair, so a missing pair gets its imputed value, and any other its blocks' rate.

use super::imputation::{entries, Imputer};
use crate::numeric::{map_chunks, sigmoid, Table};
use crate::ranking::{Among, Bilinear, Link, Shortlist};

impl Imputer<'_> {
    fn bilinear(&self, weights: &Table) -> Bilinear {
        Bilinear::new(self.state.tau().clone(), weights)
    }

    pub fn predict(&self, count: usize, pair: impl Fn(usize) -> (u32, u32) + Sync) -> Vec<f64> {
        let (network, parameters) = (self.state.network, self.parameters);
        let lists = self.mask.shifts.is_some().then(|| network.missing_lists());
        let [rates, log_odds] =
            [&parameters.connectivity, &parameters.log_odds].map(|it| self.bilinear(it));
        let probability = |(from, to): (u32, u32)| {
            let (from, to) = (from as usize, to as usize);
            if !network.is_missing(from, to) {
                return rates.at(from, to);
            }
            let (from, to) = if to < network.partner_limit(from) { (from, to) } else { (to, from) };
            let position = lists.as_ref().and_then(|lists| lists.position(from, to));
            sigmoid(log_odds.at(from, to) + self.mask.shift_of(position.unwrap_or(0)))
        };
        crate::task::require_more(16.0 * count as f64);
        map_chunks(count, |range| range.map(&pair).map(probability).collect::<Vec<_>>()).concat()
    }

    /// The `length` likeliest pairs, likeliest first.
    pub fn top(&self, among: Among, length: usize) -> Vec<Link> {
        let (network, log_odds) = (self.state.network, &self.parameters.log_odds);
        let mut shortlist = Shortlist::new(length, network.directed());
        let ranked = |weights: &Table, among| self.bilinear(weights).top(network, among, length);
        if among != Among::Missing {
            for link in ranked(&self.parameters.connectivity, Among::NonEdges) {
                shortlist.offer(link.from, link.to, link.probability);
            }
        }
        if among != Among::NonEdges && self.mask.shifts.is_some() {
            let missing = self.impute();
            for ((from, to), probability) in entries(&missing.edges).zip(missing.values) {
                shortlist.offer(from as u32, to as u32, probability);
            }
        } else if among != Among::NonEdges {
            // The ranking needs weights that are not negative.
            let least = log_odds.to_column_major().into_iter().fold(0.0, f64::min);
            for Link { from, to, probability } in
                ranked(&log_odds.map(|x| x - least), Among::Missing)
            {
                shortlist.offer(from, to, sigmoid(probability + least + self.mask.shift));
            }
        }
        shortlist.into_links()
    }
}
