//! The predictor of results saved in formats 1 and 2, which must go on predicting exactly as they did.
//!
//! It mixes the safe block model with a logistic regression on the scores of `neighbours`. Nothing
//! here may change, and nothing new should depend on it.

mod neighbours;

use ndarray::{aview1, Array2};

use super::ensemble::Ensemble;
use super::model::{all_candidates, by_sender, likeliest, with_pairs_of, BATCH};
use super::Member;
use crate::data::Network;
use crate::numeric::{logit, sigmoid};
use crate::ranking::{Among, Link};
use neighbours::Neighbours;

/// With more candidates than this, a ranking scores only the promising ones.
const MOST_RANKED_PAIRS: usize = 20_000_000;

pub struct EarlierModel<'a> {
    network: &'a Network,
    ensemble: Ensemble,
    neighbours: Neighbours<'a>,
    safe: usize,
    blend: f64,
    coefficients: &'a [f64],
}

impl<'a> EarlierModel<'a> {
    pub fn new(
        network: &'a Network,
        members: Vec<Member>,
        (safe, blend, coefficients): (usize, f64, &'a [f64]),
    ) -> EarlierModel<'a> {
        let (ensemble, neighbours) = (Ensemble::new(network, members), Neighbours::new(network));
        EarlierModel { network, ensemble, neighbours, safe, blend, coefficients }
    }

    pub fn predict(&self, pairs: &[(u32, u32)]) -> Vec<f64> {
        let bands = [&[vec![self.safe]], &self.ensemble.bands()[..]].concat();
        let of_batch = |pairs: &[(u32, u32)]| {
            let members = self.ensemble.probabilities(pairs, 1.0);
            let (scores, count) = (self.neighbours.scores(pairs), self.neighbours.count());
            let features =
                Array2::from_shape_fn((pairs.len(), self.coefficients.len()), |(pair, at)| {
                    if at == 0 {
                        return 1.0;
                    }
                    let Some(band) = bands.get(at - 1) else {
                        return scores[pair * count + at - 1 - bands.len()];
                    };
                    let total: f64 = band.iter().map(|&member| members[(pair, member)]).sum();
                    logit((total / band.len() as f64).clamp(1e-9, 0.999))
                });
            let log_odds = features.dot(&aview1(self.coefficients));
            let mixed =
                |(&x, safe): (&f64, &f64)| self.blend * sigmoid(x) + (1.0 - self.blend) * safe;
            log_odds.iter().zip(members.column(self.safe)).map(mixed).collect::<Vec<f64>>()
        };
        pairs.chunks(BATCH).flat_map(of_batch).collect()
    }

    /// The `length` likeliest pairs, likeliest first.
    pub fn top(&self, among: Among, length: usize) -> Vec<Link> {
        let candidates = if among.count(self.network) <= MOST_RANKED_PAIRS as f64 {
            all_candidates(self.network, among)
        } else {
            self.promising(among, length)
        };
        likeliest(self.network, &candidates, self.predict(&candidates), length)
    }

    /// For each node, the partners within two steps that share most neighbours with it; and the
    /// likeliest pairs of the safe block model.
    fn promising(&self, among: Among, length: usize) -> Vec<(u32, u32)> {
        let (network, links) = (self.network, self.neighbours.links());
        let per_node = length.clamp(10, (MOST_RANKED_PAIRS / 4 / network.nodes()).max(10));
        let pairs = by_sender(network, |from, list| {
            let steps = links.of(from);
            let onward = steps.iter().flat_map(|&step| links.of(step as usize));
            let mut reached: Vec<u32> = onward.chain(steps).copied().collect();
            reached.retain(|&to| (to as usize) < network.partner_limit(from));
            reached.sort_unstable();
            let counted = reached
                .chunk_by(|a, b| a == b)
                .filter(|run| among.includes(network, from, run[0] as usize));
            let mut runs: Vec<&[u32]> = counted.collect();
            runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
            list.extend(runs.iter().take(per_node).map(|run| run[0]));
        });
        let of_blocks = self.ensemble.first_sample(self.safe, false).top(network, among, length);
        with_pairs_of(network, pairs, &of_blocks)
    }
}
