//! First guesses at how a block divides.

use rand::Rng;

use super::block::Block;
use super::dense_spot::dense_spot;
use crate::limits::POWER_STEPS;
use crate::numeric::{dot, Lane, Random, Table};

pub const STARTS: usize = 4;

impl Block<'_> {
    /// Each member's share in the new half. The starts look for communities inside the block, a
    /// dense spot, and differences in the members' pairs with other blocks.
    pub fn start(&self, attempt: usize, random: &mut Random) -> Vec<f64> {
        let (size, one_mode) = (self.size(), !self.inside.is_empty());
        let scores: Vec<f64> = match attempt {
            0 if one_mode => self.leading_residual_vector(random),
            1 if one_mode && (self.binary || self.is_sparse()) => {
                let mut scores = vec![0.0; size];
                dense_spot(&self.links, random)
                    .iter()
                    .for_each(|&member| scores[member as usize] = 1.0);
                scores
            }

            _ => self.like_one_member(attempt, random),
        };
        let mut shares: Vec<f64> = scores.iter().map(|&score| f64::from(score > 0.0)).collect();
        if shares.iter().all(|&share| share == shares[0]) {
            shares[random.random_range(0..size)] = 1.0 - shares[0];
        }
        shares
    }

    fn is_sparse(&self) -> bool {
        4 * self.links[0].entries() < self.size() * self.size()
    }

    /// The members whose residuals with other blocks point one way. The first attempts seek the main
    /// direction, the last that of a member that stands out, and others that of any member.
    fn like_one_member(&self, attempt: usize, random: &mut Random) -> Vec<f64> {
        let (whole, half) = (self.outer.sum_rows(|_| true), self.outer.width() / 2);
        let weights: Vec<[Lane; 2]> = (0..half)
            .map(|lane| self.law.residual_weights(whole[lane], whole[half + lane]))
            .collect();
        let mut residuals = Table::zeros(self.size(), self.outer.columns() / 2);
        for member in 0..self.size() {
            let row = self.outer.row(member);
            for (lane, cell) in residuals.row_mut(member).iter_mut().enumerate() {
                *cell = row[lane] * weights[lane][0] + row[half + lane] * weights[lane][1];
            }
        }
        let along = |pole: &[Lane]| {
            (0..self.size()).map(|member| dot(residuals.row(member), pole)).collect::<Vec<f64>>()
        };
        let length = |&member: &usize| dot(residuals.row(member), residuals.row(member));
        let tries = if attempt % 2 == 1 { self.size().min(50) } else { 1 };
        let drawn = (0..tries).map(|_| random.random_range(0..self.size()));
        let pole = drawn.max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(0);
        let mut scores = along(residuals.row(pole));
        if attempt % 2 == 1 {
            let cut = if attempt == 1 { 0.5 } else { 0.2 } * length(&pole);
            return scores.iter().map(|score| score - cut).collect();
        }
        for _ in 0..POWER_STEPS {
            let mut pole = residuals.zero_row();
            for (member, &score) in scores.iter().enumerate() {
                residuals.add_row(member, score, &mut pole);
            }
            scores = along(&pole);
        }
        scores
    }

    /// The main direction of the values inside the block, less their mean.
    fn leading_residual_vector(&self, random: &mut Random) -> Vec<f64> {
        let times = |vector: &[f64]| {
            let masses = self.masses(vector);
            let of_member = |member| {
                let sides = (0..self.inside.len())
                    .map(|side| self.with_new_half(side, member, (vector, &masses)));
                sides.fold([0.0; 2], |sums, own| [sums[0] + own[0], sums[1] + own[1]])
            };
            (0..self.size()).map(of_member).collect::<Vec<[f64; 2]>>()
        };
        let margins = times(&vec![1.0; self.size()]);
        let [total, pairs] =
            [0, 1].map(|statistic| margins.iter().map(|cells| cells[statistic]).sum::<f64>());
        let (mean, mean_pairs) = (total / pairs.max(1e-9), pairs.max(1e-9) / self.size() as f64);
        let start: Vec<f64> = (0..self.size()).map(|_| random.random::<f64>() - 0.5).collect();
        // Enough steps of the power method for a planted vector to show.
        (0..2 + self.size().ilog2()).fold(start, |vector, _| {
            crate::task::checkpoint();
            let length = vector.iter().map(|v| v * v).sum::<f64>().sqrt().max(1e-300);
            let step = |([total, pairs], margin): (&[f64; 2], &[f64; 2])| {
                (total - mean * pairs) / ((margin[1] + mean_pairs) * length)
            };
            times(&vector).iter().zip(&margins).map(step).collect()
        })
    }
}
