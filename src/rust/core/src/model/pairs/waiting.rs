//! The waiting times behind edges of 0 or 1 whose nodes have effects.
//!
//! A pair of rate λ is an edge if its first event comes before time 1, which has the chance 1 − exp(−λ). Given
//! the time t of that event, an edge is a Poisson count of 1 with the exposure t. So EM on those times leaves
//! a Poisson model of the edges themselves, whose bound touches the true likelihood at the rates that gave them.

use super::means::PairRates;
use super::memberships::Memberships;
use super::offsets::TermEstimate;
use super::statistics::Statistics;
use crate::data::{ends, List, Pairs};
use crate::numeric::{map_chunks, vectorised, Lane, LANES};

/// Under this rate the time is all but uniform: taking it to be so costs the bound rate²/24 for an edge.
const SLIGHT: f64 = 0.01;

fn highest_rate(estimate: &TermEstimate) -> f64 {
    let highest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let of_ends = estimate.effects.iter().flat_map(|effects| effects.by_end().map(highest));
    highest(&estimate.means.to_column_major()) * of_ends.product::<f64>()
}

/// For edges of these rates: the expected time, and the entropy of its law.
#[inline(always)]
fn expected(rate: Lane) -> [Lane; 2] {
    // Below this the time is ½, and the difference would be lost in rounding.
    let rate = rate.at_least(1e-4);
    let zero = (rate * -1.0).exp();
    let time = Lane::ONE / rate - zero / (Lane::ONE - zero);
    [time, ((Lane::ONE - zero) / rate).ln() + rate * time]
}

impl<'a> Statistics<'a> {
    /// The same with the times that this estimate expects. Its means are rates.
    pub fn with_waiting(&self, estimate: &TermEstimate, tau: &Memberships) -> Statistics<'a> {
        let (network, entropy) = (self.network, std::cell::Cell::new(0.0));
        let counted = f64::from(!self.exposure.strata.is_empty());
        if self.slopes().is_none() && highest_rate(estimate) < SLIGHT {
            let exposure = self.exposure.with_edges(List::even(Pairs::Edges, 0.5 - counted));
            return Statistics { exposure, waiting: Some(0.0), ..self.clone() };
        }
        let fitted = PairRates::new(tau, estimate.clone());
        let list = List::uneven(network, Pairs::Edges, |side, edges| {
            let parts = map_chunks(network.nodes(), |nodes| {
                let pairs = edges.pairs(nodes).map(|(node, partner)| ends(side, node, partner));
                let (mut times, mut sum) = (Vec::new(), Lane::ZERO);
                pairs.clone().for_each(|(from, to)| times.push(fitted.at(from, to)));
                let count = times.len();
                // A rate of 0 has no entropy.
                times.resize(count.next_multiple_of(LANES), 0.0);
                vectorised!(for rates in times.chunks_exact_mut(LANES) {
                    let [time, entropy] = expected(Lane::load(rates));
                    rates.copy_from_slice(&time.0);
                    sum += entropy;
                });
                times.truncate(count);
                for (time, (from, to)) in times.iter_mut().zip(pairs) {
                    *time = match self.slopes() {
                        Some(slopes) => {
                            slopes.apply(*time, from, to) - self.exposure.of_strata(0, from, to)
                        }
                        // The strata give every observed pair the same, which spares a wait for memory.
                        None => *time - counted,
                    };
                }
                (times, sum.sum())
            });
            entropy.set(network.pair_weight() * parts.iter().map(|part| part.1).sum::<f64>());
            Vec::from_iter(parts.into_iter().map(|part| part.0)).concat()
        });
        let exposure = self.exposure.with_edges(list);
        Statistics { exposure, waiting: Some(entropy.get()), ..self.clone() }
    }
}
