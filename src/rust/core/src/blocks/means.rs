//! One fitted term's value for every pair, held as two factors.

use crate::model::TermEstimate;
use crate::numeric::Table;
use crate::pairs::{Effects, Slopes};
use crate::ranking::Bilinear;

/// Rates averaged over the memberships, with the node effects applied.
pub struct PairRates {
    /// They have no negative entry, so that they can be ranked.
    pub factors: Bilinear,
    /// What a pair's rate has above their product.
    pub offset: f64,
    /// The factors leave these out.
    slopes: Option<Slopes>,
}

impl PairRates {
    pub fn new(tau: &Table, rates: &Table, effects: Option<&Effects>) -> PairRates {
        let least = |values: &[f64]| values.iter().copied().fold(0.0, f64::min);
        let (blocks, mut offset) = (tau.columns(), least(&rates.to_column_major()));
        let mut factors = [tau.product(&rates.map(|rate| rate - offset)), tau.clone()];
        if let Some(effects) = effects {
            let ends = effects.by_end();
            let floors = ends.map(least);
            factors = [0, 1].map(|end| {
                let (factor, effects_of) = (&factors[end], ends[end]);
                if !effects.additive {
                    return Table::from_fn(factor.rows(), blocks, |node, block| {
                        factor[(node, block)] * effects_of[node]
                    });
                }
                // Memberships add up to 1, so the sender's effect can join each of its rates.
                Table::from_fn(factor.rows(), blocks + 1, |node, block| {
                    match (end, block < blocks) {
                        (0, true) => factor[(node, block)] + effects_of[node] - floors[0],
                        (0, false) => 1.0,
                        (_, true) => factor[(node, block)],
                        (_, false) => effects_of[node] - floors[1],
                    }
                })
            });
            offset += floors[0] + floors[1];
        }
        let [senders, receivers] = factors;
        PairRates { factors: Bilinear::from_factors(senders, receivers), offset, slopes: None }
    }

    /// These rates with the term's effects and slopes.
    pub fn of_term(tau: &Table, rates: &Table, term: &TermEstimate) -> PairRates {
        PairRates {
            slopes: term.slopes.clone(),
            ..PairRates::new(tau, rates, term.effects.as_deref())
        }
    }

    /// With no offset, which would swamp the smallest rates; but then they cannot be ranked.
    pub fn signed(tau: &Table, rates: &Table) -> PairRates {
        PairRates { factors: Bilinear::new(tau.clone(), rates), offset: 0.0, slopes: None }
    }

    #[inline(always)]
    pub fn at(&self, from: usize, to: usize) -> f64 {
        let rate = self.factors.at(from, to) + self.offset;
        self.slopes.as_ref().map_or(rate, |slopes| slopes.apply(rate, from, to))
    }
}
