//! The score of a partition: its Poisson likelihood with the rates integrated out, roughly.
//!
//! It is a sum of terms for the pairs of groups that have edges, and of terms for single groups. So a
//! change in one group costs only as much as its links, however many groups there are.

use std::f64::consts::LN_2;

use super::groups::Margin;

/// The terms of counts below this are looked up.
const TABULATED: usize = 1 << 15;

/// So are the gains from pooling two counts below this.
const POOLED: u32 = 64;

pub struct Score {
    small: Vec<f64>,
    pooled: Vec<f64>,
    directed: bool,
    corrected: bool,
}

impl Score {
    pub fn new(directed: bool, corrected: bool) -> Score {
        let next = |term: &mut f64, count: usize| {
            Some(std::mem::replace(term, *term + (count as f64 + 0.5).ln()))
        };
        let small: Vec<f64> = (0..TABULATED).scan(0.0, next).collect();
        let pairs = (0..POOLED * POOLED).map(|at| ((at / POOLED) as usize, (at % POOLED) as usize));
        let pooled = pairs.map(|(a, b)| small[a + b] - small[a] - small[b]).collect();
        Score { small, pooled, directed, corrected }
    }

    /// The term of two groups with this many edges between them.
    #[inline(always)]
    pub fn of_count(&self, count: u32) -> f64 {
        match self.small.get(count as usize) {
            Some(&term) => term,
            // Stirling's formula.
            None => f64::from(count) * (f64::from(count).ln() - 1.0) + 0.5 * LN_2,
        }
    }

    /// What is gained when two counts become one.
    #[inline(always)]
    pub fn of_pooling(&self, first: u32, second: u32) -> f64 {
        if first | second < POOLED {
            return self.pooled[(first * POOLED + second) as usize];
        }
        self.of_count(first + second) - self.of_count(first) - self.of_count(second)
    }

    /// The terms of one group: its labels, its inner edges and the exposure of all its edges.
    #[inline(always)]
    pub fn of_group(&self, margin: &Margin) -> f64 {
        let exposure = |side: usize| margin.strength[side] * margin.weight[side].max(1e-9).ln();
        // An undirected group has half as many pairs as the square of its weight.
        let rest = if self.directed { -exposure(1) } else { f64::from(margin.inner) * LN_2 };
        self.of_count(margin.nodes) + self.of_count(margin.inner) - exposure(0) + rest
            - self.of_effects(margin)
    }

    /// About what the evidence charges, beyond the score, for the rates of a group with this many
    /// edges among this many groups.
    #[inline(always)]
    pub fn of_rates(&self, edges: f64, groups: usize) -> f64 {
        let cells = (groups * (1 + usize::from(self.directed))) as f64;
        0.5 * cells * (1.0 + 2.0 * edges / cells).ln()
    }

    /// What it costs to say how a group's edges fall on its nodes, if they have effects.
    #[inline(always)]
    pub fn of_effects(&self, margin: &Margin) -> f64 {
        let sides = usize::from(self.corrected) * (1 + usize::from(self.directed));
        let of_side = |&edges: &f64| self.of_pooling(margin.nodes, edges as u32);
        margin.strength[..sides].iter().map(of_side).sum()
    }
}
