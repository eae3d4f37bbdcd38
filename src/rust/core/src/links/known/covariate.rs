//! A covariate of pairs as features, which do not depend on its unit.

use rand::Rng;

use super::likeness::NEAREST;
use crate::data::Network;
use crate::links::model::highest;
use crate::numeric::random_for;

/// Its value at a row and a column of the network's matrix; NaN if that is not known.
pub type PairValue<'a> = Box<dyn Fn(usize, usize) -> f64 + Send + Sync + 'a>;

pub const FEATURES: usize = 5;

/// The pairs whose values set the scale. Their seed is fixed, so that a saved result finds them again.
const SAMPLED_PAIRS: usize = 20_000;

pub struct Covariate<'a> {
    value: PairValue<'a>,
    rows: usize,
    symmetric: bool,
    /// The known values of those pairs, in order.
    sorted: Vec<f64>,
}

impl<'a> Covariate<'a> {
    pub fn new(network: &Network, value: PairValue<'a>) -> Covariate<'a> {
        let (rows, mut random) = (network.relation.nodes(1).start, random_for(0, 0));
        let symmetric = rows == 0 && !network.directed();
        let mut covariate = Covariate { value, rows, symmetric, sorted: Vec::new() };
        let senders = if rows > 0 { rows } else { network.nodes() };
        let mut pair = |_| [0..senders, rows..network.nodes()].map(|all| random.random_range(all));
        let pairs = (0..SAMPLED_PAIRS).map(&mut pair).filter(|pair| pair[0] != pair[1]);
        covariate.sorted = pairs.map(|it| covariate.at(it)).filter(|it| !it.is_nan()).collect();
        covariate.sorted.sort_by(f64::total_cmp);
        covariate
    }

    fn at(&self, [from, to]: [usize; 2]) -> f64 {
        let forth = (self.value)(from, to - self.rows);
        let back = if self.symmetric { (self.value)(to, from) } else { forth };
        // `min` and `max` pass over a NaN.
        0.5 * (forth.min(back) + forth.max(back))
    }

    /// The partners with which the node has its highest values and its lowest.
    pub fn extremes(&self, network: &Network, node: usize) -> Vec<u32> {
        let Some(&middle) = self.sorted.get(self.sorted.len() / 2) else { return Vec::new() };
        let pair = |to| if node < self.rows || self.rows == 0 { [node, to] } else { [to, node] };
        let beyond = |sign: f64| {
            let partners = network.partner_range(node).filter(|&to| to != node);
            let excesses = partners.map(|to| (sign * (self.at(pair(to)) - middle), to as u32));
            highest(excesses.filter(|it| it.0 > 0.0).collect(), NEAREST)
        };
        [1.0, -1.0].into_iter().flat_map(beyond).map(|it| it.1).collect()
    }

    /// Its rank, as a line and as a curve; how far it is into either tail; and whether it is unknown.
    pub fn features(&self, pair: [usize; 2]) -> [f64; FEATURES] {
        let value = self.at(pair);
        if value.is_nan() {
            return [0.0, 0.0, 0.0, 0.0, 1.0];
        }
        let below = self.sorted.partition_point(|&it| it < value);
        let tied = self.sorted[below..].partition_point(|&it| it <= value);
        let rank = (below as f64 + 0.5 * tied as f64 + 0.5) / (self.sorted.len() + 1) as f64;
        let line = 2.0 * (2.0 * rank - 1.0);
        [line, 0.5 * line * line, -(2.0 * rank).ln(), -(2.0 - 2.0 * rank).ln(), 0.0]
    }
}
