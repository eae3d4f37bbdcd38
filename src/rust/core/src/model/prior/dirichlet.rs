//! The exact change in the nested prior when a node takes its edges to another block.
//!
//! With equal chances for all ways, the prior is a product over sums of totals: those of each pair of
//! groups, those inside the units of a level, and each level's whole. Each such multinomial is shared out
//! among some cells, and its chance is one over the number of ways to do that.

use super::block_matrix::{BlockMatrix, Unit};
use super::tree::{count, Counts, Tree};
use crate::model::law::arrangements;
use crate::model::pairs::TOTAL;
use crate::numeric::{scalars, Lane, LANES};

#[derive(Clone, Copy, Default)]
struct Multinomial {
    total: f64,
    cells: f64,
    /// What the move that is being weighed would add.
    change: f64,
    touched: bool,
}

#[derive(Clone)]
pub struct DirichletCounts {
    multinomials: Vec<Multinomial>,
    /// Each block's group.
    groups: Vec<usize>,
    /// The multinomials into which the pairs of two different blocks pay, by the sender's and receiver's group.
    between: Vec<Vec<Vec<usize>>>,
    /// Those of the pairs inside a block.
    inside: Vec<usize>,
    touched: Vec<usize>,
    power: f64,
}

impl DirichletCounts {
    /// Every two blocks that could have pairs make a cell, even while one of them is empty.
    pub fn new(tree: &Tree, counts: &Counts) -> DirichletCounts {
        let (mut multinomials, two_modes) = (Vec::new(), count(&counts.modes) > 1);
        let mut new_multinomial = |cells: f64| {
            multinomials.push(Multinomial { cells, ..Multinomial::default() });
            multinomials.len() - 1
        };
        // For each level: the units' groups, the multinomials of its whole and its inside, and the first of
        // those of its pairs of groups.
        let (mut levels, mut level) = (Vec::new(), counts.clone());
        // The units that can have a total inside them.
        let mut holders = counts.units();
        while !level.is_top() {
            let groups = tree.levels.get(levels.len()).cloned().unwrap_or_else(|| level.top());
            let (above, mut sizes) = (level.above(&groups), vec![0.0; count(&groups)]);
            groups.iter().for_each(|&group| sizes[group] += 1.0);
            let own =
                if two_modes { [1.0; 2] } else { [2.0, holders as f64] }.map(&mut new_multinomial);
            holders = sizes.iter().filter(|&&size| size > 1.0).count();
            for (a, b) in (0..sizes.len()).flat_map(|a| (0..sizes.len()).map(move |b| (a, b))) {
                let ordered = sizes[a] * (sizes[b] - f64::from(a == b));
                new_multinomial(if a == b && !level.directed { 0.5 * ordered } else { ordered });
            }
            levels.push((groups, own, sizes.len()));
            level = above;
        }
        let groups = levels.first().map_or_else(|| vec![0; counts.units()], |it| it.0.clone());
        let of_groups = |mut a: usize, mut b: usize| {
            let mut paid = Vec::new();
            for (at, (groups, [whole, inside], width)) in levels.iter().enumerate() {
                if at > 0 {
                    paid.push(*whole);
                    if a == b {
                        paid.push(*inside);
                        break;
                    }
                    (a, b) = (groups[a], groups[b]);
                }
                let (first, second) = if counts.directed { (a, b) } else { (a.min(b), a.max(b)) };
                paid.push(inside + 1 + first * width + second);
            }
            paid
        };
        let all = 0..count(&groups);
        let between = all.clone().map(|a| all.clone().map(|b| of_groups(a, b)).collect()).collect();
        let inside = levels.first().map(|level| level.1[1]).into_iter().collect();
        let mut made = DirichletCounts {
            multinomials,
            groups,
            between,
            inside,
            touched: Vec::new(),
            power: counts.power,
        };
        for a in 0..counts.units() {
            let receivers = if counts.directed { 0 } else { a }..counts.units();
            receivers.for_each(|b| made.add(a, b, counts.totals[(a, b)]));
        }
        made.settle(true);
        made
    }

    #[inline(always)]
    fn add(&mut self, from: usize, to: usize, amount: f64) {
        let between = &self.between[self.groups[from]][self.groups[to]];
        for &at in if from == to { &self.inside } else { between } {
            self.multinomials[at].change += amount;
            if !std::mem::replace(&mut self.multinomials[at].touched, true) {
                self.touched.push(at);
            }
        }
    }

    /// What the log-prior gains if the unit's totals in this term go from `home` to `block`. Follow it
    /// with `settle`.
    #[inline(always)]
    pub fn gain(
        &mut self,
        matrix: &BlockMatrix,
        unit: &Unit,
        term: usize,
        [home, block]: [usize; 2],
    ) -> f64 {
        let row = &unit.rows[term][TOTAL];
        for (side, lanes) in row.chunks(row.len() / matrix.sides).enumerate() {
            for (first, lane) in (0..).step_by(LANES).zip(lanes) {
                for other in lane.non_zero().map(|offset| first + offset) {
                    for (own, sign) in [(home, -1.0), (block, 1.0)] {
                        let (from, to) = if side == 0 { (own, other) } else { (other, own) };
                        self.add(from, to, sign * scalars(lanes)[other]);
                    }
                }
            }
        }
        let mut gain = Lane::ZERO;
        for run in self.touched.chunks(LANES) {
            let [mut before, mut after, mut bars] = [Lane::ZERO; 3];
            for (at, multinomial) in run.iter().map(|&at| self.multinomials[at]).enumerate() {
                (before.0[at], after.0[at]) =
                    (multinomial.total, multinomial.total + multinomial.change);
                bars.0[at] = multinomial.cells - 1.0;
            }
            gain += arrangements(before, bars) - arrangements(after, bars);
        }
        self.power * gain.sum()
    }

    /// Ends the move that was weighed, which was `made` or not.
    #[inline(always)]
    pub fn settle(&mut self, made: bool) {
        for at in self.touched.drain(..) {
            let multinomial = &mut self.multinomials[at];
            multinomial.total += f64::from(made) * std::mem::take(&mut multinomial.change);
            multinomial.touched = false;
        }
    }
}
