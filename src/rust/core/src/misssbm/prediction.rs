//! Probabilities of pairs under a design that is not missing at random. Being missing then says
//! something about a pair, so a missing pair gets its imputed value, and any other its blocks' rate.

use super::MissModel;
use crate::infer::em::{Parameters, State};
use crate::model::design::Shift;
use crate::numeric::{map_chunks, sigmoid};
use crate::ranking::{Among, Bilinear, Link, Shortlist};

impl MissModel<'_> {
    pub fn predict(
        &self,
        state: &State,
        parameters: &Parameters,
        count: usize,
        pair: impl Fn(usize) -> (u32, u32) + Sync,
    ) -> Vec<f64> {
        let (network, shift) = (self.network, self.design.fit_mask(state, parameters).shift);
        let lists = matches!(shift, Shift::PerPair(_)).then(|| network.missing_lists());
        let [rates, log_odds] = [&parameters.connectivity, &parameters.log_odds]
            .map(|weights| Bilinear::new(state.tau().clone(), weights));
        let probability = |(from, to): (u32, u32)| {
            let (from, to) = (from as usize, to as usize);
            if !network.is_missing(from, to) {
                return rates.at(from, to);
            }
            let (from, to) = if to < network.partner_limit(from) { (from, to) } else { (to, from) };
            let position = lists.as_ref().and_then(|lists| lists.position(from, to));
            sigmoid(log_odds.at(from, to) + shift.of(position.unwrap_or(0)))
        };
        crate::task::require_more(16.0 * count as f64);
        map_chunks(count, |range| range.map(&pair).map(probability).collect::<Vec<_>>()).concat()
    }

    /// The `length` likeliest pairs, likeliest first.
    pub fn top(
        &self,
        state: &State,
        parameters: &Parameters,
        among: Among,
        length: usize,
    ) -> Vec<Link> {
        let network = self.network;
        let mut shortlist = Shortlist::new(length, network.directed());
        let mut offer = |link: Link| shortlist.offer(link.from, link.to, link.probability);
        let ranked = |weights, among| {
            Bilinear::new(state.tau().clone(), weights).top(network, among, length).into_iter()
        };
        // The ranking needs weights that are not negative.
        let least = parameters.log_odds.to_column_major().into_iter().fold(0.0, f64::min);
        let raised = parameters.log_odds.map(|log_odds| log_odds - least);
        if among != Among::Missing {
            ranked(&parameters.connectivity, Among::NonEdges).for_each(&mut offer);
        }
        match self.design.fit_mask(state, parameters).shift {
            _ if among == Among::NonEdges => {}
            Shift::Constant(shift) => ranked(&raised, Among::Missing).for_each(|link| {
                offer(Link { probability: sigmoid(link.probability + least + shift), ..link })
            }),
            shift => {
                let (missing, values) = self.impute_with(state, parameters, &shift);
                for from in 0..missing.nodes() {
                    for (&to, &probability) in
                        missing.of(from).iter().zip(&values[missing.span(from)])
                    {
                        offer(Link { from: from as u32, to, probability });
                    }
                }
            }
        }
        shortlist.into_links()
    }
}
